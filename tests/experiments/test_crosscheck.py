from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from experiments.runner import Runner
from experiments.workflows.crosscheck import CrossCheck, Settings, cross_check
from experiments.workflows.crosscheck.real_threshold import least_of_the_mean

SMALL = Settings(4, ls=(9,), n=400, instances=1, quick=True)


def checked(settings, workers=1):
    with Runner(workers=workers) as runner:
        return cross_check(runner, settings, seed=1)


def test_the_cross_check_agrees(cli):
    data = cli("crosscheck --k 5 --quick --n 5000 --instances 1 --seed 1 --plot c.png --json").data
    names = {check["name"] for check in data["checks"]}
    assert names >= {
        "energy",
        "Bethe free entropy",
        "planted overlap",
        "frozen fraction",
        "perturbation growth",
    }
    assert data["agrees"]
    assert "local check" in data["thresholds"]["l_KS"]["limit"]


def test_only_a_wrong_bias_on_the_tree_makes_it_fail(cli):
    line = "crosscheck --k 5 --l 44 --quick --n 3000 --only equilibrium l_KS --seed 1 --json"
    right = cli(f"{line} --tree-bias uniform").data["checks"]
    wrong = cli(f"{line} --tree-bias eps=0.08", 1).data["checks"]
    assert [check["measured"] for check in wrong] == [check["measured"] for check in right]
    failed = {check["name"] for check in wrong if not check["agrees"]}
    assert failed >= {"mean p", "Bethe free entropy", "perturbation growth"}


def test_a_function_gives_the_numbers_of_its_spelling_on_two_workers():
    def numbers(result):
        rows = result.checks + result.trends
        return [x for row in rows for x in (row.measured, row.predicted) if x is not None]

    spelled = checked(replace(SMALL, bias="b=0.5"))
    coded = checked(replace(SMALL, bias=lambda p: 0.5 if p else 1.0), workers=2)
    assert numbers(coded) == pytest.approx(numbers(spelled), rel=1e-6)
    assert {check.name for check in coded.checks} >= {"energy", "perturbation growth"}


def test_in_a_notebook():
    result = checked(replace(SMALL, tree_bias="best-eps", checks=("equilibrium", "l_r")))
    result.save("result.json")
    assert CrossCheck.load("result.json") == result

    frame = result.to_frame()
    assert frame["measured"].tolist() == [check.measured for check in result.checks]
    assert repr(result) == f"<CrossCheck: {frame['agrees'].sum()} of {len(frame)} checks agree>"
    assert set(frame["agrees"]) == {True, False}

    panel = result.plot(Figure().subplots())
    near = {bars[0].get_ydata()[0]: bars[0].get_xdata()[0] for bars in panel.containers}
    far = {text.get_position()[1]: float(text.get_text().strip("$")) for text in panel.texts}
    drawn = [(near | far)[row] for row in range(len(frame))]
    gaps = (frame.measured - frame.predicted) / frame.tolerance
    assert drawn == pytest.approx(gaps.where(gaps.abs() <= 6, gaps.round()).tolist())
    assert [abs(x) <= 1 for x in drawn] == frame["agrees"].tolist()


def test_the_real_threshold_agrees_with_its_own_tree_only(cli):
    line = "crosscheck --k 5 --only real_l_d --quick --l 52 --n 6000 --instances 2 --seed 1 --json"
    (right,) = cli(line).data["checks"]
    assert (right["name"], right["l"]) == ("real_l_d", 52)
    assert right["predicted"] == pytest.approx(46.5, abs=0.25)
    assert right["measured"] == pytest.approx(46.39, abs=2 * right["error"])
    (wrong,) = cli(f"{line} --bias eps=-0.25 --tree-bias uniform", 1).data["checks"]
    assert wrong["predicted"] == right["predicted"]


def test_the_real_threshold_says_why_it_has_no_verdict():
    tiny = Settings(5, n=500, checks=("real_l_d",), quick=True)
    with Runner("out") as runner:
        for settings, reason in (
            (tiny, "too small"),
            (replace(tiny, n=10_000, ls=(44,)), "at least 50"),
            (replace(tiny, k=4), "continuous"),
        ):
            result = cross_check(runner, settings, seed=1)
            assert not result.checks and reason in result.trends[0].note


def test_the_error_of_the_least_mean_covers_it():
    rng, x = np.random.default_rng(1), np.linspace(0.1, -0.1, 5)
    scores = []
    for _ in range(400):
        wander = 0.2 * rng.standard_normal((16, 5)).cumsum(axis=1)
        found = least_of_the_mean(x, 46 + 30 * x**2 + wander, 0.3)
        scores.append((found.value - 46) / found.error)
    assert 0.9 < np.mean(np.abs(scores) < 2.13) < 0.98
    assert np.mean(np.abs(np.array(scores) + 4) < 2.13) < 0.2
