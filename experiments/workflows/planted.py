"""Tasks that start from a planted colouring, which is in equilibrium at once.

An infinite beta arrives as text.
"""

import math
import warnings

import numpy as np

from cavity import NotQuietWarning, Planted, belief_propagation, plant
from cavity.instance.planting import why_not_quiet
from experiments.text.strict_json import Json
from hypergraph import BiasLike, InputError
from hypergraph.backends.devices import is_gpu
from hypergraph.parsing import as_measure
from hypergraph.support.checks import check_choice
from hypergraph.support.seeds import substream
from hypergraph.support.types import Ints
from mcmc import Chain, replica_overlap, whiten
from mcmc.chain import ORDERS
from mcmc.observables import correlations, crossing

PLANTED = ("relax", "whiten", "overlap")  # the kinds of these tasks
LEVEL = 0.5  # of the correlation, at the relaxation time: below the plateau for any k
_LAST_LEVEL = 0.3
_PER_DECADE = 10
_OVERLAP_SAMPLES = 200


def plant_quietly(
    k: int, l: int, n: int, bias: BiasLike, seed: int, beta: float = math.inf
) -> Planted:
    """Without the warning of each instance: the caller says once where planting is not quiet."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotQuietWarning)
        return plant(k, l, n, bias, beta, seed=seed)


def _quietness(k: int, l: int, bias: BiasLike, beta: float = math.inf) -> Json:
    reason = why_not_quiet(k, l, as_measure(bias, k), beta)
    return {"warning": f"planting {reason}"} if reason else {}


def check_order(order: str, device: str) -> str:
    if check_choice("order", order, ORDERS) != "sequential" and is_gpu(device):
        raise InputError("a GPU updates many vertices at once, so it needs the order sequential")
    return order


def reading_times(sweeps: int) -> Ints:
    """The same for every budget but for the last, so that curves can be averaged."""
    steps = np.arange(0, math.log10(sweeps), 1 / _PER_DECADE)
    return np.unique([0, *np.round(10**steps).astype(int), sweeps])


def relax_task(
    k: int, l: int, n: int, bias: BiasLike, beta: float | str, sweeps: int, order: str, seed: int,
    device: str = "cpu",
) -> Json:  # fmt: skip
    """The correlation with the planted colouring, until it has decayed or `sweeps` are done."""
    graph, colouring = plant_quietly(k, l, n, bias, seed, float(beta))
    chain = Chain(graph, bias, seed=seed, start=colouring, order=order, device=device)
    times, curve = reading_times(sweeps), []
    for value in correlations(chain, float(beta), times):
        curve.append(value)
        if value < _LAST_LEVEL:
            break
    times = times[: len(curve)]
    time = crossing(times, np.array(curve), LEVEL)
    found = {"time": time, "last_correlation": curve[-1], "times": times, "correlation": curve}
    return found | _quietness(k, l, bias, float(beta))


def whiten_task(k: int, l: int, n: int, bias: BiasLike, seed: int) -> Json:
    whitening = whiten(*plant_quietly(k, l, n, bias, seed))
    return {"frozen": whitening.frozen_fraction, "depth": whitening.depth} | _quietness(k, l, bias)


def overlap_task(
    k: int, l: int, n: int, bias: BiasLike, beta: float | str, sweeps: int, seed: int
) -> Json:
    """Two chains leave the planted colouring, and are compared in the second half of `sweeps`.

    BP from that colouring predicts their overlap, for as long as they stay in its cluster.
    """
    beta = float(beta)
    graph, colouring = plant_quietly(k, l, n, bias, seed, beta)
    chains = [Chain(graph, bias, seed=substream(seed, i), start=colouring) for i in range(2)]
    for chain in chains:
        chain.sweep(sweeps // 2, beta=beta)
    every = max(sweeps // (2 * _OVERLAP_SAMPLES), 1)
    mean = replica_overlap(*chains, beta=beta, samples=max(sweeps // 2 // every, 2), every=every)
    beliefs = belief_propagation(
        graph, bias, beta, init=colouring, tolerance=1e-3, max_sweeps=200, seed=seed
    )
    replicas = {"overlap": mean.value, "overlap_error": mean.error, "reliable": mean.reliable}
    predicted = {"bp_overlap": beliefs.overlap(colouring), "bp_status": beliefs.status}
    return replicas | predicted | _quietness(k, l, bias, beta)
