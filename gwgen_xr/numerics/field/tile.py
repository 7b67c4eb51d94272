"""The field's inner loops, written with explicit vectors that run along time.

Numba keeps a loop's sums in memory, which is several times slower than registers; BLAS would fuse and
reorder the sums by processor. LLVM splits the vectors to suit any processor. Nothing here checks a bound.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
TILE = 12 * LANES  # steps; their sums take 12 of the 16 registers of AVX2
WIDE_TILE = TILE + LANES

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    if kind.layout != "C":
        raise TypeError("The field's arrays must be contiguous.")
    return context.make_array(kind)(context, builder, array).data


def _pointers(context: Any, builder: Any, kinds: Any, values: Any) -> Iterator[Any]:
    """From pairs of an array and an index into its flat data."""
    for kind, value in zip(kinds, values, strict=False):
        array, index = cgutils.unpack_tuple(builder, value)
        yield builder.gep(_data(context, builder, kind[0], array), [index])


def _vectors(builder: Any, pointer: Any, steps: int) -> list[Any]:
    first = builder.bitcast(pointer, _VECTOR.as_pointer())
    return [builder.gep(first, [_INDEX(i)]) for i in range(steps // LANES)]


def _shuffled(builder: Any, one: Any, other: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(_INDEX, LANES), lanes))


def _weighted_sums(context: Any, builder: Any, source: Any, kind: Any, terms: Any, steps: int) -> list[Any]:
    """For `terms` (offsets, weights, first, stop): the sum of weights[n] * source[offsets[n] :][:steps]."""
    *arrays, first, stop = cgutils.unpack_tuple(builder, terms)
    offsets, weights = (_data(context, builder, kind[i], array) for i, array in enumerate(arrays))
    sums = [cgutils.alloca_once_value(builder, _VECTOR([0.0] * LANES)) for _ in range(steps // LANES)]
    with cgutils.for_range(builder, stop, start=first) as loop:
        offset, single = (builder.load(builder.gep(data, [loop.index])) for data in (offsets, weights))
        weight = builder.insert_element(_VECTOR(None), single, _INDEX(0))
        weight = _shuffled(builder, weight, weight, [0] * LANES)
        for total, values in zip(sums, _vectors(builder, builder.gep(source, [offset]), steps), strict=True):
            product = builder.fmul(weight, builder.load(values, align=4))
            builder.store(builder.fadd(builder.load(total), product), total)
    return [builder.load(total) for total in sums]


def _add_sum(_context: Any, out: Any, gains: Any, source: Any, terms: Any) -> Any:
    """out += gains * `_weighted_sums`, for TILE steps. The first three are as for `_pointers`."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        *ends, start = _pointers(context, builder, (out, gains, source), arguments)
        sums = _weighted_sums(context, builder, start, terms, arguments[3], TILE)
        for total, target, gain in zip(sums, *(_vectors(builder, end, TILE) for end in ends), strict=True):
            added = builder.fmul(builder.load(gain, align=4), total)
            builder.store(builder.fadd(builder.load(target, align=4), added), target, align=4)
        return context.get_dummy_value()

    return types.void(out, gains, source, terms), emit


def _set_wide_sum(_context: Any, out: Any, source: Any, terms: Any) -> Any:
    """out = `_weighted_sums`, for WIDE_TILE steps."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        end, start = _pointers(context, builder, (out, source), arguments)
        sums = _weighted_sums(context, builder, start, terms, arguments[2], WIDE_TILE)
        for total, target in zip(sums, _vectors(builder, end, WIDE_TILE), strict=True):
            builder.store(total, target, align=4)
        return context.get_dummy_value()

    return types.void(out, source, terms), emit


def _transpose_square(_context: Any, out: Any, source: Any, out_width: Any, source_width: Any) -> Any:
    """out[i * out_width + j] = source[j * source_width + i], for i and j below LANES."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        def lines(start: Any, width: Any) -> list[Any]:
            starts = (builder.gep(start, [builder.mul(width, width.type(i))]) for i in range(LANES))
            return [builder.bitcast(each, _VECTOR.as_pointer()) for each in starts]

        targets, sources = map(lines, _pointers(context, builder, (out, source), arguments), arguments[2:])
        rows = [builder.load(line, align=4) for line in sources]
        for bit in (1, 2, 4):  # swap this bit of the row's number with that of the column's
            low = [LANES + i - bit if i & bit else i for i in range(LANES)]
            high = [lane + bit for lane in low]
            rows = [
                _shuffled(builder, rows[i & ~bit], rows[i | bit], high if i & bit else low)
                for i in range(LANES)
            ]
        for row, target in zip(rows, targets, strict=True):
            builder.store(row, target, align=4)
        return context.get_dummy_value()

    return types.void(out, source, types.intp, types.intp), emit


add_sum: Any = intrinsic(_add_sum)
set_wide_sum: Any = intrinsic(_set_wide_sum)
transpose_square: Any = intrinsic(_transpose_square)
