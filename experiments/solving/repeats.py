"""A plan with an end of its own, run again and again until a limit in seconds."""

from dataclasses import replace

import numpy as np

from experiments.solving.plan import Plan, rescheduled, solver_named
from hypergraph import Hypergraph
from hypergraph.search.contract import Search, Status, advance_part, nested, unnested
from hypergraph.support.seeds import Stream, substream
from hypergraph.support.types import Array, Spins

_GROWTH = 2
_MOST_DOUBLINGS = 24


def _sweeps_in_round(plan: Plan, number: int) -> int:
    return int(plan.schedule.sweeps * _GROWTH ** min(number, _MOST_DOUBLINGS))


def position_in_schedule(plan: Plan, sweep: int) -> float:
    """How far this sweep of a run is along its round's schedule, from 0 to 1."""
    number = 0
    while plan.repeats and sweep >= _sweeps_in_round(plan, number):
        sweep, number = sweep - _sweeps_in_round(plan, number), number + 1
    schedule = replace(plan.schedule, sweeps=_sweeps_in_round(plan, number))
    return float(schedule.positions(sweep, sweep + 1)[0])


class Repeats(Search):
    """Each round has fresh random numbers, and twice the sweeps of the last."""

    def __init__(
        self, graph: Hypergraph, plan: Plan, seed: np.random.SeedSequence, start: Spins | None
    ) -> None:
        super().__init__(graph)
        self.plan, self.seed, self.start = replace(plan, repeats=False), seed, start
        self._open(0, 0)
        self.traced = self.search.traced
        self._keep(self.search.best_colouring(), np.zeros(2, int))

    def _keep(self, best: Spins, moves: Array) -> None:
        """The best colouring of earlier rounds, and their attempts and flips."""
        self.best, self.best_energy, self.moves = best, self.graph.count_violated(best), moves

    def _open(self, number: int, first_sweep: int) -> None:
        self.number, self.first_sweep = number, first_sweep
        self.sweeps = _sweeps_in_round(self.plan, number)
        seed = substream(self.seed, Stream.REPEAT, number) if number else self.seed
        plan = rescheduled(self.plan, sweeps=self.sweeps)
        self.search = solver_named(plan.solver).search(self.graph, plan, seed, self.start)

    def _moves_with(self, status: Status) -> Array:
        return np.add(self.moves, [status.attempts, status.flips])

    def advance(self, start: int, stop: int) -> int:
        status = self.search.status()
        if status.ended or start - self.first_sweep >= self.sweeps:
            self._keep(self.best_colouring(), self._moves_with(status))
            self._open(self.number + 1, start)
            return 0
        first = self.first_sweep
        return advance_part(self, self.search, start - first, min(stop - first, self.sweeps))

    def best_colouring(self) -> Spins:
        return min(self.search.best_colouring(), self.best, key=self.graph.count_violated)

    def colouring(self) -> Spins:
        return self.search.colouring()

    def status(self) -> Status:
        status = self.search.status()
        if (best := status.best_energy) is None:
            best = self.graph.count_violated(self.search.best_colouring())
        best = min(best, self.best_energy)
        attempts, flips = self._moves_with(status).tolist()
        return Status(status.energy, best, attempts, flips, self._ending(best))

    def temperature(self, sweep: int) -> float:
        return self.search.temperature(sweep - self.first_sweep)

    def snapshot(self) -> dict[str, Array]:
        own = {"round": np.array([self.number, self.first_sweep]), "moves": self.moves}
        return own | {"best": self.best} | nested("search", self.search.snapshot())

    def restore(self, saved: dict[str, Array]) -> None:
        self._open(*saved["round"].tolist())
        self._keep(saved["best"], saved["moves"])
        self.search.restore(unnested("search", saved))
