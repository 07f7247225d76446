"""What the algorithms of `cavity` ask of their engines.

Messages cross this boundary as copies, in the layout of `cavity.equations`: [..., sigma, w].
With signs, the sigma of a message is the literal that its hyperedge sees. Only the vertices then
meet the signs, and clamps, fields and magnetisations are of their colours.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from cavity.forest import Forest
from hypergraph import Hypergraph, InputError, Measure, Seed
from hypergraph.backends import Engine
from hypergraph.support.types import Array, Floats, Ints, Spins

SCANNED = ("l_r", "l_KS", "l_s0", "l_ferro")


class Change(NamedTuple):
    """How far a sweep moved the messages, before damping. `a | b` is that of two sweeps.

    A tiny probability can decide the result, if the message that it meets is as tiny for the
    other colour. The drift sees these: it is the largest change of a term of some Z_ia, over
    Z_ia, or the square of the share of some eta(sigma, 0) that is new, if that is larger.
    """

    residual: float  # the largest change of a probability
    drift: float

    def __or__(self, other: Change) -> Change:
        return Change(max(self.residual, other.residual), max(self.drift, other.drift))


CONTRADICTION = Change(math.inf, math.inf)


class Bethe(NamedTuple):
    """Totals over the hypergraph. `log_z` is not finite after a contradiction."""

    log_z: float
    energy: float
    log_bias: float  # the mean logarithm of the weights, those of beta aside
    p_counts: Floats  # the expected number of vertices with each p
    p_laws: Floats  # each vertex's law of p = 0 .. its degree, one after the other


class Messages(Engine, Protocol):
    """BP on one hypergraph: a message eta for each incidence. They start equal and unclamped.

    No probability underflows: a zero is a hard field, which only a clamp, a start or beta = inf
    can bring about.
    """

    n_w: int  # the values that w takes
    helper_seconds: float  # the CPU time of threads other than the caller's

    def __init__(self, graph: Hypergraph, measure: Measure, beta: float) -> None: ...

    def read(self) -> Floats:
        """The messages, rounded to the range of floats."""

    def write(self, eta: Floats) -> None:
        """Take these messages as they are, broadcast to the shape of `read`."""

    def snapshot(self) -> dict[str, Array]:
        """`read` as "eta", and whatever else this engine needs to go on exactly."""

    def restore(self, saved: dict[str, Array]) -> None: ...

    def randomise(self, rng: np.random.Generator) -> None: ...

    def clamp(self, clamps: Spins) -> None:
        """Each vertex must take its colour here, or is free if that is 0."""

    def hide(self, hidden: Array, stand_ins: Ints | int) -> None:
        """The hyperedges where `hidden` is true answer as if they got the messages of a stand-in.

        `stand_ins` names one for each incidence, or for all. It is a later hyperedge of that size
        with equal messages, and its vertices are never swept.
        """

    def sweep(
        self, order: Ints, damping: float = 0.0, parallel: bool = False, *,
        tolerance: float = 0.0, workers: int = 1,
    ) -> Change:  # fmt: skip
        """Eq. (12) at these vertices, each seeing the ones before it unless `parallel`.

        A hard field is not damped. The threads of `workers` change no result.
        Returns CONTRADICTION if some vertex has no colour left. The drift need only be right
        if the residual is within `tolerance`.
        """

    def shuffled_sweeps(
        self, vertices: Ints, rng: np.random.Generator, damping: float = 0.0, *,
        tolerance: float = 0.0, workers: int = 1,
    ) -> Iterator[Change]:  # fmt: skip
        """Sweeps without end, each in a fresh random order of a kind that suits the engine."""

    def magnetisations(self) -> Floats:
        """Eq. (33) at each vertex; NaN where both colours are ruled out."""

    def bethe(self) -> Bethe: ...


def sweeps_in_any_order(
    messages: Messages, vertices: Ints, rng: np.random.Generator, damping: float = 0.0, *,
    tolerance: float = 0.0, workers: int = 1,
) -> Iterator[Change]:  # fmt: skip
    """`Messages.shuffled_sweeps` for an engine to which all orders are the same."""
    while True:
        order = rng.permutation(vertices)
        yield messages.sweep(order, damping, tolerance=tolerance, workers=workers)


def firsts_heard(graph: Hypergraph, hidden: Array, stand_ins: Ints | int) -> Ints:
    """For `Messages.hide`: where the messages begin that each incidence's hyperedge answers."""
    offsets = graph.offsets.astype(np.int32)
    if isinstance(stand_ins, int):
        return np.repeat(np.where(hidden, offsets[stand_ins], offsets[:-1]), graph.sizes)
    own = np.repeat(offsets[:-1], graph.sizes)
    return np.where(np.repeat(hidden, graph.sizes), offsets[stand_ins], own)


class Fields(Engine, Protocol):
    """BP for a search, under external fields. Messages start equal, and may be rounded or clipped.

    A field is ln(m_+ / m_-) at a vertex. Engines share their fixed points, not their paths.
    """

    def __init__(self, graph: Hypergraph, measure: Measure, beta: float) -> None: ...

    def reset(self) -> None: ...

    def sweep(self, external: Floats) -> Floats:
        """Eq. (12) everywhere, under these fields. Returns the total ones, which are finite."""

    def snapshot(self) -> dict[str, Array]: ...

    def restore(self, saved: dict[str, Array]) -> None: ...


class Tree(NamedTuple):
    """A regular tree whose vertices have up to `most` children."""

    k: int
    measure: Measure
    beta: float
    most: int

    def shortest_pool(self, size: int, pools: int) -> int:
        """The members that each of `pools` needs, since a product must not hold one twice.

        Refuses a population of a `size` that cannot fill them.
        """
        shortest = max(self.most + 1, self.k)
        if size < (least := pools * shortest):
            raise InputError(
                f"the population must be at least {least} for l up to {self.most}, got {size}"
            )
        return shortest


class FixedPoint(NamedTuple):
    """Entropies and the energy are per vertex."""

    eta: Floats  # eta_*(w), up to a factor
    y: float
    y_hat: float
    phi: float
    s: float
    energy: float
    p_law: Floats
    theta: complex
    theta_plus: float  # the largest real part of an eigenvalue of the spin-odd block


class Symmetric(Engine, Protocol):
    """The spin-symmetric fixed point of BP on the tree."""

    def __init__(self, tree: Tree) -> None: ...

    def fixed_point(self, l: int) -> FixedPoint: ...

    def eigenvalues(self, l: int) -> tuple[complex, float]:
        """`theta` and `theta_plus` of the fixed point, without the cost of the rest."""

    def child_p_law(self, l: int) -> Floats:
        """The law of p at a vertex whose parent hyperedge forces the vertex above it."""

    def scan(self, ls: Ints) -> Array:
        """[l, name]: whether the property of each threshold in SCANNED holds."""


class Moments(NamedTuple):
    """Averages of the root's magnetisation m. Both estimate C_n; the square is less noisy."""

    mean: float  # Eq. (39)
    square: float  # Eq. (44)
    error: float  # of `square`, from this iteration's sampling alone


class Recursion(Protocol):
    """Samples of P_w and P-hat_w, Eq. (58), with the messages of vertices at distance 0.

    l may be real. A vertex then has floor(l) or floor(l) + 1 children; each kind keeps its own law
    of p and sends a likelihood ratio, so that the process stays an exact inference problem.
    """

    size: int  # of each sample: at least what was asked for
    cpu_seconds: float  # spent in `step`, on all threads
    inherited: float  # the share of `Moments.error` that goes on into the next generation

    def centre(self, l: float) -> None:
        """Broadcast with the RS messages of `l`, interpolated between whole values."""

    def step(self, l: float, hidden: float = 0.0) -> Moments:
        """Move the boundary one generation away, with l children at the new vertices.

        With the chance `hidden`, a child hyperedge sends the RS message instead of its own.
        """

    def cluster_entropy(self) -> float:
        """One estimate of the Bethe entropy per vertex given the boundary, at l = `most`."""


class Population(Engine, Recursion, Protocol):
    """The recursion on a regular tree."""

    def __init__(self, tree: Tree, l: float, size: int, seed: Seed, workers: int) -> None: ...

    def read(self) -> tuple[Floats, Floats]:
        """The samples of eta and of eta-hat: [broadcast w, member, sigma, w]."""

    def close(self) -> None: ...


class Generation(NamedTuple):
    edge: Moments  # of a vertex that is reached through a hyperedge
    root: Moments  # of any vertex


class IrregularPopulation(Engine, Protocol):
    """`Population` on irregular trees, where a member carries the RS message of its subtree too.

    The hyperedges at the boundary get theirs from the sample `odds` of 1 / y_hat.
    """

    size: int
    cpu_seconds: float
    inherited: float

    def __init__(
        self, forest: Forest, mean_degree: float, odds: Floats, size: int, seed: Seed, workers: int
    ) -> None: ...

    def step(self, mean_degree: float, hidden: float) -> Generation:
        """As in `Recursion`, with new vertices from the law that has this mean degree."""

    def cluster_entropy(self) -> float:
        """One estimate, at the mean degree of the last step."""

    def close(self) -> None: ...


class Pairs(Engine, Protocol):
    """Metropolis on a pair (hypergraph, colouring), whose law is the colouring's weight.

    The hyperedges have one size, and start without signs. Every degree stays as it is.
    Swaps rewire the hypergraph under the colouring, which mixes fast at any density. Flips let
    the number of vertices of each colour fluctuate. Duplicate hyperedges may arise where rare.
    """

    def __init__(
        self, graph: Hypergraph, colouring: Spins, measure: Measure, beta: float, seed: Seed
    ) -> None: ...

    @property
    def steepest(self) -> float:
        """The most that one hyperedge changes ln of a vertex's weight. Moves may change it."""

    def confine(self, groups: Ints) -> None:
        """From now on, two incidences swap their vertices only if they have one number here."""

    def sweep(self, flips: int) -> None:
        """Offer each incidence a swap, and `flips` random vertices a flip."""

    def sweep_signs(self) -> None:
        """Offer each hyperedge fresh random signs, k times."""

    def read(self) -> tuple[Ints, Spins | None, Spins]:
        """The hyperedges and their signs as (M, k) arrays, and the colouring."""
