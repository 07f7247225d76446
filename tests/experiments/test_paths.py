"""A moving bias in plans, commands, studies and the optimiser."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cavity
import hypergraph as hg
import mcmc
from experiments.figures.chains import draw_annealing
from experiments.solving import Profile, make_plan, solve
from experiments.solving.repeats import position_in_schedule
from experiments.workflows.anneal import Attempt, Request
from experiments.workflows.optimise.equal_work import path_score
from experiments.workflows.study import read_study
from experiments.workflows.tree.placement import place

PATH = "eps=0.35 to eps=-0.12"
GRAPH = hg.random_regular(5, 49, 500, 1)


def test_the_default_is_the_tuned_path_where_it_suits():
    path, fixed = (hg.preset(name, 5).bias for name in ("best-path", "best-anneal"))
    plan = make_plan(GRAPH)
    assert (plan.path, plan.schedule.knots) == (path, path.temperatures)
    assert make_plan(GRAPH, t_start=0.7).schedule.knots == (0.7, path.temperatures[1])
    assert make_plan(GRAPH, "best-path", t_end=0.1).schedule.knots == (path.temperatures[0], 0.1)
    for plan in (
        make_plan(GRAPH, solver="tempering"),
        make_plan(GRAPH, t_start=0.3, t_end=0.3),
        make_plan(Profile.of_ensemble(hg.Regular(5, 79), 500)),
        Request(temperatures=[0.3, 0.2]).plan(Profile.of(GRAPH)),
    ):
        assert (plan.path, plan.bias) == (None, fixed)


@pytest.mark.parametrize(("k", "l", "n"), [(4, 18, 4000), (5, 49, 3000), (6, 119, 1500)])
def test_the_tuned_path_beats_the_fixed_bias(k, l, n):
    def left(bias):
        graphs = (hg.random_regular(k, l, n, seed) for seed in range(4))
        return sum(solve(g, make_plan(g, bias, sweeps=500), seed=1).violated for g in graphs)

    assert left("best-path") < 0.9 * left("best-anneal")


def test_a_plans_bias_is_a_fixed_one_and_can_be_replaced():
    plan = make_plan(GRAPH, "eps=0.75 to uniform", sweeps=50)
    assert plan.bias(2) == pytest.approx(0.25)
    assert pickle.loads(pickle.dumps(replace(plan, device="cpu"))).path == plan.path
    assert replace(plan, solver="tempering").path is None
    for bias, changed in ((str(plan.path), plan), ("b=2", replace(plan, bias="b=2"))):
        direct = mcmc.anneal(GRAPH, plan.schedule, bias, seed=1)
        assert solve(GRAPH, changed, seed=1).flips == direct.flips


def test_a_command_a_study_and_a_benchmark_run_the_same_path(cli):
    Path("in").mkdir()
    Path("in/hot to cold.json").write_text(json.dumps({"bias": PATH, "temperatures": [0.5, 0.04]}))
    Path("in/psi.txt").write_text("1\n0.5\n")
    biases = 'bias = ["hot to cold.json", "psi.txt to uniform"]'
    Path("in/s.toml").write_text(f"k = 5\nl = 49\nn = 200\nsweeps = 40\nseeds = [7]\n{biases}")
    tasks = [task.parameters for task in read_study("in/s.toml")]
    assert [task["bias"] for task in tasks] == [PATH, "psi=1,0.5 to uniform"]
    assert (tasks[0]["t_start"], tasks[0]["t_end"]) == (0.5, 0.04)

    Path("p.json").write_bytes(Path("in/hot to cold.json").read_bytes())
    data = cli("anneal --k 5 --l 49 --n 200 --sweeps 40 --seed 7 --bias p.json --json").data
    tree = data["tree"]
    assert (data["bias"], tree["bias"], tree["l_d_uniform"]["value"]) == (PATH, "uniform", 47)
    cli("study in/s.toml --out out --workers 1")
    stored = [json.loads(path.read_text()) for path in Path("out/results").iterdir()]
    flips = {entry["parameters"]["bias"]: entry["result"]["flips"] for entry in stored}
    assert flips[PATH] == data["runs"][0]["flips"]

    line = "benchmark --k 5 --l 49 --n 200 --sweeps 40 --budgets 1 --instances 2 --workers 1"
    runs = cli(f"{line} --tuning-instances 0 --bias p.json --sweeps-only --json").data["runs"]
    assert {(run["bias"], run["t_start"]) for run in runs} == {(PATH, 0.5)}


def test_the_rs_curve_follows_the_path():
    plan = make_plan(GRAPH, "eps=0.75 to uniform", sweeps=41, t_start=2, t_end=1)
    placement = place(5, 49, hg.Bias(), compute=False, seed=1, workers=1, progress=print)
    result = Attempt(GRAPH, plan, None, placement, None, [solve(GRAPH, plan, seed=1)])
    curve = dict(draw_annealing(result).axes[0].lines[1].get_xydata())
    for t, bias in ((2, "eps=0.75"), (1.5, "eps=0.5"), (1, "uniform")):
        assert curve[t] == pytest.approx(cavity.rs_solution(5, 49, bias, 1 / t).energy)
    repeated = replace(plan, repeats=True)
    assert [position_in_schedule(repeated, sweep) for sweep in (20, 40, 41, 122)] == [0.5, 1, 0, 1]


def test_a_dearer_path_gets_fewer_sweeps():
    def run(t_start):
        path = {"bias": "uniform to uniform", "t_start": t_start, "t_end": 0.1}
        return path_score(k=5, l=59, n=500, sweeps=5000, seed=1, **path)

    hot, cool = run(1.5), run(0.3)
    assert hot["budget"] < cool["budget"] / 5
    assert 1 < hot["flips"] / cool["flips"] < 2  # the cool one spends more on mere attempts


def test_optimise_tunes_a_path_with_its_temperatures(cli):
    line = "optimise --k 5 --objective anneal --l 54 --n 200 --sweeps 60 --family eps --seed 1"
    line += " --generations 2 --candidates 4 --repeats 2 --workers 1 --json"
    found = cli(f"{line} --knots 3 --t-start 0.6").data
    assert (found["bias"].count(" to "), found["start_temperatures"][0]) == (2, 0.6)
    assert not np.isin(found["temperatures"], found["start_temperatures"]).any()
    used = cli("anneal --k 5 --l 20 --n 100 --bias optimise-k5/bias.json --json").data
    assert [used["bias"], used["t_start"], used["t_end"]] == [found["bias"], *found["temperatures"]]
    stored = json.loads(Path("optimise-k5/bias.json").read_text())
    Path("bad.json").write_text(json.dumps(stored | {"temperatures": [0.9, 0.1]}))
    with pytest.raises(hg.InputError, match="checksum"):
        hg.BiasPath.parse("bad.json")
    assert cli(line).data["bias"].count(" to ") == 1
    for fixed in ("--knots 1", "--start eps=0.1"):
        assert hg.Bias.parse(cli(f"{line} {fixed}").data["bias"])(0) == 1
