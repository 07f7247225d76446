"""Every public call answers a bad argument with an InputError, or with a result."""

import inspect
import math
import pickle

import numpy as np
import pytest

import cavity
import hypergraph as hg
import mcmc
from cavity import large_k
from experiments import solving
from experiments.runner import Runner, Task
from experiments.workflows import benchmark, crosscheck, optimise, statistics

GRAPH, SCHEDULE = hg.random_regular(3, 1, 9, seed=1), mcmc.Schedule.linear(1, 0, 3)
COLOURING = mcmc.anneal(GRAPH, mcmc.Schedule.linear(1, 0, 99), seed=1).colouring
BELIEFS, CHAIN = cavity.belief_propagation(GRAPH, seed=1), mcmc.Chain(GRAPH, seed=1)
JUNK = [
    None, "junk", b"junk", -1, 0, 1.5, math.nan, math.inf, 10**30, 1j, [], [1], [[1], [1, 2]],
    ["a"], [None], {"a": 1}, np.zeros((2, 2)), object(), SCHEDULE,
]  # fmt: skip
SMALL = {"population": 200, "seed": 1}
CALLS = [
    (hg.random_regular, 3, 1, 9), (hg.random_erdos_renyi, 3, 1.0, 9), (hg.valid_size, 3, 1, 9),
    (hg.Regular, 3, 1), (hg.ErdosRenyi(3, 1.0).draw, 9), (hg.Ensemble.of, 3, 1),
    (hg.enumerate_colourings, GRAPH), (hg.summarise, GRAPH), (hg.preset, "best-psi", 5),
    (hg.Bias.parse, "b=2"), (hg.Bias.table, [1, 2]), (hg.Bias.b1_b2_eps, 1, 2),
    (hg.Bias.from_function, math.exp), (hg.Bias().with_splits, [2]), (hg.Bias().log_psi, 3),
    (hg.Bias().log_splits, 3), (hg.Hypergraph, 3, [0, 3], [0, 1, 2]),
    (hg.Hypergraph.from_edges, [[0, 1]]), (hg.Hypergraph.from_labelled, [["a", "b"]]),
    (GRAPH.count_violated, COLOURING), (GRAPH.forcing_counts, COLOURING),
    (hg.to_networkx, GRAPH), (hg.from_incidence_matrix, np.eye(2)),
    (mcmc.Schedule, "linear", (1, 0), 3), (mcmc.Schedule.geometric, 2, 1, 3),
    (mcmc.Schedule.steps, [2, 1]), (SCHEDULE.temperatures,), (mcmc.anneal, GRAPH, SCHEDULE),
    (mcmc.focused_search, GRAPH, SCHEDULE), (mcmc.parallel_tempering, GRAPH, [1, 2], 3),
    (mcmc.anneal_many, GRAPH, SCHEDULE, {"seeds": [1, 2]}), (Task("solve", {}).on, "cuda"),
    (mcmc.Chain, GRAPH), (CHAIN.sweep, {"beta": 1}), (mcmc.overlap, COLOURING, COLOURING),
    (mcmc.measure, CHAIN, {"beta": 1, "samples": 2}), (mcmc.correlated_mean, [1, 2, 3]),
    (mcmc.autocorrelation, CHAIN, {"beta": 1, "sweeps": 2}), (mcmc.whiten, GRAPH, COLOURING),
    (mcmc.replica_overlap, CHAIN, CHAIN, {"beta": 1, "samples": 2}),
    (cavity.belief_propagation, GRAPH), (BELIEFS.overlap, COLOURING), (BELIEFS.p_marginal, 0),
    (cavity.decimate, GRAPH), (cavity.plant, 3, 1, 9), (cavity.perturbation_growth, GRAPH),
    (cavity.plant_in, hg.ErdosRenyi(3, 0.5), 9),
    (cavity.rs_solution, 3, 2), (cavity.bounds, 3), (cavity.survey, 3, 2),
    (cavity.satisfiability_threshold, 3), (cavity.hard_fields, cavity.rs_solution(3, 2)),
    (cavity.reconstruct, 3, 2, SMALL), (cavity.complexity, 3, 2, SMALL | {"rounds": 2}),
    (cavity.dynamic_threshold, 3, SMALL), (cavity.dynamic_temperature, 3, 2, SMALL),
    (cavity.thresholds, 3, SMALL), (large_k.gamma_r, 1), (large_k.gamma_r_at, 5, 1),
    (large_k.degree_at, 5, 1), (large_k.eps_at, 5, 1), (large_k.hard_sequence, 1, 1, 2),
    (large_k.reduced_sequence, 1, 0, 1, 1, {"step": 1}),
    (large_k.sample_sequence, 1, 0, 1, 1, {"population": 2000}),
    (solving.make_plan, GRAPH), (solving.Plan, "anneal", hg.Bias(), SCHEDULE),
    (solving.solve, GRAPH, solving.make_plan(GRAPH)), (solving.Solver, "mine", print),
    (solving.solve_many, GRAPH, solving.make_plan(GRAPH), 1), (Runner,), (Task, "solve", {}),
    (benchmark.Arm, hg.Bias()), (benchmark.Design, 3, (1,), (9,), (benchmark.Arm(hg.Bias()),)),
    (crosscheck.Settings, 3), (optimise.Family.named, "eps"),
    (optimise.AnnealingObjective, 3, 1, 9, 3), (optimise.ThresholdObjective.for_size, 3),
    (statistics.share_interval, 1, 2), (statistics.mean_interval, [1, 2]),
    (statistics.median_time, [1, 2], [True, False]), (statistics.sign_test, 1, 2),
    (statistics.decay_exponent, [1, 2], np.ones((2, 2, 2))),
    (statistics.half_solved, [1, 2], [[1, 1], [1, 0]]),
    (statistics.half_solved_difference, [1], [[1, 0]], [2], [[1, 0]]),
    (statistics.threshold_with_systematics, [1, 2], [1, 2], np.ones((2, 2, 2))),
    (statistics.algorithmic_threshold, [1, 2], [1, 2], np.ones((2, 2, 2))),
]  # fmt: skip


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("call", CALLS, ids=lambda call: call[0].__qualname__)
def test_junk_in_any_argument(call):
    function, *given = call
    named = given.pop() if given and isinstance(given[-1], dict) and given[-1] else {}
    signature, faults = inspect.signature(function), []
    valid = signature.bind(*given, **named).arguments
    function(**valid)
    names = list(signature.parameters)
    if "controls" in names:
        names[names.index("controls") :] = mcmc.Controls.__annotations__
    for name in names:
        for junk in JUNK:
            try:
                function(**valid | {name: junk})
            except hg.InputError:
                pass
            except Exception as error:
                faults.append(f"{name}={junk!r:.20}: {error!r:.70}")
    assert not faults, "\n".join(faults)
    with pytest.raises(hg.InputError, match=f"did you mean '{max(names, key=len)}'"):
        function(**valid, **{max(names, key=len) + "x": 1})


def test_a_misspelt_keyword_is_still_a_type_error():
    with pytest.raises(TypeError, match="did you mean 'time_limit'"):
        solving.solve(GRAPH, solving.make_plan(GRAPH, solver="decimation"), time_limt=1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: solving.Plan("temperng", hg.Bias(), SCHEDULE), "did you mean 'tempering'"),
        (lambda: mcmc.Schedule("geometrik", (2, 1), 3), "did you mean 'geometric'"),
        (lambda: BELIEFS.overlap([1]), "each of the 9 vertices"),
        (lambda: mcmc.anneal([[0, 1, 2]], SCHEDULE), "graph must be a Hypergraph"),
        (lambda: hg.Bias.parse("epsilon=0.1"), "did you mean 'eps'"),
    ],
)
def test_the_message_names_the_cause(call, cause):
    with pytest.raises(hg.InputError, match=cause):
        call()


def test_splits_that_cannot_act_are_pointed_out():
    with pytest.warns(UserWarning, match="split.*size 6") as caught:
        cavity.rs_solution(5, 40, "split=1.1")
    assert caught[0].filename == __file__


def test_checked_functions_can_be_sent_to_other_processes():
    assert pickle.loads(pickle.dumps(cavity.rs_solution)) is cavity.rs_solution
