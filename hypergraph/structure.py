"""What a hypergraph is made of: sizes, degrees, duplicates and components."""

from dataclasses import dataclass

import numpy as np

from hypergraph._swaps import edge_keys
from hypergraph._types import Array
from hypergraph.instance import Hypergraph, edge_of_slots, offsets_of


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


def duplicate_edges(graph: Hypergraph) -> Array:
    """For each hyperedge, whether an earlier one has the same vertices."""
    _, first, group = np.unique(
        edge_keys(graph.offsets, graph.members), return_index=True, return_inverse=True
    )
    copies = first[group] != np.arange(graph.n_edges)

    def vertices(a: int) -> set[int]:
        return set(graph.members[graph.offsets[a] : graph.offsets[a + 1]].tolist())

    for a in np.flatnonzero(copies):  # equal keys are only almost a proof
        copies[a] = vertices(a) == vertices(first[group[a]])
    return copies


def keep_edges(graph: Hypergraph, kept: Array) -> Hypergraph:
    members = graph.members[np.repeat(kept, graph.sizes)]
    return Hypergraph(graph.n_vertices, offsets_of(graph.sizes[kept]), members, graph.labels)


def _count_components(graph: Hypergraph) -> int:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    anchors = graph.members[graph.offsets[edge_of_slots(graph)]]
    shape = graph.n_vertices, graph.n_vertices
    links = coo_array((np.ones(anchors.size, bool), (anchors, graph.members)), shape=shape)
    return int(connected_components(links, directed=False)[0])


def summarise(graph: Hypergraph) -> Summary:
    sizes, degrees = (part if part.size else np.zeros(1, int) for part in (graph.sizes, graph.degrees))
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
        components=_count_components(graph),
    )


def shared_pairs_per_edge(graph: Hypergraph) -> float:
    """Pairs of hyperedges that share two vertices, per hyperedge, estimated at a few vertices."""
    edges = edge_of_slots(graph)
    probes = np.unique(np.linspace(0, graph.n_vertices - 1, 24).astype(int))
    at_probe = np.flatnonzero(np.isin(graph.members, probes, kind="table"))
    total = 0.0
    for vertex in probes:
        around = edges[at_probe[graph.members[at_probe] == vertex]]
        others = [graph.members[graph.offsets[a] : graph.offsets[a + 1]] for a in around]
        met = np.concatenate([[vertex], *others])
        counts = np.unique(met[met != vertex], return_counts=True)[1]
        total += float(counts @ (counts - 1)) / 2
    return total / probes.size * graph.n_vertices / 2 / max(graph.n_edges, 1)
