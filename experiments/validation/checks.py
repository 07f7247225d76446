"""One measurement beside its prediction, and the rule for their agreement."""

import math
from dataclasses import dataclass, field

SIGMAS = 4.0  # wide, since a report holds dozens of checks


@dataclass(frozen=True)
class Check:
    """They agree within SIGMAS errors plus `allowance`, for what a finite N shifts.

    A measurement that could not be made is None, and does not agree.
    """

    name: str
    l: int | None
    measured: float | None
    error: float
    predicted: float
    allowance: float = 0.0
    note: str = ""
    agrees: bool = field(init=False)

    def __post_init__(self) -> None:
        gap = math.inf if self.measured is None else abs(self.measured - self.predicted)
        object.__setattr__(self, "agrees", bool(gap <= self.tolerance < math.inf))

    @property
    def tolerance(self) -> float:
        return SIGMAS * self.error + self.allowance


@dataclass(frozen=True)
class ShareCheck(Check):
    """A share of instances, predicted to be 0 or 1: the majority decides."""

    @property
    def tolerance(self) -> float:
        return 0.499


@dataclass(frozen=True)
class ThresholdCheck(Check):
    """A whole-number threshold, whose error is the blur that N leaves: at least 1."""

    @property
    def tolerance(self) -> float:
        return self.error


@dataclass(frozen=True)
class Trend:
    """A measurement with no verdict."""

    name: str
    l: int | None
    measured: float | None
    predicted: float | None
    note: str
