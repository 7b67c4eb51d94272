"""GWGEN's daily CSV, or a table with a date column for the series of a single station."""

import math
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gwgen_xr import calendars, time_axis
from gwgen_xr.cluster import open_pool
from gwgen_xr.config.request import Writing
from gwgen_xr.errors import GwgenError
from gwgen_xr.progress import progress_bar
from gwgen_xr.provenance import MEMBER_DIM
from gwgen_xr.variables import DAILY
from gwgen_xr.write import csv_text
from gwgen_xr.write.csv_text import Text
from gwgen_xr.write.folder import local_path
from gwgen_xr.write.publish import check_target, publish
from gwgen_xr.write.source import Source
from gwgen_xr.write.space import check_space_for
from gwgen_xr.write.summary import Summary

DECIMALS = 4
GWGEN_COLUMNS = {"tmin": "tasmin", "tmax": "tasmax", "mean_cloud": "clt", "wind": "sfcWind", "prcp": "pr"}
DATED_COLUMNS = {"prcp": "pr", "tmin": "tasmin", "tmax": "tasmax", "cloud": "clt", "wind": "sfcWind"}
_ROWS_PER_TASK = 300_000


def _date_labels(days: NDArray, calendar: str) -> list[str]:
    dates = zip(*(part.tolist() for part in calendars.dates_of_days(days, calendar)), strict=True)
    return [f"{year:0{4 + (year < 0)}d}-{month:02d}-{day:02d}" for year, month, day in dates]


def _as_text(array: xr.DataArray) -> Text:
    values = array.values.ravel()
    if values.dtype.kind in "fiub":
        return csv_text.numbers(values, DECIMALS if values.dtype.kind == "f" else 0)
    if values.dtype.kind == "M":
        return csv_text.words(label.replace("NaT", "") for label in np.datetime_as_string(values, "D"))
    return csv_text.words(
        value.decode() if isinstance(value, bytes) else str(value).removesuffix(" 00:00:00")
        for value in values
    )


class _Table:
    """Makes the rows, a task at a time: by member, then station, then day. A day without data has none."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.dated = not source.space_dims and "gwgen_xr_settings" not in source.frame.attrs
        known = DATED_COLUMNS if self.dated else GWGEN_COLUMNS
        self.columns = {
            column: name for column, name in known.items() if name in source.dtypes or not self.dated
        }
        self.others = [name for name in source.dtypes if name not in known.values()]
        self.ids, frame = source.station_ids, source.frame
        self.extras = {
            str(name): array
            for name, array in frame.variables.items()
            if "time" in array.dims and set(array.dims) <= set(source.dims) and name != "time"
        }
        if MEMBER_DIM in source.dims:
            self.extras[MEMBER_DIM] = frame.variables.get(
                MEMBER_DIM, xr.Variable(MEMBER_DIM, range(source.members))
            )
        if self.ids is None and not self.dated:  # a cell's number alone would not say where it is
            for column, name in (("lon", "longitude"), ("lat", "latitude")):
                for key, coordinate in frame.coords.items():
                    if name in (key, coordinate.attrs.get("standard_name")) or key == column:
                        self.extras[column] = coordinate.variable
        days = source.days.size
        self.cells = math.prod(source.space_shape)
        self.steps = max(_ROWS_PER_TASK // days, 1), min(days, _ROWS_PER_TASK)
        self.grid = source.members, math.ceil(self.cells / self.steps[0]), math.ceil(days / self.steps[1])

    @property
    def header(self) -> bytes:
        names = (
            ["date", *self.columns]
            if self.dated
            else ["id", "year", "month", "day", *self.columns, "wet_day"]
        )
        return csv_text.rows(csv_text.words([name]) for name in (*names, *self.others, *self.extras))

    def _lookup(self, variable: xr.Variable, places: dict[str, NDArray]) -> Text:
        """The text of a small variable in each row; each of its values is formatted once."""
        flat = (
            np.ravel_multi_index([places[str(dim)] for dim in variable.dims], variable.shape)
            if variable.dims
            else 0 * places["time"]
        )
        used, which = np.unique(flat, return_inverse=True)
        return _as_text(xr.DataArray(variable.values.ravel()[used]))[which]

    def __call__(self, task: int) -> tuple[bytes, NDArray[np.int64]]:
        source = self.source
        member, group, period = map(int, np.unravel_index(task, self.grid))
        cells = np.arange(group * self.steps[0], min((group + 1) * self.steps[0], self.cells))
        days = slice(period * self.steps[1], min((period + 1) * self.steps[1], source.days.size))
        fields = {
            name: values.reshape(-1, cells.size).T
            for name, values in source.read_cells(source.leading(member, days), cells).items()
        }
        kept = ~np.logical_and.reduce([np.isnan(values) for values in fields.values()]) | self.dated
        cell, day = np.nonzero(kept)
        if not cell.size:
            return b"", cell
        fields = {name: values[kept] for name, values in fields.items()}
        places = {"time": days.start + day, MEMBER_DIM: np.full(day.size, member)}
        if source.space_dims:
            places |= dict(
                zip(source.space_dims, np.unravel_index(cells[cell], source.space_shape), strict=True)
            )
        if self.dated:
            text = [csv_text.words(_date_labels(source.days[days], source.calendar))]
        else:
            text = [csv_text.numbers(cells + 1)[cell] if self.ids is None else self._lookup(self.ids, places)]
            text += [
                csv_text.numbers(part)[day]
                for part in calendars.dates_of_days(source.days[days], source.calendar)
            ]
        absent = np.full(day.size, np.nan)
        for name in self.columns.values():
            values = fields.get(name, absent).astype(np.float64)
            in_percent = name == "clt" and source.attrs.get(name, {}).get("units", "%") == "%"
            text.append(csv_text.numbers(values / 100 if in_percent else values, DECIMALS))
        if not self.dated:
            rain = fields.get("pr", absent)
            text.append(csv_text.numbers(np.where(np.isnan(rain), np.nan, rain >= source.wet_threshold)))
        text += [csv_text.numbers(fields[name], DECIMALS) for name in self.others]
        text += [self._lookup(variable, places) for variable in self.extras.values()]
        return csv_text.rows(text), cells[kept.any(axis=1)]


def write(source: Source, target: str, options: Writing) -> Summary:
    path = local_path(target)
    check_target(path, overwrite=options.overwrite)
    check_space_for(target, source, options)
    table = _Table(source)
    tasks, seen = math.prod(table.grid), np.zeros(table.cells, bool)
    with (
        publish(path, overwrite=options.overwrite) as draft,
        draft.open("wb") as file,
        open_pool(options, here=not source.portable) as pool,
        progress_bar(target, tasks, show=options.progress) as advance,
        closing(pool.results(table, range(tasks), in_order=True)) as results,
    ):
        file.write(table.header)
        for text, cells in results:
            file.write(text)
            seen[cells] = True
            advance()
    extent = int(seen.sum()), source.days.size, source.members
    return Summary(
        (target,),
        tuple(source.dtypes),
        *extent,
        path.stat().st_size,
        source.place,
        repairs=dict(source.repairs().most_common()),
    )


def _calendar_of(year: NDArray, month: NDArray, day: NDArray, path: Path) -> str:
    """A table names no calendar: take the first that has all its dates and fills the most of its months."""
    last = pd.Series(day).groupby([year, month]).max()
    years, months = (last.index.get_level_values(level).to_numpy() for level in (0, 1))
    scores = {}
    for calendar in calendars.CALENDARS:
        numbers = calendars.month_number(years, months, calendar)
        ends = calendars.dates_of_days(calendars.month_start(numbers + 1, calendar) - 1, calendar)[2]
        skipped = calendar == "standard" and ((year == 1582) & (month == 10) & (day > 4) & (day < 15)).any()
        if (last <= ends).all() and not skipped and (calendars.has_year_zero(calendar) or 0 not in years):
            scores[calendar] = int((last == ends).sum())
    if not scores or day.min() < 1 or month.min() < 1 or month.max() > 12:
        raise GwgenError(f"{path} has dates that fit no calendar. Write it again.")
    return max(scores, key=scores.__getitem__)


def reopen(target: str, storage_options: dict[str, Any]) -> xr.Dataset:
    path = local_path(target)
    try:
        table = pd.read_csv(path, dtype={"id": str, "date": str}, keep_default_na=False, na_values=[""])
        dated = "date" in table
        dates = table.date.str.rsplit("-", n=2, expand=True) if dated else table[["year", "month", "day"]]
        year, month, day = dates.astype(np.int64).to_numpy().T
        names = (DATED_COLUMNS if dated else GWGEN_COLUMNS) | {name: name for name in DAILY}
        columns = {
            name: table[column].to_numpy(np.float64) for column, name in names.items() if column in table
        }
        stations, ids = pd.factorize(table["id"].fillna("")) if not dated else (0 * day, [""])
    except OSError as error:
        raise GwgenError(f"{target}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError) as error:
        raise GwgenError(f"{target} is not a daily table as gwgen-xr writes it ({error}).") from None
    if table.empty:
        raise GwgenError(f"{target} has no rows. Write it again.")
    calendar = _calendar_of(year, month, day, path)
    months = calendars.month_number(year, month, calendar)
    reformed = (calendar == "standard") & (year == 1582) & (month == 10) & (day > 4)
    days = calendars.month_start(months, calendar) + day - 1 - 10 * reformed
    members, labels = pd.factorize(table.get(MEMBER_DIM, 0 * day))
    span = range(int(days.min()), int(days.max()) + 1)
    shape = len(labels), len(span), len(ids)
    slots = np.ravel_multi_index((members, days - span.start, stations), shape)
    if np.unique(slots).size < slots.size:
        raise GwgenError(f"{target} has a day twice. Write it again.")
    variables = {}
    for name, values in columns.items():
        if not np.isnan(values).all():
            grid = np.full(shape, np.nan, np.float32)
            grid.flat[slots] = values * (100 if name == "clt" else 1)
            variables[name] = xr.Variable((MEMBER_DIM, "time", "station"), grid, DAILY[name].attrs)
    first_rows = np.unique(stations, return_index=True)[1]
    coords: dict[str, Any] = {
        key: ("station", table[key].to_numpy()[first_rows]) for key in ("lat", "lon") if key in table
    }
    coords["station"] = (
        "station",
        np.array([csv_text.restored(i) for i in ids], object),
        {"cf_role": "timeseries_id"},
    )
    daily = xr.Dataset(
        variables, coords | time_axis.encoded_axis(span, calendar) | {MEMBER_DIM: np.asarray(labels)}
    )
    daily = daily if MEMBER_DIM in table else daily.isel({MEMBER_DIM: 0}, drop=True)
    return daily.isel(station=0, drop=True) if dated else daily
