"""Chains on NAE-SAT."""

import math

import numpy as np
import pytest
from brute_force import bumpy, counts_of, gauged, law_of, randomly_signed
from helpers import BUMPY, DEVICES, fit, from_digits, index_of

import hypergraph as hg
import mcmc
from mcmc.engines import open_chains

pytestmark = pytest.mark.filterwarnings("ignore:split=")

MOVES = "sequential", "random", "focused"
SPLIT = BUMPY + ",split=1.8"
TINY = randomly_signed(from_digits("12 123 123 4 2345 123456 156"))
EASY = randomly_signed(hg.random_regular(5, 36, 300, 1))


def drawn(n, n_edges, sizes):
    rng = np.random.default_rng(n)
    edges = [rng.choice(n, rng.choice(sizes), replace=False) for _ in range(n_edges)]
    return randomly_signed(hg.Hypergraph.from_edges(edges, n))


DENSE = drawn(30, 600, [1, 2, 3, 5, 9])  # degrees beyond one group of 64


@pytest.mark.parametrize("order", MOVES[:2])
def test_frequencies_match_enumeration(order):
    chain, counts = mcmc.Chain(TINY, SPLIT, seed=1, order=order), np.zeros(64)
    for _ in range(6000):
        chain.sweep(51, beta=0.9)
        counts[index_of(chain.colouring)] += 1
    assert fit(counts, law_of(TINY, 0.9, bumpy, 1.8)) > 1e-3
    one_wrong_sign = TINY.with_signs(TINY.signs * np.where(np.arange(22) == 14, -1, 1))
    for wrong in (TINY.with_signs(None), one_wrong_sign):
        assert fit(counts, law_of(wrong, 0.9, bumpy, 1.8)) < 1e-6


def test_the_reference_engine_matches_enumeration():
    chain, counts = mcmc.Chain(TINY, SPLIT, seed=1, device="reference"), np.zeros(64)
    for _ in range(300):
        chain.sweep(12, beta=0.9)
        counts[index_of(chain.colouring)] += 1
    assert fit(counts, law_of(TINY, 0.9, bumpy, 1.8)) > 1e-3
    assert fit(counts, law_of(TINY.with_signs(None), 0.9, bumpy, 1.8)) < 1e-6


@pytest.mark.parametrize("bias", [SPLIT, "eps=0.1"])
@pytest.mark.parametrize("moves", MOVES)
def test_counters_equal_a_recount(moves, bias):
    chains = open_chains(DENSE, hg.Bias.parse(bias), moves, [1], None, "cpu")
    for beta in (0.0, 0.1, 2.0, math.inf):
        chains.sweep([0], np.full((1, 5), beta), False)
        p, m, minorities = counts_of(DENSE, chains.colouring(0))
        assert chains.tally(0).energy == np.sum(minorities == 0)
        assert chains.tally(0).best_energy == DENSE.count_violated(chains.best_colouring(0))
        assert chains.forcing_counts(0).tolist() == p.tolist()
        assert chains._walkers[0].state.violated[:30].tolist() == m.tolist()
    assert chains.tally(0).flips > 5


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("moves", MOVES)
def test_flipping_the_signs_of_a_variable_changes_no_count(moves, device):
    graph = DENSE if device == "cpu" else drawn(8, 24, [1, 2, 3, 6])
    ones = np.ones(graph.n_vertices)

    def outcome(graph, start):
        chains = open_chains(graph, hg.Bias.parse(SPLIT), moves, [1], start, device)
        chains.sweep([0], np.full((1, 30), 0.2), False)
        counts = chains.tally(0), chains.second_tests(0), chains.forcing_counts(0).tolist()
        return *counts, (chains.colouring(0) * start).tolist()

    assert outcome(graph, ones) == outcome(*gauged(graph, ones, 3))
    assert outcome(graph, ones) != outcome(gauged(graph, ones, 3)[0], ones)


SEARCHES = {
    "anneal": lambda graph, **more: mcmc.anneal(
        graph, mcmc.Schedule.linear(0.4, 0, 600), "b=1.2 to eps=0.1", seed=2, **more
    ),
    "focused": lambda graph, **more: mcmc.focused_search(
        graph, mcmc.Schedule.constant(0.75, 600), seed=2, **more
    ),
    "tempering": lambda graph, **more: mcmc.parallel_tempering(
        graph, [0.1, 0.2, 0.3], 600, seed=2, **more
    ),
    "batch": lambda graph, **more: mcmc.anneal_many(
        [EASY.with_signs(None), graph], mcmc.Schedule.linear(0.4, 0, 600), seeds=[1, 2], **more
    )[1],
}


@pytest.mark.parametrize("name", SEARCHES)
def test_searches_solve_it_and_a_checkpoint_knows_its_signs(name):
    whole, reached = SEARCHES[name](EASY), []
    assert whole.solved and counts_of(EASY, whole.colouring)[2].all()
    options = {"checkpoint": "run", "progress": reached.append}
    assert SEARCHES[name](EASY, should_stop=lambda: bool(reached), **options).ended == "interrupted"
    for other in (EASY.with_signs(None), randomly_signed(EASY, 2)):
        with pytest.raises(hg.InputError, match="different run"):
            SEARCHES[name](other, **options)
    resumed = SEARCHES[name](EASY, **options)
    assert (resumed.flips, resumed.colouring.tolist()) == (whole.flips, whole.colouring.tolist())


def test_whitening_sees_literals():
    """Signs that turn a colouring into another leave the rounds of the first."""
    graph = EASY.with_signs(None)
    colouring = SEARCHES["focused"](graph).colouring
    rounds = mcmc.whiten(graph, colouring).rounds
    signed = graph.with_signs(colouring[graph.members])
    assert mcmc.whiten(signed, np.ones(300)).rounds.tolist() == rounds.tolist()
    assert rounds.max() > 2
    with pytest.raises(hg.InputError, match="proper"):
        mcmc.whiten(signed, colouring)
