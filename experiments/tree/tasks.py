"""Results on the tree as JSON, and the tasks that compute them."""

import math
from typing import Any

from cavity import (
    Bounds,
    RealThreshold,
    Reconstruction,
    RSSolution,
    Thresholds,
    bounds,
    dynamic_threshold,
    hard_fields,
    reconstruct,
    thresholds,
)
from cavity.tree._population import least_size
from cavity.tree.rs import check_tree
from experiments._json import Json
from hypergraph import Bias

THRESHOLD_NAMES = ("l_d", "l_c", "l_r", "l_KS", "l_s0", "l_sat", "l_ferro")


def rs_record(rs: RSSolution) -> Json:
    hard = hard_fields(rs, 0)
    names = ("y", "y_hat", "phi", "s", "energy", "p_mean", "ks_factor", "ferro_factor", "p_law")
    record = {name: getattr(rs, name) for name in names}
    return record | {
        "theta_re": rs.theta.real,
        "theta_abs": abs(rs.theta),
        "h0": hard.h0,
        "H": hard.H,
    }


def verdict_record(found: Reconstruction) -> Json:
    names = ("phase", "evidence", "population", "iterations", "cpu_seconds")
    plateau = found.plateau
    return {name: getattr(found, name) for name in names} | {
        "plateau": plateau and plateau.value,
        "plateau_error": plateau and plateau.error,
        "ks_factor": found.rs.ks_factor,
    }


def curve_record(found: Reconstruction) -> Json:
    curves = {"overlap": found.overlap, "overlap_error": found.overlap_error}
    return verdict_record(found) | curves | {"hard_fields": found.hard_fields}


def real_record(real: RealThreshold | None) -> Json:
    return {
        "l_d_real": real and real.l.value,
        "l_d_real_error": real and real.l.error,
        "continuous": real and real.continuous,
    }


def bounds_record(known: Bounds) -> Json:
    record = {name: getattr(known, name, None) for name in THRESHOLD_NAMES}
    absent = f"none up to l = {known.l_max}"
    status = {name: absent for name, value in record.items() if value is None}
    status |= {"l_d": "skipped", "l_c": "skipped"}
    return record | {"status": status, "l_max": known.l_max, "windows": known.windows}


def thresholds_record(found: Thresholds) -> Json:
    record: Json = bounds_record(found.bounds) | {"l_d": found.l_d, "l_c": found.l_c}
    status = {name: why for name, why in record["status"].items() if why != "skipped"}
    return record | real_record(found.real_l_d) | {
        "status": found.status | status,
        "l_c_real": found.real_l_c and found.real_l_c.value,
        "l_c_real_error": found.real_l_c and found.real_l_c.error,
        "verdicts": [{"l": l} | verdict_record(verdict) for l, verdict in found.verdicts.items()],
        "complexities": [
            {"l": l, "value": sigma.value, "error": sigma.error}
            for l, sigma in found.complexities.items()
        ],
    }  # fmt: skip


def reconstruct_task(
    k: int, l: int, bias: str, beta: float | str = math.inf, curves: bool = False, **options: Any
) -> Json:
    if not curves:  # the verdict alone is wanted, and a bound gives it without any iteration
        size = least_size(*check_tree(k, l))
        settled = reconstruct(k, l, bias, float(beta), iterations=0, population=size, seed=0)
        if settled.phase == "RSB":
            return verdict_record(settled) | {"population": 0}
    found = reconstruct(k, l, bias, float(beta), **options)
    return curve_record(found) if curves else verdict_record(found)


def threshold_task(k: int, bias: str, beta: float | str = math.inf, **options: Any) -> Json:
    psi = Bias.parse(bias)
    real = dynamic_threshold(k, psi, float(beta), **options)
    return bounds_record(bounds(k, psi, float(beta))) | real_record(
        real if real.l.value < math.inf else None
    )


def thresholds_task(k: int, bias: str, beta: float | str = math.inf, **options: Any) -> Json:
    return thresholds_record(thresholds(k, bias, float(beta), **options))


def large_k_task(
    b: float, eps_tilde: float, step: float, gamma: float | None = None, iterations: int = 60
) -> Json:
    """gamma_d, or with a `gamma` the sequences there."""
    from cavity import large_k

    if gamma is not None:
        sequence = large_k.reduced_sequence(b, eps_tilde, gamma, iterations, step=step)
        return {"gamma": gamma} | vars(sequence)
    found = large_k.gamma_d(b, eps_tilde, step=step)
    return {
        "b": b,
        "eps_tilde": eps_tilde,
        "gamma_r": large_k.gamma_r(b),
        "gamma_d": found.value,
        "gamma_d_error": found.error,
        "validity": found.status,
        "method": found.method,
        "ferro_factor": found.ferro_factor,
    }
