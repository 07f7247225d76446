"""The satisfiability threshold of an irregular ensemble, by survey propagation."""

import math
from functools import lru_cache

import numpy as np

from cavity.forest import Forest
from cavity.irregular.network import REPLICAS, Wiring
from cavity.irregular.rs import forest_of
from hypergraph import Ensemble, Estimate
from hypergraph.support.statistics import independent_mean
from hypergraph.support.types import Floats, Ints

_MEMBERS = 400_000  # over the mean degree: the surveys scatter less where it is large
_MOST_SWEEPS = 2000
_STEP = 0.97


def _window_sums(values: Floats, starts: Ints, counts: Ints) -> Floats:
    running, ends = np.append(0.0, np.cumsum(values)), starts + counts
    return ends // values.size * running[-1] + running[ends % values.size] - running[starts]


def complexity(forest: Forest, mean_degree: float, replica: int) -> float:
    """In nats per vertex, at the fixed point reached from x = 1/2; infinite if that is trivial.

    x is the chance that a vertex is frozen to +1, and z that a hyperedge forces it to.
    """
    size = int(np.clip(_MEMBERS / mean_degree, 2048, 32768))
    wiring = Wiring(forest.k, forest.vertices(mean_degree), size, replica)
    x = np.full(wiring.degrees.size, 0.5)
    for _ in range(_MOST_SWEEPS):
        z = wiring.members(x)[1:].prod(axis=0)
        log_ratio = np.log1p(-2 * z) - np.log1p(-z)
        unforced = np.exp(_window_sums(log_ratio, wiring.starts, wiring.degrees - 1))
        previous, x = x, (1 - unforced) / (2 - unforced)
        if wiring.edge_weights @ x < 1e-4:
            return math.inf
        if wiring.edge_weights @ np.abs(x - previous) < 1e-8:
            break
    unforced = np.exp(_window_sums(log_ratio, wiring.starts, wiring.degrees))
    vertex = mean_degree * np.log1p(-z).mean() + wiring.weights @ np.log(2 - unforced)
    hyperedge = np.log1p(-2 * z * wiring.members(x)[0]).mean()
    return float(vertex - mean_degree * (1 - 1 / forest.k) * hyperedge)


@lru_cache(64)
def _threshold(ensemble: Ensemble) -> Estimate | None:
    forest, k = forest_of(ensemble, None, math.inf), ensemble.k
    high = 1.01 * k * math.log(2) / -math.log1p(-(2.0 ** (1 - k)))  # beyond the first moment
    above = complexity(forest, high, 0)
    while 0 > (below := complexity(forest, _STEP * high, 0)) > -math.inf:
        high, above = _STEP * high, below
    if not -math.inf < above < 0 < below < math.inf:
        return None
    slope = (below - above) / (high - _STEP * high)
    root = high + above / slope
    left = independent_mean([complexity(forest, root, replica) for replica in range(REPLICAS)])
    shift = left.value / slope
    return Estimate((root + shift) / k, math.hypot(left.error / slope, shift / 20) / k)


def satisfiability_threshold(ensemble: Ensemble | int) -> Estimate | None:
    """The alpha at which the complexity of survey propagation vanishes. No bias changes it.

    It is None if the surveys are trivial wherever it could. `ensemble` is as in `bounds`.
    """
    return _threshold(forest_of(ensemble, None, math.inf).ensemble)
