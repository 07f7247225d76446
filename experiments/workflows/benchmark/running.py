"""The runs of a comparison: tuning on some instances, then measuring on others."""

from collections import defaultdict
from itertools import product

import numpy as np

from experiments.runner import Runner
from experiments.solving.plan import check_solver_on, solver_named
from experiments.text.strict_json import Json, plain
from experiments.workflows.benchmark.analysis import analyse
from experiments.workflows.benchmark.design import Arm, Design, Factors
from experiments.workflows.benchmark.result import Comparison, Tuning
from hypergraph.backends.devices import is_gpu
from hypergraph.support.checks import warn
from hypergraph.support.seeds import derived_seed

_MOST_UNEQUAL = 2.0  # a ratio of CPU times
_TUNING, _MEASURING = range(2)


def _tune(runner: Runner, design: Design, seed: int, device: str) -> dict[str, Factors]:
    """For each arm, the factors on its default temperatures that leave the least energy."""
    if not design.tuning_instances:
        return {str(arm): (1.0, 1.0) for arm in design.arms}
    density, n = sorted(design.densities)[2 * len(design.densities) // 3], max(design.sizes)
    seeds = [derived_seed(seed, _TUNING, index) for index in range(design.tuning_instances)]
    sweeps = max(design.sweeps // 2, 1)
    trials = [(arm, factors) for arm in design.arms for factors in solver_named(arm.solver).trials]
    tasks = [
        design.task(*trial, density, n, sweeps, s).on(device) for trial in trials for s in seeds
    ]
    costs = [
        result["violated"] + result["sweeps"] / sweeps for result in runner.results(tasks, "tuning")
    ]
    by_arm: dict[str, dict[Factors, float]] = {str(arm): {} for arm in design.arms}
    for (arm, factors), own in zip(trials, np.reshape(costs, (len(trials), -1)), strict=True):
        by_arm[str(arm)][factors] = own.mean()
    return {name: min(cost, key=cost.__getitem__) for name, cost in by_arm.items()}


def _cost_of_a_sweep(runs: list[Json]) -> float:
    whole = [run for run in runs if not run["solved"]] or runs  # the hot start of a run costs more
    seconds, sweeps = (sum(run[key] for run in whole) for key in ("cpu_seconds", "sweeps"))
    return max(seconds, 1e-9) / max(sweeps, 1)


def _warn_of_unequal_times(runs: list[Json], density: str) -> None:
    """Only an unsolved run has used all its sweeps."""
    seconds: dict[tuple, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        if not run["solved"]:
            seconds[run[density], run["n"]][run["arm"]].append(run["cpu_seconds"])
    for (value, n), arms in seconds.items():
        medians = {arm: float(np.median(times)) for arm, times in arms.items()}
        slow, fast = max(medians, key=medians.__getitem__), min(medians, key=medians.__getitem__)
        if medians[slow] > _MOST_UNEQUAL * medians[fast]:
            warn(
                f"at {density} = {value} and N = {n} the CPU times are not equal: {slow} took "
                f"{medians[slow]:.2g} s and {fast} {medians[fast]:.2g} s; use more sweeps"
            )


def compare(runner: Runner, design: Design, *, seed: int, device: str = "cpu") -> Comparison:
    """Run every arm of `design` at equal sweeps, then for as long as the reference took.

    `runner` runs and stores the tasks. `seed` fixes the instances and the runs.
    On a GPU `device` the arms share their batches, so there are no runs at equal time.
    """
    cells = list(product(design.arms, design.densities, design.sizes))
    for arm, density, n in cells:  # refuse a bad one before any work
        design.task(arm, (1.0, 1.0), density, n, 1, 0)
        check_solver_on(arm.solver, device)
    equal_cpu = design.equal_cpu and len(design.arms) > 1
    if equal_cpu and is_gpu(device):
        warn("on a GPU the arms are compared at equal sweeps only: set equal_cpu=False")
    factors = _tune(runner, design, seed, device)
    seeds = [derived_seed(seed, _MEASURING, index) for index in range(design.instances)]

    def run(mode: str, budgets: list[tuple[Arm, float, int, int]]) -> list[Json]:
        jobs = [
            (arm, design.task(arm, factors[str(arm)], density, n, sweeps, instance).on(device))
            for arm, density, n, sweeps in budgets
            for instance in seeds
        ]
        results = runner.results((task for _, task in jobs), f"equal {mode}")
        return [
            {"equal": mode, "arm": str(arm)} | plain(task.parameters) | result
            for (arm, task), result in zip(jobs, results, strict=True)
        ]

    runs = run("sweeps", [(*cell, budget) for cell in cells for budget in design.ladder])

    def cost(arm: Arm, density: float, n: int) -> float:
        cell = str(arm), density, n
        return _cost_of_a_sweep([r for r in runs if (r["arm"], r[design.density], r["n"]) == cell])

    if equal_cpu and not is_gpu(device):
        shares = [cost(design.arms[0], *cell[1:]) / cost(*cell) for cell in cells]
        budgets = [max(round(design.sweeps * min(share, 100)), 1) for share in shares]
        timed = run("cpu", [(*cell, budget) for cell, budget in zip(cells, budgets, strict=True)])
        _warn_of_unequal_times(timed, design.density)
        runs += timed
    tuning = {arm: Tuning(t_start=start, t_end=end) for arm, (start, end) in factors.items()}
    return analyse(runs, design.density, tuning)
