"""The predictions of irregular trees in `anneal`, `bp` and studies."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import poisson

import cavity
import hypergraph as hg
from cavity.irregular.recursion import Sampler
from experiments.figures.chains import draw_annealing
from experiments.workflows.anneal import Request, attempt
from experiments.workflows.instances import RandomSource
from experiments.workflows.study import estimate_cpu_seconds, read_study
from experiments.workflows.tree import stored

SHORT = "--n 100 --sweeps 5 --seed 1"
LAW = "0:0.1,4:0.5,16:0.4"


def weights(k, eps, u=0.0):
    """Of the colourings of a hyperedge, by how many of a vertex's fellows have the other colour."""
    w = np.ones(k)
    w[0], w[[1, k - 1]] = u, 1 - eps
    return w * [math.comb(k - 1, t) for t in range(k)]


def ks_children(k, eps, u=0.0):
    w = weights(k, eps, u)
    return 1 / ((k - 1) * (w @ (1 - 2 * np.arange(k) / (k - 1)) / w.sum()) ** 2)


def test_an_erdos_renyi_instance_lies_among_the_known_bounds(cli):
    tree = cli(f"anneal --k 5 --alpha 9 {SHORT} --json").data["tree"]
    known = {"alpha_r": 10.527, "alpha_KS": 11.25, "alpha_sat": 10.464}
    known["alpha_s0"] = math.log(2) / math.log(16 / 15)
    assert {name: tree[name] for name in known} == pytest.approx(known, abs=1e-3)
    assert (tree["alpha"], tree["bias"], tree["caveat"]) == (9, "uniform", None)
    assert tree["errors"]["alpha_KS"] == 0 < tree["errors"]["alpha_sat"]

    out = cli(f"anneal --k 5 --alpha 9 --bias eps=0.2 --nae {SHORT}").out
    assert f"alpha_KS = {ks_children(5, 0.2) / 5:.5g} <= alpha = 9 < " in out
    assert "alpha is above alpha_d, which is at most alpha_KS: clustered" in out


def test_the_slow_scan_waits_to_be_asked_for(cli):
    line = f"anneal --k 4 --degrees 4:0.5,8:0.5 --bias b=0.5 {SHORT} --json"
    quick, full = cli(line).data["tree"], cli(f"{line} --predict").data["tree"]
    assert (quick["scanned"], quick["alpha_KS"], full["scanned"]) == (False, None, True)
    assert quick["alpha_sat"] == full["alpha_sat"] and full["errors"]["alpha_KS"] > 0
    for factor, origin in ((0.97, "skipped"), (1.03, "bounded")):
        alpha = factor * min(full["alpha_KS"], full["alpha_r"], full["alpha_s0"])
        assert cli(f"{line} --alpha {alpha}").data["tree"]["alpha_d"]["origin"] == origin


def test_a_stored_alpha_d_decides_only_beyond_its_error(cli):
    stored.remember_alpha_d(
        hg.ErdosRenyi(5, 1), hg.Bias.parse("eps=0.011"), hg.Estimate(9.5, 0.01), 1
    )
    for alpha, verdict in ((9.4, "not clustered"), (9.51, "undecided"), (9.6, "clustered")):
        out = cli(f"anneal --k 5 --alpha {alpha} --nae --bias eps=0.011 {SHORT}").out
        assert f"alpha_d = 9.500 +- 0.010 (stored): {verdict}" in out
    other = cli(f"anneal --k 5 --degrees 47:1 --bias eps=0.011 {SHORT} --json").data["tree"]
    assert other["alpha_d"] == {"value": None, "origin": "skipped"}


def test_computed_thresholds_are_those_of_a_continuous_transition_and_are_kept(cli, monkeypatch):
    monkeypatch.setattr(Sampler, "default_size", lambda *_: 4000)
    line = f"anneal --k 3 --alpha 1.2 --bias eps=0.5 {SHORT} --json"
    tree = cli(f"{line} --compute-thresholds").data["tree"]
    assert tree["alpha_d"] == {"value": pytest.approx(1.5), "origin": "computed"}
    assert tree["T_d"] is None
    line = line.replace("1.2", "1.8")
    tree = cli(f"{line} --compute-thresholds").data["tree"]
    assert ks_children(3, 0.5, math.exp(-1 / tree["T_d"])) == pytest.approx(3 * 1.8)
    again = cli(line).data["tree"]
    assert (again["T_d"], again["alpha_d"]["origin"]) == (tree["T_d"], "stored")


def test_the_figure_has_the_closed_forms_along_a_path():
    request = Request(bias="eps=0.75 to uniform", sweeps=41, t_start=2, t_end=1)
    result = attempt(RandomSource(hg.ErdosRenyi(5, 9), 200), request, seed=1)
    energy, law = draw_annealing(result).axes
    curve = dict(energy.lines[1].get_xydata())
    for t, eps in ((2, 0.75), (1.5, 0.5), (1, 0)):
        w = weights(5, eps, math.exp(-1 / t))
        assert curve[t] == pytest.approx(9 * w[0] / w.sum())
    p, shares = law.lines[0].get_xydata().T
    assert shares == pytest.approx(poisson.pmf(p, 45 * w[-1] / w.sum()), abs=1e-9)


def test_bp_on_a_file_meets_the_prediction_for_its_degrees(cli):
    cli(f"generate --k 4 --degrees {LAW} --nae --n 4000 --seed 1 --output a.cnf")
    line = "bp --input a.cnf --nae --bias b=2.5 --T 1 --seed 1"
    assert cli(f"{line} --json").data["rs"] is None
    data = cli(f"{line} --predict --plot a.png --json").data
    assert "only for a random hypergraph" in data["rs"]["caveat"]
    poissonian = cli("bp --k 4 --alpha 2.1 --n 4000 --bias b=2.5 --T 1 --seed 1 --json").data
    assert poissonian["log_z"] / 4000 == pytest.approx(poissonian["rs"]["phi"], abs=0.006)
    for key, name in (("log_z", "phi"), ("entropy", "s"), ("energy", "energy")):
        assert data[key] / 4000 == pytest.approx(data["rs"][name], abs=5e-4)
    assert abs(data["log_z"] / 4000 - poissonian["rs"]["phi"]) > 0.03  # of the same mean degree


def test_a_file_is_placed_by_its_degrees_only_on_request(cli):
    cli("generate --k 5 --degrees 20:0.5,60:0.5 --n 100 --seed 1 --output a.hgr")
    line = "anneal --input a.hgr --sweeps 5 --seed 1"
    assert cli(f"{line} --json").data["tree"] is None
    assert "--predict" in cli(f"{line} --compute-thresholds").err
    tree = cli(f"{line} --predict --json").data["tree"]
    # A vertex that is reached through a hyperedge has 1.25 times the mean degree.
    assert 1.25 * 5 * tree["alpha_KS"] - 1 == pytest.approx(ks_children(5, 0), abs=0.01)
    assert tree["alpha"] == 8 and tree["caveat"] in cli(f"{line} --predict").out


def test_a_regular_file_keeps_its_label_when_the_portfolio_takes_over(cli):
    Path("fano.txt").write_text("1 2 3\n1 4 5\n1 6 7\n2 4 6\n2 5 7\n3 4 7\n3 5 6\n")
    data = cli("anneal --input fano.txt --predict --seed 1 --json").data
    assert (data["solver"], data["tree"]["l_KS"]) == ("best", cavity.bounds(3).l_KS)
    assert "only for a random hypergraph" in data["tree"]["caveat"]


@pytest.mark.parametrize("command", ["anneal", "bp"])
def test_what_has_no_tree_is_refused_only_if_asked(cli, command):
    Path("mixed.txt").write_text("a b c\nb c d e\n")
    Path("small.txt").write_text("a b c\nb c d\ne\n")
    Path("graph.hgr").write_text("2 3\n1 2\n2 3\n")
    Path("empty.hgr").write_text("0 5\n")
    for instance, cause in {
        "--input mixed.txt": "sizes from 3 to 4",
        "--input small.txt": "--drop-small",
        "--input graph.hgr": "not k = 2",
        "--input empty.hgr": "has none",
        "--k 13 --alpha 1 --n 50": "not k = 13",
        "--k 5 --alpha 0 --n 50": "has none",
        "--k 5 --alpha 1 --n 50 --bias b=1e200": "too extreme",
    }.items():
        assert cause in cli(f"{command} {instance} --predict", 2).err
        data = cli(f"{command} {instance} --seed 1 --json").data
        assert data["tree" if command == "anneal" else "rs"] is None


@pytest.mark.parametrize("density", ["--l 44", "--alpha 9"])
def test_random_signs_leave_no_ferromagnetic_warning(cli, density):
    line = f"anneal --k 5 {density} --bias eps=-3 {SHORT}"
    assert "ferromagnetically" in cli(line).err
    assert cli(f"{line} --nae").err == ""


def test_a_regular_instance_is_placed_under_the_psi_of_its_degree(cli):
    line = f"anneal --k 5 --l 44 {SHORT} --json --bias"
    by_degree = cli(f"{line} degree10:b=3;degree45:eps=0.04").data["tree"]
    assert by_degree == cli(f"{line} eps=0.04").data["tree"]
    assert by_degree["l_d"] == {"value": 48, "origin": "stored"}


def rows_of(cli, text):
    Path("s.toml").write_text(f"k = 5\npopulation = 5000\n{text}")
    cli("study s.toml --out out")
    return list(csv.DictReader(Path("out/results.csv").read_text().splitlines()))


def test_a_study_judges_points_of_irregular_trees(cli):
    rows = rows_of(cli, 'task = "reconstruct"\nalpha = [7, 10, 12]\nnae = true')
    assert [(r["task"], r["ensemble"], r["phase"]) for r in rows] == [
        ("reconstruct", "erdos-renyi", phase) for phase in ("RS", "RSB", "RSB")
    ]
    assert float(rows[0]["ks_factor"]) == pytest.approx(7 / 11.25)
    (row,) = rows_of(cli, 'task = "reconstruct"\ndegrees = "20:0.5,40:0.5"')
    assert (row["ensemble"], float(row["alpha"]), row["phase"]) == ("degrees", 6, "RS")


def test_a_study_finds_alpha_d(cli):
    (row,) = rows_of(cli, 'task = "threshold"\nensemble = "erdos-renyi"')
    error = float(row["alpha_d_error"])
    assert float(row["alpha_d"]) == pytest.approx(9.467, abs=4 * error) and 0 < error < 0.05
    assert row["alpha_c"] == "" and "alpha_c: skipped" in row["status"]


def test_the_defaults_of_an_ensemble_are_no_part_of_a_task():
    def tasks(text):
        Path("s.toml").write_text(f"k = 5\n{text}")
        return read_study("s.toml")

    both = tasks('task = "thresholds"\nensemble = ["regular", "erdos-renyi"]\nnae = false')
    assert [task.kind for task in both] == ["thresholds", "irregular_thresholds"]
    assert both[0] == tasks('task = "thresholds"')[0]
    point = 'task = "reconstruct"\npopulation = 10000\niterations = 100\nalpha ='
    assert tasks(f'{point} 9\nensemble = "erdos-renyi"')[0].key == tasks(f"{point} 9.0")[0].key
    cheap, dear = (estimate_cpu_seconds([task]) for task in tasks(f"{point} [4, 8]"))
    assert 0 < 1.9 * cheap < dear < estimate_cpu_seconds(both[1:])


@pytest.mark.parametrize(
    ("task", "text", "cause"),
    [
        ("threshold", "alpha = 9", "scans alpha"),
        ("threshold", "nae = true", "leave out nae"),
        ("threshold", 'ensemble = "poisson"', "erdos-renyi"),
        ("threshold", 'ensemble = "erdos-renyi"\ndegrees = "4:1"', "of its own"),
        ("thresholds", 'degrees = "0:1"', "alpha must be"),
        ("reconstruct", "l = 40\nalpha = 9", "l is for the regular tree"),
        ("reconstruct", 'ensemble = "regular"\nalpha = 9', "is for the regular tree"),
        ("reconstruct", 'ensemble = "erdos-renyi"', "'alpha' is missing"),
        ("reconstruct", "alpha = 0", "alpha must be"),
    ],
)
def test_a_study_refuses_a_tree_that_makes_no_sense(task, text, cause):
    Path("s.toml").write_text(f'task = "{task}"\nk = 5\n{text}')
    with pytest.raises(hg.InputError, match=cause):
        read_study("s.toml")
