"""A real-valued threshold that an instance and the tree define alike.

At a whole l above l_d, a share 1 - q of the hyperedges is hidden: they send the RS message, as if
nothing were known beyond them. That is still an exact inference problem. Each overlap is held at
one number q l of visible children, and the least of these is the threshold. It lies a little
above the real l_d, since the number of visible children scatters from vertex to vertex.

With unequal degrees the number is q alpha. Under a factorized bias a hidden hyperedge is as good
as none, and what is left of Erdos-Renyi is Erdos-Renyi, so there the least q alpha is alpha_d.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cavity.control import SETTLING, Steered, x_of
from cavity.engines import open_messages, open_population, open_symmetric
from cavity.engines.protocols import Tree
from cavity.instance.starts import on_regular, symmetric_odds
from cavity.irregular.recursion import Sampler
from cavity.irregular.rs import forest_of
from cavity.tree.steering import default_population
from hypergraph import Ensemble, Hypergraph, InputError, Measure, Seed
from hypergraph.instance import as_spins, literals, signs_of
from hypergraph.support.seeds import Stream, generator
from hypergraph.support.statistics import Estimate
from hypergraph.support.types import Floats, Ints, Spins

_SWEEPS = 6  # at each overlap, once it has settled; an instance has no noise to average out
_RESPONSE = 2.3  # a sweep in place and the marginals after it are worth this many generations
_DOUBT = 0.01  # of the start: hard fields would only melt, and are slow to compute with
_LEVEL = 0.002  # RS messages that differ by less than this share have one stand-in


def _curve(steered: Steered, overlaps: Sequence[float], iterations: int) -> list[Estimate]:
    steered.hold(x_of(overlaps[0]), 2, 2 * SETTLING)
    return [steered.hold(x_of(overlap), iterations) for overlap in overlaps]


def visible_on_tree(
    k: int, l: int, measure: Measure, overlaps: Sequence[float], iterations: int, seed: Seed,
    device: str = "cpu",
) -> list[Estimate]:  # fmt: skip
    """q l at each overlap, from that many `iterations`; infinite where q = 1 is too little."""
    tree = Tree(k, measure, math.inf, l)
    with open_population(tree, l, 2 * default_population(k, l), seed, 1, device) as population:
        steered = Steered(lambda visible: population.step(l, 1 - visible / l).square, l, l)
        return _curve(steered, overlaps, iterations)


def visible_alpha_on_tree(
    ensemble: Ensemble, measure: Measure, overlaps: Sequence[float], iterations: int, seed: Seed,
    device: str = "cpu",
) -> tuple[list[float], list[Estimate]]:  # fmt: skip
    """The same on an irregular tree, whose `overlaps` are those of a vertex at a hyperedge's end.

    Returns the overlaps over all vertices that go with them, which an instance shows, and q alpha.
    """
    sampler = Sampler(forest_of(ensemble, measure, math.inf), 1, device).checked()
    l, unit = sampler.l_of(ensemble.mean_degree / ensemble.k), sampler.l_of(1)
    with sampler.open(l, 2 * sampler.default_size(l), seed) as population:
        steered = Steered(lambda visible: population.step(l, 1 - visible / l).square, l, l)
        curve = _curve(steered, overlaps, iterations)
    squares = np.array([root.square for root in population.roots])
    held = squares[-len(curve) * (SETTLING + iterations) :].reshape(len(curve), -1)[:, SETTLING:]
    alphas = [Estimate(each.value / unit, each.error / unit, each.reliable) for each in curve]
    return held.mean(axis=1).tolist(), alphas


class _Silence(NamedTuple):
    """The RS messages eta(w) of an instance, and the hyperedges that stand in for hidden ones."""

    etas: Floats  # [incidence, w], or one row for all
    stand_in_etas: Floats  # [stand-in, w], at each of its members
    stand_ins: Ints | int  # of each incidence, or of all


def _visible_curve(
    graph: Hypergraph, colouring: Spins, measure: Measure, silence: _Silence, whole: float,
    overlaps: Sequence[float], seed: Seed, device: str, gain: float = 1.0,
) -> list[float]:  # fmt: skip
    """q times `whole` at each overlap.

    The hyperedges are hidden in one random order, so that the result belongs to the instance.
    """
    k, n, rng = int(graph.sizes[0]), graph.n_vertices, generator(seed, Stream.MESSAGES)
    spare = np.repeat(silence.stand_in_etas, k, axis=0)
    edges = np.append(graph.members, n + np.arange(len(spare))).reshape(-1, k)
    signs = np.pad(signs_of(graph), (0, len(spare)), constant_values=1)
    extended = Hypergraph.from_edges(edges, n + len(spare)).with_signs(signs)
    messages = open_messages(extended, measure, math.inf, device)
    etas = np.vstack([np.broadcast_to(silence.etas, (graph.n_incidences, spare.shape[1])), spare])
    up = np.where(literals(graph, as_spins(graph, colouring)) > 0, 1 - _DOUBT, _DOUBT)
    up = np.pad(up, (0, len(spare)), constant_values=0.5)
    start = np.stack([up, 1 - up], axis=1)[..., None] * etas[:, None]
    messages.write(np.divide(start, etas.sum(axis=1)[:, None, None], out=start))
    del start, etas  # or they would double the memory of the run
    turns = np.pad(rng.permutation(graph.n_edges) / graph.n_edges, (0, len(spare) // k)) * whole
    stand_ins = graph.n_edges + silence.stand_ins
    if not isinstance(stand_ins, int):
        stand_ins = np.pad(stand_ins, (0, len(spare)))

    def step(visible: float) -> float:
        messages.hide(turns > visible, stand_ins)
        next(messages.shuffled_sweeps(np.arange(n), rng))
        return float(np.mean(messages.magnetisations()[:n] ** 2))

    steered = Steered(step, whole, whole, response=gain * _RESPONSE)
    return [held.value for held in _curve(steered, overlaps, _SWEEPS)]


def visible_on_instance(
    graph: Hypergraph, colouring: Spins, measure: Measure, overlaps: Sequence[float], seed: Seed,
    device: str = "cpu",
) -> list[float]:  # fmt: skip
    """The same for BP on a regular hypergraph, from its planted colouring."""
    if graph.regular_shape is None:
        raise InputError("a number of visible children needs a regular hypergraph")
    k, l = graph.regular_shape
    measure = on_regular(measure, l)
    eta = open_symmetric(Tree(k, measure, math.inf, l)).fixed_point(l).eta[None]
    silence = _Silence(eta, eta, 0)
    return _visible_curve(graph, colouring, measure, silence, l, overlaps, seed, device)


def visible_alpha_on_instance(
    graph: Hypergraph, colouring: Spins, measure: Measure, overlaps: Sequence[float], seed: Seed,
    device: str = "cpu", gain: float = 1.0,
) -> list[float]:  # fmt: skip
    """q alpha at each overlap, for any degrees; infinite where q = 1 is too little.

    A hidden hyperedge sends each member what it does at this instance's symmetric fixed point.
    Vertices of low degree damp the overlap's answer to q, in x, by the factor `gain`.
    """
    if graph.n_incidences <= graph.n_vertices or np.ptp(graph.sizes) or graph.sizes[0] < 3:
        raise InputError(
            "hiding hyperedges needs them all of one size, from 3 on, and a mean degree above 1"
        )
    t, fellows = symmetric_odds(graph, measure, math.inf, device)
    levels = np.rint(np.log(fellows / fellows[0]) / _LEVEL)
    _, stand_ins, counts = np.unique(levels, return_inverse=True, return_counts=True)
    means = np.bincount(stand_ins, fellows) / counts
    etas, stand_in_etas = (np.column_stack([np.ones_like(odds), odds]) for odds in (t, means))
    silence = _Silence(etas, stand_in_etas, stand_ins if means.size > 1 else 0)
    mean_degree = graph.n_incidences / graph.n_vertices
    curve = _visible_curve(
        graph, colouring, measure, silence, mean_degree, overlaps, seed, device, gain
    )
    return [degree / int(graph.sizes[0]) for degree in curve]
