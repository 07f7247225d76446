"""Measurements beside their predictions, and the rules for their agreement."""

import math
from dataclasses import asdict, dataclass, field
from typing import TypedDict

from experiments.figures.crosscheck import draw_deviations
from hypergraph.results import Result, Table
from hypergraph.support.canvas import Axes
from hypergraph.support.records import Record

SIGMAS = 4.0  # wide, since a report holds dozens of checks


@dataclass(frozen=True)
class Check(Record):
    """The quantity `name` at one `l` or `alpha`: `measured` on instances, `predicted` on the tree.

    They agree within four times the standard `error`, plus an `allowance` for what a finite N
    shifts. A measurement that could not be made is None, and does not agree. `note` is for people.
    """

    name: str
    l: int | None
    measured: float | None
    error: float
    predicted: float
    allowance: float = 0.0
    note: str = ""
    alpha: float | None = None
    agrees: bool = field(init=False)

    def __post_init__(self) -> None:
        gap = math.inf if self.measured is None else abs(self.measured - self.predicted)
        object.__setattr__(self, "agrees", bool(gap <= self.tolerance < math.inf))

    @property
    def tolerance(self) -> float:
        """The largest gap that still agrees."""
        return SIGMAS * self.error + self.allowance


@dataclass(frozen=True)
class ShareCheck(Check):
    """A share of instances, predicted to be 0 or 1: the majority decides."""

    @property
    def tolerance(self) -> float:
        return 0.499


@dataclass(frozen=True)
class ThresholdCheck(Check):
    """A threshold from a scan, whose error covers the scan's step and the blur that N leaves."""

    @property
    def tolerance(self) -> float:
        return self.error


@dataclass(frozen=True)
class Trend(Record):
    """The quantity `name` at one `l` or `alpha`, `measured` and maybe `predicted`, with no verdict.

    `note` is for people.
    """

    name: str
    l: int | None
    measured: float | None
    predicted: float | None
    note: str
    alpha: float | None = None


class ThresholdRow(TypedDict):
    """A threshold in l, which is whole, or in alpha, on instances and on the tree."""

    measured: float | None
    error: float
    predicted: float
    limit: str  # how N limits the measurement


@dataclass(frozen=True, repr=False)
class CrossCheck(Result):
    """The `checks`, the `trends`, which have no verdict, and the `thresholds` by name.

    Its frame holds the checks, and its plot their deviations in units of their tolerance.
    """

    checks: list[Check]
    trends: list[Trend]
    thresholds: dict[str, ThresholdRow]

    @property
    def agrees(self) -> bool:
        """Whether every check does."""
        return all(check.agrees for check in self.checks)

    def __repr__(self) -> str:
        agreeing = sum(check.agrees for check in self.checks)
        return f"<CrossCheck: {agreeing} of {len(self.checks)} checks agree>"

    def _table(self) -> Table:
        unused = "l" if any(check.alpha for check in self.checks) else "alpha"
        rows = (asdict(check) | {"tolerance": check.tolerance} for check in self.checks)
        return [{name: value for name, value in row.items() if name != unused} for row in rows]

    def _draw(self, ax: Axes) -> None:
        draw_deviations(ax, self.checks)
