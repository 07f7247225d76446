"""Many runs in one engine. `tests/cuda/test_batches.py` does the same on a GPU."""

import os

import pytest
from batches import CUTS, GRAPHS, PATH, SCHEDULE, check_no_replay, essence, stop_after

import hypergraph as hg
import mcmc
from hypergraph.search import driver


@pytest.mark.parametrize("device", ["cpu", "reference"])
def test_each_run_is_the_one_that_anneal_gives(device):
    seeds = range(len(GRAPHS))
    together = mcmc.anneal_many(GRAPHS, SCHEDULE, PATH, seeds=seeds, device=device)
    for graph, seed, run in zip(GRAPHS, seeds, together, strict=True):
        assert essence(run) == essence(mcmc.anneal(graph, SCHEDULE, PATH, seed=seed, device=device))
    assert {run.ended for run in together} == {"solved", "finished"}


def test_runs_resume_from_different_sweeps():
    options = {"seeds": [1, 2, 3], "checkpoint": "saved"}
    whole = mcmc.anneal_many(GRAPHS[-1], SCHEDULE, seeds=[1, 2, 3])
    for chunks, lost in ((2, "0.npz"), (3, "1.npz")):
        cut = mcmc.anneal_many(GRAPHS[-1], SCHEDULE, should_stop=stop_after(chunks), **options)
        os.remove(f"saved/{lost}")
    assert {run.ended for run in cut} == {"interrupted"}
    told = []
    resumed = mcmc.anneal_many(GRAPHS[-1], SCHEDULE, progress=told.append, **options)
    assert [*map(essence, resumed)] == [*map(essence, whole)]
    assert told[0].sweep == cut[2].sweeps > 1


@pytest.mark.parametrize("cut", CUTS)
def test_a_resumed_batch_does_not_replay_the_runs_that_had_ended(cut, monkeypatch):
    check_no_replay("cpu", cut, monkeypatch)


def test_ctrl_c_keeps_every_run_and_the_endings_of_those_that_were_over():
    def interrupt(state):
        if state.sweep == 25:
            raise KeyboardInterrupt

    with pytest.raises(mcmc.Interrupted) as caught:
        mcmc.anneal_many(GRAPHS[::-1], SCHEDULE, seeds=range(len(GRAPHS)), progress=interrupt)
    runs = caught.value.runs
    assert caught.value.run.ended == "solved" and runs[0].ended == "interrupted"
    assert [run.violated for run in runs] == [
        graph.count_violated(run.colouring) for graph, run in zip(GRAPHS[::-1], runs, strict=True)
    ]


def test_the_seconds_of_a_batch_are_divided_by_work(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(driver._Driver, "_clock", lambda *_: next(ticks))
    graphs = [hg.random_regular(3, 9, n, seed=1) for n in (300, 900)]
    small, large = mcmc.anneal_many(graphs, SCHEDULE, seeds=[1, 2])
    assert small.cpu_seconds + large.cpu_seconds == pytest.approx(SCHEDULE.sweeps)  # one a chunk
    assert large.cpu_seconds == pytest.approx(3 * small.cpu_seconds, rel=1e-3)


@pytest.mark.parametrize(
    ("graphs", "options", "cause"),
    [
        (GRAPHS, {"seeds": [1]}, "1 seeds and 4 hypergraphs"),
        (GRAPHS[0], {"seeds": []}, "one or more seeds"),
        (GRAPHS[0], {"seeds": 100}, "seeds must be a sequence"),
        ([[0, 1, 2]], {"seeds": [1]}, "expected a Hypergraph"),
        (GRAPHS[0], {"seeds": [None], "checkpoint": "saved"}, "needs a seed"),
    ],
)
def test_bad_batches(graphs, options, cause):
    with pytest.raises(hg.InputError, match=cause):
        mcmc.anneal_many(graphs, SCHEDULE, **options)
