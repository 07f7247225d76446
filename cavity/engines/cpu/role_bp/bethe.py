"""The Bethe free entropy under role weights, summed as in `bp.bethe`, and the local laws."""

from typing import NamedTuple

from cavity.engines.cpu.bp.bethe import log_at, whole_p_law
from cavity.engines.cpu.bp.hyperedges import own_slots
from cavity.engines.cpu.bp.layout import SIZE, WEIGHT, WORK_FIELDS, ZERO, count_of
from cavity.engines.cpu.bp.numbers import (
    Number,
    as_plain,
    flip,
    get,
    inverse,
    put,
    rescaled,
    vanishes,
)
from cavity.engines.cpu.bp.storage import fetch
from cavity.engines.cpu.bp.vertices import occupied, through_signs
from cavity.engines.cpu.role_bp.sweeps import Job
from cavity.engines.cpu.role_bp.vertices import dot, receive, send, states_of, weight_of_states
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import Vector, lane, where
from hypergraph.backends.cpu.machine import flush_denormals, restore_float_mode
from hypergraph.support.types import Floats, Ints


class Laws(NamedTuple):
    """The two tables are of plain `numbers`, whose lanes add up to a count of incidences."""

    log_z: Floats  # the share of each vertex, without the factor of psi
    p_starts: Ints
    p_laws: Floats
    by_hyperedges: Floats  # [entry]: as the hyperedges believe
    by_vertices: Floats  # [channel, entry]: as the vertices do


@inline
def _add(table: Floats, index: int, chance: Number, real: Vector) -> None:
    put(table, index, get(table, index) + where(real, as_plain(chance), 0))


@inline
def _z_ia(job: Job, row: int, r: int) -> Number:
    """It leaves the stored message in `terms`."""
    weights, work, records = job.weights, job.work, len(job.weights.omega)
    for record in range(records):
        slots = own_slots(job.network.rows, row) * records + record
        few, many = fetch(job.source, slots, weights.constants)
        put(work.terms, 2 * record, few)
        put(work.terms, 2 * record + 1, many)
    z = dot(work.terms, 0, 1, work.hats, 2 * records * r, 2 * records)
    return z + flip(z)


@inline
def _count_roles(job: Job, row: int, r: int, over_z: Number, laws: Laws) -> None:
    network, weights, work = job[:3]
    entries, channels = 2 * len(weights.omega), weights.last_class + 2
    real, total = occupied(network.rows, row), get(weights.constants, ZERO)
    for entry in range(entries):
        belief = get(work.terms, entry) * get(work.hats, r * entries + entry)
        _add(laws.by_hyperedges, entry, belief * over_z, real)
    for channel in range(channels):
        out = through_signs(network, row, get(work.channels, r * channels + channel))
        put(work.channels, r * channels + channel, out)
        total = total + out * dot(weights.g, channel * entries, 1, work.hats, r * entries, entries)
    scale = inverse(total + flip(total))
    for at in range(channels * entries):
        term = get(work.channels, r * channels + at // entries) * get(weights.g, at) * scale
        _add(laws.by_vertices, at, term * get(work.hats, r * entries + at % entries), real)


@hot_kernel
def bethe_terms(job: Job, order: Ints, scratch: Floats, laws: Laws) -> int:
    """Put the vertices in `order` into `laws`, up to one that fails. Returns how many it did."""
    mode, done = flush_denormals(), 0
    network, weights, work, eta, _, external = job
    for i in order:
        start, out = network.starts[i], laws.p_laws[laws.p_starts[i] : laws.p_starts[i + 1]]
        received = receive(network, weights, eta, work, i, external[i], network.starts[i + 1])
        mean, failed = weight_of_states(work, received, 0, len(work.suffix)), received.failed
        colours = rescaled(received.totals) * mean
        law = colours * inverse(colours + flip(colours))
        over_mean = law * inverse(mean)
        whole_p_law(weights, work, received, over_mean, scratch, out)  # right in the last class
        for q in range(min(weights.last_class, out.size)):
            first, end = states_of(weights, q)
            share = as_plain(weight_of_states(work, received, first, end) * over_mean)
            out[q] = lane(share, 0) + lane(share, 1)
        # Z_i is the term of the likelier colour, over that colour's chance.
        colour = int(lane(as_plain(law), 1) > 0.5)
        log_z = -log_at(over_mean, colour)
        for r in range(received.n_rows):
            z, k = _z_ia(job, start + r, r), network.rows[start + r, SIZE]
            ratio = get(work.rows, WORK_FIELDS * r + WEIGHT) * inverse(z)
            failed |= vanishes(z) != 0
            for a in range(count_of(network.rows, start + r)):
                log_z += log_at(ratio, 2 * a + colour) + log_at(z, 2 * a) / k
        if failed or not send(weights, work, received):
            break
        for r in range(received.n_rows):
            _count_roles(job, start + r, r, inverse(_z_ia(job, start + r, r)), laws)
        laws.log_z[i], done = log_z, done + 1
    restore_float_mode(mode)
    return done
