"""A real-valued dynamic threshold, by steering l so that the overlap holds a chosen value.

Each overlap C is a fixed point of the recursion at one real l(C). A non-trivial fixed point
exists from the minimum of that curve on, and the curve ends at the Kesten-Stigum point as C
goes to 0. Steering makes the unstable branch as easy to follow as the stable one.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from cavity.control import SETTLING, Steered, minimum, overlap_of, x_of
from cavity.engines import check_population_device, open_population
from cavity.engines.protocols import Recursion, Tree
from cavity.tree.bounds import bounds
from cavity.tree.rs import rs_solution
from hypergraph import Measure
from hypergraph.bias import BiasLike
from hypergraph.parsing import as_measure
from hypergraph.support.checks import InputError, check_beta, check_count
from hypergraph.support.records import Record
from hypergraph.support.seeds import substream
from hypergraph.support.statistics import Estimate
from hypergraph.support.types import Floats, Seed

MAX_STEERED_L = 50_000
_HEADROOM = 1.15  # how far above the least bound l may be steered
_COARSE_STEP = 0.15  # in x = ln(-ln(1 - C))
_FINE_OFFSETS = np.linspace(0.09, -0.09, 7)
_SMALL_OVERLAPS = (0.0, -0.5, -1.0, -1.5, -2.0)  # in x: C from 0.63 down to 0.13


@dataclass(frozen=True, eq=False, repr=False)
class RealThreshold(Record):
    """`l` is the real threshold: l_d is the next whole number. `overlap` is C just above it.

    A `continuous` transition is the Kesten-Stigum point. `curve` has the rows (C, l, error).
    """

    l: Estimate
    overlap: float
    continuous: bool
    curve: Floats
    cpu_seconds: float


def zero_crossing(excess: Callable[[int], float], first: int) -> float:
    """Where a quantity that is positive from the whole number `first` on passes through 0."""
    if first == 1:
        return 1.0
    before, after = excess(first - 1), excess(first)
    return first - after / (after - before)


def real_ks_threshold(k: int, bias: Measure, beta: float, l_ks: int | None) -> float:
    if l_ks is None:
        return math.inf
    return zero_crossing(lambda l: rs_solution(k, l, bias, beta).ks_factor - 1, l_ks)


def _steered(
    population: Recursion, l: float, most: int, tick: Callable[[], None] | None
) -> Steered:
    def step(l: float) -> float:
        overlap = population.step(l).square
        if tick:
            tick()
        return overlap

    return Steered(step, l, most, population.centre)


def default_population(k: int, l: float) -> int:
    """The noise of an iteration goes like l / size."""
    return max(50_000, min(int(1000 * l), 2_000_000), int(20 * max(l, k)))


def survey_start(k: int) -> float:
    """An x that is nearly frozen, and above that of any threshold."""
    return math.log(math.log(k * math.log(k)) + 1.1)


def _survey(steered: Steered, k: int, l_ks: float) -> Floats:
    """The rows (x, l, error) on a coarse grid, from nearly frozen to past the first minimum.

    Small overlaps follow if the Kesten-Stigum point is near enough for them to matter.
    """
    rows: list[tuple[float, float, float]] = []

    def visit(x: float) -> float:
        held = steered.hold(x, 10, SETTLING * (1 if rows else 2))
        rows.append((x, held.value, held.error))
        return min(row[1] for row in rows)

    for x in np.arange(survey_start(k), 0.1, -_COARSE_STEP):
        lowest = visit(x)
        if rows[-1][1] > 1.03 * lowest and l_ks > 1.05 * lowest:
            return np.array(rows)
    for x in _SMALL_OVERLAPS:
        visit(x)
    return np.array(rows)


def _dips(curve: Floats, l_ks: float) -> list[tuple[float, float]]:
    """(x, l) at the survey's local minima that could lie below the Kesten-Stigum point."""
    x, l, error = curve.T
    padded = np.pad(l, 1, constant_values=math.inf)
    dips = []
    for row in np.flatnonzero(np.isfinite(l) & (l <= padded[:-2]) & (l <= padded[2:])):
        # At small overlaps the curve runs into l_KS anyway, so only a clear dip counts.
        margin = 3 * error[row] + 0.02 * l[row] if x[row] > 0 else -3 * error[row]
        if l[row] < min(l_ks, l.min()) + abs(margin) and l[row] < l_ks + margin:
            before, after = padded[row], padded[row + 2]
            bend = before + after - 2 * l[row]
            lean = (after - before) / (2 * bend) if 0 < bend < math.inf else 0.0
            dips.append((x[row] + _COARSE_STEP * lean, l[row]))
    return dips


def _measure_dip(steered: Steered, x: float, iterations: int) -> Floats:
    """The rows (x, l, error) around a minimum."""
    targets = x + _FINE_OFFSETS * (1 if x > 0 else 5)
    steered.hold(targets[0], 2, 3 * SETTLING)
    held = [steered.hold(target, iterations) for target in targets]
    rows = np.array([(at, l.value, l.error) for at, l in zip(targets, held, strict=True)])
    return rows[np.isfinite(rows[:, 1])]


def ceiling_of(upper: float) -> int:
    """The most that l is steered to, if a bound holds from `upper` on."""
    return math.ceil(_HEADROOM * upper) + 2


def holding_degree(
    k: int, bias: Measure, l: float, overlap: float, size: int, iterations: int, seed: Seed,
    device: str,
) -> Estimate:  # fmt: skip
    """One point of l(C) at T = 0, from a first guess `l`. It is infinite if far above that."""
    most = ceiling_of(l)
    with open_population(Tree(k, bias, math.inf, most), l, size, seed, 1, device) as population:
        return _steered(population, l, most, None).hold(x_of(overlap), iterations, 2 * SETTLING)


def steer(
    open_at: Callable[[float, int], AbstractContextManager[Recursion]], k: int, upper: float,
    l_ks: float, iterations: int, tick: Callable[[], None] | None,
) -> RealThreshold:  # fmt: skip
    """The minimum of l(C). `open_at(l, stream)` starts a population from a known boundary."""
    most, per_point = ceiling_of(upper), max(10, iterations // _FINE_OFFSETS.size)
    with open_at(upper, 0) as coarse:
        curve = _survey(_steered(coarse, upper, most, tick), k, l_ks)
    cpu_seconds = coarse.cpu_seconds
    x, lowest = math.nan, Estimate(math.inf, math.inf, False)
    for dip, l in _dips(curve, l_ks):
        with open_at(l, 1) as fine:
            points = _measure_dip(_steered(fine, l, most, tick), dip, per_point)
        cpu_seconds += fine.cpu_seconds
        curve = np.concatenate([curve, points])
        if len(points) > 3 and (found := minimum(points))[1].value < lowest.value:
            x, lowest = found
    curve = curve[np.isfinite(curve[:, 1])]
    curve = curve[np.argsort(curve[:, 0])]
    curve[:, 0] = [overlap_of(at) for at in curve[:, 0]]
    if lowest.value < l_ks or l_ks > most:
        return RealThreshold(lowest, overlap_of(x), False, curve, cpu_seconds)
    # A dip within the noise of the Kesten-Stigum point could still be the lower of the two.
    doubt = lowest.error if lowest.value < l_ks + 2 * lowest.error < math.inf else 0.0
    return RealThreshold(Estimate(l_ks, doubt), 0.0, True, curve, cpu_seconds)


def dynamic_threshold(
    k: int,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    population: int | None = None,
    iterations: int = 700,
    l_max: int | None = None,
    seed: Seed = None,
    workers: int = 1,
    tick: Callable[[], None] | None = None,
    device: str = "cpu",
) -> RealThreshold:
    """Estimate the real l from which reconstruction is possible.

    A coarse survey of l(C) finds the minimum, and `iterations` more measure it. If steering
    finds no fixed point, `l` is infinite. `l_max` ends the scan for the bounds. `k`, `bias`,
    `beta`, `population`, `seed`, `workers`, `tick` and `device` are as in `reconstruct`.
    """
    bias, beta = as_measure(bias, k), check_beta(beta)
    check_population_device(bias, device)
    check_count("iterations", iterations, 1)
    known = bounds(k, bias, beta, l_max=l_max)
    if (upper := known.upper) is None or upper > MAX_STEERED_L:
        reach = min(known.l_max, MAX_STEERED_L)
        raise InputError(f"no bound on l_d holds up to l = {reach} at beta = {beta:g}")
    l_ks = real_ks_threshold(k, bias, beta, known.l_KS)
    size = default_population(k, upper) if population is None else population
    tree = Tree(k, bias, beta, ceiling_of(upper))

    def open_at(l: float, stream: int) -> AbstractContextManager[Recursion]:
        return open_population(tree, l, size, substream(seed, stream), workers, device)

    return steer(open_at, k, upper, l_ks, iterations, tick)
