"""The families of psi that are searched, in coordinates of a common scale."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from hypergraph import Bias, BiasPath, DegreeBias, InputError, Measure
from hypergraph.support.checks import check_choice, check_count
from hypergraph.support.types import Floats

FAMILIES = ("eps", "b1b2", "head")

_TERMS = {"eps": 0, "b1b2": 2}  # those of "head" are chosen
_SLOPE_SCALE = 0.025  # of -ln(1 - eps)
_SPLIT_SCALE = 0.015  # of the logarithm of a split's weight
_HEAD_SCALES = (0.2, 0.08, 0.04)  # of ln psi over its tail, at p = 0, 1 and beyond
_START_SCALE = 0.06  # of the logarithm of a path's first temperature
_END_SCALE = 0.015  # of its last temperature
_DEGREE_SCALE = 2.0  # of a step from one degree to the next, against that of the mean
_COLDEST_START = 0.01


def _rounded(value: float) -> float:
    """Short to read, and the same on any machine, so that a resumed search finds its tasks."""
    return float(f"{value:.5g}")


class Fixed(Protocol):
    """A family of biases that do not move."""

    def point(self, bias: Measure) -> Floats: ...

    def bias(self, point: Floats) -> Any: ...


@dataclass(frozen=True)
class Family:
    """The family of this `name`: "eps", "b1b2" or "head". `Family.named` sets its terms.

    A point is -ln(1 - eps), then ln psi(p) over its geometric tail for p < `terms`.
    Then come the steps of ln weight from one colour split to the next, for `splits` of them.
    """

    name: str
    terms: int
    splits: int = 0

    def __post_init__(self) -> None:
        check_choice("family", self.name, FAMILIES)
        check_count("splits", self.splits)
        if self.name not in _TERMS:
            check_count("terms", self.terms, 1)
        elif check_count("terms", self.terms) != _TERMS[self.name]:
            raise InputError(
                f"the family {self.name} has {_TERMS[self.name]} terms, not {self.terms}"
            )

    @classmethod
    def named(cls, name: str, head: int = 3, splits: int = 0) -> Family:
        """The family `name` with `splits` weights. In "head", psi(1) .. psi(`head`) are free."""
        check_choice("family", name, FAMILIES)
        return cls(name, _TERMS.get(name, check_count("head", head, 1, 8)), splits)

    @property
    def _scales(self) -> Floats:
        head = [_HEAD_SCALES[min(p, 2)] for p in range(self.terms)]
        return np.array([_SLOPE_SCALE, *head, *[_SPLIT_SCALE] * self.splits])

    def point(self, bias: Measure) -> Floats:
        """The member with the same first values of psi as `bias`, and the same slope beyond.

        A measure that has no psi gives the uniform one.
        """
        bias = bias if isinstance(bias, Bias) else Bias()
        log_psi = bias.log_psi(self.terms + 9)
        slope = log_psi[-2] - log_psi[-1]
        level = log_psi + slope * np.arange(log_psi.size)
        steps = np.diff(bias.log_splits(2 * self.splits + 4)[2 : self.splits + 3])
        return np.array([slope, *(level[: self.terms] - level[-1]), *steps]) / self._scales

    def bias(self, point: Floats) -> Bias:
        """The member at `point`, with its numbers rounded to five digits."""
        values = (point * self._scales).clip(-4, 4)
        weights = np.exp(np.cumsum(values[1 + self.terms :]).clip(-4, 4))
        return self._psi(*values[: 1 + self.terms]).with_splits(map(_rounded, weights))

    def _psi(self, slope: float, *head: float) -> Bias:
        eps = _rounded(-math.expm1(-slope))
        if self.name == "eps":
            return Bias.factorized(eps)
        psi = np.exp(np.array([*head, 0.0]) - head[0])
        if self.name == "b1b2":
            return Bias.b1_b2_eps(_rounded(psi[1] * (1 - eps)), _rounded(psi[2]), eps)
        return Bias.table(map(_rounded, psi), eps)


@dataclass(frozen=True)
class DegreeFamily:
    """A member of `family` at each of these `degrees`. All have the same splits.

    A point is the mean of their points, then how each but the first differs from the one before.
    """

    family: Family
    degrees: tuple[int, ...]

    def point(self, bias: Measure) -> Floats:
        knots = [
            bias.at(degree) if isinstance(bias, DegreeBias) else bias for degree in self.degrees
        ]
        points = np.array([*map(self.family.point, knots)])
        steps = np.diff(points[:, : 1 + self.family.terms], axis=0) / _DEGREE_SCALE
        return np.append(points.mean(axis=0), steps)

    def bias(self, point: Floats) -> DegreeBias:
        width, splits = 1 + self.family.terms, self.family.splits
        mean, steps = np.split(point, [width + splits])
        offsets = np.pad(steps.reshape(-1, width), ((1, 0), (0, splits))).cumsum(axis=0)
        points = mean + _DEGREE_SCALE * (offsets - offsets.mean(axis=0))
        return DegreeBias(dict(zip(self.degrees, map(self.family.bias, points), strict=True)))


@dataclass(frozen=True)
class PathFamily:
    """Paths through `knots` members of `family`. A point is theirs, then two temperatures."""

    family: Fixed
    knots: int

    def point(self, path: BiasPath) -> Floats:
        assert path.temperatures
        start, end = path.temperatures
        points = [self.family.point(path.at(x)) for x in np.linspace(0, 1, self.knots)]
        hot = math.log(max(start, _COLDEST_START))
        return np.array([*np.concatenate(points), hot / _START_SCALE, end / _END_SCALE])

    def bias(self, point: Floats) -> BiasPath:
        knots = tuple(map(self.family.bias, np.split(point[:-2], self.knots)))
        start, end = math.exp(point[-2] * _START_SCALE), abs(point[-1]) * _END_SCALE
        return BiasPath(knots, (round(start, 4), round(end, 4)))
