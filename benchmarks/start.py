"""The first start, a warm one, and sixteen processes that start together on a warm cache.

python benchmarks/start.py [GRID]
"""

import multiprocessing
import os
import resource
import subprocess
import sys
import time
from statistics import median
from typing import Any

from whole_run import judged, workplace
from yardstick import yardstick

WORKERS = 16
USUAL_YARDSTICK = 57e-9  # that of the machine on which the targets were set
ONE_CELL_YEAR = ("--bbox", "10", "50", "10.5", "50.5", "--years", "2001:2001")
FLOOR = """
import sys
sys.argv[0] = "gwgen-xr"
from gwgen_xr.cli import process
process.take_over()
process.import_libraries()
import h5py, netCDF4, numba, pydantic.main
"""  # the libraries that a run needs, imported as the command does it


def seconds_of(*words: object) -> float:
    """Python with these arguments, on two cores."""
    cores, start = sorted(os.sched_getaffinity(0))[:2], time.perf_counter()
    subprocess.run(
        [sys.executable, *map(str, words)],
        stdout=subprocess.DEVNULL,
        check=True,
        preexec_fn=lambda: os.sched_setaffinity(0, cores),
    )
    return time.perf_counter() - start


def load_kernels(barrier: Any, results: Any) -> None:
    """A process that waits for another sleeps, which the system counts as a voluntary switch."""
    from gwgen_xr.synthetic import synthetic_climatology

    import gwgen_xr

    daily = gwgen_xr.downscale(synthetic_climatology(4, 4))
    barrier.wait()
    before, start = resource.getrusage(resource.RUSAGE_SELF), time.time()
    daily.compute(scheduler="synchronous")
    after = resource.getrusage(resource.RUSAGE_SELF)
    busy = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    results.put((start, time.time(), busy, after.ru_nvcsw - before.ru_nvcsw))


def start_together() -> None:
    context = multiprocessing.get_context("spawn")
    barrier, results = context.Barrier(WORKERS), context.Queue()
    for _ in range(WORKERS):
        context.Process(target=load_kernels, args=(barrier, results)).start()
    starts, ends, busy, sleeps = zip(*(results.get(timeout=600) for _ in range(WORKERS)), strict=True)
    cores, first = len(os.sched_getaffinity(0)), min(starts)
    print(
        f"{WORKERS} processes on {cores} cores: each took {min(busy):.2f} to {max(busy):.2f} s of processor "
        f"time and slept at most {max(sleeps)} times. They finished after {min(ends) - first:.1f} to "
        f"{max(ends) - first:.1f} s; cores that never idle need {sum(busy) / cores:.1f} s."
    )


def main() -> None:
    with workplace(__doc__) as (grid, folder):
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
        run = "-m", "gwgen_xr", "run", grid, "-o", folder / "d.nc", "--overwrite", *ONE_CELL_YEAR
        first = seconds_of(*run)
        warm, floor = zip(*((seconds_of(*run), seconds_of("-c", FLOOR)) for _ in range(5)), strict=True)
        scale = USUAL_YARDSTICK / yardstick()
        print(
            f"First run {first:.1f} s, warm {median(warm):.2f} s, the libraries alone {median(floor):.2f} s."
        )
        print(f"The yardstick is {57 / scale:.0f} ns. At 57 ns:")
        judged("first run, s", first * scale, most=15)
        judged("warm run of one cell-year, s", median(warm) * scale, most=1.5)
        start_together()


if __name__ == "__main__":
    main()
