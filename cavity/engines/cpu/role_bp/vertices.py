"""`equations.f` under role weights, for all the messages of a vertex at once:

    W_q(sigma, n) = [x^n] prod_b ( sum_(a>=2) g_q(a) eta-hat_b(sigma, a) + x eta-hat_b(sigma, 1) )

The class q < Q needs only W_q(sigma, q). The last class has the law of p of `bp.vertices`, and its
weights scale all classes. The four chains are as there too, and no message is divided out.
"""

import math

from cavity.engines.cpu.bp.layout import (
    EARLIER,
    FIRST,
    FORCED,
    HEAD,
    IDLE,
    ONE,
    SIZE,
    WEIGHT,
    WORK_FIELDS,
    ZERO,
    Network,
)
from cavity.engines.cpu.bp.numbers import (
    FAINT,
    ROW,
    Number,
    as_plain,
    exchanged,
    flip,
    get,
    inverse,
    pick,
    put,
    rescaled,
    times,
    vanishes,
    watch,
)
from cavity.engines.cpu.bp.storage import by_colour, numbers_per_message
from cavity.engines.cpu.bp.vertices import Received, occupied, through_signs
from cavity.engines.cpu.role_bp.hyperedges import hyperedge_messages
from cavity.engines.cpu.role_bp.tables import Weights, Workspace
from hypergraph.backends.cpu.jit import inline
from hypergraph.backends.cpu.lanes import bits
from hypergraph.backends.cpu.loops import keep_rolled
from hypergraph.backends.cpu.machine import prefetch_far
from hypergraph.support.types import Floats, Ints

_LINE = 8  # numbers in a cache line


@inline
def states_of(weights: Weights, q: int) -> tuple[int, int]:
    """The first state of the class q, and the one after its last."""
    first = q * (q + 1) >> 1
    return first, first + 1 + (q if q < weights.last_class else weights.last)


@inline
def dot(left: Floats, at: int, step: int, right: Floats, start: int, n: int) -> Number:
    total = get(left, at) * get(right, start)
    for j in range(1, n):
        total = total + get(left, at + j * step) * get(right, start + j)
        keep_rolled()
    return total


@inline
def prefetch_hyperedge(eta: Floats, rows: Ints, row: int, place: int, records: int) -> None:
    """The four of a row are asked for at different times, so that loads overlap with work."""
    row, stride = min(row, len(rows) - 1), records * numbers_per_message(eta)
    first, size = stride * rows[row, FIRST + place], stride * rows[row, SIZE]
    for at in range(first & -_LINE, first + size, _LINE):
        prefetch_far(eta, at)
        keep_rolled()


@inline
def receive(
    network: Network, weights: Weights, eta: Floats, work: Workspace, i: int, external: float,
    ahead: int,
) -> Received:  # fmt: skip
    """As `bp.vertices.receive`. An infinite `external` field is a clamp.

    It starts to load the first three places of the rows from `ahead` on.
    """
    rows, start = network.rows, network.starts[i]
    n_rows, last, states = network.starts[i + 1] - start, weights.last_class, len(work.suffix)
    zero, one = get(weights.constants, ZERO), get(weights.constants, ONE)
    entries, least = 2 * len(weights.omega), as_plain(one)
    plus, minus = math.exp(min(external, 0.0) / ROW), math.exp(min(-external, 0.0) / ROW)
    totals = times(one, by_colour(least, plus, minus))  # each chain bears a share of the field
    for q in range(last + 1):
        first, end = states_of(weights, q)
        for p in range(end - first):
            put(work.prefixes, first + p, zero if p else one)
            put(work.suffix, first + p, zero if p < q else get(weights.psi, HEAD + p))

    for r in range(n_rows):
        prefetch_hyperedge(eta, rows, ahead + r, 0, len(weights.omega))
        support = hyperedge_messages(eta, rows, start + r, weights, work, r)
        prefetch_hyperedge(eta, rows, ahead + r, 1, len(weights.omega))
        real, channels = occupied(rows, start + r), r * (last + 2)
        for channel in range(last + 2):
            total = dot(weights.g, channel * entries, 1, work.hats, r * entries, entries)
            total = pick(total, real, zero if channel > last else one)
            put(work.channels, channels + channel, through_signs(network, start + r, total))
        weight = get(work.channels, channels + last) + get(work.channels, channels + last + 1)
        put(work.rows, WORK_FIELDS * r + WEIGHT, weight)
        least = watch(weight, through_signs(network, start + r, support), least)

    for r in range(n_rows):
        fields, channels, before = WORK_FIELDS * r, r * (last + 2), r * states
        prefetch_hyperedge(eta, rows, ahead + r, 2, len(weights.omega))
        weight = get(work.rows, fields + WEIGHT)
        scale, idle, carried = inverse(weight), zero, zero
        forced = get(work.channels, channels + last + 1) * scale
        for q in range(last + 1):
            idle, carried = get(work.channels, channels + q) * scale, zero
            put(work.channels, channels + q, idle)
            first, end = states_of(weights, q)
            for state in range(before + first, before + end):
                share = get(work.prefixes, state)
                put(work.prefixes, state + states, share * idle + carried)
                carried = share * forced
        top = before + 2 * states - 1
        put(work.prefixes, top, get(work.prefixes, top) + carried)  # it stands for all p >= P
        put(work.rows, fields + IDLE, idle)
        put(work.rows, fields + FORCED, forced)
        put(work.rows, fields + EARLIER, totals)
        totals = rescaled(totals * weight)
        least = watch(totals, totals, least)

    others = one
    for turn in range(1, ROW):
        others = others * exchanged(totals, turn)
        least = watch(others, others, least)
        _join(weights, work, n_rows * states, turn)
    totals = others * totals
    failed = bits(least <= FAINT) | vanishes(totals + flip(totals)) | (n_rows > weights.most_rows)
    return Received(others, totals, n_rows, weights.last, 0, failed != 0)


@inline
def _join(weights: Weights, work: Workspace, chain: int, turn: int) -> None:
    """Take into `suffix` the chain that `exchanged` brings at this turn."""
    for q in range(weights.last_class + 1):
        first, end = states_of(weights, q)
        for state in range(first, end):
            total = get(weights.constants, ZERO)
            for more in range(end - (first if q == weights.last_class else state)):
                share = exchanged(get(work.prefixes, chain + first + more), turn)
                total = total + share * get(work.suffix, min(state + more, end - 1))
                keep_rolled()
            put(work.suffix, state, total)


@inline
def weight_of_states(work: Workspace, received: Received, first: int, end: int) -> Number:
    """What they add to the weight of each colour, over `totals`. `send` must not have run."""
    chain = received.n_rows * len(work.suffix)
    return dot(work.prefixes, chain + first, 1, work.suffix, first, end - first)


@inline
def send(weights: Weights, work: Workspace, received: Received) -> bool:
    """Leave what goes out in `work.channels`, not normalised, and return whether it is in range."""
    last, states, zero = weights.last_class, len(work.suffix), get(weights.constants, ZERO)
    later, least = received.others, as_plain(get(weights.constants, ONE))
    for r in range(received.n_rows - 1, -1, -1):
        fields, channels = WORK_FIELDS * r, r * (last + 2)
        rest = get(work.rows, fields + EARLIER) * later
        later = rescaled(later * get(work.rows, fields + WEIGHT))
        least = watch(rest, rest, watch(later, later, least))
        rest, forced, new_forced = rescaled(rest), get(work.rows, fields + FORCED), zero
        for q in range(last + 1):
            first, end = states_of(weights, q)
            idle, new_idle = get(work.channels, channels + q), zero
            above = get(work.suffix, end - 1) if q == last else zero
            for state in range(end - 1, first - 1, -1):
                share, here = get(work.prefixes, r * states + state), get(work.suffix, state)
                new_idle, new_forced = new_idle + share * here, new_forced + share * above
                put(work.suffix, state, here * idle + above * forced)
                above = here
            put(work.channels, channels + q, new_idle * rest)
        put(work.channels, channels + last + 1, new_forced * rest)
    return not bits(least <= FAINT)
