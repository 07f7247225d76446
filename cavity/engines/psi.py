"""The psi of each vertex of an instance, as the fast engines take it."""

from typing import NamedTuple

import numpy as np

from hypergraph import Bias, DegreeBias, Hypergraph, Measure
from hypergraph.bias import minority_table, saturate
from hypergraph.degree_bias import at_degree, psi_by_degree
from hypergraph.instance import offsets_of
from hypergraph.support.types import Floats, Ints


class VertexPsi(NamedTuple):
    """ln psi(p) = log_heads[kind, min(p, P)] + p * log_ratios[kind], by the kind of the vertex."""

    log_heads: Floats
    log_ratios: Floats
    kinds: Ints  # of each vertex; empty if there is only one

    @property
    def last(self) -> int:
        """The P from which every psi is geometric."""
        return self.log_heads.shape[1] - 1

    @property
    def levelled_heads(self) -> Floats:
        """Each less its largest value."""
        return self.log_heads - self.log_heads.max(axis=1, keepdims=True)

    def log_levels(self, n: int) -> float:
        """What levelling takes from ln Z, over all n vertices."""
        levels = self.log_heads.max(axis=1)
        return float(levels[self.kinds].sum() if self.kinds.size else n * levels[0])

    def log_psi(self, max_p: int) -> Floats:
        """[kind, p]"""
        p = np.arange(max_p + 1)
        return self.log_heads[:, p.clip(max=self.last)] + self.log_ratios[:, None] * p

    def mean_log(self, graph: Hypergraph, p_counts: Floats, p_laws: Floats) -> float:
        """The sum over the vertices of the mean of ln psi, from the laws in a `Bethe`."""
        log_psi = self.log_psi(graph.max_degree)
        if not self.kinds.size:
            return float(p_counts @ log_psi[0])
        total, starts = 0.0, offsets_of(graph.degrees + 1)
        for degree in np.unique(graph.degrees):
            vertices, p = np.flatnonzero(graph.degrees == degree), np.arange(degree + 1)
            total += p_laws[starts[vertices, None] + p].sum(0) @ log_psi[self.kinds[vertices[0]], p]
        return float(total)


def one_psi(bias: Bias, max_degree: int) -> VertexPsi:
    log_head, log_ratio = saturate(bias, max(max_degree, 1))
    return VertexPsi(log_head[None], np.array([log_ratio]), np.zeros(0, np.int32))


def psi_on(graph: Hypergraph, measure: Measure) -> VertexPsi:
    assert isinstance(measure, Bias | DegreeBias)
    if isinstance(measure, Bias) or not graph.n_vertices:
        return one_psi(at_degree(measure, 0), graph.max_degree)
    degrees = np.unique(graph.degrees)
    rows = np.column_stack(psi_by_degree(measure, degrees))
    distinct, kind_of = np.unique(rows, axis=0, return_inverse=True)
    kinds = kind_of.ravel()[degrees.searchsorted(graph.degrees)].astype(np.int32)
    return VertexPsi(distinct[:, :-1], distinct[:, -1], kinds if len(distinct) > 1 else kinds[:0])


def log_minorities(measure: Measure) -> Floats:
    """`minority_table`, which is the same at every degree."""
    assert isinstance(measure, Bias | DegreeBias)
    return minority_table(at_degree(measure, 0))
