"""Describe a hypergraph file: sizes, degrees, duplicates and components."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import Report, describe_l
from experiments.text.layout import cell, table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="- is standard input")
    flags.add_plot(parser, "a small hypergraph")
    flags.add_reading(parser)


def run(args: Namespace) -> Report:
    from experiments.cli.instances import file_data, read_instance
    from experiments.figures import instance
    from hypergraph import summarise
    from hypergraph.reduction import obstruction
    from hypergraph.support import canvas

    canvas.check_figure(args.plot)
    file = read_instance(args.file, args)
    graph, summary = file.graph, summarise(file.graph)
    notes = list(filter(None, [*file.notes, obstruction(graph)]))
    lines = [
        ("File", f"{args.file} (read as {file.format})"),
        ("Vertices", f"{summary.vertices} ({summary.isolated_vertices} isolated)"),
        ("Hyperedges", f"{summary.hyperedges} ({summary.duplicate_hyperedges} duplicates)"),
        ("Incidences", summary.incidences),
        *([("Negated", summary.negated_incidences)] if summary.negated_incidences else []),
        ("Sizes", f"{summary.min_size} to {summary.max_size}"),
        ("Degrees", f"{summary.min_degree} to {summary.max_degree}"),
        ("Regular", describe_l(*graph.regular_shape) if graph.regular_shape else cell(False)),
        ("Components", summary.components),
        *(("Warning" if note in file.warnings else "Note", note) for note in notes),
    ]
    data = asdict(summary) | file_data(file) | {"notes": notes}
    report = Report(table(lines), data | {"repeated_vertex_entries": file.repeated_vertex_entries})
    if args.plot:
        report.writers.append(lambda: canvas.save(instance.draw_hypergraph(graph), args.plot))
    return report


if __name__ == "__main__":
    main(__name__)
