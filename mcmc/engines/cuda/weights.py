"""A bias as the kernels read it.

They add logarithms of weights as whole numbers, so that the order of the terms does not matter.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hypergraph import BiasPath, Hypergraph, Measure
from hypergraph.support.types import Floats
from mcmc.engines.knots import Stretches, knots_on

FRACTION_BITS = 20  # so a weight is right to a share of 5e-7


class Coupling(IntEnum):
    """What the second test of a flip depends on."""

    NONE = 0  # it always passes
    COLOURS = 1  # ln psi is linear, so only the colours of the neighbours matter
    COUNTS = 2  # also their p, which other flips of the same class change


class Weighing(NamedTuple):
    """What the kernels are compiled for."""

    coupling: Coupling
    has_splits: bool
    by_degree: bool
    sum_bytes: int  # enough for the tables, and for the change that any flip makes


class Weights(NamedTuple):
    weighing: Weighing
    psi_size: int
    tables: Floats  # for each knot: ln psi(p), then ln of the weights of splits; in fixed point
    stretches: Stretches | None


def weights_of(measure: Measure | BiasPath, graph: Hypergraph) -> Weights:
    log_psi, log_splits, stretches = knots = knots_on(graph, measure)
    coupling = Coupling.COLOURS if knots.bend < 2**-FRACTION_BITS else Coupling.COUNTS
    by_one_hyperedge = 2 * np.abs(np.diff(log_psi)).max() + 2 * np.abs(log_splits).max(initial=0)
    tables = np.hstack([log_psi - log_psi[:, :1], log_splits])
    largest = max(graph.max_degree * by_one_hyperedge, by_one_hyperedge, np.abs(tables).max())
    weighing = Weighing(
        coupling if knots.biased else Coupling.NONE, log_splits.size > 0, stretches is not None,
        4 if largest < 2 ** (30 - FRACTION_BITS) else 8,
    )  # fmt: skip
    return Weights(weighing, log_psi.shape[1], tables * 2**FRACTION_BITS, stretches)
