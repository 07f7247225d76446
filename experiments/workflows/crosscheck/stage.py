"""What the parts of a cross-check share while it runs."""

from collections.abc import Callable
from dataclasses import dataclass, field

from experiments.runner import Runner, Task
from experiments.text.strict_json import Json
from experiments.workflows.crosscheck.result import Check, ThresholdRow, Trend
from experiments.workflows.crosscheck.settings import Settings
from hypergraph import Measure
from hypergraph.parsing import as_measure
from hypergraph.support.seeds import derived_seed


@dataclass
class Stage:
    runner: Runner
    settings: Settings
    seed: int
    device: str
    checks: list[Check] = field(default_factory=list)
    trends: list[Trend] = field(default_factory=list)
    thresholds: dict[str, ThresholdRow] = field(default_factory=dict)

    @property
    def bias(self) -> Measure:
        return as_measure(self.settings.bias, self.settings.k)

    @property
    def tree_bias(self) -> Measure:
        return as_measure(self.settings.tree_bias or self.bias, self.settings.k)

    def instance(self, l: int, n: int, index: int) -> Json:
        seed = derived_seed(self.seed, l, index)
        return {"k": self.settings.k, "l": l, "n": n, "bias": self.bias, "seed": seed}

    def measure(
        self, kind: str, ls: list[int], size: Callable[[int], int], count: int,
        device: str | None = None, **options: object,
    ) -> dict[int, list[Json]]:  # fmt: skip
        """For each l, the results on `count` instances; by default from the stage's device."""
        tasks = [
            Task(kind, self.instance(l, size(l), i) | options).on(device or self.device)
            for l in ls
            for i in range(count)
        ]
        results = self.runner.results(tasks, kind.replace("_", " "))
        return {l: results[row * count : (row + 1) * count] for row, l in enumerate(ls)}
