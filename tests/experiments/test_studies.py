from pathlib import Path

import pytest
from faults import rows

SMALL = 'k = 5\nl = "49:54:5"\nn = 200\nbias = ["uniform", "eps=0.1"]\nsweeps = 50\nseeds = 2\n'


def study(cli, text, extra="", status=0):
    Path("s.toml").write_text(text)
    return cli(f"study s.toml --json {extra}", status).data


def test_extending_computes_only_what_is_new_and_changing_mixes_nothing(cli):
    dry = study(cli, SMALL, "--dry-run")
    assert (dry["tasks"], dry["estimated_cpu_seconds"] > 0, Path("s-results").exists()) == (
        8,
        True,
        False,
    )
    assert study(cli, SMALL)["computed"] == 8
    first = rows("s-results")[0]
    alone = cli("anneal --k 5 --l 49 --n 200 --bias uniform --sweeps 50 --seed 0 --json").data
    assert (int(first["flips"]), first["version"]) == (alone["runs"][0]["flips"], alone["version"])
    extended = study(cli, SMALL.replace("seeds = 2", "seeds = 3"))
    assert (extended["computed"], extended["stored"]) == (4, 8)
    assert study(cli, SMALL.replace("sweeps = 50", "sweeps = 60"))["stored"] == 0
    assert [row["budget"] for row in rows("s-results")] == ["60"] * 8


def test_the_table_keeps_the_names_of_presets(cli):
    study(cli, 'k = 5\nl = 9\nn = 50\nsweeps = 5\nbias = ["b=2", "best-psi", "best-path"]')
    table = rows("s-results")
    assert [row["preset"] for row in table] == ["", "best-psi", "best-path"]
    assert table[1]["bias"].startswith("psi=1,2.03")


def test_a_changed_table_or_instance_is_a_new_task(cli):
    text = 'input = "g.txt"\nbias = "psi.txt"\ncpu_seconds = 1\n'
    for graph, psi, computed in (
        ("1 2 3", "1 2", 1),
        ("1 2 3", "1 2", 0),
        ("1 2 3", "1 3", 1),
        ("1 2", "1 3", 1),
    ):
        Path("g.txt").write_text(graph)
        Path("psi.txt").write_text(psi)
        assert study(cli, text)["computed"] == computed


def test_a_study_on_the_tree_reports_its_failures(cli):
    biases = ["uniform", "psi=1,1,1,1,1,1,1,1,1e-30"]  # at l = 22 a bound needs no population
    data = study(cli, f'task = "reconstruct"\nk = 4\nl = [10, 22]\nbias = {biases}\n', status=1)
    assert (data["failed"], "too extreme" in data["failures"][0]["error"]) == (1, True)
    assert [row["phase"] for row in rows("s-results")] == ["RS", "", "RSB", "RSB"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SMALL + "sweep = 3", "'sweep'"),
        (SMALL + "solver = 3", "solver"),
        (SMALL.replace("n = 200", ""), "'n' is missing"),
        (SMALL + "version = 3", "newer"),
        ("k = ", "TOML"),
    ],
)
def test_bad_study_files(cli, text, cause):
    Path("s.toml").write_text(text)
    assert cause in cli("study s.toml", 2).err


def test_a_doubt_about_a_file_stands_beside_the_verdict(cli):
    Path("g.csv").write_text("0,1,2\n4,5,6\n6,5,1\n")
    Path("s.toml").write_text('input = "g.csv"')
    assert "may have been misread" in cli("study s.toml").err
    assert "pandas" in rows("s-results")[0]["warning"]
