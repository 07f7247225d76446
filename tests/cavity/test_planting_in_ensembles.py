"""Planting with unequal degrees and with signs."""

import math
from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from helpers import DEVICES, fit

import cavity
import hypergraph as hg
from cavity.engines import PAIRS, open_messages
from cavity.instance.quietness import why_not_quiet_in
from cavity.instance.starts import settle_symmetric
from cavity.instance.swap_groups import SwapGroups
from hypergraph.structure import duplicate_edges

RIGHT = hg.DegreeBias({1: "b=3", 3: "psi=1,0.4,2"})
WRONG = hg.DegreeBias({1: "psi=1,0.4,2", 3: "b=3"})
SMALL = hg.Hypergraph.from_edges([(0, 1, 2), (0, 1, 3), (0, 4, 5)], 7)


@pytest.fixture
def no_tree(monkeypatch):
    monkeypatch.setattr("cavity.instance.planting.why_not_quiet_in", lambda *_: None)


def kind(graph, colouring):
    doubles = sum(len({*a} & {*b}) == 2 for a, b in combinations(graph.edges(), 2))
    p = graph.forcing_counts(colouring)
    return doubles, graph.count_violated(colouring), p[0], p[1], p[2:].sum()


def law_of(graphs, bias, beta):
    law = Counter()
    for graph in graphs:
        exact = hg.enumerate_colourings(graph, bias, beta)
        for index in np.flatnonzero(exact.probabilities[:32]):  # the others are flips of these
            weight = exact.probabilities[index] * math.exp(exact.log_z)
            law[kind(graph, exact.colouring(index))] += weight
    return law


@pytest.mark.parametrize(("device", "beta"), [("cpu", math.inf), ("cpu", 0.7), ("reference", 0.7)])
@pytest.mark.parametrize("signed", [False, True])
def test_the_moves_sample_pairs_by_their_weight(signed, device, beta):
    if signed:  # the colouring's flips supply all signs but one, which closes the loop
        graphs = [SMALL.with_signs([sign] + [1] * 8) for sign in (1, -1)]
    else:
        every = (hg.Hypergraph.from_edges(e, 7) for e in combinations(combinations(range(6), 3), 3))
        graphs = [graph for graph in every if np.array_equal(graph.degrees, SMALL.degrees)]
    law, wrong = (law_of(graphs, bias, beta) for bias in (RIGHT, WRONG))
    start = np.array([1, -1, 1, 1, -1, 1, 1], np.int8)
    pairs, seen = PAIRS.choose(device, RIGHT)(SMALL, start, RIGHT, beta, 1), Counter()
    for _ in range(200 if device == "reference" else 700):
        for _ in range(2 if device == "reference" else 5):
            pairs.sweep_signs() if signed else pairs.sweep(7)
        edges, signs, colouring = pairs.read()
        graph = hg.Hypergraph.from_edges(edges, 7)
        seen[kind(graph.with_signs(signs.ravel()) if signed else graph, colouring)] += 1
    counts = [seen[key] for key in law]
    assert seen.keys() <= law.keys()
    assert fit(counts, list(law.values())) > 1e-3
    assert fit(counts, [wrong[key] for key in law]) < 1e-4


@pytest.mark.parametrize("device", DEVICES)
def test_swaps_stay_within_their_groups(device):
    graph = hg.random_erdos_renyi(3, 1.0, 40, 1)
    pairs = PAIRS.choose(device, RIGHT)(graph, np.ones(40, np.int8), RIGHT, 1.0, 1)
    pairs.confine(groups := np.arange(120) % 4)
    pairs.sweep(40)
    members = pairs.read()[0].ravel()
    assert (members != graph.members).mean() > 0.5
    assert Counter(zip(groups, members, strict=True)) == Counter(
        zip(groups, graph.members, strict=True)
    )


def tie_between_degrees(graph):
    """The correlation of two members' degrees, in standard errors."""
    first, second, third = graph.degrees[graph.members].reshape(-1, 3).T - (
        graph.degrees[graph.members].mean()
    )
    terms = first * second + second * third + third * first
    return terms.mean() / terms.std() * math.sqrt(terms.size)


def symmetric_bethe(graph, bias, beta):
    messages = open_messages(graph, hg.parsing.as_measure(bias, graph), beta, "cpu")
    assert settle_symmetric(messages, graph, 1e-8)
    return messages.bethe()


STRONG = [
    (hg.ErdosRenyi(3, 0.8), "psi=1,20,1", math.inf),
    (hg.DegreeLaw(3, "1:0.6,4:0.4"), "degree 1: eps=0.9; degree 4: eps=-3", 2.0),
]


@pytest.mark.usefixtures("no_tree")
@pytest.mark.filterwarnings("error::cavity.NotQuietWarning")
@pytest.mark.parametrize(("point", "nae"), list(product(STRONG, [False, True])))
def test_the_hypergraph_is_a_random_one_and_the_colouring_is_in_equilibrium(point, nae):
    (ensemble, bias, beta), n = point, 10_000
    ensemble = hg.Ensemble.of(**ensemble.parameters, nae=nae)
    graph, colouring = cavity.plant_in(ensemble, n, bias, beta, seed=1)
    law = ensemble.degree_law()
    if isinstance(ensemble, hg.ErdosRenyi):
        assert fit(np.bincount(graph.degrees, minlength=law.size), law) > 1e-3
    assert abs(tie_between_degrees(graph)) < 3 and not duplicate_edges(graph).any()
    assert (graph.signs is not None) == nae
    if nae:
        assert abs(graph.signs.mean()) < 4 / math.sqrt(graph.n_incidences)
    right, wrong = (symmetric_bethe(graph, each, beta) for each in (bias, "uniform"))
    counts = np.bincount(graph.forcing_counts(colouring), minlength=graph.max_degree + 1)
    assert fit(counts, right.p_counts) > 1e-3 and fit(counts, wrong.p_counts) < 1e-6
    assert abs(graph.count_violated(colouring) - right.energy) <= 4 * math.sqrt(right.energy)


@pytest.mark.usefixtures("no_tree")
@pytest.mark.parametrize(("ensemble", "bias", "beta"), STRONG)
def test_free_swaps_would_tie_the_degrees_of_neighbours(ensemble, bias, beta, monkeypatch):
    one_group = SwapGroups(np.zeros(1, int), 0.0)
    monkeypatch.setattr("cavity.instance.planting.swap_groups", lambda *_: one_group)
    graph = cavity.plant_in(ensemble, 10_000, bias, beta, seed=1).graph
    assert abs(tie_between_degrees(graph)) > 5


@pytest.mark.usefixtures("no_tree")
def test_too_few_vertices_to_keep_the_degrees_apart_give_a_warning(monkeypatch):
    monkeypatch.setattr("cavity.instance.swap_groups._SMALLEST_GROUP", 1000)
    with pytest.warns(cavity.NotQuietWarning, match="degrees of neighbours"):
        cavity.plant_in(hg.ErdosRenyi(3, 0.8), 500, "psi=1,20,1", seed=1)


@pytest.mark.filterwarnings("error::cavity.NotQuietWarning")
def test_random_signs_leave_no_ferromagnet():
    with pytest.warns(cavity.NotQuietWarning, match="ferromagnetically"):
        cavity.plant_in(hg.Regular(3, 2), 100, "eps=0.8", 0.3, seed=1)
    cavity.plant_in(hg.Regular(3, 2, nae=True), 100, "eps=0.8", 0.3, seed=1)


@pytest.mark.usefixtures("no_tree")
@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize(
    "ensemble",
    [
        hg.ErdosRenyi(3, 0.0),
        hg.ErdosRenyi(2, 0.3),
        hg.ErdosRenyi(2, 1.0, nae=True),
        hg.DegreeLaw(3, "0:0.5,1:0.5"),
    ],
)
def test_sparse_and_empty_ensembles(ensemble, device, monkeypatch):
    monkeypatch.setattr("cavity.instance.planting._EXTRA_SWEEPS", 1)
    graph, colouring = cavity.plant_in(ensemble, 12, "b=2", seed=1, device=device)
    assert graph.n_edges == ensemble.n_edges(12) and graph.count_violated(colouring) == 0


@pytest.mark.usefixtures("no_tree")
def test_any_other_measure_needs_signs_or_equal_degrees(monkeypatch):
    class Rivalry(hg.Measure):
        def log_weight(self, marks):
            return -0.2 * math.sqrt(marks[1] * marks[2])

    monkeypatch.setattr("cavity.instance.planting._EXTRA_SWEEPS", 1)
    with pytest.raises(hg.InputError, match="unequal degrees need a psi"):
        cavity.plant_in(hg.ErdosRenyi(4, 0.5), 12, Rivalry(), seed=1)
    graph, colouring = cavity.plant_in(hg.ErdosRenyi(4, 0.5, nae=True), 12, Rivalry(), seed=1)
    assert graph.count_violated(colouring) == 0


@pytest.mark.parametrize(
    ("ensemble", "bias", "beta", "words"),
    [
        (hg.ErdosRenyi(5, 9.0), "uniform", math.inf, None),
        (hg.ErdosRenyi(5, 10.4), "uniform", math.inf, "alpha_c, which is near"),
        (hg.ErdosRenyi(5, 11.0), "uniform", math.inf, "RS entropy"),
        (hg.ErdosRenyi(4, 4.2, nae=True), "uniform", math.inf, "Kesten-Stigum"),
        (hg.ErdosRenyi(3, 0.7), "eps=0.8", 0.3, "ferromagnetically"),
        (hg.ErdosRenyi(3, 0.7, nae=True), "eps=0.8", 0.3, None),
        (hg.ErdosRenyi(2, 0.3), "uniform", 1.0, "not known"),
    ],
)
def test_the_tree_says_where_planting_is_not_quiet(ensemble, bias, beta, words):
    reason = why_not_quiet_in(ensemble, hg.Bias.parse(bias), beta)
    assert words in reason if words else reason is None
