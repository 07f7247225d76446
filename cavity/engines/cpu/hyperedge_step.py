"""The half step of population dynamics that makes the messages of hyperedges: Eqs. (37), (38).

`equations.g` is one pass over the children, in each lane. The numbers of children of the other
colour are stratified over the rows of a tile, instead of drawn.
"""

from cavity.engines.cpu.tiles import LANES, Scratch, Tiling, deal, emit, wrap
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import Vector, filled, load, store
from hypergraph.backends.cpu.machine import flush_denormals, restore_float_mode
from hypergraph.support.types import Floats, Ints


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
def hyperedge_of_rows(
    inputs: Floats, row: int, rows: int, gaps: Ints, opposite: int, u: float
) -> tuple[Vector, Vector, Vector, Vector]:
    """The message of a hyperedge whose first `opposite` children have the other colour."""
    first = wrap(row + gaps[0], rows) + (rows if opposite == 1 else 0)  # a lone child is forced
    a0, a1, b0, b1 = _child(inputs, first, opposite > 0)
    c0, c1, d0, d1 = _child(inputs, wrap(row + gaps[1], rows), opposite > 1)
    plus, minus = _pair(a0, b0, b1, (c0, d0, d1)), _pair(b0, a0, a1, (d0, c0, c1))
    for child in range(2, gaps.size):
        c0, c1, d0, d1 = _child(inputs, wrap(row + gaps[child], rows), opposite > child)
        plus, minus = _join(plus, c0, d0, d1), _join(minus, d0, c0, c1)
    return plus[1] + plus[4] + plus[0] * u, plus[3], minus[1] + minus[4] + minus[0] * u, minus[3]


@inline
def split_excess(
    inputs: Floats, polynomial: Floats, row: int, rows: int, gaps: Ints, opposite: int,
    weights: Floats,
) -> tuple[Vector, Vector]:  # fmt: skip
    """What the splits' weights add to the two idle components of `hyperedge_of_rows`."""
    n = gaps.size
    plus = minus = filled(load(polynomial, 0, LANES), 0)
    store(polynomial, 0, plus + 1)
    for child in range(n):
        place = wrap(row + gaps[child], rows) + (rows if opposite == 1 and child == 0 else 0)
        up, _, down, _ = _child(inputs, place, opposite > child)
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
            deal(eta, w, tiling, tile, scratch)
        opposite = 0
        for row in range(rows):
            while splits[opposite] <= (row + tiling.draws[tile, 0]) / rows:  # stratified
                opposite += 1
            for w in range(2):
                t = gaps.shape[1] if w else opposite
                a, b, c, d = hyperedge_of_rows(scratch.inputs, row, rows, gaps[w], t, weights[0])
                if weighted:
                    plus, minus = split_excess(
                        scratch.inputs, scratch.polynomial, row, rows, gaps[w], t, weights
                    )
                    a, c = a + plus, c + minus
                emit(hat, w * hat.shape[1] + (first + row) * LANES, a, b, c, d)
    restore_float_mode(mode)
