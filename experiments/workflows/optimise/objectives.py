"""What the optimiser maximises. An objective turns a bias and a seed into a task and a score."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

from cavity import bounds, dynamic_threshold
from cavity.irregular.bounds import scan
from cavity.irregular.rs import forest_of
from cavity.tree.bounds import MAX_SCANNED_K
from cavity.tree.steering import ceiling_of, real_ks_threshold
from cavity.tree.survey import satisfiability_threshold
from experiments.runner import Task
from experiments.solving import Profile, make_plan
from experiments.solving.defaults import temperatures_for
from experiments.solving.task import task_for
from experiments.text.strict_json import Json
from experiments.workflows.tree.irregular import family_parameters
from hypergraph import BiasLike, BiasPath, Ensemble, RoleBias
from hypergraph.bias_path import as_measure_or_path
from hypergraph.parsing import as_measure
from hypergraph.support.checks import check_count, check_real

_FLOOR_SHARE = 0.95  # of the uniform measure's threshold, roughly


def threshold_score(
    k: int, bias: BiasLike, floor: float, population: int, iterations: int, seed: int,
    device: str = "cpu",
) -> Json:  # fmt: skip
    """The real threshold, capped by the closed forms. These alone score a bias below `floor`."""
    measure = as_measure(bias, k)
    # Under role weights each l costs a root search, and no threshold lies far beyond l_sat.
    l_max = ceiling_of(satisfiability_threshold(k)) if isinstance(measure, RoleBias) else None
    known = bounds(k, measure, l_max=l_max)
    limits = [l - 0.5 for l in (known.l_s0, known.l_ferro) if l is not None]
    limit = min([real_ks_threshold(k, measure, math.inf, known.l_KS), *limits])
    if limit < floor:
        return {"value": limit, "error": 0.0}
    found = dynamic_threshold(
        k, measure, population=population, iterations=iterations, l_max=l_max, seed=seed,
        device=device,
    ).l  # fmt: skip
    if found.value == math.inf:  # steering failed: a bias not to be trusted
        return {"value": floor, "error": math.inf, "failed": True}
    return {"value": min(found.value, limit), "error": found.error}


def _default_population(l: float) -> int:
    return max(50_000, 10_000 * round(l**0.7 / 3.3))


def _without_defaults(objective: object) -> Json:
    return {name: v for name, v in vars(objective).items() if v is not None and v is not False}


@dataclass(frozen=True)
class ThresholdObjective:
    """The real-valued dynamic threshold, in l, for hyperedges of size `k`.

    `floor` is a value that a useful bias must reach. Each score takes a `population` of that many
    members, for that many `iterations`.
    """

    _KIND: ClassVar = "threshold_score"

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
    ) -> ThresholdObjective:
        """With a floor that suits `k`, as does the default `population`, for `iterations`."""
        uniform = bounds(k)
        typical = min(0.9 * (uniform.l_r or math.inf), uniform.l_KS or math.inf)
        size = _default_population(typical) if population is None else population
        return cls(k, round(_FLOOR_SHARE * typical, 2), size, iterations)

    @property
    def parameters(self) -> Json:
        return dict(vars(self))

    @property
    def _degree(self) -> float:
        return self.floor / _FLOOR_SHARE + 1

    def tasks(self, bias: BiasLike | BiasPath, seeds: list[int]) -> list[Task]:
        """The tasks that score `bias`, one for each of `seeds`."""
        parameters = self.parameters | {"bias": as_measure(bias, self.k)}
        return [Task(self._KIND, parameters | {"seed": seed}) for seed in seeds]

    def score(self, result: Json) -> float:
        """The threshold in a task's `result`, or the floor if its steering failed."""
        return float(result["value"])


@dataclass(frozen=True)
class AlphaObjective(ThresholdObjective):
    """alpha_d of Erdos-Renyi, or of the law of `degrees`, with random signs if `nae`.

    `k`, `floor`, `population` and `iterations` are as in `ThresholdObjective`.
    """

    _KIND: ClassVar = "irregular_score"

    degrees: str | None = None
    nae: bool = False

    @classmethod
    def for_ensemble(
        cls, ensemble: Ensemble, population: int | None = None, iterations: int = 280
    ) -> AlphaObjective:
        """With a floor and a default `population` that suit `ensemble`, for `iterations`."""
        uniform = scan(forest_of(ensemble, None, math.inf), until_first=True)
        typical = min(0.9 * float(uniform.alpha_r or math.inf), float(uniform.alpha_KS or math.inf))
        size = _default_population(ensemble.k * typical) if population is None else population
        own = family_parameters(ensemble)
        return cls(own.pop("k"), round(_FLOOR_SHARE * typical, 2), size, iterations, **own)

    @property
    def parameters(self) -> Json:
        return _without_defaults(self)


@dataclass(frozen=True)
class AnnealingObjective:
    """Minus the fewest violated hyperedges that annealing reaches in a budget of `sweeps`.

    The instances are regular, with `n` vertices of degree `l` + 1 and hyperedges of size `k`.
    Without an l, `Ensemble.of` makes them of `alpha` and `degrees`. `nae` adds signs.
    A solved run scores up to 1 more, by the share of the budget that it left unused.
    Paths differ in the cost of a sweep, so each gets the sweeps that an equal CPU time buys.
    """

    k: int
    l: int | None
    n: int
    sweeps: int
    alpha: float | None = field(default=None, kw_only=True)
    degrees: str | None = field(default=None, kw_only=True)
    nae: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        self.ensemble.n_edges(self.n)
        check_count("sweeps", self.sweeps, 1)

    @property
    def ensemble(self) -> Ensemble:
        return Ensemble.of(self.k, self.l, self.alpha, self.degrees, self.nae)

    @property
    def parameters(self) -> Json:
        return _without_defaults(self)

    @property
    def _degree(self) -> float:
        return self.ensemble.mean_degree

    @property
    def profile(self) -> Profile:
        return Profile.of_ensemble(self.ensemble, self.n)

    def tasks(self, bias: BiasLike | BiasPath, seeds: list[int]) -> list[Task]:
        """The runs that score `bias`, one on the instance of each of `seeds`."""
        bias = as_measure_or_path(bias, self.k)
        if isinstance(bias, BiasPath):
            t_start, t_end = temperatures_for(self.profile, bias)
            parameters = self.parameters | {"bias": bias, "t_start": t_start, "t_end": t_end}
            return [Task("path_score", parameters | {"seed": seed}) for seed in seeds]
        plan = make_plan(self.profile, bias, sweeps=self.sweeps)
        instance = self.ensemble.parameters | {"n": self.n}
        return [task_for(instance, plan, seed) for seed in seeds]

    def score(self, result: Json) -> float:
        """The score of a task's `result`."""
        return 1 - result["sweeps"] / result.get("budget", self.sweeps) - float(result["violated"])


Objective = ThresholdObjective | AnnealingObjective
