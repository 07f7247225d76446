"""Extrapolations of the residual energy to long annealing times.

Above the algorithmic threshold the energy per vertex tends to a positive limit, like
e_inf + a / sweeps^b. The threshold is where that limit changes sign; if it is positive at
every l, it is continued linearly.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from experiments.workflows.statistics.intervals import CONFIDENCE, Interval
from hypergraph.support.checks import InputError, check_numbers
from hypergraph.support.types import Floats

_EXPONENTS = np.linspace(0.1, 1.5, 71)
_RESAMPLES = 400
_FEWEST_BUDGETS = 3
_UNKNOWN = Interval(math.nan, -math.inf, math.inf)


@dataclass(frozen=True)
class _Fits:
    """The fit to the data, then the fits to resamples of the instances."""

    exponents: Floats  # [fit]: all l share one
    limits: Floats  # [fit, l]
    variances: Floats  # of the limits


def _power_law(sweeps: Floats) -> Floats:
    """The decay at each budget, for each of the exponents."""
    return (sweeps / sweeps.max()) ** -_EXPONENTS[:, None]


def _logarithmic(sweeps: Floats) -> Floats:
    """Powers of ln(sweeps), as over barriers. At the middle budget they are as steep as above."""
    logarithms = np.log1p(sweeps)
    return (logarithms / logarithms.max()) ** -(_EXPONENTS[:, None] * logarithms.mean())


def _least_squares(decays: Floats, means: Floats, errors: Floats) -> _Fits:
    """`means[fit, l, budget]` share their `errors`, and so one inverse for each exponent and l."""
    design = np.stack([np.ones_like(decays), decays], axis=-1)[:, None] / errors[..., None]
    inverse = np.linalg.pinv(design)  # [exponent, l, coefficient, budget]
    scaled = np.moveaxis(means / errors, 0, -1)
    coefficients = inverse @ scaled  # [exponent, l, coefficient, fit]
    best = np.sum((design @ coefficients - scaled) ** 2, axis=(1, 2)).argmin(axis=0)
    limits = coefficients[best, :, 0, np.arange(best.size)]
    return _Fits(_EXPONENTS[best], limits, np.sum(inverse[best, :, 0] ** 2, axis=-1))


def _checked(sweeps: ArrayLike, energies: ArrayLike) -> tuple[Floats, Floats]:
    budgets = check_numbers("sweeps", sweeps, None)
    rows = 0 if np.shape(energies)[:1] == (0,) else None  # every density may have been solved
    values = check_numbers("energies", energies, rows, budgets.size, None)
    if budgets.min() <= 0 or values.min(initial=0) < 0:
        raise InputError("sweeps must be positive, and energies not negative")
    return budgets, values


def _fits(
    budgets: Floats, values: Floats, decay: Callable[[Floats], Floats] = _power_law
) -> _Fits | None:
    count = values.shape[2]
    if budgets.size < _FEWEST_BUDGETS or count < 3 or not values.any():
        return None
    means = values.mean(axis=2)
    # The variance of an energy grows like its mean. Pooling it keeps the weights from being noisy.
    level = np.maximum(means, values[values > 0].min())
    errors = np.sqrt(level * max(np.mean(values.var(axis=2, ddof=1) / level), 1e-30) / count)
    # Drawing one fewer undoes the bootstrap's narrowing of a small sample.
    picks = np.random.default_rng(0).integers(count, size=(_RESAMPLES, len(values), 1, count - 1))
    resampled = np.take_along_axis(values[None], picks, axis=3).mean(axis=3)
    return _least_squares(decay(budgets), np.concatenate([means[None], resampled]), errors)


def _percentiles(values: Floats) -> Interval:
    tail = 100 * (1 - CONFIDENCE) / 2
    low, high = np.percentile(values[1:], [tail, 100 - tail], method="nearest")
    return Interval(float(values[0]), float(low), float(high))


def decay_exponent(sweeps: ArrayLike, energies: ArrayLike) -> Interval:
    """The exponent b of the decay e_inf + a / sweeps^b, which all l share.

    `energies[l, budget, instance]` are violated hyperedges per vertex after each budget of
    `sweeps`, on the same instances for every budget.
    """
    fits = _fits(*_checked(sweeps, energies))
    return _percentiles(fits.exponents) if fits else _UNKNOWN


def limit_energy(sweeps: ArrayLike, energies: ArrayLike) -> list[Interval]:
    """e_inf for each l. A negative one means that the energy would reach 0 in a finite time.

    `sweeps` and `energies` are as in `decay_exponent`.
    """
    fits = _fits(*_checked(sweeps, energies))
    return [*map(_percentiles, fits.limits.T)] if fits else [_UNKNOWN] * np.shape(energies)[0]


def _threshold(degrees: Floats, fits: _Fits | None) -> Interval:
    """Where a weighted line through the limits vanishes, for all the fits at once."""
    if not fits or degrees.size < 2:
        return _UNKNOWN
    # Below the threshold e_inf is no straight line, so a change of sign is used by itself.
    rows = np.arange(degrees.size)
    solved = np.where(fits.limits <= 0, rows, -1).max(axis=1, keepdims=True)
    first = solved.clip(max=degrees.size - 2)
    weights = ((solved < 0) | (rows == first) | (rows == first + 1)) / fits.variances
    weights /= weights.sum(axis=1, keepdims=True)
    centre, height = weights @ degrees, np.sum(weights * fits.limits, axis=1)
    offsets = degrees - centre[:, None]
    slope = np.sum(weights * offsets * fits.limits, axis=1) / np.sum(weights * offsets**2, axis=1)
    distance = np.divide(height, slope, out=np.full_like(slope, math.inf), where=slope > 0)
    return _percentiles(centre - distance)


def algorithmic_threshold(ls: ArrayLike, sweeps: ArrayLike, energies: ArrayLike) -> Interval:
    """The real l at which e_inf vanishes. The interval takes the model as true.

    `ls` holds the l of each row. `sweeps` and `energies` are as in `decay_exponent`.
    """
    budgets, values = _checked(sweeps, energies)
    return _threshold(check_numbers("ls", ls, len(values)), _fits(budgets, values))


def threshold_with_systematics(ls: ArrayLike, sweeps: ArrayLike, energies: ArrayLike) -> Interval:
    """`algorithmic_threshold` of `ls`, `sweeps` and `energies`, with its systematic error.

    The interval spans those of a power law and of a logarithmic decay, each fitted to all the
    budgets, without the shortest, and without the longest. Three budgets leave it unbounded.
    It is open above if some fit leaves no energy even at the largest l.
    """
    budgets, values = _checked(sweeps, energies)
    degrees, order = check_numbers("ls", ls, len(values)), budgets.argsort()
    variants = [
        _threshold(degrees, _fits(budgets[kept], values[:, kept], decay))
        for decay, kept in product((_power_law, _logarithmic), (order, order[1:], order[:-1]))
    ]
    low, high = min(v.low for v in variants), max(v.high for v in variants)
    return Interval(variants[0].value, low, high if high <= degrees.max(initial=0) else math.inf)
