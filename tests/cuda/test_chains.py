"""The CUDA chains. Each kind of hypergraph, bias and team is a compilation, so there are few."""

import gc
import math

import numpy as np
import pytest
from brute_force import gauged, randomly_signed
from helpers import BUMPY, fit, from_digits, index_of
from one_by_one import one_by_one

import hypergraph as hg
import mcmc
from hypergraph.backends.cuda.classes import independent_classes
from hypergraph.bias_path import as_measure_or_path
from mcmc.engines import open_batch, start_of
from mcmc.engines.cuda.shapes import Shape, Team, in_shared_memory
from mcmc.engines.gpu_sizes import most_bytes

pytestmark = [pytest.mark.usefixtures("gpu"), pytest.mark.filterwarnings("ignore:split=")]


def drawn(n, n_edges, sizes, hub=0):
    """The first `hub` hyperedges hold vertex 0."""
    rng = np.random.default_rng(n)
    edges = [1 + rng.choice(n - 1, rng.choice(sizes), replace=False) for _ in range(n_edges)]
    return hg.Hypergraph.from_edges([[0, *e[1:]] for e in edges[:hub]] + edges[hub:], n)


SPLIT = BUMPY + ",split=1.8,0.7"
# Pairs, a duplicate, splits, a hyperedge that is always violated, an isolated vertex.
TANGLE = from_digits("12 123 123 123456 2345 156 4", 7)
REGULAR = hg.random_regular(5, 34, 300, seed=1)
MIXED = drawn(400, 500, [1, 2, 3, 4, 7, 12], hub=70)
CROWDED = drawn(150, 1200, [1, 2, 2, 3, 7], hub=70)  # p often passes the end of a stretch
BY_DEGREE = "degree 3: psi=1,0.4,eps=-0.5,split=1.8; degree 6: b=6,eps=0.3,split=1.8"
BY_HIGH_DEGREE = "degree 18: eps=0.4,split=1.8; degree 30: b1=2,b2=3,eps=0.1,split=1.8"
CASES = {
    "regular": (REGULAR, f"{BUMPY} to eps=0.3 to b=2"),
    "mixed": (MIXED, f"{SPLIT} to eps=0.2"),
    "triples": (drawn(500, 900, [1, 3, 3, 3], hub=400), "eps=0.3 to eps=-0.2"),
    "uniform": (hg.random_regular(4, 5, 500, seed=1), "uniform"),
    "signed": (randomly_signed(drawn(300, 900, [4], hub=70)), "b=2 to eps=0.3"),
    "signed, by degree": (randomly_signed(CROWDED), f"{BY_HIGH_DEGREE} to b=1.5"),
}
BETAS, POSITIONS = np.array([0.3, 2, 4, math.inf]), np.array([0, 0.3, 0.9, 1])


def start(graph, bias, seed=1, colouring=None):
    return start_of(graph, as_measure_or_path(bias, graph), seed, colouring)


def swept(starts, betas=BETAS, positions=POSITIONS, stop_when_solved=False):
    chains, shape = open_batch(starts, "sequential", "cuda"), (len(starts), len(betas))
    rows = np.broadcast_to(betas, shape), np.broadcast_to(positions, shape)
    chains.sweep(range(len(starts)), rows[0], stop_when_solved, rows[1])
    return chains


def outcome(chains, chain=0):
    colourings = chains.colouring(chain).tolist(), chains.best_colouring(chain).tolist()
    return *colourings, chains.tally(chain), chains.second_tests(chain)


def check_counters(chains, graph, chain=0):
    colouring, tally = chains.colouring(chain), chains.tally(chain)
    assert tally.energy == graph.count_violated(colouring)
    assert tally.best_energy == graph.count_violated(chains.best_colouring(chain)) <= tally.energy
    assert chains.forcing_counts(chain).tolist() == graph.forcing_counts(colouring).tolist()
    violated = np.isin(np.arange(graph.n_edges), graph.monochromatic(colouring)) & (graph.sizes > 1)
    m = np.bincount(graph.members[np.repeat(violated, graph.sizes)], minlength=graph.n_vertices)
    group, place = chains._find(chain)
    assert group.counters(place)[1].tolist() == m.tolist()


@pytest.fixture
def fix_shape(monkeypatch):
    def fix(blocks=0, warps=1, span=32):
        """With `blocks`, the chain is in global memory."""

        def choose(gpu, needs, n_chains):
            if blocks:
                return Shape(Team.GRID, blocks, warps, span, 0)
            return in_shared_memory(needs, warps, span)

        monkeypatch.setattr("mcmc.engines.cuda.group.choose_shape", choose)

    return fix


@pytest.mark.parametrize("graph", [TANGLE, REGULAR, MIXED, drawn(300, 40, [2, 64, 65, 150])])
def test_each_vertex_takes_the_lowest_class_that_no_earlier_neighbour_has(graph):
    edges, classes = [*map(set, graph.edges())], []
    for i in range(graph.n_vertices):
        taken = {classes[j] for edge in edges if i in edge for j in edge if j < i}
        classes.append(min(set(range(i + 1)) - taken))
    order, bounds = independent_classes(graph)
    assert order.tolist() == sorted(range(graph.n_vertices), key=classes.__getitem__)
    assert np.diff(bounds).tolist() == np.bincount(classes).tolist()


@pytest.mark.parametrize("case", CASES)
def test_a_sweep_is_that_of_one_vertex_after_another(case, fix_shape):
    fix_shape(warps=3 if case == "triples" else 1)
    chains = swept([begin := start(*CASES[case])])
    colouring, flips, second_tests = one_by_one(begin, BETAS, POSITIONS)
    assert chains.colouring(0).tolist() == colouring.tolist()
    assert (chains.tally(0).flips, chains.second_tests(0)) == (flips, second_tests)
    assert chains.tally(0).attempts == 4 * colouring.size and flips > 100
    check_counters(chains, begin.graph)


SHAPES = [{"span": 128}, {"warps": 2}, {"warps": 32}, {"blocks": 1}, {"blocks": 3, "warps": 2}]


@pytest.mark.parametrize("order", ["as it comes", "reversed", "shuffled"])
@pytest.mark.parametrize("case", ["regular", "mixed"])
def test_the_shape_of_a_launch_and_the_order_of_threads_change_nothing(
    case, order, fix_shape, request
):
    fix_shape()
    expected = outcome(swept([start(*CASES[case])]))
    if order != "as it comes":
        request.getfixturevalue("emulator")(order=order, races=1)
    for shape in SHAPES:
        fix_shape(**shape)
        chains = swept([start(*CASES[case])])
        assert outcome(chains) == expected, shape
        check_counters(chains, CASES[case][0])


def test_frequencies_match_enumeration():
    count, bias = 2500, hg.Bias.parse(SPLIT)
    chains = swept([start(TANGLE, bias, seed) for seed in range(count)], np.full(8, 0.9), 0.0)
    # The free vertex flips in 63 sweeps of 64, and is random from the start.
    counts = np.bincount([index_of(chains.colouring(c)) for c in range(count)], minlength=128)
    assert fit(counts, hg.enumerate_colourings(TANGLE, bias, 0.9).probabilities) > 1e-3
    for wrong in ((bias, 1.4), (BUMPY, 0.9), ("psi=1,0.7,2,0.8,1.2,split=1.8", 0.9)):
        assert fit(counts, hg.enumerate_colourings(TANGLE, *wrong).probabilities) < 1e-5


def test_frequencies_match_enumeration_with_signs_and_degrees():
    graph, bias = randomly_signed(TANGLE), hg.DegreeBias.parse(BY_DEGREE)
    chains = swept([start(graph, bias, seed) for seed in range(1500)], np.full(8, 0.9), 0.0)
    counts = np.bincount([index_of(chains.colouring(c)) for c in range(1500)], minlength=128)
    assert fit(counts, hg.enumerate_colourings(graph, bias, 0.9).probabilities) > 1e-3
    for wrong in ((TANGLE, bias), *((graph, bias.at(degree)) for degree in (3, 4, 5))):
        assert fit(counts, hg.enumerate_colourings(*wrong, 0.9).probabilities) < 1e-5


def test_flipping_the_signs_of_a_variable_changes_no_count(fix_shape):
    fix_shape()
    graph, bias = CASES["signed"]
    ones = np.ones(graph.n_vertices)
    other, colouring = gauged(graph, ones, 0)
    starts = [start(g, bias, 1, c) for g, c in ((graph, ones), (other, colouring), (other, ones))]
    chains = swept(starts)
    assert (chains.colouring(1) * colouring).tolist() == chains.colouring(0).tolist()
    assert outcome(chains, 0)[2:] == outcome(chains, 1)[2:] != outcome(chains, 2)[2:]


@pytest.mark.parametrize("n", [2**15, 2**15 + 1])
def test_a_sign_and_a_vertex_share_no_bit(n):
    """Every vertex is in a hyperedge, so the highest number is in some row."""
    graph = randomly_signed(hg.Hypergraph.from_edges(np.arange(2**15 + 4).reshape(-1, 4) % n))
    check_counters(open_batch([start(graph, "b=2")], "sequential", "cuda"), graph)


def test_a_chain_does_not_depend_on_its_batch_or_on_the_cuts(fix_shape, monkeypatch):
    fix_shape()
    starts = [
        start(*CASES["mixed"], seed=2),
        start(*CASES["uniform"]),
        start(drawn(300, 350, [2, 5]), SPLIT),
        start(*CASES["signed, by degree"]),
        start(randomly_signed(drawn(300, 350, [2, 5])), BY_DEGREE),
        start(*CASES["mixed"]),
    ]
    betas = BETAS * np.arange(1, 7)[:, None]
    alone = [outcome(swept([one], row)) for one, row in zip(starts, betas, strict=True)]
    monkeypatch.setattr("mcmc.engines.cuda.group._WORK_OF_A_CHAIN", 1)
    chains, positions = open_batch(starts, "sequential", "cuda"), np.tile(POSITIONS, (6, 1))
    first, rest = np.s_[:1], np.s_[1:]
    for some, part in (([5, 0, 4], first), ([1, 2, 3], first), ([2, 5, 4, 3, 1, 0], rest)):
        begun = chains.sweep(some, betas[some, part], False, positions[some, part])
        assert begun == [BETAS[part].size] * len(some)
    assert [outcome(chains, c) for c in range(6)] == alone
    assert chains.tallies([2, 1]).tolist() == [[*chains.tally(2)], [*chains.tally(1)]]
    by_p = [np.bincount(chains.forcing_counts(c)).tolist() for c in (3, 1, 5)]
    width = max(map(len, by_p))
    assert chains.p_histograms([3, 1, 5]).tolist() == [r + [0] * (width - len(r)) for r in by_p]


@pytest.mark.parametrize(("blocks", "at_once"), [(0, 3), (2, 1)])
def test_groups_run_side_by_side_unless_their_blocks_wait(blocks, at_once, emulator, fix_shape):
    from cupy.cuda import counts

    fix_shape(blocks)
    counts.clear()
    swept([start(TANGLE, bias) for bias in ("uniform", "eps=0.3", SPLIT)])
    assert counts["most streams"] == at_once


def test_more_large_chains_than_processors_take_turns(gpu, fix_shape):
    starts = [start(TANGLE, SPLIT, seed) for seed in range(gpu.processors + 1)]
    betas = np.linspace(0.1, 1, len(starts))[:, None] * np.ones(4)

    def outcomes(**shape):
        fix_shape(**shape)
        chains = open_batch(starts, "sequential", "cuda")
        chains.sweep(range(len(starts)), betas, False)
        return [outcome(chains, c) for c in range(len(starts))]

    assert outcomes(blocks=2) == outcomes()


def test_a_hub_beyond_16_bits_overflows_nothing():
    """The counters fit in no shared memory, and a flip of the hub changes ln psi by 1e5."""
    n = 70_000
    star = hg.Hypergraph.from_edges(np.stack([np.full(n - 1, n - 1), np.arange(n - 1)], axis=1))
    chains = open_batch([start(star, "eps=-4", 1, np.ones(n))], "sequential", "cuda")
    check_counters(chains, star)
    chains.sweep([0], np.array([[9.0]]), False)
    check_counters(chains, star)
    assert chains.forcing_counts(0)[-1] > 2**16


def test_a_chain_stops_when_solved_and_keeps_its_best():
    graph, bias = drawn(40, 30, [1, 3, 4]), hg.Bias.parse(SPLIT)
    starts = [start(graph, bias, seed) for seed in range(6)]
    chains = open_batch(starts, "sequential", "cuda")
    begun = chains.sweep(range(6), np.full((6, 500), 3.0), True)
    unavoidable = np.count_nonzero(graph.sizes == 1)
    assert max(begun) < 500 and len(set(begun)) > 1
    assert chains.tallies(range(6))[:, :3].tolist() == [[unavoidable] * 2 + [40 * b] for b in begun]
    assert chains.sweep(range(6), np.ones((6, 5)), True) == [0] * 6
    chains.sweep([0], np.zeros((1, 5)), False)
    assert chains.tally(0).energy > chains.tally(0).best_energy == unavoidable
    check_counters(chains, graph)


def test_tempering_resumes_from_a_checkpoint():
    def run(**controls):
        return mcmc.parallel_tempering(
            TANGLE, [0.5, 1, 2], 90, SPLIT, seed=1, exchange_every=2, stop_when_solved=False,
            device="cuda", trace_points=30, **controls,
        )  # fmt: skip

    for stop in (20, 40, 60):  # by then, replicas have changed places
        reached = []
        controls = {"progress": reached.append, "checkpoint": "c.npz"}
        run(should_stop=lambda r=reached, s=stop: bool(r) and r[-1].sweep >= s, **controls)
        assert stop <= reached[-1].sweep < 90
    resumed, unbroken = run(checkpoint="c.npz"), run()
    assert resumed.trace.energy.tolist() == unbroken.trace.energy.tolist()
    assert resumed.final_colouring.tolist() == unbroken.final_colouring.tolist()
    assert resumed.flips == unbroken.flips


@pytest.mark.parametrize("graph", [from_digits("", 0), from_digits("1", 3)])
def test_hypergraphs_with_nothing_to_solve(graph):
    schedule = mcmc.Schedule.linear(1, 0, 3)
    run = mcmc.anneal(graph, schedule, SPLIT, seed=1, stop_when_solved=False, device="cuda")
    assert (run.violated, run.attempts) == (graph.n_edges, 3 * graph.n_vertices)


def test_reading_many_chains_takes_few_downloads(emulator):
    import cupy

    chains = swept([start(TANGLE, SPLIT, seed) for seed in range(50)])
    before = cupy.counts.copy()
    for c in range(50):
        outcome(chains, c), chains.forcing_counts(c), chains.snapshot(c), chains.uniform(c)
    assert cupy.counts - before == {"downloads": 3}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("count", [1, 3])
def test_memory_is_within_the_estimates(case, count, emulator, fix_shape):
    fix_shape(warps=3 if case == "triples" else 1)
    from cupy.cuda import used_bytes

    gc.collect()
    graph, before = CASES[case][0], used_bytes[0]
    chains = open_batch([start(*CASES[case], seed) for seed in range(count)], "sequential", "cuda")
    taken, (tables,), (group,) = used_bytes[0] - before, chains.tables, chains.groups
    assert taken == pytest.approx(tables.n_bytes + group.n_bytes, rel=0.2)
    shared, own = most_bytes(graph.n_vertices, graph.n_incidences)
    assert taken < shared + count * own and group.n_bytes < count * own


def test_what_it_does_not_take_is_refused(emulator):
    class Rivalry(hg.Measure):
        def log_weight(self, marks):
            return -marks[1] * marks[2]

    schedule = mcmc.Schedule.linear(1, 0, 3)
    with pytest.raises(hg.InputError, match="not a function of p; use the device cpu"):
        mcmc.anneal(TANGLE, schedule, Rivalry(), device="cuda")
    with pytest.raises(hg.InputError, match='order="sequential"'):
        mcmc.Chain(TANGLE, device="cuda")
    with pytest.raises(hg.InputError, match="anneal, or use the device cpu"):
        mcmc.focused_search(TANGLE, schedule, device="cuda")
    emulator(memory=50_000)
    with pytest.raises(hg.InputError, match=r"a chain needs about .* GPU memory"):
        mcmc.anneal(REGULAR, schedule, device="cuda")
