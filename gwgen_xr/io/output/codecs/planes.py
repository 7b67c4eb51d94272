"""A chunk of float32 as four planes of bytes, from the lowest to the highest.

Most of a chunk on a coast is sea, and the low bytes of weather are noise. A general compressor spends its
time searching both for repeats. Those here know where to look.
"""

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.numerics.jit import kernel

Bytes = NDArray[np.uint8]

_FEWEST_VALUES = 50_000  # for less, the wait for a kernel is not repaid


def is_suited(chunk: NDArray) -> bool:
    return chunk.dtype == np.dtype("<f4") == np.float32 and chunk.size >= _FEWEST_VALUES


def bytes_of(chunk: NDArray) -> Bytes:
    content = np.ascontiguousarray(chunk).reshape(-1).view(np.uint8).view()
    content.flags.writeable = False  # one type, and so one compilation
    return content


@kernel
def shuffle(content: Bytes, planes: Bytes) -> None:
    """Write the planes of `content` one after another."""
    size = content.size // 4
    first, second, third, fourth = planes, planes[size:], planes[2 * size :], planes[3 * size :]
    for at in range(size):
        low, high = (content[4 * at], content[4 * at + 1]), (content[4 * at + 2], content[4 * at + 3])
        first[at], second[at], third[at], fourth[at] = low + high


def joined(planes: Bytes) -> Bytes:
    """The bytes of each value together again, from any number of planes."""
    if planes.shape[0] == 4 and planes.shape[1] >= _FEWEST_VALUES:
        words = np.empty(planes.shape[1], np.uint32)
        _join(planes, words)
        return words.view(np.uint8)
    return np.stack(list(planes), axis=1).reshape(-1)


@kernel
def _join(planes: Bytes, words: NDArray) -> None:
    for at in range(words.size):
        words[at] = planes[0, at] | planes[1, at] << 8 | planes[2, at] << 16 | planes[3, at] << 24
