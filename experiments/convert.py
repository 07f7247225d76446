"""Write a hypergraph file in another format."""

from argparse import ArgumentParser, Namespace

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report
from experiments.text.layout import table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="- is standard input")
    parser.add_argument(
        "output",
        metavar="OUT",
        help="format by extension; .gz, .bz2 or .xz compresses; - is standard output",
    )
    parser.add_argument(
        "--to",
        metavar="FORMAT",
        help="of OUT: hmetis (also -fmt1, -fmt10, -fmt11), pace-hs, pace-htd, edgelist, csv, hif, "
        "cnf, npz, or cnf-pairs, which gives a SAT solver each signed clause with its negation",
    )
    flags.add_reading(parser)


def run(args: Namespace) -> Report:
    from experiments.cli.instances import describe_read, file_data, read_instance
    from hypergraph import write_hypergraph
    from hypergraph.files.formats import check_destination

    check_destination(args.output, args.to)  # before a long read
    file = read_instance(args.input, args)
    graph = file.graph
    name = check_destination(args.output, args.to, signed=graph.signs is not None)
    write_hypergraph(graph, args.output, name, pinned=file.pinned, nae=args.nae)
    lines = [
        ("Read", f"{args.input} ({file.format}): {describe_read(graph)}"),
        *(("Note", note) for note in file.notes),
        ("Written", f"{args.output} ({name})"),
    ]
    data = {"vertices": graph.n_vertices, "hyperedges": graph.n_edges, "output_format": name}
    return Report(table(lines), data | file_data(file))


if __name__ == "__main__":
    main(__name__)
