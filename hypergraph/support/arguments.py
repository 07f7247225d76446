"""What every public function, constructor and method does about arguments, beside its own checks.

A misspelt keyword is refused at once. If a call fails with an error that is not ours, and an
argument is of quite another kind than its annotation, the error names that argument instead. So
whatever works is let pass, such as a list for a tuple or a stand-in for a class of ours.
"""

import inspect
import numbers
import os
import sys
import typing
from annotationlib import Format
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache, wraps
from types import NoneType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hypergraph.support.checks import PACKAGES, InputError, suggestion

_Test = Callable[[Any], bool]


class ArgumentError(InputError, TypeError):
    """A call that does not fit the signature."""


def _is_number(value: Any) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return not value.ndim and value.dtype.kind in "biuf"
    return isinstance(value, int | float | numbers.Real)


def _is_array(value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return True
    with suppress(TypeError, ValueError, OverflowError):
        return not isinstance(value, str | bytes | None) and np.asarray(value, float) is not None
    return False


def _is_a(kind: Any) -> _Test:
    return lambda value: isinstance(value, kind)


_KINDS: dict[Any, tuple[str, _Test]] = {
    NoneType: ("None", _is_a(NoneType)),
    bool: ("True or False", lambda value: value is None or _is_number(value)),
    int: ("a whole number", lambda value: _is_number(value) and value % 1 == 0),
    float: ("a number", _is_number),
    str: ("text", _is_a(str)),
    os.PathLike: ("a path", _is_a(os.PathLike)),
    np.random.SeedSequence: ("a SeedSequence", _is_a(np.random.SeedSequence)),
    **dict.fromkeys((np.ndarray, ArrayLike), ("an array of numbers", _is_array)),
    Callable: ("a function", callable),
    dict: ("a dict", _is_a(Mapping)),
    **dict.fromkeys((list, tuple, Sequence, Iterable), ("a sequence", _is_a(Iterable))),
}


def _is_ours(kind: Any) -> bool:
    return inspect.isclass(kind) and kind.__module__.partition(".")[0] in PACKAGES


def _passes_for(kind: type) -> _Test:
    own = (*getattr(kind, "_also_given_as", ()), *[kind] * (typing.Protocol not in kind.__bases__))
    fields = inspect.get_annotations(kind, format=Format.FORWARDREF)
    names = [name for name in (*dir(kind), *fields) if name[0] != "_"]
    return lambda value: isinstance(value, own) or all(hasattr(value, name) for name in names)


def _kind(annotation: Any) -> tuple[str, _Test] | None:
    """What an annotation is called, and the test for it; None if it admits anything."""
    kind = typing.get_origin(annotation) or annotation
    if isinstance(kind, typing.TypeAliasType) and kind is not ArrayLike:
        return _kind(kind.__value__)
    if kind is not typing.Union:
        ours = _is_ours(kind) and not issubclass(kind, dict)
        return (f"a {kind.__name__}", _passes_for(kind)) if ours else _KINDS.get(kind)
    members = typing.get_args(annotation)
    if len(parts := list(filter(None, map(_kind, members)))) < len(members):
        return None
    return " or ".join(name for name, _ in parts), lambda v: any(fits(v) for _, fits in parts)


class _Signature:
    def __init__(self, function: Callable, name: str) -> None:
        self.name, self.positional = name, list[str]()
        self.kinds: dict[str, tuple[str, _Test] | None] = {}
        self.takes_any_keyword = False
        signature = inspect.signature(function, annotation_format=Format.FORWARDREF)
        for p in signature.parameters.values():
            if p.kind == p.VAR_KEYWORD:
                unpacked = typing.get_args(p.annotation)
                more = unpacked[0].__annotations__ if unpacked else {}
                self.kinds |= {key: _kind(annotation) for key, annotation in more.items()}
                self.takes_any_keyword = not more
            elif p.kind != p.VAR_POSITIONAL:
                self.kinds[p.name] = _kind(p.annotation)
                members = p.annotation, *typing.get_args(p.annotation)
                if isinstance(p.default, str) and ArrayLike in members:
                    self.kinds[p.name] = _kind(str | np.ndarray)
                self.positional += [p.name] * (p.kind != p.KEYWORD_ONLY)

    def check_keywords(self, named: dict[str, object]) -> None:
        for name, value in named.items():
            # No later error would reveal this one: "no" is true.
            if isinstance(value, str) and self.kinds.get(name) is _KINDS[bool]:
                raise ArgumentError(self.misfit((), {name: value}))
            if name not in self.kinds and not self.takes_any_keyword:
                known = [word for word in self.kinds if word not in ("self", "cls")]
                raise ArgumentError(
                    f"{self.name} has no argument {name!r}; {suggestion(name, known)}"
                    f"it takes {', '.join(known)}"
                )

    def misfit(self, values: tuple, named: dict[str, object]) -> str | None:
        for name, value in (*zip(self.positional, values, strict=False), *named.items()):
            if (kind := self.kinds.get(name)) and not kind[1](value):
                return f"{name} must be {kind[0]} in {self.name}, got {value!r:.60}"
        return None


def _checked(function: Callable, name: str) -> Callable:
    signature = cache(lambda: _Signature(function, name))  # not before it is needed: start-up

    @wraps(function)
    def call(*values: object, **named: object) -> object:
        if named:
            signature().check_keywords(named)
        try:
            return function(*values, **named)
        except (TypeError, ValueError, AttributeError, LookupError, ArithmeticError) as error:
            if isinstance(error, InputError) or not (misfit := signature().misfit(values, named)):
                raise
            raise ArgumentError(misfit) from error

    return call


def _check_class(kind: type) -> None:
    for base in filter(_is_ours, kind.__mro__):
        for name, member in list(vars(base).items()):
            function = getattr(member, "__func__", member)
            hidden = name.startswith("_") and name != "__init__"
            if inspect.isfunction(function) and not hidden and not hasattr(function, "__wrapped__"):
                checked = _checked(function, f"{base.__name__}.{name}".removesuffix(".__init__"))
                setattr(base, name, checked if member is function else type(member)(checked))


def check_public_calls(package_name: str) -> None:
    """Put the checks in front of all that a package's `__all__` names."""
    package = sys.modules[package_name]
    for name in package.__all__:
        value = vars(package).get(name)
        if inspect.isclass(value) and typing.Protocol not in value.__bases__:
            _check_class(value)
        elif inspect.isfunction(value) and not hasattr(value, "__wrapped__"):
            checked = _checked(value, name)
            checked.__module__ = package_name  # where pickle will find it
            setattr(package, name, checked)
