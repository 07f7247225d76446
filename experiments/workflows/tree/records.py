"""Results on the tree as JSON, which tasks store and reports print."""

from cavity import Bounds, RealThreshold, Reconstruction, RSSolution, Thresholds, hard_fields
from cavity.irregular import IrregularReconstruction, IrregularRS
from experiments.text.strict_json import Json

_THRESHOLD_NAMES = ("l_d", "l_c", "l_r", "l_KS", "l_s0", "l_sat", "l_ferro")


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


def verdict_record(found: Reconstruction | IrregularReconstruction) -> Json:
    names = ("phase", "evidence", "population", "iterations", "cpu_seconds")
    plateau = found.plateau
    return {name: getattr(found, name) for name in names} | {
        "plateau": plateau and plateau.value,
        "plateau_error": plateau and plateau.error,
        "ks_factor": float(found.rs.ks_factor),
    }


def bound_record(rs: RSSolution | IrregularRS, evidence: str) -> Json:
    """As `verdict_record`, where a closed form proves RSB and no population is run."""
    verdict = {"phase": "RSB", "evidence": evidence, "population": 0, "iterations": 0}
    unmeasured = {"cpu_seconds": 0.0, "plateau": None, "plateau_error": None}
    return verdict | unmeasured | {"ks_factor": float(rs.ks_factor)}


def curve_record(found: Reconstruction | IrregularReconstruction) -> Json:
    curves = {"overlap": found.overlap, "overlap_error": found.overlap_error}
    return verdict_record(found) | curves | {"hard_fields": found.hard_fields}


def real_record(real: RealThreshold | None) -> Json:
    return {
        "l_d_real": real and real.l.value,
        "l_d_real_error": real and real.l.error,
        "continuous": real and real.continuous,
    }


def bounds_record(known: Bounds) -> Json:
    record = {name: getattr(known, name, None) for name in _THRESHOLD_NAMES}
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
