"""Small hypergraphs and checks that several test modules use."""

import time

import numpy as np
from scipy import stats

from hypergraph import Hypergraph, enumerate_colourings

BUMPY = "psi=1,0.5,2,0.8,1.2"  # not monotonic
DEVICES = ("cpu", "reference")
FANO = "123 145 167 246 257 347 356"


def from_digits(text, n=None):
    return Hypergraph.from_edges([[int(digit) - 1 for digit in edge] for edge in text.split()], n)


def with_random_signs(graph, seed=1):
    return graph.with_signs(np.random.default_rng(seed).choice([-1, 1], graph.n_incidences))


BY_DEGREE = "degree 1: b=0.5,eps=-0.1,split=1.5; degree 4: b=3,eps=0.3,split=1.5"
SIGNED_TREE = with_random_signs(
    Hypergraph.from_edges([(0, 1, 2), (0, 3), (0, 4, 5, 6, 7, 8), (3, 9, 10), (2,), ()], 12)
)


def exact_fields(graph, bias, beta, external):
    """ln(m_+ / m_-) at each vertex under external fields, by enumeration."""
    spins = 2 * (np.arange(2**graph.n_vertices)[:, None] >> np.arange(graph.n_vertices) & 1) - 1
    weights = enumerate_colourings(graph, bias, beta).probabilities * np.exp(spins @ external / 2)
    return np.log(weights @ (spins > 0) / (weights @ (spins < 0)))


def index_of(colouring):
    return int((colouring > 0) @ (1 << np.arange(colouring.size)))


def fit(counts, law):
    """The p-value of counts under a law, with the rare cells pooled."""
    counts, expected = np.asarray(counts), np.asarray(law) * np.sum(counts) / np.sum(law)
    if counts[expected == 0].any():
        return 0.0
    rare = (expected > 0) & (expected < 5)
    seen, wanted = list(counts[expected >= 5]), list(expected[expected >= 5])
    if rare.any():
        seen, wanted = [*seen, counts[rare].sum()], [*wanted, expected[rare].sum()]
    return stats.chisquare(seen, wanted).pvalue


def near(estimate, target, sigmas=4.0, slack=0.0):
    return abs(estimate.value - target) <= sigmas * estimate.error + slack


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def labelled_sets(graph):
    """A hypergraph up to the order of its vertices and hyperedges."""
    edges = sorted(sorted(map(str, edge)) for edge in graph.labelled_edges())
    return sorted(map(str, graph.labels)), edges


def agree(first, second):
    """Whether two reconstructions have the same C_n, within their errors."""
    errors = np.hypot(first.overlap_error, second.overlap_error)
    return np.all(np.abs(first.overlap - second.overlap) <= 4 * errors)
