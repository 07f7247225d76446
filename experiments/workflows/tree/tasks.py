"""Computations on the tree, as tasks for the runner. An infinite beta arrives as text."""

import math
from typing import Any

from cavity import (
    bounds,
    dynamic_temperature,
    dynamic_threshold,
    reconstruct,
    rs_solution,
    thresholds,
)
from cavity.tree.reconstruction import bound_that_holds
from experiments.text.strict_json import Json
from experiments.workflows.tree import records
from hypergraph import BiasLike
from hypergraph.parsing import as_measure


def reconstruct_task(
    k: int,
    l: int,
    bias: BiasLike,
    beta: float | str = math.inf,
    curves: bool = False,
    **options: Any,
) -> Json:
    rs = rs_solution(k, l, bias, float(beta))
    if not curves and (evidence := bound_that_holds(rs)):
        return records.bound_record(rs, evidence)
    found = reconstruct(k, l, bias, float(beta), **options)
    return records.curve_record(found) if curves else records.verdict_record(found)


def threshold_task(k: int, bias: BiasLike, beta: float | str = math.inf, **options: Any) -> Json:
    measure = as_measure(bias, k)
    real = dynamic_threshold(k, measure, float(beta), **options)
    known = records.bounds_record(bounds(k, measure, float(beta)))
    return known | records.real_record(real if real.l.value < math.inf else None)


def thresholds_task(k: int, bias: BiasLike, beta: float | str = math.inf, **options: Any) -> Json:
    return records.thresholds_record(thresholds(k, bias, float(beta), **options))


def temperature_task(k: int, l: int, bias: BiasLike, **options: Any) -> Json:
    found = dynamic_temperature(k, l, bias, **options)
    return {"T_d": None if math.isnan(found.value) else found.value, "T_d_error": found.error}
