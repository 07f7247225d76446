"""The other members of each vertex's hyperedges, in one run of memory: a flip visits them all."""

import weakref
from typing import NamedTuple

import numpy as np

from hypergraph.instance import Hypergraph, group_by_vertex
from hypergraph.support.checks import check_memory
from hypergraph.support.types import Array, Ints
from mcmc.engines.cpu.wiring import narrowest, wiring_of

Others = tuple[int, ...]  # k - 1 zeros: the compiler knows a tuple's length, and unrolls by it


class Neighbours(NamedTuple):
    """Chains on one instance share them."""

    vertices: Ints  # k - 1 for each entry of `Wiring.rows`
    negated: Array | None  # beside them: 1 where the sign differs from that of the row's vertex
    others: Others


_KNOWN: dict[tuple[int, int], Neighbours] = {}


def neighbours_of(graph: Hypergraph, k: int) -> Neighbours:
    """All hyperedges must have the size k."""
    if (key := (id(graph), k)) not in _KNOWN:
        _KNOWN[key] = _build(graph, k)
        weakref.finalize(graph, _KNOWN.pop, key, None)
    return _KNOWN[key]


def _build(graph: Hypergraph, k: int) -> Neighbours:
    vertex, size = narrowest(graph.n_vertices, np.uint16), graph.n_incidences
    entry_bytes = vertex.itemsize + (graph.signs is not None)
    check_memory("a chain under role weights", size * (entry_bytes * (k - 1) + 24))
    starts = wiring_of(graph).row_starts.astype(np.int64)
    slots = group_by_vertex(graph.members, starts, np.arange(size, dtype=np.int32))

    def of_others(values: Array) -> Array:
        table = np.empty((size, k - 1), values.dtype)
        for t in range(k - 1):
            table[:, t] = np.roll(values.reshape(-1, k), t + 1, axis=1).take(slots)
        return table

    negated = None
    if graph.signs is not None:
        negated = (of_others(graph.signs) != graph.signs[slots, None]).view(np.uint8).ravel()
    return Neighbours(of_others(graph.members.astype(vertex)).ravel(), negated, (0,) * (k - 1))
