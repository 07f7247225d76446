"""Parallel tempering: replicas at a ladder of temperatures that exchange colourings."""

import math
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from hypergraph import BiasLike, Hypergraph, InputError, Seed
from hypergraph.backends.devices import is_gpu
from hypergraph.parsing import as_measure
from hypergraph.search.driver import Controls, drive, fixed_seed
from hypergraph.search.run import Run
from hypergraph.support.checks import check_count, check_memory, check_real
from hypergraph.support.seeds import substream
from mcmc.chain_search import ChainSearch
from mcmc.engines import open_chains
from mcmc.schedule import betas_of

_EXCHANGE_EVERY = 20


class Ladder(ChainSearch):
    """Chain `order[r]` is at `temperatures[r]`, coldest first. They take turns of some sweeps.

    On a GPU all the turns of a round are taken at once, as long as `sweeps` leaves room for them.
    """

    def __init__(
        self, graph: Hypergraph, temperatures: ArrayLike, sweeps: int, bias: BiasLike, seed: Seed,
        start: ArrayLike | None, device: str, turn: int = _EXCHANGE_EVERY,
        stop_when_solved: bool = True,
    ) -> None:  # fmt: skip
        given = np.asarray(temperatures).ravel().tolist()
        ladder = sorted(check_real("a temperature", t, 0, finite=False) for t in given)
        if len(ladder) < 2 or len(set(ladder)) < len(ladder):
            raise InputError("tempering needs two or more temperatures, all different")
        self.temperatures, self.betas = ladder, betas_of(ladder)
        self.turn = check_count("exchange_every", turn, 1)
        check_memory("tempering", len(ladder) * (8 * graph.n_edges + 12 * graph.n_vertices + 8192))
        seeds = [substream(seed, rung) for rung in range(len(ladder))]
        chains = open_chains(
            graph, as_measure(bias, graph, device), "sequential", seeds, start, device
        )
        settings = ladder, self.turn
        order = [*range(len(ladder))]
        super().__init__(graph, chains, order, "sequential", stop_when_solved, settings)
        self.round = self.turn * len(ladder)
        self.together_until = sweeps - sweeps % self.round if is_gpu(device) else 0

    def advance(self, start: int, stop: int) -> int:
        sweep = start
        while sweep < stop:
            rounds, rung = divmod(sweep // self.turn, len(self.order))
            rungs, count = slice(rung, rung + 1), min(self.turn - sweep % self.turn, stop - sweep)
            if sweep % self.round == 0 and sweep < self.together_until:
                # Past `stop` too: where the others stand when one is solved must not depend on it.
                rungs, count = slice(None), self.turn
            chains, betas = self.order[rungs], self.betas[rungs, None].repeat(count, 1)
            sweep += sum(self.chains.sweep(chains, betas, self.stop_when_solved))
            if self.may_stop_at(min(self.chains.tally(chain).energy for chain in chains)):
                break
            if sweep % self.round == 0:
                self._exchange(rounds % 2)
        return sweep - start

    def _exchange(self, parity: int) -> None:
        """Even and odd pairs alternate. All share the bias, so only the energies enter."""
        for rung in range(parity, len(self.order) - 1, 2):
            cold, hot = self.order[rung : rung + 2]
            rise = self.chains.tally(hot).energy - self.chains.tally(cold).energy
            gap = self.betas.item(rung) - self.betas.item(rung + 1)
            if rise <= 0 or self.chains.uniform(cold) < math.exp(-gap * rise):
                self.order[rung : rung + 2] = hot, cold

    def temperature(self, sweep: int) -> float:
        return self.temperatures[0]


def parallel_tempering(
    graph: Hypergraph,
    temperatures: ArrayLike,
    sweeps: int,
    bias: BiasLike = None,
    *,
    seed: Seed = None,
    start: ArrayLike | None = None,
    exchange_every: int = _EXCHANGE_EVERY,
    stop_when_solved: bool = True,
    device: str = "cpu",
    **controls: Unpack[Controls],
) -> Run:
    """One replica for each of `temperatures`, with `exchange_every` sweeps between exchanges.

    `sweeps` is the total over all replicas. The trace and `final_colouring` follow the lowest
    temperature, whose measure they sample. `graph`, `bias`, `seed`, `start`, `stop_when_solved`,
    `device` and `controls` are as in `anneal`.
    """
    sweeps, seed = check_count("the number of sweeps", sweeps), fixed_seed(seed, controls)
    search = Ladder(
        graph, temperatures, sweeps, bias, seed, start, device, exchange_every, stop_when_solved
    )
    return drive(search, sweeps, controls, device)
