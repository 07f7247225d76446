"""Files written by version 0.2.0. They are never regenerated: the code must keep up."""

import shutil
from pathlib import Path

import pytest
from pins import digest

import cavity
import hypergraph as hg
import mcmc
from experiments.solving import make_plan, solve

GRAPH = hg.random_regular(4, 21, 40, 1)


@pytest.fixture(autouse=True)
def version_2(isolated):
    shutil.copytree(Path(__file__).parents[1] / "support/version_2", ".", dirs_exist_ok=True)


def resumed(name, plan):
    """Each was stopped after 300 sweeps."""
    reached = []
    run = solve(
        GRAPH, plan, seed=1, trace_points=6, checkpoint=f"{name}.npz",
        progress=lambda state: reached.append(state.sweep),
        should_stop=lambda: bool(reached) and reached[-1] > 600,
    )  # fmt: skip
    assert min(reached) >= 300 and run.sweeps >= 600
    return run


def test_checkpoint_on_a_path():
    run = resumed("path", make_plan(GRAPH, "b=2 to eps=-0.1", sweeps=600, t_start=0.5, t_end=0.1))
    assert (run.flips, digest(run.final_colouring)) == (1399, "a9f81543c5ad4a8f")


@pytest.mark.parametrize(
    ("name", "bias", "solver", "options"),
    [
        ("repeats", "b=1.2", "decimation", {"t_start": 0.2, "t_end": 0.2, "open_ended": True}),
        ("reinforcement", "b=1.2", "reinforcement", {"sweeps": 600}),
        ("best", "uniform", "best", {"sweeps": 600}),
    ],
)
def test_checkpoints_of_the_tuned_solvers(name, bias, solver, options):
    assert resumed(name, make_plan(GRAPH, bias, solver, **options)).violated <= 1


def test_study_and_its_result(cli):
    data = cli("study study.toml --out study --json").data
    assert (data["stored"], data["computed"]) == (1, 0)


def test_optimised_path():
    path = hg.BiasPath.parse("path.json", 4)
    assert path.knots == (hg.Bias.factorized(0.10243), hg.Bias.factorized(0.0097552))
    assert path.temperatures == (0.3891, 0.0389)


def test_saved_results():
    run = mcmc.Run.load("run.json")
    assert (run.violated, digest(run.colouring)) == (3, "57195d34999515da")
    assert cavity.Reconstruction.load("reconstruction.json").overlap[-1] == 1
    assert cavity.Thresholds.load("thresholds.json").l_d == 5
    assert cavity.Bounds.load("bounds.json").l_r == 53


def test_pickled_objects(spawn):
    Path("load.py").write_text(
        "import pickle\n"
        "objects = pickle.load(open('objects.pickle', 'rb'))\n"
        "repr(objects)\n"
        "print(len(objects), objects[0]['repeats'].repeats, objects[1].violated, objects[4].l_KS)"
    )
    assert spawn("load.py").communicate() == ("8 True 3 49\n", "")
