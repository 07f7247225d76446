"""The layout of a search's messages: blocks of hyperedges, or of vertices, one to a lane.

A *row* holds one incidence of each lane, and a *slot* is a place in a row. Spare lanes hold the
vertex N or the last slot, whose values mean nothing.
"""

from typing import NamedTuple

import numpy as np

from hypergraph import Hypergraph
from hypergraph.backends.cpu.jit import hot_kernel
from hypergraph.instance import group_by_vertex, offsets_of
from hypergraph.support.types import Ints

LANES = 16
LARGEST = 1000  # a larger hyperedge sends nothing that a float32 could hold, unless it is frozen


class Blocks(NamedTuple):
    """Block b has the rows `starts[b]` .. `starts[b + 1]` - 1 of `entries`."""

    starts: Ints
    entries: Ints  # flat: the vertices of a block of hyperedges, or the slots of one of vertices


@hot_kernel
def _fill(blocks: Blocks, owners: Ints, offsets: Ints, values: Ints) -> None:
    for place, owner in enumerate(owners):
        if owner >= 0:
            first = blocks.starts[place // LANES] * LANES + place % LANES
            for row in range(offsets[owner + 1] - offsets[owner]):
                blocks.entries[first + row * LANES] = values[offsets[owner] + row]


def _blocks(owners: Ints, offsets: Ints, values: Ints, spare: int) -> Blocks:
    """Lane j of block b lists the values of `owners[b, j]`, or none if that is -1."""
    lengths = np.append(np.diff(offsets), 0).astype(np.int32)
    starts = offsets_of(lengths[owners].max(axis=1, initial=0))
    blocks = Blocks(starts, np.full(starts[-1] * LANES, spare, np.uint32))
    _fill(blocks, owners.ravel(), offsets, values)
    return blocks


def _padded(owners: Ints) -> Ints:
    return np.pad(owners.astype(np.int32), (0, -owners.size % LANES), constant_values=-1)


def hyperedge_blocks(graph: Hypergraph) -> tuple[Blocks, Ints]:
    """Each block has one size, from 2 to LARGEST.

    Its hyperedges are updated at once, so they come from far apart, where they share few vertices.
    With signs, each row also gets a word with a bit for each lane whose sign is -1.
    """
    order = np.argsort(graph.sizes, kind="stable")
    by_size = np.split(order, np.flatnonzero(np.diff(graph.sizes[order])) + 1)
    kept = (edges for edges in by_size if edges.size and 1 < graph.sizes[edges[0]] <= LARGEST)
    parts = [np.empty((0, LANES), np.int32), *(_padded(e).reshape(LANES, -1).T for e in kept)]
    owners, words = np.concatenate(parts), np.zeros(0, np.uint16)
    if graph.signs is not None:
        negated = _blocks(owners, graph.offsets, (graph.signs < 0).astype(np.int32), 0).entries
        words = np.packbits(negated, bitorder="little").view("<u2")
    return _blocks(owners, graph.offsets, graph.members, graph.n_vertices), words


def vertex_blocks(hyperedges: Blocks, n: int) -> tuple[Blocks, Ints]:
    """The slots of each vertex, in blocks of similar degrees, and the vertex of each lane."""
    members, slots = hyperedges.entries.view(np.int32), hyperedges.entries.size
    degrees = np.zeros(n + 1, np.int64)
    np.add.at(degrees, members, 1)
    offsets = offsets_of(degrees)
    by_vertex = group_by_vertex(members, offsets, np.arange(slots, dtype=np.int32))
    owners = _padded(np.argsort(-degrees[:n], kind="stable"))
    return _blocks(owners.reshape(-1, LANES), offsets, by_vertex, slots), owners[:n]
