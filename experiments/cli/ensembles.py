"""The ensemble that a command's flags describe. Import it only once a command runs."""

from argparse import Namespace

from hypergraph import Ensemble, InputError
from hypergraph.files.degrees import read_degrees


def degrees_of(args: Namespace) -> str | None:
    """The spelling of the law of --degrees, which may name a file."""
    return None if args.degrees is None else read_degrees(args.degrees)


def ensemble_of(args: Namespace) -> Ensemble:
    if args.k is None or (args.l is None) == (args.alpha is None and args.degrees is None):
        other = ", or give --input FILE" if "input" in args else ""
        raise InputError(
            f"give --k with one of --l and --alpha, or with --degrees and no --l{other}"
        )
    return Ensemble.of(args.k, args.l, args.alpha, degrees_of(args), args.nae)
