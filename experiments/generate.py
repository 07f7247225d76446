"""Draw a random hypergraph, or a planted one with its colouring, and write it to a file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report, describe_beta, table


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
    from cavity import plant
    from experiments.cli.instances import Source, check_outputs
    from experiments.presets import resolve_bias
    from hypergraph import InputError, write_colouring, write_hypergraph
    from hypergraph.files.formats import check_destination

    source, name = Source.from_flags(args), check_destination(args.output, args.format)
    planted = args.planted or args.colouring_output is not None
    if not planted and (args.bias is not None or args.beta != float("inf")):
        raise InputError("--bias and --beta describe a planted colouring: add --planted")
    if planted and args.l is None:
        raise InputError("planting needs the regular ensemble: give --l")
    lines, data = [("Seed", str(args.seed)), ("Written", f"{args.output} ({name})")], {}
    if planted:
        path = args.colouring_output or f"{Path(args.output)}.colouring"
        check_outputs([args.output, path], [])
        bias = resolve_bias(args.bias or "uniform", args.k)
        graph, colouring = plant(args.k, args.l, source.n, bias, args.beta, seed=args.seed)
        write_colouring(graph, colouring, path)
        data = {"colouring": path, "bias": bias, "violated": graph.count_violated(colouring)}
        measure = f"bias {bias}, {describe_beta(args.beta)}"
        lines.append(("Planted", f"{path}: {measure}, {data['violated']} violated hyperedges"))
    else:
        graph = source.draw()
    write_hypergraph(graph, args.output, name)
    data |= source.data(graph) | {"output": args.output, "format": name}
    return Report(table(source.lines(graph) + lines), data)


if __name__ == "__main__":
    main(__name__)
