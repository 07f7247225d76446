"""A Metropolis chain that the caller advances step by step."""

import numpy as np
from numpy.typing import ArrayLike

from hypergraph import BiasLike, Hypergraph, Seed
from hypergraph.parsing import as_measure
from hypergraph.support.checks import check_beta, check_choice, check_count
from hypergraph.support.types import Ints, Spins
from mcmc.engines import open_chains
from mcmc.engines.protocol import ORDERS

_INCIDENCES_PER_CALL = 20_000_000  # short enough for Ctrl-C


class Chain:
    """Samples the measure of `bias` on `graph`, from `start` or from a random colouring.

    In "random" `order`, the default, a sweep is the usual unit of time of Monte Carlo dynamics.
    "sequential" order samples the same measure and is faster. `seed` and `device` are as in
    `anneal`.
    """

    def __init__(
        self,
        graph: Hypergraph,
        bias: BiasLike = None,
        *,
        seed: Seed = None,
        start: ArrayLike | None = None,
        order: str = "random",
        device: str = "cpu",
    ) -> None:
        measure, order = as_measure(bias, graph, device), check_choice("order", order, ORDERS)
        self._chains = open_chains(graph, measure, order, [seed], start, device)
        self._chunk = 1 + _INCIDENCES_PER_CALL // (graph.n_incidences + graph.n_vertices + 100)

    def sweep(self, sweeps: int = 1, *, beta: float) -> float:
        """Do `sweeps` times N attempts at `beta` = 1 / T; return the share that flipped."""
        sweeps, beta = check_count("the number of sweeps", sweeps), check_beta(beta)
        before = self._chains.tally(0)
        for done in range(0, sweeps, self._chunk):
            self._chains.sweep([0], np.full((1, min(self._chunk, sweeps - done)), beta), False)
        after = self._chains.tally(0)
        return (after.flips - before.flips) / max(after.attempts - before.attempts, 1)

    @property
    def colouring(self) -> Spins:
        return self._chains.colouring(0)

    @property
    def energy(self) -> int:
        """The number of monochromatic hyperedges."""
        return self._chains.tally(0).energy

    @property
    def forcing_counts(self) -> Ints:
        """p for each vertex."""
        return self._chains.forcing_counts(0)
