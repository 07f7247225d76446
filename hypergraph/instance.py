"""The immutable hypergraph."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hypergraph._arguments import (
    check_offsets,
    checked_labels,
    checked_signs,
    expecting,
    refuse_missing,
    rows_of,
    whole_numbers,
)
from hypergraph.backends.cpu.jit import kernel
from hypergraph.roles import forces, is_monochromatic
from hypergraph.support.checks import InputError, check_count, check_memory
from hypergraph.support.types import Array, Ints, Spins

MAX_COUNT = 2**31 - 2**10  # vertices, hyperedges and incidences are indexed in 32 bits
_MANY_VERTICES = 10**7  # fewer always fit in memory


@kernel
def _first_occurrences(offsets: Ints, members: Ints, n_vertices: int) -> Array:
    """For each incidence, whether its vertex appears in its hyperedge for the first time."""
    last_seen = np.full(n_vertices, -1, np.int32)
    first = np.empty(members.size, np.bool_)
    for a in range(offsets.size - 1):
        for slot in range(offsets[a], offsets[a + 1]):
            first[slot] = last_seen[members[slot]] != a
            last_seen[members[slot]] = a
    return first


@kernel
def _count_members(members: Ints, n_vertices: int) -> Ints:
    counts = np.zeros(n_vertices, np.int32)
    for vertex in members:
        counts[vertex] += 1
    return counts


@kernel
def group_by_vertex(members: Ints, vertex_offsets: Ints, values: Ints) -> Ints:
    """Reorder one value per incidence from hyperedge order to vertex order."""
    free = vertex_offsets[:-1].copy()
    grouped = np.empty_like(values)
    for slot in range(members.size):
        grouped[free[members[slot]]] = values[slot]
        free[members[slot]] += 1
    return grouped


@kernel
def _count_up(offsets: Ints, members: Ints, signs: Spins | None, spins: Spins) -> Ints:
    """Its indices are unsigned, which spares each a test for a negative one."""
    counts = np.empty(offsets.size - 1, np.int32)
    for a in range(counts.size):
        count = 0
        for slot in range(np.uint32(offsets[a]), np.uint32(offsets[a + 1])):
            spin = spins[np.uint32(members[slot])]
            count += spin > 0 if signs is None else spin == signs[slot]
        counts[a] = count
    return counts


def offsets_of(sizes: ArrayLike) -> Ints:
    return np.concatenate(([0], np.cumsum(sizes, dtype=np.int64)))


def distinct_members(offsets: Ints, members: Ints, n_vertices: int) -> tuple[Ints, Ints]:
    """The same hyperedges, each holding a vertex only once."""
    first = _first_occurrences(offsets, members, n_vertices)
    return (offsets, members) if first.all() else (offsets_of(first)[offsets], members[first])


def literal_numbers(members: Ints, signs: Spins) -> Ints:
    """2 i for the vertex i, and 2 i + 1 for its negation."""
    return 2 * members.astype(np.int64) + (signs < 0)


class Distinct(NamedTuple):
    """Hyperedges that hold each vertex once. Those that held one with both signs are `opposed`."""

    offsets: Ints
    members: Ints
    signs: Spins | None
    opposed: Array


def distinct_literals(
    offsets: Ints, members: Ints, signs: Spins | None, n_vertices: int
) -> Distinct:
    first, opposed = (
        _first_occurrences(offsets, members, n_vertices),
        np.zeros(offsets.size - 1, bool),
    )
    if first.all():
        return Distinct(offsets, members, signs, opposed)
    kept = offsets_of(first)[offsets]
    if signs is not None:
        apart = distinct_members(offsets, literal_numbers(members, signs), 2 * n_vertices)[0]
        signs, opposed = signs[first], np.diff(apart) > np.diff(kept)
    return Distinct(kept, members[first], signs, opposed)


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Hypergraph:
    """`n_vertices` vertices, 0 .. N-1, and hyperedges of any sizes, in read-only arrays.

    Hyperedge a is `members[offsets[a] : offsets[a + 1]]`. Hyperedges may repeat; a vertex
    appears at most once in each. `labels` name the vertices in files, and default to 1 .. N.

    With `signs`, 1 or -1 for each entry of `members`, it is an instance of NAE-SAT: a hyperedge
    sees the literal, sign times colour, in the place of the colour. It is None if all are 1.
    """

    n_vertices: int
    offsets: Ints
    members: Ints
    labels: Sequence[Hashable]
    signs: Spins | None

    def __init__(
        self,
        n_vertices: int,
        offsets: ArrayLike,
        members: ArrayLike,
        labels: Iterable[Hashable] | None = None,
        signs: ArrayLike | None = None,
    ) -> None:
        n = check_count("the number of vertices", n_vertices, 0, MAX_COUNT)
        if n > _MANY_VERTICES:
            check_memory(f"a hypergraph of {n} vertices", 16 * n)
        starts, vertices = whole_numbers("offsets", offsets), whole_numbers("vertices", members)
        check_count("the number of incidences", vertices.size, 0, MAX_COUNT)
        check_count("the number of offsets", starts.size, 0, MAX_COUNT)
        check_offsets(starts := starts.astype(np.int64), vertices.size)
        if vertices.size and not 0 <= vertices.min() <= vertices.max() < n:
            outside = vertices[(vertices < 0) | (vertices >= n)][0]
            raise InputError(f"vertex {outside} is outside 0..{n - 1}")
        vertices = _frozen(vertices.astype(np.int32))
        first = _first_occurrences(_frozen(starts), vertices, n)
        if not first.all():
            slot = first.argmin()
            edge = np.searchsorted(starts, slot, side="right") - 1
            raise InputError(f"hyperedge {edge} holds vertex {vertices[slot]} twice")
        names, own = checked_labels(labels, n), checked_signs(signs, vertices.size)
        vars(self).update(n_vertices=n, offsets=starts, members=vertices, labels=names)
        vars(self).update(signs=None if own is None else _frozen(own))

    @classmethod
    def from_edges(
        cls, edges: Iterable[Iterable[int]] | Ints, n_vertices: int | None = None
    ) -> Hypergraph:
        """From `edges` over the vertices 0 .. N-1. `n_vertices` defaults to the largest plus 1."""
        if isinstance(edges, np.ndarray) and edges.ndim == 2:
            offsets = np.arange(len(edges) + 1) * edges.shape[1]
            members = whole_numbers("vertices", np.asarray(edges).ravel())
        else:
            rows = rows_of(edges)
            offsets = offsets_of([len(row) for row in rows])
            members = whole_numbers("vertices", list(chain.from_iterable(rows)))
        if n_vertices is None:
            n_vertices = max(int(members.max()), 0) + 1 if members.size else 0
        return cls(n_vertices, offsets, members)

    @classmethod
    def from_labelled(
        cls, edges: Iterable[Iterable[Hashable]], vertices: Iterable[Hashable] = ()
    ) -> Hypergraph:
        """From `edges` over any labels, numbered as they first appear, `vertices` first."""
        rows = rows_of(edges)
        with expecting("edges and vertices must hold hashable labels, such as numbers or strings"):
            labels = dict.fromkeys(chain(vertices, chain.from_iterable(rows)))
        refuse_missing(labels)
        number = {label: index for index, label in enumerate(labels)}
        members = np.fromiter(map(number.__getitem__, chain.from_iterable(rows)), np.int32)
        return cls(len(number), offsets_of([len(row) for row in rows]), members, number)

    def with_signs(self, signs: ArrayLike | None) -> Hypergraph:
        """The same hyperedges with these `signs`, one for each entry of `members`, or with none."""
        return Hypergraph(self.n_vertices, self.offsets, self.members, self.labels, signs)

    @property
    def n_edges(self) -> int:
        return self.offsets.size - 1

    @property
    def n_incidences(self) -> int:
        return self.members.size

    @cached_property
    def sizes(self) -> Ints:
        return _frozen(np.diff(self.offsets).astype(np.int32))

    @cached_property
    def degrees(self) -> Ints:
        return _frozen(_count_members(self.members, self.n_vertices))

    @property
    def max_degree(self) -> int:
        return int(self.degrees.max(initial=0))

    @property
    def regular_shape(self) -> tuple[int, int] | None:
        """(k, l) if every hyperedge has k vertices and every vertex the degree l + 1."""
        if not self.n_incidences or np.ptp(self.sizes) or np.ptp(self.degrees):
            return None
        return int(self.sizes[0]), int(self.degrees[0]) - 1

    @property
    def only_size(self) -> int | None:
        """k, if all hyperedges of two or more vertices have that size."""
        sizes = self.sizes[self.sizes > 1]
        return int(sizes[0]) if sizes.size and not np.ptp(sizes) else None

    def edges(self) -> Iterator[tuple[int, ...]]:
        """Each hyperedge as a tuple of vertex numbers."""
        members = self.members.tolist()
        return (tuple(members[start:stop]) for start, stop in pairwise(self.offsets.tolist()))

    def labelled_edges(self) -> list[list[Hashable]]:
        """Each hyperedge as a list of labels: the inverse of `from_labelled`."""
        return [[self.labels[vertex] for vertex in edge] for edge in self.edges()]

    def monochromatic(self, colouring: ArrayLike) -> Ints:
        """The numbers of the hyperedges that a `colouring` (1 or -1 per vertex) violates."""
        up = _count_up(self.offsets, self.members, self.signs, as_spins(self, colouring))
        return np.flatnonzero(is_monochromatic(up, self.sizes))

    def count_violated(self, colouring: ArrayLike) -> int:
        """The energy of a `colouring`, in hyperedges. It is proper if this is 0."""
        return self.monochromatic(colouring).size

    def forcing_counts(self, colouring: ArrayLike) -> Ints:
        """p for each vertex of a `colouring`: the hyperedges that force it."""
        forced = self.members[forced_slots(self, colouring)]
        return np.bincount(forced, minlength=self.n_vertices).astype(np.int32)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Hypergraph)
            and np.array_equal(self.offsets, other.offsets)
            and np.array_equal(self.members, other.members)
            and np.array_equal(signs_of(self), signs_of(other))
            and (self.labels == other.labels or tuple(self.labels) == tuple(other.labels))
        )

    def __hash__(self) -> int:
        return hash((self.n_vertices, self.n_edges, self.members[:64].tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        unsigned = self.n_vertices, self.offsets, self.members, self.labels
        return Hypergraph, unsigned if self.signs is None else (*unsigned, self.signs)

    def __repr__(self) -> str:
        kind = "hyperedges" if self.signs is None else "signed hyperedges"
        return f"<Hypergraph of {self.n_vertices} vertices and {self.n_edges} {kind}>"


def check_hypergraph(graph: object) -> Hypergraph:
    if not isinstance(graph, Hypergraph):
        raise InputError(
            f"expected a Hypergraph, got {type(graph).__name__}; "
            "make one with Hypergraph.from_edges or read_hypergraph"
        )
    return graph


def edge_of_slots(graph: Hypergraph) -> Ints:
    """The hyperedge of each incidence, in the order of `members`."""
    return np.repeat(np.arange(graph.n_edges, dtype=np.int32), graph.sizes)


def signs_of(graph: Hypergraph) -> Spins:
    """The sign of each incidence, read-only, also where all are 1."""
    return np.broadcast_to(np.int8(1), graph.n_incidences) if graph.signs is None else graph.signs


def signed_labels(graph: Hypergraph, edge: int) -> list[str]:
    """The labels in a hyperedge, with a minus sign before those that it negates."""
    slots = slice(*graph.offsets[edge : edge + 2])
    pairs = zip(graph.members[slots], signs_of(graph)[slots], strict=True)
    return [f"{'-' * int(sign < 0)}{graph.labels[vertex]}" for vertex, sign in pairs]


def literals(graph: Hypergraph, spins: Spins) -> Spins:
    """For each incidence, the colour that the hyperedge sees."""
    colours = spins[graph.members]
    return colours if graph.signs is None else colours * graph.signs


def forced_slots(graph: Hypergraph, colouring: ArrayLike) -> Array:
    """For each incidence, whether the hyperedge forces the vertex."""
    spins, sizes = as_spins(graph, colouring), graph.sizes
    up = _count_up(graph.offsets, graph.members, graph.signs, spins)
    forced_up, forced_down = (np.repeat(forces(role, sizes), sizes) for role in (up, sizes - up))
    return np.where(literals(graph, spins) > 0, forced_up, forced_down)


def edges_by_vertex(graph: Hypergraph) -> tuple[Ints, Ints]:
    """(starts, edges): vertex i is in the hyperedges `edges[starts[i] : starts[i + 1]]`."""
    starts = offsets_of(graph.degrees)
    return starts, group_by_vertex(graph.members, starts, edge_of_slots(graph))


def as_spins(graph: Hypergraph, colouring: ArrayLike) -> Spins:
    """A checked int8 copy of a colouring."""
    n = check_hypergraph(graph).n_vertices
    with expecting("a colouring is a flat sequence of 1 and -1"):
        values = np.asarray(colouring)
        if values.shape != (n,):
            raise InputError(f"the colouring has shape {values.shape}, but there are {n} vertices")
        if not ((values == 1) | (values == -1)).all():
            raise InputError("a colouring holds only 1 and -1")
        return values.astype(np.int8)
