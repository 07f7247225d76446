"""Two kinds of vectors for the same kernels: plain doubles, and wide ones that cannot underflow.

Lane 2 a + sigma holds the colour sigma for the hyperedge a of a row. The kernels are written once,
and numba compiles them for the kind of the tables that they are given.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from hypergraph.backends.cpu.jit import Kernel, inline
from hypergraph.backends.cpu.lanes import Vector, bits, filled, load, shuffler, store, view, where
from hypergraph.backends.cpu.loops import keep_rolled
from hypergraph.support.types import Floats

type Number = Any  # a Vector or a Wide

ROW = 4
WIDTH = 2 * ROW
# Two plain numbers above FAINT, and a factor within PLAIN_SPAN, have a product in range.
FAINT = 1e-135
PLAIN_SPAN = math.log(1e35)

_EXPONENT_OF_ZERO = -1e300
_BIAS, _FRACTION_BITS = 1023, 52
_EXPONENT_FIELD = 0x7FF << _FRACTION_BITS
_SHIFTER = 2.0**_FRACTION_BITS  # adding it moves a whole number into the lowest bits
_OPTIONS = {"error_model": "numpy", "forceinline": True, "_nrt": False}

_swapped = shuffler(1, 0, 3, 2, 5, 4, 7, 6)
_neighbours, _halves = shuffler(2, 3, 0, 1, 6, 7, 4, 5), shuffler(4, 5, 6, 7, 0, 1, 2, 3)


class Wide(NamedTuple):
    """mantissa * 2^exponent. Unlike a logarithm, it keeps all its digits at any size."""

    mantissa: Vector
    exponent: Vector


def _is_wide(kind: Any) -> bool:
    if isinstance(kind, types.Array):
        return bool(kind.ndim == 3)
    return getattr(kind, "instance_class", None) is Wide


def when_wide(wide: Kernel) -> Callable[[Kernel], Kernel]:
    """Compile the decorated function, or `wide` if the first argument is a wide number or table."""

    def register(plain: Kernel) -> Kernel:
        choose = overload(plain, jit_options=_OPTIONS, strict=False)
        choose(lambda *kinds: wide if _is_wide(kinds[0]) else plain)
        return plain

    return register


def table_of(values: Floats, wide: bool, log_factors: Floats | float = 0.0) -> Floats:
    """A table that holds values * exp(log_factors), each in all lanes of an entry."""
    if not wide:
        return np.repeat((values * np.exp(log_factors))[:, None], WIDTH, axis=1)
    powers = np.round(np.divide(log_factors, math.log(2)))
    mantissas, exponents = np.frexp(values * np.exp(log_factors - powers * math.log(2)))
    parts = mantissas, np.where(mantissas == 0, _EXPONENT_OF_ZERO, exponents + powers)
    return np.repeat(np.stack(parts, axis=1)[..., None], WIDTH, axis=2)


def empty_table(entries: int, wide: bool, width: int = WIDTH) -> Floats:
    """It starts on a cache line, so that no vector straddles two."""
    shape = (entries, 2, width) if wide else (entries, width)
    buffer = np.empty(math.prod(shape) + 8)
    return buffer[-buffer.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)


@inline
def larger(first: Vector, second: Vector) -> Vector:
    return where(first > second, first, second)


@inline
def _power_of_two(exponent: Vector) -> Vector:
    """For whole exponents up to 1023; zero below the normal doubles."""
    field = larger(exponent, -_BIAS) + (_SHIFTER + _BIAS)
    return view(view(field, np.uint64) << _FRACTION_BITS, np.float64)


@inline
def normalised(mantissa: Vector, exponent: Vector) -> Wide:
    raw = view(mantissa, np.uint64)
    field = raw & _EXPONENT_FIELD
    shifter = view(filled(mantissa, _SHIFTER), np.uint64)
    power = view(field >> _FRACTION_BITS | shifter, np.float64) - (_SHIFTER + _BIAS)
    unit = view(raw ^ field | _BIAS << _FRACTION_BITS, np.float64)
    return Wide(where(field == 0, 0, unit), where(field == 0, _EXPONENT_OF_ZERO, exponent + power))


def _add(first: Wide, second: Wide) -> Wide:
    top = larger(first.exponent, second.exponent)
    aligned = first.mantissa * _power_of_two(first.exponent - top)
    return Wide(aligned + second.mantissa * _power_of_two(second.exponent - top), top)


def _subtract(first: Number, second: Wide) -> Wide:
    return first + Wide(0 - second.mantissa, second.exponent)


def _multiply(first: Wide, second: Wide) -> Wide:
    return normalised(first.mantissa * second.mantissa, first.exponent + second.exponent)


def _register(operation: Any, wide: Kernel) -> None:
    choose = overload(operation, jit_options=_OPTIONS, strict=False)
    choose(lambda first, second: wide if _is_wide(first) and first == second else None)


_register(operator.add, _add)
_register(operator.sub, _subtract)
_register(operator.mul, _multiply)


@when_wide(
    lambda table, index: Wide(
        load(table, 2 * WIDTH * index, WIDTH), load(table, 2 * WIDTH * index + WIDTH, WIDTH)
    )
)
def get(table: Floats, index: int) -> Number:
    return load(table, WIDTH * index, WIDTH)


def _put_wide(table: Floats, index: int, x: Wide) -> None:
    store(table, 2 * WIDTH * index, x.mantissa)
    store(table, 2 * WIDTH * index + WIDTH, x.exponent)
    keep_rolled()


@when_wide(_put_wide)
def put(table: Floats, index: int, x: Number) -> None:
    store(table, WIDTH * index, x)
    keep_rolled()  # the loops that fill a table are short


@when_wide(lambda x: Wide(flip(x.mantissa), flip(x.exponent)))
def flip(x: Number) -> Number:
    """Exchange the colours."""
    return _swapped(x, x)


@when_wide(lambda x, turn: Wide(exchanged(x.mantissa, turn), exchanged(x.exponent, turn)))
def exchanged(x: Number, turn: int) -> Number:
    """Give the place a of the row the value of the place a XOR turn."""
    x = _neighbours(x, x) if turn & 1 else x
    return _halves(x, x) if turn & 2 else x


@when_wide(
    lambda x, mask, y: Wide(
        where(mask, x.mantissa, y.mantissa), where(mask, x.exponent, y.exponent)
    )
)
def pick(x: Number, mask: Vector, y: Number) -> Number:
    """x if mask, else y."""
    return where(mask, x, y)


@when_wide(lambda x: x.mantissa > 0)
def positive(x: Number) -> Vector:
    return x > 0


@when_wide(lambda x: normalised(inverse(x.mantissa), 0 - x.exponent))
def inverse(x: Number) -> Number:
    """1 / x, but 0 for 0."""
    return where(x > 0, 1 / x, 0)


@when_wide(lambda x: Wide(x.mantissa, x.exponent - larger(x.exponent, flip(x.exponent))))
def rescaled(x: Number) -> Number:
    """Times the power of two that keeps a running product near 1; it is common to both colours."""
    field = view(larger(x, _swapped(x, x)), np.uint64) & _EXPONENT_FIELD
    return x * view((2 * _BIAS << _FRACTION_BITS) - field, np.float64)


@when_wide(lambda x, factor: normalised(x.mantissa * factor, x.exponent))
def times(x: Number, factor: Vector) -> Number:
    return x * factor


@when_wide(lambda x, support, least: least)
def watch(x: Number, support: Number, least: Vector) -> Vector:
    """The least plain number so far, to compare with FAINT. x is truly zero where `support` is."""
    return where(support > 0, where(least > x, x, least), least)


@when_wide(lambda x: bits(x.mantissa <= 0))
def vanishes(x: Number) -> int:
    """Nonzero if x is zero in some lane, or if only wide numbers can tell."""
    return bits(x <= FAINT)


@when_wide(lambda x: x.mantissa * _power_of_two(0 - larger(0 - x.exponent, -_BIAS)))
def as_plain(x: Number) -> Vector:
    """The nearest doubles, up to about 1e308."""
    return x


@when_wide(lambda x: (x.mantissa, x.exponent))
def parts(x: Number) -> tuple[Vector, Vector]:
    """A factor and a power of two."""
    return x, filled(x, 0)
