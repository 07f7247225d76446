"""Where a time diverges, from a fit of ln tau = a - gamma ln |x_d - x|."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from hypergraph.support.records import Record
from hypergraph.support.statistics import Estimate
from hypergraph.support.types import Floats

LEAST_POINTS = 5  # three parameters, and a second fit without the farthest
_GAPS = np.geomspace(1e-3, 30, 4000)  # from the last point to x_d, in units of the range
_ONE_SIGMA = 0.8413


@dataclass(frozen=True)
class PowerLaw(Record):
    """tau = `amplitude` |x - `divergence`|^-`exponent`.

    The error of the divergence joins a `statistical` one, which takes the law as true, and a
    `systematic` one: how far it moves without the third of the points that lie farthest from it.
    """

    divergence: Estimate
    statistical: float
    systematic: float
    exponent: float
    amplitude: float

    def __call__(self, x: Floats) -> Floats:
        return self.amplitude * np.abs(self.divergence.value - x) ** -self.exponent


def _errors(logs: Floats) -> Floats:
    """The scatter grows with the time. Smoothing it keeps the weights from being noisy."""
    means, variances = logs.mean(axis=1), np.maximum(logs.var(axis=1, ddof=1), 1e-12)
    trend = np.exp(np.polyval(np.polyfit(means, np.log(variances), 1), means))
    return np.sqrt(trend * np.mean(variances / trend) / logs.shape[1])


def _profile(x: Floats, y: Floats, errors: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """For each x_d in `ends`: chi squared, and the best a and gamma."""
    nearness, weights = -np.log(ends[:, None] - x), errors**-2.0
    centre, mean = np.average(nearness, 1, weights), np.average(y, None, weights)
    spread = nearness - centre[:, None]
    gamma = spread @ (weights * (y - mean)) / (spread**2 @ weights)
    misfit = (mean + gamma[:, None] * spread - y) ** 2 @ weights
    return misfit, np.column_stack([mean - gamma * centre, gamma])


def fit_divergence(x: Floats, times: Floats, direction: int = 1) -> PowerLaw | None:
    """The law of `times[point, instance]`, which diverges beyond the `x` in this `direction`.

    None if the points are too few, or if no divergence at all fits them within two errors.
    """
    if len(x) < LEAST_POINTS or times.shape[1] < 2:
        return None
    order = np.argsort(direction * x)
    x, logs = direction * x[order], np.log(times[order])
    y, errors, ends = logs.mean(axis=1), _errors(logs), x[-1] + np.ptp(x) * _GAPS
    misfit, coefficients = _profile(x, y, errors, ends)
    best = int(misfit.argmin())
    unit = max(1.0, misfit[best] / (x.size - 3)) * stats.t.ppf(_ONE_SIGMA, logs.size - x.size) ** 2
    # Half of the range within two errors allows for its skew better than that within one.
    allowed = ends[misfit <= misfit[best] + 4 * unit]
    level, exponent = coefficients[best]
    if allowed[-1] == ends[-1] or exponent <= 0:
        return None
    statistical, near = float(np.ptp(allowed)) / 4, slice(x.size // 3, None)
    nearer = ends[_profile(x[near], y[near], errors[near], ends)[0].argmin()]
    systematic = float(abs(nearer - ends[best]))
    divergence = Estimate(direction * float(ends[best]), math.hypot(statistical, systematic))
    return PowerLaw(divergence, statistical, systematic, float(exponent), math.exp(level))
