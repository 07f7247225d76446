"""The compiled BP sweeps behind the protocol."""

import math
import time
from itertools import pairwise

import numpy as np

from cavity.engines.cpu.bp import layout, storage
from cavity.engines.cpu.bp.bethe import bethe_terms, magnetisations
from cavity.engines.cpu.bp.layout import Weights
from cavity.engines.cpu.bp.numbers import ROW, WIDTH, empty_table
from cavity.engines.cpu.bp.sweeps import Job, sweep
from cavity.engines.cpu.bp.threads import Workspaces, sweep_on_threads, useful_threads
from cavity.engines.cpu.engine import PsiEngine
from cavity.engines.protocols import CONTRADICTION, Bethe, Change, firsts_heard, sweeps_in_any_order
from cavity.engines.psi import log_minorities, one_psi, psi_on
from hypergraph import Bias, Hypergraph, Measure
from hypergraph.instance import offsets_of
from hypergraph.support.checks import check_memory
from hypergraph.support.types import Array, Floats, Ints, Spins

LEAST_TO_SHRINK = 30_000  # fewer messages stay in the cache, where four numbers are faster
_SPARSE_FACTOR = 10  # at a low degree, unpacking one number is a larger share of the work
# Threads that get too few cores only hold each other up, so one then goes on alone for a while.
_LEAST_CORES, SWEEPS_ALONE = 1.4, 10
_TERMS_PER_CALL = 20_000_000  # short enough for Ctrl-C
_PLAIN_BYTES, _WIDE_BYTES = 64, 112  # per incidence at the peak, the rows aside
_COMPONENTS = (0, 0), (1, 0), (0, 1), (1, 1)  # (sigma, w), as they are stored


class CompiledMessages(PsiEngine):
    """See `protocols.Messages`. Wide numbers are set up only once some vertex needs them."""

    n_w = 2
    shuffled_sweeps = sweeps_in_any_order

    def __init__(self, graph: Hypergraph, measure: Measure, beta: float) -> None:
        self._graph, self._beta, self.helper_seconds = graph, beta, 0.0
        self._psi, self._log_minorities = psi_on(graph, measure), log_minorities(measure)
        self._check_memory(_PLAIN_BYTES)
        self._network = layout.network_of(graph, self._psi.kinds)
        self._most_rows = int(np.diff(self._network.starts).max(initial=0))
        terms = self._psi.last + 1 + int(graph.sizes.max(initial=0))
        self._chunk = 1 + _TERMS_PER_CALL // (1 + graph.max_degree * terms)
        self._plain_fits = layout.fits_plain_numbers(self._psi)
        plain_psi = self._psi if self._plain_fits else one_psi(Bias(), 1)
        self._plain = layout.weights_of(plain_psi, self._log_minorities, beta, wide=False)
        self._wide: Weights | None = None
        least = LEAST_TO_SHRINK * (_SPARSE_FACTOR if graph.max_degree <= 2 * ROW else 1)
        self._shrinks = self._psi.log_heads.size == 1 and graph.n_incidences >= least
        self._work, self._sweeps_alone = self._workspaces(), 0
        self._failures = np.zeros(graph.n_vertices, bool)
        self._last_jobs: tuple[Job | None, Job | None] = None, None
        self._eta = empty_table(graph.n_incidences, False, 4)
        self._eta.fill(0.25)
        if not self._plain_fits:
            self._widen()
        self.sweep(np.arange(0))  # compile now, outside any timing

    def _check_memory(self, per_incidence: int) -> None:
        graph = self._graph
        rows = 4 * layout.ROW_FIELDS * layout.most_rows(graph)
        prefixes = 3 * 8 * WIDTH * (graph.max_degree // ROW) * (self._psi.last + 1)
        check_memory("BP", per_incidence * graph.n_incidences + rows + prefixes)

    def _workspaces(self) -> Workspaces:
        wide = self._wide and layout.new_workspace(self._wide, self._most_rows)
        return layout.new_workspace(self._plain, self._most_rows), wide

    def _shrunk(self, eta: Floats) -> Floats:
        return storage.as_one_number(eta, self._plain.constants) if self._shrinks else eta

    def _take(self, eta: Floats) -> None:
        """Hold these messages of four numbers in the smallest form that will do."""
        self._eta = storage.with_exponents(eta) if self._wide else self._shrunk(eta)

    def _widen(self) -> bool:
        """Whether there was more range to be had."""
        if self._wide:
            return False
        self._check_memory(_WIDE_BYTES)
        self._wide = layout.weights_of(self._psi, self._log_minorities, self._beta, wide=True)
        self._work = self._workspaces()
        self._take(storage.as_four_numbers(self._eta, self._plain.constants))
        return True

    def read(self) -> Floats:
        numbers = storage.as_four_numbers(self._eta, self._plain.constants)
        eta = np.empty((2, 2, len(numbers)))  # NumPy is slow along short rows
        for column, component in enumerate(_COMPONENTS):
            eta[component] = numbers[:, column]
        return eta.transpose(2, 0, 1)

    def write(self, eta: Floats) -> None:
        numbers = empty_table(self._graph.n_incidences, False, 4)
        eta = np.broadcast_to(eta, (len(numbers), 2, 2))
        for column, (sigma, w) in enumerate(_COMPONENTS):
            numbers[:, column] = eta[:, sigma, w]
        self._take(numbers)

    def snapshot(self) -> dict[str, Array]:
        return {"eta": self.read()} | ({"wide_eta": self._eta} if self._wide else {})

    def restore(self, saved: dict[str, Array]) -> None:
        if "wide_eta" in saved:
            self._widen()
            self._eta[:] = saved["wide_eta"]
        else:
            self.write(saved["eta"])

    def randomise(self, rng: np.random.Generator) -> None:
        eta: Array = storage.as_four_numbers(self._eta, self._plain.constants)
        rng.random(out=eta)
        rng.random(4)  # seeded runs draw one message more
        eta += 0.01
        eta /= np.einsum("ij->i", eta)[:, None]
        self._take(eta)

    def clamp(self, clamps: Spins) -> None:
        self._network.clamps[:] = clamps

    def hide(self, hidden: Array, stand_ins: Ints | int) -> None:
        layout.redirect(self._network.rows, firsts_heard(self._graph, hidden, stand_ins))

    def sweep(
        self, order: Ints, damping: float = 0.0, parallel: bool = False, *,
        tolerance: float = 0.0, workers: int = 1,
    ) -> Change:  # fmt: skip
        """The sweep that first needs wide numbers is run again, with them."""
        target, failures = self._eta.copy() if parallel else self._eta, self._failures
        change = self._run(self._jobs(target, damping, tolerance), order, failures, workers)
        if not np.count_nonzero(failures):
            self._eta = target if parallel else self._shrunk(target)
            return change
        failures.fill(False)
        if not self._widen():
            return CONTRADICTION
        return change | self.sweep(order, damping, parallel, tolerance=tolerance, workers=workers)

    def _jobs(self, target: Floats, damping: float, tolerance: float) -> tuple[Job, Job | None]:
        """The last ones are kept, since making them costs as much as a tiny instance's sweep."""
        network, source, (plain, wide) = self._network, self._eta, self._last_jobs
        if not (
            plain is not None
            and plain.source is plain.target is source is target
            and (plain.damping, plain.tolerance) == (damping, tolerance)
        ):
            views = storage.plain_view(source), storage.plain_view(target)
            plain = Job(network, self._plain, *views, damping, tolerance, self._plain_fits)
            wide = self._wide and Job(network, self._wide, source, target, damping, tolerance, True)
            self._last_jobs = (plain, wide) if source is target else (None, None)
        return plain, wide

    def _run(
        self, jobs: tuple[Job, Job | None], order: Ints, failures: Array, workers: int
    ) -> Change:
        if self._sweeps_alone:
            self._sweeps_alone -= 1
        elif workers > 1 and (threads := min(workers, useful_threads(self._graph, order.size))) > 1:
            workspaces, began = [self._workspaces() for _ in range(threads)], time.perf_counter()
            change, seconds = sweep_on_threads(self._graph, jobs, workspaces, order, failures)
            self.helper_seconds += seconds
            if seconds < _LEAST_CORES * (time.perf_counter() - began):
                self._sweeps_alone = SWEEPS_ALONE
            return change
        change = Change(*sweep(*jobs, *self._work, order[: self._chunk], failures))
        for first in range(self._chunk, order.size, self._chunk):
            part = order[first : first + self._chunk]
            change |= Change(*sweep(*jobs, *self._work, part, failures))
        return change

    def magnetisations(self) -> Floats:
        vertices, means = np.arange(self._graph.n_vertices), np.empty(self._graph.n_vertices)
        if self._plain_fits:
            self._fill_in(means, vertices, self._plain, storage.plain_view(self._eta))
            vertices = vertices[np.isnan(means)]
        if vertices.size:
            self._widen()
            self._fill_in(means, vertices, self._wide, self._eta)
        return means

    def _fill_in(self, means: Floats, vertices: Ints, weights: Weights | None, eta: Floats) -> None:
        task = self._network, weights, eta, self._work[weights is self._wide]
        for first in range(0, vertices.size, self._chunk):
            magnetisations(*task, vertices[first : first + self._chunk], means)

    def bethe(self) -> Bethe:
        graph, wide, logs = self._graph, self._wide is not None, self._log_minorities
        n, p_starts = graph.n_vertices, offsets_of(graph.degrees + 1)
        p_laws, p_counts = np.zeros(graph.n_incidences + n), np.zeros(graph.max_degree + 1)
        log_splits = layout.split_table(logs * np.exp(logs), wide)
        scratch = empty_table(2 * (ROW * self._most_rows + 1), wide)
        empty = int(np.count_nonzero(graph.sizes == 0))
        totals = np.array([-self._beta * empty if empty else 0.0, empty, 0.0])
        task = self._network, self._wide or self._plain, self._eta, self._work[wide]
        for span in pairwise([*range(0, n, self._chunk), n]):
            totals += bethe_terms(*task, *span, log_splits, scratch, p_starts, p_laws, p_counts)
        log_z, energy, log_bias = totals.tolist()
        if math.isnan(log_z) and self._widen():
            return self.bethe()
        log_z += self._psi.log_levels(n)
        log_bias += self._psi.mean_log(graph, p_counts, p_laws)
        return Bethe(log_z, energy, log_bias, p_counts, p_laws)
