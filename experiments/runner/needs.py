"""What tasks ask of their device, as far as it is known before they start."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from operator import itemgetter
from pkgutil import resolve_name

from cavity.gpu_needs import BP_NEEDS, IRREGULAR_NEEDS, REGULAR_NEEDS, role_needs
from cavity.tree.steering import default_population
from experiments.runner.cards import Card
from experiments.runner.task import Task, as_parameter
from experiments.text.strict_json import Json, dumps
from hypergraph import Ensemble, InputError, Measure, RoleBias, read_hypergraph
from hypergraph.backends.devices import is_gpu
from hypergraph.backends.needs import GpuNeeds, Size
from hypergraph.bias_path import as_measure_or_path, knots_of, settled_knots
from hypergraph.support.checks import check_memory, in_units

_WITH_BP = {"bethe", "planted", "visible", "perturbation"}
_SIZES = "input", "k", "l", "alpha", "n", "population", "solver"  # enough to find a task by
_SOLVER_NAMED = "experiments.solving.plan:solver_named"  # by name, since it is a layer above
# A task that raises one of these here fails by itself, and spares the others.
_FAULTS = InputError, OSError, KeyError, TypeError, ValueError


def outline(task: Task) -> str:
    """What a sample shares with the tasks that it stands for."""
    return dumps([task.kind, is_gpu(task.device), *map(task.parameters.get, _SIZES)])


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


def _check_measures(tasks: Iterable[Task]) -> None:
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


def _size(given: Json) -> Size:
    """Of the task's instance."""
    if "input" in given:
        return _size_of_file(given["input"], given.get("input_sha256"), given.get("nae", False))
    ensemble = Ensemble.of(given["k"], given.get("l"), given.get("alpha"), given.get("degrees"))
    return _size_of_draw(ensemble, given["n"])


@cache
def _size_of_draw(ensemble: Ensemble, n: int) -> Size:
    try:
        incidences: float = ensemble.k * ensemble.n_edges(n)
    except InputError:  # too large for this host, perhaps, and so for the card too
        incidences = n * ensemble.mean_degree
    return Size(n, incidences, ensemble.k)


@cache
def _size_of_file(path: str, digest: str | None, nae: bool) -> Size:
    graph = read_hypergraph(path, nae=nae)
    return Size(graph.n_vertices, graph.n_incidences, graph.only_size)


def _members(given: Json) -> int:
    default = default_population(given["k"], given.get("l") or 0)
    return given.get("population") or min(default, given.get("max_population", default))


def _least_bytes(task: Task) -> int:
    """On a GPU, of a task that runs alone; 0 if it cannot be told."""
    given = task.parameters
    with suppress(*_FAULTS):
        if (needs := _needs(task)) is None:
            return 0
        if needs is REGULAR_NEEDS and isinstance(_measures(task)[0], RoleBias):
            needs = role_needs(given["k"])
        if _is_on_tree(task):
            return needs.least_bytes(Size(_members(given)))
        return needs.least_bytes(_size(given)._replace(chains=given.get("replicas", 1)))
    return 0


def _check_room(tasks: list[Task], card: Card) -> None:
    too_large = [(need, task) for task in tasks if (need := _least_bytes(task)) > card.free_bytes]
    if not too_large:
        return
    (need, task), others = max(too_large, key=itemgetter(0)), len(too_large) - 1
    given = task.parameters
    size = ", ".join(f"{name} = {given[name]}" for name in _SIZES if given.get(name) is not None)
    raise InputError(
        f"at the least, the {task.kind} task with {size} needs about {in_units(need)} of GPU "
        f"memory, and the {card.name} has {in_units(card.free_bytes)} free"
        + f"; nor is there room for {others} more of the {len(tasks)} tasks" * (others > 0)
        + ". Make N or the population smaller, or use another GPU or the device cpu"
    )


def check_gpu_tasks(tasks: list[Task], cards: list[Card]) -> None:
    """Refuse what none of `cards` can run. A cluster may have none yet."""
    _check_measures(tasks)
    if cards:
        _check_room(tasks, max(cards, key=lambda card: card.free_bytes))


def check_gpu_samples(samples: list[Task], cards: list[Card]) -> None:
    """Each stands for an unknown number of tasks, so a refusal counts none."""
    for task in sorted(samples, key=_least_bytes, reverse=True):
        check_gpu_tasks([task], cards)


def check_host_samples(samples: list[Task]) -> None:
    """The regular tree's populations take no less here. An ensemble refuses its own instances."""
    for task in samples:
        if _is_on_tree(task) and _needs(task) is REGULAR_NEEDS:
            check_memory(f"a population of {_members(task.parameters)}", _least_bytes(task))
