"""The two half steps of population dynamics, as vector loops over tiles of members.

A message is four numbers: (+,0), (+,1), (-,0), (-,1), where + is the broadcast colour. A tile
gathers its inputs through a permutation and lays them out in rows of LANES members. From there
each lane works alone, on rows that stay in cache. Every input is used equally often.

A product of hyperedge messages is a record of 1 + 2P vectors, if psi is geometric from p = P on:
the ratio of the two colours' total weights, then for each colour the shares of p = 0 .. P-1.
Products of 2, 4, 8, ... consecutive rows are built by doubling, so l factors cost O(log l).
"""

from typing import NamedTuple

import numpy as np

from hypergraph._compiled.jit import hot_kernel, inline
from hypergraph._compiled.lanes import Vector, filled, gather, load, store, store_records, where
from hypergraph._compiled.machine import flush_denormals, lowest_bit, prefetch, restore_float_mode
from hypergraph._types import Array, Floats, Ints

LANES = 8
_AHEAD = 4 * LANES  # members between a prefetch and its use


class Tiling(NamedTuple):
    """How one half step deals the members out."""

    bounds: Ints  # tile t has the rows bounds[t] .. bounds[t + 1] - 1
    permutation: Ints
    shifts: Ints  # added to the permutation, one for each source population
    draws: Floats  # uniform numbers, a row for each tile
    phases: Floats  # uniform numbers in the messages' type: [tile, w, lane]


class VertexLaw(NamedTuple):
    """The vertex side of the broadcast, for one or two numbers of children."""

    children: Ints
    second_share: float  # of vertices with children[1]
    cumulative: Floats  # [which, w, p]: the law of the forcing children
    weights: Floats  # [which, w, p]: what p children add to eta(s, w); p = P stands for the tail
    tail_ratio: float
    forced_share: float  # the chance that w = 1 on an edge


class Scratch(NamedTuple):
    picks: Ints
    inputs: Floats  # [source, row]: messages
    products: Floats  # [level, row]: records; then two rows to accumulate in
    polynomial: Floats  # [t]: the weight of t children of colour -
    counts: Ints  # [w, row]: the forcing children
    which: Ints  # [row]: index into VertexLaw.children


@inline
def _message(inputs: Floats, row: int) -> tuple[Vector, Vector, Vector, Vector]:
    at = 4 * LANES * row
    return (
        load(inputs, at, LANES),
        load(inputs, at + LANES, LANES),
        load(inputs, at + 2 * LANES, LANES),
        load(inputs, at + 3 * LANES, LANES),
    )


@inline
def _wrap(row: int, rows: int) -> int:
    return row - rows if row >= rows else row


@inline
def _deal(source: Floats, w: int, tiling: Tiling, tile: int, scratch: Scratch) -> None:
    """Gather this tile's share of population w into the inputs of source w."""
    first, rows = tiling.bounds[tile], tiling.bounds[tile + 1] - tiling.bounds[tile]
    size, picks = source.shape[1], scratch.picks
    for member in range(0, rows * LANES, LANES):
        shifted = load(tiling.permutation, first * LANES + member, LANES) + tiling.shifts[w]
        store(picks, member, where(shifted > size - 1, shifted - size, shifted) + w * size)
    for row in range(rows):
        for member in range(row * LANES + _AHEAD, row * LANES + _AHEAD + LANES):
            prefetch(source, 4 * np.int64(picks[np.uint64(member)]))
        columns = gather(source, picks, row * LANES, 4, LANES)
        for field in range(4):
            store(scratch.inputs, (4 * (w * rows + row) + field) * LANES, columns[field])


@inline
def _emit(target: Floats, member: int, a: Vector, b: Vector, c: Vector, d: Vector) -> None:
    scale = 1 / (a + b + c + d)
    store_records(target, member, (a * scale, b * scale, c * scale, d * scale))


@inline
def _join(state: tuple[Vector, ...], same: Vector, other: Vector, lone: Vector) -> tuple:
    """Add a child to the weights of the colour patterns that a parent sees.

    They are: all children of its colour, one of the other (forced, and unforced), all of the
    other, and two or more of the other beside at least one of its own.
    """
    alike, one_forced, one, opposed, mixed = state
    return (
        alike * same,
        one_forced * same + alike * lone,
        one * same + alike * other,
        opposed * other,
        mixed * (same + other) + opposed * same + one * other,
    )


@inline
def _pair(same: Vector, other: Vector, lone: Vector, second: tuple[Vector, ...]) -> tuple:
    """The state of `_join` after two children."""
    same_2, other_2, lone_2 = second
    return (
        same * same_2,
        lone * same_2 + same * lone_2,
        other * same_2 + same * other_2,
        other * other_2,
        filled(same, 0),
    )


@inline
def _child(inputs: Floats, row: int, flipped: bool) -> tuple[Vector, Vector, Vector, Vector]:
    at, swap = 4 * LANES * row, 2 * LANES * flipped
    return (
        load(inputs, at + swap, LANES),
        load(inputs, at + swap + LANES, LANES),
        load(inputs, at + 2 * LANES - swap, LANES),
        load(inputs, at + 3 * LANES - swap, LANES),
    )


@inline
def _hyperedge(
    inputs: Floats, row: int, rows: int, gaps: Ints, opposite: int, u: float
) -> tuple[Vector, Vector, Vector, Vector]:
    """The message of a hyperedge whose first `opposite` children have the other colour."""
    first = _wrap(row + gaps[0], rows) + (rows if opposite == 1 else 0)  # a lone child is forced
    a0, a1, b0, b1 = _child(inputs, first, opposite > 0)
    c0, c1, d0, d1 = _child(inputs, _wrap(row + gaps[1], rows), opposite > 1)
    plus, minus = _pair(a0, b0, b1, (c0, d0, d1)), _pair(b0, a0, a1, (d0, c0, c1))
    for child in range(2, gaps.size):
        c0, c1, d0, d1 = _child(inputs, _wrap(row + gaps[child], rows), opposite > child)
        plus, minus = _join(plus, c0, d0, d1), _join(minus, d0, c0, c1)
    return plus[1] + plus[4] + plus[0] * u, plus[3], minus[1] + minus[4] + minus[0] * u, minus[3]


@inline
def _split_excess(
    scratch: Scratch, row: int, rows: int, gaps: Ints, opposite: int, weights: Floats
) -> tuple[Vector, Vector]:
    """What the splits' weights add to the two idle components of `_hyperedge`."""
    polynomial, n = scratch.polynomial, gaps.size
    plus = minus = filled(load(polynomial, 0, LANES), 0)
    store(polynomial, 0, plus + 1)
    for child in range(n):
        place = _wrap(row + gaps[child], rows) + (rows if opposite == 1 and child == 0 else 0)
        up, _, down, _ = _child(scratch.inputs, place, opposite > child)
        carried = filled(up, 0)
        for t in range(child + 1):
            term = load(polynomial, t * LANES, LANES)
            store(polynomial, t * LANES, term * up + carried)
            carried = term * down
        store(polynomial, (child + 1) * LANES, carried)
    for t in range(3, n - 1):
        plus += load(polynomial, t * LANES, LANES) * (weights[t] - 1)
        minus += load(polynomial, (n - t) * LANES, LANES) * (weights[t] - 1)
    return plus, minus


@hot_kernel
def hyperedge_step(
    eta: Floats,
    hat: Floats,
    splits: Floats,
    weights: Floats,
    gaps: Ints,
    tiling: Tiling,
    scratch: Scratch,
    tiles: Ints,
) -> None:
    """Fill `hat` from `eta`. `splits` is the cumulative law of the opposite children at w = 0.

    `gaps[w]` are the k-1 distinct distances, in rows, from a hyperedge to its children.
    `weights[t]` is that of a hyperedge with t vertices of one colour.
    """
    mode = flush_denormals()
    weighted = False
    for t in range(1, weights.size - 1):
        weighted |= weights[t] != 1
    for tile in tiles:
        first, rows = tiling.bounds[tile], tiling.bounds[tile + 1] - tiling.bounds[tile]
        for w in range(2):
            _deal(eta, w, tiling, tile, scratch)
        opposite = 0
        for row in range(rows):
            while splits[opposite] <= (row + tiling.draws[tile, 0]) / rows:  # stratified
                opposite += 1
            for w in range(2):
                t = gaps.shape[1] if w else opposite
                a, b, c, d = _hyperedge(scratch.inputs, row, rows, gaps[w], t, weights[0])
                if weighted:
                    plus, minus = _split_excess(scratch, row, rows, gaps[w], t, weights)
                    a, c = a + plus, c + minus
                _emit(hat, w * hat.shape[1] + (first + row) * LANES, a, b, c, d)
    restore_float_mode(mode)


@inline
def _multiply(products: Floats, head: Array, target: int, left: int, right: int) -> None:
    """Multiply two records. `target` may be `left`, as the shares are written from the top."""
    terms = len(head)
    record = (1 + 2 * terms) * LANES
    target, left, right = target * record, left * record, right * record
    store(products, target, load(products, left, LANES) * load(products, right, LANES))
    for colour in range(2):
        base = (1 + colour * terms) * LANES
        for p in range(terms - 1, -1, -1):
            a, b = left + base, right + base + p * LANES
            share = load(products, a, LANES) * load(products, b, LANES)
            for j in range(1, p + 1):
                share += load(products, a + j * LANES, LANES) * load(products, b - j * LANES, LANES)
            store(products, target + base + p * LANES, share)


@inline
def _double(
    scratch: Scratch, head: Array, w: int, rows: int, base: int, most: int, tail_ratio: float
) -> int:
    """From record `base` on, the products of 1, 2, 4, ... <= most rows; return where they end."""
    terms, products = len(head), scratch.products
    for row in range(rows):
        idle, forcing, idle_other, forcing_other = _message(scratch.inputs, w * rows + row)
        forcing, forcing_other = forcing * tail_ratio, forcing_other * tail_ratio
        total, total_other = idle + forcing, idle_other + forcing_other
        scale, scale_other = 1 / total, where(total_other > 0, 1 / total_other, 0)
        at = (base + row) * (1 + 2 * terms) * LANES
        store(products, at, total_other * scale)
        for p in range(terms):
            own = idle if p == 0 else forcing if p == 1 else filled(idle, 0)
            other = idle_other if p == 0 else forcing_other if p == 1 else filled(idle, 0)
            store(products, at + (1 + p) * LANES, own * scale)
            store(products, at + (1 + terms + p) * LANES, other * scale_other)
    span = 1
    while 2 * span <= most:
        for row in range(rows):
            _multiply(products, head, base + rows + row, base + row, base + _wrap(row + span, rows))
        base, span = base + rows, 2 * span
    return base + rows


@inline
def _compose(
    products: Floats, head: Array, so_far: int, spare: int, base: int, rows: int, row: int, n: int
) -> int:
    """Multiply record `so_far` (-1 for none) by the n rows from `row` on; return the record."""
    while n:
        level = lowest_bit(n)
        factor = base + level * rows + row
        if so_far < 0:
            so_far = factor
        else:
            _multiply(products, head, spare, so_far, factor)
            so_far = spare
        row, n = _wrap(row + (1 << level), rows), n & (n - 1)
    return so_far


@inline
def _weigh(products: Floats, head: Array, at: int, law: VertexLaw, which: int) -> tuple:
    """eta(s, 0) and eta(s, 1), from one colour's shares."""
    terms = len(head)
    rest = filled(load(products, 0, LANES), 1)
    idle = forced = filled(rest, 0)
    for p in range(terms):
        share = load(products, at + p * LANES, LANES)
        rest = rest - share
        idle += share * law.weights[which, 0, p]
        forced += share * law.weights[which, 1, p]
    rest = where(rest > 0, rest, 0)
    return idle + rest * law.weights[which, 0, terms], forced + rest * law.weights[which, 1, terms]


@inline
def _redraw_colour(phase: Vector, w: int, a: Vector, b: Vector, c: Vector, d: Vector) -> tuple:
    """Draw the broadcast colour anew from the message's own posterior, by systematic sampling.

    By Bayes' rule this leaves the law of the messages as it is. It removes the part of the noise
    that breaks the rule, which would otherwise build up over many iterations.
    """
    phase = phase + (d / (b + d) if w else c / (a + c))
    flip = phase > 1
    return (
        where(flip, phase - 1, phase),
        where(flip, c, a),
        where(flip, d, b),
        where(flip, a, c),
        where(flip, b, d),
    )


@inline
def _draw_children(law: VertexLaw, draws: Floats, rows: int, scratch: Scratch) -> int:
    """Stratified numbers of children and of forcing ones; return the largest of the latter."""
    second = int(law.second_share * rows + draws[0])
    most = 0
    for which in range(2):
        start, stop = (0, rows - second) if which == 0 else (rows - second, rows)
        for w in range(2):
            p = 0
            for row in range(start, stop):
                while law.cumulative[which, w, p] <= (row - start + draws[1 + w]) / (stop - start):
                    p += 1
                scratch.counts[w, row], scratch.which[row] = p, which
            most = max(most, p)
    return most


@hot_kernel
def vertex_step(
    hat: Floats,
    eta: Floats,
    law: VertexLaw,
    head: Array,
    tiling: Tiling,
    scratch: Scratch,
    tiles: Ints,
    moments: Floats,
) -> None:
    """Fill `eta` from `hat`. Only the length P of `head` counts: a tuple unrolls the loops.

    `moments[tile, 0 or 1, lane]` gets the mean of the root's magnetisation, and of its square.
    """
    mode = flush_denormals()
    products, terms = scratch.products, len(head)
    for tile in tiles:
        first, rows = tiling.bounds[tile], tiling.bounds[tile + 1] - tiling.bounds[tile]
        most = _draw_children(law, tiling.draws[tile], rows, scratch)
        for w in range(2):
            _deal(hat, w, tiling, tile, scratch)
        forcing_base = _double(scratch, head, 0, rows, 0, law.children[1], law.tail_ratio)
        spare = _double(scratch, head, 1, rows, forcing_base, most, law.tail_ratio)
        for w in range(2):
            mean = square = filled(load(products, 0, LANES), 0)
            phase = load(tiling.phases, (2 * tile + w) * LANES, LANES)
            for row in range(rows):
                which, p = scratch.which[row], scratch.counts[w, row]
                start = _wrap(row + w * (rows >> 1), rows)
                idle = law.children[which] - p
                record = _compose(products, head, -1, spare, 0, rows, start, idle)
                record = _compose(products, head, record, spare, forcing_base, rows, start, p)
                at = record * (1 + 2 * terms) * LANES
                ratio = load(products, at, LANES)
                a, b = _weigh(products, head, at + LANES, law, which)
                c, d = _weigh(products, head, at + (1 + terms) * LANES, law, which)
                c, d = c * ratio, d * ratio

                # One more hyperedge, from the row before those used, makes this vertex a root.
                e, f, g, h = _message(scratch.inputs, w * rows + _wrap(start + rows - 1, rows))
                plus, minus = a * e + b * f, c * g + d * h
                magnetisation = (plus - minus) / (plus + minus)
                mean += magnetisation
                square += magnetisation * magnetisation

                phase, a, b, c, d = _redraw_colour(phase, w, a, b, c, d)
                _emit(eta, w * eta.shape[1] + (first + row) * LANES, a, b, c, d)
            share = (law.forced_share if w else 1 - law.forced_share) / rows
            for moment, total in enumerate((mean, square)):
                at = (2 * tile + moment) * LANES
                store(moments, at, total * share + load(moments, at, LANES) * w)
    restore_float_mode(mode)
