"""Where an instance's l lies among the thresholds of the tree."""

import math
import warnings
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from cavity import Bounds, RSSolution, bounds, dynamic_temperature, rs_solution, thresholds
from experiments.workflows.progress import Listener
from experiments.workflows.tree import stored
from hypergraph import Bias, DegreeBias, Ensemble, Estimate, InputError, Measure, Regular

if TYPE_CHECKING:
    from cavity.irregular import IrregularRS

_QUICK_K = 12  # beyond it, the scan for the bounds would delay the run
_DOUBT = 2  # standard errors


@dataclass(frozen=True)
class Clustering[Density: (int, Estimate)]:
    """What is known of l_d, or of alpha_d, under one bias.

    It has a `value` if its `origin` is "stored" or "computed". Otherwise it is "bounded" by
    `upper`, which is a value or a bound's name, "undecided" for the `reason` given, or "skipped".
    """

    origin: str
    value: Density | None = None
    upper: int | str | None = None
    reason: str = ""


@dataclass(frozen=True)
class _Place[Density: (int, Estimate)]:
    """What the placements on all trees share."""

    ensemble: Ensemble
    bias: Measure
    clustering: Clustering[Density]
    uniform: Clustering[Density] | None  # None if the bias is itself uniform
    t_d: Estimate | None  # None if it is neither stored nor computed
    t_d_origin: str

    @property
    def glass_temperature(self) -> float | None:
        """T_d, if the instance is known to be clustered below it."""
        return self.t_d.value if self.t_d and self.t_d.value and self.t_d.reliable else None

    def rs(self, measure: Measure, beta: float) -> RSSolution | IrregularRS:
        return rs_of(self.ensemble, measure, beta)

    def rs_energy(self, measure: Measure, beta: float) -> float:
        """To the precision of a figure."""
        return float(self.rs(measure, beta).energy)


@dataclass(frozen=True)
class Placement(_Place[int]):
    l: int
    bounds: Bounds


@dataclass(frozen=True)
class IrregularPlacement(_Place[Estimate]):
    """If it is not `scanned`, all `bounds` but alpha_sat are None."""

    alpha: float
    bounds: dict[str, Estimate | None]
    scanned: bool

    def rs_energy(self, measure: Measure, beta: float) -> float:
        from cavity.irregular.rs import one_sample  # slow at start-up

        return one_sample(self.ensemble, measure, beta).thermodynamics.energy


AnyPlacement = Placement | IrregularPlacement


def is_clustered(alpha: float, alpha_d: Clustering[Estimate]) -> bool | None:
    """None if that is not known."""
    if found := alpha_d.value:
        return None if abs(alpha - found.value) < _DOUBT * found.error else alpha > found.value
    return True if alpha_d.upper else None


def _seen_by(ensemble: Ensemble, measure: Measure) -> Measure:
    """Where all degrees are equal, a psi by degree is a plain one, which is far quicker."""
    shape = ensemble.regular_shape
    return measure.at(shape[1] + 1) if shape and isinstance(measure, DegreeBias) else measure


def rs_of(ensemble: Ensemble, measure: Measure, beta: float) -> RSSolution | IrregularRS:
    if shape := ensemble.regular_shape:
        return rs_solution(*shape, _seen_by(ensemble, measure), beta)
    from cavity import irregular  # slow at start-up

    return irregular.rs_solution(ensemble, measure, beta)


def warn_of_ferromagnetism(where: str, factor: float) -> None:
    if factor > 1:
        warnings.warn(
            f"at {where} the symmetric solution is ferromagnetically unstable (factor "
            f"{factor:.3f}), so its predictions do not describe this measure",
            stacklevel=3,
        )


def warn_if_ferromagnetic(rs: RSSolution | IrregularRS) -> None:
    if rs.ferro_unstable:
        where = f"l = {rs.l}" if isinstance(rs, RSSolution) else f"alpha = {rs.alpha:.4g}"
        warn_of_ferromagnetism(where, float(rs.ferro_factor))


def place(
    k: int, l: int, bias: Measure, *, compute: bool, seed: int, workers: int, progress: Listener,
    device: str = "cpu", nae: bool = False, asked: bool = False,
) -> Placement | None:  # fmt: skip
    """With `compute`, an l_d or T_d that is not stored is found by populations, and stored.

    Where there is no placement, that is an error only if it was `asked` for.
    """
    if k > _QUICK_K and not asked:
        return None
    bias = _seen_by(ensemble := Regular(k, l, nae=nae), bias)
    try:
        rs = rs_solution(k, l, bias, math.inf)
    except InputError:  # a bias too extreme for the tree can still be annealed
        if asked:
            raise
        return None
    if not nae:  # random signs leave no uniform magnetisation to grow
        warn_if_ferromagnetic(rs)

    def clustering(measure: Measure, known: Bounds | None = None) -> Clustering[int]:
        if (l_d := stored.l_d(k, measure)) is not None:
            return Clustering("stored", l_d)
        if compute:
            tick = partial(progress, "l_d")
            found = thresholds(
                k, measure, condensation=False, seed=seed, workers=workers, tick=tick, device=device
            )
            if found.l_d is None:
                return Clustering("undecided", reason=found.status["l_d"])
            stored.remember_l_d(k, measure, found.l_d, seed, device)
            return Clustering("computed", found.l_d)
        if (upper := (known or bounds(k, measure)).upper) is not None and l >= upper:
            return Clustering("bounded", upper=upper)
        return Clustering("skipped")

    known, t_d, origin = bounds(k, bias), stored.t_d(k, l, bias), "stored"
    if t_d is None and compute:
        tick = partial(progress, "T_d")
        t_d = dynamic_temperature(k, l, bias, seed=seed, workers=workers, tick=tick, device=device)
        origin = "computed"
        stored.remember_t_d(k, l, bias, t_d, seed, device)
    l_d = clustering(bias, known)
    l_d_uniform = None if bias == Bias() else clustering(Bias())
    return Placement(ensemble, bias, l_d, l_d_uniform, t_d, origin, l, known)
