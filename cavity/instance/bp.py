"""Belief propagation on an instance, with the auxiliary variables v = (sigma, w)."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from cavity.engines import open_messages
from cavity.engines.protocols import CONTRADICTION, Change, Messages
from cavity.instance.branches import Parts, parts_of
from cavity.instance.starts import start_on, start_symmetric
from hypergraph import BiasLike, Hypergraph, InputError, Seed
from hypergraph.backends.devices import is_gpu
from hypergraph.instance import as_spins, offsets_of
from hypergraph.parsing import as_measure
from hypergraph.support.checks import check_beta, check_choice, check_count, check_real
from hypergraph.support.records import Record
from hypergraph.support.seeds import Stream, generator
from hypergraph.support.types import Floats, Ints, Spins

# Beyond it only the ground states count, and a larger beta would cost digits.
_LARGEST_BETA = 1e9
_DOUBT = 1e-3
_DRIFT_PER_TOLERANCE = 10  # where no message is tiny, the drift is a few times the residual


@dataclass(frozen=True, eq=False, repr=False)
class Beliefs(Record):
    """`status` is "converged", "not converged" or "contradiction".

    The Bethe values are totals over the hypergraph, and None unless BP converged. The marginals
    are those of the last sweep, and None after a contradiction.
    """

    status: str
    residuals: Floats  # the largest change of a message, per sweep
    cpu_seconds: float
    log_z: float | None = None
    entropy: float | None = None
    energy: float | None = None
    magnetisations: Floats | None = None  # P(colour 1) - P(colour -1), per vertex
    p_law: Floats | None = None  # the mean over the vertices of the law of p
    _p_laws: Floats | None = field(default=None, repr=False)
    _p_starts: Ints | None = field(default=None, repr=False)

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    def p_marginal(self, vertex: int) -> Floats:
        """The law of p at one `vertex`, for p = 0 .. its degree."""
        if self._p_laws is None or self._p_starts is None:
            raise InputError("BP met a contradiction, so there are no marginals")
        i = check_count("the vertex", vertex, 0, self._p_starts.size - 2)
        return self._p_laws[self._p_starts[i] : self._p_starts[i + 1]]

    def overlap(self, colouring: ArrayLike) -> float | None:
        """The mean over the vertices of the `colouring` times the magnetisation."""
        if self.magnetisations is None or not self.magnetisations.size:
            return None
        colours = _per_vertex("a colouring", colouring, self.magnetisations.size, (1, -1))
        return float(np.mean(self.magnetisations * colours))


def _per_vertex(name: str, values: ArrayLike, n: int, allowed: tuple[int, ...]) -> Spins:
    array = np.asarray(values, object if isinstance(values, list | tuple) else None)
    if array.shape != (n,) or not np.isin(array, allowed).all():
        raise InputError(f"{name} must hold one of {allowed} for each of the {n} vertices")
    return array.astype(np.int8)


def _capped(beta: float) -> float:
    return beta if beta == math.inf else min(beta, _LARGEST_BETA)


def _iterate(
    messages: Messages, parts: Parts, sweeps: Iterator[Change], tolerance: float,
    record: Callable[[float], None],
) -> str:  # fmt: skip
    """In from the leaves, `sweeps` until the core settles, and out again. Returns the status."""

    def contradicts(branches: Ints) -> bool:
        return branches.size > 0 and messages.sweep(branches) == CONTRADICTION

    if contradicts(parts.branches):
        return "contradiction"
    status = "not converged"
    for change in sweeps:
        if change == CONTRADICTION:
            return "contradiction"
        record(change.residual)
        if change.residual <= tolerance and change.drift <= _DRIFT_PER_TOLERANCE * tolerance:
            status = "converged"
            break
    return "contradiction" if contradicts(parts.branches[::-1].copy()) else status


def _read_off(
    messages: Messages, graph: Hypergraph, beta: float, status: str, residuals: Floats,
    cpu_seconds: float,
) -> Beliefs:  # fmt: skip
    if status == "contradiction":
        return Beliefs(status, residuals, cpu_seconds)
    log_z, energy, log_bias, p_counts, p_laws = messages.bethe()
    if not math.isfinite(log_z):
        return Beliefs("contradiction", residuals, cpu_seconds)
    entropy = log_z - log_bias
    if energy:
        entropy += _capped(beta) * energy
        log_z -= (beta - _capped(beta)) * energy
    valid = status == "converged"
    return Beliefs(
        status,
        residuals,
        cpu_seconds,
        log_z=log_z if valid else None,
        entropy=float(entropy) if valid else None,
        energy=energy if valid else None,
        magnetisations=messages.magnetisations(),
        p_law=p_counts / max(graph.n_vertices, 1),
        _p_laws=p_laws,
        _p_starts=offsets_of(graph.degrees + 1),
    )


def belief_propagation(
    graph: Hypergraph,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    init: str | ArrayLike = "random",
    clamps: ArrayLike | None = None,
    damping: float = 0.0,
    tolerance: float = 1e-9,
    max_sweeps: int = 1000,
    seed: Seed = None,
    progress: Callable[[float], None] | None = None,
    workers: int = 1,
    device: str = "cpu",
) -> Beliefs:
    """Iterate Eq. (12), at the vertices in a fresh random order, until the messages settle.

    The tree-like parts get one pass in from the leaves before the sweeps, and one pass out after
    them. That is exact on a hypertree of any depth.

    Args:
        graph: the hypergraph.
        bias: a Measure, a spelling, a preset's name or a function of p; None is uniform.
        beta: 1 / T; a violated hyperedge weighs exp(-beta).
        init: "random", "rs", or a colouring to start on. One that has no weight is started next to.
        clamps: 1, -1 or 0 (free) for each vertex.
        damping: the weight kept by the old message, below 1.
        tolerance: BP has converged once no probability in a message moves by more in a sweep,
            and the tiny ones that could change the result have settled too.
        max_sweeps: one updates each vertex outside those parts once.
        seed: fixes the start and the order; None draws a fresh one.
        progress: gets the residual of each sweep.
        workers: threads, which do not change the result. Only large hypergraphs use them.
        device: "cpu", "cuda" or "cuda:N" for a GPU, or "reference" for the plain engine.
    """
    if check_real("damping", damping, 0) >= 1:
        raise InputError(f"damping must be below 1, got {damping:g}")
    tolerance = check_real("tolerance", tolerance, 0)
    max_sweeps, workers = check_count("max_sweeps", max_sweeps), check_count("workers", workers, 1)
    rng = generator(seed, Stream.MESSAGES)
    measure, beta = as_measure(bias, graph, device), check_beta(beta)
    messages, parts = open_messages(graph, measure, _capped(beta), device), parts_of(graph)
    if clamps is not None:
        messages.clamp(_per_vertex("clamps", clamps, graph.n_vertices, (1, -1, 0)))
    if not isinstance(init, str):
        start_on(messages, graph, as_spins(graph, init))
    elif check_choice("init", init, ("random", "rs")) == "rs":
        start_symmetric(messages, graph, measure, beta)
    else:
        messages.randomise(rng)
    clock = time.perf_counter if is_gpu(device) else time.thread_time
    residuals, began = list[float](), clock()

    def record(residual: float) -> None:
        residuals.append(residual)
        if progress:
            progress(residual)

    def iterate() -> str:
        sweeps = messages.shuffled_sweeps(
            parts.core, rng, float(damping), tolerance=tolerance, workers=workers
        )
        left = max_sweeps - len(residuals)
        return _iterate(messages, parts, islice(sweeps, left), tolerance, record)

    status = iterate()
    if status == "contradiction" and not isinstance(init, str):
        # The zeros may be the start's own: a colouring that is improper, or against the clamps.
        start_on(messages, graph, as_spins(graph, init), _DOUBT)
        status = iterate()
    cpu_seconds = clock() - began + messages.helper_seconds
    return _read_off(messages, graph, beta, status, np.array(residuals), cpu_seconds)
