"""A law of degrees as a flag or a study gives it: spelled out, or in a file of two columns."""

import os
import re
from pathlib import Path

from hypergraph._degrees import RULE, shares_of, spelling
from hypergraph.files.cells import pick_columns, refuse_error_cells
from hypergraph.files.memory import reserve_cells
from hypergraph.files.source import excerpt, naming, read_text
from hypergraph.support.atomic import is_dash
from hypergraph.support.checks import InputError

_NUMBER = r"([+-]?(?:\d++[.,]\d*+|\d++|\.\d++)(?:[eE][+-]?\d++)?)"
_ROW = re.compile(rf"{_NUMBER}(?:\s*+[,;:]|\s)\s*+{_NUMBER}\s*+(%?)")
_SHARES = "shares?|probability|fraction|frequency"


def _pair(line: str) -> str | None:
    """A row as degree:share. NumPy saves a degree as 4.0e+01, and a spreadsheet a share as 50%."""
    if not (row := _ROW.fullmatch(line.replace('"', ""))):
        return None
    degree, share = (float(cell.replace(",", ".")) for cell in row.group(1, 2))
    return f"{degree:.0f}:{share / (100 if row[3] else 1)}" if degree.is_integer() else None


def _read_table(text: str) -> str:
    refuse_error_cells(text)
    reserve_cells(text)
    numbered = enumerate(text.split("\n"), 1)
    stripped = ((n, line.partition("#")[0].strip().rstrip(" \t,;")) for n, line in numbered)
    pairs: list[str] = []
    for number, line in pick_columns([row for row in stripped if row[1]], "degrees?", _SHARES):
        if pair := _pair(line):
            pairs.append(pair)
        elif pairs or not re.match(r'"?[^\W\d]', line):  # a title or a header starts with a word
            raise InputError(
                f"line {number}: expected a degree and its share, found {excerpt(line)}"
            )
    if not pairs:
        raise InputError("it holds no rows of a degree and its share")
    return ",".join(pairs)


def file_of_degrees(text: str, folder: str | Path = "") -> Path | None:
    """The file in `folder` that `text` names, unless it spells a law."""
    path = Path(folder, text)
    return path if text and (is_dash(text) or os.path.exists(path)) else None


def read_degrees(text: str, folder: str | Path = "") -> str:
    """The one spelling of the law that `text` gives, so that equal laws name the same tasks."""
    if path := file_of_degrees(text, folder):
        with naming(source := text if is_dash(text) else path):
            return spelling(shares_of(_read_table(read_text(source, []))))
    if ":" not in text:
        raise InputError(f"there is no file {excerpt(text)}, and {RULE}")
    return spelling(shares_of(text))
