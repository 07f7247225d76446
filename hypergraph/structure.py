"""What a hypergraph is made of: sizes, degrees, duplicates and components."""

from dataclasses import dataclass

import numpy as np

from hypergraph.backends.cpu.jit import kernel
from hypergraph.backends.cpu.swaps import edge_keys
from hypergraph.instance import Hypergraph, literal_numbers, offsets_of
from hypergraph.support.types import Array, Ints, Spins

_PROBES = 64
_SMALLEST_RANDOM = 100


@dataclass(frozen=True)
class Summary:
    """The extremes are 0 where there is nothing to take them over."""

    vertices: int
    hyperedges: int
    incidences: int
    min_size: int
    max_size: int
    min_degree: int
    max_degree: int
    regular: bool  # one size and one degree
    isolated_vertices: int
    duplicate_hyperedges: int  # the extra copies
    size_1_hyperedges: int
    empty_hyperedges: int
    components: int  # an isolated vertex is one
    negated_incidences: int = 0


def _literals_up_to_negation(graph: Hypergraph, signs: Spins) -> Ints:
    """With the signs of each hyperedge turned so that its smallest vertex is not negated."""
    numbers, filled = literal_numbers(graph.members, signs), graph.sizes > 0
    smallest = np.minimum.reduceat(numbers, graph.offsets[:-1][filled])
    return numbers ^ np.repeat(smallest & 1, graph.sizes[filled])


def duplicate_edges(graph: Hypergraph) -> Array:
    """For each hyperedge, whether an earlier one has its vertices, and its signs or their flip."""
    keys = edge_keys(graph.offsets, members := graph.members)
    if np.diff(np.sort(keys)).all():  # the usual case, and far quicker to see
        return np.zeros(graph.n_edges, bool)
    if graph.signs is not None:
        keys = edge_keys(graph.offsets, members := _literals_up_to_negation(graph, graph.signs))
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    copies = first[group] != np.arange(graph.n_edges)

    def vertices(a: int) -> set[int]:
        return set(members[graph.offsets[a] : graph.offsets[a + 1]].tolist())

    for a in np.flatnonzero(copies).tolist():  # equal keys are only almost a proof
        copies[a] = vertices(a) == vertices(first[group[a]])
    return copies


def keep_edges(graph: Hypergraph, kept: Array) -> Hypergraph:
    slots, offsets = np.repeat(kept, graph.sizes), offsets_of(graph.sizes[kept])
    signs = None if graph.signs is None else graph.signs[slots]
    return Hypergraph(graph.n_vertices, offsets, graph.members[slots], graph.labels, signs)


@kernel
def component_labels(offsets: Ints, members: Ints, n_vertices: int) -> Ints:
    """For each vertex, the smallest one of its component. Unlike scipy, it copies no incidence."""
    parents = np.arange(n_vertices).astype(np.int32)
    for a in range(offsets.size - 1):
        joined = -1
        for slot in range(offsets[a], offsets[a + 1]):
            root = int(members[slot])
            while parents[root] != root:
                parents[root] = parents[parents[root]]
                root = int(parents[root])
            if joined >= 0:
                parents[max(root, joined)] = min(root, joined)
            joined = root if joined < 0 else min(root, joined)
    for i in range(n_vertices):
        parents[i] = parents[parents[i]]
    return parents


def summarise(graph: Hypergraph) -> Summary:
    """Count the vertices, hyperedges, duplicates and components of `graph`."""
    sizes, degrees = (
        part if part.size else np.zeros(1, int) for part in (graph.sizes, graph.degrees)
    )
    return Summary(
        vertices=graph.n_vertices,
        hyperedges=graph.n_edges,
        incidences=graph.n_incidences,
        min_size=int(sizes.min()),
        max_size=int(sizes.max()),
        min_degree=int(degrees.min()),
        max_degree=int(degrees.max()),
        regular=graph.regular_shape is not None,
        isolated_vertices=int(np.sum(graph.degrees == 0)),
        duplicate_hyperedges=int(duplicate_edges(graph).sum()),
        size_1_hyperedges=int(np.sum(graph.sizes == 1)),
        empty_hyperedges=int(np.sum(graph.sizes == 0)),
        components=np.unique(component_labels(graph.offsets, graph.members, graph.n_vertices)).size,
        negated_incidences=0 if graph.signs is None else int(np.sum(graph.signs < 0)),
    )


def _shared_neighbours(graph: Hypergraph, k: int) -> float:
    """The pairs of hyperedges at a vertex that share another one, averaged over a few vertices."""
    probes = np.unique(np.linspace(0, graph.n_vertices - 1, _PROBES).astype(int))
    slots = np.flatnonzero(np.isin(graph.members, probes, kind="table"))
    owners, around = graph.members[slots, None], graph.members.reshape(-1, k)[slots // k]
    met = (owners.astype(np.int64) * graph.n_vertices + around)[around != owners]
    counts = np.unique(met, return_counts=True)[1]
    return float(counts @ (counts - 1)) / 2 / probes.size


def looks_random_regular(graph: Hypergraph) -> bool:
    """Regular, simple, not tiny, and with no more short loops than the random ensemble has."""
    if not (shape := graph.regular_shape) or graph.n_vertices < _SMALLEST_RANDOM:
        return False
    k, l = shape
    expected = (k - 1) ** 2 * l * (l + 1) / 2 / graph.n_vertices
    return _shared_neighbours(graph, k) < 1.3 * expected + 0.5 and not duplicate_edges(graph).any()
