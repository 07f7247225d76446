"""The Kesten-Stigum factor measured on an instance."""

import math

import numpy as np

from cavity.engines import open_messages
from cavity.instance.starts import settle_symmetric
from hypergraph.bias import BiasLike
from hypergraph.instance import Hypergraph
from hypergraph.parsing import as_measure
from hypergraph.support.checks import InputError, check_beta, check_count
from hypergraph.support.seeds import Stream, generator
from hypergraph.support.statistics import Estimate, correlated_mean
from hypergraph.support.types import Seed

_SIZE = 1e-6  # of the perturbation: linear to 1e-12, and far above rounding
_SETTLING = 6


def perturbation_growth(
    graph: Hypergraph,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    sweeps: int = 20,
    seed: Seed = None,
    device: str = "cpu",
) -> Estimate:
    """The factor by which a parallel BP sweep multiplies a small perturbation's squared norm.

    The perturbation is odd under the exchange of colours and sits on the symmetric fixed point,
    which BP itself finds. Its uniform part, which parallel updates amplify, is removed.
    `sweeps` of them are averaged. `graph`, `bias`, `beta`, `seed` and `device` are as in
    `belief_propagation`.
    """
    sweeps = check_count("sweeps", sweeps, 2)
    rng, order = generator(seed, Stream.MESSAGES), np.arange(graph.n_vertices)
    messages = open_messages(graph, as_measure(bias, graph, device), check_beta(beta), device)
    if not settle_symmetric(messages, graph, 1e-12) or not graph.n_incidences:
        raise InputError("BP has no symmetric fixed point to perturb on this hypergraph")
    fixed = messages.read().T[:, 0].copy()  # [w, incidence]: NumPy is slow along short rows
    odd, rates = rng.standard_normal(fixed.T.shape).T.copy(), []
    for _ in range(_SETTLING + sweeps + 1):
        if graph.signs is None and graph.regular_shape:
            odd -= odd.mean(axis=1, keepdims=True)
        else:  # signs and unequal degrees give that part a pattern
            odd *= rng.choice([-1.0, 1.0], graph.n_incidences)
        if not (norm := float(np.vdot(odd, odd)) / graph.n_incidences) > 1e-16:
            return Estimate(0.0, 0.0)
        rates.append(math.log(norm))
        odd *= _SIZE / math.sqrt(norm)
        messages.write(np.stack([fixed * (1 + odd), fixed * (1 - odd)], axis=1).T)
        messages.sweep(order, parallel=True)
        plus, minus = messages.read().transpose(1, 2, 0)
        odd = (plus - minus) / (2 * _SIZE * fixed)
    rate = correlated_mean(rates[-sweeps:])
    return Estimate(math.exp(rate.value), math.exp(rate.value) * rate.error, rate.reliable)
