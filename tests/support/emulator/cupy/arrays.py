"""Arrays on the emulated device. They can be sliced and copied, and no more."""

import ctypes
import math
import mmap
import weakref

import numpy as np

from cupy.cuda import Device, counts, current_device, used_bytes

POISON = 0xFB  # as a float or an index, far out of range
_ALIGNMENT = 16  # that of the widest load
_PAGE, _GUARD = mmap.PAGESIZE, 2**20
_protect = ctypes.CDLL(None).mprotect
_protect.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int


class OutOfMemoryError(MemoryError):
    pass


class _Allocation:
    """Poisoned bytes that end at forbidden pages. The slack around them must stay poisoned."""

    def __init__(self, size):
        self.device = Device(current_device())
        if size > self.device.mem_info[0]:
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        used_bytes.update({self.device.id: size})
        weakref.finalize(self, used_bytes.subtract, {self.device.id: size})
        inner = math.ceil((size + _ALIGNMENT) / _PAGE) * _PAGE
        pages = np.frombuffer(mmap.mmap(-1, inner + 2 * _GUARD, mmap.MAP_PRIVATE), np.uint8)
        for guard in (pages[:_GUARD], pages[-_GUARD:]):
            _protect(guard.ctypes.data, _GUARD, 0)
        usable, first = pages[_GUARD:-_GUARD], (inner - size) // _ALIGNMENT * _ALIGNMENT
        usable[:] = POISON
        self.bytes = usable[first : first + size]
        self._slack = usable[:first], usable[first + size :]

    def is_intact(self):
        return all(part.tobytes().count(POISON) == part.size for part in self._slack)


class _Pointer:
    def __init__(self, array):
        self._array, self.ptr = array, array.host.ctypes.data

    def _check(self, size):
        self._array.check_device()
        assert 0 < size <= self._array.nbytes

    def memset_async(self, value, size):
        self._check(size)
        ctypes.memset(self.ptr, value, size)

    def copy_from_device_async(self, source, size):
        self._check(size)
        source._check(size)
        assert abs(self.ptr - source.ptr) >= size, "the arrays overlap"
        ctypes.memmove(self.ptr, source.ptr, size)


class ndarray:
    def __init__(self, host, allocation):
        self.host, self.allocation, self.device = host, allocation, allocation.device
        self.shape, self.dtype, self.flags = host.shape, host.dtype, host.flags
        self.size, self.nbytes, self.ndim = host.size, host.nbytes, host.ndim

    def __array__(self, *arguments, **options):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __len__(self):
        return len(self.host)

    def __getitem__(self, key):
        parts = key if isinstance(key, tuple) else (key,)
        if not all(isinstance(part, int | np.integer | slice) for part in parts):
            raise TypeError("only integers and slices are emulated")
        return ndarray(self.host[(*parts, ...)], self.allocation)

    def reshape(self, *shape):
        assert self.flags.c_contiguous
        return ndarray(self.host.reshape(*shape), self.allocation)

    @property
    def data(self):
        return _Pointer(self)

    def check_device(self):
        if self.device.id != current_device():
            raise ValueError(f"the array is on device {self.device.id}, not {current_device()}")

    def get(self):
        self.check_device()
        counts["downloads"] += 1
        return self.host.copy()

    def set(self, values):
        self.check_device()
        if not isinstance(values, np.ndarray) or values.dtype != self.dtype:
            raise TypeError(f"only a NumPy array of {self.dtype} can be set")
        if values.shape != self.shape:
            raise ValueError(f"Shape mismatch. Old shape: {self.shape}, new shape: {values.shape}")
        counts["uploads"] += 1
        self.host[...] = values


def empty(shape, dtype):
    dtype = np.dtype(dtype)
    if dtype.kind not in "biuf":
        raise ValueError(f"Unsupported dtype {dtype}")
    allocation = _Allocation(math.prod(shape) * dtype.itemsize)
    return ndarray(allocation.bytes.view(dtype).reshape(shape), allocation)
