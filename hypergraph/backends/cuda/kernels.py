"""Launching kernels, with their arguments checked."""

import copy
import operator
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hypergraph.backends.cuda.source import Define, Parameter, assemble, signatures

DeviceArray = Any  # a cupy.ndarray
WARP = 32
_PLAIN_SHARED = 48 * 1024  # bytes that a block gets without asking
_OPTIONS = ("--std=c++17",)


class Kernel:
    def __init__(self, raw: Any, parameters: list[Parameter], device: Any) -> None:
        self._raw, self._parameters, self._device = raw, parameters, device
        self._bound: tuple[Any, ...] = ()
        self.most_threads: int = raw.max_threads_per_block  # as its registers allow
        self.static_shared: int = raw.shared_size_bytes

    def __call__(self, blocks: int, threads: int, *arguments: Any, shared: int = 0) -> None:
        """Start the kernel, with `shared` bytes of dynamic shared memory a block. It does not wait.

        Numbers are converted to the types of the parameters. An array must have the right type
        already, and None is a null pointer.
        """
        values = self._checked_all(arguments)
        if not blocks:
            return
        with self._device:
            if shared + self.static_shared > _PLAIN_SHARED:
                self._opt_in(int(shared))
            self._raw((int(blocks),), (int(threads),), values, shared_mem=int(shared))

    def bind(self, *first: Any) -> Kernel:
        """This kernel with its first arguments checked once, for launches that must be quick."""
        bound = copy.copy(self)
        bound._bound = self._checked_all(first, len(first))
        bound._parameters = self._parameters[len(first) :]
        return bound

    def over(self, count: int, *arguments: Any, threads: int = 256, shared: int = 0) -> None:
        """At least `count` threads. The kernel leaves out those beyond."""
        threads = min(threads, self.most_threads)
        self(-(-count // threads), threads, *arguments, shared=shared)

    def _opt_in(self, shared: int) -> None:
        if shared > self._raw.max_dynamic_shared_size_bytes:
            self._raw.max_dynamic_shared_size_bytes = shared

    def _checked_all(self, arguments: tuple[Any, ...], count: int | None = None) -> tuple[Any, ...]:
        pairs = zip(self._parameters[:count], arguments, strict=True)
        return *self._bound, *(self._checked(parameter, value) for parameter, value in pairs)

    def _checked(self, parameter: Parameter, value: Any) -> Any:
        name, dtype, is_array = parameter
        if not is_array:
            # From a Python integer, NumPy refuses what does not fit.
            return dtype.type(operator.index(value) if dtype.kind in "iu" else value)
        if value is None:
            return np.uint64(0)
        if getattr(getattr(value, "device", None), "id", None) != self._device.id:
            raise TypeError(f"{name} must be an array on cuda:{self._device.id}")
        holds_records = value.dtype == np.uint8 and value.shape[-1:] == (dtype.itemsize,)
        if not (holds_records if dtype.names else value.dtype == dtype):
            raise TypeError(f"{name} must hold {dtype}, not {value.dtype}")
        if not value.flags.c_contiguous:
            raise TypeError(f"{name} must be contiguous")
        return value


def load_kernels(
    cupy: Any, index: int, path: Path, defines: Mapping[str, Define], together: bool
) -> dict[str, Kernel]:
    """Compile for one GPU. CuPy keeps the result on disk."""
    source = assemble(path, defines)
    with cupy.cuda.Device(index) as device:
        module = cupy.RawModule(code=source, options=_OPTIONS, enable_cooperative_groups=together)
        return {
            name: Kernel(module.get_function(name), parameters, device)
            for name, parameters in signatures(source, defines).items()
        }
