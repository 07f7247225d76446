"""What work asks of a GPU, as far as it is known before it starts.

Memory is the least that it takes. Its engine checks the exact amount.
"""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pkgutil import resolve_name
from typing import Any, NamedTuple

from cavity import gpu_memory
from cavity.engines import FIELDS, IRREGULAR, MESSAGES, POPULATION
from cavity.tree.steering import default_population
from experiments.runner.task import Task, as_parameter
from experiments.text.strict_json import Json
from hypergraph import Ensemble, InputError, Measure, RoleBias, read_hypergraph
from hypergraph.backends import Engines
from hypergraph.bias_path import as_measure_or_path, knots_of, settled_knots
from mcmc.engines import CHAINS


class InstanceNeeds(NamedTuple):
    engines: Engines[Any]
    vertex_bytes: int  # in each replica
    incidence_bytes: int

    def least_bytes(self, vertices: int, incidences: float, replicas: int = 1) -> int:
        return int(self.vertex_bytes * vertices * replicas + self.incidence_bytes * incidences)


CHAIN_NEEDS = InstanceNeeds(CHAINS, 2, 4)
BP_NEEDS = InstanceNeeds(MESSAGES, 0, gpu_memory.BP_INCIDENCE)
REINFORCEMENT_NEEDS = InstanceNeeds(FIELDS, 0, gpu_memory.REINFORCEMENT_INCIDENCE)

_WITH_BP = {"bethe", "planted", "visible", "perturbation"}
_SOLVER_NAMED = "experiments.solving.plan:solver_named"  # by name, since it is a layer above
# Such a task fails by itself, and spares the others.
_FAULTY = InputError, OSError, KeyError, TypeError, ValueError


def _is_on_tree(task: Task) -> bool:
    return not task.parameters.keys() & {"n", "input"}


def _is_on_regular_tree(task: Task) -> bool:
    return _is_on_tree(task) and not task.kind.startswith("irregular")


def _instance_needs(task: Task) -> InstanceNeeds | None:
    """None for a user's solver."""
    if task.kind in _WITH_BP:
        return BP_NEEDS
    return resolve_name(_SOLVER_NAMED)(task.parameters.get("solver", "anneal"))._gpu_needs


def _engines(task: Task) -> Engines[Any] | None:
    if _is_on_tree(task):
        return POPULATION if _is_on_regular_tree(task) else IRREGULAR
    return needs.engines if (needs := _instance_needs(task)) else None


def _measures(task: Task) -> tuple[Measure, ...]:
    """As its worker will have them, which also gives the warnings."""
    with warnings.catch_warnings(action="ignore"):
        bias = as_parameter(task.parameters.get("bias"))
        bias = as_measure_or_path(bias, task.parameters.get("k"))
        if not _is_on_regular_tree(task):
            bias = settled_knots(bias, False, task.device)
    return knots_of(bias)


def check_measures(tasks: Iterable[Task]) -> None:
    """Refuse any that the engine of its task does not take. It opens no GPU."""
    distinct: dict[tuple[Engines[Any], str], Task] = {}
    for task in tasks:
        with suppress(*_FAULTY):
            if engines := _engines(task):
                bias = task.parameters.get("bias")
                distinct[engines, f"{task.parameters.get('k')} {getattr(bias, 'key', bias)}"] = task
    for (engines, _), task in distinct.items():
        measures: tuple[Measure, ...] = ()
        with suppress(*_FAULTY):
            measures = _measures(task)
        engines.check(task.device, *measures)


def _size(given: Json) -> tuple[int, float]:
    """The vertices and the incidences of the task's instance."""
    if "input" in given:
        return _size_of_file(given["input"], given.get("input_sha256"), given.get("nae", False))
    ensemble = Ensemble.of(given["k"], given.get("l"), given.get("alpha"), given.get("degrees"))
    return given["n"], given["n"] * ensemble.mean_degree


@cache
def _size_of_file(path: str, digest: str | None, nae: bool) -> tuple[int, float]:
    graph = read_hypergraph(path, nae=nae)
    return graph.n_vertices, graph.n_incidences


def _population_bytes(task: Task) -> int:
    given, k = task.parameters, task.parameters["k"]
    default = default_population(k, given.get("l") or 0)
    members = given.get("population") or min(default, given.get("max_population", default))
    if not _is_on_regular_tree(task):
        return int(members * gpu_memory.IRREGULAR_MEMBER)
    has_roles = isinstance(_measures(task)[0], RoleBias)
    return int(members * (gpu_memory.role_member(k) if has_roles else gpu_memory.REGULAR_MEMBER))


def least_gpu_bytes(task: Task) -> int:
    """Of a task that runs alone; 0 if it cannot be told."""
    with suppress(*_FAULTY):
        if _is_on_tree(task):
            return _population_bytes(task)
        if needs := _instance_needs(task):
            return needs.least_bytes(*_size(task.parameters), task.parameters.get("replicas", 1))
    return 0
