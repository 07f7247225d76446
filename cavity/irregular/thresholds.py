"""alpha_d and alpha_c, beside their bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from cavity.forest import Forest
from cavity.irregular.bounds import IrregularBounds, draw_thresholds, scan, threshold_row
from cavity.irregular.network import Network
from cavity.irregular.reconstruction import complexity
from cavity.irregular.recursion import Sampler
from cavity.irregular.rs import forest_of
from cavity.irregular.steering import ITERATIONS, DynamicThreshold, steer_alpha, why_not_steered
from cavity.irregular.survey import satisfiability_threshold
from hypergraph import BiasLike, Ensemble, Estimate, Seed
from hypergraph.results import Result, Row
from hypergraph.support.canvas import Axes
from hypergraph.support.seeds import substream

_ABOVE_D = 1.015  # closer to alpha_d a population may slide off its fixed point
_NEAR = 0.004  # as a share of alpha: a Newton step this short is the last
_SLOPE_DOUBT = 0.3  # of the slope of the RS entropy, taken as that of the complexity
_MOST_STEPS = 6


@dataclass(frozen=True, eq=False, repr=False)
class IrregularThresholds(Result):
    """`status` has an entry for each of "alpha_d" and "alpha_c" that has no value, and says why.

    `steering` and `complexities`, by alpha, are the evidence. Its table has a row per threshold.
    """

    bounds: IrregularBounds
    alpha_d: Estimate | None = None
    alpha_c: Estimate | None = None
    steering: DynamicThreshold | None = None
    complexities: dict[float, Estimate] = field(default_factory=dict)
    status: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        rows = (row for row in self._table() if row["alpha"])
        values = (f"{row['threshold']} = {Estimate(row['alpha'], row['error'])}" for row in rows)
        return f"<IrregularThresholds {', '.join(values)}>"

    def _table(self) -> list[Row]:
        own = [threshold_row(name, getattr(self, name)) for name in ("alpha_d", "alpha_c")]
        rows = own + self.bounds._table()
        return [row | {"status": self.status.get(row["threshold"])} for row in rows]

    def _draw(self, ax: Axes) -> None:
        draw_thresholds(ax, self._table())


def _entropy_slope(forest: Forest, alpha: float) -> float:
    low, high = (Network(forest, forest.k * alpha * x).thermodynamics.s for x in (0.95, 1.05))
    return (low - high) / (0.1 * alpha)


def _condensation(
    forest: Forest, alpha_d: Estimate, ceiling: Estimate, sigma: Callable[[float], Estimate]
) -> Estimate | str:
    """The root of the complexity, which is nearly linear, from alpha_d to a bound's `ceiling`."""
    lowest = _ABOVE_D * alpha_d.value + 2 * alpha_d.error
    slope, alpha = _entropy_slope(forest, ceiling.value), max(ceiling.value, lowest)
    for _ in range(_MOST_STEPS):
        found = sigma(alpha)
        root = alpha + found.value / slope
        error = math.hypot(found.error / slope, _SLOPE_DOUBT * (root - alpha))
        if alpha >= ceiling.value and root - 2 * error > ceiling.value:
            return ceiling
        wanted = max(min(root, ceiling.value), lowest)
        if abs(wanted - alpha) < _NEAR * alpha:
            if root + 2 * error < alpha_d.value:  # clusters appear with a negative complexity
                return alpha_d
            within = min(max(root, alpha_d.value), ceiling.value)
            return Estimate(within, error, found.reliable)
        alpha = wanted
    return "undecided: the complexity did not settle"


def _within(found: Estimate | str, known: IrregularBounds) -> Estimate | str:
    if not isinstance(found, str) and known.alpha_ferro and known.alpha_ferro.value < found.value:
        return f"undecided: a ferromagnetic instability sets in at alpha = {known.alpha_ferro}"
    return found


def _dynamic(steering: DynamicThreshold, known: IrregularBounds) -> Estimate | str:
    found, upper = steering.alpha, float(known.upper or math.inf)
    if found.value == math.inf:
        return "undecided: steering found no fixed point; try a larger population"
    if found.value < upper or steering.continuous:
        return found
    if known.alpha_s0 and known.alpha_s0.value == upper and found.value - 3 * found.error > upper:
        return f"undecided: the RS entropy vanishes before reconstruction starts, at {found}"
    return replace(found, value=upper)


def thresholds(
    ensemble: Ensemble | int,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    condensation: bool = True,
    population: int | None = None,
    alpha_max: float | None = None,
    seed: Seed = None,
    workers: int = 1,
    tick: Callable[[], None] | None = None,
    device: str = "cpu",
) -> IrregularThresholds:
    """Locate alpha_d by steering, then alpha_c, which is skipped without `condensation`.

    `ensemble`, `bias`, `beta` and `alpha_max` are as in `bounds`. `population`, `seed`, `workers`,
    `tick` and `device` are as in `cavity.reconstruct`.
    """
    forest, seed = forest_of(ensemble, bias, beta), substream(seed)
    sampler = Sampler(forest, workers, device).checked()
    known = replace(scan(forest, alpha_max), alpha_sat=satisfiability_threshold(forest.ensemble))
    if reason := why_not_steered(sampler, known):
        status = dict.fromkeys(("alpha_d", "alpha_c"), f"undecided: {reason}")
        return IrregularThresholds(known, status=status)
    steering = steer_alpha(sampler, known, population, ITERATIONS, substream(seed, 0), tick)
    complexities: dict[float, Estimate] = {}

    def sigma(alpha: float) -> Estimate:
        complexities[alpha] = complexity(
            forest.ensemble.at(alpha), forest.measure, beta, population=population, rounds=80,
            seed=substream(seed, 2, len(complexities)), workers=workers, tick=tick, device=device,
        )  # fmt: skip
        return complexities[alpha]

    alpha_d = _within(_dynamic(steering, known), known)
    ceiling = min(filter(None, (known.alpha_KS, known.alpha_s0)), key=float, default=None)
    alpha_c: Estimate | str
    if not condensation:
        alpha_c = "skipped"
    elif isinstance(alpha_d, str):
        alpha_c = "undecided, as alpha_d is"
    elif steering.continuous:
        alpha_c = alpha_d
    elif ceiling is None:
        alpha_c = f"undecided: no bound on it holds up to alpha = {known.alpha_max:.4g}"
    else:
        alpha_c = _within(_condensation(forest, alpha_d, ceiling, sigma), known)
    found = {"alpha_d": alpha_d, "alpha_c": alpha_c}
    return IrregularThresholds(
        known,
        alpha_d=None if isinstance(alpha_d, str) else alpha_d,
        alpha_c=None if isinstance(alpha_c, str) else alpha_c,
        steering=steering if steering.alpha.value < math.inf else None,
        complexities=dict(sorted(complexities.items())),
        status={name: why for name, why in found.items() if isinstance(why, str)},
    )
