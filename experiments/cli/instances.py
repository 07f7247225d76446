"""The hypergraph that a command's flags describe. Import it only once a command runs."""

from argparse import Namespace
from collections.abc import Sequence

from experiments.cli.ensembles import ensemble_of
from experiments.cli.report import describe_l
from experiments.text.strict_json import Json
from experiments.workflows.instances import FileSource, RandomSource, Source
from hypergraph import Hypergraph, HypergraphFile, InputError, read_file


def read_instance(path: str, args: Namespace) -> HypergraphFile:
    return read_file(
        path,
        args.format,
        merge_duplicates=args.merge_duplicates,
        drop_small=args.drop_small,
        as_sets=args.as_sets,
        delimiter=args.delimiter,
        nae=args.nae,
    )


def source_of(args: Namespace) -> Source:
    if getattr(args, "input", None) is None:
        return RandomSource(ensemble_of(args), args.n)
    for name in ("k", "l", "alpha", "degrees", "n"):
        if getattr(args, name) is not None:
            raise InputError(f"--input gives the hypergraph, so --{name} cannot apply")
    return FileSource(args.input, read_instance(args.input, args), nae=args.nae)


def instance_data(source: Source, graph: Hypergraph) -> Json:
    k, l = graph.regular_shape or (source.profile.only_size, None)
    data: Json = {"k": k, "l": l, "degree": None if l is None else l + 1, "n": graph.n_vertices}
    data |= {"hyperedges": graph.n_edges, "alpha": graph.n_edges / max(graph.n_vertices, 1)}
    if isinstance(source, FileSource):
        return data | {"degrees": None} | file_data(source.file)
    degrees = source.ensemble.parameters.get("degrees")
    return data | {"degrees": degrees, "signed": graph.signs is not None}


def file_data(file: HypergraphFile) -> Json:
    pinned = file.pinned and {"vertex": file.graph.labels[file.pinned[0]], "colour": file.pinned[1]}
    data = {"format": file.format, "notes": file.notes, "warnings": file.warnings, "pinned": pinned}
    return data | {"signed": file.graph.signs is not None}


def describe_size(graph: Hypergraph) -> str:
    return f"N = {graph.n_vertices}, M = {graph.n_edges}"


def describe_read(graph: Hypergraph) -> str:
    return describe_size(graph) + ", with signs" * (graph.signs is not None)


def with_warnings(lines: list[tuple[str, str]], warnings: Sequence[str]) -> list[tuple[str, str]]:
    """The verdict is often all that is read, so it repeats any doubt about the file."""
    doubt = f"; WARNING, the file may have been misread: {'; '.join(warnings)}" * bool(warnings)
    return [(label, text + doubt if label == "Result" else text) for label, text in lines]


def instance_lines(source: Source, graph: Hypergraph) -> list[tuple[str, str]]:
    if isinstance(source, RandomSource):
        return [("Instance", f"{source.ensemble}, {describe_size(graph)}")]
    shape = f"{describe_l(*graph.regular_shape)}, " if graph.regular_shape else ""
    return [
        (
            "Instance",
            f"{source.path} (read as {source.file.format}): {shape}{describe_read(graph)}",
        ),
        *(("Note", note) for note in source.file.notes),
    ]
