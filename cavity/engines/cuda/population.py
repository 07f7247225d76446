"""The populations of the reconstruction recursion on a GPU, behind the protocol."""

import math
import time

import numpy as np

from cavity.engines.cpu.broadcast import Broadcast, cumulative_of
from cavity.engines.cuda.weights import KERNELS, weights_of
from cavity.engines.protocols import Moments, Tree
from hypergraph import Bias
from hypergraph.backends.cuda.engine import CudaEngine
from hypergraph.backends.cuda.kernels import WARP, DeviceArray, Kernel
from hypergraph.support.checks import InputError
from hypergraph.support.seeds import Stream, generator, substream
from hypergraph.support.types import Floats, Seed

_RING_ROWS = 128
_LEAST_RINGS = 8  # to measure the scatter between them
_MOST_THREADS = 1024
_ENTROPY_THREADS = 128
_MEMBERS_PER_THREAD = 16  # of the entropy, so that the host has few sums to add
_ROOT_INCIDENCES = 4  # per member and estimate; that term is small


def _key(rng: np.random.Generator) -> int:
    """For the random numbers of one launch."""
    return int(rng.bit_generator.random_raw())


def _ring_numbers(rows: int, terms: int) -> int:
    """Those of `Ring` in population.cu: four products, eight sums and two counts to a row."""
    return rows * (4 * (1 + 2 * terms) + 10)


class CudaPopulation(CudaEngine):
    """See `protocols.Population`. Random numbers go by ring, so the blocks change no result."""

    inherited = 0.6  # fitted to the scatter over seeds; every member is used equally often

    def __init__(self, tree: Tree, l: float, size: int, seed: Seed, workers: int) -> None:
        assert isinstance(tree.measure, Bias)
        self._law = law = Broadcast(tree.k, l, tree.measure, tree.beta, tree.most)
        shortest = max(tree.most + 1, tree.k)  # a product must not hold a member twice
        if size < (least := _LEAST_RINGS * shortest):
            raise InputError(f"the population must be at least {least} at this l, got {size}")
        self._rows = min(max(_RING_ROWS, WARP * -(-shortest // WARP)), size // _LEAST_RINGS)
        self._rings = -(-size // self._rows)
        self.size = self._rings * self._rows
        self._threads = min(WARP * -(-self._rows // WARP), _MOST_THREADS)
        self._weights = weights_of(law.bias, tree.beta, tree.most + 1, tree.k)
        self._rng = generator(seed, Stream.POPULATION)
        self._entropy_rng = generator(substream(seed, 1))
        self._set_up()
        self._upload_laws()
        self._update_vertices(l)
        self.cpu_seconds = 0.0

    def _set_up(self) -> None:
        gpu, law, rows = self.gpu, self._law, self._rows
        ring_numbers, itemsize = _ring_numbers(rows, law.terms), np.dtype(law.dtype).itemsize
        fits = ring_numbers * itemsize <= gpu.shared_per_block
        self._shared = ring_numbers * itemsize if fits else 0
        spilled = 0 if fits else self._rings * ring_numbers
        n_bytes = (16 * self.size + spilled) * itemsize + 8 * self._root_numbers()
        gpu.check_memory(f"a population of {self.size}", n_bytes)

        kernels = gpu.compile(
            KERNELS / "population.cu", Real=law.dtype, MINORITY=self._weights.minority
        )
        # [broadcast w, member, w, sigma]
        self._eta, self._hat = (gpu.empty((2, self.size, 2, 2), law.dtype) for _ in range(2))
        self._moments = gpu.empty((self._rings, 2), law.dtype)
        kernels["known_boundary"].over(self.size, self.size, self._hat)
        gaps = [self._rng.choice(rows, law.k - 1, replace=False) for _ in range(2)]
        omega = gpu.upload(np.exp(self._weights.log_omega), law.dtype)
        self._hyperedge_step = kernels["hyperedge_step"].bind(
            rows, law.k, gpu.upload(gaps, np.int32), omega, self._eta, self._hat
        )
        self._hide = kernels["hide"].bind(self._rings, rows, self._hat)
        self._vertex_step = kernels["vertex_step"].bind(
            rows, law.terms, law.most, law.tail_ratio, self._hat, self._eta, self._moments,
            None if fits else gpu.empty(spilled, law.dtype), ring_numbers,
        )  # fmt: skip

    def _upload_laws(self) -> None:
        self._splits = self.gpu.upload(self._law.splits)
        self._vertex_laws: dict[tuple[int, int], tuple[DeviceArray, DeviceArray]] = {}

    def centre(self, l: float) -> None:
        self._law.centre(l)
        self._upload_laws()

    def read(self) -> tuple[Floats, Floats]:
        eta, hat = (self.gpu.download(each).astype(float) for each in (self._eta, self._hat))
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
            self._law.forced_share, _key(self._rng), shared=self._shared,
        )  # fmt: skip

    def step(self, l: float, hidden: float = 0.0) -> Moments:
        began = time.perf_counter()
        self._hyperedge_step(self._rings, self._threads, self._splits, _key(self._rng))
        if hidden:
            count = int(hidden * self.size + self._rng.random())
            self._hide.over(count, count, math.exp(self._law.log_y_hat), _key(self._rng))
        self._update_vertices(l)
        means, squares = self.gpu.download(self._moments).T.astype(float, order="C") / self._rows
        mean, square = float(means.mean()), float(squares.mean())
        if not math.isfinite(mean + square):
            raise InputError("the messages overflowed: this bias is too extreme at this k and l")
        error = math.sqrt(squares.var(ddof=1) / self._rings)  # each ring has its own draws
        self.cpu_seconds += time.perf_counter() - began
        return Moments(mean, min(square, 1.0), error)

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
            law.forced_share, _key(self._entropy_rng), sums, threads=_ENTROPY_THREADS,
        )  # fmt: skip
        return gpu.download(sums).sum(axis=1) / self.size

    def _root_term(self, kernel: Kernel, table: DeviceArray) -> float:
        gpu, weights, degree = self.gpu, self._weights, self._law.most + 1
        n, lanes = self._root_samples(), weights.lanes(degree)
        sums, rows = gpu.empty(n, np.float64), gpu.empty(self._root_numbers(), np.float64)
        p_law = gpu.upload(cumulative_of(self._law.root_p_law(), degree + 1))
        kernel.over(
            n * lanes, n, self._rings, self._rows, self._hat, table, weights.last, lanes, rows,
            degree, p_law, _key(self._entropy_rng), sums, threads=_ENTROPY_THREADS,
        )  # fmt: skip
        return float(gpu.download(sums).mean())
