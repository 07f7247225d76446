"""Draw a random hypergraph, or a planted one with its colouring, and write it to a file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report, describe_beta
from experiments.text.layout import table


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_ensemble(parser)
    flags.add_seed(parser)
    parser.add_argument("--output", metavar="FILE", required=True, help="format by extension")
    parser.add_argument("--format", help="the format, if the extension does not tell it")
    parser.add_argument("--planted", action="store_true", help="plant an equilibrium colouring")
    parser.add_argument(
        "--colouring", dest="colouring_output", metavar="FILE",
        help="where the planted colouring goes (default: OUTPUT.colouring); implies --planted",
    )  # fmt: skip
    flags.add_bias(parser)
    flags.add_beta(parser)


def run(args: Namespace) -> Report:
    from experiments.cli.instances import instance_data, instance_lines, source_of
    from experiments.cli.outputs import check_outputs
    from hypergraph import InputError, write_colouring, write_hypergraph
    from hypergraph.files.formats import check_destination
    from hypergraph.parsing import as_measure
    from hypergraph.stand_ins import settled
    from hypergraph.support.atomic import is_stream

    source, name = source_of(args), check_destination(args.output, args.format, signed=args.nae)
    lines, data = [("Seed", str(args.seed)), ("Written", f"{args.output} ({name})")], {}
    if args.planted or args.colouring_output is not None:
        if args.colouring_output is None and is_stream(args.output):
            raise InputError(f"give --colouring FILE, as no name follows from {args.output}")
        path = args.colouring_output or f"{Path(args.output)}.colouring"
        check_outputs(args, colouring_output=path)
        is_regular = source.profile.regular_l is not None
        bias = settled(as_measure(args.bias or "uniform", args.k), is_regular)
        graph, colouring = source.planted(bias, args.beta, args.seed)
        write_colouring(graph, colouring, path)
        data = {"colouring": path, "bias": bias, "violated": graph.count_violated(colouring)}
        measure = f"bias {bias}, {describe_beta(args.beta)}"
        lines.append(("Planted", f"{path}: {measure}, {data['violated']} violated hyperedges"))
    elif args.bias is not None or args.beta != float("inf"):
        raise InputError("--bias and --beta or --T describe a planted colouring: add --planted")
    else:
        graph = source.graph(args.seed)
    write_hypergraph(graph, args.output, name, nae=args.nae)
    data |= instance_data(source, graph) | {"output": args.output, "format": name}
    return Report(table(instance_lines(source, graph) + lines), data)


if __name__ == "__main__":
    main(__name__)
