"""What an algorithm asks of a GPU, so that work can be refused before it starts."""

from collections.abc import Callable
from typing import Any, NamedTuple

from hypergraph.backends import Engines, gpu_of
from hypergraph.backends.devices import is_gpu
from hypergraph.measure import Measure


class Size(NamedTuple):
    """Of an instance with so many `chains` on it, or of a population of `n` members."""

    n: int
    incidences: float = 0
    k: int | None = None  # of all hyperedges
    chains: int = 1


class GpuNeeds(NamedTuple):
    """The memory is the least that it takes. An engine checks the exact amount."""

    engines: Engines[Any]
    unit_bytes: int  # for each vertex of each chain, or each member of a population
    incidence_bytes: Callable[[int | None, int], int] = lambda k, n: 0

    def least_bytes(self, size: Size) -> int:
        tables = self.incidence_bytes(size.k, size.n) * size.incidences
        return int(self.unit_bytes * size.n * size.chains + tables)

    def check_measures(self, device: str, *measures: Measure) -> None:
        """The GPU is not opened, and need not be on this machine."""
        if is_gpu(device):
            self.engines.first_that_takes(device, *measures)

    def check_room(self, device: str, what: str, size: Size) -> None:
        if is_gpu(device):
            gpu_of(device).check_memory(f"at the least, {what}", self.least_bytes(size))
