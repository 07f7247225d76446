"""Quiet planting: a regular hypergraph together with an equilibrium colouring."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from cavity.engines import PAIRS
from cavity.engines.protocols import Pairs
from cavity.tree.rs import describable, rs_solution
from cavity.tree.survey import satisfiability_threshold
from hypergraph import BiasLike, Hypergraph, InputError, Measure, Regular, Seed
from hypergraph.parsing import as_measure
from hypergraph.roles import is_monochromatic
from hypergraph.structure import duplicate_edges
from hypergraph.support.checks import check_beta, warn
from hypergraph.support.seeds import Stream, generator, substream
from hypergraph.support.types import Spins

_SEARCH_SWEEPS = 300
_MAX_SLOWDOWN = 40
# The uniform measure condenses at s = 0.022 (k = 5) and 0.011 (k = 6).
_CONDENSATION_MARGIN = 0.04


class Planted(NamedTuple):
    """A `graph`, and the `colouring` that was planted in it."""

    graph: Hypergraph
    colouring: Spins


class NotQuietWarning(UserWarning):
    """The planted hypergraph is, or may be, distinguishable from a random one."""


def why_not_quiet(k: int, l: int, bias: Measure, beta: float) -> str | None:
    if not describable((k, l)):
        return None
    rs = rs_solution(k, l, bias, beta)
    if rs.ks_factor > 1:
        return f"is not quiet: the Kesten-Stigum factor is {rs.ks_factor:.3f} > 1"
    if rs.ferro_unstable:
        return "is not quiet: the symmetric solution is ferromagnetically unstable"
    if rs.s < 0:
        return f"is not quiet: the RS entropy is {rs.s:.3f} < 0"
    if beta == math.inf and k <= 16 and l >= satisfiability_threshold(k):
        return "is not quiet: typical hypergraphs have no proper bicolouring"
    if rs.s < _CONDENSATION_MARGIN:
        return f"is quiet only below l_c, which is near: the RS entropy is {rs.s:.3f}"
    return None


def warn_unless_quiet(k: int, l: int, bias: Measure, beta: float) -> None:
    if reason := why_not_quiet(k, l, bias, beta):
        warn(f"planting at k = {k}, l = {l} {reason}", NotQuietWarning)


def _is_proper(pairs: Pairs) -> bool:
    edges, colouring = pairs.read()
    up = (colouring > 0)[edges].sum(axis=1, dtype=np.int16)
    return not is_monochromatic(up, edges.shape[1]).any()


def _equilibrate(pairs: Pairs, k: int, l: int, n: int, beta: float) -> None:
    flips = min(n, 100 + 40 * math.isqrt(n))
    for sweep in range(_SEARCH_SWEEPS):
        if _is_proper(pairs) if beta == math.inf else sweep == 4:
            break
        pairs.sweep(flips)
    else:
        raise InputError(
            f"found no hypergraph with a proper bicolouring at k = {k}, l = {l}, N = {n}: "
            "N is too small for this degree"
        )
    # A swap moves the weights of several vertices, and steep steps make most swaps fail.
    slowdown = math.exp(pairs.steepest / 2)
    for _ in range(math.ceil(slowdown * (4 + min(100, 1_000_000 // (n * (l + 1)))))):
        pairs.sweep(flips)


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
    ensemble, measure, beta = Regular(k, l), as_measure(bias, k), check_beta(beta)
    engine = PAIRS.choose(device, measure)
    for attempt in itertools.count():
        stream = substream(seed, Stream.PLANTING, attempt)
        start = ensemble.draw(n, stream)
        colouring = generator(stream, 1).permutation(2 * (np.arange(n) % 2) - 1).astype(np.int8)
        pairs = engine(start, colouring, measure, beta, stream)
        if pairs.steepest > 2 * math.log(_MAX_SLOWDOWN):
            raise InputError(f"the bias {measure} is too steep to plant: it jumps over 1600 times")
        if not attempt:
            warn_unless_quiet(k, l, measure, beta)
        _equilibrate(pairs, k, l, n, beta)
        edges, colouring = pairs.read()
        if not duplicate_edges(graph := Hypergraph.from_edges(np.sort(edges), n)).any():
            break
    return Planted(graph, colouring)
