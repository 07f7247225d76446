"""Checks on what callers give to the constructors of a hypergraph."""

import reprlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from hypergraph.support.checks import InputError
from hypergraph.support.types import Array, Ints


@contextmanager
def expecting(rule: str) -> Iterator[None]:
    """Turn Python's and NumPy's complaints about an argument into the `rule` that it breaks."""
    try:
        yield
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError, MemoryError) as error:
        raise InputError(f"{rule} ({str(error) or 'it is too large'})") from None


def whole_numbers(name: str, values: Any) -> Ints:
    rule = f"{name} must be a flat sequence of integers"
    with expecting(rule):
        array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        hint = "; for labels use Hypergraph.from_labelled" if name == "vertices" else ""
        raise InputError(f"{rule} of at most 64 bits, got {reprlib.repr(values)}{hint}")
    return array if array.size else np.zeros(0, np.int64)


def check_offsets(offsets: Array, n_incidences: int) -> None:
    """Neighbours are compared, not subtracted: a difference can overflow."""
    falls = (offsets[1:] < offsets[:-1]).any()
    if not offsets.size or offsets[0] or offsets[-1] != n_incidences or falls:
        raise InputError("offsets must rise from 0 to the number of incidences")


def checked_signs(signs: Any, n_incidences: int) -> Array | None:
    """None stands for signs that are all 1, so that one problem has one form."""
    if signs is None:
        return None
    rule = f"signs must be {n_incidences} values 1 or -1, one for each incidence"
    with expecting(rule):
        values = np.asarray(signs)
        if values.shape != (n_incidences,) or not ((values == 1) | (values == -1)).all():
            raise InputError(f"{rule}, got {reprlib.repr(signs)}")
        return values.astype(np.int8) if (values == -1).any() else None


def rows_of(edges: Any) -> list[list[Any]]:
    """A list for each hyperedge. Containers that iterate over their names are refused."""
    if hasattr(edges, "columns"):
        raise InputError("edges is a data frame; pass its rows, as edges.to_numpy()")
    if isinstance(edges, Mapping) and any(isinstance(name, str | int) for name in edges):
        raise InputError("edges is a mapping from names; pass its hyperedges, as edges.values()")
    rule = f"edges must be a sequence of hyperedges, such as [[0, 1, 2]], got {reprlib.repr(edges)}"
    if isinstance(edges, str | bytes) or hasattr(edges, "tocsc"):
        raise InputError(f"{rule}; see read_hypergraph and from_incidence_matrix")
    with expecting(rule):
        return [list(edge) for edge in edges]


def _is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas' NA is neither equal nor unequal to itself
        return True


def refuse_missing(labels: Iterable[Hashable]) -> None:
    for label in filter(_is_missing, labels):
        raise InputError(
            f"{label} marks a missing value, and cannot be a vertex; leave the gaps out, "
            "as in [row.dropna() for _, row in frame.iterrows()]"
        )


def checked_labels(labels: Iterable[Hashable] | None, n_vertices: int) -> Sequence[Hashable]:
    if labels is None:
        return range(1, n_vertices + 1)
    with expecting("labels must be a sequence of hashable values, one for each vertex"):
        names = labels if isinstance(labels, range) else tuple(labels)
        if not isinstance(names, range) and len(set(names)) != len(names):
            raise InputError("two vertices have the same label")
        if len(names) != n_vertices:
            raise InputError(f"{len(names)} labels were given for {n_vertices} vertices")
    return names
