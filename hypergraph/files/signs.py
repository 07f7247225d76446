"""Signs in text files: the comment that declares them, and labels that carry them."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from hypergraph.files.cells import is_whole
from hypergraph.files.parsed import Parsed
from hypergraph.files.source import excerpt, line_at
from hypergraph.files.table import Table
from hypergraph.support.checks import InputError
from hypergraph.support.types import Ints

# It has no comma, so that a spreadsheet keeps it in one cell.
DECLARATION = "not-all-equal constraints: a minus sign negates a vertex"

_DECLARED = re.compile(rf'^[ \t"]*+[#c] {DECLARATION}', re.MULTILINE)
_MINUS, _SIGNS = ("-", "\u2212"), ("+", "-", "\u2212")
_OTHER_NEGATIONS = ("~", "!", "\u00ac")


def refuse_declared(text: str) -> None:
    """For a reading without signs."""
    if DECLARATION in text and (found := _DECLARED.search(text)):
        raise InputError(
            f"line {line_at(text, found.start())} says that it holds signed, not-all-equal "
            "constraints: pass --nae (in Python, nae=True)"
        )


def plain_literal(label: str) -> str:
    """A label that starts with a sign of its own gets another."""
    return "+" + label if label.startswith(_SIGNS + _OTHER_NEGATIONS) else label


def _bare(literal: str) -> str:
    return literal[1:] if literal.startswith(_SIGNS) else literal


def _numbered(names: list[str]) -> tuple[list[str], Ints]:
    number = defaultdict[str, int](count().__next__)
    codes = np.fromiter(map(number.__getitem__, names), np.int32, len(names))
    return list(number), codes


def without_signs(table: Table) -> Table:
    """The vertices of signed rows, by which the shape of a file is judged."""
    if table.numbers is not None:
        numbers, place = np.unique(np.abs(table.numbers), return_inverse=True)
        return Table.of_numbers(numbers, place[table.codes], table.offsets, table.lines, table.mark)
    cells, codes = _numbered([*map(_bare, table.cells)])
    return replace(table, cells=cells, codes=codes[table.codes])


def _check_literals(literals: list[str]) -> None:
    if lone := [literal for literal in literals if literal in _SIGNS]:
        raise InputError(f"{lone[0]!r} stands alone: write a sign right before its label, as -3")
    if odd := [literal for literal in literals if literal.startswith(_OTHER_NEGATIONS)]:
        raise InputError(
            f"{excerpt(odd[0])} looks negated: write -{odd[0][1:20]} for that, "
            f"or +{odd[0][:20]} if it is a label"
        )


def _check_ends(parsed: Parsed, literals: list[Any]) -> None:
    ends = parsed.offsets[1:][np.diff(parsed.offsets) > 0] - 1
    last = parsed.members[ends]
    if last.size and not np.ptp(last) and literals[last[0]] in (0, "0"):
        raise InputError(
            "every row ends in 0, as a clause of DIMACS does: add the header 'p cnf N M', "
            "or write +0 if it is a vertex"
        )


def from_literals(parsed: Parsed, text: str) -> Parsed:
    """The rows of `text`, whose labels were read with their signs on, as signed hyperedges."""
    literals: list[Any] = [*(parsed.labels or ())]
    numbers: Ints | None
    is_checked, names = DECLARATION not in text, list[str]()
    if {*map(type, literals)} == {int}:  # the usual case, with no work in Python for each label
        numbers = np.array(literals, np.int64)
        negated, numbers = numbers < 0, np.abs(numbers)
    else:
        literals = [*map(str, literals)]
        if is_checked:
            _check_literals(literals)
        negated = np.array([literal.startswith(_MINUS) for literal in literals], bool)
        names = [*map(_bare, literals)]
        numbers = np.array(names, np.int64) if all(map(is_whole, names)) else None
    if is_checked:
        _check_ends(parsed, literals)
    labels: list[int] | list[str]
    vertices: Ints
    if numbers is None:
        labels, vertices = _numbered(names)
    else:
        values, vertices = np.unique(numbers, return_inverse=True)
        labels = values.tolist()
    signs = np.where(negated, -1, 1).astype(np.int8).take(parsed.members)
    members = vertices.astype(np.int32).take(parsed.members)
    return parsed._replace(n_vertices=len(labels), members=members, labels=labels, signs=signs)


def doubt_about_signs(parsed: Parsed, text: str) -> str | None:
    """For labels that were read as they stand. A lone -1 is more often a gap."""
    if not any(minus in text for minus in _MINUS):
        return None
    labels = [str(label) for label in parsed.labels or ()]
    negated = [label[1:] for label in labels if label.startswith(_MINUS)]
    if negated in ([], ["1"]):
        return None
    plain = {label.removeprefix("+") for label in labels}
    twins = [name for name in negated if name in plain]
    if "0" in plain or 2 * len(twins) < len(negated):  # labels may just be integers around 0
        return None
    return (
        f"{excerpt('-' + twins[0])} was read as a vertex of its own, but may negate "
        f"{excerpt(twins[0])}, as --nae would read it"
    )
