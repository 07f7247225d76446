"""The hyperedges of random simple hypergraphs, as (M, k) arrays."""

import math
from itertools import combinations

import numpy as np

from hypergraph.backends.cpu import swaps
from hypergraph.support.checks import InputError
from hypergraph.support.types import Array, Ints

_REPAIR_PASSES = 200
_TRIES = 12  # for degrees that may fit no simple hypergraph


def _try_sparse(k: int, degrees: int | Ints, n: int, rng: Array, guarded: bool) -> Ints | None:
    """Pair the stubs, repair the defects, then swap until the repair has left no trace."""
    stubs = np.repeat(np.arange(n, dtype=np.int32), degrees)
    for first, last in swaps.chunks(stubs.size, 1 << 21):
        swaps.shuffle(stubs, rng, first, last)
    edges = stubs.reshape(-1, k)
    copies = swaps.count_copies(edges) if guarded else None
    if not any(swaps.repair(edges, copies, rng, 20) for _ in range(_REPAIR_PASSES)):
        return None
    # Where N is below k^2 most swaps are refused, so more are offered.
    for _ in range(3 + min(60, 100_000 // stubs.size) + min(30, 4 * k * k // n)):
        for first, last in swaps.chunks(len(edges)):
            swaps.mix(edges, copies, rng, first, last)
    return edges if guarded or not swaps.has_duplicates(edges) else None


def _draw_sparse(k: int, degree: int, n: int, rng: Array) -> Ints:
    guarded = swaps.duplicates_are_likely(n, k, n * degree // k)
    while (edges := _try_sparse(k, degree, n, rng, guarded)) is None:
        pass
    return edges


def draw_with_degrees(k: int, degrees: Ints, rng: Array) -> Ints:
    if not degrees.any():
        return np.empty((0, k), np.int32)
    for attempt in range(_TRIES):  # hubs make duplicates likelier than the mean degree says
        if (edges := _try_sparse(k, degrees, degrees.size, rng, attempt > 0)) is not None:
            return edges
    raise InputError(
        f"no simple hypergraph with these degrees was found at N = {degrees.size}: the largest, "
        f"{degrees.max()}, needs more vertices"
    )


def draw_regular(k: int, degree: int, n: int, rng: Array) -> Ints:
    if degree == 0:
        return np.empty((0, k), np.int32)
    full_degree = math.comb(n - 1, k - 1)
    if 2 * degree > full_degree:  # swaps jam in a nearly complete hypergraph
        absent = set(map(tuple, np.sort(draw_regular(k, full_degree - degree, n, rng)).tolist()))
        return np.array([e for e in combinations(range(n), k) if e not in absent], np.int32)
    if 2 * k > n:  # and in hyperedges that hold most vertices
        n_edges = n * degree // k
        inside = np.ones((n_edges, n), bool)
        np.put_along_axis(inside, draw_regular(n - k, n_edges - degree, n, rng), False, axis=1)
        return np.nonzero(inside)[1].reshape(n_edges, k).astype(np.int32)
    return _draw_sparse(k, degree, n, rng)


def _random_subsets(rng: np.random.Generator, count: int, k: int, n: int) -> Ints:
    """`count` uniform k-subsets of n vertices, by Floyd's algorithm, each sorted."""
    subsets = np.empty((count, k), np.int32)
    for j, top in enumerate(range(n - k, n)):
        pick = rng.integers(top + 1, size=count, dtype=np.int32)
        subsets[:, j] = np.where((subsets[:, :j] == pick[:, None]).any(axis=1), top, pick)
    return np.sort(subsets, axis=1)


def draw_distinct(k: int, n_edges: int, n: int, rng: np.random.Generator) -> Ints:
    edges: Ints = np.empty((0, k), np.int32)
    while len(edges) < n_edges:
        new_share = 1 - len(edges) / math.comb(n, k)
        wanted = math.ceil((n_edges - len(edges)) / new_share)
        edges = np.concatenate([edges, _random_subsets(rng, wanted, k, n)])
        keys = swaps.edge_keys(np.arange(len(edges) + 1) * k, edges.ravel())
        edges = edges[np.sort(np.unique(keys, return_index=True)[1])[:n_edges]]
    return edges
