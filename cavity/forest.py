"""The random trees that an irregular ensemble looks like around a vertex, with their weights."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hypergraph import Bias, DegreeBias, Ensemble, InputError, Measure
from hypergraph.backends.measures import refuse_all_but_psi
from hypergraph.degree_bias import psi_by_degree
from hypergraph.support.checks import check_beta, check_count
from hypergraph.support.types import Floats, Ints

MAX_K = 12
_NEGLIGIBLE = 1e-13  # as a share of the vertices, and of the incidences
_MAX_LOG_RANGE = 250.0
_TYPICAL = 100.0  # a mean degree at which rounding does not matter


class Vertices(NamedTuple):
    """A row for each degree from 1 on that occurs. Up to a factor, its vertices weigh

    psi(p) = heads[row, min(p, P)] * ratios[row]^p
    """

    degrees: Ints
    shares: Floats  # of all vertices; the rest have no hyperedge
    heads: Floats
    ratios: Floats
    log_factors: Floats

    @property
    def mean_degree(self) -> float:
        return float(self.shares @ self.degrees)

    @property
    def edge_shares(self) -> Floats:
        """Among the vertices that are reached through a hyperedge."""
        return self.shares * self.degrees / self.mean_degree


class Forest:
    """The trees of `ensemble`, at its own mean degree or, with `Ensemble.at`, at any other.

    In the RS solution a vertex sends t = 1 / y, the odds that the hyperedge forces it. A hyperedge
    sends y_hat = c + t_1 + ... + t_(k-1), which is Eq. (21) with unequal members.
    """

    def __init__(self, ensemble: Ensemble, measure: Measure, beta: float) -> None:
        self.k = k = check_count("k", ensemble.k, 3, MAX_K)
        if reason := refuse_all_but_psi(measure):
            raise InputError(f"irregular trees take a psi of p and the degree, and {reason}")
        assert isinstance(measure, Bias | DegreeBias)
        self.ensemble, self.measure, self.beta = ensemble, measure, check_beta(beta)
        self.log_splits = measure.log_splits(k)
        self.omega = np.exp(self.log_splits)
        self.has_splits = bool(self.log_splits[1:k].any())
        self.omega[[0, k]] = math.exp(-self.beta)
        # By the number of its fellows of the other colour: the hyperedges that force no member.
        self.unforced = self.omega[: k - 1] * [math.comb(k - 1, t) * (t != 1) for t in range(k - 1)]

    def law(self, mean_degree: float) -> Floats:
        return self.ensemble.at(mean_degree / self.k).degree_law() if mean_degree else np.ones(1)

    def vertices(self, mean_degree: float) -> Vertices:
        law = self.law(mean_degree)
        degrees = np.flatnonzero(law * np.arange(law.size) > _NEGLIGIBLE * min(mean_degree, 1))
        log_heads, log_ratios = psi_by_degree(self.measure, degrees)
        reached = np.minimum(np.arange(log_heads.shape[1]), degrees[:, None])
        log_heads = np.take_along_axis(log_heads, reached, axis=1)
        tops = log_heads.max(axis=1)
        if (tops - log_heads[:, 0] + np.abs(log_ratios)).max(initial=0) > _MAX_LOG_RANGE:
            raise self.too_extreme()
        heads = np.exp(log_heads - tops[:, None])
        return Vertices(degrees, law[degrees], heads, np.exp(log_ratios), tops)

    @cached_property
    def spread(self) -> float:
        """About the degree of a vertex that is reached through a hyperedge, over that of any."""
        typical = self.vertices(_TYPICAL)
        return float(typical.edge_shares @ typical.degrees / typical.mean_degree)

    def log_psi_alone(self) -> float:
        """Of a vertex with no hyperedge."""
        return float(psi_by_degree(self.measure, [0]).log_heads[0, 0])

    def too_extreme(self) -> InputError:
        return InputError(f"the bias {self.measure} is too extreme for the trees of this ensemble")
