"""Several of --bias: what is wrong with a later one is refused before the first runs."""

import warnings
from argparse import Namespace

from hypergraph.backends.needs import GpuNeeds
from hypergraph.bias_path import as_measure_or_path, knots_of, names_a_preset, settled_knots
from hypergraph.parsing import as_measure


def check_each(args: Namespace, needs: GpuNeeds | None = None, *, may_move: bool = False) -> None:
    """`needs` are those of an algorithm on instances. Each run gives its own warnings."""
    parse = as_measure_or_path if may_move else as_measure
    for text in args.bias:
        if args.k is None and names_a_preset(text):  # only the instance will tell
            continue
        with warnings.catch_warnings(action="ignore"):
            bias = parse(text, args.k)
            if needs:
                measures = knots_of(settled_knots(bias, True, args.device))
                needs.check_measures(args.device, *measures)
