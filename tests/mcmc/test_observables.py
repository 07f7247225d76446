import math

import numpy as np
import pytest
from helpers import from_digits, near
from scipy.signal import lfilter

import cavity
import hypergraph as hg
import mcmc


def test_errors_allow_for_autocorrelation():
    series = lfilter([1], [1, -0.9], np.random.default_rng(1).normal(size=(400, 2200)))[:, 200:]
    covered = np.mean([near(mcmc.correlated_mean(row), 0, 2) for row in series])
    naive = np.mean(np.abs(series.mean(axis=1)) < 2 * series.std(axis=1) / math.sqrt(2000))
    assert 0.9 < covered < 0.99
    assert naive < 0.5
    assert not mcmc.correlated_mean(np.arange(50)).reliable


def test_autocorrelation_of_free_spins():
    free = hg.Hypergraph.from_edges([], 50_000)
    found = mcmc.autocorrelation(mcmc.Chain(free, seed=1), beta=1, sweeps=3, origins=8)
    assert found.value == pytest.approx(np.exp(-2 * 63 / 64 * found.sweeps), abs=0.007)
    assert 0 < found.relaxation_time.value < 1


def test_a_frozen_chain_has_no_relaxation_time():
    chain = mcmc.Chain(from_digits("12 23"), start=[1, -1, 1], seed=1)
    assert mcmc.autocorrelation(chain, beta=math.inf, sweeps=100).relaxation_time is None


def test_replicas_decorrelate_in_the_rs_phase():
    graph, colouring = cavity.plant(5, 24, 1000, seed=1)
    chains = [mcmc.Chain(graph, start=colouring, seed=seed) for seed in (1, 2)]
    assert mcmc.overlap(*(chain.colouring for chain in chains)) == 1
    chains[0].sweep(300, beta=math.inf)
    assert near(mcmc.replica_overlap(*chains, beta=math.inf, samples=400, every=5), 0)


def slow_whitening(graph, colouring):
    rounds = np.zeros(graph.n_vertices, int)
    for step in range(1, graph.n_vertices + 1):
        intact = [edge for edge in graph.edges() if not rounds[list(edge)].any()]
        held = {
            i for edge in intact for i in edge if sum(colouring[list(edge)] == colouring[i]) == 1
        }
        if not (freed := [i for i in np.flatnonzero(rounds == 0) if i not in held]):
            break
        rounds[freed] = step
    return rounds


@pytest.mark.filterwarnings("ignore::cavity.NotQuietWarning")
@pytest.mark.parametrize("l", [4, 9])
def test_whitening_equals_its_slow_twin(l):
    graph, colouring = cavity.plant(3, l, 300, seed=1)
    found = mcmc.whiten(graph, colouring)
    assert found.rounds.tolist() == slow_whitening(graph, colouring).tolist()
    assert (found.frozen_fraction > 0.9) == (l == 9)
    with pytest.raises(hg.InputError, match="proper"):
        mcmc.whiten(graph, np.ones(300))
