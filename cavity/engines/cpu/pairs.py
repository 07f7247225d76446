"""The moves of `reference.pairs` for a psi, with a counter of p in place of recounts."""

import math
from typing import Any, NamedTuple

import numpy as np

from cavity.engines.cpu.engine import PsiEngine
from hypergraph import Bias, DegreeBias, Hypergraph, Measure, Seed
from hypergraph.backends.cpu import swaps
from hypergraph.backends.cpu.jit import Kernel, inline, kernel
from hypergraph.backends.cpu.sfc import below, new_state, uniform
from hypergraph.backends.cpu.swaps import new_queue, next_partner, occurrences, tallied_swap
from hypergraph.degree_bias import at_degree
from hypergraph.instance import group_by_vertex, offsets_of
from hypergraph.support.types import Array, Floats, Ints, Spins

_FLIPS_PER_CALL = 1 << 14  # so that Ctrl-C is seen


class Pair(NamedTuple):
    edges: Ints  # (M, k)
    negated: Array  # (M, k) of 0 or 1; no rows without signs
    colours: Array  # 0 or 1
    forcing: Ints  # p, counted from where the psi of the vertex's degree begins in `log_psi`
    log_psi: Floats
    log_splits: Floats  # by the number of vertices of colour 1
    beta: float


class Groups(NamedTuple):
    """Group g has the incidences `peers[starts[g] : starts[g + 1]]`."""

    of_slots: Ints
    starts: Ints
    peers: Ints


@inline
def _count(pair: Pair, a: int, step: int, signed: bool = False) -> tuple[int, float]:
    """Add (step 1) or remove (step -1) hyperedge a; return the changes in E and in ln weight."""
    k = pair.edges.shape[1]
    ones = ids_one = ids = np.int64(0)
    for j in range(k):
        vertex = np.int64(np.uint32(pair.edges[a, j]))
        colour = np.int64(pair.colours[vertex])
        if signed:
            colour ^= np.int64(pair.negated[a, j])
        ones, ids_one, ids = ones + colour, ids_one + colour * vertex, ids + vertex
    change = step * pair.log_splits[ones]
    for count, lone in ((ones, ids_one), (k - ones, ids - ids_one)):
        if count == 1:
            p = pair.forcing[lone]
            pair.forcing[lone] = p + step
            change += pair.log_psi[p + step] - pair.log_psi[p]
    return step if ones == 0 or ones == k else 0, change


@inline
def _count_two(pair: Pair, a: int, b: int, step: int) -> tuple[int, float]:
    (rise, change), (other_rise, other_change) = _count(pair, a, step), _count(pair, b, step)
    return rise + other_rise, change + other_change


@inline
def accepted(pair: Pair, rng: Array, rise: int, change: float) -> bool:
    log_ratio = change - pair.beta * rise if rise else change
    return log_ratio >= 0 or uniform(rng) < math.exp(log_ratio)


@kernel
def swap_sweep(
    pair: Pair, groups: Groups | None, copies: Any, rng: Array, first: int, last: int
) -> None:
    """Offer each slot of the hyperedges first .. last-1 a swap."""
    edges, k = pair.edges, pair.edges.shape[1]
    queue = new_queue(edges, rng)
    for a in range(first, last):
        for i in range(k):
            if groups is not None:
                group = groups.of_slots[a * k + i]
                start, stop = groups.starts[group], groups.starts[group + 1]
                b, j = divmod(groups.peers[start + below(rng, stop - start)], k)
            else:
                b, j = next_partner(edges, queue, a * k + i, rng), below(rng, k)
            mine, theirs = edges[a, i], edges[b, j]
            if occurrences(edges, a, theirs) + occurrences(edges, b, mine):
                continue
            rise, change = _count_two(pair, a, b, -1)
            if copies is None:
                edges[a, i], edges[b, j], simple = theirs, mine, True
            else:
                simple = tallied_swap(edges, copies, a, i, b, j) == 0
            new_rise, new_change = _count_two(pair, a, b, 1)
            if simple and accepted(pair, rng, rise + new_rise, change + new_change):
                continue
            _count_two(pair, a, b, -1)
            if copies is None:
                edges[a, i], edges[b, j] = mine, theirs
            else:
                tallied_swap(edges, copies, a, i, b, j)
            _count_two(pair, a, b, 1)


@kernel
def sign_sweep(pair: Pair, rng: Array, first: int, last: int) -> None:
    """Offer each of the hyperedges first .. last-1 fresh signs, k times."""
    negated, k = pair.negated, pair.edges.shape[1]
    old = np.empty(k, np.uint8)
    for a in range(first, last):
        for _ in range(k):
            rise, change = _count(pair, a, -1, True)
            for j in range(k):
                old[j], negated[a, j] = negated[a, j], below(rng, 2)
            new_rise, new_change = _count(pair, a, 1, True)
            if not accepted(pair, rng, rise + new_rise, change + new_change):
                _count(pair, a, -1, True)
                for j in range(k):
                    negated[a, j] = old[j]
                _count(pair, a, 1, True)


@inline
def _flip(pair: Pair, starts: Ints, incident: Ints, i: int) -> tuple[int, float]:
    rise, change = 0, 0.0
    for step in (-1, 1):
        for slot in range(starts[i], starts[i + 1]):
            more, further = _count(pair, incident[slot], step)
            rise, change = rise + more, change + further
        pair.colours[i] ^= step < 0
    return rise, change


@kernel
def flip_sweep(
    pair: Pair, unforced: Ints, starts: Ints, incident: Ints, rng: Array, attempts: int
) -> None:
    """Offer random vertices a flip. Vertex i has `incident[starts[i] : starts[i + 1]]`."""
    for _ in range(attempts):
        i = below(rng, pair.colours.size)
        may_flip = pair.beta < math.inf or pair.forcing[i] == unforced[i]
        if may_flip and uniform(rng) < 0.9:  # 0.9: aperiodic
            rise, change = _flip(pair, starts, incident, i)
            if not accepted(pair, rng, rise, change):
                _flip(pair, starts, incident, i)


class Moves(NamedTuple):
    swaps: Kernel
    flips: Kernel
    signs: Kernel


class CompiledPairs(PsiEngine):
    """See `protocols.Pairs`."""

    _moves = Moves(swap_sweep, flip_sweep, sign_sweep)

    def __init__(
        self, graph: Hypergraph, colouring: Spins, measure: Measure, beta: float, seed: Seed
    ) -> None:
        assert isinstance(measure, Bias | DegreeBias) and graph.signs is None
        k, self._rng, self._starts = int(graph.sizes[0]), new_state(seed), offsets_of(graph.degrees)
        degrees, log_splits = np.unique(graph.degrees), measure.log_splits(k)
        log_psis = [at_degree(measure, degree).log_psi(degree) for degree in degrees.tolist()]
        steps = np.concatenate([np.diff(logs) for logs in (*log_psis, log_splits)])
        self._steepest = float(np.abs(steps).max())
        self._unforced = offsets_of(degrees + 1)[degrees.searchsorted(graph.degrees)]
        self._pair: Any = Pair(
            graph.members.reshape(-1, k).copy(),
            np.zeros((0, k), np.uint8),
            (colouring > 0).astype(np.uint8),
            (graph.forcing_counts(colouring) + self._unforced).astype(np.int32),
            np.concatenate(log_psis),
            log_splits,
            beta,
        )
        self._groups: Groups | None = None
        # Hubs make duplicates as likely as they would be among this many equal vertices.
        n = graph.n_incidences**2 // int(np.square(graph.degrees, dtype=np.int64).sum())
        guarded = swaps.duplicates_are_likely(n, k, graph.n_edges)
        self._copies = swaps.count_copies(self._pair.edges) if guarded else None

    @property
    def steepest(self) -> float:
        return self._steepest

    def confine(self, groups: Ints) -> None:
        peers = np.argsort(groups, kind="stable").astype(np.int32)
        self._groups = Groups(groups.astype(np.int32), offsets_of(np.bincount(groups)), peers)

    def sweep(self, flips: int) -> None:
        pair, (n_edges, k) = self._pair, self._pair.edges.shape
        for first, last in swaps.chunks(n_edges):
            self._moves.swaps(pair, self._groups, self._copies, self._rng, first, last)
        edge_of_slot = np.repeat(np.arange(n_edges, dtype=np.int32), k)
        incident = group_by_vertex(pair.edges.ravel(), self._starts, edge_of_slot)
        for first, last in swaps.chunks(flips, _FLIPS_PER_CALL):
            self._moves.flips(pair, self._unforced, self._starts, incident, self._rng, last - first)

    def sweep_signs(self) -> None:
        if not len(self._pair.negated):
            self._pair = self._pair._replace(negated=np.zeros(self._pair.edges.shape, np.uint8))
        for first, last in swaps.chunks(len(self._pair.edges)):
            self._moves.signs(self._pair, self._rng, first, last)

    def read(self) -> tuple[Ints, Spins | None, Spins]:
        edges, negated, colours = self._pair[:3]
        signs = 1 - 2 * negated.astype(np.int8) if len(negated) else None
        return edges.copy(), signs, 2 * colours.astype(np.int8) - 1
