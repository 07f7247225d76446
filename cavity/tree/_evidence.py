"""What one run of population dynamics shows: the errors of C_n, a plateau or a fall."""

import math
from statistics import NormalDist

import numpy as np

from hypergraph.support.types import Floats

CUT = 0.005  # the paper's: below it C_n counts as gone
_SMALL = 0.05  # below this a decay is too slow to tell from noise; the KS factor vouches for it
_SIGNIFICANCE = 3.0
_LARGEST_ERROR = 0.5  # of a number between 0 and 1
_SHIFTS = 15  # quantiles of the normal law of a delay
_LEVEL = 0.97  # of the previous quarter's mean; a decay like 1/n would keep 0.71


def local_fits(x: Floats, y: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """At each x, the slope of y and the mean of x - y, over the points within `reach`, or three.

    Running sums over the sorted points keep a long run's cost linear.
    """
    order = np.argsort(x)
    x, y = x[order], y[order]
    around = np.lib.stride_tricks.sliding_window_view(np.pad(x, 2, constant_values=np.inf), 5)
    third_nearest = np.sort(np.abs(around - x[:, None]))[:, 2]
    reach = np.maximum(reach[order], third_nearest * (1 + 1e-9))
    first, last = np.searchsorted(x, x - reach), np.searchsorted(x, x + reach, "right")
    running = np.pad(np.cumsum([x, y, x * x, x * y], axis=1), ((0, 0), (1, 0)))
    sum_x, sum_y, sum_xx, sum_xy = running[:, last] - running[:, first]
    variance = sum_xx - sum_x * sum_x / (last - first)
    resolved = variance > 1e-14 * running[2, last]
    covariance = sum_xy - sum_x * sum_y / (last - first)
    slopes, drops = np.zeros_like(x), np.zeros_like(x)
    slopes[order[resolved]] = covariance[resolved] / variance[resolved]
    drops[order] = (sum_x - sum_y) / (last - first)
    return slopes, drops


def _errors_of_timing(overlap: Floats, kept_noise: Floats, drops: Floats) -> Floats:
    """What a fall that comes earlier or later does to each C_n. The last two start at n = 1.

    Noise delays the curve by the time that it takes to drop as far. Near a threshold, that adds
    up to longer than the fall itself lasts, which no slope can describe.
    """
    counts = (overlap[1:-1] > _SMALL) & (drops > 0)
    delays = np.divide(kept_noise, drops, out=np.zeros_like(drops), where=counts)
    spread, n = np.sqrt(np.append([0, 0], np.cumsum(delays**2))), np.arange(overlap.size)
    shifts = [NormalDist().inv_cdf((rank + 0.5) / _SHIFTS) for rank in range(_SHIFTS)]
    changes = np.interp(n + np.outer(shifts, spread), n, overlap) - overlap
    return np.where(spread >= 1, np.sqrt(np.mean(changes**2, axis=0)), 0.0)


def propagated_errors(overlap: Floats, sampling: Floats, inherited: float) -> Floats:
    """The error of each C_n: its own sampling error, and the earlier ones that it inherits.

    A share `inherited` of each stays in the population. It is passed on with the slope of
    C_{n+1} against C_n, fitted to the nearest values of C. A curve that has fallen also has the
    error of its timing, where that is larger.
    """
    if overlap.size <= 4:
        return sampling
    earlier, kept_noise = np.zeros_like(sampling), inherited * sampling[1:-1]
    slopes, drops = local_fits(overlap[1:-1], overlap[2:], 8 * sampling[1:-1])
    for n, slope in enumerate(np.abs(slopes), start=2):
        earlier[n] = slope * math.hypot(earlier[n - 1], kept_noise[n - 2])
        earlier[n] = min(earlier[n], _LARGEST_ERROR)
    if overlap[-1] < _SMALL:
        timing = _errors_of_timing(overlap, kept_noise, drops)
        earlier = timing.clip(earlier, _LARGEST_ERROR)
    return np.hypot(earlier, sampling)


def holds_plateau(overlap: Floats) -> bool:
    quarter = overlap.size // 4
    late, earlier = overlap[-quarter:], overlap[-2 * quarter : -quarter]
    if late.min() < _SMALL or late.mean() < _LEVEL * earlier.mean():
        return False
    # A run that has just begun to slide off still has a level mean.
    return bool(overlap[-1] > earlier.mean() - np.maximum(6 * earlier.std(), 1e-3))


def outran_noise(overlap: Floats, sampling: Floats) -> bool:
    """Whether C_n fell, from each n to 2n, by more than a random walk of its noise would.

    If not, the noise may have pushed it off a plateau that a larger population would keep.
    """
    variance = np.cumsum(sampling**2)
    n = np.arange(1, np.count_nonzero(overlap > _SMALL))
    later = np.minimum(2 * n, overlap.size - 1)
    noise = np.sqrt(variance[later] - variance[n])
    return bool(np.all(overlap[n] - overlap[later] >= _SIGNIFICANCE * noise))
