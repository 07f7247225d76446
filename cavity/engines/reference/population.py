"""Population dynamics as the paper describes it: each new message from fresh draws."""

import math
import time
from collections.abc import Callable

import numpy as np

from cavity.engines.protocols import Moments, Tree
from cavity.engines.reference.symmetric import PlainSymmetric
from cavity.equations import (
    all_but_one,
    f,
    flipped,
    g,
    magnetisation,
    normalised,
    vertex_terms,
)
from hypergraph import InputError, Seed
from hypergraph.backends import ReferenceEngine
from hypergraph.support.checks import check_memory
from hypergraph.support.seeds import Stream, generator
from hypergraph.support.types import Array, Floats, Ints

_NUMBERS_AT_ONCE = 1 << 20


class PlainPopulation(ReferenceEngine):
    """See `protocols.Population`. `eta[w]` samples P_w, and `hat[w]` P-hat_w."""

    inherited = math.sqrt(2)  # eta and eta-hat are both drawn afresh

    def __init__(self, tree: Tree, l: float, size: int, seed: Seed, workers: int) -> None:
        self.tree, self.size, self.cpu_seconds = tree, size, 0.0
        self.rs, self.rng = PlainSymmetric(tree), generator(seed, Stream.POPULATION)
        self.factors, n_w = self.rs.factors, self.rs.factors.n_w
        check_memory(f"a population of {size}", 64 * size * n_w**2)
        self.centre(l)
        self.hat = np.zeros((n_w, size, 2, n_w))
        self.hat[:, :, 0] = np.eye(n_w)[:, None]  # Eq. (31)
        self._update_vertices(l)

    def centre(self, l: float) -> None:
        low, high = (self.rs.messages(whole(l))[0] for whole in (math.floor, math.ceil))
        self.eta_star = low * (high / low) ** (l % 1)
        self.roles = self.rs.roles(self.eta_star)
        self.hat_star = self.roles @ self.rs.by_w

    def _draw(self, weights: Floats, count: int) -> Ints:
        return self.rng.choice(weights.size, count, p=weights / weights.sum())

    def _picks(self, populations: Floats, w: Ints) -> Floats:
        return populations[w, self.rng.integers(self.size, size=w.shape)]

    def _in_batches(self, make: Callable[[int], Floats], count: int, numbers: int) -> Floats:
        """`make(count)`, in parts that fit the caches if each sample takes so many numbers."""
        step = 1 + _NUMBERS_AT_ONCE // numbers
        return np.concatenate([make(min(step, count - done)) for done in range(0, count, step)])

    def _marks(self, tallies: Ints, n: int) -> Ints:
        """[sample, child]: the w of n children that have these tallies."""
        ends = self.factors.tallies(n)[tallies].cumsum(axis=1)
        return (np.arange(n)[:, None] >= ends[:, None]).sum(axis=2)

    def _members(self, roles: Ints) -> tuple[Array, Ints, Floats]:
        """[sample, member] of a hyperedge whose first member is + and has this role.

        Returns whether each member is - instead, its w, and its message.
        """
        k, role = self.tree.k, roles[:, None]
        minus = np.arange(k) >= role
        w = self.rs.w[np.where(minus, k - role, role)]
        etas = self._picks(self.eta, w)
        return minus, w, np.where(minus[..., None, None], flipped(etas), etas)

    def _update_hyperedges(self) -> None:
        """Eq. (30); for a Bias, Eqs. (37) and (38)."""
        for w, law in enumerate(self.roles * self.rs.by_w.T):

            def make(count: int, law: Floats = law) -> Floats:
                return g(self.factors, self._members(self._draw(law, count))[2][:, 1:])

            self.hat[w] = normalised(self._in_batches(make, self.size, 2 * self.tree.k**2))

    def _vertex_messages(self, children: int, w: int, count: int) -> Floats:
        terms = self.rs.log_children(children, self.hat_star)
        law, log_trivial = np.exp(terms[:, w] - terms[:, w].max()), np.logaddexp.reduce(terms)

        def make(count: int) -> Floats:
            marks = self._marks(self._draw(law, count), children)
            return f(self.factors, self._picks(self.hat, marks))

        etas = self._in_batches(make, count, 2 * law.size + 4 * children)
        # At a whole l this factor is the same for every w.
        return normalised(etas * self.eta_star * np.exp(log_trivial.min() - log_trivial))

    def _update_vertices(self, l: float) -> None:
        """Eq. (29); for a Bias, Eq. (36)."""
        more = self.rng.binomial(self.size, l % 1)
        kinds = [(math.floor(l), self.size - more), (math.ceil(l), more)]
        self.eta = np.array([
            np.concatenate([self._vertex_messages(n, w, count) for n, count in kinds if count])
            for w in range(self.factors.n_w)
        ])  # fmt: skip

    def step(self, l: float, hidden: float = 0.0) -> Moments:
        began = time.thread_time()
        with np.errstate(invalid="ignore"):
            self._update_hyperedges()
            if hidden:
                silent = self.hat_star / (2 * self.hat_star.sum())
                self.hat[self.rng.random(self.hat.shape[:2]) < hidden] = silent
            self._update_vertices(l)
            # A vertex with one more hyperedge is a root, Eq. (32).
            m = magnetisation(self.eta * self.hat[:, self.rng.permutation(self.size)])
        if not np.isfinite(m).all():
            raise InputError("the messages overflowed: this bias is too extreme at this k and l")
        shares = self.eta_star * self.hat_star / (self.eta_star @ self.hat_star)
        error = math.sqrt(shares**2 @ (m**2).var(axis=1, ddof=1) / self.size)
        self.cpu_seconds += time.thread_time() - began
        return Moments(float(shares @ m.mean(axis=1)), float(shares @ (m**2).mean(axis=1)), error)

    def _vertex_term(self, count: int) -> Floats:
        """Samples of ln b_i(colour, all w) - sum_a ln b_i(w_a | colour), as broadcast."""
        degree, root = self.tree.most + 1, self.rs.log_root(self.tree.most, self.hat_star)
        tallies = self._draw(np.exp(root - root.max()), count)
        w = self._marks(tallies, degree)
        hats, log_phi = self._picks(self.hat, w), self.factors.log_phi(degree)
        beliefs = (f(self.factors, all_but_one(hats)) * hats)[:, :, 0]
        own = np.eye(self.factors.n_w, dtype=bool)[w]
        ratios = (hats[:, :, 0][own] / beliefs[own]).reshape(w.shape) * beliefs.sum(axis=2)
        z_i = vertex_terms(self.factors, hats).sum(axis=(1, 2))
        return log_phi[tallies] - log_phi.max() - np.log(z_i) + np.log(ratios).sum(axis=1)

    def _hyperedge_term(self, count: int) -> Floats:
        """Samples of ln b_a(all colours) - sum_i ln b_a(colour of i), as broadcast."""
        k, roles = self.tree.k, self._draw(self.roles * self.eta_star[self.rs.w], count)
        minus, w, etas = self._members(roles)
        beliefs = (etas * g(self.factors, all_but_one(etas))).sum(axis=3)
        sample, member, sigma = np.arange(count)[:, None], np.arange(k), minus.astype(int)
        ratios = etas[sample, member, sigma, w] / beliefs[sample, member, sigma]
        log_z = np.log(beliefs[:, 0].sum(axis=1))
        return self.factors.log_omega(k)[roles] + (k - 1) * log_z + np.log(ratios).sum(axis=1)

    def cluster_entropy(self) -> float:
        k, degree = self.tree.k, self.tree.most + 1
        numbers = 2 * degree * (self.factors.n_tallies(degree) + 2 * degree)
        vertex = self._in_batches(self._vertex_term, 1 + self.size // degree, numbers)
        hyperedge = self._in_batches(self._hyperedge_term, self.size, 2 * k**3)
        return -float(vertex.mean() + degree / k * hyperedge.mean())

    def read(self) -> tuple[Floats, Floats]:
        return self.eta.copy(), self.hat.copy()

    def close(self) -> None:
        """It holds nothing but memory."""
