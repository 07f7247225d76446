"""The table of solvers, and a plan: one of them with all of its settings."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from experiments.solving.profile import Profile
from hypergraph import BiasPath, Hypergraph, InputError, Measure
from hypergraph.backends.devices import is_gpu
from hypergraph.backends.needs import GpuNeeds, Size
from hypergraph.bias_path import as_measure_or_path, knots_of
from hypergraph.search.contract import Search
from hypergraph.spellings import moving_error
from hypergraph.support.checkpoint import digest
from hypergraph.support.checks import check_choice, check_count
from hypergraph.support.types import Spins
from mcmc import Schedule

UNLIMITED = 10**12  # sweeps, when only a limit in seconds is to end a run
SOLVERS: dict[str, Solver] = {}
RESERVED: set[str] = set()  # the names of the solvers that come with the project


@dataclass(frozen=True)
class Plan:
    """The `solver` of this name, under `bias`, along `schedule`, on `device`.

    For tempering, the schedule's two ends are those of the ladder of `replicas`. With `repeats`,
    the run starts again whenever the schedule ends, with twice the sweeps.
    Given a `BiasPath` for `bias`, the plan keeps it as `path`, and `bias` is its midpoint.
    """

    solver: str
    bias: Measure
    schedule: Schedule
    replicas: int = 1
    device: str = "cpu"
    repeats: bool = False
    _path: BiasPath | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        follows, path = solver_named(self.solver).follows_paths, self._path
        bias = as_measure_or_path(self.bias, None)
        if isinstance(bias, BiasPath):
            if not follows:
                raise moving_error(bias)
            path, bias = bias, bias.at(0.5)
        elif path and not (follows and bias == path.at(0.5)):  # `replace` changed one of them
            path = None
        object.__setattr__(self, "bias", bias)
        object.__setattr__(self, "_path", path)
        if not isinstance(self.schedule, Schedule):
            raise InputError(f"expected a Schedule, got {self.schedule!r}")
        check_count("replicas", self.replicas, 1, 10_000)
        check_solver_on(self.solver, self.device)

    @property
    def path(self) -> BiasPath | None:
        """The bias that moves along the schedule, if the plan has one."""
        return self._path


def rescheduled(plan: Plan, **changes: object) -> Plan:
    """The plan with other `kind`, `knots` or `sweeps` in its schedule."""
    return replace(plan, schedule=replace(plan.schedule, **changes))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Solver:
    """An entry of the table of solvers.

    Args:
        name: what `make_plan` and `--solver` call it.
        search: makes its `Search` from the hypergraph, the plan, a seed and a start or None.
        defaults: turns annealing's default plan for an instance into its own.
        endless: whether it can go on for any number of sweeps, rather than start again.
        preset: the name of its default bias, where that is tuned for the instance; else uniform.
        samples: whether it samples the measure, so that the RS predictions describe it.
        summary: what a report says of it, if its temperatures would say nothing.
        trials: the factors on its two default temperatures that a benchmark picks from.
        follows_paths: whether its search follows `plan.path`. Otherwise a path is refused.
        path_preset: the name of a path that takes the place of `preset` where it does better.
        on_gpu: what of it runs there, if its search heeds `plan.device`. Else a GPU is refused.
    """

    name: str
    search: Callable[[Hypergraph, Plan, np.random.SeedSequence, Spins | None], Search]
    defaults: Callable[[Plan, Profile], Plan] = lambda plan, profile: plan
    endless: bool = True
    preset: str | None = None
    samples: bool = False
    summary: str | None = None
    trials: tuple[tuple[float, float], ...] = ((1.0, 1.0),)
    follows_paths: bool = False
    path_preset: str | None = None
    on_gpu: str | None = None
    _batched: bool = field(default=False, kw_only=True)  # its runs are those of `anneal_many`
    _gpu_needs: GpuNeeds | None = field(default=None, kw_only=True)

    @property
    def key(self) -> str:
        """Names the solver in tasks: with a hash of its code, so that an edit makes new tasks."""
        routines = [value for _, value in inspect.getmembers(self.search, inspect.isfunction)]
        codes = [
            getattr(r, "__code__", None) for r in (self.search, *map(inspect.unwrap, routines))
        ]
        return f"{self.name} #{digest(*map(_essence, codes))[:12]}"


def _essence(code: object) -> object:
    """What a function does, without where it stands."""
    if not inspect.iscode(code):
        return sorted(map(repr, code)) if isinstance(code, frozenset) else code
    return code.co_code, code.co_names, [*map(_essence, code.co_consts)]


def register_solver(solver: Solver) -> None:
    """Add `solver` to the table. It replaces an earlier one of yours that has the same name."""
    if not isinstance(solver, Solver):
        raise InputError(f"expected a Solver, got {solver!r}")
    if solver.name in RESERVED:
        raise InputError(f"the solver {solver.name} comes with the project: choose another name")
    SOLVERS[solver.name] = solver


def without_end(plan: Plan) -> Plan:
    """The plan that goes on until a limit in seconds.

    One cooling that was stretched over unlimited sweeps would never leave its hot end.
    """
    schedule = plan.schedule
    steady = plan.replicas > 1 or schedule.kind == "cycles" or len(set(schedule.knots)) == 1
    if steady and solver_named(plan.solver).endless:
        return rescheduled(plan, sweeps=UNLIMITED)
    return replace(plan, repeats=True)


def check_solver_on(name: str, device: str) -> None:
    if is_gpu(device) and not solver_named(name).on_gpu:
        able = ", ".join(solver.name for solver in SOLVERS.values() if solver.on_gpu)
        raise InputError(
            f"the solver {name} does not run on a GPU: use the device cpu, or one of {able}"
        )


def check_gpu_takes(plan: Plan, profile: Profile, runs: int) -> None:
    """Before the instance is drawn, which can take long."""
    if needs := solver_named(plan.solver)._gpu_needs:
        n, runs = profile.n, runs if is_batched(plan.solver, plan.device, plan.repeats) else 1
        what = "a run" if runs == 1 else f"a batch of {runs} runs"
        size = Size(n, n * profile.mean_degree, profile.only_size, runs * plan.replicas)
        needs.check_measures(plan.device, *knots_of(plan.path or plan.bias))
        needs.check_room(plan.device, f"{what} of {plan.solver} at N = {n}", size)


def is_batched(solver: str, device: str, repeats: bool) -> bool:
    """Whether such runs advance together, in one engine. Those that repeat open one each round."""
    return is_gpu(device) and solver_named(solver)._batched and not repeats


def solver_named(name: str) -> Solver:
    return SOLVERS[check_choice("solver", name, SOLVERS)]
