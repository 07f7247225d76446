"""The corrections that releases have made to results, so that no stored file outlives one.

A task's key never changes. Its file records the revision of its kind, which each correction raises.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from experiments.text.strict_json import Json
from hypergraph import InputError, RoleBias
from hypergraph.parsing import as_measure

FIRST_REVISION = 1


class _Correction(NamedTuple):
    fault: str
    spares: Callable[[Json, Json], bool]  # whether these parameters and result were right before


def _found_every_bound(parameters: Json, result: Json) -> bool:
    hard = ["l_r"] * (float(parameters.get("beta", "inf")) == math.inf)
    return all(result.get(name) is not None for name in ("l_KS", "l_s0", *hard))


def _condenses_by_l_ks(parameters: Json, result: Json) -> bool:
    return _found_every_bound(parameters, result) and (result.get("l_c") or 0) <= result["l_KS"]


def _was_steered(parameters: Json, result: Json) -> bool:
    return bool(result["error"]) or result["value"] != parameters["floor"]


def _has_no_curves(parameters: Json, result: Json) -> bool:
    return not parameters.get("curves")


def _has_no_fall(parameters: Json, result: Json) -> bool:
    return "overlap_error" not in result or result["overlap"][-1] >= 0.05


def _is_above_zero(parameters: Json, result: Json) -> bool:
    return result["T_d"] > 0


def _has_roles(parameters: Json) -> bool:
    """A task made by hand may name a preset or a file. Without its file, it could not run again."""
    try:
        return isinstance(as_measure(parameters.get("bias"), parameters.get("k")), RoleBias)
    except InputError:
        return False


def _had_enough_tiles(parameters: Json, result: Json) -> bool:
    """Default populations always had, and only the CPU's role engine is meant."""
    l = parameters.get("l") or result.get("l_d") or 0
    is_small = (parameters.get("population") or math.inf) < 64 * max(128, l + 1)
    return not (is_small and parameters.get("device", "cpu") == "cpu" and _has_roles(parameters))


def _counted_its_seconds(parameters: Json, result: Json) -> bool:
    return not (parameters.get("repeats") and parameters.get("solver") in ("sat", "best"))


_FEW_TILES = _Correction("a small population's noise was underrated", _had_enough_tiles)
_TIMING = _Correction("overlap_error left out when the fall comes", _has_no_fall)

# By kind of task, or by value in the cache of thresholds. Oldest first.
# Only ever append: the length of a list gives the revision.
_CORRECTIONS = {
    "thresholds": [
        _Correction("l_c could exceed l_KS, and far thresholds were missed", _condenses_by_l_ks),
        _FEW_TILES,
    ],
    "threshold": [_Correction("far thresholds were missed", _found_every_bound)],
    "threshold_score": [_Correction("a failed steering was scored with no error", _was_steered)],
    "reconstruct": [
        _Correction("overlap_error was too small", _has_no_curves),
        _FEW_TILES,
        _TIMING,
    ],
    "irregular_reconstruct": [_TIMING],
    "solve": [_Correction("a repeated schedule left out the seconds of sat", _counted_its_seconds)],
    "T_d": [_Correction("a failed steering could give T_d = 0", _is_above_zero)],
}


def revision_of(kind: str) -> int:
    return FIRST_REVISION + len(_CORRECTIONS.get(kind, []))


def correction_missed(kind: str, parameters: Json, result: Json, revision: int) -> str | None:
    """The fault that a result of this revision may have, or None if it still stands."""
    for last_faulty, correction in enumerate(_CORRECTIONS.get(kind, []), FIRST_REVISION):
        if revision <= last_faulty and not correction.spares(parameters, result):
            return correction.fault
    return None
