"""What `--spatial` costs on a global grid, against independent cells.

    python benchmarks/spatial.py [GRID]

Exits with 1 if the command takes over twice as long, or memory grows with the years.
"""

import sys
from functools import partial
from pathlib import Path

from whole_run import judged, measure, workplace
from yardstick import best_seconds

import gwgen_xr

YEARS = (2001, 2004)


def in_memory(grid: Path, spatial: bool) -> float:
    def generate(**box: tuple[float, ...]) -> None:
        gwgen_xr.downscale(monthly, years=YEARS, spatial=spatial, **box).compute(scheduler="synchronous")

    monthly = gwgen_xr.open_monthly(grid).load()
    generate(bbox=(0, 0, 30, 10))  # compiles, or loads the cache
    return best_seconds(generate, repeats=1)


def main() -> int:
    with workplace(__doc__) as (grid, folder):
        apart, together = in_memory(grid, False), in_memory(grid, True)
        run = partial(measure, grid, folder / "d.zarr")
        plain, spatial, longer = run(YEARS), run(YEARS, "--spatial"), run((2001, 2012), "--spatial")
    met = [
        judged("downscale(...).compute(), time against independent", together / apart, most=2),
        judged("the command to Zarr, time against independent", spatial.seconds / plain.seconds, most=2),
        judged("memory for three times the years", longer.memory / spatial.memory, most=1.3),
    ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
