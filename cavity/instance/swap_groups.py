"""The swaps that leave the RS partition function of a hypergraph as it is.

With unequal degrees and a psi that does not factorize, the RS messages differ from one incidence
to the next. Let t be the odds of being forced that a vertex sends, and h those that its hyperedge
answers. Exchanging the vertices of two incidences multiplies Z by

    (1 + t h') (1 + t' h) / ((1 + t h) (1 + t' h'))

so free swaps would pair t with h, and tie the degrees of neighbours together. Between incidences
with the same t and h, a swap changes neither Z nor any message.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cavity.equations import g
from cavity.factors import Factors
from cavity.instance.starts import symmetric_odds
from hypergraph import Hypergraph, Measure
from hypergraph.backends.devices import is_gpu
from hypergraph.support.types import Floats, Ints

_NEGLIGIBLE_TILT = 0.01
_SMALLEST_GROUP = 32  # a smaller one would leave too few swaps to mix
_COLD = 50.0  # as good as beta = inf, at which a hyperedge of size 2 has infinite odds


class SwapGroups(NamedTuple):
    groups: Ints  # of each incidence
    tilt: float  # what is left: about the divergence from the random hypergraph's law, in nats


def _answers(measure: Measure, k: int, beta: float, fellows: Floats) -> Floats:
    """h, from the mean t of the other members."""
    etas = np.ones((2, k - 1, 2, 2), np.longdouble)
    etas[0, ..., 1] = 0
    at_zero, at_one = g(Factors(measure, [k], min(beta, _COLD)), etas)[:, 0].astype(float)
    idle, forced = at_zero[:, None] + (at_one - at_zero)[:, None] * fellows
    return forced / idle


def swap_groups(graph: Hypergraph, measure: Measure, beta: float, device: str) -> SwapGroups:
    """Cut groups in two until they leave no tilt to speak of, or would become too small.

    A cut is at the mean of ln t or of ln h, whichever is spread wider: equal values stay together.
    """
    t, fellows = symmetric_odds(graph, measure, beta, "cpu" if is_gpu(device) else device)
    h = _answers(measure, int(graph.sizes[0]), beta, fellows)
    logs, coupling, groups = np.log([t, h]), t * h / (1 + t * h) ** 2, np.zeros(t.size, np.int64)

    def totals(rows: ArrayLike) -> Floats:
        return np.array([np.bincount(groups, row) for row in np.atleast_2d(rows)])

    while True:
        sizes = np.bincount(groups)
        centred = logs - (totals(logs) / sizes)[:, groups]
        spreads, above = totals(centred**2) / sizes, totals(centred > 0)
        tilts = totals(coupling)[0] ** 2 / sizes * spreads.prod(axis=0) / 2  # to second order
        spreads *= np.minimum(above, sizes - above) >= _SMALLEST_GROUP
        cut = spreads.any(axis=0) & (tilts > _NEGLIGIBLE_TILT / sizes.size)
        if tilts.sum() <= _NEGLIGIBLE_TILT or not cut.any():
            return SwapGroups(groups, float(tilts.sum()))
        leaves = cut[groups] & (np.choose(spreads.argmax(axis=0)[groups], centred) > 0)
        groups = np.where(leaves, sizes.size - 1 + np.cumsum(cut)[groups], groups)
