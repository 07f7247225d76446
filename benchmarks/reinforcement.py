"""Reinforced BP: its speed beside scalar C, its growth with N, and its reach."""

import argparse
import math
import re
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.harness import baseline_output, in_fresh_process, options
from experiments.solving import make_plan, solve
from experiments.text.layout import table
from hypergraph import random_regular
from mcmc import Run

K, N = 5, 10_000
C_EPS, C_RATES = 0.05, (4e-3, 2e-3, 1e-3, 5e-4, 2.5e-4, 1e-4)
GROWTH = (10_000, 100_000, 1_000_000)
REACH = ((4, 18, 10_000), (5, 50, 10_000), (6, 120, 6000), (6, 121, 6000))


def _solved(k: int, l: int, n: int, seed: int, limit: float = math.inf, by: str = "best") -> Run:
    """The CPU time includes setting up."""
    graph = random_regular(k, l, n, seed)
    plan, began = make_plan(graph, None, by, open_ended=True), time.process_time()
    run = solve(graph, plan, seed=seed, cpu_limit=limit)
    return replace(run, cpu_seconds=time.process_time() - began)


def _median(runs: list[Run]) -> float:
    return float(np.median([run.cpu_seconds if run.solved else math.inf for run in runs]))


def _in_c(baseline: Callable[..., str], l: int, seeds: range) -> tuple[float, float, float]:
    """The highest rate that solves most instances, its median time, and the cost of a sweep."""
    for rate in C_RATES:
        times, costs = [], []
        for seed in seeds:
            line = baseline(K, l + 1, N, C_EPS, rate, seed, 1)
            solved, *_, seconds, cost = map(float, re.findall(r"[\d.]+", line))
            times.append(seconds if solved else math.inf)
            costs.append(cost)
            if times.count(math.inf) >= len(seeds) / 2 or times == [math.inf] * 3:
                break
        else:
            break
    return rate, float(np.median(times)), float(np.median(costs))


def speed(args: argparse.Namespace, seeds: range) -> str:
    rows = []
    with baseline_output("reinforcement", args.baseline) as baseline:
        for l in (48, 49):
            rate, seconds, cost = _in_c(baseline, l, seeds)
            runs = [_solved(K, l, N, seed) for seed in seeds]
            alone = [_solved(K, l, N, seed, by="reinforcement") for seed in seeds]
            own = np.median([1e9 * run.cpu_seconds / run.sweeps / N / (l + 1) for run in alone])
            figures = _median(runs), _median(alone), seconds, rate, own, cost
            rows.append((l, *(f"{figure:.3g}" for figure in figures)))
    header = "l", "median CPU s, best", "reinforcement", "C", "at the rate", "ns per incidence", "C"
    return table(rows, header)


def growth(args: argparse.Namespace, seeds: range) -> str:
    rows = []
    for n in GROWTH:
        runs, peak = in_fresh_process(_all_solved, n, seeds)
        sweeps = np.median([run.sweeps for run in runs])
        rows.append(
            (
                n,
                sum(run.solved for run in runs),
                f"{_median(runs):.3g}",
                f"{sweeps:.0f}",
                f"{peak:.0f}",
            )
        )
    return table(rows, ("N, at l = 48", "solved", "median CPU s", "sweeps", "peak MB"))


def _all_solved(n: int, seeds: range) -> list[Run]:
    return [_solved(K, 48, n, seed) for seed in seeds]


def reach(args: argparse.Namespace, seeds: range) -> str:
    rows = []
    for k, l, n in np.reshape(args.points, (-1, 3)).tolist():
        runs = [_solved(k, l, n, seed, args.limit) for seed in seeds]
        left = np.mean([run.violated for run in runs])
        rows.append((k, l, n, sum(run.solved for run in runs), f"{_median(runs):.3g}", left))
    return table(rows, ("k", "l", "N", f"solved of {len(seeds)}", "median CPU s", "left"))


def main() -> None:
    parts = {part.__name__: part for part in (speed, growth, reach)}
    parser = options(__doc__, baseline=True)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--instances", type=int, default=16)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--points", type=int, nargs="+", default=REACH, help="K L N, repeated")
    parser.add_argument("--limit", type=float, default=60.0, help="CPU seconds at each point")
    args = parser.parse_args()
    _solved(K, 59, 2000, 0, 2)  # compile
    for name in args.only:
        print(parts[name](args, range(args.seed, args.seed + args.instances)), end="\n\n")


if __name__ == "__main__":
    main()
