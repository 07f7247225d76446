"""The BP sweeps of a GPU behind the protocol."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from cavity.engines.cuda.network import INCIDENCE, Network, Schedule
from cavity.engines.cuda.weights import KERNELS, weights_on
from cavity.engines.protocols import CONTRADICTION, Bethe, Change, firsts_heard
from cavity.gpu_needs import BP_BYTES
from hypergraph import Hypergraph, Measure
from hypergraph.backends.cuda.engine import CudaEngine
from hypergraph.backends.cuda.kernels import WARP, DeviceArray
from hypergraph.backends.measures import refuse_all_but_psi
from hypergraph.instance import offsets_of
from hypergraph.support.types import Array, Floats, Ints, Spins

_WIDE_BYTES = 232  # an incidence, once messages need a separate exponent
_LONGEST_LAW = 1024  # the most threads that share a vertex's law of p


class CudaMessages(CudaEngine):
    """See `protocols.Messages`. All turn to wide numbers, for good, once a vertex needs them.

    Messages are stored as [incidence, w, sigma], and wide ones with a mantissa and an exponent.
    """

    n_w, helper_seconds = 2, 0.0
    refusal = staticmethod(refuse_all_but_psi)

    def __init__(self, graph: Hypergraph, measure: Measure, beta: float) -> None:
        self._graph, self._beta, self._weights = graph, beta, weights_on(graph, measure, beta)
        self._network = Network(self.gpu, graph, self._weights)
        self._set_up(wide=not self._weights.fits_plain_numbers)
        self._clamps = self.gpu.zeros(graph.n_vertices, np.int8)
        self._change = self.gpu.empty(2, np.float64)
        self.write(np.array(0.25))
        self._network.by_class(np.arange(0))  # find the classes now, outside any timing

    def _set_up(self, wide: bool) -> None:
        self._network.check_memory("BP", wide, _WIDE_BYTES if wide else BP_BYTES)
        self._wide, self._sweep = wide, self._network.compile_sweep("messages.cu", wide)
        self._storage = self.gpu.compile(KERNELS / "storage.cu", Incidence=INCIDENCE, WIDE=wide)
        shape = self._graph.n_incidences, 2, 2
        self._eta = self.gpu.empty((*shape, 2) if wide else shape, np.float64)

    def _take(self, plain: DeviceArray) -> None:
        """One message for each incidence, or one for all."""
        n = self._graph.n_incidences
        self._storage["take"].over(n, n, plain, len(plain) > 1, self._eta)

    def _widen(self) -> bool:
        """Whether there was more range to be had."""
        if self._wide:
            return False
        plain = self._eta
        self._set_up(wide=True)
        self._take(plain)
        return True

    def read(self) -> Floats:
        eta = self.gpu.download(self._eta)
        if self._wide:
            eta = np.ldexp(eta[..., 0], eta[..., 1].clip(-2000).astype(np.int32))
        return eta.transpose(0, 2, 1)

    def write(self, eta: Floats) -> None:
        shape = self._graph.n_incidences if np.ndim(eta) == 3 else 1, 2, 2
        self._take(self.gpu.upload(np.broadcast_to(eta, shape).transpose(0, 2, 1), np.float64))

    def snapshot(self) -> dict[str, Array]:
        exact = {"cuda_wide_eta": self.gpu.download(self._eta)} if self._wide else {}
        return {"eta": self.read()} | exact

    def restore(self, saved: dict[str, Array]) -> None:
        if "cuda_wide_eta" in saved:
            self._widen()
            self.gpu.write(self._eta, saved["cuda_wide_eta"])
        else:
            self.write(saved["eta"])

    def randomise(self, rng: np.random.Generator) -> None:
        n = self._graph.n_incidences
        self._storage["randomise"].over(n, n, rng.bit_generator.random_raw(), self._eta)

    def clamp(self, clamps: Spins) -> None:
        self.gpu.write(self._clamps, np.asarray(clamps, np.int8))

    def hide(self, hidden: Array, stand_ins: Ints | int) -> None:
        n, firsts = self._graph.n_incidences, firsts_heard(self._graph, hidden, stand_ins)
        self._storage["redirect"].over(n, n, self._network.arrays[1], self.gpu.upload(firsts))

    def sweep(
        self, order: Ints, damping: float = 0.0, parallel: bool = False, *,
        tolerance: float = 0.0, workers: int = 1,
    ) -> Change:  # fmt: skip
        """The host works out the steps of this very order, in a time of order N."""
        schedule = self._network.at_once(order) if parallel else self._network.in_order(order)
        return self._follow(schedule, damping, parallel, tolerance)

    def shuffled_sweeps(
        self, vertices: Ints, rng: np.random.Generator, damping: float = 0.0, *,
        tolerance: float = 0.0, workers: int = 1,
    ) -> Iterator[Change]:  # fmt: skip
        """Only the order of the classes is random."""
        by_class, classes = self._network.by_class(vertices)
        while True:
            schedule = Schedule(by_class, classes[rng.permutation(len(classes))])
            yield self._follow(schedule, damping, False, tolerance)

    def _launch(self, schedule: Schedule, *arguments: Any) -> None:
        """`arguments` are those of the kernel from `target` on."""
        state = self._clamps, self._change, self._eta
        self._network.follow(schedule, self._sweep, *state, *arguments)

    def _follow(
        self, schedule: Schedule, damping: float, parallel: bool, tolerance: float
    ) -> Change:
        """The sweep that first needs wide numbers is run again, with them."""
        gpu, target = self.gpu, self._eta
        if parallel:
            gpu.copy(target := gpu.empty(self._eta.shape, np.float64), self._eta)
        gpu.clear(self._change)
        self._launch(schedule, target, damping, tolerance, None)
        change = Change(*gpu.download(self._change).tolist())
        if change.residual < math.inf:
            self._eta = target
            return change
        if not self._widen():
            return CONTRADICTION
        return self._follow(schedule, damping, parallel, tolerance)

    def magnetisations(self) -> Floats:
        n = self._graph.n_vertices
        means = self.gpu.empty(n, np.float64)
        self._launch(self._network.at_once(np.arange(n)), None, 0.0, 0.0, means)
        found = self.gpu.download(means)
        return self.magnetisations() if np.isnan(found).any() and self._widen() else found

    def _bethe_terms(self) -> tuple[Floats, Floats]:
        """Each vertex's shares in ln Z, E and the mean ln of the splits' weights; the laws of p."""
        gpu, graph, wide = self.gpu, self._graph, self._wide
        n, slots = graph.n_vertices, graph.n_incidences
        kernels = gpu.compile(
            KERNELS / "bethe.cu", Incidence=INCIDENCE, MINORITY=self._weights.minority, WIDE=wide
        )
        starts, incidences = self._network.arrays
        table, last = gpu.upload(self._weights.table(wide)), self._weights.last
        hats, terms, scratch, p_laws, totals = (
            gpu.empty(shape, np.float64)
            for shape in (self._eta.shape, (slots, 3), (slots + n, 4, 1 + wide), slots + n, (n, 3))
        )
        kinds, by_incidence = self._network.kinds, None
        if kinds is not None:
            by_incidence = gpu.upload(np.repeat(self._weights.psi.kinds, graph.degrees))
        kernels["incidence_terms"].over(
            slots, slots, incidences, table, last, by_incidence, self._eta, hats, terms
        )
        threads = min(WARP * (1 + graph.max_degree // (8 * WARP)), _LONGEST_LAW)
        kernels["vertex_terms"](
            n, threads, starts, table, last, kinds, self._clamps, hats, terms, scratch, p_laws,
            totals,
        )  # fmt: skip
        return gpu.download(totals), gpu.download(p_laws)

    def bethe(self) -> Bethe:
        graph, (totals, p_laws) = self._graph, self._bethe_terms()
        log_z, energy, log_bias = (float(column.sum()) for column in totals.T)
        if math.isnan(log_z) and self._widen():
            return self.bethe()
        if empty := int(np.count_nonzero(graph.sizes == 0)):
            log_z, energy = log_z - self._beta * empty, energy + empty
        p = np.arange(p_laws.size) - np.repeat(
            offsets_of(graph.degrees + 1)[:-1], graph.degrees + 1
        )
        p_counts = np.bincount(p, p_laws, graph.max_degree + 1).astype(float)
        log_z += self._weights.psi.log_levels(graph.n_vertices)
        log_bias += self._weights.psi.mean_log(graph, p_counts, p_laws)
        return Bethe(log_z, energy, log_bias, p_counts, p_laws)
