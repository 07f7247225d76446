"""Chains under a psi that depends on the degree. Signs and one order spare compilations."""

import numpy as np
import pytest
from brute_force import counts_of, law_of, randomly_signed
from helpers import DEVICES, fit, from_digits, index_of

import hypergraph as hg
import mcmc
from hypergraph.bias_path import as_measure_or_path
from mcmc.engines import CHAINS, open_chains

# A hyperedge of one vertex counts in its degree. The last vertex has degree 0.
TINY = randomly_signed(from_digits("12 123 123 4 2345 12346 156 1 13", 7))
BIAS = "degree 2: psi=1,3,eps=0.5; degree 6: eps=-0.6"
SPARSE = randomly_signed(hg.ErdosRenyi(4, 3.6).draw(300, seed=1))


def psi(p, degree):
    share = np.clip((degree - 2) / 4, 0, 1)
    return (3 ** min(p, 1) * 0.5**p) ** (1 - share) * 1.6 ** (p * share)


def halfway(p, degree):
    """From `psi` to psi=1,0.2,2."""
    return (psi(p, degree) * (1, 0.2, 2)[min(p, 2)]) ** 0.5


def chain_on(graph, bias, device="cpu"):
    return open_chains(graph, as_measure_or_path(bias, graph), "sequential", [1], None, device)


def frequencies(bias, device, samples):
    """Of the first six vertices, since the free one mostly alternates. A path stands halfway."""
    chains = chain_on(TINY, bias, device)
    counts, shape = np.zeros(64), (1, 51 if device == "cpu" else 8)
    for _ in range(samples):
        chains.sweep([0], np.full(shape, 0.9), False, np.full(shape, 0.5))
        counts[index_of(chains.colouring(0)[:6])] += 1
    return counts


def law(psi):
    return law_of(TINY, 0.9, psi).reshape(2, 64).sum(axis=0)


def test_the_compiled_engine_takes_it():
    assert CHAINS.choose("cpu", hg.DegreeBias.parse(BIAS)).__name__ == "CompiledChains"


@pytest.mark.parametrize("device", DEVICES)
def test_frequencies_match_enumeration(device):
    counts = frequencies(BIAS, device, 5000 if device == "cpu" else 300)
    assert fit(counts, law(psi)) > 1e-3
    wrongs = [lambda p, d: psi(p, 2), lambda p, d: psi(p, d - 1), lambda p, d: psi(min(p, 2), d)]
    for wrong in wrongs[: 3 if device == "cpu" else 1]:
        assert fit(counts, law(wrong)) < 1e-6


@pytest.mark.parametrize("start", ["psi=1,0.2,2", lambda p: (1, 0.2, 2)[min(p, 2)]])
def test_a_path_samples_the_measure_of_its_position(start):
    counts = frequencies(hg.BiasPath([start, BIAS]), "cpu", 3000)
    assert fit(counts, law(halfway)) > 1e-3
    assert fit(counts, law(psi)) < 1e-6 and fit(counts, law(lambda p, d: halfway(p, 4))) < 1e-6


@pytest.mark.parametrize("bias", ["b1=1.3,b2=1.1,eps=0.2", "eps=0.2"])
def test_one_psi_at_every_degree_gives_the_run_of_that_psi(bias):
    """Here p often passes the end of a stretch."""
    graph = randomly_signed(hg.ErdosRenyi(3, 14).draw(100, seed=1))

    def outcome(bias):
        chains = chain_on(graph, bias)
        chains.sweep([0], np.full((1, 20), 0.05), False)
        assert (chains.forcing_counts(0) == counts_of(graph, chains.colouring(0))[0]).all()
        return chains.tally(0), chains.colouring(0).tolist()

    assert outcome(f"degree 9: {bias}; degree 20: {bias}") == outcome(bias) != outcome(BIAS)


@pytest.mark.parametrize("graph", [hg.random_regular(4, 3, 40, 1), from_digits("", 0)])
def test_equal_degrees_give_the_run_of_their_psi(graph):
    def outcome(bias):
        schedule = mcmc.Schedule.constant(1, 20)
        run = mcmc.anneal(graph, schedule, bias, seed=1, stop_when_solved=False)
        return run.flips, run.final_colouring.tolist()

    assert outcome(BIAS) == outcome(hg.DegreeBias.parse(BIAS).at(4))


def test_a_checkpoint_knows_the_psi_of_every_degree():
    def run(low, **more):
        bias = f"degree 8: {low}; degree 9: eps=0.1 to uniform"
        return mcmc.anneal(SPARSE, mcmc.Schedule.linear(0.6, 0, 500), bias, seed=1, **more)

    whole, reached = run("b=2"), []
    options = {"checkpoint": "run", "progress": reached.append}
    assert run("b=2", should_stop=lambda: bool(reached), **options).ended == "interrupted"
    with pytest.raises(hg.InputError, match="different run"):
        run("b=3", **options)
    resumed = run("b=2", **options)
    assert whole.solved and counts_of(SPARSE, whole.colouring)[2].all()
    assert (resumed.flips, resumed.colouring.tolist()) == (whole.flips, whole.colouring.tolist())
