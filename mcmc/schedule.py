"""Temperature schedules."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hypergraph.support.checks import InputError, check_choice, check_count, check_real
from hypergraph.support.types import Floats, Ints

COOLINGS = ("linear", "geometric", "cycles")
_SHORTEST_CYCLE = 100


@dataclass(frozen=True)
class Schedule:
    """A temperature for each of `sweeps` sweeps. The class methods set `kind` and `knots`.

    Temperatures are in violated hyperedges: one of them weighs exp(-1 / T).
    """

    kind: str
    knots: tuple[float, ...]
    sweeps: int

    def __post_init__(self) -> None:
        check_choice("schedule", self.kind, (*COOLINGS, "steps"))
        check_count("the number of sweeps", self.sweeps)
        if self.kind in COOLINGS and len(self.knots) != 2:
            raise InputError(f"a {self.kind} schedule has two temperatures, got {self.knots!r}")
        if not len(self.knots):
            raise InputError("a schedule needs at least one temperature")
        for temperature in self.knots:
            check_real("a temperature", temperature, 0, finite=self.kind != "steps")
        if self.kind == "geometric" and min(self.knots) == 0:
            raise InputError("a geometric schedule cannot reach T = 0; use a linear one")

    @classmethod
    def linear(cls, t_start: float, t_end: float, sweeps: int) -> Schedule:
        """From `t_start` to `t_end` in equal steps, over `sweeps` sweeps."""
        return cls("linear", (t_start, t_end), sweeps)

    @classmethod
    def geometric(cls, t_start: float, t_end: float, sweeps: int) -> Schedule:
        """From `t_start` to `t_end` in equal ratios, over `sweeps` sweeps."""
        return cls("geometric", (t_start, t_end), sweeps)

    @classmethod
    def cycles(cls, t_start: float, t_end: float, sweeps: int) -> Schedule:
        """Linear coolings from `t_start` to `t_end`, each 3 times the last, that fill `sweeps`.

        Use it when the time that an instance needs is unknown: it costs a factor of 2 to 4.
        """
        return cls("cycles", (t_start, t_end), sweeps)

    @classmethod
    def constant(cls, temperature: float, sweeps: int) -> Schedule:
        """One `temperature` for all `sweeps`."""
        return cls("steps", (temperature,), sweeps)

    @classmethod
    def steps(cls, temperatures: ArrayLike, sweeps: int | None = None) -> Schedule:
        """Each of `temperatures` in turn, for an equal share of `sweeps` (by default, one each)."""
        knots = tuple(np.asarray(temperatures).ravel().tolist())
        return cls("steps", knots, len(knots) if sweeps is None else sweeps)

    def temperatures(self, start: int = 0, stop: int | None = None) -> Floats:
        """The temperatures of the sweeps `start` .. `stop` - 1."""
        if self.kind == "steps":
            sweep = self._between(start, stop)
            if not sweep.size:
                return np.zeros(0)
            steps = np.floor((sweep + 0.5) / max(self.sweeps, 1) * len(self.knots)).astype(int)
            steps = steps.clip(max=len(self.knots) - 1)
            return np.array(self.knots[steps[0] : steps[-1] + 1], float)[steps - steps[0]]
        (first, last), done = self.knots, self.positions(start, stop)
        if self.kind == "geometric":
            return first * np.exp(math.log(last / first) * done)
        return first * (1 - done) + last * done

    def positions(self, start: int = 0, stop: int | None = None) -> Floats:
        """How far the sweeps `start` .. `stop` - 1 are along the schedule, or their cycle: 0 to 1.

        A `BiasPath` stands at these positions.
        """
        sweep = self._between(start, stop)
        if self.kind == "cycles":
            return self._within_cycle(sweep)
        return sweep / max(self.sweeps - 1, 1)

    def _between(self, start: int, stop: int | None) -> Ints:
        stop = self.sweeps if stop is None else stop
        return np.arange(check_count("start", start), check_count("stop", stop))

    def _within_cycle(self, sweep: Ints) -> Floats:
        ends = [self.sweeps]
        while ends[0] >= 3 * _SHORTEST_CYCLE:
            ends.insert(0, ends[0] // 3)
        bounds = np.array([0, *ends])
        cycle = np.searchsorted(bounds[1:-1], sweep, side="right")
        return (sweep - bounds[cycle]) / np.maximum(np.diff(bounds)[cycle] - 1, 1)


def betas_of(temperatures: ArrayLike) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / np.abs(np.asarray(temperatures, float))  # abs, since 1 / -0.0 is -inf
