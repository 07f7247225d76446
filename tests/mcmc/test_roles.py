"""Chains under role weights. Each k, and each width of the counters, costs a compilation."""

import math

import numpy as np
import pytest
from brute_force import randomly_signed
from helpers import fit, from_digits, index_of, near

import cavity
import hypergraph as hg
import mcmc
from hypergraph.bias_path import as_measure_or_path
from hypergraph.instance import signs_of
from mcmc import Schedule
from mcmc.engines import CHAINS, open_batch, open_chains, start_of

# Irregular, with a duplicate and with neighbours that share several hyperedges.
FOUR = from_digits("1234 1234 1256 3456 1356 2346 1245")
SIX = from_digits("123456 123457 123567 234567 134567")
# A second component, of degree 260, widens the counters, so that a record takes two words.
WIDE = randomly_signed(hg.Hypergraph.from_edges([*SIX.edges(), *[range(7, 13)] * 260]))
SIGNED = SIX.with_signs(WIDE.signs[: SIX.n_incidences])
HARD = hg.random_regular(4, 21, 300, 1)

PSI = (1, 0.6, 1.5, 0.9)
ROWS = {  # mild enough to relax within 11 sweeps on FOUR, and 2 on SIX
    4: [(0.9, 1.2), (1.1, 0.85), (1, 1.15)],
    6: [(1.05, 0.95, 1.02, 0.97), (0.8, 1.2, 0.9, 1.3), (1.1, 1.1, 0.8, 1.2)],
}
MILD = "b=1.3,eps=0.1,role0=1.02,0.97,role1=0.98,1.03,role2=1,1.01"


def spelled(psi, rows, split=1):
    return hg.RoleBias(hg.Bias.table(psi).with_splits([split]), rows)


def by_definition(graph, psi, rows, split=1):
    """For each colouring: ln phi by vertex, ln of the splits, p, and the violated hyperedges."""
    n, members = graph.n_vertices, np.array([*graph.edges()])
    spins = 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1) - 1
    seen = spins[:, members] * signs_of(graph).reshape(members.shape)
    roles = (seen[..., None] == seen[..., None, :]).sum(axis=-1)
    belongs = members[..., None] == np.arange(n)
    p = np.einsum("sea,eai->si", 1 * (roles == 1), belongs)
    logs = np.log([(1, 1, *row, 1) for row in rows])[p[:, members].clip(max=len(rows) - 1), roles]
    log_phi = np.log(psi).take(p, mode="clip") + np.einsum("sea,eai->si", logs, belongs)
    splits = math.log(split) * (roles.min(axis=-1) == 3).sum(axis=1) * (members.shape[1] == 6)
    return log_phi, splits, p, roles[..., 0] == members.shape[1]


def equilibrium(graph, beta, *bias):
    log_phi, splits, _, violated = by_definition(graph, *bias)
    return np.exp(log_phi.sum(axis=1) + splits - beta * violated.sum(axis=1))


def frequencies(graph, n, bias, beta, order):
    chain, counts = mcmc.Chain(graph, bias, seed=1, order=order), np.zeros(2**n)
    for _ in range(3000):
        chain.sweep(51 if graph is FOUR else 9, beta=beta)
        counts[index_of(chain.colouring[:n])] += 1
    return counts


@pytest.mark.parametrize("order", ["sequential", "random"])
@pytest.mark.parametrize(("graph", "part", "split"), [(FOUR, FOUR, 1), (WIDE, SIGNED, 1.2)])
def test_frequencies_match_enumeration(graph, part, split, order):
    rows = ROWS[part.only_size]
    bias = spelled(PSI, rows, split)
    assert CHAINS.choose("cpu", bias).__name__ == "RoleChains"
    counts = frequencies(graph, part.n_vertices, bias, 0.5, order)
    assert fit(counts, equilibrium(part, 0.5, PSI, rows, split)) > 1e-3
    assert fit(counts, equilibrium(part, 1.5, PSI, rows, split)) < 1e-6
    for wrong in (np.ones_like(rows), rows[1:], rows[::-1], np.fliplr(rows)):
        assert fit(counts, equilibrium(part, 0.5, PSI, wrong, split)) < 1e-6


@pytest.mark.parametrize(("row", "split"), [((1, 1, 1, 1), 1), ((1, 1.04, 1, 1), 1.04**6)])
def test_weights_that_do_not_depend_on_p_give_a_plain_bias(row, split):
    counts = frequencies(WIDE, 7, spelled(PSI, [row, row]), 0.9, "sequential")
    for weight, fits in ((split, True), (1.5 * split, False)):
        plain = hg.enumerate_colourings(SIGNED, hg.Bias.table(PSI).with_splits([weight]), 0.9)
        assert (fit(counts, plain.probabilities) > 1e-3) == fits


def law_after(knots, betas, moves):
    """On FOUR, from one colour and along the whole path, by the flows of each attempt."""
    states, edges = np.arange(64), np.array([*FOUR.edges()])
    (before, _, p, violated), (after, *_) = (by_definition(FOUR, *knot) for knot in knots)
    energy, law = violated.sum(axis=1), np.eye(64)[63]
    flipped = states[:, None] ^ 1 << np.arange(6)
    for share, beta in zip(np.linspace(0, 1, len(betas)), betas, strict=True):
        logs = before + share * (after - before)
        change = logs[flipped] - logs[:, None]
        own = np.diagonal(change, axis1=1, axis2=2)
        rates = np.exp(np.minimum(change.sum(axis=2) - own, 0))
        if moves == "focused":
            odds = np.exp(-beta * p[:, edges])
            picks = odds / odds.sum(2, keepdims=True) * (violated.T / energy.clip(1)).T[..., None]
            rates *= np.einsum("sea,eai->si", picks, edges[..., None] == np.arange(6))
        else:
            rise = energy[flipped] - energy[:, None]
            rates *= 63 / 64 * np.exp(np.minimum(own - beta * rise, 0))
        for step in range(6):
            chosen = {"sequential": np.eye(6)[step], "random": 1 / 6, "focused": 1}[moves]
            flow = law[:, None] * rates * chosen
            law = law - flow.sum(axis=1) + np.bincount(flipped.ravel(), flow.ravel())
    return law


@pytest.mark.parametrize(
    ("moves", "device", "count"),
    [
        ("sequential", "cpu", 2500),
        ("random", "cpu", 2500),
        ("focused", "cpu", 2500),
        ("sequential", "reference", 300),
    ],
)
def test_the_law_after_a_few_sweeps_of_a_path_is_exact(moves, device, count):
    """The same transitions as the reference engine's, and so the same unit of time."""
    plain, weighted = ((1, 2), [(1, 1)]), (PSI, np.power(ROWS[4], 3))
    knots = (weighted, plain) if moves == "focused" else (plain, weighted)
    path = hg.BiasPath([hg.Bias.table(k[0]) if k is plain else spelled(*k) for k in knots])
    chains, counts = open_chains(FOUR, path, moves, [1], [1] * 6, device), np.zeros(64)
    start = {name: array for name, array in chains.snapshot(0).items() if "rng" not in name}
    betas = [0.2, 0.5, 0.9]
    for _ in range(count):
        chains.restore(0, chains.snapshot(0) | start)
        chains.sweep([0], np.array([betas]), False, np.array([[0, 0.5, 1]]))
        counts[index_of(chains.colouring(0))] += 1
    assert fit(counts, law_after(knots, betas, moves)) > 1e-3
    assert fit(counts, law_after(knots[::-1], betas, moves)) < 1e-5


@pytest.mark.parametrize("order", ["sequential", "random"])
def test_a_large_instance_matches_the_rs_prediction(order):
    """Here the bounds on the first test rule out most attempts."""
    bias, n = "eps=0.1,role0=1.1,1.1,role1=1,1.02,role2=0.98,1", 4000
    chain = mcmc.Chain(hg.random_regular(4, 7, n, 1), bias, seed=1, order=order)
    chain.sweep(200, beta=2.5)
    found = mcmc.measure(chain, beta=2.5, samples=200, every=3)
    rs = cavity.rs_solution(4, 7, bias, 2.5)
    assert near(found.energy, rs.energy, slack=1 / n)
    assert all(near(found.p_law[p], rs.p_law[p], slack=2 / n) for p in range(4))
    assert not near(found.p_law[0], cavity.rs_solution(4, 7, "eps=0.1", 2.5).p_law[0], slack=2 / n)


@pytest.mark.parametrize("moves", ["sequential", "random", "focused"])
@pytest.mark.parametrize(
    "graph", [hg.ErdosRenyi(4, 17).draw(40, 1), randomly_signed(hg.ErdosRenyi(6, 45).draw(30, 1))]
)
def test_counters_equal_a_recount(graph, moves):
    k, n = graph.only_size, graph.n_vertices
    bias = spelled(PSI, np.power(ROWS[k], 0.02))
    chains = open_chains(graph, bias, moves, [1], None, "cpu")
    state, records = chains._walkers[0].state, chains._walkers[0].records
    for beta in (0.0, 0.3, math.inf):
        chains.sweep([0], np.full((1, 10), beta), False)
        colouring, tally = chains.colouring(0), chains.tally(0)
        counts = np.zeros((n, k + 1), int)  # by role
        for members, signs in zip(graph.edges(), signs_of(graph).reshape(-1, k), strict=True):
            seen = colouring[[*members]] * signs
            counts[[*members], (seen[:, None] == seen).sum(axis=1)] += 1
        kept = records.counts[:, : k - 1]
        assert (np.where(colouring[:, None] > 0, kept, kept[:, ::-1]) == counts[:, 1:k]).all()
        assert (records.kinds == 2 * counts[:, 1].clip(max=2) + (colouring > 0)).all()
        assert (chains.forcing_counts(0) == counts[:, 1]).all()
        assert (state.violated[:n] == counts[:, k]).all()
        assert tally.energy == graph.count_violated(colouring)
        assert tally.best_energy == graph.count_violated(chains.best_colouring(0)) <= tally.energy
    assert tally.flips > 50


SEARCHES = {
    "anneal": lambda b, **more: mcmc.anneal(HARD, Schedule.cycles(1, 0.2, 400), b, **more),
    "focused": lambda b, **more: mcmc.focused_search(HARD, Schedule.constant(1, 60), b, **more),
    "tempering": lambda b, **more: mcmc.parallel_tempering(HARD, [0.3, 0.35], 400, b, **more),
}


@pytest.mark.parametrize("name", SEARCHES)
def test_a_resumed_run_equals_the_unbroken_one(name):
    bias = MILD if name == "tempering" else f"eps=0.3 to {MILD}"

    def run(bias, **controls):
        found = SEARCHES[name](bias, seed=2, **controls)
        return found.flips, found.final_colouring.tolist(), found.colouring.tolist(), found.ended

    whole, reached = run(bias, trace_points=1), [0]
    options = {"checkpoint": "run.npz", "progress": lambda state: reached.append(state.sweep)}
    assert run(bias, should_stop=lambda: reached[-1] > 30, **options)[-1] == "interrupted"
    for other in (bias.replace("1.01", "1.011"), bias.partition(",role0")[0]):
        with pytest.raises(hg.InputError, match="different run"):
            run(other, **options)
    assert run(bias, **options) == whole


def test_a_chain_does_not_depend_on_its_batch():
    def outcomes(*biases):
        starts = [start_of(HARD, as_measure_or_path(bias, HARD), 1, None) for bias in biases]
        chains, places = open_batch(starts, "sequential", "cpu"), range(len(biases))
        chains.sweep(places, np.full((len(biases), 20), 2.0), False)
        return [(chains.colouring(c).tolist(), chains.second_tests(c)) for c in places]

    assert outcomes("b=2", MILD) == outcomes("b=2") + outcomes(MILD)


def test_work_is_counted_in_the_second_tests_of_a_plain_bias():
    def work(bias):
        chains = open_chains(HARD, bias, "sequential", [1], None, "cpu")
        chains.sweep([0], np.full((1, 200), 1.0), False)
        return chains.second_tests(0)

    ones = spelled(PSI, [(1, 1)])
    assert work(ones) / work(ones.psi) == pytest.approx(3, rel=0.05)


def test_the_measures_along_a_path():
    path = hg.BiasPath.parse("b=4 to role0=4,1,role1=9,0.25 to eps=0.75,role0=16,4")
    for position, psi, rows in ((0.25, 2, [(2, 1), (3, 0.5)]), (0.75, 0.5, [(8, 2), (12, 1)])):
        bias = path.at(position)
        assert bias.psi(1) == pytest.approx(psi) and np.allclose(bias.roles, rows)
        assert hg.RoleBias.parse(str(bias)).roles == bias.roles


@pytest.mark.parametrize(
    ("graph", "bias", "cause"),
    [
        (SIX, MILD, "each row k - 2 weights"),
        (SIX, f"uniform to {MILD}", "each row k - 2 weights"),
        (from_digits("1234 123"), MILD, "all must have one size"),
        (from_digits("1234 1"), f"{MILD} to b=2", "all must have one size"),
        (from_digits("1234 123"), f"{MILD} to role0=2", "must be for one size"),
    ],
)
def test_other_sizes_are_refused(graph, bias, cause):
    with pytest.raises(hg.InputError, match=cause):
        mcmc.anneal(graph, Schedule.constant(1, 1), bias)


@pytest.mark.parametrize("bias", [MILD, f"uniform to {MILD}"])
def test_a_gpu_is_refused(bias):
    with pytest.raises(hg.InputError, match=r"role1.* is not a function of p; use the device cpu"):
        mcmc.anneal(FOUR, Schedule.constant(1, 1), bias, device="cuda")
