"""Values of l_d, alpha_d and T_d that this code computed earlier: shipped, or in a cache."""

import hashlib
import json
import os
import warnings
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np
import platformdirs

from experiments.storage.revisions import FIRST_REVISION, correction_missed, revision_of
from experiments.storage.sealed import read_sealed, write_sealed
from experiments.text.strict_json import Json, dumps
from hypergraph import Bias, Ensemble, Estimate, InputError, Measure, __version__
from hypergraph.parsing import FixedBias, parse_fixed
from hypergraph.support.damage import set_aside

_FORMAT, _VERSION = "hyperbias-thresholds", 1


class _Place(NamedTuple):
    """What is stored, and for which tree."""

    name: str
    k: int
    l: int | None = None
    ensemble: Json | None = None  # the parameters of an irregular one

    def key(self, bias: FixedBias) -> str:
        """The same for every spelling of a Bias, and for its multiples."""
        if isinstance(bias, Bias):
            log_psi = bias.log_psi(4096)
            shape = np.append(log_psi - log_psi[0], bias.log_splits(self.k)).round(7) + 0.0
            content = shape.tobytes()
        else:
            content = bias.key.encode()
        where = f"{self.name} {dumps(self.ensemble, sort_keys=True)}" if self.ensemble else self.l
        return hashlib.sha256(f"{self.k} {where} ".encode() + content).hexdigest()[:24]


def _irregular(name: str, ensemble: Ensemble) -> _Place:
    """alpha_d is that of the ensemble's kind."""
    dropped = {"k", "alpha"} if name == "alpha_d" else {"k"}
    own = {key: value for key, value in ensemble.parameters.items() if key not in dropped}
    return _Place(name, ensemble.k, None, {"kind": type(ensemble).__name__} | own)


def _cache_file(key: str) -> Path:
    root = os.environ.get("HYPERBIAS_CACHE_DIR") or platformdirs.user_cache_dir("hyperbias")
    return Path(root, "thresholds", f"{key}.json")


@cache
def shipped() -> list[Json]:
    return json.loads(files(__package__).joinpath("stored.json").read_text())["entries"]


def _entry(document: Json | None, name: str) -> Json | None:
    match document:
        case {"entries": [{"l_d": int()} as entry]} if name == "l_d":
            return entry
        case {"entries": [{"error": int() | float()} as entry]} if name != "l_d":
            return entry if isinstance(entry.get(name), int | float) else None
    return None


def _cached(path: Path, name: str) -> Json | None:
    try:
        entry = _entry(read_sealed(path, _FORMAT, _VERSION), name)
    except OSError, InputError:  # there is none, or it is a newer release's
        return None
    if entry is None:
        set_aside(path, f"its {name} must be computed again")
    elif fault := correction_missed(name, {}, entry, entry.get("revision", FIRST_REVISION)):
        warnings.warn(f"{path} is not used: it is older than a correction ({fault})", stacklevel=2)
        return None
    return entry


def _find(place: _Place, bias: Measure) -> Json | None:
    if not isinstance(bias, FixedBias):  # no key tells what code does
        return None
    key, (name, k, l, ensemble) = place.key(bias), place
    for entry in shipped():
        is_there = name in entry and (entry["k"], entry.get("l")) == (k, l)
        is_there &= entry.get("ensemble") == ensemble
        if is_there and place.key(parse_fixed(entry["bias"], k)) == key:
            return entry
    return _cached(_cache_file(key), name)


def _remember(place: _Place, bias: Measure, values: Json) -> None:
    if not isinstance(bias, FixedBias):
        return
    tree: Json = {"ensemble": place.ensemble} if place.ensemble else {"l": place.l}
    origin = {"version": __version__, "revision": revision_of(place.name)}
    entry = {"k": place.k} | tree | {"bias": bias} | origin | values
    path = _cache_file(place.key(bias))
    with suppress(OSError, InputError):  # a cache may be lost without harm
        if path.exists():
            read_sealed(path, _FORMAT, _VERSION)  # refuses a newer release's file
        path.parent.mkdir(parents=True, exist_ok=True)
        write_sealed(path, _FORMAT, _VERSION, {"entries": [entry]})


def _estimate(place: _Place, bias: Measure) -> Estimate | None:
    return Estimate(entry[place.name], entry["error"]) if (entry := _find(place, bias)) else None


def _remember_estimate(
    place: _Place, bias: Measure, value: Estimate, seed: int, device: str
) -> None:
    if value.reliable:
        found = {place.name: value.value, "error": value.error}
        _remember(place, bias, found | {"seed": seed, "device": device})


def l_d(k: int, bias: Measure) -> int | None:
    """At T = 0."""
    return entry["l_d"] if (entry := _find(_Place("l_d", k), bias)) else None


def t_d(k: int, l: int, bias: Measure) -> Estimate | None:
    return _estimate(_Place("T_d", k, l), bias)


def alpha_d(ensemble: Ensemble, bias: Measure) -> Estimate | None:
    """At T = 0."""
    return _estimate(_irregular("alpha_d", ensemble), bias)


def irregular_t_d(ensemble: Ensemble, bias: Measure) -> Estimate | None:
    return _estimate(_irregular("T_d", ensemble), bias)


def remember_l_d(k: int, bias: Measure, value: int, seed: int, device: str = "cpu") -> None:
    _remember(_Place("l_d", k), bias, {"l_d": value, "seed": seed, "device": device})


def remember_t_d(
    k: int, l: int, bias: Measure, value: Estimate, seed: int, device: str = "cpu"
) -> None:
    _remember_estimate(_Place("T_d", k, l), bias, value, seed, device)


def remember_alpha_d(
    ensemble: Ensemble, bias: Measure, value: Estimate, seed: int, device: str = "cpu"
) -> None:
    _remember_estimate(_irregular("alpha_d", ensemble), bias, value, seed, device)


def remember_irregular_t_d(
    ensemble: Ensemble, bias: Measure, value: Estimate, seed: int, device: str = "cpu"
) -> None:
    _remember_estimate(_irregular("T_d", ensemble), bias, value, seed, device)
