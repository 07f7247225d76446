"""What is measured on one instance. Each function is a task, and none uses a tree prediction.

`where` holds the arguments of `Ensemble.of`.
"""

import math
from typing import Any

import numpy as np

from cavity import belief_propagation, perturbation_growth
from cavity.dilution import visible_alpha_on_instance, visible_on_instance
from experiments.text.strict_json import Json
from experiments.workflows.planted import plant_quietly
from hypergraph import BiasLike, Ensemble
from hypergraph.parsing import as_measure
from mcmc import Chain, autocorrelation, measure, whiten

_P_VALUES = 12


def monte_carlo(
    n: int, bias: BiasLike, beta: float, sweeps: int, seed: int, device: str = "cpu", **where: Any
) -> Json:
    """Equilibrium averages from a random start."""
    graph = Ensemble.of(**where).draw(n, seed)
    chain = Chain(graph, bias, seed=seed, order="sequential", device=device)
    chain.sweep(sweeps // 2, beta=float(beta))
    averages = measure(chain, beta=float(beta), samples=sweeps // 2)
    p_law = averages.p_law[:_P_VALUES]
    return {"energy": averages.energy, "p_mean": averages.p_mean, "p_law": p_law}


def bethe(
    n: int, bias: BiasLike, beta: float, seed: int, device: str = "cpu", **where: Any
) -> Json:
    graph = Ensemble.of(**where).draw(n, seed)
    beliefs = belief_propagation(
        graph, bias, float(beta), tolerance=1e-6, max_sweeps=300, seed=seed, device=device
    )
    if beliefs.log_z is None or beliefs.energy is None or (law := beliefs.p_law) is None:
        return {"status": beliefs.status, "phi": None}
    densities = {"phi": beliefs.log_z / n, "energy": beliefs.energy / n}
    forcing = {"p_mean": law @ np.arange(law.size), "p_law": law[:_P_VALUES]}
    return {"status": beliefs.status} | densities | forcing


def planted(
    n: int, bias: BiasLike, sweeps: int, seed: int, device: str = "cpu", **where: Any
) -> Json:
    """The frozen fraction of a planted colouring, and the overlap that BP keeps with it."""
    (graph, colouring), doubts = plant_quietly(where, n, bias, seed)
    whitening = whiten(graph, colouring)
    result: Json = {"frozen": whitening.frozen_fraction, "depth": whitening.depth}
    if sweeps:
        beliefs = belief_propagation(
            graph, bias, init=colouring, tolerance=1e-2, max_sweeps=sweeps, seed=seed, device=device
        )
        result |= {"status": beliefs.status, "overlap": beliefs.overlap(colouring)}
        result["sweeps"] = beliefs.residuals.size
    return result | doubts


def visible(
    n: int, bias: BiasLike, overlaps: list[float], seed: int, device: str = "cpu",
    gain: float = 1.0, **where: Any,
) -> Json:  # fmt: skip
    """The visible l or alpha that planted BP needs to hold each overlap."""
    pair, doubts = plant_quietly(where, n, bias, seed)
    given = *pair, as_measure(bias, where["k"]), overlaps, seed, device
    curve = visible_on_instance(*given) if "l" in where else visible_alpha_on_instance(*given, gain)
    return {"visible": curve} | doubts


def perturbation(n: int, bias: BiasLike, seed: int, device: str = "cpu", **where: Any) -> Json:
    graph = Ensemble.of(**where).draw(n, seed)
    return {"growth": perturbation_growth(graph, bias, seed=seed, device=device)}


def relaxation(n: int, bias: BiasLike, sweeps: int, seed: int, **where: Any) -> Json:
    """When the autocorrelation at T = 0, from a planted start, reaches one half."""
    (graph, colouring), _ = plant_quietly(where, n, bias, seed)
    for span in (sweeps // 100, sweeps // 10, sweeps):  # each try retraces the last, and goes on
        chain = Chain(graph, bias, seed=seed, start=colouring)
        time = autocorrelation(chain, beta=math.inf, sweeps=max(span, 1), origins=1).relaxation_time
        if time:
            return {"time": time.value}
    return {"time": None}
