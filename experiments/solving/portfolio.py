"""The solver `best`: reduce the hypergraph, then let several solvers take turns on each part.

The turns go by a model of what a sweep costs, never by the clock, so a seed fixes the result.
"""

from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from experiments.solving import sat
from experiments.solving.defaults import make_plan, round_sweeps
from experiments.solving.plan import Plan, Solver, rescheduled, solver_named
from experiments.solving.profile import Profile
from hypergraph import Bias, Hypergraph
from hypergraph.reduction import parts_of, reduce
from hypergraph.search.contract import Search, Status, advance_part, nested, unnested
from hypergraph.support.seeds import generator, substream
from hypergraph.support.types import Array, Ints, Spins

# All costs are in nanoseconds of a nominal processor.
_DEFAULT_WORK = 3e11


class _Method(NamedTuple):
    solver: str
    shares: tuple[float, float]  # of the work: on most parts, and on a hard random one
    sweep_cost: Callable[[Hypergraph], float]
    cost_of_reading: float = 0.0  # per incidence
    takes_start: bool = True
    suits: Callable[[Hypergraph], bool] = lambda graph: True


_METHODS = (
    _Method("focused", (0.35, 0.02), lambda g: 3 * g.n_incidences + 60 * g.n_vertices),
    _Method("reinforcement", (0.2, 0.92), lambda g: 3 * g.n_incidences + 50_000),
    _Method("anneal", (0.15, 0.04), lambda g: 0.3 * g.n_incidences + 15 * g.n_vertices + 300),
    _Method(
        "sat", (0.3, 0.02), lambda g: min(1e8, 2e4 * g.n_incidences), 500, False,
        lambda g: sat.is_installed() and g.n_incidences < 3e6,
    ),
)  # fmt: skip


def _is_hard_and_random(graph: Hypergraph) -> bool:
    """Degrees that scatter by more than Poisson's law are the mark of most structure."""
    profile, degrees = Profile.of(graph), graph.degrees
    even = graph.n_vertices >= 300 and degrees.var() < 1.3 * degrees.mean()
    return bool(even and profile.tree_shape and profile.hardness() > 0.7)


@dataclass
class _Member:
    """One method on one part. Its search is made at its first turn."""

    method: _Method
    key: tuple[int, int]  # the numbers of the part and of the method
    turn: int  # sweeps
    first_turn_ends: float  # in work over its share
    turn_takes: float
    search: Search | None = None
    status: Status | None = None  # of the search, after its last turn
    sweeps: int = 0

    @property
    def due(self) -> float:
        return self.first_turn_ends + self.sweeps // self.turn * self.turn_takes


def _work_of_a_turn(graph: Hypergraph) -> float:
    """30 ms; less on a tiny part, so that every method is tried, and 30 sweeps on a large one."""
    return min(max(3e7, 100 * graph.n_incidences), 2e4 * graph.n_incidences)


def _members(part: int, graph: Hypergraph) -> list[_Member]:
    members, hard = [], _is_hard_and_random(graph)
    for number, method in enumerate(_METHODS):
        if method.suits(graph):
            cost, share = method.sweep_cost(graph), method.shares[hard]
            turn = max(round(_work_of_a_turn(graph) / cost), 1)
            first = turn * cost + method.cost_of_reading * graph.n_incidences
            members.append(
                _Member(method, (part, number), turn, first / share, turn * cost / share)
            )
    return members


class Portfolio(Search):
    """A sweep is one of whichever method has the turn."""

    ends_early = True

    def __init__(
        self, graph: Hypergraph, plan: Plan, seed: np.random.SeedSequence, start: Spins | None
    ) -> None:
        super().__init__(graph)
        self.plan, self.seed, self.start, self.reduction = plan, seed, start, reduce(graph)
        hopeless = self.reduction.obstruction is not None
        self.parts: list[tuple[Ints, Hypergraph]] = (
            [] if hopeless else parts_of(self.reduction.core)
        )
        self.members = [m for at, (_, part) in enumerate(self.parts) for m in _members(at, part)]
        colours = generator(seed).choice(np.array([-1, 1], np.int8), graph.n_vertices)
        self.first: Spins = colours if start is None else start
        self._known: tuple[object, Spins, int] | None = None

    def _open(self, member: _Member) -> Search:
        """The uniform bias and the default temperatures leave each method its own."""
        (vertices, graph), plan = self.parts[member.key[0]], self.plan
        name, bias = member.method.solver, None if plan.bias == Bias() else plan.bias
        own = make_plan(graph, bias, name, open_ended=True, device=plan.device)
        if solver_named(name).samples:
            default = make_plan(self.graph, plan.bias, plan.solver).schedule
            if plan.schedule.knots != default.knots:
                own = rescheduled(own, knots=(plan.schedule.knots[0], plan.schedule.knots[-1]))
        start = (
            self.first[vertices] if self.start is not None and member.method.takes_start else None
        )
        member.search = solver_named(name).search(
            graph, own, substream(self.seed, *member.key), start
        )
        member.status = member.search.status()
        return member.search

    def _leaders(self) -> dict[int, tuple[int, _Member]]:
        """For each part that has a colouring, its lowest energy and the member that reached it."""
        leaders: dict[int, tuple[int, _Member]] = {}
        for member in self.members:
            status, part = member.status, member.key[0]
            if status and (energy := status.best_energy) is not None:
                leaders[part] = min(
                    leaders.get(part, (energy, member)), (energy, member), key=itemgetter(0)
                )
        return leaders

    def advance(self, start: int, stop: int) -> int:
        solved = {part for part, (energy, _) in self._leaders().items() if not energy}
        member = min((m for m in self.members if m.key[0] not in solved), key=lambda m: m.due)
        search = member.search or self._open(member)
        if member.status and member.status.ended:  # its first colouring was proper
            return 0
        count = min(stop - start, member.turn - member.sweeps % member.turn)
        done = advance_part(self, search, member.sweeps, member.sweeps + count)
        member.sweeps, member.status = member.sweeps + done, search.status()
        return done

    def _best(self) -> tuple[Spins, int]:
        leaders = self._leaders()
        state = [(energy, member.key) for energy, member in leaders.values()]
        if self._known is None or self._known[0] != state:
            colouring = self.first.copy()
            for part, (_, member) in leaders.items():
                assert member.search
                colouring[self.parts[part][0]] = member.search.best_colouring()
            candidates = [self.first] * (self.start is not None) + [
                self.reduction.lifted(colouring)
            ]
            counted = [(self.graph.count_violated(spins), spins) for spins in candidates]
            violated, best = min(counted, key=itemgetter(0))
            self._known = state, best, violated
        return self._known[1:]

    def best_colouring(self) -> Spins:
        return self._best()[0]

    def status(self) -> Status:
        violated, statuses = self._best()[1], [m.status for m in self.members if m.status]
        moves = (
            sum(status.attempts for status in statuses),
            sum(status.flips for status in statuses),
        )
        ended = (
            "solved" if not violated else "unsatisfiable" if self.reduction.obstruction else None
        )
        methods = [member.method.solver for _, member in self._leaders().values()]
        for member in self.members:
            if member.status and member.status.ended == "unsatisfiable":
                ended, methods = "unsatisfiable", [member.method.solver]
        method = (" and ".join(dict.fromkeys(methods)) or "reduction") if ended else None
        return Status(violated, violated, *moves, ended, method)

    def snapshot(self) -> dict[str, Array]:
        arrays = {"sweeps": np.array([m.sweeps if m.search else -1 for m in self.members])}
        for place, member in enumerate(self.members):
            arrays |= nested(str(place), member.search.snapshot()) if member.search else {}
        return arrays

    def restore(self, saved: dict[str, Array]) -> None:
        for place, member in enumerate(self.members):
            if (sweeps := int(saved["sweeps"][place])) >= 0:
                search = self._open(member)
                search.restore(unnested(str(place), saved))
                member.sweeps, member.status = sweeps, search.status()


def _defaults(plan: Plan, profile: Profile) -> Plan:
    """Some minutes of work on an instance that resists; far less on a small one."""
    affordable = int(_DEFAULT_WORK / (3 * profile.n * max(profile.mean_degree, 1) + 50_000))
    sweeps = max(min(30 * plan.schedule.sweeps, affordable), 20_000)
    return rescheduled(plan, kind="cycles", sweeps=round_sweeps(sweeps))


BEST = Solver("best", Portfolio, _defaults, summary="a portfolio of solvers that take turns")
