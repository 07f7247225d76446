"""The least GPU memory of a task that runs alone. Its engine checks the exact amount."""

from contextlib import suppress
from functools import cache
from pkgutil import resolve_name

from cavity import gpu_memory
from experiments.runner.task import Task
from experiments.text.strict_json import Json
from hypergraph import Ensemble, InputError, read_hypergraph

_WITH_BP = {"bethe", "planted", "visible", "perturbation"}
_SOLVER_NAMED = "experiments.solving.plan:solver_named"  # by name, since it is a layer above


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


def least_gpu_bytes(task: Task) -> int:
    """0 if it cannot be told. A faulty task then fails by itself, and spares the others."""
    given = task.parameters
    with suppress(InputError, KeyError, TypeError, ValueError):
        if "n" not in given and "input" not in given:
            irregular = task.kind.startswith("irregular")
            member = gpu_memory.IRREGULAR_MEMBER if irregular else gpu_memory.REGULAR_MEMBER
            return int(member * (given.get("population") or 0))
        vertices, incidences = _size(given)
        if task.kind in _WITH_BP:
            return int(gpu_memory.BP_INCIDENCE * incidences)
        solver = resolve_name(_SOLVER_NAMED)(given.get("solver", "anneal"))
        per_vertex, per_incidence = solver._gpu_bytes
        return int(per_vertex * vertices * given.get("replicas", 1) + per_incidence * incidences)
    return 0
