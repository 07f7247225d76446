"""Single machine instructions that numba does not expose."""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hypergraph.backends.cpu.jit import COMPILING
from hypergraph.backends.cpu.lanes import address

_I32 = ir.IntType(32)
_BYTES = ir.IntType(8).as_pointer()
_IS_X86 = binding.get_process_triple().startswith("x86")
IS_ZEN = binding.get_host_cpu_name().startswith("znver")
_FLUSH_BITS = 0x8040  # flush-to-zero and denormals-are-zero in MXCSR


def _call(builder: Any, name: str, *arguments: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The position of the lowest set bit; 64 for zero."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), build


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    """The number of set bits."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.int64), build


def _prefetcher(locality: int) -> Any:
    @intrinsic
    def fetch(typing: Any, array: Any, index: Any) -> Any:
        """Start loading the cache line at a flat index. One out of bounds does no harm."""

        def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
            pointer = builder.bitcast(address(context, builder, array, *values), _BYTES)
            _call(builder, "llvm.prefetch.p0", pointer, _I32(0), _I32(locality), _I32(1))

        return types.void(array, types.intp), build

    return fetch if COMPILING else lambda array, index: None


prefetch = _prefetcher(3)
prefetch_far = _prefetcher(2)  # into the second cache, for more than the first one holds


def _set_float_mode(builder: Any, mode: Any) -> None:
    slot = cgutils.alloca_once_value(builder, mode)
    _call(builder, "llvm.x86.sse.ldmxcsr", builder.bitcast(slot, _BYTES))


@intrinsic
def flush_denormals(typing: Any) -> Any:
    """Treat denormal floats as zero in this thread, and return the mode to restore.

    Nearly hard fields produce many, and some x86 processors take 100 cycles over each.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not _IS_X86:
            return _I32(0)
        slot = cgutils.alloca_once(builder, _I32)
        _call(builder, "llvm.x86.sse.stmxcsr", builder.bitcast(slot, _BYTES))
        previous = builder.load(slot)
        _set_float_mode(builder, builder.or_(previous, _I32(_FLUSH_BITS)))
        return previous

    return types.int32(), build


@intrinsic
def restore_float_mode(typing: Any, mode: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if _IS_X86:
            _set_float_mode(builder, values[0])

    return types.void(types.int32), build
