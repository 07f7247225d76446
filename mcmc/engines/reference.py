"""The Markov chains, stated plainly, for any measure. Fast engines are tested against this.

Every weight is counted afresh from the colouring. The flip of vertex i multiplies the measure of
Eq. (3) by two factors, and Metropolis tests them one after the other:

    first  = exp(-beta (E' - E)) phi_i' / phi_i
    second = prod_(neighbours j) phi_j' / phi_j  prod_(a in di) omega_a' / omega_a   (beta aside)

Accepting with min(1, first) min(1, second) keeps detailed balance. The first test is cheap for a
fast engine, and most attempts end there.
"""

import json
import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from hypergraph.backends import ReferenceEngine
from hypergraph.bias_path import BiasPath, knots_of
from hypergraph.instance import signs_of
from hypergraph.measure import Alphabet, Measure
from hypergraph.roles import forces, is_monochromatic
from hypergraph.support.seeds import generator
from hypergraph.support.types import Array, Floats, Ints, Spins
from mcmc.engines.protocol import SKIPPED_SHARE, Chains, Start, Tally

_Edge = dict[int, int]  # the sign of each member


class _Chain:
    def __init__(self, start: Start) -> None:
        graph = self.graph = start.graph
        self.measure = start.measure
        self.weigh_by(knots_of(start.measure)[0])
        signs = iter(signs_of(graph).tolist())
        self.edges = [{i: next(signs) for i in members} for members in graph.edges()]
        self.around: list[list[_Edge]] = [[] for _ in range(graph.n_vertices)]
        for edge in self.edges:
            for i in edge:
                self.around[i].append(edge)
        self.unavoidable = sum(len(edge) < 2 for edge in self.edges)
        self.rng = generator(start.stream, 1)
        self.sigma, self.best = start.colouring.tolist(), start.colouring.tolist()
        self.energy = self.best_energy = graph.count_violated(self.sigma)
        self.attempts = self.second_tests = self.flips = 0

    def weigh_by(self, measure: Measure) -> None:
        self.alphabet = Alphabet(measure, self.graph.sizes.tolist())
        self.log_phi_of = cache(self.alphabet.log_phi)

    def role(self, i: int, edge: _Edge) -> int:
        own = edge[i] * self.sigma[i]
        return sum(sign * self.sigma[j] == own for j, sign in edge.items())

    def log_phi(self, i: int) -> float:
        """The vertex's weight, Eq. (4); for a Bias, psi(p) of Eq. (5)."""
        counts = [0] * len(self.alphabet)
        for edge in self.around[i]:
            counts[self.alphabet.w[len(edge)][self.role(i, edge)]] += 1
        return self.log_phi_of(tuple(counts))

    def violated_at(self, i: int) -> int:
        return sum(is_monochromatic(self.role(i, edge), len(edge)) for edge in self.around[i])

    def log_surroundings(self, i: int) -> float:
        """The weights that the second test is on."""
        neighbours = sorted({j for edge in self.around[i] for j in edge} - {i})
        splits = (self.alphabet.log_splits[len(e)][self.role(i, e)] for e in self.around[i])
        return sum(map(self.log_phi, neighbours)) + sum(splits)

    def change(self, quantity: Callable[[int], float], i: int) -> float:
        """By how much the flip of vertex i would change `quantity(i)`."""
        before = quantity(i)
        self.sigma[i] *= -1
        after = quantity(i)
        self.sigma[i] *= -1
        return after - before

    def passes(self, log_ratio: float) -> bool:
        return log_ratio >= 0 or self.rng.random() < math.exp(log_ratio)

    def try_flip(self, i: int) -> None:
        """The second test, and the flip."""
        self.second_tests += 1
        if self.passes(self.change(self.log_surroundings, i)):
            self.energy += int(self.change(self.violated_at, i))
            self.sigma[i] *= -1
            self.flips += 1
            if self.energy < self.best_energy:
                self.best_energy, self.best = self.energy, self.sigma.copy()

    def metropolis(self, i: int, beta: float) -> None:
        if self.rng.random() < SKIPPED_SHARE:
            return
        rise = self.change(self.violated_at, i)
        if self.passes(self.change(self.log_phi, i) - (beta * rise if rise else 0.0)):
            self.try_flip(i)

    def focused(self, beta: float) -> None:
        """Pick a violated hyperedge, and in it a vertex with the odds exp(-beta p)."""
        violated = [
            edge
            for edge in self.edges
            if len(edge) > 1 and is_monochromatic(self.role(min(edge), edge), len(edge))
        ]
        edge = violated[self.rng.integers(len(violated))]
        p = np.array([sum(forces(self.role(i, e), len(e)) for e in self.around[i]) for i in edge])
        odds = math.exp(-beta) ** (p - p.min())
        self.try_flip(int(self.rng.choice(list(edge), p=odds / odds.sum())))

    def sweep(self, moves: str, betas: Floats, positions: Floats, stop_when_solved: bool) -> int:
        n = len(self.sigma)
        floor = self.unavoidable if stop_when_solved or moves == "focused" else -1
        for begun, beta in enumerate(betas.tolist()):
            if self.energy <= floor:
                return begun
            if isinstance(self.measure, BiasPath):
                self.weigh_by(self.measure.at(positions[begun]))
            for step in range(n):
                self.attempts += 1
                if moves == "focused":
                    self.focused(beta)
                else:
                    i = step if moves == "sequential" else int(self.rng.integers(n))
                    self.metropolis(i, beta)
                if self.energy <= floor:
                    break
        return betas.size


class PlainChains(ReferenceEngine, Chains):
    """See `protocol.Chains`."""

    def __init__(self, starts: Sequence[Start], moves: str) -> None:
        self._chains, self._moves = [*map(_Chain, starts)], moves

    def sweep(
        self, chains: Sequence[int], betas: Floats, stop_when_solved: bool,
        positions: Floats | None = None,
    ) -> list[int]:  # fmt: skip
        rows = zip(
            chains, betas, np.zeros_like(betas) if positions is None else positions, strict=True
        )
        return [self._chains[c].sweep(self._moves, b, x, stop_when_solved) for c, b, x in rows]

    def tally(self, chain: int) -> Tally:
        own = self._chains[chain]
        return Tally(own.energy, own.best_energy, own.attempts, own.flips)

    def second_tests(self, chain: int) -> int:
        return self._chains[chain].second_tests

    def colouring(self, chain: int) -> Spins:
        return np.array(self._chains[chain].sigma, np.int8)

    def best_colouring(self, chain: int) -> Spins:
        return np.array(self._chains[chain].best, np.int8)

    def forcing_counts(self, chain: int) -> Ints:
        return self._chains[chain].graph.forcing_counts(self.colouring(chain))

    def uniform(self, chain: int) -> float:
        return self._chains[chain].rng.random()

    def fingerprint(self, chain: int) -> tuple[object, ...]:
        return self._chains[chain].measure.key, *self.snapshot(chain).values()

    def snapshot(self, chain: int) -> dict[str, Array]:
        return {
            "colouring": self.colouring(chain),
            "best_colouring": self.best_colouring(chain),
            "tally": np.array(self.tally(chain)),
            "rng": np.array(json.dumps(self._chains[chain].rng.bit_generator.state)),
        }

    def restore(self, chain: int, saved: dict[str, Array]) -> None:
        own = self._chains[chain]
        own.sigma, own.best = saved["colouring"].tolist(), saved["best_colouring"].tolist()
        own.energy, own.best_energy, own.attempts, own.flips = saved["tally"].tolist()
        own.rng.bit_generator.state = json.loads(str(saved["rng"]))
