"""Several of --bias: what is wrong with a later one is refused before the first runs."""

import warnings
from argparse import Namespace

from hypergraph import BiasPath, Measure
from hypergraph.backends.needs import GpuNeeds
from hypergraph.bias_path import as_measure_or_path, knots_of, names_a_preset, settled_knots
from hypergraph.parsing import as_measure


def check_on_gpu(needs: GpuNeeds, device: str, *biases: Measure | BiasPath) -> None:
    """`needs` are those of an algorithm on instances, where a preset may give way."""
    with warnings.catch_warnings(action="ignore"):
        for bias in biases:
            needs.check_measures(device, *knots_of(settled_knots(bias, True, device)))


def check_each(args: Namespace, needs: GpuNeeds | None = None, *, may_move: bool = False) -> None:
    """Silently, since each run gives its own warnings."""
    parse = as_measure_or_path if may_move else as_measure
    for text in args.bias:
        if args.k is None and names_a_preset(text):  # only the instance will tell
            continue
        with warnings.catch_warnings(action="ignore"):
            bias = parse(text, args.k)
        if needs:
            check_on_gpu(needs, args.device, bias)
