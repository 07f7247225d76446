"""The ensemble that a command's flags describe. Import it only once a command runs."""

from argparse import Namespace

from hypergraph import Ensemble, ErdosRenyi, InputError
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


def irregular_of(args: Namespace, alpha: float | None) -> Ensemble | None:
    """The ensemble of a command on the tree, or None for the regular one.

    Without an `alpha` only its kind counts.
    """
    named = {"--alpha": alpha, "--degrees": args.degrees}
    flag = next((flag for flag, value in named.items() if value is not None), None)
    if flag is None and args.ensemble != "erdos-renyi":
        if args.nae:
            raise InputError(
                "signs change no threshold of the regular tree, but for removing the ferromagnetic "
                "instability: leave out --nae"
            )
        return None
    if args.l is not None or args.ensemble == "regular":
        other = "--ensemble regular" if args.l is None else "--l"
        raise InputError(f"{other} is for the regular tree, and {flag or 'erdos-renyi'} is not")
    if args.degrees is not None and args.ensemble:
        raise InputError("--degrees is an ensemble of its own: leave out --ensemble")
    density = 1.0 if alpha is None and args.degrees is None else alpha
    return Ensemble.of(args.k, None, density, degrees_of(args), args.nae)


def describe_family(ensemble: Ensemble) -> str:
    """Where alpha varies."""
    if isinstance(ensemble, ErdosRenyi):
        return f"Erdos-Renyi, k = {ensemble.k}" + ", with random signs" * ensemble.nae
    return f"{ensemble}, stretched to each alpha"
