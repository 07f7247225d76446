"""A hypergraph on the GPU, and the orders in which sweeps can visit its vertices."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cavity.engines.cuda.weights import KERNELS, Weights
from hypergraph import Hypergraph
from hypergraph.backends.cpu.jit import kernel
from hypergraph.backends.cuda.classes import independent_classes
from hypergraph.backends.cuda.gpu import Gpu
from hypergraph.backends.cuda.kernels import WARP, DeviceArray, Kernel
from hypergraph.instance import edges_by_vertex, group_by_vertex, offsets_of, signs_of
from hypergraph.support.checks import check_memory
from hypergraph.support.types import Ints

# Where the hyperedge's messages begin, the vertex's own message to it, and its size times the sign.
INCIDENCE = np.dtype([(name, np.int32) for name in ("first", "own", "signed_size")], align=True)
# A block has a processor to itself during a sweep. More warps would spill many more registers.
_MOST_WARPS = 20
_THREADS = WARP * _MOST_WARPS
_STEPS_PER_LAUNCH = 2000  # few enough for Ctrl-C
_HOST_BYTES = 100  # per incidence at the peak, when all messages are read or written


class Schedule(NamedTuple):
    """Step s updates `vertices[steps[s, 0] : steps[s, 1]]` side by side."""

    vertices: DeviceArray
    steps: Ints


@kernel
def _levels(starts: Ints, edges: Ints, n_edges: int, order: Ints) -> Ints:
    """The first step at which each vertex of `order` comes after its earlier neighbours."""
    free_from, levels = np.zeros(n_edges, np.int32), np.zeros(order.size, np.int32)
    for place, i in enumerate(order):
        for a in edges[starts[i] : starts[i + 1]]:
            levels[place] = max(levels[place], free_from[a])
        for a in edges[starts[i] : starts[i + 1]]:
            free_from[a] = levels[place] + 1
    return levels


class Network:
    """What the kernels of BP and of reinforcement share."""

    def __init__(self, gpu: Gpu, graph: Hypergraph, weights: Weights) -> None:
        self._gpu, self._graph, self._weights = gpu, graph, weights
        degrees = graph.degrees.astype(float)
        self.lanes = weights.lanes(degrees @ degrees / max(graph.n_incidences, 1))

    def check_memory(self, what: str, wide: bool, per_incidence: int) -> None:
        """`per_incidence` are the bytes that the engine adds."""
        graph = self._graph
        own = INCIDENCE.itemsize * graph.n_incidences + 8 * self._row_numbers(wide)
        self._gpu.check_memory(what, own + per_incidence * (graph.n_incidences + graph.n_vertices))
        check_memory(what, _HOST_BYTES * graph.n_incidences)

    def _row_numbers(self, wide: bool) -> int:
        """Of the rows in vertex.cuh, which only a vertex of several tiles needs."""
        graph, tile = self._graph, 2 * self.lanes
        rows = graph.n_incidences // tile if graph.max_degree > tile else 0
        return rows * 2 * (self._weights.last + 1) * (2 if wide else 1)

    @cached_property
    def _by_vertex(self) -> tuple[Ints, Ints]:
        return edges_by_vertex(self._graph)

    @cached_property
    def arrays(self) -> tuple[DeviceArray, DeviceArray]:
        """Where each vertex's incidences start, and the incidences."""
        graph, (starts, edges) = self._graph, self._by_vertex
        incidences = np.empty(graph.n_incidences, INCIDENCE)
        incidences["first"] = graph.offsets[edges]
        slots = np.arange(graph.n_incidences, dtype=np.int32)
        incidences["own"] = group_by_vertex(graph.members, starts, slots)
        incidences["signed_size"] = graph.sizes[edges] * signs_of(graph)[incidences["own"]]
        return self._gpu.upload(starts, np.int32), self._gpu.upload(incidences)

    @cached_property
    def kinds(self) -> DeviceArray | None:
        """Of the vertices, if their psi differ."""
        kinds = self._weights.psi.kinds
        return self._gpu.upload(kinds) if kinds.size else None

    def compile_sweep(self, name: str, wide: bool) -> Kernel:
        """The kernel of this file, for `follow`, with its arguments up to `arrivals` given."""
        gpu, weights = self._gpu, self._weights
        kernels = gpu.compile(
            KERNELS / name, together=True, Incidence=INCIDENCE, THREADS=_THREADS, TOP=weights.top,
            MINORITY=weights.minority, WIDE=wide,
        )  # fmt: skip
        table, rows = (
            gpu.upload(weights.table(wide)),
            gpu.empty(self._row_numbers(wide), np.float64),
        )
        arrivals, psi = gpu.zeros(1, np.uint32), (table, weights.last, self.kinds)
        return kernels["sweep"].bind(*self.arrays, *psi, self.lanes, rows, arrivals)

    def _schedule(self, vertices: Ints, step_of: Ints) -> Schedule:
        sizes = np.bincount(step_of)
        bounds = offsets_of(sizes[sizes > 0]).astype(np.int32)
        by_step = self._gpu.upload(vertices[np.argsort(step_of, kind="stable")], np.int32)
        return Schedule(by_step, np.column_stack([bounds[:-1], bounds[1:]]))

    def in_order(self, order: Ints) -> Schedule:
        """It gives the same as one vertex after the other."""
        return self._schedule(order, _levels(*self._by_vertex, self._graph.n_edges, order))

    def at_once(self, vertices: Ints) -> Schedule:
        return self._schedule(vertices, np.zeros(vertices.size, np.int8))

    def by_class(self, vertices: Ints) -> Schedule:
        """Its steps are few, and may be taken in any order."""
        return self._schedule(vertices, self._class_of[vertices])

    @cached_property
    def _class_of(self) -> Ints:
        order, bounds = independent_classes(self._graph)
        classes = np.empty(order.size, np.min_scalar_type(-bounds.size))  # a short type sorts fast
        classes[order] = np.repeat(np.arange(bounds.size - 1), np.diff(bounds))
        return classes

    def follow(self, schedule: Schedule, sweep: Kernel, *arguments: Any) -> None:
        """One launch takes many steps, with a barrier for all blocks between them."""
        for first in range(0, len(schedule.steps), _STEPS_PER_LAUNCH):
            steps = schedule.steps[first : first + _STEPS_PER_LAUNCH]
            warps = -(-int((steps[:, 1] - steps[:, 0]).max()) * self.lanes // WARP)
            blocks = min(warps, self._gpu.processors)
            threads = WARP * min(-(-warps // blocks), _MOST_WARPS)
            order = schedule.vertices, self._gpu.upload(steps), len(steps)
            sweep(blocks, threads, *order, *arguments)
