"""The speed of `downscale(...).compute()` on one core, in yardsticks.

    python benchmarks/kernel.py [GRID] [--fortran PATH]

Exits with 1 if a model misses its target.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from gwgen_xr.synthetic import synthetic_climatology
from yardstick import best_seconds, yardstick

import gwgen_xr

TARGETS = {"conserving": 1.0, "gwgen2017": 40.0}
YEARS = (2001, 2004)
DAYS = 1461
FORTRAN_CELLS = 100
FORTRAN_SECONDS_PER_CELL = 20
_FORTRAN_COLUMNS = {
    "tmin": "tasmin",
    "tmax": "tasmax",
    "mean_cloud": "clt",
    "wind": "sfcWind",
    "prcp": "pr",
    "wet_day": "wet",
}


def evenly(size: int, count: int) -> np.ndarray:
    return np.linspace(0, size - 1, min(size, count)).astype(int)


def land_cells(grid: Path | None, count: int) -> xr.Dataset:
    """The first twelve months of a list of land cells, spread evenly over the grid, in memory."""
    side = int(np.ceil(np.sqrt(count)))
    monthly = gwgen_xr.open_monthly(grid or synthetic_climatology(side, side, ocean=0))
    monthly = monthly.isel(time=slice(12)).load()
    needed = monthly[[name for name in _FORTRAN_COLUMNS.values() if name in monthly]]
    land = needed.to_dataarray().notnull().all(["variable", "time"])
    places = np.argwhere(land.values)
    places = places[evenly(len(places), count)]
    return needed.isel({dim: xr.Variable("cell", places[:, axis]) for axis, dim in enumerate(land.dims)})


def model_seconds(monthly: xr.Dataset, model: str, repeats: int) -> float:
    def generate(cells: xr.Dataset) -> None:
        gwgen_xr.downscale(cells, model=model, years=YEARS).compute(scheduler="synchronous")

    generate(monthly.isel(cell=slice(2)))  # compiles, or loads the cache
    return best_seconds(lambda: generate(monthly), repeats)


def fortran_table(cell: xr.Dataset) -> pd.DataFrame:
    """One cell's months in GWGEN's input format, with the repairs that the program needs."""
    years = np.arange(YEARS[0], YEARS[1] + 1)
    table = pd.DataFrame(
        {"id": "cell", "lon": float(cell.lon), "lat": float(cell.lat)}
        | {"year": years.repeat(12), "month": np.tile(np.arange(1, 13), years.size)}
        | {column: np.tile(cell[name].values, years.size) for column, name in _FORTRAN_COLUMNS.items()}
    )
    table["mean_cloud"] = (table.mean_cloud / 100).clip(0, 1)
    table["wind"], table["prcp"] = table.wind.clip(lower=0), table.prcp.round(1)
    most = np.minimum((table.prcp * 10).round(), 28)
    table["wet_day"] = np.minimum(table.wet_day.round().clip(lower=1), most).astype(int)
    return table


def fortran_seconds(program: Path, monthly: xr.Dataset) -> tuple[float, int]:
    """The processor time of the cells that the program finishes, text output included, and their number.

    Each cell has a process of its own, because the program stops at a month that it cannot match.
    """
    seconds, finished = 0.0, 0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "weathergen.nml").write_text("&main_ctl\n/\n&weathergen_ctl\n/\n")
        for cell in evenly(monthly.sizes["cell"], FORTRAN_CELLS):
            fortran_table(monthly.isel(cell=cell)).to_csv(folder / "in.csv", index=False, float_format="%.4f")
            (folder / "out.csv").write_text("")
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            try:
                command = [program.resolve(), "in.csv", "out.csv"]
                subprocess.run(
                    command, cwd=folder, capture_output=True, timeout=FORTRAN_SECONDS_PER_CELL, check=False
                )
            except subprocess.TimeoutExpired:
                continue
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            if len((folder / "out.csv").read_text().splitlines()) == 1 + DAYS:
                seconds += after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
                finished += 1
    if not finished:
        sys.exit(f"{program} finished no cell. Is it the `weathergen` of gwgen_f90?")
    return seconds, finished


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("grid", nargs="?", type=Path, help="monthly input; synthetic if left out")
    parser.add_argument("--cells", type=int, default=20_000)
    parser.add_argument("--repeats", type=int, default=5, help="the quickest counts")
    parser.add_argument("--model", choices=TARGETS, action="append", help="both if left out")
    parser.add_argument("--fortran", type=Path, metavar="PATH", help="the authors' program, built elsewhere")
    options = parser.parse_args()
    if options.fortran and not options.fortran.is_file():
        parser.error(f"{options.fortran} is not a file")

    monthly = land_cells(options.grid, options.cells)
    if options.fortran and not set(_FORTRAN_COLUMNS.values()) <= set(monthly):
        parser.error(f"--fortran needs a grid with all of {', '.join(_FORTRAN_COLUMNS.values())}")
    cells, unit = monthly.sizes["cell"], yardstick()
    costs = {
        model: model_seconds(monthly, model, options.repeats) / (cells * DAYS)
        for model in options.model or TARGETS
    }
    unit = min(unit, yardstick())
    print(f"{cells:,} land cells ({options.grid or 'synthetic'}), {DAYS:,} days, one core")
    print(f"{'yardstick':<12}{unit * 1e9:>9.1f} ns per cell-day")
    for model, cost in costs.items():
        verdict = "met" if cost / unit <= TARGETS[model] else "MISSED"
        print(
            f"{model:<12}{cost * 1e9:>9.1f} ns {cost / unit:>8.2f} yardsticks; "
            f"target {TARGETS[model]:g}, {verdict}"
        )
    if options.fortran:
        seconds, finished = fortran_seconds(options.fortran, monthly)
        slow = seconds / (finished * DAYS)
        print(
            f"{'Fortran':<12}{slow * 1e9:>9.0f} ns {slow / unit:>8.0f} yardsticks, text output included; "
            f"it finished {finished} of {min(cells, FORTRAN_CELLS)} cells"
        )
        for model, cost in costs.items():
            print(f"{model} is {slow / cost:,.0f} times as fast")
    return int(any(cost / unit > TARGETS[model] for model, cost in costs.items()))


if __name__ == "__main__":
    sys.exit(main())
