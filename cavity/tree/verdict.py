"""RS or RSB, from plain runs on any tree, with populations that grow until it is clear."""

import itertools
import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from cavity.engines.protocols import Recursion
from cavity.tree import _evidence
from hypergraph.support.checks import check_count
from hypergraph.support.statistics import Estimate, correlated_mean
from hypergraph.support.types import Floats

_GROWTH = 4
LARGEST_POPULATION = 4_000_000
WITHIN_NOISE = "but the noise"  # in the evidence of a fall that may not be real
_PATIENCE = 8  # times the depth, for a run that is still on its way down
_SHORT_RUN = 100  # iterations, when a bound has settled the verdict


class Point(NamedTuple):
    """What is known before any run."""

    l: float
    bound: str | None  # the closed form that proves RSB, in words
    ferro_factor: float
    size: int  # of the first population, by default


class Curve(NamedTuple):
    overlap: Floats
    overlap_error: Floats
    plateau: Estimate | None


class Verdict(NamedTuple):
    phase: str
    evidence: str
    curve: Curve
    population: int
    cpu_seconds: float


def curve_of(overlap: Floats, sampling: Floats, inherited: float) -> Curve:
    level = overlap.size > 20 and _evidence.holds_plateau(overlap)
    plateau = correlated_mean(overlap[overlap.size // 2 :]) if level else None
    return Curve(overlap, _evidence.propagated_errors(overlap, sampling, inherited), plateau)


def plateau_depth(l: float) -> int:
    """A run that survives this long is, if RS at all, within about 0.005 of the threshold."""
    return max(300, int(60 * math.sqrt(l)))


def _run(
    population: Recursion, l: float, depth: int, most: int, tick: Callable[[], None] | None
) -> tuple[Floats, Floats]:
    """C_n and its sampling error: `depth` iterations, and up to `most` while it is falling."""
    overlap, sampling = [1.0], [0.0]
    for n in range(1, most + 1):
        moments = population.step(l)
        overlap.append(moments.square)
        sampling.append(moments.error)
        if tick:
            tick()
        if depth < most and (
            moments.square < _evidence.CUT
            or (n % depth == 0 and _evidence.holds_plateau(np.array(overlap)))
        ):
            break
    return np.array(overlap), np.array(sampling)


def _judge(point: Point, overlap: Floats, sampling: Floats, size: int) -> tuple[str, str]:
    n = overlap.size - 1
    if point.bound:
        return "RSB", point.bound
    if point.ferro_factor > 1:
        return "undecided", (
            f"the symmetric solution is ferromagnetically unstable "
            f"(factor {point.ferro_factor:.3f}), so its C_n does not describe the measure"
        )
    if overlap[-1] < _evidence.CUT:
        fell = f"C_n fell below {_evidence.CUT} at n = {np.argmax(overlap < _evidence.CUT)}"
        if _evidence.outran_noise(overlap, sampling):
            return "RS", f"{fell}, faster than the noise of {size} members"
        return "undecided", f"{fell}, {WITHIN_NOISE} of {size} members could have caused it"
    if n < plateau_depth(point.l):
        return "undecided", f"{n} iterations are too few; a plateau needs {plateau_depth(point.l)}"
    if _evidence.holds_plateau(overlap):
        return "RSB", f"C_n held a plateau for {n} iterations with {size} members"
    return "undecided", f"C_n was still falling after {n} iterations with {size} members"


def decide(
    open_stage: Callable[[int, int], AbstractContextManager[Recursion]], point: Point,
    population: int | None, iterations: int | None, max_population: int,
    tick: Callable[[], None] | None,
) -> Verdict:  # fmt: skip
    """`open_stage(size, stage)` starts a population. The rest is as in `cavity.reconstruct`."""
    l, settled = point.l, point.ferro_factor > 1 or point.bound is not None
    if iterations is not None:
        depth = most = check_count("iterations", iterations, 0, 100_000)
    else:
        depth = _SHORT_RUN if settled else plateau_depth(l)
        most = depth if settled else _PATIENCE * depth
    largest = check_count("max_population", max_population, 1)
    size = min(point.size, largest) if population is None else population
    cpu_seconds = 0.0
    for stage in itertools.count():
        with open_stage(size, stage) as members:
            overlap, sampling = _run(members, l, depth, most, tick)
        cpu_seconds += members.cpu_seconds
        phase, evidence = _judge(point, overlap, sampling, members.size)
        too_short = overlap[-1] >= _evidence.CUT and most < plateau_depth(l)
        if phase != "undecided" or settled or too_short or population or size >= largest:
            break
        size = min(_GROWTH * size, largest)
    curve = curve_of(overlap, sampling, members.inherited)
    return Verdict(phase, evidence, curve, members.size, cpu_seconds)
