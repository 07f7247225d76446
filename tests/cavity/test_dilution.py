"""Hidden hyperedges, on an instance and on the tree."""

import math

import numpy as np
import pytest

import cavity
import hypergraph as hg
from cavity.dilution import visible_alpha_on_instance, visible_on_instance, visible_on_tree
from cavity.engines import open_messages, open_population, open_symmetric
from cavity.engines.protocols import Tree
from cavity.instance.starts import settle_symmetric

BIAS = hg.Bias.parse("b1=1.6,b2=0.7,eps=0.04")
DEVICES = ["cpu", "reference"]


@pytest.mark.parametrize("device", DEVICES)
def test_a_hidden_hyperedge_answers_as_its_stand_in_would(device):
    """The twin gives vertex 0 a hyperedge of its own, whose other members are never updated."""
    rng, silent = np.random.default_rng(1), np.array([[0.4, 0.1], [0.4, 0.1]])
    eta = rng.dirichlet(np.ones(4), 9).reshape(9, 2, 2)
    eta[6:] = silent
    graph = hg.Hypergraph.from_edges([[0, 1, 2], [0, 3, 4], [5, 6, 7]])
    messages, twin = (open_messages(graph, BIAS, 2.0, device) for _ in range(2))
    messages.write(eta)
    before = messages.magnetisations()
    messages.hide(np.array([False, True, False]), 2)
    twin.write(np.concatenate([eta[:4], eta[7:], eta[6:]]))
    assert messages.magnetisations()[0] == pytest.approx(twin.magnetisations()[0])
    assert messages.magnetisations()[3:5] == pytest.approx([0, 0])
    messages.hide(np.zeros(3, bool), 2)
    assert messages.magnetisations() == pytest.approx(before)


@pytest.mark.parametrize("device", DEVICES)
def test_with_every_child_hidden_a_vertex_sends_the_rs_message(device):
    tree = Tree(4, BIAS, math.inf, 9)
    rs = open_symmetric(tree).fixed_point(9).eta
    with open_population(tree, 9, 200, 1, 1, device) as population:
        assert population.step(9, 1.0).square == pytest.approx(0, abs=1e-9)
        eta = population.read()[0]
    assert eta == pytest.approx(np.broadcast_to(rs / (2 * rs.sum()), eta.shape), rel=1e-4)


@pytest.mark.filterwarnings("ignore::cavity.NotQuietWarning")
def test_an_instance_needs_as_many_visible_children_as_its_tree_and_not_another():
    overlaps, bias = [0.88, 0.86], hg.Bias.factorized(0.1)
    graph, colouring = cavity.plant(5, 51, 10_000, seed=1)
    measured = np.mean(visible_on_instance(graph, colouring, hg.Bias(), overlaps, 1))
    right, wrong = (
        np.mean([held.value for held in visible_on_tree(5, 51, each, overlaps, 10, 1)])
        for each in (hg.Bias(), bias)
    )
    scatter = 1.5 * 46 / math.sqrt(10_000)
    assert abs(measured - right) < 1.5 * scatter
    assert right == pytest.approx(46.5, abs=0.25) and abs(wrong - right) > 0.5


@pytest.mark.filterwarnings("ignore::cavity.NotQuietWarning")
@pytest.mark.parametrize(("eps", "nae"), [(0.0, True), (-0.3, False)])
def test_erdos_renyi_instances_give_the_alpha_d_of_the_tree(eps, nae):
    """The uniform measure has alpha_d = 9.467, and a bias towards forcing has less."""
    n, bias = 6000, hg.Bias.factorized(eps)
    planted = cavity.plant_in(hg.ErdosRenyi(5, 10.4, nae=nae), n, bias, seed=1)
    (alpha,) = visible_alpha_on_instance(*planted, bias, [0.87], 1)
    assert (abs(alpha - 9.467) < 2 * 1.5 * 9.467 / math.sqrt(n)) == (eps == 0)
    assert alpha < 10.4


def test_with_all_hidden_an_irregular_instance_keeps_its_own_rs_messages(monkeypatch):
    graph = hg.ErdosRenyi(4, 1.0, nae=True).draw(200, 1)
    bias, opened = hg.DegreeBias({1: "b=0.2", 8: "b=4,eps=0.3"}), []

    def spy(*arguments):
        opened.append(open_messages(*arguments))
        return opened[-1]

    monkeypatch.setattr("cavity.dilution.open_messages", spy)
    monkeypatch.setattr("cavity.dilution._curve", lambda steered, *_: [steered.step(-1)][:0])
    visible_alpha_on_instance(graph, np.ones(200), bias, [0.5], 1)
    symmetric = open_messages(graph, bias, math.inf, "cpu")
    assert settle_symmetric(symmetric, graph, 1e-10) and np.ptp(symmetric.read()[:, 0, 1]) > 0.1
    assert opened[0].read()[: graph.n_incidences] == pytest.approx(symmetric.read(), rel=2e-3)


@pytest.mark.parametrize("edges", [[], [[0, 1, 2]], [[0, 1, 2], [0, 1], [1, 2]]])
def test_an_instance_with_no_threshold_to_measure_is_refused(edges):
    with pytest.raises(hg.InputError, match="one size"):
        visible_alpha_on_instance(hg.Hypergraph.from_edges(edges, 3), [1] * 3, BIAS, [0.5], 1)
