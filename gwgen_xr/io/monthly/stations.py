"""Monthly tables, such as GWGEN's CSV, as a Dataset of stations."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gwgen_xr.core.calendars import Integers
from gwgen_xr.core.errors import GwgenError
from gwgen_xr.io.grids.stamps import NOMINAL_YEAR, PRESENT
from gwgen_xr.io.monthly.layouts import by_month
from gwgen_xr.io.monthly.recognition import OPTIONAL, Reading
from gwgen_xr.io.tables import cells, columns, naming, providers
from gwgen_xr.io.tables.delimited import read_tables
from gwgen_xr.io.tables.naming import Heading
from gwgen_xr.io.tables.table import Column, Table, plain_name
from gwgen_xr.options.settings import MAX_ABSOLUTE_YEAR

MAX_STATION_MONTHS = 100_000_000  # stations times the months from the first to the last

_ALL_DAY = 115  # per cent of the possible sunshine; more are hours
_MOST_HOURS = 450  # of sunshine in a month; more are tenths of a per cent
_BATCH_ROWS = 2**16

HEADER = "id,lon,lat,year,month,tmin,tmax,mean_cloud,wind,prcp,wet_day"
_LABELS = ("station", "name", "lat", "lon", "elevation", "year", "month", "date", "day")
_PLAIN_IDS = ("id", "stationid", "station", "siteid", "site")  # any other gives way to a column of names


@dataclass(frozen=True)
class _Rows:
    table: Table
    labels: dict[str, int]
    ids: Column
    months: NDArray[np.int32]  # month numbers
    dated: bool  # False in a climatology


def _lacking(table: Table, label: str) -> GwgenError:
    found = ", ".join(heading[:30] for heading in table.header[:20])
    place = " One place may stand above the header, as 'Latitude: 52.25 Longitude: -8.25'." * (
        label != "month"
    )
    return GwgenError(
        f"{table.path} has no column {label!r}, only {found}. A monthly table has {HEADER}.{place}"
    )


def _whole(table: Table, column: int, spelt: NDArray[np.float64], low: int, high: int) -> NDArray[np.int32]:
    """For each row, from the number of each spelling."""
    codes = table.columns[column].codes
    if not (right := ((spelt >= low) & (spelt <= high) & (spelt == np.floor(spelt)))[codes]).all():
        table.refuse(column, int(np.argmin(right)), f"must be a whole number from {low:,} to {high:,}.")
    return spelt.astype(np.int32)[codes]


def _is_bp(table: Table, labels: dict[str, int]) -> bool:
    return bool(re.search(r"\bb\.?p\b|before", table.units[labels["year"]] or "", re.I))


def _year_and_month(table: Table, labels: dict[str, int]) -> tuple[NDArray | None, NDArray]:
    if not {"year", "month"} <= labels.keys():
        column = labels.get("date", labels.get("month", 0))
        if "date" in labels or any(cells.date_readings(table.columns[column].first)):
            return table.dates(column, monthly=True)[:2]
    if "month" not in labels:
        twelfths = 12 * table.numbers(labels["year"]) if "year" in labels else np.zeros(1)
        starts = np.abs(twelfths - twelfths.round()).max() < 0.15
        months = np.nan_to_num(twelfths.round() if starts else np.floor(twelfths))
        if (
            np.unique(months % 12).size < 12
            or np.abs(months).max() > 12 * MAX_ABSOLUTE_YEAR
            or _is_bp(table, labels)
        ):
            raise _lacking(table, "month")
        return months.astype(np.int64) // 12, months.astype(np.int64) % 12 + 1  # from decimal years
    month = _whole(table, labels["month"], table.spelt_numbers(labels["month"], cells.month_of_name), 1, 12)
    if "year" not in labels:
        return None, month
    years = table.spelt_numbers(labels["year"])
    if _is_bp(table, labels):
        years = PRESENT - years
    return _whole(table, labels["year"], years, -MAX_ABSOLUTE_YEAR, MAX_ABSOLUTE_YEAR), month


def _refuse_daily(table: Table, labels: dict[str, int], months: NDArray[np.int32]) -> None:
    if "day" in labels:
        days = table.columns[labels["day"]].codes
    elif "date" in labels and any(cells.date_readings(table.columns[labels["date"]].first)):
        days = table.dates(labels["date"], monthly=True)[2]
    else:
        return
    kinds = np.int64(days.max()) + 1
    if np.unique(np.unique(months * kinds + days) // kinds, return_counts=True)[1].max() > 3:
        raise GwgenError(f"{table.path} holds daily data. gwgen-xr takes one row for each station and month.")


def _position(table: Table, labels: dict[str, int], label: str) -> NDArray[np.float64]:
    """From its column, or from the lines above the header."""
    limit = {"lat": 90, "lon": 360}.get(label)
    if label in labels:
        values = columns.position(table, labels[label], label)
        if limit and not (right := (values >= -limit) & (values <= limit)).all():
            fault = f"must be a number of degrees from {-limit} to {limit}."
            table.refuse(labels[label], int(np.argmin(right)), fault)
        return values
    stated = columns.stated_place(table).get(label, np.nan)
    if limit and not abs(stated) <= limit:
        raise _lacking(table, label)
    return np.broadcast_to(stated, len(table))


def _variables(
    table: Table, labels: dict[str, int], reading: Reading
) -> Iterator[tuple[str, int, Heading, NDArray[np.float64]]]:
    """The columns of weather, each with the name under which it is recognised, and its spellings' numbers."""
    preamble, found = "\n".join(table.preamble), set()
    extremes = [
        name
        for pattern, names in providers.table()["extremes"].items()
        if pattern in preamble
        for name in names
    ]
    for at, text in enumerate(table.header):
        picked = next((means for means, name in reading.var.items() if naming.is_called(text, name)), None)
        means, name = picked or naming.read_heading(text).means, plain_name(normalize("NFKC", text))
        means = "prsn" if not means and naming.part_named(text) else means
        if not picked and (at in labels.values() or not name):
            continue
        if means is None or not naming.is_variable(means):
            reading.ignored[name], reading.titles[name] = "unknown", ""
        elif not picked and naming.bare_key(text) in extremes:
            reading.ignored[name] = "it may be the month's extreme, not the mean of its days'"
        else:
            heading = columns.heading_of(table, at, means)
            name = name if picked or naming.is_known(name) else heading.stem or name
            if name in found:
                raise GwgenError(f"{table.path} has more than one column {name!r}. Remove or rename one.")
            try:
                values = columns.spelt_weather(table, at, means, monthly=True)
            except GwgenError:
                if picked or means not in OPTIONAL:
                    raise
                reading.ignored[name] = "it is not all numbers"
                continue
            if means == "sun" and not heading.unit and _ALL_DAY < np.fmax.reduce(values) < _MOST_HOURS:
                heading = replace(heading, unit="hours")
            found.add(name)
            yield name, at, heading, values
            del values


def _ids(table: Table, labels: dict[str, int]) -> Column:
    plain = "station" in labels and naming.bare_key(table.header[labels["station"]]) in _PLAIN_IDS
    column = labels["station"] if plain else labels.get("name", labels.get("station"))
    if column is None:
        codes, places = pd.factorize(_position(table, labels, "lat") + 1j * _position(table, labels, "lon"))
        return Column([f"{place.real:.4f}N {place.imag:.4f}E" for place in places], codes.astype(np.int32))
    if "" in (ids := table.columns[column]).spellings:
        table.refuse(
            column, int(np.argmax(table.text(column) == "")), "is empty. Name the station in every row."
        )
    return ids


def _read_rows(table: Table) -> _Rows:
    labels = naming.match(table.header, {}, _LABELS, str(table.path))
    year, month = _year_and_month(table, labels)
    months = (12 * (NOMINAL_YEAR if year is None else year) + month - 1).astype(np.int32)
    if year is not None:
        _refuse_daily(table, labels, months)
    return _Rows(table, labels, _ids(table, labels), months, year is not None)


def _has_months(table: Table) -> bool:
    means = {naming.read_heading(text).means for text in table.header}
    return bool(means & {"month", "date"}) or sum(map(bool, map(cells.month_of_name, table.header))) >= 12


def tables_in(path: Path, reading: Reading, encoding: str | None) -> list[Table]:
    """The table of a file, or those sheets of a workbook that have months."""
    chosen = set(map(naming.bare_key, reading.var.values()))

    def known(name: str) -> bool:
        return naming.is_known(name) or naming.key(name) in chosen or cells.month_of_name(name) is not None

    sheets = read_tables(path, known, HEADER, encoding)
    tables = list(filter(_has_months, sheets)) or sheets[:1]
    reading.ignored |= {
        f"sheet {sheet.path.name}": "no months" for sheet in sheets if not any(sheet is one for one in tables)
    }
    return tables


def _natural(station: str) -> tuple[str, str]:
    """Sorts station 2 before station 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), station), station


def _place_once(
    target: NDArray[np.float64],
    slots: NDArray[np.int32],
    values: NDArray[np.float64],
    tolerance: float,
    codes: NDArray[np.integer] | None = None,
) -> int | None:
    """Put the least of the values for each slot into `target`; the row of one that disagrees, if any.

    There is a value for each row, or else `codes` say which it has.
    """
    for start in range(0, slots.size, _BATCH_ROWS):
        rows = slice(start, start + _BATCH_ROWS)
        own, new = slots[rows], values[rows if codes is None else codes[rows]]
        before = target[own]
        np.fmin.at(target, own, new)
        with np.errstate(invalid="ignore"):
            if (differs := np.fmax(new, before) - target[own] > tolerance).any():
                return start + int(np.argmax(differs))
    return None


def _slots(part: _Rows, stations: pd.Index, steps: Integers, places: dict[str, NDArray]) -> NDArray[np.int32]:
    """Where each row belongs in (step, station). Its station's place goes into `places`."""
    ids = part.ids
    where = stations.get_indexer(pd.Index(list(ids.spellings), dtype=object)).astype(np.int32)[ids.codes]
    for key, degrees in places.items():
        tolerance = np.inf if key == "elevation" else 1e-3
        if (
            row := _place_once(degrees, where, _position(part.table, part.labels, key), tolerance)
        ) is not None:
            fault = f"is not where station {stations[where[row]]!r} is in other rows. Give each id one place."
            part.table.refuse(part.labels.get(key, 0), row, fault)
    first_slots = np.zeros(steps[-1] - steps[0] + 1, np.int32)
    first_slots[steps - steps[0]] = np.arange(steps.size) * stations.size
    return first_slots[part.months - int(steps[0])] + where


def read_stations(tables: list[Table], reading: Reading) -> xr.Dataset:
    """The tables as one Dataset (time, station) under their own column names.

    Stations are sorted by id, so row order does not matter.
    """
    parts = [_read_rows(one) for table in tables for one in by_month(table, reading.var)]
    if len({part.dated for part in parts}) > 1:
        undated = next(part.table.path for part in parts if not part.dated)
        raise GwgenError(f"{undated} has no column 'year', while other tables do. Add it.")
    dated = parts[0].dated
    named = {station for part in parts for station in part.ids.spellings}
    stations = pd.Index(sorted(named, key=_natural), dtype=object)
    steps = np.unique(np.concatenate([np.unique(part.months) for part in parts])).astype(np.int64)
    if stations.size * int(steps[-1] - steps[0] + 1) > MAX_STATION_MONTHS:
        raise GwgenError(
            f"{tables[0].path}: {stations.size:,} stations from year {steps[0] // 12} to {steps[-1] // 12} "
            f"pass the limit of {MAX_STATION_MONTHS:,} station-months for tables. "
            "Check the years, or use NetCDF."
        )
    places = {key: np.full(stations.size, np.nan) for key in ("lat", "lon", "elevation")}
    grids: dict[str, NDArray[np.float64]] = {}
    headings: dict[str, Heading] = {}
    while parts:
        table, labels, slots = parts[0].table, parts[0].labels, _slots(parts[0], stations, steps, places)
        del parts[0]  # the slots say all that its months did
        for name, column, heading, values in _variables(table, labels, reading):
            if headings.setdefault(name, heading).unit != heading.unit:
                raise GwgenError(
                    f"{table.path}: {name!r} has another unit than in the other tables. Use one."
                )
            if name not in grids:
                grids[name] = np.full(steps.size * stations.size, np.nan)
            if (
                row := _place_once(grids[name], slots, values, 1e-6, table.columns[column].codes)
            ) is not None:
                year, month = divmod(int(steps[slots[row] // stations.size]), 12)
                station = stations[slots[row] % stations.size]
                fault = f"station {station!r} has {year}-{month + 1:02d} twice, with different values"
                table.refuse(column, row, f"disagrees with another row: {fault}. Keep one.")
            del values  # before the next column is made
            table.release(column)
    reading.warnings += _split_variables(grids, headings, tables[0].path)
    variables = {
        name: (("time", "station"), grid.reshape(steps.size, -1), _attrs(headings[name]))
        for name, grid in grids.items()
        if not np.isnan(grid).all()
    }
    reading.ignored |= dict.fromkeys(grids.keys() - variables.keys(), "every value is missing")
    heights = places.pop("elevation")
    ids = {"cf_role": "timeseries_id", "long_name": "Station"}
    coords: dict[str, tuple] = {key: ("station", degrees) for key, degrees in places.items()}
    if not np.isnan(heights).all():
        coords["elevation"] = "station", heights, {"standard_name": "surface_altitude", "units": "m"}
    return xr.Dataset(variables, coords | {"station": ("station", stations.values, ids)}).assign_coords(
        _time_axis(steps, dated)
    )


def _split_variables(grids: dict[str, NDArray], headings: dict[str, Heading], path: Path) -> Iterator[str]:
    """Warnings of a variable that has one name in some rows or files, and another in the rest."""
    for one, other in combinations(grids, 2):
        if headings[one].means == headings[other].means:
            given = ~np.isnan(grids[one]), ~np.isnan(grids[other])
            if given[0].any() and given[1].any() and not (given[0] & given[1]).any():
                yield (
                    f"{path}: {one!r} and {other!r} hold {headings[one].means} for different stations or "
                    "months, and only one is read. Give them one name and unit."
                )


def _attrs(heading: Heading) -> dict[str, str]:
    return {"units": heading.unit or ""} | (
        {"long_name": f"at {heading.height:g} m"} if heading.height else {}
    )


def _time_axis(steps: Integers, dated: bool) -> dict[str, tuple]:
    if not dated:
        return {"time": ("time", steps % 12 + 1, {"units": "month"})}
    # The bounds say that these are single months, however far apart.
    attrs = {"units": "months since 0001-01-01", "bounds": "time_bnds"}
    return {
        "time": ("time", steps - 12, attrs),
        "time_bnds": (("time", "bnds"), (steps - 12)[:, None] + [0, 1]),
    }
