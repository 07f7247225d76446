"""Steering the number of children l so that the overlap C holds a chosen value."""

import math
from collections.abc import Callable

import numpy as np

from hypergraph.support.statistics import Estimate, correlated_mean, independent_mean
from hypergraph.support.types import Floats

SETTLING = 10  # iterations dropped after each change of target
_PROPORTIONAL, _INTEGRAL = 0.5, 0.12
_BLOCK = 6  # iterations


def x_of(overlap: float) -> float:
    """The variable in which one iteration is nearly proportional to l."""
    return math.log(-math.log1p(-min(max(overlap, 1e-12), 1 - 1e-12)))


def overlap_of(x: float) -> float:
    return -math.expm1(-math.exp(x))


class Steered:
    """A proportional-integral controller on ln l, which starts at `l` and stays below `most`.

    `step` iterates once at the l that it is given, and returns the overlap. `centre` is told
    about where l is settling. `response` is the change of x in one step, per e-fold of l.
    """

    def __init__(
        self, step: Callable[[float], float], l: float, most: float,
        centre: Callable[[float], None] = lambda l: None, response: float = 1.0,
    ) -> None:  # fmt: skip
        self.step, self.centre, self.response = step, centre, response
        self.level, self.x = math.log(l), math.nan
        self.ceiling = math.log(most - 1e-6)

    def _step(self, target: float) -> float:
        gap = 0.0 if math.isnan(self.x) else min(max(target - self.x, -0.2), 0.2) / self.response
        self.level = min(max(self.level + _INTEGRAL * gap, 0.0), self.ceiling)
        l = math.exp(min(max(self.level + _PROPORTIONAL * gap, 0.0), self.ceiling))
        self.x = x_of(self.step(l))
        return l

    def hold(self, target: float, iterations: int, settling: int = SETTLING) -> Estimate:
        """The mean l that keeps x at `target`; infinite if the ceiling is too low for it."""
        for step in range(settling):
            self._step(target)
            if step == settling // 2:
                self.centre(math.exp(self.level))
        ls, xs = np.empty(iterations), np.full(iterations + 1, self.x)
        for step in range(iterations):
            ls[step], xs[step + 1] = self._step(target), self.x
        if np.mean(ls > math.exp(self.ceiling) * (1 - 1e-9)) > 0.2:
            return Estimate(math.inf, math.inf, False)
        # What went into moving x was not needed to hold it.
        needed = ls * np.exp(-np.diff(xs) / self.response)
        if iterations < 3 * _BLOCK:
            return correlated_mean(needed)
        # The noise of reading x cancels between one step and the next, which only blocks show.
        blocks = [block.mean() for block in np.array_split(needed, iterations // _BLOCK)]
        return Estimate(float(needed.mean()), independent_mean(blocks).error)


def weights_of_minimum(x: Floats, l: Floats) -> tuple[float, Floats]:
    """Where a parabola through the points is lowest within their range, and its weights there."""
    inverse = np.linalg.pinv(np.vander(x, 3))
    grid = np.linspace(x.min(), x.max(), 201)
    best = float(grid[np.argmin(np.vander(grid, 3) @ inverse @ l)])
    return best, np.vander([best], 3)[0] @ inverse


def minimum(points: Floats) -> tuple[float, Estimate]:
    """The lowest point of a parabola through the rows (x, l, error), within their range."""
    x, l = points[:, 0], points[:, 1]
    noise = math.sqrt(np.mean(points[:, 2] ** 2))  # pooled: one point's error is itself noisy
    best, weights = weights_of_minimum(x, l)
    design = np.vander(x, 3)
    misfit = np.sum((design @ np.linalg.pinv(design) @ l - l) ** 2) / (x.size - 3)
    error = max(noise, math.sqrt(misfit)) * float(np.linalg.norm(weights))
    return best, Estimate(float(weights @ l), error)
