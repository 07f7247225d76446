"""For the commands that draw instances along l or alpha. Import it only once a command runs."""

from argparse import Namespace

from experiments.cli.ensembles import describe_family, irregular_of
from experiments.text.strict_json import Json
from experiments.workflows.tree.irregular import family_parameters
from hypergraph import Ensemble
from hypergraph.support.checks import check_positive


def family_of(args: Namespace) -> Ensemble | None:
    """What the list of --alpha stretches, or None for the regular ensemble."""
    first = check_positive("alpha", args.alpha[0]) if args.alpha else None
    family = irregular_of(args, first)
    return family if args.degrees is None else irregular_of(args, None)  # round a law only once


def describe_scan(k: int, family: Ensemble | None) -> str:
    return describe_family(family) if family else f"k = {k}"


def scan_data(data: Json, family: Ensemble | None, *lists: str) -> Json:
    """The records of the `lists` keep either their l or their alpha."""
    unused = "l" if family else "alpha"
    data = {key: value for key, value in data.items() if key != "ensemble"}
    for key in lists:
        data[key] = [{n: v for n, v in vars(row).items() if n != unused} for row in data[key]]
    if family is None:
        return data
    own = family_parameters(family)
    return data | own | {"ensemble": "degrees" if "degrees" in own else "erdos-renyi"}
