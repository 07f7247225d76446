"""What tasks ask of a GPU, as far as it is known before they start."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pkgutil import resolve_name

from cavity.gpu_needs import BP_NEEDS, IRREGULAR_NEEDS, REGULAR_NEEDS, role_needs
from cavity.tree.steering import default_population
from experiments.runner.task import Task, as_parameter
from experiments.text.strict_json import Json
from hypergraph import Ensemble, InputError, Measure, RoleBias, read_hypergraph
from hypergraph.backends.needs import GpuNeeds
from hypergraph.bias_path import as_measure_or_path, knots_of, settled_knots

_WITH_BP = {"bethe", "planted", "visible", "perturbation"}
_SOLVER_NAMED = "experiments.solving.plan:solver_named"  # by name, since it is a layer above
# A task that raises one of these here fails by itself, and spares the others.
_FAULTS = InputError, OSError, KeyError, TypeError, ValueError


def _is_on_tree(task: Task) -> bool:
    return not task.parameters.keys() & {"n", "input"}


def _needs(task: Task) -> GpuNeeds | None:
    """None for a user's solver."""
    if _is_on_tree(task):
        return IRREGULAR_NEEDS if task.kind.startswith("irregular") else REGULAR_NEEDS
    if task.kind in _WITH_BP:
        return BP_NEEDS
    return resolve_name(_SOLVER_NAMED)(task.parameters.get("solver", "anneal"))._gpu_needs


def _measures(task: Task) -> tuple[Measure, ...]:
    """As its worker will have them, which also gives the warnings."""
    with warnings.catch_warnings(action="ignore"):
        bias = as_parameter(task.parameters.get("bias"))
        bias = as_measure_or_path(bias, task.parameters.get("k"))
        if _needs(task) is not REGULAR_NEEDS:
            bias = settled_knots(bias, False, task.device)
    return knots_of(bias)


def check_measures(tasks: Iterable[Task]) -> None:
    """Refuse any that the engine of its task does not take."""
    distinct: dict[tuple[GpuNeeds, object, str], Task] = {}
    for task in tasks:
        with suppress(*_FAULTS):
            if needs := _needs(task):
                bias = task.parameters.get("bias")
                distinct[needs, task.parameters.get("k"), str(getattr(bias, "key", bias))] = task
    for (needs, *_), task in distinct.items():
        try:
            measures = _measures(task)
        except _FAULTS:
            continue
        needs.check_measures(task.device, *measures)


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


def _members(given: Json) -> int:
    default = default_population(given["k"], given.get("l") or 0)
    return given.get("population") or min(default, given.get("max_population", default))


def least_gpu_bytes(task: Task) -> int:
    """Of a task that runs alone; 0 if it cannot be told."""
    given = task.parameters
    with suppress(*_FAULTS):
        if (needs := _needs(task)) is None:
            return 0
        if needs is REGULAR_NEEDS and isinstance(_measures(task)[0], RoleBias):
            needs = role_needs(given["k"])
        if _is_on_tree(task):
            return needs.least_bytes(_members(given))
        vertices, incidences = _size(given)
        return needs.least_bytes(vertices * given.get("replicas", 1), incidences)
    return 0
