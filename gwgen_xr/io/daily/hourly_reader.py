"""Hourly records, from tables and arrays. Shorter steps are averaged to hours."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gwgen_xr.core import calendars, packed, time_axis
from gwgen_xr.core.calendars import Integers
from gwgen_xr.core.errors import GwgenError, GwgenWarning
from gwgen_xr.core.variables import DAILY
from gwgen_xr.io.daily import arrays, dates, names, sources, tables
from gwgen_xr.io.daily.dataset import PLACE_ATTRS, add_vapour_pressure, refuse_too_many
from gwgen_xr.io.daily.sources import Records
from gwgen_xr.io.daily.stretch import Place, Stretch, Values
from gwgen_xr.io.grids.files import GridFile
from gwgen_xr.io.grids.finding import is_table
from gwgen_xr.io.tables import columns, naming, units
from gwgen_xr.io.tables.delimited import read_table
from gwgen_xr.io.tables.frames import frame_as_table
from gwgen_xr.io.tables.table import Column, Table
from gwgen_xr.io.tables.workbooks import is_workbook, sheets_as_text
from gwgen_xr.models.hourly import clock
from gwgen_xr.models.hourly.clock import HOURS
from gwgen_xr.options.records import RecordOptions

EXAMPLE = "time,prcp,tas,vap,wind,rsds"
# A little beyond the world's records, but for the offset that a pyranometer has at night.
_POSSIBLE = {
    "pr": (0, 400 * HOURS),
    "tas": (-95, 62),
    "clt": (0, 100),
    "sfcWind": (0, 110),
    "vp": (0, 70),
    "rsds": (-30, 1600),
    "rlds": (30, 750),
    "ps": (25e3, 115e3),
}
_READ = (*_POSSIBLE, "tdps", "hurs", "huss")
_MOST_IMPOSSIBLE = 0.02
_FEWEST_TIMES = 4  # on one date, in a record that is not daily
_DATE_AND_CLOCK = re.compile(
    rb"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3} \d\d?, \d{4})"
    rb",?[T ]+(\d\d?:\d\d)"
    # A spreadsheet's days and their fractions, in the first column: elsewhere it may be a pressure.
    rb"|^\"?(\d{5})(\.\d+|,\d+(?=[;\t\"]))",
    re.IGNORECASE | re.MULTILINE,
)
_BEFORE_CLOCK = re.compile(r"(?:T|,? )(?=\d\d?:\d\d)")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?", re.ASCII)
_GIVE_THE_FORM = "give the form, as in --date-format '%d/%m/%Y %H:%M'."
_MOST_HOURS_OFF_NOON = 1.5


def _table_of(part: Path | pd.DataFrame | pd.Series, options: RecordOptions) -> Table:
    if isinstance(part, Path):
        return read_table(part, tables.known_to(options), EXAMPLE, options.encoding)
    frame = pd.DataFrame(part)
    frame = frame.reset_index(names="time") if isinstance(frame.index, pd.DatetimeIndex) else frame
    stamped = frame.select_dtypes(["datetime", "datetimetz"]).columns
    return frame_as_table(frame.astype(dict.fromkeys(stamped, str)), EXAMPLE)


def _dataset_of(part: Path | xr.Dataset | xr.DataArray) -> xr.Dataset:
    if isinstance(part, Path):
        return GridFile(part).dataset
    return part.to_dataset(name=part.name or "unnamed") if isinstance(part, xr.DataArray) else part


def is_hourly(records: Records) -> bool:
    """Whether the first of the records has several times on a date."""
    for part in sources.without_lists(sources.parts_of(records))[:1]:
        if isinstance(part, pd.DataFrame | pd.Series):
            start = part.head(200).to_csv().encode()
        elif isinstance(part, Path) and is_workbook(part):
            start = "".join(text[: 2**16] for _, text in sheets_as_text(part)).encode()
        elif isinstance(part, Path) and is_table(part):
            start = packed.first_bytes(part, 2**16).replace(b"\0", b"")  # UTF-16 has them between the digits
        elif isinstance(part, Path | xr.Dataset | xr.DataArray):
            time = arrays.time_of(_dataset_of(part), sources.label(part))[:200]
            return not time.isnull().any() and np.unique(time_axis.day_numbers(time)).size * 3 < time.size
        else:
            return False
        times = Counter(date or serial for date, _, serial, _ in set(_DATE_AND_CLOCK.findall(start)))
        return max(times.values(), default=0) >= _FEWEST_TIMES
    return False


def _parsed(texts: Sequence[str], form: str) -> NDArray[np.datetime64]:
    stamps = pd.to_datetime(list(texts), format=form, utc=True, errors="coerce")
    # A spreadsheet that adds 1/24 to each row drifts to 12:59:59.995.
    return stamps.tz_localize(None).round("s").values.astype("datetime64[m]")


def _with_any_date(table: Table, column: int) -> NDArray[np.datetime64]:
    """For each row, where dates are as a daily record may have them. Midnight may lack its time."""
    spellings, codes = table.columns[column].spellings, table.columns[column].codes
    parts = [_BEFORE_CLOCK.split(text, maxsplit=1) for text in spellings]
    date_of, own = pd.factorize(np.array([date for date, *_ in parts], object))
    dated = replace(table, header=[table.header[column]], columns=[Column(list(own), date_of[codes])])
    try:
        days = dates.from_parts(*dated.dates(0), dates.line_of(table))
    except GwgenError as error:
        raise GwgenError(f"{error} Or {_GIVE_THE_FORM}") from None
    times = _parsed([" ".join(["1970-01-01", *time]) for _, *time in parts], "mixed")
    return times[codes] + days.astype("timedelta64[D]")


def _minutes(table: Table, column: int, date_format: str | None) -> Integers:
    """Of UTC since 1970. A stamp may state its zone."""
    spellings, codes = table.columns[column].spellings, table.columns[column].codes
    if not date_format and all(map(_SERIAL.fullmatch, spellings)):
        days = np.array([float(text.replace(",", ".")) for text in spellings]) - dates.EXCEL_DAY_OF_1970
        return np.rint(1440 * days).astype(np.int64)[codes]
    try:
        stamps = _parsed(spellings, date_format or "ISO8601")[codes]
    except (ValueError, re.error) as error:
        raise GwgenError(f"--date-format {date_format}: {error}. Try '%d/%m/%Y %H:%M'.") from None
    if not date_format and np.isnat(stamps[0]):
        stamps = _with_any_date(table, column)
    if (wrong := np.isnat(stamps)).any():
        cure = f"Write it as 2024-01-31T13:00, or {_GIVE_THE_FORM}"
        table.refuse(column, int(wrong.argmax()), f"is not a date and time. {cure}")
    return stamps.astype(np.int64)


def _step(minutes: Integers, source: str) -> int:
    steps, counts = np.unique(np.diff(np.unique(minutes)), return_counts=True)
    step = int(steps[counts.argmax()]) if steps.size else 60
    if 60 % step or (minutes % step).any():
        raise GwgenError(
            f"{source} has steps of {step} minutes, or stamps between them. "
            "Give hours, or equal parts of hours, each stamped at its start."
        )
    return step


def _converted(name: str, values: Values, unit: str | None, step: int, source: str) -> Values:
    """Rain without a time in its unit is the amount of a step."""
    if name == "rsds" and not units.conversion(unit := unit or "W m-2", name):
        raise GwgenError(f"{source}: give rsds as a flux, such as W m-2, not in {unit!r}.")
    if name != "pr":
        return names.converted(name, values, unit, source)
    found = units.conversion(unit or "mm", name)
    per_day = 1 if found and found.daily else 1440 / step
    return names.converted(name, values, unit or "mm", source) * per_day


def _read_table(table: Table, options: RecordOptions) -> list[Stretch]:
    source = str(table.path)
    found = naming.match(
        table.header, names.by_variable(options.var, "--var"), (*_READ, *names.LABELS), source
    )
    minutes = _minutes(table, found.get("date", 0), options.date_format)
    step, values = _step(minutes, source), {}
    for name in (name for name in _READ if name in found):
        text, heading = table.header[found[name]], columns.heading_of(table, found[name], name)
        unit = names.unit_given(options.units, name, text) or heading.unit
        numbers = columns.weather(table, found[name], name)
        values[name] = _converted(name, numbers, unit, step, f"{source}, column {text!r}")
    if not values:
        raise GwgenError(f"{source} has no known variable. Name its columns as in {EXAMPLE}, or use --var.")
    stated = columns.stated_place(table)
    return [
        Stretch(
            source,
            station,
            minutes[rows],
            {name: column[rows] for name, column in values.items()},
            Place(
                *(
                    columns.position(table, found[key], key)[rows][-1]
                    if key in found
                    else stated.get(key, np.nan)
                    for key in Place._fields
                )
            ),
            headings=tuple(table.header),
        )
        for (station, _), rows in tables.rows_by_station(table, found, minutes).items()
    ]


def _read_arrays(dataset: xr.Dataset, source: str, options: RecordOptions) -> list[Stretch]:
    """By the daily reader, for which each step poses as a day and each variable is in its final unit."""
    time = arrays.time_of(dataset, source)
    along, minutes = time.dims[0], np.rint(60 * time_axis.hour_numbers(time)).astype(np.int64)
    step, (fields, _) = _step(minutes, source), arrays.fields_of(dataset, time.dims[0], source, options)
    refuse_too_many(max(field.size for field in fields.values()), source)
    posing = dataset.assign_coords(
        {time.name: (along, np.arange(time.size), {"units": time_axis.TIME_UNITS})}
    )
    for name, field in fields.items():
        values = _converted(name, field.values, arrays.unit_of(field, name, options), step, source)
        posing[field.name] = field.dims, values, {"units": (DAILY | names.OPTIONAL)[name].units}
    chosen = {"var": {name: str(field.name) for name, field in fields.items()}, "units": {}, "period": None}
    return [
        replace(stretch, days=minutes, calendar=time_axis.calendar_of(time))
        for stretch in arrays.read_arrays(posing, source, options.model_copy(update=chosen))
    ]


def _read(part: sources.Part, options: RecordOptions) -> list[Stretch]:
    """Their `days` are minutes."""
    if isinstance(part, Path) and is_workbook(part):
        return sources.read_workbook(part, options, _read_table)
    if isinstance(part, pd.DataFrame | pd.Series) or (isinstance(part, Path) and is_table(part)):
        return _read_table(_table_of(part, options), options)
    return _read_arrays(_dataset_of(part), sources.label(part), options)


def _hourly_means(stretch: Stretch, first: int, count: int) -> dict[str, Values]:
    """An hour that lacks a step is missing."""
    where, hours = f"{stretch.source}, station {stretch.station}", stretch.days // 60 - first
    if np.unique(stretch.days).size < stretch.days.size:
        raise GwgenError(
            f"{where} has a time twice. Give stamps in UTC, which has no summer time; "
            "for several stations, add a column id."
        )
    steps, inside = 60 // _step(stretch.days, stretch.source), (hours >= 0) & (hours < count)
    values = {name: own[inside, None] for name, own in stretch.values.items() if name in _READ}
    if values:
        add_vapour_pressure(values, np.array([stretch.place.elevation]))
    means = {}
    for name in (name for name in _POSSIBLE if name in values):
        own, (low, high) = values[name][:, 0], _POSSIBLE[name]
        known = (own >= low) & (own <= high)
        if (wrong := own[~known & ~np.isnan(own)]).size > max(2, _MOST_IMPOSSIBLE * known.sum()):
            raise GwgenError(
                f"{where}: {wrong.size:,} values of {name} are impossible, such as {wrong[0]:g} "
                f"{DAILY[name].units}. Give the right unit with --units {name}=UNIT."
            )
        if wrong.size:
            warnings.warn(
                f"{where}: impossible {name} read as gaps: {wrong.size}.", GwgenWarning, stacklevel=2
            )
        rows, own = hours[inside][known], np.maximum(own, 0 if name == "rsds" else low)[known]
        whole = np.bincount(rows, minlength=count) == steps
        means[name] = np.where(whole, np.bincount(rows, own, count) / steps, np.nan)
    return means


def _refuse_local_time(site: xr.Dataset, source: str) -> None:
    """The sunshine must be centred on solar noon; without it, the warmth must be in the afternoon."""
    for name, usual, leeway in (("rsds", 12, _MOST_HOURS_OFF_NOON), ("tas", 14.5, 3)):
        if name in site and (known := np.isfinite(site[name].values)).sum() >= 60 * HOURS:
            solar = site.time.values[known] + 0.5 + clock.solar_hours_ahead(site.lon.values)
            values = site[name].values[known] - site[name].values[known].mean()
            off = (
                np.angle(np.sum(values * np.exp(2j * np.pi * (solar - usual) / HOURS))) * HOURS / (2 * np.pi)
            )
            if abs(off) > leeway:
                raise GwgenError(
                    f"{source}: {name} at station {site.station.item()} peaks {abs(off):.1f} hours too "
                    f"{'late' if off > 0 else 'early'} for longitude {site.lon.item():g}. Check that, "
                    "and give stamps in UTC or with their zone, as in 2024-01-31T13:00-05:00."
                )
            return


def open_hours(records: Records, options: RecordOptions, generated: bool = False) -> xr.Dataset:
    """As float32 (time, station) in the units of `variables.DAILY`; time counts hours of UTC since 1970."""
    source = sources.label(records)
    stretches = [one for one in sources.read_stretches(records, options, generated, _read) if one.days.size]
    if len({stretch.member for stretch in stretches}) > 1:
        raise GwgenError(f"{source} is an ensemble. Give one of its members.")
    if not stretches:
        raise GwgenError(f"{source}: no values. Give a record with some hours of weather.")
    calendar, places = stretches[0].calendar, {one.station: one.place for one in stretches}
    if not generated and (nowhere := [name for name, at in places.items() if np.isnan(at.lat + at.lon)]):
        raise sources.no_place(source, nowhere[0])
    first, stop = (
        min(one.days.min() for one in stretches) // 60,
        max(one.days.max() for one in stretches) // 60 + 1,
    )
    if options.period:
        span = calendars.days_of_years(options.period, calendar)
        first, stop = max(first, HOURS * span.start), min(stop, HOURS * span.stop)
        if first >= stop:
            raise GwgenError(f"{source}: no values in these years. Choose another --period.")
    refuse_too_many((stop - first) * len(places), source)
    series: dict[str, np.ndarray] = {}
    for stretch in stretches:
        for name, means in _hourly_means(stretch, first, stop - first).items():
            if np.isnan(means).all():
                continue
            if name not in series:
                series[name] = np.full((stop - first, len(places)), np.nan, np.float32, order="F")
            np.copyto(series[name][:, list(places).index(stretch.station)], means, where=~np.isnan(means))
    if not series:
        raise GwgenError(f"{source}: no values. Give a record with some hours of weather.")
    coords = {"time": np.arange(first, stop), "station": np.array(list(places), object)} | {
        name: ("station", position, PLACE_ATTRS[name])
        for name, position in zip(Place._fields, np.array(list(places.values())).T, strict=True)
    }
    variables = {name: (("time", "station"), series[name]) for name in _POSSIBLE if name in series}
    hours = xr.Dataset(variables, coords, {"calendar": calendar, "source": source})
    for at in range(0 if generated else len(places)):
        _refuse_local_time(hours.isel(station=at), source)
    return hours
