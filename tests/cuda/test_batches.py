"""The driver and the solvers on a GPU."""

import numpy as np
import pytest
from batches import CUTS, GRAPHS, PATH, SCHEDULE, check_no_replay, essence, stop_after

import hypergraph as hg
import mcmc
from experiments.solving import make_plan, solve, solve_many
from hypergraph.search import driver

HARD, LADDER = GRAPHS[-1], [0.3, 0.5, 0.9]


def test_a_seed_gives_the_same_run_in_any_batch(gpu):
    seeds = range(len(GRAPHS))
    together = mcmc.anneal_many(GRAPHS, SCHEDULE, PATH, seeds=seeds, device="cuda")
    for graph, seed, run in zip(GRAPHS, seeds, together, strict=True):
        assert essence(run) == essence(mcmc.anneal(graph, SCHEDULE, PATH, seed=seed, device="cuda"))
        counts = np.bincount(graph.forcing_counts(run.final_colouring))
        assert not run.sweeps or [*np.trim_zeros(run.trace.p_histogram[-1], "b")] == [*counts]
    assert {run.ended for run in together} == {"solved", "finished"}


def test_launches_and_copies_do_not_grow_with_the_batch(emulator):
    import cupy

    def calls(runs, points):
        before = cupy.counts.copy()
        options = {"seeds": range(runs), "trace_points": points, "device": "cuda"}
        mcmc.anneal_many(HARD, mcmc.Schedule.constant(1, points), **options)
        return (cupy.counts - before).total()

    assert 0 < calls(12, 6) - calls(12, 3) == calls(2, 6) - calls(2, 3)


def test_a_checkpoint_resumes_on_another_card_and_not_on_another_device(emulator):
    emulator(gpus=2)
    options = {"seed": 1, "checkpoint": "run.npz"}
    whole = mcmc.anneal(HARD, SCHEDULE, PATH, seed=1, device="cuda")
    cut = mcmc.anneal(HARD, SCHEDULE, PATH, should_stop=stop_after(9), device="cuda:1", **options)
    with pytest.raises(hg.InputError, match="belongs to a run on the device cuda: resume it there"):
        mcmc.anneal(HARD, SCHEDULE, PATH, **options)
    told = []
    resumed = mcmc.anneal(HARD, SCHEDULE, PATH, device="cuda:0", progress=told.append, **options)
    assert essence(resumed) == essence(whole) and told[0].sweep == cut.sweeps + 1 == 10


def test_limits(gpu):
    options = {"seeds": [1, 2], "device": "cuda"}
    late = mcmc.anneal_many(HARD, SCHEDULE, time_limit=0, **options)
    assert [run.ended for run in late] == ["time limit"] * 2
    with pytest.raises(hg.InputError, match=r"CPU seconds does not measure.*set the sweeps"):
        mcmc.anneal_many(HARD, SCHEDULE, cpu_limit=1, **options)


@pytest.mark.parametrize(("graph", "ended"), [(HARD, "finished"), (GRAPHS[2], "solved")])
def test_tempering_does_not_depend_on_where_it_is_cut(gpu, graph, ended, monkeypatch):
    def run(**controls):
        options = {"exchange_every": 3, "seed": 1, "device": "cuda", "trace_points": 4}
        return mcmc.parallel_tempering(graph, LADDER, 67, **options, **controls)

    whole, told = run(), []
    monkeypatch.setattr(driver, "_MAX_CHUNK", 1)
    run(checkpoint="run.npz", should_stop=stop_after(1), progress=told.append)
    assert essence(run(checkpoint="run.npz", progress=told.append)) == essence(whole)
    assert whole.ended == ended
    if ended == "finished":  # seven rounds of three replicas at once, and what the budget leaves
        assert [state.sweep for state in told] == [*range(9, 64, 9), 64, 65, 66, 67]


def test_ctrl_c_in_a_batch_of_a_plan_returns_every_run(gpu):
    def interrupt(index, state):
        raise KeyboardInterrupt

    plan = make_plan(HARD, sweeps=30, device="cuda")
    runs = solve_many(HARD, plan, 3, seed=1, progress=interrupt)
    assert [(run.ended, run.sweeps) for run in runs] == [("interrupted", 1)] * 3


def test_reinforcement_resumes_through_its_local_search_on_the_cpu(emulator):
    emulator(gpus=2)
    plans = [make_plan(HARD, None, "reinforcement", sweeps=50, device=f"cuda:{n}") for n in (0, 1)]
    solve(HARD, plans[0], seed=1, checkpoint="run.npz", should_stop=stop_after(40))
    resumed, whole = (
        solve(HARD, plans[1], seed=1, checkpoint="run.npz"),
        solve(HARD, plans[1], seed=1),
    )
    assert (resumed.flips, [*resumed.colouring]) == (whole.flips, [*whole.colouring])


@pytest.mark.parametrize("cut", CUTS)
def test_a_resumed_batch_does_not_replay_the_runs_that_had_ended(gpu, cut, monkeypatch):
    check_no_replay("cuda", cut, monkeypatch)
