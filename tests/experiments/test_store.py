import errno
import fcntl
import json
import os
import warnings
from pathlib import Path

import pytest
from faults import damaged
from sample_tasks import squares

from experiments.runner import Outcome, Runner, Task
from experiments.runner.store import Store
from hypergraph import InputError


def test_two_runs_cannot_share_a_folder():
    with Runner("out"), pytest.raises(InputError, match=r"another run.*\.lock"), Runner("out"):
        pass


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_resumes_after_a_kill(code, monkeypatch):
    def no_flock(*arguments):
        raise OSError(code, os.strerror(code))

    with Runner("out") as runner:
        runner.run(squares(1))
    Path("out/.lock").write_text("4242\nanother-node\n")
    monkeypatch.setattr(fcntl, "flock", no_flock)
    with pytest.warns(UserWarning, match=r"cannot lock .*\.lock"), Runner("out") as runner:
        assert [outcome.stored for outcome in runner.run(squares(1, 2))] == [True, False]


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


def test_a_damaged_result_is_set_aside_and_recomputed():
    with Runner("out") as runner:
        runner.run(squares(7))
        (path,) = Path("out/results").iterdir()
        whole = path.read_bytes()
        for content in (b"[]", whole.replace(b": 49", b": 48"), *damaged(whole, 1, 200)):
            path.write_bytes(content)
            with warnings.catch_warnings(record=True, action="always") as notes:
                try:
                    (outcome,) = runner.run(squares(7))
                except InputError as error:  # a flip in the version's digit
                    assert "move it away" in str(error)
                    continue
            assert outcome.result == {"square": 49}
            if not outcome.stored:
                assert "is damaged" in str(notes[0].message)
                assert path.with_suffix(".damaged").read_bytes() == content
                assert path.read_bytes() == whole


def test_a_newer_result_is_left_alone():
    with Runner("out") as runner:
        runner.run(squares(7))
        (path,) = Path("out/results").iterdir()
        path.write_text(newer := json.dumps(json.loads(path.read_text()) | {"format_version": 2}))
        with pytest.raises(InputError, match="newer"):
            runner.run(squares(7))
    assert path.read_text() == newer


def store_as_first_release(task, result):
    store = Store("out")
    store.open()
    store.save(Outcome(task, result, version="0.1.0"))
    store.close()
    path = Path(f"out/results/{task.key}.json")
    record = json.loads(path.read_text())
    del record["revision"]
    path.write_text(json.dumps(record))
    return path


ROLES = {"bias": "b=2,role0=1,2,role1=1,1"}
SMALL = {"k": 6, "l": 115, "population": 2000}
FOUND = {"l_KS": 48, "l_r": 53, "l_s0": 53}


@pytest.mark.parametrize(
    ("kind", "parameters", "result", "stands"),
    [
        ("thresholds", {}, FOUND | {"l_c": 48}, True),
        ("thresholds", {}, FOUND | {"l_c": None}, True),
        ("thresholds", {}, FOUND | {"l_c": 50}, False),
        ("thresholds", {}, FOUND | {"l_c": 48, "l_KS": None}, False),
        ("threshold", {}, FOUND, True),
        ("threshold", {}, FOUND | {"l_r": None}, False),
        ("threshold", {}, FOUND | {"l_s0": None}, False),
        ("threshold_score", {"floor": 44.0}, {"value": 44.0, "error": 0.1}, True),
        ("threshold_score", {"floor": 44.0}, {"value": 40.5, "error": 0.0}, True),
        ("threshold_score", {"floor": 44.0}, {"value": 44.0, "error": 0.0}, False),
        ("solve", {"solver": "sat", "repeats": True}, {"cpu_seconds": 1.0}, False),
        ("solve", {"solver": "best", "repeats": True}, {"cpu_seconds": 1.0}, False),
        ("solve", {"solver": "best"}, {"cpu_seconds": 1.0}, True),
        ("solve", {"solver": "anneal", "repeats": True}, {"cpu_seconds": 1.0}, True),
        ("reconstruct", {}, {"phase": "RS"}, True),
        ("reconstruct", {"curves": True}, {"phase": "RS"}, False),
        ("reconstruct", ROLES | {"l": 558, "population": 35_000}, {"phase": "RS"}, False),
        ("reconstruct", ROLES | {"l": 558, "population": 36_000}, {"phase": "RS"}, True),
        ("reconstruct", ROLES | {"l": 558, "population": None}, {"phase": "RS"}, True),
        ("reconstruct", {"l": 48, "bias": "eps=0.1", "population": 2000}, {"phase": "RS"}, True),
        ("reconstruct", SMALL | {"bias": "best-threshold"}, {"phase": "RS"}, False),
        ("reconstruct", SMALL | {"bias": "best-split"}, {"phase": "RS"}, True),
        ("reconstruct", SMALL | {"k": 4, "bias": "./roles.json"}, {"phase": "RS"}, False),
        ("reconstruct", SMALL | {"bias": "lost/roles.json"}, {"phase": "RS"}, True),
        ("irregular_reconstruct", {}, {"phase": "RS"}, True),
        ("irregular_reconstruct", {}, {"overlap": [1, 0.9], "overlap_error": [0, 0.01]}, True),
        ("irregular_reconstruct", {}, {"overlap": [1, 0.004], "overlap_error": [0, 0.01]}, False),
        ("thresholds", ROLES | {"population": 2000}, FOUND | {"l_c": 48, "l_d": 47}, False),
        ("solve", {}, {"violated": 0}, True),
    ],
)
def test_only_the_results_that_a_correction_affects_are_computed_again(
    kind, parameters, result, stands, monkeypatch, recwarn
):
    Path("roles.json").write_text(json.dumps(ROLES))
    task = Task(kind, parameters)
    path = store_as_first_release(task, result)
    old = path.read_bytes()
    assert (Store("out").load(task) is not None, path.exists()) == (stands, True)
    monkeypatch.setattr(
        "experiments.runner.lots.execute", lambda task, _: Outcome(task, result, version="9")
    )
    with Runner("out") as runner:
        assert [runner.run([task])[0].stored for _ in range(2)] == [stands, True]
    assert (path if stands else path.with_suffix(".revision-1")).read_bytes() == old
    assert any("older than a correction" in str(note.message) for note in recwarn) != stands
