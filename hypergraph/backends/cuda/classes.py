"""Classes of vertices that share no hyperedge, and so can be updated side by side."""

import numpy as np

from hypergraph.backends.cpu.jit import kernel
from hypergraph.instance import Hypergraph, edges_by_vertex, offsets_of
from hypergraph.support.types import Ints


@kernel
def _first_fit(offsets: Ints, members: Ints, starts: Ints, edges: Ints) -> Ints:
    n = starts.size - 1
    classes = np.full(n, n, np.int32)  # n stands for none yet
    barred_for = np.full(n + 1, -1, np.int32)
    for i in range(n):
        for a in edges[starts[i] : starts[i + 1]]:
            for slot in range(offsets[a], offsets[a + 1]):
                barred_for[classes[members[slot]]] = i
        chosen = 0
        while barred_for[chosen] == i:
            chosen += 1
        classes[i] = chosen
    return classes


def independent_classes(graph: Hypergraph) -> tuple[Ints, Ints]:
    """(order, bounds): class c is `order[bounds[c] : bounds[c + 1]]`, in increasing order."""
    classes = _first_fit(graph.offsets, graph.members, *edges_by_vertex(graph))
    return np.argsort(classes, kind="stable").astype(np.int32), offsets_of(np.bincount(classes))
