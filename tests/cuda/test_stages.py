"""What a GPU would refuse in a later stage of a command is refused before the first."""

from pathlib import Path

import pytest

from experiments.runner import Runner, Task
from experiments.runner.needs import check_gpu_tasks
from experiments.runner.pools import Pool
from experiments.workflows.crosscheck import Settings, cross_check
from experiments.workflows.optimise import AnnealingObjective, Family, optimise
from hypergraph import Bias, InputError, random_regular
from hypergraph.backends.needs import Size
from mcmc.batches import CHAIN_NEEDS
from mcmc.engines import open_chains

ROLES = "eps=0.1,role0=1.02,1.01,0.97"
RELAX = "relax --k 5 --order sequential"
TOO_LARGE = [
    ("optimise --k 5 --method model --population 200000", "population = 200000"),
    ("optimise --k 5 --method model --population 100000 --roles 2", "about 25.6 MB"),
    (f"optimise --k 5 --population 100000 --roles 0 --start {ROLES}", "about 25.6 MB"),
    ("crosscheck --k 5 --n 20000 --only equilibrium l_d --l 3 47", "l = 47, n = 20000"),
    ("crosscheck --k 5 --n 20000 --only l_r l_KS --l 56", "perturbation task"),
    (f"{RELAX} --n 100000 --l 40 44", "l = 44, n = 100000"),
    (f"{RELAX} --n 100000 --l 48 --T 0.3 0.4", "l = 48, n = 100000"),
    (f"{RELAX} --n 100000 --l 14 15", "about 25.8 MB"),
    ("benchmark --k 5 --n 40000 --l 4 9 14 49 --bias uniform", "l = 49, n = 40000"),
]


class Started(Exception):
    """The first task is about to run."""


@pytest.fixture
def no_work(monkeypatch):
    def start(pool, lots):
        raise Started

    monkeypatch.setattr(Pool, "run", start)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("command", "cause"), TOO_LARGE)
def test_memory(command, cause, cli, emulator, no_work):
    line = f"{command} --seed 1 --workers 1 --device cuda"
    emulator(memory=12_000_000)
    error = cli(line, 2).err
    assert "MB of GPU memory" in error and cause in error and "nor is there" not in error
    emulator(memory=10**9)
    with pytest.raises(Started):
        cli(line)


@pytest.mark.parametrize(
    ("checks", "n", "kind"),
    [("equilibrium l_d", 20_000, "planted"), ("real_l_d", 200_000, "visible")],
)
def test_sizes_that_follow_from_the_tree_are_refused_right_after_it(
    checks, n, kind, cli, emulator, no_work, monkeypatch
):
    tree = {"l_d_real": 16.5, "continuous": False}
    monkeypatch.setattr("experiments.workflows.crosscheck.running._clustering", lambda _: tree)
    emulator(memory=30_000_000)
    line = f"crosscheck --k 5 --n {n} --only {checks} --workers 1 --device cuda"
    assert f"the {kind} task" in cli(line, 2).err


@pytest.mark.parametrize(("k", "n"), [(3, 3000), (5, 3000), (5, 70_000), (8, 3000), (10, 3000)])
def test_the_early_check_refuses_no_chain_that_fits_and_misses_little(k, n, emulator):
    graph = random_regular(k, 39, n, seed=1)
    chains = open_chains(graph, Bias(), "sequential", [1], None, "cuda")
    exact = sum(part.n_bytes for part in chains.tables + chains.groups)
    assert 0.9 * exact < CHAIN_NEEDS.least_bytes(Size(n, graph.n_incidences, k)) <= exact


def test_a_task_runs_wherever_its_chain_fits(cli, emulator):
    emulator(memory=1_400_000)
    line = "--k 5 --l 39 --n 3000 --bias uniform --sweeps 1 --seed 1 --workers 1 --device cuda"
    cli(f"anneal {line}")
    cli(f"benchmark {line} --instances 1 --tuning-instances 0")


@pytest.mark.filterwarnings("ignore")
def test_a_hub_that_is_too_rare_for_the_instance_needs_no_room(cli, emulator):
    emulator(memory=85_000)
    law = "--degrees 20:0.999,5000:0.001 --alpha 4.996 --n 400 --instances 1 --sweeps 1"
    cli(f"{RELAX} {law} --seed 1 --device cuda")


def test_an_instance_too_large_for_the_host_too_is_refused_before_any_work(emulator, no_work):
    emulator(memory=12_000_000)
    sizes = [{"k": 5, "l": 49, "n": n, "bias": None, "beta": 1, "seed": 1} for n in (500, 10**9)]
    with Runner() as runner, pytest.raises(InputError, match=r"n = 1000000000 .* of GPU memory"):
        runner.run([Task("bethe", given).on("cuda") for given in sizes])


def test_a_subclass_may_send_its_tasks_elsewhere(emulator):
    class OnCpu(Runner):
        def run(self, tasks, label="tasks"):
            return super().run([task.on("cpu") for task in tasks], label)

    def search(runner, device):
        effort = {"generations": 1, "candidates": 4, "repeats": 2, "seed": 1, "device": device}
        with runner:
            return optimise(runner, objective, Family.named("eps"), None, **effort).score

    objective = AnnealingObjective(3, 11, 12, 3)
    emulator(driver=0)
    assert search(OnCpu(), "cuda") == search(Runner(), "cpu")


def test_a_batch_is_refused_before_the_thresholds(cli, emulator, monkeypatch):
    emulator(memory=20_000_000)
    monkeypatch.delattr("experiments.workflows.anneal._placed")
    line = "anneal --k 3 --l 2 --n 3000 --runs 10000 --compute-thresholds --device cuda"
    assert "a batch of 10000 runs of anneal at N = 3000 needs about 60" in cli(line, 2).err


@pytest.mark.parametrize("command", ["thresholds --k 4", "reconstruct --k 4 --l 16"])
def test_a_later_bias_that_the_tree_takes_only_on_the_cpu(command, cli, emulator):
    done = cli(f"{command} --bias uniform --bias degree3:eps=0.1;degree70:eps=0 --device cuda", 2)
    assert "use the device cpu" in done.err and not done.out


def test_finished_work_opens_no_card(emulator):
    def search():
        with Runner("out") as runner:
            effort = {"generations": 1, "candidates": 4, "repeats": 2, "seed": 1, "device": "cuda"}
            found = optimise(runner, objective, Family.named("eps"), None, **effort)
            runner.results([Task("bethe", {"k": 3, "l": 2, "n": 9} | rest)])  # nothing lingers
        return found.score

    objective, rest = AnnealingObjective(3, 11, 12, 3), {"bias": None, "beta": 1, "seed": 1}
    first = search()
    emulator(driver=0)
    rest["seed"] = 2
    assert search() == first


CROSSCHECK = "crosscheck --k 4 --l 8 --n 400 --instances 1 --quick --only l_KS"
BENCHMARK = "benchmark --k 4 --l 7 --bias uniform --sweeps 4 --instances 1 --tuning-instances 0"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("first", "more", "memory"),
    [(CROSSCHECK, "l_r", 300_000), (f"{BENCHMARK} --n 100 2000", "200", 120_000)],
)
def test_stored_tasks_need_no_room(first, more, memory, cli, emulator):
    rest = "--seed 1 --device cuda --out"
    cli(f"{first} {rest} used")
    emulator(memory=memory)
    assert "of GPU memory" in cli(f"{first} {more} {rest} new", 2).err
    cli(f"{first} {more} {rest} used")


def test_a_folder_of_other_sizes_does_not_put_off_a_refusal(cli, emulator, monkeypatch):
    rest = "--seed 1 --device cuda --out used"
    cli(f"{BENCHMARK} --n 100 {rest}")
    Path("used/results/damaged.json").write_text("[")
    emulator(memory=120_000)
    monkeypatch.delattr(Pool, "run")
    assert "n = 2000" in cli(f"{BENCHMARK} --n 100 200 2000 {rest}", 2).err


def test_work_that_is_left_for_the_cpu_opens_no_card(emulator):
    def run(*checks):
        settings = Settings(4, ls=(8,), n=400, instances=1, quick=True, checks=checks)
        with Runner("out") as runner:
            return cross_check(runner, settings, seed=1, device="cuda").checks

    first = run("l_KS")
    emulator(driver=0)
    assert len(run("l_KS", "l_r")) > len(first)


def test_a_cluster_that_has_no_card_yet_refuses_a_measure():
    task = Task("bethe", {"k": 5, "l": 4, "n": 10, "bias": ROLES, "device": "cuda"})
    with pytest.raises(InputError, match="is not a function of p"):
        check_gpu_tasks([task], [])


@pytest.mark.parametrize(
    "command", ["anneal --k 5 --l 4", "bp --k 5 --l 4", "crosscheck --k 5", f"{RELAX} --l 4"]
)
def test_a_later_bias_without_an_engine(command, cli, emulator):
    import cupy

    before = cupy.counts["launches"]
    done = cli(f"{command} --n 10 --bias uniform --bias {ROLES} --workers 1 --device cuda", 2)
    assert "is not a function of p" in done.err and not done.out
    assert cupy.counts["launches"] == before


def test_a_later_preset_with_role_weights_gives_way(cli, emulator):
    done = cli("bp --k 5 --l 4 --n 10 --bias uniform --bias best-threshold --device cuda --json")
    assert len(done.data["results"]) == 2 and done.err.count("takes its place") == 1


@pytest.mark.parametrize("points", ["", "--l 40 44", "--l 48 --T 0.3 0.4"])
def test_a_measure_that_only_the_tree_takes(points, cli, emulator, no_work):
    error = cli(f"{RELAX} {points} --bias {ROLES} --workers 1 --device cuda", 2).err
    assert "is not a function of p" in error
