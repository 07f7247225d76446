"""Does a psi that does not factorize take reinforced BP further than the best one that does?

Both families are tuned alike, by CMA-ES, and then compared on instances that neither search saw.
"""

import argparse
import math
import time
from dataclasses import replace

import numpy as np

from cavity.instance.reinforcement import Reinforcement
from experiments.runner import Runner, Task
from experiments.solving import make_plan
from experiments.text.layout import table
from experiments.text.strict_json import Json
from experiments.workflows.optimise import AnnealingObjective, Family, optimise
from experiments.workflows.statistics import mean_interval
from hypergraph import Bias, BiasLike, BiasPath, Measure, random_regular
from hypergraph.parsing import as_measure
from hypergraph.support.types import Floats
from mcmc.schedule import betas_of

POINTS = {5: (51, 10_000), 6: (122, 6000)}  # l and N of the searches: beyond the solver's reach
SOLVED = {5: 50, 6: 120}  # an l within it
FAMILIES = {"eps": "best-eps", "head": "best-psi"}  # and where each search starts
TUNING_SWEEPS = 300


def descent(k: int, l: int, n: int, sweeps: int, bias: BiasLike, seed: int) -> Json:
    """The lowest energy of one descent, with no local search, and the CPU time of its sweeps."""
    graph = random_regular(k, l, n, seed)
    beta = float(betas_of(make_plan(graph, "uniform", "reinforcement").schedule.knots[-1]))
    bp = Reinforcement(graph, as_measure(bias, k), beta, "cpu")
    bp.begin(np.random.default_rng(seed).standard_normal(n), sweeps)
    lowest, seconds = graph.n_edges, 0.0
    while bp.progress < 1:
        began = time.process_time()
        bp.sweep()
        seconds += time.process_time() - began
        if bp.progress > 0.85:
            lowest = min(lowest, graph.count_violated(bp.colouring()))
    return {"violated": lowest, "seconds": seconds}


class Descents(AnnealingObjective):
    def tasks(self, bias: BiasLike | BiasPath, seeds: list[int]) -> list[Task]:
        parameters = vars(self) | {"bias": as_measure(bias, self.k)}
        return [Task("benchmarks.conjecture:descent", parameters | {"seed": s}) for s in seeds]

    def score(self, result: Json) -> float:
        """A logarithm, since a few descents end far above the rest."""
        return -math.log1p(result["violated"])


def compare(
    runner: Runner,
    point: Descents,
    eps: Measure | BiasPath,
    psi: Measure | BiasPath,
    seeds: list[int],
) -> tuple[object, ...]:
    def left_and_seconds(bias: Measure | BiasPath, sweeps: int) -> Floats:
        results = runner.results(replace(point, sweeps=sweeps).tasks(bias, seeds))
        return np.transpose([(result["violated"], result["seconds"]) for result in results])

    uniform, factorized, general = (
        left_and_seconds(bias, point.sweeps) for bias in (Bias(), eps, psi)
    )
    cost = round(float(np.median(general[1] / factorized[1])), 1)
    longer = left_and_seconds(eps, round(cost * point.sweeps))
    means = (mean_interval(left) for left, _ in (uniform, factorized, general))
    gains = (mean_interval(general[0] - left) for left, _ in (factorized, longer))
    return point.k, point.l, point.sweeps, *means, cost, *gains


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--k", type=int, nargs="+", choices=POINTS, default=list(POINTS))
    parser.add_argument("--longer", type=int, nargs="*", default=[2000], help="more sweeps to try")
    for name, default in (("generations", 40), ("instances", 24), ("seed", 1000), ("workers", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--folder", help="keeps the descents, so that a rerun resumes")
    args, rows = parser.parse_args(), []
    seeds = list(range(args.seed, args.seed + args.instances))
    with Runner(args.folder, workers=args.workers) as runner:
        for k in args.k:
            point = Descents(k, *POINTS[k], TUNING_SWEEPS)
            eps, psi = (
                optimise(
                    runner, point, Family.named(name), start, generations=args.generations,
                    seed=args.seed,
                ).bias
                for name, start in FAMILIES.items()
            )  # fmt: skip
            print(f"k = {k}: the searches end at {eps} and {psi}", flush=True)
            longer = [replace(point, sweeps=sweeps) for sweeps in args.longer]
            for where in (replace(point, l=SOLVED[k]), point, *longer):
                rows.append(compare(runner, where, eps, psi, seeds))
    means = "left, uniform", "eps", "psi"
    print(table(rows, ("k", "l", "sweeps", *means, "cost", "psi less eps", "at equal CPU")))


if __name__ == "__main__":
    main()
