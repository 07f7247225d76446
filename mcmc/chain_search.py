"""What the searches that consist of chains have in common."""

from functools import cached_property

import numpy as np

from hypergraph import Hypergraph
from hypergraph.search.contract import Search, Status, nested, unnested
from hypergraph.support.types import Array, Ints, Spins
from mcmc.engines.protocol import Chains


class ChainSearch(Search):
    """`order` lists the chains. The trace follows the first, and the best of all is the result."""

    def __init__(
        self, graph: Hypergraph, chains: Chains, order: list[int], moves: str,
        stop_when_solved: bool, settings: tuple[object, ...],
    ) -> None:  # fmt: skip
        super().__init__(graph)
        self.chains, self.order, self.stop_when_solved = chains, order, stop_when_solved
        self._path = moves, (*settings, 0 if stop_when_solved else -1)

    @cached_property
    def identity(self) -> tuple[object, ...]:  # type: ignore[override]
        """Only a checkpoint asks for it, and does so before the first sweep."""
        fingerprint = self.chains.fingerprint(self.order[0])
        return self.graph.offsets, self.graph.members, *fingerprint, *self._path

    def may_stop_at(self, energy: int) -> bool:
        return self.stop_when_solved and energy == self._unavoidable

    def status(self) -> Status:
        energies, bests, attempts, flips = zip(*map(self.chains.tally, self.order), strict=True)
        return self.status_with(energies[0], min(bests), sum(attempts), sum(flips))

    def status_with(self, energy: int, best: int, attempts: int, flips: int) -> Status:
        ended = self._ending(best) if self.stop_when_solved else None
        return Status(energy, best, attempts, flips, ended)

    def colouring(self) -> Spins:
        return self.chains.colouring(self.order[0])

    def best_colouring(self) -> Spins:
        best = self.order[0]
        if len(self.order) > 1:
            best = min(self.order, key=lambda chain: self.chains.tally(chain).best_energy)
        return self.chains.best_colouring(best)

    def forcing_counts(self) -> Ints:
        return self.chains.forcing_counts(self.order[0])

    def snapshot(self) -> dict[str, Array]:
        arrays: dict[str, Array] = {"order": np.array(self.order)} if len(self.order) > 1 else {}
        for place, chain in enumerate(self.order):
            arrays |= nested(str(place), self.chains.snapshot(chain))
        return arrays

    def restore(self, saved: dict[str, Array]) -> None:
        if "order" in saved:  # on a GPU, the key of a chain's random numbers stays with the chain
            self.order = saved["order"].tolist()
        for place, chain in enumerate(self.order):
            self.chains.restore(chain, unnested(str(place), saved))
