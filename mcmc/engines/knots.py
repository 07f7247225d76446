"""The tables of a bias, or of each knot of a path, as the fast engines take them."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from hypergraph.bias import Bias, minority_table
from hypergraph.bias_path import BiasPath, knots_of
from hypergraph.degree_bias import DegreeBias, at_degree, psi_by_degree
from hypergraph.instance import Hypergraph
from hypergraph.measure import Measure
from hypergraph.support.types import Floats, Ints

_LEAST_STEPS = 8  # so that p seldom passes the end of a stretch, which is a branch on a CPU


class Stretches(NamedTuple):
    """If psi depends on the degree, each degree has a stretch of `log_psi`, from p = 0 on.

    Beyond its end, its last step repeats. A constant factor in a vertex's psi changes nothing, so
    a stretch begins on the last entry of the one before: every step of the table is a true one.
    """

    starts: Ints  # for each vertex
    n_steps: int  # in each stretch


class Knots(NamedTuple):
    """A row for each knot of a path. A fixed bias has one."""

    log_psi: Floats
    log_splits: Floats  # by the size of the minority; empty if there are none
    stretches: Stretches | None  # None if all vertices share one psi

    @property
    def biased(self) -> bool:
        return bool(np.diff(self.log_psi).any() or self.log_splits.any())

    @property
    def bend(self) -> float:
        """How much the steps of ln psi differ. It is 0 if psi is factorized at every knot."""
        return float(np.ptp(np.diff(self.log_psi), axis=1).max())


def knots_on(graph: Hypergraph, measure: Measure | BiasPath) -> Knots:
    biases, top = cast(Sequence[Bias | DegreeBias], knots_of(measure)), graph.max_degree
    at_top = [at_degree(bias, top) for bias in biases]
    widest = max(minority_table(bias).size for bias in at_top)
    log_splits = np.array([bias.log_splits(2 * widest)[:widest] for bias in at_top])
    if any(isinstance(bias, DegreeBias) for bias in biases) and (graph.degrees < top).any():
        log_psi, stretches = _by_degree(graph, biases)
        return Knots(log_psi, log_splits, stretches)
    return Knots(np.array([bias.log_psi(max(top, 1)) for bias in at_top]), log_splits, None)


def _by_degree(graph: Hypergraph, biases: Sequence[Bias | DegreeBias]) -> tuple[Floats, Stretches]:
    degrees, kinds = np.unique(graph.degrees, return_inverse=True)
    tables = [psi_by_degree(bias, degrees) for bias in biases]
    n_steps = max(_LEAST_STEPS, *(table.log_heads.shape[1] for table in tables))
    steps = [
        np.diff(heads.take(range(n_steps + 1), axis=1, mode="clip")) + ratios[:, None]
        for heads, ratios in tables
    ]
    log_psi = np.array([np.append(0.0, own.cumsum()) for own in steps])
    return log_psi, Stretches((kinds * n_steps).astype(np.uint32), n_steps)
