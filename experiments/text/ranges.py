"""Numbers, lists and ranges, as flags and study files spell them."""

import math
import re

_MAX_RANGE = 100_000


class RangeError(ValueError):
    """The text spells no such numbers."""


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    try:
        return int(text)
    except ValueError:
        pass
    try:
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise RangeError(f"{text!r} is not a whole number")


def _check_length(text: str, length: float) -> None:
    if length > _MAX_RANGE:
        raise RangeError(f"the range {text!r} has more than the limit of {_MAX_RANGE} values")


def counts(text: str) -> list[int]:
    """Whole numbers as 44,46 or as the closed range 44:50 or 44:50:2."""
    values: list[int] = []
    for part in text.split(","):
        first, *rest = map(count, re.split(r":|\.\.|(?<=\d)-", part))
        last, step = [*rest, 1][:2] if rest else (first, 1)
        if len(rest) > 2 or step < 1 or last < first:
            raise RangeError(f"{part!r} is not a rising range FIRST:LAST[:STEP]")
        _check_length(part, (last - first) // step + 1)
        values += range(first, last + 1, step)
    return values


def reals(text: str) -> list[float]:
    """Numbers as 0.1,0.2 or as the closed range FIRST:LAST:STEP."""
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        first, last, step = map(float, text.split(":"))
        steps = math.floor((last - first) / step + 1e-9)
    except ValueError, ArithmeticError:
        raise RangeError(f"{text!r} is neither numbers nor a range FIRST:LAST:STEP") from None
    if steps < 0:
        raise RangeError(f"the step of the range {text!r} leads away from its last value")
    _check_length(text, steps + 1)
    return [round(first + index * step, 10) for index in range(steps + 1)]
