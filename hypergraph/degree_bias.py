"""A psi that depends on the vertex's degree as well as on p."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from hypergraph import presets
from hypergraph.bias import Bias, blend, is_spelled, minority_table, saturate
from hypergraph.instance import MAX_COUNT
from hypergraph.measure import Measure
from hypergraph.spellings import fixed_spelling
from hypergraph.support.checks import InputError, check_count, check_real
from hypergraph.support.types import Floats

_KNOT = re.compile(r"\s*degree\s*(\d{1,9})\s*:(.*\S)\s*", re.IGNORECASE | re.DOTALL)
_EXAMPLE = "'degree 30: eps=0.1; degree 70: eps=0.02'"


def _fixed(bias: object) -> Bias:
    if isinstance(bias, str) and bias.strip() in presets.NAMES:
        raise InputError(f"each degree takes a spelling, not a preset's name: see {_EXAMPLE}")
    own = Bias._from_spelling(bias.strip()) if isinstance(bias, str) else bias
    if not isinstance(own, Measure) or not is_spelled(own):
        raise InputError(
            f"each degree takes a Bias with a spelling, got {bias!r}; for any other weight of p "
            "and the degree, subclass Measure"
        )
    return own


@dataclass(frozen=True, repr=False, init=False)
class DegreeBias(Measure):
    """psi(p, d) for a vertex of degree d. `knots` maps some degrees to a `Bias` or its spelling.

    Between two of them, ln psi is linear in the degree. Beyond the first and the last it stays
    as it is there. `str(bias)` is the spelling that `parse` reads.
    """

    knots: tuple[tuple[int, Bias], ...]

    def __init__(self, knots: Mapping[int, Bias | str]) -> None:
        own = {check_count("a degree", d, 0, MAX_COUNT): _fixed(b) for d, b in knots.items()}
        if not own:
            raise InputError(f"a bias by degree needs a bias for some degree, as in {_EXAMPLE}")
        if len({minority_table(bias).tobytes() for bias in own.values()}) > 1:
            raise InputError("split= weighs hyperedges, so it must be the same for every degree")
        object.__setattr__(self, "knots", tuple(sorted(own.items())))

    @classmethod
    def parse(cls, text: str, k: int | None = None) -> DegreeBias:
        """From the `text` that `--bias` takes: "degree 30: A; degree 70: B", a file or a preset.

        A preset needs the size `k` of the hyperedges.
        """
        knots: dict[int, Bias | str] = {}
        for part in fixed_spelling(text, k).strip().removesuffix(";").split(";"):
            if not (found := _KNOT.fullmatch(part)):
                raise InputError(f"{part.strip()!r} is no part of a bias by degree: see {_EXAMPLE}")
            if int(found[1]) in knots:
                raise InputError(f"the bias {text!r} gives the degree {found[1]} twice")
            knots[int(found[1])] = found[2]
        return cls(knots)

    def at(self, degree: float) -> Bias:
        """The psi(p) of a vertex of this `degree`."""
        degrees, biases = zip(*self.knots, strict=True)
        place = np.interp(check_real("the degree", degree, 0), degrees, range(len(degrees)))
        if place % 1 == 0:
            return biases[int(place)]
        return blend(biases[int(place)], biases[int(place) + 1], float(place % 1))

    def log_splits(self, size: int) -> Floats:
        return self.knots[0][1].log_splits(size)

    def mark(self, role: int, size: int) -> Hashable:
        return self.knots[0][1].mark(role, size)

    def log_weight(self, marks: Counter) -> float:
        (log_head,), (log_ratio,) = psi_by_degree(self, [marks.total()])
        return float(log_head[min(marks[1], log_head.size - 1)] + marks[1] * log_ratio)

    @property
    def key(self) -> str:
        return str(self) if has_spelling(self) else super().key

    def __str__(self) -> str:
        return "; ".join(f"degree {degree}: {bias}" for degree, bias in self.knots)

    def __repr__(self) -> str:
        return f"<DegreeBias {self}>"


def has_spelling(measure: Measure) -> TypeGuard[Bias | DegreeBias]:
    """Whether its text says all."""
    return is_spelled(measure) or type(measure) is DegreeBias


def blend_by_degree(first: Bias | DegreeBias, second: Bias | DegreeBias, share: float) -> Measure:
    """A `share` of the way from `first` to `second`, in logarithms, at every degree."""
    if isinstance(first, Bias) and isinstance(second, Bias):
        return blend(first, second, share)
    degrees = {d for end in (first, second) if isinstance(end, DegreeBias) for d, _ in end.knots}
    return DegreeBias({d: blend(at_degree(first, d), at_degree(second, d), share) for d in degrees})


def at_degree(bias: Bias | DegreeBias, degree: float) -> Bias:
    return bias.at(degree) if isinstance(bias, DegreeBias) else bias


class PsiByDegree(NamedTuple):
    """ln psi(p) = log_heads[row, min(p, P)] + p * log_ratios[row], with a row for each degree."""

    log_heads: Floats
    log_ratios: Floats


def psi_by_degree(bias: Bias | DegreeBias, degrees: ArrayLike) -> PsiByDegree:
    """The rows of these `degrees`. A Bias gives equal rows."""
    wanted = np.asarray(degrees)
    knots = bias.knots if isinstance(bias, DegreeBias) else ((0, bias),)
    heads, ratios = zip(*(saturate(b, int(wanted.max(initial=1))) for _, b in knots), strict=True)
    size = max(head.size for head in heads)
    padded = np.array([np.pad(head, (0, size - head.size), "edge") for head in heads])
    known = [degree for degree, _ in knots]
    columns = [np.interp(wanted, known, column) for column in padded.T]
    return PsiByDegree(np.stack(columns, axis=-1), np.interp(wanted, known, ratios))
