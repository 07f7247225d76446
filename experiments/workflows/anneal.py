"""Independent runs of a solver on one instance, with its place among the tree's thresholds."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from experiments.solving import Plan, Profile, make_plan, solve_many
from experiments.solving.defaults import default_bias
from experiments.solving.plan import check_gpu_takes, is_batched, rescheduled, without_end
from experiments.workflows.instances import FileSource, Source
from experiments.workflows.prediction import Tree, tree_of
from experiments.workflows.progress import Listener, silent
from experiments.workflows.tree.placement import AnyPlacement, place
from hypergraph import (
    Bias,
    BiasLike,
    BiasPath,
    Hypergraph,
    InputError,
    RoleBias,
    presets,
    read_colouring,
    write_hypergraph,
)
from hypergraph.files.formats import check_destination
from hypergraph.files.source import check_present
from hypergraph.reduction import obstruction
from hypergraph.support.atomic import PathLike
from hypergraph.support.checks import check_count, check_real, warn
from mcmc import Progress, Run, Schedule

_DEFAULT_SOLVER, _FALLBACK = "anneal", "best"


@dataclass(frozen=True)
class Request:
    """What the user chose. Whatever is None is derived from the instance, as in `make_plan`."""

    solver: str | None = None
    bias: BiasLike | BiasPath = None
    sweeps: int | None = None
    t_start: float | None = None
    t_end: float | None = None
    schedule: str | None = None
    temperatures: Sequence[float] | None = None  # the whole schedule, or the whole ladder
    replicas: int | None = None
    time_limit: float | None = None  # seconds on the clock, for each run
    device: str = "cpu"

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            check_real("the time limit", self.time_limit, 0, finite=False)
        if self.temperatures and (self.t_start, self.t_end, self.schedule) != (None, None, None):
            raise InputError(
                "--temperatures or --betas is the whole schedule: leave out --schedule, "
                "--t-start and --t-end, and their betas"
            )

    def plan(self, profile: Profile) -> Plan:
        timed = self.time_limit not in (None, math.inf) and self.sweeps is None
        solver, bias = self.solver or _DEFAULT_SOLVER, self.bias
        if bias is None and self.temperatures:
            bias = default_bias(profile, solver, may_move=False)[0]
        plan = make_plan(
            profile, bias, solver, sweeps=self.sweeps,
            t_start=self.t_start, t_end=self.t_end, schedule=self.schedule, replicas=self.replicas,
            open_ended=timed and not self.temperatures, device=self.device,
        )  # fmt: skip
        if self.replicas is not None and plan.replicas == 1:
            warn(f"the solver {plan.solver} ignores --replicas")
        if not self.temperatures:
            return plan
        steps = Schedule.steps(self.temperatures, plan.schedule.sweeps)
        plan = replace(plan, schedule=steps, replicas=len(steps.knots) if plan.replicas > 1 else 1)
        return without_end(plan) if timed else plan

    @property
    def leaves_everything_open(self) -> bool:
        return self == Request(time_limit=self.time_limit)

    def bias_origin(self, profile: Profile, plan: Plan) -> str | None:
        if self.bias is None:
            return default_bias(profile, plan.solver, plan.path is not None)[1]
        if not isinstance(name := self.bias, str) or name not in presets.NAMES:
            return None
        kept = isinstance(plan.bias, RoleBias)
        return f"the preset {name if kept else presets.stand_in(name, profile.only_size)}"


@dataclass(frozen=True)
class Attempt:
    """With an `obstruction`, which says why no solution exists, the runs have no sweeps."""

    graph: Hypergraph
    plan: Plan
    bias_origin: str | None
    placement: AnyPlacement | None
    obstruction: str | None
    runs: list[Run]
    given_up: Run | None = None  # the default solver's best run, if the portfolio took over
    caveat: str | None = None  # about the placement

    @property
    def best(self) -> Run:
        return min([*self.runs, *filter(None, [self.given_up])], key=lambda run: run.violated)

    @property
    def refutation(self) -> str | None:
        """Why no proper bicolouring exists, if that was seen at once or a solver has shown it."""
        for run in self.runs if self.obstruction is None else ():
            if run.ended == "unsatisfiable":
                return f"no proper bicolouring exists, as shown by {run.method or self.plan.solver}"
        return self.obstruction

    @property
    def interrupted(self) -> bool:
        return any(run.ended == "interrupted" for run in self.runs)


def _pooled(
    progress: Listener, plan: Plan, runs: int, time_limit: float | None
) -> Callable[[int, Progress], None]:
    """A run is as far along as its sweeps or its time, whichever will end it first."""
    began: dict[int, float] = {}
    if together := is_batched(plan.solver, plan.device, plan.repeats):
        runs = 1  # a batch reports as one, and goes on when one of its runs is solved
    shares, total, lock = [0.0] * runs, 0.0, threading.Lock()

    def hear(index: int, state: Progress) -> None:
        nonlocal total
        elapsed = time.monotonic() - began.setdefault(index, time.monotonic())
        share = max(state.sweep / state.sweeps, elapsed / (time_limit or math.inf))
        share = 1.0 if state.best_energy == 0 and not together else min(share, 1.0)
        note = "" if state.energy is None else f"energy {state.energy}, best {state.best_energy}"
        with lock:  # the runs report from their own threads
            total, shares[index] = total + share - shares[index], share
            progress(plan.solver, min(total / runs, 1.0), note)

    return hear


def _respecting(run: Run, pinned: tuple[int, int] | None) -> Run:
    """A colouring and its flip violate the same hyperedges, and one of them fits the pin."""
    if pinned is None or run.colouring[pinned[0]] == pinned[1]:
        return run
    return replace(run, colouring=-run.colouring)


def _placed(tree: Tree, plan: Plan, **options: Any) -> AnyPlacement | None:
    ensemble = tree.ensemble
    measure = Bias() if plan.path else plan.bias  # a path has no thresholds of its own
    if shape := ensemble.regular_shape:
        return place(*shape, measure, nae=ensemble.nae, **options)
    from experiments.workflows.tree import irregular_placement  # slow at start-up

    return irregular_placement.place_irregular(ensemble, measure, **options)


def attempt(
    source: Source,
    request: Request,
    *,
    runs: int = 1,
    start: PathLike | None = None,
    save_instance: PathLike | None = None,
    compute_thresholds: bool = False,
    predict: bool = False,
    seed: int,
    workers: int = 1,
    progress: Listener = silent,
) -> Attempt:
    """`start` is the file of a colouring. `save_instance` is written before any run begins.

    With `predict`, any instance is placed, by its law of degrees, or else refused.

    If nothing was chosen and annealing fails on a file that is no random instance, the portfolio
    takes over, for what is left of the time. It runs only on the CPU, so a GPU counts as a choice.
    """
    check_count("runs", runs, 1, 10**6)
    if save_instance is not None:
        check_destination(save_instance, signed=source.signed)
    if start is not None:
        check_present(start)
    structured = isinstance(source, FileSource) and not source.tree_shape
    may_fall_back = structured and request.leaves_everything_open and start is None
    first = replace(request, time_limit=None) if may_fall_back else request
    tree = tree_of(source, predict)

    def placed(plan: Plan) -> AnyPlacement | None:
        return tree and _placed(
            tree, plan, asked=predict, compute=compute_thresholds, seed=seed, workers=workers,
            progress=progress, device=plan.device,
        )  # fmt: skip

    plan, caveat = first.plan(source.profile), tree and tree.caveat
    check_gpu_takes(plan, source.profile, runs)
    if (placement := placed(plan)) is None and compute_thresholds:
        warn("no thresholds are computed for this instance: --predict gives some, or says why not")
    graph = source.graph(seed)
    if save_instance is not None:
        write_hypergraph(graph, save_instance, pinned=source.pinned, nae=source.nae)
    if hopeless := obstruction(graph):
        plan = rescheduled(plan, sweeps=0)
    colouring = None if start is None else read_colouring(graph, start)

    def run(plan: Plan, limit: float | None) -> list[Run]:
        done = solve_many(
            graph, plan, runs, workers=workers, seed=seed, time_limit=limit, start=colouring,
            progress=_pooled(progress, plan, runs, limit),
        )  # fmt: skip
        return [_respecting(run, source.pinned) for run in done]

    limit, began = request.time_limit, time.monotonic()
    done = run(plan, limit and limit / 2 if may_fall_back else limit)
    origin = request.bias_origin(source.profile, plan)
    result = Attempt(graph, plan, origin, placement, hopeless, done, caveat=caveat)
    if not may_fall_back or hopeless or result.best.solved or result.interrupted:
        return result
    left = limit and max(limit - (time.monotonic() - began), limit / 2)
    request = Request(_FALLBACK, time_limit=left)
    plan = request.plan(source.profile)
    origin = request.bias_origin(source.profile, plan)
    return Attempt(graph, plan, origin, placed(plan), None, run(plan, left), result.best, caveat)
