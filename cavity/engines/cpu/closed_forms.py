"""The RS solution of a Bias, by the paper's closed forms, in logarithms.

They are what `reference.symmetric` reduces to when w is 0 or 1. At a finite beta, and with weights
on splits, the constant 2^(k-1) - k - 1 becomes the sum c of `Edge`.
"""

import math
from typing import NamedTuple

import numpy as np

from cavity.engines.protocols import SCANNED, FixedPoint, Tree
from hypergraph import Bias, InputError
from hypergraph.backends.cpu.engine import CompiledEngine
from hypergraph.backends.cpu.jit import inline, kernel
from hypergraph.support.types import Array, Floats, Ints

_NEGLIGIBLE = 60.0  # terms this far below the largest, in the logarithm, are dropped
_SCANNED_AT_ONCE = 256  # few enough for Ctrl-C


class LogPsi(NamedTuple):
    """ln psi(p), with its largest step from each p on, which tells when a sum may stop."""

    values: Floats
    steepest: Floats


class Edge(NamedTuple):
    """Sums over the colourings of k-1 children that force nobody, weighted as their hyperedge."""

    k: int
    beta: float
    log_c: float  # of the plain sum c, so that y_hat = c + (k-1) / y
    alignment: float  # with the children's mean colour, relative to the parent's, in each term
    log_weight: float  # with ln of the split's weight in each term


def split_weights(k: int, bias: Bias, beta: float) -> Floats:
    """The weight of a hyperedge with t = 0 .. k vertices of one colour."""
    weights = np.exp(bias.log_splits(k))
    weights[[0, k]] = math.exp(-beta)
    return weights


def edge_sums(k: int, bias: Bias, beta: float) -> Edge:
    t = np.array([0, *range(2, k - 1)])  # children of the other colour
    terms = split_weights(k, bias, beta)[t] * [math.comb(k - 1, count) for count in t.tolist()]
    log_c = -beta if k == 3 else math.log(terms.sum())
    alignment = float(terms @ (k - 1 - 2 * t)) / (k - 1)
    return Edge(k, beta, log_c, alignment, float(terms @ bias.log_splits(k)[t]))


def tabulate(bias: Bias, max_p: int) -> LogPsi:
    values = bias.log_psi(max_p)
    steps = np.append(np.diff(values), -math.inf)
    return LogPsi(values, np.maximum.accumulate(steps[::-1])[::-1].copy())


@kernel
def log_sum(psi: LogPsi, n: int, w: int, log_x: float) -> float:
    """ln of the sum over p of C(n, p) psi(p + w) x^p."""
    top, total, log_binomial = psi.values[w], 1.0, 0.0
    if log_x == -math.inf:
        return top
    for p in range(1, n + 1):
        step = math.log((n - p + 1) / p) + log_x
        log_binomial += step
        term = log_binomial + psi.values[p + w]
        if term > top:
            top, total = term, total * math.exp(top - term) + 1
        else:
            total += math.exp(term - top)
            if term < top - _NEGLIGIBLE and step + psi.steepest[p + w] < 0:
                break
    return top + math.log(total)


@inline
def log_add(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b))) if a != b else a + math.log(2)


@kernel
def _mismatch(psi: LogPsi, k: int, l: int, log_c: float, log_y_hat: float) -> tuple[float, float]:
    """ln y_hat minus the value that it implies through ln y, which is returned too."""
    log_y = log_sum(psi, l, 0, -log_y_hat) - log_sum(psi, l, 1, -log_y_hat)
    return log_y_hat - log_add(log_c, math.log(k - 1) - log_y), log_y


@kernel
def solve(psi: LogPsi, edge: Edge, l: int) -> tuple[float, float]:
    """(ln y, ln y_hat) of Eq. (21). Its one root is bracketed, then found by the Illinois rule."""
    k, log_c = edge.k, edge.log_c
    low = high = log_add(log_c, math.log(k - 1))
    f_low = f_high = _mismatch(psi, k, l, log_c, low)[0]
    step = 0.25
    while f_low > 0:
        high, f_high, low, step = low, f_low, low - step, 2 * step
        f_low = _mismatch(psi, k, l, log_c, low)[0]
    while f_high < 0:
        low, f_low, high, step = high, f_high, high + step, 2 * step
        f_high = _mismatch(psi, k, l, log_c, high)[0]
    for _ in range(500):
        if f_high == 0 or abs(high - low) < 2e-15 * (1 + abs(high)):
            break
        middle = (low * f_high - high * f_low) / (f_high - f_low)
        f_middle = _mismatch(psi, k, l, log_c, middle)[0]
        if (f_middle > 0) == (f_high > 0):
            f_low /= 2
        else:
            low, f_low = high, f_high
        high, f_high = middle, f_middle
    return _mismatch(psi, k, l, log_c, high)[1], high


@kernel
def log_p_law(psi: LogPsi, n: int, w: int, log_y_hat: float) -> Floats:
    """ln P(p) for p = 0 .. n forcing hyperedges among n, beside w known ones, Eq. (36)."""
    law = np.empty(n + 1)
    log_binomial = -log_sum(psi, n, w, -log_y_hat)
    for p in range(n + 1):
        law[p] = log_binomial + psi.values[p + w]
        log_binomial += math.log(max(n - p, 1) / (p + 1)) - log_y_hat
    return law


@kernel
def thermodynamics(
    psi: LogPsi, edge: Edge, l: int, log_y: float, log_y_hat: float
) -> tuple[float, float, float]:
    """phi and s, Eqs. (23) and (24), and the energy."""
    k, beta, log_c = edge.k, edge.beta, edge.log_c
    alpha = (l + 1) / k
    log_vertex = log_sum(psi, l + 1, 0, -log_y_hat)
    log_edge = log_add(log_c, math.log(k) - log_y)
    phi = math.log(2) + log_vertex + alpha * (log_edge - (k - 1) * math.log(2))
    phi -= (l + 1) * log_add(0.0, -log_y - log_y_hat)
    energy = alpha * math.exp(-beta - log_edge)
    mean_log_psi, log_binomial = 0.0, -log_vertex
    for p in range(l + 2):
        log_share = log_binomial + psi.values[p]
        mean_log_psi += math.exp(log_share) * (psi.values[p] - psi.values[0])
        step = math.log(max(l + 1 - p, 1) / (p + 1)) - log_y_hat
        if log_share < -_NEGLIGIBLE and step + psi.steepest[p] < 0:
            break
        log_binomial += step
    mean_log_weight = psi.values[0] + mean_log_psi - (beta * energy if energy else 0.0)
    if edge.log_weight:
        mean_log_weight += alpha * edge.log_weight * math.exp(-log_edge)
    return phi, phi - mean_log_weight, energy


@kernel
def stability(
    psi: LogPsi, edge: Edge, l: int, log_y: float, log_y_hat: float
) -> tuple[complex, float]:
    """theta, and the largest real part of an eigenvalue, of the odd block of Eqs. (55) to (57)."""
    x = -log_y_hat
    none, one, two = log_sum(psi, l - 1, 0, x), log_sum(psi, l - 1, 1, x), log_sum(psi, l - 1, 2, x)
    forced_0 = 1 / (1 + math.exp(none - one - x))  # 1 - alpha_0
    forced_1 = 1 / (1 + math.exp(one - two - x))  # alpha_1
    lone = math.exp(-log_y - log_y_hat)
    stay = (edge.k - 2) * lone + edge.alignment * math.exp(x)
    half_trace = ((1 - forced_0) * stay - forced_0 - (1 - forced_1) * lone) / 2
    discriminant = half_trace**2 + (forced_1 - forced_0) * lone
    if discriminant < 0:
        return complex(half_trace, math.sqrt(-discriminant)), half_trace
    root = math.sqrt(discriminant)
    return complex(half_trace + math.copysign(root, half_trace)), half_trace + root


@kernel
def _has_hard_fields(psi: LogPsi, k: int, l: int, log_y_hat: float) -> bool:
    """`equations.limit_h0` > 0, with the sums of Eq. (49) cut where their terms are negligible."""
    log_total, h = log_sum(psi, l, 0, -log_y_hat), 1.0
    while h > 1e-8:
        log_soft = math.log1p(-(h ** (k - 1))) if h < 1 else -math.inf
        previous, h = h, -math.expm1(log_sum(psi, l, 0, log_soft - log_y_hat) - log_total)
        if previous - h <= 1e-12:
            return h > 0
    return False


@kernel
def _scan(psi: LogPsi, edge: Edge, ls: Ints, holds: Array) -> None:
    k, beta = edge.k, edge.beta
    for row in range(holds.shape[0]):
        l = ls[row]
        log_y, log_y_hat = solve(psi, edge, l)
        theta, largest_real = stability(psi, edge, l, log_y, log_y_hat)
        holds[row, 0] = beta == math.inf and _has_hard_fields(psi, k, l, log_y_hat)
        holds[row, 1] = l * (k - 1) * abs(theta) ** 2 > 1 + 1e-12
        holds[row, 2] = thermodynamics(psi, edge, l, log_y, log_y_hat)[1] < -1e-13
        holds[row, 3] = l * (k - 1) * largest_real > 1 + 1e-12


class ClosedForms(CompiledEngine):
    """See `protocols.Symmetric`."""

    def __init__(self, tree: Tree) -> None:
        k, bias, beta, most = tree
        assert isinstance(bias, Bias)
        self._bias, self._psi, self._edge = bias, tabulate(bias, most + 1), edge_sums(k, bias, beta)

    def fixed_point(self, l: int) -> FixedPoint:
        logs = solve(self._psi, self._edge, l)
        if max(map(abs, logs)) > 700:
            raise InputError(
                f"the bias {self._bias} is too extreme: its RS messages overflow a float"
            )
        y, y_hat = map(math.exp, logs)
        phi, s, energy = thermodynamics(self._psi, self._edge, l, *logs)
        p_law = np.exp(log_p_law(self._psi, l + 1, 0, logs[1]))
        theta, theta_plus = stability(self._psi, self._edge, l, *logs)
        return FixedPoint(np.array([y, 1.0]), y, y_hat, phi, s, energy, p_law, theta, theta_plus)

    def eigenvalues(self, l: int) -> tuple[complex, float]:
        return stability(self._psi, self._edge, l, *solve(self._psi, self._edge, l))

    def child_p_law(self, l: int) -> Floats:
        return np.exp(log_p_law(self._psi, l, 0, solve(self._psi, self._edge, l)[1]))

    def scan(self, ls: Ints) -> Array:
        holds = np.zeros((ls.size, len(SCANNED)), bool)
        for row in range(0, ls.size, _SCANNED_AT_ONCE):
            rows = slice(row, row + _SCANNED_AT_ONCE)
            _scan(self._psi, self._edge, ls[rows], holds[rows])
        return holds
