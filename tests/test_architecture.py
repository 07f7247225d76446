"""The rules of the design that import-linter cannot state."""

import ast
import dataclasses
import importlib
import inspect
import re
import typing
from pathlib import Path

import pytest

from experiments.solving.plan import SOLVERS
from hypergraph.support.checks import PACKAGES

ROOT = Path(__file__).parent.parent
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text())
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}
PUBLIC_MODULES = [
    name.removesuffix(".__init__").replace("._released", "")
    for name, tree in SOURCES.items()
    if "__all__ = " in ast.unparse(tree)
]
PUBLIC = {
    f"{name}.{item}": getattr(module, item)
    for name in PUBLIC_MODULES
    for module in [importlib.import_module(name)]
    for item in module.__all__
}


def nodes(*kinds):
    return [(name, n) for name, t in SOURCES.items() for n in ast.walk(t) if isinstance(n, kinds)]


def line_of(name, node):
    return (ROOT / f"{name.replace('.', '/')}.py").read_text().splitlines()[node.lineno - 1]


def test_no_package_imports_what_is_private_to_another():
    faults = [
        (name, path)
        for name, node in nodes(ast.Import, ast.ImportFrom)
        for alias in node.names
        for path in [f"{getattr(node, 'module', '')}.{alias.name}".strip(".")]
        if path.partition(".")[0] in {*PACKAGES} - {name.partition(".")[0]}
        and re.search(r"\._[^_]|\.engines\b", path)
    ]
    assert faults == []


def test_no_file_branches_on_a_solvers_name():
    def names_a_solver(node):
        parts = list(ast.walk(node))
        return "solver" in ast.unparse(node) and any(
            isinstance(part, ast.Constant) and part.value in SOLVERS for part in parts
        )

    tests = nodes(ast.Compare, ast.Match, ast.Subscript)
    # A correction says whose results were wrong in past releases, which no new solver changes.
    past = [("experiments.storage.revisions", "parameters.get('solver') in ('sat', 'best')")]
    assert [(name, ast.unparse(node)) for name, node in tests if names_a_solver(node)] == past
    assert names_a_solver(ast.parse("plan.solver in ('focused', 'best')"))


def test_imports_inside_functions_are_there_for_speed():
    """Commands and `cli` keep numba out of --help. Elsewhere ours may wait only with a reason."""
    faults = [
        (name, ast.unparse(node))
        for name, function in nodes(ast.FunctionDef)
        if not re.fullmatch(r"experiments\.(cli\.)?\w+|experiments\.runner\.cluster", name)
        for node in ast.walk(function)
        if isinstance(node, ast.Import | ast.ImportFrom)
        and ast.unparse(node).split()[1].partition(".")[0] in PACKAGES
        and "start-up" not in line_of(name, node)
    ]
    assert faults == []


def routines(name, value):
    """A public function, or a class's own constructor and public methods, with their docs."""
    if inspect.isfunction(value):
        yield name, value, inspect.getdoc(value)
    elif inspect.isclass(value):
        for member, found in inspect.getmembers(
            value, lambda m: inspect.isroutine(m) and callable(m)
        ):
            if (
                found.__name__ != "<lambda>"
                and str(getattr(found, "__module__", "")).partition(".")[0] in PACKAGES
            ):
                if member == "__init__" and not dataclasses.is_dataclass(value):
                    yield name, found, inspect.getdoc(value)
                elif not member.startswith("_"):
                    yield f"{name}.{member}", found, inspect.getdoc(found)


def classes_in(annotation):
    for part in annotation if isinstance(annotation, list) else typing.get_args(annotation):
        yield from classes_in(part)
    if inspect.isclass(annotation) and annotation.__module__.partition(".")[0] in PACKAGES:
        yield annotation


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented_and_mentions_only_public_ones(name):
    value, annotations = PUBLIC[name], []
    if inspect.isclass(value):
        assert value.__doc__ and not value.__doc__.startswith(f"{value.__name__}(")
        own = typing.get_type_hints(value)
        annotations += [kind for field, kind in own.items() if not field.startswith("_")]
    for where, function, doc in routines(name, value):
        signature = inspect.signature(function)
        given = signature.parameters.keys() - {"self"}
        assert {p for p in given if not re.search(rf"\b{p}\b", doc or "")} == set(), where
        annotations += typing.get_type_hints(function).values()
    assert [kind for kind in classes_in(annotations) if kind not in PUBLIC.values()] == []


def test_large_k_is_there_after_importing_cavity(spawn):
    Path("probe.py").write_text(
        "import sys, cavity\nprint('scipy.fft' in sys.modules, cavity.large_k.gamma_r(1))"
    )
    assert spawn("probe.py").communicate()[0] == "False 1.0\n"


def test_a_short_run_imports_only_what_it_needs(spawn):
    Path("probe.py").write_text(
        "import sys\n"
        "from experiments.__main__ import main\n"
        "main('anneal --k 5 --l 20 --n 100 --json'.split())\n"
        "print(*sys.modules)\n"
    )
    loaded = set(spawn("probe.py").communicate()[0].split())
    assert "experiments.workflows.anneal" in loaded
    needless = {"matplotlib", "filelock", "tqdm", "scipy.stats", "experiments.runner"}
    needless |= {"cavity.irregular", "scipy.optimize"}
    assert loaded & {*needless, *(name for name in PUBLIC_MODULES if "workflows" in name)} == set()
