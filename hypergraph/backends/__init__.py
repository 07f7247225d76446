"""Choosing the engine that runs an algorithm. `cpu` and `cuda` hold what their engines share."""

from collections.abc import Sequence
from functools import cache
from pkgutil import resolve_name
from typing import Any, Protocol

from hypergraph.backends.devices import is_gpu, parse_device
from hypergraph.measure import Measure
from hypergraph.support.checks import InputError


class Engine(Protocol):
    @staticmethod
    def refusal(measure: Measure) -> str | None:
        """Why this engine cannot run the measure, or None if it can."""


class ReferenceEngine:
    """Plain Python and NumPy, for every measure."""

    @staticmethod
    def refusal(measure: Measure) -> None:
        return None


_load = cache(resolve_name)


def gpu_of(device: str) -> Any:
    """By name, so that a run on the CPU never loads the layer over CuPy."""
    return _load("hypergraph.backends.cuda.gpu:open_gpu")(device)


def _on_gpu(engine: type, device: str) -> Any:
    """The engine with `gpu` set, so that its constructor is the same on every device."""
    return type(engine.__name__, (engine,), {"gpu": gpu_of(device)})


class Engines[E: Engine]:
    """The engines of one algorithm. Each device lists its own, the fastest first.

    An entry is a class, or its "module:name", so that a run loads only the engines that it uses.
    """

    def __init__(
        self, algorithm: str, *, fast: str | Sequence[str], reference: str, cuda: Sequence[str] = ()
    ) -> None:
        self.algorithm = algorithm
        self.by_device: dict[str, list[type[E] | str]] = {
            "cpu": [*([fast] if isinstance(fast, str) else fast), reference],
            "reference": [reference],
            "cuda": [*cuda],
        }

    def choose(self, device: str, *measures: Measure) -> type[E]:
        """The first engine of `device` that takes all the measures. No other device is tried."""
        engine = self.first_that_takes(device, *measures)
        return _on_gpu(engine, device) if is_gpu(device) else engine

    def first_that_takes(self, device: str, *measures: Measure) -> type[E]:
        """As `choose`, without opening the device."""
        kind, _ = parse_device(device, self.by_device)
        reason: str | None = "it has no engine there"
        for entry in self.by_device[kind]:
            engine = _load(entry) if isinstance(entry, str) else entry
            if (reason := next(filter(None, map(engine.refusal, measures)), None)) is None:
                return engine
        way_out = "; use the device cpu" if kind == "cuda" else ""
        raise InputError(f"{self.algorithm} cannot run on the device {device}: {reason}{way_out}")
