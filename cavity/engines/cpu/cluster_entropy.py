"""The local terms of the entropy inside a cluster: those of `reference.population`, for a Bias."""

import math

import numpy as np

from cavity.engines.cpu.broadcast import Broadcast
from cavity.engines.cpu.updates import (
    Psi,
    Splits,
    Workspace,
    both,
    colour_weights,
    gather_prefixes,
    hyperedge_message,
    new_workspace,
    outgoing_message,
    pair,
    psi_of,
    splits_of,
)
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import filled, lane
from hypergraph.backends.cpu.sfc import below, uniform
from hypergraph.support.types import Array, Floats

_VERTEX_INCIDENCES = 400_000  # per estimate; this term is small and costs O(l) a sample


@inline
def _copy(source: Floats, w: int, member: int, flipped: bool, target: Floats, row: int) -> None:
    """From a population's order of components to that of `updates`."""
    for colour in range(2):
        for forced in range(2):
            target[4 * row + 2 * forced + colour] = source[
                w, member, 2 * (colour ^ flipped) + forced
            ]


@inline
def _draw(cumulative: Floats, share: float) -> int:
    index = 0
    while cumulative[index] <= share * cumulative[-1]:
        index += 1
    return index


@inline
def vertex_log_ratio(psi: Psi, work: Workspace, degree: int, p: int) -> float:
    """ln b_i(all w | s) - sum_a ln b_i(w_a | s), which vanishes if psi factorizes.

    The first p messages of `work.incoming` are those of the forcing hyperedges.
    """
    gather_prefixes(psi, work, degree)
    mean_psi = lane(colour_weights(psi, work, degree), 0) / work.totals[2 * degree]
    ratio = psi.head[min(p, psi.head.size - 1)] / mean_psi
    later = filled(pair(work.totals, 0), 1)
    for a in range(degree - 1, -1, -1):
        idle, forced, later = outgoing_message(psi, work, a, later)
        out_idle, out_forced = lane(idle, 0), lane(forced, 0) / psi.ratio
        in_idle, in_forced = work.incoming[4 * a], work.incoming[4 * a + 2] * psi.ratio
        mean = (out_idle * in_idle + out_forced * in_forced) / (in_idle + in_forced)
        ratio *= mean / (out_forced if a < p else out_idle)
    return math.log(ratio)


@inline
def hyperedge_log_ratio(messages: Floats, opposite: int, weights: Floats, splits: Splits) -> float:
    """ln b_a(all colours) - sum_i ln b_a(s_i), if the first `opposite` members are the minority."""
    k, ratio = messages.size // 4, weights[opposite]
    for j in range(k):
        ratio *= messages[4 * j + 2 * (opposite == 1 and j == 0) + (j < opposite)]
    for j in range(k):
        idle, forced = hyperedge_message(messages, 0, k, j, weights[0], splits)
        belief = pair(messages, 2 * j) * idle + pair(messages, 2 * j + 1) * forced
        ratio *= (both(belief) if j else 1.0) / lane(belief, j < opposite)
    return math.log(ratio)


@hot_kernel
def _vertex_term(
    hat: Floats, psi: Psi, work: Workspace, p_cumulative: Floats, rng: Array, samples: int
) -> float:
    degree, total, offset = p_cumulative.size - 1, 0.0, uniform(rng)
    for sample in range(samples):
        p = _draw(p_cumulative, (sample + offset) / samples)
        for a in range(degree):
            _copy(hat, np.int64(a < p), below(rng, hat.shape[1]), False, work.incoming, a)
        total += vertex_log_ratio(psi, work, degree, p)
    return total / samples


@hot_kernel
def _hyperedge_term(
    eta: Floats,
    weights: Floats,
    splits: Splits,
    cumulative: Floats,
    messages: Floats,
    rng: Array,
    samples: int,
) -> float:
    """`cumulative` is the law of the minority."""
    k, total, offset = messages.size // 4, 0.0, uniform(rng)
    for sample in range(samples):
        opposite = _draw(cumulative, (sample + offset) / samples)
        for j in range(k):
            w = np.int64(opposite == 1 and j == 0)
            _copy(eta, w, below(rng, eta.shape[1]), j < opposite, messages, j)
        total += hyperedge_log_ratio(messages, opposite, weights, splits)
    return total / samples


def local_terms(law: Broadcast, eta: Floats, hat: Floats, rng: Array) -> float:
    """Minus the entropy per vertex, but for that of the vertex's own colour."""
    k, l, weights, total = law.k, law.most, law.split_weights, 0.0
    if (psi := psi_of(law.bias, l + 1)).head.size > 1:
        p_cumulative = np.cumsum(law.root_p_law())
        work, samples = new_workspace(psi, l + 1), 1 + _VERTEX_INCIDENCES // l
        total = _vertex_term(hat, psi, work, p_cumulative, rng, samples)
    edge = weights, splits_of(law.bias, k), np.cumsum(law.minority_weights()), np.zeros(4 * k)
    return total + (l + 1) / k * _hyperedge_term(eta, *edge, rng, eta.shape[1])
