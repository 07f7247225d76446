"""A hypergraph as the kernels read it, with its vertices renumbered class by class.

A vertex has a row for each of its hyperedges. If these all have one small size, a row lists the
other members, so that one load brings all that a flip needs. Otherwise it holds the hyperedge's
range in `members`.

With signs, the top bit of a listed member says that its sign differs from that of the row's vertex.
In `members` it says that the sign is -1, and in the start of a range that the vertex's own is.
"""

import math
from typing import NamedTuple

import numpy as np

from hypergraph.backends.cpu.jit import kernel
from hypergraph.backends.cuda.classes import independent_classes
from hypergraph.backends.cuda.kernels import WARP
from hypergraph.instance import Hypergraph, offsets_of, signs_of
from hypergraph.support.checks import check_memory
from hypergraph.support.types import Array, Ints
from mcmc.engines.gpu_sizes import row_form, row_words

_HELD_ROWS, _HELD_WORDS = 4, 8  # the most that a thread keeps in registers


class Format(NamedTuple):
    """What the kernels are compiled for."""

    size: int  # of all hyperedges, or 0 if rows hold ranges
    id_bytes: int
    counter_bytes: int  # for p and m together. Each half can hold the largest degree.
    held_rows: int  # by each lane of a warp; rows beyond are read when needed
    is_regular: bool
    holds_all_rows: bool  # claimed only if it is regular, so that random instances agree
    is_signed: bool

    @property
    def row_words(self) -> int:
        return row_words(self.size, self.id_bytes)


def format_of(graph: Hypergraph) -> Format:
    is_signed = graph.signs is not None
    size, id_bytes = row_form(graph.only_size, graph.n_vertices, is_signed)
    counter_bytes = 2 * np.min_scalar_type(graph.max_degree).itemsize
    usual_rows = math.ceil(graph.n_incidences / max(graph.n_vertices, 1) / WARP)
    held_rows = max(1, min(usual_rows, _HELD_ROWS, _HELD_WORDS // row_words(size, id_bytes)))
    is_regular = size > 0 and graph.regular_shape is not None
    holds_all_rows = is_regular and held_rows == usual_rows
    return Format(size, id_bytes, counter_bytes, held_rows, is_regular, holds_all_rows, is_signed)


class Wiring(NamedTuple):
    order: Ints  # the vertex that has each new number
    bounds: Ints  # of the classes
    starts: Ints  # of each vertex's rows
    members: Ints  # empty, unless rows hold ranges
    rows: Array  # of 32-bit words


@kernel
def _fill_rows(
    offsets: Ints, members: Ints, negated: Array, starts: Ints, rows: Array, listed: bool
) -> None:
    free, top = starts[:-1].copy(), 1 << 8 * rows.itemsize - 1
    for a in range(offsets.size - 1):
        begin, end = offsets[a], offsets[a + 1]
        if end - begin < 2:
            continue
        for own in range(begin, end):
            row = free[members[own]]
            free[members[own]] += 1
            if listed:
                for place in range(end - begin - 1):
                    slot = begin + place + (begin + place >= own)
                    rows[row, place] = members[slot] + top * (negated[slot] != negated[own])
            else:
                rows[row, 0], rows[row, 1] = begin + top * negated[own], end


def wire(graph: Hypergraph, form: Format) -> Wiring:
    """Hyperedges of fewer than two vertices are left out, since no flip changes them."""
    check_memory("preparing the hypergraph", (4 * form.row_words + 16) * graph.n_incidences)
    order, bounds = independent_classes(graph)
    members = np.argsort(order).astype(np.int32)[graph.members]
    alone = members[graph.offsets[:-1][graph.sizes == 1]]
    starts = offsets_of(graph.degrees[order] - np.bincount(alone, minlength=graph.n_vertices))
    rows = np.zeros((starts[-1], form.row_words), np.uint32)
    negated, entries = signs_of(graph) < 0, rows.view(f"u{form.id_bytes}")
    _fill_rows(graph.offsets, members, negated, starts, entries, form.size > 0)
    members = members[:0].copy() if form.size else members | negated.astype(np.int32) << 31
    return Wiring(order, bounds, starts, members, rows)
