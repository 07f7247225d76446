"""Planting, dynamics and the cross-check beyond the regular ensemble."""

import math
from pathlib import Path

import numpy as np
import pytest

import hypergraph as hg
from cavity import NotQuietWarning, irregular, perturbation_growth
from cavity.dilution import visible_alpha_on_tree
from experiments.runner import Runner, Task
from experiments.workflows.crosscheck import CrossCheck, Settings, cross_check, running
from experiments.workflows.densities import _jump
from experiments.workflows.relax import Relaxation, relax

pytestmark = pytest.mark.filterwarnings("ignore::cavity.NotQuietWarning")


@pytest.mark.parametrize("flags", ["--alpha 3", "--l 11 --nae", "--degrees 0:0.2,15:0.8 --nae"])
def test_generate_and_bp_plant_in_any_ensemble(cli, flags):
    drawn, nae = f"--k 4 {flags} --n 200 --seed 1", "--nae" in flags
    cli(f"generate {drawn} --output a.txt --colouring c")
    graph = hg.read_hypergraph("a.txt", nae=nae)
    colouring = hg.read_colouring(graph, "c")
    assert (graph.n_edges, graph.count_violated(colouring)) == (600, 0)
    assert (graph.with_signs(None).count_violated(colouring) > 30) == nae
    assert cli(f"bp {drawn} --init planted --max-sweeps 1 --json").data["overlap"] > 0.2


def test_planted_tasks_take_any_ensemble():
    common = {"k": 5, "n": 3000, "bias": "uniform", "seed": 1, "nae": True}
    with Runner() as runner:
        tasks = [Task("whiten", common | {"alpha": alpha}) for alpha in (8, 12)]
        loose, frozen = runner.results(tasks, "whitening")
    predicted = irregular.rs_solution(hg.ErdosRenyi(5, 12)).H.value
    assert (loose["frozen"], frozen["frozen"]) == (0, pytest.approx(predicted, abs=0.02))
    assert "warning" not in loose and frozen["warning"].startswith("planting is not quiet")


def tree_says(monkeypatch, alpha_d, **more):
    """In place of a steering, which takes seconds."""
    known = {"alpha_d_real": alpha_d, "alpha_d_real_error": 0.01, "continuous": False} | more
    monkeypatch.setattr("experiments.workflows.densities.steering_task", lambda **_: known)


def test_the_dynamics_stops_at_alpha_d(cli, monkeypatch):
    tree_says(monkeypatch, 9.467)
    line = "relax --k 5 --alpha 5:7.8:0.4 --n 1500 --instances 4 --order sequential --seed 1"
    data = cli(f"{line} --workers 1 --plot r.pdf --json").data
    found = data["fit"]["divergence"]
    assert (data["variable"], data["ensemble"], data["agrees"]) == ("alpha", "erdos-renyi", True)
    assert found["value"] == pytest.approx(9.467, abs=2 * found["error"]) and found["error"] < 1.4
    assert data["points"][0]["alpha"] == 5 and "l" not in data["points"][0]
    assert Path("r.pdf").stat().st_size


def test_a_law_is_stretched_to_below_its_threshold(monkeypatch):
    tree_says(monkeypatch, 2.0)
    law = hg.DegreeLaw(4, "2:0.5,6:0.5", nae=True)
    with Runner() as runner:
        result = relax(runner, 4, ensemble=law, n=100, instances=1, sweeps=3, seed=1)
    result.save("r.json")
    loaded = Relaxation.load("r.json")
    assert loaded.ensemble == law and result.plot().get_xlabel() == r"$\alpha$"
    assert loaded.to_frame()["alpha"].tolist()[::8] == [1.3, 1.84]


def test_a_scan_over_temperatures_stays_at_a_laws_own_alpha(monkeypatch):
    asked = []

    def t_d(ensemble, bias, **_):
        asked.append(ensemble)
        return hg.Estimate(0.2, 0.01)

    monkeypatch.setattr(irregular, "dynamic_temperature", t_d)
    law = hg.DegreeLaw(4, "5:0.5,15:0.5")
    with Runner() as runner:
        result = relax(runner, 4, ensemble=law, betas=[1, 4], n=400, instances=2, seed=1)
    hot, cold = result.points
    assert (hot.alpha, asked, result.predicted.value) == (2.5, [law], 0.2)
    assert hot.time.value < cold.time.value


def test_an_instance_that_is_too_small_for_its_psi_says_so():
    law, bias = hg.DegreeLaw(3, "1:0.5,2:0.2,5:0.2,9:0.1"), "psi=1,0.05,3"
    with Runner() as runner, pytest.warns(NotQuietWarning, match="take a larger N"):
        relax(runner, 3, bias, alphas=[0.9], ensemble=law, n=20, instances=1, sweeps=1, seed=1)


@pytest.mark.parametrize("ensemble", ["", "--degrees 0:0.2,1:0.1,6:0.4,12:0.3 --nae"])
def test_only_a_wrong_psi_on_the_tree_makes_the_cross_check_fail(cli, ensemble):
    line = f"crosscheck --k 4 --alpha 2 {ensemble} --bias b1=1.5,b2=0.8 --beta 1 --quick --n 2000"
    line += " --only equilibrium --seed 1 --workers 1 --out out --json"
    right = cli(line).data["checks"]
    wrong = cli(f"{line} --tree-bias b1=1.1,b2=1.1", 1).data["checks"]
    assert [check["measured"] for check in wrong] == [check["measured"] for check in right]
    failed = {check["name"] for check in wrong if not check["agrees"]}
    assert failed >= {"P(p = 1)", "BP P(p = 1)", "Bethe free entropy"}


def test_rigidity_and_stability_set_in_at_the_published_alphas():
    with Runner() as runner:
        rigid, result = (
            cross_check(runner, Settings(4, alphas=at, n=1500, instances=1, checks=[name]), seed=1)
            for name, at in (("alpha_r", (4.8, 6)), ("alpha_KS", (0.1, 3.8, 4.4)))
        )
    r, ks = rigid.thresholds["alpha_r"], result.thresholds["alpha_KS"]
    assert rigid.agrees and result.agrees and (r["measured"], ks["measured"]) == (5.4, 4.1)
    assert (r["predicted"], ks["predicted"]) == pytest.approx((5.406, 4.0833), abs=1e-3)
    assert [trend.alpha for trend in result.trends if "too sparse" in trend.note] == [0.1]
    result.save("c.json")
    assert CrossCheck.load("c.json") == result and "l" not in result.to_frame()


def test_unequal_degrees_leave_no_uniform_part_in_a_perturbation():
    """On this instance, removing the mean alone would give 1.14."""
    growth = perturbation_growth(hg.ErdosRenyi(4, 3.8).draw(1500, 7), seed=7)
    assert growth.value == pytest.approx(3.8 / 4.0833, abs=0.03)


def test_the_real_alpha_d_agrees_with_its_own_tree_only(cli, monkeypatch):
    tree_says(monkeypatch, 9.467, jump={"alpha": 9.467, "overlap": 0.872})
    line = "crosscheck --k 5 --alpha 10.4 --only real_alpha_d --quick --n 6000 --instances 1"
    line += " --seed 1 --workers 1 --out out --json"
    (right,) = cli(f"{line} --plot c.pdf").data["checks"]
    assert (right["name"], right["alpha"]) == ("real_alpha_d", 10.4)
    assert right["predicted"] == pytest.approx(9.467, abs=0.03)
    assert right["measured"] == pytest.approx(9.467, abs=2 * right["error"])
    cli(f"{line} --bias eps=-0.5 --tree-bias uniform", 1)


def test_isolated_vertices_halve_the_overlap_and_the_visible_alpha():
    (whole, (one,)), (diluted, (half,)) = (
        visible_alpha_on_tree(hg.DegreeLaw(5, law), hg.Bias(), [0.87], 6, 1)
        for law in ("52:1", "0:0.5,52:0.5")
    )
    assert diluted[0] == pytest.approx(whole[0] / 2, abs=0.005)
    assert half.value == pytest.approx(one.value / 2, abs=0.05)
    assert one.value == pytest.approx(46.5 / 51 * 52 / 5, abs=0.1)  # q l = 46.5 on the regular tree


def test_a_continuous_transition_has_a_real_threshold_only_where_the_overlap_jumps(monkeypatch):
    coarse = np.arange(-0.5, 1.2, 0.15)
    for x, jumps in ((coarse, False), (np.sort([*coarse, *np.linspace(0.61, 0.79, 7)]), True)):
        jump = _jump(np.column_stack([1 - np.exp(-np.exp(x)), 9 + (x - 0.7) ** 2, 0 * x + 0.01]))
        dip = {"alpha": 9, "overlap": 1 - math.exp(-math.exp(0.7))}
        assert jump == (pytest.approx(dip, abs=1e-3) if jumps else None)
    tree_says(monkeypatch, 4.08, continuous=True, jump=None)
    with Runner() as runner:
        result = cross_check(runner, Settings(4, alphas=[5], checks=["real_alpha_d"]), seed=1)
    assert not result.checks and "alpha_KS measures it" in result.trends[0].note


def test_the_tasks_of_the_tree_take_a_law():
    given = {"k": 3, "degrees": "4:1", "bias": "uniform", "iterations": 10}
    with Runner() as runner:
        (found,) = runner.results([Task("irregular_steering", given | {"seed": 1})], "tree")
    # The Kesten-Stigum point has 4.5 children: half of the incidences at degree 5, half at 6.
    assert found["continuous"] and found["alpha_d_real"] == pytest.approx(60 / 11 / 3, abs=0.01)


def test_default_windows_surround_each_threshold():
    known = {"l_r": hg.Estimate(10.527, 0), "l_KS": None}
    settings = Settings(5, ensemble=hg.ErdosRenyi(5, 1))
    ranges = running._ranges(settings, {"alpha_d_real": 9.467}, known)
    assert ranges["l_d"] == [9.2, 9.4, 9.6, 9.8] and ranges["l_r"] == [10.2, 10.4, 10.6, 10.8]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("relax --k 5 --alpha 7,0", "alpha must be positive"),
        ("relax --k 5 --alpha 7 --l 30", "--l is for the regular tree"),
        ("relax --k 5 --ensemble erdos-renyi --T 0.3,0.4", "exactly one alpha"),
        ("crosscheck --k 5 --alpha 9 --n 6", "too small"),
        ("crosscheck --k 5 --alpha 9 --only alpha_k", "did you mean 'alpha_KS'"),
        ("crosscheck --k 5 --degrees 0:1", "every degree is 0"),
    ],
)
def test_refusals(cli, line, cause):
    assert cause in cli(line, 2).err


def test_an_ensemble_must_fit_the_other_arguments():
    with pytest.raises(hg.InputError, match="with k = 5"):
        Settings(5, ensemble=hg.ErdosRenyi(4, 1))
    with pytest.raises(hg.InputError, match="for the regular ensemble"):
        Settings(5, ls=(40,), alphas=(8,))
