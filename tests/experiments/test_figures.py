"""What figures show, and that they can be printed."""

import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import cavity
import hypergraph as hg
from cavity import large_k as limit
from cavity.tree.real_bounds import real_bounds
from cavity.tree.verdict import Point, _judge
from experiments.figures.benchmark import _with_intervals
from experiments.figures.crosscheck import draw_cross_check
from experiments.figures.large_k import draw_scan, draw_sequences
from experiments.figures.tree import draw_b_plane, draw_eps_plane, draw_overlaps
from experiments.runner import Runner
from experiments.workflows import large_k
from experiments.workflows.crosscheck import Check, CrossCheck, Settings, Trend
from experiments.workflows.phase_diagram import EpsPlane
from experiments.workflows.reproduce import pictures
from experiments.workflows.statistics import Interval
from hypergraph.bias_names import short_name, short_names
from hypergraph.support import canvas

LONG = "psi=1,0.91234,0.8123,0.7,eps=0.02"


def spots(panel):
    return {line.get_label(): line.get_xydata().tolist() for line in panel.lines}


def overlaps(biases):
    curve = {"overlap": [1, 0.5], "overlap_error": [0, 0.1], "hard_fields": [1, 0.2]}
    return draw_overlaps([curve | {"l": 47, "bias": b, "phase": "RS"} for b in biases], 5)


@pytest.mark.parametrize("suffix", canvas.FORMATS)
def test_a_figure_has_the_same_bytes_on_another_day(suffix, monkeypatch):
    for day in "12":
        monkeypatch.setenv("SOURCE_DATE_EPOCH", day + "00000")
        canvas.save(overlaps(["uniform"]), day + suffix)
    content = Path("1" + suffix).read_bytes()
    assert content == Path("2" + suffix).read_bytes()
    if suffix == ".pdf":
        assert b"/FontFile2" in content and b"/Type3" not in content


@pytest.mark.parametrize("biases", [[f"{LONG} to {LONG}1"], ["uniform", "b=2", "b=3", "b=4", LONG]])
def test_long_names_fit_a_column_and_curves_differ_in_grey(biases):
    figure = overlaps(biases)
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    assert 0 <= box.x0 < box.x1 <= figure.get_figwidth() == 3.4
    assert all(line.count("$") % 2 == 0 for line in figure.get_suptitle().splitlines())
    assert len({line.get_marker() for line in figure.axes[0].lines[::2]}) == len(biases)


def test_short_names():
    assert short_name(hg.Bias.parse("best-psi", 5), 5) == "best-psi"
    assert short_name(hg.BiasPath.parse("best-path", 6), 6) == "best-path"
    assert short_name(hg.Bias.parse("best-eps", 5), 6) == r"$\epsilon = 0.0646$"
    assert short_name("b=0.4,eps=0.1", None) == r"$b = 0.4$, $\epsilon = 0.1$"
    assert len(set(short_names(["eps=0.10001", "eps=0.10002", "eps=0.10001"], 5))) == 2


def test_every_point_of_the_eps_plane_has_a_marker():
    common = {"l_r": 53, "l_KS": 51, "l_s0": None, "l_d_real_error": 0.05}
    points = [
        common | {"eps": eps, "l_d": l_d, "l_d_real": real}
        for eps, l_d, real in ((0.0, 47, 46.4), (0.04, None, 47.1), (0.08, None, None))
    ]
    lines = [row | {"l_r_real": 52.5, "l_KS_real": 50.2, "l_s0_real": None} for row in points]
    diagram = EpsPlane(5, math.inf, points, lines)
    drawn = spots(draw_eps_plane(diagram).axes[0])
    assert drawn[r"$l_\mathrm{d}$"] == [[47, 0]]
    assert drawn[r"$l_\mathrm{d}$ undecided"] == [[47.1, 0.04]]
    assert drawn[r"$l_\mathrm{d}$ is at most this"] == [[51, 0.08]]
    assert drawn["Kesten-Stigum"][0] == [50.2, 0]
    assert repr(diagram) == "EpsPlane(k=5, beta=inf, points=<3 items>, bounds=<3 items>)"


def test_the_real_bounds_are_smooth_and_round_up_to_the_whole_ones():
    rows = []
    for eps in np.linspace(0, 0.1, 21):
        known = cavity.bounds(5, bias := hg.Bias.factorized(eps))
        rows.append(list(real_bounds(5, bias, math.inf, known).values()))
        assert np.ceil(rows[-1]).tolist() == [known.l_r, known.l_KS, known.l_s0]
    assert rows[0][1] == pytest.approx(15**2 / 4)  # l (k - 1) / (2^(k-1) - 1)^2 = 1
    assert np.abs(np.diff(rows, 2, axis=0)).max() < 0.03


def test_the_panels_of_one_point_at_large_k():
    with Runner() as runner:
        (point,) = large_k.gamma_points(runner, [1.0], [0.0], 0.5)
        cut = large_k.curves_at(runner, point, [0.8, 0.95], 30, 0.5)  # gamma_d is 0.871
        curves = large_k.followed_further(runner, point, cut, 30, 0.5)
    figure = draw_sequences(point, curves, ["mass", "hard-fields", "map", "x"])
    mass, hard, touching, x = map(spots, figure.axes)
    diverging = np.array(mass[r"$\gamma = 0.8$, diverges"])[:, 1]
    assert 1 / diverging[: len(cut[0]["mass"])] == pytest.approx(cut[0]["mass"])
    assert diverging[-1] < 1 / 3 < 1 < mass[r"$\gamma = 0.95$"][-1][1]
    assert hard[r"$\tilde H_n$"][0] == pytest.approx([1, math.exp(-0.95)])
    assert hard[r"$\tilde H_n$"][-1][1] > 3 * hard[r"$\tilde C_n$"][-1][1]
    gaps = [min(y - x for x, y in curve) for curve in list(touching.values())[:3]]
    assert gaps == pytest.approx([0.13, 0, -0.12], abs=1e-3)  # the least gap is 1 - gamma
    assert x[r"$\gamma = 1$"][-1][1] < 1 < x[r"$\gamma = 0.87$"][-1][1]


def test_the_mass_beyond_1_does_not_depend_on_the_grid():
    fine, coarse = (
        limit.reduced_sequence(1, 0, 0.8, step=s, largest_mass=3) for s in (0.125, 0.25)
    )
    assert fine.mass[:-1] == pytest.approx(coarse.mass[:-1], rel=0.01)


def test_the_threshold_against_eps_squared():
    common = {"b": 1, "validity": "ok"}
    points = [
        common | {"eps_tilde": e, "gamma_d": g} for e, g in ((0.5, 0.76), (2, None), (0, 0.9))
    ]
    drawn = spots(draw_scan(points, ["eps-squared"]).axes[0])
    assert (drawn["$b = 1$"], drawn["no threshold"][0][0]) == ([[0, 0.9], [0.25, 0.76]], 4)


def test_reproduce_has_every_figure_of_the_large_k_section(monkeypatch):
    monkeypatch.setattr(pictures, "_STEP", 0.5)
    monkeypatch.setattr(pictures, "_BS", (0.4, 1.0))
    monkeypatch.setattr(pictures, "_grid", lambda span, count: [0.0])
    with Runner("tasks") as runner:
        data = {name: data for name, _, data in pictures.infinite_k(runner)}
    numbers = {pictures.IN_THE_PAPER[name].split()[1].strip(",") for name in data}
    assert numbers == set(map(str, range(6, 12)))
    assert [row["gamma"] for row in data["bifurcation"]] == [1.25, 1.38, 1.5]
    assert [curve["diverges"] for curve in data["inverse_mass"]] == [True] * 3 + [False] * 3


def test_a_cross_check_has_a_panel_only_for_what_it_measured():
    real, energy = Check("real_l_d", 50, 46.6, 0.1, 46.5), Check("energy", 40, 1, 0.1, 2)
    unrelaxed = [Trend("relaxation time, uniform", 45, None, None, "over 300 sweeps")]
    (panel,) = draw_cross_check(CrossCheck([real], unrelaxed, {}), Settings(5)).axes
    assert panel.get_title().endswith(": agrees")
    assert {line.get_xdata()[0] for line in panel.lines} == {46.5, 46.6}
    assert len(draw_cross_check(CrossCheck([real, energy], [], {}), Settings(5)).axes) == 2
    (panel,) = draw_cross_check(CrossCheck([], unrelaxed, {}), Settings(5)).axes
    assert "over 300 sweeps" in panel.texts[0].get_text()


def test_reconstruct_overlays_biases_and_degrees(cli, monkeypatch):
    saved = []
    monkeypatch.setattr(canvas, "save", lambda figure, path: saved.append(figure))
    line = "reconstruct --k 4 --population 500 --iterations 5 --seed 1 --json"
    data = cli(f"{line} --l 12,13 --bias uniform --bias best-eps --plot c.png").data
    alone = cli(f"{line} --l 13 --bias best-eps").data
    assert (data["parameters"]["l"], data["l"], alone["parameters"]["l"]) == ([12, 13], 12, 13)
    assert data["results"][3]["overlap"] == alone["overlap"] and "results" not in alone
    curve = spots(saved[0].axes[0])[f"$l = 13$, best-eps: {alone['phase']}"]
    assert [y for _, y in curve] == alone["overlap"]


@pytest.mark.parametrize(
    ("flags", "cause"), [("--panels mass", "--plot"), ("--b 1,2 --panels mass --plot a.png", "b")]
)
def test_a_panel_that_cannot_be_drawn_is_refused(cli, flags, cause):
    assert cause in cli(f"large_k {flags}", 2).err


def test_a_bias_that_is_given_twice_is_drawn_once():
    assert len(overlaps(["b=2", "uniform", "b=2"]).axes[0].lines) == 4  # C_n and H_n of each


def test_a_check_that_is_far_off_leaves_the_others_readable():
    checks = [Check("energy", 40, 1.02, 0.001, 1.0), Check("mean p", 40, 300.0, 0.001, 1.0)]
    (panel,) = draw_cross_check(CrossCheck(checks, [], {}), Settings(5)).axes
    assert 5 < panel.get_xlim()[1] < 8
    assert [text.get_text() for text in panel.texts] == ["$74750$"]


def test_a_run_that_did_not_relax_is_marked_at_its_length():
    trends = [Trend("relaxation time, uniform", l, t, None, "") for l, t in ((36, 90), (40, None))]
    (panel,) = draw_cross_check(CrossCheck([], trends, {}), Settings(5, quick=True)).axes
    assert spots(panel) == {"uniform": [[36, 90]], "uniform, longer": [[40, 300]]}


def test_an_open_interval_reaches_the_edge_and_a_bound_is_drawn():
    _, (panel,) = canvas.panels(1)
    intervals = [Interval(1, -math.inf, 2), Interval(-math.inf, -math.inf, -3)]
    _with_intervals(panel, [10, 20], intervals, **canvas.series(0))
    assert [(arrow.xyann, arrow.xy) for arrow in panel.texts] == [
        ((10, 1), (10, 0)),
        ((20, -3), (20, 0)),
    ]
    assert panel.get_ylim()[0] < -3


def test_relax_overlays_biases(cli, monkeypatch):
    figures = []
    monkeypatch.setattr(canvas, "save", lambda figure, path: figures.append(figure))
    line = "relax --k 5 --l 10 --n 200 --instances 2 --bias uniform --bias best-eps --seed 1"
    results = cli(f"{line} --plot r.png --json").data["results"]
    [(panel,)] = [figure.axes for figure in figures]
    assert {bars.get_label(): bars[0].get_ydata()[0] for bars in panel.containers} == {
        name: result["points"][0]["time"]["value"]
        for name, result in zip(("uniform", "best-eps"), results, strict=True)
    }


def test_a_fall_within_the_noise_has_its_own_mark_in_the_plane_of_b():
    point = Point(114, None, 0.5, 1000)
    falls = {1: np.geomspace(1, 0.001, 50), 2: np.append(np.full(49, 0.9), 0.001), 3: np.ones(50)}
    verdicts = {b: _judge(point, overlap, np.full(50, 1e-4), 1000) for b, overlap in falls.items()}
    points = [{"b1": b, "b2": 1, "phase": p, "evidence": why} for b, (p, why) in verdicts.items()]
    plane = {"ensemble": hg.Regular(6, 114), "beta": math.inf, "eps": 0, "ks_lines": []}
    assert spots(draw_b_plane(SimpleNamespace(points=points, **plane)).axes[0]) == {
        "RS": [[1, 1]],
        "undecided: $C_n$ fell, within its noise": [[2, 1]],
        "undecided": [[3, 1]],
    }
