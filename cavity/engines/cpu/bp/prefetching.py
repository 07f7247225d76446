"""Loading what the coming vertices need, while the present one is computed.

Ice Lake is fastest if the loads are spread over a vertex's loops, and go to the second cache. Zen 5
is fastest if the first loop issues them all, into the first cache. The wrong way costs a fifth.
"""

from typing import NamedTuple

from cavity.engines.cpu.bp.layout import FIRST, ROW_FIELDS, SIZE, Network, count_of
from cavity.engines.cpu.bp.numbers import ROW
from cavity.engines.cpu.bp.storage import numbers_per_message
from hypergraph.backends.cpu.jit import inline
from hypergraph.backends.cpu.machine import IS_ZEN, prefetch, prefetch_far
from hypergraph.support.types import Floats, Ints

CACHED_ROWS = 4000  # a smaller hypergraph stays in the cache, and needs no prefetching
_PREFETCHED_LINES = 10  # of a vertex's rows; the processor follows longer ones by itself
_FIELDS_IN_A_LINE, _NUMBERS_IN_A_LINE = 16, 8
_prefetch_message = prefetch if IS_ZEN else prefetch_far


class Ahead(NamedTuple):
    """The rows of the next vertex, taken to be as many as the present one's, and of one size."""

    row: int
    places: int  # of each row, that are worth fetching
    span: int  # from the first number of a hyperedge's messages to its last


@inline
def ahead_of(network: Network, eta: Floats, i: int, following: int) -> Ahead:
    rows, starts = network.rows, network.starts
    if len(rows) <= CACHED_ROWS:
        return Ahead(0, 0, 0)
    n_rows = starts[i + 1] - starts[i]
    row = min(starts[following], len(rows) - max(n_rows, 1))
    places = ROW if n_rows > 1 else count_of(rows, row)
    return Ahead(row, places, numbers_per_message(eta) * rows[row, SIZE] - 1)


@inline
def prefetch_places(eta: Floats, rows: Ints, ahead: Ahead, r: int, start: int, stop: int) -> None:
    """The messages to some hyperedges of the row r of the next vertex."""
    if IS_ZEN:
        stop = 0 if start else ROW
    for place in range(start, stop):
        if place < ahead.places:
            first = numbers_per_message(eta) * rows[ahead.row + r, FIRST + place]
            _prefetch_message(eta, first)
            _prefetch_message(eta, first + ahead.span)
            if IS_ZEN or ahead.span > _NUMBERS_IN_A_LINE:
                _prefetch_message(eta, first + ahead.span // 2)


@inline
def prefetch_rows(network: Network, order: Ints, step: int) -> None:
    prefetch(network.starts, order[min(step + 4, order.size - 1)])
    coming = order[min(step + 2, order.size - 1)]
    first, end = ROW_FIELDS * network.starts[coming], ROW_FIELDS * network.starts[coming + 1]
    if len(network.kinds):
        prefetch(network.kinds, coming)
    prefetch(network.rows, first)
    prefetch(network.rows, end - 1)
    if end - first > _FIELDS_IN_A_LINE:
        for line in range(1, _PREFETCHED_LINES):
            prefetch(network.rows, first + _FIELDS_IN_A_LINE * line)
