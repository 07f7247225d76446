"""A sweep over the hyperedges, in float32, with one number to a message.

Where psi(p) = ratio^p, Eq. (13) is a product over the hyperedges of

    eta-hat(sigma, 0) + ratio * eta-hat(sigma, 1)

A message is log2 of this for + over that for -, and a vertex's total is the sum of its messages,
so eta is the total less one message. Any other psi corrects eta by `field_counts.weigh_heads`.
"""

from typing import NamedTuple

import numpy as np

from cavity.engines.cpu.field_blocks import LANES, Blocks
from cavity.engines.cpu.field_counts import STEEPEST, Counting, mean_weights
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lane_math import at_least, at_most, clipped, exp2, log2_ratio
from hypergraph.backends.cpu.lanes import (
    Vector,
    filled,
    gather,
    load,
    load_records,
    store,
    store_records,
    where,
)
from hypergraph.backends.cpu.machine import flush_denormals, restore_float_mode
from hypergraph.support.types import Floats, Ints

WORK_ROWS = 13  # for each member: its own product, that of the members before it, and its change
_BEFORE, _CHANGE = 6 * LANES, 12 * LANES
_SUREST = 100  # log2 of the largest odds of a colour
_LEAST = 2.0**-_SUREST
_LANE_BITS = np.uint32(1) << np.arange(LANES, dtype=np.uint32)

# For a colour, over some members: the weight that all have it; 1 less that, summed apart so that
# nothing cancels; and what the forcing of a single member of the other colour adds.
Side = tuple[Vector, Vector, Vector]
Pair = tuple[Vector, Vector]


class Weights(NamedTuple):
    ratio: np.float32
    violation: np.float32  # exp(-beta)
    ratios: Floats  # by slot, in the place of `ratio`; empty unless they differ
    negated: Ints  # the words of `hyperedge_blocks`; empty without signs


@inline
def _ratio(weights: Weights, slot: int, like: Vector) -> Vector:
    if len(weights.ratios):
        return load(weights.ratios, slot, LANES)
    return filled(like, weights.ratio)


@inline
def _through_signs(weights: Weights, row: int, up: Vector, down: Vector) -> Pair:
    """From the colours of a row's vertices to the literals that the hyperedges see, or back."""
    if not len(weights.negated):
        return up, down
    negated = weights.negated[row] & load(_LANE_BITS, 0, LANES) > 0
    return where(negated, down, up), where(negated, up, down)


@inline
def _times(a: Side, b: Side) -> Side:
    return a[0] * b[0], a[1] + a[0] * b[1], a[2] * b[0] + a[0] * b[2]


@inline
def _keep(work: Floats, at: int, up: Side, down: Side) -> None:
    for part in range(3):
        store(work, at + 2 * part * LANES, up[part])
        store(work, at + (2 * part + 1) * LANES, down[part])


@inline
def _kept(work: Floats, at: int) -> Side:
    all_same, not_all = load(work, at, LANES), load(work, at + 2 * LANES, LANES)
    return all_same, not_all, load(work, at + 4 * LANES, LANES)


@inline
def _hat(same: Side, other: Side, split: Vector, size: int, ratio: Vector, u: float) -> Pair:
    """eta-hat(sigma, 0) + ratio * eta-hat(sigma, 1), and its second term: Eqs. (16) and (15)."""
    free, forced = same[1] - other[0] + same[2] + split, other[0]
    if size == 2:  # both members are forced at once
        free, forced = free * 0, at_least(forced + same[2], 0)
    forced *= ratio
    return at_least(free, _LEAST) + same[0] * u + forced, forced


@inline
def _chances(field: Vector) -> Pair:
    odds = exp2(clipped(field, -_SUREST, _SUREST))
    down = 1 / (1 + odds)
    return odds * down, down


@inline
def _split_gains(splits: Counting, last: int, member: int, ups: Side, downs: Side) -> Pair:
    """The mean of omega - 1 if the member is +, and if it is -.

    With j members +, omega = weights[j] + weights[k - j] - weights[last], as one count is the
    minority and the other has saturated. The bound keeps rounding errors from softening the rule.
    """
    by_up, by_down = 2 * member * LANES, (2 * member + 1) * LANES
    rest = load(splits.weights, last * LANES, LANES) + 1
    plus = load(splits.given, by_up, LANES) + load(splits.events, by_down, LANES)
    minus = load(splits.given, by_down, LANES) + load(splits.events, by_up, LANES)
    return at_most(plus - rest, ups[1] * STEEPEST), at_most(minus - rest, downs[1] * STEEPEST)


@hot_kernel
def sweep_hyperedges(
    blocks: Blocks, weights: Weights, messages: Floats, totals: Floats, work: Floats,
    heads: Floats | None, chances: Floats | None, splits: Counting | None,
) -> None:  # fmt: skip
    """Eqs. (15) and (16), with eta(+, 0) + eta(-, 0) = 1, from products before and after a member.

    `heads` and `chances` are those of `weigh_heads`. An argument that is None costs nothing.
    """
    mode, one = flush_denormals(), filled(load(work, 0, LANES), 1)
    empty, u = (one, one * 0, one * 0), weights.violation
    for block in range(blocks.starts.size - 1):
        first, size = blocks.starts[block], blocks.starts[block + 1] - blocks.starts[block]
        ups = downs = empty
        for member in range(size):
            slot, at = (first + member) * LANES, member * WORK_ROWS * LANES
            field = gather(totals, blocks.entries, slot, 1, LANES)[0] - load(messages, slot, LANES)
            gain_up = gain_down = _ratio(weights, slot, one) - 1
            if heads is not None:
                shift, gain_up, gain_down, _ = load_records(heads, slot, 4, LANES)
                gain_up, gain_down = _through_signs(weights, first + member, gain_up, gain_down)
                field += shift
            up, down = _chances(_through_signs(weights, first + member, field, 0 - field)[0])
            own_up, own_down = (up, down, down * gain_down), (down, up, up * gain_up)
            _keep(work, at, own_up, own_down)
            _keep(work, at + _BEFORE, ups, downs)
            ups, downs = _times(ups, own_up), _times(downs, own_down)
            if splits is not None:
                store(splits.events, 2 * member * LANES, up)
                store(splits.events, (2 * member + 1) * LANES, down)
        if splits is not None:
            last = min(splits.weights.size // LANES - 1, size // 2)
            for side in range(2):
                mean_weights(splits, last, size, side)
        ups = downs = empty
        for member in range(size - 1, -1, -1):
            slot, at = (first + member) * LANES, member * WORK_ROWS * LANES
            other_ups = _times(_kept(work, at + _BEFORE), ups)
            other_downs = _times(_kept(work, at + _BEFORE + LANES), downs)
            ups, downs = _times(ups, _kept(work, at)), _times(downs, _kept(work, at + LANES))
            split_up = split_down = one * 0
            if splits is not None:
                split_up, split_down = _split_gains(splits, last, member, other_ups, other_downs)
            ratio = _ratio(weights, slot, one)
            plus, forced_up = _hat(other_ups, other_downs, split_up, size, ratio, u)
            minus, forced_down = _hat(other_downs, other_ups, split_down, size, ratio, u)
            message = log2_ratio(plus, minus)
            message = _through_signs(weights, first + member, message, 0 - message)[0]
            store(work, at + _CHANGE, message - load(messages, slot, LANES))
            store(messages, slot, message)
            if chances is not None:
                up, down = forced_up / plus, forced_down / minus
                store_records(chances, slot, _through_signs(weights, first + member, up, down))
        for member in range(size):  # lane by lane, since lanes may share a vertex
            slot, at = (first + member) * LANES, member * WORK_ROWS * LANES + _CHANGE
            for lane in range(LANES):
                totals[blocks.entries[np.uint64(slot + lane)]] += work[np.uint64(at + lane)]
    restore_float_mode(mode)
