"""BP on an instance, one vertex at a time, by the equations as they stand."""

import decimal
import math
from collections.abc import Callable

import numpy as np

from cavity.engines.protocols import CONTRADICTION, Bethe, Change, firsts_heard, sweeps_in_any_order
from cavity.engines.reference.decimals import CONTEXT, DecimalFactors, as_decimals, floored, log
from cavity.equations import (
    all_but_one,
    f,
    g,
    hyperedge_terms,
    magnetisation,
    normalised,
    through_signs,
    vertex_terms,
)
from cavity.factors import Factors
from hypergraph import Hypergraph, Measure
from hypergraph.backends import ReferenceEngine
from hypergraph.instance import edge_of_slots, signs_of
from hypergraph.support.types import Array, Floats, Ints, Spins


def _change(old: Array, new: Array, hats: Array) -> Change:
    rise, z = new - old, (new * hats).sum(axis=(1, 2), keepdims=True)
    growth = np.maximum(rise, 0)[..., 0] / np.where(new > 0, new, 1)[..., 0]
    drift = max(np.abs(rise * hats / z).max(), growth.max() ** 2)
    return Change(float(np.abs(rise).max()), float(drift))


class PlainMessages(ReferenceEngine):
    """See `protocols.Messages`. Nothing is rescaled: long doubles give way to decimals instead."""

    helper_seconds = 0.0
    shuffled_sweeps = sweeps_in_any_order

    def __init__(self, graph: Hypergraph, measure: Measure, beta: float) -> None:
        self.graph, self.factors = graph, Factors(measure, graph.sizes.tolist(), beta)
        self.n_w = self.factors.n_w
        self.eta = normalised(np.ones((graph.n_incidences, 2, self.n_w), np.longdouble))
        self.allowed = np.ones((graph.n_vertices, 2, 1), int)
        self.slots = np.split(np.argsort(graph.members, kind="stable"), np.cumsum(graph.degrees))
        self.edge_of, self.signs = edge_of_slots(graph), signs_of(graph)
        self.heard = graph.offsets[self.edge_of]  # where each incidence's hyperedge reads

    def _in_range[T](self, work: Callable[[], T]) -> T:
        """Do the `work`, which changes nothing until it succeeds, in numbers that can hold it."""
        if self.eta.dtype != object:
            try:
                with np.errstate(under="raise", over="raise", divide="ignore"):
                    return work()
            except FloatingPointError:
                self._use_decimals(self.eta)
        with decimal.localcontext(CONTEXT), np.errstate(all="ignore"):
            return work()

    def _use_decimals(self, eta: Array) -> None:
        measure, sizes = self.factors.alphabet.measure, self.graph.sizes.tolist()
        self.eta, self.factors = as_decimals(eta), DecimalFactors(measure, sizes, self.factors.beta)

    def _like_eta(self, values: Floats | float) -> Array:
        return as_decimals(values) if self.eta.dtype == object else np.asarray(values)

    def read(self) -> Floats:
        return self.eta.astype(np.longdouble)

    def write(self, eta: Floats) -> None:
        self.eta[:] = self._like_eta(eta)

    def snapshot(self) -> dict[str, Array]:
        exact = {"decimal_eta": self.eta.astype(str)} if self.eta.dtype == object else {}
        return {"eta": self.read()} | exact

    def restore(self, saved: dict[str, Array]) -> None:
        if "decimal_eta" in saved:
            self._use_decimals(saved["decimal_eta"])
        else:
            self.write(saved["eta"])

    def randomise(self, rng: np.random.Generator) -> None:
        self.write(normalised(rng.random(self.eta.shape) + 0.01))

    def clamp(self, clamps: Spins) -> None:
        self.allowed[:, 0, 0], self.allowed[:, 1, 0] = clamps >= 0, clamps <= 0

    def hide(self, hidden: Array, stand_ins: Ints | int) -> None:
        self.heard = firsts_heard(self.graph, hidden, stand_ins)

    def _through_signs(self, messages: Array, i: int) -> Floats:
        return through_signs(messages, self.signs[self.slots[i]])

    def _hats(self, eta: Array, i: int) -> Floats:
        """The messages that vertex i gets from its hyperedges, by its own colour."""
        hats = eta[self.slots[i]]
        for row, slot in enumerate(self.slots[i]):
            first, last = self.graph.offsets[self.edge_of[slot] :][:2]
            heard = eta[self.heard[slot] :][: last - first]
            hats[row] = g(self.factors, np.delete(heard, slot - first, axis=0))
        return self._through_signs(hats, i)

    def sweep(
        self, order: Ints, damping: float = 0.0, parallel: bool = False, *,
        tolerance: float = 0.0, workers: int = 1,
    ) -> Change:  # fmt: skip
        return self._in_range(lambda: self._sweep(order, self._like_eta(damping), parallel))

    def _sweep(self, order: Ints, damping: Array, parallel: bool) -> Change:
        change, target = Change(0.0, 0.0), self.eta.copy()
        for i in order[self.graph.degrees[order] > 0]:
            hats = self._hats(self.eta if parallel else target, i)
            new = f(self.factors, all_but_one(hats)) * self.allowed[i]
            if not (new[0] * hats[0]).sum() > 0:
                return CONTRADICTION
            new, old = normalised(new), self._through_signs(target[self.slots[i]], i)
            change |= _change(old, new, hats)
            soft = (new > 0).all(axis=(1, 2), keepdims=True)
            damped = floored(new + damping * soft * (old - new))
            target[self.slots[i]] = self._through_signs(damped, i)
        self.eta = target
        return change

    def _terms(self, i: int) -> Floats:
        return vertex_terms(self.factors, self._hats(self.eta, i)) * self.allowed[i]

    def magnetisations(self) -> Floats:
        def at(i: int) -> float:
            terms = self._terms(i)
            return float(magnetisation(terms)) if terms.any() else math.nan

        return self._in_range(lambda: np.array([at(i) for i in range(self.graph.n_vertices)]))

    def bethe(self) -> Bethe:
        return self._in_range(self._bethe)

    def _bethe(self) -> Bethe:
        """ln Z = sum_i ln Z_i + sum_a ln Z_a - sum_(i,a) ln Z_ia, which on the tree is Eq. (23)."""
        factors, log_z, energy, log_bias = self.factors, 0.0, 0.0, 0.0
        p_counts, p_laws = np.zeros(self.graph.max_degree + 1), list[Array]([np.zeros(0)])
        for i, degree in enumerate(self.graph.degrees.tolist()):
            log_z_i, law = _log_and_law(self._terms(i).sum(axis=0))
            sent = self._through_signs(self.eta[self.slots[i]], i)
            z_ia = (sent * self._hats(self.eta, i)).sum(axis=(1, 2))
            log_phi = factors.log_phi(degree).astype(float)
            log_z += log_z_i + float(log_phi.max()) - sum(map(log, z_ia))
            log_bias += float(law @ log_phi)
            p_laws.append(np.bincount(factors.tallies(degree) @ factors.forcing, law, degree + 1))
            p_counts[: degree + 1] += p_laws[-1]
        for first, size in zip(self.graph.offsets, self.graph.sizes.tolist(), strict=False):
            log_z_a, law = -factors.beta, np.ones(1)
            if size:
                terms = hyperedge_terms(factors, self.eta[first : first + size])
                log_z_a, law = _log_and_law(terms.sum(axis=0))
            log_z += log_z_a
            energy += law[size]
            log_bias += float(law @ factors.alphabet.log_splits[size])
        return Bethe(log_z, float(energy), log_bias, p_counts, np.concatenate(p_laws))


def _log_and_law(terms: Array) -> tuple[float, Floats]:
    total = terms.sum()
    return log(total), (terms / (total or 1)).astype(float)
