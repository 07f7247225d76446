"""What all commands check before they start, and as they report."""

import json
import os
import shlex
from argparse import ArgumentParser
from importlib import import_module
from pathlib import Path

import pytest

from experiments.__main__ import COMMANDS, main
from experiments.cli.outputs import INPUTS, OUTPUTS


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_is_an_error(spawn):
    Path("g.txt").write_text("1 2 3")
    with open("/dev/full", "w") as full:
        process = spawn("-m experiments.info g.txt", stdout=full)
    error = "error: cannot write to standard output: No space left on device\n"
    assert (process.communicate(timeout=60)[1], process.returncode) == (error, 2)


@pytest.mark.parametrize("link", [None, os.link, os.symlink], ids=["same", "hard", "symbolic"])
@pytest.mark.parametrize(
    ("line", "source", "target"),
    [
        ("bp --k 3 --l 2 --n 9 --bias IN --output OUT", "psi.csv", "m.csv"),
        ("bp --input g.txt --colouring IN --output OUT", "c.txt", "m.csv"),
        ("anneal --input g.txt --start IN --output OUT", "c.txt", "d.txt"),
        ("anneal --input IN --save-instance OUT", "g.txt", "h.txt"),
        ("convert IN OUT", "g.txt", "h.txt"),
        ("verify IN c.txt --format edgelist --plot OUT", "g.svg", "h.svg"),
        ("info IN --format edgelist --plot OUT", "g.svg", "h.svg"),
        ("generate --k 3 --l 2 --n 9 --planted --bias IN --output h.txt", "psi.csv",
         "h.txt.colouring"),
        ("optimise --k 4 --start IN --out .", "psi.csv", "bias.json"),
        ("benchmark --k 4 --bias uniform --bias IN --out .", "psi.csv", "runs.csv"),
        ("study IN --out .", "s.toml", "results.csv"),
        ("study s.toml --out .", "psi.csv", "results.csv"),
        ("study s.toml --out .", "g.txt", "results.csv"),
    ],
)  # fmt: skip
def test_an_output_never_overwrites_an_input(line, source, target, link, cli):
    files = {"g.txt": "a b c", "g.svg": "a b c", "c.txt": "a 1\nb 1\nc -1", "psi.csv": "1\n2"}
    files["s.toml"] = 'input = "g.txt"\nbias = "psi.csv"\nsweeps = 1'
    for name, text in files.items():
        Path(name).write_text(text)
    if link:
        link(source, target)
    elif "OUT" in line:
        target = f"./{source}"
    else:  # the input has the name that the command chooses for its output
        os.rename(source, target)
        os.symlink(target, source)
    assert "would be overwritten" in cli(line.replace("IN", source).replace("OUT", target), 2).err
    assert Path(target).read_text() == files[source]


def test_the_other_half_of_a_pair_and_a_redirected_file_are_inputs_too(cli, spawn):
    Path("g-nverts.txt").write_text("2")
    Path("g-simplices.txt").write_text("1\n2")
    assert "would be overwritten" in cli("convert g-simplices.txt g-nverts.txt", 2).err
    with open("g-simplices.txt") as redirected:
        process = spawn("-m experiments.convert - g-simplices.txt", stdin=redirected)
    assert "would be overwritten" in process.communicate(timeout=60)[1]


def test_two_outputs_cannot_be_one_file(cli):
    line = "anneal --k 3 --l 2 --n 9 --output a.txt --save-instance ./a.txt"
    assert "the output a.txt would be overwritten" in cli(line, 2).err


@pytest.mark.parametrize("name", COMMANDS)
def test_every_argument_that_names_a_file_is_checked(name):
    import_module(f"experiments.{name}").add_arguments(parser := ArgumentParser())
    files = {
        action.dest
        for action in parser._actions
        if not action.option_strings or action.metavar in ("FILE", "BIAS")
    }
    assert files <= {*INPUTS, *OUTPUTS}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("benchmark --k 5 --l 1:1000000", "limit of 100000 values"),
        ("phase_diagram --k 5 --eps 0:1:1e-9", "limit of 100000 values"),
        ("phase_diagram --k 5 --eps 0.1:0:0.01", "leads away"),
    ],
)
def test_a_bad_range_names_its_cause(line, cause, cli):
    assert cause in cli(line, 2).err


def test_the_default_of_workers_follows_the_job(capsys, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(64)), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    main(shlex.split("anneal --k 3 --l 2 --n 9 --json"))
    assert json.loads(capsys.readouterr().out)["parameters"]["workers"] == 1


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("anneal --time-limt 5", "did you mean '--time-limit'?"),
        ("anneal --time-limt=5", "did you mean '--time-limit'?"),
        ("anneal g.txt", "pass --input g.txt"),
        ("info g.txt h.txt", "arguments: h.txt; see --help"),
    ],
)
def test_an_unknown_argument_gets_advice(line, advice, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(line.split())
    assert advice in capsys.readouterr().err


def test_hints_for_a_command_and_a_device(cli):
    assert "did you mean 'anneal'" in cli("aneal", 2).err
    assert "device cuda" in cli("anneal --k 5 --l 9 --device gpu", 2).err


def test_a_reader_may_leave_a_pipe_early(cli, spawn):
    cli("generate --k 5 --l 19 --n 20000 --output g.hgr")
    process = spawn("-m experiments.convert g.hgr -")
    process.stdout.readline()
    process.stdout.close()
    assert "rror" not in process.stderr.read() and process.wait() == 0
