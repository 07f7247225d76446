"""The runs of a comparison: tuning on some instances, then measuring on others."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from experiments.runner import Runner
from experiments.runner.runner import expecting
from experiments.solving.plan import check_solver_on
from experiments.text.strict_json import Json
from experiments.workflows.benchmark import timing
from experiments.workflows.benchmark.analysis import analyse
from experiments.workflows.benchmark.bench import Bench, Purpose, Setting
from experiments.workflows.benchmark.bracketing import next_density
from experiments.workflows.benchmark.design import Design, Factors
from experiments.workflows.benchmark.result import Comparison, Tuning
from experiments.workflows.benchmark.tuning import UNTUNED, tune
from hypergraph import InputError
from hypergraph.backends.devices import is_gpu
from hypergraph.support.checks import warn


class _Curve(NamedTuple):
    """What stays fixed while the density varies."""

    arm: str
    n: int
    rung: int


_Runs = dict[_Curve, dict[float, list[Json]]]  # by density, then by instance
_Budget = Callable[[_Curve, float], int]  # the sweeps at a density


def _measure(bench: Bench, mode: str, factors: dict[str, Factors], budget: _Budget) -> _Runs:
    design = bench.design
    arms = {str(arm): arm for arm in design.arms}
    curves = [_Curve(*parts) for parts in product(arms, design.sizes, design.ladder)]

    def first_densities(curve: _Curve) -> tuple[float, ...]:
        """At equal time a short budget gives no energies, so it needs only its bracket."""
        is_spare = design.bracket and mode == "cpu" and curve.rung < design.sweeps
        return (min(design.densities),) if is_spare else design.densities

    runs: _Runs = {curve: {} for curve in curves}
    points = [(curve, density) for curve in curves for density in first_densities(curve)]
    while points:
        settings = [Setting(arms[c.arm], factors[c.arm], x, c.n, budget(c, x)) for c, x in points]
        groups = bench.run(settings, Purpose.MEASURING, design.instances, f"equal {mode}")
        for (curve, density), group in zip(points, groups, strict=True):
            name = arms[curve.arm].name or curve.arm
            head = {"equal": mode, "arm": curve.arm, "name": name, "rung": curve.rung}
            runs[curve][density] = [head | run for run in group]
        points = _wanted(design, runs) if design.bracket else []
    return runs


def _wanted(design: Design, runs: _Runs) -> list[tuple[_Curve, float]]:
    points = []
    for curve, groups in runs.items():
        shares = {x: float(np.mean([run["solved"] for run in own])) for x, own in groups.items()}
        if (density := next_density(design, shares, curve.n)) is not None:
            points.append((curve, density))
    return points


def _rows(runs: _Runs) -> list[Json]:
    return [run for groups in runs.values() for own in groups.values() for run in own]


def _at_equal_sweeps_first(bench: Bench, equal_cpu: bool) -> tuple[dict[str, Factors], list[Json]]:
    """The runs at equal sweeps also tell what a sweep costs."""
    design = bench.design
    factors = tune(bench, {str(arm): design.sweeps for arm in design.arms})
    runs = _measure(bench, "sweeps", factors, lambda curve, _: curve.rung)

    def scaled(curve: _Curve, density: float) -> int:
        rungs = [rung for rung in design.ladder if rung <= curve.rung]
        own, reference = (
            [run for rung in rungs for run in runs[_Curve(arm, curve.n, rung)][density]]
            for arm in (curve.arm, str(design.arms[0]))
        )
        return timing.scaled_budget(own, reference, curve.rung)

    def budget(curve: _Curve, density: float) -> int:
        """Not every arm ran at an added density, so with those a whole curve has one budget."""
        timed_at = design.densities if design.bracket else (density,)
        return round(np.median([scaled(curve, x) for x in timed_at]))

    timed = _measure(bench, "cpu", factors, budget) if equal_cpu else {}
    return factors, _rows(runs) + _rows(timed)


def _at_equal_time_only(bench: Bench) -> tuple[dict[str, Factors], list[Json]]:
    """The tuning is at equal time too. Temperatures change the cost, so it is timed anew."""
    design = bench.design
    untuned = dict.fromkeys(map(str, design.arms), UNTUNED)
    first = timing.piloted_budgets(bench, untuned, max(design.sizes))
    factors = tune(bench, {arm: first[arm, design.sweeps] for arm in untuned})
    budgets = {n: timing.piloted_budgets(bench, factors, n) for n in design.sizes}
    runs = _measure(bench, "cpu", factors, lambda c, _: budgets[c.n][c.arm, c.rung])
    return factors, _rows(runs)


def compare(runner: Runner, design: Design, *, seed: int, device: str = "cpu") -> Comparison:
    """Run every arm of `design` at equal sweeps, then for as long as the reference took.

    `runner` runs and stores the tasks. `seed` fixes the instances and the runs.
    On a GPU `device` the arms share their batches, so there are no runs at equal time.
    """
    design = design._settled(device)
    samples = []  # making one refuses a bad arm before any work
    for arm, density, n in product(design.arms, design.densities, design.sizes):
        samples.append(design.task(arm, UNTUNED, density, n, 1, 0).on(device))
        check_solver_on(arm.solver, device)
    if is_gpu(device) and not design.equal_sweeps:
        raise InputError("on a GPU the arms can be compared at equal sweeps only: use the CPU")
    equal_cpu = design.equal_cpu and len(design.arms) > 1
    if equal_cpu and is_gpu(device):
        warn("on a GPU the arms are compared at equal sweeps only: set equal_cpu=False")
    bench = Bench(runner, design, seed, device)
    if design.equal_sweeps:
        with expecting(runner, samples):
            factors, runs = _at_equal_sweeps_first(bench, equal_cpu and not is_gpu(device))
    else:
        factors, runs = _at_equal_time_only(bench)
    timed = [run for run in runs if (run["equal"], run["rung"]) == ("cpu", design.sweeps)]
    timing.warn_of_unequal_times(timed, design.density)
    tuning = {arm: Tuning(t_start=start, t_end=end) for arm, (start, end) in factors.items()}
    return analyse(runs, design, tuning)
