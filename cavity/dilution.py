"""A real-valued threshold that an instance and the tree define alike.

At a whole l above l_d, a share 1 - q of the hyperedges is hidden: they send the RS message, as if
nothing were known beyond them. That is still an exact inference problem. Each overlap is held at
one number q l of visible children, and the least of these is the threshold. It lies a little
above the real l_d, since the number of visible children scatters from vertex to vertex.
"""

import math
from collections.abc import Sequence

import numpy as np

from cavity.control import SETTLING, Steered, x_of
from cavity.engines import open_messages, open_population, open_symmetric
from cavity.engines.protocols import Tree
from cavity.tree.steering import default_population
from hypergraph import Hypergraph, InputError, Measure, Seed
from hypergraph.support.seeds import Stream, generator
from hypergraph.support.statistics import Estimate
from hypergraph.support.types import Spins

_SWEEPS = 6  # at each overlap, once it has settled; an instance has no noise to average out
_RESPONSE = 2.3  # a sweep in place and the marginals after it are worth this many generations
_DOUBT = 0.01  # of the start: hard fields would only melt, and are slow to compute with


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


def visible_on_instance(
    graph: Hypergraph, colouring: Spins, measure: Measure, overlaps: Sequence[float], seed: Seed,
    device: str = "cpu",
) -> list[float]:  # fmt: skip
    """The same for BP on a regular hypergraph, from its planted colouring.

    The hyperedges are hidden in one random order, so that the result belongs to the instance.
    """
    if graph.regular_shape is None:
        raise InputError("hiding hyperedges needs a regular hypergraph, which has an RS message")
    (k, l), n, rng = graph.regular_shape, graph.n_vertices, generator(seed, Stream.MESSAGES)
    edges = np.vstack([graph.members.reshape(-1, k), n + np.arange(k)])  # the last one stands in
    messages = open_messages(Hypergraph.from_edges(edges, n + k), measure, math.inf, device)
    eta = open_symmetric(Tree(k, measure, math.inf, l)).fixed_point(l).eta
    up = np.append(np.where(colouring[graph.members] > 0, 1 - _DOUBT, _DOUBT), np.full(k, 0.5))
    messages.write(np.stack([up, 1 - up], axis=1)[..., None] * eta / eta.sum())
    turns = np.append(rng.permutation(graph.n_edges) / graph.n_edges, 0) * l

    def step(visible: float) -> float:
        messages.hide(turns > visible, graph.n_edges)
        next(messages.shuffled_sweeps(np.arange(n), rng))
        return float(np.mean(messages.magnetisations()[:n] ** 2))

    steered = Steered(step, l, l, response=_RESPONSE)
    return [held.value for held in _curve(steered, overlaps, _SWEEPS)]
