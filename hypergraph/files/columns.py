"""Tables whose columns have roles: an index, weights, or a hyperedge and one of its vertices."""

from dataclasses import replace
from itertools import takewhile

import numpy as np

from hypergraph.files import brackets, headers, odd_labels, suspicions
from hypergraph.files.parsed import WEIGHTS_IGNORED, Parsed, group_incidences
from hypergraph.files.source import excerpt
from hypergraph.files.table import Table, as_hyperedges
from hypergraph.support.checks import InputError


def _hyperedges(table: Table, name: str, notes: list[str]) -> Parsed:
    if table.width == 1 and (listed := brackets.unpack_cells(table)):
        notes.append("each cell of vertices was read as a list")
        table = listed
    return as_hyperedges(table, name, notes).doubting(odd_labels.missing_values(table))


def _naming_columns(rows: Table, names: list[str]) -> list[int]:
    """An index, and after it any columns of ids or names."""

    def names_rows(at: int) -> bool:
        is_full = at < min(len(names) - 1, int(rows.sizes.min())) or not at
        return (
            is_full
            and headers.names_rows(names[at])
            and (not at or names[0] == headers.INDEX)
            and np.unique(rows.column(at)).size == rows.n_rows
        )

    return [*takewhile(names_rows, range(len(names)))]


def _odd_column(rows: Table, names: list[str]) -> str | None:
    """One whose name is unknown among known ones, or whose cells keep to themselves."""
    if rows.sizes.max() != len(names) or len(names) < 3:
        return None
    odd = [at for at, name in enumerate(names) if not headers.is_column_name(name)]
    if len(names) - len(odd) < 2:
        odd = [at for at in odd if at in suspicions.columns_apart(rows)]
    if not odd:
        return None
    return (
        f"the column {excerpt(names[odd[0]])} was read as vertices, but may hold names or an "
        "attribute; remove it, or call it 'vertex' to keep it"
    )


def read_table(table: Table, notes: list[str]) -> Parsed:
    """A hyperedge per row below a header, without any columns of names and weights."""
    if table.n_rows < 2:
        raise InputError("there are no rows below the header")
    names, rows = table.texts(table.row(0)), table.body
    dropped = headers.attribute_columns(names)
    if dropped:
        notes.append(WEIGHTS_IGNORED)
    naming = _naming_columns(rows, names)
    notes.append(f"{table.first_row()} was taken as a header" + ", above an index" * bool(naming))
    rows = rows.without_columns(dropped := [*dropped, *naming])
    kept = [name for at, name in enumerate(names) if at not in dropped]
    parsed = _hyperedges(rows, "table", notes)
    if parsed.warnings or all(map(headers.is_column_name, kept)):
        return parsed.doubting(suspicions.column_of_lists(rows))
    return parsed.doubting(suspicions.of_columns(rows) or _odd_column(rows, kept))


def read_weighted(table: Table, notes: list[str]) -> Parsed:
    """A hyperedge per row, followed by its weight."""
    notes.append(WEIGHTS_IGNORED)
    return as_hyperedges(table.without_columns([-1]), "weighted", notes)


def _has_header(table: Table, names: list[str]) -> bool:
    if names[0] == headers.INDEX or headers.incidence_columns(names):
        return True
    if any(map(suspicions.LIST.search, names)):
        return False
    return headers.never_returns(table) and not any(map(str.isdigit, "".join(names)))


def _attribute_doubt(rows: Table, names: list[str]) -> str | None:
    if "direction" in map(str.lower, names):
        return "the column of directions was ignored, and the hyperedges were taken as plain sets"
    zero = rows.integers == 0
    for at in headers.attribute_columns(names):
        if "weight" in names[at].lower() and at < rows.sizes.min() and zero[rows.column(at)].any():
            return "some incidences have the weight 0, and were kept; remove those that are absent"
    return None


def read_incidences(table: Table, name: str, notes: list[str]) -> Parsed:
    """A row per incidence. Without a header that tells, `name` gives the order of the columns."""
    names = table.texts(table.row(0)) if table.n_rows else [""]
    if table.n_rows and _has_header(table, names):
        notes.append(f"{table.first_row()} was taken as a header, above a row per incidence")
        table = table.body
    else:
        names = [""]
    indexed = int(names[0] == headers.INDEX)
    order = (indexed, indexed + 1) if name == "incidences" else (indexed + 1, indexed)
    edge_at, vertex_at = headers.incidence_columns(names) or order
    if not table.n_rows:
        raise InputError("it has no rows of incidences")
    if (short := table.sizes <= max(edge_at, vertex_at)).any():
        raise InputError(f"line {table.lines[short.argmax()]}: expected a hyperedge and a vertex")
    if table.sizes.max() > 2 + indexed:
        notes.append(WEIGHTS_IGNORED)
    _, first, group = np.unique(table.column(edge_at), return_index=True, return_inverse=True)
    edges = np.argsort(np.argsort(first))[group]  # numbered as they first appear
    offsets, codes = group_incidences(edges, table.column(vertex_at), first.size)
    grouped = replace(table, codes=codes, offsets=offsets, lines=table.lines[np.sort(first)])
    parsed = _hyperedges(grouped, name, notes).doubting(_attribute_doubt(table, names))
    if names == [""] and suspicions.numbered_columns(table):
        return parsed.doubting(f"{table.first_row()} was read as an incidence; remove any header")
    return parsed
