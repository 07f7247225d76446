"""The law of p at the vertices of a sample, in the RS solution.

Row i has `children[i]` hyperedges, those from `starts[i]` on in a ring. But for the head of psi,
hyperedge a would force it independently of the others, with the odds `ratios[i] * odds[a]`.
"""

from typing import NamedTuple

import numpy as np

from hypergraph.backends.cpu.jit import inline, kernel
from hypergraph.support.types import Floats, Ints


class Rows(NamedTuple):
    children: Ints
    starts: Ints
    ratios: Floats


@inline
def _add_child(before: Floats, after: Floats, chance: float) -> None:
    """The last entry of a law holds all larger p too. `after` may be `before`."""
    last = before.size - 1
    after[last] = before[last] + (chance * before[last - 1] if last else 0.0)
    for p in range(last - 1, -1, -1):
        after[p] = (1 - chance) * before[p] + (chance * before[p - 1] if p else 0.0)


@kernel
def _tally(rows: Rows, odds: Floats, laws: Floats, log_totals: Floats, means: Floats) -> None:
    for row in range(rows.children.size):
        law, at, idle = laws[row], rows.starts[row], 1.0
        law[0] = 1
        for _ in range(rows.children[row]):
            x = rows.ratios[row] * odds[at]
            spared = 1 / (1 + x)
            _add_child(law, law, x * spared)
            means[row] += x * spared
            idle *= spared
            if idle < 1e-100:
                log_totals[row] -= np.log(idle)
                idle = 1.0
            at = at + 1 if at + 1 < odds.size else 0
        log_totals[row] -= np.log(idle)


def tally(rows: Rows, odds: Floats, width: int) -> tuple[Floats, Floats, Floats]:
    """By row, and without the head: the law of p, ln of the total weight, and the mean of p."""
    count = rows.children.size
    if odds.size == width == 1:
        x = rows.ratios * odds
        return np.ones((count, 1)), np.log1p(x) * rows.children, rows.children * x / (1 + x)
    found = np.zeros((count, width)), np.zeros(count), np.zeros(count)
    _tally(rows, odds, *found)
    return found


@kernel
def _moments(rows: Rows, odds: Floats, heads: Floats, basis: Floats, moments: Floats) -> None:
    last = heads.shape[1] - 1
    before = np.zeros((rows.children.max() + 1, last + 1))
    before[0, 0] = 1
    after, v = np.empty((2, last + 1)), np.ones(3)
    for row in range(rows.children.size):
        for a in range(rows.children[row]):
            x = rows.ratios[row] * odds[(rows.starts[row] + a) % odds.size]
            _add_child(before[a], before[a + 1], x / (1 + x))
        for w in range(2):
            for p in range(last + 1):  # the mean head, if p of the hyperedges up to here force
                after[w, p] = heads[row, min(p + w, last)]
        for a in range(rows.children[row] - 1, -1, -1):
            at = (rows.starts[row] + a) % odds.size
            x = rows.ratios[row] * odds[at]
            for w in range(2):
                forcing = total = 0.0
                for p in range(last + 1):
                    more = x * after[w, min(p + 1, last)]
                    forcing += before[a, p] * more
                    total += before[a, p] * (after[w, p] + more)
                    after[w, p] = (after[w, p] + more) / (1 + x)
                v[1 + w] = forcing / total
            for n in range(basis.shape[1]):
                for i in range(3):
                    for j in range(3):
                        moments[row, n, i, j] += basis[at, n] * v[i] * v[j]


def chance_moments(rows: Rows, odds: Floats, heads: Floats, basis: Floats) -> Floats:
    """[row, n, i, j]: the sum of `basis[a, n] v_i v_j` over the row's hyperedges a.

    v is 1, then the chances that a forces the vertex if its parent does not, and if it does.
    """
    if odds.size == heads.shape[1] == 1:
        x = rows.ratios * odds
        v = np.column_stack([np.ones(x.size), x / (1 + x), x / (1 + x)])
        return np.einsum("r,n,ri,rj->rnij", rows.children, basis[0], v, v)
    moments = np.zeros((rows.children.size, basis.shape[1], 3, 3))
    _moments(rows, odds, heads, basis, moments)
    return moments
