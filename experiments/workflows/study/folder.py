"""A study and the folder of its results: what is left to do, and doing it."""

from dataclasses import dataclass
from pathlib import Path

from experiments.runner import Outcome, Runner, Task
from experiments.runner.store import Store
from experiments.solving.kept import colouring_text
from experiments.text.tidy_csv import write_csv
from experiments.workflows.study.cost import estimate_cpu_seconds
from experiments.workflows.study.table import tidy_rows
from hypergraph.backends.devices import is_gpu
from hypergraph.support.atomic import write_text

TABLE = "results.csv"


@dataclass(frozen=True)
class Preview:
    tasks: int
    stored: int
    estimated_cpu_seconds: float  # of those that are not stored
    gpu_tasks: int  # not stored either, and left out of the estimate


@dataclass(frozen=True)
class Completion:
    outcomes: list[Outcome]
    csv: Path

    @property
    def stored(self) -> int:
        return sum(outcome.stored for outcome in self.outcomes)

    @property
    def failures(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.error]

    @property
    def computed(self) -> int:
        return len(self.outcomes) - self.stored - len(self.failures)


def preview(tasks: list[Task], folder: Path) -> Preview:
    """Writes nothing, and does not create the folder."""
    store = Store(folder)
    left = [task for task in tasks if store.load(task) is None]
    for_gpu = sum(is_gpu(task.device) for task in left)
    return Preview(len(tasks), len(tasks) - len(left), estimate_cpu_seconds(left), for_gpu)


def _write_colourings(outcomes: list[Outcome], folder: Path) -> None:
    for outcome in outcomes:
        if signs := (outcome.result or {}).get("colouring"):
            folder.mkdir(exist_ok=True)
            write_text(folder / f"{outcome.task.key}.txt", colouring_text(signs))


def complete(runner: Runner, tasks: list[Task], folder: Path) -> Completion:
    """Run what the runner has not stored, and write the table of all the tasks in `folder`."""
    outcomes, path = runner.run(tasks), folder / TABLE
    write_csv(path, tidy_rows(outcomes))
    _write_colourings(outcomes, folder / "colourings")
    return Completion(outcomes, path)
