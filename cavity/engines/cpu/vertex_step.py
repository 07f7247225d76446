"""The half step of population dynamics that makes the messages of vertices: Eq. (36).

It is `equations.f`, and at the root `equations.magnetisation` for Eqs. (39) and (44).

A product of hyperedge messages is a record of 1 + 2P vectors, if psi is geometric from p = P on:
the ratio of the two colours' total weights, then for each colour the shares of p = 0 .. P-1.
Products of 2, 4, 8, ... consecutive rows are built by doubling, so l factors cost O(log l).
"""

from typing import NamedTuple

from cavity.engines.cpu.tiles import LANES, Scratch, Tiling, deal, emit, message, wrap
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import Vector, filled, load, store, where
from hypergraph.backends.cpu.machine import flush_denormals, lowest_bit, restore_float_mode
from hypergraph.support.types import Array, Floats, Ints


class VertexLaw(NamedTuple):
    """The vertex side of the broadcast, for one or two numbers of children."""

    children: Ints
    second_share: float  # of vertices with children[1]
    cumulative: Floats  # [which, w, p]: the law of the forcing children
    weights: Floats  # [which, w, p]: what p children add to eta(s, w); p = P stands for the tail
    tail_ratio: float
    forced_share: float  # the chance that w = 1 on an edge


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
        idle, forcing, idle_other, forcing_other = message(scratch.inputs, w * rows + row)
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
            _multiply(products, head, base + rows + row, base + row, base + wrap(row + span, rows))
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
        row, n = wrap(row + (1 << level), rows), n & (n - 1)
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
def redraw_colour(phase: Vector, w: int, a: Vector, b: Vector, c: Vector, d: Vector) -> tuple:
    """Draw the broadcast colour anew from the message's own posterior, by systematic sampling.

    By Bayes' rule, Eq. (43), this leaves the law of the messages as it is. It removes the part of
    the noise that breaks the rule, which would otherwise build up over many iterations.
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
            deal(hat, w, tiling, tile, scratch)
        forcing_base = _double(scratch, head, 0, rows, 0, law.children[1], law.tail_ratio)
        spare = _double(scratch, head, 1, rows, forcing_base, most, law.tail_ratio)
        for w in range(2):
            mean = square = filled(load(products, 0, LANES), 0)
            phase = load(tiling.phases, (2 * tile + w) * LANES, LANES)
            for row in range(rows):
                which, p = scratch.which[row], scratch.counts[w, row]
                start = wrap(row + w * (rows >> 1), rows)
                idle = law.children[which] - p
                record = _compose(products, head, -1, spare, 0, rows, start, idle)
                record = _compose(products, head, record, spare, forcing_base, rows, start, p)
                at = record * (1 + 2 * terms) * LANES
                ratio = load(products, at, LANES)
                a, b = _weigh(products, head, at + LANES, law, which)
                c, d = _weigh(products, head, at + (1 + terms) * LANES, law, which)
                c, d = c * ratio, d * ratio

                # One more hyperedge, from the row before those used, makes this vertex a root.
                e, f, g, h = message(scratch.inputs, w * rows + wrap(start + rows - 1, rows))
                plus, minus = a * e + b * f, c * g + d * h
                magnetisation = (plus - minus) / (plus + minus)
                mean += magnetisation
                square += magnetisation * magnetisation

                phase, a, b, c, d = redraw_colour(phase, w, a, b, c, d)
                emit(eta, w * eta.shape[1] + (first + row) * LANES, a, b, c, d)
            share = (law.forced_share if w else 1 - law.forced_share) / rows
            for moment, total in enumerate((mean, square)):
                at = (2 * tile + moment) * LANES
                store(moments, at, total * share + load(moments, at, LANES) * w)
    restore_float_mode(mode)
