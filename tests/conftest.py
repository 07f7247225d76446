import json
import os
import subprocess
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parent.parent
EMULATOR = ROOT / "tests/support/emulator"
REAL_GPU = bool(os.environ.get("HYPERBIAS_REAL_GPU"))
INHERITED_PATH = os.environ.get("PYTHONPATH", "").split(os.pathsep) if REAL_GPU else []
_EMULATOR_MODULES = {}  # kept between the tests that use them, and hidden from the others


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Each test has its own working folder, temporary folder and cache of thresholds."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("HYPERBIAS_CACHE_DIR", str(tmp_path / "cache"))
    path = ROOT, ROOT / "tests/support", *filter(None, INHERITED_PATH)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, path)))


def pytest_itemcollected(item):
    if "gpu" in item.fixturenames:
        item.add_marker("gpu")


@pytest.fixture
def emulator(isolated, monkeypatch):
    """Makes `cupy` the emulator, here and in child processes. Call it to change its settings."""
    if REAL_GPU or sys.platform != "linux":
        pytest.skip("this test needs the emulator")
    monkeypatch.syspath_prepend(EMULATOR)
    monkeypatch.setenv("PYTHONPATH", str(EMULATOR), prepend=os.pathsep)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    sys.modules.update(_EMULATOR_MODULES)
    from cupy.settings import Settings

    def configure(**settings):
        Settings(**settings)
        for name, value in settings.items():
            monkeypatch.setenv(f"EMULATOR_{name.upper()}", str(value))

    yield configure
    for name in [name for name in sys.modules if name.partition(".")[0] == "cupy"]:
        _EMULATOR_MODULES[name] = sys.modules.pop(name)


@pytest.fixture
def gpu(request):
    """The first GPU: an emulated one, unless HYPERBIAS_REAL_GPU is set."""
    from hypergraph.backends.cuda.gpu import open_gpu

    if not REAL_GPU:
        request.getfixturevalue("emulator")
    elif os.environ["HYPERBIAS_REAL_GPU"] == "unpooled":
        import cupy

        cupy.cuda.set_allocator(None)  # so that a sanitizer knows where each array ends
    return open_gpu("cuda")


def _reject(constant):
    raise AssertionError(f"{constant} is not strict JSON")


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run a command line in this process. With --json, `.data` holds what it printed."""
    from experiments.__main__ import main

    # Drawn seeds differ, but are the same in every run, so that no test fails by chance.
    monkeypatch.setattr("hypergraph.support.seeds.fresh_seed", count(1_000_001).__next__)

    def run(line, status=0):
        words = line.split()
        if words[0] not in ("generate", "verify", "info", "convert") and "--workers" not in words:
            words += ["--workers", "1"]
        try:
            code = main(words)
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert code == status, out + err
        data = json.loads(out, parse_constant=_reject) if "--json" in words and out else None
        return SimpleNamespace(out=out, err=err, data=data)

    return run


@pytest.fixture
def spawn():
    """Start `python WORDS`. Whatever still runs when the test ends is killed."""
    started = []

    def start(line, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen([sys.executable, *line.split()], **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def cluster(spawn):
    """A Dask scheduler on this machine, with no workers yet."""
    from helpers import wait_until

    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    scheduler = spawn(
        f"-m distributed.cli.dask_scheduler {local} --port 0 --scheduler-file cluster.json",
        stderr=None,
    )
    wait_until(
        lambda: Path("cluster.json").exists() and Path("cluster.json").read_text().endswith("}")
    )
    address = json.loads(Path("cluster.json").read_text())["address"]
    worker = f"-m distributed.cli.dask_worker {address} {local} --nthreads 1 --no-nanny"
    return SimpleNamespace(
        address=address,
        scheduler=scheduler,
        add_worker=lambda flags="": spawn(f"{worker} {flags}", stderr=None),
    )
