"""The bounds on l_d as real numbers, each between its whole-number threshold and the l before."""

import math

import numpy as np

from cavity.tree.bounds import Bounds
from cavity.tree.rs import rs_solution
from cavity.tree.steering import real_ks_threshold, zero_crossing
from hypergraph import Measure


def real_rigidity(k: int, l_r: int, bias: Measure) -> float:
    """Where the hard-field map touches the diagonal, between l_r - 1 and l_r."""
    h = np.linspace(0.3, 1, 500)

    def excess(l: int) -> float:
        law = rs_solution(k, l, bias).p_law * np.arange(l + 1, -1, -1)
        law = np.trim_zeros(law, "b")
        return float(np.max(1 - np.polyval(law[::-1] / law.sum(), 1 - h ** (k - 1)) - h))

    return zero_crossing(excess, l_r)


def real_bounds(k: int, bias: Measure, beta: float, known: Bounds) -> dict[str, float | None]:
    """l_r, l_KS and l_s0, or None where `known` has none."""
    l_ks = real_ks_threshold(k, bias, beta, known.l_KS)
    return {
        "l_r": known.l_r and real_rigidity(k, known.l_r, bias),
        "l_KS": l_ks if l_ks < math.inf else None,
        "l_s0": known.l_s0
        and zero_crossing(lambda l: -rs_solution(k, l, bias, beta).s, known.l_s0),
    }
