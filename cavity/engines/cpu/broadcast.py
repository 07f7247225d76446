"""The channels of the broadcast, Eqs. (27) and (28), as the tables that the kernels read."""

import math

import numpy as np

from cavity.engines.cpu.closed_forms import (
    edge_sums,
    log_p_law,
    log_sum,
    solve,
    split_weights,
    tabulate,
)
from cavity.engines.cpu.vertex_step import VertexLaw
from hypergraph import Measure
from hypergraph.bias import Bias, saturate, with_psi
from hypergraph.support.checks import InputError
from hypergraph.support.types import Floats

# The tail's share is found by subtraction, so rounding errors grow with psi's range and with l.
_SINGLE_RANGE = 3e4
_DOUBLE_RANGE = 1e12
UNROLLED_TERMS = 12
_MOST_SHIFT = 1e-5  # of the law of p, in total; it moves a threshold by less than 0.001


def _shortened(bias: Bias, k: int, beta: float, most: int) -> Bias:
    """A long psi with a geometric tail from where p is too rare for the difference to show.

    A message costs the square of the length of the head.
    """
    length = saturate(bias, most + 1).log_head.size - 1
    if length <= UNROLLED_TERMS:
        return bias
    psi, p = tabulate(bias, most + 1), np.arange(most + 2)
    log_law = log_p_law(psi, most + 1, 0, solve(psi, edge_sums(k, bias, beta), most)[1])
    log_law = np.maximum.accumulate(log_law[::-1])[::-1]  # fewer children make a low p likelier
    for terms in range(1, min(length, most)):
        tail, weights = psi.values[terms:], np.exp((log_law[terms:] - log_law[terms]) / 2)
        design = np.vander(p[terms:], 2) * weights[:, None]
        slope, level = np.linalg.lstsq(design, tail * weights)[0]
        gap = level + slope * p[terms:] - tail
        with np.errstate(over="ignore"):
            shift = np.abs(np.exp(log_law[terms:] + gap) - np.exp(log_law[terms:])).sum()
        if shift < _MOST_SHIFT:
            return with_psi(bias, np.append(psi.values[:terms] - slope * p[:terms], level), slope)
    return bias


def precision_for(measure: Measure, log_range: float, most: int) -> type:
    if log_range + math.log(most) > math.log(_DOUBLE_RANGE):
        raise InputError(
            f"the bias {measure} is too extreme for population dynamics: beside its geometric "
            f"tail, psi spans a factor of 1e{log_range / math.log(10):.0f}"
        )
    return np.float32 if most * math.exp(log_range) < _SINGLE_RANGE else np.float64


class Broadcast:
    """The channels around the RS solution at `l`, for vertices of up to `most` children."""

    def __init__(self, k: int, l: float, bias: Bias, beta: float, most: int) -> None:
        self.bias = bias = _shortened(bias, k, beta, most)
        self.k, self.most, self.split_weights = k, most, split_weights(k, bias, beta)
        self.psi, self._edge = tabulate(bias, most + 1), edge_sums(k, bias, beta)
        self.log_head, log_ratio = saturate(bias, most + 1)
        self.terms = self.log_head.size - 1
        self.tail_ratio = math.exp(log_ratio)
        self._log_ratio = log_ratio
        self.dtype = precision_for(bias, float(np.ptp(self.log_head)) + abs(log_ratio), most)
        self.centre(l)

    def centre(self, l: float) -> None:
        """Take the RS messages of `l`, interpolated between whole values."""
        low, k = math.floor(l), self.k
        self.log_y = solve(self.psi, self._edge, low)[0]
        if l > low:
            self.log_y += (l - low) * (solve(self.psi, self._edge, low + 1)[0] - self.log_y)
        self.log_y_hat = float(np.logaddexp(self._edge.log_c, math.log(k - 1) - self.log_y))
        self.forced_share = 1 / (1 + math.exp(self.log_y + self.log_y_hat))
        weights = self.split_weights[: k - 1] * [math.comb(k - 1, t) for t in range(k - 1)]
        weights[1] *= math.exp(-self.log_y)
        self.splits = cumulative_of(weights, k - 1)
        self._sides: dict[int, tuple[Floats, Floats]] = {}

    def _side(self, children: int) -> tuple[Floats, Floats]:
        if children not in self._sides:
            cumulative, weights = [], []
            for w in range(2):
                law = np.exp(log_p_law(self.psi, children, w, self.log_y_hat))
                cumulative.append(cumulative_of(law, self.most + 1))
                log_weights = self.log_head[np.minimum(np.arange(self.terms + 1) + w, self.terms)]
                total = log_sum(self.psi, children, w, -self.log_y_hat)
                weights.append(log_weights + w * (self._log_ratio - self.log_y) - total)
            scaled = np.exp(np.array(weights) - np.max(weights)).astype(self.dtype)
            self._sides[children] = np.array(cumulative), scaled
        return self._sides[children]

    def root_p_law(self) -> Floats:
        return np.exp(log_p_law(self.psi, self.most + 1, 0, self.log_y_hat))

    def minority_weights(self) -> Floats:
        """Up to a factor, the law of the size of a hyperedge's minority."""
        k, weights = self.k, self.split_weights
        law = np.array(
            [weights[t] * math.comb(k, t) / (1 + (2 * t == k)) for t in range(k // 2 + 1)]
        )
        law[1] /= math.exp(self.log_y)
        return law

    def vertex_law(self, l: float) -> VertexLaw:
        children = math.floor(l), math.ceil(l)
        cumulative, weights = map(np.array, zip(*map(self._side, children), strict=True))
        return VertexLaw(
            np.array(children),
            float(l % 1),
            cumulative,
            weights,
            self.tail_ratio,
            self.forced_share,
        )


def cumulative_of(law: Floats, size: int) -> Floats:
    """Padded to `size`, and ending above 1, so that rounding cannot carry a draw past the end."""
    cumulative = np.full(size, 2.0)
    last = np.flatnonzero(law)[-1]
    cumulative[:last] = np.cumsum(law[:last]) / law.sum()
    return cumulative
