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

    For one that another program found, they are those that confirm it.
    Only that of "best-path" is a `BiasPath`.
    """

    bias: Bias | DegreeBias | RoleBias | BiasPath
    command: str
    seed: int


def preset(name: str, k: int | None, *, roles: bool = False) -> Preset | None:
    """The preset of this `name` for hyperedges of size `k`, if there is one.

    Its bias may have role weights only with `roles`; otherwise it is the best without them.
    """
    name = name if roles else presets.stand_in(name, k)
    found = presets.entry(name, k)
    return Preset(parse_bias_or_path(name, k), found["command"], found["seed"]) if found else None
