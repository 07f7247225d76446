"""What an algorithm asks of a GPU, so that work can be refused before it starts."""

from typing import Any, NamedTuple

from hypergraph.backends import Engines, gpu_of
from hypergraph.backends.devices import is_gpu
from hypergraph.measure import Measure


class GpuNeeds(NamedTuple):
    """The memory is the least that it takes. An engine checks the exact amount."""

    engines: Engines[Any]
    unit_bytes: int  # for each vertex of each chain, or each member of a population
    incidence_bytes: int = 0

    def least_bytes(self, units: float, incidences: float = 0) -> int:
        return int(self.unit_bytes * units + self.incidence_bytes * incidences)

    def check_measures(self, device: str, *measures: Measure) -> None:
        """The GPU is not opened, and need not be on this machine."""
        if is_gpu(device):
            self.engines.first_that_takes(device, *measures)

    def check_room(self, device: str, what: str, units: float, incidences: float) -> None:
        if is_gpu(device):
            least = self.least_bytes(units, incidences)
            gpu_of(device).check_memory(f"at the least, {what}", least)
