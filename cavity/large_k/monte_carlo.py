"""The paper's recursion for the soft fields, sampled as it is written: a check at small n."""

import math
from typing import NamedTuple

import numpy as np

from cavity.large_k.closed_forms import hard_sequence
from hypergraph.support.checks import InputError, check_count, check_memory, check_real
from hypergraph.support.seeds import Stream, generator
from hypergraph.support.statistics import Estimate, independent_mean
from hypergraph.support.types import Floats, Ints, Seed

_BATCHES = 10
_MOST_FIELDS = 30.0


class SampledSequence(NamedTuple):
    """The `correlation` C~_n and the `mass` m_n, for n = 1, 2, ..."""

    correlation: list[Estimate]
    mass: list[Estimate]


def _vertex(rng: np.random.Generator, b: float, eps_tilde: float, logs: Floats) -> Floats:
    """eta[member, colour, w] from ln of the products of hat(s, 0), and of hat(s, 0) + hat(s, 1)."""
    alpha = rng.normal(eps_tilde**2, abs(eps_tilde), len(logs))
    logs = logs + np.outer(alpha, [1, -1])[:, :, None]
    idle, total = np.moveaxis(np.exp(logs - logs.max(axis=(1, 2), keepdims=True)), 2, 0)
    return np.maximum(np.stack([(1 - b) * idle + b * total, b * total], axis=2), 1e-300)


def _sum_of_draws(rng: np.random.Generator, eta: Floats, counts: Ints) -> Floats:
    """For each member, the logarithms that `_vertex` takes, over `counts` messages g_+(eta)."""
    logs = np.log([[eta[:, 0, 0], eta[:, 0, 0] + eta[:, 1, 0]], [eta[:, 0, 1], eta[:, 0, 1]]])
    total = np.zeros((counts.size, 2, 2))
    owners = np.repeat(np.arange(counts.size), counts)
    np.add.at(total, owners, np.moveaxis(logs, 2, 0)[rng.integers(len(eta), size=owners.size)])
    return total


def _soft_forcing_counts(rng: np.random.Generator, b: float, x: float, size: int) -> Ints:
    p = np.arange(200)
    weights = np.cumprod(np.where(p, x / np.maximum(p, 1), 1.0)) * np.where(p, b, 1.0)
    return rng.choice(p, size, p=weights / weights.sum())


def _batch(
    rng: np.random.Generator, b: float, eps_tilde: float, gamma: float, x0: Floats, size: int
) -> Floats:
    x1 = x0 - (1 / b - 1) * math.exp(-gamma)
    rows, eta = [], list[Floats]()
    for n in range(x0.size):
        logs = np.zeros((2, size, 2, 2))
        for w in range(2):
            if n == 0:
                counts = rng.poisson(math.exp(-gamma) * np.array([1, 1 / b]), (size, 2))
                logs[w] = math.log(b) * counts[:, :, None]
                continue
            forcing = _soft_forcing_counts(rng, 1 if w else b, x0[n - 1], size)
            logs[w] = _sum_of_draws(rng, eta[0][:, ::-1], forcing)
            logs[w] += _sum_of_draws(rng, eta[1], rng.poisson(x1[n - 1], size))[:, ::-1]
            logs[w] += _sum_of_draws(rng, eta[0], rng.poisson(x0[n - 1], size))
        eta = [_vertex(rng, b, eps_tilde, part) for part in logs]
        softness = 2 * eta[0][:, 1, 0] / (eta[0][:, 0, 0] + eta[0][:, 1, 0])
        rows.append(
            (x0[n] * softness.mean(), x1[n] * np.sqrt(eta[1][:, 1, 1] / eta[1][:, 0, 1]).mean())
        )
    return np.array(rows)


def sample_sequence(
    b: float,
    eps_tilde: float,
    gamma: float,
    iterations: int = 4,
    *,
    population: int = 200_000,
    seed: Seed = None,
) -> SampledSequence:
    """C~_n and m_n at (`b`, `eps_tilde`, `gamma`), by sampling Eq. (87), up to n = `iterations`.

    The errors come from ten independent parts of the `population`. `seed` fixes the run.
    """
    x0 = hard_sequence(b, gamma, check_count("iterations", iterations, 1, 10_000))
    eps_tilde = check_real("eps_tilde", eps_tilde)
    if x0.max() > _MOST_FIELDS:
        raise InputError(
            f"below gamma_r the number of soft fields explodes: it passes {_MOST_FIELDS:g} at "
            f"n = {np.argmax(x0 > _MOST_FIELDS) + 1}, and sampling must stop before that"
        )
    size = check_count("the population", population, 10 * _BATCHES) // _BATCHES
    check_memory("the population", size * (400 + 60 * float(x0.max())))
    rng = generator(seed, Stream.POPULATION)
    batches = np.array([_batch(rng, b, eps_tilde, gamma, x0, size) for _ in range(_BATCHES)])
    return SampledSequence(*([independent_mean(row) for row in column] for column in batches.T))
