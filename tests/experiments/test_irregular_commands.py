"""The commands on the tree, for Erdos-Renyi and for laws of degrees."""

import csv
import math

import numpy as np
import pytest

from cavity import irregular
from experiments.workflows.optimise import Family
from experiments.workflows.optimise.families import DegreeFamily
from experiments.workflows.tree import stored
from hypergraph import Bias, DegreeBias, ErdosRenyi, Estimate


def test_thresholds_are_numbers_with_their_errors_beside(cli):
    found = cli("thresholds --k 5 --ensemble erdos-renyi --population 4000 --seed 1 --json").data
    assert found["alpha_d"] == pytest.approx(9.467, abs=4 * found["errors"]["alpha_d"] + 0.01)
    names = "alpha_d", "alpha_c", "alpha_sat", "alpha_r", "alpha_s0", "alpha_KS"
    assert [found[name] for name in names] == sorted(found[name] for name in names)
    assert found["alpha_KS"] == pytest.approx(11.25)
    assert found["errors"]["alpha_KS"] == 0 < found["errors"]["alpha_c"]
    assert not found["continuous"]


def test_a_point_adds_its_rs_solution_and_t_d(cli):
    found = cli("thresholds --k 4 --alpha 4.3 --population 2000 --seed 1 --json").data
    assert found["s"] == pytest.approx(math.log(2) + 4.3 * math.log(7 / 8))
    u = math.exp(-1 / found["T_d"])  # the transition is that of Kesten and Stigum
    assert 4.3 * 12 * ((1 - u) / (7 + u)) ** 2 == pytest.approx(1)
    assert "mean degree" in cli("thresholds --k 4 --degrees 10:0.5,20:0.5 --bounds-only").out


def test_reconstruct_overlays_values_of_alpha(cli, tmp_path):
    found = cli(
        "reconstruct --k 5 --alpha 8,11 --population 4000 --seed 1 --plot c.png --json"
    ).data
    assert [(r["alpha"], r["phase"]) for r in found["results"]] == [(8, "RS"), (11, "RSB")]
    assert (tmp_path / "c.png").stat().st_size


def test_the_phase_diagrams(cli):
    options = "--k 4 --population 2000 --workers 1 --seed 1 --json"
    plane = cli(f"phase_diagram --ensemble erdos-renyi --eps 0 {options}").data
    assert plane["points"][0]["alpha_d"] == pytest.approx(49 / 12)
    with open(plane["data"]) as stream:
        assert float(next(csv.DictReader(stream))["alpha_r"]) == pytest.approx(5.406, abs=1e-3)
    plane = cli(f"phase_diagram --alpha 3.8 --eps 0 --b1 1,1.6 --b2 1 {options}").data
    assert plane["points"][0]["phase"] == "RS"
    b1, b2 = np.concatenate(plane["ks_lines"])[0]
    on_line = irregular.rs_solution(ErdosRenyi(4, 3.8), Bias.b1_b2_eps(b1, b2, 0))
    assert on_line.ks_factor.value == pytest.approx(1, abs=0.02)


def test_optimise_searches_a_psi_by_degree(cli):
    effort = "--generations 1 --candidates 4 --repeats 2 --workers 1 --seed 1 --json"
    found = cli(
        "optimise --k 4 --ensemble erdos-renyi --family eps --by-degree 10,24 --population 1000 "
        f"--iterations 70 --start eps=0.1 --step 0.3 {effort}"
    ).data
    best = DegreeBias.parse(found["output"])
    assert [degree for degree, _ in best.knots] == [10, 24]
    assert found["score"] == pytest.approx(irregular.bounds(4, best).alpha_KS.value, abs=0.01)
    path = cli(
        f"optimise --k 4 --objective anneal --alpha 5 --nae --n 60 --sweeps 50 --out a {effort}"
    )
    assert path.data["objective"] == {"k": 4, "n": 60, "sweeps": 50, "alpha": 5, "nae": True}
    assert path.data["score"] < 0


def test_a_bias_by_degree_is_a_point_of_its_family():
    bias = DegreeBias(
        {9: "b1=1.5,b2=1.2,eps=0.1", 20: "b1=2,b2=1.1,eps=0", 30: "b1=1,b2=3,eps=0.2"}
    )
    family = DegreeFamily(Family.named("b1b2"), (9, 20, 30))
    found = family.bias(family.point(bias))
    for degree in (9, 15, 30):
        assert found.at(degree).log_psi(6) == pytest.approx(bias.at(degree).log_psi(6), abs=1e-4)


@pytest.mark.parametrize("name", ["uniform", "best-eps-er"])
def test_shipped_thresholds_recomputed(name):
    shipped = stored.alpha_d(ErdosRenyi(5, 9.0), Bias.parse(name, 5))
    found = irregular.dynamic_threshold(5, name, population=10_000, iterations=140, seed=2).alpha
    assert abs(found.value - shipped.value) < 4 * found.error < 0.16


def test_stored_values_belong_to_one_ensemble_and_bias():
    bias, value = Bias.parse("eps=0.0123"), Estimate(9.5, 0.01)
    stored.remember_alpha_d(ErdosRenyi(5, 1.0), bias, value, 1)
    stored.remember_irregular_t_d(ErdosRenyi(5, 10.0), bias, value, 1)
    assert stored.alpha_d(ErdosRenyi(5, 9.0), bias) == value
    assert stored.irregular_t_d(ErdosRenyi(5, 10.0), bias) == value
    assert stored.irregular_t_d(ErdosRenyi(5, 9.0), bias) is stored.l_d(5, bias) is None
    assert stored.alpha_d(ErdosRenyi(6, 9.0), bias) is None
    assert stored.alpha_d(ErdosRenyi(5, 9.0), Bias.parse("eps=0.0124")) is None


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("thresholds --k 5 --l 40 --alpha 9", "--l is for the regular tree"),
        ("thresholds --k 5 --ensemble regular --degrees 3:1", "is for the regular tree"),
        ("thresholds --k 5 --degrees 3:0.5,4:0.6", "must sum to 1"),
        ("thresholds --k 5 --alpha 9 --l-max 40", "--alpha-max"),
        ("thresholds --k 5 --nae", "signs change no threshold"),
        ("reconstruct --k 5", "give the point"),
        ("reconstruct --k 5 --alpha=-1", "alpha must be"),
        ("phase_diagram --k 5 --alpha 9", "needs --alpha and one value of --eps"),
        ("optimise --k 5 --by-degree 30,60", "in which the degrees differ"),
        ("optimise --k 5 --ensemble erdos-renyi --by-degree 30", "2 to 8 degrees"),
    ],
)
def test_refusals(cli, line, cause):
    assert cause in cli(line, 2).err
