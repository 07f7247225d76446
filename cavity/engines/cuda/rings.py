"""What the populations of the regular tree share on a GPU. A block works on a ring of members."""

import math
import time
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import DTypeLike

from cavity.engines.protocols import Moments, Tree
from hypergraph.backends.cuda.engine import CudaEngine
from hypergraph.backends.cuda.kernels import WARP, DeviceArray
from hypergraph.support.checks import InputError
from hypergraph.support.seeds import Stream, generator, substream
from hypergraph.support.types import Seed

_RING_ROWS = 128
_LEAST_RINGS = 8  # to measure the scatter between them


def launch_key(rng: np.random.Generator) -> int:
    """For the random numbers of one launch."""
    return int(rng.bit_generator.random_raw())


def ring_numbers(rows: int, populations: int, product_length: int, counts: int) -> int:
    """Those of `Ring` in ring.cuh."""
    return rows * ((populations + 2) * (product_length + 2) + counts)


class RingPopulation(CudaEngine, ABC):
    """See `protocols.Population`. Random numbers go by ring, so the blocks change no result."""

    def __init__(self, tree: Tree, size: int, seed: Seed, most_threads: int) -> None:
        shortest = tree.shortest_pool(size, _LEAST_RINGS)
        self._rows = min(max(_RING_ROWS, WARP * -(-shortest // WARP)), size // _LEAST_RINGS)
        self._rings = -(-size // self._rows)
        self.size = self._rings * self._rows
        self._threads = min(WARP * -(-self._rows // WARP), most_threads)
        self._rng = generator(seed, Stream.POPULATION)
        self._entropy_rng = generator(substream(seed, 1))
        self.cpu_seconds = 0.0

    def _allocate(
        self, populations: int, numbers: int, dtype: DTypeLike, other_bytes: int = 0
    ) -> DeviceArray | None:
        """Returns the room for the rings' `numbers`, or None if they fit in shared memory."""
        gpu, itemsize = self.gpu, np.dtype(dtype).itemsize
        fits = numbers * itemsize <= gpu.shared_per_block
        self._shared = numbers * itemsize if fits else 0
        spilled = 0 if fits else self._rings * numbers
        n_bytes = (4 * populations**2 * self.size + spilled) * itemsize + other_bytes
        gpu.check_memory(f"a population of {self.size}", n_bytes)
        shape = populations, self.size, 2 * populations
        self._eta, self._hat = gpu.empty(shape, dtype), gpu.empty(shape, dtype)
        self._moments = gpu.empty((self._rings, 2), dtype)
        return None if fits else gpu.empty(spilled, dtype)

    @abstractmethod
    def _update_hyperedges(self) -> None: ...

    @abstractmethod
    def _give_rs_messages(self, count: int) -> None: ...

    @abstractmethod
    def _update_vertices(self, l: float) -> None: ...

    def step(self, l: float, hidden: float = 0.0) -> Moments:
        began = time.perf_counter()
        self._update_hyperedges()
        if hidden:
            self._give_rs_messages(int(hidden * self.size + self._rng.random()))
        self._update_vertices(l)
        means, squares = self.gpu.download(self._moments).T.astype(float, order="C") / self._rows
        mean, square = float(means.mean()), float(squares.mean())
        if not math.isfinite(mean + square):
            raise InputError("the messages overflowed: this bias is too extreme at this k and l")
        error = math.sqrt(squares.var(ddof=1) / self._rings)  # each ring has its own draws
        self.cpu_seconds += time.perf_counter() - began
        return Moments(mean, min(square, 1.0), error)

    def _download(self) -> list[np.ndarray]:
        return [self.gpu.download(each) for each in (self._eta, self._hat)]
