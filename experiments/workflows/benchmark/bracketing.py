"""The densities that enclose the one at which half of the instances are solved."""

import math
from itertools import pairwise

from experiments.workflows.benchmark.design import Design
from hypergraph import InputError

_NEARLY_ALL = 0.9  # solved on one side of the bracket, and unsolved on the other
_STEP = 0.02  # of the density: about the width over which the share falls, at N of some thousands
_REACH = 1.5  # times the first-moment bound, past which even a small instance has no solution


def _first_moment_bound(design: Design) -> float:
    alpha = math.log(2) / -math.log1p(-(2.0 ** (1 - design.k)))
    return alpha * design.k if design.density == "l" else alpha


def _can_be_drawn(design: Design, density: float, n: int) -> bool:
    try:
        design._ensemble(density).n_edges(n)
    except InputError:
        return False
    return True


def next_density(design: Design, shares: dict[float, float], n: int) -> float | None:
    """The density to run after those whose `shares` solved are known; None if they suffice.

    It steps outwards, ever further while `n` vertices allow, and then halves the gaps across which
    the share falls.
    """
    bound = _first_moment_bound(design)
    digits = None if design.density == "l" else 1 - math.floor(math.log10(_STEP * bound))
    step = round(_STEP * bound, digits) or 1
    hard = min((x for x, share in shares.items() if share <= 1 - _NEARLY_ALL), default=math.inf)
    easy = max((x for x in shares if x < hard and shares[x] >= _NEARLY_ALL), default=-math.inf)
    lowest, highest = min(shares), max(shares)
    if easy == -math.inf and lowest > step:
        return round(max(lowest - max(min(design.densities) - lowest, step), step), digits)
    if hard == math.inf and highest < _REACH * bound:
        denser = round(highest + max((highest - max(design.densities)) / 2, step), digits)
        if _can_be_drawn(design, denser, n):
            return denser
    for low, high in pairwise(sorted(x for x in shares if easy <= x <= hard)):
        if high - low > 1.25 * step:
            return round((low + high) / 2, digits)
    return None
