import csv
import errno
import json
import os
from pathlib import Path

import pytest
from helpers import wait_until

from experiments.runner import Runner, Task
from hypergraph import InputError

SMALL = 'k = 5\nl = "49:54:5"\nn = 200\nbias = ["uniform", "eps=0.1"]\nsweeps = 50\nseeds = 2\n'
LONG = "k = 5\nl = 54\nn = 500\nsweeps = 60000\nseeds = 6\n"


def rows(folder):
    with open(Path(folder, "results.csv")) as stream:
        return [
            {k: v for k, v in row.items() if k != "cpu_seconds"} for row in csv.DictReader(stream)
        ]


def study(cli, text, extra=""):
    Path("s.toml").write_text(text)
    return cli(f"study s.toml --json {extra}").data


def squares(*values):
    return [Task("sample_tasks:square", {"x": x}) for x in values]


def test_a_failed_task_or_a_dead_worker_stops_nothing():
    with Runner("out", workers=2) as runner:
        outcomes = runner.run([Task("sample_tasks:die", {}), *squares(-1, 2, 3)])
    assert [outcome.result for outcome in outcomes] == [None, None, {"square": 4}, {"square": 9}]
    assert ("died" in outcomes[0].error, outcomes[1].error) == (True, "ArithmeticError: negative")
    assert len(os.listdir("out/results")) == 2


def test_two_runs_cannot_share_a_folder():
    with Runner("out"), pytest.raises(InputError, match="another run"), Runner("out"):
        pass


def test_a_full_disk_loses_nothing_that_was_stored(monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with Runner("out") as runner:
        runner.run(squares(1))
        with monkeypatch.context() as patch, pytest.raises(InputError, match="No space"):
            patch.setattr(os, "fsync", full)
            runner.run(squares(1, 2))
        assert len(os.listdir("out/results")) == 1
        assert [outcome.stored for outcome in runner.run(squares(1, 2))] == [True, False]


@pytest.mark.parametrize(
    "damage", [lambda text: text[:40], lambda text: text.replace(": 49", ": 48"), lambda text: "[]"]
)
def test_a_damaged_result_is_set_aside_and_recomputed(damage):
    with Runner("out") as runner:
        runner.run(squares(7))
        (path,) = Path("out/results").iterdir()
        path.write_text(damage(path.read_text()))
        with pytest.warns(UserWarning, match="damaged"):
            assert runner.results(squares(7)) == [{"square": 49}]
    assert path.with_suffix(".damaged").exists()


def test_a_newer_result_is_left_alone():
    with Runner("out") as runner:
        runner.run(squares(7))
        (path,) = Path("out/results").iterdir()
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 2}))
        with pytest.raises(InputError, match="newer"):
            runner.run(squares(7))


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
    data = study(cli, 'task = "reconstruct"\nk = 4\nl = [10, 22]\nbias = ["uniform", "b=1e30"]\n')
    assert (data["failed"], "too extreme" in data["failures"][0]["error"]) == (2, True)
    assert [row["phase"] for row in rows("s-results")] == ["RS", "", "RSB", ""]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SMALL + "sweep = 3", "'sweep'"),
        (SMALL + "solver = 3", "solver"),
        (SMALL.replace("n = 200", ""), "'n' is missing"),
        (SMALL + "version = 2", "newer"),
        ("k = ", "TOML"),
    ],
)
def test_bad_study_files(cli, text, cause):
    Path("s.toml").write_text(text)
    assert cause in cli("study s.toml", 2).err


@pytest.fixture
def unbroken(cli):
    study(cli, LONG, "--out whole")
    return rows("whole")


def test_sigkill_and_resume(cli, spawn, unbroken, monkeypatch):
    monkeypatch.setenv("HYPERBIAS_CHECKPOINT_SECONDS", "0")
    for workers, finished in ((1, 1), (2, 3)):
        process = spawn(f"-m experiments.study s.toml --out cut --workers {workers}")
        wait_until(
            lambda n=finished: (
                len([*Path("cut").glob("results/*.json")]) >= n
                and any(Path("cut").glob("checkpoints/*.npz"))
            )
        )
        process.kill()
        process.wait()
    assert study(cli, LONG, "--out cut --workers 2")["stored"] >= 3
    assert rows("cut") == unbroken


def test_dask_with_a_worker_killed_midway(spawn, unbroken):
    spawn("-m distributed.cli.dask_scheduler --host 127.0.0.1 --port 0 --no-dashboard "
          "--dashboard-address 127.0.0.1:0 --scheduler-file cluster.json", stderr=None)  # fmt: skip
    wait_until(
        lambda: Path("cluster.json").exists() and Path("cluster.json").read_text().endswith("}")
    )
    address = json.loads(Path("cluster.json").read_text())["address"]
    worker = f"-m distributed.cli.dask_worker {address} --host 127.0.0.1 --nthreads 1"
    worker += " --no-nanny --no-dashboard --dashboard-address 127.0.0.1:0"
    doomed = spawn(worker, stderr=None)
    client = spawn(f"-m experiments.study s.toml --out remote --scheduler {address}")
    wait_until(lambda: any(Path("remote").glob("results/*.json")))
    spawn(worker, stderr=None)
    doomed.kill()
    assert "6 computed, 0 already stored, 0 failed" in client.communicate(timeout=200)[0]
    assert rows("remote") == unbroken
