import math

import numpy as np
import pytest
from helpers import near

import cavity
from cavity import large_k
from cavity.large_k import threshold
from hypergraph import Bias, InputError


@pytest.mark.parametrize(
    ("b", "eps_tilde", "gamma_r", "gamma_d", "status"),
    [
        (2, 0, 0.768039047013, 0.7204, "ok"),
        (1, 0, 1, 0.8715, "ok"),
        (0.6, 0, 1.20066304794, 0.9511, "ok"),
        (0.4, 0, 1.37808948546, 0.9781, "ok"),
        (0.3, 0, 1.51360284591, 0.9609, "ok"),
        (0.25, 0, 1.60354573954, 0.9204, "formal"),
        (0.2, 0, 1.71782451249, 0.7978, "formal"),
        (1, 0.5, 1, 0.7597, "ok"),
        (0.4, 0.5, 1.37808948546, 0.8489, "ok"),
    ],
)
def test_thresholds_from_an_independent_program(b, eps_tilde, gamma_r, gamma_d, status):
    found = large_k.gamma_d(b, eps_tilde)
    assert large_k.gamma_r(b) == pytest.approx(gamma_r, abs=1e-10)
    assert (found.value, found.status) == (pytest.approx(gamma_d, abs=2e-4), status)


def test_halving_the_step_stays_within_the_error():
    coarse, fine = large_k.gamma_d(1, 0.5), large_k.gamma_d(1, 0.5, step=0.125)
    assert abs(coarse.value - fine.value) < coarse.error < 1e-3


def test_bisection_at_fixed_gamma_finds_the_same_threshold():
    assert threshold._on_a_wide_grid(1, 0, 0.5, threshold._by_bisection) == pytest.approx(
        0.8715, abs=0.004
    )


def test_no_threshold_at_small_b():
    found = large_k.gamma_d(0.12, step=0.5)
    assert (found.value, found.status) == (None, "none")


@pytest.mark.parametrize("point", [(0.4, 0.5, 1.45), (1.5, 0.3, 1.0)])
def test_the_grid_against_the_papers_recursion(point):
    grid, sampled = large_k.reduced_sequence(*point, 4), large_k.sample_sequence(*point, seed=1)
    for name in ("correlation", "mass"):
        assert all(
            near(*pair, 5) for pair in zip(getattr(sampled, name), getattr(grid, name), strict=True)
        )
    assert not near(sampled.mass[0], large_k.reduced_sequence(point[0], 0, point[2], 1).mass[0], 5)
    assert np.all(grid.correlation < grid.hard_fields)


def test_sequences_diverge_below_their_thresholds():
    assert [large_k.reduced_sequence(1, 0, gamma).diverges for gamma in (0.85, 0.89)] == [
        True,
        False,
    ]
    assert [math.isinf(large_k.hard_sequence(0.4, gamma, 500)[-1]) for gamma in (1.37, 1.385)] == [
        True,
        False,
    ]
    with pytest.raises(InputError, match="explodes"):
        large_k.sample_sequence(1, 0, 0.5, 30)


@pytest.mark.parametrize("b", [0.4, 1])
def test_the_finite_k_rigidity_threshold_approaches_gamma_r(b):
    for k in (5, 8):
        real = large_k.degree_at(k, large_k.gamma_r_at(k, b, 0.1))
        assert math.ceil(real) == cavity.bounds(k, Bias.b_eps(b, 0.1)).l_r
    # The correction goes like ln ln k / ln k: it still grows at k = 12, and falls very slowly.
    gaps = [large_k.gamma_r_at(10**e, b) - large_k.gamma_r(b) for e in (2, 4, 16, 64, 256)]
    assert gaps == sorted(gaps, reverse=True)
    assert 0 < gaps[-1] < 0.015
