"""The portfolio, the SAT solver, and limits in seconds."""

import signal
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from batches import essence
from helpers import FANO, from_digits
from structured import chain_with_copies, cycle, progressions, pythagorean_triples

import hypergraph as hg
from experiments.solving import make_plan, sat, solve
from experiments.solving.plan import SOLVERS
from experiments.workflows.study import read_study

HOPELESS = hg.random_regular(5, 59, 400, 1)


def run(graph, solver, seed=1, **settings):
    return solve(graph, make_plan(graph, solver=solver, **settings), seed=seed)


@pytest.mark.parametrize(
    ("make", "method"),
    [
        (lambda: hg.random_regular(5, 47, 2000, 1), "reinforcement"),
        (lambda: pythagorean_triples(5000), "focused"),
        (lambda: progressions(5, 177), "sat"),
        (lambda: chain_with_copies(500, 2000), "reduction"),
        (lambda: cycle(2000), "reduction"),
    ],
)
def test_best_solves_with_the_method_that_suits(make, method):
    found = run(graph := make(), "best")
    assert (found.ended, found.method) == ("solved", method)
    assert all(len({found.colouring[i] for i in edge}) == 2 for edge in graph.edges())


def test_best_solves_each_component_in_its_own_way():
    ring = hg.random_regular(5, 46, 1000, 1).edges()
    rest = ([1000 + i for i in edge] for edge in progressions(5, 177).edges())
    found = run(hg.Hypergraph.from_edges([*ring, *rest]), "best")
    assert (found.solved, found.method) == (True, "sat and reinforcement")


@pytest.mark.parametrize("solver", ["sat", "best"])
def test_the_van_der_waerden_number_is_35(solver):
    endings = [run(progressions(4, n), solver).ended for n in (34, 35)]
    assert endings == ["solved", "unsatisfiable"]


def test_best_settles_the_fano_plane():
    found = run(from_digits(FANO), "best")
    assert (found.ended, found.method, found.violated) == ("unsatisfiable", "sat", 1)


def test_settings_that_a_solver_ignores_are_pointed_out(cli):
    notes = cli("anneal --k 3 --l 2 --n 9 --solver sat --bias eps=0.1 --replicas 4").err
    assert ("ignores the bias" in notes, "ignores --replicas" in notes) == (True, True)


def test_without_python_sat(monkeypatch):
    monkeypatch.setattr(sat, "is_installed", lambda: False)
    found = run(from_digits(FANO), "best", sweeps=5000)
    assert (found.ended, found.violated, found.method) == ("finished", 1, None)
    with pytest.raises(hg.InputError, match=r"\[sat\]"):
        run(from_digits(FANO), "sat")


def test_sat_leaves_the_handler_of_ctrl_c_alone(monkeypatch):
    from pysat.solvers import MainThread

    asked, before = [], signal.getsignal(signal.SIGINT)
    check = MainThread.check
    monkeypatch.setattr(MainThread, "check", staticmethod(lambda: asked.append(check()) or False))
    found = run(HOPELESS, "sat", sweeps=2)
    assert (asked, found.ended, found.cpu_seconds > 0.01) == ([False, False], "finished", True)
    assert signal.getsignal(signal.SIGINT) is before


@pytest.mark.parametrize(
    ("graph", "settings", "cut", "end"),
    [
        (hg.random_regular(5, 59, 200, 1), {"solver": "best"}, 9000, 12_000),
        (HOPELESS, {"solver": "decimation"}, 130, 400),
        (HOPELESS, {"schedule": "geometric", "t_start": 0.4, "t_end": 0.1}, 130, 400),
        (pythagorean_triples(5000), {"solver": "sat"}, 1, 99),
    ],
)
def test_a_resumed_run_equals_an_unbroken_one(graph, settings, cut, end):
    plan = make_plan(graph, sweeps=end, **settings)
    if make_plan(graph, open_ended=True, **settings).repeats:
        plan = replace(make_plan(graph, sweeps=40, **settings), repeats=True)
    points = 10**12 if plan.repeats else 100  # so that it can stop after any sweep

    def until(sweep, **more):
        reached = [0]
        found = solve(
            graph, plan, seed=1, progress=lambda state: reached.append(state.sweep),
            should_stop=lambda: reached[-1] >= sweep, trace_points=points, **more,
        )  # fmt: skip
        return found, reached

    (whole, _), (part, _) = until(end), until(cut, checkpoint="c.npz")
    resumed, reached = until(end, checkpoint="c.npz")
    assert cut <= part.sweeps <= reached[1] and part.sweeps < whole.sweeps == resumed.sweeps
    assert (resumed.flips, resumed.ended) == (whole.flips, whole.ended)
    assert np.array_equal(resumed.colouring, whole.colouring)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("l", [2, 4, 6, 9])  # from easy to unsatisfiable
def test_a_run_that_was_saved_at_its_end_resumes_to_the_same_end(solver, l):
    graph = hg.random_regular(3, l, 60, 1)
    plan = make_plan(graph, solver=solver, sweeps=20_000 if solver == "best" else 50)
    whole, told = solve(graph, plan, seed=1, checkpoint="c.npz", checkpoint_seconds=0), []
    resumed = solve(graph, plan, seed=1, checkpoint="c.npz", progress=told.append)
    np.testing.assert_equal(essence(resumed), essence(whole))
    assert told == []


@pytest.mark.filterwarnings("ignore:the solver sat ignores")
@pytest.mark.parametrize("solver", ["sat", "best"])
def test_the_seconds_of_sat_count_when_a_schedule_is_repeated(solver, monkeypatch):
    def solve_slowly(self):
        self.other_cpu_seconds += 100

    monkeypatch.setattr(sat.Cadical, "_solve", solve_slowly)
    graph = hg.random_regular(3, 9, 60, 1)
    plan = make_plan(graph, solver=solver, schedule="linear", t_start=1, t_end=0, open_ended=True)
    run = solve(graph, plan, seed=1, cpu_limit=150, time_limit=60)
    assert plan.repeats and (run.ended, run.cpu_seconds // 100) == ("time limit", 2)


def test_sat_pays_once_for_the_work_that_it_repeats(monkeypatch):
    def step(self, real=sat.Cadical._step):
        clock[0] += 1
        return real(self)

    clock, graph = [0.0], hg.random_regular(3, 7, 60, 1)
    monkeypatch.setattr(time, "thread_time", lambda: clock[0])
    monkeypatch.setattr(sat.Cadical, "_step", step)
    monkeypatch.setattr(sat, "_EDGES_PER_STEP", 50)
    monkeypatch.setattr(sat, "_conflicts_per_sweep", lambda graph: 10)
    whole = solve(graph, plan := make_plan(graph, solver="sat"), seed=1)
    assert whole.ended == "unsatisfiable" and whole.cpu_seconds == 4 + whole.sweeps > 7
    for limit in (2, 6, whole.cpu_seconds):  # while it reads, while it searches, and just enough
        run = solve(graph, plan, seed=1, cpu_limit=limit, checkpoint="c.npz")
        assert run.cpu_seconds == limit
    assert (run.ended, run.sweeps) == (whole.ended, whole.sweeps)


@pytest.mark.parametrize(
    "flags", [*(f"--solver {name}" for name in SOLVERS), "--schedule linear", "--temperatures 1,0"]
)
def test_a_time_limit_is_a_budget(cli, flags, monkeypatch):
    monkeypatch.setattr("experiments.solving.defaults.default_sweeps", lambda *_: 10)
    line = f"anneal --k 5 --l 59 --n 400 --time-limit 0.3 --seed 1 --json {flags}"
    assert cli(line).data["runs"][0]["ended"] == "time limit"
    given = cli(line.replace("0.3", "60") + " --sweeps 4").data["runs"][0]
    assert (given["ended"], given["sweeps"]) == ("finished", 4)


def test_an_odd_cycle_is_reported_at_once(cli):
    hg.write_hypergraph(hg.Hypergraph.from_edges([*cycle(9).edges(), [1, 9, 10]]), "g.hgr")
    assert "odd cycle" in cli("info g.hgr").out
    data = cli("anneal --input g.hgr --json").data
    assert ("odd cycle" in data["obstruction"], data["runs"][0]["sweeps"]) == (True, 0)


def test_copies_do_not_make_the_defaults_take_an_instance_for_hard(cli):
    hg.write_hypergraph(chain_with_copies(500, 300), "g.hgr")
    data = cli("anneal --input g.hgr --seed 1 --json").data
    assert (data["solver"], data["solved"]) == ("anneal", True)
    assert (data["sweeps"] <= 3000, data["t_start"] <= 0.5) == (True, True)


def test_the_portfolio_takes_over_only_where_nothing_was_chosen(cli):
    hg.write_hypergraph(progressions(4, 35), "g.hgr")
    report = cli("anneal --input g.hgr --seed 1").out
    assert "no proper bicolouring exists, as shown by sat" in report
    assert "annealing left" in report
    data = cli("anneal --input g.hgr --solver anneal --seed 1 --json").data
    assert (data["solver"], data["obstruction"]) == ("anneal", None)


def test_best_in_a_study_depends_on_its_version():
    def task(version):
        Path("s.toml").write_text(f'{version}\nk = 4\nl = 9\nn = 100\nsolver = "best"')
        return read_study("s.toml")[0].parameters

    assert task("version = 2")["solver"] == "best"
    with pytest.warns(UserWarning, match="version = 2"):
        assert (task("")["solver"], task("version = 1")["schedule"]) == ("anneal", "cycles")


@pytest.mark.parametrize("solver", ["anneal", "focused", "reinforcement", "best"])
def test_a_run_with_no_set_end_has_a_trace(solver):
    graph, swept = hg.random_regular(5, 59, 100, seed=1), [0]
    run = solve(
        graph, make_plan(graph, solver=solver, open_ended=True), seed=1,
        progress=lambda state: swept.append(state.sweep), should_stop=lambda: swept[-1] >= 1024,
    )  # fmt: skip
    assert run.trace.sweep.tolist() == [*range(16, 512, 16), *range(512, 1025, 32)]
