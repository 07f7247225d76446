"""DIMACS CNF, in which the hyperedge {a, b, c} is the clauses "a b c 0" and "-a -b -c 0".

As NAE-SAT, each clause is a hyperedge with signs.
"""

import re
from typing import IO, NamedTuple

import numpy as np

from hypergraph.backends.cpu.swaps import edge_keys
from hypergraph.files.integers import Header, Rows, find_header, read_rows, write_rows
from hypergraph.files.memory import reserve
from hypergraph.files.parsed import Parsed, check_promised_vertices, file_numbers
from hypergraph.files.signs import DECLARATION
from hypergraph.instance import Hypergraph, distinct_members, offsets_of, signs_of
from hypergraph.support.checks import InputError
from hypergraph.support.types import Array, Ints

_FORM = "'p cnf N M'"
_SATLIB_END = re.compile(r"^[^\S\n]*%", re.MULTILINE)
_IN_PAIRS = "the second half of the clauses negates the first"


class _Clauses(NamedTuple):
    """Clause c is `literals[offsets[c] : offsets[c + 1]]`, and begins at `starts[c]` in `rows`."""

    header: Header
    n_vertices: int
    promised: int
    literals: Ints
    offsets: Ints
    rows: Rows
    starts: Ints

    def check_count(self) -> None:
        if (found := self.starts.size) != self.promised:
            raise InputError(
                f"the header on line {self.header.line} promises {self.promised} clauses, but "
                f"there are {found}" + "; is the file truncated?" * (found < self.promised)
            )

    def refusal(self, clause: int, cause: str) -> InputError:
        return InputError(
            f"line {self.rows.line_of(self.starts[clause])}: clause {clause + 1} {cause}, so this "
            "is not a bicolouring instance, in which each all-positive clause pairs with an "
            "all-negative one. --nae reads each clause as one not-all-equal constraint; that is "
            "not the same problem as SAT, since a clause then needs a false literal too"
        )


def _first_unpaired(keys: Ints, positive: Array) -> int | None:
    """The first clause whose variables have more clauses of its sign than of the other."""
    _, group = np.unique(keys, return_inverse=True)
    signs = np.where(positive, 1, -1)
    surplus = np.bincount(group, signs)[group] * signs > 0
    return int(surplus.argmax()) if surplus.any() else None


def _lone_unit(offsets: Ints, members: Ints, positive: Array) -> int | None:
    """The unit clause without a partner, if there is just one."""
    units = np.flatnonzero(np.diff(offsets) == 1)
    variables = members[offsets[units]]
    surplus = np.bincount(np.unique(variables, return_inverse=True)[1], 2 * positive[units] - 1)
    if np.abs(surplus).sum() != 1:
        return None
    return int(units[_first_unpaired(variables, positive[units])])


def _read_clauses(text: str) -> _Clauses:
    header = find_header(text)
    if header.words[:2] != ["p", "cnf"] or len(header.words) != 4:
        raise header.mismatch(_FORM)
    n_vertices, n_clauses = header.counts(2, _FORM)
    end = _SATLIB_END.search(text, header.end)
    rows = read_rows(text[header.end : end.start() if end else None], header.separator, header.line)
    check_promised_vertices(n_vertices, rows.values.size, f"the header on line {header.line}")
    if (outside := np.abs(rows.values) > n_vertices).any():
        index = int(outside.argmax())
        line, variable = rows.line_of(index), abs(rows.values[index])
        raise InputError(f"line {line}: variable {variable} is outside 1..{n_vertices}")
    stops = np.flatnonzero(rows.values == 0)
    reserve(text, numbers=rows.values.size, rows=rows.lines.size + stops.size)
    if rows.values.size and rows.values[-1]:  # some files omit the very last 0
        stops = np.append(stops, rows.values.size)
    starts = np.append(0, stops + 1)[:-1]
    literals, offsets = rows.values[rows.values != 0], offsets_of(stops - starts)
    return _Clauses(header, n_vertices, n_clauses, literals, offsets, rows, starts)


def _first_half(literals: Ints, offsets: Ints) -> tuple[Ints, Ints]:
    sizes, half = np.diff(offsets), (offsets.size - 1) // 2
    first, second = np.split(literals, [offsets[half]])
    if not (np.array_equal(sizes[:half], sizes[half:]) and np.array_equal(first, -second)):
        raise InputError(
            f"a comment says that {_IN_PAIRS}, but it does not; remove the comment to read each "
            "clause as a constraint"
        )
    return first, offsets[: half + 1]


def read_signed(text: str) -> Parsed:
    (clauses := _read_clauses(text)).check_count()
    literals, offsets = clauses.literals, clauses.offsets
    if _IN_PAIRS in text:
        literals, offsets = _first_half(literals, offsets)
    members, signs = np.abs(literals).astype(np.int32) - 1, np.sign(literals).astype(np.int8)
    is_cut = clauses.rows.values[-1:].any() and not text[-1].isspace()
    return Parsed("cnf", clauses.n_vertices, offsets, members, signs=signs).doubting(
        "its last clause has no 0 and no line end; is the file truncated?" if is_cut else None
    )


def read(text: str, notes: list[str]) -> Parsed:
    clauses = _read_clauses(text)
    n_vertices, literals, offsets = clauses.n_vertices, clauses.literals, clauses.offsets
    sizes, n_positive = np.diff(offsets), np.diff(offsets_of(literals > 0)[offsets])
    if (mixed := (n_positive > 0) & (n_positive < sizes)).any():
        raise clauses.refusal(int(mixed.argmax()), "mixes positive and negative signs")
    clauses.check_count()
    positive = n_positive > 0
    positive[np.flatnonzero(sizes == 0)[::2]] = True  # an empty clause is its own opposite
    members = np.abs(literals).astype(np.int32) - 1
    distinct = distinct_members(offsets, members, n_vertices)
    paired, pinned = np.ones(sizes.size, bool), None
    if (unit := _lone_unit(*distinct, positive)) is not None:
        paired[unit], pinned = False, (int(members[offsets[unit]]), 1 if positive[unit] else -1)
        notes.append(
            f"the unit clause gives vertex {pinned[0] + 1} the colour {pinned[1]}; it only picks "
            "one of a colouring and its flip, and is no part of the hypergraph or the measure"
        )
    if (clause := _first_unpaired(edge_keys(*distinct)[paired], positive[paired])) is not None:
        raise clauses.refusal(
            int(np.flatnonzero(paired)[clause]), "has no partner with the opposite signs"
        )
    kept = positive & paired
    members = members[np.repeat(kept, sizes)]
    return Parsed("cnf", n_vertices, offsets_of(sizes[kept]), members, pinned=pinned)


def _write_clauses(stream: IO[bytes], graph: Hypergraph, turns: tuple[int, ...]) -> None:
    """All hyperedges, once for each of the `turns`, which multiplies their signs."""
    literals = np.insert(file_numbers(graph)[graph.members] * signs_of(graph), graph.offsets[1:], 0)
    for turn in turns:
        write_rows(stream, turn * literals, graph.offsets + np.arange(graph.n_edges + 1))


def write(stream: IO[bytes], graph: Hypergraph, pinned: tuple[int, int] | None) -> None:
    stream.write(f"p cnf {graph.n_vertices} {2 * graph.n_edges + bool(pinned)}\n".encode())
    if pinned:
        stream.write(f"{file_numbers(graph)[pinned[0]] * pinned[1]} 0\n".encode())
    _write_clauses(stream, graph, (1, -1))


def write_signed(stream: IO[bytes], graph: Hypergraph, *, in_pairs: bool) -> None:
    """`in_pairs` adds the negation of each clause, so that a SAT solver sees the same problem."""
    turns = (1, -1) if in_pairs else (1,)
    form = _IN_PAIRS if in_pairs else "a SAT solver needs the negation of each clause too"
    header = f"p cnf {graph.n_vertices} {len(turns) * graph.n_edges}"
    stream.write(f"c {DECLARATION}\nc {form}\n{header}\n".encode())
    _write_clauses(stream, graph, turns)
