"""Quiet planting: a random hypergraph together with an equilibrium colouring.

A pair drawn in proportion to the colouring's weight has an equilibrium colouring, but favours
hypergraphs with a large Z. So the chain changes only what the RS value of Z does not depend on:
the signs, if there are any, and otherwise the wiring, at fixed degrees and within `swap_groups`.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from cavity.engines import PAIRS
from cavity.engines.protocols import Pairs
from cavity.instance.quietness import why_not_quiet_in
from cavity.instance.swap_groups import swap_groups
from hypergraph import (
    Bias,
    BiasLike,
    DegreeBias,
    Ensemble,
    Hypergraph,
    InputError,
    Measure,
    Regular,
    Seed,
)
from hypergraph.degree_bias import at_degree
from hypergraph.parsing import as_measure
from hypergraph.roles import is_monochromatic
from hypergraph.stand_ins import settled
from hypergraph.structure import duplicate_edges
from hypergraph.support.checks import check_beta, warn
from hypergraph.support.seeds import Stream, generator, substream
from hypergraph.support.types import Spins

_SEARCH_SWEEPS = 300
_EXTRA_SWEEPS = 100  # for a small instance, on which they cost little
_MAX_SLOWDOWN = 40
_VISIBLE_TILT = 0.5  # in nats: a shift of one standard deviation in the best statistic


class Planted(NamedTuple):
    """A `graph`, and the `colouring` that was planted in it."""

    graph: Hypergraph
    colouring: Spins


class NotQuietWarning(UserWarning):
    """The planted hypergraph is, or may be, distinguishable from a random one."""


class TiedDegreesWarning(NotQuietWarning):
    """It is so because N is too small."""


def place_of(ensemble: Ensemble) -> str:
    shape = ensemble.regular_shape
    return f"at k = {shape[0]}, l = {shape[1]}" if shape else f"in the ensemble ({ensemble})"


def warn_unless_quiet_in(ensemble: Ensemble, bias: Measure, beta: float) -> None:
    if reason := why_not_quiet_in(ensemble, bias, beta):
        warn(f"planting {place_of(ensemble)} {reason}", NotQuietWarning)


def _is_proper(pairs: Pairs) -> bool:
    edges, signs, colouring = pairs.read()
    up = (colouring > 0)[edges] if signs is None else colouring[edges] == signs
    return not is_monochromatic(up.sum(axis=1, dtype=np.int16), edges.shape[1]).any()


def _slowdown(steepest: float, measure: Measure) -> float:
    """A swap moves the weights of several vertices, and steep steps make most swaps fail."""
    if steepest > 2 * math.log(_MAX_SLOWDOWN):
        raise InputError(f"the bias {measure} is too steep to plant: it jumps over 1600 times")
    return math.exp(steepest / 2)


def check_plantable(ensemble: Ensemble, measure: Measure) -> None:
    """Without an instance, only psi at the commonest degree can be told to be too steep."""
    if isinstance(measure, Bias | DegreeBias):
        degree = int(ensemble.degree_law().argmax())
        steps = np.diff(at_degree(measure, degree).log_psi(degree))
        _slowdown(np.abs(steps).max(initial=0), measure)


def _equilibrate(
    pairs: Pairs, sweep: Callable[[], None], incidences: int, measure: Measure, beta: float
) -> bool:
    """False if it met no colouring that has any weight."""
    for done in range(_SEARCH_SWEEPS):
        if _is_proper(pairs) if beta == math.inf else done == 4:
            break
        sweep()
    else:
        return False
    done, unslowed = 0, 4 + min(_EXTRA_SWEEPS, 1_000_000 // incidences)
    # Role weights get steeper as the roles of each vertex adapt to its p.
    while (left := math.ceil(_slowdown(pairs.steepest, measure) * unslowed) - done) > 0:
        for _ in range(left):
            sweep()
        done += left
    return True


def _read(pairs: Pairs) -> Planted:
    edges, signs, colouring = pairs.read()
    if signs is None:
        return Planted(Hypergraph.from_edges(np.sort(edges), colouring.size), colouring)
    order = np.argsort(edges)
    graph = Hypergraph.from_edges(np.take_along_axis(edges, order, 1), colouring.size)
    return Planted(graph.with_signs(np.take_along_axis(signs, order, 1).ravel()), colouring)


def plant_in(
    ensemble: Ensemble,
    n: int,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    seed: Seed = None,
    device: str = "cpu",
) -> Planted:
    """Draw a hypergraph of `n` vertices from any `ensemble`, with an equilibrium colouring.

    The degrees are those of a random instance, and with signs so are the hyperedges. Below the
    condensation and Kesten-Stigum thresholds the rest is typical too. Elsewhere, or if N is too
    small to keep the neighbours' degrees independent under this psi, it gives a NotQuietWarning.
    Without signs, unequal degrees need a Bias or a DegreeBias.

    `bias`, `beta`, `seed` and `device` are as in `plant`.
    """
    measure = settled(as_measure(bias, ensemble.k), ensemble.regular_shape is not None)
    beta = check_beta(beta)
    engine, place = PAIRS.choose(device, measure), place_of(ensemble)
    for attempt in itertools.count():
        stream = substream(seed, Stream.PLANTING, attempt)
        start, rng = ensemble.draw(n, stream), generator(stream, 1)
        if ensemble.nae:
            start = start.with_signs(None)
        if ensemble.nae or not start.n_edges:
            colouring = rng.choice(np.array([-1, 1], np.int8), n)
        else:
            colouring = rng.permutation(2 * (np.arange(n) % 2) - 1).astype(np.int8)
        if not start.n_edges:
            return Planted(start, colouring)
        pairs, tilt = engine(start, colouring, measure, beta, stream), 0.0
        _slowdown(pairs.steepest, measure)  # refuse before any work
        sweep: Callable[[], None]
        if ensemble.nae:
            sweep = pairs.sweep_signs
        elif start.regular_shape:  # the vertices are alike, so only their total colour matters
            sweep = partial(pairs.sweep, min(n, 100 + 40 * math.isqrt(n)))
        else:
            groups, tilt = swap_groups(start, measure, beta, device)
            if groups.any():
                pairs.confine(groups)
            sweep = partial(pairs.sweep, n)
        if not attempt:
            warn_unless_quiet_in(ensemble, measure, beta)
        if not attempt and tilt > _VISIBLE_TILT:
            reason = f"at N = {n}, this psi ties the degrees of neighbours together"
            warn(f"planting {place} is not quiet: {reason}; take a larger N", TiedDegreesWarning)
        if not _equilibrate(pairs, sweep, start.n_incidences, measure, beta):
            raise InputError(
                f"found no hypergraph with a proper bicolouring {place}, N = {n}: "
                "N is too small for this degree"
            )
        if not duplicate_edges((planted := _read(pairs)).graph).any():
            break
    return planted


def plant(
    k: int,
    l: int,
    n: int,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    seed: Seed = None,
    device: str = "cpu",
) -> Planted:
    """Draw a simple regular hypergraph and a colouring, in proportion to the colouring's weight.

    Below l_c and l_KS the hypergraph is typical of the random ensemble, and the colouring of
    the measure on it. Elsewhere this gives a NotQuietWarning.

    Args:
        k: vertices per hyperedge.
        l: the degree is l + 1.
        n: vertices.
        bias: a Measure, a spelling, a preset's name or a function of p; None is uniform.
        beta: 1 / T; a violated hyperedge weighs exp(-beta).
        seed: fixes the pair; None draws a fresh one.
        device: "cpu", or "reference" for the plain engine. With "cuda" the host draws the pair.
    """
    return plant_in(Regular(k, l), n, bias, beta, seed=seed, device=device)
