import math
import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from helpers import FANO, from_digits

import hypergraph as hg
from hypergraph import Bias, Hypergraph, InputError
from hypergraph.backends.cpu import sfc
from hypergraph.bias import saturate
from hypergraph.support.seeds import fresh_seed, substream

AFFINE_PLANE = "123 456 789 147 258 369 159 267 348 168 249 357"
KNOWN = [
    (FANO, 0, 0, 1),
    (FANO.removesuffix(" 356"), 10, Fraction(783, 512), 0),
    (AFFINE_PLANE, 0, 0, 2),
    ("123 124 134 234", 6, Fraction(243, 128), 0),
    ("123 124 125 134 135 145 234 235 245 345", 0, 0, 1),
    ("12345", 30, Fraction(55, 2), 0),
    ("123 145 167 289", 162, Fraction(2853, 64), 0),
    ("12", 2, Fraction(9, 8), 0),
    ("123", 6, Fraction(9, 2), 0),
    ("123 123", 6, Fraction(9, 4), 0),
]


@pytest.mark.parametrize(("edges", "proper", "z", "fewest"), KNOWN)
def test_enumeration_gives_the_known_answers(edges, proper, z, fewest):
    exact = hg.enumerate_colourings(from_digits(edges), "b=1.5,eps=0.5")
    assert (exact.n_proper, exact.fewest_violated) == (proper, fewest)
    assert math.exp(exact.log_z) == pytest.approx(float(z))


def test_a_split_weight_counts_the_balanced_colourings():
    exact = hg.enumerate_colourings(from_digits("123456"), "split=2")
    assert math.exp(exact.log_z) == pytest.approx(62 + 20)


def test_recounts_agree_with_enumeration():
    graph = from_digits("12 123 2345 3 45", 6)
    exact = hg.enumerate_colourings(graph, "psi=1,3,0.5", 0.7)
    log_psi = Bias.parse("psi=1,3,0.5").log_psi(5)
    for index in range(64):
        colouring = exact.colouring(index)
        log_weight = log_psi[graph.forcing_counts(colouring)].sum() - 0.7 * graph.count_violated(
            colouring
        )
        assert exact.probabilities[index] == pytest.approx(math.exp(log_weight - exact.log_z))


def test_an_instance_cannot_be_changed():
    members = np.array([[0, 1, 2]], np.int32)
    graph = Hypergraph.from_edges(members)
    members[0, 0] = 2
    assert list(graph.edges()) == [(0, 1, 2)]
    copy = pickle.loads(pickle.dumps(graph))
    assert copy == graph
    with pytest.raises(ValueError, match="read-only"):
        copy.members[0] = 1
    with pytest.raises(AttributeError):
        graph.n_vertices = 7


@pytest.mark.parametrize(
    ("edges", "cause"),
    [([[0, 0]], "twice"), ([[0, 5]], "outside"), ([[0.5]], "integers"), ([[-1]], "outside")],
)
def test_bad_hyperedges_are_refused(edges, cause):
    with pytest.raises(InputError, match=cause):
        Hypergraph.from_edges(edges, 3)


@pytest.mark.parametrize(
    ("text", "psi"),
    [
        ("uniform", [1, 1, 1, 1]),
        ("eps=0.5", [1, 0.5, 0.25, 0.125]),
        ("b=3", [1, 3, 3, 3]),
        ("b=3,eps=0.5", [1, 1.5, 0.75, 0.375]),
        ("b1=5,b2=4,eps=0.5", [1, 5, 1, 0.5]),
        ("psi=1,0.5,2", [1, 0.5, 2, 2]),
        ("psi=1,0.5,2,eps=-1", [1, 1, 8, 16]),
        ("b=2,split=1.5,2", [1, 2, 2, 2]),
    ],
)
def test_each_spelling(text, psi):
    bias = Bias.parse(text)
    assert [bias(p) for p in range(4)] == pytest.approx(psi)
    assert str(bias) == text


def test_the_factorized_bias_is_a_member_of_the_larger_family():
    assert Bias.parse("eps=0.04") == Bias.parse("b1=0.96,b2=1,eps=0.04")


def test_psi_does_not_underflow():
    assert Bias.factorized(0.9).log_psi(2000)[-1] == pytest.approx(2000 * math.log(0.1))


def test_the_geometric_tail_of_a_function_is_found():
    head, slope = saturate(Bias.from_function(lambda p: 3 * 0.9**p if p > 1 else 1), 40)
    assert (head.size, slope) == (3, pytest.approx(math.log(0.9)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("eps=1", "below 1"),
        ("eps=nan", "number"),
        ("b=0", "positive"),
        ("psi=1,-2", "positive"),
        ("psi=1,inf", "finite"),
        ("epsilon=0.1", "epsilon"),
        ("b1=2", "no family"),
        ("eps=0,04", "point"),
        ("b=1,b=2", "twice"),
        ("missing.txt", "no file"),
        ("split=0", "positive"),
    ],
)
def test_bad_biases_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        Bias.parse(text)


def test_networkx_and_scipy_round_trips():
    graph = Hypergraph.from_labelled([["a", 0, "c"], [0, 1], [0, 1], []], ["alone"])
    incidence = hg.to_networkx(graph)
    assert nx.is_bipartite(incidence)
    assert hg.from_networkx(incidence) == graph
    matrix = hg.to_incidence_matrix(graph)
    assert matrix.toarray().sum(axis=1).tolist() == [0, 1, 3, 1, 2]
    assert hg.from_incidence_matrix(matrix.tocoo(), graph.labels) == graph
    with pytest.raises(InputError, match="bipartite"):
        hg.from_networkx(nx.cycle_graph(3))
    with pytest.raises(InputError, match="0 and 1"):
        hg.from_incidence_matrix(2 * matrix)


def test_summary():
    summary = hg.summarise(from_digits("123 321 45 6", 8))
    assert (summary.duplicate_hyperedges, summary.components, summary.isolated_vertices) == (
        1,
        5,
        2,
    )
    assert (summary.size_1_hyperedges, summary.regular) == (1, False)


def test_the_inlined_generator_is_numpys():
    state, reference = sfc.new_state(5), np.random.Generator(np.random.SFC64(substream(5)))
    assert [sfc.draw_uniform(state) for _ in range(50)] == reference.random(50).tolist()


def test_a_preset_takes_its_size_from_where_it_is_used():
    graph = from_digits("12345 3")
    spelled = hg.enumerate_colourings(graph, hg.preset("best-psi", 5).bias, 1)
    assert hg.enumerate_colourings(graph, "best-psi", 1).log_z == spelled.log_z
    with pytest.raises(InputError, match="mixed sizes"):
        hg.enumerate_colourings(from_digits("12345 1234"), "best-psi")
    with pytest.raises(InputError, match="did you mean 'best-psi'"):
        Bias.parse("best_psi", 5)


@pytest.mark.parametrize("ratio", [0.3, 7.0])
def test_a_function_goes_on_beyond_the_range_of_floats(ratio):
    log_psi = Bias.from_function(lambda p: ratio**p).log_psi(3000)
    assert log_psi == pytest.approx(np.arange(3001) * math.log(ratio))


def test_a_function_is_known_by_its_values():
    keys = [Bias.from_function(lambda p, b=b: b if p == 900 else 1).key for b in (2, 2, 3)]
    assert keys[0] == keys[1] != keys[2]


def test_drawn_seeds_differ():
    assert len({fresh_seed() for _ in range(3)}) > 1
