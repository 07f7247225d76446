"""The biased measure of a small hypergraph, by visiting every colouring."""

import math
from dataclasses import dataclass

import numpy as np

from hypergraph._checks import InputError, check_beta
from hypergraph._types import Floats, Ints, Spins
from hypergraph.bias import BiasLike, as_bias
from hypergraph.instance import Hypergraph

MAX_VERTICES = 24


@dataclass(frozen=True, eq=False)
class Enumeration:
    """Arrays have one entry per colouring; bit i of its index is set if vertex i has colour 1.

    Without a proper bicolouring at beta = inf, `log_z` is -inf and the averages are None.
    """

    n_vertices: int
    violated: Ints
    probabilities: Floats
    log_z: float
    energy: float | None
    entropy: float | None
    p_marginals: Floats | None  # [vertex, p]

    @property
    def n_proper(self) -> int:
        return int(np.count_nonzero(self.violated == 0))

    @property
    def fewest_violated(self) -> int:
        return int(self.violated.min())

    def colouring(self, index: int) -> Spins:
        return (2 * (index >> np.arange(self.n_vertices) & 1) - 1).astype(np.int8)


def enumerate_colourings(
    graph: Hypergraph, bias: BiasLike = None, beta: float = math.inf
) -> Enumeration:
    """Weigh all 2^N colourings by exp(-beta E) times the weight that the bias gives them."""
    beta, n = check_beta(beta), graph.n_vertices
    if n > MAX_VERTICES:
        raise InputError(f"enumeration takes at most {MAX_VERTICES} vertices, got {n}")
    bias = as_bias(bias)
    log_psi = bias.log_psi(graph.max_degree)
    states = np.arange(2**n, dtype=np.int32)
    masks = [sum(1 << vertex for vertex in edge) for edge in graph.edges()]

    def forcing(vertex: int) -> Ints:
        bit, p = 1 << vertex, np.zeros_like(states)
        for mask in masks:
            if mask & bit and mask != bit:
                p += ((states & mask) == bit) | ((states & mask) == mask ^ bit)
        return p

    violated = np.zeros_like(states)
    for mask in masks:
        violated += ((states & mask) == 0) | ((states & mask) == mask)
    log_weights = np.zeros(states.size)
    log_weights[violated > 0] = -beta * violated[violated > 0]
    for vertex in range(n):
        log_weights += log_psi[forcing(vertex)]
    for mask in masks:
        if (log_splits := bias.log_splits(mask.bit_count())).any():
            log_weights += log_splits[np.bitwise_count(states & mask)]
    top = log_weights.max()
    if top == -math.inf:
        return Enumeration(n, violated, np.zeros(states.size), -math.inf, None, None, None)
    log_z = float(top + np.log(np.exp(log_weights - top).sum()))
    law = np.exp(log_weights - log_z)
    entropy = float(-law[law > 0] @ (log_weights[law > 0] - log_z))
    marginals = np.array([np.bincount(forcing(i), law, log_psi.size) for i in range(n)], float)
    return Enumeration(n, violated, law, log_z, float(law @ violated), entropy, marginals)
