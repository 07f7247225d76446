"""Reduces a hypergraph to a core that has a proper bicolouring if and only if it has one.

Three rules are applied until none changes anything:

- Pairs force opposite colours, so the vertices that they join shrink to one for each colour.
  With signs they shrink to a single one, and only a pair of equal signs counts in an odd cycle.
- Of equal hyperedges, one is kept.
- A hyperedge with a vertex of degree 1 is dropped, since that vertex can always satisfy it.

The core does not keep the measure. It serves the search for one solution.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hypergraph.backends.cpu.jit import kernel
from hypergraph.instance import (
    Hypergraph,
    distinct_literals,
    edge_of_slots,
    edges_by_vertex,
    signs_of,
)
from hypergraph.structure import component_labels, duplicate_edges, keep_edges
from hypergraph.support.types import Array, Ints, Spins

_MOST_ROUNDS = 30  # a round costs a pass over the hypergraph, and may gain as little as one pair
_LEAST_SHARE = 0.02  # of the core's incidences, for a component to be a part of its own

_Undo = Callable[[Spins], None]


@dataclass(frozen=True)
class Reduction:
    """`core` has the vertices of the hypergraph, many of them isolated.

    `obstruction` says why no proper bicolouring exists, if the rules have shown that.
    """

    core: Hypergraph
    obstruction: str | None
    steps: list[_Undo]

    def lifted(self, colouring: Spins) -> Spins:
        """A colouring of the hypergraph, which is proper if that of the core is."""
        colouring = colouring.copy()
        for undo in reversed(self.steps):
            undo(colouring)
        return colouring


def _too_small(graph: Hypergraph) -> str | None:
    if not (small := np.flatnonzero(graph.sizes < 2)).size:
        return None
    a = int(small[0])
    content = "is empty"
    if graph.sizes[a]:
        content = f"holds only vertex {graph.labels[graph.members[graph.offsets[a]]]!r}"
    return (
        f"hyperedge {a + 1} has size {graph.sizes[a]} and {content} "
        f"({small.size} such hyperedges; --drop-small leaves them out)"
    )


def _copy_colours(leaders: Ints, turns: Spins | int, colouring: Spins) -> None:
    colouring[:] = turns * colouring[leaders]


def _colour_classes(graph: Hypergraph, in_pair: Array) -> Ints:
    """Rows of labels for the colour of each vertex, and for its opposite. Equal ones are equal."""
    n, negated = graph.n_vertices, signs_of(graph)[in_pair] < 0
    # Node i stands for the colour of vertex i, and node n + i for its opposite.
    pairs = (graph.members[in_pair] + n * negated).reshape(-1, 2)
    across = np.array([0, n])
    links = np.concatenate([pairs + across, pairs + across[::-1]]) % (2 * n)
    return component_labels(np.arange(len(links) + 1) * 2, links.ravel(), 2 * n).reshape(2, n)


def _settled_by_rivals(merged: Hypergraph, rivals: Ints) -> Array:
    """The larger hyperedges that hold both ends of a pair."""
    edges = edge_of_slots(merged).astype(np.int64)
    rows = edges * 2 * merged.n_vertices
    opposed = np.isin(rows + rivals[merged.members], rows + merged.members)
    return (np.bincount(edges[opposed], minlength=merged.n_edges) > 0) & (merged.sizes > 2)


def _contract(graph: Hypergraph, steps: list[_Undo]) -> Hypergraph | str:
    """Joins the vertices that pairs give one colour. Returns the obstruction, if it meets one."""
    if not (in_pair := np.repeat(graph.sizes == 2, graph.sizes)).any():
        return graph
    leaders, rivals = _colour_classes(graph, in_pair)
    if (odd := np.flatnonzero(leaders == rivals)).size:
        derived = ", some left over from larger ones," if steps else ""
        vertex, cycle = graph.labels[odd[0]], "an odd cycle"
        cycle += ", counting those whose two signs are equal" * (graph.signs is not None)
        return f"the hyperedges of size 2{derived} that join vertex {vertex!r} form {cycle}"
    turns: Spins | int = 1
    if (signs := graph.signs) is not None:  # a sign can say that a vertex has the opposite colour
        turns = np.where(leaders < rivals, 1, -1).astype(np.int8)
        leaders, signs = np.minimum(leaders, rivals), signs * turns[graph.members]
    n, members = graph.n_vertices, leaders[graph.members]
    offsets, members, signs, settled = distinct_literals(graph.offsets, members, signs, n)
    merged = Hypergraph(n, offsets, members, graph.labels, signs)
    if (lone := np.flatnonzero((merged.sizes < 2) & ~settled)).size:
        vertex = graph.labels[members[offsets[lone[0]]]]
        return f"hyperedges of size 2 give a whole hyperedge the colour of vertex {vertex!r}"
    steps.append(partial(_copy_colours, leaders, turns))
    return keep_edges(merged, ~(_settled_by_rivals(merged, rivals) if signs is None else settled))


@kernel
def _leaves(offsets: Ints, members: Ints, starts: Ints, edges: Ints) -> Ints:
    """Rows (hyperedge, the slot of its vertex of degree 1, another slot), in order of removal."""
    degrees, dropped = np.diff(starts), np.zeros(offsets.size - 1, np.bool_)
    waiting = [np.int64(i) for i in range(degrees.size) if degrees[i] == 1]
    rows, count = np.empty((min(dropped.size, degrees.size), 3), np.int64), 0
    while waiting:
        i = waiting.pop()
        for a in edges[starts[i] : starts[i + 1]]:
            if dropped[a]:
                continue
            dropped[a], rows[count, 0] = True, a
            for slot in range(offsets[a], offsets[a + 1]):
                j = members[slot]
                degrees[j] -= 1
                rows[count, 1 if j == i else 2] = slot
                if degrees[j] == 1:
                    waiting.append(np.int64(j))
            count += 1
    return rows[:count]


@kernel
def _oppose(pairs: Ints, signs: Spins, colouring: Spins) -> None:
    for row in range(len(pairs) - 1, -1, -1):
        colouring[pairs[row, 0]] = -signs[row, 0] * signs[row, 1] * colouring[pairs[row, 1]]


def _peel(graph: Hypergraph, steps: list[_Undo]) -> Hypergraph:
    if not (graph.degrees == 1).any():
        return graph
    rows = _leaves(graph.offsets, graph.members, *edges_by_vertex(graph))
    steps.append(partial(_oppose, graph.members[rows[:, 1:]], signs_of(graph)[rows[:, 1:]]))
    return keep_edges(graph, np.bincount(rows[:, 0], minlength=graph.n_edges) == 0)


def reduce(graph: Hypergraph) -> Reduction:
    if small := _too_small(graph):
        return Reduction(graph, small, [])
    core, steps = graph, list[_Undo]()
    for _ in range(_MOST_ROUNDS):
        before, contracted = core.n_incidences, _contract(core, steps)
        if isinstance(contracted, str):
            return Reduction(graph, contracted, [])
        copies = duplicate_edges(contracted)
        core = _peel(keep_edges(contracted, ~copies) if copies.any() else contracted, steps)
        if core.n_incidences == before:
            break
    return Reduction(core, None, steps)


def obstruction(graph: Hypergraph) -> str | None:
    """Why no proper bicolouring exists, if hyperedges of two or fewer vertices show it."""
    reason = reduce(graph).obstruction if (graph.sizes <= 2).any() else None
    return reason and f"no proper bicolouring exists: {reason}"


def parts_of(core: Hypergraph) -> list[tuple[Ints, Hypergraph]]:
    """Each large component with its vertices, and the small ones together; the smallest first."""
    labels = component_labels(core.offsets, core.members, core.n_vertices)
    weights = np.bincount(labels, core.degrees)
    labels[weights[labels] < _LEAST_SHARE * core.n_incidences] = -1
    parts = []
    for label in np.unique(labels[core.degrees > 0]):
        inside = (labels == label) & (core.degrees > 0)
        if inside.all():
            return [(np.arange(core.n_vertices), core)]
        kept = inside[core.members[core.offsets[:-1]]]
        own = keep_edges(core, kept)
        members = (np.cumsum(inside) - 1)[own.members]
        part = Hypergraph(int(inside.sum()), own.offsets, members, signs=own.signs)
        parts.append((np.flatnonzero(inside), part))
    return sorted(parts, key=lambda part: part[1].n_incidences)
