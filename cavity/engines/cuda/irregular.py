"""The populations of an irregular tree on a GPU. Their entropy is summed on the host."""

import time

import numpy as np

from cavity.engines.cpu.irregular import laws
from cavity.engines.cpu.irregular.entropy import cluster_entropy
from cavity.engines.cpu.irregular.steps import N_SUMS, Members
from cavity.engines.cuda.rings import launch_key
from cavity.engines.cuda.weights import KERNELS
from cavity.engines.protocols import Generation
from cavity.forest import Forest
from cavity.gpu_needs import IRREGULAR_NEEDS
from hypergraph import Measure, Seed
from hypergraph.backends.cpu.sfc import new_state
from hypergraph.backends.cuda.engine import CudaEngine
from hypergraph.backends.cuda.kernels import WARP
from hypergraph.backends.measures import refuse_all_but_psi
from hypergraph.support.checks import check_memory
from hypergraph.support.seeds import Stream, generator, substream
from hypergraph.support.types import Floats

_TILE, _LEAST_TILES = 2048, 16  # the scatter between tiles gives the error
_HOST_BYTES_PER_MEMBER = 420


class CudaIrregular(CudaEngine):
    """See `protocols.IrregularPopulation`. Random numbers go by member, whatever the blocks."""

    inherited = 1.0  # fitted to the scatter over seeds

    @staticmethod
    def refusal(measure: Measure) -> str | None:
        return refuse_all_but_psi(measure)

    def __init__(
        self, forest: Forest, mean_degree: float, odds: Floats, size: int, seed: Seed, workers: int
    ) -> None:
        gpu, tiles = self.gpu, max(_LEAST_TILES, size // _TILE)
        self.forest, self._rows = forest, -(-size // tiles)
        self.size = size = tiles * self._rows
        gpu.check_memory(f"a population of {size}", IRREGULAR_NEEDS.unit_bytes * size)
        check_memory(f"a population of {size}", _HOST_BYTES_PER_MEMBER * size)
        self._law = laws.vertex_law(forest, mean_degree, size, 2)
        self._rng, self._entropy_rng = (
            generator(seed, Stream.POPULATION),
            new_state(substream(seed, 1)),
        )
        boundary = np.tile(np.eye(4)[[0, 2]], (size, 1, 1))  # Eq. (31)
        self._hat = gpu.upload(self._rng.choice(odds, size)), gpu.upload(boundary)
        self._eta = gpu.empty(size, np.float64), gpu.empty(boundary.shape, np.float64)
        self._root_weights = gpu.empty(size, np.float64)
        self._terms = gpu.empty((N_SUMS, size), np.float64)
        self._sums = gpu.empty((N_SUMS, tiles), np.float64)
        self._omega = forest.omega[: forest.k // 2 + 1 if forest.has_splits else 3]
        order = gpu.upload(self._rng.permutation(size), np.uint32)
        self._tables = order, gpu.upload(forest.unforced), gpu.upload(self._omega)
        self._update_vertices()
        # The boundary reveals the vertices that have no child too.
        self._eta = self._eta[0], gpu.upload(gpu.download(self._eta[1]) * [1, 0, 1, 0])
        self.cpu_seconds = 0.0

    def _launch(self, name: str, threads: int, *arguments: object) -> None:
        """A long psi is cut at the largest degree, so its length can change with alpha."""
        defines = {"MINORITY": self._omega.size - 1, "TOP": self._law.heads.shape[1] - 1}
        self.gpu.compile(KERNELS / "irregular.cu", False, **defines)[name].over(threads, *arguments)

    def _update_vertices(self) -> None:
        law, size = self._law, self.size
        rows = np.column_stack([law.children, law.ratios, law.root_weights, law.heads])
        self._launch(
            "vertex_step", size, size, self._rows, *self._hat, *self._eta, self._root_weights,
            self._terms, len(rows), self.gpu.upload(np.append(law.cumulative, rows)),
            launch_key(self._rng),
        )  # fmt: skip

    def step(self, mean_degree: float, hidden: float) -> Generation:
        began, size, k = time.perf_counter(), self.size, self.forest.k
        self._law = laws.vertex_law(self.forest, mean_degree, size, 2)
        shifts = self.gpu.upload(self._rng.choice(size, k, replace=False), np.int32)
        self._launch(
            "hyperedge_step", size, size, k, *self._tables, *self._eta, *self._hat, shifts,
            float(hidden), launch_key(self._rng),
        )  # fmt: skip
        self._update_vertices()
        count = N_SUMS * size // self._rows
        self._launch("add_up", WARP * count, count, self._rows, self._terms, self._sums)
        means = self.gpu.download(self._sums).T / self._rows
        self.cpu_seconds += time.perf_counter() - began
        return laws.generation_of(means, self.forest)

    def cluster_entropy(self) -> float:
        eta, hat = (Members(*map(self.gpu.download, each)) for each in (self._eta, self._hat))
        weights = self.gpu.download(self._root_weights)
        return cluster_entropy(self.forest, self._law, eta, hat, weights, self._entropy_rng)

    def close(self) -> None:
        """Free the card for the next population, which may be larger."""
        del self._eta, self._hat, self._root_weights, self._terms, self._tables
