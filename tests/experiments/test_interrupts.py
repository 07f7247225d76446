"""What a command leaves behind after Ctrl-C or SIGTERM."""

import json
import os
import signal
import termios
import time
from pathlib import Path
from select import select

import pytest
from helpers import wait_until

import hypergraph as hg
from experiments.solving import running

ENDLESS = "anneal --k 4 --l 29 --n 200 --sweeps 1e9 --seed 1 --json"


def send(number):
    """To this process, but only if the command has its handler in place."""
    assert signal.getsignal(number) not in (signal.SIG_DFL, signal.default_int_handler)
    signal.raise_signal(number)


@pytest.fixture(params=[signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def number(request):
    previous = signal.signal(request.param, signal.SIG_DFL)
    yield request.param
    assert signal.signal(request.param, previous) == signal.SIG_DFL


def violated_in(path):
    graph = hg.random_regular(4, 29, 200, 1)
    return graph.count_violated(hg.read_colouring(graph, path))


def test_sigterm_keeps_the_best_colouring_even_if_it_comes_twice(spawn):
    reader, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 200))
    process = spawn(f"-m experiments.{ENDLESS} --output c.txt", stderr=terminal)
    os.close(terminal)
    wait_until(lambda: select([reader], [], [], 1)[0] and b"energy" in os.read(reader, 4096))
    for _ in range(2):
        process.terminate()
        time.sleep(0.005)
    data = json.loads(process.communicate(timeout=60)[0])
    assert process.returncode in (143, -15)  # on a busy machine the second may come after the end
    assert data["runs"][0]["ended"] == "interrupted"
    assert violated_in("c.txt") == data["violated"]


def test_the_report_of_several_biases_names_a_file_with_the_colouring(cli, number, monkeypatch):
    monkeypatch.setattr(running, "wait", lambda futures, timeout: send(number))
    (result,) = cli(f"{ENDLESS} --bias uniform --bias eps=0.1", 128 + number).data["results"]
    assert violated_in(result["output"]) == result["violated"]


def test_the_biases_that_were_finished_are_reported(cli, number, monkeypatch):
    from experiments import bp

    run = bp.run
    monkeypatch.setattr(bp, "run", lambda args: run(args) if args.bias == "b=2" else send(number))
    data = cli("bp --k 3 --l 2 --n 9 --bias b=2 --bias b=3 --json", 128 + number).data
    assert [result["converged"] for result in data["results"]] == [True]


def test_an_interrupted_study_says_how_to_resume(cli, number, monkeypatch):
    Path("s.toml").write_text('task = "solve"\nk = 3\nl = 2\nn = 9\nseeds = 1\n')
    monkeypatch.setattr("experiments.solving.task.solve", lambda *args, **options: send(number))
    said = cli("study s.toml --workers 1", 128 + number).err
    folder = Path("s-results").absolute()
    assert said == f"interrupted: the finished tasks are kept in {folder}; a rerun resumes\n"


def test_a_signal_during_a_write_leaves_no_partial_file(cli, number, monkeypatch):
    cli("generate --k 3 --l 2 --n 9 --output g.hgr")
    before = sorted(os.listdir()), Path("g.hgr").read_text()
    monkeypatch.setattr(os, "fsync", lambda descriptor: send(number))
    assert "interrupted" in cli("generate --k 3 --l 2 --n 9 --output g.hgr", 128 + number).err
    assert (sorted(os.listdir()), Path("g.hgr").read_text()) == before


def test_finished_work_is_written_in_spite_of_a_signal(cli, number, monkeypatch):
    line = ENDLESS.replace("1e9", "5")
    cli(line)
    monkeypatch.setattr(os, "fsync", lambda descriptor: send(number))
    data = cli(f"{line} --output c.txt", 128 + number).data
    assert violated_in("c.txt") == data["violated"]


@pytest.mark.parametrize("fate", ["swallowed", "replaced"])
def test_a_signal_ends_the_command_whatever_becomes_of_its_exception(
    fate, cli, number, monkeypatch
):
    class Swallowing:
        def __del__(self):
            send(number)

    def swallowed(args):
        Swallowing()
        wait_until(lambda: False, 30)

    def replaced(args):
        try:
            send(number)
        except KeyboardInterrupt:
            raise ImportError from None

    monkeypatch.setattr("experiments.info.run", locals()[fate])
    assert cli("info g.hgr", 128 + number).err == "interrupted\n"


WHILE_A_KERNEL_LOADS = """
from llvmlite.binding import ExecutionEngine

def find(engine, pointer, find=ExecutionEngine._find_module_ptr):
    if any(frame.name == "unserialize_library" for frame in traceback.extract_stack()):
        signal.raise_signal(signal.SIGTERM)
    return find(engine, pointer)

ExecutionEngine._find_module_ptr = find
"""
IN_AN_IMPORT = """
with open("greedy.py", "w") as module:
    module.write("import signal\\ntry: signal.raise_signal(signal.SIGTERM)\\nexcept: pass")
run = experiments.anneal.run
experiments.anneal.run = lambda args: __import__("greedy") and run(args)
"""
INSIDE_EXEC = 'experiments.anneal.run = lambda args: exec("signal.raise_signal(signal.SIGTERM)")'


@pytest.mark.parametrize(
    "trap", [WHILE_A_KERNEL_LOADS, IN_AN_IMPORT, INSIDE_EXEC], ids=["LLVM", "import", "exec"]
)
def test_sigterm_at_an_awkward_moment_gives_its_status(trap, cli, spawn):
    cli(ENDLESS.replace("1e9", "1"))  # fills the cache of kernels
    imports = "import signal, sys, traceback, experiments.anneal, experiments.__main__"
    Path("trapped.py").write_text(f"{imports}\n{trap}\nsys.exit(experiments.__main__.main())")
    assert spawn(f"-m trapped {ENDLESS}").wait(120) == 143
