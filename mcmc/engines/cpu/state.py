"""The counters that all chains keep, and the flip that updates them.

A hyperedge has two `sides`, one per colour: the sum of (vertex << shift | 1) over the members
of that colour. Its low bits count them, and when the count is 1 its high bits name the vertex.
A member whose sign is -1 stands on the side of the other colour.
A vertex has p (`forcing`) and m (`violated`) hyperedges, and its flip exchanges the two.

`try_flip` is `_Chain.try_flip` of the reference engine. The neighbours whose psi(p) changes are
the lone ones that the sides name, so no other is looked at.
"""

import math
from typing import NamedTuple

import numpy as np

from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import (
    Vector,
    bits,
    filled,
    gather,
    load,
    reverse,
    store,
    where,
    with_lane,
)
from hypergraph.backends.cpu.machine import count_bits, lowest_bit
from hypergraph.backends.cpu.sfc import uniform
from hypergraph.instance import Hypergraph
from hypergraph.support.types import Array, Floats, Ints
from mcmc.engines.cpu.weights import Weights, step_of
from mcmc.engines.cpu.wiring import WIDTH, Wiring, literal, narrowest, row, wiring_of

GROUP = 64  # hyperedges, or vertices, that one bit mask covers

# Entries of `State.tally`. The energy leaves out hyperedges that no colouring can satisfy.
ENERGY, BEST, ATTEMPTS, FLIPS = range(4)


class State(NamedTuple):
    colours: Array  # 0 or 1
    sides: Ints
    forcing: Ints
    violated: Ints
    tally: Ints
    second_tests: Ints  # one number
    best_colours: Array
    journal: Ints  # the flips of the current sweep
    lone: Ints  # scratch: the lone vertices that `survey` found
    masks: Ints  # scratch: per group, its gains, losses and turning hyperedges
    conflicts: Ints  # the violated hyperedges; empty unless the search is focused
    conflict_places: Ints


def new_state(graph: Hypergraph, colours: Array, *, focused: bool = False) -> State:
    wiring, n = wiring_of(graph), graph.n_vertices
    side = narrowest(n << wiring.shift, np.uint16)
    counter = narrowest(graph.max_degree)
    groups = graph.max_degree // GROUP + 1
    listed = graph.n_edges if focused else 0
    state = State(
        colours=colours.astype(np.uint8),
        sides=np.zeros(2 * graph.n_edges + 2, side),
        forcing=np.zeros(n + GROUP, counter),
        violated=np.zeros(n + GROUP, counter),
        tally=_padded(4, np.int64),
        second_tests=_padded(1, np.int64),
        best_colours=colours.astype(np.uint8),
        journal=np.zeros(n + 1, np.uint32),
        lone=_padded(2 * GROUP * groups, side),
        masks=_padded(3 * groups, np.int64),
        conflicts=np.zeros(listed, np.uint32),
        conflict_places=np.zeros(listed, np.uint32),
    )
    recount(graph, state)
    state.tally[BEST] = state.tally[ENERGY]
    return state


def _padded(size: int, dtype: type | np.dtype) -> Array:
    return private_copy(np.zeros(size, dtype))


def private_copy(array: Array) -> Array:
    """A copy that shares no cache line, which chains in other threads would fight over."""
    margin = 128 // array.itemsize
    return np.pad(array.ravel(), margin)[margin:-margin].reshape(array.shape)


def recount(graph: Hypergraph, state: State) -> None:
    """Rebuild every counter from the colours."""
    _recount(wiring_of(graph), state, None if graph.signs is None else graph.signs < 0)


@hot_kernel
def _recount(wiring: Wiring, state: State, negated: Array | None) -> None:
    """`negated` is in the order of `members`."""
    count_mask = (1 << wiring.shift) - 1
    state.sides[:] = 0
    state.forcing[:] = 0
    state.violated[:] = 0
    state.tally[ENERGY] = 0
    for a in range(wiring.offsets.size - 1):
        if wiring.offsets[a + 1] - wiring.offsets[a] < 2:
            continue
        for slot in range(wiring.offsets[a], wiring.offsets[a + 1]):
            i = np.int64(wiring.members[slot])
            seen = literal(negated, slot, np.int64(state.colours[i]))
            state.sides[2 * a + seen] += i << wiring.shift | 1
        for colour in range(2):
            side = np.int64(state.sides[2 * a + colour])
            if side & count_mask == 1:
                state.forcing[np.uint64(side) >> np.uint64(wiring.shift)] += 1
            elif side & count_mask == 0:
                turn(wiring, state, a, 1)


@inline
def turn(wiring: Wiring, state: State, a: int, step: int) -> None:
    """Hyperedge a becomes monochromatic (step 1) or stops being so (step -1)."""
    for slot in range(wiring.offsets[a], wiring.offsets[a + 1]):
        state.violated[np.uint32(wiring.members[np.uint64(slot)])] += step
    energy = state.tally[ENERGY]
    state.tally[ENERGY] = energy + step
    if state.conflicts.size:
        if step > 0:
            state.conflicts[energy], state.conflict_places[a] = a, energy
        else:
            last, place = state.conflicts[energy - 1], state.conflict_places[a]
            state.conflicts[place], state.conflict_places[last] = last, place


@inline
def _as_seen(negated: Array | None, slot: int, zero: Vector, one: Vector) -> tuple[Vector, Vector]:
    """Where a vertex's sign is -1 the sides change places, so what follows sees no signs."""
    if negated is None:
        return zero, one
    swapped = load(negated, slot, WIDTH) > 0
    return where(swapped, one, zero), where(swapped, zero, one)


@inline
def _survey(wiring: Wiring, state: State, i: int, first: int, size: int, group: int) -> None:
    """Note the hyperedges of one group that have 0 or 1 members of a colour, i aside."""
    colour = np.int64(state.colours[np.uint64(i)])
    tag, count_mask = i << wiring.shift | 1, (1 << wiring.shift) - 1
    lone_zero = lone_one = turning = 0
    for slot in range(0, size, WIDTH):
        zero, one = gather(state.sides, wiring.rows, first + slot, 2, WIDTH)
        zero, one = _as_seen(wiring.negated, first + slot, zero, one)
        zero, one = zero - tag * (1 - colour), one - tag * colour
        store(state.lone, 2 * GROUP * group + slot, zero >> wiring.shift)
        store(state.lone, 2 * GROUP * group + GROUP + slot, one >> wiring.shift)
        zero, one = zero & count_mask, one & count_mask
        lone_zero |= bits(zero == 1) << slot
        lone_one |= bits(one == 1) << slot
        turning |= bits((zero == 0) | (one == 0)) << slot
    own = ~(-2 << (size - 1))  # the last gather runs into the next vertex's row
    state.masks[np.uint64(3 * group)] = lone_zero & own
    state.masks[np.uint64(3 * group + 1)] = lone_one & own
    state.masks[np.uint64(3 * group + 2)] = turning & own


@inline
def _move_forcing(state: State, weights: Weights, group: int, gaining: int, weigh: bool) -> float:
    """Raise p of the lone vertices of colour `gaining`, and lower that of the others.

    Returns the change in their ln psi. One at a time, since a neighbour can appear twice.
    """
    rise = fall = 0.0
    mask, base = state.masks[np.uint64(3 * group + gaining)], GROUP * (2 * group + gaining)
    while mask:
        j = state.lone[np.uint64(base + lowest_bit(mask))]
        p = state.forcing[j]
        state.forcing[j] = p + 1
        if weigh:
            rise += step_of(weights, weights.stretches, j, p)
        mask &= mask - 1
    mask, base = state.masks[np.uint64(3 * group + 1 - gaining)], base ^ GROUP
    while mask:
        j = state.lone[np.uint64(base + lowest_bit(mask))]
        p = np.uint64(state.forcing[j] - 1)
        state.forcing[j] = p
        if weigh:
            fall += step_of(weights, weights.stretches, j, p)
        mask &= mask - 1
    return rise - fall


@inline
def _split_change(wiring: Wiring, log_splits: Floats, state: State, i: int) -> float:
    """The change in the logarithm of the splits' weights if vertex i flips."""
    start, degree = row(wiring, i)
    colour, count_mask = np.int64(state.colours[np.uint64(i)]), (1 << wiring.shift) - 1
    last, change = log_splits.size - 1, 0.0
    for slot in range(start, start + degree):
        place = 2 * np.int64(wiring.rows[np.uint64(slot)])
        seen = literal(wiring.negated, slot, colour)
        same = int(np.int64(state.sides[np.uint64(place + seen)])) & count_mask
        other = int(np.int64(state.sides[np.uint64(place + 1 - seen)])) & count_mask
        after = min(same - 1, other + 1, last)
        before = min(same, other, last)
        change += log_splits[np.uint64(after)] - log_splits[np.uint64(before)]
    return change


@inline
def _add_to_sides(wiring: Wiring, state: State, slot: int, change: Vector) -> None:
    place = 2 * np.int64(wiring.rows[np.uint64(slot)])
    store(state.sides, place, load(state.sides, place, 2) + change)


@inline
def _change_sides(wiring: Wiring, negated: Array | None, state: State, i: int, colour: int) -> None:
    """Vertex i, which had this `colour`, goes to the other side of each of its hyperedges."""
    start, degree = row(wiring, i)
    gain = (i << wiring.shift | 1) * (2 * colour - 1)
    change = with_lane(filled(load(state.sides, 0, 2), gain), 1, -gain)
    if negated is None:
        for slot in range(start, start + degree):
            _add_to_sides(wiring, state, slot, change)
        return
    # A table by sign, since a branch on it would be mispredicted. `lone` is free by now.
    store(state.lone, 0, change)
    store(state.lone, 2, reverse(change))
    for slot in range(start, start + degree):
        entry = 2 * np.int64(negated[np.uint64(slot)])
        _add_to_sides(wiring, state, slot, load(state.lone, entry, 2))


@inline
def accepts(log_ratio: float, draw: float) -> bool:
    """Whether draw < exp(log_ratio). The first terms of the series mostly settle it."""
    square = log_ratio * log_ratio
    if draw < 1 + log_ratio + square * (0.5 + log_ratio * (1 / 6)):
        return True
    return draw * (1 - log_ratio + 0.5 * square) < 1 and draw < math.exp(log_ratio)


@inline
def try_flip(wiring: Wiring, weights: Weights, state: State, rng: Array, i: int) -> bool:
    """Flip vertex i if the Metropolis test on its neighbours' psi and the splits allows."""
    start, degree = row(wiring, i)
    colour = np.int64(state.colours[np.uint64(i)])
    groups = (degree + GROUP - 1) >> 6
    state.second_tests[0] += 1
    log_ratio = 0.0
    if weights.log_splits.size:
        log_ratio = _split_change(wiring, weights.log_splits, state, i)
    for group in range(groups):
        size = min(GROUP, degree - GROUP * group)
        _survey(wiring, state, i, start + GROUP * group, size, group)
        if weights.factorized:  # it matters only how many neighbours gain and lose, not which
            gained = count_bits(state.masks[np.uint64(3 * group + colour)])
            lost = count_bits(state.masks[np.uint64(3 * group + 1 - colour)])
            log_ratio += weights.steps[0] * (gained - lost)
        else:
            log_ratio += _move_forcing(state, weights, group, colour, True)
    accepted = not weights.biased or accepts(log_ratio, uniform(rng))
    if accepted == weights.factorized:  # make the move that was put off, or take back the one made
        for group in range(groups):
            _move_forcing(state, weights, group, colour if accepted else 1 - colour, False)
    if not accepted:
        return False

    state.forcing[np.uint64(i)] = state.violated[np.uint64(i)]
    for group in range(groups):
        mask = state.masks[np.uint64(3 * group + 2)]
        while mask:
            slot = start + GROUP * group + lowest_bit(mask)
            a = np.int64(wiring.rows[np.uint64(slot)])
            seen = literal(wiring.negated, slot, colour)
            was_violated = state.sides[np.uint64(2 * a + 1 - seen)] == 0
            turn(wiring, state, a, -1 if was_violated else 1)
            mask &= mask - 1
    _change_sides(wiring, wiring.negated, state, i, colour)
    state.colours[np.uint64(i)] = 1 - colour
    return True


@inline
def log_flip(state: State, i: int, n_flips: int, best_flip: int) -> int:
    """Journal the sweep's flip number `n_flips`; return the flips made up to the best colouring."""
    state.journal[np.uint64(n_flips)] = i
    if state.tally[ENERGY] < state.tally[BEST]:
        state.tally[BEST] = state.tally[ENERGY]
        return n_flips + 1
    return best_flip


@inline
def close_sweep(state: State, attempts: int, n_flips: int, best_flip: int) -> None:
    """Recover the sweep's best colouring, if any: a copy at each record would cost O(N^2)."""
    state.tally[ATTEMPTS] += attempts
    state.tally[FLIPS] += n_flips
    if best_flip:
        for i in range(state.colours.size):
            state.best_colours[i] = state.colours[i]
        for entry in range(best_flip, n_flips):
            state.best_colours[state.journal[entry]] ^= 1
