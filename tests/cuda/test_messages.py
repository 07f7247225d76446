"""BP on a GPU. Each length of psi is a compilation of its own, so these tests share a few."""

import math

import numpy as np
import pytest
from helpers import BUMPY, with_random_signs
from scipy.special import logsumexp, softmax

import cavity
import hypergraph as hg
from cavity import belief_propagation
from cavity.engines import open_messages
from cavity.engines.cuda import network, weights

pytestmark = [pytest.mark.usefixtures("gpu"), pytest.mark.filterwarnings("ignore:split=")]

SPLITS = BUMPY + ",eps=0.2,split=1.4,0.6"
MIXED = hg.Hypergraph.from_edges(
    [
        [], [0], [1, 2], [2, 12], [3, 4, 5], [3, 4, 5], range(9), range(4, 12),
        *hg.random_erdos_renyi(6, 1, 12, 1).edges(),
    ],
    14,
)  # fmt: skip
CLAMPS = np.array([0] * 11 + [-1, 1, 1], np.int8)


def started(graph, bias, beta, device="cuda"):
    messages = open_messages(graph, hg.parsing.as_measure(bias, graph), beta, device)
    start = np.random.default_rng(1).dirichlet([1] * 4, graph.n_incidences)
    messages.write(start.reshape(-1, 2, 2))
    return messages


def assert_same_values(first, second):
    for one, other in zip(
        *((*e.bethe(), e.magnetisations()) for e in (first, second)), strict=True
    ):
        assert one == pytest.approx(other, abs=1e-9)


def follow_each_other(engines, n):
    rng = np.random.default_rng(1)
    for damping, parallel in [(0.3, False), (0.0, False), (0.0, True), (0.3, True)]:
        order = rng.permutation(n)
        found, wanted = (each.sweep(order, damping, parallel, tolerance=1.0) for each in engines)
        assert found == pytest.approx(wanted, rel=1e-10)
        found, wanted = (each.read().astype(float) for each in engines)
        assert found == pytest.approx(wanted, rel=1e-10, abs=1e-300)
    assert_same_values(*engines)


@pytest.mark.parametrize("lanes", [1, 2, 32])
@pytest.mark.parametrize(
    ("bias", "beta", "wide"),
    [("eps=0.3", 1.5, False), (SPLITS, 1.5, False), (SPLITS.replace("0.2", "-1e30"), 800, True)],
)
def test_it_follows_the_reference_sweep_by_sweep(bias, beta, wide, lanes, monkeypatch):
    """With few lanes, a vertex has several tiles."""
    monkeypatch.setattr(weights.Weights, "lanes", lambda *_: lanes)
    engines = [started(MIXED, bias, beta, device) for device in ("cuda", "reference")]
    for engine in engines:
        engine.clamp(CLAMPS)
    follow_each_other(engines, MIXED.n_vertices)
    assert ("cuda_wide_eta" in engines[0].snapshot()) == wide


@pytest.mark.parametrize(
    ("low", "high", "beta"),
    [
        ("eps=0.3", "eps=-0.5", 1.5),
        (SPLITS, "b=3,split=1.4,0.6", 1.5),
        ("b=3,split=1.4,0.6", SPLITS.replace("0.2", "-1e30"), 800),
    ],
)
def test_signs_and_a_psi_by_degree_follow_the_reference(low, high, beta):
    graph, bias = with_random_signs(MIXED), hg.DegreeBias({2: low, 9: high})
    engines = [started(graph, bias, beta, device) for device in ("cuda", "reference")]
    for engine in engines:
        engine.clamp(CLAMPS)
    follow_each_other(engines, MIXED.n_vertices)


def test_a_psi_that_is_never_geometric(monkeypatch):
    monkeypatch.setattr(weights, "_LARGEST_TOP", 4)
    graph = hg.Hypergraph.from_edges([range(8), *hg.random_regular(3, 20, 12, 1).edges()])
    bias = hg.Bias.from_function(lambda p: 1.5 + math.sin(p)).with_splits([1.4, 0.6])
    follow_each_other([started(graph, bias, 2.0, device) for device in ("cuda", "cpu")], 12)


def test_hidden_hyperedges_answer_as_on_the_cpu():
    graph = hg.Hypergraph.from_edges([*hg.random_regular(3, 3, 12, 1).edges(), (12, 13, 14)])
    engines = [started(graph, "eps=0.3", 2.0, device) for device in ("cuda", "cpu")]
    start = engines[1].read()
    start[-3:] = start[-1]
    for turn in range(2):
        for engine in engines:
            engine.write(start)
            engine.hide(np.arange(17) % 2 == turn, 16)
            engine.sweep(np.arange(12))
        assert engines[0].read() == pytest.approx(engines[1].read(), rel=1e-10)


def test_each_incidence_may_have_its_own_stand_in():
    edges = [*hg.random_regular(3, 3, 12, 1).edges(), (12, 13, 14), (15, 16, 17)]
    graph = with_random_signs(hg.Hypergraph.from_edges(edges))
    engines = [started(graph, "eps=0.3", 2.0, device) for device in ("cuda", "reference")]
    start = engines[1].read()
    start[-6:-3], start[-3:] = start[-6], start[-1]
    for engine in engines:
        engine.write(start)
        engine.hide(np.arange(18) < 9, 16 + np.arange(54) % 2)
        engine.sweep(np.arange(12))
    assert engines[0].read() == pytest.approx(engines[1].read().astype(float), rel=1e-10)


def test_ln_z_is_that_of_the_cpu():
    graph, values = hg.random_regular(4, 7, 60, 1), ("log_z", "entropy", "energy", "p_law")
    found, wanted, wrong = (
        belief_propagation(graph, bias, 3.0, damping=0.1, seed=1, device=device)
        for bias, device in (("eps=0.1", "cuda"), ("eps=0.1", "cpu"), ("eps=0.101", "cpu"))
    )
    for name in values:
        assert getattr(found, name) == pytest.approx(getattr(wanted, name), abs=1e-8)
        assert getattr(found, name) != pytest.approx(getattr(wrong, name), abs=1e-8)


def test_planted_bp_finds_the_fixed_point_of_the_cpu():
    with pytest.warns(cavity.NotQuietWarning):
        graph, colouring = cavity.plant(3, 8, 60, "eps=0.1", 4.0, seed=1, device="cuda")
    found, wanted = (
        belief_propagation(graph, "eps=0.1", 4.0, init=colouring, seed=1, device=device)
        for device in ("cuda", "cpu")
    )
    assert wanted.converged and wanted.overlap(colouring) > 0.5
    assert found.log_z == pytest.approx(wanted.log_z, abs=1e-8)
    assert found.magnetisations == pytest.approx(wanted.magnetisations, abs=1e-7)


def random_hypertree(rng, n):
    """It begins with a hyperedge that is large enough for all splits, and a vertex of degree 4."""
    edges, reached = [range(8), [0], [0, 8], [0, 9]], 10
    while reached < n:
        new = min(rng.integers(3), n - reached)
        edges.append(rng.permutation([rng.integers(reached), *range(reached, reached + new)]))
        reached += new
    return hg.Hypergraph.from_edges(
        edges if rng.random() < 0.5 else [*edges[:1], [0, n], *edges[2:]]
    )


def weigh(graph, bias, beta, spins):
    """The logarithm of each colouring's weight, and its energy."""
    logs, violated, p = np.zeros(len(spins)), np.zeros(len(spins)), np.zeros_like(spins)
    for edge in map(list, graph.edges()):
        up, size = (spins[:, edge] > 0).sum(axis=1, keepdims=True), len(edge)
        logs += bias.log_splits(size)[up[:, 0]]
        violated += up[:, 0] % size == 0
        p[:, edge] += (np.where(spins[:, edge] > 0, up, size - up) == 1) & (size > 1)
    logs[violated > 0] -= beta * violated[violated > 0]
    return logs + bias.log_psi(graph.max_degree)[p].sum(axis=1), violated


EXTREME_BIASES = [
    "uniform", "eps=0.999999999", "eps=-1e200", BUMPY + ",split=1e3,1e-3",
    "psi=1e-300,1e300,1,1e-200,2,eps=0.5,split=2,3", "psi=1,1e30,1e-3,1,1e-150,split=0.01,1",
]  # fmt: skip


def test_hypertrees_against_enumeration():
    rng, contradictions, trials = np.random.default_rng(1), 0, 120
    for _ in range(trials):
        graph, bias = random_hypertree(rng, 12), hg.Bias.parse(str(rng.choice(EXTREME_BIASES)))
        beta, n = rng.choice([0, 1, 40, 300, 720, 800, 1e6, math.inf, math.inf]), graph.n_vertices
        spins = 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1) - 1
        clamps = rng.choice([1, -1], n) * (rng.random(n) < rng.random())
        logs, violated = weigh(graph, bias, beta, spins)
        logs[(spins * clamps < 0).any(axis=1)] = -math.inf
        found = belief_propagation(graph, bias, beta, clamps=clamps, seed=1, device="cuda")
        if logs.max() == -math.inf:
            assert found.status == "contradiction"
            contradictions += 1
            continue
        law = softmax(logs)
        assert found.log_z == pytest.approx(logsumexp(logs), rel=1e-12, abs=1e-8)
        assert found.energy == pytest.approx(law @ violated, abs=1e-8)
        assert found.entropy == pytest.approx(-law[law > 0] @ np.log(law[law > 0]), abs=1e-6)
        assert found.magnetisations == pytest.approx(law @ spins, abs=1e-8)
    assert 0 < contradictions < trials / 4


@pytest.mark.parametrize("beta", [1, 20, 1e30])
def test_a_star_torn_between_its_leaves(beta):
    star = hg.Hypergraph.from_edges([(0, 1 + leaf) for leaf in range(300)])
    found = belief_propagation(star, None, beta, clamps=[0] + [1, -1] * 150, seed=1, device="cuda")
    assert found.log_z == pytest.approx(math.log(2) - 150 * beta, rel=1e-13)
    assert found.magnetisations[0] == pytest.approx(0, abs=1e-9)
    assert found.p_marginal(0)[150] == pytest.approx(1)


def test_a_hyperedge_too_large_for_plain_numbers():
    found = belief_propagation(hg.Hypergraph.from_edges([range(250)]), seed=1, device="cuda")
    assert found.log_z == pytest.approx(250 * math.log(2), abs=1e-9)


def test_one_violated_pair_anywhere_on_a_path(monkeypatch):
    monkeypatch.setattr(network, "_STEPS_PER_LAUNCH", 30)
    n, clamps = 200, [1] + [0] * 198 + [1]
    path = hg.Hypergraph.from_edges([(i, i + 1) for i in range(n - 1)])
    found = belief_propagation(path, None, 900, clamps=clamps, seed=1, device="cuda")
    assert found.log_z == pytest.approx(math.log(n - 1) - 900)
    assert found.magnetisations == pytest.approx((-1) ** np.arange(n) * np.linspace(1, -1, n))
    assert belief_propagation(path, clamps=clamps, device="cuda").status == "contradiction"


def test_messages_can_run_away_for_ever():
    """Between two sets of 4 vertices, a field's logarithm grows 9-fold in each sweep."""
    graph = hg.Hypergraph.from_edges([(i, 4 + j) for i in range(4) for j in range(4)])
    messages = started(graph, None, math.inf)
    for _ in range(400):
        change = messages.sweep(np.arange(8))
    means = messages.magnetisations()
    assert (change.residual, *means * means[0]) == pytest.approx([0] + [1] * 4 + [-1] * 4)
    assert messages.bethe().log_z == pytest.approx(0, abs=1e-9)


def test_frustrated_messages_that_run_away_are_no_contradiction():
    edges = [(a, a + step, a + 2 * step) for step in range(1, 15) for a in range(30 - 2 * step)]
    graph = hg.Hypergraph.from_edges(edges)
    found = belief_propagation(graph, max_sweeps=40, tolerance=0, seed=1, device="cuda")
    assert found.status == "not converged"
    assert max(*found.residuals, *abs(found.magnetisations)) <= 1 + 1e-12
    assert found.p_law.sum() == pytest.approx(1)


@pytest.mark.parametrize(("edges", "n"), [([], 0), ([], 3), ([[]], 1), ([[0]], 3)])
def test_hypergraphs_with_next_to_nothing(edges, n):
    found = belief_propagation(hg.Hypergraph.from_edges(edges, n), None, 2.0, device="cuda")
    assert found.log_z == pytest.approx(n * math.log(2) - 2 * len(edges))
    assert not found.magnetisations.any()


def test_the_growth_of_a_perturbation_is_that_of_the_cpu():
    """Beyond l_KS, any rounding that told the colours apart would grow."""
    graph = hg.random_regular(3, 8, 60, 1)
    found, wanted = (
        cavity.perturbation_growth(graph, "eps=0.1", sweeps=4, seed=1, device=device).value
        for device in ("cuda", "cpu")
    )
    assert found == pytest.approx(wanted, rel=1e-6)
    assert found > 1


@pytest.mark.parametrize("beta", [5, 900])
def test_a_snapshot_resumes_bit_for_bit(beta):
    whole, resumed = (started(MIXED, SPLITS, beta) for _ in range(2))
    order = np.arange(MIXED.n_vertices)
    whole.sweep(order)
    np.savez("saved.npz", **whole.snapshot())
    resumed.restore(dict(np.load("saved.npz")))
    assert resumed.sweep(order) == whole.sweep(order)
    for name, values in whole.snapshot().items():
        assert np.array_equal(resumed.snapshot()[name], values)


def test_decimation_solves_and_resumes():
    graph, options = hg.random_regular(4, 11, 60, 1), {"sweeps": 80, "seed": 1, "device": "cuda"}
    whole = cavity.decimate(graph, **options)
    assert (whole.solved, graph.count_violated(whole.colouring)) == (True, 0)
    half = cavity.decimate(
        graph, should_stop=lambda done, _: done > 8, checkpoint="d.npz", **options
    )
    resumed = cavity.decimate(graph, checkpoint="d.npz", **options)
    assert half.ended == "stopped"
    assert np.array_equal(resumed.colouring, whole.colouring)


def three_sweeps():
    graph = hg.Hypergraph.from_edges([range(8), *hg.random_erdos_renyi(3, 2, 300, 1).edges()])
    found = belief_propagation(graph, SPLITS, 3.0, max_sweeps=3, seed=1, device="cuda")
    return [*found.residuals, *found.magnetisations, *found.p_law]


def test_the_size_of_a_block_changes_nothing(monkeypatch):
    wanted = three_sweeps()
    monkeypatch.setattr(network, "_MOST_WARPS", 1)
    assert three_sweeps() == wanted


def test_the_order_of_threads_changes_nothing(emulator):
    wanted = three_sweeps()
    for order, processors in ("reversed", 1), ("shuffled", 7):
        emulator(order=order, processors=processors, races=1)
        assert three_sweeps() == wanted


def test_a_sweep_is_one_launch_and_moves_no_array_of_vertices(emulator, monkeypatch):
    import cupy

    graph, sizes = hg.random_regular(3, 2, 6000, 1), []  # more than fit the processors at once
    sweeps = started(graph, None, 2.0).shuffled_sweeps(np.arange(6000), np.random.default_rng(1))
    next(sweeps)
    for name in ("get", "set"):
        move = getattr(cupy.ndarray, name)
        monkeypatch.setattr(
            cupy.ndarray, name, lambda a, *more, move=move: sizes.append(a.size) or move(a, *more)
        )
    before = cupy.counts["launches"]
    next(sweeps)
    assert cupy.counts["launches"] == before + 1
    assert 0 < sum(sizes) < 20
