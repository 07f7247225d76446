"""What the algorithms of `mcmc` ask of an engine."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from hypergraph import BiasPath, Hypergraph, Measure
from hypergraph.backends import Engine
from hypergraph.support.types import Array, Floats, Ints, Spins

ORDERS = ("sequential", "random")  # of Metropolis moves; the third kind of moves is "focused"
# Otherwise moves that cost nothing would be certain, and a sequential sweep at T = 0 would be a
# deterministic map, which samples nothing.
SKIPPED_SHARE = 1 / 64  # of the Metropolis attempts


class Start(NamedTuple):
    """One chain of a batch. Its course depends on this alone, not on the others."""

    graph: Hypergraph
    measure: Measure | BiasPath
    colouring: Spins
    stream: np.random.SeedSequence


class Tally(NamedTuple):
    energy: int
    best_energy: int
    attempts: int
    flips: int


class Chains(Engine, Protocol):
    """A batch of Markov chains, known by their places in `starts`. Arrays come out as copies."""

    def __init__(self, starts: Sequence[Start], moves: str) -> None: ...

    def sweep(
        self, chains: Sequence[int], betas: Floats, stop_when_solved: bool,
        positions: Floats | None = None,
    ) -> list[int]:  # fmt: skip
        """N attempts for each of `betas[row]`, in chain `chains[row]`; return the sweeps begun.

        A chain is solved once only hyperedges of fewer than two vertices are violated.
        One on a path needs `positions`, shaped as `betas`: each sweep runs under `path.at` its
        own. An engine has the knots from the start, and interpolates their tables itself.
        """

    def tally(self, chain: int) -> Tally: ...

    def tallies(self, chains: Sequence[int]) -> Ints:
        """A row for each chain, with the columns of `Tally`."""
        return np.array([self.tally(chain) for chain in chains], np.int64).reshape(-1, 4)

    def second_tests(self, chain: int) -> int:
        """The attempts that passed the first test: a measure of work, kept in no snapshot.

        One that takes the engine longer than under a plain bias counts as that many.
        """

    def colouring(self, chain: int) -> Spins: ...

    def best_colouring(self, chain: int) -> Spins: ...

    def forcing_counts(self, chain: int) -> Ints: ...

    def p_histograms(self, chains: Sequence[int]) -> Ints:
        """A row for each chain: its vertices by p, up to the largest p in any of them."""
        rows = [np.bincount(self.forcing_counts(chain)) for chain in chains]
        table = np.zeros((len(rows), max(map(len, rows), default=0)), np.int64)
        for target, row in zip(table, rows, strict=True):
            target[: row.size] = row
        return table

    def uniform(self, chain: int) -> float:
        """A number in [0, 1) from the chain's own stream, so that a snapshot covers it."""

    def fingerprint(self, chain: int) -> tuple[object, ...]:
        """Before the first sweep: what fixes its course, beside the hypergraph and the moves."""

    def snapshot(self, chain: int) -> dict[str, Array]: ...

    def restore(self, chain: int, saved: dict[str, Array]) -> None: ...
