"""The entropy inside a cluster on irregular trees, from the terms of `cluster_entropy`."""

import math

import numpy as np

from cavity.engines.cpu.cluster_entropy import hyperedge_log_ratio, vertex_log_ratio
from cavity.engines.cpu.irregular.steps import Members, VertexLaw
from cavity.engines.cpu.tiles import wrap
from cavity.engines.cpu.updates import Psi, Splits, Workspace, new_workspace, pair
from cavity.forest import Forest
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import reverse, store
from hypergraph.backends.cpu.sfc import below, uniform
from hypergraph.support.types import Array, Floats

_VERTEX_INCIDENCES = 400_000  # per estimate; this term is small


@inline
def _place(source: Floats, message: int, flipped: bool, into: Floats, j: int) -> None:
    idle, forced = pair(source, 2 * message), pair(source, 2 * message + 1)
    store(into, 4 * j, reverse(idle) if flipped else idle)
    store(into, 4 * j + 2, reverse(forced) if flipped else forced)


@inline
def _draw_from(weights: Floats, left: float) -> tuple[int, float]:
    """The index at which their running sum passes `left`; else their number, and what is left."""
    for index in range(weights.size):
        if left < weights[index]:
            return index, left
        left -= weights[index]
    return weights.size, left


@inline
def _tabulate(odds: Floats, start: int, count: int, ratio: float, top: int, table: Floats) -> None:
    """`steps._tabulate`, for one vertex."""
    for p in range(top + 1):
        table[p] = p == 0
    tail = table[top]
    for a in range(count):
        x, carried = ratio * odds[np.uint64(wrap(start + a, odds.size))], 0.0
        for p in range(a * (top + 1), a * (top + 1) + top):
            share = table[np.uint64(p)]
            table[np.uint64(p + top + 1)] = share + carried
            carried = share * x
        tail = tail * (1 + x) + carried
        table[np.uint64((a + 2) * (top + 1) - 1)] = tail


@inline
def _rs_weight(prefixes: Floats, count: int, head: Floats) -> float:
    total = 0.0
    for p in range(head.size):
        total += prefixes[count * head.size + p] * head[p]
    return total


@inline
def _draw_forcing(
    prefixes: Floats, count: int, head: Floats, left: float, rng: Array, forcing: Array
) -> None:
    """Eq. (27) with unequal hyperedges, from `left`, which is uniform up to `_rs_weight`."""
    top, p = head.size - 1, 0
    for passed in range(top):
        term = prefixes[count * head.size + passed] * head[passed]
        if left < term:
            break
        left, p = left - term, passed + 1
    left /= head[p]
    for a in range(count - 1, -1, -1):
        as_many = prefixes[np.uint64(a * head.size + p)]
        forcing[np.uint64(a)] = left >= as_many
        if left >= as_many:
            fewer = prefixes[a * head.size + p - 1] if p else 0.0
            left = uniform(rng) * (fewer + (as_many if p == top else 0.0))
            left, p = (left, p - 1) if left < fewer else (left - fewer, p)


@hot_kernel
def _vertex_term(
    hat: Members,
    law: VertexLaw,
    prefixes: Floats,
    forcing: Array,
    work: Workspace,
    rng: Array,
    samples: int,
) -> float:
    total, row, offset, size = 0.0, 0, uniform(rng), hat.odds.size
    for sample in range(samples):
        while law.cumulative[row] <= (sample + offset) / samples:
            row += 1
        degree, psi = law.children[row] + 1, Psi(law.heads[row], law.ratios[row])
        start, p = below(rng, size), 0
        _tabulate(hat.odds, start, degree, psi.ratio, psi.head.size - 1, prefixes)
        left = uniform(rng) * _rs_weight(prefixes, degree, psi.head)
        _draw_forcing(prefixes, degree, psi.head, left, rng, forcing)
        for a in range(degree):
            message = 2 * wrap(start + a, size) + forcing[a]
            at = p if forcing[a] else degree - 1 - (a - p)  # the forcing ones come first
            _place(hat.messages, message, False, work.incoming, at)
            p += forcing[a]
        total += law.root_weights[row] * vertex_log_ratio(psi, work, degree, p)
    return total / samples


@hot_kernel
def _hyperedge_term(
    eta: Members, omega: Floats, unforced: Floats, splits: Splits, members: Array, messages: Floats,
    rng: Array,
) -> float:  # fmt: skip
    """`unforced` is the RS weight of each minority, with 0 for that of one member."""
    k, size, total, offset = members.size, eta.odds.size, 0.0, uniform(rng)
    for sample in range(size):
        weight = 0.0
        for j in range(k):
            members[j] = below(rng, size)
            weight += eta.odds[members[j]] + unforced[j]
        opposite, left = _draw_from(unforced, weight * (sample + offset) / size)
        if opposite == k:
            opposite = 1
            for j in range(1, k):  # the forced member comes first
                if 0 <= left < eta.odds[members[j]]:
                    members[0], members[j] = members[j], members[0]
                    break
                left -= eta.odds[members[j]]
        for j in range(k):
            message = 2 * members[j] + (opposite == 1 and j == 0)
            _place(eta.messages, message, j < opposite, messages, j)
        total += hyperedge_log_ratio(messages, opposite, omega, splits)
    return total / size


def _colour_entropy(eta: Members, hat: Members, root_weights: Floats) -> float:
    """Of the colour of a vertex that has a hyperedge, times the share of such vertices."""
    odds = eta.odds * np.roll(hat.odds, 1)
    joint = eta.messages * np.roll(hat.messages, 1, axis=0)
    z = joint[..., :2] + joint[..., 2:]
    beliefs = (z / z.sum(axis=2, keepdims=True)).clip(1e-300)
    idle, forced = -(beliefs * np.log(beliefs)).sum(axis=2).T
    return float(np.mean(root_weights * (idle + odds * forced) / (1 + odds)))


def cluster_entropy(
    forest: Forest, law: VertexLaw, eta: Members, hat: Members, root_weights: Floats, rng: Array
) -> float:
    """The hyperedges must be in a random order. `root_weights` are those of the vertices."""
    k, degrees = forest.k, law.children + 1
    edge_shares = np.diff(law.cumulative.clip(max=1), prepend=0)
    mean_degree, isolated = law.root_weights[0] * degrees[0], 1 - edge_shares @ law.root_weights
    entropy = isolated * math.log(2) + _colour_entropy(eta, hat, root_weights)
    if law.heads.shape[1] > 1:
        work = new_workspace(Psi(law.heads[0], 1.0), int(degrees[-1]))
        samples = 1 + int(_VERTEX_INCIDENCES / (edge_shares @ degrees))
        tables = np.zeros((degrees[-1] + 1) * law.heads.shape[1]), np.zeros(degrees[-1], np.int8)
        entropy -= _vertex_term(hat, law, *tables, work, rng, samples)
    counts = [math.comb(k, t) * (t != 1 and 2 * t <= k) / (1 + (2 * t == k)) for t in range(k)]
    excess = np.expm1(forest.log_splits[: k // 2 + 1])
    splits = Splits(excess if forest.has_splits else excess[:0], np.zeros(2 * k + 2))
    weights = forest.omega, forest.omega[:k] * counts, splits
    room = np.zeros(k, np.int64), np.zeros(4 * k)
    return float(entropy - mean_degree / k * _hyperedge_term(eta, *weights, *room, rng))
