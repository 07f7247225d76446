"""One generation on irregular trees: `equations.g`, then `equations.f`, as Eqs. (36) to (38).

A member is an RS message and, on the same subtree, one message for each broadcast w, in the order
of `updates`. As in `tiles`, a tile gathers its inputs into rows of LANES members. Its vertex in
row r takes the hyperedges of its lane from row r on, and the vertices of a row have one degree.
"""

from typing import NamedTuple

import numpy as np

from cavity.engines.cpu.hyperedge_step import hyperedge_of_rows, split_excess
from cavity.engines.cpu.tiles import LANES, wrap
from cavity.engines.cpu.vertex_step import redraw_colour
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import Vector, filled, gather, load, store, store_records, where
from hypergraph.backends.cpu.machine import flush_denormals, prefetch, restore_float_mode
from hypergraph.support.types import Floats, Ints

FIELDS = 9  # of a row of inputs: the two messages, then the odds
N_SUMS = 4
NOISE_ROWS = 1024
_GOLDEN = 0.6180339887498949
_AHEAD = 4 * LANES  # members between a prefetch and its use


class Members(NamedTuple):
    odds: Floats  # of w = 1 in the RS message: t for a vertex, and 1 / y_hat for a hyperedge
    messages: Floats  # [member, broadcast w, 4]


class VertexLaw(NamedTuple):
    """A row for each degree. See `forest.Vertices`."""

    children: Ints
    cumulative: Floats  # of the vertices that are reached through a hyperedge
    heads: Floats
    ratios: Floats
    root_weights: Floats  # which turn those into all vertices


class Draws(NamedTuple):
    """The random numbers of one half step."""

    bounds: Ints  # tile t has the rows bounds[t] .. bounds[t + 1] - 1
    picks: Ints  # a permutation of the members, with a margin for prefetching
    phases: Floats  # [tile, 4, lane]: uniform
    noise: Floats  # [row, lane]: uniform
    shifts: Floats  # [row, w]: uniform, and added to the noise


class Scratch(NamedTuple):
    inputs: Floats  # [row, field, lane]
    prefixes: Floats  # [child, p, lane]: the RS weight of p forcing hyperedges before it
    product: Floats  # [p, colour, lane]
    children: Floats  # the messages that a row of hyperedges gets
    polynomial: Floats


@inline
def _at(array: Floats, index: int) -> Vector:
    return load(array, index * LANES, LANES)


@inline
def _deal(source: Members, picks: Ints, first: int, rows: int, inputs: Floats) -> None:
    for row in range(rows):
        start = (first + row) * LANES
        for member in range(start + _AHEAD, start + _AHEAD + LANES):
            prefetch(source.messages, 8 * np.int64(picks[np.uint64(member)]))
        columns = gather(source.messages, picks, start, 8, LANES)
        for field in range(8):
            store(inputs, (FIELDS * row + field) * LANES, columns[field])
        store(inputs, (FIELDS * row + 8) * LANES, gather(source.odds, picks, start, 1, LANES)[0])


@inline
def _given(inputs: Floats, row: int, forced: Vector) -> tuple[Vector, Vector, Vector, Vector]:
    """In each lane, the message for the broadcast w = `forced`."""
    at = FIELDS * row
    return (
        where(forced, _at(inputs, at + 4), _at(inputs, at)),
        where(forced, _at(inputs, at + 5), _at(inputs, at + 1)),
        where(forced, _at(inputs, at + 6), _at(inputs, at + 2)),
        where(forced, _at(inputs, at + 7), _at(inputs, at + 3)),
    )


@inline
def _hyperedge(
    scratch: Scratch, row: int, rows: int, gaps: Ints, order: Ints, w: int, left: Vector,
    unforced: Floats, omega: Floats,
) -> tuple[Vector, Vector, Vector, Vector]:  # fmt: skip
    """Eq. (28), from `left`, which is uniform up to y_hat. `unforced` is cumulative here."""
    inputs, children, n = scratch.inputs, scratch.children, gaps.size
    past = left - unforced[n - 1]
    is_unforced = past <= 0
    for j in range(n):
        child = wrap(row + gaps[j], rows)
        t = _at(inputs, FIELDS * child + 8)
        forced = (past > (np.inf if w else 0.0)) & (past <= t + (np.inf if j == n - 1 else 0.0))
        other = forced | (is_unforced & (left > unforced[j])) | (left > (-1.0 if w else np.inf))
        past = past - t
        a, b, c, d = _given(inputs, child, forced)
        store(children, 4 * j * LANES, where(other, b, a))
        store(children, (4 * j + 1) * LANES, where(other, d, c))
        store(children, (4 * j + 2) * LANES, where(other, a, b))
        store(children, (4 * j + 3) * LANES, where(other, c, d))
    a, c, b, d = hyperedge_of_rows(children, 0, n, order, 0, omega[0])
    if omega.size > 1:
        plus, minus = split_excess(children, scratch.polynomial, 0, n, order, 0, omega)
        a, b = a + plus, b + minus
    scale = 1 / (a + c)  # keeps a vertex's product in range
    return a * scale, b * scale, c * scale, d * scale


@hot_kernel
def hyperedge_step(
    eta: Members, hat: Members, gaps: Ints, order: Ints, unforced: Floats, omega: Floats,
    draws: Draws, scratch: Scratch, tiles: Ints,
) -> None:  # fmt: skip
    """`gaps` are the distances in rows to the children, and `order` is 0 .. k - 2.

    `omega` has only the weight of a violated hyperedge, unless the splits have some too.
    """
    mode = flush_denormals()
    for tile in tiles:
        first, rows = draws.bounds[tile], draws.bounds[tile + 1] - draws.bounds[tile]
        _deal(eta, draws.picks, first, rows, scratch.inputs)
        offset = _at(draws.phases, 4 * tile)
        for row in range(rows):
            y_hat = filled(offset, unforced[gaps.size - 1])
            for gap in gaps:
                y_hat += _at(scratch.inputs, FIELDS * wrap(row + gap, rows) + 8)
            store(hat.odds, (first + row) * LANES, 1 / y_hat)
            left = y_hat * (offset + row) / rows  # stratified
            for w in range(2):
                own = _hyperedge(scratch, row, rows, gaps, order, w, left, unforced, omega)
                if w == 0:
                    idle = own
            store_records(hat.messages, (first + row) * LANES, idle + own)
    restore_float_mode(mode)


@inline
def _tabulate(scratch: Scratch, row: int, rows: int, count: int, ratio: float, top: int) -> None:
    """The `prefixes` of `count` hyperedges. The entry `top` holds all larger p too."""
    table, zero = scratch.prefixes, filled(_at(scratch.inputs, 0), 0)
    for p in range(top + 1):
        store(table, p * LANES, zero + (p == 0))
    tail = zero + (top == 0)
    for a in range(count):
        x, carried = _at(scratch.inputs, FIELDS * wrap(row + a, rows) + 8) * ratio, zero
        for p in range(a * (top + 1), a * (top + 1) + top):
            share = _at(table, p)
            store(table, (p + top + 1) * LANES, share + carried)
            carried = share * x
        tail = tail * (x + 1) + carried
        store(table, ((a + 2) * (top + 1) - 1) * LANES, tail)


@inline
def _weigh(table: Floats, first: int, stride: int, head: Floats, w: int) -> Vector:
    total = filled(_at(table, 0), 0)
    for p in range(head.size):
        total += _at(table, first + p * stride) * head[min(p + w, head.size - 1)]
    return total


@inline
def _draw_p(prefixes: Floats, count: int, head: Floats, w: int, left: Vector) -> tuple:
    """min(p, P), and a number that is uniform up to the prefix of all children with that p."""
    top = head.size - 1
    p, weight, going = filled(left, 0), filled(left, head[min(w, top)]), left > -1
    for passed in range(top):
        term = _at(prefixes, count * head.size + passed) * head[passed + w]
        going = going & (left > term) & (_at(prefixes, count * head.size + passed + 1) > 0)
        left, p = where(going, left - term, left), where(going, p + 1, p)
        weight = where(going, head[min(passed + 1 + w, top)], weight)
    return p, left / weight


@inline
def _vertex(
    scratch: Scratch, row: int, rows: int, count: int, head: Floats, ratio: float, w: int,
    left: Vector, noise: Floats, shift: float,
) -> tuple[Vector, Vector, Vector, Vector]:  # fmt: skip
    """Eq. (36). The forcing children are drawn from the last to the first, by Eq. (27).

    A child forces if `left` lies beyond the weight of as many forcing ones before it.
    """
    top, product, prefixes, zero = head.size - 1, scratch.product, scratch.prefixes, filled(left, 0)
    p, left = _draw_p(prefixes, count, head, w, left)
    for index in range(2 * top):
        store(product, index * LANES, zero + (index < 2))
    plus = minus = zero + (top == 0)
    start = (97 * row + 509 * w) % NOISE_ROWS
    for a in range(count - 1, -1, -1):
        fewer, as_many = zero, _at(prefixes, a * head.size)
        for reached in range(top):
            is_more = p > reached
            fewer = where(is_more, as_many, fewer)
            as_many = where(is_more, _at(prefixes, a * head.size + reached + 1), as_many)
        forces, fresh = (left > as_many) | (as_many == 0), _at(noise, start + a) + shift
        fresh = where(fresh > 1, fresh - 1, fresh) * where(p == top, fewer + as_many, fewer)
        drops = fresh <= fewer
        left = where(forces, where(drops, fresh, fresh - fewer), left)
        p = where(forces & drops & (p > 0), p - 1, p)

        idle, idle_other, forced, forced_other = _given(scratch.inputs, wrap(row + a, rows), forces)
        forced, forced_other, carried, carried_other = (
            forced * ratio,
            forced_other * ratio,
            zero,
            zero,
        )
        for index in range(0, 2 * top, 2):
            share, other = _at(product, index), _at(product, index + 1)
            store(product, index * LANES, share * idle + carried)
            store(product, (index + 1) * LANES, other * idle_other + carried_other)
            carried, carried_other = share * forced, other * forced_other
        plus = plus * (idle + forced) + carried
        minus = minus * (idle_other + forced_other) + carried_other
    store(product, 2 * top * LANES, plus)
    store(product, (2 * top + 1) * LANES, minus)
    a, b = _weigh(product, 0, 2, head, 0), _weigh(product, 1, 2, head, 0)
    c, d = _weigh(product, 0, 2, head, 1) * ratio, _weigh(product, 1, 2, head, 1) * ratio
    scale = 1 / (a + b + c + d)
    return a * scale, b * scale, c * scale, d * scale


@inline
def _add(sums: Floats, index: int, term: Vector) -> None:
    store(sums, index * LANES, _at(sums, index) + term)


@hot_kernel
def vertex_step(
    hat: Members, eta: Members, law: VertexLaw, kinds: Ints, sums: Floats, draws: Draws,
    scratch: Scratch, tiles: Ints,
) -> None:  # fmt: skip
    """Degrees are stratified along a tile, and the first draw of p lies on a lattice.

    `kinds` gets each row's index into `law`. `sums[tile, :, lane]` gets those of m and m^2 at a
    root that is reached through a hyperedge, and of the same at any root.
    """
    mode, inputs, phases = flush_denormals(), scratch.inputs, draws.phases
    for tile in tiles:
        first, rows = draws.bounds[tile], draws.bounds[tile + 1] - draws.bounds[tile]
        _deal(hat, draws.picks, first, rows, inputs)
        kind, lattice, own = 0, _at(phases, 4 * tile + 3), N_SUMS * tile
        for row in range(rows):
            while law.cumulative[kind] <= (row + phases[tile, 0, 0]) / rows:
                kind += 1
            count, head, ratio = law.children[kind], law.heads[kind], law.ratios[kind]
            _tabulate(scratch, row, rows, count, ratio, head.size - 1)
            weights = (
                _weigh(scratch.prefixes, count * head.size, 1, head, 0),
                _weigh(scratch.prefixes, count * head.size, 1, head, 1),
            )
            t, kinds[first + row] = weights[1] / weights[0] * ratio, kind
            store(eta.odds, (first + row) * LANES, t)
            lattice = lattice + _GOLDEN
            lattice = where(lattice > 1, lattice - 1, lattice)
            # One more hyperedge, from the row before those used, makes this vertex a root.
            above = FIELDS * wrap(row + rows - 1, rows)
            odds = t * _at(inputs, above + 8)
            for w in range(2):
                left, shift = (
                    weights[w] * (1 - lattice if w else lattice),
                    draws.shifts[first + row, w],
                )
                a, b, c, d = _vertex(
                    scratch, row, rows, count, head, ratio, w, left, draws.noise, shift
                )
                plus = a * _at(inputs, above + 4 * w) + c * _at(inputs, above + 4 * w + 2)
                minus = b * _at(inputs, above + 4 * w + 1) + d * _at(inputs, above + 4 * w + 3)
                m = (plus - minus) / (plus + minus)
                term = (m * odds if w else m) / (odds + 1)
                for power in range(2):
                    _add(sums, own + power, term)
                    _add(sums, own + 2 + power, term * law.root_weights[kind])
                    term = term * m
                phase, a, c, b, d = redraw_colour(_at(phases, 4 * tile + 1 + w), w, a, c, b, d)
                store(phases, (4 * tile + 1 + w) * LANES, phase)
                if w == 0:
                    idle = a, b, c, d
            store_records(eta.messages, (first + row) * LANES, (*idle, a, b, c, d))
    restore_float_mode(mode)
