"""Modules and launches, within the limits of a real card."""

import ctypes
import math
import re
from copy import copy
from functools import cache, partial

import numpy as np

from cupy import compilers
from cupy.arrays import ndarray
from cupy.cuda import counts, current_device
from cupy.settings import settings

_REGISTERS = 2**16  # of a processor, in four equal files
_PLAIN_SHARED = 48 * 1024  # without opting in
_ORDERS = "forward", "reversed", "shuffled"
_FAILED_BUILDS = {
    "builtins": compilers.CompileException(
        "kernel.cu(1): warning: unused\nnvrtc: error: failed to open libnvrtc-builtins.so.13.0."
    ),
    "headers": RuntimeError("Failed to find CUDA headers."),
    "cache": PermissionError(13, "Permission denied", ".cupy"),
}
sources = []  # of the modules of this process


class CUDADriverError(RuntimeError):
    pass


class KernelFault(RuntimeError):
    """What on a card would be a crash, a hang or silent damage."""


class RawModule:
    def __init__(self, *, code, options=(), enable_cooperative_groups=False):
        if broken := settings().broken:
            raise copy(_FAILED_BUILDS[broken])  # the original would keep the frames alive
        architecture = settings().architecture
        report = compilers.for_a_card(code, options, architecture)
        sources.append(code)
        self.code, self.resources = code, compilers.resources(report)
        self.together, self.device = enable_cooperative_groups, current_device()
        self.library = cache(
            partial(compilers.for_the_host, code, sorted(self.resources), architecture)
        )  # with or without the hooks that find races

    def get_function(self, name):
        return RawKernel(self, name)

    def launch_bound(self, name):
        """The first argument of a kernel's __launch_bounds__: a number, or the name of one."""
        bound = re.search(rf"__launch_bounds__\((\w+)[^\n]*?\)\s+{name}\(", self.code)
        word = bound[1] if bound else "1024"
        while not word.isdecimal():
            word = re.search(rf"(?:#define {word} |\b{word} = )(\w+)", self.code)[1]
        return int(word)


class RawKernel:
    def __init__(self, module, name):
        self._module, self.name = module, name
        self.num_regs, self.shared_size_bytes = module.resources[name]
        self._resident = 4 * 32 * (_REGISTERS // 4 // (32 * 8 * math.ceil(self.num_regs / 8)))
        self.max_threads_per_block = min(self._resident, module.launch_bound(name))
        self._dynamic_limit = _PLAIN_SHARED - self.shared_size_bytes
        describe = module.library(settings().races)[f"describe_{name}"]
        describe(text := ctypes.create_string_buffer(1024))
        self._parameters = text.value.decode().split()

    @property
    def max_dynamic_shared_size_bytes(self):
        return self._dynamic_limit

    @max_dynamic_shared_size_bytes.setter
    def max_dynamic_shared_size_bytes(self, size):
        if size + self.shared_size_bytes > settings().shared:
            raise CUDADriverError("CUDA_ERROR_INVALID_VALUE: too much shared memory")
        self._dynamic_limit = size

    def _check_shape(self, blocks, threads, shared):
        machine, taken = settings(), shared + self.shared_size_bytes
        if current_device() != self._module.device:
            raise CUDADriverError("CUDA_ERROR_INVALID_HANDLE: compiled for another device")
        if not (0 < blocks < 2**31 and 0 < threads <= self.max_threads_per_block):
            raise CUDADriverError(f"CUDA_ERROR_INVALID_VALUE: {blocks} blocks of {threads} threads")
        if shared > self._dynamic_limit or taken > machine.shared:
            raise CUDADriverError("CUDA_ERROR_INVALID_VALUE: too much shared memory")
        side_by_side = (
            min(self._resident, 2048) // threads,
            (machine.shared + 1024) // (taken + 1024),
        )
        if self._module.together and blocks > machine.processors * min(side_by_side):
            raise CUDADriverError("CUDA_ERROR_COOPERATIVE_LAUNCH_TOO_LARGE")

    def _value(self, place, wanted, argument):
        """`wanted` is like "i4" or "*f8". A pointer to a struct is "*V0"."""
        if isinstance(argument, ndarray):
            argument.check_device()
            given = "*V0" if wanted == "*V0" else f"*{argument.dtype.str[1:]}"
            value = np.array(argument.data.ptr, np.uint64)
        elif isinstance(argument, np.generic):
            is_null = wanted[0] == "*" and argument.dtype == np.uint64 and argument == 0
            given, value = wanted if is_null else argument.dtype.str[1:], np.array(argument)
        else:
            given = type(argument).__name__
        if given != wanted:
            raise TypeError(f"argument {place} of {self.name} must be {wanted}, got {given}")
        return value

    def __call__(self, grid, block, args, *, shared_mem=0):
        (blocks,), (threads,) = grid, block
        self._check_shape(blocks, threads, shared_mem)
        pairs = enumerate(zip(self._parameters, args, strict=True))
        values = [self._value(place, *pair) for place, pair in pairs]
        counts["launches"] += 1
        machine, scheduler = settings(), compilers.scheduler()
        library = self._module.library(machine.races)
        arrays = [argument.allocation.bytes for argument in args if isinstance(argument, ndarray)]
        spans = np.array([(array.ctypes.data, array.size) for array in arrays], np.uintp)
        scheduler.watch(machine.races, spans.ctypes, len(spans))
        fault = scheduler.launch(
            library[f"run_{self.name}"], library.shared_anchor,
            (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values)),
            blocks, threads, shared_mem, self._module.together, _ORDERS.index(machine.order),
            "*f4" in self._parameters,  # whether it flushes denormals
        )  # fmt: skip
        if fault:
            raise KernelFault(f"{self.name}: {fault.decode()}")
        for place, argument in enumerate(args):
            if isinstance(argument, ndarray) and not argument.allocation.is_intact():
                raise KernelFault(f"{self.name}: a write outside argument {place}")
