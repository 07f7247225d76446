import math

import literal
import numpy as np
import pytest
from helpers import BUMPY, DEVICES, near

import cavity
from cavity.engines import open_population
from cavity.engines.cpu import broadcast
from cavity.engines.protocols import Tree
from cavity.tree import _evidence
from hypergraph import Bias, Estimate, InputError


def overlaps(k, l, bias, beta, iterations, size=200_000, seed=1, **more):
    return cavity.reconstruct(
        k, l, bias, beta, population=size, iterations=iterations, seed=seed, **more
    )


def evolved(k, l, bias, iterations, device, size=200_000):
    """The samples of eta and eta-hat, each [broadcast w, member, sigma, w], and the moments."""
    tree = Tree(k, Bias.parse(bias), math.inf, math.ceil(l))
    with open_population(tree, l, size, 1, 1, device) as population:
        moments = [population.step(l) for _ in range(iterations)]
        return *population.read(), moments[-1]


@pytest.mark.parametrize(
    ("l", "bias", "beta", "depth"),
    [(1, BUMPY, 1.0, 2), (2, "b=0.3", math.inf, 2), (2, BUMPY, 2.0, 1)],
)
@pytest.mark.parametrize("device", DEVICES)
def test_the_first_overlaps_against_enumeration(l, bias, beta, depth, device):
    def exact(psi):
        return pytest.approx(literal.Tree(3, l, Bias.parse(psi), beta).overlaps(depth), abs=0.003)

    found = overlaps(3, l, bias, beta, depth, device=device).overlap[1:]
    assert found == exact(bias)
    assert found != exact("uniform")


@pytest.mark.parametrize(
    ("k", "l", "bias", "beta"),
    [
        (3, 5, "uniform", math.inf),
        (4, 5, "b1=3,b2=0.6,eps=0.3", 2.0),
        (4, 4, BUMPY, math.inf),
        (3, 3, "b=1e-5", math.inf),  # in double precision
        (6, 4, "b=0.3,eps=0.4,split=3", 1.0),
    ],
)
def test_the_fast_engine_against_the_reference(k, l, bias, beta):
    twin = overlaps(k, l, bias, beta, 4, 30_000, device="reference").overlap[1:]
    assert overlaps(k, l, bias, beta, 4).overlap[1:] == pytest.approx(twin, abs=0.016)
    assert overlaps(k, l + 2, "eps=0.5", beta, 4).overlap[1:] != pytest.approx(twin, abs=0.016)


def test_a_real_l_against_the_reference():
    fast, plain = (evolved(3, 2.3, "b=0.2", 4, device, 50_000)[2] for device in DEVICES)
    assert (plain.mean, plain.square) == pytest.approx((fast.square, fast.square), abs=0.008)
    assert plain.square != pytest.approx(evolved(3, 2.5, "b=0.2", 4, "cpu")[2].square, abs=0.008)


@pytest.mark.parametrize(
    "psi",
    [lambda p: 1 + 1 / (1 + p), lambda p: 1.2 + 0.1 * math.sin(p), lambda p: 0.999 ** (p * p)],
)
def test_a_long_psi_is_shortened_without_a_trace(psi, monkeypatch):
    def run():
        law = broadcast.Broadcast(5, 47, Bias.from_function(psi), math.inf, 47)
        rs, first = cavity.rs_solution(5, 47, law.bias), overlaps(5, 47, psi, math.inf, 1, 4000)
        return law.terms, [rs.s, rs.ks_factor, *rs.p_law, *first.overlap]

    terms, short = run()
    monkeypatch.setattr(broadcast, "_MOST_SHIFT", 0)
    all_terms, whole = run()
    monkeypatch.setattr(broadcast, "_MOST_SHIFT", 1)
    assert (terms < 15, all_terms) == (True, 48)
    assert short == pytest.approx(whole, abs=5e-5)
    assert run()[1] != pytest.approx(whole, abs=5e-5)


def test_symmetry_identities():
    eta, hat, moments = evolved(4, 14, BUMPY, 4, "cpu")
    rs = cavity.rs_solution(4, 14, BUMPY)
    assert moments.mean == pytest.approx(moments.square, abs=0.006)
    for (idle, forced), ratio in ((eta[:, :, 0], rs.y), (hat[:, :, 0], rs.y_hat)):
        # P_1 = y eta(+,1) / eta(+,0) P_0, tested on a bounded function that vanishes with eta(+,0).
        left, right = np.mean(forced[:, 0] ** 2), np.mean(idle[:, 0] * idle[:, 1])
        assert left == pytest.approx(ratio * right, rel=0.015)
        assert left != pytest.approx(1.05 * ratio * right, rel=0.015)


@pytest.mark.parametrize("n", [1, 2])
def test_the_share_of_hard_fields(n):
    hard = np.mean(evolved(4, 16, "b=1.5,eps=0.1", n, "cpu")[0][0, :, 1].sum(axis=1) == 0)
    h0 = cavity.hard_fields(cavity.rs_solution(4, 16, "b=1.5,eps=0.1"), 4).h0_n
    assert hard == pytest.approx(h0[n], abs=0.004)
    assert hard != pytest.approx(h0[n + 1], abs=0.004)


def test_a_small_overlap_decays_by_the_ks_factor():
    found = overlaps(4, 10, "b=1.5,eps=0.1", 3.0, 22)
    assert (found.overlap[22] / found.overlap[12]) ** 0.1 == pytest.approx(
        found.rs.ks_factor, rel=0.015
    )
    assert found.rs.ks_factor != pytest.approx(
        cavity.rs_solution(4, 10, None, 3.0).ks_factor, rel=0.05
    )


@pytest.mark.parametrize(
    ("k", "l", "size", "device"),
    [
        (5, 48, 20_000, "cpu"),
        (5, 48, 2000, "cpu"),
        (5, 44, 20_000, "cpu"),
        (3, 5, 500, "reference"),
    ],
)
def test_the_error_of_c_n_matches_the_scatter_over_seeds(k, l, size, device):
    runs = [overlaps(k, l, "uniform", math.inf, 20, size, s, device=device) for s in range(40)]
    scatter = np.std([run.overlap[1:] for run in runs], axis=0, ddof=1)
    ratios = scatter / np.mean([run.overlap_error[1:] for run in runs], axis=0)
    assert 0.75 < ratios.mean() < 1.3
    assert 0.55 < ratios.min() < ratios.max() < 1.7


def shares_off_in_the_fall(curves, errors):
    """Of the points that are more than 1 error, and more than 3, from the median over seeds."""
    median = np.median(curves, axis=0)
    fall = (median > 0.05) & (median < 0.85)
    misses = np.abs(np.subtract(curves, median))[:, fall]
    return [np.mean(misses > count * np.array(errors)[:, fall]) for count in (1, 3)]


def test_the_error_of_c_n_covers_a_fall_whose_moment_scatters():
    runs = [overlaps(6, 107, "uniform", math.inf, 130, 50_000, seed) for seed in range(100, 140)]
    curves = [run.overlap for run in runs]
    one, three = shares_off_in_the_fall(curves, [run.overlap_error for run in runs])
    assert 0.1 < one < 0.6 and three < 0.3


def test_slopes_alone_miss_the_moment_of_a_fall_through_a_bottleneck(monkeypatch):
    rng, curves, noise = np.random.default_rng(1), [np.ones(200)], 4e-4
    for _ in range(150):
        drop = np.minimum(3e-4 + 8 * (curves[-1] - 0.95) ** 2, 0.6 * curves[-1])
        curves.append(curves[-1] - drop + noise * curves[-1] * rng.normal(size=200))
    curves = np.transpose(curves)

    def far_off():
        errors = [_evidence.propagated_errors(curve, noise * curve, 1.0) for curve in curves]
        return shares_off_in_the_fall(curves, errors)[1]

    assert far_off() < 0.15
    monkeypatch.setattr(_evidence, "_errors_of_timing", lambda curve, *_: 0 * curve)
    assert far_off() > 0.4


@pytest.mark.parametrize(
    "estimate",
    [
        lambda seed: cavity.dynamic_threshold(5, population=6000, iterations=280, seed=seed).l,
        lambda seed: cavity.complexity(5, 50, population=4000, rounds=40, seed=seed),
        lambda seed: overlaps(5, 49, "uniform", math.inf, 300, 4000, seed).plateau,
    ],
    ids=["real threshold", "complexity", "plateau"],
)
def test_other_errors_match_the_scatter_over_seeds(estimate):
    values, errors = np.transpose([(e.value, e.error) for e in map(estimate, range(40))])
    assert 0.7 < values.std(ddof=1) / math.sqrt(np.mean(errors**2)) < 1.35


def test_workers_do_not_change_the_result():
    one, two = (overlaps(5, 40, "b=1.2", 4.0, 5, 40_000, workers=w).overlap for w in (1, 2))
    assert one.tolist() == two.tolist()


@pytest.mark.parametrize(
    ("k", "l", "bias", "phase", "evidence"),
    [
        (5, 43, "uniform", "RS", "fell"), (5, 49, "uniform", "RSB", "plateau"),
        (5, 52, "uniform", "RSB", "hard fields"), (4, 15, "uniform", "RS", "fell"),
        (4, 17, "uniform", "RSB", "Kesten-Stigum"), (7, 140, "b=0.4", "undecided", "ferromagnetic"),
    ],
)  # fmt: skip
def test_verdicts(k, l, bias, phase, evidence):
    found = cavity.reconstruct(k, l, bias, seed=1)
    assert (found.phase, evidence in found.evidence) == (phase, True)


def test_a_short_run_decides_nothing():
    assert overlaps(5, 46, "uniform", math.inf, 10, 20_000).phase == "undecided"


def test_a_fall_that_noise_could_explain_is_not_trusted():
    noise = np.full(301, 0.005)
    lingering = np.concatenate([[1], np.full(200, 0.9), np.linspace(0.9, 0, 100)])
    assert not _evidence.outran_noise(lingering, noise)
    assert _evidence.outran_noise(0.9 ** np.arange(301), noise / 5)
    assert not _evidence.holds_plateau(30 / (30 + np.arange(400)))


@pytest.mark.parametrize("bias", ["b=1e-3", "b=1e3", "eps=-1", "eps=0.9"])
@pytest.mark.parametrize(("k", "l"), [(3, 3), (5, 48), (8, 2000)])
def test_extreme_biases_stay_finite(k, l, bias):
    found = overlaps(k, l, bias, math.inf, 8, 20_000)
    assert np.isfinite(found.overlap_error).all()
    assert np.all(found.overlap >= found.hard_fields - 0.05)
    assert found.phase != "RS" or found.rs.ks_factor < 1


def test_what_cannot_be_computed_is_refused():
    with pytest.raises(InputError, match="too extreme"):
        cavity.reconstruct(5, 48, "b=1e20")
    with pytest.raises(InputError, match="at least"):
        cavity.reconstruct(5, 48, population=50)


def test_thresholds_at_k_5():
    """l_d = 47 is published. l_c and the complexity were computed by another program."""
    found = cavity.thresholds(5, seed=1)
    assert (found.l_d, found.l_c, found.status) == (47, 51, {})
    assert 46 < found.real_l_d.l.value < 47
    assert near(found.complexities[50], 0.008, slack=0.0008)


@pytest.mark.parametrize(
    ("k", "bias", "l_c"), [(5, "best-eps", 48), (6, "b1=1.6,b2=1.2,eps=0.095", 117)]
)
def test_condensation_is_at_the_ks_point_at_the_latest(k, bias, l_c):
    found = cavity.thresholds(k, bias, population=30_000, seed=1)
    assert (found.l_c, found.bounds.l_KS) == (l_c, l_c)
    assert cavity.complexity(k, l_c, bias, rounds=10, seed=1).value > 0  # at high overlap


@pytest.mark.parametrize("failing", [0, 1])
def test_a_failed_steering_says_so(failing, monkeypatch):
    ls = iter([Estimate(46.4, 0.02)] * failing + [Estimate(math.inf, math.inf, False)])
    monkeypatch.setattr(
        "cavity.tree.temperature.dynamic_threshold",
        lambda *_, **__: cavity.RealThreshold(next(ls), 0.9, False, np.zeros((0, 3)), 0.0),
    )
    with pytest.warns(UserWarning, match="steering failed"):
        found = cavity.dynamic_temperature(5, 50)
    assert (math.isnan(found.value), found.reliable) == (True, False)


def test_a_continuous_transition_is_the_ks_point():
    found = cavity.thresholds(3, seed=1)
    assert (found.l_d, found.l_c, found.real_l_d.continuous) == (5, 5, True)
    assert found.real_l_d.l.value == pytest.approx(4.5)


def test_the_complexity_vanishes_in_the_rs_phase():
    found = cavity.complexity(
        6, 40, "b1=2,b2=0.7,split=1.2", 3.0, population=20_000, rounds=10, seed=1
    )
    assert near(found, 0, slack=2e-4)


def test_the_complexity_under_a_bias():
    bias, options = "b1=3,b2=0.8,eps=0.1,split=1", {"rounds": 20, "seed": 1}
    fast = cavity.complexity(3, 6, bias, population=50_000, **options)
    plain = cavity.complexity(3, 6, bias, population=4000, device="reference", **options)
    assert abs(fast.value) > 10 * plain.error
    assert near(plain, fast.value, slack=4 * fast.error)
    assert not near(plain, cavity.complexity(3, 6, population=50_000, **options).value)


def test_the_engines_read_the_same_entropy_off_one_population():
    """Here the fields are soft, so the dependence among a vertex's w adds 0.006."""
    tree = Tree(3, Bias.parse("psi=1,4,0.3,2"), 2.0, 7)
    with (
        open_population(tree, 7, 40_000, 1, 1, "cpu") as fast,
        open_population(tree, 7, 40_000, 1, 1, "reference") as plain,
    ):
        for _ in range(40):
            fast.step(7)
        plain.eta, plain.hat = fast.read()
        means = [np.mean([engine.cluster_entropy() for _ in range(20)]) for engine in (fast, plain)]
    assert means[0] == pytest.approx(means[1], abs=0.003)


def test_the_dynamic_temperature_separates_the_phases():
    t_d = cavity.dynamic_temperature(5, 52, population=20_000, seed=1).value
    phases = [cavity.reconstruct(5, 52, None, 1 / (f * t_d), seed=1).phase for f in (0.93, 1.07)]
    assert phases == ["RSB", "RS"]
    assert cavity.dynamic_temperature(5, 40, population=20_000, seed=1).value == 0


def test_the_running_sums_give_the_slopes_of_plain_fits():
    rng = np.random.default_rng(1)
    x, reach = rng.random(200), 0.05 * rng.random(200) ** 3
    y = np.sin(3 * x) + 0.01 * rng.normal(size=200)
    distance = np.abs(x - x[:, None])
    near = distance <= np.maximum(reach, np.sort(distance)[:, 2])[:, None]
    fitted = [np.polyfit(x[row], y[row], 1)[0] for row in near]
    slopes, drops = _evidence.local_fits(x, y, reach)
    assert slopes == pytest.approx(fitted, rel=1e-5)
    assert drops == pytest.approx([np.mean((x - y)[row]) for row in near])
    assert not _evidence.local_fits(np.full(200, 0.7), y, reach)[0].any()
