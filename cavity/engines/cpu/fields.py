"""The compiled sweeps of a search behind the protocol."""

import math

import numpy as np

from cavity.engines.cpu.engine import PsiEngine
from cavity.engines.cpu.field_blocks import LANES, LARGEST, hyperedge_blocks, vertex_blocks
from cavity.engines.cpu.field_counts import STEEPEST, Counting, weigh_heads
from cavity.engines.cpu.field_sweep import WORK_ROWS, Weights, sweep_hyperedges
from cavity.engines.psi import VertexPsi, log_minorities, psi_on
from hypergraph import Hypergraph, Measure
from hypergraph.support.checks import check_memory
from hypergraph.support.types import Array, Floats, Ints

_LN_2 = np.float32(math.log(2))
_LOG_RANGE = 60.0  # of the head of psi, which must fit a float32
_SWEEPS_PER_HEAD = 4  # the head is a small correction, and weighing it costs more than a sweep
_ALIGNMENT = 64  # bytes: a vector that straddles two cache lines is slower


def _zeros(*shape: int) -> Floats:
    size = math.prod(shape)
    spare = np.zeros(size + _ALIGNMENT // 4, np.float32)
    return spare[-spare.ctypes.data % _ALIGNMENT // 4 :][:size]


def _counting(log_weights: Floats, most_events: int) -> Counting:
    events, counts = max(most_events, 2), log_weights.size
    check_memory("reinforcement", 4 * LANES * events * (counts + 4))
    room = _zeros(events, 2, LANES), _zeros(events, 2, LANES), _zeros(events, counts, LANES)
    weights = np.repeat(np.exp(log_weights).astype(np.float32), LANES)
    return Counting(weights, *room, _zeros(counts, LANES))


def _ratios(psi: VertexPsi) -> Floats:
    steepest = math.log(STEEPEST)
    return np.exp(psi.log_ratios.clip(-steepest, steepest)).astype(np.float32)


def _psi_by_block(psi: VertexPsi, order: Ints) -> Floats:
    """As `weigh_heads` reads it, for the vertices in this `order`."""
    rows = np.column_stack([np.exp(psi.levelled_heads.clip(-_LOG_RANGE)), _ratios(psi)])
    kinds = psi.kinds[order] if psi.kinds.size else np.zeros(1, int)
    by_lane = rows.astype(np.float32)[np.pad(kinds, (0, -kinds.size % LANES)).reshape(-1, LANES)]
    return np.ascontiguousarray(by_lane.transpose(0, 2, 1)).reshape(len(by_lane), -1)


class CompiledFields(PsiEngine):
    """See `protocols.Fields`."""

    def __init__(self, graph: Hypergraph, measure: Measure, beta: float) -> None:
        psi, n = psi_on(graph, measure), graph.n_vertices
        factorized, largest = not psi.last, min(int(graph.sizes.max(initial=1)), LARGEST)
        per_incidence = (8 if factorized else 40) + (8 if psi.kinds.size else 0)
        check_memory("reinforcement", per_incidence * graph.n_incidences)
        self._blocks, negated = hyperedge_blocks(graph)
        slots, ratios, by_slot = self._blocks.entries.size, _ratios(psi), _zeros(0)
        if np.ptp(ratios):
            by_slot = _zeros(slots)
            by_slot[:] = np.append(ratios[psi.kinds], np.float32(1))[self._blocks.entries]
        self._weights = Weights(ratios[0], np.float32(math.exp(-beta)), by_slot, negated)
        self._work, minorities = _zeros(largest, WORK_ROWS, LANES), log_minorities(measure)
        self._splits = _counting(minorities, largest) if minorities.size else None
        self._age = np.zeros(1, np.int64)
        self._state: dict[str, Array] = {"age": self._age}
        self._state |= {"messages": _zeros(slots), "sums": _zeros(n + 1)}
        self._chances = None
        if not factorized:
            self._vertices, self._order = vertex_blocks(self._blocks, n)
            self._psi = _psi_by_block(psi, self._order)
            self._head = _counting(np.zeros(psi.last + 1), graph.max_degree)
            self._chances, self._by_lane = _zeros(slots + 1, 2), _zeros(n + LANES)
            self._state |= {"heads": _zeros(slots + 1, 4), "shifts": _zeros(n)}
        self._sweep_hyperedges()  # compile
        if not factorized:
            self._weigh_heads()
        self.reset()

    def reset(self) -> None:
        for array in self._state.values():
            array.fill(0)

    def _sweep_hyperedges(self) -> None:
        state = self._state
        sweep_hyperedges(
            self._blocks, self._weights, state["messages"], state["sums"], self._work,
            state.get("heads"), self._chances, self._splits,
        )  # fmt: skip

    def _weigh_heads(self) -> None:
        heads = self._state["heads"]
        weigh_heads(self._vertices, self._head, self._psi, self._chances, heads, self._by_lane)
        self._state["shifts"][self._order] = self._by_lane[: self._order.size]

    def sweep(self, external: Floats) -> Floats:
        sums, in_bits = self._state["sums"][:-1], external / _LN_2
        sums += in_bits
        self._sweep_hyperedges()
        totals = sums.copy()
        sums -= in_bits
        if self._chances is not None:
            if self._age[0] % _SWEEPS_PER_HEAD == 0:
                self._weigh_heads()
            self._age += 1
            totals += self._state["shifts"]
        return totals * _LN_2

    def snapshot(self) -> dict[str, Array]:
        return dict(self._state)

    def restore(self, saved: dict[str, Array]) -> None:
        for name, array in self._state.items():
            array[:] = saved[name]
