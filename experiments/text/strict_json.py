"""Strict JSON: no NaN, and infinities as the strings "inf" and "-inf"."""

import dataclasses
import json
import math
from pathlib import PurePath
from typing import Any

Json = dict[str, Any]
_ALREADY_PLAIN = frozenset({str, int, bool, type(None)})


def plain(value: Any) -> Any:
    """`value` in the types that JSON has."""
    if type(value) in _ALREADY_PLAIN:
        return value
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(key := getattr(value, "key", None), str):  # a measure or a solver
        return key
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    return value


def dumps(value: Any, **options: Any) -> str:
    return json.dumps(plain(value), allow_nan=False, **options)
