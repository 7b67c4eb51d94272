"""A Blosc 1 frame of shuffled blocks, with an LZ4 stream for each plane of a block.

The formats are those of c-blosc's README_CHUNK_FORMAT.rst and of LZ4's lz4_Block_format.md. Only two
distances are tried for a match: the day before, which has the same sea and often the same exponent, and
the cell before.
"""

import math
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.io.output.codecs.planes import Bytes, bytes_of, shuffle
from gwgen_xr.io.output.codecs.wide import SLACK, copy, lowest_bit, same_bytes, store8
from gwgen_xr.numerics.jit import inline, kernel

_HEADER = struct.Struct("<4B3I")  # versions, flags and item size; the bytes before, in a block and after
_SHUFFLED_LZ4 = 1 | 1 << 5
_BLOCK = 2**17  # bytes; a block and its planes stay in the cache
_SAMPLE, _LEAST_SEA, _MOST_ZEROS = 499, 0.1, 0.25
_FARTHEST = 2**16 - 1
_SHORTEST_MATCH = 4
_LAST_MATCH, _LAST_LITERALS = 12, 5  # no match starts, or ends, nearer than this to the end of a stream
_WINDOW = 64 - (_SHORTEST_MATCH - 1)  # the places that one comparison tests for the start of a match
u64 = np.uint64


def is_coast(chunk: NDArray) -> bool:
    """Blosc itself packs tighter where there is no sea, and where dry days make many short runs."""
    sample = chunk.reshape(-1)[::_SAMPLE]
    return bool(np.isnan(sample).mean() > _LEAST_SEA and np.mean(sample == 0) < _MOST_ZEROS)


def blosc_frame(chunk: NDArray) -> memoryview | None:
    """None if it would be larger than the chunk, which Blosc does not allow."""
    content, day = bytes_of(chunk), math.prod(chunk.shape[1:])
    blocks = math.ceil(content.size / _BLOCK)
    out = np.empty(_HEADER.size + 20 * blocks + content.size + _BLOCK // 255 + SLACK, np.uint8)
    starts = np.empty(blocks, np.int32)
    end = _HEADER.size + starts.nbytes
    end = _blocks(content, min(day, _FARTHEST), np.zeros(_BLOCK + SLACK, np.uint8), starts, out, end)
    _HEADER.pack_into(out.data, 0, 2, 1, _SHUFFLED_LZ4, 4, content.size, _BLOCK, end)
    out[_HEADER.size :][: starts.nbytes] = starts.view(np.uint8)
    return out[:end].data if end <= content.size else None


@kernel
def _blocks(content: Bytes, day: int, planes: Bytes, starts: NDArray, out: Bytes, end: int) -> int:
    for block in range(starts.size):
        own = content[block * _BLOCK : (block + 1) * _BLOCK]
        shuffle(own, planes)
        starts[block] = end
        size = _BLOCK // 4 if own.size == _BLOCK else own.size  # a short last block is one stream
        for first in range(0, own.size, size):
            length = _encode(planes[first:], size, day, out[end + 4 :])
            if length >= size:  # a stream of full length is read as it is
                length = size
                copy(planes, first, out, end + 4, size)
            for byte in range(4):
                out[end + byte] = length >> 8 * byte
            end += 4 + length
    return end


@inline
def _put_length(out: Bytes, end: Any, length: Any) -> Any:
    """What does not fit in the token's four bits."""
    length -= 15
    while length >= 255:
        out[u64(end)] = 255
        end, length = end + 1, length - 255
    out[u64(end)] = length
    return end + (length >= 0)


@inline
def _four_in_a_row(bits: Any) -> Any:
    bits &= bits >> u64(1)
    return bits & bits >> u64(2)


@kernel
def _encode(plane: Bytes, size: int, day: int, out: Bytes) -> Any:
    """The first `size` bytes, in one stream. Returns its length."""
    at, end, look = 0, 0, 1
    while look < size - _LAST_MATCH - _WINDOW:
        far = day if look >= day else 1
        by_day, by_cell = same_bytes(plane, look, look - far), same_bytes(plane, look, look - 1)
        found = _four_in_a_row(by_day) | _four_in_a_row(by_cell)
        if not found:
            look += _WINDOW
            continue
        skipped = lowest_bit(found)
        day_length = lowest_bit(~(by_day >> u64(skipped)))
        cell_length = lowest_bit(~(by_cell >> u64(skipped)))
        distance = far if day_length >= cell_length else 1
        start = look + skipped
        stop = start + max(day_length, cell_length)
        more = stop - look
        while more == 64 and stop < size:
            more = lowest_bit(~same_bytes(plane, stop, stop - distance))
            stop += more
        stop = min(stop, size - _LAST_LITERALS)
        literals, match = start - at, stop - start - _SHORTEST_MATCH
        out[u64(end)] = min(literals, 15) << 4 | min(match, 15)
        end = _put_length(out, end + 1, literals)
        copy(plane, at, out, end, literals)
        store8(out, end + literals, u64(distance))
        end = _put_length(out, end + literals + 2, match)
        at = look = stop
    if not at:
        return size
    out[u64(end)] = min(size - at, 15) << 4
    end = _put_length(out, end + 1, size - at)
    copy(plane, at, out, end, size - at)
    return end + size - at
