"""Lines of integers, read and written by compiled loops."""

import re
from typing import IO, NamedTuple

import numpy as np

from hypergraph.backends.cpu.jit import kernel
from hypergraph.files.memory import reserve
from hypergraph.files.source import excerpt, line_at
from hypergraph.support.checks import InputError
from hypergraph.support.types import Array, Ints

_NEWLINE, _SPACE, _MINUS, _PLUS, _ZERO, _QUOTE, _COMMA, _SEMICOLON = b'\n -+0",;'
_PERCENT, _LETTER_C = b"%c"
_FIRST_LINE = re.compile(r'^[^\S\n]*+(?!"?[%c])(?=[^\n]*[^\s,;"])(\S.*)$', re.MULTILINE)
_MAX_DIGITS = 18


class Rows(NamedTuple):
    """Row r is `values[offsets[r] : offsets[r + 1]]`, from line `lines[r]` of the file."""

    values: Ints
    offsets: Ints
    lines: Ints

    def line_of(self, index: int) -> int:
        return int(self.lines[np.searchsorted(self.offsets, index, side="right") - 1])


class Header(NamedTuple):
    words: list[str]
    line: int
    end: int  # its place in the text
    separator: str

    def counts(self, first: int, form: str) -> list[int]:
        """The words from `first` on, as non-negative integers."""
        numbers = self.words[first:]
        if not all(re.fullmatch(r"\+?[0-9]{1,30}", word) for word in numbers):
            raise self.mismatch(form)
        return [int(word) for word in numbers]

    def mismatch(self, form: str) -> InputError:
        found = excerpt(" ".join(self.words))
        return InputError(f"line {self.line}: expected the header {form}, found {found}")


def find_header(text: str) -> Header:
    """The first line that is neither blank nor a comment."""
    if not (found := _FIRST_LINE.search(text)):
        raise InputError("the file has no header, only comments")
    content = found[1].replace('"', " ").rstrip(" \t,;")
    separator = next((mark for mark in ";," if mark in content), " ")
    words = content.replace(separator, " ").split()
    return Header(words, line_at(text, found.start()), found.end(), separator)


@kernel
def _scan(data: Array, separator: int, values: Ints, ends: Ints, lines: Ints) -> tuple[int, ...]:
    """Count the values and rows, and store them if there is room; -1 or a fault's place last."""
    n_values = n_rows = line = at = 0
    while at < data.size:
        first, pending = n_values, 0  # pending: separators since the last value
        while at < data.size and data[at] != _NEWLINE:
            byte, start = data[at], at
            at += 1
            if byte <= _SPACE or byte == _QUOTE:
                continue
            if byte in (_COMMA, _SEMICOLON):
                pending += 1 if byte == separator else 2
            elif byte in (_PERCENT, _LETTER_C) and n_values == first:
                while at < data.size and data[at] != _NEWLINE:
                    at += 1
            else:
                value, at = 0, start + (byte in (_MINUS, _PLUS))
                digits = at
                while at < data.size and _ZERO <= data[at] <= _ZERO + 9:
                    value, at = 10 * value + data[at] - _ZERO, at + 1
                after = data[at] if at < data.size else _SPACE
                ended = after <= _SPACE or after in (_QUOTE, _COMMA, _SEMICOLON)
                if not (ended and 0 < at - digits <= _MAX_DIGITS) or pending > (n_values > first):
                    return n_values, n_rows, start
                if values.size:
                    values[n_values] = -value if byte == _MINUS else value
                n_values, pending = n_values + 1, 0
        if n_values > first:
            if ends.size:
                ends[n_rows], lines[n_rows] = n_values, line
            n_rows += 1
        at, line = at + 1, line + 1
    return n_values, n_rows, -1


@kernel
def _count_bytes(data: Array, counts: Ints) -> None:
    for byte in data:
        counts[byte] += 1


def count_characters(text: str) -> dict[str, int]:
    """Of those that occur. One beyond ASCII counts as its bytes."""
    _count_bytes(np.frombuffer(text.encode(), np.uint8), counts := np.zeros(256, int))
    return {chr(byte): int(counts[byte]) for byte in np.flatnonzero(counts)}


def _fault(data: bytes, place: int, first_line: int) -> InputError:
    start = data.rfind(b"\n", 0, place) + 1
    word = re.split(rb"[\s,;]", data[place : place + 80])[0].decode(errors="replace")
    if word == "p" and not data[start:place].strip():
        cause = "a second header"
    elif re.fullmatch(rf"[+-]?[0-9]{{1,{_MAX_DIGITS}}}", word.rstrip('"')):
        cause = f"an empty field, or a separator that the header does not use, before {word}"
    elif word.isascii() and word.isdigit():
        cause = f"the number {excerpt(word)} is too large"
    else:
        cause = f"{excerpt(word)} is not an integer"
    return InputError(f"line {first_line + data.count(_NEWLINE, 0, place)}: {cause}")


def read_rows(body: str, separator: str = " ", first_line: int = 1) -> Rows:
    """The non-empty rows of a text that begins on `first_line` of its file."""
    data = body.replace("\xa0", " ").replace("\u2212", "-").encode()
    array, mark, none = np.frombuffer(data, np.uint8), ord(separator), np.zeros(0, int)
    n_values, n_rows, fault = _scan(array, mark, none, none, none)
    if fault >= 0:
        raise _fault(data, fault, first_line)
    reserve(body, numbers=n_values, rows=n_rows)
    rows = Rows(np.empty(n_values, int), np.zeros(n_rows + 1, int), np.empty(n_rows, int))
    _scan(array, mark, rows.values, rows.offsets[1:], rows.lines)
    rows.lines[:] += first_line
    return rows


@kernel
def _render(values: Ints, offsets: Ints, out: Array) -> int:
    at = 0
    for row in range(offsets.size - 1):
        for index in range(offsets[row], offsets[row + 1]):
            value = values[index]
            if value < 0:
                out[at], at, value = _MINUS, at + 1, -value
            digits, rest = 1, value // 10
            while rest:
                digits, rest = digits + 1, rest // 10
            for place in range(at + digits - 1, at - 1, -1):
                out[place], value = _ZERO + value % 10, value // 10
            out[at + digits], at = _SPACE, at + digits + 1
        out[at - 1] = _NEWLINE
    return at


def write_rows(stream: IO[bytes], values: Ints, offsets: Ints) -> None:
    """One line per row. No row may be empty."""
    values, offsets = values.astype(np.int64), offsets.astype(np.int64)
    for first in range(0, offsets.size - 1, 1 << 18):
        part = offsets[first : first + (1 << 18) + 1]
        out = np.empty(12 * (part[-1] - part[0]), np.uint8)
        stream.write(out[: _render(values, part, out)].tobytes())
