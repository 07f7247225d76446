"""The populations under role weights on a GPU, one for each role."""

import math

import numpy as np

from cavity.engines.cpu.roles.broadcast import RoleBroadcast
from cavity.engines.cpu.roles.engine import refuse_all_but_roles
from cavity.engines.cpu.roles.entropy import cluster_entropy
from cavity.engines.cuda.rings import RingPopulation, launch_key, ring_numbers
from cavity.engines.cuda.weights import KERNELS
from cavity.engines.protocols import Tree
from hypergraph.backends.cuda.kernels import DeviceArray
from hypergraph.support.checks import check_memory
from hypergraph.support.types import Floats, Seed

_MOST_THREADS = 512  # which leaves each 128 registers


class CudaRolePopulation(RingPopulation):
    inherited = 1.0  # fitted to the scatter over seeds
    refusal = staticmethod(refuse_all_but_roles)  # type: ignore[assignment]

    def __init__(self, tree: Tree, l: float, size: int, seed: Seed, workers: int) -> None:
        self._law = RoleBroadcast(tree, l)
        super().__init__(tree, size, seed, _MOST_THREADS)
        self._set_up()
        self._upload_laws()
        self._update_vertices(l)

    def _set_up(self) -> None:
        gpu, law, rows, n_w = self.gpu, self._law, self._rows, self._law.hat_star.size
        numbers = ring_numbers(rows, n_w, 1 + law.terms * (law.terms + 3), counts=3 * n_w)
        spill = self._allocate(n_w, numbers, law.dtype)
        kernels = gpu.compile(
            KERNELS / "roles.cu", Real=law.dtype, K=law.k, W=n_w, TERMS=law.terms,
            THREADS=_MOST_THREADS,
        )  # fmt: skip
        kernels["known_boundary"].over(self.size, self.size, self._hat)
        gaps = [self._rng.choice(rows, law.k - 1, replace=False) for _ in range(law.k + 1)]
        omega = gpu.upload(np.exp(law.rs.factors.log_omega(law.k)), law.dtype)
        self._hyperedge_step = kernels["hyperedge_step"].bind(
            rows, gpu.upload(gaps, np.int32), omega, self._eta, self._hat
        )
        self._hide = kernels["hide"].bind(self._rings, rows, self._hat)
        self._vertex_step = kernels["vertex_step"].bind(
            rows, law.most, law.most.bit_length(), self._hat, self._eta, self._moments, spill,
            numbers,
        )  # fmt: skip

    def _upload_laws(self) -> None:
        hat = self._law.hat_star
        self._rs_message = self.gpu.upload(np.tile(hat, 2) / (2 * hat.sum()), self._law.dtype)
        self._vertex_laws: dict[tuple[int, int], list[DeviceArray]] = {}

    def centre(self, l: float) -> None:
        self._law.centre(l)
        self._upload_laws()

    def _update_hyperedges(self) -> None:
        self._hyperedge_step(self._rings, self._threads, launch_key(self._rng))

    def _give_rs_messages(self, count: int) -> None:
        self._hide.over(count, count, self._rs_message, launch_key(self._rng))

    def _update_vertices(self, l: float) -> None:
        children, upload, real = (math.floor(l), math.ceil(l)), self.gpu.upload, self._law.dtype
        if children not in self._vertex_laws:
            law = self._law.vertex_law(l)
            self._vertex_laws[children] = [
                upload(law.cumulative), upload(law.weights, real), upload(law.binomials),
                upload(law.g, real), upload(law.root_shares, real),
            ]  # fmt: skip
        self._vertex_step(
            self._rings, self._threads, *self._vertex_laws[children], children[0], l % 1,
            launch_key(self._rng), shared=self._shared,
        )  # fmt: skip

    def _by_colour(self) -> list[Floats]:
        check_memory(f"a population of {self.size}", 2 * self._eta.nbytes)
        return [each.reshape(*each.shape[:2], 2, -1) for each in self._download()]

    def cluster_entropy(self) -> float:
        """The host computes it, from a sample of the members."""
        eta, hat = self._by_colour()
        return cluster_entropy(self._law, eta, hat, self._entropy_rng)

    def read(self) -> tuple[Floats, Floats]:
        eta, hat = self._by_colour()
        return eta.astype(float), hat.astype(float)

    def close(self) -> None:
        """Free the card for the next population, which may be larger."""
        del self._eta, self._hat, self._hyperedge_step, self._hide, self._vertex_step
