"""The unit of the benchmarks: NumPy's time to draw five float32 normals per cell-day.

A time divided by the yardstick of the same run says much the same on any machine.
"""

import time
from collections.abc import Callable

import numpy as np

NORMALS_PER_CELL_DAY = 5


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time, over all threads of this process, that `work` takes."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def yardstick(cell_days: int = 1) -> float:
    """Seconds that one yardstick lasts for this many cell-days.

    The normals go into a buffer that is already in memory, so the yardstick pays for no allocation.
    """
    sample = 1_000_000
    generator, buffer = np.random.default_rng(0), np.zeros((NORMALS_PER_CELL_DAY, sample), np.float32)
    seconds = best_seconds(lambda: generator.standard_normal(dtype=np.float32, out=buffer), repeats=7)
    return seconds * cell_days / sample


if __name__ == "__main__":
    print(f"One yardstick is {yardstick() * 1e9:.1f} ns per cell-day.")
