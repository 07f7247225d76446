"""The moves of `reference.pairs` under role weights, with each vertex's tally of its roles.

A move is made, weighed, and if it is refused made again, since it is its own inverse.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cavity.engines.cpu.pairs import CompiledPairs, Groups, Moves, accepted
from cavity.engines.cpu.roles.engine import RoleEngine
from hypergraph import Hypergraph, InputError, Measure, RoleBias, Seed
from hypergraph.backends.cpu.jit import inline, kernel
from hypergraph.backends.cpu.sfc import below, uniform
from hypergraph.backends.cpu.swaps import new_queue, next_partner, occurrences, tallied_swap
from hypergraph.support.types import Array, Floats, Ints, Spins


class RolePair(NamedTuple):
    """`pairs.Pair`, with p among the `tallies`."""

    edges: Ints
    negated: Array
    colours: Array
    tallies: Ints  # [vertex, role]
    log_psi: Floats
    log_g: Floats  # [min(p, its last row), role]
    log_splits: Floats
    beta: float


@inline
def _tally(pair: RolePair, i: int, role: int, step: int) -> float:
    """Give vertex i one hyperedge more or less, and return the change in ln of its weight."""
    p, last = pair.tallies[i, 1], len(pair.log_g) - 1
    pair.tallies[i, role] += step
    if role != 1:
        return step * pair.log_g[min(p, last), role]
    change = pair.log_psi[p + step] - pair.log_psi[p]
    if min(p, p + step) < last:
        for a in range(2, pair.edges.shape[1]):
            change += pair.tallies[i, a] * (pair.log_g[p + step, a] - pair.log_g[p, a])
    return change


@inline
def _literal(pair: RolePair, a: int, j: int) -> int:
    return pair.colours[pair.edges[a, j]] ^ (pair.negated[a, j] if len(pair.negated) else 0)


@inline
def _role(pair: RolePair, a: int, literal: int) -> int:
    role = 0
    for j in range(pair.edges.shape[1]):
        role += _literal(pair, a, j) == literal
    return role


@inline
def _count(pair: RolePair, a: int, step: int) -> tuple[int, float]:
    """Add (step 1) or remove (step -1) hyperedge a; return the changes in E and in ln weight."""
    k, ones = pair.edges.shape[1], _role(pair, a, 1)
    change = step * float(pair.log_splits[ones])
    for j in range(k):
        change += _tally(pair, pair.edges[a, j], ones if _literal(pair, a, j) else k - ones, step)
    return step if ones == 0 or ones == k else 0, change


@inline
def _recount_swap(pair: RolePair, a: int, i: int, b: int, j: int, step: int) -> tuple[int, float]:
    """As `_count`, for all that a swap of these two incidences changes."""
    alike, rise, change = _literal(pair, a, i) == _literal(pair, b, j), 0, 0.0
    for edge, place in ((a, i), (b, j)):
        if alike:  # the other members keep their roles
            role = _role(pair, edge, _literal(pair, edge, place))
            change += _tally(pair, pair.edges[edge, place], role, step)
        else:
            more, further = _count(pair, edge, step)
            rise, change = rise + more, change + further
    return rise, change


@kernel
def swap_sweep(
    pair: RolePair, groups: Groups | None, copies: Any, rng: Array, first: int, last: int
) -> None:
    """Offer each slot of the hyperedges first .. last-1 a swap. There are no `groups`."""
    edges, k = pair.edges, pair.edges.shape[1]
    queue = new_queue(edges, rng)
    for slot in range(k * first, k * last):
        (a, i), b, j = divmod(slot, k), next_partner(edges, queue, slot, rng), below(rng, k)
        if occurrences(edges, a, edges[b, j]) + occurrences(edges, b, edges[a, i]):
            continue
        for undoing in range(2):
            rise, change = _recount_swap(pair, a, i, b, j, -1)
            if copies is None:
                edges[a, i], edges[b, j] = edges[b, j], edges[a, i]
            elif tallied_swap(edges, copies, a, i, b, j):
                change = -math.inf
            more, further = _recount_swap(pair, a, i, b, j, 1)
            if undoing or accepted(pair, rng, rise + more, change + further):
                break


@kernel
def sign_sweep(pair: RolePair, rng: Array, first: int, last: int) -> None:
    """Offer each of the hyperedges first .. last-1 fresh signs, k times."""
    k = pair.edges.shape[1]
    turned = np.empty(k, np.uint8)
    for slot in range(k * first, k * last):
        for undoing in range(2):
            rise, change = _count(pair, slot // k, -1)
            for j in range(k):
                turned[j] = turned[j] if undoing else below(rng, 2)
                pair.negated[slot // k, j] ^= turned[j]
            more, further = _count(pair, slot // k, 1)
            if undoing or accepted(pair, rng, rise + more, change + further):
                break


@kernel
def flip_sweep(
    pair: RolePair, unforced: Ints, starts: Ints, incident: Ints, rng: Array, attempts: int
) -> None:
    """As `pairs.flip_sweep`. Here p counts from 0 at every degree, so `unforced` is not needed."""
    for _ in range(attempts):
        i = below(rng, pair.colours.size)
        if (pair.beta == math.inf and pair.tallies[i, 1]) or uniform(rng) >= 0.9:
            continue
        for undoing in range(2):
            rise, change = 0, 0.0
            for step in (-1, 1):
                for slot in range(starts[i], starts[i + 1]):
                    more, further = _count(pair, incident[slot], step)
                    rise, change = rise + more, change + further
                pair.colours[i] ^= step < 0
            if undoing or accepted(pair, rng, rise, change):
                break


class RolePairs(RoleEngine, CompiledPairs):
    """See `protocols.Pairs`."""

    _moves = Moves(swap_sweep, flip_sweep, sign_sweep)

    def __init__(
        self, graph: Hypergraph, colouring: Spins, measure: Measure, beta: float, seed: Seed
    ) -> None:
        assert isinstance(measure, RoleBias)
        measure.check_size(k := int(graph.sizes[0]))
        super().__init__(graph, colouring, measure.psi, beta, seed)
        edges, negated, colours, _, _, log_splits, _ = self._pair
        ones, n = colours[edges].sum(axis=1, keepdims=True, dtype=np.int64), graph.n_vertices
        cells = np.where(colours[edges], ones, k - ones) + edges * np.int64(k + 1)
        tallies = np.bincount(cells.ravel(), minlength=n * (k + 1)).reshape(n, -1).astype(np.int32)
        logs = measure.psi.log_psi(graph.max_degree + 1), measure.log_roles(len(measure.roles) - 1)
        self._pair = RolePair(edges, negated, colours, tallies, *logs, log_splits, beta)

    @property
    def steepest(self) -> float:
        """A step of p weighs all of a vertex's roles anew. That is taken at their mean, by p."""
        tallies, log_psi, log_g = self._pair[3:6]
        steps = [super().steepest, np.ptp(log_g, axis=1).max()]
        for p in range(len(log_g)):
            if (chosen := tallies[:, 1] == p).any():
                logs = log_g @ tallies[chosen].mean(axis=0)
                for q in {max(p - 1, 0), min(p + 1, len(log_g) - 1)}:
                    steps.append(abs(log_psi[q] + logs[q] - log_psi[p] - logs[p]))
        return float(max(steps))

    def confine(self, groups: Ints) -> None:
        raise InputError("under role weights, planting needs equal degrees or signs")
