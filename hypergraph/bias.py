"""The paper's measures, Eq. (5): a vertex that p hyperedges force weighs psi(p)."""

import math
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeGuard

import numpy as np

from hypergraph import presets
from hypergraph.measure import Measure
from hypergraph.roles import forces
from hypergraph.spellings import SPELLINGS, fixed_spelling, has_roles, is_by_degree, read_settings
from hypergraph.support.checks import (
    InputError,
    check_count,
    check_eps,
    check_positive,
    check_real,
)
from hypergraph.support.types import Floats

_LOG_FLOAT_RANGE = 600.0  # beyond it, a function's values are about to leave the floats
_HASHED_VALUES = 4096


def _log_ratio(eps: float) -> float:
    return math.log1p(-check_eps(eps))


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _eps_suffix(eps: float) -> str:
    return f",eps={_number(eps)}" if eps else ""


def _log_values(psi: Callable[[int], float], max_p: int) -> Iterator[float]:
    """ln psi(p). Where the function leaves the range of floats, its last step is kept up."""
    last = step = 0.0
    for p in range(max_p + 1):
        try:
            value = psi(p)
        except OverflowError:
            value = math.inf
        if p > 1 and abs(last) > _LOG_FLOAT_RANGE and not sys.float_info.min <= value < math.inf:
            last += step
        else:
            log = float(np.log(check_positive(f"psi({p})", value)))
            last, step = log, log - last
        yield last


@dataclass(frozen=True, repr=False)
class Bias(Measure):
    """A positive psi(p), and maybe weights on colour splits. `Bias()` is uniform.

    Build others with the class methods. `str(bias)` is the spelling that `parse` reads.
    """

    # ln psi(p) = _log_head[min(p, last)] + p * _log_ratio, unless there is a function.
    _log_head: tuple[float, ...] = (0.0,)
    _log_ratio: float = 0.0
    _function: Callable[[int], float] | None = None
    _spelling: str = field(default="uniform", compare=False)
    _log_splits: tuple[float, ...] = ()  # for 3, 4, ... vertices in a hyperedge's minority

    @classmethod
    def _geometric(cls, log_head: list[float], eps: float, spelling: str) -> Bias:
        while len(log_head) > 1 and abs(log_head[-1] - log_head[-2]) < 1e-14:
            del log_head[-1]
        return cls(tuple(log_head), _log_ratio(eps), None, spelling)

    @classmethod
    def uniform(cls) -> Bias:
        """psi(p) = 1, Eq. (1)."""
        return cls()

    @classmethod
    def factorized(cls, eps: float) -> Bias:
        """psi(p) = (1 - eps)^p, Eq. (8)."""
        return cls((0.0,), _log_ratio(eps), None, f"eps={_number(eps)}")

    @classmethod
    def b_eps(cls, b: float, eps: float = 0.0) -> Bias:
        """psi(0) = 1, and psi(p) = b (1 - eps)^p for p >= 1, Eq. (6)."""
        head = [0.0, math.log(check_positive("b", b))]
        return cls._geometric(head, eps, f"b={_number(b)}{_eps_suffix(eps)}")

    @classmethod
    def b1_b2_eps(cls, b1: float, b2: float, eps: float = 0.0) -> Bias:
        """psi(0) = 1, psi(1) = b1, and psi(p) = b2 (1 - eps)^p for p >= 2, Eq. (59)."""
        first = math.log(check_positive("b1", b1)) - _log_ratio(eps)
        head = [0.0, first, math.log(check_positive("b2", b2))]
        return cls._geometric(head, eps, f"b1={_number(b1)},b2={_number(b2)}{_eps_suffix(eps)}")

    @classmethod
    def table(cls, values: Iterable[float], eps: float = 0.0) -> Bias:
        """psi(p) = values[p] (1 - eps)^p, where the last value repeats."""
        psi = [check_positive(f"psi({p})", value) for p, value in enumerate(values)]
        if not psi:
            raise InputError("the table of psi is empty")
        spelling = f"psi={','.join(map(_number, psi))}{_eps_suffix(eps)}"
        return cls._geometric([math.log(value) for value in psi], eps, spelling)

    @classmethod
    def from_function(cls, psi: Callable[[int], float]) -> Bias:
        """Any positive function `psi` of p. It is called up to the largest degree in use."""
        try:
            check_positive("psi(0)", psi(0))
        except TypeError as error:
            raise InputError(
                f"a function as a bias gets the whole number p, and this failed on 0: {error}; "
                "for a weight of the marks, subclass Measure"
            ) from error
        return cls(_function=psi, _spelling=f"function {getattr(psi, '__name__', 'of p')}")

    def with_splits(self, weights: Iterable[float]) -> Bias:
        """Also weigh each hyperedge by the number of its vertices in the rarer colour.

        `weights` are for 3, 4, ... such vertices, and the last repeats. One or two weigh 1, so
        this acts on hyperedges of size 6 and more.
        """
        values = [check_real("split", check_positive("split", g), 1e-3, 1e3) for g in weights]
        base = self._spelling.partition(",split=")[0]
        if set(values) <= {1.0}:
            return replace(self, _log_splits=(), _spelling=base)
        spelling = (
            f"{'eps=0' if base == 'uniform' else base},split={','.join(map(_number, values))}"
        )
        return replace(self, _log_splits=tuple(map(math.log, values)), _spelling=spelling)

    @classmethod
    def parse(cls, text: str, k: int | None = None) -> Bias:
        """From the `text` that `--bias` takes: a spelling, the name of a file, or a preset.

        A preset needs the size `k` of the hyperedges. For one that moves, see `BiasPath.parse`.
        A preset with role weights gives the best bias without; `RoleBias.parse` gives its own.
        """
        if is_by_degree(spelling := fixed_spelling(presets.stand_in(text, k), k)):
            raise InputError(f"the bias {text!r} depends on the degree: use DegreeBias.parse")
        return cls._from_spelling(spelling)

    @classmethod
    def _from_spelling(cls, text: str) -> Bias:
        if text.strip().lower() == "uniform":
            return cls()
        if has_roles(text):
            raise InputError(
                f"the bias {text!r} has role weights, and this takes a psi alone; in Python, use "
                "RoleBias.parse"
            )
        settings = read_settings(text)
        splits = settings.pop("split", [])
        return cls._from_family(settings, text).with_splits(splits)

    @classmethod
    def _from_family(cls, settings: dict[str, list[float]], text: str) -> Bias:
        eps = settings.pop("eps", [0.0])[0]
        if not settings:
            return cls.factorized(eps)
        if settings.keys() == {"b"}:
            return cls.b_eps(settings["b"][0], eps)
        if settings.keys() == {"b1", "b2"}:
            return cls.b1_b2_eps(settings["b1"][0], settings["b2"][0], eps)
        if settings.keys() == {"psi"}:
            return cls.table(settings["psi"], eps)
        raise InputError(f"the keys of the bias {text!r} form no family: use {SPELLINGS}")

    def log_psi(self, max_p: int) -> Floats:
        """ln psi(p) for p = 0 .. `max_p`."""
        p = np.arange(check_count("max_p", max_p) + 1)
        if self._function is not None:
            return np.fromiter(_log_values(self._function, max_p), float)
        return np.array(self._log_head)[p.clip(max=len(self._log_head) - 1)] + p * self._log_ratio

    def log_splits(self, size: int) -> Floats:
        count = np.arange(check_count("size", size) + 1)
        table = minority_table(self) if self._log_splits else np.zeros(1)
        return table[np.minimum(count, size - count).clip(max=table.size - 1)]

    def mark(self, role: int, size: int) -> int:
        return int(forces(role, size))

    def log_weight(self, marks: Counter) -> float:
        return float(self.log_psi(marks[1])[-1])

    @property
    def key(self) -> str:
        return self._spelling if is_spelled(self) else super().key

    def _probes(self) -> Iterator[object]:
        with suppress(Exception):  # the function need not be defined beyond the degrees in use
            if self._function is None:
                yield self.log_psi(_HASHED_VALUES)
            else:
                yield from _log_values(self._function, _HASHED_VALUES)

    def __call__(self, p: int) -> float:
        return float(np.exp(self.log_psi(p)[p]))

    def __str__(self) -> str:
        return self._spelling

    def __repr__(self) -> str:
        return f"<Bias {self._spelling}>"


def is_spelled(measure: Measure) -> TypeGuard[Bias]:
    """Whether its spelling says all, so that psi is a head with a geometric tail."""
    return type(measure) is Bias and measure._function is None


BiasLike = Measure | str | Callable[[int], float] | None


def blend(first: Bias, second: Bias, share: float) -> Bias:
    """A `share` of the way from `first` to `second`, in logarithms. Both must have spellings."""

    def between(*ends: tuple[float, ...]) -> Floats:
        size = max(map(len, ends))
        before, after = (np.pad(end or (0.0,), (0, size), "edge")[:size] for end in ends)
        return np.exp(before + share * (after - before))

    eps = -math.expm1(first._log_ratio + share * (second._log_ratio - first._log_ratio))
    psi = between(first._log_head, second._log_head)
    family = Bias.factorized(eps) if psi.tolist() == [1] else Bias.table(psi, eps)
    return family.with_splits(between(first._log_splits, second._log_splits))


def minority_table(bias: Bias) -> Floats:
    """ln of a hyperedge's weight by the size of its minority; the last entry repeats.

    It is empty if the splits have no weights, which lets the kernels skip them.
    """
    return np.array([0.0, 0.0, 0.0, *bias._log_splits] if bias._log_splits else [])


class Saturated(NamedTuple):
    """ln psi(p) = log_head[min(p, P)] + p * log_ratio, with P = len(log_head) - 1."""

    log_head: Floats
    log_ratio: float


def with_psi(bias: Bias, log_head: Floats, log_ratio: float) -> Bias:
    """The bias with a psi that an engine takes in the place of its own."""
    return Bias(tuple(log_head.tolist()), float(log_ratio), None, str(bias), bias._log_splits)


def saturate(bias: Bias, max_p: int) -> Saturated:
    """The shortest head and geometric tail that equal psi up to `max_p`."""
    if is_spelled(bias):
        return Saturated(np.array(bias._log_head[: max_p + 1]), bias._log_ratio)
    table = bias.log_psi(max_p)
    slope = float(table[-1] - table[-2]) if max_p else 0.0
    levelled = table - slope * np.arange(max_p + 1)
    uneven = np.flatnonzero(np.abs(levelled - levelled[-1]) > 1e-11 * (1 + np.abs(table).max()))
    start = int(uneven[-1]) + 1 if uneven.size else 0
    if start >= max_p - 1:  # any two points lie on a line: that is no tail
        return Saturated(table, 0.0)
    return Saturated(levelled[: start + 1], slope)
