"""Whether a table's first row is a hyperedge, the names of its columns, or a title."""

import re

import numpy as np

from hypergraph.files import delimited
from hypergraph.files.edgelist import NO_HEADER
from hypergraph.files.table import Table
from hypergraph.support.checks import InputError

INDEX = "(index)"  # stands for the blank cell above an index column
_EDGE = re.compile(r"(hyper[ _-]?)?edges?([ _-]?(id|uid|name|label))?", re.IGNORECASE)
_VERTEX = re.compile(r"(vertex|vertices|nodes?|members?)([ _-]?(id|uid|name|label))?", re.I)
_ROW_NAME = re.compile(rf"{re.escape(INDEX)}|id|index|name|unnamed: 0|{_EDGE.pattern}", re.I)
_ATTRIBUTE = re.compile(r"((cell|edge)[ _])?weights?|time(stamp)?|attrs", re.IGNORECASE)
_COLUMN_NAME = re.compile(
    r"(hyper)?(edge|vertex|vertices|node|member|source|target|column|col|label)s?[ _]?(id|\d*)",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W\d][^\d]+")
_TOP_COMMENTS = re.compile(r"(?:[^\S\n]*+(?:#.*+)?\n)*+")
_BLANK_CORNER = re.compile(r'(?:"")?(?=[,;\t]++[^\S\n]*+[^\s,;].*+\n(?:[ \t,;]*+\n)*+[^\s,;])')
_INDENTED_CORNER = re.compile(r"(?= [^\n,;\t]++\n0 [^,;\t]*+\Z)")  # as pandas prints a frame
_COMMENTED_HEADER = re.compile(r"^#[^\S\n]*+([\w ,;\t-]{1,200})\n\s*+\Z", re.MULTILINE)


def is_column_name(name: str) -> bool:
    return any(kind.fullmatch(name) for kind in (_COLUMN_NAME, _EDGE, _VERTEX, _ATTRIBUTE))


def _positions(pattern: re.Pattern[str], names: list[str]) -> list[int]:
    return [at for at, name in enumerate(names) if pattern.fullmatch(name)]


def incidence_columns(names: list[str]) -> tuple[int, int] | None:
    """Where a header has its one column of hyperedges, and its one column of vertices."""
    edges, vertices = _positions(_EDGE, names), _positions(_VERTEX, names)
    others = len(_positions(_COLUMN_NAME, names)) > 2
    return (edges[0], vertices[0]) if len(edges) == len(vertices) == 1 and not others else None


def attribute_columns(names: list[str]) -> list[int]:
    if {"source", "target"} <= {*names}:  # networkx puts each attribute of a link beside these
        return [
            at
            for at, name in enumerate(names)
            if _ATTRIBUTE.fullmatch(name) or not (is_column_name(name) or name == INDEX)
        ]
    return _positions(_ATTRIBUTE, names)


def names_rows(name: str) -> bool:
    """Whether a column of this name, at the left of a table, holds the names of the rows."""
    return _ROW_NAME.fullmatch(name) is not None


def _explains_itself(names: list[str]) -> bool:
    """Whether a header leaves no doubt that the rows hold more than vertices."""
    weighted = len(names) > 2 and attribute_columns(names) and all(map(is_column_name, names))
    return names[0] == INDEX or incidence_columns(names) is not None or bool(weighted)


def _is_indexed(table: Table) -> bool:
    """Whether the blank first cell lies above an index, rather than being a gap in a hyperedge."""
    rows, names = table.body, table.integers[table.row(0)[1:]]
    if not rows.n_rows or rows.sizes.max() != table.sizes[0]:
        return False
    if np.unique(rows.column(0)).size < rows.n_rows:
        return False
    if table.mark == " ":  # an indent says little, so the index must be pandas' own
        index = table.integers[rows.column(0)]
        if index.size < 2 or (index != np.arange(index.size)).any():
            return False
    are_labels = (names >= 0).all() and (names != np.arange(names.size)).any()
    # Numbered vertices do head the columns of a matrix.
    return not are_labels or np.unique(rows.without_columns([0]).codes).size <= 2


def split(text: str, mark: str | None, notes: list[str]) -> Table:
    """As `delimited.split`, but a header may start with a blank cell, or be commented out."""
    top = _TOP_COMMENTS.match(text).end()  # type: ignore[union-attr]
    indented = _INDENTED_CORNER.match(text, top) if mark in (None, " ") else None
    if corner := indented or _BLANK_CORNER.match(text, top):
        table = delimited.split(text[:top] + INDEX + text[corner.end() :], mark, [])
        if _is_indexed(table):
            return table
    table = delimited.split(text, mark, notes)
    if table.width and (comment := _COMMENTED_HEADER.search(text, 0, top)):
        names = re.split(r"[\s,;]+", comment[1].strip())
        if (
            len(names) == table.width
            and all(map(is_column_name, names))
            and _explains_itself(names)
        ):
            header = (table.mark).join(names)
            return delimited.split(
                f"{text[: comment.start()]}{header}{text[comment.end(1) :]}", mark, []
            )
    return table


def never_returns(table: Table) -> bool:
    """Whether there are further rows, and none has a cell of the first."""
    return table.n_rows > 1 and not table.body.counts[table.row(0)].any()


def is_explained(table: Table) -> bool:
    """Whether the first row is a header that says how to read the others."""
    if not _explains_itself(names := table.texts(table.row(0))):
        return False
    if table.n_rows == 1:
        return all(map(is_column_name, names))
    return names[0] == INDEX or never_returns(table)


def _style(cell: str) -> str:
    if any(map(str.isdigit, cell)):
        return "number" if not any(map(str.isalpha, cell)) else "numbered name"
    return "capital" if cell[:1].isupper() else "word" if len(cell) > 1 else "letter"


def _is_header(table: Table, first: list[str], later: list[str]) -> bool:
    """Names above numbers, or in the style of column names."""
    if table.is_integer[table.body.counts > 0].mean() > 0.9:
        return True
    if all(map(_COLUMN_NAME.fullmatch, first)):
        return not any(map(_COLUMN_NAME.fullmatch, later))
    return False


def _heads_numbered_names(table: Table, first: list[str]) -> bool:
    """A word above each column, where a column holds names such as e1, e2, ... or numbers."""
    if table.width not in (2, 3) or table.n_rows < 4 or not all(map(_WORD.fullmatch, first)):
        return False
    columns = (table.texts(np.unique(table.body.column(at))) for at in range(table.width))
    shapes = ({re.sub(r"\d+", "0", cell) for cell in column} for column in columns)
    return all(len(shape) == 1 and "0" in shape.pop() for shape in shapes)


def _is_title(table: Table, first: list[str], later: list[str]) -> bool:
    """A capitalised word or phrase, above linked hyperedges whose labels have one other style."""
    if not re.match(r"[A-Z][a-z]{2}", first[0]) or table.body.counts.max() < 2:
        return False
    above, below = set(map(_style, first)), set(map(_style, later))
    is_phrase = len(first) == 1 or (
        table.mark == " " and bool(above & {"word", "letter", "number"})
    )
    return is_phrase and len(below) == 1 and above != below


def _is_like_the_rest(table: Table, first: list[str], later: list[str]) -> bool:
    """Whether the first row has the style of the others. Plain words could head any column."""
    styles = set(map(_style, later))
    alike = [cell for cell in first if _style(cell) in styles]
    if not any(map(_WORD.fullmatch, first)):
        return bool(alike)
    # Full names, in a row too short for a header and too long for a title, are labels too.
    widest = int(table.sizes.max())
    full_names = 1 < len(first) < widest and all(" " in cell for cell in first + later)
    return sum(full_names or not _WORD.fullmatch(cell) for cell in alike) > len(first) / 2


def _refusal(table: Table) -> InputError:
    ways = ["--format table if it names columns of vertices"]
    if table.width in (2, 3):
        ways.append(
            "--format incidences if each row is a hyperedge and one of its vertices "
            "(incidences-vertex-first for the other order)"
        )
    return InputError(
        f"{table.first_row()} looks like a header or a title, but an edge list has none; pass "
        f"{', or '.join(ways)}; put '#' before a title; or add the line '{NO_HEADER}' to keep it"
    )


def check_first_row(table: Table, *, chosen: bool) -> str | None:
    """Refuse a first row that is no hyperedge, or return a warning if it may be none.

    If the user has `chosen` the format, only the plainest of headers counts.
    """
    if not never_returns(table) or table.is_integer[table.row(0)].all():
        return None
    first, later = table.texts(table.row(0)), table.texts(np.flatnonzero(table.body.counts))
    if _is_header(table, first, later):
        raise _refusal(table)
    if chosen:
        return None
    if _heads_numbered_names(table, first) or _is_title(table, first, later):
        raise _refusal(table)
    if _is_like_the_rest(table, first, later):
        return None
    return (
        f"{table.first_row()} was read as a hyperedge, but may be a header or a title, "
        "which --format table skips"
    )
