"""Populations under role weights on a GPU."""

import math

import literal
import numpy as np
import pytest

import cavity
from cavity.engines import open_population
from cavity.engines.cuda import roles
from cavity.engines.protocols import Tree
from hypergraph import RoleBias

pytestmark = pytest.mark.usefixtures("gpu")

STRONG = RoleBias.parse("psi=1,1.5,0.9,eps=0.1,role0=1.1,0.95,0.85,role1=0.9,1,1.15,role2=1,1,1")
SMALL = RoleBias.parse("b=0.5,role0=2,role1=0.6,role2=1.2")


def run(k, l, bias, beta, iterations, size, seed=1, device="cuda"):
    options = {"population": size, "iterations": iterations, "seed": seed, "device": device}
    return cavity.reconstruct(k, l, bias, beta, **options)


def test_the_first_overlaps_against_enumeration():
    def exact(measure):
        return pytest.approx(literal.Tree(3, 1, measure, 1.0).overlaps(2), abs=0.004)

    found = run(3, 1, SMALL, 1.0, 2, 20_000).overlap[1:]
    assert found == exact(SMALL)
    assert found != exact(SMALL.psi)


@pytest.mark.parametrize(
    ("k", "l", "bias"),
    [(5, 21.5, STRONG), (4, 12, RoleBias.parse("eps=0.1,role0=1.3,0.8"))],
)
def test_steps_are_those_of_the_cpu(k, l, bias):
    """At a real l, around a new centre and with hidden hyperedges. The second has no head."""

    def steps(device, size, bias=bias):
        tree = Tree(k, bias, math.inf, math.ceil(l))
        with open_population(tree, l - 3, size, 1, 1, device) as members:
            members.centre(l)
            return np.array([members.step(l, hidden) for hidden in (0, 0, 0.2)]).T

    _, square, error = steps("cuda", 6000)
    assert np.all(np.abs(steps("cpu", 100_000)[1] - square) < 6 * error)
    assert np.any(np.abs(steps("cpu", 100_000, bias.psi)[1] - square) > 6 * error)


def test_the_error_of_c_n_matches_the_scatter_over_seeds():
    mild = RoleBias("b=1.2", [(1.02, 1, 0.98), (0.99, 1, 1.01), (1, 1, 1)])
    runs = [run(5, 49, mild, math.inf, 5, 800, seed) for seed in range(16)]
    scatter = np.std([each.overlap[1:] for each in runs], axis=0, ddof=1)
    ratios = scatter / np.mean([each.overlap_error[1:] for each in runs], axis=0)
    assert 0.65 < ratios.mean() < 1.35


def test_the_entropy_of_a_cluster_is_that_of_the_cpu():
    def entropy(device, steps, bias=SMALL):
        with open_population(Tree(3, bias, 1.0, 2), 2, 10_000, 1, 1, device) as members:
            for _ in range(steps):
                members.step(2)
            return members.cluster_entropy()

    found = pytest.approx(entropy("cuda", 2), abs=0.015)
    assert entropy("cpu", 2) == found
    assert entropy("cpu", 0) != found
    assert entropy("cpu", 2, SMALL.psi) != found


def test_neither_threads_nor_shared_memory_change_anything(emulator, monkeypatch):
    def everything():
        with open_population(Tree(5, STRONG, math.inf, 7), 7, 400, 1, 1, "cuda") as members:
            return [members.step(l) for l in (7, 6.4)], [each.tolist() for each in members.read()]

    wanted = everything()
    for order, shared in ("reversed", 48 * 1024), ("shuffled", 1000):
        emulator(order=order, shared=shared, races=1)
        assert everything() == wanted
    monkeypatch.setattr(roles, "_MOST_THREADS", 32)
    assert everything() == wanted
