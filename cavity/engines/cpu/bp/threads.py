"""One sweep on several threads, with the very result that one thread gives.

Two vertices that share no hyperedge can be updated in either order. So the order is sorted into
stages, each vertex one stage after the last of its earlier neighbours. Threads take blocks of a
stage as soon as the stage before it is done.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from cavity.engines.cpu.bp.layout import FIRST, Network, Workspace
from cavity.engines.cpu.bp.numbers import ROW
from cavity.engines.cpu.bp.prefetching import prefetch_rows
from cavity.engines.cpu.bp.sweeps import Job, sweep
from cavity.engines.protocols import Change
from hypergraph import Hypergraph
from hypergraph.backends.cpu import atomics
from hypergraph.backends.cpu.jit import hot_kernel
from hypergraph.instance import offsets_of
from hypergraph.support.types import Array, Ints

# In incidences. With less work, a thread costs more than it brings.
_LEAST_PER_STAGE, _LEAST_PER_SWEEP = 1200, 50_000
_PIECE = 60_000  # vertices that are staged together, so that their stages fit in 16 bits
_FURTHER_AHEAD = 6  # steps to prefetch, since staging a vertex takes less time than a cache miss
_NEXT_BLOCK, _VERTICES_DONE = 0, 16  # the counters, on cache lines of their own
_BLOCKS_PER_CALL = 200  # short enough for Ctrl-C
_PATIENCE = 200_000  # looks at the counters before a thread sleeps, so that a stalled one can run
_NAP = 2e-3  # seconds; long beside the patience, in case both threads share a core

Workspaces = tuple[Workspace, Workspace | None]  # plain and wide


class Plan(NamedTuple):
    order: Ints
    bounds: Ints  # of the blocks in `order`
    needs: Ints  # the vertices that must be done before each block starts


def useful_threads(graph: Hypergraph, n_updates: int) -> int:
    """A random order has about e times as many stages as a vertex has neighbours."""
    n, incidences = graph.n_vertices, graph.n_incidences
    if (most := n_updates * incidences // max(n, 1) // _LEAST_PER_SWEEP) < 2:
        return 1
    n_stages = math.e * np.square(graph.sizes, dtype=float).sum() / n
    return max(1, min(most, int(incidences / n_stages / _LEAST_PER_STAGE)))


@hot_kernel
def _find_stages(network: Network, order: Ints, shift: int, free_from: Ints, stages: Ints) -> None:
    """`free_from[first >> shift]` is the stage at which the hyperedge with that FIRST is free."""
    for step in range(order.size):
        prefetch_rows(network, order, step + _FURTHER_AHEAD)
        rows = range(network.starts[order[step]], network.starts[order[step] + 1])
        stage = 0
        for row in rows:
            for a in range(ROW):
                stage = max(stage, free_from[network.rows[row, FIRST + a] >> shift])
        for row in rows:
            for a in range(ROW):
                free_from[network.rows[row, FIRST + a] >> shift] = stage + 1
        stages[step] = stage


def _staged(graph: Hypergraph, network: Network, order: Ints) -> tuple[Ints, Ints]:
    """The order sorted into stages, and their sizes."""
    shift = max(int(graph.sizes.min()), 1).bit_length() - 1
    free_from = np.zeros((graph.n_incidences >> shift) + 1, np.uint16)
    stages = np.empty(order.size, np.uint16)
    _find_stages(network, order, shift, free_from, stages)
    return order[np.argsort(stages, kind="stable")], np.bincount(stages)


def _plan(pieces: list[tuple[Ints, Ints]], n_threads: int) -> Plan:
    """One block of each stage for each thread: a block starts with nothing prefetched."""
    order, sizes = (np.concatenate(each) for each in zip(*pieces, strict=True))
    stage_starts = np.repeat(offsets_of(sizes)[:-1], sizes)
    block = np.repeat(-(-sizes // n_threads), sizes)
    firsts = np.flatnonzero((np.arange(order.size) - stage_starts) % block == 0)
    return Plan(order, np.append(firsts, order.size), stage_starts[firsts])


@hot_kernel
def _take_blocks(
    plain: Job, wide: Job | None, work: Workspace, wide_work: Workspace | None, plan: Plan,
    failures: Array, counters: Ints,
) -> tuple[float, float, bool]:  # fmt: skip
    """Returns the `Change` of the blocks taken, and whether it stopped for want of a ready one."""
    residual = drift = 0.0
    taken = waited = 0
    while taken < _BLOCKS_PER_CALL and waited < _PATIENCE:
        block = atomics.read(counters, _NEXT_BLOCK)
        if block >= plan.needs.size:
            break
        waited += 1
        # Only a ready block is claimed: a thread that sleeps holds nobody up.
        if atomics.read(counters, _VERTICES_DONE) >= plan.needs[block] and atomics.claim(
            counters, _NEXT_BLOCK, block
        ):
            vertices = plan.order[plan.bounds[block] : plan.bounds[block + 1]]
            moved, drifted = sweep(plain, wide, work, wide_work, vertices, failures)
            atomics.add(counters, _VERTICES_DONE, vertices.size)
            residual, drift, taken, waited = max(residual, moved), max(drift, drifted), taken + 1, 0
    return residual, drift, waited == _PATIENCE


def sweep_on_threads(
    graph: Hypergraph, jobs: tuple[Job, Job | None], workspaces: list[Workspaces], order: Ints,
    failures: Array,
) -> tuple[Change, float]:  # fmt: skip
    """As `sweep`, with a thread for each pair of workspaces. Also returns their CPU seconds."""
    counters, seconds = np.zeros(_VERTICES_DONE + 1, np.int64), list[float]()

    def staged(piece: Ints) -> tuple[Ints, Ints]:
        began = time.thread_time()
        result = _staged(graph, jobs[0].network, piece)
        seconds.append(time.thread_time() - began)
        return result

    def take_part(work: Workspaces) -> Change:
        change, began = Change(0.0, 0.0), time.thread_time()
        while counters[_NEXT_BLOCK] < plan.needs.size:
            residual, drift, stalled = _take_blocks(*jobs, *work, plan, failures, counters)
            change |= Change(residual, drift)
            if stalled:
                time.sleep(_NAP)
        seconds.append(time.thread_time() - began)
        return change

    n_threads = len(workspaces)
    pieces = np.array_split(order, n_threads * math.ceil(order.size / _PIECE / n_threads))
    with ThreadPoolExecutor(n_threads) as pool:
        plan = _plan([*pool.map(staged, pieces)], n_threads)
        try:
            return reduce(or_, pool.map(take_part, workspaces)), sum(seconds)
        finally:
            counters[_NEXT_BLOCK] = plan.needs.size  # Ctrl-C stops the threads too
