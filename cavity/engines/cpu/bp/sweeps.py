"""BP sweeps over an instance, Eq. (12).

Only the messages eta are stored. A vertex makes the eta-hat that it gets as it needs them.
"""

from typing import NamedTuple

from cavity.engines.cpu.bp.hyperedges import own_slots
from cavity.engines.cpu.bp.layout import (
    FORCED,
    IDLE,
    INVERSE_RATIO,
    NEW_FORCED,
    NEW_IDLE,
    WEIGHT,
    WORK_FIELDS,
    ZERO,
    Network,
    Weights,
    Workspace,
)
from cavity.engines.cpu.bp.numbers import (
    WIDTH,
    Number,
    as_plain,
    flip,
    get,
    inverse,
    larger,
    positive,
    times,
)
from cavity.engines.cpu.bp.prefetching import CACHED_ROWS, ahead_of, prefetch_places, prefetch_rows
from cavity.engines.cpu.bp.storage import as_stored, fetch, save
from cavity.engines.cpu.bp.vertices import occupied, receive, send, through_signs
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import Vector, bits, filled, lane, where
from hypergraph.backends.cpu.machine import flush_denormals, restore_float_mode
from hypergraph.support.types import Array, Floats, Ints

_Message = tuple[Number, Number]  # idle and forced


class Job(NamedTuple):
    """With `target` the same array as `source`, each vertex sees the updates before it."""

    network: Network
    weights: Weights
    source: Floats
    target: Floats
    damping: float
    tolerance: float
    usable: bool  # whether this kind of numbers can hold the weights


@inline
def larger_size(idle: Number, forced: Number) -> Vector:
    first, second = as_plain(idle), as_plain(forced)
    return larger(larger(first, second), larger(0 - first, 0 - second))


@inline
def _drift(over_ratio: Number, work: Floats, fields: int, new: _Message, rise: _Message) -> Vector:
    """As `protocols.Change` defines it. The scale of eta-hat cancels."""
    (idle, forced), (idle_rise, forced_rise), weight = new, rise, get(work, fields + WEIGHT)
    hat_idle = get(work, fields + IDLE) * weight
    hat_forced = get(work, fields + FORCED) * weight * over_ratio
    belief = idle * hat_idle + forced * hat_forced
    scale, growth = inverse(belief + flip(belief)), larger(as_plain(idle_rise * inverse(idle)), 0)
    shift = larger_size(idle_rise * hat_idle * scale, forced_rise * hat_forced * scale)
    return larger(shift, growth * growth)


@inline
def _update(
    job: Job, work: Workspace, i: int, following: int, residual: Vector, drift: Vector
) -> tuple[Vector, Vector, bool]:
    """Returns the `Change` so far, lane by lane, and whether vertex i failed and was left alone."""
    network, weights, source, target, damping, tolerance, usable = job
    if not usable:
        return residual, drift, True
    # Each of the four loops may prefetch one place a row, so that memory is busy all the time.
    ahead = ahead_of(network, source, i, following)
    received = receive(network, weights, source, work, i, ahead, 2)
    if received.failed or not send(network.rows, weights, source, work, received, ahead):
        return residual, drift, True
    start, constants, settling = (
        network.starts[i],
        weights.constants,
        not bits(residual > tolerance),
    )
    for r in range(received.n_rows):
        prefetch_places(source, network.rows, ahead, r, 3, 4)
        row, fields = start + r, WORK_FIELDS * r
        slots = own_slots(network.rows, row)
        idle = through_signs(network, row, get(work.rows, fields + NEW_IDLE))
        forced = through_signs(network, row, get(work.rows, fields + NEW_FORCED))
        scale = inverse(idle + forced + flip(idle + forced))
        idle, forced = as_stored(source, idle * scale, forced * scale, constants)
        old_idle, old_forced = fetch(source, slots, constants)
        idle_rise, forced_rise = idle - old_idle, forced - old_forced
        real = occupied(network.rows, row)
        residual = larger(where(real, larger_size(idle_rise, forced_rise), 0), residual)
        if settling:
            new = through_signs(network, row, idle), through_signs(network, row, forced)
            rise = through_signs(network, row, idle_rise), through_signs(network, row, forced_rise)
            over_ratio = get(weights.psi, received.psi + INVERSE_RATIO)
            drifted = _drift(over_ratio, work.rows, fields, new, rise)
            drift = larger(where(real, drifted, 0), drift)
        if damping:
            kept = where(positive(idle) & positive(flip(idle)), filled(drift, damping), 0)
            idle, forced = idle - times(idle_rise, kept), forced - times(forced_rise, kept)
        save(target, slots, idle, forced, constants)
    return residual, drift, False


@hot_kernel
def sweep(
    plain: Job, wide: Job | None, work: Workspace, wide_work: Workspace | None, order: Ints,
    failures: Array,
) -> tuple[float, float]:  # fmt: skip
    """Update the vertices in `order`, and return their `Change`.

    Wide numbers take over where plain ones fail, and a vertex that fails even so is marked.
    If `wide` is None, that half is not compiled.
    """
    mode = flush_denormals()
    residual = drift = get(plain.weights.constants, ZERO)
    for step in range(order.size):
        if len(plain.network.rows) > CACHED_ROWS:
            prefetch_rows(plain.network, order, step)
        i, following = order[step], order[min(step + 1, order.size - 1)]
        residual, drift, failed = _update(plain, work, i, following, residual, drift)
        if wide is not None and failed:
            residual, drift, failed = _update(wide, wide_work, i, following, residual, drift)
        if failed:
            failures[i] = True
    restore_float_mode(mode)
    top_residual = top_drift = 0.0
    for index in range(WIDTH):
        top_residual = max(top_residual, lane(residual, index))
        top_drift = max(top_drift, lane(drift, index))
    return top_residual, top_drift
