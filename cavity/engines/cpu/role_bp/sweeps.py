"""BP sweeps under role weights, Eq. (12), and the fields of the vertices, Eq. (33)."""

from typing import NamedTuple

from cavity.engines.cpu.bp.bethe import log_at
from cavity.engines.cpu.bp.hyperedges import own_slots
from cavity.engines.cpu.bp.layout import ZERO, Network
from cavity.engines.cpu.bp.numbers import (
    WIDTH,
    as_plain,
    flip,
    get,
    inverse,
    larger,
    positive,
    put,
    rescaled,
    times,
)
from cavity.engines.cpu.bp.prefetching import prefetch_rows
from cavity.engines.cpu.bp.storage import fetch, save
from cavity.engines.cpu.bp.sweeps import larger_size
from cavity.engines.cpu.bp.vertices import occupied, through_signs
from cavity.engines.cpu.role_bp.tables import Weights, Workspace
from cavity.engines.cpu.role_bp.vertices import (
    dot,
    prefetch_hyperedge,
    receive,
    send,
    weight_of_states,
)
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import Vector, bits, filled, lane, where
from hypergraph.backends.cpu.machine import flush_denormals, restore_float_mode
from hypergraph.support.types import Floats, Ints


class Job(NamedTuple):
    """With `target` the same array as `source`, each vertex sees the updates before it."""

    network: Network
    weights: Weights
    work: Workspace
    source: Floats
    target: Floats
    external: Floats  # the field on each vertex


@inline
def _update_row(
    job: Job, row: int, r: int, damping: float, settling: bool
) -> tuple[Vector, Vector]:
    """Returns its `Change`, lane by lane. The drift watches the growth of every role."""
    network, weights, work, source, target, _ = job
    constants, records, channels = weights.constants, len(weights.omega), weights.last_class + 2
    total = z = get(constants, ZERO)
    residual = drift = as_plain(total)
    for entry in range(2 * records):
        new = dot(weights.g, entry, 2 * records, work.channels, r * channels, channels)
        new = through_signs(network, row, new)
        put(work.terms, entry, new)
        total, z = total + new, z + new * get(work.hats, 2 * records * r + entry)
    scale = inverse(total + flip(total))
    kept = where(positive(total) & positive(flip(total)), filled(drift, damping), 0)
    for record in range(records):
        slots, at = own_slots(network.rows, row) * records + record, 2 * (records * r + record)
        few, many = get(work.terms, 2 * record) * scale, get(work.terms, 2 * record + 1) * scale
        old_few, old_many = fetch(source, slots, constants)
        few_rise, many_rise = few - old_few, many - old_many
        residual = larger(larger_size(few_rise, many_rise), residual)
        if settling:
            over_z = inverse((z + flip(z)) * scale)
            shifts = few_rise * get(work.hats, at), many_rise * get(work.hats, at + 1)
            growth = larger(as_plain(few_rise * inverse(few)), as_plain(many_rise * inverse(many)))
            drift = larger(larger_size(shifts[0] * over_z, shifts[1] * over_z), drift)
            drift = larger(growth * larger(growth, 0), drift)
        if damping:
            few, many = few - times(few_rise, kept), many - times(many_rise, kept)
        save(target, slots, few, many, constants)
    real = occupied(network.rows, row)
    return where(real, residual, 0), where(real, drift, 0)


@hot_kernel
def sweep(
    job: Job, order: Ints, fields: Floats, updating: bool, damping: float, tolerance: float
) -> tuple[int, float, float]:
    """Find the `fields` of the vertices in `order`, and their new messages if `updating`.

    It stops before a vertex that fails. Returns how many it did, and their `Change`.
    """
    mode, done = flush_denormals(), 0
    network, weights, work, source, _, external = job
    residual = drift = as_plain(get(weights.constants, ZERO))
    for i in order:
        prefetch_rows(network, order, done)
        ahead = network.starts[order[min(done + 1, order.size - 1)]]
        received = receive(network, weights, source, work, i, external[i], ahead)
        colours = rescaled(received.totals) * weight_of_states(work, received, 0, len(work.suffix))
        if received.failed or (updating and not send(weights, work, received)):
            break
        fields[i], settling = (
            log_at(colours, 0) - log_at(colours, 1),
            not bits(residual > tolerance),
        )
        for r in range(received.n_rows):
            prefetch_hyperedge(source, network.rows, ahead + r, 3, len(weights.omega))
            if updating:
                moved, drifted = _update_row(job, network.starts[i] + r, r, damping, settling)
                residual, drift = larger(moved, residual), larger(drifted, drift)
        done += 1
    restore_float_mode(mode)
    top_residual = top_drift = 0.0
    for index in range(WIDTH):
        top_residual = max(top_residual, lane(residual, index))
        top_drift = max(top_drift, lane(drift, index))
    return done, top_residual, top_drift
