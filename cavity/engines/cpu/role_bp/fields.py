"""BP under external fields and role weights, by the sweeps of plain BP."""

import numpy as np

from cavity.engines.cpu.role_bp.messages import RoleMessages
from cavity.engines.cpu.roles.engine import RoleEngine
from hypergraph import Hypergraph, Measure
from hypergraph.support.types import Array, Floats

_LARGEST_BETA = 70.0  # finite, so that no colour is ever ruled out
_LARGEST_FIELD = 1000.0  # its share in each chain is still a plain number


class RoleFields(RoleEngine):
    """See `protocols.Fields`."""

    def __init__(self, graph: Hypergraph, measure: Measure, beta: float) -> None:
        self._messages = RoleMessages(graph, measure, min(beta, _LARGEST_BETA))

    def reset(self) -> None:
        self._messages.write(np.array(0.5 / self._messages.n_w))

    def sweep(self, external: Floats) -> Floats:
        messages = self._messages
        messages.external[:] = external.clip(-_LARGEST_FIELD, _LARGEST_FIELD)
        messages.sweep(np.arange(external.size))
        return (messages.fields - messages.external + external).astype(external.dtype)

    def snapshot(self) -> dict[str, Array]:
        return self._messages.snapshot()

    def restore(self, saved: dict[str, Array]) -> None:
        self._messages.restore(saved)
