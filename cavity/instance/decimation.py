"""BP-guided decimation under the biased measure."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from cavity.engines import open_messages
from cavity.engines.protocols import CONTRADICTION
from cavity.instance.starts import start_symmetric
from hypergraph import Bias, BiasLike, Hypergraph, Seed
from hypergraph.bias import minority_table
from hypergraph.parsing import as_measure
from hypergraph.search.contract import Search, Status
from hypergraph.search.driver import Controls, drive
from hypergraph.search.run import Progress
from hypergraph.support.atomic import PathLike
from hypergraph.support.checks import check_beta, check_count
from hypergraph.support.records import Record
from hypergraph.support.seeds import Stream, generator, substream
from hypergraph.support.types import Array, Spins

_SWEEPS_PER_ROUND = 4


@dataclass(frozen=True, eq=False, repr=False)
class Decimation(Record):
    """`violated` is recounted. `ended` is "solved", "finished", "contradiction" or "stopped"."""

    colouring: Spins
    violated: int
    ended: str
    sweeps: int
    cpu_seconds: float

    @property
    def solved(self) -> bool:
        return self.violated == 0


class Decimating(Search):
    """Rounds that each clamp the most polarised vertices, and let BP follow."""

    traced = False

    def __init__(
        self, graph: Hypergraph, bias: BiasLike, beta: float, sweeps: int, seed: Seed, device: str
    ) -> None:
        super().__init__(graph)
        measure, beta, n = as_measure(bias, graph, device), check_beta(beta), graph.n_vertices
        self.rounds = min(check_count("the number of sweeps", sweeps) // _SWEEPS_PER_ROUND, n)
        self.messages = open_messages(graph, measure, beta, device)
        start_symmetric(self.messages, graph, measure, beta)
        self.stream = substream(seed, Stream.MESSAGES)
        self.ties = generator(self.stream).uniform(-1e-9, 1e-9, n)  # they break the symmetry too
        self.means, self.clamps = self.ties.copy(), np.zeros(n, np.int8)
        self.done, self.contradicted = 0, False
        weights: tuple[object, ...] = (measure.key,)
        if isinstance(measure, Bias):  # the same for all of its spellings
            weights = measure.log_psi(graph.max_degree), minority_table(measure)
        self.identity = graph.offsets, graph.members, *weights, beta, self.rounds, self.ties

    def advance(self, start: int, stop: int) -> int:
        """One round, however many sweeps are asked for."""
        clamps, messages = self.clamps, self.messages
        rng, free = generator(self.stream, self.done), np.flatnonzero(clamps == 0)
        count = math.ceil(free.size / (self.rounds - self.done))
        chosen = free[np.argsort(-np.abs(self.means[free]), kind="stable")[:count]]
        clamps[chosen] = np.where(self.means[chosen] > 0, 1, -1)
        messages.clamp(clamps)
        messages.sweep(chosen)
        free = free[clamps[free] == 0]
        residuals = list(islice(messages.shuffled_sweeps(free, rng), _SWEEPS_PER_ROUND - 1))
        # Clamped vertices still pass on what the bias makes of their w.
        residuals.append(next(messages.shuffled_sweeps(np.arange(clamps.size), rng)))
        update = messages.magnetisations()
        self.contradicted = CONTRADICTION in residuals or bool(np.isnan(update).any())
        if not self.contradicted:
            self.means = update + self.ties
        self.done += 1
        return _SWEEPS_PER_ROUND

    def status(self) -> Status:
        attempts = self.done * _SWEEPS_PER_ROUND * self.clamps.size
        over = self.contradicted or self.done == self.rounds
        return Status(None, None, attempts, ended="finished" if over else None)

    def best_colouring(self) -> Spins:
        leaning = np.where(self.means > 0, 1, -1)
        return np.where(self.clamps != 0, self.clamps, leaning).astype(np.int8)

    def snapshot(self) -> dict[str, Array]:
        counts = {"done": np.array(self.done), "contradicted": np.array(self.contradicted)}
        return {**self.messages.snapshot(), "clamps": self.clamps, "means": self.means, **counts}

    def restore(self, saved: dict[str, Array]) -> None:
        self.messages.restore(saved)
        self.clamps, self.means = saved["clamps"], saved["means"]
        self.done, self.contradicted = int(saved["done"]), bool(saved.get("contradicted"))


def decimate(
    graph: Hypergraph,
    bias: BiasLike = None,
    beta: float = 20.0,
    *,
    sweeps: int = 2000,
    seed: Seed = None,
    should_stop: Callable[[int, float], bool] | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_seconds: float = 60.0,
    device: str = "cpu",
) -> Decimation:
    """Alternate a few BP sweeps with clamping the most polarised vertices. This only searches.

    Args:
        graph: the hypergraph.
        bias: a Measure, a spelling, a preset's name or a function of p; None is uniform.
        beta: 1 / T. A large but finite one goes on past a conflict, to few violated hyperedges.
        sweeps: of BP, shared among the rounds.
        seed: fixes the run; None draws a fresh one.
        should_stop: gets the sweeps and CPU seconds spent, after each round.
        checkpoint: a file from which the run resumes.
        checkpoint_seconds: the time on the clock between two saves.
        device: "cpu", "cuda" or "cuda:N" for a GPU, or "reference" for the plain engine.
    """
    search, stop = Decimating(graph, bias, beta, sweeps, seed, device), False

    def ask(state: Progress) -> None:
        nonlocal stop
        stop = bool(should_stop and should_stop(state.sweep, state.cpu_seconds))

    controls = Controls(
        progress=ask, should_stop=lambda: stop, checkpoint=checkpoint,
        checkpoint_seconds=checkpoint_seconds,
    )  # fmt: skip
    run = drive(search, sweeps, controls, device)
    ended = "stopped" if run.ended == "interrupted" else run.ended
    if search.contradicted and not run.solved:
        ended = "contradiction"
    return Decimation(run.colouring, run.violated, ended, run.sweeps, run.cpu_seconds)
