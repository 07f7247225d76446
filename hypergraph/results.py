"""Results for a notebook: a table, a plot, and a file that later releases will open."""

import dataclasses
import hashlib
import json
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from hypergraph._version import VERSION
from hypergraph.degree_bias import has_spelling
from hypergraph.ensembles import Ensemble
from hypergraph.measure import Measure
from hypergraph.parsing import parse_fixed
from hypergraph.role_bias import RoleBias
from hypergraph.support.atomic import PathLike, write_text
from hypergraph.support.canvas import Axes, axes_or_new
from hypergraph.support.checks import InputError
from hypergraph.support.records import Record, record_named

_FORMAT, _VERSION = "hyperbias-saved", 1
_TAG = "$"  # in a JSON object, names the type that it stands for

Row = dict[str, Any]
Table = Mapping[str, Any] | Sequence[Mapping[str, Any]]  # by column, or by row


class _Named(Measure):
    """In a loaded result, stands for a measure that was Python code."""

    def __init__(self, name: str) -> None:
        self.name = name

    def log_weight(self, marks: Counter) -> float:
        raise InputError(f"a saved result holds only the name of the measure {self.name}")

    @property
    def key(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return self.name


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Record):
        given = [field.name for field in dataclasses.fields(value) if field.init]
        return {_TAG: type(value).__name__} | {n: _encode(getattr(value, n)) for n in given}
    if isinstance(value, Measure):
        return {
            _TAG: "bias" if has_spelling(value) or type(value) is RoleBias else "measure",
            "text": value.key,
        }
    if isinstance(value, Ensemble):
        return {_TAG: "ensemble"} | value.parameters
    if isinstance(value, np.ndarray):
        flat = value.ravel().tolist()
        items = flat if np.isfinite(value).all() else _encode(flat)
        return {_TAG: "array", "dtype": value.dtype.name, "shape": value.shape, "items": items}
    if isinstance(value, dict):
        if all(isinstance(key, str) and key != _TAG for key in value):
            return {key: _encode(item) for key, item in value.items()}
        return {_TAG: "dict", "items": _encode([list(pair) for pair in value.items()])}
    if isinstance(value, list):
        return [*map(_encode, value)]
    if isinstance(value, tuple):
        return {_TAG: "tuple", "items": _encode(list(value))}
    if isinstance(value, complex) or (isinstance(value, float) and not math.isfinite(value)):
        return {_TAG: type(value).__name__, "text": repr(value)}
    return value


_DECODERS: dict[str, Any] = {
    "bias": lambda text: parse_fixed(text, None),
    "ensemble": Ensemble.of,
    "measure": lambda text: _Named(text),
    "array": lambda dtype, shape, items: np.array(items, dtype).reshape(shape),
    "dict": lambda items: dict(items),
    "tuple": lambda items: tuple(items),
    "complex": lambda text: complex(text),
    "float": lambda text: float(text),
}


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [*map(_decode, value)]
    if not isinstance(value, dict):
        return value
    fields = {name: _decode(item) for name, item in value.items()}
    if (tag := fields.pop(_TAG, None)) is None:
        return fields
    return (_DECODERS.get(tag) or record_named(tag))(**fields)


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


class Result(Record, ABC):
    """What a run, a reconstruction, thresholds, a cross-check and a benchmark have in common."""

    @abstractmethod
    def _table(self) -> Table: ...

    @abstractmethod
    def _draw(self, ax: Axes) -> None: ...

    def to_frame(self) -> Any:
        """The main table of the result, as a pandas DataFrame."""
        try:
            import pandas
        except ImportError:
            raise InputError(
                'to_frame needs pandas: run pip install ".[pandas]" in the hyperbias folder'
            ) from None
        return pandas.DataFrame(self._table())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw on the matplotlib axes `ax`, or on a new figure. Returns the axes."""
        ax = axes_or_new(ax)
        self._draw(ax)
        return ax

    def save(self, path: PathLike) -> None:
        """Write the whole result to `path`, as JSON that `load` reads in any later release."""
        content = _encode(self)
        header = {"format": _FORMAT, "format_version": _VERSION, "version": VERSION}
        document = header | {"checksum": _checksum(content), "result": content}
        write_text(path, json.dumps(document, allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """The result that `save` wrote to `path`. A measure that was code keeps only its name."""
        try:
            document = json.loads(Path(path).read_bytes())
            if document["format"] != _FORMAT:
                raise InputError(f"{path} is a {document['format']} file, not a saved result")
            if (version := document["format_version"]) > _VERSION:
                raise InputError(f"{path} has format version {version}: it needs a newer hyperbias")
            content = document["result"]
            if document["checksum"] != _checksum(content):
                raise InputError(f"{path} is damaged: its checksum does not match")
            if content[_TAG] != cls.__name__:
                raise InputError(f"{path} holds a {content[_TAG]}, not a {cls.__name__}")
            return _decode(content)
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except ValueError, KeyError, TypeError, RecursionError:
            raise InputError(f"{path} is damaged, or is not a saved result") from None
