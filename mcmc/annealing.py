"""Searches that follow one colouring along a schedule."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from hypergraph import BiasLike, BiasPath, Hypergraph, InputError, Seed
from hypergraph.bias_path import as_measure_or_path
from hypergraph.search.driver import Controls, drive, fixed_seed
from hypergraph.search.run import Run
from hypergraph.support.checks import check_choice
from hypergraph.support.types import Floats
from mcmc.chain_search import ChainSearch
from mcmc.engines import open_chains
from mcmc.engines.protocol import ORDERS, Chains
from mcmc.schedule import Schedule, betas_of

_SWEEPS_AHEAD = 2000


def check_schedule(schedule: object) -> Schedule:
    if not isinstance(schedule, Schedule):
        raise InputError(f"expected a Schedule, got {schedule!r}")
    return schedule


class OnSchedule(ChainSearch):
    """One chain of an engine, which may have others."""

    def __init__(
        self, graph: Hypergraph, schedule: Schedule, chains: Chains, chain: int, moves: str,
        stop_when_solved: bool,
    ) -> None:  # fmt: skip
        settings = schedule.kind, schedule.knots, schedule.sweeps
        super().__init__(graph, chains, [chain], moves, stop_when_solved, settings)
        self.schedule = schedule
        self._known, self._table = range(0), np.zeros((3, 0))

    def _settings(self, start: int, stop: int) -> Floats:
        """T, beta and the position, by sweep. They are computed ahead, as a chunk may be short."""
        if start < self._known.start or stop > self._known.stop:
            end = max(stop, min(start + _SWEEPS_AHEAD, self.schedule.sweeps))
            temperatures = self.schedule.temperatures(start, end)
            rows = temperatures, betas_of(temperatures), self.schedule.positions(start, end)
            self._table, self._known = np.array(rows), range(start, end)
        return self._table[:, start - self._known.start : stop - self._known.start]

    def advance(self, start: int, stop: int) -> int:
        settings = self._settings(start, stop)
        return self.chains.sweep(self.order, settings[1:2], self.stop_when_solved, settings[2:])[0]

    def temperature(self, sweep: int) -> float:
        return self._settings(sweep, sweep + 1).item(0)


class Cooling(OnSchedule):
    """A chain in an engine of its own."""

    def __init__(
        self, graph: Hypergraph, schedule: Schedule, bias: BiasLike | BiasPath, moves: str,
        seed: Seed, start: ArrayLike | None, device: str, stop_when_solved: bool = True,
    ) -> None:  # fmt: skip
        check_schedule(schedule)
        measure = as_measure_or_path(bias, graph, device)
        chains = open_chains(graph, measure, moves, [seed], start, device)
        super().__init__(graph, schedule, chains, 0, moves, stop_when_solved)


def anneal(
    graph: Hypergraph,
    schedule: Schedule,
    bias: BiasLike | BiasPath = None,
    *,
    seed: Seed = None,
    start: ArrayLike | None = None,
    order: str = "sequential",
    stop_when_solved: bool = True,
    device: str = "cpu",
    **controls: Unpack[Controls],
) -> Run:
    """Metropolis under the biased measure, along a schedule. Ctrl-C raises `Interrupted`.

    Args:
        graph: the hypergraph.
        schedule: the temperature of each sweep, in violated hyperedges. A sweep is N attempts.
        bias: a Measure, a spelling, a preset's name or a function of p; None is uniform.
            A BiasPath, or its spelling or name, moves along the schedule, in each of its cycles.
        seed: fixes the run; None draws a fresh one.
        start: the first colouring, 1 or -1 for each vertex; by default a random one.
        order: "sequential" or "random", for the vertices of a sweep.
        stop_when_solved: False goes on to the end of the schedule.
        device: "cpu", "cuda" or "cuda:N" for a GPU, or "reference" for the plain engine.
        controls: limits in seconds, progress and checkpoints; see `Controls`.
    """
    seed, order = fixed_seed(seed, controls), check_choice("order", order, ORDERS)
    search = Cooling(graph, schedule, bias, order, seed, start, device, stop_when_solved)
    return drive(search, schedule.sweeps, controls, device)


def focused_search(
    graph: Hypergraph,
    schedule: Schedule,
    bias: BiasLike | BiasPath = None,
    *,
    seed: Seed = None,
    start: ArrayLike | None = None,
    device: str = "cpu",
    **controls: Unpack[Controls],
) -> Run:
    """Move only vertices of violated hyperedges. This searches; it samples no measure.

    The temperature of `schedule` is a noise level, on another scale than that of `anneal`.
    `graph`, `bias`, `seed`, `start`, `device` and `controls` are as there.
    """
    search = Cooling(graph, schedule, bias, "focused", fixed_seed(seed, controls), start, device)
    return drive(search, schedule.sweeps, controls, device)
