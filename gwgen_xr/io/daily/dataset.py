"""Stretches of records into one Dataset, screened for values that no weather has."""

import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np
import xarray as xr

from gwgen_xr.core import calendars, time_axis
from gwgen_xr.core.calendars import day_label, days_of_years, same_days
from gwgen_xr.core.errors import GwgenError, GwgenWarning
from gwgen_xr.core.variables import DAILY
from gwgen_xr.io.daily import checks, names
from gwgen_xr.io.daily.stretch import Place, Stretch, Values
from gwgen_xr.models import humidity

MAX_STATION_DAYS = 200_000_000

# A little beyond the world's records.
POSSIBLE = {
    "pr": (0.0, 2000.0),
    "tasmin": (-95.0, 50.0),
    "tasmax": (-95.0, 62.0),
    "tas": (-95.0, 55.0),
    "clt": (0.0, 100.0),
    "sfcWind": (0.0, 80.0),
    "vp": (0.0, 70.0),
    "rsds": (0.0, 600.0),
}
_OPTIONAL = {"tdps": (-95.0, 40.0), "hurs": (0.0, 110.0), "huss": (0.0, 0.05), "ps": (25e3, 115e3)}
_OPTIONAL |= {"psl": (85e3, 110e3), "sund": (0.0, 24.0), "rlds": (30.0, 700.0), "prsn": (0.0, 2000.0)}
LIMITS = POSSIBLE | _OPTIONAL
_LONGEST_GAP_YEARS = 250
_MOST_IMPOSSIBLE = 0.02  # a larger share of a series is a wrong unit, not a few slips
PLACE_ATTRS = {
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "elevation": {"standard_name": "surface_altitude", "units": "m"},
}


def refuse_too_many(station_days: int, source: str) -> None:
    if station_days > MAX_STATION_DAYS:
        raise GwgenError(
            f"{source}: {station_days:,} station-days are more than the limit of {MAX_STATION_DAYS:,}. "
            "Choose some years with --period, or fewer stations."
        )


def _screened(stretch: Stretch, name: str, gaps: Counter[str]) -> Values:
    values, (low, high) = stretch.values[name], LIMITS[name]
    if low == 0 and (values < 0).any():  # packed model output is a rounding error below it
        values = np.where((values < 0) & (values > -1e-6 * high), 0, values)
    impossible = (values < low) | (values > high)
    count = int(impossible.sum())
    if not count:
        return values
    known = values[~np.isnan(values)]
    many = count > max(2, _MOST_IMPOSSIBLE * known.size) or impossible.all()
    # A layout that fixes its units cannot have a wrong one.
    if many and name in POSSIBLE and (not stretch.fixed_units or count > known.size / 10):
        first = impossible.argmax()
        raise GwgenError(
            f"{stretch.source}: {count:,} values of {name} at station {stretch.station} are impossible, "
            f"such as {values[first]:g} {DAILY[name].units} on "
            f"{day_label(stretch.days[first], stretch.calendar)}. "
            f"{checks.cure(stretch, name, values[impossible])}"
        )
    gaps[f"impossible {name}"] += count
    return np.where(impossible, np.nan, values)


def _uncross(arrays: dict[str, Values], stations: list[str], source: str, gaps: Counter[str]) -> None:
    crossed = arrays["tasmin"] > arrays["tasmax"]
    counts = crossed.sum(axis=0)
    swapped = counts > np.maximum(2, (arrays["tasmin"] <= arrays["tasmax"]).sum(axis=0))
    if swapped.any():
        raise GwgenError(
            f"{source}: the minimum temperature is above the maximum on most days at station "
            f"{stations[swapped.argmax()]}. Swap the columns, or name them with --var."
        )
    arrays["tasmin"][crossed] = arrays["tasmax"][crossed] = np.nan
    gaps["minimum temperature above the maximum"] += int(counts.sum())


def _put(column: Values, rows: calendars.Integers, values: Values, stretch: Stretch, name: str) -> None:
    """A day may come twice, as where downloads overlap, but only with one value."""
    known = ~np.isnan(values)
    rows, values = rows[known], values[known].round(6)  # undoes the error of a change of unit
    before = column[rows]
    column[rows] = values
    other = np.where(np.isnan(before), column[rows], before)
    if (clash := other != values).any():
        at = clash.argmax()
        if stretch.days.size > 20 * np.unique(stretch.days).size:
            raise GwgenError(
                f"{stretch.source} has many rows a day. If they are hours, sum them up to days; "
                "if they are stations, name them in a column 'id'."
            )
        raise GwgenError(
            f"{stretch.source}: station {stretch.station} has {name} twice on "
            f"{day_label(stretch.days[known][at], stretch.calendar)}, as {values[at]:g} and {other[at]:g}. "
            "Give one value a day, and each station an id of its own."
        )


def _usable(stretch: Stretch, span: range, gaps: Counter[str] | None) -> dict[str, Values]:
    """Its variables that have a value; screened, if there are `gaps` to count."""
    kept, may_repeat = {}, (np.diff(stretch.days) <= 0).any()
    for name, values in stretch.values.items():
        if not np.isnan(values).all():
            kept[name] = values if gaps is None else _screened(stretch, name, gaps)
            if may_repeat:  # hours are to be told as such, before their noon's radiation is refused
                _put(np.full(len(span), np.nan), stretch.days - span.start, kept[name], stretch, name)
    return kept


def _cut(stretch: Stretch, period: tuple[int, int]) -> None:
    span = days_of_years(period, stretch.calendar)
    kept = (stretch.days >= span.start) & (stretch.days < span.stop)
    stretch.values = {name: values[kept] for name, values in stretch.values.items()}
    stretch.days = stretch.days[kept]


def _one_calendar(stretches: Sequence[Stretch]) -> str:
    used = {stretch.calendar: stretch for stretch in stretches}
    if not same_days(*used):
        found = ", ".join(f"{calendar} in {stretch.source}" for calendar, stretch in used.items())
        raise GwgenError(f"The records have different calendars: {found}. Read them separately.")
    return stretches[-1].calendar


def _places(stretches: Sequence[Stretch]) -> dict[str, Place]:
    places: dict[str, Place] = {}
    for stretch in stretches:
        known = np.array(places.get(stretch.station, Place()))
        lat, lon, _ = place = Place(*np.where(np.isnan(known), stretch.place, known))
        if abs(lat) > 90 or abs(lon) > 360:
            raise GwgenError(
                f"{stretch.source}: station {stretch.station} is at latitude {lat:g}, longitude {lon:g}. "
                "Give its position in decimal degrees."
            )
        places[stretch.station] = place
    return places


def _first_and_last(stretches: Sequence[Stretch], source: str, calendar: str) -> tuple[int, int]:
    shared = {id(stretch.days): stretch.days for stretch in stretches}  # the cells of a grid have one axis
    first, last = int(min(map(np.min, shared.values()))), int(max(map(np.max, shared.values())))
    if last - first <= 366 * _LONGEST_GAP_YEARS:
        return first, last
    days = np.unique(np.concatenate(list(shared.values())))
    for before in np.flatnonzero(np.diff(days) > 366 * _LONGEST_GAP_YEARS):
        earlier, later = (day_label(day, calendar) for day in days[before : before + 2])
        raise GwgenError(
            f"{source} jumps from {earlier} to {later}. "
            "Correct the mistyped year, or choose the years with --period."
        )
    return first, last


def add_vapour_pressure(arrays: dict[str, Values], elevation: Values) -> None:
    """From the first measure of humidity that a station has, if it has no vapour pressure of its own."""
    absent = np.full_like(next(iter(arrays.values())), np.nan)
    low, high, mean, pressure = (arrays.get(name, absent) for name in ("tasmin", "tasmax", "tas", "ps"))
    formulas = {
        "tdps": humidity.saturation,
        "huss": lambda huss: humidity.from_specific(huss, humidity.pressure_or_usual(pressure, elevation)),
        "hurs": lambda hurs: humidity.from_relative(hurs, np.where(np.isnan(mean), (low + high) / 2, mean)),
    }
    vapour = arrays.get("vp", absent)
    for name, formula in formulas.items():
        if name in arrays and (lacking := np.isnan(vapour).all(axis=0)).any():
            vapour = np.where(lacking, formula(arrays[name]).round(6), vapour)
    if not np.isnan(vapour).all():
        arrays["vp"] = vapour


def assemble(
    stretches: Sequence[Stretch], source: str, period: tuple[int, int] | None, screen: bool
) -> xr.Dataset:
    """It moves the values, so as not to hold them twice. A stretch keeps the names of those that it had."""
    if period:
        for stretch in stretches:
            _cut(stretch, period)
    notes = checks.review(stretches) if screen else ""
    for stretch in stretches:
        if all(np.isnan(values).all() for values in stretch.values.values()):
            stretch.values = {}
    stretches = [stretch for stretch in stretches if stretch.values]
    if not stretches and period:
        raise GwgenError(f"{source}: no values from {period[0]} to {period[1]}. Choose another --period.")
    if not stretches:
        raise GwgenError(f"{source}: no values. Give a record with some days of weather.")
    calendar, places = _one_calendar(stretches), _places(stretches)
    columns = {station: column for column, station in enumerate(places)}
    first, last = _first_and_last(stretches, source, calendar)
    refuse_too_many((last + 1 - first) * len(places), source)
    days = np.arange(first, last + 1)

    gaps: Counter[str] = Counter()
    for stretch in stretches:
        stretch.values = _usable(stretch, range(first, last + 1), gaps if screen else None)
    arrays: dict[str, Values] = {}
    for name in dict.fromkeys(name for stretch in stretches for name in stretch.values):
        arrays[name] = np.full((days.size, len(places)), np.nan, order="F")
        for stretch in (stretch for stretch in stretches if name in stretch.values):
            _put(
                arrays[name][:, columns[stretch.station]],
                stretch.days - first,
                stretch.values[name],
                stretch,
                name,
            )
            stretch.values[name] = np.empty(0)
    if screen and "tasmin" in arrays and "tasmax" in arrays:
        _uncross(arrays, list(places), source, gaps)
    if not _OPTIONAL.keys().isdisjoint(arrays):
        add_vapour_pressure(arrays, np.array([place.elevation for place in places.values()]))
    if +gaps:
        counts = "; ".join(f"{what}: {count:,}" for what, count in (+gaps).items())
        warnings.warn(f"{source}: days read as gaps, for {counts}.", GwgenWarning, stacklevel=3)

    coords: dict[str, object] = {"time": time_axis.timestamps(days, calendar)}
    coords["station"] = np.array(list(places), dtype=object)
    for (name, attrs), position in zip(PLACE_ATTRS.items(), np.array(list(places.values())).T, strict=True):
        coords[name] = ("station", position, attrs)
    variables = {
        name: (
            ("time", "station"),
            np.ascontiguousarray(arrays.pop(name)),
            (DAILY | names.OPTIONAL)[name].attrs,
        )
        for name in names.VARIABLES
        if name in arrays
    }
    support = "cell" if all(stretch.support == "cell" for stretch in stretches) else "point"
    records = xr.Dataset(variables, coords, {"support": support, "source": source})
    records.encoding["notes"] = notes
    records.encoding["source"] = source
    return records
