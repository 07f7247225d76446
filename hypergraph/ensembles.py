"""Random hypergraphs: the regular and the Erdos-Renyi ensemble."""

import math
from itertools import combinations

import numpy as np

from hypergraph import _swaps
from hypergraph._checks import InputError, check_count, check_memory, check_real
from hypergraph._compiled.sfc import new_state
from hypergraph._seeds import Stream, generator, substream
from hypergraph._types import Array, Ints, Seed
from hypergraph.instance import MAX_COUNT, Hypergraph

MAX_K = 1000
_BYTES_PER_INCIDENCE = 24  # the instance, and a chain on it
_REPAIR_PASSES = 200


def _size_step(k: int, l: int) -> int:
    return k // math.gcd(k, l + 1)


def _fits_simply(k: int, l: int, n: int) -> bool:
    return n >= k and l + 1 <= math.comb(n - 1, k - 1)


def _check_shape(k: int, l: int) -> tuple[int, int]:
    return check_count("k", k, 2, MAX_K), check_count("l", l, 0, MAX_COUNT)


def valid_size(k: int, l: int, at_least: int) -> int:
    """The smallest N >= at_least for which a simple (k, l+1)-regular hypergraph exists."""
    k, l = _check_shape(k, l)
    step = _size_step(k, l)
    n = max(check_count("N", at_least), k, l + 2 if k == 2 else 0)
    n += -n % step
    while not _fits_simply(k, l, n):
        n += step
    return n


def _check_room(n: int, incidences: int) -> None:
    check_memory(f"a hypergraph of N = {n}", incidences * _BYTES_PER_INCIDENCE + 32 * n)
    check_count("the number of incidences", max(incidences, n), 0, MAX_COUNT)


def check_regular(k: int, l: int, n: int) -> tuple[int, int, int]:
    """Refuse parameters for which the regular ensemble is empty or too large."""
    (k, l), n = _check_shape(k, l), check_count("N", n, 1)
    if not _fits_simply(k, l, n):
        raise InputError(
            f"N = {n} is too small for a simple hypergraph with k = {k} and degree {l + 1}; "
            f"the smallest valid N is {valid_size(k, l, n)}"
        )
    if excess := n % _size_step(k, l):
        nearest = [m for m in (n - excess, valid_size(k, l, n)) if _fits_simply(k, l, m)]
        raise InputError(
            f"k = {k} must divide N (l + 1) = {n} x {l + 1}; "
            f"the nearest valid N: {' and '.join(map(str, nearest))}"
        )
    _check_room(n, n * (l + 1))
    return k, l, n


def _draw_sparse(k: int, degree: int, n: int, rng: Array) -> Ints:
    """Pair the stubs, repair the defects, then swap until the repair has left no trace."""
    while True:
        stubs = np.repeat(np.arange(n, dtype=np.int32), degree)
        for first, last in _swaps.chunks(stubs.size, 1 << 21):
            _swaps.shuffle(stubs, rng, first, last)
        edges = stubs.reshape(-1, k)
        guarded = _swaps.duplicates_are_likely(n, k, len(edges))
        copies = _swaps.count_copies(edges) if guarded else None
        if not any(_swaps.repair(edges, copies, rng, 20) for _ in range(_REPAIR_PASSES)):
            continue
        # Where N is below k^2 most swaps are refused, so more are offered.
        for _ in range(3 + min(60, 100_000 // stubs.size) + min(30, 4 * k * k // n)):
            for first, last in _swaps.chunks(len(edges)):
                _swaps.mix(edges, copies, rng, first, last)
        if guarded or not _swaps.has_duplicates(edges):
            return edges


def _draw_regular(k: int, degree: int, n: int, rng: Array) -> Ints:
    if degree == 0:
        return np.empty((0, k), np.int32)
    full_degree = math.comb(n - 1, k - 1)
    if 2 * degree > full_degree:  # swaps jam in a nearly complete hypergraph
        absent = set(map(tuple, np.sort(_draw_regular(k, full_degree - degree, n, rng)).tolist()))
        return np.array([e for e in combinations(range(n), k) if e not in absent], np.int32)
    if 2 * k > n:  # and in hyperedges that hold most vertices
        n_edges = n * degree // k
        inside = np.ones((n_edges, n), bool)
        np.put_along_axis(inside, _draw_regular(n - k, n_edges - degree, n, rng), False, axis=1)
        return np.nonzero(inside)[1].reshape(n_edges, k).astype(np.int32)
    return _draw_sparse(k, degree, n, rng)


def random_regular(k: int, l: int, n: int, seed: Seed = None) -> Hypergraph:
    """A uniform simple hypergraph on n vertices of degree l + 1, with hyperedges of size k."""
    k, l, n = check_regular(k, l, n)
    edges = _draw_regular(k, l + 1, n, new_state(substream(seed, Stream.INSTANCE)))
    edges.sort(axis=1)
    return Hypergraph.from_edges(edges, n)


def check_erdos_renyi(k: int, alpha: float, n: int) -> int:
    """Refuse impossible parameters; return the number of hyperedges."""
    k, n = check_count("k", k, 2, MAX_K), check_count("N", n, 1)
    n_edges = round(check_real("alpha", alpha, 0, MAX_COUNT) * n)
    if n_edges > math.comb(n, k):
        raise InputError(
            f"N = {n} is too small for alpha = {alpha:g}: it asks for {n_edges} hyperedges, "
            f"and only {math.comb(n, k)} of size {k} exist"
        )
    _check_room(n, 2 * n_edges * k)
    return n_edges


def _random_subsets(rng: np.random.Generator, count: int, k: int, n: int) -> Ints:
    """`count` uniform k-subsets of n vertices, by Floyd's algorithm, each sorted."""
    subsets = np.empty((count, k), np.int32)
    for j, top in enumerate(range(n - k, n)):
        pick = rng.integers(top + 1, size=count, dtype=np.int32)
        subsets[:, j] = np.where((subsets[:, :j] == pick[:, None]).any(axis=1), top, pick)
    return np.sort(subsets, axis=1)


def random_erdos_renyi(k: int, alpha: float, n: int, seed: Seed = None) -> Hypergraph:
    """round(alpha n) distinct hyperedges of size k, chosen uniformly on n vertices."""
    n_edges = check_erdos_renyi(k, alpha, n)
    rng = generator(seed, Stream.INSTANCE)
    edges: Ints = np.empty((0, k), np.int32)
    while len(edges) < n_edges:
        new_share = 1 - len(edges) / math.comb(n, k)
        wanted = math.ceil((n_edges - len(edges)) / new_share)
        edges = np.concatenate([edges, _random_subsets(rng, wanted, k, n)])
        keys = _swaps.edge_keys(np.arange(len(edges) + 1) * k, edges.ravel())
        edges = edges[np.sort(np.unique(keys, return_index=True)[1])[:n_edges]]
    return Hypergraph.from_edges(edges, n)
