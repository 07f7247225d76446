import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from helpers import near

import cavity
import hypergraph as hg
from experiments.runner import Runner, Task
from experiments.workflows.anneal import Request, attempt
from experiments.workflows.benchmark import Arm, Design
from experiments.workflows.crosscheck import Settings
from experiments.workflows.instances import RandomSource
from experiments.workflows.optimise import (
    AnnealingObjective,
    Family,
    ThresholdObjective,
    objectives,
    optimise,
)
from experiments.workflows.tree import stored

HOPELESS = "--k 5 --l 79 --n 100 --seed 1"
ARMS = (Arm(None),)


@pytest.mark.parametrize("solver", ["anneal", "focused", "tempering"])
def test_a_time_limit_alone_ends_a_run(cli, solver):
    report = cli(f"anneal {HOPELESS} --solver {solver} --time-limit 0.2").out
    assert "until the time limit" in report
    assert "time limit after" in report


@pytest.mark.parametrize("chosen", [{"schedule": "linear"}, {"temperatures": [1, 0.1]}])
def test_a_single_cooling_keeps_its_sweeps_under_a_time_limit(chosen):
    profile = RandomSource(hg.Regular(5, 48)).profile
    timed, untimed = (Request("anneal", time_limit=t, **chosen).plan(profile) for t in (9, None))
    assert (timed.schedule, timed.repeats, untimed.repeats) == (untimed.schedule, True, False)


def test_progress_follows_the_time_limit():
    heard = []
    attempt(
        RandomSource(hg.Regular(5, 79), 100), Request("anneal", time_limit=0.5), seed=1,
        progress=lambda stage, share, note: heard.append(share),
    )  # fmt: skip
    assert heard == sorted(heard)
    assert heard[0] < 0.1 < heard[-1] <= 1  # by its sweeps it would stay below 1e-6


def test_temperatures_leave_no_room_for_a_schedule(cli):
    assert "--schedule" in cli(f"anneal {HOPELESS} --temperatures 1,0 --schedule cycles", 2).err


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Arm(None, "aneal"), "did you mean 'anneal'"),
        (lambda: Arm("best-aneal"), "did you mean 'best-anneal'"),
        (lambda: Design(5, (49,), (100,), ARMS, density="alfa"), "did you mean 'alpha'"),
        (lambda: Design(5, 49, (100,), ARMS), "densities must be a sequence"),
        (lambda: Design(5, (49,), (100,), ("uniform",)), "must be an Arm"),
        (lambda: Design(5, (48,), (101,), ARMS), "valid N"),
        (lambda: Design(5, (49,), (100,), ARMS, instances=0), "instances"),
        (lambda: Settings(5, checks=("l_ks",)), "did you mean 'l_KS'"),
        (lambda: Settings(5, checks="l_d"), "checks must be a sequence"),
        (lambda: Settings(5, tree_bias=3), "a bias is"),
        (lambda: Family("b1_b2", 2), "did you mean 'b1b2'"),
        (lambda: Family("b1b2", 1), "has 2 terms"),
        (lambda: ThresholdObjective(5, 40.0, 0, 10), "population"),
        (lambda: AnnealingObjective(5, 48, 101, 10), "valid N"),
        (lambda: Task("treshold", {}), "did you mean 'threshold'"),
        (lambda: Task("threshold", {"k": {5}}), "must be JSON"),
    ],
)
def test_constructors_refuse(make, cause):
    with pytest.raises(hg.InputError, match=cause):
        make()


def test_a_task_takes_a_function():
    tasks = [
        Task("reconstruct", {"k": 5, "l": 70, "bias": bias})
        for bias in ("b=2", lambda p: 2.0 if p else 1.0, lambda p: 3.0 if p else 1.0)
    ]
    with Runner() as runner:
        spelled, same, other = (result["ks_factor"] for result in runner.results(tasks))
    assert same == pytest.approx(spelled) != other


def test_a_failed_steering_says_so(monkeypatch):
    def fails_at_the_start(k, bias, **options):
        found = hg.Estimate(math.inf, math.inf, False) if bias == start else hg.Estimate(46.0, 0.1)
        return SimpleNamespace(l=found)

    start, objective = hg.Bias.parse("b=1.01"), ThresholdObjective(5, 40.0, 1000, 10)
    monkeypatch.setattr(objectives, "dynamic_threshold", fails_at_the_start)
    options = {"generations": 1, "candidates": 4, "repeats": 2, "step": 0.1, "seed": 1}
    with Runner() as runner:
        (result,) = runner.results(objective.tasks(start, [1]))
        with pytest.warns(UserWarning, match="failed in 2 of 10"):
            best = optimise(runner, objective, Family.named("eps"), "b=1.01", **options)
    assert result == {"value": 40, "error": "inf", "failed": True}
    assert (best.score, best.start_score) == (hg.Estimate(46, 0), hg.Estimate(40, math.inf, False))
    assert repr(best).endswith(": 46, from 40 +- inf at the start>")


def test_the_optimiser_starts_from_a_function():
    search = AnnealingObjective(5, 54, 100, 20), Family.named("b1b2")
    options = {"generations": 1, "candidates": 4, "repeats": 2, "seed": 1}
    with Runner() as runner:
        spelled = optimise(runner, *search, "b=2", **options)
        coded = optimise(runner, *search, lambda p: 2.0 if p else 1.0, **options)
    assert replace(coded, start=spelled.start) == spelled


@pytest.mark.parametrize(("k", "l"), [(3, None), (4, None), (5, 48)])
def test_shipped_thresholds_recomputed(cli, k, l):
    regular = [e for e in stored.shipped() if "ensemble" not in e]
    (entry,) = (e for e in regular if (e["k"], e.get("l"), e["bias"]) == (k, l, "uniform"))
    if l is None:
        data = cli(f"{entry['command'].removeprefix('hyperbias ')} --json").data
        assert data["l_d"] == entry["l_d"]
    else:
        found = cavity.dynamic_temperature(k, l, population=20_000, seed=1)
        assert found.error < 0.005  # the next l is 0.02 away
        assert near(found, entry["T_d"], slack=2 * entry["error"])


def test_nothing_is_stored_for_a_measure_without_a_psi():
    class Flat(hg.Measure):
        def log_weight(self, marks):
            return 0.0

    stored.remember_l_d(5, Flat(), 47, seed=1)
    assert (stored.l_d(5, Flat()), stored.t_d(5, 48, Flat())) == (None, None)


def test_a_full_reproduction_gives_more_members_to_an_undecided_published_l_d():
    from experiments.workflows.reproduce import effort, table

    class NoisyRunner:
        def results(self, tasks, label):
            sizes = [task.parameters["population"] for task in tasks]
            row = dict.fromkeys(table._COLUMNS)
            return [row | ({"l_d": 113} if size > 10**6 else {"l_c": 121}) for size in sizes]

    rows = table.threshold_rows(NoisyRunner(), [6], effort.FULL, 1, "cpu")
    assert [row["l_d"] for row in rows] == [113, 113, 113, None, None]  # three are published
    assert {row["l_c"] for row in rows} == {121}
