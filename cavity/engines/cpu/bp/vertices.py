"""`equations.f`, Eq. (13), for all the messages of a vertex at once.

Each colour's sum is a product of weights, times the mean of `head` under the law of p. That law is
tracked only up to the P from which psi is geometric. The four places of a row form four chains of
hyperedges. `receive` runs forward along them and then tells each chain of the other three; `send`
runs back. No message is divided out, so hard fields are exact.
"""

from typing import NamedTuple

import numpy as np

from cavity.engines.cpu.bp.hyperedges import hyperedge_messages
from cavity.engines.cpu.bp.layout import (
    COUNT,
    EARLIER,
    FORCED,
    HEAD,
    IDLE,
    NEW_FORCED,
    NEW_IDLE,
    ONE,
    RATIO,
    SIGN_SHIFT,
    WEIGHT,
    WORK_FIELDS,
    ZERO,
    Network,
    Weights,
    Workspace,
    count_of,
    psi_start,
)
from cavity.engines.cpu.bp.numbers import (
    FAINT,
    WIDTH,
    Number,
    as_plain,
    exchanged,
    flip,
    get,
    inverse,
    pick,
    put,
    rescaled,
    vanishes,
    watch,
)
from cavity.engines.cpu.bp.prefetching import Ahead, prefetch_places
from cavity.engines.cpu.bp.storage import by_colour
from hypergraph.backends.cpu.jit import inline
from hypergraph.backends.cpu.lanes import Vector, bits, load
from hypergraph.backends.cpu.loops import keep_rolled
from hypergraph.support.types import Floats, Ints

_PLACES = np.arange(WIDTH, dtype=np.uint64) // 2
_SIGN_BITS = np.uint64(1 << SIGN_SHIFT) << _PLACES


class Received(NamedTuple):
    """The vertex *fails* if it has no colour left, or if plain numbers cannot hold its sums."""

    others: Number  # the weight of the other three chains
    totals: Number  # that of all four
    n_rows: int
    top: int  # P, or the degree if that is less
    psi: int  # where the vertex's own begins in `weights.psi`
    failed: bool


@inline
def occupied(rows: Ints, row: int) -> Vector:
    """The lanes that are not padding."""
    return count_of(rows, row) > load(_PLACES, 0, WIDTH)


@inline
def through_signs(network: Network, row: int, x: Number) -> Number:
    """From the literals that the hyperedges of the row see to the vertex's colours, or back."""
    if not network.signed:
        return x
    return pick(flip(x), network.rows[row, COUNT] & load(_SIGN_BITS, 0, WIDTH) > 0, x)


@inline
def receive(
    network: Network, weights: Weights, eta: Floats, work: Workspace, i: int, ahead: Ahead,
    places: int,
) -> Received:  # fmt: skip
    """Make the messages eta-hat of vertex i, and prefetch the first `places` of those `ahead`.

    `suffix` is then the mean of `head` over the other chains. Short loops overlap better than one.
    """
    rows, constants = network.rows, weights.constants
    start, n_rows = network.starts[i], network.starts[i + 1] - network.starts[i]
    zero, one = get(constants, ZERO), get(constants, ONE)
    least, degree, n_chains = as_plain(one), 0, 1
    psi = psi_start(network, weights, i)
    for r in range(n_rows):
        prefetch_places(eta, rows, ahead, r, 0, places // 2)
        hat = hyperedge_messages(eta, rows, start + r, weights, work.terms)
        real, fields = occupied(rows, start + r), WORK_FIELDS * r
        idle = pick(hat.idle, real, one)
        forced = pick(hat.forced * get(weights.psi, psi + RATIO), real, zero)
        put(work.rows, fields + IDLE, through_signs(network, start + r, idle))
        put(work.rows, fields + FORCED, through_signs(network, start + r, forced))
        least = watch(idle + forced, hat.support, least)
        count = count_of(rows, start + r)
        degree, n_chains = degree + count, max(n_chains, count)

    top = min(weights.last, degree)
    totals = pick(one, by_colour(least, network.clamps[i] >= 0, network.clamps[i] <= 0) > 0, zero)
    for p in range(top + 1):
        put(work.prefixes, p, zero if p else one)
        put(work.suffix, p, get(weights.psi, psi + HEAD + p))
    for r in range(n_rows):
        prefetch_places(eta, rows, ahead, r, places // 2, places)
        fields = WORK_FIELDS * r
        idle, forced = get(work.rows, fields + IDLE), get(work.rows, fields + FORCED)
        weight = idle + forced
        scale = inverse(weight)
        idle, forced = idle * scale, forced * scale
        put(work.rows, fields + IDLE, idle)
        put(work.rows, fields + FORCED, forced)
        put(work.rows, fields + WEIGHT, weight)
        put(work.rows, fields + EARLIER, totals)
        totals = rescaled(totals * weight)
        least = watch(totals, totals, least)
        before, after, carried = r * (top + 1), (r + 1) * (top + 1), zero
        for p in range(top):
            share = get(work.prefixes, before + p)
            put(work.prefixes, after + p, share * idle + carried)
            carried = share * forced
        put(work.prefixes, after + top, get(work.prefixes, before + top) + carried)

    others = one
    for turn in range(1, n_chains + (n_chains == 3)):  # empty chains have nothing to tell
        others = others * exchanged(totals, turn)
        least = watch(others, others, least)
        for p in range(top):
            put(work.suffix, p, mean_of_suffix(work, n_rows, top, turn, p))
    totals = others * totals
    failed = bits(least <= FAINT) | vanishes(totals + flip(totals))
    return Received(others, totals, n_rows, top, psi, failed != 0)


@inline
def mean_of_suffix(work: Workspace, n_rows: int, top: int, turn: int, p: int) -> Number:
    """Given p so far, over the chain that `exchanged` brings at this turn."""
    law = n_rows * (top + 1)
    mean = exchanged(get(work.prefixes, law), turn) * get(work.suffix, p)
    for more in range(1, min(top, n_rows) + 1):
        share = exchanged(get(work.prefixes, law + more), turn)
        mean = mean + share * get(work.suffix, min(p + more, top))
        keep_rolled()
    return mean


@inline
def send(
    rows: Ints, weights: Weights, eta: Floats, work: Workspace, received: Received, ahead: Ahead
) -> bool:
    """Leave the new messages in `work`, not normalised, and return whether they are in range."""
    n_rows, top, psi = received.n_rows, received.top, received.psi
    ratio, last_head = get(weights.psi, psi + RATIO), get(weights.psi, psi + HEAD + top)
    later, least = received.others, as_plain(get(weights.constants, ONE))
    for r in range(n_rows - 1, -1, -1):
        prefetch_places(eta, rows, ahead, n_rows - 1 - r, 2, 3)
        fields, before, here = WORK_FIELDS * r, r * (top + 1), get(work.suffix, 0)
        idle, forced = get(work.rows, fields + IDLE), get(work.rows, fields + FORCED)
        new_idle = new_forced = get(work.prefixes, before + top) * last_head
        for p in range(top):
            share, above = get(work.prefixes, before + p), get(work.suffix, p + 1)
            new_idle, new_forced = new_idle + share * here, new_forced + share * above
            put(work.suffix, p, here * idle + above * forced)
            here = above
        rest = get(work.rows, fields + EARLIER) * later
        later = rescaled(later * get(work.rows, fields + WEIGHT))
        least = watch(rest, rest, watch(later, later, least))
        put(work.rows, fields + NEW_IDLE, new_idle * rest)
        put(work.rows, fields + NEW_FORCED, new_forced * ratio * rest)
    return not bits(least <= FAINT)
