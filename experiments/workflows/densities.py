"""The axis along which a scan makes its instances denser: l, or the alpha of any other ensemble."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cavity import RSSolution, irregular, rs_solution
from cavity.control import minimum, overlap_of, x_of
from cavity.irregular.rs import forest_of
from cavity.irregular.steering import ITERATIONS
from experiments.runner import Task
from experiments.text.strict_json import Json
from experiments.workflows.tree.irregular import IRREGULAR, ensemble_in, family_parameters
from hypergraph import BiasLike, Ensemble, ErdosRenyi, InputError, Measure
from hypergraph.support.checks import check_count, check_positive
from hypergraph.support.types import Floats

_NEAR, _FINE_POINTS = 0.2, 5  # in x; a steering's coarse survey alone puts three points so near


def words_of(value: float) -> list[int]:
    """A real number as a key of a seed."""
    return np.array([value], float).view(np.uint32).tolist()


@dataclass(frozen=True)
class Axis:
    """A density is an l without a `family`, and otherwise an alpha, as `Ensemble.at` takes it."""

    k: int
    family: Ensemble | None = None

    @property
    def name(self) -> str:
        return "alpha" if self.family else "l"

    @property
    def parameters(self) -> Json:
        return family_parameters(self.family) if self.family else {"k": self.k}

    def where(self, density: float) -> Json:
        """The parameters of a task at that density."""
        return self.parameters | {self.name: density}

    def at(self, density: float) -> Ensemble:
        return Ensemble.of(**self.where(density))

    def columns(self, density: float | None) -> Json:
        """The fields of a record at that density."""
        return {"l": None, self.name: density}

    def seed_key(self, density: float) -> list[int]:
        return words_of(density) if self.family else [int(density)]

    @property
    def per_unit(self) -> int:
        """Default densities are whole `steps`: of l, or of the mean degree."""
        return self.k if self.family else 1

    def at_step(self, step: int) -> float:
        return round(step / self.k, 4) if self.family else step

    def rs(
        self, density: float, bias: Measure, beta: float = math.inf
    ) -> RSSolution | irregular.IrregularRS:
        if self.family:
            return irregular.rs_solution(self.at(density), bias, beta)
        return rs_solution(self.k, int(density), bias, beta)

    def on_tree(self, kind: str, density: float, **options: object) -> Task:
        """A task of the regular tree's `kind`, or its counterpart."""
        return Task(IRREGULAR * bool(self.family) + kind, self.where(density) | options)

    def steering(self, **options: object) -> Task:
        """The task whose result has "l_d_real" or "alpha_d_real"."""
        return Task("irregular_steering" if self.family else "threshold", self.parameters | options)


def axis_of(
    k: int, ls: Iterable[int], alphas: Iterable[float], ensemble: Ensemble | None
) -> tuple[Axis, list[float]]:
    """With the densities that were given, in order. `alphas` alone mean Erdos-Renyi."""
    for name, values in (("ls", ls), ("alphas", alphas)):
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{name} must be a sequence, got {values!r}")
    ls = [check_count("l", l, 1) for l in ls]
    alphas = [float(check_positive("alpha", alpha)) for alpha in alphas]
    if ensemble is None and not alphas:
        return Axis(k), sorted(ls)
    if ls:
        raise InputError("ls are for the regular ensemble: give no alphas and no ensemble too")
    if ensemble is not None and (not isinstance(ensemble, Ensemble) or ensemble.k != k):
        raise InputError(f"ensemble must be an Ensemble with k = {k}, got {ensemble!r:.60}")
    return Axis(k, forest_of(ensemble or k, None, math.inf).ensemble), sorted(alphas)


def own_alpha(family: Ensemble | None) -> list[float]:
    """That of a law of degrees, which needs no other."""
    if family is None or isinstance(family, ErdosRenyi):
        return []
    return [family.mean_degree / family.k]


def _jump(curve: Floats) -> Json | None:
    """Where a large overlap appears, from a steering's curve; None if it measured no such dip."""
    rows = np.column_stack([[*map(x_of, curve[:, 0])], curve[:, 1:]])
    if not len(rows := rows[rows[:, 0] > 0]):
        return None
    near = rows[np.abs(rows[:, 0] - rows[np.argmin(rows[:, 1] + rows[:, 2]), 0]) < _NEAR]
    if len(near) < _FINE_POINTS:
        return None
    x, alpha = minimum(near)
    return {"alpha": alpha.value, "overlap": overlap_of(x)} if x > near[0, 0] else None


def steering_task(
    bias: BiasLike, seed: int, beta: float | str = math.inf, iterations: int = ITERATIONS,
    device: str = "cpu", **family: Any,
) -> Json:  # fmt: skip
    """alpha_d, and the `jump` to a large overlap, which may follow a continuous transition."""
    effort: Json = {"iterations": iterations, "seed": seed, "device": device}
    found = irregular.dynamic_threshold(ensemble_in(family), bias, float(beta), **effort)
    alpha = found.alpha.value if found.alpha.value < math.inf else None
    own = {"alpha": alpha, "overlap": found.overlap}
    return {
        "alpha_d_real": alpha,
        "alpha_d_real_error": found.alpha.error,
        "continuous": found.continuous,
        "jump": _jump(found.curve) if found.continuous else own,
    }


def temperature_task(bias: BiasLike, seed: int, device: str = "cpu", **where: Any) -> Json:
    found = irregular.dynamic_temperature(Ensemble.of(**where), bias, seed=seed, device=device)
    return {"T_d": None if math.isnan(found.value) else found.value, "T_d_error": found.error}
