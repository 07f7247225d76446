"""Files written by earlier releases. They are never regenerated: the code must keep up."""

import shutil
from pathlib import Path

import pytest

import hypergraph as hg
import mcmc


@pytest.fixture(autouse=True)
def version_1(isolated):
    shutil.copytree(Path(__file__).parent / "support/version_1", ".", dirs_exist_ok=True)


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


def test_optimised_bias():
    assert str(hg.Bias.parse("bias.json")).endswith("eps=0.064354,split=1.0333")
