import math
import random
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import FANO, from_digits

import hypergraph as hg
import mcmc
from mcmc import Schedule

EASY, HARD = hg.random_regular(5, 29, 300, 1), hg.random_regular(5, 59, 300, 1)
SEARCHES = {
    "anneal": lambda graph, **more: mcmc.anneal(
        graph, Schedule.linear(0.4, 0, 600), "b=1.2", seed=2, **more
    ),
    "focused": lambda graph, **more: mcmc.focused_search(
        graph, Schedule.constant(0.75, 600), "eps=0.03", seed=2, **more
    ),
    "tempering": lambda graph, **more: mcmc.parallel_tempering(
        graph, [0.1, 0.2, 0.3], 600, seed=2, **more
    ),
}


@pytest.mark.parametrize("name", SEARCHES)
def test_solves_what_is_easy_and_claims_nothing_else(name):
    run = SEARCHES[name](EASY)
    assert (run.solved, run.ended) == (True, "solved")
    assert all(len({run.colouring[i] for i in edge}) == 2 for edge in EASY.edges())
    fano = SEARCHES[name](from_digits(FANO))
    assert (fano.solved, fano.violated, fano.ended, fano.sweeps) == (False, 1, "finished", 600)


@pytest.mark.parametrize("name", SEARCHES)
def test_a_resumed_run_equals_an_unbroken_one(name):
    whole, reached = SEARCHES[name](HARD), [0]
    options = {"checkpoint": "run.npz", "progress": lambda state: reached.append(state.sweep)}
    part = SEARCHES[name](HARD, should_stop=lambda: reached[-1] > 250, **options)
    assert (part.ended, part.sweeps < 600) == ("interrupted", True)
    reached.clear()
    resumed = SEARCHES[name](HARD, **options)
    assert reached[0] > part.sweeps
    assert (resumed.flips, resumed.violated) == (whole.flips, whole.violated)
    assert np.array_equal(resumed.colouring, whole.colouring)
    assert np.array_equal(resumed.trace.p_histogram, whole.trace.p_histogram)
    with pytest.raises(hg.InputError, match="different run"):
        SEARCHES[name](EASY, **options)
    Path("run.npz").write_bytes(Path("run.npz").read_bytes()[:200])
    with pytest.warns(UserWarning, match="damaged"):
        assert SEARCHES[name](HARD, **options).flips == whole.flips


def test_ctrl_c_keeps_the_best_colouring():
    def interrupt(state):
        if state.sweep > 100:
            raise KeyboardInterrupt

    with pytest.raises(mcmc.Interrupted) as caught:
        SEARCHES["anneal"](HARD, progress=interrupt)
    run = caught.value.run
    assert run.violated == HARD.count_violated(run.colouring) <= run.trace.energy.min()


def test_zero_sweeps_return_the_start():
    run = mcmc.anneal(EASY, Schedule.linear(1, 0, 0), start=np.ones(300))
    assert (run.violated, run.colouring.sum(), run.attempts) == (EASY.n_edges, 300, 0)


def test_time_limit():
    assert mcmc.anneal(HARD, Schedule.linear(1, 0, 10**12), time_limit=0.05).ended == "time limit"


def test_trace():
    run = mcmc.anneal(HARD, Schedule.geometric(1, 0.1, 100), seed=1, trace_points=10)
    trace = run.trace
    assert trace.sweep.tolist() == list(range(10, 101, 10))
    assert trace.energy[-1] == HARD.count_violated(run.final_colouring)
    assert (
        np.trim_zeros(trace.p_histogram[-1], "b").tolist()
        == np.bincount(HARD.forcing_counts(run.final_colouring)).tolist()
    )
    assert trace.acceptance.sum() * 3000 == pytest.approx(run.flips)


def test_schedules():
    assert Schedule.linear(1, 0, 3).temperatures().tolist() == [1, 0.5, 0]
    assert Schedule.geometric(4, 1, 3).temperatures() == pytest.approx([4, 2, 1])
    assert Schedule.steps([3, math.inf], 4).temperatures(1, 4).tolist() == [3, math.inf, math.inf]
    assert np.flatnonzero(Schedule.cycles(1, 0, 900).temperatures() == 0).tolist() == [99, 299, 899]
    for bad in ((-1, 0, 5), (1, math.nan, 5), (1, 0, -5)):
        with pytest.raises(hg.InputError):
            Schedule.linear(*bad)


def test_works_from_a_thread_and_leaves_global_state_alone():
    def state():
        return signal.getsignal(signal.SIGINT), random.getstate(), np.random.get_state()[1].tolist()

    before = state()
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(SEARCHES["anneal"], [HARD, HARD])
    assert np.array_equal(first.colouring, second.colouring)
    assert state() == before
