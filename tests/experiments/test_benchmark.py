import csv
import hashlib
import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import hypergraph as hg
from experiments.figures.benchmark import draw_comparison, draw_only_shares
from experiments.runner import Runner
from experiments.solving import Search, Solver, register_solver
from experiments.solving.plan import SOLVERS
from experiments.workflows.benchmark import Arm, Comparison, Design, compare
from experiments.workflows.benchmark.defaults import standard_design
from experiments.workflows.benchmark.report import describe
from experiments.workflows.benchmark.timing import warn_of_unequal_times
from hypergraph import presets

SMALL = Design(
    5, (54,), (100,), (Arm("uniform"),), sweeps=30, budgets=1, instances=3, tuning_instances=0,
    equal_cpu=False,
)  # fmt: skip


def compared(*arms, workers=1, folder=None, **changes):
    with Runner(folder, workers=workers) as runner:
        return compare(runner, replace(SMALL, arms=arms, **changes), seed=1)


def test_the_command(cli):
    line = "benchmark --k 5 --l 29,54,59 --n 300 --sweeps 270"
    line += " --instances 4 --tuning-instances 1 --seed 1 --out b --bias uniform --bias best-anneal"
    data = cli(line + " --plot b.png --plot-shares s.svg --json").data
    assert {(cell["l"], cell["solved"]["value"]) for cell in data["cells"]} == {
        (29, 1),
        (54, 0),
        (59, 0),
    }
    assert {pair["equal"] for pair in data["pairs"]} == {"sweeps", "cpu"}
    seeds = {
        json.loads(path.read_text())["parameters"]["seed"] for path in Path("b/results").iterdir()
    }
    assert len(seeds - {run["seed"] for run in data["runs"]}) == 1  # tuned on another instance
    assert "At equal CPU time" in cli(line).out
    with open("b/runs.csv") as table:
        assert {row["name"] for row in csv.DictReader(table)} == {"uniform", "best-anneal"}
    assert {half["rung"] for half in data["half_solved"]} == {10, 30, 90, 270}
    assert "<svg" in Path("s.svg").read_text()
    assert (
        "alpha"
        in cli("benchmark --k 4 --alpha 2 --n 99 --sweeps 9 --instances 1 --solver focused").out
    )


def test_the_preset_lowers_the_energy_that_annealing_leaves():
    arms = Arm("uniform"), Arm("best-anneal")
    (pair,) = compared(*arms, densities=(49,), sizes=(2000,), sweeps=1000, instances=12).pairs
    assert pair["violated_difference"].high < 0
    assert pair["p_value"] < 0.01


def test_functions_give_the_numbers_of_their_spellings_on_two_workers():
    def paths(result):
        return [(run["t_start"], run["flips"], run["violated"]) for run in result.runs]

    arms = Arm(lambda p: 0.5 if p else 1.0), Arm(lambda p: 2.0 if p else 1.0)
    coded = compared(*arms, workers=2, folder="out")
    assert paths(coded) == paths(compared(Arm("b=0.5"), Arm("b=2")))
    assert (len(coded.tuning), len([*Path("out/results").iterdir()])) == (2, 6)
    coded.save("result.json")
    assert Comparison.load("result.json") == coded


def test_a_registered_solver_on_two_workers(monkeypatch):
    class AllAlike(Search):
        def advance(self, start, stop):
            return stop - start

        def best_colouring(self):
            return np.ones(self.graph.n_vertices, np.int8)

        def snapshot(self):
            return {}

        def restore(self, saved):
            pass

    monkeypatch.setitem(SOLVERS, "alike", None)  # so that it is gone after the test
    register_solver(Solver("alike", lambda graph, *rest: AllAlike(graph), trials=((0.5, 0.5),)))
    result = compared(Arm(None), Arm(None, "alike"), workers=2, tuning_instances=1)
    cell = result.cells[1]
    assert (cell["solver"], cell["violated"].value) == (SOLVERS["alike"].key, 1100)
    assert result.tuning["alike, uniform"] == {"t_start": 0.5, "t_end": 0.5}
    assert (result.pairs[0]["better"], result.pairs[0]["worse"]) == (0, 3)


def test_an_arm_takes_a_preset_for_the_size_of_its_design():
    (arm,) = replace(SMALL, arms=(Arm("best-eps"),)).arms
    assert arm.bias == hg.preset("best-eps", 5).bias


def test_in_a_notebook():
    result = compared(Arm("uniform"), Arm("eps=0.1"), densities=(9, 59))
    assert repr(result) == "<Comparison of 2 arms at l = 9 to 59: 12 runs>"
    assert math.isnan(result.scaling[0]["threshold"].value)
    result.save("result.json")
    assert Comparison.load("result.json") == result

    frame = result.to_frame().set_index(["arm", "l"])
    left = [run["violated"] for run in result.runs if (run["arm"], run["l"]) == ("eps=0.1", 59)]
    assert frame.violated["eps=0.1", 59] == pytest.approx(np.mean(left))
    assert frame.solved_low["uniform", 9] == pytest.approx(0.025 ** (1 / 3))

    curves = result.plot(Figure().subplots()).containers
    assert [curve.get_label() for curve in curves] == ["uniform", r"$\epsilon = 0.1$"]
    assert curves[0][0].get_xdata().tolist() == pytest.approx([9, 59], abs=0.5)
    assert curves[0][0].get_ydata().tolist() == [1, 0]


def test_unequal_times_are_not_passed_off_as_equal(recwarn):
    def runs(seconds, solved):
        cell = {"l": 48, "n": 200, "name": "a", "solved": False, "cpu_seconds": 1.0}
        return [cell, cell | {"name": "b", "solved": solved, "cpu_seconds": seconds}]

    warn_of_unequal_times(runs(1.3, False), "l")
    warn_of_unequal_times(runs(0.1, True), "l")
    assert not recwarn
    with pytest.warns(UserWarning, match="b took 7 s and a 1 s"):
        warn_of_unequal_times(runs(7.0, False), "l")


def test_an_explicit_line_keeps_the_tasks_of_its_tuning(cli):
    cli(
        "benchmark --k 5 --l 54,59 --n 100 --sweeps 27 --budgets 2 --instances 2 --sweeps-only "
        "--tuning-instances 1 --bias uniform --bias eps=0.1 --seed 1 --workers 1 --out out"
    )
    keys = " ".join(sorted(path.stem for path in Path("out/results").iterdir()))
    assert hashlib.sha256(keys.encode()).hexdigest()[:16] == "4c5526b8a3740117"


class Model:
    """Stands in for a runner, with a known answer. An arm gains 1 in l for each factor e of sweeps.

    `arms` gives, by a solver's or a preset's name, its half-solved l after 1000 sweeps and the
    seconds of a sweep. A first temperature other than `best_start` costs it some l.
    """

    def __init__(self, arms, best_start=None):
        self.arms, self.best_start, self.tasks = arms, best_start, []

    def half(self, name, sweeps):
        return self.arms[name][0] + math.log(sweeps / 1000)

    def results(self, tasks, label):
        self.tasks += (new := list(tasks))
        return [self.result(task.key, **task.parameters) for task in new]

    def result(self, key, solver, bias, l, budget, t_start, **rest):
        name = solver if solver in self.arms else presets.name_of(bias) or bias
        loss = 10 * math.log(t_start / (self.best_start or t_start)) ** 2
        excess = (l - self.half(name, budget) + loss) / 0.6
        mean = math.log(2) * (math.exp(excess) if excess < 1 else math.e * excess)
        violated = int(np.random.default_rng(int(key, 16)).poisson(mean))
        seconds = budget * self.arms[name][1]
        return {
            "solved": not violated, "violated": violated, "sweeps": budget, "cpu_seconds": seconds,
        }  # fmt: skip


BIASES = {
    "uniform": (43.3, 1e-5), "best-eps": (44.4, 1e-5), "best-psi": (43.3, 3e-5),
    "best-anneal": (45.1, 2e-5), "best-path": (50.6, 3e-5),
}  # fmt: skip


def standard(solvers=None, biases=None, densities=None, k=5, **options):
    options = {"budgets": 2, "instances": 32, "tuning_instances": 0} | options
    return standard_design(k, "l", densities, [200 * k], biases, solvers, 1000, **options)


@pytest.fixture(scope="module")
def five_arms():
    model, design = Model(BIASES), standard()
    return model, design, compare(model, design, seed=1)


def test_the_default_design_finds_every_half_solved_density(five_arms):
    model, design, result = five_arms
    assert [*result.names.values()] == [*BIASES]
    truth = {}
    for half in result.half_solved:
        name, found = half["name"], half["density"]
        cost = BIASES[name][1] / 1e-5 if half["equal"] == "cpu" else 1
        assert half["budget"] == round(half["rung"] / cost)
        truth[half["equal"], half["rung"], half["arm"]] = own = model.half(name, half["budget"])
        assert abs(found.value - own) < 0.5 and found.high - found.low < 0.8
        assert len({*half["densities"]} - {*design.densities}) <= 8
    assert len(truth) == 2 * 2 * 5
    missed = [
        truth[h["equal"], h["rung"], h["arm"]] not in h["density"] for h in result.half_solved
    ]
    assert sum(missed) <= 2
    gains = [
        (truth[g["equal"], g["rung"], g["arm"]] - truth[g["equal"], g["rung"], g["reference"]], g)
        for g in result.gains
    ]
    assert sum(own in gain["difference"] for own, gain in gains) >= 37
    assert sum(own + 1 in gain["difference"] for own, gain in gains) <= 2
    assert len(model.tasks) == len({task.key for task in model.tasks})


def test_the_report_concludes_within_100_columns(five_arms):
    _, design, result = five_arms
    text = describe(result, design, "title", on_gpu=False)
    assert max(map(len, text.splitlines())) <= 100
    assert " ".join(text.split()).endswith(result.conclusion)
    shown, unresolved = result.conclusion.split("Not resolved: ")
    by_sweeps, by_time = shown.split("At equal CPU time")
    assert re.search(
        r"raised by best-eps \(\+[01].*by best-anneal .* by best-path \(\+7", by_sweeps
    )
    assert re.search(r"best-path, tuned for annealing, leads best-eps by [56]\.", by_sweeps)
    assert "lowered" not in by_sweeps and "lowered by best-psi" in by_time
    assert "best-psi against uniform at equal sweeps" in unresolved
    assert "best-eps" not in unresolved.partition("extrapolated")[0]


def test_long_names_at_a_single_point():
    long = "psi=" + ",".join(f"{1 + p / 1001:.6f}" for p in range(20))
    design = standard(biases=["uniform", long, "b1=0.96712,b2=0.73612,eps=0.07"], densities=[48])
    arms = {str(arm): (40 + 3 * place, 1e-5) for place, arm in enumerate(design.arms)}
    result = compare(Model(arms), replace(design, budgets=1, equal_cpu=False), seed=1)
    text = describe(result, design, "title", on_gpu=False)
    assert max(map(len, text.splitlines())) <= 100 and "arm 2: psi=1.000000," in text
    assert "l of uniform is below 48.00" in result.conclusion
    assert "fewer violated hyperedges are left at l = 48 by" in result.conclusion
    assert "raised" not in result.conclusion and "outside the densities run" in result.conclusion
    assert len(draw_comparison(result).axes) == 1


def test_no_panel_is_empty(five_arms):
    result = five_arms[2]
    figure = draw_comparison(result)
    assert [len(panel.containers) for panel in figure.axes] == [5] * 5
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [*BIASES]
    (panel,) = draw_only_shares(result).axes
    for line, (half, seconds) in zip(panel.lines, BIASES.values(), strict=True):
        crossing = np.interp(-50, -line.get_ydata(), line.get_xdata())
        assert crossing == pytest.approx(half - math.log(seconds / 1e-5), abs=0.5)


def test_solvers_meet_at_equal_time_under_their_own_biases():
    model = Model({"anneal": (45, 1e-5), "reinforcement": (52, 1e-3), "focused": (45, 1e-6)})
    design = standard([*model.arms], budgets=1, instances=16, tuning_instances=1)
    result = compare(model, design, seed=1)
    names = ["anneal, best-path", "reinforcement, best-eps", "focused, uniform"]
    assert [*result.names.values()] == names
    assert [half["budget"] for half in result.half_solved] == [1000, 10, 10_000]
    slow = [
        t.parameters["budget"] for t in model.tasks if t.parameters["solver"] == "reinforcement"
    ]
    assert max(slow) == 10
    assert 'raised by "reinforcement' in result.conclusion
    assert "past setting up: its time bought 10 sweeps" in result.conclusion
    assert "At equal sweeps" not in describe(result, design, "title", on_gpu=False)

    design = standard(["anneal", "focused"], ["uniform"], budgets=1, instances=4, equal_cpu=False)
    assert "which solver is faster" in compare(model, design, seed=1).conclusion


def test_the_refined_tuning_goes_past_its_first_trials():
    model = Model({"uniform": (44, 1e-5)}, best_start=0.48)
    design = standard(biases=["uniform"], budgets=1, instances=1, tuning_instances=24)
    starts = [
        compare(model, replace(design, refine_tuning=refine), seed=1).cells[0]["t_start"]
        for refine in (False, True)
    ]
    assert starts[0] < 0.4 and starts[1] == pytest.approx(0.48, rel=0.1)


def test_default_arms_where_there_is_no_preset():
    assert [arm.name for arm in standard(k=3).arms] == ["uniform", "eps=0.1"]


def test_a_bracket_in_alpha_on_real_runs(cli):
    line = "benchmark --k 3 --alpha 1 --bracket --n 200 --sweeps 100 --budgets 1 --bias uniform"
    (half,) = cli(f"{line} --tuning-instances 0 --workers 1 --seed 1 --json").data["half_solved"]
    assert 1.4 < half["density"]["low"] < half["density"]["high"] < 2.41  # the first-moment bound


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--l 49 --n 101 --bracket", "multiple of k = 5"),
        ("--cpu-only --sweeps-only", "neither"),
        ("--plot a.png --plot-shares a.png", "overwritten"),
        ("--plot-shares a.gif", "extension"),
    ],
)
def test_refusals(cli, flags, cause):
    assert cause in cli(f"benchmark --k 5 {flags}", 2).err


def test_one_slow_success_among_failures_is_no_median():
    from experiments.workflows.benchmark.analysis import _cell

    run = dict.fromkeys(("bias", "solver", "budget", "t_start", "t_end", "violated"), 1)
    runs = [run | {"solved": seconds > 1.1, "cpu_seconds": seconds} for seconds in (1, 1, 1, 1.2)]
    assert _cell(runs)["time_to_solution"].value == float("inf")
