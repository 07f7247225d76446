"""Where an instance's l lies among the thresholds of the tree."""

import math
import warnings
from dataclasses import dataclass
from functools import partial

from cavity import Bounds, RSSolution, bounds, dynamic_temperature, rs_solution, thresholds
from cavity.irregular import IrregularRS
from experiments.workflows.progress import Listener
from experiments.workflows.tree import stored
from hypergraph import Bias, Estimate, InputError, Measure

_QUICK_K = 12  # beyond it, the scan for the bounds would delay the run


@dataclass(frozen=True)
class Clustering:
    """What is known of l_d under one bias.

    It has a `value` if its `origin` is "stored" or "computed". Otherwise it is "bounded" by
    `upper`, "undecided" for the `reason` given, or "skipped".
    """

    origin: str
    value: int | None = None
    upper: int | None = None
    reason: str = ""


@dataclass(frozen=True)
class Placement:
    k: int
    l: int
    bias: Measure
    bounds: Bounds
    l_d: Clustering
    l_d_uniform: Clustering | None  # None if the bias is itself uniform
    t_d: Estimate | None  # None if it is neither stored nor computed
    t_d_origin: str

    @property
    def glass_temperature(self) -> float | None:
        """T_d, if this l is known to be clustered below it."""
        return self.t_d.value if self.t_d and self.t_d.value and self.t_d.reliable else None


def warn_if_ferromagnetic(rs: RSSolution | IrregularRS) -> None:
    if rs.ferro_unstable:
        where = f"l = {rs.l}" if isinstance(rs, RSSolution) else f"alpha = {rs.alpha:.4g}"
        warnings.warn(
            f"at {where} the symmetric solution is ferromagnetically unstable (factor "
            f"{float(rs.ferro_factor):.3f}), so its predictions do not describe this measure",
            stacklevel=2,
        )


def place(
    k: int, l: int, bias: Measure, *, compute: bool, seed: int, workers: int, progress: Listener,
    device: str = "cpu",
) -> Placement | None:  # fmt: skip
    """With `compute`, an l_d or T_d that is not stored is found by populations, and stored."""
    if k > _QUICK_K:
        return None
    try:
        warn_if_ferromagnetic(rs_solution(k, l, bias, math.inf))
    except InputError:  # a bias too extreme for the tree can still be annealed
        return None

    def clustering(measure: Measure, known: Bounds | None = None) -> Clustering:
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
    return Placement(k, l, bias, known, l_d, l_d_uniform, t_d, origin)
