"""The error for bad input, and the checks that all packages share."""

import difflib
import inspect
import math
import numbers
import warnings
from collections.abc import Iterable
from types import FrameType

import numpy as np
from numpy.typing import ArrayLike

from hypergraph.support.limits import memory_limit
from hypergraph.support.types import Floats

PACKAGES = ("hypergraph", "mcmc", "cavity", "experiments")


class InputError(ValueError):
    """A parameter or a file that cannot be used. The message names the cause."""


def check_count(name: str, value: object, minimum: int = 0, maximum: int = 2**62) -> int:
    """Return `value` as an int, if it is a whole number in the closed range."""
    if isinstance(value, bool) or not isinstance(value, int | numbers.Integral):  # int is faster
        raise InputError(f"{name} must be a whole number, got {value!r}")
    count = int(value)
    if count < minimum:
        raise InputError(f"{name} must be at least {minimum}, got {count}")
    if count > maximum:
        raise InputError(f"{name} must be at most {maximum}, got {count}")
    return count


def check_real(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, finite: bool = True
) -> float:
    """Return `value` as a float, if it is a number in the closed range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, got {value!r}")
    number = float(value)
    if number < low:
        raise InputError(f"{name} must be at least {low:g}, got {number:g}")
    if number > high:
        raise InputError(f"{name} must be at most {high:g}, got {number:g}")
    if finite and math.isinf(number):
        raise InputError(f"{name} must be finite, got {number:g}")
    return number


def check_positive(name: str, value: object) -> float:
    number = check_real(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, got {number:g}")
    return number


def check_numbers(name: str, values: ArrayLike, *shape: int | None) -> Floats:
    """Return `values` as finite floats of this shape, where None is any length but 0."""
    array = np.asarray(values, float)
    lengths = zip(array.shape, shape, strict=False)
    fits = array.ndim == len(shape) and all(
        n == want or (want is None and n) for n, want in lengths
    )
    if not fits or not np.isfinite(array).all():
        wanted = " x ".join("some" if length is None else str(length) for length in shape)
        raise InputError(f"{name} must be {wanted} finite numbers, got {values!r:.60}")
    return array


def check_eps(eps: float) -> float:
    if check_real("eps", eps) >= 1:
        raise InputError(f"eps must be below 1, so that psi stays positive; got {eps:g}")
    return eps


def check_beta(beta: object) -> float:
    return check_real("beta", beta, 0, finite=False)


def check_choice(name: str, value: object, choices: Iterable[str]) -> str:
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise InputError(
            f"unknown {name} {value!r}; {suggestion(value, known)}choose from {', '.join(known)}"
        )
    return value


def suggestion(word: object, known: Iterable[str]) -> str:
    """A question that names the closest known word, or nothing if none is close."""
    lowered, text = {name.lower(): name for name in known}, str(word).lower()
    near = difflib.get_close_matches(text, lowered, 1, 0.75)
    near += [name for name in lowered if len(name) > 2 and text.startswith(name)]
    near += difflib.get_close_matches(text, lowered, 1)
    return f"did you mean {lowered[near[0]]!r}? " if near else ""


def in_units(n_bytes: float) -> str:
    """Three digits, in the largest unit that leaves at least 1."""
    amount = float(f"{n_bytes:.3g}")
    for unit in ("bytes", "kB", "MB", "GB"):
        if amount < 1000:
            return f"{amount:.3g} {unit}"
        amount /= 1000
    return f"{amount:.3g} TB"


def check_memory(what: str, n_bytes: float) -> None:
    """Refuse work that would exceed the memory of the machine, the container or the job."""
    if n_bytes > 0.9 * (limit := memory_limit()):
        raise InputError(
            f"{what} needs about {in_units(n_bytes)} of memory, "
            f"and this machine or job has {in_units(limit)}"
        )


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """A warning that points at the user's line, however deep in the project it arises."""
    level, frame = 2, inspect.currentframe()
    while frame and (frame := frame.f_back) and _package_of(frame) in PACKAGES:
        level += 1
    warnings.warn(message, category, stacklevel=level)


def _package_of(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]
