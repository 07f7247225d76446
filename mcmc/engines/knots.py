"""The tables of a bias, or of each knot of a path, as the fast engines take them."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from hypergraph.bias import Bias, minority_table
from hypergraph.bias_path import BiasPath, knots_of
from hypergraph.measure import Measure
from hypergraph.support.types import Floats


class Knots(NamedTuple):
    """A row for each knot of a path. A fixed bias has one."""

    log_psi: Floats
    log_splits: Floats  # by the size of the minority; empty if there are none

    @property
    def biased(self) -> bool:
        return bool(np.diff(self.log_psi).any() or self.log_splits.any())

    @property
    def bend(self) -> float:
        """How much the steps of ln psi differ. It is 0 if psi is factorized at every knot."""
        return float(np.ptp(np.diff(self.log_psi), axis=1).max())


def knots_on(max_degree: int, bias: Measure | BiasPath) -> Knots:
    biases = cast(Sequence[Bias], knots_of(bias))
    widest = max(minority_table(bias).size for bias in biases)
    return Knots(
        np.array([bias.log_psi(max(max_degree, 1)) for bias in biases]),
        np.array([bias.log_splits(2 * widest)[:widest] for bias in biases]),
    )
