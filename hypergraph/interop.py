"""To and from networkx and scipy. Both are imported only when they are needed."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from hypergraph._arguments import check_offsets, expecting
from hypergraph.instance import MAX_COUNT, Hypergraph, check_hypergraph, signs_of
from hypergraph.support.checks import InputError, check_count, check_memory


def to_networkx(graph: Hypergraph) -> Any:
    """The incidence `graph`. Vertices keep their labels and have the attribute `bipartite` = 0.

    Hyperedge a is the node ("hyperedge", a), with `bipartite` = 1. With signs, each link has a
    `sign`, and the graph has the attribute `nae`.
    """
    import networkx as nx

    nodes = [("hyperedge", a) for a in range(check_hypergraph(graph).n_edges)]
    if not set(graph.labels).isdisjoint(nodes):
        raise InputError("a vertex is labelled like a hyperedge node, ('hyperedge', a)")
    incidence = nx.Graph()
    incidence.add_nodes_from(graph.labels, bipartite=0)
    incidence.add_nodes_from(nodes, bipartite=1)
    edges = zip(nodes, graph.labelled_edges(), strict=True)
    links = ((node, label) for node, edge in edges for label in edge)
    if graph.signs is None:
        incidence.add_edges_from(links)
    else:
        incidence.graph["nae"] = True
        signed = zip(links, graph.signs.tolist(), strict=True)
        incidence.add_edges_from((*link, {"sign": sign}) for link, sign in signed)
    return incidence


def from_networkx(
    incidence: Any, vertices: Iterable[Hashable] | None = None, *, nae: bool = False
) -> Hypergraph:
    """From a bipartite `incidence` graph. `vertices` names one side, by default `bipartite` = 0.

    With `nae`, as an argument or an attribute of the graph, a link's `sign` of -1 negates a vertex.
    For an ordinary graph, whose edges are the constraints, use `Hypergraph.from_labelled`.
    """
    import networkx as nx

    if not isinstance(incidence, nx.Graph):
        raise InputError(f"expected a networkx graph, got {type(incidence).__name__}")
    if incidence.is_directed():
        raise InputError("the graph is directed; pass graph.to_undirected() to drop the directions")
    if vertices is None:
        sides = dict(incidence.nodes(data="bipartite"))
        if unmarked := [node for node, side in sides.items() if side not in (0, 1)]:
            raise InputError(
                f"node {unmarked[0]!r} has no attribute 'bipartite' of 0 or 1; give `vertices`, or "
                "for an ordinary graph use Hypergraph.from_labelled(graph.edges(), graph.nodes)"
            )
        vertices = [node for node, side in sides.items() if side == 0]
    with expecting("vertices must be a sequence of the graph's nodes"):
        chosen = dict.fromkeys(vertices)
    if absent := [label for label in chosen if label not in incidence]:
        raise InputError(f"the graph has no node {absent[0]!r}")
    for first, second in incidence.edges():
        if (first in chosen) == (second in chosen):
            raise InputError(f"the link between {first!r} and {second!r} stays on one side")
    edges = [incidence[node] for node in incidence if node not in chosen]
    graph = Hypergraph.from_labelled(edges, chosen)
    if not (nae or incidence.graph.get("nae")):
        return graph
    if incidence.is_multigraph():
        raise InputError("a multigraph's links may disagree in their signs; pass a plain Graph")
    return graph.with_signs([link.get("sign", 1) for edge in edges for link in edge.values()])


def to_incidence_matrix(graph: Hypergraph) -> Any:
    """The `graph` as a scipy sparse array of 0 and 1: a row per vertex, a column per hyperedge.

    A negated vertex has the entry -1.
    """
    from scipy.sparse import csc_array

    check_hypergraph(graph)
    entries = signs_of(graph).astype(np.int32), graph.members, graph.offsets
    return csc_array(entries, shape=(graph.n_vertices, graph.n_edges), copy=True)


def _checked_matrix(matrix: Any) -> Any:
    from scipy.sparse import issparse

    if not issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.ndim != 2:
        raise InputError("an incidence matrix has two dimensions")
    longer_side = check_count("a side of the matrix", max(matrix.shape), 0, MAX_COUNT)
    check_memory("the matrix", 32 * longer_side)
    # scipy's compiled conversions trust the indices, which it does not check by itself.
    if hasattr(matrix, "check_format"):
        (matrix := matrix.copy()).check_format(full_check=False)
        check_offsets(matrix.indptr, matrix.indices.size)
        matrix.check_format(full_check=True)
    elif issparse(matrix):
        matrix = matrix.tocoo(copy=True)
    return matrix


def from_incidence_matrix(
    matrix: Any, labels: Iterable[Hashable] | None = None, *, nae: bool = False
) -> Hypergraph:
    """From a sparse or dense `matrix` of 0 and 1: a row per vertex, a column per hyperedge.

    `labels` name the rows. With `nae`, an entry -1 negates its vertex.
    """
    from scipy.sparse import coo_array, csc_array

    with expecting("an incidence matrix is a rectangular table of 0 and 1"):
        matrix = _checked_matrix(matrix)
        given = np.count_nonzero(coo_array(matrix).data) if nae else None
        columns = csc_array(matrix)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    if given not in (None, columns.nnz):  # 1 and -1 would cancel
        raise InputError("the matrix stores an entry twice; a hyperedge holds a vertex once")
    signs = columns.data if nae else None
    if not nae and (odd := columns.data[columns.data != 1]).size:
        advice = "nae=True for signs, or " * bool(odd[0] == -1)
        raise InputError(
            f"an incidence matrix holds 0 and 1, not {odd[0]}; pass {advice}`matrix != 0`"
        )
    return Hypergraph(columns.shape[0], columns.indptr, columns.indices, labels, signs)
