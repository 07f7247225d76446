"""The engines of reinforced BP."""

import math

import numpy as np
import pytest
from helpers import DEVICES, exact_fields

import hypergraph as hg
from cavity.engines import open_fields

BIASES = ("uniform", "eps=0.3", "psi=1,2,0.5,0.8,eps=-0.1", "b=0.5,split=1.5,0.7")
TREE = hg.Hypergraph.from_edges([(0, 1, 2), (0, 3), (0, 4, 5, 6, 7, 8), (3, 9, 10), (2,), ()], 12)


def swept(graph, bias, beta, external, device="cpu", sweeps=40):
    engine = open_fields(graph, hg.Bias.parse(bias), beta, device)
    for _ in range(sweeps):
        fields = engine.sweep(external.astype(np.float32))
    return fields


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("bias", BIASES)
def test_fields_are_exact_on_a_hypertree(bias, device):
    external = np.random.default_rng(1).normal(0, 1.5, 12)
    exact = exact_fields(TREE, bias, 3.0, external)
    assert swept(TREE, bias, 3.0, external, device, 24) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("bias", BIASES)
def test_the_compiled_fixed_point_is_that_of_the_equations(bias):
    """With loops, and with more hyperedges of one size and more vertices than there are lanes."""
    rng = np.random.default_rng(0)
    sizes = (0, 1, 2, 2, 3, 3, 4, *[5] * 18, 6, 6, 7, 8, 9)
    graph = hg.Hypergraph.from_edges([rng.choice(40, size, replace=False) for size in sizes], 42)
    external = rng.normal(0, 1, 42)
    fast = swept(graph, bias, 4.0, external, "cpu", 200)
    plain = swept(graph, bias, 4.0, external, "reference", 25)
    assert np.abs(plain - external).max() > 0.5
    assert fast == pytest.approx(plain, abs=2e-4)


def test_nearly_hard_fields_keep_their_size():
    """1 - prod eta would round to 0 here, and the search lives on such fields."""
    edge, external = hg.Hypergraph.from_edges([(0, 1, 2)]), np.array([0.0, 40.0, 45.0])
    expected = math.log(math.exp(-40) + math.exp(-45))
    assert swept(edge, "uniform", 60.0, external)[0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("beta", [0.0, math.inf])
@pytest.mark.parametrize(
    "bias", ["eps=0.9999999", "eps=-1e30", "psi=1,1e-200,1e200,1", "b=1e-30,split=1000,0.001"]
)
def test_fields_stay_finite(bias, beta):
    rng = np.random.default_rng(2)
    star = [(0, i) for i in range(1, 1500)]
    others = [rng.choice(60, size, replace=False) for size in rng.integers(0, 10, 400)]
    graph = hg.Hypergraph.from_edges([*star, *others, range(900), range(1400)], 1600)
    external = rng.choice([0.0, -1000.0, 1000.0, 1.0], 1600)
    assert np.isfinite(swept(graph, bias, beta, external, sweeps=12)).all()
