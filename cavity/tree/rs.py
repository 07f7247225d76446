"""The replica symmetric (RS) solution on the (k, l+1)-regular tree, at any temperature."""

import math
from dataclasses import dataclass

import numpy as np

from cavity.engines import open_symmetric
from cavity.engines.protocols import Tree
from hypergraph import BiasLike, Measure
from hypergraph.parsing import as_measure
from hypergraph.support.checks import check_beta, check_count
from hypergraph.support.records import Record
from hypergraph.support.types import Floats

MAX_K = 30
MAX_L = 20_000_000


@dataclass(frozen=True, eq=False, repr=False)
class RSSolution(Record):
    """Entropies are in nats and, like the energy, per vertex.

    `y` and `y_hat`, Eq. (20), are the odds in the two messages that the hyperedge does not force.
    """

    k: int
    l: int
    bias: Measure
    beta: float
    y: float
    y_hat: float
    phi: float  # free entropy, Eq. (23)
    s: float  # entropy, Eq. (24)
    energy: float
    p_law: Floats  # P(p) for p = 0 .. l + 1
    theta: complex  # the second eigenvalue of the broadcast channel
    ks_factor: float  # l (k-1) |theta|^2; above 1 the solution is unstable towards RSB
    ferro_factor: float  # above 1 it is unstable towards a magnetised solution

    @property
    def p_mean(self) -> float:
        return float(self.p_law @ np.arange(self.p_law.size))

    @property
    def ferro_unstable(self) -> bool:
        return self.ferro_factor > 1


def describable(shape: tuple[int, int]) -> bool:
    """Whether the tree formulas cover this (k, l)."""
    return 3 <= shape[0] <= MAX_K and shape[1] >= 1


def check_tree(k: int, l: int) -> tuple[int, int]:
    return check_count("k", k, 3, MAX_K), check_count("l", l, 1, MAX_L)


def instabilities(k: int, l: int, bias: Measure) -> tuple[float, float]:
    """The Kesten-Stigum and ferromagnetic factors of `rs_solution` at T = 0, and nothing else."""
    theta, theta_plus = open_symmetric(Tree(k, bias, math.inf, l)).eigenvalues(l)
    return l * (k - 1) * abs(theta) ** 2, l * (k - 1) * theta_plus


def rs_solution(
    k: int, l: int, bias: BiasLike = None, beta: float = math.inf, *, device: str = "cpu"
) -> RSSolution:
    """The spin-symmetric fixed point of BP on the regular tree, Eqs. (17) to (21).

    Args:
        k: vertices per hyperedge.
        l: the degree is l + 1.
        bias: a Measure, a spelling, a preset's name or a function of p; None is uniform.
        beta: 1 / T; a violated hyperedge weighs exp(-beta).
        device: "cpu", or "reference" for the plain engine. With "cuda" the host does these sums.
    """
    (k, l), measure, beta = check_tree(k, l), as_measure(bias, k), check_beta(beta)
    point = open_symmetric(Tree(k, measure, beta, l), device).fixed_point(l)
    branching = l * (k - 1)
    return RSSolution(
        k=k,
        l=l,
        bias=measure,
        beta=beta,
        y=point.y,
        y_hat=point.y_hat,
        phi=point.phi,
        s=point.s,
        energy=point.energy,
        p_law=point.p_law,
        theta=point.theta,
        ks_factor=branching * abs(point.theta) ** 2,
        ferro_factor=branching * point.theta_plus,
    )
