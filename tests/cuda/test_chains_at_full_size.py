"""Checks of the chains that would take the emulator hours. A race would fail them."""

import os

import numpy as np
import pytest
from helpers import near

import cavity
import hypergraph as hg
import mcmc
from mcmc.engines import open_chains
from mcmc.engines.cuda.shapes import Shape, Team

pytestmark = [
    pytest.mark.skipif(not os.environ.get("HYPERBIAS_REAL_GPU"), reason="needs a real GPU"),
    pytest.mark.usefixtures("gpu"),
]
SWEEPS = 100


def cooled(graph, bias, count):
    """The last colouring of seed 0, once its counters and those of the last chain are checked."""
    chains = open_chains(graph, hg.Bias.parse(bias, 5), "sequential", range(count), None, "cuda")
    chains.sweep(range(count), np.broadcast_to(np.linspace(2, 8, SWEEPS), (count, SWEEPS)), False)
    for chain in {0, count - 1}:
        colouring = chains.colouring(chain)
        assert chains.tally(chain).energy == graph.count_violated(colouring)
        assert np.array_equal(chains.forcing_counts(chain), graph.forcing_counts(colouring))
    return chains.colouring(0)


@pytest.mark.parametrize("bias", ["uniform", "eps=0.12", "best-anneal"])
@pytest.mark.parametrize(("n", "chains_each"), [(2000, 32), (10_000, 10), (100_000, 1)])
def test_a_full_card_one_block_and_many_blocks_agree(n, chains_each, bias, gpu, monkeypatch):
    graph = hg.random_regular(5, 48, n, seed=1)
    alone = cooled(graph, bias, 1)
    assert np.array_equal(alone, cooled(graph, bias, chains_each * gpu.processors))
    spread = Shape(Team.GRID, gpu.processors, 32, 128, 0)
    monkeypatch.setattr("mcmc.engines.cuda.group.choose_shape", lambda *_: spread)
    assert np.array_equal(alone, cooled(graph, bias, 1))


def test_a_million_vertices_on_all_processors_or_on_half():
    graph = hg.random_regular(5, 12, 10**6, seed=1)
    assert np.array_equal(cooled(graph, "best-anneal", 1), cooled(graph, "best-anneal", 2))


@pytest.mark.parametrize(
    ("k", "l", "n", "bias"),
    [(5, 48, 10_000, "b1=1.3,b2=1.1,eps=0.06"), (6, 59, 5000, "b=1.3,split=1.1")],
)
def test_high_temperature_matches_the_rs_prediction(k, l, n, bias):
    graph = hg.random_regular(k, l, n, 1)
    chain = mcmc.Chain(graph, bias, seed=1, order="sequential", device="cuda")
    chain.sweep(100, beta=1.5)
    averages, rs = mcmc.measure(chain, beta=1.5, samples=300), cavity.rs_solution(k, l, bias, 1.5)
    assert near(averages.energy, rs.energy, slack=2 / n)
    assert all(near(averages.p_law[p], rs.p_law[p], slack=2 / n) for p in range(6))
    assert not near(averages.energy, cavity.rs_solution(k, l, bias, 1.55).energy, slack=2 / n)
