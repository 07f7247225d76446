"""Checks of the cavity method that would take the emulator hours."""

import math
import os

import numpy as np
import pytest
from helpers import near

import cavity
import hypergraph as hg

pytestmark = [
    pytest.mark.skipif(not os.environ.get("HYPERBIAS_REAL_GPU"), reason="needs a real GPU"),
    pytest.mark.usefixtures("gpu"),
]


@pytest.mark.parametrize(
    ("k", "bias", "l_d"),
    [
        (5, "uniform", 47), (5, "best-eps", 48), (5, "best-psi", 49),
        (6, "uniform", 108), (6, "best-eps", 113), (6, "best-psi", 115),
    ],
)  # fmt: skip
def test_the_papers_table(k, bias, l_d):
    found = cavity.thresholds(k, bias, condensation=False, seed=1, device="cuda")
    assert found.l_d == l_d
    assert near(found.real_l_d.l, l_d - 0.5, slack=0.5)


def test_condensation_at_k_5():
    """l_c and the complexity were computed by another program."""
    found = cavity.thresholds(5, seed=1, device="cuda")
    assert (found.l_d, found.l_c, found.status) == (47, 51, {})
    assert near(found.complexities[50], 0.008, slack=0.0008)


def test_the_complexity_vanishes_in_the_rs_phase():
    bias = "psi=1,1.3,1.1,eps=0.1,split=1.1"
    found = cavity.complexity(6, 40, bias, 3.0, population=20_000, rounds=10, seed=1, device="cuda")
    assert near(found, 0)
    assert found.error < 0.001


def test_the_dynamic_temperature_is_that_of_the_cpu():
    found, wanted = (cavity.dynamic_temperature(5, 52, seed=1, device=d) for d in ("cuda", "cpu"))
    assert near(found, wanted.value, slack=4 * wanted.error)


@pytest.mark.parametrize(
    "estimate",
    [
        lambda **given: cavity.dynamic_threshold(5, iterations=280, **given).l,
        lambda **given: cavity.complexity(5, 50, rounds=40, **given),
        lambda **given: cavity.reconstruct(5, 49, iterations=300, **given).plateau,
    ],
    ids=["real threshold", "complexity", "plateau"],
)
def test_errors_match_the_scatter_over_seeds(estimate):
    found = [estimate(population=20_000, seed=seed, device="cuda") for seed in range(60)]
    values, errors = np.transpose([(each.value, each.error) for each in found])
    assert 0.65 < values.std(ddof=1) / math.sqrt(np.mean(errors**2)) < 1.45


@pytest.mark.parametrize("bias", ["uniform", "best-psi"])
def test_bp_on_a_large_instance_gives_the_rs_solution_twice_alike(bias):
    """A race between the steps of a sweep would tell the two runs apart."""
    graph = hg.random_regular(5, 40, 100_000, 1)
    first, second = (
        cavity.belief_propagation(graph, bias, seed=1, device="cuda") for _ in range(2)
    )
    assert first.log_z / graph.n_vertices == pytest.approx(cavity.rs_solution(5, 40, bias).phi)
    assert np.array_equal(first.residuals, second.residuals)


@pytest.mark.filterwarnings("ignore::cavity.NotQuietWarning")
def test_planted_bp_on_a_large_instance_is_that_of_the_cpu():
    graph, colouring = cavity.plant(5, 50, 20_000, seed=1)
    found, wanted = (
        cavity.belief_propagation(graph, init=colouring, tolerance=1e-6, seed=1, device=device)
        for device in ("cuda", "cpu")
    )
    assert wanted.overlap(colouring) > 0.9
    assert found.overlap(colouring) == pytest.approx(wanted.overlap(colouring), abs=1e-3)
