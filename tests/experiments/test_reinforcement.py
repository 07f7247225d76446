"""The solver `reinforcement`."""

from itertools import cycle

import numpy as np
import pytest
from helpers import BUMPY, FANO, from_digits

import hypergraph as hg
from experiments.solving import make_plan, restarts, solve

HOPELESS = hg.random_regular(5, 59, 200, 1)


def plan_for(graph, bias=None, **settings):
    return make_plan(graph, bias, "reinforcement", **settings)


def search_on(graph, bias=None):
    return restarts.Restarts(graph, plan_for(graph, bias), np.random.SeedSequence(1), None)


@pytest.mark.parametrize(
    ("k", "l", "bias"),
    [(3, 4, None), (4, 17, None), (5, 20, None), (5, 49, None), (5, 48, "b=1.3"), (6, 117, None)],
)
def test_it_solves_untuned_from_easy_instances_to_far_past_l_d(k, l, bias):
    graph = hg.random_regular(k, l, 3000, 1)
    found = solve(graph, plan_for(graph, bias, sweeps=3000), seed=1)
    assert all(len({found.colouring[i] for i in edge}) == 2 for edge in graph.edges())


@pytest.mark.parametrize("device", ["cpu", "reference"])
@pytest.mark.parametrize(
    ("edges", "n", "left"),
    [
        ([], 0, 0),
        ([], 3, 0),
        ([(), (0,), (0, 1), (1, 2, 3)], 5, 2),
        ([(0, 1), (1, 2), (2, 0)], 3, 1),
    ],
)
def test_degenerate_hypergraphs(edges, n, left, device):
    graph = hg.Hypergraph.from_edges(edges, n)
    assert solve(graph, plan_for(graph, sweeps=150, device=device), seed=1).violated == left


def test_a_hyperedge_too_large_for_bp_is_left_to_local_search():
    ties = [(0, i) for i in range(2, 1200)]  # the large one then rests on vertex 1 alone
    graph = hg.Hypergraph.from_edges([*ties, range(1, 1200)])
    start = np.array([-1] + [1] * 1199, np.int8)
    found = solve(graph, plan_for(graph, sweeps=150), seed=1, start=start)
    assert (found.solved, found.colouring[1]) == (True, found.colouring[0])


def test_a_proper_start_is_kept():
    graph, start = from_digits("123 345"), np.array([1, -1, 1, 1, -1], np.int8)
    found = solve(graph, plan_for(graph), seed=1, start=start)
    assert (found.sweeps, *found.colouring) == (0, *start)


def test_it_restarts_more_slowly_and_keeps_its_best():
    search, descents, energies = search_on(HOPELESS), [], []
    for sweep in range(1200):
        search.advance(sweep, sweep + 1)
        descents.append(search.count.descent)
        energies.append(HOPELESS.count_violated(search.colouring()))
        assert search.status().energy == energies[-1]
    lengths = np.bincount(descents)[:-1]
    assert lengths.size >= 3 and (np.diff(lengths) > 0).all()
    best = HOPELESS.count_violated(search.best_colouring())
    assert best == search.status().best_energy <= min(energies)


def test_local_search_improves_on_some_descents():
    def gain(seed):
        search = search_on(hg.random_regular(5, 53, 2000, seed))
        while not search.local:
            search.advance(0, 1)
        left = search.status().best_energy
        while search.local:
            search.advance(0, 1)
        return left - search.graph.count_violated(search.best_colouring())

    assert any(gain(seed) > 0 for seed in range(40))


@pytest.mark.parametrize("bias", ["eps=0.03", BUMPY])
def test_cuts_and_snapshots_leave_the_path_alone(bias):
    whole, cut, stages, sweep = search_on(HOPELESS, bias), search_on(HOPELESS, bias), set(), 0
    for step in cycle((1, 2, 1)):
        sweep += cut.advance(sweep, sweep + step)
        saved, cut = cut.snapshot(), search_on(HOPELESS, bias)
        cut.restore({name: array.copy() for name, array in saved.items()})
        stages.add(cut.local is None)
        if cut.count.descent == 2 and cut.count.age > 20:
            break
    whole.advance(0, sweep)
    assert stages == {True, False}
    np.testing.assert_equal(cut.snapshot(), whole.snapshot())


def test_a_time_limit_is_spent_and_a_checkpoint_resumes():
    fano = from_digits(FANO)
    endless = plan_for(fano, open_ended=True)
    cut = solve(fano, endless, seed=1, time_limit=0.1, checkpoint="c.npz")
    seen = []
    resumed = solve(
        fano, endless, seed=1, checkpoint="c.npz", progress=seen.append,
        should_stop=lambda: len(seen) == 5,
    )  # fmt: skip
    whole = solve(fano, plan_for(fano, sweeps=resumed.sweeps), seed=1)
    assert (cut.ended, seen[0].sweep) == ("time limit", cut.sweeps + 1)
    assert (resumed.flips, *resumed.final_colouring) == (whole.flips, *whole.final_colouring)


@pytest.mark.parametrize(("k", "name"), [(5, "best-eps"), (6, "best-reinforcement")])
def test_the_default_bias_is_its_own_preset_where_there_is_one(k, name):
    plan = make_plan(hg.random_regular(k, 29, 300, seed=1), solver="reinforcement")
    assert plan.bias == hg.preset(name, k).bias
