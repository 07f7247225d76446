"""The layouts that people save under an edge list's extension, and telling them apart.

One that is recognised is read. One with two readings is refused, with the format that settles
it. One that is only suspicious is read as an edge list, with a warning.
"""

import re

from hypergraph.files import (
    brackets,
    columns,
    decorated,
    delimited,
    edgelist,
    headers,
    matrices,
    odd_labels,
    signs,
    suspicions,
)
from hypergraph.files.names import PLAIN
from hypergraph.files.parsed import Parsed
from hypergraph.files.table import as_hyperedges

_FOREIGN_COMMENT = re.compile(r'^[^\S\n]*+"?(?:%|//).*', re.MULTILINE)
_CLEAR_COMMENT = re.compile(r'^[^\S\n]*+"?(?:%++|//)(?![^\s,;])', re.MULTILINE)
_ADJACENCY_LIST = re.compile(r"#.*\n# GMT .*\n#")


def _without_comments(text: str, notes: list[str]) -> str:
    if ("%" not in text and "//" not in text) or not _CLEAR_COMMENT.search(text):
        return text
    notes.append("lines that start with % or // were taken as comments")
    return _FOREIGN_COMMENT.sub("", text)


def _from_brackets(found: brackets.Bracketed, notes: list[str]) -> Parsed:
    parsed = as_hyperedges(found.table, "hyperbench" if found.is_hyperbench else "lists", notes)
    return parsed.doubting(
        suspicions.neighbour_lists(found.names, found.table),
        "it ends in a comma, not a full stop; is it truncated?" if found.is_unfinished else None,
    )


def _decorated(text: str, mark: str | None, notes: list[str]) -> Parsed | None:
    """The reading of a layout that its punctuation gives away."""
    if decorated.is_networkx(text):
        return decorated.read_networkx(text, mark, notes)
    if found := brackets.recognise(text):
        if found.names:
            return _from_brackets(found, notes)
        doubts = matrices.check_not_matrix(found.table), suspicions.of_lists(found.table)
        return _from_brackets(found, notes).doubting(*doubts)
    return decorated.read_named(text, mark, notes) if decorated.is_named(text) else None


def _read_plain(text: str, name: str, mark: str | None, notes: list[str], nae: bool) -> Parsed:
    """The user has chosen: every cell is a label, and only foreign punctuation is pointed out."""
    table = delimited.split(text, mark, notes)
    parsed = edgelist.read(text, table, name, notes)
    if edgelist.NO_HEADER in text or not table.n_rows:
        return parsed
    table = signs.without_signs(table) if nae else table
    headers.check_first_row(table, chosen=True)
    return parsed.doubting(odd_labels.stray_punctuation(table) or odd_labels.stray_words(table))


def recognise(text: str, name: str, mark: str | None, notes: list[str], nae: bool) -> Parsed:
    """By the shape of the whole text. `name` is the plain format that its extension gives."""
    text, mark = delimited.take_hint(text, mark)
    if edgelist.NO_HEADER in text:
        return _read_plain(text, name, mark, notes, nae)
    text = _without_comments(text, notes)
    if parsed := _decorated(text, mark, notes):
        return parsed
    table = headers.split(text, mark, notes)
    if not table.n_rows:
        return edgelist.read(text, table, name, notes)
    explained = headers.is_explained(table)
    if explained and headers.incidence_columns(table.texts(table.row(0))):
        return columns.read_incidences(table, "incidences", notes)
    bare = signs.without_signs(table) if nae else table
    binary = matrices.check_not_matrix(bare)
    if explained:
        return columns.read_table(table, notes).doubting(binary)
    first_row = headers.check_first_row(bare, chosen=False)
    parsed = edgelist.read(text, table, name, notes)
    if _ADJACENCY_LIST.match(text):
        return parsed.doubting(
            "it starts like networkx's adjacency list, but each line was read as a hyperedge; "
            "save the graph with write_edgelist"
        )
    return parsed.doubting(first_row, binary or suspicions.of_edge_list(bare))


def read(text: str, name: str, mark: str | None, notes: list[str], nae: bool) -> Parsed:
    """In the layout that the user has named, one of PLAIN and LAYOUTS."""
    text, mark = delimited.take_hint(text, mark)
    if name in PLAIN:
        return _read_plain(text, name, mark, notes, nae)
    text = _without_comments(text, notes)
    if name in ("lists", "hyperbench"):
        return _from_brackets(brackets.read(text), notes)
    if name == "named":
        return decorated.read_named(text, mark, notes)
    if name == "networkx":
        return decorated.read_networkx(text, mark, notes)
    found = None if name == "table" else brackets.recognise(text)
    table = found.table if found else headers.split(text, mark, notes)
    if name == "table":
        return columns.read_table(table, notes)
    if name == "weighted":
        return columns.read_weighted(table, notes)
    if name.startswith("matrix"):
        return matrices.read_dense(table, name, notes)
    return columns.read_incidences(table, name, notes)
