"""A preset as an object."""

from dataclasses import dataclass

from hypergraph import presets
from hypergraph.bias import Bias
from hypergraph.bias_path import BiasPath, parse_bias_or_path
from hypergraph.degree_bias import DegreeBias
from hypergraph.role_bias import RoleBias


@dataclass(frozen=True)
class Preset:
    """A `bias` that the optimiser found, with the `command` and `seed` that found it.

    Only that of "best-path" is a `BiasPath`.
    """

    bias: Bias | DegreeBias | RoleBias | BiasPath
    command: str
    seed: int


def preset(name: str, k: int | None) -> Preset | None:
    """The preset of this `name` for hyperedges of size `k`, if there is one."""
    found = presets.entry(name, k)
    return Preset(parse_bias_or_path(name, k), found["command"], found["seed"]) if found else None
