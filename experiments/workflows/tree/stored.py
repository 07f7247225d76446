"""Values of l_d and T_d that this code computed earlier: shipped ones, and the user's cache."""

import hashlib
import json
import os
import warnings
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import platformdirs

from experiments.storage.revisions import FIRST_REVISION, correction_missed, revision_of
from experiments.storage.sealed import read_sealed, write_sealed
from experiments.text.strict_json import Json
from hypergraph import Bias, Estimate, InputError, Measure, __version__
from hypergraph.support.damage import set_aside

_FORMAT, _VERSION = "hyperbias-thresholds", 1


def _key(k: int, l: int | None, bias: Bias) -> str:
    """The same for every spelling of a bias, and for its multiples."""
    log_psi = bias.log_psi(4096)
    shape = np.append(log_psi - log_psi[0], bias.log_splits(k)).round(7) + 0.0
    return hashlib.sha256(f"{k} {l} ".encode() + shape.tobytes()).hexdigest()[:24]


def _cache_file(key: str) -> Path:
    root = os.environ.get("HYPERBIAS_CACHE_DIR") or platformdirs.user_cache_dir("hyperbias")
    return Path(root, "thresholds", f"{key}.json")


@cache
def shipped() -> list[Json]:
    return json.loads(files(__package__).joinpath("stored.json").read_text())["entries"]


def _name(l: int | None) -> str:
    return "l_d" if l is None else "T_d"


def _entry(document: Json | None, name: str) -> Json | None:
    match document:
        case {"entries": [{"l_d": int()} as entry]} if name == "l_d":
            return entry
        case {"entries": [{"T_d": int() | float(), "error": int() | float()} as entry]}:
            return entry
    return None


def _cached(path: Path, name: str) -> Json | None:
    try:
        entry = _entry(read_sealed(path, _FORMAT, _VERSION), name)
    except (OSError, InputError):  # there is none, or it is a newer release's
        return None
    if entry is None:
        set_aside(path, f"its {name} must be computed again")
    elif fault := correction_missed(name, {}, entry, entry.get("revision", FIRST_REVISION)):
        warnings.warn(f"{path} is not used: it is older than a correction ({fault})", stacklevel=2)
        return None
    return entry


def _find(k: int, l: int | None, bias: Measure) -> Json | None:
    if not isinstance(bias, Bias):  # only psi and the splits are in a key
        return None
    key = _key(k, l, bias)
    for entry in shipped():
        if (entry["k"], entry.get("l")) == (k, l) and _key(k, l, Bias.parse(entry["bias"])) == key:
            return entry
    return _cached(_cache_file(key), _name(l))


def _remember(k: int, l: int | None, bias: Measure, values: Json) -> None:
    if not isinstance(bias, Bias):
        return
    origin = {"version": __version__, "revision": revision_of(_name(l))}
    entry, path = {"k": k, "l": l, "bias": bias} | origin | values, _cache_file(_key(k, l, bias))
    with suppress(OSError, InputError):  # a cache may be lost without harm
        if path.exists():
            read_sealed(path, _FORMAT, _VERSION)  # refuses a newer release's file
        path.parent.mkdir(parents=True, exist_ok=True)
        write_sealed(path, _FORMAT, _VERSION, {"entries": [entry]})


def l_d(k: int, bias: Measure) -> int | None:
    """At T = 0."""
    return entry["l_d"] if (entry := _find(k, None, bias)) else None


def t_d(k: int, l: int, bias: Measure) -> Estimate | None:
    return Estimate(entry["T_d"], entry["error"]) if (entry := _find(k, l, bias)) else None


def remember_l_d(k: int, bias: Measure, value: int, seed: int, device: str = "cpu") -> None:
    _remember(k, None, bias, {"l_d": value, "seed": seed, "device": device})


def remember_t_d(
    k: int, l: int, bias: Measure, value: Estimate, seed: int, device: str = "cpu"
) -> None:
    if value.reliable:
        found = {"T_d": value.value, "error": value.error}
        _remember(k, l, bias, found | {"seed": seed, "device": device})
