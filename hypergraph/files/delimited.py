"""Splitting text into rows, with cells between spaces, tabs, commas or semicolons."""

import re

import numpy as np

from hypergraph.files.cells import QUOTED, is_whole, refuse_error_cells, unquote
from hypergraph.files.integers import count_characters, read_rows
from hypergraph.files.memory import reserve, reserve_cells
from hypergraph.files.table import Table
from hypergraph.support.checks import InputError

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " "}

_QUOTED_CELL = re.compile(rf"(?<![^\s,;]){QUOTED}(?![^\s,;#])")
_MASK = "\0"  # fills a quoted cell while the line's structure is read; no text holds it
_SPACE = re.compile(r"\s")
_COMMENT_LINE = re.compile(r"\n#[^\n]*")
_POWERS = 10 ** np.arange(1, 15)

Line = tuple[int, str, str]  # its number, its content, and the same with quoted cells masked


def _content_lines(text: str, notes: list[str]) -> list[Line]:
    lines, glued = [], 0
    for number, line in enumerate(text.split("\n"), 1):
        masked = _QUOTED_CELL.sub(lambda cell: _MASK * len(cell[0]), line) if '"' in line else line
        masked, comment, _ = masked.partition("#")
        if comment and masked and masked[-1] not in " \t,;":
            glued = glued or number
        masked = masked.rstrip().rstrip(" \t,;")  # a spreadsheet pads short rows
        if '"' in masked and re.search(r'(?<![^\s,;])"', masked):
            raise InputError(f"line {number}: a quoted label is not closed where its cell ends")
        if masked.strip():
            lines.append((number, line[: len(masked)], masked))
    if glued:
        notes.append(f"line {glued}: '#' began a comment; quote a label that contains one")
    return lines


def _ambiguous(line: int, cause: str) -> InputError:
    return InputError(
        f"line {line}: {cause}; quote the labels, pass --delimiter, or put '#' before a title"
    )


def _guess_delimiter(lines: list[Line]) -> str:
    def first_with(mark: str) -> int:
        return next((number for number, _, masked in lines if mark in masked.strip()), 0)

    comma, semicolon, tab = map(first_with, ",;\t")
    if comma and semicolon:
        raise _ambiguous(max(comma, semicolon), "both commas and semicolons could separate labels")
    mark = ";" if semicolon else "," if comma else "\t" if tab else " "
    words = (word for _, _, masked in lines for word in masked.split())
    if mark == " " or (mark == "\t" and all(map(is_whole, words))):
        return " "
    for number, _, masked in lines:
        if not _SPACE.search(masked):
            continue
        cells = [cell.split() for cell in masked.split(mark)]
        spaced = [cell for cell in cells if len(cell) > 1]
        tabbed = mark != "\t" and any("\t" in cell.strip() for cell in masked.split(mark))
        numeric = any(all(map(is_whole, cell)) for cell in spaced)
        if spaced and (len(cells) == 1 or tabbed or numeric):
            raise _ambiguous(number, f"both white space and {mark!r} could separate labels")
    return mark


def _split(line: Line, mark: str) -> list[str]:
    number, content, masked = line
    if _MASK not in masked:
        cells = content.split() if mark == " " else [cell.strip() for cell in content.split(mark)]
    else:
        pattern = r"\S+" if mark == " " else f"(?:^|(?<={mark}))[^{mark}]*"
        cells = [content[slice(*cell.span())].strip() for cell in re.finditer(pattern, masked)]
    if "" in cells:
        raise InputError(
            f"line {number}: field {cells.index('') + 1} is empty; remove it from a hyperedge, "
            "head a table of incidences with 'edge,node', or fill a matrix with 0 and 1"
        )
    return [unquote(cell) for cell in cells] if _MASK in masked else cells


def _integer_table(text: str, mark: str | None) -> Table | None:
    """What the general splitting would give, but quickly, if all cells are plain integers."""
    bare = _COMMENT_LINE.sub("\n", "\n" + text)[1:] if "#" in text else text
    rest = count_characters(bare)
    n_digits = sum(rest.pop(digit, 0) for digit in "0123456789")
    if rest.keys() - {*"\n\t ,;-"} or not n_digits:
        return None
    found = next((each for each in ",;\t" if each in rest), " ")
    if mark not in (None, found) or (found == "," and ";" in rest):
        return None
    if found != " " and " " in rest and rest[" "] != bare.count(found + " "):
        return None
    if "\t" in rest and (found != "\t" or mark):
        return None
    try:
        rows = read_rows(bare, " " if found == "\t" else found)
    except InputError:
        return None
    least = min(int(rows.values.min()), 0) if "-" in rest else 0
    if (largest := max(int(rows.values.max()), -least)) < rows.values.size:
        counts = np.bincount(shifted := rows.values - least if least else rows.values)
        values, codes = np.flatnonzero(counts) + least, (np.cumsum(counts > 0) - 1)[shifted]
        counts = counts[counts > 0]
    else:
        values, codes, counts = np.unique(rows.values, return_inverse=True, return_counts=True)
    # Digits that the values do not account for are leading zeros, and 007 is not the label 7.
    digits = (np.searchsorted(_POWERS, np.abs(values), side="right") + 1) @ counts
    if digits != n_digits or largest >= 10 * _POWERS[-1]:
        return None
    if rest.get("-", 0) != counts[values < 0].sum():  # nor is -0 the label 0
        return None
    reserve(text, numbers=codes.size, rows=rows.lines.size, labels=values.size)
    return Table.of_numbers(values, codes, rows.offsets, rows.lines, found)


def take_hint(text: str, mark: str | None) -> tuple[str, str | None]:
    """The text without a spreadsheet's `sep=` line, and the mark that is known then."""
    if hint := re.match(r'"?sep=([,;\t])"?[,;\t ]*(?=\n)', text):
        return text[hint.end() :], mark or hint[1]
    return text, mark


def split(text: str, mark: str | None, notes: list[str]) -> Table:
    """The lines that are not blank or comments. A `mark` of None is guessed."""
    refuse_error_cells(text)
    if table := _integer_table(text, mark):
        return table
    reserve_cells(text)
    lines = _content_lines(text, notes)
    known = mark or _guess_delimiter(lines)
    return Table.of(((line[0], _split(line, known)) for line in lines), text, known)
