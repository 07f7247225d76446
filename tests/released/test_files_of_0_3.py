"""Files written by version 0.3.0. They are never regenerated: the code must keep up."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pins import digest

import hypergraph as hg
from cavity import irregular
from experiments.solving import make_plan, solve

STORED = Path(__file__).parents[1] / "support/version_3"
ROLES = "b=1.5,role0=1.1,0.9,role1=0.95,1.05"


@pytest.fixture(autouse=True)
def version_3(isolated):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


def resumed(name, graph, bias):
    """Each was stopped after 300 sweeps."""
    reached = []
    run = solve(
        graph, make_plan(graph, bias, sweeps=600, t_start=0.5, t_end=0.1), seed=1, trace_points=6,
        checkpoint=f"{name}_checkpoint.npz", progress=lambda state: reached.append(state.sweep),
    )  # fmt: skip
    assert min(reached) >= 300 and run.sweeps == 600
    return run.flips, digest(run.final_colouring)


@pytest.mark.parametrize("name", ["signed.npz", "signed.csv"])
def test_signed_hypergraph(name):
    graph = hg.read_hypergraph(name, nae=True)
    assert (digest(graph.members), digest(graph.signs)) == ("ba03678e6ea95751", "17aab3564a296197")


def test_checkpoint_with_signs_and_a_psi_by_degree():
    graph, bias = hg.read_hypergraph("signed.npz"), "degree 10: eps=0.1; degree 30: b=2"
    assert resumed("signs", graph, bias) == (1477, "76769a0bc84b1cf7")


def test_checkpoint_under_role_weights():
    """The reference engine wrote it, and the compiled one goes on from its state."""
    graph = hg.random_regular(4, 21, 40, 1)
    run = solve(
        graph, make_plan(graph, ROLES, sweeps=600, t_start=0.5, t_end=0.1), seed=1, trace_points=6,
        checkpoint="roles_checkpoint.npz", should_stop=lambda: True,
    )  # fmt: skip
    with np.load(STORED / "roles_checkpoint.npz") as saved:
        assert run.final_colouring.tolist() == saved["search.0.colouring"].tolist()
        assert [run.sweeps, run.violated, run.flips] == [300, *saved["search.0.tally"][1::2]]
    assert resumed("roles", graph, ROLES)[0] > run.flips


@pytest.mark.parametrize("solver", ["tempering", "decimation", "reinforcement"])
def test_the_other_solvers_checkpoints_under_role_weights(solver):
    """Each was stopped after 8 sweeps or more."""
    graph, reached = hg.random_regular(4, 19, 20, 1), []
    run = solve(
        graph, make_plan(graph, ROLES, solver, sweeps=40), seed=1, trace_points=6,
        checkpoint=f"roles_{solver}.npz", progress=lambda state: reached.append(state.sweep),
    )  # fmt: skip
    assert min(reached) > 8 and run.violated == graph.count_violated(run.colouring) <= 3


def test_study_and_its_result(cli):
    data = cli("study study.toml --out study --json").data
    assert (data["stored"], data["computed"]) == (1, 0)


def test_saved_results():
    overlap = irregular.IrregularReconstruction.load("reconstruction.json").overlap
    assert overlap[-1] == pytest.approx(0.54764587)
    assert float(irregular.IrregularBounds.load("bounds.json").alpha_KS) == pytest.approx(49 / 12)


def test_pickled_objects(spawn):
    Path("load.py").write_text(
        "import pickle\n"
        "objects = pickle.load(open('objects.pickle', 'rb'))\n"
        "repr(objects)\n"
        "print(len(objects), objects[0].signs.size, objects[1], objects[3].nae)"
    )
    assert spawn("load.py").communicate() == ("6 960 b=1.5,role0=1.1,0.9 True\n", "")
