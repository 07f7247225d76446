"""alpha_d and T_d, by steering the mean degree as `cavity.tree.steering` steers l."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cavity.irregular.bounds import IrregularBounds, scan
from cavity.irregular.reconstruction import bound_that_holds, solved_point
from cavity.irregular.recursion import Sampler
from cavity.irregular.rs import forest_of, one_sample
from cavity.irregular.stability import growth
from cavity.tree.steering import MAX_STEERED_L, RealThreshold, ceiling_of, steer
from cavity.tree.temperature import ks_temperature, secant_temperature
from hypergraph import BiasLike, Ensemble, Estimate, InputError, Seed
from hypergraph.support.checks import check_count
from hypergraph.support.records import Record
from hypergraph.support.seeds import substream
from hypergraph.support.types import Floats

ITERATIONS = 700


@dataclass(frozen=True, eq=False, repr=False)
class DynamicThreshold(Record):
    """`alpha` is alpha_d. A `continuous` transition is the Kesten-Stigum point.

    `overlap` is C just above it, at a vertex that is reached through a hyperedge. `curve` has the
    rows (such a C, alpha, error).
    """

    alpha: Estimate
    overlap: float
    continuous: bool
    curve: Floats
    cpu_seconds: float


def why_not_steered(sampler: Sampler, known: IrregularBounds) -> str | None:
    reach = min(known.alpha_max, MAX_STEERED_L / sampler.l_of(1))
    if known.upper is None or known.upper > reach:
        return f"no bound on alpha_d holds up to alpha = {reach:.4g}"
    return None


def _steer(
    sampler: Sampler, known: IrregularBounds, population: int | None, iterations: int, seed: Seed,
    tick: Callable[[], None] | None,
) -> RealThreshold:  # fmt: skip
    if reason := why_not_steered(sampler, known):
        raise InputError(f"{reason} at beta = {sampler.forest.beta:g}")
    upper, l_ks = (sampler.l_of(float(a or math.inf)) for a in (known.upper, known.alpha_KS))
    size = population or max(sampler.default_size(upper), sampler.default_size(ceiling_of(upper)))
    found = steer(
        lambda l, stream: sampler.open(l, size, substream(seed, stream)),
        sampler.forest.k, upper, l_ks, iterations, tick,
    )  # fmt: skip
    if not (found.continuous and known.alpha_KS):
        return found
    error = math.hypot(found.l.error, sampler.l_of(known.alpha_KS.error))
    return replace(found, l=Estimate(found.l.value, error))


def steer_alpha(
    sampler: Sampler, known: IrregularBounds, population: int | None, iterations: int, seed: Seed,
    tick: Callable[[], None] | None,
) -> DynamicThreshold:  # fmt: skip
    found, unit = _steer(sampler, known, population, iterations, seed, tick), sampler.l_of(1)
    alpha = Estimate(found.l.value / unit, found.l.error / unit, found.l.reliable)
    curve = found.curve / np.array([1, unit, unit])
    return DynamicThreshold(alpha, found.overlap, found.continuous, curve, found.cpu_seconds)


def dynamic_threshold(
    ensemble: Ensemble | int,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    population: int | None = None,
    iterations: int = ITERATIONS,
    alpha_max: float | None = None,
    seed: Seed = None,
    workers: int = 1,
    tick: Callable[[], None] | None = None,
    device: str = "cpu",
) -> DynamicThreshold:
    """Estimate the alpha from which reconstruction is possible; infinite if steering fails.

    `ensemble`, `bias`, `beta` and `alpha_max` are as in `bounds`. `population`, `iterations`,
    `seed`, `workers`, `tick` and `device` are as in `cavity.dynamic_threshold`.
    """
    sampler = Sampler(forest_of(ensemble, bias, beta), workers, device).checked()
    check_count("iterations", iterations, 1)
    known = scan(sampler.forest, alpha_max, until_first=True)
    return steer_alpha(sampler, known, population, iterations, substream(seed), tick)


def dynamic_temperature(
    ensemble: Ensemble,
    bias: BiasLike = None,
    *,
    population: int | None = None,
    seed: Seed = None,
    workers: int = 1,
    tick: Callable[[], None] | None = None,
    device: str = "cpu",
) -> Estimate:
    """T_d, below which the measure is clustered; 0 if it never is, and NaN if steering fails.

    `ensemble` and `bias` are as in `rs_solution`. `population`, `seed`, `workers`, `tick` and
    `device` are as in `cavity.dynamic_temperature`.
    """
    cold, seed = Sampler(forest_of(ensemble, bias, math.inf), workers, device), substream(seed)
    rs, l = solved_point(cold.checked())

    def ks_factor(beta: float) -> float:
        return growth(one_sample(ensemble, rs.bias, beta)).ks

    def threshold(beta: float, step: int) -> RealThreshold:
        sampler = cold._replace(forest=forest_of(ensemble, rs.bias, beta))
        known = scan(sampler.forest, max(20 * rs.alpha, 2**ensemble.k), until_first=True)
        size = population or cold.default_size(l)
        return _steer(sampler, known, size, ITERATIONS, substream(seed, step), tick)

    return secant_temperature(threshold, l, ks_temperature(ks_factor), bool(bound_that_holds(rs)))
