"""Irregular trees as tasks for the runner, and their results as JSON.

A task names its ensemble by the arguments of `Ensemble.of`. An infinite beta arrives as text.
"""

import math
from typing import Any

from cavity import irregular
from cavity.irregular import IrregularBounds, IrregularRS
from cavity.irregular.bounds import SCANNED, scan
from cavity.irregular.reconstruction import bound_that_holds
from cavity.irregular.recursion import Sampler
from cavity.irregular.rs import forest_of
from cavity.irregular.steering import steer_alpha
from experiments.text.strict_json import Json
from experiments.workflows.tree import records
from hypergraph import BiasLike, Ensemble, Estimate

IRREGULAR = "irregular_"  # before the kind of a task on the regular tree
RS_VALUES = ("phi", "s", "energy", "p_mean", "ks_factor", "ferro_factor", "H")
_ENSEMBLE_KEYS = ("k", "alpha", "degrees", "nae")


def with_errors(estimates: dict[str, Estimate | None]) -> Json:
    """The values as numbers, and their errors under "errors"."""
    values = {name: found and found.value for name, found in estimates.items()}
    return values | {"errors": {name: found and found.error for name, found in estimates.items()}}


def merged(first: Json, second: Json) -> Json:
    return first | second | {"errors": first["errors"] | second["errors"]}


def rs_record(rs: IrregularRS) -> Json:
    return with_errors({name: getattr(rs, name) for name in RS_VALUES}) | {"p_law": rs.p_law}


def bounds_record(known: IrregularBounds) -> Json:
    bounds = {name: getattr(known, name) for name in (*SCANNED, "alpha_sat")}
    status = dict.fromkeys(SCANNED, f"none up to alpha = {known.alpha_max:.4g}")
    status["alpha_sat"] = "none found: the surveys are trivial where it would be"
    status = {name: why for name, why in status.items() if bounds[name] is None}
    return with_errors({"alpha_d": None, "alpha_c": None} | bounds) | {
        "status": status | {"alpha_d": "skipped", "alpha_c": "skipped"},
        "alpha_max": known.alpha_max,
    }


def thresholds_record(found: irregular.IrregularThresholds) -> Json:
    own = {"alpha_d": found.alpha_d, "alpha_c": found.alpha_c}
    record = merged(bounds_record(found.bounds), with_errors(own))
    status = {name: why for name, why in record["status"].items() if name not in own}
    doubts = {n: "not reliable: it had not settled" for n, a in own.items() if a and not a.reliable}
    return record | {
        "status": found.status | doubts | status,
        "continuous": found.steering and found.steering.continuous,
        "complexities": [
            {"alpha": alpha, "value": sigma.value, "error": sigma.error}
            for alpha, sigma in found.complexities.items()
        ],
    }


def _ensemble(given: Json) -> Ensemble:
    """Takes its arguments out of `given`. Erdos-Renyi needs no alpha where that is scanned."""
    own = {name: given.pop(name) for name in _ENSEMBLE_KEYS if name in given}
    return Ensemble.of(**own if own.keys() & {"alpha", "degrees"} else own | {"alpha": 1.0})


def ensemble_in(parameters: Json) -> Ensemble:
    return _ensemble(dict(parameters))


def family_parameters(ensemble: Ensemble) -> Json:
    """Those of a task in which alpha is scanned."""
    if ensemble.regular_shape:
        ensemble = ensemble.at(ensemble.mean_degree / ensemble.k)
    return {name: value for name, value in ensemble.parameters.items() if name != "alpha"}


def reconstruct_task(
    bias: BiasLike, beta: float | str = math.inf, curves: bool = False, **options: Any
) -> Json:
    ensemble = _ensemble(options)
    rs = irregular.rs_solution(ensemble, bias, float(beta))
    if not curves and (evidence := bound_that_holds(rs)):
        return records.bound_record(rs, evidence)
    found = irregular.reconstruct(ensemble, bias, float(beta), **options)
    return records.curve_record(found) if curves else records.verdict_record(found)


def thresholds_task(bias: BiasLike, beta: float | str = math.inf, **options: Any) -> Json:
    ensemble = _ensemble(options)
    return thresholds_record(irregular.thresholds(ensemble, bias, float(beta), **options))


def threshold_task(**options: Any) -> Json:
    return thresholds_task(**options, condensation=False)


def score_task(
    bias: BiasLike, floor: float, population: int, iterations: int, **options: Any
) -> Json:
    """alpha_d, capped by its bounds. These alone score a bias below `floor`."""
    forest = forest_of(_ensemble(options), bias, math.inf)
    known = scan(forest, until_first=True)
    limits = known.alpha_r, known.alpha_KS, known.alpha_s0, known.alpha_ferro
    limit = min(filter(None, limits), key=float, default=Estimate(math.inf, 0.0))
    if limit.value < floor:
        return {"value": limit.value, "error": limit.error}
    sampler = Sampler(forest, 1, options.get("device", "cpu"))
    found = steer_alpha(sampler.checked(), known, population, iterations, options["seed"], None)
    if found.alpha.value == math.inf:  # steering failed: a bias not to be trusted
        return {"value": floor, "error": math.inf, "failed": True}
    least = min(found.alpha, limit, key=float)
    return {"value": least.value, "error": least.error}
