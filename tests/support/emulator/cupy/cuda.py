"""Devices, and what the runtime says about them."""

import os
import threading
from collections import Counter
from types import SimpleNamespace

from cupy import compilers
from cupy.settings import settings

counts = Counter()  # of "launches", "uploads", "downloads" and "most streams" in this process
streams_in_use = []  # since the last wait
used_bytes = Counter()  # by device


class _Selection(threading.local):
    def __init__(self):
        self.stack = [0]


_selection = _Selection()


class CUDARuntimeError(RuntimeError):
    pass


def current_device():
    return _selection.stack[-1]


def _visible():
    cards = [str(card) for card in range(settings().gpus)]
    wanted = os.environ.get("CUDA_VISIBLE_DEVICES", ",".join(cards)).split(",")
    return [card for card in wanted if card in cards]


def _count():
    if settings().driver < 13000:
        raise CUDARuntimeError("cudaErrorInsufficientDriver: CUDA driver version is insufficient")
    if not _visible():
        raise CUDARuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")
    return len(_visible())


def _checked(index):
    if not 0 <= index < _count():
        raise CUDARuntimeError("cudaErrorInvalidDevice: invalid device ordinal")
    return index


def _properties(index):
    machine = settings()
    model = "Broken" if machine.broken else "Emulated"  # so no kernel built earlier serves it
    return {
        "name": f"{model} GPU {_visible()[_checked(index)]}".encode(),
        "major": machine.architecture // 10,
        "minor": machine.architecture % 10,
        "totalGlobalMem": machine.memory,
        "multiProcessorCount": machine.processors,
        "maxThreadsPerMultiProcessor": 2048,
        "sharedMemPerMultiprocessor": machine.shared + 1024,
        "sharedMemPerBlockOptin": machine.shared,
    }


def _compiler_version():
    if not settings().compiler:
        raise RuntimeError('Failure finding "libnvrtc.so.13"')
    return 13, 0


def _architectures():
    known = 75, 80, 86, 87, 89, 90, 100, 103, 110, 120, 121
    return tuple(each for each in known if each <= settings().compiler)


runtime = SimpleNamespace(
    getDeviceCount=_count,
    getDeviceProperties=_properties,
    driverGetVersion=lambda: settings().driver,
)
nvrtc = SimpleNamespace(getVersion=_compiler_version, getSupportedArchs=_architectures)
compiler = SimpleNamespace(CompileException=compilers.CompileException)


def get_default_memory_pool():
    return SimpleNamespace(free_bytes=lambda: 0)


class Stream:
    """Its kernels have ended when their launch returns, as all others have."""

    def __init__(self):
        self.device = current_device()

    def __enter__(self):
        if self.device != current_device():
            raise CUDARuntimeError("cudaErrorInvalidResourceHandle: a stream of another device")
        streams_in_use.append(self)

    def __exit__(self, *error):
        pass


class Device:
    def __init__(self, device):
        self.id = device

    def __enter__(self):
        _selection.stack.append(self.id)
        return self

    def __exit__(self, *error):
        _selection.stack.pop()

    @property
    def pci_bus_id(self):
        return f"0000:{int(_visible()[_checked(self.id)]):02}:00.0"

    @property
    def mem_info(self):
        total = settings().memory
        return max(total - used_bytes[_checked(self.id)], 0), total

    def synchronize(self):
        _checked(self.id)
        counts["most streams"] = max(counts["most streams"], len(set(streams_in_use)))
        streams_in_use.clear()
