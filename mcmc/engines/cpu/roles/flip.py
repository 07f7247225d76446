"""`_Chain.try_flip` of the reference engine, under role weights.

A flip changes the role of every neighbour. The few whose p changes move first, with their old
roles. Then all take their new roles, at their new p. In this order the changes add up exactly, also
for a neighbour in several of the hyperedges, and only an accepted flip writes to all of them.
The hyperedges are counted from the colours, so `State.sides` is not kept up.
`ones` holds these counts, of the neighbours of colour 1.
"""

import numpy as np

from hypergraph.backends.cpu.jit import inline
from hypergraph.backends.cpu.lanes import bits, load
from hypergraph.backends.cpu.loops import keep_rolled
from hypergraph.backends.cpu.machine import lowest_bit
from hypergraph.backends.cpu.sfc import uniform
from hypergraph.support.types import Array, Floats, Ints
from mcmc.engines.cpu.roles.neighbours import Neighbours, Others
from mcmc.engines.cpu.roles.records import Records
from mcmc.engines.cpu.roles.weights import RoleWeights
from mcmc.engines.cpu.state import GROUP, State, accepts, turn
from mcmc.engines.cpu.weights import Weights, step_of
from mcmc.engines.cpu.wiring import Wiring, literal, row


@inline
def kind_of(log_roles: Floats, p: int, colour: int) -> np.uint64:
    return np.uint64(min(2 * np.int64(p), log_roles.shape[0] - 2) + np.int64(colour))


@inline
def weigh(counts: Ints, table: Floats, others: Others, j: int, kind: int, offset: int) -> float:
    """The sum of `table[kind, c + offset]` over the satisfied hyperedges of vertex j."""
    total = -0.0  # which the compiler need not add
    for c in range(1, len(others) + 1):
        total += counts[np.uint64(j), c - 1] * table[kind, np.uint64(c + offset)]
    return total


@inline
def _survey(neighbours: Neighbours, colours: Array, ones: Array, start: int, degree: int) -> None:
    """Count the neighbours of colour 1 in each hyperedge."""
    vertices, negated, others = neighbours
    for edge in range(degree):
        keep_rolled()
        count = 0
        for t in range(len(others)):
            slot = (start + edge) * len(others) + t
            count += literal(negated, slot, np.int64(colours[vertices[np.uint64(slot)]]))
        ones[np.uint64(edge)] = count


@inline
def _with_ones(ones: Array, first: int, degree: int, count: int) -> int:
    """A mask of the hyperedges from `first` on that have this many neighbours of colour 1."""
    return bits(load(ones, first, GROUP) == count) & ~(-2 << (min(degree - first, GROUP) - 1))


@inline
def _list_lone(
    neighbours: Neighbours, colours: Array, ones: Array, start: int, degree: int, colour: int,
    lone: Ints, n_lone: int,
) -> int:  # fmt: skip
    """Append to `lone` the neighbours that no other neighbour joins in this `colour`."""
    vertices, negated, others = neighbours
    for first in range(0, degree, GROUP):
        mask = _with_ones(ones, first, degree, 1 if colour else len(others) - 1)
        while mask:
            found = 0
            for t in range(len(others)):
                slot = (start + first + lowest_bit(mask)) * len(others) + t
                j = vertices[np.uint64(slot)]
                found += j * (literal(negated, slot, np.int64(colours[j])) ^ colour ^ 1)
            lone[np.uint64(n_lone)] = found
            n_lone += 1
            mask &= mask - 1
    return n_lone


@inline
def _rise(
    neighbours: Neighbours, kinds: Array, rises: Floats, ones: Array, start: int, degree: int
) -> float:
    """What the neighbours' ln g gain as the vertex goes from colour 0 to 1."""
    (vertices, negated, others), total = neighbours, 0.0
    for edge in range(degree):
        keep_rolled()
        by_kind, own = rises[ones[np.uint64(edge)]], -0.0
        for t in range(len(others)):
            slot = (start + edge) * len(others) + t
            kind = literal(negated, slot, np.int64(kinds[vertices[np.uint64(slot)]]))
            own += by_kind[np.uint64(kind)]
        total += own
    return total


@inline
def _shift_records(
    neighbours: Neighbours, records: Records, ones: Array, start: int, degree: int, sign: int
) -> None:
    """The neighbours count one more member of colour 1, or with `sign` -1, one fewer."""
    (vertices, negated, others), n_words = neighbours, len(records.record)
    for edge in range(degree):
        keep_rolled()
        for word in range(n_words):
            case = 2 * n_words * np.int64(ones[np.uint64(edge)]) + word
            plain = sign * records.shifts[np.uint64(case)]
            mirrored = sign * records.shifts[np.uint64(case + n_words)]
            for t in range(len(others)):
                slot = (start + edge) * len(others) + t
                place = np.uint64(np.int64(vertices[np.uint64(slot)]) * n_words + word)
                records.words[place] += mirrored if literal(negated, slot, 0) else plain


@inline
def try_flip(
    wiring: Wiring, weights: Weights, state: State, rng: Array, neighbours: Neighbours,
    records: Records, roles: RoleWeights, ones: Array, i: int,
) -> bool:  # fmt: skip
    """Flip vertex i if the Metropolis test on its neighbours' weights and the splits allows."""
    (start, degree), k = row(wiring, i), len(neighbours.others) + 1
    colours, forcing, kinds, counts = state.colours, state.forcing, records.kinds, records.counts
    colour, lone = np.int64(colours[np.uint64(i)]), state.lone
    state.second_tests[0] += 1
    _survey(neighbours, colours, ones, start, degree)

    # The flip leaves the first of these neighbours alone, and joins the rest.
    n_left = _list_lone(neighbours, colours, ones, start, degree, colour, lone, 0)
    n_lone = _list_lone(neighbours, colours, ones, start, degree, 1 - colour, lone, n_left)
    log_ratio = 0.0
    for entry in range(n_lone):
        keep_rolled()
        j, joined = np.uint64(lone[entry]), entry >= n_left
        p, step = np.int64(forcing[j]), 1 - 2 * joined
        lower = kind_of(roles.log_roles, p - joined, colours[j])
        rise = step_of(weights, weights.stretches, j, np.uint64(p - joined))
        log_ratio += step * (rise + weigh(counts, roles.steps, neighbours.others, j, lower, 0))
        forcing[j], kinds[j] = p + step, kind_of(roles.log_roles, p + step, colours[j])
    sign = 1 - 2 * colour
    log_ratio += sign * _rise(neighbours, kinds, roles.rises, ones, start, degree)
    if not accepts(log_ratio, uniform(rng)):
        for entry in range(n_lone):
            keep_rolled()
            j = np.uint64(lone[entry])
            p = np.int64(forcing[j]) + (-1 if entry < n_left else 1)
            forcing[j], kinds[j] = p, kind_of(roles.log_roles, p, colours[j])
        return False

    _shift_records(neighbours, records, ones, start, degree, sign)
    j = np.uint64(i)
    m = carried = state.violated[j]
    for c in range(1, k):  # each of its own c moves by `sign`, and the violated ones enter
        field = np.uint64(k - 1 - c if colour else c - 1)
        counts[j, field], carried = carried, counts[j, field]
    colours[j], forcing[j] = 1 - colour, m
    kinds[j] = kind_of(roles.log_roles, np.int64(m), colours[j])
    for first in range(0, degree, GROUP):
        mended = _with_ones(ones, first, degree, (k - 1) * colour)
        mask = mended | _with_ones(ones, first, degree, (k - 1) * (1 - colour))
        while mask:
            a = np.int64(wiring.rows[np.uint64(start + first + lowest_bit(mask))])
            turn(wiring, state, a, -1 if mended & mask & -mask else 1)
            mask &= mask - 1
    return True
