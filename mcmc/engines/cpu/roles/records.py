"""What each vertex keeps of its roles.

It counts its satisfied hyperedges by c = 1 .. k - 1, the members of colour 1 as its own sign shows
them. Its role is c or k - c, by its colour. So a flip makes the same change in the records of all
the members of a hyperedge, and seen as machine words, a record takes it in one addition.
"""

from typing import NamedTuple

import numpy as np

from hypergraph.instance import Hypergraph, literals
from hypergraph.support.types import Array, Ints
from mcmc.engines.cpu.state import State


class Records(NamedTuple):
    kinds: Array  # 2 r + colour, where r is the row of role weights that holds at the vertex's p
    counts: Ints  # [vertex, c - 1]
    words: Ints  # the same memory, flat
    shifts: Ints  # [c, negated, word]: what a neighbour's record gains as c rises by 1
    record: tuple[int, ...]  # a zero for each word, as in `Neighbours.others`


def new_records(state: State, k: int) -> Records:
    n, counter = state.colours.size, state.forcing.dtype
    needed = (k - 1) * counter.itemsize
    word = np.dtype(np.int32 if needed <= 4 else np.int64)
    n_words = -(-needed // word.itemsize)
    counts = np.zeros((n, n_words * word.itemsize // counter.itemsize), counter)
    units = np.zeros((k + 1, counts.shape[1]), counter)
    units[1:k, : k - 1] = np.eye(k - 1)
    shifts = np.diff(np.stack([units, units[::-1]], axis=1).view(word), axis=0).ravel()
    return Records(np.zeros(n, np.uint8), counts, counts.view(word).ravel(), shifts, (0,) * n_words)


def count_roles(graph: Hypergraph, state: State, records: Records, k: int, last_row: int) -> None:
    """Fill the records from the colours and p."""
    n, spins = graph.n_vertices, 2 * state.colours.astype(np.int8) - 1
    ones = (literals(graph, spins) > 0).reshape(-1, k).sum(axis=1).repeat(k)
    seen = ones if graph.signs is None else np.where(graph.signs > 0, ones, k - ones)
    counts = np.bincount(graph.members * np.int64(k + 1) + seen, minlength=n * (k + 1))
    records.counts[:, : k - 1] = counts.reshape(n, k + 1)[:, 1:k]
    records.kinds[:] = 2 * state.forcing[:n].clip(max=last_row) + state.colours
