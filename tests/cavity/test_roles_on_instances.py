"""BP and planting under role weights, on their compiled engines."""

import math

import numpy as np
import pytest
from helpers import DEVICES, exact_fields, fit, with_random_signs
from scipy.special import gammaln, logsumexp

import cavity
import hypergraph as hg
from cavity.engines import open_fields, open_messages, open_symmetric
from cavity.engines.protocols import Tree
from cavity.engines.reference.symmetric import law_of
from hypergraph import InputError, RoleBias
from hypergraph.instance import literals

THREE = RoleBias("b=0.5,eps=0.2", [[2], [0.6], [1.2], [0.8]])  # more classes than psi has terms
FOUR = RoleBias("psi=1,0.5,2,0.8,1.2,eps=-0.1", [(3, 0.5), (0.4, 2)])  # and fewer
FIVE = RoleBias("psi=1,1.5,0.9,eps=0.1", [(1.1, 0.95, 0.85), (0.9, 1, 1.15), (1, 1.03, 0.97)])
SIX = RoleBias("b=2,split=1.3", [(1.03, 0.98, 1, 0.96), (0.99, 1, 1.02, 1.01)])
STEEP = RoleBias("psi=1,1e50,2", [(1000, 0.001), (0.01, 30)])  # beyond plain numbers


def hypertree(k, parents):
    edges = [[i, *range(1 + a * (k - 1), k + a * (k - 1))] for a, i in enumerate(parents)]
    return hg.Hypergraph.from_edges(edges, 2 + len(parents) * (k - 1))


def loopy(k, n=10):
    return with_random_signs(hg.random_erdos_renyi(k, 3.5 / k, n, 1))


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("beta", [math.inf, 1.5, 900])
@pytest.mark.parametrize(
    ("bias", "parents"),
    [(THREE, [0, 0, 0, 0, 0, 1]), (FOUR, [0, 0, 0, 1]), (STEEP, [0, 0, 1]), (SIX, [0, 0])],
)
def test_bp_equals_enumeration_on_a_hypertree(bias, parents, beta, signed):
    tree = hypertree(bias.k, parents)
    tree = with_random_signs(tree) if signed else tree
    exact = hg.enumerate_colourings(tree, bias, beta)
    found = cavity.belief_propagation(tree, bias, beta, seed=1)
    for name in ("log_z", "entropy", "energy"):
        assert getattr(found, name) == pytest.approx(getattr(exact, name), abs=1e-9)
    for i, degree in enumerate(tree.degrees):
        assert found.p_marginal(i) == pytest.approx(exact.p_marginals[i, : degree + 1], abs=1e-10)


@pytest.mark.parametrize(
    ("bias", "beta", "wide"),
    [(THREE, 800, True), (FIVE, math.inf, False), (SIX, 1.5, False), (STEEP, 2, True)],
)
def test_it_follows_the_reference_sweep_by_sweep(bias, beta, wide, monkeypatch):
    """At beta = 800 the clamps take only some of the vertices out of the plain range."""
    monkeypatch.setattr("cavity.engines.cpu.role_bp.messages._WIDE_STRETCH", 0)
    graph, rng, clamps = loopy(bias.k), np.random.default_rng(1), np.zeros(10, np.int8)
    clamps[graph.members[:2]] = graph.signs[:2]
    engines = [open_messages(graph, bias, beta, device) for device in DEVICES]
    for engine in engines:
        engine.randomise(np.random.default_rng(2))
        engine.clamp(clamps)
    for damping, parallel in [(0.3, False), (0.0, True), (0.0, False)]:
        order = rng.permutation(10)
        fast, plain = (each.sweep(order, damping, parallel, tolerance=1.0) for each in engines)
        assert fast.residual == pytest.approx(plain.residual, rel=1e-10)
        assert plain.drift * (1 - 1e-10) <= fast.drift <= max(plain.drift * (1 + 1e-10), 1)
        fast, plain = (each.read().astype(float) for each in engines)
        assert fast == pytest.approx(plain, rel=1e-10, abs=0)
    for fast, plain in zip(*((*e.bethe(), e.magnetisations()) for e in engines), strict=True):
        assert fast == pytest.approx(plain, abs=1e-9)

    resumed = open_messages(graph, bias, beta, "cpu")
    resumed.clamp(clamps)
    resumed.restore(saved := engines[0].snapshot())
    assert ("wide_eta" in saved) == wide
    assert resumed.sweep(order) == engines[0].sweep(order)


def test_hidden_hyperedges_answer_as_on_the_reference_engine():
    engines = [open_messages(loopy(5), FIVE, math.inf, device) for device in DEVICES]
    eta = np.random.default_rng(1).random((35, 2, 4))
    eta[30:] = eta[30]  # the stand-in
    for engine in engines:
        engine.write(eta)
        shown = engine.magnetisations()
        engine.hide(np.arange(7) < 3, 6)
    fast, plain = (engine.magnetisations() for engine in engines)
    assert fast == pytest.approx(plain) and fast != pytest.approx(shown)


@pytest.mark.parametrize("degree", [30, 1500])
def test_a_hub_whose_classes_differ_by_hundreds_of_digits(degree):
    """Each triple forces the hub in one way, and gives it the role 2 in two."""
    g, p = np.array([4, 0.1, 1]), np.arange(degree + 1)
    forcing, idle = g[0] ** 2, 2 * g[0] * g[p.clip(max=2)]
    ways = gammaln(degree + 1) - gammaln(p + 1) - gammaln(degree - p + 1)
    terms = ways + p * np.log(forcing) + (degree - p) * np.log(idle)
    found = cavity.belief_propagation(hypertree(3, [0] * degree), RoleBias("uniform", g[:, None]))
    assert found.log_z == pytest.approx(math.log(4) + logsumexp(terms), rel=1e-12)
    assert found.p_marginal(0) == pytest.approx(law_of(terms), abs=1e-10)


def test_only_hard_fields_make_a_contradiction():
    """The clamps push the hub both ways, so each of its colours violates one hyperedge."""
    star, clamps = hypertree(3, [0, 0]), [0, 1, 1, -1, -1, 0]
    assert cavity.belief_propagation(star, THREE, clamps=clamps).status == "contradiction"
    found = cavity.belief_propagation(star, THREE, 1e6, clamps=clamps)
    assert (found.energy, found.entropy) == pytest.approx((1, math.log(4)))


@pytest.mark.parametrize(
    ("row", "plain"), [((1, 1, 1, 1), "b=2"), ((1, 1.2 ** (1 / 6), 1, 1), "b=2,split=1.2")]
)
def test_weights_of_one_or_of_a_split_give_the_numbers_of_that_bias(row, plain):
    options = {"clamps": [1, 1, -1] + [0] * 57, "tolerance": 1e-12, "seed": 1}
    roles, same = (
        cavity.belief_propagation(loopy(6, 60), bias, 2.0, **options)
        for bias in (RoleBias("b=2", [row] * 3), plain)
    )
    for name in ("log_z", "entropy", "energy", "magnetisations", "p_law"):
        assert getattr(roles, name) == pytest.approx(getattr(same, name), abs=1e-9)


def test_a_regular_instance_has_the_rs_values_of_the_tree():
    graph, rs = hg.random_regular(6, 59, 600, 1), cavity.rs_solution(6, 59, SIX, 3.0)
    found = cavity.belief_propagation(graph, SIX, 3.0, seed=1)
    totals = found.log_z, found.entropy, found.energy
    assert totals == pytest.approx((600 * rs.phi, 600 * rs.s, 600 * rs.energy))
    assert found.p_law == pytest.approx(rs.p_law, abs=1e-8)
    growth = cavity.perturbation_growth(graph, SIX, 3.0, sweeps=4, seed=1)
    assert growth.value == pytest.approx(rs.ks_factor, rel=0.1)


def test_the_fields_of_reinforcement_are_exact_on_a_hypertree():
    tree = with_random_signs(hypertree(4, [0, 0, 1]))
    external, engine = np.random.default_rng(1).normal(0, 3, 11), open_fields(tree, FOUR, 3, "cpu")
    fields = [engine.sweep(external) for _ in range(6)][-1]
    assert fields == pytest.approx(exact_fields(tree, FOUR, 3, external))
    assert np.isfinite(open_fields(tree, FOUR, math.inf, "cpu").sweep(1e4 * external)).all()


def test_decimation_solves_at_a_large_degree():
    assert cavity.decimate(hg.random_regular(6, 59, 120, 1), SIX, sweeps=120, seed=1).solved


@pytest.mark.parametrize(("beta", "nae"), [(math.inf, False), (1.0, False), (math.inf, True)])
def test_planted_vertices_have_the_trees_joint_law_of_p_and_roles(beta, nae):
    def fit_to(bias):
        tree = open_symmetric(Tree(5, bias, beta, 5), "reference")
        marks = np.eye(tree.factors.n_w, dtype=int)[tree.w[roles]]
        tallies = np.zeros((n, marks.shape[1]), int)
        np.add.at(tallies, graph.members, marks)
        counts = (tallies == tree.factors.tallies(6)[:, None]).all(axis=2).sum(axis=1)
        return fit(counts, law_of(tree.log_root(5, tree.messages(5)[1])))

    n, bias = 10_000, RoleBias("b=1.5", [(1.3, 0.9, 0.8), (0.8, 1, 1.3), (1, 1.1, 0.9)])
    graph, colouring = cavity.plant_in(hg.Regular(5, 5, nae=nae), n, bias, beta, seed=1)
    seen = literals(graph, colouring).reshape(-1, 5)
    roles = (seen[:, None] == seen[..., None]).sum(axis=2).ravel()
    assert fit_to(bias) > 1e-3
    assert fit_to(RoleBias("b=1.5", [(1.2, 0.95, 0.85), (0.85, 1, 1.2), (1, 1.1, 0.9)])) < 1e-4


def test_weights_under_which_p_cannot_move_are_not_planted():
    with pytest.raises(InputError, match="too steep to plant"):
        cavity.plant(4, 19, 200, "role0=2,2,role1=1,1", seed=1)


def test_refusals():
    mixed = hg.Hypergraph.from_edges([[0, 1, 2, 3], [0, 1, 4]])
    for run in (cavity.belief_propagation, cavity.decimate, cavity.perturbation_growth):
        for graph in (mixed, loopy(5)):
            with pytest.raises(InputError, match="all must have one size k, and each row k - 2"):
                run(graph, FOUR)
        with pytest.raises(InputError, match="not a function of p; use the device cpu"):
            run(loopy(4), FOUR, device="cuda")
    with pytest.raises(InputError, match="each row k - 2 weights"):
        cavity.plant(5, 4, 100, FOUR)
    with pytest.raises(InputError, match="unequal degrees need a psi"):
        cavity.plant_in(hg.ErdosRenyi(4, 1), 100, FOUR)
