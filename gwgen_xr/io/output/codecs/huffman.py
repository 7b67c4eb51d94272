"""A zlib stream (RFC 1950, 1951) of a chunk's planes, whose only matches are the runs of one value.

The runs are found once, and serve all four planes.
"""

import math
from typing import Any

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from gwgen_xr.io.output.codecs.planes import Bytes, bytes_of, shuffle
from gwgen_xr.io.output.codecs.prefix_codes import SYMBOLS, Table, fit_codes, flat_codes, mirrored
from gwgen_xr.io.output.codecs.wide import SLACK, copy, load_mirrored, lowest_bit, same_bytes, store8
from gwgen_xr.numerics.jit import inline, kernel
from gwgen_xr.numerics.maths import f32, log32

Runs = NDArray[np.uint32]  # (run, 2): where the repeats of the value before them start, and where they stop
Writer = tuple[np.uint64, np.uint64, np.uint64]  # the bytes written, the bits that wait, and how many do
u64 = np.uint64

_END_OF_BLOCK = 256
_LONGEST_MATCH, _SHORTEST_MATCH, _LONGEST_STORED = 258, 3, 2**16 - 1
# A reader copies from a distance of 1 byte by byte, so a long run goes on from further back.
_FAR, _FAR_SYMBOL, _FAR_BITS = 32, 9, 0b1111  # its code is 1, and its three extra bits are all set
_SAMPLE = 13  # the codes are made from one byte in so many
_ONES = u64(0x0101010101010101)
_ZLIB_HEADER = 0x0178


def _match_table() -> Table:
    """For each length: its symbol, the number of its extra bits and their value. Section 3.2.5."""
    extras = [0] * 4 + [bits for bits in range(6) for _ in range(4)]
    rows = [(257 + code, bits, value) for code, bits in enumerate(extras) for value in range(2**bits)]
    return np.array([(0, 0, 0)] * _SHORTEST_MATCH + rows[:-1] + [(285, 0, 0)], np.uint32)


_MATCHES = _match_table()


def zlib_stream(chunk: NDArray) -> memoryview:
    content = bytes_of(chunk)
    planes, runs = np.empty(content.size + SLACK, np.uint8), np.empty((chunk.size // 4 + 1, 2), np.uint32)
    out = np.empty(2 * content.size + 1024, np.uint8)  # room for the longest code on every byte
    size = _encode(content, planes, runs, _MATCHES, np.zeros((9, 2 * SYMBOLS), np.uint32), out)
    out.data[size : size + 4] = isal_zlib.adler32(planes[: content.size].data).to_bytes(4, "big")
    return out[: size + 4].data


@inline
def _put(out: Bytes, writer: Writer, bits: Any, count: Any) -> Writer:
    """Append up to 56 bits, without a branch."""
    at, waiting, held = writer
    waiting |= u64(bits) << held
    held += u64(count)
    store8(out, np.int64(at), waiting)
    return at + (held >> u64(3)), waiting >> (held & u64(56)), held & u64(7)


@inline
def _next_match(left: Any, is_first: bool) -> Any:
    """As long as may be, leaving enough for another."""
    if is_first:
        return left if left < 2 * _FAR else _FAR
    return left if left <= _LONGEST_MATCH else min(_LONGEST_MATCH, left - _SHORTEST_MATCH)


@kernel
def _find_runs(planes: Bytes, size: int, runs: Runs) -> Runs:
    """Those of six repeats or more. The last is empty, at the end."""
    count, look, start = 0, 1, 0  # `start` is that of a run which has not ended yet
    while look < size - 64:
        same = ~u64(0)
        for first in range(look, 4 * size, size):
            same &= same_bytes(planes, first, first - 1)
        left = 64
        while left:
            if not start:
                three = same & same >> u64(1) & same >> u64(2)
                skipped = lowest_bit(three & three >> u64(3))
                if skipped == 64:
                    look += max(left - 5, 0)
                    break
                same, look, left = same >> u64(skipped), look + skipped, left - skipped
                start = look
            length = lowest_bit(~same)
            look, left = look + length, left - length
            if left:
                runs[count, 0], runs[count, 1] = start, look
                same, count, start = same >> u64(length), count + 1, 0
    if start:
        runs[count, 0], runs[count, 1] = start, look
        count += 1
    runs[count, 0], runs[count, 1] = size, size
    return runs[: count + 1]


@kernel
def _count(content: Bytes, runs: Runs, matches: Table, counts: Table) -> None:
    """The symbols of each plane, from a sample."""
    at, lengths = np.int64(0), counts[0]
    for run in range(len(runs)):
        while at < runs[run, 0]:
            for plane in range(4):
                counts[plane, content[u64(4 * at + plane)]] += _SAMPLE
            at += _SAMPLE
        length = np.int64(runs[run, 1]) - runs[run, 0]
        at += length
        first = _next_match(length, True)
        lengths[matches[first, 0]] += length > 0
        lengths[SYMBOLS - 1] += (length - first) // _LONGEST_MATCH
        lengths[matches[(length - first) % _LONGEST_MATCH, 0]] += length > first
    for plane in range(1, 4):
        for symbol in range(_END_OF_BLOCK, SYMBOLS):
            counts[plane, symbol] = lengths[symbol]


@kernel
def _is_noise(counts: Table) -> bool:
    """Whether fitted codes would save less than a tenth, by the entropy of the bytes."""
    total, weighted = f32(1), f32(0)
    for byte in range(256):
        total, weighted = (
            total + f32(counts[byte]),
            weighted + f32(counts[byte]) * log32(f32(counts[byte] + 1)),
        )
    return bool(log32(total) - weighted / total > 0.9 * math.log(256))


@kernel
def _put_stored(out: Bytes, writer: Writer, plane: Bytes, size: int) -> Writer:
    """Section 3.2.4."""
    for first in range(0, size, _LONGEST_STORED):
        length = min(size - first, _LONGEST_STORED)
        writer = _put(out, writer, 0, 3)
        writer = _put(out, writer, 0, -np.int64(writer[2]) % 8)
        writer = _put(out, writer, length | (_LONGEST_STORED - length) << 16, 32)
        copy(plane, first, out, np.int64(writer[0]), length)
        writer = writer[0] + u64(length), u64(0), u64(0)
    return writer


@kernel
def _put_lengths(out: Bytes, writer: Writer, lengths: Table) -> Writer:
    """Section 3.2.7: dynamic codes, two distances, and each length in four bits, with none repeated."""
    writer = _put(out, writer, 2 << 1 | (SYMBOLS - 257) << 3 | _FAR_SYMBOL << 8 | 15 << 13, 17)
    for symbol in range(19):
        writer = _put(out, writer, 0 if symbol < 3 else 4, 3)
    for symbol in range(SYMBOLS):
        writer = _put(out, writer, mirrored(lengths[symbol], 4), 4)
    for symbol in range(_FAR_SYMBOL + 1):
        writer = _put(out, writer, mirrored(int(symbol % _FAR_SYMBOL == 0), 4), 4)
    return writer


@inline
def _pair(plane: Bytes, at: Any, codes: Table, lengths: Table) -> tuple[Any, Any]:
    first, second = plane[at], plane[at + u64(1)]
    shift = u64(lengths[first])
    return u64(codes[first]) | u64(codes[second]) << shift, shift + u64(lengths[second])


@inline
def _put_fitted(
    out: Bytes, writer: Writer, plane: Bytes, at: Any, stop: Any, codes: Table, lengths: Table
) -> Writer:
    while at + u64(3) < stop:
        bits, count = _pair(plane, at, codes, lengths)
        more, extra = _pair(plane, at + u64(2), codes, lengths)
        writer = _put(out, writer, bits | more << count, count + extra)
        at += u64(4)
    while at < stop:
        writer = _put(out, writer, codes[plane[at]], lengths[plane[at]])
        at += u64(1)
    return writer


@inline
def _put_flat(out: Bytes, writer: Writer, plane: Bytes, at: Any, stop: Any) -> Writer:
    """Seven bytes at a time, with `flat_codes`."""
    while at < stop:
        count = min(stop - at, u64(7))
        bits = load_mirrored(plane, np.int64(at)) & (u64(1) << u64(8) * count) - u64(1)
        full = (~bits - _ONES) & bits & _ONES << u64(7)  # its lowest bit marks the first 255
        if full:
            count = u64(lowest_bit(full) // 8 + 1)
            writer = _put(out, writer, bits & (u64(1) << u64(8) * count) - u64(1), u64(8) * count)
            writer = _put(out, writer, 0, 1)
        else:
            writer = _put(out, writer, bits, u64(8) * count)
        at += count
    return writer


@kernel
def _put_coded(
    out: Bytes, writer: Writer, plane: Bytes, runs: Runs, matches: Table, scratch: Table, is_flat: bool
) -> Writer:
    at, codes, lengths, match_codes, match_lengths = u64(0), scratch[0], scratch[1], scratch[2], scratch[3]
    for length in range(_LONGEST_MATCH + 1):  # from a distance of 1, and behind those from `_FAR`
        symbol, extra_bits, extra = matches[length, 0], matches[length, 1], matches[length, 2]
        bits, count = codes[symbol] | extra << lengths[symbol], lengths[symbol] + extra_bits
        match_codes[length], match_lengths[length] = bits, count + 1
        match_codes[SYMBOLS + length], match_lengths[SYMBOLS + length] = bits | _FAR_BITS << count, count + 4
    match_codes[0] = match_lengths[0] = 0  # the last run is empty
    for run in range(len(runs)):
        start, stop = u64(runs[run, 0]), u64(runs[run, 1])
        if is_flat:
            writer = _put_flat(out, writer, plane, at, start)
        else:
            writer = _put_fitted(out, writer, plane, at, start, codes, lengths)
        at, left = stop, np.int64(stop - start)
        length = _next_match(left, True)
        writer = _put(out, writer, match_codes[u64(length)], match_lengths[u64(length)])
        left -= length
        while left:
            length = _next_match(left, False)
            writer = _put(
                out, writer, match_codes[u64(SYMBOLS + length)], match_lengths[u64(SYMBOLS + length)]
            )
            left -= length
    return _put(out, writer, codes[_END_OF_BLOCK], lengths[_END_OF_BLOCK])


@kernel
def _encode(content: Bytes, planes: Bytes, runs: Runs, matches: Table, scratch: Table, out: Bytes) -> Any:
    """All but the checksum. Returns the number of bytes."""
    size, counts = content.size // 4, scratch[5:]
    shuffle(content, planes)
    runs = _find_runs(planes, size, runs)
    _count(content, runs, matches, counts)
    writer, repeats = _put(out, (u64(0), u64(0), u64(0)), _ZLIB_HEADER, 16), 0
    for run in range(len(runs)):
        repeats += np.int64(runs[run, 1]) - runs[run, 0]
    for number in range(4):
        plane = planes[number * size :]
        is_flat = _is_noise(counts[number])
        if is_flat and repeats < size // 32:
            writer = _put_stored(out, writer, plane, size)
            continue
        if is_flat:
            flat_codes(scratch)
        else:
            fit_codes(counts[number], scratch)
        writer = _put_lengths(out, writer, scratch[1])
        writer = _put_coded(out, writer, plane, runs, matches, scratch, is_flat)
    writer = _put(out, writer, 1 | 1 << 1, 10)  # an empty last block, with the fixed codes
    return np.int64(writer[0]) + (writer[2] > 0)
