"""Flags that mean the same in every command."""

import argparse
import math
import re
from argparse import ArgumentParser
from collections.abc import Callable
from contextlib import suppress

from experiments.text import ranges

_BIAS_HELP = (
    "uniform, eps=0.04, b=0.4,eps=0.1, b1=1.6,b2=1.3,eps=0.04, psi=1,0.5,2, a table file, "
    "or the preset best-anneal, best-threshold, best-psi or best-eps, or for Erdos-Renyi "
    "best-eps-er or best-psi-er; add split=1.03 to weigh "
    "balanced hyperedges, or role0=...,role1=... for role weights. "
    "'degree 30: eps=0.1; degree 70: eps=0.02' depends on the degree. "
    "Annealing also takes a bias that moves along the schedule: "
    "'eps=0.35 to eps=-0.12', or best-path. Repeat the flag for several"
)
_TEMPERATURE_FLAGS = ["--T", "--temperature"]


def _flag_type[T](parse: Callable[[str], T]) -> Callable[[str], T]:
    """argparse hides the message of any error but its own."""

    def parsed(text: str) -> T:
        try:
            return parse(text)
        except ranges.RangeError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parsed


count, counts, reals = _flag_type(ranges.count), _flag_type(ranges.counts), _flag_type(ranges.reals)


class _Join(argparse.Action):
    """Gathers the lists of all words and all repeats of a flag, in place of the default."""

    def __call__(
        self, parser: object, namespace: object, values: object, flag: object = None
    ) -> None:
        assert isinstance(values, list)
        earlier = getattr(namespace, self.dest)
        joined = [
            *([] if earlier is self.default else earlier),
            *(v for part in values for v in part),
        ]
        setattr(namespace, self.dest, list(dict.fromkeys(joined)))


def add_list(
    parser: argparse._ActionsContainer, flag: str, kind: object, help: str, default: object = None
) -> None:
    # Without this, argparse takes -0.1:0.1:0.05 for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(flag, type=kind, nargs="+", action=_Join, default=default, help=help)  # type: ignore[arg-type]


def add_k(parser: ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument("--k", type=count, required=required, help="vertices per hyperedge")


def add_bias(parser: ArgumentParser, *, each: bool = True) -> None:
    """With `each`, the command sees one bias at a time; otherwise the list."""
    parser.add_argument("--bias", action="append", help=_BIAS_HELP)
    parser.set_defaults(each_bias=each)


def _reciprocal(number: str | float) -> float:
    """beta from T, or T from beta."""
    with suppress(ValueError):
        if (value := float(number)) >= 0:
            return 1 / value if value else math.inf
    raise argparse.ArgumentTypeError(f"must be a number from 0 to inf, got {number!r}")


def _add_twins(
    parser: ArgumentParser, flag: str, twins: list[str], help: str, default: float | None = None
) -> None:
    """The `twins` take the reciprocal, and fill the value of `flag`."""
    group = parser.add_mutually_exclusive_group()
    dest = group.add_argument(flag, type=float, default=default, help=help).dest
    group.add_argument(
        *twins, dest=dest, type=_reciprocal, default=argparse.SUPPRESS, metavar="X",
        help=f"instead of {flag}: its reciprocal",
    )  # fmt: skip


def _add_twin_lists(parser: ArgumentParser, flag: str, twins: list[str], help: str) -> None:
    group = parser.add_mutually_exclusive_group()
    add_list(group, flag, reals, help)
    group.add_argument(
        *twins, dest=flag.removeprefix("--"), type=lambda text: [*map(_reciprocal, reals(text))],
        nargs="+", action=_Join, metavar="X", help=f"instead of {flag}: the reciprocals",
    )  # fmt: skip


def add_beta(parser: ArgumentParser, default: float | None = math.inf) -> None:
    shown = "inf, which is T = 0" if default else "chosen for the range of l"
    _add_twins(parser, "--beta", _TEMPERATURE_FLAGS, f"1 / T (default: {shown})", default)


def add_cooling(parser: ArgumentParser, start_help: str, end_help: str) -> None:
    _add_twins(parser, "--t-start", ["--beta-start"], start_help)
    _add_twins(parser, "--t-end", ["--beta-end"], end_help)


def add_temperatures(parser: ArgumentParser, help: str) -> None:
    _add_twin_lists(parser, "--temperatures", ["--betas"], help)


def add_betas(parser: ArgumentParser, help: str) -> None:
    _add_twin_lists(parser, "--beta", _TEMPERATURE_FLAGS, help)


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=count, help="default: drawn at random, and printed")


def add_plot(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what} (PNG, PDF or SVG)")


def add_predict(parser: ArgumentParser, what: str) -> None:
    parser.add_argument(
        "--predict", action="store_true",
        help=f"give {what} of a random hypergraph with the degrees of --input; "
        "for a drawn one, also where that takes seconds",
    )  # fmt: skip


def add_workers(parser: ArgumentParser) -> None:
    parser.add_argument("--workers", type=count, help="default: all cores that this job may use")


def add_device(parser: ArgumentParser, cpu_part: str = "", default: str | None = "cpu") -> None:
    """`cpu_part` names the work that no GPU takes over, for the help and for the report."""
    remark = f"; always on the CPU: {cpu_part}" if cpu_part else ""
    shown = default or "the file's, or cpu"
    text = f"cpu, cuda, or cuda:N for one GPU of several (default: {shown}){remark}"
    parser.add_argument("--device", default=default, help=text)
    parser.set_defaults(cpu_part=cpu_part)


def add_runner(
    parser: ArgumentParser, out_help: str = "keep finished tasks here, and resume"
) -> None:
    add_workers(parser)
    parser.add_argument("--out", metavar="DIR", help=out_help)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the tasks on this Dask cluster")


def add_degrees(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--degrees", metavar="LAW",
        help="a law of degrees: degree:share, as 40:0.5,60:0.5, or a file of these two columns; "
        "--alpha stretches it",
    )  # fmt: skip


def add_nae(parser: ArgumentParser) -> None:
    """Reading and drawing share the flag, and a command may do both."""
    if parser.get_default("nae") is None:
        parser.add_argument(
            "--nae", action="store_true",
            help="NAE-SAT: each clause of a CNF, or signed row, is one not-all-equal constraint, "
            "and a drawn instance gets random signs",
        )  # fmt: skip


def add_tree_ensemble(parser: ArgumentParser) -> None:
    """For a command on the tree. It adds --l and --alpha itself, if it takes a point."""
    parser.add_argument(
        "--ensemble", choices=("regular", "erdos-renyi"),
        help="default: regular, unless --alpha or --degrees is given",
    )  # fmt: skip
    add_degrees(parser)
    parser.add_argument(
        "--nae", action="store_true",
        help="random signs on an irregular tree, which leave no ferromagnetic instability",
    )  # fmt: skip


def add_reading(parser: ArgumentParser) -> None:
    add_nae(parser)
    group = parser.add_argument_group("reading a hypergraph")
    group.add_argument(
        "--format", help="hmetis, pace-hs, pace-htd, edgelist, csv, hif, json, cnf, npz, metis, "
        "lists, named, networkx, hyperbench, table, weighted, incidences, incidences-vertex-first, "
        "matrix-rows, matrix-columns or simplices (default: by extension and content)",
    )  # fmt: skip
    group.add_argument("--delimiter", help="of an edge list: comma, semicolon, tab or space")
    group.add_argument(
        "--merge-duplicates", action="store_true", help="keep one of equal hyperedges"
    )
    group.add_argument("--drop-small", action="store_true", help="drop hyperedges of size 0 and 1")
    group.add_argument("--as-sets", action="store_true", help="accept directions and complexes")


def add_ensemble(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("a random hypergraph")
    group.add_argument("--k", type=count, help="vertices per hyperedge")
    group.add_argument("--l", type=count, help="regular: every vertex has the degree l + 1")
    group.add_argument("--alpha", type=float, help="Erdos-Renyi: hyperedges per vertex")
    add_degrees(group)
    group.add_argument("--n", type=count, help="vertices (default: the first valid N from 1000)")
    add_nae(parser)


def add_instance(parser: ArgumentParser) -> None:
    add_ensemble(parser)
    parser.add_argument("--input", metavar="FILE", help="read the hypergraph instead of drawing it")
    add_reading(parser)
