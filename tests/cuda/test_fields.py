"""Reinforced BP on a GPU."""

import math

import numpy as np
import pytest
from helpers import BY_DEGREE, SIGNED_TREE, exact_fields

import hypergraph as hg
from cavity.engines import open_fields
from cavity.instance.reinforcement import Reinforcement

pytestmark = pytest.mark.usefixtures("gpu")

BIASES = "eps=0.3", "b=0.5,eps=-0.1,split=1.5"
TREE = hg.Hypergraph.from_edges([(0, 1, 2), (0, 3), (0, 4, 5, 6, 7, 8), (3, 9, 10), (2,), ()], 12)


def swept(graph, bias, beta, external, sweeps, device="cuda"):
    engine = open_fields(graph, hg.parsing.as_measure(bias, graph), beta, device)
    for _ in range(sweeps):
        fields = engine.sweep(external.astype(np.float32))
    return fields


@pytest.mark.parametrize("tree", [TREE, SIGNED_TREE])
@pytest.mark.parametrize("bias", [*BIASES, BY_DEGREE])
def test_fields_are_exact_on_a_hypertree(bias, tree):
    external = np.random.default_rng(1).normal(0, 1.5, 12)
    exact = exact_fields(tree, bias, 3.0, external)
    assert swept(tree, bias, 3.0, external, 6) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("bias", BIASES)
def test_the_fixed_point_is_that_of_the_cpu(bias):
    rng = np.random.default_rng(0)
    sizes = (0, 1, 2, 2, 3, 3, 4, *[5] * 18, 6, 6, 7, 8, 9)
    graph = hg.Hypergraph.from_edges([rng.choice(40, size, replace=False) for size in sizes], 42)
    external = rng.normal(0, 1, 42)
    wanted = swept(graph, bias, 4.0, external, 200, "cpu")
    assert np.abs(wanted - external).max() > 0.5
    assert swept(graph, bias, 4.0, external, 40) == pytest.approx(wanted, abs=2e-4)


def test_nearly_hard_fields_keep_their_size():
    edge, external = hg.Hypergraph.from_edges([(0, 1, 2)]), np.array([0.0, 40.0, 45.0])
    expected = math.log(math.exp(-40) + math.exp(-45))
    assert swept(edge, "uniform", 60.0, external, 2)[0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("bias", ["uniform", "eps=0.3"])
def test_a_hub_adds_up_fields_whose_weights_would_underflow(bias):
    """Each colour of the hub weighs under 1e-1000. A pair is violated or forces both its ends."""
    star = hg.Hypergraph.from_edges([(0, leaf) for leaf in range(1, 201)])
    external = np.array([0.5, *[25] * 103, *[-25] * 97])
    pair = hg.Hypergraph.from_edges([(0, 1)])
    of_one = exact_fields(pair, bias, 60.0, np.array([0, 25.0]))[0]
    assert swept(star, bias, 60.0, external, 2)[0] == pytest.approx(0.5 + 6 * of_one, abs=1e-3)


def test_wide_numbers_give_the_fields_of_plain_ones(monkeypatch):
    graph, external = hg.random_erdos_renyi(6, 3, 60, 1), np.linspace(-3, 3, 60)
    wanted = swept(graph, BIASES[1], 3.0, external, 3)
    monkeypatch.setattr("cavity.engines.cuda.weights._PLAIN_LOG_HEAD", 1)
    assert swept(graph, BIASES[1], 3.0, external, 3) == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize("beta", [0.0, math.inf])
@pytest.mark.parametrize("bias", ["eps=0.9999999", "eps=-1e30", "b=1e200,split=1000"])
def test_fields_stay_finite(bias, beta):
    rng = np.random.default_rng(2)
    others = [rng.choice(60, size, replace=False) for size in rng.integers(0, 10, 100)]
    graph = hg.Hypergraph.from_edges([*((0, i) for i in range(1, 150)), *others, range(140)], 160)
    external = rng.choice([0.0, -1000.0, 1000.0, 1.0], 160)
    assert np.isfinite(swept(graph, bias, beta, external, 4)).all()


def test_a_descent_solves_a_dense_instance_and_resumes():
    graph = hg.random_regular(4, 15, 200, 1)
    whole, resumed = (Reinforcement(graph, hg.Bias(), 1 / 0.015, "cuda") for _ in range(2))
    whole.begin(np.random.default_rng(1).standard_normal(200), 60)
    for _ in range(20):
        whole.sweep()
    resumed.restore(whole.snapshot())
    while whole.progress < 1:
        whole.sweep()
        resumed.sweep()
    assert graph.count_violated(whole.colouring()) == 0
    assert np.array_equal(whole.snapshot()["fields"], resumed.snapshot()["fields"])


def test_the_order_of_threads_changes_nothing(emulator):
    graph, external = hg.random_erdos_renyi(3, 2, 300, 1), np.linspace(-1, 1, 300)
    wanted = swept(graph, "eps=0.3", 3.0, external, 2).tolist()
    emulator(order="shuffled", processors=7, races=1)
    assert swept(graph, "eps=0.3", 3.0, external, 2).tolist() == wanted
