"""Role weights: a vertex also pays for how many members of each hyperedge have its colour."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from hypergraph import presets
from hypergraph.bias import Bias, blend, is_spelled
from hypergraph.measure import Measure
from hypergraph.spellings import fixed_spelling, read_settings, role_number
from hypergraph.support.checks import InputError, check_count, check_positive, check_real
from hypergraph.support.types import Floats

_ROLE_SETTING = re.compile(r"\s*role\d+\s*=[^=]*?(,(?=[^,=]*=)|$)", re.IGNORECASE)
_MOST_ROWS = 13


def _checked_row(p: int, weights: Iterable[float]) -> tuple[float, ...]:
    name = f"a weight of role{p}"
    return tuple(check_real(name, check_positive(name, g), 1e-3, 1e3) for g in weights)


@dataclass(frozen=True, repr=False, init=False)
class RoleBias(Measure):
    """A vertex weighs `psi`(p), times g_p(a) for each hyperedge in which its role is a.

    Its role is the number of members that have its colour. `roles[p]` lists g_p(2) .. g_p(k - 1),
    and the last row holds for all larger p. Forcing and violated hyperedges have no such weight.
    `psi` is a Bias or its spelling. `str(bias)` is the spelling that `parse` reads.
    """

    psi: Bias
    roles: tuple[tuple[float, ...], ...]
    _stand_in: Bias | None = field(default=None, compare=False, init=False)  # of a preset

    def __init__(self, psi: Bias | str, roles: Iterable[Iterable[float]]) -> None:
        own = Bias._from_spelling(psi) if isinstance(psi, str) else psi
        if not isinstance(own, Measure) or not is_spelled(own):
            raise InputError(f"role weights need a psi with a spelling, got {psi!r}")
        rows = tuple(_checked_row(p, row) for p, row in enumerate(roles))
        check_count("the number of rows of role weights", len(rows), 1, _MOST_ROWS)
        if len(counts := {*map(len, rows)}) > 1 or 0 in counts:
            raise InputError(
                f"each row of role weights needs k - 2 of them, got {[*map(len, rows)]}"
            )
        object.__setattr__(self, "psi", own)
        object.__setattr__(self, "roles", rows)

    @classmethod
    def parse(cls, text: str, k: int | None = None) -> RoleBias:
        """From the `text` that `--bias` takes: a spelling with role0=..., a file or a preset.

        A preset needs the size `k` of the hyperedges.
        """
        settings = read_settings(spelling := fixed_spelling(text, k))
        rows = {p: row for key, row in settings.items() if (p := role_number(key)) is not None}
        if not rows and text in presets.NAMES:
            raise InputError(f"the preset {text} has no role weights at k = {k}: use Bias.parse")
        if (missing := min({*range(len(rows) + 1)} - rows.keys())) < max(len(rows), 1):
            raise InputError(f"the bias {text!r} lacks role{missing}: give each from role0 on")
        psi = _ROLE_SETTING.sub("", spelling).strip(", ") or "uniform"
        return cls(psi, [rows[p] for p in range(len(rows))])

    @property
    def k(self) -> int:
        """The one size of hyperedges that it is for."""
        return len(self.roles[0]) + 2

    def check_size(self, size: int) -> None:
        """Refuse a hyperedge of another `size`."""
        if size != self.k:
            raise InputError(
                f"rows of {self.k - 2} role weights are for hyperedges of size {self.k}, and there "
                f"is one of size {size}: all must have one size k, and each row k - 2 weights"
            )

    def log_roles(self, max_p: int) -> Floats:
        """[p, role]: ln g for p = 0 .. `max_p`, and for the roles 0 .. k."""
        logs = np.pad(np.log(self.roles), ((0, 0), (2, 1)))
        return logs[np.arange(check_count("max_p", max_p) + 1).clip(max=len(logs) - 1)]

    def mark(self, role: int, size: int) -> Hashable:
        self.check_size(size)
        return super().mark(role, size)

    def log_splits(self, size: int) -> Floats:
        return self.psi.log_splits(size)

    def log_weight(self, marks: Counter) -> float:
        row = self.log_roles(min(marks[1], len(self.roles)))[-1]
        return self.psi.log_weight(marks) + float(sum(row[a] * n for a, n in marks.items()))

    @property
    def key(self) -> str:
        return str(self) if type(self) is RoleBias else super().key

    def __str__(self) -> str:
        rows = (",".join(repr(g).removesuffix(".0") for g in row) for row in self.roles)
        psi = [str(self.psi)] * (str(self.psi) != "uniform")
        return ",".join([*psi, *(f"role{p}={row}" for p, row in enumerate(rows))])

    def __repr__(self) -> str:
        return f"<RoleBias {self}>"


def without_roles(measure: Measure) -> Measure:
    return measure.psi if type(measure) is RoleBias else measure


def log_roles_of(knots: Sequence[Measure]) -> Floats:
    """[knot, row, role]: ln g, where some knots have role weights. The others have weights 1."""
    longest = max((knot for knot in knots if type(knot) is RoleBias), key=lambda b: len(b.roles))
    last = len(longest.roles) - 1
    zeros = np.zeros_like(longest.log_roles(last))
    return np.array([knot.log_roles(last) if type(knot) is RoleBias else zeros for knot in knots])


def blend_roles(first: Measure, second: Measure, share: float) -> RoleBias | None:
    """A `share` of the way from `first` to `second`, in logarithms, if that is a RoleBias."""
    one, other = without_roles(first), without_roles(second)
    if RoleBias not in (type(first), type(second)) or not (is_spelled(one) and is_spelled(other)):
        return None
    before, after = log_roles_of([first, second])[:, :, 2:-1]
    return RoleBias(blend(one, other, share), np.exp(before + share * (after - before)).tolist())
