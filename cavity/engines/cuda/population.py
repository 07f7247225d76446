"""The populations of the reconstruction recursion on a GPU, behind the protocol."""

import math

import numpy as np

from cavity.engines.cpu.broadcast import Broadcast, cumulative_of
from cavity.engines.cuda.rings import RingPopulation, launch_key, ring_numbers
from cavity.engines.cuda.weights import KERNELS, weights_of
from cavity.engines.protocols import Tree
from hypergraph import Bias
from hypergraph.backends.cuda.kernels import DeviceArray, Kernel
from hypergraph.support.types import Floats, Seed

_MOST_THREADS = 1024
_ENTROPY_THREADS = 128
_MEMBERS_PER_THREAD = 16  # of the entropy, so that the host has few sums to add
_ROOT_INCIDENCES = 4  # per member and estimate; that term is small


class CudaPopulation(RingPopulation):
    inherited = 0.6  # fitted to the scatter over seeds; every member is used equally often

    def __init__(self, tree: Tree, l: float, size: int, seed: Seed, workers: int) -> None:
        assert isinstance(tree.measure, Bias)
        self._law = law = Broadcast(tree.k, l, tree.measure, tree.beta, tree.most)
        super().__init__(tree, size, seed, _MOST_THREADS)
        self._weights = weights_of(law.bias, tree.beta, tree.most + 1, tree.k)
        self._set_up()
        self._upload_laws()
        self._update_vertices(l)

    def _set_up(self) -> None:
        gpu, law, rows = self.gpu, self._law, self._rows
        numbers = ring_numbers(rows, 2, 1 + 2 * law.terms, counts=2)
        spill = self._allocate(2, numbers, law.dtype, 8 * self._root_numbers())
        kernels = gpu.compile(
            KERNELS / "population.cu", Real=law.dtype, MINORITY=self._weights.minority
        )
        kernels["known_boundary"].over(self.size, self.size, self._hat)
        gaps = [self._rng.choice(rows, law.k - 1, replace=False) for _ in range(2)]
        omega = gpu.upload(np.exp(self._weights.log_omega), law.dtype)
        self._hyperedge_step = kernels["hyperedge_step"].bind(
            rows, law.k, gpu.upload(gaps, np.int32), omega, self._eta, self._hat
        )
        self._hide = kernels["hide"].bind(self._rings, rows, self._hat)
        self._vertex_step = kernels["vertex_step"].bind(
            rows, law.terms, law.most, law.tail_ratio, self._hat, self._eta, self._moments,
            spill, numbers,
        )  # fmt: skip

    def _upload_laws(self) -> None:
        self._splits = self.gpu.upload(self._law.splits)
        self._vertex_laws: dict[tuple[int, int], tuple[DeviceArray, DeviceArray]] = {}

    def centre(self, l: float) -> None:
        self._law.centre(l)
        self._upload_laws()

    def read(self) -> tuple[Floats, Floats]:
        eta, hat = (each.reshape(2, -1, 2, 2).astype(float) for each in self._download())
        return eta.swapaxes(2, 3), hat.swapaxes(2, 3)

    def close(self) -> None:
        """Free the card for the next population, which may be larger."""
        del self._eta, self._hat, self._hyperedge_step, self._hide, self._vertex_step

    def _update_vertices(self, l: float) -> None:
        children = math.floor(l), math.ceil(l)
        if children not in self._vertex_laws:
            law = self._law.vertex_law(l)
            self._vertex_laws[children] = (
                self.gpu.upload(law.cumulative),
                self.gpu.upload(law.weights),
            )
        self._vertex_step(
            self._rings, self._threads, *self._vertex_laws[children], children[0], l % 1,
            self._law.forced_share, launch_key(self._rng), shared=self._shared,
        )  # fmt: skip

    def _update_hyperedges(self) -> None:
        self._hyperedge_step(self._rings, self._threads, self._splits, launch_key(self._rng))

    def _give_rs_messages(self, count: int) -> None:
        self._hide.over(count, count, math.exp(self._law.log_y_hat), launch_key(self._rng))

    def _root_samples(self) -> int:
        return min(_ROOT_INCIDENCES * self.size // (self._law.most + 1), self.size)

    def _root_numbers(self) -> int:
        """Of the rows in vertex.cuh."""
        degree, weights = self._law.most + 1, self._weights
        rows = degree // (2 * weights.lanes(degree)) if weights.last else 0
        return self._root_samples() * rows * 2 * (weights.last + 1)

    def cluster_entropy(self) -> float:
        law, weights = self._law, self._weights
        kernels = self.gpu.compile(
            KERNELS / "entropy.cu", Real=law.dtype, MINORITY=weights.minority, TOP=weights.top,
            THREADS=_ENTROPY_THREADS,
        )  # fmt: skip
        table = self.gpu.upload(weights.table(wide=False))
        colour, hyperedge = self._member_terms(kernels["member_terms"], table)
        root = self._root_term(kernels["root_terms"], table) if weights.last else 0.0
        return -float(colour + (law.most + 1) / law.k * hyperedge + root)

    def _member_terms(self, kernel: Kernel, table: DeviceArray) -> Floats:
        gpu, law, n = self.gpu, self._law, -(-self.size // _MEMBERS_PER_THREAD)
        sums = gpu.empty((2, n), np.float64)
        minorities = gpu.upload(cumulative_of(law.minority_weights(), law.k // 2 + 1))
        kernel.over(
            n, n, self._rings, self._rows, self._eta, self._hat, table, law.k, minorities,
            law.forced_share, launch_key(self._entropy_rng), sums, threads=_ENTROPY_THREADS,
        )  # fmt: skip
        return gpu.download(sums).sum(axis=1) / self.size

    def _root_term(self, kernel: Kernel, table: DeviceArray) -> float:
        gpu, weights, degree = self.gpu, self._weights, self._law.most + 1
        n, lanes = self._root_samples(), weights.lanes(degree)
        sums, rows = gpu.empty(n, np.float64), gpu.empty(self._root_numbers(), np.float64)
        p_law = gpu.upload(cumulative_of(self._law.root_p_law(), degree + 1))
        kernel.over(
            n * lanes, n, self._rings, self._rows, self._hat, table, weights.last, lanes, rows,
            degree, p_law, launch_key(self._entropy_rng), sums, threads=_ENTROPY_THREADS,
        )  # fmt: skip
        return float(gpu.download(sums).mean())
