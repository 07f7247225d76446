"""Tasks that start from a planted colouring, which is in equilibrium at once.

`where` holds the arguments of `Ensemble.of`. An infinite beta arrives as text.
"""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from cavity import NotQuietWarning, Planted, belief_propagation, plant_in
from cavity.instance.planting import TiedDegreesWarning, place_of
from experiments.text.strict_json import Json
from hypergraph import BiasLike, Ensemble, InputError
from hypergraph.backends.devices import is_gpu
from hypergraph.support.checks import check_choice, warn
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
    where: Json, n: int, bias: BiasLike, seed: int, beta: float = math.inf
) -> tuple[Planted, Json]:
    """The warnings of an instance go into its result, so that the caller can give them once."""
    ensemble, doubts = Ensemble.of(**where), {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NotQuietWarning)
        planted = plant_in(ensemble, n, bias, beta, seed=seed)
    for each in caught:
        if issubclass(each.category, NotQuietWarning):
            name = "size_warning" if each.category is TiedDegreesWarning else "warning"
            doubts[name] = str(each.message).replace(f" {place_of(ensemble)}", "")
        else:
            warnings.warn(each.message, stacklevel=2)
    return planted, doubts


def warn_if_too_small(results: Iterable[Json]) -> None:
    """Only an instance tells this, so it cannot be said before the tasks run."""
    if doubt := next(filter(None, (result.get("size_warning") for result in results)), None):
        warn(doubt, TiedDegreesWarning)


def check_order(order: str, device: str) -> str:
    if check_choice("order", order, ORDERS) != "sequential" and is_gpu(device):
        raise InputError("a GPU updates many vertices at once, so it needs the order sequential")
    return order


def reading_times(sweeps: int) -> Ints:
    """The same for every budget but for the last, so that curves can be averaged."""
    steps = np.arange(0, math.log10(sweeps), 1 / _PER_DECADE)
    return np.unique([0, *np.round(10**steps).astype(int), sweeps])


def relax_task(
    n: int, bias: BiasLike, beta: float | str, sweeps: int, order: str, seed: int,
    device: str = "cpu", **where: Any,
) -> Json:  # fmt: skip
    """The correlation with the planted colouring, until it has decayed or `sweeps` are done."""
    (graph, colouring), doubts = plant_quietly(where, n, bias, seed, float(beta))
    chain = Chain(graph, bias, seed=seed, start=colouring, order=order, device=device)
    times, curve = reading_times(sweeps), []
    for value in correlations(chain, float(beta), times):
        curve.append(value)
        if value < _LAST_LEVEL:
            break
    times = times[: len(curve)]
    time = crossing(times, np.array(curve), LEVEL)
    found = {"time": time, "last_correlation": curve[-1], "times": times, "correlation": curve}
    return found | doubts


def whiten_task(n: int, bias: BiasLike, seed: int, **where: Any) -> Json:
    planted, doubts = plant_quietly(where, n, bias, seed)
    whitening = whiten(*planted)
    return {"frozen": whitening.frozen_fraction, "depth": whitening.depth} | doubts


def overlap_task(
    n: int, bias: BiasLike, beta: float | str, sweeps: int, seed: int, **where: Any
) -> Json:
    """Two chains leave the planted colouring, and are compared in the second half of `sweeps`.

    BP from that colouring predicts their overlap, for as long as they stay in its cluster.
    """
    beta = float(beta)
    (graph, colouring), doubts = plant_quietly(where, n, bias, seed, beta)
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
    return replicas | predicted | doubts
