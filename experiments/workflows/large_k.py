"""Scans of the large-k limit, and its meaning at a finite k."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NotRequired, TypedDict, cast

import numpy as np

from cavity import large_k
from cavity.large_k.threshold import LARGEST_MASS, checked_iterations, checked_point, checked_step
from experiments.runner import Runner, Task
from experiments.text.strict_json import Json
from hypergraph import InputError


class FiniteK(TypedDict):
    k: int
    eps: float
    l_d_expansion: float | None
    l_r_expansion: float
    l_r: int
    gamma_r_at_k: float
    relative_error: float


class Point(TypedDict):
    b: float
    eps_tilde: float
    gamma_r: float
    gamma_d: float | None
    gamma_d_error: float
    validity: str  # the status of `cavity.large_k.GammaD`
    method: str
    ferro_factor: float | None
    finite_k: NotRequired[FiniteK]


class Curve(TypedDict):
    """A `cavity.large_k.ReducedSequence` at one gamma."""

    gamma: float
    correlation: list[float]
    mass: list[float]
    hard_fields: list[float]
    diverges: bool


class Maximum(TypedDict):
    b: float
    gamma_d: float


@dataclass(frozen=True)
class Scan:
    points: list[Point]
    maximum: Maximum | None
    sequences: list[Curve]


def large_k_task(
    b: float, eps_tilde: float, step: float, gamma: float | None = None, **options: Any
) -> Json:
    """gamma_d, or with a `gamma` the sequences there."""
    if gamma is not None:
        sequence = large_k.reduced_sequence(b, eps_tilde, gamma, step=step, **options)
        return {"gamma": gamma} | vars(sequence)
    found = large_k.gamma_d(b, eps_tilde, step=step)
    return {
        "b": b,
        "eps_tilde": eps_tilde,
        "gamma_r": large_k.gamma_r(b),
        "gamma_d": found.value,
        "gamma_d_error": found.error,
        "validity": found.status,
        "method": found.method,
        "ferro_factor": found.ferro_factor,
    }


def gamma_points(
    runner: Runner, bs: Sequence[float], eps_tildes: Sequence[float], step: float
) -> list[Point]:
    grid = ({"b": b, "eps_tilde": eps, "step": step} for eps, b in product(eps_tildes, bs))
    return cast(list[Point], runner.results((Task("large_k", point) for point in grid), "points"))


def curves_at(
    runner: Runner,
    point: Point,
    gammas: Sequence[float] | None,
    iterations: int,
    step: float,
    **options: float,
) -> list[Curve]:
    """Without `gammas`, they run from just below gamma_d to beyond gamma_r."""
    common = {
        "b": point["b"],
        "eps_tilde": point["eps_tilde"],
        "step": step,
        "iterations": iterations,
    }
    gammas = gammas or _telling_gammas(point)
    tasks = (Task("large_k", common | options | {"gamma": g}) for g in gammas)
    return cast(list[Curve], runner.results(tasks, "sequences"))


def followed_further(
    runner: Runner, point: Point, curves: list[Curve], iterations: int, step: float
) -> list[Curve]:
    """For a figure: those that diverge go on beyond m_n = 1, so that it can be seen."""
    gammas = [curve["gamma"] for curve in curves if curve["diverges"]]
    if not gammas:
        return curves
    longer = iter(curves_at(runner, point, gammas, iterations, step, largest_mass=LARGEST_MASS))
    return [next(longer) if curve["diverges"] else curve for curve in curves]


def _telling_gammas(point: Point) -> list[float]:
    edge, top = point["gamma_d"] or point["gamma_r"] - 0.5, point["gamma_r"] + 0.5
    near = [edge + offset for offset in (-0.03, -0.01, 0.005, 0.02, 0.06)]
    return [round(gamma, 3) for gamma in (*near, *np.linspace(edge + 0.15, top, 6).tolist())]


def _maximum_over_b(points: list[Point]) -> Maximum | None:
    """The top of a parabola through the best point of a scan over b and its two neighbours."""
    rows = sorted(
        (point["b"], point["gamma_d"]) for point in points if point["gamma_d"] is not None
    )
    if len({point["eps_tilde"] for point in points}) > 1 or len(rows) < 3:
        return None
    b, gamma = np.array(rows).T
    if not 0 < (top := int(gamma.argmax())) < b.size - 1:
        return None
    curve = np.polynomial.Polynomial.fit(np.log(b[top - 1 : top + 2]), gamma[top - 1 : top + 2], 2)
    log_b = curve.deriv().roots()[0]
    return {"b": math.exp(log_b), "gamma_d": float(curve(log_b))}


def _check_finite_k(k: int, eps_tilde: float) -> None:
    large_k.degree_at(k, 0.0)
    if (eps := large_k.eps_at(k, eps_tilde)) >= 1:
        raise InputError(
            f"at k = {k}, eps_tilde = {eps_tilde:g} stands for eps = {eps:.3g}, and eps must be "
            "below 1: lower --eps-tilde, or raise --k"
        )


def _at_finite_k(k: int, point: Point) -> FiniteK:
    """The expansion's l_d and l_r beside the exact l_r, whose distance shows how rough it is."""
    eps, gamma_d = large_k.eps_at(k, point["eps_tilde"]), point["gamma_d"]
    exact = large_k.gamma_r_at(k, point["b"], eps)
    l_r = math.ceil(large_k.degree_at(k, exact))
    expansion = large_k.degree_at(k, point["gamma_r"])
    return {
        "k": k,
        "eps": eps,
        "l_d_expansion": None if gamma_d is None else large_k.degree_at(k, gamma_d),
        "l_r_expansion": expansion,
        "l_r": l_r,
        "gamma_r_at_k": exact,
        "relative_error": expansion / l_r - 1,
    }


def scan(
    runner: Runner,
    bs: Sequence[float],
    eps_tildes: Sequence[float],
    *,
    gammas: Sequence[float] | None,
    curves: bool,
    iterations: int,
    step: float,
    k: int | None,
) -> Scan:
    """gamma_d on a grid. A single point also gets its sequences, with `gammas` or `curves`."""
    single = len(bs) == len(eps_tildes) == 1
    if gammas and not single:
        raise InputError("--gamma needs one value of --b and one of --eps-tilde")
    checked_step(step)
    for b, eps_tilde in product(bs, eps_tildes):
        checked_point(b, eps_tilde)
    if single and (gammas or curves):
        for gamma in gammas or [0.0]:
            large_k.hard_sequence(bs[0], gamma, checked_iterations(iterations))
    if k is not None:
        _check_finite_k(k, max(eps_tildes))
    points, sequences = gamma_points(runner, bs, eps_tildes, step), []
    if single and (gammas or curves):
        sequences = curves_at(runner, points[0], gammas, iterations, step)
    if k is not None:
        points = [{**point, "finite_k": _at_finite_k(k, point)} for point in points]
    return Scan(points, _maximum_over_b(points), sequences)
