"""Check a colouring against a hypergraph. The exit status is 1 if it is not proper."""

from argparse import ArgumentParser, Namespace

from experiments.cli import flags
from experiments.cli.main import main
from experiments.cli.report import CHECK_FAILED, OK, Report
from experiments.text.layout import table

_LISTED = 5


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("instance", help="the hypergraph")
    parser.add_argument("colouring", help="a label and 1 or -1 per line, or a SAT solver's output")
    flags.add_plot(parser, "a small hypergraph with its colouring and forcing hyperedges")
    flags.add_reading(parser)


def run(args: Namespace) -> Report:
    from experiments.cli.instances import describe_read, file_data, read_instance, with_warnings
    from experiments.figures import instance
    from hypergraph import read_colouring
    from hypergraph.instance import signed_labels
    from hypergraph.reduction import obstruction
    from hypergraph.support import canvas

    canvas.check_figure(args.plot)
    file = read_instance(args.instance, args)
    graph = file.graph
    colouring = read_colouring(graph, args.colouring)
    violated = graph.monochromatic(colouring)
    lines = [("Instance", f"{args.instance} (read as {file.format}): {describe_read(graph)}")]
    lines += [("Note", note) for note in filter(None, [*file.notes, obstruction(graph)])]
    verdict = "NOT proper" if violated.size else "a proper bicolouring"
    verdict += f": {violated.size} monochromatic hyperedges"
    respected = file.pinned is None or colouring[file.pinned[0]] == file.pinned[1]
    if not respected:
        verdict = f"NOT a model, as it breaks the unit clause; otherwise {verdict}"
    lines.append(("Result", verdict))
    for a in violated[:_LISTED]:
        lines.append(("", f"hyperedge {a + 1}: {' '.join(signed_labels(graph, a))}"))
    solved = bool(respected and not violated.size)
    data = {"solved": solved, "violated": violated.size, "violated_hyperedges": violated + 1}
    text = table(with_warnings(lines, file.warnings))
    report = Report(text, data | file_data(file), OK if solved else CHECK_FAILED)
    if args.plot:
        report.writers.append(
            lambda: canvas.save(instance.draw_hypergraph(graph, colouring), args.plot)
        )
    return report


if __name__ == "__main__":
    main(__name__)
