"""The complexity of the clusters that dominate the measure (Parisi parameter m = 1).

It is the RS entropy less the Bethe entropy inside a cluster, each local belief being taken at
the broadcast values. That is far less noisy than the difference of free entropies.
"""

import math
from collections.abc import Callable

from cavity.engines import open_population
from cavity.engines.protocols import Recursion, Tree
from cavity.tree.rs import rs_solution
from cavity.tree.steering import default_population
from hypergraph import BiasLike, Estimate, Seed
from hypergraph.support.checks import check_count
from hypergraph.support.statistics import correlated_mean

_SETTLING = 60


def mean_complexity(
    members: Recursion, l: float, s: float, rounds: int, tick: Callable[[], None] | None
) -> Estimate:
    """`s` is the RS entropy."""
    values, overlaps = [], []
    for step in range(_SETTLING + rounds):
        overlaps.append(members.step(l).square)
        if tick:
            tick()
        if step >= _SETTLING:
            values.append(s - members.cluster_entropy())
    mean = correlated_mean(values)
    settled = abs(overlaps[-1] - overlaps[_SETTLING]) < 0.02
    return Estimate(mean.value, mean.error, mean.reliable and settled)


def complexity(
    k: int,
    l: int,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    population: int | None = None,
    rounds: int = 60,
    seed: Seed = None,
    workers: int = 1,
    tick: Callable[[], None] | None = None,
    device: str = "cpu",
) -> Estimate:
    """The complexity, in nats per vertex, at the fixed point reached from a known boundary.

    It is 0 below l_d. It is averaged over `rounds` iterations. Close to l_d the population may
    not have settled, and the estimate is then marked as not reliable. `k`, `l`, `bias`, `beta`,
    `population`, `seed`, `workers`, `tick` and `device` are as in `reconstruct`.
    """
    rs, rounds = rs_solution(k, l, bias, beta), check_count("rounds", rounds, 2)
    size = default_population(rs.k, rs.l) if population is None else population
    tree = Tree(rs.k, rs.bias, rs.beta, rs.l)
    with open_population(tree, rs.l, size, seed, workers, device) as members:
        return mean_complexity(members, rs.l, rs.s, rounds, tick)
