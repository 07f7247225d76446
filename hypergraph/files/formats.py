"""Reading and writing a hypergraph in the format that its file name or the caller gives."""

from dataclasses import dataclass, field

import numpy as np

from hypergraph.files.delimited import DELIMITERS
from hypergraph.files.names import CNF, FORMATS, HGR, READ_ONLY, SUFFIXES, WITH_SIGNS
from hypergraph.files.parsed import Parsed, has_numeric_labels
from hypergraph.files.source import check_packing, naming, suffix_of
from hypergraph.instance import Hypergraph, check_hypergraph, distinct_literals
from hypergraph.structure import duplicate_edges, keep_edges
from hypergraph.support.atomic import PathLike, is_stream
from hypergraph.support.checks import InputError, check_choice, check_count, warn


class FileNote(UserWarning):
    """Something that was done to a file's content on the way in or out."""


@dataclass(frozen=True)
class HypergraphFile:
    """The `graph` of a file, the `format` that it was read in, and `notes` on what was done.

    `repeated_vertex_entries` counts the vertices that a hyperedge named again. `warnings` are
    those of the notes which say that the file may have been misread. `pinned` is the (vertex,
    colour) of a CNF's unit clause, with the vertex in 0 .. N-1 and the colour 1 or -1.
    """

    graph: Hypergraph
    format: str
    notes: list[str]
    repeated_vertex_entries: int
    warnings: list[str] = field(default_factory=list)
    pinned: tuple[int, int] | None = None


def _format_for(path: PathLike, format: str | None, known: tuple[str, ...]) -> str | None:
    """None for a stream, which has no extension to tell."""
    if format is not None:
        return check_choice("format", format, known)
    suffixes = {suffix: name for suffix, name in SUFFIXES.items() if name in known}
    if suffix_of(path) not in suffixes and not is_stream(path):
        raise InputError(
            f"the name {path} does not tell its format: use one of the extensions "
            f"{', '.join(suffixes)}, or give the format"
        )
    return suffixes.get(suffix_of(path))


def _as_hypergraph(parsed: Parsed, notes: list[str]) -> tuple[Hypergraph, int]:
    """With the count of the entries that repeat a vertex in a hyperedge that is kept."""
    n = parsed.n_vertices
    offsets, members, signs, opposed = distinct_literals(
        parsed.offsets, parsed.members, parsed.signs, n
    )
    graph = Hypergraph(n, offsets, members, parsed.labels, signs)
    if members.size == parsed.members.size:
        return graph, 0
    repeats = np.diff(parsed.offsets - offsets) * ~opposed
    if repeated := int(repeats.sum()):
        notes.append(
            f"vertices repeated inside a hyperedge, counted once: {repeated} "
            f"(the first in hyperedge {np.flatnonzero(repeats)[0] + 1})"
        )
    if opposed.any():
        notes.append(
            "clauses that hold a vertex and its negation, and so are always satisfied, dropped: "
            f"{opposed.sum()} (the first is clause {opposed.argmax() + 1})"
        )
        graph = keep_edges(graph, ~opposed)
    return graph, repeated


def _thin(graph: Hypergraph, merge: bool, drop_small: bool, notes: list[str]) -> Hypergraph:
    small = graph.sizes < 2
    if drop_small and small.any():
        notes.append(f"hyperedges of fewer than 2 vertices, dropped: {small.sum()}")
        graph = keep_edges(graph, ~small)
    if (copies := duplicate_edges(graph)).any():
        notes.append(f"duplicate hyperedges, {'merged' if merge else 'kept'}: {copies.sum()}")
        graph = keep_edges(graph, ~copies) if merge else graph
    return graph


def read_file(
    path: PathLike,
    format: str | None = None,
    *,
    merge_duplicates: bool = False,
    drop_small: bool = False,
    as_sets: bool = False,
    delimiter: str | None = None,
    nae: bool = False,
) -> HypergraphFile:
    """The hypergraph in `path`, or in standard input if that is "-", with notes on what was done.

    `format` overrides the extension and the look of the content. `merge_duplicates` keeps one of
    equal hyperedges, and `drop_small` drops those of size 0 and 1. `as_sets` accepts directed
    hypergraphs and complexes. `delimiter` is "comma", "semicolon", "tab" or "space", for an edge
    list that is ambiguous. With `nae`, each clause of a CNF, or row of signed labels, is one
    not-all-equal constraint.
    """
    from hypergraph.files.reading import Request, parse  # start-up can do without the readers

    name, notes = _format_for(path, format, FORMATS + READ_ONLY), list[str]()
    mark = (
        None if delimiter is None else DELIMITERS[check_choice("delimiter", delimiter, DELIMITERS)]
    )
    with naming(path):
        parsed = parse(Request(path, name, format is not None, as_sets, mark, notes, nae))
        graph, repeated = _as_hypergraph(parsed, notes)
    graph = _thin(graph, merge_duplicates, drop_small, notes)
    doubts = list(parsed.warnings)
    return HypergraphFile(graph, parsed.format, doubts + notes, repeated, doubts, parsed.pinned)


def read_hypergraph(path: PathLike, format: str | None = None, *, nae: bool = False) -> Hypergraph:
    """What `read_file` finds in `path`, given `format` and `nae`.

    Notes and warnings come as FileNote.
    """
    content = read_file(path, format, nae=nae)
    for note in content.notes:
        warn(f"{path}: {note}", FileNote)
    return content.graph


def check_destination(path: PathLike, format: str | None = None, *, signed: bool = False) -> str:
    """The format in which `path` would be written, if it can be, and can hold what is `signed`."""
    check_packing(path)
    if isinstance(format, str) and format in READ_ONLY:
        raise InputError(f"{format} is read but not written; choose from {', '.join(FORMATS)}")
    name = _format_for(path, format, FORMATS) or ("cnf" if signed else "hgr")
    name = "hmetis" if name == "hgr" else name
    if signed and name not in WITH_SIGNS:
        raise InputError(
            f"cannot write {path}: {name} cannot hold signs, and without them it would be another "
            f"problem; choose from {', '.join(WITH_SIGNS)}"
        )
    return name


def _check_pinned(graph: Hypergraph, pinned: object) -> None:
    if not isinstance(pinned, tuple) or len(pinned) != 2 or str(pinned[1]) not in ("1", "-1"):
        raise InputError(f"pinned must be (vertex, colour), the colour 1 or -1; got {pinned!r}")
    check_count("the pinned vertex", pinned[0], 0, graph.n_vertices - 1)


def write_hypergraph(
    graph: Hypergraph,
    path: PathLike,
    format: str | None = None,
    *,
    pinned: tuple[int, int] | None = None,
    nae: bool = False,
) -> None:
    """Write `graph` to `path` atomically, or to standard output if that is "-".

    `format` defaults to the extension's, and to hMETIS for a stream. A last extension .gz, .bz2
    or .xz compresses. `pinned` is a (vertex, colour), which CNF keeps as a unit clause.

    Signs go into CNF, which a stream then defaults to, into an edge list or into npz. The first two
    are read back with `nae`, which here asks for that form even if no vertex is negated.
    """
    from hypergraph.files.writing import write  # start-up can do without the writers

    check_hypergraph(graph)
    if pinned is not None:
        _check_pinned(graph, pinned)
    name = check_destination(path, format, signed=graph.signs is not None)
    as_nae = nae or graph.signs is not None
    write(graph, path, name, pinned, as_nae)
    if name in (*HGR, *CNF) and not has_numeric_labels(graph):
        message = f"{path}: {name} has no labels, so the vertices became 1..N, in their order"
        warn(message, FileNote)
    if pinned and (name not in CNF or as_nae):
        message = (
            f"{path}: {'signed ' * as_nae}{name} cannot hold the unit clause, which was left out"
        )
        warn(message, FileNote)
