"""One point of an irregular ensemble: is it RS or RSB, and what is its complexity?"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from cavity.irregular.network import Network
from cavity.irregular.recursion import IrregularRecursion, Sampler
from cavity.irregular.rs import IrregularRS, forest_of, solve
from cavity.irregular.stability import hard_curve
from cavity.tree.complexity import mean_complexity
from cavity.tree.reconstruction import draw_overlap
from cavity.tree.verdict import LARGEST_POPULATION, Point, curve_of, decide
from hypergraph import BiasLike, Ensemble, Estimate, InputError, Seed
from hypergraph.bias_names import short_name
from hypergraph.results import Result, Table
from hypergraph.support.canvas import Axes
from hypergraph.support.checks import check_count
from hypergraph.support.seeds import substream
from hypergraph.support.types import Floats

_SIGNIFICANCE = 3.0


@dataclass(frozen=True, eq=False, repr=False)
class IrregularReconstruction(Result):
    """The fields are those of `cavity.Reconstruction`. C_n and H_n are means over all vertices."""

    phase: str
    evidence: str
    overlap: Floats
    overlap_error: Floats
    hard_fields: Floats
    plateau: Estimate | None
    rs: IrregularRS
    population: int
    iterations: int
    cpu_seconds: float

    def __repr__(self) -> str:
        point = f"{self.rs.ensemble}, {self.rs.bias}"
        return f"<IrregularReconstruction at {point}: {self.phase}, as {self.evidence}>"

    def _table(self) -> Table:
        names = ("overlap", "overlap_error", "hard_fields")
        return {"n": np.arange(self.overlap.size)} | {name: getattr(self, name) for name in names}

    def _draw(self, ax: Axes) -> None:
        bias = short_name(self.rs.bias, self.rs.ensemble.k)
        name = rf"$\alpha = {self.rs.alpha:.4g}$, {bias}: {self.phase}"
        draw_overlap(ax, name, self.overlap, self.overlap_error, self.hard_fields)
        ax.legend(frameon=False)


def bound_that_holds(rs: IrregularRS) -> str | None:
    """The bound that proves RSB at this point beyond its error, in words, if there is one."""
    if rs.H.value > 0 and rs.H.reliable:
        return f"hard fields survive (H = {rs.H.value:.4f})"
    if rs.ks_factor.value - _SIGNIFICANCE * rs.ks_factor.error > 1 + 1e-12:
        return f"the Kesten-Stigum factor is {rs.ks_factor.value:.4f} > 1"
    if rs.s.value + _SIGNIFICANCE * rs.s.error < -1e-13:
        return f"the RS entropy is negative (s = {rs.s.value:.4g})"
    return None


def solved_point(sampler: Sampler) -> tuple[IrregularRS, float]:
    """The RS solution of the sampler's own ensemble, and its l."""
    if not (rs := solve(sampler.forest)).alpha:
        raise InputError("with no hyperedge there is no tree: alpha must be above 0")
    return rs, sampler.l_of(rs.alpha)


def reconstruct(
    ensemble: Ensemble,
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
) -> IrregularReconstruction:
    """Follow C_n by population dynamics at one point, and judge it.

    `ensemble`, `bias` and `beta` are as in `rs_solution`. `population`, `iterations`,
    `max_population`, `seed`, `workers`, `tick` and `device` are as in `cavity.reconstruct`.
    """
    forest = forest_of(ensemble, bias, beta)
    sampler = Sampler(forest, workers, device).checked()
    last: list[IrregularRecursion] = []
    rs, l = solved_point(sampler)

    @contextmanager
    def open_stage(size: int, stage: int) -> Iterator[IrregularRecursion]:
        with sampler.open(l, size, substream(seed, stage)) as members:
            last[:] = [members]
            yield members

    point = Point(l, bound_that_holds(rs), rs.ferro_factor.value, sampler.default_size(l))
    verdict = decide(open_stage, point, population, iterations, max_population, tick)
    _, squares, errors = np.array([(1.0, 1.0, 0.0), *last[0].roots]).T
    hard = hard_curve(Network(forest, forest.ensemble.mean_degree), squares.size - 1)
    return IrregularReconstruction(
        phase=verdict.phase,
        evidence=verdict.evidence,
        **curve_of(squares, errors, last[0].inherited)._asdict(),
        hard_fields=hard,
        rs=rs,
        population=verdict.population,
        iterations=squares.size - 1,
        cpu_seconds=verdict.cpu_seconds,
    )


def complexity(
    ensemble: Ensemble,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    population: int | None = None,
    rounds: int = 60,
    seed: Seed = None,
    workers: int = 1,
    tick: Callable[[], None] | None = None,
    device: str = "cpu",
) -> Estimate:
    """The complexity, in nats per vertex, at the fixed point reached from a known boundary.

    `ensemble`, `bias` and `beta` are as in `rs_solution`. `population`, `rounds`, `seed`,
    `workers`, `tick` and `device` are as in `cavity.complexity`.
    """
    sampler = Sampler(forest_of(ensemble, bias, beta), workers, device).checked()
    rounds, (rs, l) = check_count("rounds", rounds, 2), solved_point(sampler)
    size = sampler.default_size(l) if population is None else population
    with sampler.open(l, size, seed) as members:
        found = mean_complexity(members, l, rs.s.value, rounds, tick)
    return Estimate(found.value, math.hypot(found.error, rs.s.error), found.reliable)
