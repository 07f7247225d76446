"""Equal CPU time: the sweeps that an arm can afford while the reference makes its own."""

from collections import defaultdict

import numpy as np

from experiments.text.strict_json import Json
from experiments.workflows.benchmark.bench import Bench, Purpose, Setting
from experiments.workflows.benchmark.design import Arm, Factors
from hypergraph.support.checks import warn

_MOST_UNEQUAL = 2.0  # a ratio of CPU times
_MOST_SHARE = 100  # times the reference's sweeps
_PILOT_INSTANCES, _MOST_PILOTS = 3, 12
_GROWTH, _SETTLED = 8, 1.1  # the most that a pilot grows by, and the least worth another


def whole_runs(runs: list[Json]) -> list[Json]:
    """Only an unsolved run has used all its sweeps, and the hot start of a run costs more."""
    return [run for run in runs if not run["solved"]] or runs


def _cost_of_a_sweep(runs: list[Json]) -> float:
    seconds, sweeps = (
        sum(run[key] for run in whole_runs(runs)) for key in ("cpu_seconds", "sweeps")
    )
    return max(seconds, 1e-9) / max(sweeps, 1)


def scaled_budget(runs: list[Json], reference: list[Json], rung: int) -> int:
    """From the runs that an arm and the reference made at equal sweeps."""
    share = _cost_of_a_sweep(reference) / _cost_of_a_sweep(runs)
    return max(round(rung * min(share, _MOST_SHARE)), 1)


def piloted_budgets(
    bench: Bench, factors: dict[str, Factors], n: int
) -> dict[tuple[str, int], int]:
    """By arm and rung, from pilot runs that grow from one sweep until they take long enough."""
    design, budgets = bench.design, {}

    def cost(arm: Arm, sweeps: int) -> float:
        setting = Setting(arm, factors[str(arm)], max(design.densities), n, sweeps)
        (runs,) = bench.run([setting], Purpose.TIMING, _PILOT_INSTANCES, "timing")
        return float(np.median([_cost_of_a_sweep([run]) for run in whole_runs(runs)]))

    reference, *others = design.arms
    seconds = {rung: rung * cost(reference, rung) for rung in design.ladder}
    for arm in others:
        sweeps = 1
        for rung in design.ladder:
            for _ in range(_MOST_PILOTS):
                affordable = max(round(seconds[rung] / cost(arm, sweeps)), 1)
                if affordable <= _SETTLED * sweeps:
                    break
                sweeps = min(affordable, _GROWTH * sweeps)
            budgets[str(arm), rung] = affordable
    return budgets | {(str(reference), rung): rung for rung in design.ladder}


def warn_of_unequal_times(runs: list[Json], density: str) -> None:
    """Of the worst point only. The report has the times of all."""
    seconds: dict[tuple, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        if not run["solved"]:
            seconds[run[density], run["n"]][run["name"]].append(run["cpu_seconds"])
    worst, message = _MOST_UNEQUAL, None
    for (value, n), arms in seconds.items():
        medians = {arm: float(np.median(times)) for arm, times in arms.items()}
        slow, fast = max(medians, key=medians.__getitem__), min(medians, key=medians.__getitem__)
        if (ratio := medians[slow] / max(medians[fast], 1e-9)) > worst:
            worst, message = (
                ratio,
                f"at {density} = {value} and N = {n} the CPU times are not equal: {slow} took "
                f"{medians[slow]:.2g} s and {fast} {medians[fast]:.2g} s; use more sweeps",
            )
    if message:
        warn(message)
