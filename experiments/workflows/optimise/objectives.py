"""What the optimiser maximises. An objective turns a bias and a seed into a task and a score."""

import math
from dataclasses import dataclass

from cavity import bounds, dynamic_threshold
from cavity.tree.bounds import MAX_SCANNED_K
from cavity.tree.steering import real_ks_threshold
from experiments.runner import Task
from experiments.solving import Profile, make_plan
from experiments.solving.defaults import temperatures_for
from experiments.solving.task import task_for
from experiments.text.strict_json import Json
from hypergraph import BiasLike, BiasPath, Regular
from hypergraph.bias_path import as_measure_or_path
from hypergraph.parsing import as_measure
from hypergraph.support.checks import check_count, check_real


def threshold_score(
    k: int, bias: BiasLike, floor: float, population: int, iterations: int, seed: int,
    device: str = "cpu",
) -> Json:  # fmt: skip
    """The real threshold, capped by the closed forms. These alone score a bias below `floor`."""
    measure = as_measure(bias, k)
    known = bounds(k, measure)
    limits = [l - 0.5 for l in (known.l_s0, known.l_ferro) if l is not None]
    limit = min([real_ks_threshold(k, measure, math.inf, known.l_KS), *limits])
    if limit < floor:
        return {"value": limit, "error": 0.0}
    found = dynamic_threshold(
        k, measure, population=population, iterations=iterations, seed=seed, device=device
    ).l
    if found.value == math.inf:  # steering failed: a bias not to be trusted
        return {"value": floor, "error": math.inf, "failed": True}
    return {"value": min(found.value, limit), "error": found.error}


@dataclass(frozen=True)
class ThresholdObjective:
    """The real-valued dynamic threshold, in l, for hyperedges of size `k`.

    `floor` is a value that a useful bias must reach. Each score takes a `population` of that many
    members, for that many `iterations`.
    """

    k: int
    floor: float
    population: int
    iterations: int

    def __post_init__(self) -> None:
        check_count("k", self.k, 3, MAX_SCANNED_K)
        check_real("floor", self.floor, 0)
        check_count("the population", self.population, 1)
        check_count("iterations", self.iterations, 1)

    @classmethod
    def for_size(
        cls, k: int, population: int | None = None, iterations: int = 280
    ) -> "ThresholdObjective":
        """With a floor that suits `k`, as does the default `population`, for `iterations`."""
        uniform = bounds(k)
        typical = min(0.9 * (uniform.l_r or math.inf), uniform.l_KS or math.inf)
        size = max(50_000, 10_000 * round(typical**0.7 / 3.3)) if population is None else population
        return cls(k, round(0.95 * typical, 2), size, iterations)

    def tasks(self, bias: BiasLike | BiasPath, seeds: list[int]) -> list[Task]:
        """The tasks that score `bias`, one for each of `seeds`."""
        parameters = vars(self) | {"bias": as_measure(bias, self.k)}
        return [Task("threshold_score", parameters | {"seed": seed}) for seed in seeds]

    def score(self, result: Json) -> float:
        """The threshold in a task's `result`, or the floor if its steering failed."""
        return float(result["value"])


@dataclass(frozen=True)
class AnnealingObjective:
    """Minus the fewest violated hyperedges that annealing reaches in a budget of `sweeps`.

    The instances are regular, with `n` vertices of degree `l` + 1 and hyperedges of size `k`.
    A solved run scores up to 1 more, by the share of the budget that it left unused.
    Paths differ in the cost of a sweep, so each gets the sweeps that an equal CPU time buys.
    """

    k: int
    l: int
    n: int
    sweeps: int

    def __post_init__(self) -> None:
        Regular(self.k, self.l).n_edges(self.n)
        check_count("sweeps", self.sweeps, 1)

    @property
    def profile(self) -> Profile:
        return Profile.of_ensemble(Regular(self.k, self.l), self.n)

    def tasks(self, bias: BiasLike | BiasPath, seeds: list[int]) -> list[Task]:
        """The runs that score `bias`, one on the instance of each of `seeds`."""
        bias = as_measure_or_path(bias, self.k)
        if isinstance(bias, BiasPath):
            t_start, t_end = temperatures_for(self.profile, bias)
            parameters = vars(self) | {"bias": bias, "t_start": t_start, "t_end": t_end}
            return [Task("path_score", parameters | {"seed": seed}) for seed in seeds]
        plan = make_plan(self.profile, bias, sweeps=self.sweeps)
        instance = Regular(self.k, self.l).parameters | {"n": self.n}
        return [task_for(instance, plan, seed) for seed in seeds]

    def score(self, result: Json) -> float:
        """The score of a task's `result`."""
        return 1 - result["sweeps"] / result.get("budget", self.sweeps) - float(result["violated"])


Objective = ThresholdObjective | AnnealingObjective
