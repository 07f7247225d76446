"""BP and the searches on signed hypergraphs, and under a psi that depends on the degree."""

import math

import numpy as np
import pytest
from helpers import BY_DEGREE, DEVICES, SIGNED_TREE, exact_fields, with_random_signs

import cavity
import hypergraph as hg
from cavity.engines import open_fields, open_messages
from cavity.instance.reinforcement import Reinforcement

RATIOS = "degree 1: eps=0.5; degree 3: eps=-0.4"
WIDE = "degree 1: psi=1,1e40,2; degree 3: eps=0.3"
SPINS = 2 * (np.arange(2**12)[:, None] >> np.arange(12) & 1) - 1
LOOPY = with_random_signs(
    hg.Hypergraph.from_edges(
        [[0], [1, 2], [2, 38], range(9), *hg.random_erdos_renyi(4, 0.8, 38, 1).edges()], 40
    )
)


@pytest.fixture(autouse=True)
def one_number_at_any_size(monkeypatch):
    monkeypatch.setattr("cavity.engines.cpu.bp.messages.LEAST_TO_SHRINK", 0)


def gauged(graph, seed=1):
    """The same problem, with the colours of some vertices renamed."""
    flips = np.random.default_rng(seed).choice([-1, 1], graph.n_vertices)
    return graph.with_signs(flips[graph.members]), flips


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("bias", ["eps=0.3", RATIOS, BY_DEGREE, WIDE])
def test_bp_is_exact_on_a_signed_hypertree(bias, device):
    """Without clamps, the signs of a tree would change nothing."""
    clamps = np.array([0, 1, 0, 0, -1, 1, 0, 0, 0, 0, 1, 0])
    exact = hg.enumerate_colourings(SIGNED_TREE, bias, 2.0)
    law = exact.probabilities * (SPINS * clamps >= 0).all(axis=1)
    log_z, law = exact.log_z + math.log(law.sum()), law / law.sum()
    found, unsigned = (
        cavity.belief_propagation(graph, bias, 2.0, clamps=clamps, seed=1, device=device)
        for graph in (SIGNED_TREE, SIGNED_TREE.with_signs(None))
    )
    assert found.log_z == pytest.approx(log_z)
    assert found.energy == pytest.approx(law @ exact.violated)
    assert found.entropy == pytest.approx(-law[law > 0] @ np.log(law[law > 0]))
    assert found.magnetisations == pytest.approx(law @ SPINS, abs=1e-9)
    assert unsigned.magnetisations != pytest.approx(law @ SPINS, abs=1e-2)
    free = cavity.belief_propagation(SIGNED_TREE, bias, 2.0, seed=1, device=device)
    for i, degree in enumerate(SIGNED_TREE.degrees):
        assert free.p_marginal(i) == pytest.approx(exact.p_marginals[i, : degree + 1], abs=1e-9)


@pytest.mark.parametrize(("bias", "beta"), [("eps=0.3", 1.5), (BY_DEGREE, 1.5), (WIDE, 800)])
def test_compiled_sweeps_follow_the_reference(bias, beta):
    measure, rng = hg.parsing.as_measure(bias, LOOPY), np.random.default_rng(1)
    engines = [open_messages(LOOPY, measure, beta, device) for device in DEVICES]
    start = rng.dirichlet([1] * 4, LOOPY.n_incidences).reshape(-1, 2, 2)
    for engine in engines:
        engine.write(start)
    for damping, parallel in [(0.3, False), (0.0, False), (0.0, True)]:
        order = rng.permutation(LOOPY.n_vertices)
        fast, plain = (each.sweep(order, damping, parallel, tolerance=1.0) for each in engines)
        assert fast == pytest.approx(plain, rel=1e-9)
    for fast, plain in zip(*((*e.bethe(), e.magnetisations()) for e in engines), strict=True):
        assert fast == pytest.approx(plain, abs=1e-9)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("bias", ["eps=0.3", RATIOS, BY_DEGREE])
def test_fields_are_exact_on_a_signed_hypertree(bias, device):
    external = np.random.default_rng(1).normal(0, 1.5, 12).astype(np.float32)
    engine = open_fields(SIGNED_TREE, hg.parsing.as_measure(bias, SIGNED_TREE), 3.0, device)
    fields = [engine.sweep(external) for _ in range(24)][-1]
    assert fields == pytest.approx(exact_fields(SIGNED_TREE, bias, 3.0, external), abs=1e-4)


def test_compiled_fields_have_the_fixed_point_of_the_equations_in_every_lane():
    external = np.random.default_rng(1).normal(0, 1, 40).astype(np.float32)
    fast, plain = (open_fields(LOOPY, hg.DegreeBias.parse(BY_DEGREE), 2.0, d) for d in DEVICES)
    wanted = [plain.sweep(external) for _ in range(15)][-1]
    assert [fast.sweep(external) for _ in range(200)][-1] == pytest.approx(wanted, abs=2e-4)


def test_searches_solve_nae_sat():
    bias = hg.DegreeBias({5: "eps=0.2", 20: "b=0.8"})
    graph = hg.ErdosRenyi(4, 3.0, nae=True).draw(500, 1)
    descent = Reinforcement(graph, bias, 60.0, "cpu")
    descent.begin(np.random.default_rng(1).standard_normal(500), 100)
    while descent.progress < 1:
        descent.sweep()
    for colouring in (descent.colouring(), cavity.decimate(graph, bias, seed=1).colouring):
        assert graph.count_violated(colouring) == 0
        assert graph.with_signs(None).count_violated(colouring) > 100


def test_a_checkpoint_of_decimation_belongs_to_its_signs():
    cavity.decimate(LOOPY, seed=1, checkpoint="run.npz", should_stop=lambda *_: True)
    with pytest.raises(hg.InputError, match="checkpoint"):
        cavity.decimate(with_random_signs(LOOPY, 2), seed=1, checkpoint="run.npz")


@pytest.mark.filterwarnings("ignore::cavity.NotQuietWarning")
def test_planted_bp_follows_a_renaming_of_the_colours():
    graph, colouring = cavity.plant(4, 20, 200, seed=1)
    signed, flips = gauged(graph)
    plain = cavity.belief_propagation(graph, init=colouring, seed=1)
    renamed = cavity.belief_propagation(signed, init=colouring * flips, seed=1)
    assert plain.overlap(colouring) > 0.8
    assert renamed.magnetisations == pytest.approx(plain.magnetisations * flips, abs=1e-7)


@pytest.mark.parametrize("signed", [with_random_signs, lambda graph: gauged(graph)[0]])
def test_signs_leave_the_kesten_stigum_factor(signed):
    """Renamed colours hide the uniform mode, which grows a hundred times faster."""
    graph, bias = signed(hg.random_regular(4, 11, 1000, 1)), "degree 2: eps=0.5; degree 12: b=2"
    growth = cavity.perturbation_growth(graph, bias, seed=1).value
    assert growth == pytest.approx(cavity.rs_solution(4, 11, "b=2").ks_factor, rel=0.03)
    assert growth != pytest.approx(cavity.rs_solution(4, 11, "eps=0.5").ks_factor, rel=0.1)


@pytest.mark.parametrize("nae", [False, True])
def test_the_kesten_stigum_factor_of_erdos_renyi(nae):
    graph = hg.ErdosRenyi(4, 3.0, nae=nae).draw(2000, 1)
    assert cavity.perturbation_growth(graph, seed=1).value == pytest.approx(36 / 49, rel=0.03)
