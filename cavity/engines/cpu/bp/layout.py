"""The hypergraph and the measure, as the kernels read them."""

import math
from typing import NamedTuple

import numpy as np

from cavity.engines.cpu.bp.numbers import PLAIN_SPAN, ROW, empty_table, table_of
from cavity.engines.psi import VertexPsi
from hypergraph import Hypergraph
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.instance import edge_of_slots, group_by_vertex, offsets_of
from hypergraph.support.types import Floats, Ints, Spins

# A row is up to four hyperedges of one size at one vertex. A short one repeats its first.
# FIRST is where the hyperedge's messages begin, and OWN is the vertex's message to it.
SIZE, COUNT, FIRST, OWN, ROW_FIELDS = 0, 1, 2, 2 + ROW, 2 + 2 * ROW
# Above the count itself, COUNT has a bit for each place whose sign is -1: no more is to be loaded.
SIGN_SHIFT = ROW.bit_length()
# The constants. SOFT is 1 at a finite beta, even if u = exp(-beta) rounds to 0. See also `storage`.
ZERO, ONE, SOFT, U, COMMON_RATIO, IDLE_TOTAL = range(6)
# The psi of one kind of vertex. The head goes on from HEAD.
RATIO, INVERSE_RATIO, HEAD = range(3)
# Per row. The message eta-hat is WEIGHT * (IDLE, FORCED / ratio), with IDLE + FORCED = 1.
IDLE, FORCED, WEIGHT, EARLIER, NEW_IDLE, NEW_FORCED, WORK_FIELDS = range(7)


class Network(NamedTuple):
    starts: Ints  # of each vertex in `rows`
    rows: Ints
    clamps: Spins  # 0, or the colour that a vertex must take
    kinds: Ints  # as in `VertexPsi`
    signed: bool


class Weights(NamedTuple):
    """Tables of `numbers`. Up to a factor, psi(p) = head[min(p, P)] * ratio^p."""

    constants: Floats
    psi: Floats  # of one kind of vertex after the other
    last: int  # P
    splits: Floats  # by minority, as `hyperedges.split_sum` reads it; empty if all weigh 1


class Workspace(NamedTuple):
    """Tables of `numbers`, for the vertex that one thread is at."""

    rows: Floats
    prefixes: Floats  # [row, p]: the law of p in the rows before it, chain by chain
    suffix: Floats  # [p]: the mean of `head`, given that p in the rows so far
    terms: Floats  # of `hyperedges.split_sum`


@inline
def count_of(rows: Ints, row: int) -> int:
    return rows[row, COUNT] & (1 << SIGN_SHIFT) - 1


@inline
def psi_start(network: Network, weights: Weights, i: int) -> int:
    """Where the psi of vertex i begins in `weights.psi`."""
    return network.kinds[i] * (HEAD + weights.last + 1) if len(network.kinds) else 0


@hot_kernel
def _mark_signs(signs: Spins, rows: Ints) -> None:
    for row in range(len(rows)):
        for place in range(ROW):
            rows[row, COUNT] |= (signs[rows[row, OWN + place]] < 0) << SIGN_SHIFT + place


@hot_kernel
def redirect(rows: Ints, firsts: Ints) -> None:
    """Each incidence reads the messages from `firsts[its own slot]` on."""
    for row in range(len(rows)):
        for place in range(ROW):
            rows[row, FIRST + place] = firsts[rows[row, OWN + place]]


@hot_kernel
def _fill_rows(
    slots: Ints, edges: Ints, offsets: Ints, degrees: Ints, starts: Ints, rows: Ints
) -> None:
    row, at = -1, 0
    for i in range(degrees.size):
        for a in range(degrees[i]):
            first = offsets[edges[at]]
            size = offsets[edges[at] + 1] - first
            if a == 0 or rows[row, SIZE] != size or rows[row, COUNT] == ROW:
                row += 1
                rows[row, SIZE], rows[row, COUNT] = size, 0
            count = rows[row, COUNT]
            for place in range(count, count + 1 if count else ROW):
                rows[row, FIRST + place], rows[row, OWN + place] = first, slots[at]
            rows[row, COUNT] += 1
            at += 1
        starts[i + 1] = row + 1


def most_rows(graph: Hypergraph) -> int:
    """Each vertex has at most one short row for each size."""
    n_sizes = int(np.count_nonzero(np.bincount(graph.sizes)))
    return min(graph.n_incidences, graph.n_incidences // ROW + graph.n_vertices * n_sizes)


def network_of(graph: Hypergraph, kinds: Ints) -> Network:
    n, edges, members = graph.n_vertices, edge_of_slots(graph), graph.members
    slots = np.arange(members.size, dtype=np.int32)
    if (graph.sizes != graph.sizes[:1]).any():
        slots = np.argsort(graph.sizes[edges], kind="stable").astype(np.int32)
        members, edges = members[slots], edges[slots]
        members.flags.writeable = False  # the type that `group_by_vertex` is compiled for
    by_vertex = offsets_of(graph.degrees)
    slots, edges = (group_by_vertex(members, by_vertex, each) for each in (slots, edges))
    starts, rows = np.zeros(n + 1, np.int64), np.empty((most_rows(graph), ROW_FIELDS), np.uint32)
    _fill_rows(slots, edges, graph.offsets, graph.degrees, starts, rows)
    rows = rows[: starts[-1]]
    if graph.signs is not None:
        _mark_signs(graph.signs, rows)
    return Network(starts, rows, np.zeros(n, np.int8), kinds, graph.signs is not None)


def fits_plain_numbers(psi: VertexPsi) -> bool:
    return bool((np.ptp(psi.log_heads, axis=1) + abs(psi.log_ratios) < PLAIN_SPAN).all())


def split_table(values: Floats, wide: bool) -> Floats:
    """The last of the `values` by minority, and before it what each differs from that by."""
    return table_of(np.append(values[:-1] - values[-1:], values[-1:]), wide)


def weights_of(psi: VertexPsi, log_minorities: Floats, beta: float, wide: bool) -> Weights:
    soft, log_ratio = beta < math.inf, psi.log_ratios[0]
    logs = np.array([0, 0, 0, -beta if soft else 0, log_ratio, 0])
    idle_total = 1 if wide else 1 / (1 + math.exp(log_ratio))
    log_psi = np.column_stack([psi.log_ratios, -psi.log_ratios, psi.levelled_heads]).ravel()
    return Weights(
        table_of(np.array([0, 1, soft, soft, 1, idle_total], float), wide, logs),
        table_of(np.ones(log_psi.size), wide, log_psi),
        psi.last,
        split_table(np.exp(log_minorities), wide),
    )


def new_workspace(weights: Weights, n_rows: int) -> Workspace:
    terms = weights.last + 1
    entries = WORK_FIELDS * n_rows, terms * (n_rows + 1), terms, len(weights.splits)
    return Workspace(*(empty_table(count, weights.psi.ndim == 3) for count in entries))
