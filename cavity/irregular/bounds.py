"""The bounds on alpha_d, by a scan over the mean degree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from cavity.forest import Forest
from cavity.irregular.network import Network, averaged, factorizes, replicas
from cavity.irregular.rs import MAX_MEAN_DEGREE, forest_of
from cavity.irregular.stability import growth, hard_gain
from cavity.irregular.survey import satisfiability_threshold
from hypergraph import BiasLike, Ensemble, Estimate
from hypergraph.results import Result, Row
from hypergraph.support.canvas import Axes, label
from hypergraph.support.checks import check_positive

SCANNED = ("alpha_r", "alpha_KS", "alpha_s0", "alpha_ferro")
_STEP = 1.1  # of the scan
_SAMPLED_REACH = 3000  # in mean degrees, which a sample costs in proportion to
_LARGEST_DEGREE = 500_000


@dataclass(frozen=True, repr=False)
class IrregularBounds(Result):
    """Each is the first alpha at which its property holds, or None if none up to `alpha_max`."""

    alpha_r: Estimate | None  # hard fields survive
    alpha_KS: Estimate | None  # the Kesten-Stigum factor exceeds 1
    alpha_s0: Estimate | None  # the RS entropy is negative
    alpha_ferro: Estimate | None  # the symmetric solution is ferromagnetically unstable
    alpha_sat: Estimate | None
    alpha_max: float

    @property
    def upper(self) -> float | None:
        """The least of the three bounds on alpha_d."""
        found = self.alpha_r, self.alpha_KS, self.alpha_s0
        return min((bound.value for bound in found if bound), default=None)

    def _table(self) -> list[Row]:
        return [threshold_row(name, getattr(self, name)) for name in (*SCANNED, "alpha_sat")]

    def _draw(self, ax: Axes) -> None:
        draw_thresholds(ax, self._table())


def threshold_row(name: str, found: Estimate | None) -> Row:
    return {"threshold": name, "alpha": found and found.value, "error": found and found.error}


def draw_thresholds(ax: Axes, rows: list[Row]) -> None:
    """A row for each threshold that has a value, along the axis of alpha."""
    found = sorted((row["alpha"], row["error"], row["threshold"]) for row in rows if row["alpha"])
    alphas, errors = ([row[column] for row in found] for column in range(2))
    ax.errorbar(alphas, range(len(found)), xerr=errors, fmt="o")
    names = [rf"$\alpha_\mathrm{{{name[6:]}}}$ = {alpha:.4g}" for alpha, _, name in found]
    ax.set_yticks(range(len(found)), names)
    ax.grid(axis="y", color="0.9")
    label(ax, r"$\alpha$ (hyperedges per vertex)", "")


def _crossing(
    forest: Forest, excess: Callable[[Network], float], at: Callable[[float], Network],
    low: float, high: float,
) -> Estimate:  # fmt: skip
    """A rough sample finds it, and the mean of the full ones corrects it."""
    from scipy.optimize import brentq

    is_exact = at(high).is_exact
    root = brentq(lambda mean: excess(at(mean)), low, high, rtol=1e-11 if is_exact else 1e-3)
    if is_exact:
        return Estimate(root / forest.k, 0.0)
    slope = (excess(at(1.02 * root)) - excess(at(0.98 * root))) / (0.04 * root)
    left = averaged(replicas(forest, root), excess)
    shift = float(left.value / slope)
    error = math.hypot(left.error / slope, shift / 20)
    return Estimate((root - shift) / forest.k, error / forest.k)


def _range(forest: Forest) -> tuple[float, float]:
    """In mean degrees: from where the trees are finite, to what a scan of seconds can reach."""
    typical = forest.vertices(10.0)
    reach = MAX_MEAN_DEGREE if factorizes(typical) else max(_SAMPLED_REACH, forest.k * 2**forest.k)
    return 0.5 / (forest.k * forest.spread), min(reach, 10 * _LARGEST_DEGREE / typical.degrees[-1])


def scan(
    forest: Forest, alpha_max: float | None = None, until_first: bool = False
) -> IrregularBounds:
    """With `until_first` it ends at the first bound on alpha_d, but for a near Kesten-Stigum."""
    start, reach = _range(forest)
    if alpha_max is not None:
        reach = min(forest.k * check_positive("alpha_max", alpha_max), MAX_MEAN_DEGREE)
    at, factors = cache(lambda mean: Network(forest, mean, rough=True)), cache(growth)
    excesses: dict[str, Callable[[Network], float]] = {
        "alpha_r": lambda network: hard_gain(network) - 1,
        "alpha_KS": lambda network: factors(network).ks - 1,
        "alpha_s0": lambda network: -network.thermodynamics.s,
        "alpha_ferro": lambda network: factors(network).ferro - 1,
    }
    wanted = {*SCANNED[0 if forest.beta == math.inf else 1 : 3]}
    found: dict[str, Estimate] = {}
    high = min(start, reach)
    while high < reach and not wanted <= found.keys():
        low, high = high, min(high * _STEP ** (1 if high > forest.k else 4), reach)
        for name, excess in excesses.items():
            if name not in found and excess(at(high)) > 0:
                found[name] = _crossing(forest, excess, at, low, high)
        if until_first and wanted & found.keys():
            reach, until_first = min(reach, 1.2 * high), False
        at.cache_clear()
        factors.cache_clear()
    r, ks, s0, ferro = map(found.get, SCANNED)
    return IrregularBounds(r, ks, s0, ferro, None, float(np.round(high / forest.k, 9)))


def bounds(
    ensemble: Ensemble | int,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    alpha_max: float | None = None,
) -> IrregularBounds:
    """alpha_r, alpha_KS, alpha_s0, the ferromagnetic instability and alpha_sat.

    `ensemble` is k, for Erdos-Renyi, or any ensemble, whose density then varies by `Ensemble.at`.
    The scan goes on until it has met all three bounds, or `alpha_max`. `bias` and `beta` are as in
    `rs_solution`.
    """
    forest = forest_of(ensemble, bias, beta)
    known = scan(forest, alpha_max)
    return replace(known, alpha_sat=satisfiability_threshold(forest.ensemble))
