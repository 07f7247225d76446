"""The data of the phase diagrams."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TypedDict, cast

import numpy as np

from cavity import bounds, rs_solution
from cavity.tree.real_bounds import real_bounds
from experiments.runner import Runner, Task
from experiments.text.strict_json import Json
from hypergraph import Bias, Ensemble, InputError, Regular
from hypergraph.support.arguments import check_public_calls
from hypergraph.support.checks import check_beta, check_count, check_positive
from hypergraph.support.records import Record
from hypergraph.support.types import Floats

__all__ = [
    "BPlane",
    "BPoint",
    "BoundsRow",
    "EpsPlane",
    "EpsPoint",
    "LineRow",
    "b_plane",
    "eps_plane",
]

_LINE_POINTS = 41
_CLEAR = 3.0  # errors between a real threshold and a whole number


class BoundsRow(TypedDict):
    """The first whole l at which each bound on l_d holds, at one eps."""

    eps: float
    l_r: int | None
    l_KS: int | None
    l_s0: int | None


class LineRow(BoundsRow):
    """With the real l at which each bound sets in, which is smooth in eps."""

    l_r_real: float | None
    l_KS_real: float | None
    l_s0_real: float | None


class EpsPoint(BoundsRow):
    """l_d is None if it is undecided, and the real threshold if steering found none."""

    l_d: int | None
    l_d_real: float | None
    l_d_real_error: float | None
    continuous: bool | None
    l_ferro: int | None


class BPoint(TypedDict):
    """The verdict at one (b1, b2), as `cavity.Reconstruction` describes it."""

    b1: float
    b2: float
    phase: str
    evidence: str
    population: int
    iterations: int
    cpu_seconds: float
    plateau: float | None
    plateau_error: float | None
    ks_factor: float


@dataclass(frozen=True, repr=False)
class EpsPlane(Record):
    """l_d at the `points`, and its `bounds` on a finer grid of eps, at size `k` and `beta`."""

    plane: str = field(default="l-eps", init=False, repr=False)
    k: int
    beta: float
    points: list[EpsPoint]
    bounds: list[LineRow]


@dataclass(frozen=True, eq=False, repr=False)
class BPlane(Record):
    """The verdicts at the `points`, for one `k`, `l`, `eps` and `beta`.

    Each of `ks_lines` is a piece of the Kesten-Stigum line, as rows (b1, b2).
    """

    plane: str = field(default="b1-b2", init=False, repr=False)
    k: int
    l: int
    eps: float
    beta: float
    points: list[BPoint]
    ks_lines: list[Floats]

    @property
    def ensemble(self) -> Ensemble:
        return Regular(self.k, self.l)


def default_eps_values(k: int) -> list[float]:
    """From well below the eps that gives the highest l_d to a little above it."""
    centre = min(0.04 * (k - 4) + 0.04 * (k > 5) - 0.06 * (k < 5), 0.14)
    return [round(centre + 0.02 * step, 3) for step in range(-7, 5)]


def check_filled(**axes: Sequence[float]) -> None:
    for name, values in axes.items():
        if not len(values):
            raise InputError(f"{name} is empty")


def check_b_axes(b1_values: Sequence[float], b2_values: Sequence[float]) -> None:
    """Before the lines, whose grid is wider and has other values."""
    check_filled(b1_values=b1_values, b2_values=b2_values)
    for name, values in (("b1", b1_values), ("b2", b2_values)):
        for value in values:
            check_positive(name, value)


def given(**options: object) -> Json:
    return {name: value for name, value in options.items() if value is not None}


def _line_row(k: int, eps: float, beta: float) -> LineRow:
    bias = Bias.factorized(eps)
    known = bounds(k, bias, beta)
    row: Json = {"eps": eps}
    for name, real in real_bounds(k, bias, beta, known).items():
        row |= {name: getattr(known, name), f"{name}_real": real}
    return cast(LineRow, row)


def eps_plane(
    runner: Runner,
    k: int,
    eps_values: Sequence[float],
    *,
    beta: float = math.inf,
    population: int | None = None,
    max_population: int = 1_000_000,
    iterations: int | None = None,
    seed: int,
    device: str = "cpu",
) -> EpsPlane:
    """l_d and its three bounds under the factorized bias, psi(p) = (1 - eps)^p.

    l_d follows from the real threshold. Where that is within three errors of a whole number,
    a plain run at that number decides.

    Args:
        runner: runs and stores the tasks.
        k: vertices per hyperedge.
        eps_values: one point for each.
        beta: 1 / T; a violated hyperedge weighs exp(-beta).
        population: members of each population; by default, as each point needs.
        max_population: the most members that a plain run grows to.
        iterations: of the population, to measure each real threshold.
        seed: fixes the result.
        device: where the tasks run: "cpu", "cuda" for all GPUs, or "cuda:N".
    """
    check_filled(eps_values=eps_values)
    biases = [Bias.factorized(eps) for eps in eps_values]
    fine = np.linspace(min(eps_values), max(eps_values), 4 * _LINE_POINTS).tolist()
    lines = [_line_row(k, eps, beta) for eps in fine]
    common = given(k=k, beta=beta, seed=seed)
    effort = given(population=population, iterations=iterations)
    tasks = [Task("threshold", common | effort | {"bias": bias}).on(device) for bias in biases]
    points, doubtful = [], {}
    for eps, bias, result in zip(
        eps_values, biases, runner.results(tasks, "thresholds"), strict=True
    ):
        real, error = result["l_d_real"], result["l_d_real_error"]
        point = {"eps": eps, "l_d": None if real is None else math.floor(real) + 1}
        names = ("l_d_real", "l_d_real_error", "continuous", "l_r", "l_KS", "l_s0", "l_ferro")
        points.append(point | {name: result[name] for name in names})
        if real is not None and result["l_ferro"] is not None and result["l_ferro"] <= real:
            points[-1]["l_d"] = None
        elif real is not None and abs(real - round(real)) < _CLEAR * error:
            options = given(
                bias=bias, l=round(real), population=population, max_population=max_population
            )
            doubtful[len(points) - 1] = Task("reconstruct", common | options).on(device)
    for index, verdict in zip(doubtful, runner.results(doubtful.values(), "verdicts"), strict=True):
        l = doubtful[index].parameters["l"]
        points[index]["l_d"] = {"RSB": l, "RS": l + 1}.get(verdict["phase"])
    return EpsPlane(k, beta, cast(list[EpsPoint], points), lines)


def ks_lines(
    factor: Callable[[float, float], float], b1: Sequence[float], b2: Sequence[float], points: int
) -> list:
    """Where `factor(b1, b2)` is 1, from a grid with that many `points` a side."""
    from contourpy import contour_generator

    x, y = (np.linspace(0.95 * min(b), 1.05 * max(b), points) for b in (b1, b2))
    return list(contour_generator(x, y, [[factor(u, v) for u in x] for v in y]).lines(1.0))


def b_verdicts(
    runner: Runner, task: Task, eps: float, b1_values: Sequence[float], b2_values: Sequence[float],
    followed: list[Floats],
) -> list[BPoint]:  # fmt: skip
    """The results of `task` under each bias of the grid, and just above the `followed` lines."""
    grid = list(product(b1_values, b2_values))
    for line in followed:
        x, y = line[np.argsort(line[:, 0])].T
        grid += [
            (b1, round(1.005 * float(np.interp(b1, x, y)), 3))
            for b1 in b1_values
            if x[0] <= b1 <= x[-1]
        ]
    biases = [Bias.b1_b2_eps(b1, b2, eps) for b1, b2 in grid]
    tasks = [Task(task.kind, task.parameters | {"bias": bias}) for bias in biases]
    results = zip(grid, runner.results(tasks, "points"), strict=True)
    return cast(list[BPoint], [{"b1": b1, "b2": b2} | result for (b1, b2), result in results])


def b_plane(
    runner: Runner,
    k: int,
    l: int,
    eps: float,
    b1_values: Sequence[float],
    b2_values: Sequence[float],
    *,
    beta: float = math.inf,
    population: int | None = None,
    max_population: int = 800_000,
    follow_line: bool = False,
    seed: int,
    device: str = "cpu",
) -> BPlane:
    """The verdict on a grid of (b1, b2), and the Kesten-Stigum line.

    Near the best l_d the RS region is a sliver along that line, which a grid can miss.

    Args:
        runner: runs and stores the tasks.
        k: vertices per hyperedge.
        l: the degree less one.
        eps: psi(p) is b2 (1 - eps)^p from p = 2 on.
        b1_values: the grid's values of psi(1).
        b2_values: the grid's values of b2.
        beta: 1 / T; a violated hyperedge weighs exp(-beta).
        population: members of each population; by default, as each point needs.
        max_population: the most members that a population grows to.
        follow_line: add a point just above the line for each b1.
        seed: fixes the result.
        device: where the tasks run: "cpu", "cuda" for all GPUs, or "cuda:N".
    """
    check_b_axes(b1_values, b2_values)

    def ks_factor(b1: float, b2: float) -> float:
        return rs_solution(k, l, Bias.b1_b2_eps(b1, b2, eps), beta).ks_factor

    lines = ks_lines(ks_factor, b1_values, b2_values, _LINE_POINTS)
    largest = check_count("max_population", max_population, 1)
    common = given(
        k=k, l=l, beta=check_beta(beta), population=population, max_population=largest, seed=seed
    )
    task = Task("reconstruct", common).on(device)
    points = b_verdicts(runner, task, eps, b1_values, b2_values, lines if follow_line else [])
    return BPlane(k, l, eps, beta, points, lines)


check_public_calls(__name__)
