"""Is a point RS or RSB? The point-to-set correlation C_n, and a verdict on it."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from cavity.engines import open_population
from cavity.engines.protocols import Recursion, Tree
from cavity.tree.hard_fields import hard_fields
from cavity.tree.rs import RSSolution, rs_solution
from cavity.tree.steering import default_population
from cavity.tree.verdict import LARGEST_POPULATION, Point, decide
from hypergraph.bias import BiasLike
from hypergraph.bias_names import short_name
from hypergraph.results import Result, Table
from hypergraph.support.canvas import Axes, label, series, spaced_markers
from hypergraph.support.seeds import substream
from hypergraph.support.statistics import Estimate
from hypergraph.support.types import Floats, Seed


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


def draw_overlap(
    ax: Axes, name: str, overlap: Floats, error: Floats, hard: Floats, style: dict | None = None
) -> None:
    """One more curve, by default in the next style."""
    index = len(ax.collections)  # each curve so far has left its band
    style = style or series(index)
    ax.plot(overlap, label=name, **style, **spaced_markers(index))
    band = np.arange(overlap.size), (overlap - error).clip(0), (overlap + error).clip(max=1)
    ax.fill_between(*band, color=style["color"], alpha=0.25, lw=0)
    if has_hard := bool(hard[1:].any()):  # no field is hard at a positive temperature
        ax.plot(hard, **style | {"ls": ":", "lw": 0.8, "mfc": "w"}, **spaced_markers(index))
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


def reconstruct(
    k: int,
    l: int,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    population: int | None = None,
    iterations: int | None = None,
    max_population: int = LARGEST_POPULATION,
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

    def open_stage(size: int, stage: int) -> AbstractContextManager[Recursion]:
        return open_population(tree, rs.l, size, substream(seed, stage), workers, device)

    point = Point(rs.l, bound_that_holds(rs), rs.ferro_factor, default_population(rs.k, rs.l))
    verdict = decide(open_stage, point, population, iterations, max_population, tick)
    depth = verdict.curve.overlap.size - 1
    return Reconstruction(
        phase=verdict.phase,
        evidence=verdict.evidence,
        **verdict.curve._asdict(),
        hard_fields=hard_fields(rs, depth).H_n,
        rs=rs,
        population=verdict.population,
        iterations=depth,
        cpu_seconds=verdict.cpu_seconds,
    )
