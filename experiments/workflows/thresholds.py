"""The thresholds of the tree under one bias, with the RS solution and T_d at one l."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from cavity import (
    Bounds,
    RSSolution,
    Thresholds,
    bounds,
    dynamic_temperature,
    irregular,
    rs_solution,
    thresholds,
)
from experiments.workflows.progress import Listener, silent
from experiments.workflows.tree import stored
from hypergraph import BiasLike, Ensemble, Estimate, InputError, Measure
from hypergraph.parsing import as_measure
from hypergraph.stand_ins import settled


@dataclass(frozen=True)
class Overview:
    k: int
    bias: Measure
    beta: float
    bounds: Bounds
    thresholds: Thresholds | None  # None without populations
    rs: RSSolution | None  # None without an l
    t_d: Estimate | InputError | None  # None without either


@dataclass(frozen=True)
class IrregularOverview:
    ensemble: Ensemble
    bias: Measure
    beta: float
    bounds: irregular.IrregularBounds
    thresholds: irregular.IrregularThresholds | None
    rs: irregular.IrregularRS | None
    t_d: Estimate | InputError | None


def _warn_of_ferromagnetism(known: Bounds) -> None:
    if spans := known.windows["l_ferro"]:
        where = ", ".join(f"{first}..{last}" for first, last in spans)
        warnings.warn(
            f"the symmetric solution is ferromagnetically unstable for l in {where}, "
            "and its predictions do not hold there",
            stacklevel=3,
        )


def _t_d_or_refusal(find: Callable[[], Estimate]) -> Estimate | InputError:
    """A refusal must not cost the thresholds. What T_d needs grows with T, so it may come late."""
    try:
        return find()
    except InputError as error:
        return InputError(f"no T_d: {error}")


def overview(
    k: int,
    bias: BiasLike,
    beta: float,
    *,
    l: int | None,
    bounds_only: bool,
    l_max: int | None,
    population: int | None,
    seed: int,
    workers: int,
    device: str = "cpu",
    progress: Listener = silent,
) -> Overview:
    """An l_d at T = 0, or a T_d, that is found with the default population is also stored."""
    measure, found, t_d = as_measure(bias, k), None, None
    rs = None if l is None else rs_solution(k, l, measure, beta)
    if not bounds_only:
        found = thresholds(
            k, measure, beta, population=population, l_max=l_max, seed=seed, workers=workers,
            tick=partial(progress, "population dynamics"), device=device,
        )  # fmt: skip
        if found.l_d and beta == math.inf and population is None:
            stored.remember_l_d(k, measure, found.l_d, seed, device)
    known = found.bounds if found else bounds(k, measure, beta, l_max=l_max)
    _warn_of_ferromagnetism(known)
    if l is not None and not bounds_only:
        t_d = _t_d_or_refusal(lambda: dynamic_temperature(
            k, l, measure, population=population, seed=seed, workers=workers,
            tick=partial(progress, "T_d"), device=device,
        ))  # fmt: skip
        if isinstance(t_d, Estimate) and t_d.value and population is None:
            stored.remember_t_d(k, l, measure, t_d, seed, device)
    return Overview(k, measure, beta, known, found, rs, t_d)


def irregular_overview(
    ensemble: Ensemble,
    bias: BiasLike,
    beta: float,
    *,
    at_point: bool,
    bounds_only: bool,
    alpha_max: float | None,
    population: int | None,
    seed: int,
    workers: int,
    device: str = "cpu",
    progress: Listener = silent,
) -> IrregularOverview:
    """As `overview`. With `at_point`, the RS solution and T_d are those of `ensemble` itself."""
    measure, found, t_d = settled(as_measure(bias, ensemble.k), regular=False), None, None
    rs = irregular.rs_solution(ensemble, measure, beta) if at_point else None
    if not bounds_only:
        found = irregular.thresholds(
            ensemble, measure, beta, population=population, alpha_max=alpha_max, seed=seed,
            workers=workers, tick=partial(progress, "population dynamics"), device=device,
        )  # fmt: skip
        if found.alpha_d and beta == math.inf and population is None:
            stored.remember_alpha_d(ensemble, measure, found.alpha_d, seed, device)
    known = (
        found.bounds if found else irregular.bounds(ensemble, measure, beta, alpha_max=alpha_max)
    )
    if known.alpha_ferro:
        warnings.warn(
            f"the symmetric solution is ferromagnetically unstable from alpha = "
            f"{known.alpha_ferro.value:.4g}, and its predictions do not hold there",
            stacklevel=2,
        )
    if rs and rs.alpha and not bounds_only:
        t_d = _t_d_or_refusal(lambda: irregular.dynamic_temperature(
            ensemble, measure, population=population, seed=seed, workers=workers,
            tick=partial(progress, "T_d"), device=device,
        ))  # fmt: skip
        if isinstance(t_d, Estimate) and t_d.value and population is None:
            stored.remember_irregular_t_d(ensemble, measure, t_d, seed, device)
    return IrregularOverview(ensemble, measure, beta, known, found, rs, t_d)
