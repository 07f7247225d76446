"""A task, its outcome, and how a worker turns one into the other."""

import hashlib
import importlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeGuard

from experiments.text.strict_json import Json, dumps, plain
from hypergraph import InputError, __version__
from hypergraph.backends.devices import parse_device
from hypergraph.parsing import as_measure
from hypergraph.support.checkpoint import ForeignFileError
from hypergraph.support.checks import check_choice
from hypergraph.support.damage import set_aside

# Stored results name a kind, not a function, so that the code behind it is free to move.
_KINDS = {
    "solve": "experiments.solving.task:solve_task",
    "reconstruct": "experiments.workflows.tree.tasks:reconstruct_task",
    "threshold": "experiments.workflows.tree.tasks:threshold_task",
    "thresholds": "experiments.workflows.tree.tasks:thresholds_task",
    "temperature": "experiments.workflows.tree.tasks:temperature_task",
    "irregular_reconstruct": "experiments.workflows.tree.irregular:reconstruct_task",
    "irregular_threshold": "experiments.workflows.tree.irregular:threshold_task",
    "irregular_thresholds": "experiments.workflows.tree.irregular:thresholds_task",
    "irregular_score": "experiments.workflows.tree.irregular:score_task",
    "irregular_steering": "experiments.workflows.densities:steering_task",
    "irregular_temperature": "experiments.workflows.densities:temperature_task",
    "large_k": "experiments.workflows.large_k:large_k_task",
    "threshold_score": "experiments.workflows.optimise.objectives:threshold_score",
    "threshold_probe": "experiments.workflows.optimise.modelling:probe_task",
    "path_score": "experiments.workflows.optimise.equal_work:path_score",
    "monte_carlo": "experiments.workflows.crosscheck.measurements:monte_carlo",
    "bethe": "experiments.workflows.crosscheck.measurements:bethe",
    "planted": "experiments.workflows.crosscheck.measurements:planted",
    "perturbation": "experiments.workflows.crosscheck.measurements:perturbation",
    "relaxation": "experiments.workflows.crosscheck.measurements:relaxation",
    "visible": "experiments.workflows.crosscheck.measurements:visible",
    "visible_on_tree": "experiments.workflows.crosscheck.real_threshold:tree_curve",
    "irregular_visible": "experiments.workflows.crosscheck.real_threshold:irregular_curve",
    "relax": "experiments.workflows.planted:relax_task",
    "whiten": "experiments.workflows.planted:whiten_task",
    "overlap": "experiments.workflows.planted:overlap_task",
}
_WITH_DEVICE = _KINDS.keys() - {"large_k", "relaxation", "whiten", "overlap"}


@dataclass(frozen=True)
class Task:
    """A call with `parameters` by name. `kind` is one of the project's, or "module:function".

    The function returns a dict. If it has a `checkpoint` parameter, it gets a path for one.
    Parameters are JSON, except that "bias" may be a Measure or a function of p.
    """

    kind: str
    parameters: Json

    def __post_init__(self) -> None:
        if not isinstance(self.kind, str) or ":" not in self.kind:
            check_choice("kind of task", self.kind, _KINDS)
        if not isinstance(self.parameters, dict):
            raise InputError(f"the parameters of a task are a dict, got {self.parameters!r}")
        if callable(bias := self.parameters.get("bias")):
            object.__setattr__(
                self, "parameters", self.parameters | {"bias": as_measure(bias, None)}
            )
        try:
            _ = self.key
        except TypeError as error:
            raise InputError(f"the parameters of a task must be JSON: {error}") from None

    @cached_property
    def key(self) -> str:
        """A hash of all that fixes the result, so that no two settings share a file."""
        parameters = self.parameters
        if self.device != "cpu":  # which of the cards makes no difference
            parameters = parameters | {"device": parse_device(self.device)[0]}
        text = dumps([self.kind, parameters], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    @property
    def device(self) -> str:
        """Where the runner sends it. That is "cpu" for a function of your own."""
        return self.parameters.get("device", "cpu") if self.kind in _WITH_DEVICE else "cpu"

    def on(self, device: str) -> Task:
        """This task on `device`. "cuda" is any GPU, and has the same results as "cuda:N"."""
        if device == self.device:
            return self
        if self.kind not in _WITH_DEVICE:
            raise InputError(f"a task of the kind {self.kind} runs only on the device cpu")
        others = {name: value for name, value in self.parameters.items() if name != "device"}
        return Task(self.kind, others if device == "cpu" else others | {"device": device})


@dataclass(frozen=True)
class Outcome:
    """The `result` of a `task`, or the `error` that it ended in.

    `version` is that of the hyperbias that computed it. It is `stored` if an earlier run did.
    `card` names the GPU that it ran on, if any.
    """

    task: Task
    result: Json | None
    error: str | None = None
    version: str | None = None
    stored: bool = False
    card: str | None = None

    @property
    def device(self) -> str:
        """The kind of device: "cpu" or "cuda"."""
        return parse_device(self.task.device)[0]


def as_parameter(value: Any) -> Any:
    """JSON, except for a measure or a solver that is Python code, which no text could replace."""
    return value if getattr(value, "key", str(value)) != str(value) else plain(value)


def arguments_of(task: Task) -> Json:
    return {name: as_parameter(value) for name, value in task.parameters.items()}


def is_usable(checkpoint: Path | None) -> TypeGuard[Path]:
    """A remote worker may not see the folder; it then runs without checkpoints."""
    return checkpoint is not None and checkpoint.parent.is_dir()


def failure(task: Task, error: Exception) -> Outcome:
    name = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return Outcome(task, None, f"{name}{error}")


def _call(function: Callable[..., Any], parameters: Json, checkpoint: Path | None) -> Any:
    if not is_usable(checkpoint) or "checkpoint" not in inspect.signature(function).parameters:
        return function(**parameters)
    try:
        return function(**parameters, checkpoint=checkpoint)
    except ForeignFileError:  # the path is this task's alone, so the file is no one else's
        set_aside(checkpoint, "the task starts anew", "is not a checkpoint of its task")
        return function(**parameters, checkpoint=checkpoint)


def execute(task: Task, checkpoint: Path | None) -> Outcome:
    """Run a task. Its failure is an outcome too, so that it cannot stop the others."""
    try:
        module, _, name = _KINDS.get(task.kind, task.kind).partition(":")
        function = getattr(importlib.import_module(module), name)
        result = plain(_call(function, arguments_of(task), checkpoint))
        dumps(result)
    except Exception as error:
        return failure(task, error)
    return Outcome(task, result, version=__version__)
