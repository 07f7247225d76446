"""The moves of planting, with every weight counted afresh."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, partial
from itertools import permutations

import numpy as np

from hypergraph import Hypergraph, Measure, Seed
from hypergraph.backends import ReferenceEngine
from hypergraph.measure import Alphabet
from hypergraph.roles import is_monochromatic
from hypergraph.support.seeds import generator
from hypergraph.support.types import Ints, Spins


class PlainPairs(ReferenceEngine):
    """See `protocols.Pairs`."""

    def __init__(
        self, graph: Hypergraph, colouring: Spins, measure: Measure, beta: float, seed: Seed
    ) -> None:
        self.k, self.beta, self.rng = int(graph.sizes[0]), beta, generator(seed, 2)
        self.alphabet = Alphabet(measure, [self.k])
        self.log_phi = cache(self.alphabet.log_phi)
        self.edges, self.sigma = [list(edge) for edge in graph.edges()], colouring.tolist()
        self.signs = [[1] * self.k for _ in self.edges]
        self.groups = np.zeros(graph.n_incidences, int)
        self.peers = {0: np.arange(graph.n_incidences)}
        self.copies = Counter(map(frozenset, self.edges))
        self.around: list[set[int]] = [set() for _ in self.sigma]
        for a, edge in enumerate(self.edges):
            for i in edge:
                self.around[i].add(a)
        unit = np.eye(len(self.alphabet), dtype=int)
        steps = [
            self.log_phi(tuple((tally - unit[old] + unit[new]).tolist())) - self.log_phi(tally)
            for tally in set(map(self._tally, range(graph.n_vertices)))
            for old, new in permutations(range(len(unit)), 2)
            if tally[old]
        ]
        self.steepest = float(np.abs([*steps, *np.diff(self.alphabet.log_splits[self.k])]).max())

    def _role(self, i: int, a: int) -> int:
        seen = [self.sigma[j] * sign for j, sign in zip(self.edges[a], self.signs[a], strict=True)]
        return seen.count(seen[self.edges[a].index(i)])

    def _tally(self, i: int) -> tuple[int, ...]:
        counts = [0] * len(self.alphabet)
        for a in self.around[i]:
            counts[self.alphabet.w[self.k][self._role(i, a)]] += 1
        return tuple(counts)

    def _weigh(self, edges: Iterable[int]) -> tuple[int, float]:
        """The energy of these hyperedges, and ln of their other weights with their members'."""
        roles = [self._role(self.edges[a][0], a) for a in edges]
        members = sorted({i for a in edges for i in self.edges[a]})
        log_weight = sum(self.alphabet.log_splits[self.k][role] for role in roles)
        log_weight += sum(self.log_phi(self._tally(i)) for i in members)
        return sum(is_monochromatic(role, self.k) for role in roles), log_weight

    def _try(self, move: Callable[[], None], edges: Iterable[int]) -> None:
        """Metropolis, for a move that is its own inverse and changes only these hyperedges."""
        (energy, log_weight), distinct = self._weigh(edges), len(self.copies)
        move()
        new_energy, new_log_weight = self._weigh(edges)
        rise = new_energy - energy
        log_ratio = new_log_weight - log_weight - (self.beta * rise if rise else 0.0)
        if len(self.copies) < distinct or self.rng.random() >= math.exp(min(log_ratio, 0.0)):
            move()

    def _swap(self, a: int, i: int, b: int, j: int) -> None:
        first, second = self.edges[a], self.edges[b]
        for edge in (first, second):
            self.copies[frozenset(edge)] -= 1
            if not self.copies[frozenset(edge)]:
                del self.copies[frozenset(edge)]
        first[i], second[j] = second[j], first[i]
        self.copies.update(map(frozenset, (first, second)))
        self.around[first[i]] ^= {a, b}
        self.around[second[j]] ^= {a, b}

    def _flip(self, i: int) -> None:
        self.sigma[i] *= -1

    def _negate(self, a: int, factors: list[int]) -> None:
        self.signs[a] = [sign * factor for sign, factor in zip(self.signs[a], factors, strict=True)]

    def confine(self, groups: Ints) -> None:
        self.groups = groups
        self.peers = {group: np.flatnonzero(groups == group) for group in set(groups.tolist())}

    def sweep(self, flips: int) -> None:
        for a, i in np.ndindex(len(self.edges), self.k):
            peers = self.peers[self.groups[a * self.k + i]]
            b, j = divmod(int(peers[self.rng.integers(peers.size)]), self.k)
            if self.edges[a][i] not in self.edges[b] and self.edges[b][j] not in self.edges[a]:
                self._try(partial(self._swap, a, i, b, j), (a, b))
        for i in self.rng.integers(len(self.sigma), size=flips).tolist():
            if self.rng.random() < 0.9:  # or the parity of the colours could be conserved
                self._try(partial(self._flip, i), self.around[i])

    def sweep_signs(self) -> None:
        for a, _ in np.ndindex(len(self.edges), self.k):
            self._try(partial(self._negate, a, self.rng.choice([-1, 1], self.k).tolist()), [a])

    def read(self) -> tuple[Ints, Spins | None, Spins]:
        signs, colouring = np.array(self.signs, np.int8), np.array(self.sigma, np.int8)
        return np.array(self.edges, np.int32), signs, colouring
