"""The loops of WeaGETS (Chen, Brissette and Leconte).

A series is whole years. `starts` holds the row on which each month begins, and the number of rows last.
Parameters are tables over the 365 *slots* of a year; 29 February shares a slot.
"""

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.kernels.jit import kernel

Slots = NDArray[np.uint16]
Starts = NDArray[np.int64]
Wet = NDArray[np.uint8]

SLOTS = 365
MONTH_EDGES = np.array([0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, SLOTS])
MONTH_OF_SLOT = np.repeat(np.arange(12), np.diff(MONTH_EDGES))

# The streams of a member. Never renumber.
CHAINS, ACCEPTANCE, AMOUNTS, RESIDUALS, PHASES = range(5)


@kernel
def slots_of(starts: Starts) -> Slots:
    """The slot of each day from a January on, with each month stretched over its own slots."""
    out = np.empty(starts[-1], np.uint16)
    for step in range(starts.size - 1):
        first, length = MONTH_EDGES[step % 12], starts[step + 1] - starts[step]
        stretch = (MONTH_EDGES[step % 12 + 1] - first) / length
        month = out[starts[step] : starts[step + 1]]
        for day in range(month.size):
            month[day] = first + np.int32((day + 0.5) * stretch)
    return out
