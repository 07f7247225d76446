"""The four populations of the reconstruction recursion, and one iteration of them."""

import math
import time
from collections.abc import Callable

import numpy as np

from cavity.engines.cpu.broadcast import UNROLLED_TERMS, Broadcast
from cavity.engines.cpu.cluster_entropy import local_terms
from cavity.engines.cpu.hyperedge_step import hyperedge_step
from cavity.engines.cpu.sampling import ENOUGH_TILES, error_of_few_tiles
from cavity.engines.cpu.threads import Threads
from cavity.engines.cpu.tiles import LANES, Scratch, Tiling, aligned
from cavity.engines.cpu.vertex_step import vertex_step
from cavity.engines.protocols import Moments, Tree
from hypergraph import Bias
from hypergraph.backends.cpu.engine import CompiledEngine
from hypergraph.backends.cpu.sfc import new_state
from hypergraph.support.checks import InputError, check_memory
from hypergraph.support.seeds import Stream, generator, substream
from hypergraph.support.types import Floats, Ints, Seed

_TILE_ROWS = 128
_MEMBERS_PER_WORKER = 10_000  # below this, a thread costs more than it brings


class CompiledPopulation(CompiledEngine):
    """See `protocols.Population`. Random numbers go by tile, so `workers` changes no result."""

    inherited = 0.6  # fitted to the scatter over seeds; every member is used equally often

    def __init__(self, tree: Tree, l: float, size: int, seed: Seed, workers: int) -> None:
        assert isinstance(tree.measure, Bias)
        broadcast = Broadcast(tree.k, l, tree.measure, tree.beta, tree.most)
        shortest = tree.shortest_pool(size, LANES)  # each lane of a tile draws from its own
        rows = -(-size // LANES)
        self.broadcast, self.size = broadcast, rows * LANES
        n_tiles = max(1, rows // max(_TILE_ROWS, shortest))
        tile_rows = -(-rows // n_tiles)
        workers = max(1, min(workers, n_tiles, self.size // _MEMBERS_PER_WORKER))
        records = (2 * broadcast.most.bit_length() * tile_rows + 1) * (1 + 2 * broadcast.terms)
        itemsize = np.dtype(broadcast.dtype).itemsize
        numbers = 19 * self.size + workers * records * LANES
        check_memory(f"a population of {size}", numbers * itemsize)

        self._rng = generator(seed, Stream.POPULATION)
        self._entropy_rng = new_state(substream(seed, 1))
        self._bounds = np.arange(n_tiles + 1) * rows // n_tiles
        order = np.arange(self.size, dtype=np.uint32)
        self._permutations = [self._rng.permutation(order) for _ in range(2)]
        self._shares = np.array_split(np.arange(n_tiles), workers)
        self._scratch = [
            Scratch(
                picks=np.zeros((tile_rows + 8) * LANES, np.uint32),
                inputs=aligned(8 * tile_rows * LANES, broadcast.dtype),
                products=aligned(records * LANES, broadcast.dtype),
                polynomial=aligned(broadcast.k * LANES, broadcast.dtype),
                counts=np.zeros((2, tile_rows), np.int64),
                which=np.zeros(tile_rows, np.int64),
            )
            for _ in range(workers)
        ]
        self._threads = Threads(workers)
        self._moments: Floats = np.zeros((n_tiles, 2, LANES), broadcast.dtype)
        unrolled = broadcast.terms <= UNROLLED_TERMS
        self._head = (0,) * broadcast.terms if unrolled else np.zeros(broadcast.terms)
        self.eta, self.hat = (
            aligned(8 * self.size, broadcast.dtype).reshape(2, self.size, 4) for _ in range(2)
        )
        self.hat[0, :, 0] = self.hat[1, :, 1] = 1  # Eq. (31)
        self.cpu_seconds = 0.0
        self._update_vertices(l)
        self._update_hyperedges(idle=True)  # compile now, outside any timing
        self.cpu_seconds = 0.0

    def centre(self, l: float) -> None:
        self.broadcast.centre(l)

    def read(self) -> tuple[Floats, Floats]:
        shape = 2, self.size, 2, 2
        return self.eta.reshape(shape).astype(float), self.hat.reshape(shape).astype(float)

    def close(self) -> None:
        self._threads.close()

    def _tiling(self, half: int) -> Tiling:
        shifts = self._rng.integers(self.size, size=2)
        draws = self._rng.random((self._bounds.size - 1, 3))
        phases = self._rng.random(self._moments.shape, self._moments.dtype)
        return Tiling(self._bounds, self._permutations[half], shifts, draws, phases)

    def _share_out(self, work: Callable[[Scratch, Ints], None]) -> None:
        self.cpu_seconds += self._threads.run(
            lambda worker: work(self._scratch[worker], self._shares[worker])
        )

    def _update_hyperedges(self, *, idle: bool = False) -> None:
        law, tiling = self.broadcast, self._tiling(0)
        rows = self.size // LANES // (self._bounds.size - 1)
        gaps = np.array([self._rng.choice(rows, law.k - 1, replace=False) for _ in range(2)])
        self._share_out(
            lambda scratch, tiles: hyperedge_step(
                self.eta, self.hat, law.splits, law.split_weights, gaps, tiling, scratch,
                tiles[:0] if idle else tiles,
            )
        )  # fmt: skip

    def _update_vertices(self, l: float) -> None:
        law, tiling = self.broadcast.vertex_law(l), self._tiling(1)
        self._share_out(
            lambda scratch, tiles: vertex_step(
                self.hat, self.eta, law, self._head, tiling, scratch, tiles, self._moments
            )
        )

    def _hide(self, share: float) -> None:
        y_hat = math.exp(self.broadcast.log_y_hat)
        for members in self.hat:
            count = int(share * self.size + self._rng.random())
            chosen = self._rng.choice(self.size, count, replace=False)
            members[chosen] = np.array([y_hat, 1, y_hat, 1]) / (2 * y_hat + 2)

    def step(self, l: float, hidden: float = 0.0) -> Moments:
        began = time.thread_time()
        self._update_hyperedges()
        if hidden:
            self._hide(hidden)
        self._update_vertices(l)
        mean, square = self._moments.mean(axis=(0, 2), dtype=float)
        if not math.isfinite(mean + square):
            raise InputError("the messages overflowed: this bias is too extreme at this k and l")
        error = self._sampling_error()
        self.cpu_seconds += time.thread_time() - began
        return Moments(float(mean), min(float(square), 1.0), error)

    def _sampling_error(self) -> float:
        squares = self._moments[:, 1].astype(float)
        if len(squares) < ENOUGH_TILES:
            return error_of_few_tiles(squares, self.size)
        own = squares.var(axis=1, ddof=1).mean() / LANES
        return math.sqrt(max(own, squares.mean(axis=1).var(ddof=1)) / len(squares))

    def cluster_entropy(self) -> float:
        own = self._mean_log_belief()
        return -own - local_terms(self.broadcast, self.eta, self.hat, self._entropy_rng)

    def _mean_log_belief(self) -> float:
        """The mean of ln P(the root's colour | the boundary): minus the entropy of that law."""
        partners = self._rng.permutation(self.size)
        total = 0.0
        for w, share in enumerate((1 - self.broadcast.forced_share, self.broadcast.forced_share)):
            joint = self.eta[w].astype(float) * self.hat[w, partners]
            plus, minus = joint[:, 0] + joint[:, 1], joint[:, 2] + joint[:, 3]
            belief = np.maximum(np.array([plus, minus]) / (plus + minus), 1e-300)
            total += share * float(np.sum(belief * np.log(belief))) / self.size
        return total
