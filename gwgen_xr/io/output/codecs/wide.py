"""Steps on many bytes at once, for kernels. Numba finds no such code by itself in short or uneven loops.

Each takes contiguous bytes and a place in them. None checks bounds: the caller leaves `SLACK` at the end.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from gwgen_xr.numerics.jit import inline

SLACK = 128
_BYTE = ir.IntType(8)
_step: Callable[[Any], Any] = intrinsic  # a caller leaves out the first argument


def _address(context: Any, builder: Any, array: Any, at: Any, kind: Any) -> Any:
    data = context.make_array(array[0])(context, builder, array[1]).data
    start = builder.gep(builder.bitcast(data, _BYTE.as_pointer()), [at])
    return builder.bitcast(start, kind.as_pointer())


@_step
def same_bytes(_context: Any, data: Any, _at: Any, _other: Any) -> tuple[Any, Callable[..., Any]]:
    """A bit for each of 64 bytes, from the lowest: whether those from `at` equal those from `other`."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.VectorType(_BYTE, 64)
        one, other = (
            builder.load(_address(context, builder, (data, values[0]), at, kind), align=1)
            for at in values[1:]
        )
        return builder.bitcast(builder.icmp_unsigned("==", one, other), ir.IntType(64))

    return types.uint64(data, types.int64, types.int64), generate


@_step
def _copy32(_context: Any, source: Any, _at: Any, target: Any, _to: Any) -> tuple[Any, Callable[..., Any]]:
    """32 bytes."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        kind = ir.VectorType(_BYTE, 32)
        content = builder.load(_address(context, builder, (source, values[0]), values[1], kind), align=1)
        builder.store(content, _address(context, builder, (target, values[2]), values[3], kind), align=1)

    return types.void(source, types.int64, target, types.int64), generate


@inline
def copy(source: Any, at: Any, target: Any, to: Any, count: Any) -> None:
    """`count` bytes, and up to 32 more."""
    _copy32(source, at, target, to)
    for step in range(32, count, 32):
        _copy32(source, at + step, target, to + step)


@_step
def load_mirrored(_context: Any, source: Any, _at: Any) -> tuple[Any, Callable[..., Any]]:
    """Eight bytes, each with its bits in the opposite order."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.VectorType(_BYTE, 8)
        content = builder.load(_address(context, builder, (source, values[0]), values[1], kind), align=1)
        mirror = get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), "llvm.bitreverse.v8i8")
        return builder.bitcast(builder.call(mirror, [content]), ir.IntType(64))

    return types.uint64(source, types.int64), generate


@_step
def store8(_context: Any, target: Any, _to: Any, _bits: Any) -> tuple[Any, Callable[..., Any]]:
    """64 bits, in the processor's byte order."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        address = _address(context, builder, (target, values[0]), values[1], ir.IntType(64))
        builder.store(values[2], address, align=1)

    return types.void(target, types.int64, types.uint64), generate


@_step
def lowest_bit(_context: Any, _bits: Any) -> tuple[Any, Callable[..., Any]]:
    """The number of the lowest bit that is set; 64 if none is."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.uint64), generate
