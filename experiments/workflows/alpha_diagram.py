"""The data of the phase diagrams of Erdos-Renyi, or of a law of degrees."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypedDict, cast

import numpy as np

from cavity.irregular.bounds import scan
from cavity.irregular.rs import forest_of, one_sample
from cavity.irregular.stability import growth
from experiments.runner import Runner, Task
from experiments.text.strict_json import Json
from experiments.workflows.phase_diagram import (
    BPoint,
    b_verdicts,
    check_b_axes,
    check_filled,
    given,
    ks_lines,
)
from experiments.workflows.tree.irregular import family_parameters
from hypergraph import Bias, Ensemble
from hypergraph.support.arguments import check_public_calls
from hypergraph.support.checks import check_beta, check_count
from hypergraph.support.records import Record
from hypergraph.support.types import Floats

__all__ = ["AlphaBounds", "AlphaPlane", "AlphaPoint", "IrregularBPlane", "alpha_plane", "b_plane"]

_BOUNDS = ("alpha_r", "alpha_KS", "alpha_s0")
_LINE_POINTS, _GRID_POINTS = 41, 13


class AlphaBounds(TypedDict):
    """The alpha at which each bound on alpha_d sets in, at one eps."""

    eps: float
    alpha_r: float | None
    alpha_KS: float | None
    alpha_s0: float | None


class AlphaPoint(AlphaBounds):
    """alpha_d is None if it is undecided."""

    alpha_d: float | None
    alpha_d_error: float | None
    continuous: bool | None
    alpha_ferro: float | None


@dataclass(frozen=True, repr=False)
class AlphaPlane(Record):
    """alpha_d at the `points`, and its `bounds` on a finer grid, for `ensemble` and `beta`."""

    plane: str = field(default="alpha-eps", init=False, repr=False)
    ensemble: Ensemble
    beta: float
    points: list[AlphaPoint]
    bounds: list[AlphaBounds]


@dataclass(frozen=True, eq=False, repr=False)
class IrregularBPlane(Record):
    """The verdicts at the `points`, and the `ks_lines`, for one `ensemble`, `eps` and `beta`."""

    plane: str = field(default="b1-b2", init=False, repr=False)
    ensemble: Ensemble
    eps: float
    beta: float
    points: list[BPoint]
    ks_lines: list[Floats]


def _bounds_row(ensemble: Ensemble, eps: float, beta: float) -> AlphaBounds:
    known = scan(forest_of(ensemble, Bias.factorized(eps), beta))
    found = {name: getattr(known, name) for name in _BOUNDS}
    return cast(AlphaBounds, {"eps": eps} | {name: a and a.value for name, a in found.items()})


def alpha_plane(
    runner: Runner,
    ensemble: Ensemble,
    eps_values: Sequence[float],
    *,
    beta: float = math.inf,
    population: int | None = None,
    seed: int,
    device: str = "cpu",
) -> AlphaPlane:
    """alpha_d and its three bounds under the factorized bias, for the kind of `ensemble`.

    `runner`, `eps_values`, `beta`, `population`, `seed` and `device` are as in
    `phase_diagram.eps_plane`.
    """
    check_filled(eps_values=eps_values)
    fine = np.unique(np.linspace(min(eps_values), max(eps_values), _LINE_POINTS)).tolist()
    lines = [_bounds_row(ensemble, eps, beta) for eps in fine]
    common = family_parameters(ensemble) | given(beta=beta, population=population, seed=seed)
    tasks = [
        Task("irregular_thresholds", common | {"bias": bias, "condensation": False}).on(device)
        for bias in map(Bias.factorized, eps_values)
    ]
    points: list[Json] = [
        {"eps": eps, "alpha_d": found["alpha_d"], "alpha_d_error": found["errors"]["alpha_d"]}
        | {name: found[name] for name in ("continuous", *_BOUNDS, "alpha_ferro")}
        for eps, found in zip(eps_values, runner.results(tasks, "thresholds"), strict=True)
    ]
    return AlphaPlane(ensemble, beta, cast(list[AlphaPoint], points), lines)


def b_plane(
    runner: Runner,
    ensemble: Ensemble,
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
) -> IrregularBPlane:
    """The verdict on a grid of (b1, b2) for one `ensemble`, and the Kesten-Stigum line.

    `runner`, `eps`, `b1_values`, `b2_values`, `beta`, `population`, `max_population`,
    `follow_line`, `seed` and `device` are as in `phase_diagram.b_plane`.
    """
    check_b_axes(b1_values, b2_values)

    def ks_factor(b1: float, b2: float) -> float:
        return growth(one_sample(ensemble, Bias.b1_b2_eps(b1, b2, eps), beta)).ks

    point = ensemble.at(ensemble.mean_degree / ensemble.k) if ensemble.regular_shape else ensemble
    largest = check_count("max_population", max_population, 1)
    options = given(beta=check_beta(beta), population=population, max_population=largest, seed=seed)
    lines = ks_lines(ks_factor, b1_values, b2_values, _GRID_POINTS)
    task = Task("irregular_reconstruct", point.parameters | options).on(device)
    points = b_verdicts(runner, task, eps, b1_values, b2_values, lines if follow_line else [])
    return IrregularBPlane(ensemble, eps, beta, points, lines)


check_public_calls(__name__)
