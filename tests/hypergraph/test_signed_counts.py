"""Enumeration, duplicates and the reduction, on instances with signs."""

import math
from collections import Counter
from itertools import product

import numpy as np
import pytest
from helpers import BUMPY

import hypergraph as hg
from hypergraph.reduction import obstruction, parts_of, reduce
from hypergraph.structure import duplicate_edges


class Rivalry(hg.Measure):
    def log_weight(self, marks):
        return 0.4 * marks[0] - 0.7 * math.sqrt(marks[1] * marks[2])

    def log_splits(self, size):
        return 0.1 * np.arange(size + 1) * np.arange(size, -1, -1)


def draw(rng, sizes, n):
    graph = hg.Hypergraph.from_edges([rng.choice(n, size, False) for size in sizes], n)
    return graph.with_signs(rng.choice([-1, 1], graph.n_incidences))


def brute_force(graph, measure, beta):
    """For each colouring, in the order of the index: its energy, its weight and its p."""
    signs = np.split(graph.signs, graph.offsets[1:-1])
    for backwards in product([-1, 1], repeat=graph.n_vertices):
        spins, energy, log_weight = backwards[::-1], 0, 0.0
        marks, p = [Counter() for _ in spins], [0] * len(spins)
        for edge, own in zip(graph.edges(), signs, strict=True):
            seen = [spins[i] * sign for i, sign in zip(edge, own, strict=True)]
            energy += len(set(seen)) < 2
            log_weight += measure.log_splits(len(edge))[seen.count(1)]
            for i, literal in zip(edge, seen, strict=True):
                marks[i][measure.mark(seen.count(literal), len(edge))] += 1
                p[i] += seen.count(literal) == 1 < len(edge)
        yield energy, math.exp(log_weight + sum(map(measure.log_weight, marks)) - beta * energy), p


@pytest.mark.parametrize("measure", [hg.Bias.parse(BUMPY), Rivalry()], ids=["psi", "roles"])
def test_enumeration_equals_a_brute_force(measure):
    graph = draw(np.random.default_rng(1), [1, 2, 3, 3, 4, 4, 5, 6], 7)
    energies, weights, p = map(np.array, zip(*brute_force(graph, measure, 0.8), strict=True))
    exact = hg.enumerate_colourings(graph, measure, 0.8)
    assert exact.violated.tolist() == energies.tolist()
    assert exact.probabilities * math.exp(exact.log_z) == pytest.approx(weights)
    for vertex, law in enumerate(exact.p_marginals):
        assert law == pytest.approx(np.bincount(p[:, vertex], weights, law.size) / weights.sum())
    unsigned = hg.enumerate_colourings(graph.with_signs(None), measure, 0.8)
    assert abs(unsigned.log_z - exact.log_z) > 0.01


def test_flipping_the_signs_of_a_vertex_or_a_hyperedge_changes_no_count():
    graph = draw(np.random.default_rng(2), [2, 3, 3, 3, 4, 4, 5], 8)
    exact, edge_of = hg.enumerate_colourings(graph, BUMPY), np.repeat(range(7), graph.sizes)
    assert exact.n_proper
    for flipped in [*(graph.members == i for i in range(8)), *(edge_of == a for a in range(7))]:
        other = graph.with_signs(np.where(flipped, -graph.signs, graph.signs))
        found = hg.enumerate_colourings(other, BUMPY)
        assert sorted(found.violated) == sorted(exact.violated)
        assert found.log_z == pytest.approx(exact.log_z)
        assert found.p_marginals == pytest.approx(exact.p_marginals)


def test_a_duplicate_has_the_same_signs_or_their_flip():
    rows = [[0, 1, 2], [], [2, 0, 1], [1, 2, 0], [0, 1, 2], [0, 1, 3]]
    signs = [1, -1, 1, -1, -1, 1, 1, 1, -1, 1, -1, 1, 1, -1, 1]
    graph = hg.Hypergraph.from_edges(rows).with_signs(signs)
    assert np.flatnonzero(duplicate_edges(graph)).tolist() == [2, 4]


def test_the_core_is_colourable_exactly_when_the_instance_is():
    rng, outcomes = np.random.default_rng(1), set()
    for _ in range(300):
        graph = draw(rng, rng.choice([2, 2, 3, 3, 3, 3, 4], rng.integers(16)), 7)
        every = np.array(list(product([-1, 1], repeat=7)), np.int8)
        reduction, proper = reduce(graph), any(graph.count_violated(c) == 0 for c in every)
        if reduction.obstruction:
            assert not proper
            outcomes.add(reduction.obstruction[:24])
            continue
        models = [c for c in every if reduction.core.count_violated(c) == 0]
        assert bool(models) == proper
        assert not any(graph.count_violated(reduction.lifted(c)) for c in models[::5])
        outcomes.add(bool(reduction.core.n_edges))
    assert len(outcomes) >= 4  # empty and other cores, and both kinds of obstruction


@pytest.mark.parametrize("length", [4, 5])
def test_a_negation_changes_the_parity_of_a_cycle(length):
    ring = hg.Hypergraph.from_edges([[i, (i + 1) % length] for i in range(length)])
    for negated in (1, 2, 3):
        signed = ring.with_signs(np.where(np.arange(2 * length) < negated, -1, 1))
        assert ("odd cycle" in (obstruction(signed) or "")) == bool((length + negated) % 2)


def test_each_part_keeps_its_signs():
    half = hg.Regular(3, 3, nae=True).draw(30, seed=1)
    edges = np.array(list(half.edges()))
    graph = hg.Hypergraph.from_edges(np.concatenate([2 * edges, 2 * edges + 1]))
    parts = parts_of(graph.with_signs(np.concatenate([half.signs, -half.signs])))
    assert [part for _, part in parts] == [half, half.with_signs(-half.signs)]
