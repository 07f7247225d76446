"""The dynamic temperature T_d at a given l."""

import math
from collections.abc import Callable

from cavity.engines import check_population_device
from cavity.tree.reconstruction import bound_that_holds
from cavity.tree.rs import rs_solution
from cavity.tree.steering import RealThreshold, default_population, dynamic_threshold
from hypergraph.bias import BiasLike
from hypergraph.parsing import as_measure
from hypergraph.support.checks import warn
from hypergraph.support.seeds import substream
from hypergraph.support.statistics import Estimate
from hypergraph.support.types import Seed

_SIGNIFICANCE = 3.0


def ks_temperature(factor: Callable[[float], float]) -> float:
    """The highest temperature at which the Kesten-Stigum `factor(beta)` reaches 1, or 0."""
    from scipy.optimize import brentq

    def excess(u: float) -> float:
        return factor(-math.log(u) if u else math.inf) - 1

    if excess(1) >= 0:
        return math.inf
    return -1 / math.log(brentq(excess, 0, 1, xtol=1e-14)) if excess(0) > 1e-12 else 0.0


def _failed(temperature: float) -> Estimate:
    warn(f"T_d was not found: steering failed at T = {temperature:.3g}; try a larger population")
    return Estimate(math.nan, math.inf, False)


def secant_temperature(
    threshold_at: Callable[[float, int], RealThreshold], l: float, t_ks: float, is_bound: bool
) -> Estimate:
    """Where `threshold_at(beta, step)` passes `l`. `is_bound`: a bound proves RSB at T = 0."""

    def threshold(u: float, step: int) -> RealThreshold:
        return threshold_at(-math.log(u) if u else math.inf, step)

    if t_ks == math.inf:
        return Estimate(math.inf, 0.0)
    cold = threshold(0.0, 0).l
    if cold.value == math.inf:
        return _failed(0.0)
    if cold.value >= l and not is_bound:
        return Estimate(0.0, 0.0, cold.value - l >= _SIGNIFICANCE * cold.error)
    if cold.value >= l:
        return Estimate(t_ks, math.inf, False)
    # ln l_d against -ln(1 - u) is straighter still.
    slope, x, rise = 4.0, 0.0, 0.0
    for step in range(1, 7):
        x = max(x + (math.log(l / cold.value) - rise) / slope, x / 4)
        found = threshold(-math.expm1(-x), step)
        if found.l.value == math.inf:
            return _failed(-1 / math.log(-math.expm1(-x)))
        rise = math.log(found.l.value / cold.value)
        noise = math.hypot(found.l.error, cold.error) / l
        if 5 * noise < rise:
            slope = rise / x
        if (miss := math.log(l / found.l.value)) ** 2 < max(2 * noise, 0.002) ** 2:
            break
    if found.continuous and t_ks:
        return Estimate(t_ks, 0.0)
    if (x := x + miss / slope) <= 0 or not math.isfinite(x):
        return Estimate(t_ks, math.inf, False)
    temperature = -1 / math.log(-math.expm1(-x))
    x_error = math.hypot(found.l.error / l, miss / 4) / slope
    error = temperature**2 * x_error / math.expm1(x)
    return Estimate(max(temperature, t_ks), error, x > _SIGNIFICANCE * x_error)


def dynamic_temperature(
    k: int,
    l: int,
    bias: BiasLike = None,
    *,
    population: int | None = None,
    seed: Seed = None,
    workers: int = 1,
    tick: Callable[[], None] | None = None,
    device: str = "cpu",
) -> Estimate:
    """T_d, below which the measure at this l is clustered; 0 if it never is.

    If steering fails, it warns, and the value is NaN.
    The real threshold rises nearly linearly with u = exp(-1/T), so a few secant steps find it.
    `k`, `l`, `bias`, `population`, `seed`, `workers`, `tick` and `device` are as in `reconstruct`.
    """
    bias, seed = as_measure(bias, k), substream(seed)
    check_population_device(bias, device)
    rs = rs_solution(k, l, bias)
    t_ks = ks_temperature(lambda beta: rs_solution(k, l, bias, beta).ks_factor)

    def threshold(beta: float, step: int) -> RealThreshold:
        size = default_population(k, l) if population is None else population
        reach = max(20 * l, 2 ** (k + 2))
        stream = substream(seed, step)
        return dynamic_threshold(
            k,
            bias,
            beta,
            population=size,
            l_max=reach,
            seed=stream,
            workers=workers,
            tick=tick,
            device=device,
        )

    return secant_temperature(threshold, l, t_ks, bound_that_holds(rs) is not None)
