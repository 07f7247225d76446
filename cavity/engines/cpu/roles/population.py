"""The populations of the reconstruction recursion under role weights, one for each role."""

import math
import time
from collections.abc import Callable

import numpy as np

from cavity.engines.cpu.roles.broadcast import RoleBroadcast
from cavity.engines.cpu.roles.engine import RoleEngine
from cavity.engines.cpu.roles.entropy import cluster_entropy
from cavity.engines.cpu.roles.steps import Dealing, Scratch, hyperedge_step, vertex_step
from cavity.engines.cpu.sampling import ENOUGH_TILES, error_of_few_tiles
from cavity.engines.cpu.threads import Threads
from cavity.engines.cpu.tiles import LANES, aligned
from cavity.engines.protocols import Moments, Tree
from hypergraph import InputError, Seed
from hypergraph.backends.cpu.sfc import new_state
from hypergraph.support.checks import check_memory
from hypergraph.support.seeds import Stream, generator, substream
from hypergraph.support.types import Floats

_TILE_ROWS = 128
_MEMBERS_PER_WORKER = 2000  # below this, a thread costs more than it brings


class RolePopulation(RoleEngine):
    """See `protocols.Population`. Random numbers go by tile, so `workers` changes no result."""

    inherited = 1.0  # fitted to the scatter over seeds

    def __init__(self, tree: Tree, l: float, size: int, seed: Seed, workers: int) -> None:
        self._law = law = RoleBroadcast(tree, l)
        shortest = tree.shortest_pool(size, LANES)  # each lane of a tile draws from its own
        tiles, n_w = max(1, size // (LANES * max(_TILE_ROWS, shortest))), law.hat_star.size
        self._rows = rows = -(-size // (tiles * LANES))
        self.size = size = tiles * rows * LANES
        itemsize = np.dtype(law.dtype).itemsize
        check_memory(f"a population of {size}", size * (4 * n_w**2 * itemsize + 40))
        self._rng, self._entropy_rng = (
            generator(seed, Stream.POPULATION),
            generator(substream(seed, 1)),
        )
        self._states = np.zeros((tiles, 16), np.uint64)  # a cache line or two apart
        self._states[:, :4] = [new_state(substream(seed, 2, tile)) for tile in range(tiles)]
        self._orders = [np.tile(self._rng.permutation(size).astype(np.uint32), 3) for _ in range(2)]
        workers = max(1, min(workers, tiles, size // _MEMBERS_PER_WORKER))
        self._shares = np.array_split(np.arange(tiles), workers)
        self._scratch = [self._new_scratch() for _ in range(workers)]
        self._threads = Threads(workers)
        self._eta: Floats = np.zeros((n_w, size, 2 * n_w), law.dtype)
        self._hat = np.zeros_like(self._eta)
        self._hat[:, :, :n_w] = np.eye(n_w)[:, None]  # Eq. (31)
        self._moments: Floats = np.zeros((tiles, 2, LANES), law.dtype)
        self.cpu_seconds = 0.0
        self._update_vertices(l)
        self.cpu_seconds = 0.0

    def _new_scratch(self) -> Scratch:
        law, rows, n_w = self._law, self._rows, self._law.hat_star.size
        record = 1 + law.terms * (law.terms + 3)
        vectors = 2 * n_w**2 * rows, 2 * n_w, law.k, (n_w + 2) * rows * record
        inputs, output, polynomial, records = (aligned(n * LANES, law.dtype) for n in vectors)
        counts = np.zeros((n_w, rows, n_w), np.int64)
        return Scratch(inputs, output, polynomial, records, counts)

    def _share_out(self, kernel: Callable, half: int, *arguments: object) -> None:
        shifts = self._rng.integers(self.size, size=len(self._eta))
        dealing = Dealing(self._rows, self._orders[half], shifts)

        def work(worker: int) -> None:
            for tile in self._shares[worker]:
                kernel(*arguments, dealing, self._scratch[worker], tile)

        self.cpu_seconds += self._threads.run(work)

    def _update_vertices(self, l: float) -> None:
        law = self._law
        phases = self._rng.random((len(self._moments), len(self._eta), LANES), law.dtype)
        tables = law.vertex_law(l), (0,) * law.terms, phases, self._moments, self._states
        self._share_out(vertex_step, 1, self._hat, self._eta, *tables)

    def centre(self, l: float) -> None:
        self._law.centre(l)

    def step(self, l: float, hidden: float = 0.0) -> Moments:
        began, law, rng = time.thread_time(), self._law, self._rng
        gaps = np.array([rng.choice(self._rows, law.k - 1, False) for _ in range(law.k + 1)])
        omega = np.exp(law.rs.factors.log_omega(law.k))
        self._share_out(hyperedge_step, 0, self._eta, self._hat, law.rs.w, omega, gaps)
        for members in self._hat if hidden else ():
            chosen = rng.choice(self.size, int(hidden * self.size + rng.random()), False)
            members[chosen] = np.tile(law.hat_star, 2) / (2 * law.hat_star.sum())
        self._update_vertices(l)
        mean, square = self._moments.mean(axis=(0, 2), dtype=float)
        if not math.isfinite(mean + square):
            raise InputError("the messages overflowed: this bias is too extreme at this k and l")
        self.cpu_seconds += time.thread_time() - began
        return Moments(float(mean), min(float(square), 1.0), self._sampling_error())

    def _sampling_error(self) -> float:
        squares = self._moments[:, 1].astype(float)
        if len(squares) < ENOUGH_TILES:
            return error_of_few_tiles(squares, self.size)
        return math.sqrt(squares.mean(axis=1).var(ddof=1) / len(squares))

    def _by_colour(self) -> list[Floats]:
        return [each.reshape(*each.shape[:2], 2, -1) for each in (self._eta, self._hat)]

    def cluster_entropy(self) -> float:
        eta, hat = self._by_colour()
        return cluster_entropy(self._law, eta, hat, self._entropy_rng)

    def read(self) -> tuple[Floats, Floats]:
        eta, hat = self._by_colour()
        return eta.astype(float), hat.astype(float)

    def close(self) -> None:
        self._threads.close()
