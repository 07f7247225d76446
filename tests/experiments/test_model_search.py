"""The search that fits a model to short probes."""

import math

import numpy as np
import pytest

import cavity
import hypergraph as hg
from cavity.tree.rs import instabilities
from experiments.runner import Runner
from experiments.workflows.optimise import Family, ThresholdObjective, optimise
from experiments.workflows.optimise.modelling import probe_task
from experiments.workflows.optimise.surface import Frame, best_offset, fit, moved
from hypergraph.support.statistics import independent_mean

PEAK, BENDS = np.array([3.0, -2.0, 1.0, 4.0]), np.array([4.0, 1.0, 0.3, 0.1])


def held(places):
    """A threshold of 100 at PEAK. The x of its minimum moves with the bias."""
    points, x = places[:, :-1], places[:, -1]
    return 100 - (points - PEAK) ** 2 @ BENDS / 2 + 40 * (x - 0.9 - 0.02 * points[:, 0]) ** 2


def climbed(slack, noise=0.1):
    rng, frame = np.random.default_rng(1), Frame(np.array([0, 0, 0, 0, 0.9]), np.eye(5))
    frame.axes[-1, -1], places, ls = 0.06, np.empty((0, 5)), np.empty(0)
    for _ in range(15):
        new = frame.places(rng.standard_normal((40, 5)))
        places, ls = np.vstack([places, new]), np.append(ls, rng.normal(held(new), noise))
        surface = fit(frame, places, ls, noise)
        offset = best_offset(surface, lambda o, at=frame: slack(at.places(np.append(o, 0))))
        frame = moved(frame, surface, offset, widest=3)
    return frame.centre, surface.threshold(offset)


def test_it_finds_a_known_saddle():
    centre, threshold = climbed(lambda place: np.ones(1))
    assert held(centre[None])[0] == pytest.approx(100, abs=0.02)
    assert threshold == pytest.approx(100, abs=0.05)
    assert centre[-1] == pytest.approx(0.96, abs=0.01)


@pytest.mark.parametrize("bound", [5.0, -1.0], ids=["from inside", "from beyond"])
def test_it_stops_on_a_limit_where_lagrange_says(bound):
    normal = np.array([1.0, 0.0, 1.0, 1.0])
    wanted = PEAK - normal / BENDS * (normal @ PEAK - bound) / (normal @ (normal / BENDS))
    centre, _ = climbed(lambda place: np.array([1.0, (bound - normal @ place[:-1]) / 100]))
    assert normal @ centre[:-1] == pytest.approx(bound, abs=0.01)
    assert (centre[:-1] - wanted) ** 2 @ BENDS / 2 < 0.02


@pytest.mark.parametrize("bias", ["uniform", "b=0.4", "b=2,role0=1.02,1,0.97,role1=0.99,1,1.02"])
def test_the_limits_are_those_of_the_rs_solution(bias):
    rs = cavity.rs_solution(5, 47, bias)
    assert instabilities(5, 47, rs.bias) == pytest.approx((rs.ks_factor, rs.ferro_factor))


def test_a_probe_is_the_degree_at_which_a_plain_run_has_that_overlap():
    overlap = cavity.reconstruct(5, 48, population=30_000, iterations=60, seed=1).overlap[30:]
    probe = probe_task(5, "uniform", 45, float(overlap.mean()), 30_000, 70, seed=2)
    assert probe["l"] == pytest.approx(48, abs=0.2) and 0.01 < probe["error"] < 0.1
    assert probe_task(5, "uniform", 30, 0.9, 3000, 30, seed=2) == {"failed": True}


def test_a_score_that_a_closed_form_caps_has_no_error():
    assert str(independent_mean([45.03946213096752] * 3)) == "45.0395"


def test_it_finds_the_best_eps_at_k_5():
    objective = ThresholdObjective.for_size(5, 20_000, 70)
    effort = {"generations": 4, "candidates": 4, "repeats": 2, "seed": 1}
    with Runner(workers=1) as runner:
        best = optimise(runner, objective, Family.named("eps"), "uniform", method="model", **effort)
    assert best.start_score.value < 47 < best.score.value  # the paper's l_d: 47, then 48
    assert 1 - math.exp(np.diff(best.bias.log_psi(3))[-1]) == pytest.approx(0.065, abs=0.015)


def test_role_weights_stay_within_the_limits_and_a_rerun_resumes(cli, tmp_path):
    line = "optimise --k 5 --family head --roles 1 --method model --start best-psi --step 0.5 "
    line += "--population 4000 --iterations 10 --candidates 4 --repeats 2 --seed 1 --json"
    first = cli(f"{line} --generations 1 --workers 1 --out a").data
    stored = {path: path.stat().st_mtime_ns for path in (tmp_path / "a/results").iterdir()}
    longer = cli(f"{line} --generations 2 --workers 1 --out a").data
    assert longer["history"][0] == first["history"][0] and longer["method"] == "model"
    assert all(path.stat().st_mtime_ns == written for path, written in stored.items())
    assert cli(f"{line} --generations 2 --workers 2 --out b").data["bias"] == longer["bias"]
    assert max(instabilities(5, 48, hg.RoleBias.parse(longer["bias"]))) < 1.01


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--k 5 --objective anneal --l 49", "only for the threshold on the regular tree"),
        ("--k 5 --ensemble erdos-renyi", "only for the threshold on the regular tree"),
        ("--k 6 --population 2000", "population must be at least 3538 at k = 6"),
        ("--k 5 --family head --roles 2 --step 1000 --population 3000 --workers 1", "step of"),
        ("--k 3 --population 8000 --workers 1", "discontinuous"),
    ],
)
def test_refusals(cli, flags, cause):
    assert cause in cli(f"optimise --method model --seed 1 {flags}", 2).err


def test_it_says_when_it_drops_rows_of_the_start(cli):
    line = "optimise --k 5 --objective anneal --l 9 --n 50 --sweeps 5 --knots 1 --family head "
    line += "--start best-threshold --generations 1 --candidates 4 --repeats 2 --workers 1 --seed 1"
    assert "keeps only those below 2" in cli(f"{line} --roles 2 --out a").err
    assert "keeps only" not in cli(f"{line} --roles 3 --out b").err


def test_a_wide_step_is_not_blamed_for_a_fault_of_the_start(cli):
    line = "optimise --k 3 --method model --step 5 --population 3000 --seed 1 --workers 1"
    error = cli(line, 2).err
    assert "needs a start with a discontinuous transition" in error and "step of" not in error
