"""Finding a GPU, and moving arrays to and from it.

Arrays are only allocated, sliced and copied. All arithmetic is in our own kernels.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import cycle, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from hypergraph.backends.cuda.installation import (
    check_versions,
    count_gpus,
    failed_build,
    gist,
    load_cupy,
    refusal,
)
from hypergraph.backends.cuda.kernels import DeviceArray, Kernel, load_kernels
from hypergraph.backends.cuda.source import Define
from hypergraph.backends.devices import parse_device
from hypergraph.support.checks import InputError, in_units

_USABLE_SHARE = 0.9  # of the free memory: the driver needs some for code and stacks
_STREAMS = 32

Launch = Callable[[], None]  # it starts a kernel, whose arguments are on the card already


def open_gpu(device: str) -> Gpu:
    """The GPU that "cuda" or "cuda:N" names. This takes none of its memory."""
    index, count, cuda = parse_device(device)[1] or 0, count_gpus(), load_cupy().cuda
    if index >= count:
        known = "cuda:0" if count == 1 else f"cuda:0 to cuda:{count - 1}"
        raise InputError(f"there is no device {device}; this machine or job has {known}")
    card = cuda.runtime.getDeviceProperties(index)
    name, architecture = card["name"].decode(), 10 * card["major"] + card["minor"]
    check_versions(name, architecture)
    return Gpu(
        index, name, architecture, card["totalGlobalMem"], card["multiProcessorCount"],
        card["maxThreadsPerMultiProcessor"], card["sharedMemPerMultiprocessor"],
        card["sharedMemPerBlockOptin"],
    )  # fmt: skip


def _as_plain(array: np.ndarray) -> np.ndarray:
    """Records travel as rows of bytes."""
    array = np.ascontiguousarray(array)
    return array[..., None].view(np.uint8) if array.dtype.names else array


@dataclass(frozen=True)
class Gpu:
    """One card. Launches and copies run in the order given, and `download` waits for them."""

    index: int
    name: str
    architecture: int  # 90 for compute capability 9.0
    total_bytes: int
    processors: int
    threads_per_processor: int
    shared_per_processor: int  # in bytes
    shared_per_block: int  # the most that a block can have, static and dynamic together

    def _selected(self) -> Any:
        return load_cupy().cuda.Device(self.index)

    @property
    def bus_id(self) -> str:
        """The same in all processes of a machine, whichever cards each can see."""
        return str(self._selected().pci_bus_id)

    def free_bytes(self) -> int:
        """What new arrays may take, with a margin."""
        try:
            with self._selected() as device:
                free = device.mem_info[0] + load_cupy().get_default_memory_pool().free_bytes()
        except RuntimeError as error:  # the first use makes a context, which can be refused
            cause = f"cuda:{self.index} is full or taken ({gist(error)})"
            raise refusal(cause, "See who uses it with nvidia-smi") from None
        return int(_USABLE_SHARE * free)

    def check_memory(self, what: str, n_bytes: float) -> None:
        if n_bytes > self.free_bytes():
            raise self._too_little_memory(what, n_bytes)

    def _too_little_memory(self, what: str, n_bytes: float) -> InputError:
        return InputError(
            f"{what} needs about {in_units(n_bytes)} of GPU memory, and cuda:{self.index} "
            f"({self.name}) has {in_units(self.free_bytes())} free. "
            "Make it smaller, or use another GPU or the device cpu"
        )

    def empty(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        shape, dtype = tuple(map(int, np.atleast_1d(shape))), np.dtype(dtype)
        if dtype.names:
            shape, dtype = (*shape, dtype.itemsize), np.dtype(np.uint8)
        try:
            with self._selected():
                return load_cupy().empty(shape, dtype)
        except MemoryError:
            raise self._too_little_memory("an array", math.prod(shape) * dtype.itemsize) from None

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        self.clear(array := self.empty(shape, dtype))
        return array

    def upload(self, values: ArrayLike, dtype: DTypeLike | None = None) -> DeviceArray:
        host = _as_plain(np.asarray(values, dtype))
        self.write(array := self.empty(host.shape, host.dtype), host)
        return array

    def download(self, array: DeviceArray, record: np.dtype | None = None) -> np.ndarray:
        """A copy on the host. An array of records needs their type."""
        with self._selected():
            host = _contiguous(array).get()
        return host if record is None else host.view(record)[..., 0]

    def write(self, array: DeviceArray, values: np.ndarray) -> None:
        """Overwrite an array, or a contiguous slice, with values of its shape and type."""
        if array.size:
            with self._selected():
                _contiguous(array).set(_as_plain(values))

    def clear(self, array: DeviceArray) -> None:
        if array.size:
            with self._selected():
                _contiguous(array).data.memset_async(0, array.nbytes)

    def copy(self, target: DeviceArray, source: DeviceArray) -> None:
        if (target.shape, target.dtype) != (source.shape, source.dtype):
            raise TypeError("a copy needs arrays of one shape and type")
        if target.size:
            with self._selected():
                memory = _contiguous(target).data
                memory.copy_from_device_async(_contiguous(source).data, target.nbytes)

    def synchronize(self) -> None:
        self._selected().synchronize()

    def run_side_by_side(self, *queues: Iterable[Launch]) -> None:
        """The first launches of all queues at once, then the second ones. It waits for them."""
        for launches in zip_longest(*queues):
            self.synchronize()
            for launch, stream in zip(filter(None, launches), cycle(_streams(self))):
                with self._selected(), stream:
                    launch()
            self.synchronize()

    def compile(self, path: Path, together: bool = False, **defines: Define) -> dict[str, Kernel]:
        """The kernels of a .cu file, by name. See `source.assemble` for `defines`.

        With `together`, all blocks of a launch run at once, as `sync_blocks` needs. One block for
        each processor always fits.
        """
        return _compile(self, path, together, **defines)  # type: ignore[arg-type]

    def check_compiler(self) -> None:
        """So that a broken installation is refused once, and does not fail every task."""
        self.compile(Path(__file__).with_name("trial.cu"))


@cache
def _compile(gpu: Gpu, path: Path, together: bool, **defines: Define) -> dict[str, Kernel]:
    cupy = load_cupy()
    try:
        return load_kernels(cupy, gpu.index, path, defines, together)
    except (cupy.cuda.compiler.CompileException, RuntimeError, OSError) as error:
        raise failed_build(path.name, gpu.name, error) from error


@cache
def _streams(gpu: Gpu) -> list[Any]:
    with gpu._selected():
        return [load_cupy().cuda.Stream() for _ in range(_STREAMS)]


def _contiguous(array: DeviceArray) -> DeviceArray:
    if not array.flags.c_contiguous:
        raise TypeError("only a contiguous slice can be copied")
    return array
