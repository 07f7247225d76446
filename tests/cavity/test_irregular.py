"""The trees of Erdos-Renyi and of other laws of degrees."""

import math

import numpy as np
import pytest
from helpers import agree, near

import cavity
from cavity import irregular
from cavity.irregular.recursion import Sampler
from cavity.irregular.rs import forest_of
from cavity.tree.verdict import curve_of
from hypergraph import DegreeLaw, ErdosRenyi, InputError

# A strong psi and a wide law, so that the RS messages differ much from edge to edge.
WIDE, STRONG = DegreeLaw(4, "0:0.1,1:0.1,4:0.4,18:0.4"), "psi=1,4,0.7,eps=0.1"
THIN = WIDE.at(0.8)  # replica symmetric under these biases
BY_DEGREE = "degree 2: b=0.3,eps=0.3; degree 16: b1=2,b2=0.8,eps=-0.1"
BARELY_GENERAL = "b=1.000000001,eps=0.04"  # does not factorize, by too little to matter
RS_VALUES = "phi", "s", "energy", "p_mean", "ks_factor", "ferro_factor"


def run(ensemble, bias=None, beta=math.inf, *, size=30_000, iterations=6, seed=1, **options):
    options |= {"population": size, "iterations": iterations, "seed": seed}
    return irregular.reconstruct(ensemble, bias, beta, **options)


@pytest.mark.parametrize("k", [4, 5, 6])
def test_the_closed_forms_of_erdos_renyi(k):
    known, forcing = irregular.bounds(k), 1 / (2 ** (k - 1) - 1)
    h = np.linspace(0.3, 0.999, 100_000)
    assert known.alpha_KS.value == pytest.approx(1 / (k * (k - 1) * forcing**2))
    assert known.alpha_r.value == pytest.approx(min(-np.log1p(-h) / h ** (k - 1)) / (k * forcing))
    assert known.alpha_s0.value == pytest.approx(-math.log(2) / math.log1p(-(2.0 ** (1 - k))))
    assert known.alpha_r.error == 0


def test_at_alpha_r_the_frozen_share_is_not_reliable():
    alpha_r = irregular.bounds(5).alpha_r.value
    at, above = (irregular.rs_solution(ErdosRenyi(5, alpha_r + shift)).H for shift in (0, 0.01))
    assert above.reliable
    assert not at.reliable


def test_the_published_satisfiability_threshold():
    found = irregular.satisfiability_threshold(5)
    assert found.value == pytest.approx(10.464, abs=0.001)
    assert found.error < 0.001


@pytest.mark.parametrize(("k", "alpha_d", "error"), [(5, 9.467, 0.01), (6, 18.10, 0.03)])
def test_alpha_d_against_another_program(k, alpha_d, error):
    found = irregular.dynamic_threshold(k, population=20_000, iterations=140, seed=1)
    assert abs(found.alpha.value - alpha_d) < 3 * math.hypot(found.alpha.error, error)
    assert found.alpha.error < 2 * error
    assert not found.continuous


@pytest.mark.parametrize(
    ("k", "l", "bias", "beta"), [(5, 53, "best-psi", math.inf), (6, 90, "b=1.3,split=1.1", 3.0)]
)
def test_one_degree_gives_the_regular_tree(k, l, bias, beta):
    ensemble, regular = DegreeLaw(k, {l + 1: 1}), cavity.rs_solution(k, l, bias, beta)
    found = irregular.rs_solution(ensemble, bias, beta)
    for name in RS_VALUES:
        assert getattr(found, name).value == pytest.approx(getattr(regular, name), abs=1e-8)
    assert found.p_law == pytest.approx(regular.p_law[: found.p_law.size], abs=1e-9)
    assert found.H.value == pytest.approx(cavity.hard_fields(regular, 0).H, abs=1e-8)
    curve = run(ensemble, bias, beta)
    assert agree(curve, cavity.reconstruct(k, l, bias, beta, iterations=6, seed=1))
    assert not agree(curve, cavity.reconstruct(k, l, None, beta, iterations=6, seed=1))


def test_one_degree_gives_the_regular_thresholds():
    found = irregular.thresholds(DegreeLaw(5, "48:1"), population=10_000, seed=1)
    regular = cavity.thresholds(5, population=10_000, seed=1)
    for alpha, l in ((found.alpha_d, regular.real_l_d.l), (found.alpha_c, regular.real_l_c)):
        assert abs(5 * alpha.value - 1 - l.value) < 4 * math.hypot(5 * alpha.error, l.error) < 0.8
    for name in ("r", "KS", "s0", "sat"):
        alpha, l = getattr(found.bounds, f"alpha_{name}"), getattr(regular.bounds, f"l_{name}")
        assert math.ceil(5 * alpha.value - 1) == l


def test_the_general_path_gives_the_numbers_of_the_factorized_one():
    ensemble = ErdosRenyi(5, 11.5)
    general, exact = (irregular.rs_solution(ensemble, b) for b in (BARELY_GENERAL, "eps=0.04"))
    for name in (*RS_VALUES, "H"):
        assert getattr(exact, name).error == 0
        assert getattr(general, name).value == pytest.approx(getattr(exact, name).value, abs=1e-5)
    assert general.phi.error > 0
    assert agree(run(ensemble, BARELY_GENERAL), run(ensemble, "eps=0.04", seed=2))


@pytest.mark.parametrize(
    ("ensemble", "bias", "beta"), [(ErdosRenyi(5, 2.0), STRONG, math.inf), (THIN, BY_DEGREE, 2.0)]
)
def test_the_rs_solution_is_that_of_bp_on_a_large_instance(ensemble, bias, beta):
    n = 20_000
    beliefs = cavity.belief_propagation(ensemble.draw(n, 1), bias, beta, seed=1)
    rs, wrong = (irregular.rs_solution(ensemble, each, beta) for each in (bias, "psi=1,3,0.7"))
    assert beliefs.converged
    assert beliefs.log_z / n == pytest.approx(rs.phi.value, abs=0.004)
    assert beliefs.p_law[:5] == pytest.approx(rs.p_law[:5], abs=0.004)
    assert beliefs.p_law[:5] != pytest.approx(wrong.p_law[:5], abs=0.004)


@pytest.mark.parametrize(
    ("ensemble", "bias", "beta"),
    [
        (WIDE, STRONG, math.inf),
        (WIDE, BY_DEGREE, 2.0),
        (DegreeLaw(3, "1:0.5,6:0.5"), "b=0.2", math.inf),
        (DegreeLaw(6, "8:0.5,30:0.5"), "psi=1,3,eps=-0.3,split=1.5", 3.0),
    ],
)
def test_the_fast_engine_against_the_reference(ensemble, bias, beta):
    def steps(device, size, bias=bias):
        sampler = Sampler(forest_of(ensemble, bias, beta), 1, device)
        l = sampler.l_of(ensemble.mean_degree / ensemble.k)
        with sampler.open(l, size, 1) as members:
            for hidden in (0, 0.2):
                members.step(l, hidden)
            entropy = members.cluster_entropy()
        return np.array(members.roots).T, entropy

    (mean, square, error), entropy = steps("reference", 10_000)
    assert np.all(np.abs(mean - square) < 10 * error)  # Bayes' rule: the broadcast fits the measure
    (_, fast, _), fast_entropy = steps("cpu", 200_000)
    assert np.all(np.abs(fast - square) < 5 * error)
    assert np.any(np.abs(steps("cpu", 50_000, None)[0][1] - square) > 5 * error)
    assert fast_entropy == pytest.approx(entropy, abs=0.03)


@pytest.mark.parametrize("bias", [STRONG, BY_DEGREE])
def test_small_overlaps_decay_by_the_kesten_stigum_factor(bias):
    found = run(THIN, bias, size=100_000, iterations=24)
    assert found.overlap[16] < 0.01
    decay = (found.overlap[24] / found.overlap[16]) ** (1 / 8)
    assert decay == pytest.approx(found.rs.ks_factor.value, rel=0.03)


def test_the_complexity_vanishes_at_the_trivial_fixed_point():
    found = irregular.complexity(THIN, BY_DEGREE, 2.0, population=10_000, rounds=20, seed=1)
    assert near(found, 0)
    assert found.error < 0.002


@pytest.mark.parametrize("device", ["cpu", "reference"])
def test_the_boundary_reveals_vertices_of_degree_1(device):
    """Under the uniform measure, a root among known neighbours is either forced or free."""
    found = run(DegreeLaw(3, "1:0.5,3:0.5"), size=10_000, iterations=1, device=device)
    forced = 1 - (2 / 3 + (2 / 3) ** 3) / 2
    assert found.hard_fields.tolist() == pytest.approx([1, forced])
    assert found.overlap[1] == pytest.approx(forced, abs=0.02)


def test_verdicts():
    verdicts = [irregular.reconstruct(ErdosRenyi(5, a), population=10_000, seed=1) for a in (9, 10)]
    assert [found.phase for found in verdicts] == ["RS", "RSB"]
    frozen = run(ErdosRenyi(5, 11.0), iterations=30)
    assert "hard fields" in frozen.evidence
    assert frozen.hard_fields[-1] == pytest.approx(frozen.rs.H.value, abs=1e-4)
    assert np.all(frozen.overlap + 4 * frozen.overlap_error >= frozen.hard_fields)


@pytest.mark.parametrize(("bias", "size"), [(None, 20_000), ("best-psi", 4000)])
def test_the_error_of_c_n_matches_the_scatter_over_seeds(bias, size):
    def curve(seed):
        with sampler.open(51, size, seed) as members:
            _, overlap, errors = np.transpose([(1, 1, 0), *(members.step(51) for _ in range(12))])
        return curve_of(overlap, errors, members.inherited)[:2]

    sampler = Sampler(forest_of(5, bias, math.inf), 1, "cpu")
    overlaps, errors = np.swapaxes([*map(curve, range(30))], 0, 1)[..., 1:]
    assert 0.75 < np.mean(overlaps.std(axis=0, ddof=1) / errors.mean(axis=0)) < 1.3


def test_workers_do_not_change_the_result():
    one, two = (run(WIDE, STRONG, workers=workers).overlap for workers in (1, 2))
    assert one.tolist() == two.tolist()


def test_degrees_0_and_1_alone_have_the_answer_of_separate_hyperedges():
    law = DegreeLaw(3, "0:0.4,1:0.6")
    rs = irregular.rs_solution(law, "b=2")
    assert rs.s.value == pytest.approx(0.4 * math.log(2) + 0.2 * math.log(6))
    assert rs.phi.value == pytest.approx(0.4 * math.log(2) + 0.2 * math.log(12))
    assert irregular.reconstruct(law, "b=2", population=2000, seed=1).phase == "RS"
    assert irregular.rs_solution(ErdosRenyi(5, 0)).s.value == math.log(2)


def test_a_scan_that_ends_before_any_threshold_says_so():
    found = irregular.thresholds(5, alpha_max=2)
    assert found.alpha_d is found.bounds.alpha_r is None
    assert "no bound on alpha_d holds up to alpha = 2" in found.status["alpha_d"]


def test_random_signs_leave_no_ferromagnetic_instability():
    plain, signed = (irregular.bounds(ErdosRenyi(5, 1, nae=nae), "eps=-3") for nae in (False, True))
    assert plain.alpha_ferro.value < plain.alpha_KS.value == signed.alpha_KS.value
    assert signed.alpha_ferro is None


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: irregular.reconstruct(ErdosRenyi(5, 0)), "alpha must be above 0"),
        (lambda: irregular.bounds(DegreeLaw(5, "0:1")), "every degree is 0"),
        (lambda: irregular.bounds(2), "k must be"),
        (lambda: run(ErdosRenyi(5, 9), size=100), "population must be at least"),
        (lambda: irregular.rs_solution(ErdosRenyi(5, 9), "psi=1,1e200"), "too extreme"),
        (lambda: irregular.dynamic_threshold(5, alpha_max=1), "no bound on alpha_d"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_results_are_saved_and_drawn(tmp_path):
    for found in (
        run(WIDE, BY_DEGREE, size=2000),
        irregular.thresholds(4, seed=1, population=2000),
    ):
        found.save(tmp_path / "result.json")
        loaded = type(found).load(tmp_path / "result.json")
        assert repr(loaded) == repr(found)
        assert loaded.to_frame().equals(found.to_frame())
        assert loaded.plot().lines
    assert found.alpha_d == found.alpha_c == found.bounds.alpha_KS  # continuous at k = 4
