"""Local workers and Dask's, when they or the run are killed."""

import os
import signal
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from faults import hear_ctrl_c, is_running, marked, rows
from helpers import wait_until
from sample_tasks import HOLD, squares

from experiments.runner import Runner, Task
from hypergraph import InputError

LONG = "k = 5\nl = 54\nn = 500\nsweeps = 60000\nseeds = 8\n"
KILLS = [signal.SIGTERM, signal.SIGKILL]


def test_a_failed_task_or_a_deadly_one_stops_nothing():
    with Runner("out", workers=2) as runner, pytest.warns(UserWarning, match="worker died"):
        outcomes = runner.run([Task("sample_tasks:die", {}), *squares(-1, 2, 3)])
    assert [outcome.result for outcome in outcomes] == [None, None, {"square": 4}, {"square": 9}]
    assert ("died" in outcomes[0].error, outcomes[1].error) == (True, "ArithmeticError: negative")
    assert len(os.listdir("out/results")) == 2


@pytest.mark.filterwarnings("ignore:a worker died")
def test_a_worker_is_replaced_whether_it_dies_at_work_or_idle():
    with Runner(workers=2) as runner:
        assert runner.results([Task("sample_tasks:die_once", {})]) == [{"lived": True}]
        found = runner.results([Task("sample_tasks:pid", {"x": x}) for x in range(2)])
        for result, kill in zip(found, KILLS, strict=True):
            os.kill(result["pid"], kill)
        wait_until(lambda: not any(psutil.pid_exists(result["pid"]) for result in found))
        assert runner.results(squares(2, 3)) == [{"square": 4}, {"square": 9}]
        with pytest.warns(UserWarning, match="a note"):
            runner.run([Task("sample_tasks:warn", {})])


@pytest.mark.parametrize("kill", KILLS)
def test_local_workers_never_outlive_their_parent(kill, spawn):
    parent = spawn("-m sample_tasks")
    (worker,) = marked("started")
    children = [child.pid for child in psutil.Process(parent.pid).children()]
    assert worker in children
    parent.send_signal(kill)
    wait_until(lambda: not any(map(is_running, children)), 30)


def test_a_worker_that_is_starting_leaves_ctrl_c_to_its_parent(spawn):
    def loading_workers():
        children = psutil.Process(parent.pid).children()
        return [
            c for c in children if "popen_loky" in str(c.cmdline()) and sum(c.cpu_times()) > 0.1
        ]

    parent = spawn("-m sample_tasks", preexec_fn=hear_ctrl_c)
    wait_until(loading_workers)
    (worker,) = loading_workers()
    worker.send_signal(signal.SIGINT)
    assert marked("started") == [worker.pid]


@pytest.fixture
def unbroken(cli):
    Path("s.toml").write_text(LONG)
    cli("study s.toml --out whole")
    return rows("whole")


def test_a_killed_study_resumes(cli, spawn, unbroken, monkeypatch):
    def saved():
        with suppress(FileNotFoundError):
            return {path.stat().st_mtime_ns for path in Path("cut").glob("checkpoints/*.npz")}
        return set()

    monkeypatch.setenv("HYPERBIAS_CHECKPOINT_SECONDS", "0")
    for workers, finished, kill in (
        (1, 1, KILLS[0]),
        (1, 2, KILLS[1]),
        (2, 2, KILLS[0]),
        (2, 3, KILLS[1]),
    ):
        before = saved()
        process = spawn(f"-m experiments.study s.toml --out cut --workers {workers}")
        wait_until(
            lambda n=finished, old=before: (
                len([*Path("cut").glob("results/*.json")]) >= n and saved() - old
            )
        )
        process.send_signal(kill)
        assert process.wait() == (143 if kill == signal.SIGTERM else -kill)
    assert cli("study s.toml --out cut --workers 2 --json").data["stored"] >= 3
    assert rows("cut") == unbroken


def test_a_dask_study_with_a_worker_killed_midway(spawn, cluster, unbroken):
    doomed = cluster.add_worker()
    client = spawn(f"-m experiments.study s.toml --out remote --scheduler {cluster.address}")
    wait_until(lambda: any(Path("remote").glob("results/*.json")))
    cluster.add_worker()
    doomed.kill()
    assert "8 computed, 0 already stored, 0 failed" in client.communicate(timeout=200)[0]
    assert rows("remote") == unbroken


def test_a_dask_worker_that_is_told_to_leave_hands_over_only_its_running_task(cluster):
    leaving = cluster.add_worker()
    with ThreadPoolExecutor() as background, Runner("out", scheduler=cluster.address) as runner:
        results = background.submit(runner.results, [*squares(2), HOLD])
        marked("started")
        wait_until(lambda: any(Path("out").glob("results/*.json")))
        leaving.terminate()
        assert marked("stopped") == [leaving.pid]
        Path("release").touch()
        cluster.add_worker()
        assert results.result(120) == [{"square": 4}, {}]
    assert Path("squared").read_text() == "2\n"


def test_dask_workers_stop_with_their_run_and_serve_the_next(spawn, cluster):
    worker = cluster.add_worker()
    for kill in (signal.SIGINT, *KILLS):
        client = spawn(f"-m sample_tasks {cluster.address}", preexec_fn=hear_ctrl_c)
        marked("started")
        client.send_signal(kill)
        assert marked("stopped") == [worker.pid]
        for mark in Path().glob(f"{worker.pid}.*"):
            mark.unlink()


def test_a_dask_worker_of_another_release_stores_nothing(cluster, monkeypatch):
    cluster.add_worker()
    with Runner("out", scheduler=cluster.address) as runner:
        with monkeypatch.context() as patch:
            patch.setattr("experiments.runner.cluster.__version__", "99")
            with pytest.raises(InputError, match=r"worker has hyperbias 0\..*this is 99"):
                runner.results(squares(2))
        assert os.listdir("out/results") == []
        assert runner.results(squares(2)) == [{"square": 4}]


def test_a_bias_that_is_code_reaches_a_dask_worker(cluster):
    cluster.add_worker()
    with Runner(scheduler=cluster.address) as runner:
        task = Task("sample_tasks:psi_ratio", {"bias": lambda p: 1 + p})
        assert runner.results([task]) == [{"ratio": pytest.approx(1001)}]


def test_a_cluster_with_no_workers_or_no_scheduler_is_reported(cluster, monkeypatch):
    monkeypatch.setenv("HYPERBIAS_WORKER_WAIT_SECONDS", "0")
    with (
        Runner(scheduler=cluster.address) as runner,
        pytest.warns(UserWarning, match="no workers"),
        pytest.raises(InputError, match="no workers"),
    ):
        runner.run(squares(2))
    monkeypatch.setenv("HYPERBIAS_WORKER_WAIT_SECONDS", "inf")
    with Runner(scheduler=cluster.address) as runner, warnings.catch_warnings(action="ignore"):
        cluster.scheduler.kill()
        with pytest.raises(InputError, match="lost the Dask scheduler"):
            runner.run(squares(2))
