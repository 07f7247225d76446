"""Files written by version 0.1.0. They are never regenerated: the code must keep up."""

import shutil
from pathlib import Path

import pytest
from pins import digest

import cavity
import hypergraph as hg
import mcmc
from experiments.workflows.benchmark import Comparison
from experiments.workflows.crosscheck import CrossCheck


@pytest.fixture(autouse=True)
def version_1(isolated):
    shutil.copytree(Path(__file__).parents[1] / "support/version_1", ".", dirs_exist_ok=True)


def test_instance():
    graph = hg.read_hypergraph("instance.npz")
    assert graph.labels == ("alone", "a", "b", 3)
    assert graph.labelled_edges() == [["a", "b"], ["b", 3], [3, "a"]]


def test_checkpoint():
    reached, schedule = [], mcmc.Schedule.linear(1, 0, 100)
    options = {"seed": 1, "trace_points": 10, "checkpoint": "checkpoint.npz"}
    graph = hg.read_hypergraph("instance.npz")
    run = mcmc.anneal(graph, schedule, "eps=0.1", progress=reached.append, **options)
    assert (reached[0].sweep, run.sweeps, run.trace.sweep.size) == (51, 100, 10)


def test_study_and_its_result(cli):
    data = cli("study study.toml --out study --json").data
    assert (data["stored"], data["computed"]) == (1, 0)


def test_saved_cross_check():
    result = CrossCheck.load("cross_check.json")
    assert (len(result.checks), len(result.trends), result.agrees) == (5, 3, True)
    assert result.thresholds["l_r"]["predicted"] == 21
    assert {check.tolerance for check in result.checks} >= {
        0.499,
        result.thresholds["l_r"]["error"],
    }


def test_saved_comparison():
    result = Comparison.load("comparison.json")
    assert [cell["violated"].value for cell in result.cells] == pytest.approx([8.0, 7.5])
    assert (result.pairs[0]["reference"], len(result.runs)) == ("uniform", 12)


def test_optimised_bias():
    assert str(hg.Bias.parse("bias.json")).endswith("eps=0.064354,split=1.0333")


@pytest.mark.parametrize(
    ("name", "flips", "colouring"),
    [("tempering", 1516, "92a36e4bd1e0b8af"), ("focused", 22828, "2f597ebeeb4cc045")],
)
def test_checkpoints_of_the_other_chains(name, flips, colouring):
    search, *settings = {
        "tempering": (mcmc.parallel_tempering, [0.3, 0.35, 0.4], 600),
        "focused": (mcmc.focused_search, mcmc.Schedule.constant(0.75, 600)),
    }[name]
    reached, graph = [], hg.random_regular(4, 21, 40, 1)
    options = {"seed": 1, "trace_points": 6, "checkpoint": f"{name}.npz"}
    run = search(graph, *settings, "b=1.2", progress=reached.append, **options)
    assert (reached[0].sweep, run.flips, digest(run.final_colouring)) == (301, flips, colouring)


def test_checkpoint_of_decimation():
    reached, graph = [], hg.random_regular(4, 9, 40, 1)
    found = cavity.decimate(
        graph, "b=1.2", sweeps=160, seed=1, checkpoint="decimation.npz",
        should_stop=lambda sweeps, _: reached.append(sweeps),
    )  # fmt: skip
    assert (reached[0], digest(found.colouring)) == (84, "69dfb0d9f7bdd91b")


def test_pickled_objects(spawn):
    """In a new process, where nothing has been imported yet."""
    Path("load.py").write_text(
        "import pickle\n"
        "objects = pickle.load(open('objects.pickle', 'rb'))\n"
        "repr(objects)\n"
        "print(len(objects), objects[3].solved, objects[5], objects[10].solver, objects[14].agrees)"
    )
    assert spawn("load.py").communicate() == ("21 True 1.00 +- 0.10 anneal True\n", "")
