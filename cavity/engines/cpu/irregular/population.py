"""The populations of an irregular tree, and one iteration of them."""

import math
import time
from collections.abc import Callable

import numpy as np

from cavity.engines.cpu.engine import PsiEngine
from cavity.engines.cpu.irregular import laws
from cavity.engines.cpu.irregular.entropy import cluster_entropy
from cavity.engines.cpu.irregular.steps import (
    FIELDS,
    N_SUMS,
    NOISE_ROWS,
    Draws,
    Members,
    Scratch,
    VertexLaw,
    hyperedge_step,
    vertex_step,
)
from cavity.engines.cpu.threads import Threads
from cavity.engines.cpu.tiles import LANES, aligned
from cavity.engines.protocols import Generation
from cavity.forest import Forest
from hypergraph import Seed
from hypergraph.backends.cpu.sfc import new_state
from hypergraph.support.checks import check_memory
from hypergraph.support.seeds import Stream, generator, substream
from hypergraph.support.types import Floats

_TILE_ROWS = 192
_ENOUGH_TILES = 8  # to measure the scatter between them
_SINGLE_LOG_RANGE = 50.0
_MEMBERS_PER_WORKER = 10_000  # below this, a thread costs more than it brings
_BYTES_PER_MEMBER = 420  # with the temporaries of the entropy


def _precision(law: VertexLaw, odds: Floats) -> type:
    """All terms are positive, so single precision does as long as they stay in its range."""
    mean = law.children[-1] * odds.max() * law.ratios.max()
    most_p = min(mean + 6 * math.sqrt(mean) + 6, law.children[-1])
    log_range = 1.5 * mean + most_p * np.abs(np.log(law.ratios)).max() - np.log(law.heads.min())
    return np.float32 if log_range - np.log(odds.min()) < _SINGLE_LOG_RANGE else np.float64


class CompiledIrregular(PsiEngine):
    """See `protocols.IrregularPopulation`. Random numbers go by tile, whatever the `workers`."""

    inherited = 1.0  # fitted to the scatter over seeds

    def __init__(
        self, forest: Forest, mean_degree: float, odds: Floats, size: int, seed: Seed, workers: int
    ) -> None:
        self.forest, self._rows = forest, -(-size // LANES)
        self.size = size = self._rows * LANES
        check_memory(f"a population of {size}", _BYTES_PER_MEMBER * size)
        self._law = laws.vertex_law(forest, mean_degree, size, LANES)
        self._dtype = dtype = _precision(self._law, odds)
        self._rng = rng = generator(seed, Stream.POPULATION)
        self._entropy_rng = new_state(substream(seed, 1))
        self._orders = [np.tile(rng.permutation(size).astype(np.uint32), 3) for _ in range(2)]
        self._threads = Threads(max(1, min(workers, size // _MEMBERS_PER_WORKER)))
        self._eta, self._hat = (
            Members(np.zeros(size, dtype), aligned(8 * size, dtype).reshape(size, 2, 4))
            for _ in range(2)
        )
        self._hat.odds[:] = rng.choice(odds, size)
        self._hat.messages[:, 0, 0] = self._hat.messages[:, 1, 2] = 1  # Eq. (31)
        self._kinds, self.cpu_seconds = np.zeros(self._rows, np.int64), 0.0
        self._update_vertices()
        # The boundary reveals the vertices that have no child too.
        self._eta.messages[..., 1::2] = 0
        self.cpu_seconds = 0.0

    def _draws(self, half: int) -> Draws:
        rng, dtype, most = self._rng, self._dtype, int(self._law.children[-1])
        tiles = max(1, self._rows // max(_TILE_ROWS, most + 1))
        return Draws(
            bounds=np.arange(tiles + 1) * self._rows // tiles,
            picks=self._orders[half][rng.integers(self.size) :],
            phases=rng.random((tiles, 4, LANES), dtype),
            noise=rng.random((half * (NOISE_ROWS + most), LANES), dtype),
            shifts=rng.random((half * self._rows, 2), dtype),
        )

    def _share_out(self, kernel: Callable, draws: Draws, *arguments: object) -> None:
        tiles, rows = draws.bounds.size - 1, int(np.diff(draws.bounds).max())
        shares = np.array_split(np.arange(tiles), self._threads.workers)
        width, k = self._law.heads.shape[1], self.forest.k
        sizes = FIELDS * rows, (int(self._law.children[-1]) + 1) * width, 2 * width, 4 * k, k

        def work(worker: int) -> None:
            scratch = Scratch(*(aligned(size * LANES, self._dtype) for size in sizes))
            kernel(*arguments, draws, scratch, shares[worker])

        self.cpu_seconds += self._threads.run(work)

    def _update_hyperedges(self) -> None:
        forest, draws, n = self.forest, self._draws(0), self.forest.k - 1
        gaps = self._rng.choice(np.diff(draws.bounds).min(), n, replace=False)
        tables = np.cumsum(forest.unforced), forest.omega if forest.has_splits else forest.omega[:1]
        arguments = self._eta, self._hat, gaps, np.arange(n), *tables
        self._share_out(hyperedge_step, draws, *arguments)

    def _update_vertices(self) -> Floats:
        """[independent sample, sum]: the means of the tiles, or of their lanes if they are few."""
        draws = self._draws(1)
        sums: Floats = np.zeros((draws.bounds.size - 1, N_SUMS, LANES), self._dtype)
        self._share_out(vertex_step, draws, self._hat, self._eta, self._law, self._kinds, sums)
        means = sums.swapaxes(1, 2) / np.diff(draws.bounds)[:, None, None]
        return means.mean(axis=1) if len(means) >= _ENOUGH_TILES else means.reshape(-1, N_SUMS)

    def _hide(self, share: float) -> None:
        chosen = self._rng.choice(self.size, int(share * self.size + self._rng.random()), False)
        odds = self._hat.odds[chosen, None, None]
        self._hat.messages[chosen] = np.where(np.arange(4) < 2, 1, odds) / (1 + odds)

    def step(self, mean_degree: float, hidden: float) -> Generation:
        began = time.thread_time()
        self._law = laws.vertex_law(self.forest, mean_degree, self.size, LANES)
        self._update_hyperedges()
        if hidden:
            self._hide(hidden)
        means = self._update_vertices()
        self.cpu_seconds += time.thread_time() - began
        return laws.generation_of(means, self.forest)

    def cluster_entropy(self) -> float:
        mixed = self._orders[0][: self.size]  # neighbours share a stratum
        eta = Members(*(array.astype(float) for array in self._eta))
        hat = Members(*(array[mixed].astype(float) for array in self._hat))
        weights = self._law.root_weights[self._kinds].repeat(LANES)
        return cluster_entropy(self.forest, self._law, eta, hat, weights, self._entropy_rng)

    def close(self) -> None:
        self._threads.close()
