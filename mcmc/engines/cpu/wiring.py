"""A hypergraph as the kernels read it.

Without signs `negated` is None, and the kernels are compiled without the code for them. Numba
drops such a branch only if it tests an argument, so helpers take `negated` apart from the wiring.
"""

import weakref
from typing import NamedTuple

import numpy as np

from hypergraph.backends.cpu.jit import inline
from hypergraph.instance import Hypergraph, edge_of_slots, group_by_vertex, offsets_of
from hypergraph.support.types import Array, Ints

WIDTH = 8  # hyperedges gathered at once


class Wiring(NamedTuple):
    """Chains on one instance share it."""

    row_starts: Ints
    rows: Ints  # the hyperedges of size 2 or more at each vertex
    negated: Array | None  # beside `rows`: 1 where the vertex's sign is -1
    offsets: Ints
    members: Ints
    shift: int


_WIRINGS: dict[int, Wiring] = {}


def wiring_of(graph: Hypergraph) -> Wiring:
    if id(graph) not in _WIRINGS:
        _WIRINGS[id(graph)] = _build_wiring(graph)
        weakref.finalize(graph, _WIRINGS.pop, id(graph), None)
    return _WIRINGS[id(graph)]


def narrowest(largest: int, least: type = np.uint8) -> np.dtype:
    """The narrowest unsigned type that will do: small records keep an instance in cache."""
    return np.promote_types(np.min_scalar_type(largest), least)


def _build_wiring(graph: Hypergraph) -> Wiring:
    edges, members, degrees = edge_of_slots(graph), graph.members, graph.degrees
    kept: Array | slice = slice(None)
    if (graph.sizes == 1).any():
        kept = graph.sizes[edges] > 1
        members = members[kept]
        degrees = np.bincount(members, minlength=graph.n_vertices)
    starts = offsets_of(degrees)

    def by_vertex(values: Array, dtype: type | np.dtype) -> Array:
        padded = np.zeros(members.size + WIDTH, dtype)
        padded[: members.size] = group_by_vertex(members, starts, values[kept])
        return padded

    rows = by_vertex(edges, narrowest(graph.n_edges, np.uint16))
    negated = None if graph.signs is None else by_vertex(graph.signs < 0, np.uint8)
    shift = int(graph.sizes.max(initial=1)).bit_length()
    return Wiring(starts.astype(np.uint32), rows, negated, graph.offsets, graph.members, shift)


@inline
def row(wiring: Wiring, i: int) -> tuple[int, int]:
    """Where the hyperedges of vertex i start in `rows`, and how many there are."""
    start = np.int64(wiring.row_starts[np.uint64(i)])
    return start, np.int64(wiring.row_starts[np.uint64(i + 1)]) - start  # type: ignore[return-value]


@inline
def literal(negated: Array | None, slot: int, colour: int) -> int:
    """What the hyperedge at this `slot` sees of its vertex's colour, 0 or 1."""
    if negated is None:
        return colour
    return colour ^ np.int64(negated[np.uint64(slot)])  # type: ignore[return-value]
