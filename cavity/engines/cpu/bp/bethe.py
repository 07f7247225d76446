"""What is read off the messages: the marginals, Eq. (33), and the Bethe free entropy,

    ln Z = sum_i ln Z_i + sum_a ln Z_a - sum_(i,a) ln Z_ia

With unnormalised messages eta-hat, Z_a and Z_ia are the same sum. So a hyperedge of size k counts
1/k - 1 times at each of its members.
"""

import math

from cavity.engines.cpu.bp.hyperedges import (
    SMALLEST_SPLIT,
    hyperedge_messages,
    own_slots,
    split_sum,
)
from cavity.engines.cpu.bp.layout import (
    FORCED,
    HEAD,
    IDLE,
    ONE,
    SIZE,
    WEIGHT,
    WORK_FIELDS,
    ZERO,
    Network,
    Weights,
    Workspace,
    count_of,
)
from cavity.engines.cpu.bp.numbers import (
    ROW,
    Number,
    as_plain,
    exchanged,
    flip,
    get,
    inverse,
    parts,
    put,
    rescaled,
    vanishes,
)
from cavity.engines.cpu.bp.prefetching import ahead_of
from cavity.engines.cpu.bp.storage import fetch
from cavity.engines.cpu.bp.vertices import Received, mean_of_suffix, receive
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import lane
from hypergraph.backends.cpu.machine import flush_denormals, restore_float_mode
from hypergraph.support.types import Floats, Ints

_LOG_2 = math.log(2)


@inline
def log_at(x: Number, index: int) -> float:
    factor, power = parts(x)
    return math.log(lane(factor, index)) + _LOG_2 * lane(power, index)


@inline
def _both(x: Number, a: int) -> float:
    """The sum over the colours at hyperedge a of the row."""
    return lane(as_plain(x), 2 * a) + lane(as_plain(x), 2 * a + 1)


@inline
def _colour_law(work: Workspace, received: Received) -> tuple[Number, Number]:
    """The chance of each colour, and the mean of `head` given it."""
    mean = mean_of_suffix(work, received.n_rows, received.top, 0, 0)
    colours = rescaled(received.totals) * mean
    return colours * inverse(colours + flip(colours)), mean


@hot_kernel
def magnetisations(
    network: Network, weights: Weights, eta: Floats, work: Workspace, vertices: Ints, out: Floats
) -> None:
    """The mean colour of these vertices; NaN at those that fail."""
    mode = flush_denormals()
    for step in range(vertices.size):
        i, following = vertices[step], vertices[min(step + 1, vertices.size - 1)]
        ahead = ahead_of(network, eta, i, following)
        received = receive(network, weights, eta, work, i, ahead, ROW)
        law = as_plain(_colour_law(work, received)[0])
        out[i] = math.nan if received.failed else lane(law, 0) - lane(law, 1)
    restore_float_mode(mode)


@inline
def whole_p_law(
    weights: Weights, work: Workspace, received: Received, colours: Number, scratch: Floats,
    out: Floats,
) -> None:  # fmt: skip
    """The whole law of p: that of each chain, and then two products of polynomials."""
    zero, half, n_rows = get(weights.constants, ZERO), len(scratch) // 2, received.n_rows
    put(scratch, 0, get(weights.constants, ONE))
    for r in range(n_rows):
        fields, carried = WORK_FIELDS * r, zero
        for p in range(r + 1):
            share = get(scratch, p)
            put(scratch, p, share * get(work.rows, fields + IDLE) + carried)
            carried = share * get(work.rows, fields + FORCED)
        put(scratch, r + 1, carried)
    for turn, source, target in ((1, 0, half), (2, half, 0)):
        length = turn * n_rows + 1
        for p in range(2 * length - 1):
            put(scratch, target + p, zero)
        for p in range(length):
            share = exchanged(get(scratch, source + p), turn)
            for more in range(length):
                at = target + p + more
                put(scratch, at, get(scratch, at) + share * get(scratch, source + more))
    for p in range(min(out.size, ROW * n_rows + 1)):
        head = get(weights.psi, received.psi + HEAD + min(p, weights.last))
        out[p] = _both(get(scratch, p) * head * colours, 0)


@hot_kernel
def bethe_terms(
    network: Network, weights: Weights, eta: Floats, work: Workspace, first: int, last: int,
    log_splits: Floats, scratch: Floats, p_starts: Ints, p_laws: Floats, p_counts: Floats,
) -> tuple[float, float, float]:  # fmt: skip
    """The share of the vertices first .. last-1 in ln Z, E and the mean ln of the splits' weights.

    ln Z lacks the factor of psi, and is NaN if a vertex fails. The laws of p go into `p_laws`, and
    are added to `p_counts`.
    """
    mode, rows, constants = flush_denormals(), network.rows, weights.constants
    log_z = energy = mean_log_split = 0.0
    for i in range(first, last):
        start = network.starts[i]
        ahead = ahead_of(network, eta, i, i + 1)
        received = receive(network, weights, eta, work, i, ahead, ROW)
        (law, mean), failed = _colour_law(work, received), received.failed
        # Z_i is the term of the likelier colour, over that colour's chance.
        colour = int(lane(as_plain(law), 1) > 0.5)
        own_log_z = log_at(mean * inverse(law), colour)
        for row in range(start, start + received.n_rows):
            hat = hyperedge_messages(eta, rows, row, weights, work.terms)
            idle, forced = fetch(eta, own_slots(rows, row), constants)
            belief = idle * hat.idle + forced * hat.forced
            z, size = belief + flip(belief), rows[row, SIZE]
            failed |= vanishes(z) != 0
            logs = get(constants, ZERO)
            if len(log_splits) and size >= SMALLEST_SPLIT:
                logs = split_sum(eta, rows, row, constants, hat.mixed, log_splits, work.terms)
            share, weight = idle * inverse(z), get(work.rows, WORK_FIELDS * (row - start) + WEIGHT)
            for a in range(count_of(rows, row)):
                own_log_z += log_at(weight * inverse(z), 2 * a + colour) + log_at(z, 2 * a) / size
                energy += _both(share * hat.violated, a) / size
                mean_log_split += _both(share * logs, a) / size
        log_z += math.nan if failed else own_log_z
        out = p_laws[p_starts[i] : p_starts[i + 1]]
        whole_p_law(weights, work, received, law * inverse(mean), scratch, out)
        for p in range(out.size):
            p_counts[p] += out[p]
    restore_float_mode(mode)
    return log_z, energy, mean_log_split
