"""Running the arms of a design on its instances, with nothing run twice."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

from experiments.runner import Runner, Task
from experiments.text.strict_json import Json, plain
from experiments.workflows.benchmark.design import Arm, Design, Factors
from hypergraph.support.seeds import derived_seed


class Purpose(IntEnum):
    """Each has instances of its own, so that no choice is made on those that are measured."""

    TUNING = 0
    MEASURING = 1
    TIMING = 2


class Setting(NamedTuple):
    """The arguments of `Design.task`, but for the seed."""

    arm: Arm
    factors: Factors
    density: float
    n: int
    sweeps: int


class Bench:
    def __init__(self, runner: Runner, design: Design, seed: int, device: str) -> None:
        self.runner, self.design, self.seed, self.device = runner, design, seed, device
        self._done: dict[str, Json] = {}

    def run(
        self, settings: Sequence[Setting], purpose: Purpose, instances: int, label: str
    ) -> list[list[Json]]:
        """For each setting and instance, the parameters and the result of its run."""
        seeds = [derived_seed(self.seed, int(purpose), index) for index in range(instances)]
        bases = [self.design.task(*setting, 0).on(self.device) for setting in settings]
        groups = [[Task(b.kind, b.parameters | {"seed": seed}) for seed in seeds] for b in bases]
        # Instance by instance, so that a change in the machine's load falls on all arms alike.
        tasks = chain.from_iterable(zip(*groups, strict=True))
        new = {task.key: task for task in tasks if task.key not in self._done}
        self._done |= zip(new, self.runner.results(new.values(), label), strict=True)
        return [[plain(t.parameters) | self._done[t.key] for t in group] for group in groups]
