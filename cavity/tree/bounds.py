"""The closed-form bounds on l_d, by a scan over l: a property can hold in windows."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from cavity.engines import open_symmetric
from cavity.engines.protocols import SCANNED, Tree
from cavity.tree.survey import satisfiability_threshold
from hypergraph import Bias, BiasLike, Measure, RoleBias
from hypergraph.parsing import as_measure
from hypergraph.results import Result, Row
from hypergraph.support.canvas import Axes, label
from hypergraph.support.checks import check_beta, check_count
from hypergraph.support.types import Array, Ints

MAX_SCANNED_K = 16
_DENSE = 20_000  # every l is tried up to here; beyond, steps of 0.1 % are bisected
_DENSE_IF_COSTLY = 200  # likewise, with steps of 1 %, where each l takes a root search
_MAX_RANGE = 10**7
_FAR_STEP = 0.01  # in ln l, while looking beyond the usual range for a bound that it lacks
_FAR_MEAN_P = 4096  # a point costs in proportion to the mean of p, which is near l / 2^(k-1)


@dataclass(frozen=True, repr=False)
class Bounds(Result):
    """Each threshold is the first l at which its property holds, or None if none up to `l_max`.

    `windows` lists, by the threshold's name, the closed ranges of l where it holds.
    """

    l_r: int | None  # hard fields survive
    l_KS: int | None  # the Kesten-Stigum factor exceeds 1
    l_s0: int | None  # the RS entropy is negative
    l_ferro: int | None  # the symmetric solution is ferromagnetically unstable
    l_sat: int
    l_max: int
    windows: dict[str, list[tuple[int, int]]]

    @property
    def upper(self) -> int | None:
        """The least of the three bounds on l_d."""
        return min((l for l in (self.l_r, self.l_KS, self.l_s0) if l is not None), default=None)

    def _table(self) -> list[Row]:
        return [{"threshold": name, "l": getattr(self, name)} for name in (*SCANNED, "l_sat")]

    def _draw(self, ax: Axes) -> None:
        draw_thresholds(ax, self._table())


def draw_thresholds(ax: Axes, rows: list[Row]) -> None:
    """A row for each threshold that has a value, along the axis of l."""
    found = sorted((l, row["threshold"]) for row in rows if (l := row["l"] or row.get("real")))
    ax.plot([l for l, _ in found], range(len(found)), "o")
    texts = (f"= {l}" if isinstance(l, int) else f"undecided, near {l:.1f}" for l, _ in found)
    names = (rf"$l_\mathrm{{{name[2:]}}}$" for _, name in found)
    ax.set_yticks(range(len(found)), list(map(" ".join, zip(names, texts, strict=True))))
    ax.grid(axis="y", color="0.9")
    label(ax, "$l$ (the degree is $l + 1$)", "", whole_x=True)


def _default_range(k: int, beta: float, l_sat: int) -> int:
    """Beyond the uniform measure's l_KS and l_s0, as far as a scan of seconds allows."""
    strength = max(-math.expm1(-beta), 1e-3)
    uniform_ks = ((2 ** (k - 1) - strength) / strength) ** 2 / (k - 1)
    # A point costs in proportion to the mean of p, which at a high temperature has no bound.
    affordable = 2 ** (k - 1) * max(128, 2**k / (k - 1))
    return int(max(min(max(1.25 * uniform_ks, 2.3 * l_sat), affordable, _MAX_RANGE), 20))


def _spaced(first: int, last: int, step: float) -> Ints:
    """From `first` to `last`, a factor of about exp(step) apart."""
    points = np.geomspace(first, last, 2 + int(math.log(last / first) / step))
    return np.unique(points.round().astype(np.int64))


def _grid(top: int, measure: Measure) -> Ints:
    last, step = (_DENSE_IF_COSTLY, 0.01) if isinstance(measure, RoleBias) else (_DENSE, 0.001)
    dense = np.arange(1, min(top, last) + 1)
    return np.append(dense, _spaced(last, top, step)[1:]) if top > last else dense


def _windows(ls: Ints, holds: Array, holds_at: Callable[[int], bool]) -> list[tuple[int, int]]:
    def change_before(row: int) -> int:
        if row in (0, ls.size):
            return int(ls[-1]) + 1 if row else 1
        between = range(ls[row - 1] + 1, ls[row])
        return between.start + bisect.bisect(
            between, False, key=lambda l: holds_at(l) == holds[row]
        )

    rows = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    changes = [change_before(row) for row in rows]
    return [(first, end - 1) for first, end in zip(changes[::2], changes[1::2], strict=True)]


def bounds(
    k: int,
    bias: BiasLike = None,
    beta: float = math.inf,
    *,
    l_max: int | None = None,
    device: str = "cpu",
) -> Bounds:
    """l_r, l_KS, l_s0, the ferromagnetic instability and l_sat, scanning l = 1 .. `l_max`.

    By default the scan of a Bias goes on until it has met all three bounds, or a second's work.
    `k`, `bias`, `beta` and `device` are as in `rs_solution`.
    """
    k, beta = check_count("k", k, 3, MAX_SCANNED_K), check_beta(beta)
    measure, l_sat = as_measure(bias, k), satisfiability_threshold(k)
    if l_max is None:
        top = _default_range(k, beta, l_sat)
        reach = min(_FAR_MEAN_P * 2 ** (k - 1), _MAX_RANGE) if isinstance(measure, Bias) else top
    else:
        top = reach = check_count("l_max", l_max, 1, _MAX_RANGE)
    scan = open_symmetric(Tree(k, measure, beta, top), device).scan
    holds = scan(ls := _grid(top, measure))
    wanted = slice(0 if beta == math.inf else 1, 3)  # there are no hard fields at finite beta
    while top < reach and not holds[:, wanted].any(axis=0).all():
        more = _spaced(top, top := min(2 * top, reach), _FAR_STEP)[1:]
        scan = open_symmetric(Tree(k, measure, beta, top), device).scan
        ls, holds = np.append(ls, more), np.concatenate([holds, scan(more)])

    def holds_at(column: int, l: int) -> bool:
        return scan(np.array([l], np.int64))[0, column]

    windows = {
        name: _windows(ls, holds[:, column], partial(holds_at, column))
        for column, name in enumerate(SCANNED)
    }
    l_r, l_ks, l_s0, l_ferro = (spans[0][0] if spans else None for spans in windows.values())
    return Bounds(l_r, l_ks, l_s0, l_ferro, l_sat, top, windows)
