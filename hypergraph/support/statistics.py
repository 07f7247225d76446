"""Means of correlated series, which chains and populations both produce."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hypergraph.support.checks import check_numbers
from hypergraph.support.records import Record

_WINDOW = 6  # autocorrelation times that are summed over (Sokal's rule)
_ENOUGH = 25  # autocorrelation times below which the error itself is a guess
_LAYOUT = re.compile(r"(?:(.?[<>^]))?([-+ ]?)(\d*)(.*)", re.DOTALL)  # of a format spec


@dataclass(frozen=True)
class Estimate(Record):
    """A `value` with its standard `error`. It is not `reliable` if the data left the error open.

    `float(estimate)` is the value. A format spec such as ".3f" applies to both numbers, and its
    width to the whole.
    """

    value: float
    error: float
    reliable: bool = True

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        align, sign, width, digits = _LAYOUT.findall(spec)[0]
        text = f"{self.value:{sign}{digits}} +- {self.error:{digits}}" if digits else str(self)
        if not digits and sign in ("+", " ") and not text.startswith("-"):
            text = sign + text
        return f"{text:{align or '>'}{width}}"

    def __str__(self) -> str:
        if self.error == 0 and self.reliable:  # a closed form
            return f"{self.value:.6g}"
        if not 0 < self.error < math.inf:
            return f"{self.value:.6g} +- {self.error:g}"
        digits = max(0, 1 - math.floor(math.log10(self.error)))
        return f"{self.value:.{digits}f} +- {self.error:.{digits}f}"


def independent_mean(samples: ArrayLike) -> Estimate:
    values = np.asarray(samples, float)
    if values.size < 2:
        return Estimate(float(values.mean()), math.inf, False)
    spread = values.std(ddof=1) if values.min() != values.max() else 0.0  # not a rounding error
    return Estimate(float(values.mean()), float(spread / math.sqrt(values.size)))


def correlated_mean(series: ArrayLike) -> Estimate:
    """The mean of a stationary `series`, with an error that allows for its autocorrelation."""
    values = check_numbers("a series", series, None)
    n, mean = values.size, float(values.mean())
    if n < 2:
        return Estimate(mean, math.inf, False)
    if np.ptp(values) == 0:
        return Estimate(mean, 0.0, False)
    power = np.abs(np.fft.rfft(values - mean, 2 * n)) ** 2
    covariance = np.fft.irfft(power)[: n // 2] / n
    inflation = np.maximum(2 * np.cumsum(covariance) / covariance[0] - 1, 1)
    settled = np.arange(inflation.size) >= _WINDOW * inflation / 2
    lag = int(settled.argmax()) if settled.any() else int(inflation.argmax())
    # Subtracting the sample mean lowers each covariance by the variance of that mean.
    variance = covariance[0] * inflation[lag] / max(n - 2 * lag - 1, n / 4)
    reliable = bool(settled.any() and n >= _ENOUGH * inflation[lag] / 2)
    return Estimate(mean, math.sqrt(variance), reliable)
