"""From a study file to its tasks. Every point is checked before any is run."""

import difflib
import math
import tomllib
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from cavity.instance.planting import warn_unless_quiet_in
from cavity.irregular.rs import forest_of
from cavity.tree.bounds import MAX_SCANNED_K
from cavity.tree.rs import check_tree
from experiments.runner import Task
from experiments.solving import make_plan
from experiments.solving.kept import KEPT
from experiments.solving.plan import check_solver_on
from experiments.solving.profile import Profile
from experiments.solving.task import file_digest, task_for
from experiments.text.ranges import RangeError, counts, reals
from experiments.text.strict_json import Json
from experiments.workflows.planted import PLANTED, check_order
from experiments.workflows.study.version_1 import plan_of_version_1
from experiments.workflows.tree.irregular import IRREGULAR, ensemble_in
from hypergraph import BiasPath, Ensemble, InputError, Measure, read_file
from hypergraph.backends.devices import parse_device
from hypergraph.bias_path import parse_bias_or_path, settled_knots
from hypergraph.files.degrees import file_of_degrees, read_degrees
from hypergraph.files.source import naming, read_text
from hypergraph.parsing import as_measure
from hypergraph.search.driver import check_cpu_limit
from hypergraph.spellings import knots_in, names_a_file
from hypergraph.stand_ins import settled
from hypergraph.support.atomic import PathLike
from hypergraph.support.checks import (
    check_beta,
    check_choice,
    check_count,
    check_positive,
    check_real,
    warn,
)

VERSION = 2
MAX_TASKS = 1_000_000

_TREE_KEYS = ("k", "ensemble", "degrees", "nae", "bias", "beta", "population")
_ENSEMBLE_KEYS = ("k", "l", "alpha", "degrees", "nae")
_PLANTED_KEYS = (*_ENSEMBLE_KEYS, "n", "bias")
_KEYS = {
    "solve": (
        "k", "l", "alpha", "degrees", "n", "input", "nae", "bias", "solver", "sweeps",
        "cpu_seconds", "schedule", "t_start", "t_end", "replicas", "keep",
    ),
    "reconstruct": (*_TREE_KEYS, "l", "alpha", "iterations"),
    "threshold": _TREE_KEYS,
    "thresholds": _TREE_KEYS,
    "relax": (*_PLANTED_KEYS, "beta", "sweeps", "order"),
    "whiten": _PLANTED_KEYS,
    "overlap": (*_PLANTED_KEYS, "beta", "sweeps"),
}  # fmt: skip
_PLANTED_SWEEPS = {"relax": 100_000, "overlap": 2000}
_COUNTS = ("k", "l", "n", "sweeps", "replicas", "population", "iterations", "seeds")
_TEXTS = ("input", "bias", "solver", "schedule", "device", "order", "keep", "degrees", "ensemble")
_INVERSES = {"temperature": "beta", "beta_start": "t_start", "beta_end": "t_end"}


def _value(key: str, value: Any) -> list[Any]:
    """One entry of a key's list, where a string of numbers may stand for a range."""
    if key == "nae":
        if not isinstance(value, bool):
            raise InputError(f"nae must be true or false, got {value!r}")
        return [value]
    if key in _TEXTS:
        if not isinstance(value, str):
            raise InputError(f"{key} must be a string, got {value!r}")
        return [value]
    if isinstance(value, str):
        try:
            return list((counts if key in _COUNTS else reals)(value))
        except RangeError as error:
            raise InputError(f"{key}: {error}") from None
    if key in _COUNTS:
        return [
            check_count(
                key, int(value) if isinstance(value, float) and value.is_integer() else value
            )
        ]
    return [check_real(key, value, finite=False)]


def _axis(key: str, value: Any) -> list[Any]:
    if key == "seeds" and isinstance(value, int):
        return list(range(check_count("seeds", value, 1, MAX_TASKS)))
    if not (entries := value if isinstance(value, list) else [value]):
        raise InputError(f"{key} is an empty list")
    return list(dict.fromkeys(item for entry in entries for item in _value(key, entry)))


def _require(point: Json, *keys: str) -> None:
    if missing := [key for key in keys if key not in point]:
        raise InputError(f"the key {missing[0]!r} is missing")


def _is_irregular(point: Json, ensemble: str | None) -> bool:
    """Whether a point on the tree has another `ensemble` than the regular one."""
    if ensemble is not None:
        check_choice("ensemble", ensemble, ("regular", "erdos-renyi"))
    key = next((key for key in ("degrees", "alpha") if key in point), None)
    if key is None and ensemble != "erdos-renyi":
        if "nae" in point:
            raise InputError("signs change no threshold of the regular tree: leave out nae")
        return False
    if "l" in point or ensemble == "regular":
        other = "l" if "l" in point else 'ensemble = "regular"'
        raise InputError(f"{other} is for the regular tree, and {key or ensemble} is not")
    if key == "degrees" and ensemble:
        raise InputError("degrees gives an ensemble of its own: leave out the key ensemble")
    return True


class _Builder:
    """Paths in a study are relative to its file."""

    def __init__(self, folder: Path, version: int) -> None:
        self.folder, self.is_first_version = folder, version == 1
        self.bias, self.file = cache(self._bias), cache(self._file)

    def _bias(self, text: str, k: int | None) -> Measure | BiasPath:
        return parse_bias_or_path(text, k, self.folder)

    def _file(self, name: str, nae: bool) -> tuple[Json, Profile]:
        path = (self.folder / name).resolve()
        file = read_file(path, nae=nae)
        for doubt in file.warnings:
            warn(f"{name} may have been misread: {doubt}")
        profile = Profile.of(file.graph, copies=self.is_first_version)
        return {"input": str(path), "input_sha256": file_digest(path)}, profile

    def solve(self, point: Json, device: str) -> Task:
        where = {key: point.get(key) for key in ("k", "l", "alpha", "degrees", "n")}
        nae = point.get("nae", False)
        if "input" not in point:
            _require(point, "k", "n")
            ensemble = Ensemble.of(point["k"], where["l"], where["alpha"], where["degrees"], nae)
            profile = Profile.of_ensemble(ensemble, point["n"])
        elif any(value is not None for value in where.values()):
            raise InputError(
                "'input' gives the hypergraph, so k, l, alpha, degrees and n cannot apply"
            )
        else:
            where, profile = self.file(point["input"], nae)
        settings: Json = {
            key: point.get(key) for key in ("sweeps", "t_start", "t_end", "schedule", "replicas")
        }
        solver, limit = point.get("solver", "anneal"), point.get("cpu_seconds")
        if limit is not None:
            check_positive("cpu_seconds", limit)
        settings["open_ended"] = limit is not None
        bias = self.bias(point.get("bias", "uniform"), profile.only_size)
        bias = settled_knots(bias, profile.regular_l is not None, device)
        make = plan_of_version_1 if self.is_first_version else make_plan
        plan = make(profile, bias, solver, **settings)
        check_solver_on(plan.solver, device)
        check_cpu_limit(limit, device)
        return task_for(where, plan, 0, cpu_limit=limit, keep=point.get("keep"), nae=nae or None)

    def planted(self, kind: str, point: Json, device: str) -> Task:
        _require(point, "k", "n")
        point = {key: value for key, value in point.items() if value is not False}
        ensemble = Ensemble.of(**{key: point[key] for key in _ENSEMBLE_KEYS if key in point})
        ensemble.n_edges(point["n"])
        bias = as_measure(self.bias(point.get("bias", "uniform"), point["k"]), None)
        bias = settled(bias, ensemble.regular_shape is not None, device)
        settings: Json = {"bias": str(bias)}
        if kind in _PLANTED_SWEEPS:
            settings["beta"] = check_beta(point.get("beta", math.inf))
            settings["sweeps"] = check_count(
                "sweeps", point.get("sweeps", _PLANTED_SWEEPS[kind]), 1
            )
        warn_unless_quiet_in(ensemble, bias, settings.get("beta", math.inf))
        if kind == "relax":
            settings["order"] = check_order(point.get("order", "random"), device)
        return Task(kind, point | settings)

    def task(self, kind: str, point: Json, device: str) -> Task:
        if kind == "solve":
            return self.solve(point, device)
        return self.planted(kind, point, device) if kind in PLANTED else self.on_tree(kind, point)

    def on_tree(self, kind: str, point: Json) -> Task:
        """The name of the ensemble is in the kind, and a default is left out of the task."""
        _require(point, "k")
        point = {key: value for key, value in point.items() if value is not False}
        if not (is_irregular := _is_irregular(point, point.pop("ensemble", None))):
            _require(point, *["l"] * (kind == "reconstruct"))
            check_tree(point["k"], point.get("l", 1))
            if kind != "reconstruct":
                check_count("k", point["k"], 3, MAX_SCANNED_K)
        check_count("population", point.get("population", 1), 1)
        bias = as_measure(self.bias(point.get("bias", "uniform"), point["k"]), None)
        bias = settled(bias, not is_irregular)
        beta = check_beta(point.get("beta", math.inf))
        if is_irregular:
            _require(point, *["alpha"] * (kind == "reconstruct" and "degrees" not in point))
            ensemble = forest_of(ensemble_in(point), bias, beta).ensemble
            check_positive("alpha", ensemble.mean_degree / ensemble.k)
        return Task(IRREGULAR * is_irregular + kind, point | {"bias": str(bias), "beta": beta})


def _settings(document: Json) -> tuple[int, str, dict[str, list[Any]]]:
    grid = document.pop("grid", {})
    if not isinstance(grid, dict):
        raise InputError("'grid' must be a table")
    if twice := grid.keys() & document.keys():
        raise InputError(f"the key {min(twice)!r} is given both inside and outside [grid]")
    document |= grid
    if (version := check_count("version", document.pop("version", 1), 1)) > VERSION:
        raise InputError("its version needs a newer hyperbias")
    kind = check_choice("task", document.pop("task", "solve"), _KEYS)
    inverses = [key for key, inverse in _INVERSES.items() if inverse in _KEYS[kind]]
    known = (*_KEYS[kind], *inverses, "seeds", "device", "task", "version")
    if kind.startswith("threshold") and "alpha" in document:
        raise InputError(f'the task {kind} scans alpha: give ensemble = "erdos-renyi" instead')
    for key in document:
        if key not in known:
            near = difflib.get_close_matches(key.lower(), known, 1)
            hint = f"did you mean {near[0]!r}?" if near else f"the keys are {', '.join(known)}"
            raise InputError(f"unknown key {key!r} for the task {kind}; {hint}")
    axes = {key: _axis(key, value) for key, value in ({"seeds": 1} | document).items()}
    for key in filter(axes.__contains__, inverses):
        if _INVERSES[key] in axes:
            raise InputError(f"give {key} or {_INVERSES[key]}, not both")
        values = (check_real(key, value, 0, finite=False) for value in axes.pop(key))
        axes[_INVERSES[key]] = [1 / value if value else math.inf for value in values]
    if "keep" in axes:  # one list for all the tasks
        axes["keep"] = [sorted(check_choice("keep", name, KEPT) for name in axes["keep"])]
    return version, kind, axes


def read_study(path: PathLike, *, device: str | None = None) -> list[Task]:
    """One task for each combination of the lists in the TOML file at `path`, and each seed.

    A `device` takes the place of the file's.
    """
    return read_tasks_and_files(path, device)[0]


def read_tasks_and_files(path: PathLike, device: str | None) -> tuple[list[Task], list[Path]]:
    """Also the instances, and the tables of psi and of degrees, that the study reads."""
    with naming(path):
        try:
            version, kind, axes = _settings(tomllib.loads(read_text(path, [])))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"it is not valid TOML: {error}") from None
        axes["device"] = axes.get("device", ["cpu"]) if device is None else [device]
        check_count("the number of tasks", math.prod(map(len, axes.values())), 1, MAX_TASKS)
        seeds, builder, tasks = (
            axes.pop("seeds"),
            _Builder(Path(path).parent, version),
            dict[str, Task](),
        )
        laws = axes.get("degrees", [])
        if laws:
            axes["degrees"] = [read_degrees(text, builder.folder) for text in laws]
        for values in product(*axes.values()):
            point = dict(zip(axes, values, strict=True))
            parse_device(own := point.pop("device"))
            base = builder.task(kind, point, own)
            seeded = (Task(base.kind, base.parameters | {"seed": seed}).on(own) for seed in seeds)
            tasks |= {task.key: task for task in seeded}
    knots = [knot for text in axes.get("bias", []) for knot in knots_in(text, builder.folder)]
    names = [*axes.get("input", []), *filter(names_a_file, knots)]
    names += [text for text in laws if file_of_degrees(text, builder.folder)]
    return list(tasks.values()), [builder.folder / name for name in names]
