"""The dataclasses that results are made of."""

import dataclasses
from typing import Any, ClassVar

import numpy as np

_LONGEST_TEXT = 40
_LONGEST_REPR = 240


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"<array {'x'.join(map(str, value.shape))}>"
    if isinstance(value, list | dict):
        return f"<{len(value)} items>"
    if isinstance(value, float | complex):
        return f"{value:.6g}"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _LONGEST_TEXT else f"<{type(value).__name__}>"


class Record:
    """A dataclass that may stand in a saved result, under its class's name: never rename one.

    With `repr=False` it gets a repr of a line or two, which leaves out the content of arrays.
    """

    _by_name: ClassVar[dict[str, type[Record]]] = {}
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        Record._by_name.setdefault(cls.__name__, cls)

    def __repr__(self) -> str:
        shown = [field.name for field in dataclasses.fields(self) if field.repr]
        text = ", ".join(f"{name}={_brief(getattr(self, name))}" for name in shown)
        if len(text) > _LONGEST_REPR:
            text = text[:_LONGEST_REPR].rpartition(", ")[0] + ", ..."
        return f"{type(self).__name__}({text})"


def record_named(name: str) -> type[Record]:
    return Record._by_name[name]
