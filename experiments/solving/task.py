"""One run of one solver on one instance, as a task for the runner."""

import hashlib
import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, cast

from experiments.runner.lots import Batcher
from experiments.runner.task import Task, as_parameter
from experiments.solving.kept import kept
from experiments.solving.plan import (
    RESERVED,
    Plan,
    Solver,
    is_batched,
    register_solver,
    solver_named,
)
from experiments.solving.running import as_annealing, run_record, solve, solve_together
from experiments.text.strict_json import Json, dumps
from hypergraph import BiasPath, Ensemble, Hypergraph, InputError, Measure, read_file
from hypergraph.bias_path import as_measure_or_path
from hypergraph.support.limits import available_cores
from hypergraph.support.seeds import substream
from mcmc import Controls, Schedule
from mcmc.batches import Footprint, footprint

_TRACE_POINTS = 20
_NOT_OF_INSTANCE = (
    "bias", "solver", "schedule", "t_start", "t_end", "budget", "replicas", "seed", "cpu_limit",
    "repeats", "device", "keep",
)  # fmt: skip


def file_digest(path: str | Path) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def task_for(instance: Json, plan: Plan, seed: int, **extras: Any) -> Task:
    """Every default is written out, so that a change of defaults never reuses an old result."""
    solver = solver_named(plan.solver)
    settings = {
        "bias": as_parameter(plan.path or plan.bias),
        "solver": solver.name if solver.name in RESERVED else solver,  # a worker knows only those
        "schedule": plan.schedule.kind,
        "t_start": float(plan.schedule.knots[0]),
        "t_end": float(plan.schedule.knots[-1]),
        "budget": plan.schedule.sweeps,
        "replicas": plan.replicas,
    }
    extras["repeats"] = plan.repeats or None
    given = {name: value for name, value in (instance | extras).items() if value is not None}
    return Task("solve", given | settings | {"seed": seed})


class _Origin(NamedTuple):
    """What fixes the instance of a task."""

    input: str | None = None
    input_sha256: str | None = None
    ensemble: Ensemble | None = None
    n: int = 0
    seed: int = 0
    nae: bool = False  # how the input is read

    @classmethod
    def of(cls, arguments: Json) -> _Origin:
        where = {name: value for name, value in arguments.items() if name not in _NOT_OF_INSTANCE}
        if "input" in where:
            return cls(where["input"], where["input_sha256"], nae=where.get("nae", False))
        n = where.pop("n")
        return cls(ensemble=Ensemble.of(**where), n=n, seed=arguments["seed"])

    def instance(self) -> tuple[Hypergraph, Json]:
        """With what the verdict must repeat: any doubt that a file was read as it was meant."""
        if self.ensemble:
            return self.ensemble.draw(self.n, self.seed), {}
        assert self.input is not None
        if file_digest(self.input) != self.input_sha256:
            raise InputError(f"{self.input} has changed since the study began")
        file = read_file(self.input, nae=self.nae)
        return file.graph, {"warning": "; ".join(file.warnings)} if file.warnings else {}


def _plan(measure: Measure | BiasPath, given: Json) -> Plan:
    if isinstance(solver := given["solver"], Solver):
        register_solver(solver)
        solver = solver.name
    cooling = Schedule(given["schedule"], (given["t_start"], given["t_end"]), given["budget"])
    device, repeats = given.get("device", "cpu"), given.get("repeats", False)
    return Plan(solver, cast(Measure, measure), cooling, given["replicas"], device, repeats)


def _controls() -> Controls:
    return Controls(trace_points=_TRACE_POINTS, checkpoint_seconds=checkpoint_interval())


def solve_task(checkpoint: Path | None = None, **given: Any) -> Json:
    """The same run as the first of `anneal` with these settings and this seed."""
    graph, doubts = _Origin.of(given).instance()
    controls = _controls() | Controls(cpu_limit=given.get("cpu_limit"), checkpoint=checkpoint)
    plan = _plan(as_measure_or_path(given["bias"], graph), given)
    run = solve(graph, plan, seed=substream(given["seed"], 0), **controls)
    return run_record(run) | kept(graph, run, given.get("keep", ())) | doubts


def _solve_tasks(tasks: list[Json], checkpoints: list[Path | None]) -> list[Json]:
    """Tasks on one instance share it. Drawing the others can take longer than annealing them."""
    origins = [*map(_Origin.of, tasks)]
    distinct = list(dict.fromkeys(origins))
    with ThreadPoolExecutor(available_cores()) as threads:
        instances = dict(zip(distinct, threads.map(_Origin.instance, distinct), strict=True))
    graphs, doubts = zip(*map(instances.__getitem__, origins), strict=True)
    measures: dict[tuple[int, str], Measure | BiasPath] = {}  # one object has one table of weights
    runs = []
    for graph, given in zip(graphs, tasks, strict=True):
        if (key := (id(graph), dumps(given["bias"]))) not in measures:
            measures[key] = as_measure_or_path(given["bias"], graph)
        runs.append(as_annealing(graph, _plan(measures[key], given), substream(given["seed"], 0)))
    done = solve_together(runs, tasks[0]["device"], _controls(), checkpoints)
    return [
        run_record(run) | kept(graph, run, given.get("keep", ())) | doubt
        for run, graph, given, doubt in zip(done, graphs, tasks, doubts, strict=True)
    ]


@cache
def _footprint_of_file(origin: _Origin) -> Footprint:
    graph = origin.instance()[0]
    return footprint(origin, graph.n_vertices, graph.n_incidences)


def _footprint(given: Json) -> Footprint | None:
    batched = is_batched(given["solver"], given["device"], given.get("repeats", False))
    if not batched or given.get("cpu_limit") is not None:
        return None
    if (origin := _Origin.of(given)).ensemble is None:
        return _footprint_of_file(origin)
    return footprint(origin, origin.n, origin.ensemble.k * origin.ensemble.n_edges(origin.n))


BATCHER = Batcher(_footprint, _solve_tasks)


def checkpoint_interval() -> float:
    return float(os.environ.get("HYPERBIAS_CHECKPOINT_SECONDS", 30))
