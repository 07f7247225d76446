"""The weight psi(p) of a vertex that p hyperedges force."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hypergraph._checks import InputError, check_count, check_eps, check_positive, check_real
from hypergraph._types import Floats

_SPELLINGS = "uniform, eps=E, b=B[,eps=E], b1=B1,b2=B2[,eps=E], psi=V0,V1,...[,eps=E] or a file"
_KEYS = ("eps", "b", "b1", "b2", "psi", "split")


def _log_ratio(eps: float) -> float:
    return math.log1p(-check_eps(eps))


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _eps_suffix(eps: float) -> str:
    return f",eps={_number(eps)}" if eps else ""


@dataclass(frozen=True, repr=False)
class Bias:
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
    def _geometric(cls, log_head: list[float], eps: float, spelling: str) -> "Bias":
        while len(log_head) > 1 and abs(log_head[-1] - log_head[-2]) < 1e-14:
            del log_head[-1]
        return cls(tuple(log_head), _log_ratio(eps), None, spelling)

    @classmethod
    def uniform(cls) -> "Bias":
        return cls()

    @classmethod
    def factorized(cls, eps: float) -> "Bias":
        """psi(p) = (1 - eps)^p."""
        return cls((0.0,), _log_ratio(eps), None, f"eps={_number(eps)}")

    @classmethod
    def b_eps(cls, b: float, eps: float = 0.0) -> "Bias":
        """psi(0) = 1, and psi(p) = b (1 - eps)^p for p >= 1."""
        head = [0.0, math.log(check_positive("b", b))]
        return cls._geometric(head, eps, f"b={_number(b)}{_eps_suffix(eps)}")

    @classmethod
    def b1_b2_eps(cls, b1: float, b2: float, eps: float = 0.0) -> "Bias":
        """psi(0) = 1, psi(1) = b1, and psi(p) = b2 (1 - eps)^p for p >= 2."""
        first = math.log(check_positive("b1", b1)) - _log_ratio(eps)
        head = [0.0, first, math.log(check_positive("b2", b2))]
        return cls._geometric(head, eps, f"b1={_number(b1)},b2={_number(b2)}{_eps_suffix(eps)}")

    @classmethod
    def table(cls, values: Iterable[float], eps: float = 0.0) -> "Bias":
        """psi(p) = values[p] (1 - eps)^p, where the last value repeats."""
        psi = [check_positive(f"psi({p})", value) for p, value in enumerate(values)]
        if not psi:
            raise InputError("the table of psi is empty")
        spelling = f"psi={','.join(map(_number, psi))}{_eps_suffix(eps)}"
        return cls._geometric([math.log(value) for value in psi], eps, spelling)

    @classmethod
    def from_function(cls, psi: Callable[[int], float]) -> "Bias":
        """Any function of p. It is called up to the largest degree, and has no spelling."""
        check_positive("psi(0)", psi(0))
        return cls(_function=psi, _spelling=f"function {getattr(psi, '__name__', 'of p')}")

    def with_splits(self, weights: Iterable[float]) -> "Bias":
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
    def parse(cls, text: str) -> "Bias":
        """From the spelling that `--bias` takes, such as "b=0.4,eps=0.1" or the path of a table."""
        if text.strip().lower() == "uniform":
            return cls()
        if "=" in text and not _is_file(text):
            return cls._from_settings(text)
        if not _is_file(text):
            raise InputError(f"the bias {text!r} is no file and no known form: use {_SPELLINGS}")
        from hypergraph.files.psi import read_psi

        content = read_psi(text)
        if not isinstance(content, str):
            return cls.table(content)
        return cls() if content == "uniform" else cls._from_settings(content)

    @classmethod
    def _from_settings(cls, text: str) -> "Bias":
        settings = _read_settings(text)
        splits = settings.pop("split", [])
        return cls._from_family(settings, text).with_splits(splits)

    @classmethod
    def _from_family(cls, settings: dict[str, list[float]], text: str) -> "Bias":
        eps = settings.pop("eps", [0.0])[0]
        if not settings:
            return cls.factorized(eps)
        if settings.keys() == {"b"}:
            return cls.b_eps(settings["b"][0], eps)
        if settings.keys() == {"b1", "b2"}:
            return cls.b1_b2_eps(settings["b1"][0], settings["b2"][0], eps)
        if settings.keys() == {"psi"}:
            return cls.table(settings["psi"], eps)
        raise InputError(f"the keys of the bias {text!r} form no family: use {_SPELLINGS}")

    def log_psi(self, max_p: int) -> Floats:
        """ln psi(p) for p = 0 .. max_p."""
        p = np.arange(check_count("max_p", max_p) + 1)
        if self._function is not None:
            return np.log([check_positive(f"psi({q})", self._function(q)) for q in p.tolist()])
        return np.array(self._log_head)[p.clip(max=len(self._log_head) - 1)] + p * self._log_ratio

    def log_splits(self, size: int) -> Floats:
        """ln of the weight of a hyperedge with 0 .. size vertices of one colour, beta aside."""
        count = np.arange(check_count("size", size) + 1)
        table = minority_table(self) if self._log_splits else np.zeros(1)
        return table[np.minimum(count, size - count).clip(max=table.size - 1)]

    def __call__(self, p: int) -> float:
        return float(np.exp(self.log_psi(p)[p]))

    def __str__(self) -> str:
        return self._spelling

    def __repr__(self) -> str:
        return f"<Bias {self._spelling}>"


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except (OSError, ValueError):  # a long table is too long for a file name
        return False


def _read_settings(text: str) -> dict[str, list[float]]:
    settings: dict[str, list[float]] = {}
    key = ""
    for item in text.split(","):
        name, is_setting, value = (part.strip() for part in item.rpartition("="))
        if is_setting:
            key = name.lower()
            if key not in _KEYS:
                raise InputError(f"unknown bias key {name!r}; the keys are {', '.join(_KEYS)}")
            if key in settings:
                raise InputError(f"the bias {text!r} sets {key} twice")
        elif key not in ("psi", "split"):
            raise InputError(
                f"{value!r} in the bias {text!r} has no key; write decimals with a point"
            )
        try:
            settings.setdefault(key, []).append(float(value))
        except ValueError:
            raise InputError(f"{key} in the bias {text!r} is not a number: {value!r}") from None
    return settings


BiasLike = Bias | str | Callable[[int], float] | None


def as_bias(bias: BiasLike) -> Bias:
    """Accept a Bias, its spelling, a function of p, or None for the uniform measure."""
    if bias is None:
        return Bias()
    if isinstance(bias, Bias):
        return bias
    if isinstance(bias, str):
        return Bias.parse(bias)
    if callable(bias):
        return Bias.from_function(bias)
    raise InputError(f"a bias is a Bias, its spelling or a function of p, got {bias!r}")


def minority_table(bias: Bias) -> Floats:
    """ln of a hyperedge's weight by the size of its minority; the last entry repeats.

    It is empty if the splits have no weights, which lets the kernels skip them.
    """
    return np.array([0.0, 0.0, 0.0, *bias._log_splits] if bias._log_splits else [])


class Saturated(NamedTuple):
    """ln psi(p) = log_head[min(p, P)] + p * log_ratio, with P = len(log_head) - 1."""

    log_head: Floats
    log_ratio: float


def saturate(bias: Bias, max_p: int) -> Saturated:
    """The shortest head and geometric tail that equal psi up to `max_p`."""
    if bias._function is None:
        return Saturated(np.array(bias._log_head[: max_p + 1]), bias._log_ratio)
    table = bias.log_psi(max_p)
    slope = float(table[-1] - table[-2]) if max_p else 0.0
    levelled = table - slope * np.arange(max_p + 1)
    uneven = np.flatnonzero(np.abs(levelled - levelled[-1]) > 1e-11 * (1 + np.abs(table).max()))
    start = int(uneven[-1]) + 1 if uneven.size else 0
    if start >= max_p - 1:  # any two points lie on a line: that is no tail
        return Saturated(table, 0.0)
    return Saturated(levelled[: start + 1], slope)
