import math
import pickle
from collections import Counter

import numpy as np
import pytest

import hypergraph as hg
from hypergraph.degree_bias import psi_by_degree
from hypergraph.parsing import as_measure

BY_DEGREE = "degree 2: eps=0.5; degree 6: psi=1,2,4,eps=0.1"


def test_a_hyperedge_sees_literals():
    graph = hg.ErdosRenyi(3, 2.0, nae=True).draw(30, seed=1)
    spins = np.random.default_rng(1).choice([-1, 1], 30)
    violated, p = [], np.zeros(30, int)
    for a, (edge, signs) in enumerate(zip(graph.edges(), graph.signs.reshape(-1, 3), strict=True)):
        seen = (spins[list(edge)] * signs).tolist()
        violated += [a] * (len(set(seen)) == 1)
        p[list(edge)] += [seen.count(literal) == 1 for literal in seen]
    assert graph.monochromatic(spins).tolist() == violated
    assert graph.forcing_counts(spins).tolist() == p.tolist()
    assert violated != graph.with_signs(None).monochromatic(spins).tolist()


@pytest.mark.parametrize("where", [{"l": 5}, {"alpha": 2.5}, {"degrees": "2:0.5,9:0.5"}])
def test_signs_are_drawn_on_the_same_hyperedges(where):
    ensemble = hg.Ensemble.of(3, **where, nae=True)
    signed, plain = ensemble.draw(900, seed=2), hg.Ensemble.of(3, **where).draw(900, seed=2)
    assert signed != plain == signed.with_signs(np.ones(plain.n_incidences))
    assert abs(signed.signs.mean()) < 4 / math.sqrt(signed.n_incidences)
    assert pickle.loads(pickle.dumps(signed)) == signed
    assert hg.Ensemble.of(**ensemble.parameters) == ensemble
    assert ensemble.at(1.0).nae


@pytest.mark.parametrize("signs", [[1, -1], [1, 0, -1], "+-+"])
def test_bad_signs_are_refused(signs):
    with pytest.raises(hg.InputError, match="signs"):
        hg.Hypergraph.from_edges([[0, 1, 2]]).with_signs(signs)


def test_an_instance_has_the_degrees_of_its_law():
    law = hg.DegreeLaw(4, {0: 0.1, 1: 0.2, 10: 0.7})
    graph = law.draw(1000, seed=1)
    assert Counter(graph.degrees.tolist()) == {0: 100, 1: 200, 10: 700}
    assert len(set(graph.edges())) == graph.n_edges == law.n_edges(1000)
    assert hg.DegreeLaw.of_hypergraph(graph) == law
    uneven = hg.DegreeLaw(4, {3: 1}).draw(103, seed=1)
    assert Counter(uneven.degrees.tolist()) == {3: 100, 4: 3}


def test_a_law_is_stretched_to_another_density():
    law = hg.Ensemble.of(5, alpha=10.5, degrees="40:0.5,60:0.5")
    assert law == hg.DegreeLaw(5, {42: 0.5, 63: 0.5})
    assert hg.Regular(4, 9).at(2.5625) == hg.DegreeLaw(4, {10: 0.75, 11: 0.25})


@pytest.mark.parametrize(
    ("degrees", "cause"),
    [
        ({3: 0.5, 4: 0.4}, "sum to 0.9"),
        ("3:0.5,3:0.5", "twice"),
        ("3,4", "degree:share"),
        ({-1: 1}, "a degree"),
        ({2.5: 1}, "a degree"),
        ([1.5, -0.5], "share of the degree 1"),
        ({3: 0.99, 5000: 0.01}, "too small"),
    ],
)
def test_a_bad_law_is_refused(degrees, cause):
    with pytest.raises(hg.InputError, match=cause):
        hg.DegreeLaw(3, degrees).draw(100, seed=1)


def test_ln_psi_is_linear_in_the_degree_between_knots():
    bias = as_measure(BY_DEGREE, 3)
    low, high = (hg.Bias.parse(t).log_psi(9) for t in ("eps=0.5", "psi=1,2,4,eps=0.1"))
    heads, ratios = psi_by_degree(bias, range(10))
    for degree in range(10):
        expected = low + (high - low) * np.clip((degree - 2) / 4, 0, 1)
        p = np.arange(degree + 1)
        weights = [bias.log_weight(Counter({1: n, 0: degree - n})) for n in p]
        assert weights == pytest.approx(expected[p])
        assert bias.at(degree).log_psi(degree) == pytest.approx(expected[p])
        assert heads[degree, p.clip(max=2)] + p * ratios[degree] == pytest.approx(expected[p])
    assert str(bias) == BY_DEGREE
    assert pickle.loads(pickle.dumps(bias)) == bias


def test_a_path_through_a_bias_by_degree_keeps_a_spelling():
    middle = hg.BiasPath.parse(f"eps=0.3 to {BY_DEGREE}").at(0.5)
    ends = hg.Bias.factorized(0.3), hg.DegreeBias.parse(BY_DEGREE).at(3)
    assert middle.at(3).log_psi(3) == pytest.approx(sum(end.log_psi(3) for end in ends) / 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("degree 3: eps=0.1; eps=0.2", "no part"),
        ("degree 3: eps=0.1; degree 3: eps=0.2", "twice"),
        ("degree 3: eps=0,split=2; degree 4: eps=0", "same for every degree"),
        ("degree 3: esp=0.1", "unknown bias key"),
    ],
)
def test_a_bad_bias_by_degree_is_refused(text, cause):
    with pytest.raises(hg.InputError, match=cause):
        as_measure(text, 6)
