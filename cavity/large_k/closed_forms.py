"""The hard fields at large k, and the scaling to and from finite k."""

import math

import numpy as np
from scipy.special import lambertw

from hypergraph._checks import check_count, check_positive, check_real
from hypergraph._types import Floats


def excess(b: float) -> float:
    """The paper's B = (1 - b) / b."""
    return 1 / check_real("b", check_positive("b", b), 1e-12, 1e12) - 1


def gamma_r(b: float) -> float:
    """The rigidity threshold, whatever eps_tilde."""
    return 1 + float(lambertw(excess(b) / math.e).real)


def hard_sequence(b: float, gamma: float, iterations: int) -> Floats:
    """H~_n = x_{0,n} for n = 1 .. iterations. Below gamma_r it soon becomes infinite."""
    big_b, gamma = excess(b), check_real("gamma", gamma, -100, 100)
    sequence, x = np.empty(check_count("iterations", iterations, 0, 10**7)), 0.0
    for n in range(iterations):
        sequence[n] = x = (big_b + math.exp(x)) * math.exp(-gamma) if x < 600 else math.inf
    return sequence


def ferro_factor(b: float, eps_tilde: float, gamma: float) -> float:
    """The limit of l (k-1) theta_+, which is B exp(-gamma) / (1 + k eps) while 1 + k eps > 0."""
    if eps_tilde:
        return 0.0 if eps_tilde > 0 else math.inf
    return excess(b) * math.exp(-gamma)


def _scale(k: int) -> float:
    return check_count("k", k, 3, 1000) * math.log(k)


def degree_at(k: int, gamma: float) -> float:
    """The l that `gamma` stands for at this k."""
    return (math.log(_scale(k)) + gamma) * 2.0 ** (k - 1)


def gamma_at(k: int, l: float) -> float:
    return -math.log(_scale(k)) + l / 2.0 ** (k - 1)


def eps_at(k: int, eps_tilde: float) -> float:
    return eps_tilde * math.sqrt(2 / _scale(k))
