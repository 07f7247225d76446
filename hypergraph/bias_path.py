"""A bias that moves along a schedule."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hypergraph import presets
from hypergraph.bias import BiasLike
from hypergraph.degree_bias import blend_by_degree, has_spelling
from hypergraph.instance import Hypergraph
from hypergraph.measure import Measure, Moving
from hypergraph.parsing import FixedBias, as_measure, parse_fixed
from hypergraph.role_bias import RoleBias, blend_roles
from hypergraph.spellings import knots_in, look_up, names_a_file
from hypergraph.stand_ins import settled
from hypergraph.support.checks import InputError, check_real
from hypergraph.support.types import Floats


@dataclass(frozen=True, repr=False)
class BiasPath(Moving):
    """Goes through its `knots`, two or more evenly spaced measures, as a schedule runs.

    Between two of them, the logarithm of every weight is linear in the sweep; a knot without role
    weights has them all 1. `temperatures` are the first and the last of the linear cooling that it
    was tuned with, in violated hyperedges; `make_plan` takes them as its defaults. `str(path)` is
    the spelling of the knots.
    """

    knots: tuple[Measure, ...]
    temperatures: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.knots, tuple | list) or len(self.knots) < 2:
            raise InputError(f"a path needs a list of two or more biases, got {self.knots!r}")
        object.__setattr__(self, "knots", tuple(as_measure(knot, None) for knot in self.knots))
        if len(sizes := {knot.k for knot in self.knots if isinstance(knot, RoleBias)}) > 1:
            raise InputError(
                f"the role weights along a path must be for one size k, got {sorted(sizes)}: "
                "each row needs k - 2 weights"
            )
        if (ends := self.temperatures) is not None:
            if not isinstance(ends, tuple | list) or len(ends) != 2:
                raise InputError(f"a path has a first and a last temperature, got {ends!r}")
            checked = tuple(check_real("a temperature", end, 0) for end in ends)
            object.__setattr__(self, "temperatures", checked)

    @classmethod
    def parse(cls, text: str, k: int | None = None) -> BiasPath:
        """From the `text` that `--bias` takes: "A to B to ...", a file of `optimise`, or a preset.

        A preset needs the size `k` of the hyperedges.
        """
        if not isinstance(text, str):
            raise InputError(f"a path is parsed from text, got {text!r}")
        if not isinstance(path := parse_bias_or_path(text, k), BiasPath):
            raise InputError(f"the bias {text!r} does not move; spell a path as 'A to B'")
        return path

    def at(self, position: float) -> Measure:
        """The fixed measure at `position`, from 0 at the first knot to 1 at the last."""
        place = check_real("the position on a path", position, 0, 1) * (len(self.knots) - 1)
        first, second = self.knots[math.floor(place)], self.knots[math.ceil(place)]
        if first == second:
            return first
        if has_spelling(first) and has_spelling(second):
            return blend_by_degree(first, second, place % 1)
        return blend_roles(first, second, place % 1) or _Blend(first, second, place % 1)

    @property
    def key(self) -> str:
        """Names the knots in tasks and checkpoints."""
        return " to ".join(knot.key for knot in self.knots)

    def __str__(self) -> str:
        return " to ".join(map(str, self.knots))

    def __repr__(self) -> str:
        return f"<BiasPath {self}>"


@dataclass(frozen=True)
class _Blend(Measure):
    """A `share` of the way between any two measures. A vertex sees the marks of both."""

    first: Measure
    second: Measure
    share: float

    def mark(self, role: int, size: int) -> Hashable:
        return self.first.mark(role, size), self.second.mark(role, size)

    def log_weight(self, marks: Counter) -> float:
        before = self.first.log_weight(Counter(mark for mark, _ in marks.elements()))
        after = self.second.log_weight(Counter(mark for _, mark in marks.elements()))
        return before + self.share * (after - before)

    def log_splits(self, size: int) -> Floats:
        before, after = (np.asarray(end.log_splits(size)) for end in (self.first, self.second))
        return before + self.share * (after - before)


def knots_of(bias: Measure | BiasPath) -> tuple[Measure, ...]:
    """A fixed measure is a single knot."""
    return bias.knots if isinstance(bias, BiasPath) else (bias,)


def names_a_preset(bias: object) -> bool:
    """Whether this is text that cannot be parsed until k is known."""
    return isinstance(bias, str) and any(knot in presets.NAMES for knot in knots_in(bias))


def parse_bias_or_path(
    text: str, k: int | None, folder: Path | None = None
) -> FixedBias | BiasPath:
    """Any text that `--bias` takes. The files that it names are relative to `folder`."""

    def located(name: str) -> str:
        return str(folder / name) if folder and names_a_file(name) else name

    if len(knots := knots_in(text, folder or "")) > 1:
        return BiasPath(tuple(parse_fixed(located(knot), k) for knot in knots))
    spelling, temperatures = look_up(located(text), k)
    if len(knots_in(spelling)) == 1:
        return parse_fixed(text if text in presets.NAMES else spelling, k)
    return replace(BiasPath.parse(spelling, k), temperatures=temperatures)


def as_measure_or_path(
    bias: BiasLike | BiasPath, where: Hypergraph | int | None, device: str = "cpu"
) -> Measure | BiasPath:
    """`as_measure`, for what can follow a path."""
    if isinstance(bias, str):
        bias = parse_bias_or_path(bias, where.only_size if isinstance(where, Hypergraph) else where)
    if not isinstance(bias, BiasPath):
        return as_measure(bias, where, device)
    return replace(bias, knots=tuple(as_measure(knot, where, device) for knot in bias.knots))


def settled_knots(bias: Measure | BiasPath, regular: bool, device: str) -> Measure | BiasPath:
    """`settled`, for what can follow a path."""
    if not isinstance(bias, BiasPath):
        return settled(bias, regular, device)
    return replace(bias, knots=tuple(settled(knot, regular, device) for knot in bias.knots))
