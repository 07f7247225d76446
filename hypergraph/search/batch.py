"""Searches that the driver advances together."""

from collections.abc import Sequence

import numpy as np

from hypergraph.search.contract import Search, Status


class Batch:
    """`searches` on one `device`, known by their places. Here they take turns.

    Where they share an engine, a subclass makes each method one call of it. Neither may change
    the path of a search.
    """

    def __init__(self, searches: Sequence[Search], device: str) -> None:
        self.searches, self.device = searches, device

    def advance(self, places: list[int], start: int, stop: int) -> list[int]:
        return [self.searches[place].advance(start, stop) for place in places]

    def statuses(self, places: list[int]) -> list[Status]:
        return [self.searches[place].status() for place in places]

    def temperatures(self, places: list[int], sweeps: list[int]) -> list[float]:
        pairs = zip(places, sweeps, strict=True)
        return [self.searches[place].temperature(sweep) for place, sweep in pairs]

    def p_histograms(self, places: list[int]) -> list[list[int]]:
        """For each search, the number of vertices with each p, up to the largest that occurs."""
        return [np.bincount(self.searches[place].forcing_counts()).tolist() for place in places]
