"""How the time and the memory of `gwgen-xr run` grow with the years and with the cells.

    python benchmarks/scaling.py [GRID]

Exits with 1 if a target is missed.
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from whole_run import TEN_YEARS, judged, land_cell_days, measure, workplace


def tenth_of_the_land(grid: Path, path: Path) -> Path:
    """The rows in the middle of the land that hold a tenth of it."""
    with xr.open_dataset(grid, decode_times=False, decode_timedelta=False) as monthly:
        field = next(array for array in monthly.data_vars.values() if array.ndim == 3)
        land = field[0].notnull().values.sum(axis=1).cumsum()
        monthly.isel({field.dims[1]: slice(*np.searchsorted(land / land[-1], [0.45, 0.55]))}).to_netcdf(path)
    return path


def main() -> int:
    with workplace(__doc__) as (grid, folder):
        band, output = tenth_of_the_land(grid, folder / "band.nc"), folder / "d.zarr"
        cases = {
            "ten years": (grid, TEN_YEARS),
            "one year": (grid, (2001, 2001)),
            "a tenth of the cells": (band, TEN_YEARS),
            "ten years, worker processes": (grid, TEN_YEARS, "--cluster", "local"),
        }
        runs = {}
        for label, (source, years, *flags) in cases.items():
            runs[label] = run = measure(source, output, years, *flags)
            work = land_cell_days(source, years)
            print(
                f"{label:<30}{work / 1e6:>6.1f} M cell-days{run.seconds:>7.1f} s{run.memory / 1e6:>6.0f} MB"
            )
    whole = runs["ten years"]
    met = [judged("peak memory, GB", max(run.memory for run in runs.values()) / 1e9, most=2)]
    for what, part in (("years", runs["one year"]), ("cells", runs["a tenth of the cells"])):
        met.append(judged(f"ten times the {what}: time", whole.seconds / part.seconds, most=11))
        met.append(judged(f"ten times the {what}: memory", whole.memory / part.memory, most=1.3))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
