"""The hard fields at large k, and the scaling to and from finite k."""

import math

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import lambertw

from hypergraph.support.checks import check_count, check_eps, check_positive, check_real
from hypergraph.support.types import Floats


def excess(b: float) -> float:
    """The paper's B = (1 - b) / b, Eq. (78)."""
    return 1 / check_real("b", check_positive("b", b), 1e-12, 1e12) - 1


def gamma_r(b: float) -> float:
    """The rigidity threshold under the weight `b` on forced vertices, Eq. (80), for any eps~."""
    return 1 + float(lambertw(excess(b) / math.e).real)


def hard_map(big_b: float, gamma: float, x: float) -> float:
    """x_{0,n+1} from x_{0,n} = `x`, Eq. (76), where `big_b` is `excess(b)`."""
    return (big_b + math.exp(x)) * math.exp(-gamma) if x < 600 else math.inf


def hard_sequence(b: float, gamma: float, iterations: int) -> Floats:
    """H~_n = x_{0,n} at `b` and `gamma`, Eq. (76), for n = 1 .. `iterations`.

    Below gamma_r it soon becomes infinite.
    """
    big_b, gamma = excess(b), check_real("gamma", gamma, -100, 100)
    sequence, x = np.empty(check_count("iterations", iterations, 0, 10**7)), 0.0
    for n in range(iterations):
        sequence[n] = x = hard_map(big_b, gamma, x)
    return sequence


def ferro_factor(b: float, eps_tilde: float, gamma: float) -> float:
    """The limit of l (k-1) theta_+, which is B exp(-gamma) / (1 + k eps) while 1 + k eps > 0."""
    if eps_tilde:
        return 0.0 if eps_tilde > 0 else math.inf
    return excess(b) * math.exp(-gamma)


def _scale(k: int) -> float:
    return check_count("k", k, 3, 10**300) * math.log(k)


def degree_at(k: int, gamma: float) -> float:
    """The l that `gamma` stands for at this `k`, Eq. (60)."""
    return (math.log(_scale(k)) + gamma) * 2.0 ** (check_count("k", k, 3, 1000) - 1)


def gamma_r_at(k: int, b: float, eps: float = 0.0) -> float:
    """The exact, real l_r under `b` and `eps`, Eq. (68), as a gamma. `k` may be huge."""
    big_b, scale, unit = excess(b), _scale(k), 2.0 ** (1 - min(k, 200))
    check_eps(eps)

    def soft_after(soft: float, rate: float) -> float:
        """One step for the share of soft fields, where `rate` is l / 2^(k-1)."""
        y = 1.0
        for _ in range(30):
            x = (1 - eps) / (1 / unit - min(k, 200) - 1 + (min(k, 200) - 1) / y)
            unforced = big_b * math.exp(-rate * math.log1p(x) / unit)
            y = (1 + unforced) / (1 - eps)
        hard = math.exp((k - 1) * math.log1p(-soft))
        return (math.exp(rate * math.log1p(-hard * x / (1 + x)) / unit) + unforced) / (1 + unforced)

    def rate_that_holds(log_soft: float) -> float:
        soft = math.exp(log_soft)
        return brentq(lambda rate: soft_after(soft, rate) / soft - 1, 1e-9, 1e6, xtol=1e-12)

    span = math.log(0.01 / scale), math.log(2 / k)
    return float(minimize_scalar(rate_that_holds, bounds=span).fun) - math.log(scale)


def eps_at(k: int, eps_tilde: float) -> float:
    """The eps that `eps_tilde` stands for at this `k`."""
    return eps_tilde * math.sqrt(2 / _scale(k))
