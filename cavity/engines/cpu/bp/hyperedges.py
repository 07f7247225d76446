"""`equations.g`, Eqs. (15) and (16), for the four hyperedges of a row at once.

It is one pass over the other members, which tracks whether none, one or several of them have the
colour opposite to the receiver's. All terms are positive, so hard fields are exact.
"""

from typing import NamedTuple

from cavity.engines.cpu.bp.layout import FIRST, ONE, OWN, ROW_FIELDS, SIZE, SOFT, ZERO, U, Weights
from cavity.engines.cpu.bp.numbers import ROW, Number, flip, get, put
from cavity.engines.cpu.bp.storage import fetch
from hypergraph.backends.cpu.jit import inline
from hypergraph.backends.cpu.lanes import Vector, load, where
from hypergraph.backends.cpu.loops import keep_rolled
from hypergraph.support.types import Floats, Ints

SMALLEST_SPLIT = 6  # the size of a hyperedge that can have a minority of 3


class Hat(NamedTuple):
    """The unnormalised message eta-hat, and some of its terms."""

    idle: Number
    forced: Number
    violated: Number  # the part of `idle` in which the hyperedge is monochromatic
    mixed: Number  # that in which each colour has two members or more, without split weights
    support: Number  # zero if and only if the hyperedge rules the colour out


@inline
def own_slots(rows: Ints, row: int) -> Vector:
    return load(rows, ROW_FIELDS * row + OWN, ROW)


@inline
def other_slots(rows: Ints, row: int, member: int) -> Vector:
    slots = load(rows, ROW_FIELDS * row + FIRST, ROW) + member
    return where(own_slots(rows, row) <= slots, slots + 1, slots)


@inline
def split_sum(
    eta: Floats, rows: Ints, row: int, constants: Floats, mixed: Number, table: Floats,
    terms: Floats,
) -> Number:  # fmt: skip
    """`mixed`, with each colouring weighed by its minority, as in `layout.split_table`.

    All get the table's last weight. Only the few small minorities are then counted and corrected.
    """
    size, last = rows[row, SIZE] + 0, len(table) - 1
    for t in range(last):  # terms[t]: t of the members so far differ from the receiver
        put(terms, t, get(constants, ZERO if t else ONE))
    for member in range(size - 1):
        same = fetch(eta, other_slots(rows, row, member), constants)[0]
        carried = get(constants, ZERO)
        for t in range(last):
            term = get(terms, t)
            put(terms, t, term * same + carried)
            carried = term * flip(same)
    total = mixed * get(table, last)
    for minority in range(2, min(last, size // 2 + 1)):
        colourings = get(terms, minority)
        if 2 * minority < size:  # the receiver may be in the minority too
            colourings = colourings + flip(get(terms, minority - 1))
        total = total + colourings * get(table, minority)
    return total


@inline
def hyperedge_messages(eta: Floats, rows: Ints, row: int, weights: Weights, terms: Floats) -> Hat:
    size, constants = rows[row, SIZE] + 0, weights.constants
    zero, soft, u = get(constants, ZERO), get(constants, SOFT), get(constants, U)
    if size == 1:
        return Hat(u, zero, u, zero, soft)
    alike, forced = fetch(eta, other_slots(rows, row, 0), constants)
    one, one_forced = flip(alike), flip(forced)
    support, mixed = one + soft, zero
    if size == 2:  # both ends of a satisfied pair are forced
        return Hat(alike * u, one_forced, alike * u, zero, support)
    for member in range(1, size - 1):
        same, forced = fetch(eta, other_slots(rows, row, member), constants)
        other = flip(same)
        if member > 1:
            mixed = mixed * (same + other) + (flip(alike) * same + one * other)
        one_forced = one_forced * same + alike * flip(forced)
        one, alike, support = one * same + alike * other, alike * same, support + other
        keep_rolled()
    weighed = mixed
    if len(weights.splits) and size >= SMALLEST_SPLIT:
        weighed = split_sum(eta, rows, row, constants, mixed, weights.splits, terms)
    return Hat(one_forced + weighed + alike * u, flip(alike), alike * u, mixed, support)
