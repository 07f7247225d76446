"""Classes of vertices that share no hyperedge, and so can be updated side by side."""

import numpy as np

from hypergraph.backends.cpu.jit import kernel
from hypergraph.instance import Hypergraph, edges_by_vertex, offsets_of
from hypergraph.support.types import Ints

_WORD = 64


@kernel
def _first_fit(starts: Ints, edges: Ints, n_edges: int) -> Ints:
    """Each vertex in turn takes the lowest class that none of its hyperedges holds yet.

    A round gives out as many classes as a word has bits, and a hyperedge keeps those that it holds.
    """
    classes, held = np.empty(starts.size - 1, np.int32), np.empty(n_edges, np.uint64)
    waiting, lowest = np.arange(classes.size), 0
    while waiting.size:
        for i in waiting:
            for a in edges[starts[i] : starts[i + 1]]:
                held[a] = 0
        left = 0
        for i in waiting:
            barred, bit = np.uint64(0), 0
            for a in edges[starts[i] : starts[i + 1]]:
                barred |= held[a]
            while bit < _WORD and barred >> np.uint64(bit) & np.uint64(1):
                bit += 1
            if bit == _WORD:
                waiting[left] = i
                left += 1
                continue
            classes[i] = lowest + bit
            for a in edges[starts[i] : starts[i + 1]]:
                held[a] |= np.uint64(1) << np.uint64(bit)
        waiting, lowest = waiting[:left], lowest + _WORD
    return classes


def independent_classes(graph: Hypergraph) -> tuple[Ints, Ints]:
    """(order, bounds): class c is `order[bounds[c] : bounds[c + 1]]`, in increasing order."""
    classes = _first_fit(*edges_by_vertex(graph), graph.n_edges)
    return np.argsort(classes, kind="stable").astype(np.int32), offsets_of(np.bincount(classes))
