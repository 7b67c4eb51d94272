"""Working through a block a batch of cells and a span of months at a time."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.models.block import MonthlyBlock
from gwgen_xr.numerics.jit import kernel
from gwgen_xr.numerics.maths import Floats

_LANES = 16


def month_spans(block: MonthlyBlock, days: range, most_months: int) -> Iterator[tuple[int, int]]:
    """The months that hold `days`, as indices into the block, in even pieces."""
    first, last = np.searchsorted(block.month_starts, [days[0], days[-1]], "right") - 1
    count = int(last - first + 1)
    pieces = math.ceil(count / most_months)
    return pairwise(int(first) + count * piece // pieces for piece in range(pieces + 1))


def even_batches(cells: NDArray[np.uint32], most: int) -> list[NDArray[np.uint32]]:
    """Of about one size, each sorted and filled up to whole vectors with copies of its last cell.

    What a vector loop leaves over is done cell by cell, at many times the cost.
    """
    size = _LANES * math.ceil(cells.size / max(math.ceil(cells.size / most), 1) / _LANES)
    batches = (np.sort(cells[first : first + size]) for first in range(0, cells.size, size or 1))
    return [
        batch[np.minimum(np.arange(batch.size + -batch.size % _LANES), batch.size - 1)] for batch in batches
    ]


@kernel
def _runs(cells: NDArray[np.uint32]) -> NDArray[np.uint64]:
    """Of neighbours, as (first lane, first cell, length). Unsigned indices need no test of sign."""
    runs, count = np.zeros((cells.size, 3), np.uint64), 0
    for lane in range(cells.size):
        if not lane or cells[lane] != cells[lane - 1] + 1:
            runs[count, 0], runs[count, 1] = lane, cells[lane]
            count += 1
        runs[count - 1, 2] += 1
    return runs[:count]


@kernel
def gather(days: Floats, cells: NDArray[np.uint32], out: Floats) -> None:
    """out = days[:, cells]."""
    runs = _runs(cells)
    for day in range(out.shape[0]):
        for run in range(len(runs)):
            lane, cell = runs[run, 0], runs[run, 1]
            for step in range(runs[run, 2]):
                out[day, lane + step] = days[day, cell + step]


@kernel
def scatter(series: Floats, cells: NDArray[np.uint32], out: Floats, is_sea: Any = None) -> None:
    """out[:, cells] = series. Repeats of the last cell are left out.

    With `is_sea`, the sea that follows a run, or starts the row, is set to NaN in the same pass.
    """
    size = cells.size
    while size > 1 and cells[size - 1] == cells[size - 2]:
        size -= 1
    runs, leading = _runs(cells[:size]), 0
    seas = np.zeros(len(runs), np.uint64)
    if is_sea is not None:
        leading = cells[0] if is_sea[: cells[0]].all() else 0
        for run in range(len(runs)):
            for cell in range(np.int64(runs[run, 1] + runs[run, 2]), is_sea.size):
                if not is_sea[cell]:
                    break
                seas[run] += 1
    for day in range(series.shape[0]):
        for cell in range(leading):
            out[day, cell] = np.nan
        for run in range(len(runs)):
            lane, first, length = runs[run, 0], runs[run, 1], runs[run, 2]
            for step in range(length):
                out[day, first + step] = series[day, lane + step]
            for step in range(seas[run]):
                out[day, first + length + step] = np.nan


class Scratch:
    """Arrays reused from batch to batch: fresh memory costs more than the arithmetic done in it."""

    def __init__(self) -> None:
        self._buffers: dict[str, Floats] = {}

    def array(self, name: str, *shape: int) -> Floats:
        size = math.prod(shape)
        if name not in self._buffers or self._buffers[name].size < size:
            buffer = np.empty(size + 16, np.float32)
            self._buffers[name] = buffer[-buffer.ctypes.data % 64 // 4 :]  # whole cache lines
        return self._buffers[name][:size].reshape(shape)
