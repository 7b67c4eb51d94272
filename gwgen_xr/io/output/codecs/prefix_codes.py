"""The codes of deflate's literals and lengths."""

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.numerics.jit import inline, kernel

Table = NDArray[np.uint32]

SYMBOLS = 286
_LONGEST_CODE = 14  # so that four fit in one store


@inline
def mirrored(code: int, length: int) -> int:
    code = (code & 0x5555) << 1 | code >> 1 & 0x5555
    code = (code & 0x3333) << 2 | code >> 2 & 0x3333
    code = (code & 0x0F0F) << 4 | code >> 4 & 0x0F0F
    return ((code & 0xFF) << 8 | code >> 8) >> 16 - length


@kernel
def fit_codes(counts: Table, scratch: Table) -> None:
    """Huffman's codes, in row 0, and their lengths in row 1."""
    codes, lengths, weights, parents, ranks = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    total = 0
    for symbol in range(SYMBOLS):
        total += counts[symbol]
    # Every symbol gets a code, since the sample may have missed it. Scaled, a count fits beside its symbol.
    scale, floor, longest = 2**12 / (total + 1), 1, _LONGEST_CODE + 1
    while longest > _LONGEST_CODE:
        for symbol in range(SYMBOLS):
            codes[symbol] = max(int(counts[symbol] * scale), floor) << 9 | symbol
        for symbol in range(SYMBOLS):
            rank, key = np.uint32(0), codes[symbol]
            for other in range(SYMBOLS):
                rank = np.uint32(rank + (codes[other] < key))
            ranks[symbol], weights[rank] = rank, key >> 9
        leaf, joined = 0, SYMBOLS  # two queues, each from light to heavy
        for node in range(SYMBOLS, 2 * SYMBOLS - 1):
            weights[node] = 0
            for _ in range(2):
                if leaf < SYMBOLS and (joined == node or weights[leaf] <= weights[joined]):
                    child, leaf = leaf, leaf + 1
                else:
                    child, joined = joined, joined + 1
                weights[node] += weights[child]
                parents[child] = node
        depths = weights
        depths[2 * SYMBOLS - 2] = 0
        for node in range(2 * SYMBOLS - 3, -1, -1):
            depths[node] = depths[parents[node]] + 1
        floor, longest = 2 * floor, depths[0]
    for symbol in range(SYMBOLS):
        lengths[symbol] = depths[ranks[symbol]]
    _assign(lengths, codes, parents)


@kernel
def flat_codes(scratch: Table) -> None:
    """As `fit_codes`, for noise: each byte is its own code, and 255 is followed by a bit of 0."""
    lengths = scratch[1]
    for symbol in range(SYMBOLS):
        lengths[symbol] = 8 if symbol < 255 else 9 if symbol == 255 else 14 if symbol < SYMBOLS - 2 else 13
    _assign(lengths, scratch[0], scratch[2])


@kernel
def _assign(lengths: Table, codes: Table, next_codes: Table) -> None:
    """RFC 1951, section 3.2.2."""
    for length in range(_LONGEST_CODE + 2):
        next_codes[length] = 0
    for symbol in range(SYMBOLS):
        next_codes[lengths[symbol] + 1] += 1
    for length in range(2, _LONGEST_CODE + 1):
        next_codes[length] = (next_codes[length] + next_codes[length - 1]) << 1
    for symbol in range(SYMBOLS):
        codes[symbol] = mirrored(next_codes[lengths[symbol]], lengths[symbol])
        next_codes[lengths[symbol]] += 1
