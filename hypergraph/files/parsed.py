"""What a reader hands over, before it is made a hypergraph."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from hypergraph.files.memory import reserve
from hypergraph.instance import Hypergraph, offsets_of
from hypergraph.support.checks import InputError
from hypergraph.support.types import Ints, Spins

MAX_ISOLATED = 10**8
WEIGHTS_IGNORED = "the weights and attributes were ignored: they are not part of the measure"


class Parsed(NamedTuple):
    """Vertices count from 0, and may still repeat inside a hyperedge."""

    format: str
    n_vertices: int
    offsets: Ints
    members: Ints
    labels: Sequence[Hashable] | None = None
    warnings: tuple[str, ...] = ()
    pinned: tuple[int, int] | None = None
    signs: Spins | None = None

    def doubting(self, *warnings: str | None) -> Parsed:
        """With those of the `warnings` that are not None: reasons to suspect a misreading."""
        return self._replace(warnings=(*self.warnings, *filter(None, warnings)))


def take_as_sets(kind: str, loss: str, as_sets: bool, notes: list[str]) -> None:
    """A network of another `kind` than a plain hypergraph is read only on request."""
    if not as_sets:
        raise InputError(
            f"the network is {kind!r}, and its {loss} would be lost; "
            "pass --as-sets to take the listed hyperedges as plain sets"
        )
    notes.append(f"the {kind!r} hyperedges were taken as plain sets")


def group_incidences(edges: Ints, vertices: Ints, n_edges: int) -> tuple[Ints, Ints]:
    """The offsets and members of incidences that come in any order."""
    members = vertices[np.argsort(edges, kind="stable")].astype(np.int32)
    return offsets_of(np.bincount(edges, minlength=n_edges)), members


def is_symmetric(rows: Ints, columns: Ints) -> bool:
    """Whether these entries are a graph's: each link in both directions, and no loop."""
    if not rows.size or (rows == columns).any():
        return False
    forth, back = rows.astype(np.int64) << 32 | columns, columns.astype(np.int64) << 32 | rows
    return np.array_equal(np.sort(forth), np.sort(back))


def check_promised_vertices(n_vertices: int, incidences: int, where: str) -> None:
    """Memory must follow the size of the file, not a number in it."""
    if n_vertices > incidences + MAX_ISOLATED:
        raise InputError(
            f"{where} promises {n_vertices} vertices for {incidences} incidences; "
            f"the limit is {MAX_ISOLATED} isolated vertices"
        )
    reserve(numbers=incidences, vertices=n_vertices)


def has_numeric_labels(graph: Hypergraph) -> bool:
    """Whether the labels are 1 .. N in some order."""
    natural = range(1, graph.n_vertices + 1)
    return graph.labels == natural or set(graph.labels) == set(natural)


def file_numbers(graph: Hypergraph) -> Ints:
    """The number, from 1, of each vertex in a format that has no labels."""
    if isinstance(graph.labels, range) or not has_numeric_labels(graph):
        return np.arange(1, graph.n_vertices + 1)
    return np.array(graph.labels, np.int64)


def plain_labels(graph: Hypergraph) -> list[int | str]:
    """The labels as integers and strings, which is all that a file can hold."""
    labels = [
        int(label)
        if isinstance(label, int | np.integer) and not isinstance(label, bool)
        else str(label)
        for label in graph.labels
    ]
    if len(set(labels)) < len(labels):
        raise InputError("two labels have the same text, so a file could not tell them apart")
    return labels
