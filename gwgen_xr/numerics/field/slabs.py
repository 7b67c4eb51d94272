"""The field while it is summed: (slab, place, step), so that a place's steps fill the vector lanes."""

import numpy as np

from gwgen_xr.core.calendars import Integers
from gwgen_xr.numerics.field.tile import LANES, TILE, transpose_square
from gwgen_xr.numerics.jit import kernel
from gwgen_xr.numerics.maths import Floats

SLAB = 2 * TILE  # steps drawn at a time, so that the nodes' noise stays in the cache


@kernel
def aligned(size: int) -> Floats:
    """Uninitialised, and starting on a cache line."""
    space = np.empty(size + 16, np.float32)
    first = -np.int64(space.ctypes.data) % 64 // 4
    return space[first : first + size]


@kernel
def gains_by_step(gains: Floats, seasons: Integers, out: Floats) -> None:
    """From (month of the year, parallel) to (parallel, step)."""
    for parallel in range(out.shape[0]):
        for step in range(seasons.size):
            out[parallel, step] = gains[np.uint64(seasons[step]), parallel]


@kernel
def to_series(field: Floats, skipped: int, out: Floats) -> None:
    """Fill `out` (step, place) with what follows the `skipped` steps."""
    steps, places = out.shape
    for slab in range(len(field)):
        start = slab * SLAB - skipped
        first, stop = max(start, 0), min(start + SLAB, steps)
        if min(places, stop - first) < LANES:
            for step in range(first, stop):
                for place in range(places):
                    out[step, place] = field[slab, place, step - start]
            continue
        for row in range(first, stop, LANES):
            step = min(row, stop - LANES)  # the last square overlaps its neighbour
            for column in range(0, places, LANES):
                place = min(column, places - LANES)
                source = (slab * places + place) * SLAB + step - start
                transpose_square((out, step * places + place), (field, source), places, SLAB)
