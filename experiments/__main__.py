"""Biased measures for hypergraph bicolouring. See `hyperbias COMMAND --help` for each command."""

import argparse
import difflib
import sys
from collections.abc import Sequence
from importlib import import_module

from experiments.cli.main import hasten_start_and_exit, run_command
from experiments.text.layout import table

COMMANDS = (
    "anneal", "generate", "verify", "info", "convert", "bp", "thresholds", "reconstruct",
    "phase_diagram", "large_k", "crosscheck", "relax", "benchmark", "study", "optimise",
    "reproduce",
)  # fmt: skip


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        hasten_start_and_exit()
    words = list(sys.argv[1:] if argv is None else argv)
    if words and (name := words[0].replace("-", "_")) in COMMANDS:
        return run_command(import_module(f"experiments.{name}"), words[1:], f"hyperbias {name}")
    summaries = [(f"  {name}", import_module(f"experiments.{name}").__doc__) for name in COMMANDS]
    parser = argparse.ArgumentParser(
        prog="hyperbias",
        description=__doc__,
        epilog="commands:\n" + table((name, (doc or "").split("\n")[0]) for name, doc in summaries),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND")
    # Importing the version loads numba, which --help must not wait for.
    version = import_module("hypergraph").__version__ if "--version" in words else ""
    parser.add_argument("--version", action="version", version=f"hyperbias {version}")
    if words and (near := difflib.get_close_matches(words[0], COMMANDS, 1)):
        parser.error(f"unknown command {words[0]!r}; did you mean {near[0]!r}?")
    parser.parse_args(words or ["--help"])
    return 0


if __name__ == "__main__":
    sys.exit(main())
