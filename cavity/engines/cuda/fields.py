"""The sweeps of a search on a GPU, behind the protocol."""

import numpy as np

from cavity.engines.cuda.network import Network
from cavity.engines.cuda.weights import weights_on
from cavity.gpu_needs import REINFORCEMENT_BYTES
from hypergraph import Hypergraph, Measure
from hypergraph.backends.cuda.engine import CudaEngine
from hypergraph.backends.measures import refuse_all_but_psi
from hypergraph.support.types import Array, Floats


class CudaFields(CudaEngine):
    """See `protocols.Fields`. A sweep takes the classes of vertices in a fixed order."""

    refusal = staticmethod(refuse_all_but_psi)

    def __init__(self, graph: Hypergraph, measure: Measure, beta: float) -> None:
        gpu, n, weights = self.gpu, graph.n_vertices, weights_on(graph, measure, beta)
        self._network = network = Network(gpu, graph, weights)
        wide = not weights.fields_fit_plain_numbers
        network.check_memory("reinforcement", wide, REINFORCEMENT_BYTES)
        self._sweep = network.compile_sweep("fields.cu", wide)
        self._schedule = network.by_class(np.arange(n))
        self._equal = gpu.upload(np.full((graph.n_incidences, 2, 2), 0.5, np.float32))
        self._eta = gpu.empty(self._equal.shape, np.float32)
        self._external, self._totals = gpu.empty(n, np.float32), gpu.empty(n, np.float32)
        omega = gpu.upload(np.exp(weights.log_omega), np.float32)
        self._arguments = omega, self._eta, self._external, self._totals
        self.reset()

    def reset(self) -> None:
        self.gpu.copy(self._eta, self._equal)

    def sweep(self, external: Floats) -> Floats:
        self.gpu.write(self._external, np.asarray(external, np.float32))
        self._network.follow(self._schedule, self._sweep, *self._arguments)
        return self.gpu.download(self._totals)

    def snapshot(self) -> dict[str, Array]:
        return {"cuda_eta": self.gpu.download(self._eta)}

    def restore(self, saved: dict[str, Array]) -> None:
        self.gpu.write(self._eta, saved["cuda_eta"])
