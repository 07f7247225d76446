import math

import numpy as np
import pytest
from scipy import stats

from experiments.workflows import statistics


def coverage(truth, intervals):
    return np.mean([truth in interval for interval in intervals])


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_shares(rng):
    table = [statistics.share_interval(solved, 20) for solved in range(21)]
    intervals = [table[solved] for solved in rng.binomial(20, 0.3, 4000)]
    assert coverage(0.3, intervals) >= 0.95
    assert coverage(0.65, intervals) < 0.2


def test_means_of_paired_differences(rng):
    intervals = [
        statistics.mean_interval(rng.poisson(9, 8) - rng.poisson(5, 8)) for _ in range(600)
    ]
    assert coverage(4, intervals) == pytest.approx(0.95, abs=0.025)
    assert coverage(0, intervals) < 0.4


@pytest.mark.parametrize("runs", [8, 40])
def test_censored_medians(rng, runs):
    def interval():
        needed, allowed = rng.exponential(1, runs), rng.uniform(0.6, 2, runs)
        return statistics.median_time(np.minimum(needed, allowed), needed < allowed)

    intervals = [interval() for _ in range(200)]
    assert coverage(math.log(2), intervals) >= 0.93
    assert coverage(0.05, intervals) < 0.5


def test_a_median_beyond_the_budget_is_not_invented():
    found = statistics.median_time([1, 5, 5, 5, 5, 5, 5, 5, 5, 5], [True] + [False] * 9)
    assert (found.value, found.low, found.high) == (math.inf, 5, math.inf)
    assert statistics.median_time([3, 1, 2], [True] * 3).value == 2


def test_sign_test():
    assert statistics.sign_test(6, 0) == pytest.approx(2 / 64)
    assert statistics.sign_test(0, 0) == 1


def test_the_extrapolated_threshold(rng):
    ls, sweeps = np.array([49, 50, 51]), 100 * 3 ** np.arange(5)
    means = 20 * (ls[:, None] - 47.5) + 3000 * sweeps**-0.6
    samples = [rng.poisson(means[..., None], (3, 5, 10)) / 1e4 for _ in range(100)]
    intervals = [statistics.algorithmic_threshold(ls, sweeps, sample) for sample in samples]
    assert coverage(47.5, intervals) >= 0.9
    assert coverage(46, intervals) < 0.3
    exponents = [statistics.decay_exponent(sweeps, sample) for sample in samples[:40]]
    assert coverage(0.6, exponents) >= 0.9 > 0.2 > coverage(0.8, exponents)
    limits = [statistics.limit_energy(sweeps, sample)[0] for sample in samples[:40]]
    assert coverage(30e-4, limits) >= 0.9 > 0.2 > coverage(60e-4, limits)
    crossing = 20 * (ls[:, None] - 49.5) * [[0.2], [1], [1]] + 3000 * sweeps**-0.6
    sample = rng.poisson(crossing[..., None], (3, 5, 400)) / 1e4
    found = statistics.algorithmic_threshold(ls, sweeps, sample)
    assert found.value == pytest.approx(49 + 2 / 12, abs=0.1)
    assert math.isnan(statistics.algorithmic_threshold(ls, sweeps[:2], samples[0][:, :2]).value)


@pytest.mark.parametrize(
    "decay", [lambda t: 2e4 / np.log(t) ** 3, lambda t: 3000 * t**-0.7 + 200 * t**-0.3]
)
def test_the_systematic_error_covers_a_decay_that_is_no_power_law(rng, decay):
    ls, sweeps = np.array([49, 50, 51]), 100 * 3 ** np.arange(5)
    means = 20 * (ls[:, None] - 47.5) + decay(sweeps)
    samples = [rng.poisson(means[..., None], (3, 5, 32)) / 1e4 for _ in range(20)]
    whole = [statistics.threshold_with_systematics(ls, sweeps, sample) for sample in samples]
    assert coverage(47.5, whole) >= 0.95
    assert coverage(44, whole) < 0.2 and coverage(52, whole) < 0.2
    assert coverage(47.5, [statistics.algorithmic_threshold(ls, sweeps, s) for s in samples]) < 0.5
    three = statistics.threshold_with_systematics(ls, sweeps[2:], samples[0][:, 2:])
    assert (three.low, three.high) == (-math.inf, math.inf)


LS = np.arange(43, 49)
SHAPES = {
    "logistic": lambda z: stats.logistic.sf(z),
    "no violation": lambda z: 0.5 ** np.exp(z),
    "normal": lambda z: stats.norm.sf(z / 1.6),  # which the fit does not know
}


def outcomes(rng, half, width, hardness, shape="logistic", shared=0.6):
    """The share `shared` of an outcome's variance is the instance's `hardness`."""
    luck = rng.normal(size=(LS.size, hardness.shape[1]))
    level = stats.norm.cdf(math.sqrt(shared) * hardness + math.sqrt(1 - shared) * luck)
    return level < SHAPES[shape]((LS[:, None] - half) / width)


@pytest.mark.parametrize(
    ("instances", "width", "shape", "kinds_of_instance"),
    [
        (32, 0.7, "no violation", LS.size),
        (32, 0.25, "normal", LS.size),
        (32, 0.7, "logistic", 1),  # a seed is as hard at every l
        (8, 0.5, "logistic", LS.size),
        (8, 0.02, "logistic", LS.size),  # nearly always all solved, then none
    ],
)
def test_half_solved_densities_and_their_differences(
    rng, instances, width, shape, kinds_of_instance
):
    errors, difference_errors = [], []
    for _ in range(150):
        hardness, halves = rng.normal(size=(kinds_of_instance, instances)), 45 + rng.random(2)
        a, b = (outcomes(rng, half, width, hardness, shape) for half in halves)
        for solved, half in ((a, halves[0]), (b, halves[1])):
            errors.append(shifted(statistics.half_solved(LS, solved), half))
        difference = statistics.half_solved_difference(LS, a, LS, b)
        difference_errors.append(shifted(difference, halves[0] - halves[1]))
    for intervals in (errors, difference_errors):
        assert coverage(0, intervals) >= 0.93
        assert coverage(1 if instances == 32 else 2, intervals) < 0.2


def shifted(interval, truth):
    return statistics.Interval(*(x - truth for x in (interval.value, interval.low, interval.high)))


def test_pairing_narrows_a_difference(rng):
    hardness = rng.normal(size=(LS.size, 200))
    a, b = (outcomes(rng, half, 0.7, hardness, shared=0.95) for half in (45.6, 45.4))
    paired = statistics.half_solved_difference(LS, a, LS, b)
    mixed = statistics.half_solved_difference(LS, a, LS, b[:, ::-1])
    assert paired.high - paired.low < 0.7 * (mixed.high - mixed.low)
    assert 0.2 in paired and 0 not in paired


def test_a_jump_leaves_its_whole_gap_open():
    jump = [[True] * 32, [False] * 32]
    found = statistics.half_solved([44, 46], jump)
    assert (found.value, found.low, found.high) == pytest.approx((45, 44, 46), abs=0.1)
    apart = statistics.half_solved_difference([47, 48], jump, [44, 46], jump)
    assert (apart.low, apart.high) == (1, 4)


def test_nothing_is_extrapolated_beyond_the_densities():
    def found(*counts, instances=32):
        solved = np.arange(instances) < np.array(counts)[:, None]
        return statistics.half_solved(LS[: len(counts)], solved)

    unknown = statistics.Interval(math.nan, -math.inf, math.inf)
    assert found(32, 30, 26) == statistics.Interval(math.nan, 45, math.inf)
    assert found(0) == statistics.Interval(math.nan, -math.inf, 43)
    assert found(18) == found(4, instances=4) == found(1, instances=1) == unknown
    assert 43 < found(32, 31, 18).low < 45
    bound = statistics.half_solved_difference([50], [[True] * 32], [47], [[False] * 32])
    assert bound == statistics.Interval(math.nan, 3, math.inf)
