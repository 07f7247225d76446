"""The messages from which BP starts."""

import math

import numpy as np

from cavity.engines import open_messages, open_symmetric
from cavity.engines.protocols import Messages, Tree
from cavity.tree.rs import describable
from hypergraph import DegreeBias, Hypergraph, InputError, Measure
from hypergraph.backends.measures import refuse_all_but_psi
from hypergraph.instance import literals
from hypergraph.support.types import Floats, Spins

_MOST_SWEEPS = 1000
_LEAST = 1e-100  # of a probability, so that odds stay finite


def on_regular(measure: Measure, l: int) -> Measure:
    """What the measure comes to where every degree is l + 1."""
    return measure.at(l + 1) if type(measure) is DegreeBias else measure


def start_symmetric(messages: Messages, graph: Hypergraph, measure: Measure, beta: float) -> None:
    """The RS message of the regular ensemble; on another hypergraph, they stay equal."""
    if (shape := graph.regular_shape) and describable(shape):
        k, l = shape
        eta = open_symmetric(Tree(k, on_regular(measure, l), beta, l)).fixed_point(l).eta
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


def symmetric_odds(
    graph: Hypergraph, measure: Measure, beta: float, device: str
) -> tuple[Floats, Floats]:
    """The RS solution of an instance whose hyperedges have one size, by incidence.

    The first is t = eta(sigma, 1) / eta(sigma, 0). The second is the mean t of the other members,
    which is all that the hyperedge's answer depends on: it is linear in each, Eq. (21).
    """
    if reason := refuse_all_but_psi(measure):
        raise InputError(f"unequal degrees need a psi of p and the degree here, and {reason}")
    messages, k = open_messages(graph, measure, beta, device), int(graph.sizes[0])
    if not settle_symmetric(messages, graph, 1e-7):
        raise InputError(f"BP finds no symmetric fixed point under {measure} on this hypergraph")
    eta = messages.read()[:, 0].astype(float).clip(_LEAST)
    t = (eta[:, -1] / eta[:, 0]).reshape(-1, k)
    return t.ravel(), (t @ (1 - np.eye(k))).ravel() / (k - 1)


def start_on(messages: Messages, graph: Hypergraph, colouring: Spins, doubt: float = 0.0) -> None:
    """Certain of each vertex's colour but for the probability `doubt`, and silent on its w."""
    up = np.where(literals(graph, colouring) > 0, 1 - doubt, doubt)
    messages.write(np.stack([up, 1 - up], axis=1)[..., None] / messages.n_w)
