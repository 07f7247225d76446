"""Biases that the optimiser found, shipped as data with the command behind each."""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from hypergraph import Bias, InputError

__all__ = ["Preset", "preset", "resolve_bias"]

NAMES = ("best-anneal", "best-threshold", "best-psi", "best-eps")


@dataclass(frozen=True)
class Preset:
    bias: Bias
    command: str
    seed: int


@cache
def _table() -> dict[str, dict[str, dict]]:
    return json.loads(files(__name__).joinpath("presets.json").read_text())["presets"]


def preset(name: str, k: int | None) -> Preset | None:
    """The preset for hyperedges of size k, if there is one."""
    entry = _table().get(name, {}).get(str(k))
    return Preset(Bias.parse(entry["bias"]), entry["command"], entry["seed"]) if entry else None


def resolve_bias(text: str, k: int | None) -> Bias:
    """Any spelling that `--bias` takes. `k` is None if the hyperedges differ in size."""
    if text not in NAMES:
        return Bias.parse(text)
    if found := preset(text, k):
        return found.bias
    size = "hyperedges of mixed sizes" if k is None else f"k = {k}"
    raise InputError(f"there is no preset {text} for {size}; k may be {', '.join(_table()[text])}")
