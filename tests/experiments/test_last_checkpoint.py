"""A study that is stopped saves its running solvers first, wherever they run."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from faults import hear_ctrl_c, is_running, marked
from helpers import wait_until


@pytest.fixture
def study(spawn, monkeypatch):
    monkeypatch.setenv("HYPERBIAS_CHECKPOINT_SECONDS", "1e6")
    Path("s.toml").write_text('version = 2\nk = 4\nl = 7\nn = 8\nsolver = "endless"\nsweeps = 1e6')
    line = "-m sample_solver study s.toml --out out"
    return lambda flags: spawn(f"{line} {flags}", preexec_fn=hear_ctrl_c, start_new_session=True)


def check_saved(worker):
    """The sweep that was under way is done, and in the checkpoint."""
    (path,) = Path("out/checkpoints").glob("*.npz")
    with np.load(path) as saved:
        done = int(Path(f"{worker}.started").read_text()) + 1
        assert [saved["sweep"], *saved["search.counts"]] == [done] * 3


@pytest.mark.parametrize(
    ("workers", "send", "number"),
    [
        (1, os.kill, signal.SIGINT),
        (2, os.killpg, signal.SIGINT),  # as a terminal does
        (2, os.killpg, signal.SIGTERM),  # as a batch system does
    ],
)
def test_a_signal_saves_the_sweep_under_way(workers, send, number, study):
    process = study(f"--workers {workers}")
    (worker,) = marked("started")
    send(process.pid, number)
    error = process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    assert error.startswith("interrupted") and error.count("\n") == 1 and "a rerun resumes" in error
    check_saved(worker)


def test_a_worker_that_alone_is_told_to_end_hands_over_and_leaves_no_child(study):
    Path("with-child").touch()
    process = study("--workers 2")
    (worker,), (child,) = marked("started"), marked("child")
    os.kill(worker, signal.SIGTERM)
    wait_until(lambda: not is_running(worker) and not is_running(child), 30)
    check_saved(worker)
    wait_until(lambda: len(marked("started")) == 2)
    process.terminate()
    assert "a worker died" in process.communicate(timeout=60)[1]
    check_saved(*{*marked("started")} - {worker})


@pytest.mark.parametrize(("workers", "signals"), [(1, 1), (2, 1), (2, 2)])
def test_a_stuck_sweep_is_never_saved_and_holds_nothing_up(workers, signals, study):
    Path("stall").touch()
    process = study(f"--workers {workers}")
    (worker,) = marked("stuck")
    process.send_signal(signal.SIGINT)
    if signals == 2:
        time.sleep(1.5)  # a quicker one counts as an echo of the first
        process.send_signal(signal.SIGINT)
    error = process.communicate(timeout=60)[1]
    assert "Traceback" not in error and error.count("a rerun resumes") == 1
    assert not is_running(worker) and os.listdir("out/checkpoints") == []


def test_a_solver_that_fails_of_the_signal_stops_the_study_too(study):
    Path("external").touch()
    process = study("--workers 1")
    marked("child")
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[1].startswith("interrupted")
    assert not Path("out/results.csv").exists()


def test_a_dask_worker_saves_a_task_that_is_abandoned(study, cluster):
    worker = cluster.add_worker()
    process = study(f"--scheduler {cluster.address}")
    marked("started")
    process.kill()
    wait_until(lambda: any(Path("out/checkpoints").glob("*.npz")))
    check_saved(worker.pid)
    assert is_running(worker.pid)
