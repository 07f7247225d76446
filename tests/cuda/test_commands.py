"""--device in the commands, at sizes that the emulator can run."""

import os
import sys
from pathlib import Path

import pytest

import cavity
import hypergraph as hg
from experiments.workflows.instances import RandomSource
from experiments.workflows.reproduce import folder
from experiments.workflows.reproduce.effort import Effort

TINY = "--k 3 --l 11 --n 12 --seed 1"
ROLES = "eps=0.1,role0=1.02,1.01,0.97"
COMMANDS = [
    f"anneal {TINY}", f"bp {TINY}", "benchmark --k 5 --out out", "thresholds --k 5",
    "reconstruct --k 5 --l 44", "phase_diagram --k 5 --out out", "optimise --k 5",
    "crosscheck --k 5 --out out", "reproduce", "study s.toml",
]  # fmt: skip


@pytest.mark.parametrize("command", COMMANDS)
def test_without_cupy_a_command_refuses_before_it_writes(command, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    Path("s.toml").write_text("k = 3\nl = 2\nn = 9\n")
    error = cli(f"{command} --device cuda", 2).err
    assert "CuPy" in error and "pip install" in error and "device cpu" in error
    assert os.listdir() == ["s.toml"]


@pytest.mark.parametrize(
    ("command", "machine", "cause"),
    [
        (f"anneal {TINY} --device gpu", {}, "unknown device 'gpu'"),
        (f"anneal {TINY} --device cuda", {"driver": 0}, "no NVIDIA driver"),
        (f"anneal {TINY} --device cuda", {"broken": "builtins"}, "(nvrtc: error: failed to open"),
        (f"bp {TINY} --device cuda", {"broken": "cache"}, "Set CUPY_CACHE_DIR"),
        ("thresholds --k 5 --device cuda", {"broken": "headers"}, "CUDA headers"),
        (f"bp {TINY} --device cuda", {"cupy": "13.6.0"}, "CuPy 13.6.0 is older"),
        (f"bp {TINY} --device cuda:2", {"gpus": 2}, "has cuda:0 to cuda:1"),
        (f"anneal {TINY} --runs 2000 --device cuda", {"memory": 20_000}, "kB of GPU memory"),
        ("benchmark --k 5 --device cuda", {"memory": 20_000}, "MB of GPU memory"),
        ("reconstruct --k 5 --l 44 --device cuda", {"memory": 20_000}, "MB of GPU memory"),
        (f"anneal {TINY} --solver best --device cuda", {}, "or one of anneal, tempering"),
        (f"anneal {TINY} --solver sat --device cuda", {}, "sat does not run on a GPU"),
        ("benchmark --k 5 --solver focused --device cuda", {}, "focused does not run on a GPU"),
    ],
)
def test_refusals(command, machine, cause, cli, emulator):
    import cupy

    emulator(**machine)
    before = cupy.counts["launches"]
    assert cause in cli(command, 2).err
    assert cupy.counts["launches"] == before


def test_anneal_runs_a_batch_whose_first_run_is_that_of_the_seed(cli, gpu):
    line = "anneal --k 3 --l 4 --n 15 --seed 1 --sweeps 30 --device cuda"
    one = cli(f"{line} --json").data
    many = cli(f"{line} --json --runs 5 --output c.txt --save-instance g.hgr").data
    assert (many["device"], many["cards"]) == ("cuda", [f"{gpu.name} (cuda:0)"])
    assert many["runs"][0] | {"cpu_seconds": 0} == one["runs"][0] | {"cpu_seconds": 0}
    assert len({run["flips"] for run in many["runs"]}) > 1 and many["solved"]
    cli("verify g.hgr c.txt")
    text = cli(f"{line} --runs 5").out
    assert "5 runs in one batch" in text and gpu.name in text and "CPU" not in text


@pytest.mark.parametrize(
    ("solver", "words"),
    [("tempering", "replicas"), ("decimation", "BP"), ("reinforcement", "search runs on the CPU")],
)
def test_the_other_solvers_say_what_ran_where(solver, words, cli, gpu):
    text = cli(f"anneal {TINY} --solver {solver} --sweeps 8 --runs 2 --device cuda").out
    assert f"{words}" in text.partition("On the GPU")[2] and "2 runs in turn" in text


def test_the_portfolio_does_not_take_over_from_a_gpu(cli, gpu, monkeypatch):
    monkeypatch.setattr("experiments.solving.defaults.default_sweeps", lambda *_: 5)
    Path("fano.txt").write_text("a b c\na d e\na f g\nb d f\nb e g\nc d g\nc e f\na b h\n")
    assert cli("anneal --input fano.txt --json").data["solver"] == "best"
    assert cli("anneal --input fano.txt --json --device cuda").data["solver"] == "anneal"


def test_bp_is_exact_on_a_tree(cli, gpu):
    Path("tree.txt").write_text("a b c\na d e\ne f g h\n")
    exact = hg.enumerate_colourings(hg.read_hypergraph("tree.txt"), "eps=0.2").log_z
    data = cli("bp --input tree.txt --bias eps=0.2 --tolerance 1e-6 --device cuda --json").data
    assert data["log_z"] == pytest.approx(exact, rel=1e-5) and data["cards"]


def test_reconstruct_gives_the_library_s_numbers_for_the_device(cli, gpu):
    line = "reconstruct --k 3 --l 3 --population 300 --iterations 3 --seed 1 --device cuda --json"
    options = {"population": 300, "iterations": 3, "seed": 1}
    on_gpu, on_cpu = (cavity.reconstruct(3, 3, device=d, **options) for d in ("cuda", "cpu"))
    assert cli(line).data["overlap"] == on_gpu.overlap.tolist() != on_cpu.overlap.tolist()


def test_benchmark_compares_at_equal_sweeps_only_and_says_so(cli, gpu):
    line = (
        "benchmark --k 3 --l 11 --n 12 --bias uniform --bias eps=0.1 --sweeps 9 --budgets 2 "
        "--instances 2 --tuning-instances 1 --seed 1 --out out --device cuda"
    )
    text = cli(line).out
    assert "no runs at equal time" in text and "GPU s" in text and "CPU" not in text
    data = cli(f"{line} --json").data
    assert {(run["equal"], run["device"]) for run in data["runs"]} == {("sweeps", "cuda")}
    assert data["cards"] == [f"{gpu.name} (cuda:0)"]


@pytest.fixture
def asked(emulator, monkeypatch):
    """The devices that populations were asked for. They run on the CPU: these are many."""
    devices, choose = [], cavity.engines.POPULATION.choose

    def note(device, measure):
        devices.append(device)
        return choose("cpu", measure)

    monkeypatch.setattr(cavity.engines.POPULATION, "choose", note)
    emulator(gpus=2)
    return devices


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "command",
    [
        "thresholds --k 4 --l 18 --population 500",
        "phase_diagram --k 5 --eps 0 --population 1000",
        "phase_diagram --k 5 --l 44 --eps 0 --b1 1 --b2 1 --population 1000",
        "optimise --k 5 --family eps --population 1000 --iterations 70 --generations 1 "
        "--candidates 4 --repeats 2",
        "reproduce --k 4 --skip-large-k",
    ],
)
def test_every_population_of_a_command_is_on_the_device(command, asked, cli, monkeypatch):
    monkeypatch.setattr(folder, "QUICK", Effort("tiny", 500, 0, 70, 2, 2, 500))
    assert (
        "(cuda:1); on the CPU: the closed forms" in cli(f"{command} --seed 1 --device cuda:1").out
    )
    assert set(asked) == {"cuda:1"}


@pytest.mark.parametrize(
    "command",
    [
        f"benchmark --k 5 --l 10 --n 50 --bias uniform --bias {ROLES} --sweeps 9",
        f"crosscheck --k 5 --quick --bias {ROLES}",
        "optimise --k 5 --objective anneal --l 10 --n 50 --family head --roles 2 --step 10",
    ],
)
def test_a_measure_without_an_engine_is_refused_before_any_task(command, cli, emulator):
    import cupy

    before = cupy.counts["launches"]
    error = cli(f"{command} --seed 1 --out out --device cuda", 2).err
    assert error.endswith("is not a function of p; use the device cpu\n")
    assert "failed" not in error and cupy.counts["launches"] == before


@pytest.mark.parametrize("command", ["anneal", "bp"])
@pytest.mark.parametrize(
    ("bias", "machine", "cause"),
    [
        ("uniform", {"broken": "headers"}, "CUDA headers"),
        ("uniform", {"memory": 20_000}, "at N = 1000 needs about"),
        (ROLES, {}, "not a function of p"),
    ],
)
def test_no_instance_is_drawn_for_a_refusal(
    command, bias, machine, cause, cli, emulator, monkeypatch
):
    emulator(**machine)
    monkeypatch.delattr(RandomSource, "graph")
    assert cause in cli(f"{command} --k 5 --l 44 --n 1000 --bias {bias} --device cuda", 2).err


def test_closed_forms_alone_name_no_card(cli, emulator):
    done = cli("thresholds --k 5 --bounds-only --device cuda --json")
    assert done.data["cards"] == [] and "nothing runs on the GPU" in done.err


def test_crosscheck_agrees_with_the_tree_and_says_what_stays_on_the_cpu(cli, gpu):
    line = "crosscheck --k 3 --l 2 --n 60 --instances 1 --quick --beta 1 --seed 1 --out out"
    text = cli(f"{line} --only equilibrium relaxation --device cuda").out
    assert "6 of 6 checks agree" in text and "on the CPU: planting, whitening, relaxation" in text
    stored = [path.read_text() for path in Path("out/results").iterdir()]
    assert all((gpu.name in record) != ('"relaxation"' in record) for record in stored)


def test_crosscheck_and_relax_run_on_erdos_renyi(cli, gpu):
    common = "--k 3 --alpha 0.5 --nae --n 60 --instances 1 --beta 1 --seed 1 --device cuda --json"
    checked = cli(f"crosscheck {common} --quick --only equilibrium").data
    relaxed = cli(f"relax {common} --order sequential").data
    assert checked["agrees"] and len(checked["checks"]) == 11
    assert relaxed["points"][0]["time"]["value"] < 10
    assert checked["cards"] == relaxed["cards"] and gpu.name in checked["cards"][0]
