import csv
import json
import math
import os
import signal
from pathlib import Path

import pytest
from helpers import FANO, from_digits, wait_until

import hypergraph as hg
from experiments.__main__ import COMMANDS
from hypergraph.presets import NAMES


def paths(data):
    return [
        {key: value for key, value in run.items() if key != "cpu_seconds"} for run in data["runs"]
    ]


def test_the_main_job(cli):
    report = cli(
        "anneal --k 5 --l 48 --seed 3 --output c.txt --save-instance g.hgr --plot a.svg"
    ).out
    for part in (
        "SOLVED",
        "N = 1000",
        "degree 49",
        "preset best-path",
        "l_d = 47 (stored)",
        "l_sat = 52",
    ):
        assert part in report
    assert cli("verify g.hgr c.txt --json").data["violated"] == 0
    assert "<svg" in Path("a.svg").read_text()
    cli("generate --k 5 --l 48 --seed 3 --output same.hgr")
    assert Path("same.hgr").read_bytes() == Path("g.hgr").read_bytes()


def test_workers_do_not_change_the_runs(cli):
    line = "anneal --k 5 --l 49 --n 300 --sweeps 300 --runs 3 --seed 1 --json --workers "
    one, two = cli(line + "1").data, cli(line + "2").data
    assert paths(one) == paths(two)
    assert len({run["flips"] for run in one["runs"]}) == 3
    assert one["violated"] == min(run["violated"] for run in one["runs"])


@pytest.mark.parametrize("solver", ["anneal", "focused", "tempering", "decimation", "best"])
def test_every_solver(cli, solver):
    assert cli(
        f"anneal --k 4 --alpha 2.5 --n 200 --solver {solver} --seed 1 --plot a.png --json"
    ).data["solved"]
    hg.write_hypergraph(from_digits(FANO), "fano.txt")
    data = cli(f"anneal --input fano.txt --solver {solver} --seed 1 --json").data
    assert (data["solved"], data["tree"]) == (False, None)
    assert data["violated"] == 1 or (solver == "decimation" and data["violated"] > 1)


def test_zero_sweeps_give_back_the_start(cli):
    Path("g.txt").write_text("a b c\nb c d\n")
    Path("start.txt").write_text("a 1\nb 1\nc 1\nd -1\n")
    assert (
        cli("anneal --input g.txt --start start.txt --sweeps 0 --output c.txt --json").data[
            "violated"
        ]
        == 1
    )
    assert Path("c.txt").read_text() == Path("start.txt").read_text()
    assert "hyperedge 1: a b c" in cli("verify g.txt c.txt --plot g.png", 1).out


def test_a_hyperedge_of_size_1_is_reported_at_once(cli):
    Path("g.hgr").write_text("2 3\n1 2\n3 3\n")
    data = cli("anneal --input g.hgr --json").data
    assert (data["solved"], data["runs"][0]["sweeps"]) == (False, 0)
    assert "hyperedge 2 has size 1" in data["obstruction"]
    assert cli("anneal --input g.hgr --drop-small --json").data["solved"]


@pytest.mark.parametrize(("content", "count"), [("0 3\n", 8), ("0 0\n", 1), ("1 4\n1 2 3\n", 12)])
def test_empty_and_isolated_in_every_command(cli, content, count):
    Path("g.hgr").write_text(content)
    for solver in ("anneal", "focused", "tempering", "decimation"):
        assert cli(
            f"anneal --input g.hgr --solver {solver} --output c.txt --plot a.png --json"
        ).data["solved"]
    assert cli("verify g.hgr c.txt --json --plot v.png").data["solved"]
    assert cli("bp --input g.hgr --json --output m.csv --plot b.png").data[
        "log_z"
    ] == pytest.approx(math.log(count))
    for name in ("h.json", "h.cnf", "h.npz", "h.csv"):
        cli(f"convert g.hgr {name}")
        assert cli(f"info {name} --json").data["vertices"] == int(content.split()[1])


def test_a_real_sat_solvers_model_is_accepted(cli):
    from pysat.formula import CNF
    from pysat.solvers import Cadical195

    hg.write_hypergraph(
        hg.Hypergraph.from_labelled(
            [[f"v{i}" for i in e] for e in hg.random_regular(4, 11, 60, 1).edges()]
        ),
        "g.csv",
    )
    assert "no labels" in cli("convert g.csv g.cnf").err
    with Cadical195(bootstrap_with=CNF(from_file="g.cnf")) as solver:
        assert solver.solve()
        Path("model").write_text(f"s SATISFIABLE\nv {' '.join(map(str, solver.get_model()))} 0\n")
    assert cli("verify g.cnf model --json").data["solved"]
    assert cli("verify g.csv model --json").data["solved"]


def test_planting_and_bp(cli):
    cli("generate --k 5 --l 39 --n 500 --planted --bias eps=0.04 --seed 1 --output g.npz")
    assert cli("verify g.npz g.npz.colouring --json").data["solved"]
    from_files = cli(
        "bp --input g.npz --colouring g.npz.colouring --bias eps=0.04 --seed 1 --json"
    ).data
    planted = cli("bp --k 5 --l 39 --n 500 --init planted --bias eps=0.04 --seed 1 --json").data
    assert from_files["overlap"] == planted["overlap"] == pytest.approx(0, abs=1e-6)
    assert planted["log_z"] == pytest.approx(500 * planted["rs"]["phi"])
    assert cli("bp --k 5 --l 39 --max-sweeps 2 --json").data["log_z"] is None


def test_bp_clamps_and_marginals(cli):
    Path("g.csv").write_text("=a,b,c\n")
    cli("bp --input g.csv --clamp b=1 --clamp c=1 --output m.csv")
    with open("m.csv") as stream:
        first = next(csv.DictReader(stream))
    assert (first["label"], float(first["plus"]), float(first["p_mean"])) == ("'=a", 0, 1)


def test_bounds_only(cli):
    data = cli(
        "thresholds --k 5 --l 47 --beta 3 --bounds-only --bias uniform --bias b=0.4 --json"
    ).data
    assert (data["l_d"], data["l_r"], data["l_KS"], data["l_sat"]) == (None, None, 63, 52)
    assert (data["status"]["l_d"], data["status"]["l_r"][:10]) == ("skipped", "none up to")
    assert data["phi"] == pytest.approx(0.105388338069)
    assert [result["bias"] for result in data["results"]] == ["uniform", "b=0.4"]
    assert "ferromagnetically" in cli("thresholds --k 7 --bias b=0.4 --bounds-only").err


def test_computed_thresholds_are_stored_for_anneal(cli):
    line = "anneal --k 4 --l 15 --sweeps 1 --bias eps=0.1 --seed 1"
    assert "at most 15" in cli(line).out
    data = cli("thresholds --k 4 --l 15 --bias b1=0.9,b2=1,eps=0.1 --seed 1 --json").data
    assert (data["l_d"], data["beta"]) == (15, "inf")
    assert f"l_d = 15 (stored): clustered, below T_d = {data['T_d']:.6g}" in cli(line).out


def test_reconstruct(cli):
    data = cli(
        "reconstruct --k 4 --l 12 --population 2e4 --iterations 30 --seed 1 --plot c.pdf --json"
    ).data
    assert (data["phase"], len(data["overlap"]), data["iterations"]) == ("RS", 31, 30)
    assert Path("c.pdf").read_bytes().startswith(b"%PDF")


def test_phase_diagrams(cli):
    data = cli("phase_diagram --k 4 --eps 0,0.1 --population 10000 --seed 1 --json").data
    assert [point["l_d"] for point in data["points"]] == [17, 15]
    assert Path("phase_diagram.csv").read_text().startswith("eps,l_d,")
    data = cli(
        "phase_diagram --k 4 --l 15 --eps 0 --b1 1 --b2 0.6,1 --plot b.png --seed 1 --json"
    ).data
    assert [point["phase"] for point in data["points"]] == ["RSB", "RS"]
    assert data["ks_lines"]


def test_large_k(cli):
    data = cli("large_k --b 1 --k 8 --plot p.png --json").data
    assert (data["gamma_r"], data["finite_k"]["l_r"]) == (1, 542)
    assert data["gamma_d"] == pytest.approx(0.871, abs=1e-3)
    report = cli("large_k --b 0.25,0.4,0.6 --step 0.5 --plot s.png").out
    assert "ferromagnetically unstable" in report
    assert "near b = 0.4" in report


def test_optimise_improves_resumes_and_feeds_bias(cli):
    line = "optimise --k 4 --family eps --generations 3"
    line += " --candidates 4 --repeats 2 --population 4000 --iterations 70 --json"
    first = cli(line + " --seed 1").data
    assert first["score"] > first["start_score"] + 0.3
    stored = sorted(Path("optimise-k4/results").iterdir())
    stored[0].unlink()
    assert cli(line + " --seed 1").data["bias"] == first["bias"]
    assert sorted(Path("optimise-k4/results").iterdir()) == stored
    assert (
        cli("thresholds --k 4 --bounds-only --bias optimise-k4/bias.json --json").data["bias"]
        == first["bias"]
    )


def test_optimise_for_annealing_keeps_its_drawn_seed(cli):
    line = "optimise --k 6 --objective anneal --l 119 --n 120 --sweeps 20"
    line += " --splits --generations 2 --candidates 4 --json"
    first, second = cli(line).data, cli(line).data
    assert (first["seed"], first["bias"]) == (second["seed"], second["bias"])
    assert "split=" in first["bias"]


@pytest.mark.parametrize("name", NAMES)
def test_presets_name_their_origin(name):
    ks, search = range(4, 9), "hyperbias optimise"
    if name == "best-reinforcement":
        ks, search = [6], "python -m benchmarks.conjecture"
    if name == "best-split":
        ks = [6, 7, 8]
    for k in range(4, 7) if name.endswith("-er") else ks:
        found = hg.preset(name, k)
        assert found.command.startswith(f"{search} --k {k} ")
        assert found.command.endswith(f"--seed {found.seed}")


def test_reproduce(cli, monkeypatch):
    from experiments.workflows.reproduce import published

    line = "reproduce --k 3 --skip-large-k --seed 1 --out r --json"
    monkeypatch.setitem(published.L_D, (3, "uniform"), 5)
    assert cli(line).data["checks"][0]["agrees"]
    monkeypatch.setitem(published.L_D, (3, "uniform"), 6)
    cli(line, 1)
    assert "| l_d, k = 3, uniform | 5 | 6 | no |" in Path("r/report.md").read_text()


BAD = [
    ("anneal --k 5 --l 48 --n 1001", "1000 and 1005"),
    ("anneal --k 5 --l 48 --n 5", "too small"),
    ("anneal --k 5 --l 48 --n 1e12", "memory"),
    ("anneal --k 5", "--l"),
    ("anneal --k 0 --l 3", "k must"),
    ("anneal --k 5 --l 48 --bias eps=1", "below 1"),
    ("anneal --k 5 --l 48 --bias c=1", "unknown bias key"),
    ("anneal --k 5 --l 48 --bias eps=0.3 to eps=0", "in quotes"),
    ("anneal --k 6 --l 48 --bias uniform,split=1.1", "write eps=0"),
    ("anneal --k 9 --l 8 --bias best-anneal", "no preset"),
    ("anneal --k 5 --l 48 --t-end -1", "temperature"),
    ("anneal --k 5 --l 48 --t-start nan", "temperature"),
    ("anneal --k 5 --l 48 --sweeps -1", "sweeps"),
    ("anneal --k 5 --l 48 --runs 0", "runs"),
    ("anneal --k 5 --l 48 --workers 0", "workers"),
    ("anneal --k 5 --l 48 --seed -1", "seed"),
    ("anneal --k 5 --l 48 --time-limit -1", "time limit"),
    ("anneal --k 5 --l 48 --solver magic", "solver"),
    ("anneal --k 5 --l 48 --output no/c.txt", "does not exist"),
    ("anneal --k 5 --l 48 --plot a.gif", "extension"),
    ("anneal --input missing.hgr", "missing.hgr"),
    ("generate --k 3 --alpha 9 --n 4 --output a.hgr", "too small"),
    ("bp --k 5 --l 48 --damping 1", "damping"),
    ("thresholds --k 2", "k must"),
    ("thresholds --k 5 --beta -1", "beta"),
    ("reconstruct --k 5 --l 48 --population 0", "population"),
    ("phase_diagram --k 5 --l 48", "--eps"),
    ("large_k --b 0", "positive"),
    ("crosscheck --k 5 --l 47,48 --n 1001", "valid N"),
    ("benchmark --k 5 --l 48 --n 1001", "valid N"),
    ("benchmark --k 5 --l 50:44", "rising"),
    ("optimise --k 5 --family cubic", "family"),
    ("optimise --k 5 --knots 2", "objective anneal"),
    ("optimise --k 5 --objective anneal --l 48 --start b=2 --t-end 0", "a path"),
    ("thresholds --k 5 --bias best-path", "needs a fixed one"),
    ("anneal --k 5 --l 48 --solver tempering --bias best-path", "needs a fixed one"),
    ("study missing.toml", "missing.toml"),
]


@pytest.mark.parametrize(("line", "cause"), BAD)
def test_bad_input(cli, line, cause):
    result = cli(line, 2)
    assert cause in result.err
    assert (result.out, os.listdir()) == ("", [])


def test_help_does_not_import_numba(spawn):
    Path("probe.py").write_text(
        "import runpy, sys, contextlib\n"
        f"for name in {('__main__', *COMMANDS)}:\n"
        "    sys.argv = ['x', '--help']\n"
        "    with contextlib.suppress(SystemExit):\n"
        "        runpy.run_module('experiments.' + name, None, '__main__', True)\n"
        "assert 'numba' not in sys.modules\n"
    )
    process = spawn("probe.py")
    assert process.communicate()[0].count("usage:") == len(COMMANDS) + 1
    assert process.returncode == 0


def test_ctrl_c_shows_progress_and_keeps_the_best_colouring(spawn):
    import pty
    import termios

    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 120))
    line = "-m experiments.anneal --k 5 --l 59 --sweeps 1e9 --runs 3 --save-instance g.hgr --json"
    process = spawn(
        line, stderr=terminal, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    os.close(terminal)
    wait_until(lambda: b"energy" in os.read(reader, 4096))
    process.send_signal(signal.SIGINT)
    data = json.loads(process.communicate(timeout=60)[0])
    graph = hg.read_hypergraph("g.hgr")
    assert process.returncode == 130
    assert graph.count_violated(hg.read_colouring(graph, data["output"])) == data["violated"]
