"""The weights that depend on a count: the head of psi at a vertex, and splits at a hyperedge."""

from typing import NamedTuple

from cavity.engines.cpu.field_blocks import LANES, Blocks
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lane_math import clipped, log2_ratio
from hypergraph.backends.cpu.lanes import Vector, filled, gather, load, store, store_records
from hypergraph.backends.cpu.machine import flush_denormals, restore_float_mode
from hypergraph.support.types import Floats

STEEPEST = 1e3  # the largest factor by which one hyperedge changes a vertex's weight


class Counting(NamedTuple):
    """`weights` by a count of events, the last for all larger counts, and room to average them."""

    weights: Floats  # [count, lane]
    events: Floats  # [event, side, lane]: its chance; then the mean weight given that it fails
    given: Floats  # [event, side, lane]: the mean weight given that it occurs
    laws: Floats  # [event, count, lane]: of the count among the events before this one
    rest: Floats  # [count, lane]: the mean weight, given the count among the events so far


@inline
def mean_weights(counting: Counting, last: int, n: int, side: int) -> Vector:
    """The mean weight of n independent events, where counts from `last` on weigh the same.

    A forward and a backward pass also give it for each outcome of each event, with no division.
    """
    weights, events, given, laws, rest = counting
    zero, step = filled(load(rest, 0, LANES), 0), (last + 1) * LANES
    top = load(weights, last * LANES, LANES)
    for count in range(last + 1):
        store(laws, count * LANES, zero + (count == 0))
        store(rest, count * LANES, load(weights, count * LANES, LANES))
    for event in range(n - 1):
        chance, carried = load(events, (2 * event + side) * LANES, LANES), zero
        for place in range(event * step, (event + 1) * step - LANES, LANES):
            share = load(laws, place, LANES)
            store(laws, place + step, share * (1 - chance) + carried)
            carried = share * chance
        place = (event + 1) * step - LANES
        store(laws, place + step, load(laws, place, LANES) + carried)
    for event in range(n - 1, -1, -1):
        place = (2 * event + side) * LANES
        chance, here = load(events, place, LANES), load(rest, 0, LANES)
        fails = occurs = load(laws, (event + 1) * step - LANES, LANES) * top
        for count in range(last):
            share = load(laws, event * step + count * LANES, LANES)
            above = load(rest, (count + 1) * LANES, LANES)
            fails, occurs = fails + share * here, occurs + share * above
            store(rest, count * LANES, here * (1 - chance) + above * chance)
            here = above
        store(events, place, fails)
        store(given, place, occurs)
    return load(rest, 0, LANES)


@hot_kernel
def weigh_heads(
    vertices: Blocks, head: Counting, psi: Floats, chances: Floats, heads: Floats, shifts: Floats
) -> None:
    """What the head of psi(p) = head(p) ratio^p adds to Eqs. (13) and (34).

    `chances[slot]` are those of w = 1 for each colour, under the geometric tail alone. With
    F(sigma, w) the mean of head(w + the other w), `heads[slot]` becomes log2 F(+, 0) / F(-, 0)
    and eta(sigma, 1) / eta(sigma, 0) - 1 for each colour. `shifts` gets what a total field gains.
    `psi[block]` holds the head and then the ratio, lane by lane. One block may stand for all.
    """
    mode, last = flush_denormals(), head.weights.size // LANES - 1
    for block in range(vertices.starts.size - 1):
        own = psi[min(block, len(psi) - 1)]
        for place in range(0, head.weights.size, LANES):
            store(head.weights, place, load(own, place, LANES))
        ratio = load(own, head.weights.size, LANES)
        first, degree = vertices.starts[block], vertices.starts[block + 1] - vertices.starts[block]
        for row in range(degree):
            up, down = gather(chances, vertices.entries, (first + row) * LANES, 2, LANES)
            store(head.events, 2 * row * LANES, up)
            store(head.events, (2 * row + 1) * LANES, down)
        up, down = mean_weights(head, last, degree, 0), mean_weights(head, last, degree, 1)
        store(shifts, block * LANES, log2_ratio(up, down))
        for row in range(degree):
            place = 2 * row * LANES
            up, down = load(head.events, place, LANES), load(head.events, place + LANES, LANES)
            gain_up = clipped(load(head.given, place, LANES) / up * ratio, 0, STEEPEST)
            gain_down = clipped(load(head.given, place + LANES, LANES) / down * ratio, 0, STEEPEST)
            store_records(head.laws, 0, (log2_ratio(up, down), gain_up - 1, gain_down - 1, up))
            for lane in range(LANES):
                slot = vertices.entries[(first + row) * LANES + lane]
                store(heads, 4 * slot, load(head.laws, 4 * lane, 4))
    restore_float_mode(mode)
