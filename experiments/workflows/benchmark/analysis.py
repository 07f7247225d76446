"""From the runs of a comparison to its tables."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations
from typing import cast

import numpy as np

from experiments.text.strict_json import Json
from experiments.workflows import statistics
from experiments.workflows.benchmark.conclusion import conclude
from experiments.workflows.benchmark.design import Density, Design
from experiments.workflows.benchmark.result import (
    Cell,
    Comparison,
    Gain,
    HalfSolved,
    Limit,
    Pair,
    RunRow,
    Scaling,
    Tuning,
)
from experiments.workflows.benchmark.timing import whole_runs

_LEAST_ENERGY = 1.0  # mean violated hyperedges; below it, the floor at 0 bends the decay


def _grouped(runs: list[Json], *keys: str) -> dict[tuple, list[Json]]:
    groups = defaultdict(list)
    for run in runs:
        groups[tuple(run[key] for key in keys)].append(run)
    return groups


def _column(runs: list[Json], key: str) -> np.ndarray:
    return np.array([run[key] for run in runs])


def _cell(runs: list[Json]) -> Json:
    solved, seconds = _column(runs, "solved"), _column(runs, "cpu_seconds")
    # An unsolved run used the whole budget, so only the clock's noise can put it before another.
    ordered = np.where(solved, seconds, seconds.clip(seconds[solved].max(initial=0)))
    return {name: runs[0][name] for name in ("bias", "solver", "budget", "t_start", "t_end")} | {
        "instances": len(runs),
        "solved": statistics.share_interval(int(solved.sum()), len(runs)),
        "violated": statistics.mean_interval(_column(runs, "violated")),
        "time_to_solution": statistics.median_time(ordered, solved),
        "cpu_seconds": float(seconds.mean()),
    }


def _pair(runs: list[Json], reference: list[Json]) -> Json:
    difference = _column(runs, "violated") - _column(reference, "violated")
    better, worse = int(np.sum(difference < 0)), int(np.sum(difference > 0))
    return {
        "reference": reference[0]["arm"],
        "violated_difference": statistics.mean_interval(difference),
        "better": better,
        "worse": worse,
        "p_value": statistics.sign_test(better, worse),
    }


def _scaling(runs: list[Json], density: Density) -> Scaling:
    n, groups = runs[0]["n"], _grouped(runs, density, "budget")
    densities, budgets = (sorted({key[part] for key in groups}) for part in range(2))
    energies = (
        np.array([[_column(groups[d, b], "violated") for b in budgets] for d in densities]) / n
    )
    usable = energies[:, -1].mean(axis=1) * n >= _LEAST_ENERGY
    fitted = np.array(densities)[usable]
    limits = statistics.limit_energy(budgets, energies[usable])
    return {
        "arm": runs[0]["arm"],
        "name": runs[0]["name"],
        "n": n,
        "sweeps": budgets,
        "densities": densities,
        "energies": [[statistics.mean_interval(cell) for cell in row] for row in energies],
        "exponent": statistics.decay_exponent(budgets, energies[usable]),
        "limits": [
            cast(Limit, {density: d, "energy": limit})
            for d, limit in zip(fitted.tolist(), limits, strict=True)
        ],
        "threshold": statistics.algorithmic_threshold(fitted, budgets, energies[usable]),
        "threshold_with_systematics": statistics.threshold_with_systematics(
            fitted, budgets, energies[usable]
        ),
    }


def _outcomes(runs: list[Json], density: Density) -> tuple[list[float], np.ndarray]:
    """The rising densities, and whether each instance was solved at each."""
    groups = sorted(_grouped(runs, density).items())
    return [key[0] for key, _ in groups], np.array([_column(own, "solved") for _, own in groups])


def _half_solved(runs: list[Json], density: Density) -> Json:
    densities, solved = _outcomes(runs, density)
    return {
        "density": statistics.half_solved(densities, solved),
        "densities": densities,
        "solved": [statistics.share_interval(int(row.sum()), row.size) for row in solved],
        "budget": round(np.median(_column(runs, "budget"))),
        "cpu_seconds": float(np.median(_column(whole_runs(runs), "cpu_seconds"))),
    }


def _picked(run: Json, *keys: str) -> Json:
    return {key: run[key] for key in (*keys, "arm", "name")}


def _halves_and_gains(runs: list[Json], density: Density) -> tuple[list[HalfSolved], list[Gain]]:
    keys, halves, gains = ("equal", "n", "rung"), [], []
    for contest in _grouped(runs, *keys).values():
        arms = _grouped(contest, "arm").values()
        halves += [_picked(own[0], *keys) | _half_solved(own, density) for own in arms]
        for earlier, own in combinations(arms, 2):
            outcomes = *_outcomes(own, density), *_outcomes(earlier, density)
            difference = statistics.half_solved_difference(*outcomes)
            gain = {"reference": earlier[0]["arm"], "difference": difference}
            gains.append(_picked(own[0], *keys) | gain)
    return cast(list[HalfSolved], halves), cast(list[Gain], gains)


def _cells_and_pairs(runs: list[Json], design: Design) -> tuple[list[Cell], list[Pair]]:
    keys, cells, pairs = ("equal", "n", design.density), [], []
    contests = _grouped([run for run in runs if run["rung"] == design.sweeps], *keys)
    for key in sorted(contests, key=lambda key: (key[0] == "cpu", *key[1:])):
        arms = _grouped(contests[key], "arm")
        cells += [_picked(own[0], *keys) | _cell(own) for own in arms.values()]
        if reference := arms.pop((str(design.arms[0]),), None):
            pairs += [_picked(own[0], *keys) | _pair(own, reference) for own in arms.values()]
    return cast(list[Cell], cells), cast(list[Pair], pairs)


def analyse(runs: list[Json], design: Design, tuning: dict[str, Tuning]) -> Comparison:
    """The runs of one point must be in the same order of instances for every arm."""
    density, place = design.density, {str(arm): i for i, arm in enumerate(design.arms)}
    runs = sorted(
        runs, key=lambda r: (r["equal"] == "cpu", place[r["arm"]], r[density], r["n"], r["rung"])
    )
    ladder = [
        run
        for run in runs
        if (run["equal"], run["n"]) == ("sweeps", max(design.sizes))
        and run[density] in design.densities
    ]
    scaling = [_scaling(own, density) for own in _grouped(ladder, "arm").values()]
    result = Comparison(
        density, tuning, cast(list[RunRow], runs), *_cells_and_pairs(runs, design), scaling,
        *_halves_and_gains(runs, density),
    )  # fmt: skip
    return replace(result, conclusion=conclude(result))
