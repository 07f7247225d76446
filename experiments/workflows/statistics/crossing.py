"""The density at which half of the instances are solved.

The share solved falls with the density, around a centre and over a width that are both unknown.
Its shape is logistic, or that of a Poisson count being 0. The interval holds the centres that a
likelihood-ratio test accepts for some width and shape. A step is one of the widths, so a jump from
all solved to none leaves the whole gap open. Nothing is extrapolated beyond the densities.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from experiments.workflows.statistics.intervals import CONFIDENCE, Interval
from hypergraph.support.checks import InputError, check_numbers
from hypergraph.support.types import Floats

_CENTRES, _WIDTHS = 300, 48  # points of the grid on which the likelihood is taken
_BEYOND = np.geomspace(1e-3, 10, 16)  # centres outside the densities, in units of their span


@dataclass(frozen=True)
class _Fit:
    interval: Interval
    luck: Floats  # by instance: how much more often than the others it was solved
    is_step: bool  # no density is partly solved, so the interval is a gap and no random error


def _log_likelihoods(z: Floats, solved: Floats, failed: Floats) -> Floats:
    """For each shape. The last axis of `z` holds each density's distance from the centre."""
    violations = math.log(2) * np.exp(z.clip(-300, 300))
    logistic = -np.logaddexp(0, z) @ (solved + failed) + z @ failed
    return np.stack([logistic, np.log(-np.expm1(-violations)) @ failed - violations @ solved])


@lru_cache(maxsize=1024)
def _profile(
    densities: tuple[float, ...], counts: tuple[int, ...], instances: int
) -> tuple[Floats, Floats, float]:
    """The centres, the deviance of each, and their mean as weighed by the likelihood."""
    x, solved = np.array(densities), np.array(counts, float)
    span, per_gap = np.ptp(x) or 1.0, max(_CENTRES // x.size, 40)
    between = [np.linspace(*gap, per_gap, endpoint=False) for gap in pairwise(x)]
    centres = np.concatenate(
        [x[0] - span * _BEYOND[::-1], *between, x[-1:], x[-1] + span * _BEYOND]
    )
    finest = min(np.diff(x).min(initial=span) / per_gap, span * _BEYOND[0]) / 8
    widths = np.geomspace(finest, 100 * span, _WIDTHS)
    z = (x - centres[:, None, None]) / widths[:, None]
    fits = _log_likelihoods(z, solved, instances - solved)  # [shape, centre, width]
    weights = special.logsumexp(fits, axis=(0, 2)) + np.log(np.gradient(centres))
    inside = (x[0] <= centres) & (centres <= x[-1])
    mean = special.softmax(weights[inside]) @ centres[inside]
    return centres, 2 * (fits.max() - fits.max(axis=(0, 2))), float(mean)


def _fit(densities: ArrayLike, solved: ArrayLike) -> _Fit:
    x = check_numbers("densities", densities, None)
    outcomes = check_numbers("solved", solved, x.size, None)
    if (np.diff(x) <= 0).any() or not np.isin(outcomes, (0, 1)).all():
        raise InputError("densities must rise, and each entry of solved must be True or False")
    instances, shares = outcomes.shape[1], outcomes.mean(axis=1)
    residuals = outcomes - shares[:, None]
    luck = residuals.sum(axis=0)
    centres, deviance, mean = _profile((*x,), (*outcomes.sum(axis=1),), instances)
    # Instances of one seed may be alike at all densities: they then count for fewer.
    inflation = max(np.sum(luck**2) / np.sum(residuals**2), 1) if residuals.any() else 1
    reach = stats.t.ppf((1 + CONFIDENCE) / 2, instances - 1) if instances > 1 else math.inf
    accepted = np.flatnonzero(deviance <= inflation * reach**2)
    first, last = accepted[0], accepted[-1]
    low = -math.inf if centres[first] <= x[0] else min(centres[first - 1], x[-1])
    high = math.inf if centres[last] >= x[-1] else max(centres[last + 1], x[0])
    if shares.min() > 0.5:
        high = math.inf
    if shares.max() < 0.5:
        low = -math.inf
    value = min(max(mean, low), high) if shares.min() <= 0.5 <= shares.max() else math.nan
    return _Fit(Interval(float(value), float(low), float(high)), luck, not residuals.any())


def half_solved(densities: ArrayLike, solved: ArrayLike) -> Interval:
    """The real density at which the share solved is one half.

    `solved[density, instance]` holds the outcomes at each of the rising `densities`. If their
    shares do not cross one half, the value is NaN and the interval is open on that side.
    """
    return _fit(densities, solved).interval


def _correlation(luck: Floats, other: Floats) -> float:
    """Lowered by its own error, so that chance does not narrow an interval."""
    scale = math.sqrt(np.sum(luck**2) * np.sum(other**2))
    return max(luck @ other / scale - luck.size**-0.5, 0) if scale > 1e-9 else 0.0


def half_solved_difference(
    densities: ArrayLike, solved: ArrayLike, other_densities: ArrayLike, other_solved: ArrayLike
) -> Interval:
    """`half_solved` of `densities` and `solved`, minus that of `other_densities`, `other_solved`.

    A column is the same instance on both sides. The two intervals are combined with their
    correlation, by recovering variances from their ends; gaps and bounds are simply added.
    """
    fit, other = _fit(densities, solved), _fit(other_densities, other_solved)
    if fit.luck.size != other.luck.size:
        raise InputError("solved and other_solved must have the same instances as their columns")
    a, b = fit.interval, other.interval
    value = a.value - b.value
    if math.isnan(value) or fit.is_step or other.is_step:
        return Interval(value, a.low - b.high, a.high - b.low)
    correlation = _correlation(fit.luck, other.luck)

    def combined(u: float, v: float) -> float:
        return math.sqrt(u**2 + v**2 - 2 * correlation * u * v) if u + v < math.inf else math.inf

    below = combined(a.value - a.low, b.high - b.value)
    return Interval(value, value - below, value + combined(a.high - a.value, b.value - b.low))
