"""Runs a command: parses its flags, prints its report, and turns errors into exit statuses."""

import argparse
import atexit
import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import TextIO

from experiments.cli.errors import expected_errors, forget_warnings, print_error, print_warning
from experiments.cli.report import BAD_INPUT, INTERRUPTED, OK, Report, report_on_each
from experiments.cli.signals import Signals
from experiments.text.strict_json import dumps

JSON_VERSION = 1
_INTERNAL = ("json", "each_bias", "seed_was_drawn", "cards", "cpu_part")


def _run_each_bias(command: ModuleType, args: argparse.Namespace) -> Report:
    """A command for one bias runs once for each, with the same seed.

    Its `_check_biases(args)`, if any, refuses a later one before the first runs.
    """
    from experiments.cli.outputs import OUTPUTS
    from hypergraph import InputError

    if not getattr(args, "each_bias", False):
        return command.run(args)

    def run(bias: str | None) -> Report:
        return command.run(argparse.Namespace(**vars(args) | {"bias": bias}))

    biases = args.bias or [None]
    if len(biases) == 1:
        return run(biases[0])
    if any(getattr(args, name, None) for name in OUTPUTS):
        raise InputError("several biases would overwrite one another's files: give one at a time")
    from experiments.cli.biases import check_each

    getattr(command, "_check_biases", check_each)(args)
    return report_on_each(run, biases, "biases")


def _settle_shared_flags(args: argparse.Namespace) -> None:
    """Here, and not in the parser, since `--help` must not wait for the library to load."""
    from experiments.cli.devices import check_device
    from experiments.cli.outputs import check_outputs
    from experiments.cli.streams import check_streams
    from hypergraph.support.checks import check_count
    from hypergraph.support.limits import available_cores
    from hypergraph.support.seeds import fresh_seed

    if "seed" in args:
        args.seed_was_drawn = args.seed is None
        args.seed = fresh_seed() if args.seed is None else check_count("the seed", args.seed)
    if "workers" in args:
        workers = available_cores() if args.workers is None else args.workers
        args.workers = check_count("workers", workers, 1, 4096)
    if "device" in args:
        check_device(args)
    check_streams(args)
    check_outputs(args)


def _discard(stream: TextIO) -> None:
    """So that the flush at exit does not fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _print_report(report: Report, name: str, args: argparse.Namespace) -> None:
    from experiments.cli.devices import add_device
    from experiments.cli.streams import report_stream
    from hypergraph import __version__

    if "device" in args:
        add_device(report, args)
    header = {"command": name, "version": __version__, "format_version": JSON_VERSION}
    seed = {"seed": report.data.get("seed", getattr(args, "seed", None))}
    given = {key: value for key, value in vars(args).items() if key not in _INTERNAL}
    header |= {"parameters": given | seed} | seed
    stream = report_stream(args)
    try:
        print(dumps(header | report.data) if args.json else report.text, file=stream, flush=True)
    except OSError as error:
        _discard(stream)
        if not isinstance(error, BrokenPipeError):
            print(f"error: cannot write to standard output: {error.strerror}", file=sys.stderr)
            report.status = BAD_INPUT


def _execute(command: ModuleType, name: str, args: argparse.Namespace, signals: Signals) -> int:
    expected = expected_errors()
    try:
        _settle_shared_flags(args)
        report = _run_each_bias(command, args)
    except BrokenPipeError:  # a reader such as `head` has seen enough
        _discard(sys.stdout)
        return OK
    except expected as error:
        print_error(error)
        return BAD_INPUT
    signals.let_finish()
    try:
        for write in report.writers:
            try:
                write()
            except BrokenPipeError:
                _discard(sys.stdout)
            except expected as error:
                print_error(error)
                report.status = BAD_INPUT
    finally:
        _print_report(report, name, args)
    return report.status


def _advice(parser: argparse.ArgumentParser, unknown: str) -> str:
    from hypergraph.support.checks import suggestion

    flags = re.findall(r"--[\w-]+", parser.format_usage())
    if unknown.startswith("-"):
        return suggestion(unknown.partition("=")[0], flags)
    if unknown.lower() == "to" and "--bias" in flags:
        return 'put a moving bias in quotes, as in --bias "A to B"; '
    return f"to read a hypergraph, pass --input {unknown}; " if "--input" in flags else ""


def run_command(command: ModuleType, argv: Sequence[str] | None = None, prog: str = "") -> int:
    """`command` has a docstring, `add_arguments(parser)` and `run(args)`."""
    name = Path(command.__file__ or "").stem
    parser = argparse.ArgumentParser(
        prog=prog or f"python -m experiments.{name}",
        description=command.__doc__,
        allow_abbrev=False,
    )
    command.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")
    args, unknown = parser.parse_known_args(argv)
    if unknown:
        advice = _advice(parser, unknown[0])
        parser.error(f"unrecognized arguments: {' '.join(unknown)}; {advice}see --help")
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # labels may not fit the terminal's encoding
    signals = Signals()
    try:
        with signals.caught(), warnings.catch_warnings():
            forget_warnings()
            warnings.showwarning = print_warning
            status = _execute(command, name, args, signals)
    except BaseException as error:
        # An import or a compiled call that is interrupted may raise an error of its own instead.
        if not (signals.heard or isinstance(error, KeyboardInterrupt)):
            raise
        print("interrupted", *getattr(error, "__notes__", ()), sep=": ", file=sys.stderr)
        status = INTERRUPTED
    return 128 + signals.heard if signals.heard else status


def hasten_start_and_exit() -> None:
    """Collecting among the objects that numba's import creates costs much of a short run."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def main(module_name: str) -> None:
    hasten_start_and_exit()
    sys.exit(run_command(sys.modules[module_name]))
