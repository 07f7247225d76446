"""Colouring files: a line per vertex with its label and 1 or -1, or a SAT solver's model."""

import re
import unicodedata

import numpy as np
from numpy.typing import ArrayLike

from hypergraph.files.cells import guard, pick_columns, quote, unguard, unquote
from hypergraph.files.jsontext import load_json
from hypergraph.files.memory import reserve_cells
from hypergraph.files.parsed import file_numbers
from hypergraph.files.source import destination, excerpt, naming, read_text, suffix_of
from hypergraph.instance import Hypergraph, as_spins, check_hypergraph
from hypergraph.support.atomic import PathLike
from hypergraph.support.checks import InputError
from hypergraph.support.types import Spins

_ROW = re.compile(
    r'(?:(.*?[^\s,;])(?:\s*+[,;]|\s)\s*+)?"?([+\-\u2212]?[01])(?:[.,]0+)?(?:[eE]\+?0+)?"?'
)
_MODEL_LINE = re.compile(r"[cso](\s.*)?|v(\s+-?\d+)*|(UN)?SAT|INDET")
_NUMBERS = re.compile(r"[\[(]?(?:[\s,]*+[+-]?[0-9]{1,18}+(?:\.0*+)?+(?![^\s,\])]))*+[\s,]*+[\])]?")
_MAX_TITLE_LINES = 4

Line = tuple[int, str]


def _label_texts(graph: Hypergraph) -> list[str]:
    """Each label on one line of UTF-8."""
    escapes = str.maketrans({"\n": "\\n", "\r": "\\r", "\0": "\\0"})
    texts = (str(label).translate(escapes) for label in graph.labels)
    return [text.encode(errors="backslashreplace").decode() for text in texts]


def write_colouring(graph: Hypergraph, colouring: ArrayLike, path: PathLike) -> None:
    """Write a `colouring` of `graph` to `path`, a line per vertex: its label, then 1 or -1.

    A .csv has commas, and a .tsv tabs. "-" is standard output.
    """
    spins, mark = as_spins(graph, colouring), {".csv": ",", ".tsv": "\t"}.get(suffix_of(path), " ")
    texts = _label_texts(graph) if mark == " " else map(guard, _label_texts(graph))
    lines = [
        f"{quote(text)}{mark}{spin}\n" for text, spin in zip(texts, spins.tolist(), strict=True)
    ]
    with destination(path) as stream:
        stream.write(("".join(lines) or "# no vertices\n").encode())


def _read_model(graph: Hypergraph, lines: list[Line]) -> Spins:
    by_number = np.zeros(graph.n_vertices + 1, np.int8)
    for number, line in lines:
        if re.match(r"(s\s+)?(UNSAT|UNKNOWN|INDET)", line):
            raise InputError(f"line {number}: the solver found no model ({line})")
        if line[0] in "csoS":
            continue
        for word in line.removeprefix("v").split():
            if not re.fullmatch(r"-?[0-9]{1,18}", word) or abs(int(word)) > graph.n_vertices:
                raise InputError(
                    f"line {number}: {excerpt(word)} is not a literal of 1..{graph.n_vertices}"
                )
            variable, sign = abs(int(word)), 1 if int(word) > 0 else -1
            if variable and by_number[variable] == -sign:
                raise InputError(f"line {number}: variable {variable} has both signs")
            by_number[variable] = sign
    spins = by_number[file_numbers(graph)]
    spins[(spins == 0) & (graph.degrees == 0)] = 1  # solvers omit variables that are in no clause
    return spins


def _is_model(lines: list[Line], labels: list[str]) -> bool:
    if not lines or all(
        line.split()[0] in labels and _ROW.fullmatch(line) for _, line in lines[:9]
    ):
        return False
    verdicts = ("v ", "v\t", "s SAT", "s UNSAT", "s UNKNOWN")
    return lines[0][1] in ("SAT", "UNSAT", "INDET") or (
        all(_MODEL_LINE.fullmatch(line) for _, line in lines[:9])
        and any(line.startswith(verdicts) for _, line in lines)
    )


def _is_title(line: str, labels: list[str]) -> bool:
    """Anything but a vertex followed by a number."""
    return not line[-1].isdigit() or unquote(re.split(r"[\s,;]", line)[0]) not in labels


def _rows(lines: list[Line], labels: list[str]) -> list[tuple[int, str | None, int]]:
    """(line, label, colour) for each row below any header."""
    rows: list[tuple[int, str | None, int]] = []
    for position, (number, line) in enumerate(lines):
        if row := _ROW.fullmatch(line):
            rows.append((number, row[1] and unquote(row[1]), int(row[2].replace("\u2212", "-"))))
        elif rows or position >= _MAX_TITLE_LINES or not _is_title(line, labels):
            raise InputError(f"line {number}: expected a label and 1 or -1, found {excerpt(line)}")
    return rows


def _read_table(graph: Hypergraph, lines: list[Line], labels: list[str]) -> Spins:
    rows = _rows(pick_columns(lines, "vertex|label|node|id|name", "colou?r|spin|sigma"), labels)
    if {-1, 0} <= {colour for _, _, colour in rows}:
        number = next(number for number, _, colour in rows if colour == 0)
        raise InputError(f"line {number}: the colour 0 appears beside -1; use 1 and -1")
    given = [label for _, label, _ in rows]
    if len(rows) == len(labels) and given in (labels, [*map(guard, labels)], [None] * len(rows)):
        return np.array([colour or -1 for _, _, colour in rows], np.int8)
    vertex_of = {unicodedata.normalize("NFC", label): i for i, label in enumerate(labels)}
    spins = np.zeros(graph.n_vertices, np.int8)
    for number, label, colour in rows:
        if label is None:
            raise InputError(
                f"line {number}: a colour without a label, and {len(rows)} rows "
                f"for {len(labels)} vertices"
            )
        text = unicodedata.normalize("NFC", label)
        forms = (text, unguard(text), text.removesuffix(".0"))
        if (vertex := next((vertex_of[f] for f in forms if f in vertex_of), None)) is None:
            raise InputError(f"line {number}: the hypergraph has no vertex {excerpt(label)}")
        if spins[vertex]:
            raise InputError(f"line {number}: vertex {excerpt(label)} is coloured twice")
        spins[vertex] = colour or -1
    return spins


def _bare_numbers(lines: list[Line], labels: list[str]) -> list[int] | None:
    """The numbers, if the lines hold nothing else and are not rows of a label and a colour."""
    known = set(labels)
    rows = (_ROW.fullmatch(line) for _, line in lines)
    if all(row and (row[1] is None or row[1] in known) for row in rows):
        return None
    text = " ".join(line for _, line in lines)
    if not _NUMBERS.fullmatch(text):
        return None
    return [int(word) for word in re.findall(r"(?<![.0-9])-?[0-9]+", text)]


def _read_lines(graph: Hypergraph, lines: list[Line], labels: list[str]) -> Spins:
    if _is_model(lines, labels):
        return _read_model(graph, lines)
    if numbers := _bare_numbers(lines, labels):
        one_list = len(lines) == 1 or lines[0][1][0] in "[("
        if one_list and set(numbers) <= {-1, 0, 1} and len(numbers) == len(labels):
            return _read_table(graph, [(lines[0][0], str(colour)) for colour in numbers], labels)
        variables = {abs(literal) for literal in numbers}
        if len(variables) == len(numbers) and 0 not in numbers[:-1]:
            return _read_model(graph, [(n, re.sub(r"[\[\](),+]", " ", s)) for n, s in lines])
    return _read_table(graph, lines, labels)


def _lines_of(text: str) -> list[Line]:
    if re.match(r'\s*\{\s*"[^"]*"\s*:', text):  # a JSON object from labels to colours
        return [(1, f"{quote(label)} {colour}") for label, colour in load_json(text).items()]
    stripped = ((n, line.strip().rstrip(" \t,;")) for n, line in enumerate(text.split("\n"), 1))
    return [(n, line) for n, line in stripped if line and not line.startswith(("#", "sep="))]


def read_colouring(graph: Hypergraph, path: PathLike) -> Spins:
    """1 or -1 for each vertex of `graph`, from `path`, or from standard input if that is "-".

    In a file of 0 and 1, 0 stands for -1.
    """
    check_hypergraph(graph)
    with naming(path):
        reserve_cells(text := read_text(path, []), labels=graph.n_vertices)
        labels = _label_texts(graph)
        spins = _read_lines(graph, _lines_of(text), labels)
        if (missing := np.flatnonzero(spins == 0)).size:
            raise InputError(
                f"{missing.size} of {spins.size} vertices have no colour, "
                f"the first being {excerpt(labels[missing[0]])}"
            )
    return spins
