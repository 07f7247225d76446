"""The RS solution on irregular trees, as the fixed point of a sample with a fixed wiring.

The sample has vertices of every degree, each with its exact weight, and hyperedges whose members
are stratified among them. Where psi factorizes all messages are equal: one hyperedge then stands
for all, and every result is exact.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cavity.forest import Forest, Vertices
from cavity.irregular._counts import Rows, tally
from hypergraph import Estimate, InputError
from hypergraph.support.seeds import Stream, generator
from hypergraph.support.statistics import independent_mean
from hypergraph.support.types import Array, Floats

REPLICAS = 8  # independent samples, whose scatter gives the errors
_INCIDENCES = 100_000
_ROUGH_SIZE = 256  # hyperedges, for a first look
_TOLERANCE = 1e-10  # in ln t


class Wiring:
    """`size` hyperedges, and about as many vertices: `kinds` says which row of `vertices`."""

    def __init__(self, k: int, vertices: Vertices, size: int, replica: int) -> None:
        counts = np.ceil(size * np.maximum(vertices.shares, vertices.edge_shares)).astype(int)
        self.kinds = kinds = np.repeat(np.arange(counts.size), counts)
        self.size, self.degrees = size, vertices.degrees[kinds]
        self.weights = (vertices.shares / counts)[kinds]
        self.edge_weights = (vertices.edge_shares / counts)[kinds]
        self.starts = np.cumsum(self.degrees) % size
        rng, bounds = generator(replica, Stream.POPULATION), np.cumsum(self.edge_weights)[:-1]
        strata = (np.arange(size) + rng.random((k, 1))) / size
        self._members = rng.permuted(np.searchsorted(bounds, strata), axis=1)

    def members(self, values: Array) -> Array:
        """[member, hyperedge, ...] from `values` by vertex. Member 0 gets the message."""
        if self.size == 1:
            return np.tile(self.edge_weights @ values, (len(self._members), 1, *values.shape[2:]))
        return values[self._members]


class Thermodynamics(NamedTuple):
    """Per vertex."""

    phi: float
    s: float
    energy: float
    p_mean: float


class Network:
    """`t` has the message of each vertex, and `odds` the 1 / y_hat of each hyperedge."""

    def __init__(
        self, forest: Forest, mean_degree: float, replica: int = 0, rough: bool = False
    ) -> None:
        self.forest, self.vertices = forest, (vertices := forest.vertices(mean_degree))
        self.is_exact = factorizes(vertices)
        size = 1 if self.is_exact else int(np.clip(_INCIDENCES / mean_degree, 512, 8192))
        size = min(size, _ROUGH_SIZE) if rough else size
        self.wiring = wiring = Wiring(forest.k, vertices, size, replica)
        self.heads, ratios = vertices.heads[wiring.kinds], vertices.ratios[wiring.kinds]
        self.roots = Rows(wiring.degrees, wiring.starts, ratios)
        self.branches = Rows(wiring.degrees - 1, wiring.starts, ratios)
        self.t = ratios if self.heads.shape[1] == 1 else np.exp(self._solve())
        self.odds = self._odds(self.t)

    def _odds(self, t: Floats) -> Floats:
        return 1 / (self.forest.unforced.sum() + self.wiring.members(t)[1:].sum(axis=0))

    def _solve(self) -> Floats:
        from scipy.optimize import root

        width, log_ratios = self.heads.shape[1], np.log(self.roots.ratios)
        forced = self.heads[:, np.minimum(np.arange(width) + 1, width - 1)]

        def mismatch(log_t: Floats) -> Floats:
            """Eq. (17), with a y_hat of its own for each hyperedge."""
            laws = tally(self.branches, self._odds(np.exp(log_t)), width)[0]
            return log_t - log_ratios - np.log((forced * laws).sum(1) / (self.heads * laws).sum(1))

        options = {"ftol": 0, "fatol": _TOLERANCE, "fnorm": lambda x: np.abs(x).max()}
        with np.errstate(all="ignore"):
            found = root(mismatch, log_ratios, method="df-sane", options=options)
        if not found.success:
            alpha = self.vertices.mean_degree / self.forest.k
            raise InputError(f"found no RS solution of {self.forest.measure} at alpha = {alpha:g}")
        return found.x

    def _log_weights(self, rows: Rows, odds: Floats) -> Floats:
        laws, log_totals, _ = tally(rows, odds, self.heads.shape[1])
        with np.errstate(divide="ignore"):
            return log_totals + np.log((self.heads * laws).sum(axis=1))

    @cached_property
    def _log_branches(self) -> Floats:
        return self._log_weights(self.branches, self.odds)

    @cached_property
    def _log_roots(self) -> Floats:
        return self._log_weights(self.roots, self.odds)

    def hard_roots(self, h_hat: Floats) -> float:
        """Eq. (50): the share of frozen vertices, if a forcing hyperedge is hard with `h_hat`."""
        soft = self._log_weights(self.roots, self.odds * (1 - h_hat)) - self._log_roots
        return float(self.wiring.weights @ -np.expm1(soft))

    def next_h_hat(self, h_hat: Floats) -> Floats:
        """Eq. (49), and the product over a hyperedge's members."""
        soft = self._log_weights(self.branches, self.odds * (1 - h_hat)) - self._log_branches
        return self.wiring.members(-np.expm1(soft).clip(max=0))[1:].prod(axis=0)

    def p_law(self) -> Floats:
        means, last = tally(self.roots, self.odds, 1)[2], self.heads.shape[1] - 1
        most = min(max(last, means.max() + 9 * math.sqrt(means.max())) + 20, self.roots[0].max())
        p = np.arange(int(most) + 1)
        laws = tally(self.roots, self.odds, p.size)[0] * self.heads[:, p.clip(max=last)]
        law = self.wiring.weights @ (laws / laws.sum(axis=1, keepdims=True))
        law[0] += max(1 - self.vertices.shares.sum(), 0)
        return law

    @cached_property
    def thermodynamics(self) -> Thermodynamics:
        """Eqs. (23) and (24). Z_a and Z_ia are both 2 (y_hat + t)."""
        forest, wiring, heads, odds = self.forest, self.wiring, self.heads, self.odds
        degree = self.vertices.mean_degree
        alpha, z_a = degree / forest.k, 1 / odds + wiring.members(self.t)[0]
        laws, _, means = tally(self.roots, odds, heads.shape[1])
        posterior = heads * laws / (heads * laws).sum(axis=1, keepdims=True)
        # The last entry of a law stands for all larger p, whose mean follows from the whole's.
        p = np.arange(heads.shape[1])
        beyond = (means - laws @ p) * heads[:, -1] / (heads * laws).sum(axis=1)
        p_means = posterior @ p + beyond
        log_psi = (posterior * np.log(heads.clip(1e-300))).sum(axis=1)
        log_psi += p_means * np.log(self.roots.ratios)
        phi = math.log(2) + wiring.weights @ self._log_roots - degree * np.log(odds).mean()
        phi += (alpha - degree) * np.log(2 * z_a).mean()
        unforced = alpha * forest.unforced * (1 / z_a).mean()
        energy = unforced[0]
        s = phi - wiring.weights @ log_psi - unforced @ forest.log_splits[: forest.k - 1]
        phi += self.vertices.shares @ self.vertices.log_factors
        phi += (1 - self.vertices.shares.sum()) * forest.log_psi_alone()
        s += forest.beta * energy if energy else 0.0
        return Thermodynamics(*map(float, (phi, s, energy, wiring.weights @ p_means)))


def factorizes(vertices: Vertices) -> bool:
    return vertices.heads.shape[1] == 1 and not np.ptp(vertices.ratios)


def replicas(forest: Forest, mean_degree: float) -> list[Network]:
    first = Network(forest, mean_degree)
    others = range(1, 1 if first.is_exact else REPLICAS)
    return [first, *(Network(forest, mean_degree, replica) for replica in others)]


def averaged(networks: Sequence[Network], quantity: Callable[[Network], float]) -> Estimate:
    values = [*map(quantity, networks)]
    return Estimate(values[0], 0.0) if networks[0].is_exact else independent_mean(values)
