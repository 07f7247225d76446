"""Dynamics from planted starts, as a command and as tasks of a study."""

import math
from pathlib import Path

import numpy as np
import pytest
from faults import rows

import cavity
import hypergraph as hg
import mcmc
from experiments.runner import Runner
from experiments.workflows.relax import Relaxation, relax
from experiments.workflows.statistics.divergence import fit_divergence

LS = np.array([30, 33, 36, 38, 40, 41, 42, 43], float)


def noisy(rng, log_times):
    scatter = 0.04 + 0.02 * (log_times - log_times.min())
    return np.exp(log_times[:, None] + scatter[:, None] * rng.standard_normal((LS.size, 12)))


def test_the_errors_of_a_divergence_cover_it():
    rng = np.random.default_rng(1)
    fits = [fit_divergence(LS, noisy(rng, 14 - 4 * np.log(46.4 - LS))) for _ in range(150)]
    gap = np.array([fit.divergence.value - 46.4 for fit in fits])
    statistical = np.array([fit.statistical for fit in fits])
    assert 0.6 < np.mean(np.abs(gap) < statistical) < 0.85
    assert np.mean(np.abs(gap) < 2 * statistical) > 0.92
    assert np.mean(np.abs(gap + 2) < 2 * statistical) < 0.05


def test_a_divergence_from_above_and_none_at_all():
    rng = np.random.default_rng(1)
    times = noisy(rng, 14 - 4 * np.log(46.4 - LS))
    rising, falling = fit_divergence(LS, times), fit_divergence(100 - LS, times, -1)
    assert falling.divergence.value == pytest.approx(100 - rising.divergence.value)
    assert falling(100 - LS) == pytest.approx(np.exp(np.log(times).mean(axis=1)), rel=0.1)
    assert fit_divergence(LS, noisy(rng, 0.3 * LS)) is None
    assert fit_divergence(LS[:4], times[:4]) is None


def test_free_spins_relax_as_they_must():
    """At beta = 0 every attempt that is not skipped flips, so C = exp(-2 t)."""
    with Runner() as runner:
        (point,) = relax(runner, 3, ls=[2], betas=[0], n=30_000, instances=4, seed=1).points
    assert point.correlation[1] == pytest.approx(math.exp(-2 * 63 / 64), abs=4 * point.error[1])
    assert point.correlation[1] != pytest.approx(math.exp(-1), abs=4 * point.error[1])


def test_the_dynamics_stops_at_the_trees_threshold(cli):
    line = "relax --k 5 --l 26:38:2 --n 4000 --instances 6 --seed 1 --plot r.pdf --json"
    data = cli(line).data
    found = data["fit"]["divergence"]
    assert data["agrees"] and data["predicted"]["value"] == pytest.approx(46.39, abs=0.1)
    assert found["value"] == pytest.approx(46.39, abs=2 * found["error"]) and found["error"] < 6
    assert Path("r.pdf").stat().st_size


def test_a_point_that_does_not_relax_says_so(cli):
    out = cli("relax --k 5 --l 49 --n 500 --instances 2 --sweeps 20 --seed 1 --plot r.png").out
    assert "over 20, in 2 of the runs" in out and "Divergence" not in out


def test_in_a_notebook():
    with Runner() as runner:
        result = relax(runner, 4, "b=2", ls=[6], betas=[1, 3], n=400, instances=3, seed=1)
    result.save("r.json")
    frame = Relaxation.load("r.json").to_frame()
    assert frame["T"].tolist() == [1, 1 / 3] and frame["time"][0] < frame["time"][1]
    assert (result.fit, result.predicted, result.agrees) == (None, None, None)
    assert result.plot().get_xlabel() == "$T$"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--l 30,31 --temperature 0.3,0.4", "exactly one l"),
        ("--l 30 --temperature -1", "from 0 to inf"),
        ("--l 30 --temperature 1 --beta 1", "not allowed with"),
        ("--l 30 --n 1001", "1001"),
        ("--l 30 --order sequental", "sequential"),
    ],
)
def test_refusals(cli, flags, cause):
    assert cause in cli(f"relax --k 5 {flags}", 2).err


def study(cli, text):
    Path("s.toml").write_text(f"version = 2\n{text}")
    assert cli("study s.toml --dry-run --json").data["estimated_cpu_seconds"] > 0
    cli("study s.toml --out out")
    return rows("out")


@pytest.mark.filterwarnings("ignore::cavity.NotQuietWarning")
def test_planted_tasks_in_a_study(cli):
    loose, frozen = study(cli, 'task = "whiten"\nk = 5\nl = [40, 59]\nn = 3000')
    predicted = cavity.hard_fields(cavity.rs_solution(5, 59), 0).H
    assert (float(loose["frozen"]), float(frozen["frozen"])) == (0, pytest.approx(predicted, 0.02))
    assert not loose["warning"] and "not quiet" in frozen["warning"]
    free, held = study(cli, 'task = "overlap"\nk = 5\nl = [20, 54]\nn = 3000\nsweeps = 400')
    assert float(free["overlap"]) == pytest.approx(0, abs=0.02)
    assert 0.9 < float(held["overlap"]) == pytest.approx(float(held["bp_overlap"]), abs=0.01)
    cold, hot = study(cli, 'task = "relax"\nk = 5\nl = 29\nn = 500\ntemperature = [0, 1]')
    assert (cold["beta"], hot["beta"]) == ("inf", "1.0")
    assert float(cold["time"]) > 5 * float(hot["time"])


def test_a_study_keeps_colourings_and_laws_of_p(cli):
    text = 'k = 4\nl = 9\nn = 200\nkeep = ["whitening", "colouring", "p_law"]\nbeta_end = 20'
    (row,) = study(cli, text)
    graph = hg.random_regular(4, 9, 200, seed=0)
    (path,) = Path("out/colourings").iterdir()
    colouring = hg.read_colouring(graph, path)
    assert (graph.count_violated(colouring), row["t_end"]) == (0, "0.05")
    assert float(row["p_1"]) == np.mean(graph.forcing_counts(colouring) == 1)
    assert int(row["depth"]) == mcmc.whiten(graph, colouring).depth
    Path("s.toml").write_text(text.replace("p_law", "p-law"))
    assert "p_law" in cli("study s.toml", 2).err
    sparse, dense = study(cli, 'k = 4\nl = [3, 26]\nn = 100\nsweeps = 9\nkeep = "p_law"')
    assert float(sparse["p_6"]) == 0 < float(dense["p_6"])


def test_planted_tasks_in_a_study_take_any_ensemble(cli):
    text = 'task = "relax"\nk = 4\ndegrees = "2:0.5,6:0.5"\nalpha = [1, 2.5]\nn = 400\nnae = true'
    sparse, dense = study(cli, text)
    assert float(dense["time"]) > 2 * float(sparse["time"])
    (row,) = study(cli, 'task = "overlap"\nk = 4\nalpha = 2\nn = 1000\nsweeps = 200\nnae = false')
    assert float(row["overlap"]) == pytest.approx(0, abs=0.03) and "nae" not in row
