"""The compiled BP sweeps under role weights, behind the protocol."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from cavity.engines.cpu.bp import layout, storage
from cavity.engines.cpu.bp.numbers import ROW, WIDTH, empty_table
from cavity.engines.cpu.role_bp.bethe import Laws, bethe_terms
from cavity.engines.cpu.role_bp.sweeps import Job, sweep
from cavity.engines.cpu.role_bp.tables import Tables
from cavity.engines.cpu.roles.engine import RoleEngine
from cavity.engines.protocols import CONTRADICTION, Bethe, Change, firsts_heard, sweeps_in_any_order
from cavity.equations import normalised
from hypergraph import Hypergraph, Measure, RoleBias
from hypergraph.instance import offsets_of
from hypergraph.support.checks import check_count, check_memory
from hypergraph.support.types import Array, Floats, Ints, Spins

_TERMS_PER_CALL = 20_000_000  # short enough for Ctrl-C
_WIDE_STRETCH = 200  # incidences that wide numbers go on for, to make up for the cost of a call
_BLOCK = 4096  # messages that are converted at once, in the cache
_RECORD_BYTES, _OTHER_BYTES = 32, 40  # the latter per incidence, with the rows


class RoleMessages(RoleEngine):
    """See `protocols.Messages`. It runs on one thread, and on wide numbers only where it must.

    `fields` holds ln(m_+ / m_-) of each vertex at its last visit, with the `external` field.
    """

    helper_seconds = 0.0
    shuffled_sweeps = sweeps_in_any_order

    def __init__(self, graph: Hypergraph, measure: Measure, beta: float) -> None:
        assert isinstance(measure, RoleBias)
        self._graph, self._tables = graph, Tables(graph, measure, beta)
        self.n_w, self._records = self._tables.entries.size, self._tables.roles.size // 2
        self._check_memory(1)
        size = check_count(
            "the size of BP's messages", graph.n_incidences * self._records, 0, 2**32
        )
        self._network = layout.network_of(graph, np.zeros(0, np.int32))
        self._chunk = 1 + _TERMS_PER_CALL // (ROW * sum(self._tables.workspace_sizes()))
        self._kinds = {wide: self._tables.weights(wide) for wide in (False, True)}
        self._work = {False: self._tables.workspace(False)}
        self.external, self.fields = np.zeros(graph.n_vertices), np.zeros(graph.n_vertices)
        self._eta = empty_table(size, False, 4)
        self.write(np.array(0.5 / self.n_w))
        if self._kinds[False] is None:
            self._widen()
        job = self._job(self._kinds[False] is None, self._eta)
        sweep(job, np.arange(0), self.fields, True, 0.0, 0.0)  # compile now, outside any timing

    def _check_memory(self, copies: int) -> None:
        per_incidence = copies * _RECORD_BYTES * self._records + _OTHER_BYTES
        work = copies * 8 * WIDTH * sum(self._tables.workspace_sizes())
        check_memory("BP", per_incidence * self._graph.n_incidences + work)

    def _widen(self) -> None:
        if self._eta.ndim == 2:
            self._check_memory(3)
            self._eta = storage.with_exponents(self._eta)
            self._work[True] = self._tables.workspace(True)

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Incidences, and their records."""
        for first in range(0, self._graph.n_incidences, _BLOCK):
            records = self._eta[first * self._records : (first + _BLOCK) * self._records]
            yield slice(first, first + len(records) // self._records), records

    def read(self) -> Floats:
        eta = np.empty((self._graph.n_incidences, 2, self.n_w))
        for span, records in self._blocks():
            numbers = storage.as_four_numbers(records, np.zeros(0))
            by_entry = numbers.reshape(-1, 2 * self._records, 2)
            eta[span] = by_entry[:, self._tables.entries].transpose(0, 2, 1)
        return eta

    def _fill(self, messages_at: Callable[[slice], Floats]) -> None:
        for span, records in self._blocks():
            by_entry = np.zeros((span.stop - span.start, 2 * self._records, 2))
            by_entry[:, self._tables.entries] = messages_at(span).transpose(0, 2, 1)
            numbers = by_entry.reshape(-1, 4)
            records[:] = storage.with_exponents(numbers) if records.ndim == 3 else numbers

    def write(self, eta: Floats) -> None:
        self._fill(np.broadcast_to(eta, (self._graph.n_incidences, 2, self.n_w)).__getitem__)

    def snapshot(self) -> dict[str, Array]:
        return {"eta": self.read()} | ({"wide_eta": self._eta} if self._eta.ndim == 3 else {})

    def restore(self, saved: dict[str, Array]) -> None:
        if "wide_eta" in saved:
            self._widen()
            self._eta[:] = saved["wide_eta"]
        else:
            self.write(saved["eta"])

    def randomise(self, rng: np.random.Generator) -> None:
        self._fill(
            lambda span: normalised(rng.random((span.stop - span.start, 2, self.n_w)) + 0.01)
        )

    def clamp(self, clamps: Spins) -> None:
        self.external[:] = np.where(clamps, np.copysign(math.inf, clamps), 0)

    def hide(self, hidden: Array, stand_ins: Ints | int) -> None:
        layout.redirect(self._network.rows, firsts_heard(self._graph, hidden, stand_ins))

    def _job(self, wide: bool, source: Floats) -> Job:
        weights, views = self._kinds[wide], [source, self._eta]
        assert weights is not None
        source, target = views if wide else map(storage.plain_view, views)
        return Job(self._network, weights, self._work[wide], source, target, self.external)

    def _visit(
        self, order: Ints, work: Callable[[Job, Ints], int], parallel: bool = False
    ) -> Iterator[int]:
        """Yields each vertex that has no colour left. `work` returns how many vertices it did."""
        source, done = self._eta.copy() if parallel else self._eta, 0
        wide = always_wide = self._kinds[False] is None
        stretch = 1 + _WIDE_STRETCH * self._graph.n_vertices // (1 + self._graph.n_incidences)
        while done < order.size:
            if wide and source.ndim == 2:
                self._widen()
                source = storage.with_exponents(source) if parallel else self._eta
            part = order[done : done + (stretch if wide and not always_wide else self._chunk)]
            count = work(self._job(wide, source), part)
            done, failed = done + count, count < part.size
            if failed and wide:
                yield order[done]
                done += 1
            wide = always_wide or (failed and not wide)

    def sweep(
        self, order: Ints, damping: float = 0.0, parallel: bool = False, *,
        tolerance: float = 0.0, workers: int = 1,
    ) -> Change:  # fmt: skip
        change = Change(0.0, 0.0)

        def work(job: Job, part: Ints) -> int:
            nonlocal change
            count, *moved = sweep(job, part, self.fields, True, float(damping), float(tolerance))
            change |= Change(*moved)
            return int(count)

        return change if next(self._visit(order, work, parallel), None) is None else CONTRADICTION

    def magnetisations(self) -> Floats:
        def work(job: Job, part: Ints) -> int:
            return int(sweep(job, part, self.fields, False, 0.0, 0.0)[0])

        self.fields[[*self._visit(np.arange(self._graph.n_vertices), work)]] = math.nan
        return np.tanh(self.fields / 2)

    def bethe(self) -> Bethe:
        graph, tables, n = self._graph, self._tables, self._graph.n_vertices
        p_starts, entries = offsets_of(graph.degrees + 1), tables.roles.size
        counts = (np.zeros((rows * entries, WIDTH)) for rows in (1, tables.last_class + 2))
        laws = Laws(np.full(n, math.nan), p_starts, np.zeros(p_starts[-1]), *counts)

        def work(job: Job, part: Ints) -> int:
            scratch = empty_table(2 * (graph.max_degree + ROW), job.source.ndim == 3)
            return int(bethe_terms(job, part, scratch, laws))

        next(self._visit(np.arange(n), work), None)  # a contradiction leaves ln Z undefined
        p = np.arange(p_starts[-1]) - np.repeat(p_starts[:-1], graph.degrees + 1)
        p_counts = np.bincount(p, laws.p_laws, graph.max_degree + 1).astype(float)
        edges = laws.by_hyperedges.sum(axis=1) / tables.k
        idle = laws.by_vertices.sum(axis=1)[:-entries]
        log_bias = tables.psi.mean_log(graph, p_counts, laws.p_laws)
        log_bias += float(edges @ tables.log_splits + idle @ tables.log_g.ravel())
        log_z = float(laws.log_z.sum()) + tables.psi.log_levels(n)
        return Bethe(
            log_z, float(edges @ (tables.roles == tables.k)), log_bias, p_counts, laws.p_laws
        )
