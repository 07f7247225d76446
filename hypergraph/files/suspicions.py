"""Signs that a table which reads as an edge list is something else. Each gives a warning or None.

They look at the whole file, and none changes how it is read.
"""

import re

import numpy as np

from hypergraph.files.odd_labels import (
    DECIMAL,
    missing_values,
    stray_punctuation,
    stray_words,
    twin_labels,
)
from hypergraph.files.parsed import is_symmetric
from hypergraph.files.source import excerpt
from hypergraph.files.table import Table
from hypergraph.support.types import Ints

_FEW_ROWS = 3  # fewer show a pattern by chance
_ANSWER = re.compile("yes|no|true|false", re.IGNORECASE)
LIST = re.compile(r"\A[\[({].*[\])}]\Z|\S[,;]")


def _only_in(table: Table, column: Ints) -> bool:
    """Whether the cells of a column occur nowhere else."""
    return bool((np.bincount(column, minlength=len(table.cells)) == table.counts)[column].all())


def _shape(cell: str) -> str:
    """Its punctuation, with 0 for a number and a for a name: 0-0-0 for a date."""
    if _ANSWER.fullmatch(cell):
        return "answer"
    bare = cell.removeprefix("-").removesuffix(".0")
    return re.sub(r"[\w ]+", lambda run: "0" if run[0].isdigit() else "a", bare)


def _has_own_shape(table: Table, column: Ints) -> bool:
    """Whether no cell elsewhere is written like one of this column."""
    if table.n_rows < 2 or not _only_in(table, column):
        return False
    others = table.counts > 0
    others[column] = False
    shapes = set(map(_shape, table.texts(np.unique(column))))
    return shapes.isdisjoint(map(_shape, table.texts(np.flatnonzero(others))))


def _starts_at_zero_by_right(table: Table) -> bool:
    """Many an edge list starts with 0 1 2: a short or sorted one, or one numbered as it goes."""
    if not table.is_integer[table.body.codes].any():
        return False
    values = table.integers[table.codes]
    is_sorted = np.diff(values[table.offsets[:-1]]).min() >= 0
    return table.n_rows < 5 or is_sorted or np.diff(np.maximum.accumulate(values)).max() <= 1


def numbered_columns(table: Table) -> str | None:
    """The header that pandas gives to a frame without names."""
    top = table.integers[table.row(0)]
    if table.n_rows < 2 or top.size < table.sizes.max() or (top != np.arange(top.size)).any():
        return None
    if table.mark == " " and _starts_at_zero_by_right(table):
        return None
    return (
        f"{table.first_row()} was read as a hyperedge, but may be pandas' header; "
        "--format table skips it, and --format csv keeps it"
    )


def counts_on_top(table: Table) -> str | None:
    """The header of hMETIS or of a METIS graph, or a count of the rows."""
    top, rows = table.integers[table.row(0)].tolist(), table.n_rows - 1
    if not rows or len(top) > 3 or min(top) < 0:
        return None
    if len(top) == 3 and top[2] in (1, 10, 11):
        fits = rows in (top[0], top[0] + top[1])
    else:
        fits = rows in top[:2] and (len(top) == 1 or table.integers.max() <= max(top[:2]))
        fits &= len(top) < 3 or top[2] == 0 or table.body.width not in (0, 3)
        if fits and len(top) > 1:  # the other number counts the vertices, the columns or the links
            other, body = sum(top[:2]) - rows, table.body
            vertices = int(np.count_nonzero(body.counts))
            fits = other >= vertices or other in (body.width, body.codes.size / 2)
    if not fits:
        return None
    return (
        f"{table.first_row()} was read as a hyperedge, but counts the lines below like a header; "
        "see --format hmetis, metis and table"
    )


def incidence_pairs(table: Table) -> str | None:
    """Two columns, of which one looks like the names of hyperedges."""
    if table.width != 2 or table.n_rows < _FEW_ROWS:
        return None
    left, right = table.column(0), table.column(1)
    repeats = [np.bincount(column)[column] > 1 for column in (left, right)]
    apart = _only_in(table, left) and any(column.any() for column in repeats)
    # Only numbers name both hyperedges and vertices. One pair below a header says nothing.
    numbered = table.is_integer[table.body.codes].all() and any(
        again[1:].all() and (again[0] or np.ptp(column[1:]))
        for again, column in zip(repeats, (left, right), strict=True)
    )
    if not apart and not numbered:
        return None
    return (
        "each row was read as a pair of vertices, but may be a hyperedge and one of its "
        "vertices; see --format incidences and incidences-vertex-first"
    )


def row_names(table: Table) -> str | None:
    """A first column that numbers the rows, names them, or gives their sizes."""
    if table.n_rows < 2 or table.sizes.min() < 2 or table.sizes.max() < 3:
        return None
    first = table.column(0)
    numbers, seconds = table.integers[first], table.integers[table.column(1)]
    counted = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    cyclic = np.mean(np.diff(seconds) == 1) > 0.6  # as in a path or a design
    sized = (numbers == table.sizes - 1).all()
    named = _has_own_shape(table, first) or _have_own_stem(table, first)
    if not named and (table.n_rows < _FEW_ROWS or not (sized or (counted and not cyclic))):
        return None
    return (
        "the first cell of each row was read as a vertex, but may be its name, number or size, "
        "which --format named skips"
    )


def _have_own_stem(table: Table, first: Ints) -> bool:
    """Whether these cells occur once, and are alike as e1 and e2 are, and no other is."""
    stem = table.cells[first[0]].rstrip("0123456789")
    if (table.counts[first] > 1).any() or table.is_integer[table.counts > 0].all():
        return False
    alike = table.marks(lambda cell: cell.startswith(stem) and cell[len(stem) :].isdigit())
    return bool(alike[first].all() and table.counts[alike].sum() == first.size)


def last_column(table: Table) -> str | None:
    """A last column of decimals, of a few values or of its own shape: weights, dates, remarks."""
    if not table.n_rows or table.sizes.min() < 2 or table.sizes.max() < 3:
        return None
    last = table.column(-1)
    below = last[1:] if table.counts[last[0]] == 1 else last  # any header aside
    values = int(np.count_nonzero(np.bincount(below)))
    # Where the first column keeps to itself too, each column may be a class of vertices.
    few = below.size >= _FEW_ROWS * max(values, 1) and (
        values == 1 or (_only_in(table, last) and not _only_in(table, table.column(0)))
    )
    decimal = table.marks(lambda cell: not cell.isdigit() and DECIMAL.fullmatch(cell))
    only_last = 0 < decimal[last].sum() == table.counts[decimal].sum()
    # pandas saves a column with gaps as 3.0, and the short rows then end in an integer.
    padded = table.is_integer[last].all() and not decimal[last].all()
    if not few and (padded or not only_last) and not _has_own_shape(table, last):
        return None
    return (
        "the last cell of each row was read as a vertex, but may be a weight, an attribute or "
        "an end mark, which --format weighted skips"
    )


def column_of_lists(table: Table) -> str | None:
    """One column whose cells are lists, beside others that have none."""
    if table.width < 2 or table.is_integer.all():
        return None
    shares = table.marks(LIST.search)[table.codes].reshape(-1, table.width).mean(axis=0)
    if np.count_nonzero(shares) != 1 or shares.max() <= 1 / 2:
        return None
    cell = excerpt(table.cells[table.column(int(shares.argmax()))[-1]])
    return (
        f"a cell such as {cell} was read as one vertex, but may be a list of them; "
        "--format incidences reads a column of lists beside a column of names"
    )


def columns_apart(table: Table) -> list[int]:
    """Those that share no cell with another column, if at least two others do."""
    apart = [at for at in range(table.sizes.min()) if _only_in(table, table.column(at))]
    return apart if table.n_rows >= _FEW_ROWS and len(apart) < table.sizes.max() - 1 else []


def printed_frame(table: Table) -> str | None:
    """A short first row, above an index and labels that may have spaces in them."""
    if table.mark != " " or table.n_rows <= _FEW_ROWS or table.is_integer.all():
        return None
    index = table.integers[table.body.column(0)]
    if table.sizes[0] >= table.body.sizes.min() or (index != np.arange(index.size)).any():
        return None
    return "each word was read as a vertex, but it looks like a printed frame; save it with to_csv"


def single_column(table: Table) -> str | None:
    if table.width != 1:
        return None
    return (
        "each line holds a single label; separate labels by spaces, tabs, commas or semicolons, "
        "or see --format simplices"
    )


def repeats_in_rows(table: Table) -> str | None:
    """A rectangle in which most rows hold some value twice, as a matrix of weights does."""
    if table.width < 3 or table.n_rows < 2:
        return None
    rows = np.sort(table.codes.reshape(-1, table.width)[:1000])
    if (rows[:, 1:] == rows[:, :-1]).any(1).mean() <= 1 / 2:
        return None
    return "most rows hold a label twice, so they may be a matrix, or a table with other columns"


def neighbour_lists(names: list[str], table: Table) -> str | None:
    """Rows whose `names` are vertices too, each listed by all whom it lists."""
    if len(names) != table.n_rows:
        return None
    row_of = {name: r for r, name in enumerate(names)}
    listed = np.array([row_of.get(cell, -1) for cell in table.cells], int)[table.codes]
    if (listed < 0).any() or not is_symmetric(
        np.repeat(np.arange(len(names)), table.sizes), listed
    ):
        return None
    return (
        "each list was read as a hyperedge, but they look like the neighbours of a graph's "
        "vertices; give a graph as a list of its links"
    )


def of_columns(table: Table) -> str | None:
    """The most telling sign that not every cell is a vertex."""
    if not table.sizes.all():
        return None
    signs = (
        column_of_lists, row_names, last_column, missing_values, incidence_pairs, stray_words,
        twin_labels, repeats_in_rows,
    )  # fmt: skip
    return next(filter(None, (sign(table) for sign in signs)), None)


def of_lists(table: Table) -> str | None:
    """The most telling sign that brackets hold more than vertices."""
    return last_column(table) or incidence_pairs(table)


def of_edge_list(table: Table) -> str | None:
    """The most telling sign of all, in a table that has rows."""
    signs = (
        single_column, column_of_lists, stray_punctuation, counts_on_top, _header_or_index,
        of_columns, printed_frame,
    )  # fmt: skip
    return next(filter(None, (sign(table) for sign in signs)), None)


def _header_or_index(table: Table) -> str | None:
    """A first row 0, 1, 2 is also what an index column gives, before the labels 1, 2."""
    if (header := numbered_columns(table)) and (index := of_columns(table)):
        return f"{header}; or else {index}"
    return header
