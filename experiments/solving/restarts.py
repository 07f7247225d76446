"""The solver `reinforcement`: ever slower descents, each followed by local search."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from cavity.gpu_needs import REINFORCEMENT_NEEDS
from cavity.instance.reinforcement import Reinforcement
from experiments.solving.plan import Plan, Solver, rescheduled
from experiments.solving.profile import Profile
from hypergraph import Bias, Hypergraph, Seed
from hypergraph.backends.devices import is_gpu
from hypergraph.search.contract import Search, Status, nested, unnested
from hypergraph.support.seeds import Stream, generator, substream
from hypergraph.support.types import Array, Spins
from mcmc import Schedule
from mcmc.annealing import Cooling
from mcmc.schedule import betas_of

_TEMPERATURE = 0.015  # fields that saturate sooner freeze with more violated hyperedges
_MOST_SWEEPS, _WORK = 20_000, 2e10  # by default; the work is in incidences, about a minute's
_QUICK = 60  # sweeps
_SLOWING = 1.3  # descent n is n to this power times as long: near the limit, luck counts too
_PATIENCE = 0.02  # the sweeps that local search gets after its last gain, per sweep of BP
_NOISE = 0.55  # the temperature of the local search


def _length(n_vertices: int, descent: int) -> int:
    """A quick one first, which is enough at any N well below the limit.

    Nearer to it a larger instance needs a slower descent, since one mistake spoils it.
    """
    slow = max(18 * n_vertices**0.2, 40)
    return round(slow * descent**_SLOWING if descent else min(slow, _QUICK))


@dataclass
class _Counters:
    descent: int = -1
    age: int = 0  # of this descent, in sweeps
    local_left: int = 0  # sweeps
    energy: int = 0
    best_energy: int = 0
    attempts: int = 0
    flips: int = 0


class Restarts(Search):
    """A sweep is one of BP, or N attempts of local search. A `start` tilts the first descent."""

    ends_early = True

    def __init__(self, graph: Hypergraph, plan: Plan, seed: Seed, start: Spins | None) -> None:
        super().__init__(graph)
        self.seed, self.local_device = seed, "cpu" if is_gpu(plan.device) else plan.device
        beta = float(betas_of(plan.schedule.knots[-1]))
        self.bp = Reinforcement(graph, plan.bias, beta, plan.device)
        self.local: Cooling | None = None
        self.count = _Counters()
        self._begin(start)
        self.now = self.best = self.bp.colouring()
        self.count.energy = self.count.best_energy = graph.count_violated(self.now)

    def _local_search(self) -> Cooling:
        seed, schedule = substream(self.seed, self.count.descent + 1), Schedule.constant(_NOISE, 1)
        return Cooling(self.graph, schedule, Bias(), "focused", seed, self.now, self.local_device)

    def _begin(self, start: Spins | None = None) -> None:
        count = self.count
        count.descent, count.age, self.local = count.descent + 1, 0, None
        rng = generator(self.seed, Stream.MESSAGES, count.descent)
        leanings = rng.standard_normal(self.graph.n_vertices) if start is None else 1.0 * start
        self.bp.begin(leanings, _length(self.graph.n_vertices, count.descent))

    def _reinforce(self) -> None:
        count = self.count
        self.bp.sweep()
        count.age, count.attempts = count.age + 1, count.attempts + self.graph.n_vertices
        over = self.bp.progress >= 1
        sweeps_per_count = 16 if self.bp.progress < 0.75 else 4  # a count costs about a sweep
        if count.age % sweeps_per_count and not over:
            return
        before, self.now = self.now, self.bp.colouring()
        count.flips += int(np.count_nonzero(before != self.now))
        count.energy = self.graph.count_violated(self.now)
        if count.energy < count.best_energy:
            self.best, count.best_energy = self.now, count.energy
        if over and not self._ending(count.energy):
            self.local = self._local_search()
            count.local_left = math.ceil(_PATIENCE * count.age)

    def _search_locally(self, local: Cooling) -> None:
        count, before = self.count, local.status()
        local.advance(0, 1)
        after = local.status()
        assert after.energy is not None and after.best_energy is not None
        self.now, count.energy = local.colouring(), after.energy
        count.attempts += after.attempts - before.attempts
        count.flips += after.flips - before.flips
        if after.best_energy < count.best_energy:
            self.best, count.best_energy = local.best_colouring(), after.best_energy
        gained = after.best_energy != before.best_energy
        count.local_left = math.ceil(_PATIENCE * count.age) if gained else count.local_left - 1
        if not count.local_left:
            self._begin()

    def advance(self, start: int, stop: int) -> int:
        for sweep in range(start, stop):
            if self._ending(self.count.best_energy):
                return sweep - start
            if self.local:
                self._search_locally(self.local)
            else:
                self._reinforce()
        return stop - start

    def status(self) -> Status:
        count, ended = self.count, self._ending(self.count.best_energy)
        return Status(count.energy, count.best_energy, count.attempts, count.flips, ended)

    def colouring(self) -> Spins:
        return self.now

    def best_colouring(self) -> Spins:
        return self.best

    def snapshot(self) -> dict[str, Array]:
        arrays = nested("stage", (self.local or self.bp).snapshot())
        return arrays | {"now": self.now, "best": self.best, "count": np.array(astuple(self.count))}

    def restore(self, saved: dict[str, Array]) -> None:
        self.now, self.best = saved["now"], saved["best"]
        self.count = _Counters(*saved["count"].tolist())
        self.local = self._local_search() if self.count.local_left else None
        (self.local or self.bp).restore(unnested("stage", saved))


def _defaults(plan: Plan, profile: Profile) -> Plan:
    affordable = int(_WORK / (profile.n * max(profile.mean_degree, 1)))
    sweeps = max(min(_MOST_SWEEPS, affordable), 2 * _length(profile.n, 3))  # four descents
    return rescheduled(plan, knots=(_TEMPERATURE, _TEMPERATURE), sweeps=sweeps)


REINFORCEMENT = Solver(
    "reinforcement",
    Restarts,
    _defaults,
    preset="best-reinforcement",
    on_gpu="BP; its local search runs on the CPU",
    _gpu_needs=REINFORCEMENT_NEEDS,
)
