"""Rows of cells, held in arrays so that the shape of a whole file is quick to judge."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, count

import numpy as np

from hypergraph.files.cells import is_whole, unguard
from hypergraph.files.memory import reserve_cells
from hypergraph.files.parsed import Parsed
from hypergraph.files.source import excerpt
from hypergraph.instance import offsets_of
from hypergraph.support.types import Array, Ints

_UNCHECKED_LABELS = 50_000


@dataclass(frozen=True)
class Table:
    """Row r, from line `lines[r]`, holds `cells[c]` for c in `codes[offsets[r] : offsets[r + 1]]`.

    `cells` has each text once. `mark` is what separated them. `numbers` has their values, if they
    were read as plain integers.
    """

    cells: list[str]
    codes: Ints
    offsets: Ints
    lines: Ints
    mark: str = " "
    numbers: Ints | None = None

    @classmethod
    def of_numbers(cls, numbers: Ints, codes: Ints, offsets: Ints, lines: Ints, mark: str) -> Table:
        return cls(list(map(str, numbers.tolist())), codes, offsets, lines, mark, numbers)

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[str]]], text: str, mark: str = " ") -> Table:
        """From the (line, cells) of `text`."""
        code = defaultdict[str, int](count().__next__)
        codes, offsets, lines = array("i"), array("q", [0]), array("q")
        reserved = _UNCHECKED_LABELS
        for line, cells in rows:
            if (labels := len(code) + len(cells)) > reserved:
                reserve_cells(text, reserved := labels + labels // 2)
            codes.extend(map(code.__getitem__, cells))
            offsets.append(len(codes))
            lines.append(line)
        return cls(list(code), np.array(codes), np.array(offsets), np.array(lines), mark)

    @property
    def n_rows(self) -> int:
        return self.lines.size

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def width(self) -> int:
        """The size of the rows if all have the same, else 0."""
        return int(self.sizes[0]) if self.n_rows and not np.ptp(self.sizes) else 0

    @cached_property
    def counts(self) -> Ints:
        """How often each of the cells occurs."""
        return np.bincount(self.codes, minlength=len(self.cells))

    @cached_property
    def is_integer(self) -> Array:
        """For each of the cells, whether it is an integer such as 3 or 3.0."""
        if self.numbers is not None:
            return np.ones(self.numbers.size, bool)
        return self.marks(lambda cell: is_whole(cell.removesuffix(".0")))

    @cached_property
    def integers(self) -> Ints:
        """The value of each of the cells, or -1 if it is no integer."""
        if self.numbers is not None:
            return self.numbers
        values = np.full(len(self.cells), -1)
        whole = compress(self.cells, self.is_integer)
        values[self.is_integer] = [int(cell.removesuffix(".0")) for cell in whole]
        return values

    def marks(self, test: Callable[[str], object]) -> Array:
        """For each of the cells, whether it passes the test."""
        return np.fromiter(map(bool, map(test, self.cells)), bool, len(self.cells))

    def texts(self, codes: Ints) -> list[str]:
        return [self.cells[code] for code in codes.tolist()]

    def row(self, r: int) -> Ints:
        return self.codes[self.offsets[r] : self.offsets[r + 1]]

    def column(self, at: int) -> Ints:
        """The codes at a position that every row has; -1 is the last."""
        return self.codes[(self.offsets[1:] if at < 0 else self.offsets[:-1]) + at]

    def line_of(self, slot: int) -> int:
        return int(self.lines[np.searchsorted(self.offsets, slot, side="right") - 1])

    def first_row(self) -> str:
        """As a message cites it."""
        return f"line {self.lines[0]}: {excerpt(self.mark.join(self.texts(self.row(0)[:60])))}"

    def keeping(self, slots: Array) -> Table:
        """With only the marked entries of `codes`."""
        return replace(self, codes=self.codes[slots], offsets=offsets_of(slots)[self.offsets])

    def without_columns(self, positions: Sequence[int]) -> Table:
        kept = np.ones(self.codes.size, bool)
        for at in positions:
            starts = self.offsets[1:] if at < 0 else self.offsets[:-1]
            kept[starts[self.sizes > max(at, 0)] + at] = False
        return self.keeping(kept)

    @cached_property
    def body(self) -> Table:
        """The rows below the first."""
        start = self.offsets[1]
        offsets = self.offsets[1:] - start
        return replace(self, codes=self.codes[start:], offsets=offsets, lines=self.lines[1:])


def as_hyperedges(
    table: Table, name: str, notes: list[str], isolated: Sequence[str] = ()
) -> Parsed:
    """A hyperedge per row. Labels are integers if all are, even where 3 was saved as 3.0."""
    used = table.counts > 0
    cells = [*compress(table.cells, used), *isolated]
    labels: list[int] | list[str]
    if table.is_integer[used].all() and all(is_whole(c.removesuffix(".0")) for c in isolated):
        if any(cell.endswith(".0") for cell in (cells if table.numbers is None else isolated)):
            notes.append("labels such as 3.0 were read as the integer 3")
        values = np.append(table.integers[used], [int(c.removesuffix(".0")) for c in isolated])
        distinct, vertices = np.unique(values.astype(np.int64), return_inverse=True)
        labels = distinct.tolist()
    else:
        number = defaultdict[str, int](count().__next__)
        texts = map(unguard, cells) if name == "csv" else cells
        vertices = np.fromiter(map(number.__getitem__, texts), np.int32, len(cells))
        labels = list(number)
    vertex_of = np.zeros(used.size, np.int32)
    vertex_of[used] = vertices[: used.sum()]
    return Parsed(name, len(labels), table.offsets, vertex_of[table.codes], labels)
