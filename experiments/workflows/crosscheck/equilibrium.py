"""Monte Carlo and BP against the RS solution, and the relaxation time as a trend."""

import math
from typing import Any

from cavity import RSSolution
from cavity.irregular import IrregularRS
from experiments.runner import Task
from experiments.text.strict_json import Json
from experiments.workflows.crosscheck.stage import Stage, error_of
from experiments.workflows.tree.placement import warn_if_ferromagnetic
from hypergraph import Bias, Estimate, preset
from hypergraph.support.statistics import independent_mean

_FINITE_SIZE = 20.0  # loops and the conserved colour balance shift a density by this over N
_BETHE, _BETHE_ERROR = "Bethe free entropy", 1e-6  # the tolerance to which BP is converged
_ROUNDING = 2.0  # of ln Z, from whole numbers of hyperedges and of vertices of each degree
_P_CHECKED = 3
_UNEQUAL_INSTANCES = 16  # for BP on unequal degrees: enough to tell how instances scatter


def _easy_beta(stage: Stage, density: float) -> float:
    """Cold enough to be a test, and warm enough for a chain to equilibrate within a few sweeps."""
    for beta in (2.0, 1.0, 0.5):
        rs = stage.axis.rs(density, stage.bias, beta)
        if float(rs.ks_factor) < 0.75 and float(rs.s) > 0.3:
            return beta
    return 0.25


def _pooled(estimates: list[Json]) -> tuple[float, float]:
    count = len(estimates)
    error = math.sqrt(sum(float(estimate["error"]) ** 2 for estimate in estimates)) / count
    return sum(estimate["value"] for estimate in estimates) / count, error


def _by_name(averages: Json, p_values: int, zero: Any) -> Json:
    law = [*averages["p_law"], *[zero] * p_values]
    shares = {f"P(p = {p})": law[p] for p in range(p_values)}
    return {"energy": averages["energy"], "mean p": averages["p_mean"]} | shares


def _compare(
    stage: Stage, density: float, rs: RSSolution | IrregularRS, chains: list[Json],
    fixed_points: list[Json],
) -> None:  # fmt: skip
    """With unequal degrees instances differ by order 1 / sqrt(N), which those of BP measure."""
    unequal, note = bool(stage.axis.family), f"beta = {rs.beta:g}"
    shift = _FINITE_SIZE / (n := stage.settings.small_size(density))
    p_values = min(_P_CHECKED, stage.axis.at(density).degree_law().size)
    law = [Estimate(float(share), error_of(rs.p_mean)) for share in rs.p_law]
    tree = _by_name({"energy": rs.energy, "p_mean": rs.p_mean, "p_law": law}, p_values, 0.0)
    failure = next((each["status"] for each in fixed_points if each["phi"] is None), None)
    by_bp: dict[str, Estimate] = {}
    if unequal and not failure:
        rows = [_by_name(each, p_values, 0.0) for each in fixed_points]
        by_bp = {name: independent_mean([row[name] for row in rows]) for name in tree}

    def check(name: str, value: float, error: float, predicted: float | Estimate) -> None:
        error, target = math.hypot(error, error_of(predicted)), float(predicted)
        stage.check(name, density, value, error, target, shift * max(target, 0.3), note)

    runs = [_by_name(run, p_values, {"value": 0, "error": 0}) for run in chains]
    for name, predicted in tree.items():
        value, error = _pooled([run[name] for run in runs])
        scatter = by_bp[name].error * math.sqrt(len(fixed_points) / len(runs)) if by_bp else 0.0
        check(name, value, math.hypot(error, scatter), predicted)
    for name, found in by_bp.items():
        check(f"BP {name}", found.value, math.hypot(found.error, _BETHE_ERROR), tree[name])
    if by_bp:
        found = independent_mean([each["phi"] for each in fixed_points])
        error = math.hypot(found.error, _BETHE_ERROR, error_of(rs.phi))
        stage.check(_BETHE, density, found.value, error, float(rs.phi), _ROUNDING / n, note)
    elif failure:
        remark = f"{note}; BP: {failure}"
        stage.check(_BETHE, density, None, _BETHE_ERROR, float(rs.phi), 0.0, remark)
    else:
        stage.check(_BETHE, density, fixed_points[0]["phi"], _BETHE_ERROR, float(rs.phi), 0.0, note)


def equilibrium_checks(stage: Stage, densities: list[float]) -> None:
    settings, size = stage.settings, stage.settings.small_size
    beta = _easy_beta(stage, max(densities)) if settings.beta is None else settings.beta
    sweeps, count = 400 if settings.quick else 1000, _UNEQUAL_INSTANCES if stage.axis.family else 1
    chains = stage.measure("monte_carlo", densities, size, settings.count, beta=beta, sweeps=sweeps)
    fixed_points = stage.measure("bethe", densities, size, count, beta=beta)
    for density in densities:
        warn_if_ferromagnetic(rs := stage.axis.rs(density, stage.tree_bias, beta))
        _compare(stage, density, rs, chains[density], fixed_points[density])


def relaxation_trend(stage: Stage, densities: list[float]) -> None:
    settings = stage.settings
    other = preset("best-eps-er" if stage.axis.family else "best-eps", settings.k)
    biased = other.bias if other and stage.bias == Bias() else stage.bias
    sweeps = settings._relaxation_sweeps
    biases = [Bias()] if biased == Bias() else [Bias(), biased]
    points = [(x, bias) for bias in biases for x in densities]
    tasks = [
        Task(
            "relaxation",
            stage.instance(x, settings.small_size(x), 0) | {"bias": bias, "sweeps": sweeps},
        )
        for x, bias in points
    ]
    for (x, bias), result in zip(points, stage.runner.results(tasks, "relaxation"), strict=True):
        note = "one instance" if result["time"] else f"over {sweeps} sweeps"
        stage.trend(f"relaxation time, {bias.key}", x, result["time"], None, note)
