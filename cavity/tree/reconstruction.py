"""Is a point RS or RSB? The point-to-set correlation C_n, and a verdict on it."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cavity.engines import open_population
from cavity.engines.protocols import Population, Tree
from cavity.tree import _evidence
from cavity.tree.hard_fields import hard_fields
from cavity.tree.rs import RSSolution, rs_solution
from cavity.tree.steering import default_population
from hypergraph.bias import BiasLike
from hypergraph.bias_names import short_name
from hypergraph.results import Result, Table
from hypergraph.support.canvas import Axes, label, series, spaced_markers
from hypergraph.support.checks import check_count
from hypergraph.support.seeds import substream
from hypergraph.support.statistics import Estimate, correlated_mean
from hypergraph.support.types import Floats, Seed

_GROWTH = 4
_LARGEST_POPULATION = 4_000_000
_PATIENCE = 8  # times the depth, for a run that is still on its way down
_SHORT_RUN = 100  # iterations, when a bound has settled the verdict


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction(Result):
    """`phase` is "RS", "RSB" or "undecided", and `evidence` says why.

    The arrays run over n = 0 .. `iterations`, and come from the last, largest population.
    `plateau` is the limit of C_n, if it has levelled off. Its table and its plot show C_n and H_n.
    """

    phase: str
    evidence: str
    overlap: Floats
    overlap_error: Floats
    hard_fields: Floats
    plateau: Estimate | None
    rs: RSSolution
    population: int
    iterations: int
    cpu_seconds: float

    def __repr__(self) -> str:
        point = f"k = {self.rs.k}, l = {self.rs.l}, {self.rs.bias}"
        return f"<Reconstruction at {point}: {self.phase}, as {self.evidence}>"

    def _table(self) -> Table:
        names = ("overlap", "overlap_error", "hard_fields")
        return {"n": np.arange(self.overlap.size)} | {name: getattr(self, name) for name in names}

    def _draw(self, ax: Axes) -> None:
        name = f"$l = {self.rs.l}$, {short_name(self.rs.bias, self.rs.k)}: {self.phase}"
        draw_overlap(ax, name, self.overlap, self.overlap_error, self.hard_fields)
        ax.legend(frameon=False)


def draw_overlap(ax: Axes, name: str, overlap: Floats, error: Floats, hard: Floats) -> None:
    """One more curve, in the next style."""
    index = len(ax.collections)  # each curve so far has left its band
    style = series(index)
    ax.plot(overlap, label=name, **style, **spaced_markers(index))
    band = np.arange(overlap.size), (overlap - error).clip(0), (overlap + error).clip(max=1)
    ax.fill_between(*band, color=style["color"], alpha=0.25, lw=0)
    if has_hard := bool(hard[1:].any()):  # no field is hard at a positive temperature
        ax.plot(hard, ":", color=style["color"], lw=0.8)
    label(ax, "distance $n$", "$C_n$" + " (dotted: $H_n$)" * has_hard, whole_x=True, legend=False)


def bound_that_holds(rs: RSSolution) -> str | None:
    """The closed form that proves RSB at this point, in words, if there is one."""
    if (hard := hard_fields(rs, 0).H) > 0:
        return f"hard fields survive (H = {hard:.4f})"
    if rs.ks_factor > 1 + 1e-12:
        return f"the Kesten-Stigum factor is {rs.ks_factor:.4f} > 1"
    if rs.s < -1e-13:
        return f"the RS entropy is negative (s = {rs.s:.4g})"
    return None


def plateau_depth(l: int) -> int:
    """A run that survives this long is, if RS at all, within about 0.005 of the threshold."""
    return max(300, int(60 * math.sqrt(l)))


def _run(
    population: Population, l: int, depth: int, most: int, tick: Callable[[], None] | None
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


def _judge(rs: RSSolution, overlap: Floats, sampling: Floats, size: int) -> tuple[str, str]:
    n = overlap.size - 1
    if bound := bound_that_holds(rs):
        return "RSB", bound
    if rs.ferro_unstable:
        return "undecided", (
            f"the symmetric solution is ferromagnetically unstable (factor {rs.ferro_factor:.3f}), "
            "so its C_n does not describe the measure"
        )
    if overlap[-1] < _evidence.CUT:
        fell = f"C_n fell below {_evidence.CUT} at n = {np.argmax(overlap < _evidence.CUT)}"
        if _evidence.outran_noise(overlap, sampling):
            return "RS", f"{fell}, faster than the noise of {size} members"
        return "undecided", f"{fell}, but the noise of {size} members could have caused it"
    if n < plateau_depth(rs.l):
        return "undecided", f"{n} iterations are too few; a plateau needs {plateau_depth(rs.l)}"
    if _evidence.holds_plateau(overlap):
        return "RSB", f"C_n held a plateau for {n} iterations with {size} members"
    return "undecided", f"C_n was still falling after {n} iterations with {size} members"


def reconstruct(
    k: int,
    l: int,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    population: int | None = None,
    iterations: int | None = None,
    max_population: int = _LARGEST_POPULATION,
    seed: Seed = None,
    workers: int = 1,
    tick: Callable[[], None] | None = None,
    device: str = "cpu",
) -> Reconstruction:
    """Follow C_n, Eq. (44), by population dynamics at one point, and judge it.

    Args:
        k: vertices per hyperedge.
        l: the degree is l + 1.
        bias: a Measure, a spelling, a preset's name or a function of p; None is uniform.
        beta: 1 / T; a violated hyperedge weighs exp(-beta).
        population: members of each population; by default it grows until the verdict is clear.
        iterations: generations of the tree; by default as many as the verdict needs.
        max_population: the most members that it grows to.
        seed: fixes the run; None draws a fresh one.
        workers: threads, which do not change the result.
        tick: is called after each iteration.
        device: "cpu", "cuda" or "cuda:N" for a GPU, or "reference" for the plain engine.
    """
    rs = rs_solution(k, l, bias, beta)
    tree = Tree(rs.k, rs.bias, rs.beta, rs.l)
    settled = rs.ferro_unstable or bound_that_holds(rs) is not None
    if iterations is not None:
        depth = most = check_count("iterations", iterations, 0, 100_000)
    else:
        depth = _SHORT_RUN if settled else plateau_depth(l)
        most = depth if settled else _PATIENCE * depth
    largest = check_count("max_population", max_population, 1)
    size = min(default_population(k, l), largest) if population is None else population
    cpu_seconds = 0.0
    for stage in itertools.count():
        with open_population(tree, rs.l, size, substream(seed, stage), workers, device) as members:
            overlap, sampling = _run(members, rs.l, depth, most, tick)
        cpu_seconds += members.cpu_seconds
        phase, evidence = _judge(rs, overlap, sampling, members.size)
        too_short = overlap[-1] >= _evidence.CUT and most < plateau_depth(l)
        if phase != "undecided" or settled or too_short or population or size >= largest:
            break
        size = min(_GROWTH * size, largest)
    level = overlap.size > 20 and _evidence.holds_plateau(overlap)
    return Reconstruction(
        phase=phase,
        evidence=evidence,
        overlap=overlap,
        overlap_error=_evidence.propagated_errors(overlap, sampling, members.inherited),
        hard_fields=hard_fields(rs, overlap.size - 1).H_n,
        plateau=correlated_mean(overlap[overlap.size // 2 :]) if level else None,
        rs=rs,
        population=members.size,
        iterations=overlap.size - 1,
        cpu_seconds=cpu_seconds,
    )
