"""CaDiCaL as a search: it can also show that no proper bicolouring exists."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from itertools import pairwise

import numpy as np

from experiments.solving.plan import Plan, Solver, rescheduled
from experiments.solving.profile import Profile
from hypergraph import Bias, Hypergraph, InputError
from hypergraph.instance import signs_of
from hypergraph.search.contract import Search, Status
from hypergraph.support.checks import check_memory, warn
from hypergraph.support.types import Array, Spins

_EDGES_PER_STEP = 50_000
_BYTES_PER_INCIDENCE = 150
_SWEEPS = 1000  # a minute or two


def is_installed() -> bool:
    return find_spec("pysat") is not None


def _conflicts_per_sweep(graph: Hypergraph) -> int:
    """CaDiCaL cannot be interrupted, so it gets budgets that take a fraction of a second."""
    return min(max(50_000_000 // max(graph.n_incidences, 1), 20), 2000)


def _clauses(graph: Hypergraph, first: int, stop: int) -> Iterator[list[int]]:
    """Of the hyperedges `first` .. `stop` - 1: each one's literals, then their negations."""
    offsets = graph.offsets[first : stop + 1]
    slots = slice(offsets[0], offsets[-1])
    literals = ((graph.members[slots] + 1) * signs_of(graph)[slots]).tolist()
    for start, end in pairwise((offsets - offsets[0]).tolist()):
        yield literals[start:end]
        yield [-literal for literal in literals[start:end]]


class Cadical(Search):
    """A hyperedge is two clauses. It has no colouring until it has a proper one.

    Its learnt clauses cannot be saved, so a resumed run goes through its sweeps again. Their
    seconds are not counted twice, or a limit would buy less than in an unbroken run.
    """

    traced = False

    def __init__(
        self, graph: Hypergraph, plan: Plan, seed: np.random.SeedSequence, start: Spins | None
    ) -> None:
        if start is not None:
            raise InputError("the solver sat takes no start")
        if plan.bias != Bias() or any(plan.schedule.knots):
            warn("the solver sat ignores the bias and the temperatures")
        if not is_installed():
            raise InputError(
                'the solver sat needs python-sat: run pip install ".[sat]" in the hyperbias folder'
            )
        from pysat.solvers import Cadical195

        super().__init__(graph)
        check_memory("CaDiCaL", _BYTES_PER_INCIDENCE * graph.n_incidences)
        self._solver, self._edges_read = Cadical195(), 0
        self._solver.configure({"seed": int(seed.generate_state(1)[0]) >> 2})
        if graph.n_incidences:  # the colours are symmetric
            self._solver.add_clause([int(graph.degrees.argmax()) + 1])
        rng = np.random.default_rng(seed)
        self._colouring = rng.choice(np.array([-1, 1], np.int8), graph.n_vertices)
        self._ended = "unsatisfiable" if (graph.sizes < 2).any() else None
        self._sweeps = self._to_repeat = self._edges_paid_for = 0

    def _solve(self) -> None:
        began = time.thread_time()
        self._solver.conf_budget(_conflicts_per_sweep(self.graph))
        if (found := self._solver.solve_limited()) is not None:
            self._ended = "solved" if found else "unsatisfiable"
        if found:
            literals = np.array(self._solver.get_model(), int)
            self._colouring[np.abs(literals) - 1] = np.sign(literals)
        self.other_cpu_seconds += time.thread_time() - began

    def advance(self, start: int, stop: int) -> int:
        is_repeat = self._to_repeat or self._edges_read < self._edges_paid_for
        clock = time.thread_time() + self.other_cpu_seconds
        done = self._step()
        if is_repeat:
            self.other_cpu_seconds = clock - time.thread_time()
        return done

    def _step(self) -> int:
        if (first := self._edges_read) < self.graph.n_edges:
            self._edges_read += _EDGES_PER_STEP
            for clause in _clauses(self.graph, first, self._edges_read):
                self._solver.add_clause(clause)
            return 0
        # In the main thread, python-sat would replace the handler of Ctrl-C.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(self._solve).result()
        if self._to_repeat:
            self._to_repeat -= 1
            return 0
        self._sweeps += 1
        return 1

    def status(self) -> Status:
        energy = 0 if self._ended == "solved" else None
        return Status(energy, energy, ended=self._ended)

    def best_colouring(self) -> Spins:
        return self._colouring

    def snapshot(self) -> dict[str, Array]:
        edges = max(self._edges_read, self._edges_paid_for)
        arrays = {"sweeps": np.array(self._sweeps), "edges": np.array(edges)}
        if self._ended:
            arrays |= {"ended": np.array(self._ended), "colouring": self._colouring}
        return arrays

    def restore(self, saved: dict[str, Array]) -> None:
        self._sweeps = self._to_repeat = int(saved["sweeps"])
        self._edges_paid_for = int(saved.get("edges", 0))
        if "ended" in saved:
            self._ended, self._colouring = str(saved["ended"]), saved["colouring"]


def _defaults(plan: Plan, profile: Profile) -> Plan:
    return rescheduled(plan, knots=(0.0, 0.0), sweeps=_SWEEPS)


SAT = Solver(
    "sat", Cadical, _defaults, summary="CaDiCaL, whose colouring is a random one until it is proper"
)
