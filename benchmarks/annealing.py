"""Attempts per CPU second beside scalar C, what a bias costs, and what the defaults achieve."""

import argparse
import re
import time
from collections.abc import Callable

import numpy as np

from benchmarks.harness import baseline_program, options
from experiments.solving import make_plan, solve, solve_many
from experiments.text.layout import table
from experiments.workflows.optimise.equal_work import relative_cost
from hypergraph import Bias, BiasPath, Hypergraph, random_regular
from hypergraph.support.statistics import independent_mean
from mcmc import Schedule, anneal

K, L, HOT, COLD = 5, 48, 0.32, 0.14
CASES = ((2000, 3000, 16), (100_000, 150, 3))  # N, sweeps, instances
BIASES = ((1, 1, 0), (1.3, 1.1, 0.09))
PRESETS, STAGES = ("uniform", "best-anneal", "best-path"), 25
DEFAULT_RUNS = (  # l, N, sweeps and bias
    (48, 1000, None, None),
    (48, 1000, None, "best-anneal"),
    (48, 10_000, None, None),
    (49, 10_000, 10_000, None),
)


def seconds_in_stages(graph: Hypergraph, schedule: Schedule, path: BiasPath) -> float:
    """The same cooling, under a fixed bias from the path in each stage."""
    seconds, colouring = 0.0, None
    for stage, temperatures in enumerate(np.array_split(schedule.temperatures(), STAGES)):
        bias, part = path.at((stage + 0.5) / STAGES), Schedule.steps(temperatures)
        run = anneal(graph, part, bias, seed=stage, start=colouring, trace_points=1)
        seconds, colouring = seconds + run.cpu_seconds, run.final_colouring
    return seconds


def cost_of_a_bias(args: argparse.Namespace, instances: int = 16) -> str:
    """Each along its default temperatures: by the clock, and by the optimiser's count of work."""
    seconds, counted, energies, staged = [], list[float](), [], []
    path = BiasPath.parse(PRESETS[-1], K)
    for seed in range(instances):
        graph = random_regular(K, L + 1, 10_000, seed)
        plans = [make_plan(graph, name, sweeps=int(2000 * args.scale) + STAGES) for name in PRESETS]
        arms = [(graph, plan.schedule, plan.path or plan.bias) for plan in plans]
        runs = [anneal(*arm, seed=seed, trace_points=STAGES) for arm in arms]
        staged.append(runs[-1].cpu_seconds / seconds_in_stages(graph, plans[-1].schedule, path))
        seconds.append([run.cpu_seconds / runs[0].cpu_seconds for run in runs])
        energies.append([run.violated for run in runs])
        counted = counted or [relative_cost(*arm, seed) for arm in arms]
    rows = zip(
        PRESETS,
        map(independent_mean, np.transpose(seconds)),
        (f"{cost / counted[0]:.2f}" for cost in counted),
        map(independent_mean, np.transpose(energies)),
        strict=True,
    )
    return (
        table(list(rows), ("bias", "time of a sweep", "counted", "lowest energy"))
        + f"\nThe path against fixed biases along it, in time: {independent_mean(staged)}"
    )


def defaults(args: argparse.Namespace, instances: int = 16) -> str:
    """What `hyperbias anneal --k 5` does with these flags, on seeds that no tuning used."""
    rows = []
    for l, n, sweeps, bias in DEFAULT_RUNS:
        runs = []
        for seed in range(9001, 9001 + instances):
            graph = random_regular(K, l, n, seed)
            runs.append(solve(graph, make_plan(graph, bias, sweeps=sweeps), seed=seed))
        seconds = [run.cpu_seconds for run in runs]
        left, solved = independent_mean([r.violated for r in runs]), sum(r.solved for r in runs)
        times = independent_mean(seconds), f"{max(seconds):.1f}"
        rows.append((l, n, sweeps or "", bias or "", solved, left, *times))
    header = "l", "N", "sweeps", "bias", f"solved of {instances}", "left", "CPU s", "at most"
    return table(rows, header)


def two_workers(args: argparse.Namespace) -> str:
    graph = random_regular(K, 54, 2000, seed=0)
    plan, seconds = make_plan(graph, "uniform", sweeps=int(30_000 * args.scale) + 1), []
    for workers in (1, 2) * 3:
        began = time.perf_counter()
        solve_many(graph, plan, 4, workers=workers, seed=0)
        seconds.append(time.perf_counter() - began)
    return f"Two workers against one: {np.median(np.divide(seconds[::2], seconds[1::2])):.2f}"


def beside_c(args: argparse.Namespace) -> str:
    rows = []
    with baseline_program("metropolis", args.baseline) as baseline:
        for n, sweeps, instances in CASES:
            sweeps = int(sweeps * args.scale) + 1
            for parameters in BIASES:
                bias, results = Bias.b1_b2_eps(*parameters), []
                for seed in range(instances):  # in turn, so that both see the same load
                    run = anneal(
                        random_regular(K, L, n, seed),
                        Schedule.linear(HOT, COLD, sweeps),
                        bias,
                        seed=seed,
                    )
                    remark, rate = baseline(K, L + 1, n, sweeps, HOT, COLD, *parameters, seed, 1)
                    energy = float(re.findall(r"energy ([\d.]+)", remark)[0])
                    results.append(
                        (run.attempts / run.cpu_seconds / 1e6, rate / 1e6, run.violated, energy)
                    )
                ours, theirs, *energies = np.transpose(results)
                rates = f"{ours.mean():.1f}", f"{theirs.mean():.1f}"
                rows.append(
                    (
                        n,
                        bias,
                        *rates,
                        independent_mean(ours / theirs),
                        *map(independent_mean, energies),
                    )
                )
    return table(rows, ("N", "bias", "million/s", "C", "ratio", "lowest energy", "C"))


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace], str]] = {
        part.__name__: part for part in (beside_c, cost_of_a_bias, defaults, two_workers)
    }
    parser = options(__doc__, baseline=True)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    args = parser.parse_args()
    for name in args.only:
        print(parts[name](args), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
