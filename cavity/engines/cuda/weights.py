"""The measure as the kernels read it, and how they are compiled for it."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cavity.engines.psi import VertexPsi, log_minorities, one_psi, psi_on
from hypergraph import Bias, Hypergraph, Measure
from hypergraph.backends.cuda.kernels import WARP
from hypergraph.support.types import Floats

KERNELS = Path(__file__).parent
_EXPONENT_OF_ZERO, _LEAST_EXPONENT = -1e300, -1e250  # as in numbers.cuh
_LARGEST_TOP = 8  # the polynomials that a lane keeps in registers
_PLAIN_LOG_RATIO = math.log(1e10)  # what underflows, times the square of this, is still faint
_PLAIN_LOG_HEAD = math.log(1e-50)


class Weights(NamedTuple):
    psi: VertexPsi
    log_omega: Floats  # a hyperedge's weight by its minority; the last is for all larger ones too

    @property
    def last(self) -> int:
        """The P from which psi is geometric."""
        return self.psi.last

    @property
    def minority(self) -> int:
        return self.log_omega.size - 1

    @property
    def top(self) -> int:
        return min(self.last, _LARGEST_TOP)

    @property
    def fits_plain_numbers(self) -> bool:
        return float(abs(self.psi.log_ratios).max()) < _PLAIN_LOG_RATIO

    @property
    def fields_fit_plain_numbers(self) -> bool:
        """In fields.cu, a vertex's sums lie between the least and the largest of its head."""
        return self.fits_plain_numbers and float(self.psi.levelled_heads.min()) > _PLAIN_LOG_HEAD

    def lanes(self, degree: float) -> int:
        """The team of vertex.cuh whose tile holds this degree, if one does."""
        most = WARP if self.last == self.top else self.top // 2
        return min(2 ** math.ceil(math.log2(max(degree / 2, 1))), most)

    def table(self, wide: bool) -> Floats:
        """See weights.cuh. Only an infinite beta gives a zero."""
        log_omegas = np.tile(self.log_omega, (self.psi.log_ratios.size, 1))
        logs = np.column_stack([self.psi.log_ratios, log_omegas, self.psi.levelled_heads]).ravel()
        positive = logs > -math.inf
        if not wide:
            return np.maximum(np.exp(logs), positive * math.ulp(0.0))
        bits = np.maximum(logs, _LEAST_EXPONENT) / math.log(2)
        exponents = np.floor(bits)
        wide_numbers = np.column_stack([np.exp2(bits - exponents) / 2, exponents + 1])
        return np.where(positive[:, None], wide_numbers, [0, _EXPONENT_OF_ZERO])


def _log_omega(measure: Measure, beta: float, max_size: int) -> Floats:
    return np.array([-beta, 0, 0, *log_minorities(measure)[3 : max_size // 2 + 1]])


def weights_of(bias: Bias, beta: float, max_degree: int, max_size: int) -> Weights:
    return Weights(one_psi(bias, max_degree), _log_omega(bias, beta, max_size))


def weights_on(graph: Hypergraph, measure: Measure, beta: float) -> Weights:
    max_size = int(graph.sizes.max(initial=0))
    return Weights(psi_on(graph, measure), _log_omega(measure, beta, max_size))
