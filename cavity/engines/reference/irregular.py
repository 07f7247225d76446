"""Population dynamics on irregular trees, with each new member from fresh draws."""

import math
import time

import numpy as np

from cavity.engines.protocols import Generation, Moments
from cavity.equations import all_but_one, f, flipped, g, magnetisation, normalised, vertex_terms
from cavity.factors import Factors
from cavity.forest import Forest
from hypergraph import Seed
from hypergraph.backends import ReferenceEngine
from hypergraph.support.checks import check_memory
from hypergraph.support.seeds import Stream, generator
from hypergraph.support.types import Array, Floats, Ints

_RS = 2  # a member's messages: given the broadcast w = 0, given w = 1, and the RS one


class PlainIrregular(ReferenceEngine):
    """See `protocols.IrregularPopulation`. `eta` and `hat` are [member, message, sigma, w]."""

    inherited = math.sqrt(2)  # eta and eta-hat are both drawn afresh

    def __init__(
        self, forest: Forest, mean_degree: float, odds: Floats, size: int, seed: Seed, workers: int
    ) -> None:
        self.forest, self.size, self.cpu_seconds = forest, size, 0.0
        self.factors = Factors(forest.measure, [forest.k], forest.beta)
        self.rng = generator(seed, Stream.POPULATION)
        check_memory(f"a population of {size}", size * (64 * forest.k**2 + int(200 * mean_degree)))
        self.hat: Floats = np.zeros((size, 3, 2, 2))
        self.hat[:, :_RS, 0] = np.eye(2)  # Eq. (31)
        self.hat[:, _RS] = np.vander(self.rng.choice(odds, size), 2, increasing=True)[:, None]
        self._update_vertices(mean_degree)
        # The boundary reveals the vertices that have no child too.
        self.eta[:, :_RS, 1] = 0

    def _draw(self, weights: Floats) -> Ints:
        """A column for each row."""
        running = weights.cumsum(axis=1)
        return (running <= self.rng.random((len(weights), 1)) * running[:, -1:]).sum(axis=1)

    def _picks(self, population: Floats, *shape: int) -> Floats:
        return population[self.rng.integers(self.size, size=shape)]

    @staticmethod
    def _given(members: Floats, w: Array) -> Floats:
        return np.take_along_axis(members, w[..., None, None, None].astype(int), 2)[:, :, 0]

    def _colour(self, children: Floats, parent_w: Ints) -> tuple[Array, Array]:
        """Eq. (28): which children of a hyperedge have the other colour, and which is forced."""
        n, rs = self.forest.k - 1, children[:, :, _RS, 0]
        unforced = np.tile(self.forest.unforced, (len(children), 1))
        pattern = self._draw(np.hstack([unforced, rs[..., 1] / rs[..., 0]]))[:, None]
        forced = (np.arange(n) == pattern - n) & (parent_w[:, None] == 0)
        return forced | (np.arange(n) < pattern) & (pattern < n) | (parent_w[:, None] == 1), forced

    def _seen(self, members: Floats, minus: Array, forced: Array) -> Floats:
        etas = self._given(members, forced)
        return np.where(minus[..., None, None], flipped(etas), etas)

    def _forcing(self, hats: Floats, degree: int, w: int) -> Array:
        """Eq. (27): child by child, given the weight `after[a][p]` of all that follow it."""
        count, children = hats.shape[:2]
        rs, log_psi = hats[:, :, _RS, 0], self.factors.log_phi(degree)[w : w + children + 1]
        after = [np.tile(np.exp(log_psi - log_psi.max()), (count, 1))]
        for a in range(children - 1, 0, -1):
            earlier = after[0][:, :-1] * rs[:, a, :1] + after[0][:, 1:] * rs[:, a, 1:]
            after.insert(0, earlier / earlier.max(axis=1, keepdims=True))
        forcing = np.zeros((count, children), int)
        for a in range(children):
            p = forcing.sum(axis=1)[:, None] + np.arange(2)
            forcing[:, a] = self._draw(np.take_along_axis(after[a], p, 1) * rs[:, a])
        return forcing

    def _update_hyperedges(self) -> None:
        children = self._picks(self.eta, self.size, self.forest.k - 1)
        colours = (self._colour(children, np.full(self.size, w)) for w in range(2))
        incoming = [*(self._seen(children, *each) for each in colours), children[:, :, _RS]]
        self.hat = normalised(np.stack([g(self.factors, etas) for etas in incoming], axis=1))

    def _vertex(self, degree: int, count: int) -> Floats:
        hats = self._picks(self.hat, count, degree - 1)
        incoming = [self._given(hats, self._forcing(hats, degree, w)) for w in range(2)]
        return np.stack([f(self.factors, 2 * each) for each in [*incoming, hats[:, :, _RS]]], 1)

    def _update_vertices(self, mean_degree: float) -> None:
        self.vertices = vertices = self.forest.vertices(mean_degree)
        shares = vertices.edge_shares
        self.degrees = np.sort(
            self.rng.choice(vertices.degrees, self.size, p=shares / shares.sum())
        )
        kinds = zip(*np.unique(self.degrees, return_counts=True), strict=True)
        self.eta = normalised(np.concatenate([self._vertex(*kind) for kind in kinds]))

    def _roots(self) -> tuple[Floats, Floats]:
        """[member, w]: the chance of w on the edge to one more hyperedge, and m, Eq. (32)."""
        joint = self.eta * self._picks(self.hat, self.size)
        rs = joint[:, _RS, 0]
        return rs / rs.sum(axis=1, keepdims=True), magnetisation(joint[:, :_RS])

    def step(self, mean_degree: float, hidden: float) -> Generation:
        began = time.thread_time()
        with np.errstate(invalid="ignore"):
            self._update_hyperedges()
            silent = self.rng.random(self.size) < hidden
            self.hat[silent] = self.hat[silent, _RS, None]
            self._update_vertices(mean_degree)
            chances, m = self._roots()
        if not np.isfinite(m).all():
            raise self.forest.too_extreme()

        def moments(weights: Floats | float) -> Moments:
            mean, square = (weights * (chances * m**power).sum(axis=1) for power in (1, 2))
            return Moments(mean.mean(), square.mean(), square.std(ddof=1) / math.sqrt(self.size))

        self.cpu_seconds += time.thread_time() - began
        return Generation(moments(1.0), moments(self.vertices.mean_degree / self.degrees))

    def _vertex_term(self, degree: int, count: int) -> Floats:
        """Samples of ln b_i(colour, all w) - sum_a ln b_i(w_a | colour), as broadcast."""
        members = self._picks(self.hat, count, degree)
        w = self._forcing(members, degree, 0)
        hats, log_psi = self._given(members, w), self.factors.log_phi(degree)
        beliefs = (f(self.factors, all_but_one(hats)) * hats)[:, :, 0]
        own = np.eye(2, dtype=bool)[w]
        ratios = (hats[:, :, 0][own] / beliefs[own]).reshape(w.shape) * beliefs.sum(axis=2)
        z_i = vertex_terms(self.factors, hats).sum(axis=(1, 2))
        return log_psi[w.sum(axis=1)] - log_psi.max() - np.log(z_i) + np.log(ratios).sum(axis=1)

    def _hyperedge_term(self) -> Floats:
        """Samples of ln b_a(all colours) - sum_i ln b_a(colour of i), as broadcast."""
        k, members = self.forest.k, self._picks(self.eta, self.size, self.forest.k)
        first = self._draw((members[:, 0, _RS] * g(self.factors, members[:, 1:, _RS]))[:, 0])
        minus, forced = self._colour(members[:, 1:], first)
        minus, w = np.pad(minus, ((0, 0), (1, 0))), np.column_stack([first, forced])
        etas = self._seen(members, minus, w)
        beliefs = (etas * g(self.factors, all_but_one(etas))).sum(axis=3)
        sample, member, sigma = np.arange(self.size)[:, None], np.arange(k), minus.astype(int)
        ratios = etas[sample, member, sigma, w] / beliefs[sample, member, sigma]
        log_z, log_omega = np.log(beliefs[:, 0].sum(axis=1)), self.factors.log_omega(k)
        return log_omega[minus.sum(axis=1)] + (k - 1) * log_z + np.log(ratios).sum(axis=1)

    def cluster_entropy(self) -> float:
        degrees, shares, mean = *self.vertices[:2], self.vertices.mean_degree
        terms = [
            share * self._vertex_term(degree, 1 + int(share * self.size / mean)).mean()
            for degree, share in zip(degrees, shares, strict=True)
        ]
        hyperedges = mean / self.forest.k * self._hyperedge_term().mean()
        return float((1 - shares.sum()) * math.log(2) - sum(terms) - hyperedges)

    def close(self) -> None:
        """It holds nothing but memory."""
