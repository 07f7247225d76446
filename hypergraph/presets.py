"""The biases that the optimiser found, shipped as data with the command behind each."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

from hypergraph.files.psi import Spelled
from hypergraph.support.checks import InputError

NAMES = (
    "best-psi-er", "best-eps-er",
    "best-path", "best-anneal", "best-reinforcement",
    "best-threshold", "best-split", "best-psi", "best-eps",
)  # fmt: skip


@cache
def _table() -> dict[str, dict[str, dict[str, Any]]]:
    return json.loads(files("hypergraph").joinpath("presets.json").read_text())["presets"]


def entry(name: str, k: int | None) -> dict[str, Any] | None:
    return _table().get(name, {}).get(str(k))


def stand_in(text: str, k: int | None) -> str:
    """The preset that stands in for one with role weights. Any other text stays as it is."""
    found = entry(text, k) if text in NAMES else None
    return found.get("without_roles", text) if found else text


def name_of(spelling: object) -> str | None:
    """The preset that is spelled so, for any k. Of two equal ones, that of the narrower family."""
    for name in reversed(NAMES):
        if any(found["bias"] == spelling for found in _table()[name].values()):
            return name
    return None


def spelled(name: str, k: int | None) -> Spelled:
    if found := entry(name, k):
        return Spelled(found["bias"], found.get("temperatures"))
    size = f"k = {k}" if k else "mixed sizes, or an unknown one"
    raise InputError(
        f"there is no preset {name} for {size}; k may be {', '.join(_table()[name])}. Spell a bias "
        "out instead; in Python, the method parse takes the k whose preset you want"
    )
