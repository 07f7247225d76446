"""Plain edge lists: a hyperedge per line, and nothing but labels."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from hypergraph.files import delimited
from hypergraph.files.cells import guard, quote
from hypergraph.files.parsed import Parsed, plain_labels
from hypergraph.files.signs import plain_literal
from hypergraph.files.source import excerpt
from hypergraph.files.table import Table, as_hyperedges
from hypergraph.instance import Hypergraph, literal_numbers, signs_of
from hypergraph.support.checks import InputError

# Comments that this reader understands, and that other readers skip.
ISOLATED, NO_HEADER = "# isolated vertices:", "# no header"


def read(text: str, table: Table, name: str, notes: list[str]) -> Parsed:
    """`table` holds the rows of `text`."""
    isolated: list[str] = []
    if ISOLATED in text:
        listed = "\n".join(re.findall(f"^{ISOLATED}(.*)", text, re.MULTILINE))
        named = delimited.split(listed, " ", [])
        isolated = named.texts(named.codes)
    elif not table.n_rows:
        raise InputError("the file is empty but for comments")
    return as_hyperedges(table, name, notes, isolated)


def render(graph: Hypergraph, name: str, mark: str, *, signed: bool) -> str:
    texts = [str(label) for label in plain_labels(graph)]
    if not graph.sizes.all():
        raise InputError("an edge list cannot hold an empty hyperedge; use HIF or .npz")
    clash = [text for text, count in Counter(texts).items() if count > 1]
    if unfit := clash or [text for text in texts if re.search("[\n\r\0]", text)]:
        raise InputError(f"an edge list cannot hold the label {excerpt(unfit[0])}; use HIF or .npz")
    codes, lone = graph.members, np.flatnonzero(graph.degrees == 0)
    if signed:
        texts = [literal for text in texts for literal in (plain_literal(text), f"-{text}")]
        codes, lone = literal_numbers(codes, signs_of(graph)), 2 * lone
    cells = [quote(guard(text) if name == "csv" else text) for text in texts]
    entries = [cells[code] for code in codes.tolist()]
    lines = [mark.join(entries[start:stop]) for start, stop in pairwise(graph.offsets.tolist())]
    isolated = [cells[code] for code in lone]
    if isolated or not lines:
        lines.append(" ".join([ISOLATED, *isolated]))
    return ("\n".join(lines) + "\n").encode(errors="backslashreplace").decode()
