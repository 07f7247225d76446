"""What is measured on one instance. Each function is a task, and none uses a tree prediction."""

import math

from cavity import belief_propagation, perturbation_growth
from cavity.dilution import visible_on_instance
from experiments.text.strict_json import Json
from experiments.workflows.planted import plant_quietly
from hypergraph import BiasLike, random_regular
from hypergraph.parsing import as_measure
from mcmc import Chain, autocorrelation, measure, whiten

_P_VALUES = 12


def monte_carlo(
    k: int, l: int, n: int, bias: BiasLike, beta: float, sweeps: int, seed: int, device: str = "cpu"
) -> Json:
    """Equilibrium averages from a random start."""
    chain = Chain(random_regular(k, l, n, seed), bias, seed=seed, order="sequential", device=device)
    chain.sweep(sweeps // 2, beta=float(beta))
    averages = measure(chain, beta=float(beta), samples=sweeps // 2)
    p_law = averages.p_law[:_P_VALUES]
    return {"energy": averages.energy, "p_mean": averages.p_mean, "p_law": p_law}


def bethe(
    k: int, l: int, n: int, bias: BiasLike, beta: float, seed: int, device: str = "cpu"
) -> Json:
    graph = random_regular(k, l, n, seed)
    beliefs = belief_propagation(
        graph, bias, float(beta), tolerance=1e-6, max_sweeps=300, seed=seed, device=device
    )
    return {"status": beliefs.status, "phi": None if beliefs.log_z is None else beliefs.log_z / n}


def planted(
    k: int, l: int, n: int, bias: BiasLike, sweeps: int, seed: int, device: str = "cpu"
) -> Json:
    """The frozen fraction of a planted colouring, and the overlap that BP keeps with it."""
    graph, colouring = plant_quietly(k, l, n, bias, seed)
    whitening = whiten(graph, colouring)
    result: Json = {"frozen": whitening.frozen_fraction, "depth": whitening.depth}
    if sweeps:
        beliefs = belief_propagation(
            graph, bias, init=colouring, tolerance=1e-2, max_sweeps=sweeps, seed=seed, device=device
        )
        result |= {"status": beliefs.status, "overlap": beliefs.overlap(colouring)}
        result["sweeps"] = beliefs.residuals.size
    return result


def visible(
    k: int, l: int, n: int, bias: BiasLike, overlaps: list[float], seed: int, device: str = "cpu"
) -> Json:
    """The visible children that planted BP needs to hold each overlap."""
    graph, colouring = plant_quietly(k, l, n, bias, seed)
    measure = as_measure(bias, k)
    return {"visible": visible_on_instance(graph, colouring, measure, overlaps, seed, device)}


def perturbation(k: int, l: int, n: int, bias: BiasLike, seed: int, device: str = "cpu") -> Json:
    graph = random_regular(k, l, n, seed)
    return {"growth": perturbation_growth(graph, bias, seed=seed, device=device)}


def relaxation(k: int, l: int, n: int, bias: BiasLike, sweeps: int, seed: int) -> Json:
    """When the autocorrelation at T = 0, from a planted start, reaches one half."""
    graph, colouring = plant_quietly(k, l, n, bias, seed)
    for span in (sweeps // 100, sweeps // 10, sweeps):  # each try retraces the last, and goes on
        chain = Chain(graph, bias, seed=seed, start=colouring)
        time = autocorrelation(chain, beta=math.inf, sweeps=max(span, 1), origins=1).relaxation_time
        if time:
            return {"time": time.value}
    return {"time": None}
