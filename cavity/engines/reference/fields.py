"""BP under external fields, one vertex at a time, by the equations as they stand."""

import numpy as np

from cavity.equations import all_but_one, f, g, normalised, through_signs, vertex_terms
from cavity.factors import Factors
from hypergraph import Hypergraph, Measure
from hypergraph.backends import ReferenceEngine
from hypergraph.instance import edge_of_slots, signs_of
from hypergraph.support.types import Array, Floats

_LEAST = 1e-30  # of a normalised message, so that no colour is ever ruled out


class PlainFields(ReferenceEngine):
    """See `protocols.Fields`."""

    def __init__(self, graph: Hypergraph, measure: Measure, beta: float) -> None:
        self.graph, self.factors = graph, Factors(measure, graph.sizes.tolist(), beta)
        self.eta = np.ones((graph.n_incidences, 2, self.factors.n_w), np.longdouble)
        self.slots = np.split(np.argsort(graph.members, kind="stable"), np.cumsum(graph.degrees))
        self.edge_of, self.signs = edge_of_slots(graph), signs_of(graph)

    def reset(self) -> None:
        self.eta[:] = 1

    def _hat(self, slot: int) -> Floats:
        first, last = self.graph.offsets[self.edge_of[slot] :][:2]
        hat = g(self.factors, np.delete(self.eta[first:last], slot - first, axis=0))
        return normalised(hat + np.finfo(hat.dtype).tiny) + _LEAST

    def sweep(self, external: Floats) -> Floats:
        fields = external.copy()
        for i in np.flatnonzero(self.graph.degrees):
            signs = self.signs[self.slots[i]]
            hats = through_signs(np.array([self._hat(slot) for slot in self.slots[i]]), signs)
            hats /= hats.max(axis=(1, 2), keepdims=True)
            push = np.exp(np.longdouble(external[i]) * np.array([[0.5], [-0.5]]))
            eta = through_signs(f(self.factors, all_but_one(hats)) * push, signs)
            self.eta[self.slots[i]] = normalised(eta + np.finfo(eta.dtype).tiny)
            plus, minus = vertex_terms(self.factors, hats).sum(axis=1) + np.finfo(eta.dtype).tiny
            fields[i] += np.log(plus) - np.log(minus)
        return fields

    def snapshot(self) -> dict[str, Array]:
        return {"eta": self.eta}

    def restore(self, saved: dict[str, Array]) -> None:
        self.eta[:] = saved["eta"]
