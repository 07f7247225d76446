"""Signs, laws of degrees and a bias by degree, through the solvers and the commands."""

import csv
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from faults import rows
from pysat.formula import CNF
from pysat.solvers import Cadical195

import hypergraph as hg
from experiments.solving import Profile, make_plan, solve
from experiments.solving.plan import RESERVED
from experiments.workflows.benchmark import Arm, Design
from experiments.workflows.study import read_study

BY_DEGREE = "degree2:b=0.5;degree9:eps=0.2"
TREE = "p cnf 5 2\n1 -2 3 0\n-3 -4 5 0\n"


def is_model(cnf, colouring):
    """Of each clause and of its negation, by python-sat alone."""
    clauses = CNF(cnf).clauses
    with Cadical195(clauses + [[-literal for literal in clause] for clause in clauses]) as solver:
        return solver.solve([i * int(colour) for i, colour in enumerate(colouring, 1)])


def colours_in(path):
    return np.loadtxt(path, int)[:, 1]


@pytest.mark.parametrize("solver", sorted(RESERVED))
def test_every_solver_finds_a_model_of_the_plain_cnf(cli, solver):
    cli("generate --k 4 --alpha 2.5 --n 80 --nae --seed 1 --output a.cnf")
    data = cli(f"anneal --input a.cnf --nae --solver {solver} --seed 1 --output c --json").data
    assert data["solved"] and data["signed"] and is_model("a.cnf", colours_in("c"))
    graph = hg.read_hypergraph("a.cnf", nae=True)
    assert graph.with_signs(None).count_violated(colours_in("c")) > 5


@pytest.mark.parametrize("solver", sorted(RESERVED - {"sat"}))
def test_every_solver_takes_a_bias_by_degree_on_a_signed_law(cli, solver):
    drawn = "--k 4 --degrees 0:0.1,1:0.1,4:0.4,12:0.4 --n 60 --nae --seed 1"
    files = "--output c --save-instance a.cnf"
    data = cli(f"anneal {drawn} --solver {solver} --bias {BY_DEGREE} {files} --json").data
    assert data["bias"] == "degree 2: b=0.5; degree 9: eps=0.2"
    assert data["solved"] and is_model("a.cnf", colours_in("c"))


@pytest.mark.parametrize("solver", ["sat", "best"])
def test_the_complete_solvers_agree_with_enumeration(solver):
    endings = set()
    for seed in range(12):
        graph = hg.ErdosRenyi(3, 2, nae=True).draw(10, seed)
        ended = solve(graph, make_plan(graph, solver=solver), seed=1).ended
        assert ended == ("solved" if hg.enumerate_colourings(graph).n_proper else "unsatisfiable")
        endings.add(ended)
    assert len(endings) == 2


def test_a_checkpoint_is_not_taken_up_under_other_signs():
    graph = hg.Regular(4, 20, nae=True).draw(40, 1)
    plan = make_plan(graph, "uniform", sweeps=5)
    solve(graph, plan, seed=1, checkpoint="c.npz", checkpoint_seconds=0)
    with pytest.raises(hg.InputError, match=r"c\.npz"):
        solve(graph.with_signs(np.roll(graph.signs, 1)), plan, seed=1, checkpoint="c.npz")


def test_verify_agrees_with_python_sat(cli):
    Path("a.cnf").write_text(TREE)
    for colouring in product([1], [1, -1], [1, -1], [1, -1], [-1]):
        Path("m").write_text("v " + " ".join(str(i * c) for i, c in enumerate(colouring, 1)))
        cli("verify a.cnf m --nae", status=0 if is_model("a.cnf", colouring) else 1)
    Path("m").write_text("v 1 -2 3 4 5")
    assert "hyperedge 1: 1 -2 3" in cli("verify a.cnf m --nae", status=1).out


def test_bp_is_exact_on_a_signed_tree(cli):
    Path("a.cnf").write_text(TREE)
    cli("bp --input a.cnf --nae --clamp 1=1 --clamp 2=-1 --clamp 4=-1 --output m.csv")
    models = [c for c in product([1], [-1], [1, -1], [-1], [1, -1]) if is_model("a.cnf", c)]
    with open("m.csv") as stream:
        found = [float(row["plus"]) for row in csv.DictReader(stream)]
    assert found == pytest.approx(np.mean(np.array(models) > 0, axis=0))
    exact = hg.enumerate_colourings(
        hg.read_hypergraph("a.cnf", nae=True), "degree 1: b=3; degree 2: b=0.2"
    )
    data = cli("bp --input a.cnf --nae --bias degree1:b=3;degree2:b=0.2 --json").data
    assert data["log_z"] == pytest.approx(exact.log_z)


def test_on_a_regular_instance_a_bias_by_degree_has_the_rs_value_of_that_degree(cli):
    data = cli(f"bp --k 4 --l 4 --n 40 --nae --bias {BY_DEGREE} --seed 1 --json").data
    assert data["log_z"] / 40 == pytest.approx(data["rs"]["phi"])


def test_convert_keeps_signs_through_every_format_that_has_them(cli):
    cli("generate --k 3 --l 2 --n 12 --nae --seed 1 --output a.cnf")
    for step in ("a.cnf b.csv", "b.csv c.cnf --to cnf-pairs", "c.cnf d.txt", "d.txt e.npz"):
        cli(f"convert {step} --nae")
    assert cli("convert e.npz -").out == Path("a.cnf").read_text()
    negated = sum(literal < 0 for clause in CNF("a.cnf").clauses for literal in clause)
    assert cli("info e.npz --json").data["negated_incidences"] == negated


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("anneal --input a.cnf", "not the same problem as SAT"),
        ("convert a.cnf out.hgr --nae", "cannot hold signs"),
        ("generate --k 3 --l 2 --nae --output out.json", "cannot hold signs"),
        ("anneal --k 3 --l 2 --nae --save-instance out.hgr", "cannot hold signs"),
        ("anneal --k 3 --degrees 2:0.5,3:0.4", "sum to 0.9"),
        ("anneal --k 3 --degrees law.txt", "no file 'law.txt'"),
        ("anneal --k 3 --degrees=", "degree:share"),
        ("anneal --k 3 --l 2 --degrees 3:1", "no --l"),
        ("anneal --input a.cnf --degrees 3:1", "--degrees cannot apply"),
        ("benchmark --k 3 --degrees 3:1", "needs --alpha"),
        ("anneal --k 5 --alpha 1 --bias degree2:best-eps", "not a preset's name"),
        ("anneal --k 5 --alpha 1 --bias degree2eps=0.1", "no part of a bias by degree"),
    ],
)
def test_refusals(cli, command, cause):
    Path("a.cnf").write_text(TREE)
    assert cause in cli(command, status=2).err
    assert not [*Path().glob("out*")]


def test_a_law_in_a_file_is_drawn_and_is_not_overwritten(cli):
    Path("law.csv").write_text("degree,share\n0,0.25\n1,0.25\n7,0.5\n")
    cli("generate --k 3 --degrees law.csv --n 40 --seed 1 --output a.hgr")
    degrees = hg.read_hypergraph("a.hgr").degrees
    assert sorted(degrees) == [0] * 10 + [1] * 10 + [7] * 20
    assert "overwritten" in cli("generate --k 3 --degrees law.csv --output law.csv", status=2).err


def test_the_defaults_see_a_law_as_they_see_its_instance():
    law = hg.DegreeLaw(4, "0:0.8,10:0.1,14:0.1")
    assert Profile.of_ensemble(law, 500) == Profile.of(law.draw(500, 1))


@pytest.mark.parametrize(
    ("keys", "flags"),
    [
        ('k = 4\nn = 50\ndegrees = "law"\nalpha = 6', "--k 4 --n 50 --degrees law --alpha 6"),
        ('input = "a.cnf"', "--input a.cnf"),
    ],
)
def test_a_study_makes_the_run_that_anneal_makes(cli, keys, flags):
    Path("law").write_text("4 0.5\n12 0.5\n")
    cli("generate --k 4 --alpha 6 --n 50 --nae --seed 1 --output a.cnf")
    Path("s.toml").write_text(f'version = 2\n{keys}\nnae = true\nsweeps = 9\nbias = "{BY_DEGREE}"')
    assert cli("study s.toml --dry-run --json").data["estimated_cpu_seconds"] > 0
    cli("study s.toml")
    alone = cli(f"anneal {flags} --nae --sweeps 9 --bias {BY_DEGREE} --seed 0 --json").data
    (row,), (run,) = rows("s-results"), alone["runs"]
    assert (int(row["flips"]), int(row["violated"])) == (run["flips"], run["violated"])


def test_signs_name_a_task_only_when_they_are_asked_for():
    def keys(line):
        Path("s.toml").write_text(f"version = 2\nk = 4\nl = 5\nn = 40\n{line}")
        return [task.key for task in read_study("s.toml")]

    plain, signed = keys("nae = [false, true]")
    assert keys("") == [plain] != [signed]
    with pytest.raises(hg.InputError, match="true or false"):
        keys("nae = 1")


def test_a_benchmark_on_a_signed_law(cli):
    sizes = "--n 30 --sweeps 9 --instances 2 --tuning-instances 0 --budgets 1 --sweeps-only"
    ensemble = "--k 3 --degrees 2:0.5,6:0.5 --alpha 1 3 --nae"
    runs = cli(f"benchmark {ensemble} {sizes} --bias {BY_DEGREE} --seed 1 --json").data["runs"]
    assert {run["alpha"] for run in runs} == {1, 3}
    last = runs[-1]
    alone = cli(
        f"anneal {ensemble.replace('1 3', str(last['alpha']))} --n 30 --sweeps 9 "
        f"--bias {BY_DEGREE} --seed {last['seed']} --json"
    ).data["runs"][0]
    assert (alone["flips"], alone["violated"]) == (last["flips"], last["violated"])
    design = Design(3, (1,), (30,), (Arm("uniform"),), density="alpha", degrees={6: 0.5, 2: 0.5})
    assert design.degrees == last["degrees"]
