"""The messages from which BP starts."""

import math

import numpy as np

from cavity.engines import open_symmetric
from cavity.engines.protocols import Messages, Tree
from cavity.tree.rs import describable
from hypergraph import DegreeBias, Hypergraph, Measure
from hypergraph.instance import literals
from hypergraph.support.types import Spins

_MOST_SWEEPS = 1000


def start_symmetric(messages: Messages, graph: Hypergraph, measure: Measure, beta: float) -> None:
    """The RS message of the regular ensemble; on another hypergraph, they stay equal."""
    if (shape := graph.regular_shape) and describable(shape):
        k, l = shape
        common = measure.at(l + 1) if type(measure) is DegreeBias else measure
        eta = open_symmetric(Tree(k, common, beta, l)).fixed_point(l).eta
        messages.write(eta / (2 * eta.sum()))


def settle_symmetric(messages: Messages, graph: Hypergraph, tolerance: float) -> bool:
    """From a symmetric start to the fixed point that is symmetric too; whether that was found.

    Both colours get the very same arithmetic, so the symmetry is kept where it is unstable.
    """
    order = np.arange(graph.n_vertices)
    for _ in range(_MOST_SWEEPS):
        if (residual := messages.sweep(order).residual) < tolerance or residual == math.inf:
            break
    return residual < tolerance


def start_on(messages: Messages, graph: Hypergraph, colouring: Spins, doubt: float = 0.0) -> None:
    """Certain of each vertex's colour but for the probability `doubt`, and silent on its w."""
    up = np.where(literals(graph, colouring) > 0, 1 - doubt, doubt)
    messages.write(np.stack([up, 1 - up], axis=1)[..., None] / messages.n_w)
