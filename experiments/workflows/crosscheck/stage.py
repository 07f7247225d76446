"""What the parts of a cross-check share while it runs. A density is an l or an alpha."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cavity import RSSolution
from cavity.irregular import IrregularRS
from experiments.runner import Runner, Task
from experiments.text.strict_json import Json
from experiments.workflows.crosscheck.result import Check, ThresholdRow, Trend
from experiments.workflows.crosscheck.settings import Settings
from experiments.workflows.densities import Axis
from experiments.workflows.planted import warn_if_too_small
from hypergraph import Estimate, Measure
from hypergraph.parsing import as_measure
from hypergraph.support.seeds import derived_seed


def error_of(prediction: float | Estimate) -> float:
    """The regular tree's RS values are exact."""
    return prediction.error if isinstance(prediction, Estimate) else 0.0


@dataclass
class Stage:
    runner: Runner
    settings: Settings
    seed: int
    device: str
    checks: list[Check] = field(default_factory=list)
    trends: list[Trend] = field(default_factory=list)
    thresholds: dict[str, ThresholdRow] = field(default_factory=dict)

    @cached_property
    def axis(self) -> Axis:
        return self.settings.axis

    @property
    def bias(self) -> Measure:
        return as_measure(self.settings.bias, self.settings.k)

    @property
    def tree_bias(self) -> Measure:
        return as_measure(self.settings.tree_bias or self.bias, self.settings.k)

    def rs(self, density: float) -> RSSolution | IrregularRS:
        return self.axis.rs(density, self.tree_bias)

    def bearing(self, density: float) -> float:
        """The share of the vertices that, in effect, bear the hyperedges: 1 if all are alike."""
        if not self.axis.family:
            return 1.0
        law = self.axis.at(density).degree_law()
        degrees = np.arange(law.size)
        return float((law @ degrees) ** 2 / (law @ degrees**2))

    def check(
        self, name: str, density: float | None, measured: float | None, error: float,
        predicted: float, allowance: float = 0.0, note: str = "", kind: type[Check] = Check,
    ) -> None:  # fmt: skip
        values: Json = {"measured": measured, "error": error, "predicted": predicted}
        where = self.axis.columns(density)
        self.checks.append(kind(name, **where, **values, allowance=allowance, note=note))

    def trend(
        self, name: str, density: float | None, measured: float | None, predicted: float | None,
        note: str,
    ) -> None:  # fmt: skip
        where = self.axis.columns(density)
        self.trends.append(Trend(name, **where, measured=measured, predicted=predicted, note=note))

    def instance(self, density: float, n: int, index: int) -> Json:
        seed = derived_seed(self.seed, *self.axis.seed_key(density), index)
        return self.axis.where(density) | {"n": n, "bias": self.bias, "seed": seed}

    def measure(
        self, kind: str, densities: list[float], size: Callable[[float], int], count: int,
        device: str | None = None, **options: object,
    ) -> dict[float, list[Json]]:  # fmt: skip
        """For each density, the results on `count` instances; by default on the stage's device."""
        tasks = [
            Task(kind, self.instance(x, size(x), i) | options).on(device or self.device)
            for x in densities
            for i in range(count)
        ]
        warn_if_too_small(results := self.runner.results(tasks, kind.replace("_", " ")))
        return {x: results[row * count : (row + 1) * count] for row, x in enumerate(densities)}
