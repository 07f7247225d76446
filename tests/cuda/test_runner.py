"""Tasks on one GPU and on several, here and through Dask."""

import gc
import json
import os
import signal
import threading
import time
from collections import Counter
from itertools import count
from pathlib import Path

import psutil
import pytest
from batches import stop_after
from faults import rows
from helpers import wait_until

from experiments.runner import Runner, Task, lots
from experiments.runner.cards import Card
from experiments.runner.store import Store
from experiments.solving import task as solving
from experiments.workflows.optimise import AnnealingObjective
from experiments.workflows.study import read_study
from hypergraph import InputError
from hypergraph.search import stopping
from mcmc.engines.cuda import tables

WITH_ROLES = 'bias = ["uniform", "b=2,role0=1,2,role1=1,1"]'
STUDY = """
version = 2
k = 3
l = [4, 11]
n = 15
bias = ["uniform", "eps=0.3 to eps=0"]
sweeps = [7, 20]
seeds = 2
"""


@pytest.fixture
def tasks():
    Path("s.toml").write_text(STUDY)
    return read_study("s.toml", device="cuda")


@pytest.fixture
def batches(monkeypatch):
    """The size of each batch that has run in this process."""
    sizes, together = [], solving.solve_together

    def note(runs, *others):
        sizes.append(len(runs))
        return together(runs, *others)

    monkeypatch.setattr(solving, "solve_together", note)
    return sizes


def physics(outcomes):
    return [outcome.result and outcome.result | {"cpu_seconds": 0} for outcome in outcomes]


def run(tasks, folder=None, **options):
    with Runner(folder, **options) as runner:
        return runner.run(tasks)


def workers():
    return {
        child.pid for child in psutil.Process().children() if "popen_loky" in str(child.cmdline())
    }


def test_keys():
    task = Task("reconstruct", {"k": 5, "l": 44})
    assert task.on("cuda:0").key == task.on("cuda:1").key == task.on("cuda").key != task.key
    assert task.on("cuda").on("cpu") == task == task.on("cpu")
    mine = [Task("mine:run", {"device": device}) for device in ("cuda:0", "cuda:1")]
    assert mine[0].key != mine[1].key and mine[0].device == "cpu"
    with pytest.raises(InputError, match="large_k runs only on the device cpu"):
        Task("large_k", {}).on("cuda")


def test_batches_fit_the_memory_and_change_no_result(emulator, tasks, batches):
    whole = physics(run(tasks))
    assert batches == [16] and {result["ended"] for result in whole} == {"solved", "finished"}
    emulator(memory=5 * max(lots._footprint(task).gpu for task in tasks))
    assert physics(run(tasks)) == whole
    assert sum(batches[1:]) == 16 and all(4 <= size < 8 for size in batches[1:-1])
    assert [physics(run([task]))[0] for task in tasks[::5]] == whole[::5]


def test_an_instance_is_prepared_and_counted_once_whatever_runs_on_it(
    emulator, tasks, batches, monkeypatch
):
    wired, wire = [], tables.wire
    monkeypatch.setattr(tables, "wire", lambda *given: wired.append(given[0]) or wire(*given))
    needs = [*map(lots._footprint, tasks)]
    shared = {need.instance: need.shared.gpu for need in needs}
    memory = (sum(shared.values()) + sum(need.own.gpu for need in needs)) / 0.9 + 100
    assert memory < sum(need.gpu for need in needs)
    gc.collect()
    emulator(memory=int(memory))
    run(tasks)
    assert batches == [16] and len(wired) == len(shared) == 4


@pytest.mark.parametrize("n_cards", [0, 1, 3])
def test_lots_keep_instances_together_and_load_the_cards_alike(n_cards, tasks, monkeypatch):
    monkeypatch.setattr(lots, "_LARGEST_LOT", 500)
    jobs = [
        (Task("solve", tasks[0].parameters | {"n": n, "budget": budget, "seed": seed}), None)
        for budget in range(1, 6)
        for n in (15, 150)
        for seed in range(301)
    ]
    made, shares = lots.make_lots(jobs, [Card("a", "a", 10**9)] * n_cards), max(n_cards, 1)
    assert Counter(t.key for lot in made for t, _ in lot) == Counter(t.key for t, _ in jobs)
    assert len(made) == {1: 7, 3: 9}[shares] and max(map(len, made)) <= 500
    instances = [{(t.parameters["n"], t.parameters["seed"]) for t, _ in lot} for lot in made]
    assert sum(map(len, instances)) < 1.2 * 602
    work = [sum(task.parameters["n"] for task, _ in lot) for lot in made]
    loads = [sum(work[card::shares]) for card in range(shares)]
    assert max(loads) < 1.05 * min(loads)


def test_ctrl_c_while_a_batch_is_stored_loses_none_of_it(gpu, tasks, monkeypatch, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # it may be ignored
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    save, begun = Store.save, count()

    def slowly(store, outcome):
        time.sleep(0.1)
        if next(begun) == 8:
            os.kill(os.getpid(), signal.SIGINT)
        save(store, outcome)

    monkeypatch.setattr(Store, "save", slowly)
    with pytest.raises(KeyboardInterrupt):
        run(tasks, "out")
    assert len(os.listdir("out/results")) == 16


def test_paths_are_scored_in_a_batch_as_they_are_alone(gpu):
    paths = ["eps=0.3 to eps=0", "eps=0.1 to eps=0.2"]
    tasks = [AnnealingObjective(3, 11, 12, 9).tasks(path, [1])[0].on("cuda") for path in paths]
    assert physics(run(tasks)) == [physics(run([task]))[0] for task in tasks]
    assert all(outcome.result["sweeps"] == outcome.result["budget"] for outcome in run(tasks))


def test_a_study_keeps_the_devices_apart_and_records_them(cli, gpu, tasks):
    Path("s.toml").write_text(f'{STUDY}device = "cuda"')
    assert "without the 16 tasks for a GPU" in cli("study s.toml --dry-run").out
    assert cli("study s.toml --out out --json").data["cards"] == [card := f"{gpu.name} (cuda:0)"]
    assert {(row["device"], row["card"]) for row in rows("out")} == {("cuda", card)}
    record = json.loads(Path(f"out/results/{tasks[0].key}.json").read_text())
    assert (record["device"], record["card"]) == ("cuda", card)
    assert cli("study s.toml --out out --device cuda:0 --json").data["stored"] == 16
    assert cli("study s.toml --out out --device cpu --json").data["stored"] == 0
    assert {(row["device"], row["card"]) for row in rows("out")} == {("cpu", "")}


@pytest.mark.parametrize(
    ("lines", "machine", "cause"),
    [
        ('device = ["cpu", "cuda"]', {"driver": 0}, "no NVIDIA driver"),
        ('device = ["cpu", "cuda"]', {"memory": 100}, "750 bytes of GPU memory"),
        ('device = ["cpu", "cuda"]', {"broken": "builtins"}, "CuPy cannot build"),
        ('device = "cuda:x"', {}, "unknown device"),
        ('device = "cuda"\ncpu_seconds = 1', {}, "set the sweeps instead"),
        ('device = "cuda"\nsolver = ["anneal", "focused"]', {}, "focused does not run on a GPU"),
    ],
)
def test_a_study_is_refused_before_its_first_task(lines, machine, cause, cli, emulator):
    emulator(**machine)
    Path("s.toml").write_text(STUDY + lines)
    assert cause in cli("study s.toml --out out", 2).err
    assert not any(Path().glob("out/results/*"))


@pytest.mark.parametrize(
    "lines",
    [
        'task = "reconstruct"\nl = 12\npopulation = [200, 1e5]\niterations = 1',
        'task = "reconstruct"\nalpha = 3\npopulation = [200, 1e4]\niterations = 1',
        'task = "threshold"\npopulation = [200, 1e5]',
        'task = "threshold"',
        'task = "reconstruct"\nalpha = 3',
        f'task = "reconstruct"\nl = 12\npopulation = 1e4\niterations = 1\n{WITH_ROLES}',
        'solver = "decimation"\nl = 7\nn = [8, 2000]\nsweeps = 2',
        'solver = "reinforcement"\nl = 7\nn = [8, 8000]\nsweeps = 2',
        'solver = "tempering"\nl = 7\nn = [8, 20000]\nsweeps = 2',
        'task = "relax"\nl = 7\nn = [8, 40000]\nsweeps = 2\norder = "sequential"',
    ],
)
def test_too_little_memory_for_any_task_is_refused_before_the_first(lines, cli, emulator):
    emulator(memory=1_000_000)
    Path("s.toml").write_text(f'version = 2\nk = 4\ndevice = "cuda"\n{lines}')
    assert "MB of GPU memory" in cli("study s.toml --out out", 2).err
    assert not any(Path().glob("out/results/*"))


@pytest.mark.parametrize(
    "lines",
    [
        *(f'solver = "{name}"' for name in ("anneal", "tempering", "decimation", "reinforcement")),
        'task = "relax"\norder = "sequential"',
    ],
)
def test_a_measure_without_an_engine_is_refused_before_the_first(lines, cli, emulator):
    grid = f"version = 2\nk = 4\nl = 7\nn = 8\nsweeps = 2\n{WITH_ROLES}\n{lines}"
    Path("s.toml").write_text(grid)
    assert "is not a function of p" in cli("study s.toml --out out --device cuda", 2).err
    assert not any(Path().glob("out/results/*"))


def test_a_preset_with_role_weights_gives_way_and_a_bad_bias_fails_alone(gpu):
    given = {"k": 6, "l": 5, "n": 12, "beta": 1.0, "seed": 1, "device": "cuda"}
    tasks = [Task("bethe", given | {"bias": bias}) for bias in ("best-threshold", "eps=x")]
    with pytest.warns(UserWarning, match="takes its place"):
        assert [outcome.error is None for outcome in run(tasks)] == [True, False]


def test_a_refusal_for_memory_names_the_largest_task_and_counts_the_others(cli, emulator):
    emulator(memory=1_000_000)
    grid = 'task = "reconstruct"\nl = 12\npopulation = [200, 100_000, 50_000]'
    Path("s.toml").write_text(f'version = 2\nk = 4\ndevice = "cuda"\n{grid}')
    error = cli("study s.toml --out out", 2).err
    assert error.startswith("error: at the least, the ")
    assert "reconstruct task with k = 4, l = 12, population = 100000 needs about 6.4 MB" in error
    assert "900 kB free; nor is there room for 1 more of the 3 tasks" in error


def test_one_bad_task_or_checkpoint_spoils_no_other(gpu, tasks):
    good = tasks[:4]
    bad = Task("solve", good[0].parameters | {"t_start": -1})
    Path("out/checkpoints").mkdir(parents=True)
    Path(f"out/checkpoints/{good[3].key}.npz").write_text("not a checkpoint")
    with pytest.warns(UserWarning, match="is not a checkpoint of its task.*starts anew"):
        failed, *others = run([bad, *good], "out")
    assert "temperature must be at least 0" in failed.error
    assert physics(others) == physics(run(good)) and len(os.listdir("out/results")) == 4


def test_an_interrupted_batch_resumes_in_other_batches(gpu, tasks, monkeypatch):
    long, told = tasks[-2:] + tasks[-6:-4], []
    whole, controls, is_due = physics(run(long)), solving._controls(), stop_after(9)

    def interrupt(state):
        if is_due():
            raise KeyboardInterrupt

    own = {"checkpoint_seconds": 0, "progress": interrupt}
    monkeypatch.setattr(solving, "_controls", lambda: controls | own)
    with pytest.raises(KeyboardInterrupt):
        run(long, "out")
    own["progress"] = told.append
    assert physics(run(long[:1], "out")) == whole[:1] and told[0].sweep == 10
    assert physics(run(long, "out")) == whole and os.listdir("out/checkpoints") == []


@pytest.mark.parametrize("sweep", [12, 20])  # the second is the last of all
def test_a_batch_that_is_asked_to_stop_saves_every_task(sweep, gpu, tasks, monkeypatch):
    whole, controls, told = physics(run(tasks)), solving._controls(), []

    def ask(state):
        if state.sweep == sweep:
            assert stopping.ask_to_stop(threading.current_thread(), lambda: None)

    own = {"checkpoint_seconds": 1e6, "progress": ask}
    monkeypatch.setattr(solving, "_controls", lambda: controls | own)
    monkeypatch.setattr(stopping, "_SLOW_TO_SAVE", 15)
    with pytest.raises(KeyboardInterrupt), pytest.warns(UserWarning, match="saving 16 checkpoints"):
        run(tasks, "out")
    assert not stopping.ask_to_stop(threading.current_thread(), lambda: None)
    own["progress"] = lambda state: told.append(state.sweep)
    assert physics(run(tasks, "out")) == whole and told == [*range(sweep + 1, 21)]


def test_each_card_gets_one_worker_and_a_deadly_task_takes_no_other_with_it(emulator, tasks):
    def deadly_psi(p, parent=os.getpid()):  # noqa: B008
        return 1.0 if os.getpid() == parent else os._exit(9)

    emulator(gpus=2)
    deadly, before = Task("solve", tasks[0].parameters | {"bias": deadly_psi}), workers()
    with Runner(workers=16) as runner:
        outcomes = runner.run(tasks)
        assert len(workers() - before) == 2
        assert {outcome.card[-8:] for outcome in outcomes} == {"(cuda:0)", "(cuda:1)"}
        with pytest.warns(UserWarning, match="worker died"):
            failed, *others = runner.run([deadly, *tasks[:3]])
    assert "3 workers died" in failed.error and physics(others) == physics(outcomes[:3])
    assert physics(outcomes) == physics(run(tasks))


def test_dask_workers_each_take_a_card(cli, emulator, tasks, cluster, monkeypatch):
    def add_worker(card, flags="--resources GPU=1"):
        before = len(client.nthreads())
        with monkeypatch.context() as patch:
            patch.setenv("CUDA_VISIBLE_DEVICES", str(card))
            worker = cluster.add_worker(flags)
        wait_until(lambda: len(client.nthreads()) > before)
        return worker

    from distributed import Client

    emulator(gpus=2)
    cli("study s.toml --out here --device cuda")
    line = f"study s.toml --device cuda --scheduler {cluster.address} --out"
    with Client(cluster.address, set_as_default=False) as client:
        add_worker(0, "")
        assert "offers a GPU. Start one worker for each card" in cli(f"{line} out", 2).err
        emulator(memory=5 * max(lots._footprint(task).gpu for task in tasks))
        add_worker(0), add_worker(1)
        emulator(driver=0)  # the command's own machine needs no GPU
        assert len(cli(f"{line} out --json").data["cards"]) == 2
        here, there = ([row | {"card": ""} for row in rows(name)] for name in ("here", "out"))
        assert here == there
        emulator(driver=13000)
        add_worker(1)
        assert "have the same GPU" in cli(f"{line} other", 2).err
