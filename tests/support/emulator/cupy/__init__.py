"""A stand-in for the part of CuPy that the backend uses. It runs kernels on the CPU.

It is stricter than CuPy: what would be undefined on a card is an error here.
"""

from cupy import cuda as cuda
from cupy.arrays import empty as empty
from cupy.arrays import ndarray as ndarray
from cupy.cuda import counts as counts
from cupy.cuda import get_default_memory_pool as get_default_memory_pool
from cupy.kernels import KernelFault as KernelFault
from cupy.kernels import RawModule as RawModule
from cupy.settings import settings as _settings


def __getattr__(name):
    if name == "__version__":
        return _settings().cupy
    raise AttributeError(name)
