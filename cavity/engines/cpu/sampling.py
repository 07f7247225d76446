"""The sampling error of a generation that has too few tiles to compare them."""

import math

from cavity.engines.cpu.tiles import LANES
from hypergraph.support.types import Floats

ENOUGH_TILES = 8  # to measure the scatter between them


def error_of_few_tiles(squares: Floats, size: int) -> float:
    """Of the mean of m^2 over `size` members, given its means by [tile, lane].

    The lanes of a tile are independent but for its stratified draws, which they share.
    Stratifying leaves the count of a stratum open by one row, with a variance near 1/6.
    """
    tiles, rows = len(squares), size / LANES / len(squares)
    own = squares.var(axis=1, ddof=1).mean() / LANES
    return math.sqrt((own + min(float(squares.mean()), 1) ** 2 / (6 * rows**2)) / tiles)
