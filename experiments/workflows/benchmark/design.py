"""What a comparison runs: its arms, instances and budgets."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from experiments.runner import Task
from experiments.solving import Profile, make_plan
from experiments.solving.plan import solver_named
from experiments.solving.task import task_for
from experiments.text.strict_json import Json, plain
from hypergraph import BiasLike, BiasPath, DegreeLaw, Ensemble, InputError, presets
from hypergraph.bias_path import as_measure_or_path, names_a_preset, settled_knots
from hypergraph.support.checks import check_choice, check_count

_LADDER = 3  # from one budget to the next

Density = Literal["l", "alpha"]
Factors = tuple[float, float]


@dataclass(frozen=True)
class Arm:
    """One side of a comparison: the `solver` of this name, under `bias`.

    The bias is a Measure, a spelling, a preset's name or a function of p, or a BiasPath.
    `str(arm)` spells the arm out in the tables. Its `name` stands beside that, for people: by
    default the same, except that a preset keeps its name.
    """

    bias: BiasLike | BiasPath
    solver: str = "anneal"
    name: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        solver_named(self.solver)
        if not isinstance(self.name, str):
            raise InputError(f"the name of an arm must be text, got {self.name!r}")
        if names_a_preset(self.bias):  # a preset waits for the design's k
            object.__setattr__(self, "name", self.name or str(self))
        else:
            object.__setattr__(self, "bias", as_measure_or_path(self.bias, None))

    @cached_property
    def _name(self) -> str:
        bias = plain(self.bias)
        return bias if self.solver == Arm.solver else f"{self.solver}, {bias}"

    def __str__(self) -> str:
        return self._name


@dataclass(frozen=True)
class Design:
    """The instances and budgets on which arms are compared.

    Args:
        k: vertices per hyperedge.
        densities: values of l, or of alpha.
        sizes: values of N, in vertices.
        arms: the first is the reference.
        sweeps: the full budget, in N attempts each.
        budgets: runs on each instance: of `sweeps`, a third of that, a ninth, and so on.
        instances: for each density and size.
        tuning_instances: others, on which each arm's temperatures are tuned; 0 keeps the defaults.
        equal_cpu: also run each arm for as long as the reference took.
        density: "l" for the regular ensemble, or "alpha" for Erdos-Renyi.
        bracket: add densities, for each arm, size and budget, until they enclose the one at which
            half of the instances are solved.
        refine_tuning: tune where each arm nearly succeeds, and over more temperatures.
        equal_sweeps: False leaves only the runs at equal CPU time, as suits different solvers.
        degrees: a law's spelling. Each alpha stretches it, in the place of Erdos-Renyi.
        nae: the instances have random signs.
    """

    k: int
    densities: tuple[float, ...]
    sizes: tuple[int, ...]
    arms: tuple[Arm, ...]
    sweeps: int = 10_000
    budgets: int = 4
    instances: int = 8
    tuning_instances: int = 4
    equal_cpu: bool = True
    density: Density = "l"
    bracket: bool = False
    refine_tuning: bool = False
    equal_sweeps: bool = True
    degrees: str | None = None
    nae: bool = False

    def __post_init__(self) -> None:
        check_choice("density", self.density, ("l", "alpha"))
        for name in ("sweeps", "budgets", "instances"):
            check_count(name, getattr(self, name), 1)
        check_count("tuning_instances", self.tuning_instances)
        for name in ("densities", "sizes", "arms"):
            values = getattr(self, name)
            if not hasattr(values, "__len__") or isinstance(values, str) or not len(values):
                raise InputError(f"{name} must be a sequence that is not empty, got {values!r}")
        if self.degrees is not None:  # a task holds its one spelling
            object.__setattr__(self, "degrees", DegreeLaw(self.k, self.degrees).degrees)
        for density in self.densities:
            for n in self.sizes:
                self._ensemble(density).n_edges(n)
        if self.bracket and self.density == "l" and any(n % self.k for n in self.sizes):
            raise InputError(
                f"to bracket the half-solved l, each N must suit every l: a valid N is a multiple "
                f"of k = {self.k}"
            )
        if not (self.equal_sweeps or self.equal_cpu):
            raise InputError("compare at equal sweeps, at equal CPU time, or both")
        if strays := [arm for arm in self.arms if not isinstance(arm, Arm)]:
            raise InputError(f"each of arms must be an Arm, got {strays[0]!r}")
        arms = [replace(arm, bias=as_measure_or_path(arm.bias, self.k)) for arm in self.arms]
        object.__setattr__(self, "arms", tuple({str(arm): arm for arm in arms}.values()))

    def _settled(self, device: str) -> Design:
        """With the presets that can run on `device`. An arm that changes is named anew."""
        arms = []
        for arm in self.arms:
            bias = settled_knots(as_measure_or_path(arm.bias, None), self.density == "l", device)
            name = presets.name_of(str(bias)) or str(bias)
            name = f"{arm.solver}, " * (arm.solver != Arm.solver) + name
            arms.append(Arm(bias, arm.solver, arm.name if bias == arm.bias else name))
        return replace(self, arms=tuple(arms))

    def _where(self, density: float) -> Json:
        """The arguments of `Ensemble.of`. A row keeps its density, also under a law of degrees."""
        more = {"degrees": self.degrees, "nae": self.nae}
        return {"k": self.k, self.density: density} | {name: v for name, v in more.items() if v}

    def _ensemble(self, density: float) -> Ensemble:
        return Ensemble.of(**self._where(density))

    def task(
        self, arm: Arm, factors: Factors, density: float, n: int, sweeps: int, seed: int
    ) -> Task:
        """A run of `arm` for `sweeps`, on the instance of `seed` with `n` vertices and `density`.

        `factors` multiply its default first and last temperatures.
        """
        ensemble = self._ensemble(density)
        profile = Profile.of_ensemble(ensemble, n)
        default = make_plan(profile, arm.bias, arm.solver, sweeps=sweeps).schedule
        start, end = (
            round(t * factor, 4) for t, factor in zip(default.knots, factors, strict=True)
        )
        plan = make_plan(profile, arm.bias, arm.solver, sweeps=sweeps, t_start=start, t_end=end)
        where = self._where(density) if self.degrees else ensemble.parameters
        return task_for({"k": self.k, "n": n} | where, plan, seed)

    @property
    def ladder(self) -> list[int]:
        """The budgets, in sweeps, from the smallest."""
        return sorted({max(self.sweeps // _LADDER**rung, 1) for rung in range(self.budgets)})
