"""The Hypergraph Interchange Format, in JSON."""

import json
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from operator import attrgetter
from types import SimpleNamespace
from typing import IO, Any

import numpy as np

from hypergraph.files.jsontext import as_label
from hypergraph.files.memory import reserve
from hypergraph.files.parsed import (
    WEIGHTS_IGNORED,
    Parsed,
    group_incidences,
    plain_labels,
    take_as_sets,
)
from hypergraph.files.source import excerpt
from hypergraph.instance import Hypergraph
from hypergraph.support.checks import InputError
from hypergraph.support.types import Ints

TOP_KEYS = {"incidences", "nodes", "edges", "metadata", "network-type"}
_IDS = {"nodes": ("node",), "edges": ("edge",), "incidences": ("edge", "node")}
_ABSENT = {"weight": None, "attrs": None, "direction": None}
_BATCH = 10_000

# A section; some of its records, with the keys as attributes; whether they hold nothing but ids.
Batch = tuple[str, list[Any], bool]


def _record_fault(record: Any, section: str) -> str | None:
    if not isinstance(record, dict):
        return "it is not an object"
    for key in _IDS[section]:
        if key not in record:
            return f"it has no {key!r}"
        if as_label(record[key]) is None:
            return f"the {key} id {excerpt(record[key])} is neither a string nor an integer"
    for key in record.keys() - _IDS[section]:
        value = record[key]
        if key == "direction" and section == "incidences":
            if value not in ("head", "tail"):
                return f"the direction {excerpt(value)} is neither 'head' nor 'tail'"
        elif key not in ("weight", "attrs"):
            return f"unknown key {excerpt(key)}"
        elif type(value) not in ((int, float) if key == "weight" else (dict,)):
            return f"{key!r} must be {'a number' if key == 'weight' else 'an object'}"
    return None


def _check_schema(document: Any) -> None:
    if not isinstance(document, dict) or "incidences" not in document:
        raise InputError("HIF is a JSON object with the key 'incidences', which this lacks")
    if unknown := document.keys() - TOP_KEYS:
        raise InputError(f"unknown HIF key {excerpt(min(unknown))}")
    if not isinstance(document.get("metadata", {}), dict):
        raise InputError("'metadata' must be an object")
    if document.get("network-type", "asc") not in ("undirected", "directed", "asc"):
        raise InputError(f"unknown network-type {excerpt(document['network-type'])}")
    for section in _IDS:
        if not isinstance(records := document.get(section, []), list):
            raise InputError(f"{section!r} must be a list")
        for number, record in enumerate(records, 1):
            if fault := _record_fault(record, section):
                raise InputError(f"record {number} of {section!r}: {fault}")


def _batches(document: dict[str, Any]) -> Iterator[Batch]:
    def plain(record: dict[str, Any], section: str) -> SimpleNamespace:
        ids = {key: as_label(record[key]) for key in _IDS[section]}
        return SimpleNamespace(**_ABSENT | record | ids)

    for section in _IDS:
        records = document.get(section, [])
        for start in range(0, len(records), _BATCH):
            batch = [plain(record, section) for record in records[start : start + _BATCH]]
            yield section, batch, False


class _Numbering:
    """Numbers ids as they first appear.

    Integers below `limit` are also kept in an array, which is much quicker than a large dict.
    """

    def __init__(self, limit: int) -> None:
        self.numbers = defaultdict[int | str, int](count().__next__)
        self._successors = np.zeros(limit, np.int32)  # the number plus 1, or 0 if not yet seen

    def _look_up(self, ids: list[Any]) -> Ints:
        return np.fromiter(map(self.numbers.__getitem__, ids), np.int32, len(ids))

    def __call__(self, ids: list[Any]) -> Ints:
        try:
            values = np.frombuffer(array("I", ids), np.uint32)
            new = values[self._successors[values] == 0]
        except TypeError, OverflowError, IndexError:  # an id is no integer below the limit
            return self._look_up(ids)
        self._successors[new] = self._look_up(new.tolist()) + 1
        return self._successors[values] - 1


def _assemble(
    text: str, kind: str, batches: Iterable[Batch], as_sets: bool, notes: list[str]
) -> Parsed:
    """The sections come in the order of _IDS."""
    numberings = {key: _Numbering(len(text) // 16) for key in ("edge", "node")}
    numbers = {key: numbering.numbers for key, numbering in numberings.items()}
    columns: dict[str, list[Ints]] = {key: [np.zeros(0, np.int32)] for key in numbers}
    weighted, n_records = False, 0
    for section, records, are_bare in batches:
        for key in _IDS[section]:
            column = numberings[key](list(map(attrgetter(key), records)))
            if section == "incidences":
                columns[key].append(column)
        if not are_bare:
            weighted |= any(r.attrs or isinstance(r.weight, (int, float)) for r in records)
            if section == "incidences" and any(r.direction for r in records):
                kind = "directed" if kind == "undirected" else kind
        n_records += len(records)
        reserve(text, numbers=n_records, labels=sum(map(len, numbers.values())))
    if kind != "undirected":
        take_as_sets(kind, "directions" if kind == "directed" else "implied faces", as_sets, notes)
    if weighted:
        notes.append(WEIGHTS_IGNORED)
    edges, nodes = (np.concatenate(columns[key]) for key in ("edge", "node"))
    offsets, members = group_incidences(edges, nodes, len(numbers["edge"]))
    return Parsed("hif", len(numbers["node"]), offsets, members, list(numbers["node"]))


def read_quickly(text: str, as_sets: bool, notes: list[str]) -> Parsed | None:
    """None for any text but faultless HIF in strict JSON. `read` copes, or names the fault."""
    from hypergraph.files import hif_stream  # imports msgspec, which start-up can do without

    try:
        return _assemble(text, *hif_stream.decode(text), as_sets, notes)
    except hif_stream.FAILURES:
        return None


def read(text: str, document: Any, as_sets: bool, notes: list[str]) -> Parsed:
    """`document` is the loaded `text`."""
    _check_schema(document)
    kind = document.get("network-type", "undirected")
    return _assemble(text, kind, _batches(document), as_sets, notes)


def write(stream: IO[bytes], graph: Hypergraph) -> None:
    nodes = [json.dumps(label) for label in plain_labels(graph)]
    sections = {
        "nodes": (f'{{"node": {node}}}' for node in nodes),
        "edges": (f'{{"edge": {a}}}' for a in range(graph.n_edges)),
        "incidences": (
            f'{{"edge": {a}, "node": {nodes[i]}}}'
            for a, edge in enumerate(graph.edges())
            for i in edge
        ),
    }
    stream.write(b'{"network-type": "undirected"')
    for name, records in sections.items():
        stream.write(f',\n"{name}": ['.encode())
        stream.writelines(f"{',' * bool(n)}\n{record}".encode() for n, record in enumerate(records))
        stream.write(b"\n]")
    stream.write(b"}\n")
