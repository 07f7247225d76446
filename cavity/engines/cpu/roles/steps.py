"""One generation under role weights: `equations.g`, then `equations.f`.

A message is [colour, w], and there is a population for each broadcast w. Tiles work as in `tiles`.
If psi is geometric and g the same from p = P on, a product of messages is a record: the ratio of
the colours' totals, then for each colour and each q < P the weights of p = 0 .. q under g_q, and
those of p = 0 .. P - 1 under g_P. The totals, which scale the others, are those under g_P.
"""

from typing import NamedTuple

import numpy as np

from cavity.engines.cpu.tiles import LANES, wrap
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import Vector, filled, load, store, where
from hypergraph.backends.cpu.machine import (
    flush_denormals,
    lowest_bit,
    prefetch,
    restore_float_mode,
)
from hypergraph.backends.cpu.sfc import uniform
from hypergraph.support.types import Array, Floats, Ints

_AHEAD = 16  # members between a prefetch and its use


class Dealing(NamedTuple):
    rows: int  # of a tile
    order: Ints  # a permutation, twice over, with a margin for prefetching
    shifts: Ints  # into it, for each population


class RoleLaw(NamedTuple):
    """The vertex side of the broadcast, for one or two numbers of children."""

    children: Ints
    second_share: float
    cumulative: Floats  # [which, w, p]: the law of the forcing children
    binomials: Floats  # [min(p, P), w]: for the children of w, among those of it and later ones
    g: Floats  # [min(p, P), w]; for the forcing w, the ratio of the tail of psi
    weights: Floats  # [which, w, min(p, P)]: what a vertex with that p adds to eta(w)
    root_shares: Floats  # the law of w on an edge


class Scratch(NamedTuple):
    inputs: Floats  # [w, row, colour, w, lane]
    output: Floats  # [colour, w, lane]
    polynomial: Floats
    records: Floats  # [w, row], then two levels of the doubling
    counts: Ints  # [w, row, w of the children]


@inline
def record_size(terms: int) -> int:
    return 1 + terms * (terms + 3)


@inline
def _at(array: Floats, index: int) -> Vector:
    return load(array, index * LANES, LANES)


@inline
def _deal(source: Floats, dealing: Dealing, tile: int, inputs: Floats) -> None:
    n_w, size, fields = source.shape
    for w in range(n_w):
        first = dealing.shifts[w] + tile * dealing.rows * LANES
        for place in range(dealing.rows * LANES):
            ahead = w * size + np.int64(dealing.order[np.uint64(first + place + _AHEAD)])
            prefetch(source, ahead * fields)
            prefetch(source, ahead * fields + fields - 1)
            at = (w * size + np.int64(dealing.order[np.uint64(first + place)])) * fields
            into = (w * dealing.rows + (place >> 3)) * fields * LANES + (place & 7)
            for field in range(fields):
                store(inputs, into + field * LANES, load(source, at + field, 1))


@inline
def _emit(output: Floats, target: Floats, w: int, row: int) -> None:
    _, size, fields = target.shape
    total = _at(output, 0)
    for field in range(1, fields):
        total += _at(output, field)
    scale = 1 / total
    for field in range(fields):
        store(output, field * LANES, _at(output, field) * scale)
    for lane in range(LANES):
        at = (w * size + row * LANES + lane) * fields
        for field in range(fields):
            store(target, at + field, load(output, field * LANES + lane, 1))


@hot_kernel
def hyperedge_step(
    eta: Floats, hat: Floats, w_of: Ints, omega: Floats, gaps: Ints, dealing: Dealing,
    scratch: Scratch, tile: int,
) -> None:  # fmt: skip
    """`w_of` is by role. `gaps[role]` are the distinct distances, in rows, to the children."""
    mode, rows, n_w, k = flush_denormals(), dealing.rows, eta.shape[0], omega.size - 1
    inputs, output, polynomial = scratch.inputs, scratch.output, scratch.polynomial
    _deal(eta, dealing, tile, inputs)
    zero = filled(_at(inputs, 0), 0)
    for row in range(rows):
        for role in range(1, n_w + 1):
            # With `plus` members of colour +, the polynomial has x^t for t such children.
            for plus in range(k - n_w, n_w + 1):
                store(polynomial, 0, zero + omega[plus])
                for j in range(k - 1):
                    flipped = j >= role - 1
                    child = w_of[k - role if flipped else role] * rows + wrap(
                        row + gaps[role, j], rows
                    )
                    up = _at(inputs, (2 * child + flipped) * n_w + w_of[plus])
                    down = _at(inputs, (2 * child + 1 - flipped) * n_w + w_of[k - plus])
                    carried = zero
                    for t in range(j + 1):
                        term = _at(polynomial, t)
                        store(polynomial, t * LANES, term * down + carried)
                        carried = term * up
                    store(polynomial, (j + 1) * LANES, carried)
                if plus:
                    store(output, w_of[plus] * LANES, _at(polynomial, plus - 1))
                if plus < k:
                    store(output, (n_w + w_of[k - plus]) * LANES, _at(polynomial, plus))
            _emit(output, hat, w_of[role], tile * rows + row)
    restore_float_mode(mode)


@inline
def _multiply(records: Floats, head: Array, target: int, left: int, right: int) -> None:
    """`target` may be `left`, as the weights are written from the top."""
    terms = len(head)
    target, left, right = (
        target * record_size(terms),
        left * record_size(terms),
        right * record_size(terms),
    )
    store(records, target * LANES, _at(records, left) * _at(records, right))
    for colour in range(2):
        for q in range(terms + 1):
            base = 1 + (colour * terms * (terms + 3) + q * (q + 1)) // 2
            for p in range(min(q, terms - 1), -1, -1):
                a, b = left + base, right + base + p
                weight = _at(records, a) * _at(records, b)
                for j in range(1, p + 1):
                    weight += _at(records, a + j) * _at(records, b - j)
                store(records, (target + base + p) * LANES, weight)


@inline
def _set(
    records: Floats, head: Array, record: int, inputs: Floats, message: int, g: Floats
) -> None:
    """The record of one message; with -1, that of none."""
    terms, n_w, zero = len(head), g.shape[1], filled(_at(inputs, 0), 0)
    at, ratio = record * record_size(terms), zero + 1
    for colour in range(2):
        first, scale, forcing = (2 * max(message, 0) + colour) * n_w, zero, zero
        for q in range(terms, -1, -1):
            idle = zero + (message < 0)
            for w in range((n_w - 1) * (message >= 0)):
                idle += _at(inputs, first + w) * g[q, w]
            if q == terms:
                forcing = _at(inputs, first + n_w - 1) * (g[q, n_w - 1] * (message >= 0))
                scale = where(idle + forcing > 0, 1 / (idle + forcing), 0)
                ratio = ratio * (idle + forcing) if colour else scale
            base = at + 1 + (colour * terms * (terms + 3) + q * (q + 1)) // 2
            for p in range(min(q + 1, terms)):
                store(
                    records,
                    (base + p) * LANES,
                    (idle if p == 0 else forcing if p == 1 else zero) * scale,
                )
    store(records, at * LANES, ratio)


@inline
def _weigh(records: Floats, head: Array, record: int, weights: Floats, output: Floats) -> None:
    """eta from a product, with `weights` as [w, min(p, P)]."""
    terms, n_w, at = len(head), weights.shape[0], record * record_size(len(head))
    for colour in range(2):
        first = at + 1 + colour * terms * (terms + 3) // 2
        tail, rest = first + terms * (terms + 1) // 2, filled(_at(records, at), 1)
        for p in range(terms):
            rest = rest - _at(records, tail + p)
        rest = where(rest > 0, rest, 0)
        for w in range(n_w):
            forced = np.int64(w == n_w - 1)
            total = (rest + _at(records, tail + terms - 1) if forced and terms else rest) * weights[
                w, terms
            ]
            for q in range(forced, terms):
                total += _at(records, first + q * (q + 1) // 2 + q - forced) * weights[w, q]
            store(output, (colour * n_w + w) * LANES, total * _at(records, at) if colour else total)


@inline
def _binomial(tables: Floats, trials: int, rng: Array) -> int:
    """`tables[j]` is the cumulative law for 2^j trials."""
    count = 0
    while trials:
        level, draw, own = lowest_bit(trials), uniform(rng), 0
        while tables[level, np.uint64(own)] <= draw:
            own += 1
        count, trials = count + own, trials & (trials - 1)
    return count


@inline
def _draw_children(law: RoleLaw, rows: int, second: int, counts: Ints, rng: Array) -> None:
    """p is stratified. Given p, the other children are independent."""
    top, n_w = law.g.shape[0] - 1, law.g.shape[1]
    for which in range(2):
        start, stop = (0, rows - second) if which == 0 else (rows - second, rows)
        for w in range(n_w):
            p, offset = 0, uniform(rng)
            for row in range(start, stop):
                while law.cumulative[which, w, p] <= (row - start + offset) / (stop - start):
                    p += 1
                q, left = min(p + (w == n_w - 1), top), law.children[which] - p
                for other in range(n_w - 2):
                    counts[w, row, other] = _binomial(law.binomials[q, other], left, rng)
                    left -= counts[w, row, other]
                counts[w, row, n_w - 2], counts[w, row, n_w - 1] = left, p


@inline
def _start(row: int, w: int, rows: int, n_w: int) -> int:
    return wrap(row + w * (rows // n_w), rows)


@inline
def _take_children(scratch: Scratch, head: Array, g: Floats, rows: int, source: int) -> None:
    """Multiply every product by its children of one w, as products of 1, 2, 4, ... rows."""
    records, counts, n_w = scratch.records, scratch.counts, g.shape[1]
    level, spare, span, is_needed = n_w * rows, (n_w + 1) * rows, 1, True
    for row in range(rows):
        _set(records, head, level + row, scratch.inputs, source * rows + row, g)
    while is_needed:
        is_needed = False
        for w in range(n_w):
            for row in range(rows):
                count = counts[w, row, source]
                is_needed |= count >= 2 * span
                if count & span:
                    factor = wrap(_start(row, w, rows, n_w) + (count & (span - 1)), rows)
                    _multiply(records, head, w * rows + row, w * rows + row, level + factor)
        for row in range(rows * is_needed):
            _multiply(records, head, spare + row, level + row, level + wrap(row + span, rows))
        level, spare, span = spare, level, 2 * span


@hot_kernel
def vertex_step(
    hat: Floats, eta: Floats, law: RoleLaw, head: Array, phases: Floats, moments: Floats,
    states: Array, dealing: Dealing, scratch: Scratch, tile: int,
) -> None:  # fmt: skip
    """Only the length P of `head` counts. `moments[tile]` gets the means of m and m^2, by lane."""
    mode, rows, n_w, rng = flush_denormals(), dealing.rows, hat.shape[0], states[tile]
    inputs, output, second = (
        scratch.inputs,
        scratch.output,
        int(law.second_share * rows + uniform(rng)),
    )
    _deal(hat, dealing, tile, inputs)
    _draw_children(law, rows, second, scratch.counts, rng)
    for record in range(n_w * rows):
        _set(scratch.records, head, record, inputs, -1, law.g)
    for source in range(n_w):
        _take_children(scratch, head, law.g, rows, source)
    zero = mean = square = filled(_at(inputs, 0), 0)
    for w in range(n_w):
        phase = _at(phases, tile * n_w + w)
        for row in range(rows):
            weights = law.weights[np.int64(row >= rows - second)]
            _weigh(scratch.records, head, w * rows + row, weights, output)
            # One more hyperedge, from the row before those used, makes this vertex a root.
            above = 2 * n_w * (w * rows + wrap(_start(row, w, rows, n_w) + rows - 1, rows))
            plus = minus = zero
            for field in range(n_w):
                plus += _at(output, field) * _at(inputs, above + field)
                minus += _at(output, n_w + field) * _at(inputs, above + n_w + field)
            m = (plus - minus) / (plus + minus)
            mean += m * (law.root_shares[w] / rows)
            square += m * m * (law.root_shares[w] / rows)
            # The colour is drawn anew, as by `vertex_step.redraw_colour`.
            phase += _at(output, n_w + w) / (_at(output, w) + _at(output, n_w + w))
            for field in range(n_w):
                own, other = _at(output, field), _at(output, n_w + field)
                store(output, field * LANES, where(phase > 1, other, own))
                store(output, (n_w + field) * LANES, where(phase > 1, own, other))
            phase = where(phase > 1, phase - 1, phase)
            _emit(output, eta, w, tile * rows + row)
    store(moments, 2 * tile * LANES, mean)
    store(moments, (2 * tile + 1) * LANES, square)
    restore_float_mode(mode)
