"""The measure as the kernels read it, and how they are compiled for it."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hypergraph.backends.cuda.kernels import WARP
from hypergraph.bias import Bias, Saturated, minority_table, saturate
from hypergraph.support.types import Floats

KERNELS = Path(__file__).parent
_EXPONENT_OF_ZERO, _LEAST_EXPONENT = -1e300, -1e250  # as in numbers.cuh
_LARGEST_TOP = 8  # the polynomials that a lane keeps in registers
_PLAIN_LOG_RATIO = math.log(1e10)  # what underflows, times the square of this, is still faint


class Weights(NamedTuple):
    psi: Saturated
    log_omega: Floats  # a hyperedge's weight by its minority; the last is for all larger ones too

    @property
    def last(self) -> int:
        """The P from which psi is geometric."""
        return self.psi.log_head.size - 1

    @property
    def minority(self) -> int:
        return self.log_omega.size - 1

    @property
    def top(self) -> int:
        return min(self.last, _LARGEST_TOP)

    @property
    def fits_plain_numbers(self) -> bool:
        return abs(self.psi.log_ratio) < _PLAIN_LOG_RATIO

    def lanes(self, degree: float) -> int:
        """The team of vertex.cuh whose tile holds this degree, if one does."""
        most = WARP if self.last == self.top else self.top // 2
        return min(2 ** math.ceil(math.log2(max(degree / 2, 1))), most)

    def table(self, wide: bool) -> Floats:
        """See weights.cuh. Only an infinite beta gives a zero."""
        log_head, log_ratio = self.psi
        logs = np.concatenate([[log_ratio], self.log_omega, log_head - log_head.max()])
        positive = logs > -math.inf
        if not wide:
            return np.maximum(np.exp(logs), positive * math.ulp(0.0))
        bits = np.maximum(logs, _LEAST_EXPONENT) / math.log(2)
        exponents = np.floor(bits)
        wide_numbers = np.column_stack([np.exp2(bits - exponents) / 2, exponents + 1])
        return np.where(positive[:, None], wide_numbers, [0, _EXPONENT_OF_ZERO])


def weights_of(bias: Bias, beta: float, max_degree: int, max_size: int) -> Weights:
    splits = minority_table(bias)[3 : max_size // 2 + 1]
    return Weights(saturate(bias, max(max_degree, 1)), np.array([-beta, 0, 0, *splits]))
