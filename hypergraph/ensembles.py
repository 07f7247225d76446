"""Random hypergraphs: regular, Erdos-Renyi, or with a given law of degrees."""

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from hypergraph import _degrees
from hypergraph._degrees import Degrees
from hypergraph._drawing import draw_distinct, draw_regular, draw_with_degrees
from hypergraph.backends.cpu.sfc import new_state
from hypergraph.instance import MAX_COUNT, Hypergraph
from hypergraph.support.checks import InputError, check_count, check_memory, check_real
from hypergraph.support.seeds import Stream, generator, substream
from hypergraph.support.types import Floats, Ints, Seed

MAX_K = 1000
_BYTES_PER_INCIDENCE = 24  # the instance, and a chain on it


def _check_room(n: int, incidences: int) -> None:
    check_memory(f"a hypergraph of N = {n}", incidences * _BYTES_PER_INCIDENCE + 32 * n)
    check_count("the number of incidences", max(incidences, n), 0, MAX_COUNT)


@dataclass(frozen=True, repr=False)
class Ensemble(ABC):
    """A law of simple hypergraphs with hyperedges of size `k`, for every number of vertices.

    With `nae`, each literal has a random sign: that is random NAE-SAT.
    """

    k: int
    nae: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", check_count("k", self.k, 2, MAX_K))

    @staticmethod
    def of(
        k: int,
        l: int | None = None,
        alpha: float | None = None,
        degrees: Degrees | None = None,
        nae: bool = False,
    ) -> Ensemble:
        """The ensemble of size `k` that a user names by `l` (regular) or `alpha` (Erdos-Renyi).

        `degrees` names a `DegreeLaw`, which `alpha` then stretches. `nae` adds signs.
        """
        if l is not None and alpha is None and degrees is None:
            return Regular(k, l, nae=nae)
        if l is None and degrees is not None:
            law = DegreeLaw(k, degrees, nae=nae)
            return law if alpha is None else law.at(alpha)
        if l is None and alpha is not None:
            return ErdosRenyi(k, alpha, nae=nae)
        raise InputError(
            "give either l, for the regular ensemble, or alpha, for Erdos-Renyi or a law of degrees"
        )

    @property
    def parameters(self) -> dict[str, Any]:
        """The arguments of `Ensemble.of` that give this ensemble."""
        own = {name: value for name, value in asdict(self).items() if name != "nae"}
        return own | {"nae": True} if self.nae else own

    def at(self, alpha: float) -> Ensemble:
        """The ensemble of this kind with `alpha` hyperedges per vertex.

        All degrees are multiplied by one factor, and rounded up or down so as to keep the mean.
        """
        mean = self.k * check_real("alpha", alpha, 0, MAX_COUNT)
        return DegreeLaw(self.k, _degrees.stretched(self.degree_law(), mean), nae=self.nae)

    @property
    def regular_shape(self) -> tuple[int, int] | None:
        """(k, l) if every vertex has the degree l + 1."""
        return None

    @property
    @abstractmethod
    def mean_degree(self) -> float:
        """Hyperedges at a vertex: k times the hyperedges per vertex."""

    @abstractmethod
    def degree_law(self) -> Floats:
        """The chance that a vertex has 0, 1, 2, ... hyperedges, as N goes to infinity."""

    def children_law(self) -> Floats:
        """The chance of 0, 1, 2, ... further hyperedges at a vertex reached through one."""
        law = self.degree_law()
        weights = (law * np.arange(law.size))[1:]
        return weights / weights.sum() if weights.any() else np.ones(1)

    def valid_size(self, at_least: int) -> int:
        """The smallest N, from `at_least` on, that the degrees allow."""
        return check_count("N", at_least)

    @abstractmethod
    def n_edges(self, n: int) -> int:
        """The hyperedges of an instance of `n` vertices. Refuses one that cannot be drawn."""

    @abstractmethod
    def draw(self, n: int, seed: Seed = None) -> Hypergraph:
        """An instance of `n` vertices. One `seed` gives the same instance everywhere."""

    def _instance(self, edges: Ints, n: int, seed: Seed) -> Hypergraph:
        """Signs have a stream of their own, so a seed gives the same hyperedges with them."""
        graph = Hypergraph.from_edges(edges, n)
        if not self.nae:
            return graph
        heads = generator(seed, Stream.SIGNS).integers(2, size=edges.size, dtype=np.int8)
        return graph.with_signs(2 * heads - 1)

    def _named(self, text: str) -> str:
        return f"{text}, with random signs" if self.nae else text

    def __repr__(self) -> str:
        settings = (f"{name}={value!r}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({', '.join(settings)})"


@dataclass(frozen=True, repr=False)
class Regular(Ensemble):
    """Uniform over the hypergraphs with hyperedges of size `k` and the degree `l` + 1."""

    l: int

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "l", check_count("l", self.l, 0, MAX_COUNT))

    def __str__(self) -> str:
        degree = self.l + 1
        shape = f"k = {self.k}, l = {self.l} (degree {degree}, alpha = {degree / self.k:.4g})"
        return self._named(f"random regular, {shape}")

    @property
    def regular_shape(self) -> tuple[int, int]:
        return self.k, self.l

    @property
    def mean_degree(self) -> float:
        return self.l + 1

    def degree_law(self) -> Floats:
        return np.eye(1, self.l + 2, self.l + 1)[0]

    @property
    def _size_step(self) -> int:
        return self.k // math.gcd(self.k, self.l + 1)

    def _fits_simply(self, n: int) -> bool:
        return n >= self.k and self.l + 1 <= math.comb(n - 1, self.k - 1)

    def valid_size(self, at_least: int) -> int:
        n = max(check_count("N", at_least), self.k, self.l + 2 if self.k == 2 else 0)
        n += -n % self._size_step
        while not self._fits_simply(n):
            n += self._size_step
        return n

    def n_edges(self, n: int) -> int:
        k, degree, n = self.k, self.l + 1, check_count("N", n, 1)
        if not self._fits_simply(n):
            raise InputError(
                f"N = {n} is too small for a simple hypergraph with k = {k} and degree {degree}; "
                f"the smallest valid N is {self.valid_size(n)}"
            )
        if excess := n % self._size_step:
            nearest = filter(self._fits_simply, (n - excess, self.valid_size(n)))
            raise InputError(
                f"k = {k} must divide N (l + 1) = {n} x {degree}; "
                f"the nearest valid N: {' and '.join(map(str, nearest))}"
            )
        _check_room(n, n * degree)
        return n * degree // k

    def draw(self, n: int, seed: Seed = None) -> Hypergraph:
        self.n_edges(n)
        rng = new_state(substream(seed, Stream.INSTANCE))
        edges = draw_regular(self.k, self.l + 1, int(n), rng)
        edges.sort(axis=1)
        return self._instance(edges, n, seed)


@dataclass(frozen=True, repr=False)
class ErdosRenyi(Ensemble):
    """round(`alpha` N) distinct hyperedges of size `k`, chosen uniformly."""

    alpha: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_real("alpha", self.alpha, 0, MAX_COUNT)

    def __str__(self) -> str:
        return self._named(f"Erdos-Renyi, k = {self.k}, alpha = {self.alpha:g}")

    def at(self, alpha: float) -> ErdosRenyi:
        return replace(self, alpha=alpha)

    @property
    def mean_degree(self) -> float:
        return self.k * self.alpha

    def degree_law(self) -> Floats:
        from scipy.special import gammaln, xlogy  # scipy.stats takes a second to load

        mean = self.mean_degree
        degrees = np.arange(int(mean + 9 * math.sqrt(mean)) + 20)
        return np.exp(xlogy(degrees, mean) - mean - gammaln(degrees + 1))

    def n_edges(self, n: int) -> int:
        k, n = self.k, check_count("N", n, 1)
        n_edges = round(float(self.alpha) * n)
        if n_edges > math.comb(n, k):
            raise InputError(
                f"N = {n} is too small for alpha = {self.alpha:g}: it asks for {n_edges} "
                f"hyperedges, and only {math.comb(n, k)} of size {k} exist"
            )
        _check_room(n, 2 * n_edges * k)
        return n_edges

    def draw(self, n: int, seed: Seed = None) -> Hypergraph:
        edges = draw_distinct(self.k, self.n_edges(n), int(n), generator(seed, Stream.INSTANCE))
        return self._instance(edges, n, seed)


@dataclass(frozen=True, repr=False)
class DegreeLaw(Ensemble):
    """Uniform over the hypergraphs with hyperedges of size `k` and a given law of `degrees`.

    That is a mapping from degrees to their shares, the shares of 0, 1, 2, ..., or text such as
    "40:0.5,60:0.5". An instance has these shares as nearly as N allows. Up to k - 1 of its vertices
    get one hyperedge more, so that k divides the sum of the degrees.
    """

    degrees: Degrees

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "degrees", _degrees.spelling(_degrees.shares_of(self.degrees)))

    @classmethod
    def of_hypergraph(cls, graph: Hypergraph) -> DegreeLaw:
        """The law of the degrees in `graph`, whose hyperedges must be of one size."""
        if not graph.n_edges or np.ptp(graph.sizes) or graph.sizes[0] < 2:
            raise InputError("a law of degrees needs hyperedges that all have one size, from 2 on")
        shares = np.bincount(graph.degrees) / graph.n_vertices
        return cls(int(graph.sizes[0]), shares, nae=graph.signs is not None)

    def __str__(self) -> str:
        least, most = np.flatnonzero(self.degree_law())[[0, -1]]
        span = f"degree {most}" if least == most else f"degrees {least} to {most}"
        alpha = self.mean_degree / self.k
        return self._named(f"random with {span}, k = {self.k}, alpha = {alpha:.4g}")

    @property
    def mean_degree(self) -> float:
        law = self.degree_law()
        return float(law @ np.arange(law.size))

    def degree_law(self) -> Floats:
        return _degrees.shares_of(self.degrees)

    def _counts(self, n: int) -> Ints:
        """How many of `n` vertices have each degree, before k is made to divide their sum."""
        return np.diff(np.rint(np.cumsum(self.degree_law()) * n), prepend=0).astype(np.int64)

    def n_edges(self, n: int) -> int:
        k, counts = self.k, self._counts(check_count("N", n, 1, MAX_COUNT))
        n_edges, most = -(-int(counts @ np.arange(counts.size)) // k), np.flatnonzero(counts)[-1]
        joined = int(n - counts[0])
        if most and (most > n_edges or joined < k or 2 * most > math.comb(joined - 1, k - 1)):
            raise InputError(f"N = {n} is too small for a random hypergraph with the degree {most}")
        _check_room(n, n_edges * k)
        return n_edges

    def draw(self, n: int, seed: Seed = None) -> Hypergraph:
        incidences, counts = self.k * self.n_edges(n), self._counts(n)
        rng = generator(seed, Stream.INSTANCE, 1)
        degrees = rng.permutation(np.repeat(np.arange(counts.size), counts))
        degrees[np.flatnonzero(degrees)[: incidences - degrees.sum()]] += 1
        edges = draw_with_degrees(self.k, degrees, new_state(substream(seed, Stream.INSTANCE)))
        edges.sort(axis=1)
        return self._instance(edges, n, seed)


def valid_size(k: int, l: int, at_least: int) -> int:
    """The smallest N >= `at_least` with a simple hypergraph of size `k` and degree `l` + 1."""
    return Regular(k, l).valid_size(at_least)


def random_regular(k: int, l: int, n: int, seed: Seed = None) -> Hypergraph:
    """A uniform simple hypergraph: `n` vertices of degree `l` + 1, hyperedges of size `k`.

    One `seed` gives the same instance everywhere; None draws a fresh one.
    """
    return Regular(k, l).draw(n, seed)


def random_erdos_renyi(k: int, alpha: float, n: int, seed: Seed = None) -> Hypergraph:
    """round(`alpha` N) distinct hyperedges of size `k`, chosen uniformly on `n` vertices.

    One `seed` gives the same instance everywhere; None draws a fresh one.
    """
    return ErdosRenyi(k, alpha).draw(n, seed)
