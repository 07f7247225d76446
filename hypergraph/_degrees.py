"""A law of degrees, as an array of the shares of 0, 1, 2, ..., and as users give it."""

from collections.abc import Iterable, Mapping

import numpy as np

from hypergraph._arguments import expecting
from hypergraph.support.checks import InputError, check_count, check_real
from hypergraph.support.types import Floats

Degrees = str | Mapping[int, float] | Iterable[float]

MAX_DEGREE = 10**6
_TOLERANCE = 1e-6  # of the sum of the shares
RULE = 'a law of degrees is spelled as degree:share, such as "40:0.5,60:0.5"'


def _pairs(degrees: Degrees) -> list[tuple[int, float]]:
    if isinstance(degrees, str):
        with expecting(f"{RULE}; got {degrees[:60]!r}"):
            items = (item.partition(":") for item in degrees.split(","))
            return [(int(degree), float(share)) for degree, _, share in items]
    with expecting("a law of degrees is a mapping from degrees to shares, or a list of shares"):
        return list(degrees.items() if hasattr(degrees, "items") else enumerate(degrees))


def shares_of(degrees: Degrees) -> Floats:
    """Checked, and with no zeros at the end."""
    given: dict[int, float] = {}
    for degree, share in _pairs(degrees):
        if check_count("a degree", degree, 0, MAX_DEGREE) in given:
            raise InputError(f"the law of degrees gives the degree {degree} twice")
        given[int(degree)] = check_real(f"the share of the degree {degree}", share, 0)
    if abs((total := sum(given.values())) - 1) > _TOLERANCE:
        raise InputError(f"the shares of a law of degrees must sum to 1, and sum to {total:.9g}")
    shares = np.bincount(list(given), list(given.values())).astype(float)
    # Sums that are 1 to rounding stay as they are, so that a spelling reads back to itself.
    return np.trim_zeros(shares if abs(total - 1) < 1e-12 else shares / total, "b")


def spelling(shares: Floats) -> str:
    return ",".join(f"{degree}:{float(shares[degree])!r}" for degree in np.flatnonzero(shares))


def stretched(shares: Floats, mean: float) -> dict[int, float]:
    """Each degree times one factor, rounded at random so that the law has this `mean`."""
    degrees = np.flatnonzero(shares)
    if not (own_mean := shares[degrees] @ degrees):
        raise InputError("a law in which every degree is 0 cannot be stretched to another alpha")
    exact = np.round(degrees * (mean / own_mean), 9)
    check_real("the largest degree", exact[-1], 0, MAX_DEGREE)
    below, up = np.floor(exact).astype(int), exact % 1
    weights = np.concatenate([1 - up, up]) * np.tile(shares[degrees], 2)
    law = np.bincount(np.concatenate([below, below + 1]), weights)
    return {int(degree): float(law[degree]) for degree in np.flatnonzero(law)}
