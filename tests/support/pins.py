"""Describes what a checkout offers: names, flags, JSON keys, task keys and seeded results.

`python tests/support/pins.py FILE`, run in an empty folder, records what a release adds.
"""

import argparse
import contextlib
import dataclasses
import hashlib
import importlib
import inspect
import io
import json
import sys
import typing
import warnings
from pathlib import Path

import numpy as np

import cavity
import hypergraph as hg
import mcmc
from experiments.__main__ import COMMANDS, main
from experiments.solving import make_plan, solve, solve_many

PACKAGES = [
    "hypergraph", "mcmc", "cavity", "cavity.large_k", "cavity.irregular",
    *(f"experiments.{name}" for name in (
        "comparison", "figures", "optimisation", "presets", "reproduction", "runner", "solving",
        "statistics", "studies", "tree.diagrams", "validation",
    )),
    *(f"experiments.workflows.{name}" for name in (
        "benchmark", "crosscheck", "optimise", "phase_diagram", "relax", "reproduce", "statistics",
        "study",
    )),
]  # fmt: skip


def released(section):
    """For each name in a section of the records, its entry in every release that has one."""
    entries = {}
    for path in sorted(Path(__file__).parent.glob("version_*/interface.json")):
        for name, entry in json.loads(path.read_text())[section].items():
            entries.setdefault(name, []).append(entry)
    return entries


def parameters(function):
    """[name, kind, default] for each. The keys of an unpacked TypedDict count as keywords."""
    rows = []
    for p in inspect.signature(function).parameters.values():
        if p.name.startswith("_") or p.name == "self":
            continue
        if p.kind == p.VAR_KEYWORD and typing.get_args(p.annotation):
            keys = typing.get_args(p.annotation)[0].__annotations__
            rows += [[key, "KEYWORD_ONLY", "optional"] for key in keys]
            continue
        plain = isinstance(p.default, int | float | str | None)
        default = "required" if p.default is p.empty else repr(p.default) if plain else "optional"
        rows.append([p.name, p.kind.name, default])
    return rows


def describe(value):
    if not inspect.isclass(value):
        return {"parameters": parameters(value)} if callable(value) else {}
    ours = [base for base in value.__mro__ if base.__module__ != "builtins"]
    names = {name for base in ours for name in vars(base)} - {"count", "index"}
    if dataclasses.is_dataclass(value):
        names |= {field.name for field in dataclasses.fields(value)}
    members = {
        name: describe(member) if inspect.isroutine(member := getattr(value, name, None)) else {}
        for name in sorted(names)
        if not name.startswith("_")
    }
    found = {"members": members, "bases": [b.__name__ for b in value.__mro__ if b not in ours]}
    with contextlib.suppress(ValueError):  # an exception without a constructor of its own
        found["parameters"] = parameters(value)
    return found


def names(package):
    module = importlib.import_module(package)
    return {name: describe(getattr(module, name)) for name in module.__all__}


def flags(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"experiments.{command}").add_arguments(parser)
    return {
        (action.option_strings or [action.dest])[-1]: {
            "dest": action.dest,
            "nargs": action.nargs,
            "required": action.required,
            "choices": action.choices and list(action.choices),
        }
        for action in parser._actions
    }


_FIXED = "--t-start 0.4 --t-end 0.1 --bias eps=0.1 --seed 1"
LINES = {
    "anneal": f"anneal --k 5 --l 49 --n 200 --sweeps 50 --runs 2 {_FIXED} --output c.txt",
    "anneal a file": f"anneal --input g.hgr --sweeps 50 {_FIXED} --bias b=2",
    "a path": "anneal --k 5 --l 49 --n 200 --sweeps 50 --bias best-path --seed 1",
    "best": "anneal --input g.hgr --solver best --seed 1",
    "generate": "generate --k 4 --l 7 --n 40 --planted --seed 1 --output h.hgr",
    "verify": "verify g.hgr g.txt",
    "info": "info g.hgr",
    "convert": "convert g.hgr g.json",
    "bp": "bp --k 4 --l 7 --n 40 --init planted --seed 1",
    "bounds": "thresholds --k 5 --l 47 --bounds-only",
    "thresholds": "thresholds --k 3 --l 5 --population 4000 --seed 1",
    "condensation": "thresholds --k 5 --population 10000 --seed 1",
    "reconstruct": "reconstruct --k 4 --l 12 --population 2000 --iterations 30 --seed 1",
    "eps plane": "phase_diagram --k 4 --eps 0.1 --population 4000 --seed 1 --out out",
    "b plane": "phase_diagram --k 4 --l 15 --eps 0 --b1 1 --b2 0.6,1 --seed 1 --out out",
    "large_k": "large_k --b 1 --gamma 1 --iterations 3 --step 0.5 --k 8 --out out",
    "large_k scan": "large_k --b 0.3,0.4,0.6 --step 0.5 --out out",
    "crosscheck": "crosscheck --k 4 --l 9 --n 400 --quick --instances 1 --seed 1 --out out",
    "benchmark": "benchmark --k 5 --l 54,59 --n 100 --sweeps 27 --instances 3 --sweeps-only "
    "--tuning-instances 0 --bias uniform --bias eps=0.1 --seed 1 --out out",
    "study": "study s.toml --out out",
    "dry run": "study s.toml --dry-run",
    "optimise": "optimise --k 4 --family eps --generations 1 --candidates 4 --repeats 2 "
    "--population 2000 --iterations 10 --seed 1",
    "reproduce": "reproduce --k 3 --skip-large-k --seed 1 --out out",
    "signs": f"anneal --k 4 --alpha 5 --nae --n 60 --sweeps 20 {_FIXED}",
    "bp with signs": "bp --k 4 --degrees 3:0.5,9:0.5 --nae --n 40 --seed 1",
    "relax": "relax --k 4 --l 6,8 --n 200 --instances 2 --sweeps 200 --seed 1 --out out",
    "real_l_d": "crosscheck --k 5 --only real_l_d --quick --l 52 --n 1000 --instances 2 --seed 1",
    "alpha bounds": "thresholds --k 4 --degrees 10:0.5,20:0.5 --bounds-only",
    "alpha thresholds": "thresholds --k 4 --alpha 4.3 --population 2000 --seed 1",
    "alpha reconstruct": "reconstruct --k 4 --alpha 3 --population 1000 --iterations 9 --seed 1",
    "solvers": "benchmark --k 5 --l 54,59 --n 100 --sweeps 27 --instances 3 --sweeps-only "
    "--tuning-instances 0 --solver anneal --solver focused --bias uniform --seed 1",
}
STUDIES = {
    "solvers": 'k = 5\nl = [29, 48]\nn = 500\nbias = ["uniform", "best-anneal"]\n'
    'solver = ["anneal", "focused", "tempering", "decimation", "best"]',
    "a limit": 'k = 4\nalpha = 3.5\nn = 300\ncpu_seconds = 2\nbias = "b=2"\n'
    'solver = ["anneal", "focused", "tempering", "decimation", "best"]',
    "version 1": 'version = 1\nk = 6\nl = 113\nn = 600\nsweeps = 10\nschedule = "geometric"',
    "version 2": 'version = 2\nk = 5\nl = 48\nn = 500\nsolver = ["best", "reinforcement", "sat"]',
    "a path": "version = 2\nk = 5\nl = 48\nn = 500\ncpu_seconds = 2\n"
    'bias = ["best-path", "eps=0.3 to eps=-0.1"]',
    "reconstruct": 'task = "reconstruct"\nk = 5\nl = 48\nbeta = [3, inf]\npopulation = 1e4',
    "threshold": 'task = "threshold"\nk = 5\nbias = "eps=0.04"\nseeds = [3]',
    "thresholds": 'task = "thresholds"\nk = 6',
    "kept": 'version = 2\nk = 4\ndegrees = "3:0.5,9:0.5"\nnae = true\nn = 40\nsweeps = 9\n'
    'keep = ["colouring", "p_law"]\nt_start = 0.5\nt_end = 0.1\ndevice = ["cpu"]',
    "relax": 'version = 2\ntask = "relax"\nk = 5\nl = 30\nn = 500\ntemperature = 0.2',
    "whiten": 'version = 2\ntask = "whiten"\nk = 5\nalpha = 8\nn = 500',
    "overlap": 'version = 2\ntask = "overlap"\nk = 5\nl = 48\nn = 500\nbias = "eps=0.04"',
    "ensembles": 'version = 2\ntask = "threshold"\nk = 5\nensemble = ["regular", "erdos-renyi"]',
    "roles": 'version = 2\ntask = "reconstruct"\nk = 4\nl = 9\nbias = "b=2,role0=1.1,0.9"',
}


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, f"{prefix}[]")}
    if not isinstance(value, dict):
        return set()
    own = {f"{prefix}.{key}" for key in value}
    return own.union(*(key_paths(item, f"{prefix}.{key}") for key, item in value.items()))


def command(name):
    """The JSON keys of one of LINES, and the keys of the tasks that it stores."""
    graph = hg.random_regular(4, 7, 40, seed=1)
    hg.write_hypergraph(graph, "g.hgr")
    hg.write_colouring(graph, np.ones(40), "g.txt")
    Path("s.toml").write_text("k = 4\nl = 7\nn = 40\nsweeps = 5\nsolver = ['anneal', 'focused']")
    words = [*LINES[name].split(), "--json"]
    with contextlib.redirect_stdout(io.StringIO()) as out:
        main(words + ["--workers", "1"] * ("--workers" in flags(words[0])))
    tasks = sorted(path.stem for path in Path("out/results").glob("*.json"))
    return {"keys": sorted(key_paths(json.loads(out.getvalue()))), "tasks": tasks}


def study(name):
    from experiments.studies import read_study

    Path("s.toml").write_text(STUDIES[name])
    return [task.key for task in read_study("s.toml")]


def digest(array):
    return hashlib.sha256(np.asarray(array, np.int64).tobytes()).hexdigest()[:16]


def _run(run):
    return [digest(run.colouring), digest(run.final_colouring), run.violated, run.flips, run.ended]


def _chain(graph, bias):
    chain = mcmc.Chain(graph, bias, seed=3)
    return [chain.sweep(30, beta=2), digest(chain.colouring), digest(chain.forcing_counts)]


def _beliefs(graph, bias, **options):
    found = cavity.belief_propagation(graph, bias, 2, seed=1, **options)
    return [found.log_z, found.entropy, found.energy, *found.residuals[:3], *found.p_law[:3]]


def _planted(*arguments):
    graph, colouring = cavity.plant(*arguments, seed=1)
    return [digest(graph.members), digest(colouring), digest(mcmc.whiten(graph, colouring).rounds)]


def _regular():
    return hg.random_regular(5, 49, 300, seed=1)


def _mixed():
    return hg.Hypergraph.from_edges(
        [[0], [1, 2], *hg.random_erdos_renyi(6, 12, 80, seed=1).edges(), [3, 4, 5], [3, 4, 5]], 81
    )


def _signed():
    return hg.Ensemble.of(4, None, 5, None, True).draw(100, 1)


_ROLES = "b=1.5,role0=1.1,0.9,role1=0.95,1.05"
_WIDE, _COOLING = "psi=1,0.5,2,0.8,eps=0.05,split=1.1", mcmc.Schedule.linear(0.5, 0.1, 200)
SEEDED = {
    "regular": lambda: [digest(_regular().members)],
    "erdos-renyi": lambda: [digest(hg.random_erdos_renyi(4, 3.5, 200, seed=1).members)],
    "anneal": lambda: _run(mcmc.anneal(_regular(), _COOLING, seed=1)),
    "anneal, biased": lambda: _run(mcmc.anneal(_regular(), _COOLING, "b1=1.3,b2=1.1", seed=1)),
    "anneal, mixed": lambda: _run(mcmc.anneal(_mixed(), _COOLING, _WIDE, seed=1, order="random")),
    "anneal, a function": lambda: _run(
        mcmc.anneal(_regular(), _COOLING, lambda p: 1 + 1 / (1 + p), seed=1)
    ),
    "anneal, a path": lambda: _run(mcmc.anneal(_regular(), _COOLING, "b=2 to eps=-0.1", seed=1)),
    "focused": lambda: _run(
        mcmc.focused_search(_regular(), mcmc.Schedule.constant(0.75, 40), "eps=0.03", seed=1)
    ),
    "tempering": lambda: _run(
        mcmc.parallel_tempering(_regular(), [0.2, 0.21, 0.22], 500, "b=1.2", seed=1)
    ),
    "solve": lambda: _run(
        solve(_regular(), make_plan(_regular(), "b=2", sweeps=50, t_start=1, t_end=0), seed=1)
    ),
    "solve_many": lambda: _run(
        solve_many(
            _regular(), make_plan(_regular(), "b=2", sweeps=50, t_start=1, t_end=0), 2, seed=1
        )[1]
    ),
    "chain": lambda: _chain(_mixed(), _WIDE),
    "decimation": lambda: [
        digest(
            cavity.decimate(hg.random_regular(4, 9, 40, 1), "b=1.2", sweeps=160, seed=1).colouring
        )
    ],
    "planting": lambda: _planted(6, 59, 300, _WIDE),
    "bp": lambda: _beliefs(_mixed(), _WIDE),
    "bp, damped": lambda: _beliefs(hg.random_regular(4, 7, 40, 1), "eps=0.1", damping=0.3),
    "perturbation": lambda: [
        cavity.perturbation_growth(hg.random_regular(4, 9, 200, 1), "b=0.6", seed=1).value
    ],
    "population": lambda: cavity.reconstruct(
        6, 30, "b=1e-4,split=1.2", population=2000, iterations=3, seed=1
    ).overlap.tolist(),
    "complexity": lambda: [
        cavity.complexity(4, 18, "b=1e-4", population=1000, rounds=2, seed=1).value
    ],
    "anneal, signs": lambda: _run(mcmc.anneal(_signed(), _COOLING, "b=1.3", seed=1)),
    "anneal, by degree": lambda: _run(
        mcmc.anneal(_signed(), _COOLING, "degree 10: eps=0.1; degree 30: b=2", seed=1)
    ),
    "anneal_many": lambda: _run(
        mcmc.anneal_many([_regular(), _signed()], _COOLING, seeds=[1, 2])[1]
    ),
    "bp, signs": lambda: _beliefs(_signed(), "b=1.3"),
    "bp, roles": lambda: _beliefs(hg.random_regular(4, 3, 12, 1), _ROLES, tolerance=1e-12)[:3],
    "population, roles": lambda: cavity.reconstruct(
        4, 19, _ROLES, population=2000, iterations=3, seed=1
    ).overlap.tolist(),
}


def record():
    def in_a_new_folder(work, name):
        Path(f"{work.__name__} {name}").mkdir()
        with contextlib.chdir(f"{work.__name__} {name}"):
            return work(name)

    return {
        "names": {package: names(package) for package in PACKAGES},
        "flags": {name: flags(name) for name in COMMANDS},
        "commands": {name: in_a_new_folder(command, name) for name in LINES},
        "studies": {name: in_a_new_folder(study, name) for name in STUDIES},
        "seeded": {name: run() for name, run in SEEDED.items()},
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sections = [
        f'"{title}": {{\n'
        + ",\n".join(
            f'"{name}": {json.dumps(entry)}'
            for name, entry in section.items()
            if entry not in released(title).get(name, [])
        )
        + "\n}"
        for title, section in record().items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(sections) + "\n}\n")
