"""Population dynamics on a GPU. The emulator affords only small populations."""

import math

import literal
import numpy as np
import pytest
from helpers import BUMPY, near

import cavity
from cavity.engines import open_population
from cavity.engines.cuda import population
from cavity.engines.protocols import Tree
from hypergraph import Bias

pytestmark = pytest.mark.usefixtures("gpu")

SPLITS = "psi=1,1.3,1.1,eps=0.1,split=1.1"


@pytest.fixture
def doubles_for_splits(bias, monkeypatch):
    """A psi that needs double precision by itself freezes all messages, which would test little."""
    if bias == SPLITS:
        monkeypatch.setattr("cavity.engines.cpu.broadcast._SINGLE_RANGE", 0)


def run(k, l, bias, beta, iterations, size=20_000, seed=1, device="cuda"):
    options = {"population": size, "iterations": iterations, "seed": seed, "device": device}
    return cavity.reconstruct(k, l, bias, beta, **options)


def opened(k, l, bias, size, device="cuda", beta=math.inf):
    return open_population(Tree(k, Bias.parse(bias), beta, math.ceil(l)), l, size, 1, 1, device)


@pytest.mark.parametrize(("l", "bias", "beta"), [(1, BUMPY, 1.0), (2, "b=0.3", math.inf)])
def test_the_first_overlaps_against_enumeration(l, bias, beta):
    def exact(psi):
        return pytest.approx(literal.Tree(3, l, Bias.parse(psi), beta).overlaps(2), abs=0.003)

    found = run(3, l, bias, beta, 2).overlap[1:]
    assert found == exact(bias)
    assert found != exact("uniform")


@pytest.mark.parametrize(
    ("k", "l", "bias", "beta"),
    [
        (5, 44, "uniform", math.inf),
        (5, 44, "best-psi", 4.0),
        (7, 150, "eps=0.1", math.inf),  # a ring has more than 128 rows
        (4, 9, lambda p: 1.2 + 0.3 * math.sin(p), math.inf),
        (6, 70, SPLITS, 5.0),
    ],
)
def test_overlaps_are_those_of_the_cpu(k, l, bias, beta, doubles_for_splits):
    def agrees(other):
        errors = np.hypot(found.overlap_error, other.overlap_error)
        return np.all(np.abs(found.overlap - other.overlap) <= 4 * errors)

    found = run(k, l, bias, beta, 3, 8000)
    assert agrees(run(k, l, bias, beta, 3, 100_000, device="cpu"))
    assert not agrees(run(k, l, "b=0.6", beta, 3, 100_000, device="cpu"))


def test_a_real_l_and_a_new_centre_are_those_of_the_reference():
    def moments(l, device):
        with opened(3, 2.9, "b=0.2", 20_000, device) as members:
            members.centre(l)
            return [members.step(l) for _ in range(4)][-1]

    found, wanted = moments(2.3, "cuda"), moments(2.3, "reference").square
    assert (found.mean, found.square) == pytest.approx((wanted, wanted), abs=0.012)
    assert moments(2.5, "cuda").square != pytest.approx(wanted, abs=0.012)


def test_hiding_hyperedges_is_as_on_the_cpu():
    def overlap(hidden, device):
        with opened(4, 12, "b=1.5", 8000, device) as members:
            return [members.step(12, hidden) for _ in range(2)][-1].square

    wanted = pytest.approx(overlap(0.3, "cpu"), abs=0.015)
    assert overlap(0.3, "cuda") == wanted
    assert overlap(0.25, "cuda") != wanted


def test_hard_fields_are_exact_zeros():
    with opened(4, 16, "b=1.5,eps=0.1", 20_000) as members:
        members.step(16)
        hard = np.mean(members.read()[0][0, :, 1].sum(axis=1) == 0)
    h0 = cavity.hard_fields(cavity.rs_solution(4, 16, "b=1.5,eps=0.1"), 2).h0_n
    assert hard == pytest.approx(h0[1], abs=0.01)
    assert hard != pytest.approx(h0[2], abs=0.01)


def test_the_error_of_c_n_matches_the_scatter_over_seeds():
    runs = [run(5, 48, "uniform", math.inf, 8, 800, seed) for seed in range(40)]
    scatter = np.std([each.overlap[1:] for each in runs], axis=0, ddof=1)
    ratios = scatter / np.mean([each.overlap_error[1:] for each in runs], axis=0)
    assert 0.75 < ratios.mean() < 1.3
    assert 0.55 < ratios.min() < ratios.max() < 1.7


@pytest.mark.parametrize("bias", ["eps=-1", "eps=0.9"])
def test_extreme_biases_stay_finite(bias):
    found = run(8, 1100, bias, math.inf, 2, 9000)  # a ring has more rows than a block has threads
    assert np.isfinite(found.overlap_error).all()
    assert np.all(found.overlap >= found.hard_fields - 0.05)


@pytest.mark.parametrize(
    ("k", "l", "bias", "beta"), [(3, 7, "psi=1,4,0.3,2", 2.0), (6, 70, SPLITS, 5.0)]
)
def test_the_engines_read_the_same_entropy_off_one_population(k, l, bias, beta, doubles_for_splits):
    """In the first case, the dependence among a vertex's w adds 0.006."""
    with opened(k, l, bias, 2048, beta=beta) as ours, opened(k, l, bias, 2048, "cpu", beta) as cpu:
        for _ in range(3):
            ours.step(l)
        cpu.eta[:], cpu.hat[:] = (each.reshape(2, -1, 4) for each in ours.read())
        gaps = [ours.cluster_entropy() - cpu.cluster_entropy() for _ in range(12)]
    error = np.std(gaps, ddof=1) / math.sqrt(len(gaps))
    assert abs(np.mean(gaps)) < 4 * error


def test_the_complexity_is_that_of_the_cpu():
    found = cavity.complexity(3, 6, population=1000, rounds=30, seed=1, device="cuda")
    wanted, wrong = (
        cavity.complexity(3, 6, bias, population=20_000, rounds=30, seed=1).value
        for bias in ("uniform", "b=3")
    )
    assert near(found, wanted, slack=0.002)
    assert not near(found, wrong, slack=0.002)


def test_steering_finds_the_threshold_at_k_5():
    """The published l_d is 47."""
    found = cavity.dynamic_threshold(5, population=600, iterations=140, seed=1, device="cuda")
    assert near(found.l, 46.5, slack=0.5)
    assert found.l.error < 0.4


def everything():
    with opened(3, 7, "psi=1,4,0.3,2", 300) as members:
        moments = [members.step(l) for l in (7, 6.4)]
        return moments, members.cluster_entropy(), [each.tolist() for each in members.read()]


def test_the_size_of_a_block_changes_nothing(monkeypatch):
    wanted = everything()
    monkeypatch.setattr(population, "_MOST_THREADS", 32)
    assert everything() == wanted


def test_neither_the_order_of_threads_nor_shared_memory_changes_anything(emulator):
    wanted = everything()
    for order, shared in ("reversed", 48 * 1024), ("shuffled", 1000):
        emulator(order=order, shared=shared, races=1)
        assert everything() == wanted
