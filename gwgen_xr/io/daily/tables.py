"""Daily records in a table: a column for each variable, or for each station of a network."""

import itertools
import re
import warnings
from collections.abc import Callable, Iterator
from operator import itemgetter

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwgen_xr.core.calendars import Integers
from gwgen_xr.core.errors import GwgenError, GwgenWarning
from gwgen_xr.io.daily import dates, names, services
from gwgen_xr.io.daily.stretch import Place, Reading, Stretch, Values
from gwgen_xr.io.tables import cells, columns, naming, providers
from gwgen_xr.io.tables.providers import EVERY_COLUMN
from gwgen_xr.io.tables.table import Column, Table
from gwgen_xr.options.records import RecordOptions

EXAMPLE = "date,prcp,tmin,tmax"

Rows = slice | Integers


def known_to(options: RecordOptions) -> Callable[[str], bool]:
    """Tells the headings by which the header of daily records is found."""
    chosen = set(map(naming.bare_key, options.var.values()))
    return lambda name: naming.key(name) in chosen or names.is_known(name)


def has_days(table: Table, options: RecordOptions) -> bool:
    labels = {naming.read_heading(text).means for text in table.header} | set(options.var)
    return not labels.isdisjoint(("date", "day", "day_of_year"))


def _days(table: Table, found: dict[str, int], options: RecordOptions) -> Integers:
    locate = dates.line_of(table)
    day = found.get("day", found.get("day_of_year"))
    dated = found.get("date") if "date" in options.var or day is None or "year" not in found else None
    if dated is None and "year" in found and day is not None:
        year = table.numbers(found["year"])
        if "month" in found and "day" in found:
            return dates.from_parts(
                year, table.numbers(found["month"], cells.month_of_name), table.numbers(day), locate
            )
        if "date" not in found:
            return dates.from_day_of_year(year, table.numbers(day), locate)
    if "date" not in found and "month" in found and day is None:
        raise GwgenError(
            f"{table.path} has months but no days. Give daily records, with columns such as {EXAMPLE}."
        )
    if "date" not in found and day is None and not any(cells.date_readings(table.columns[0].spellings[0])):
        raise GwgenError(
            f"{table.path} has no column of dates. Call it 'date', or name it with --var date=NAME."
        )
    found.setdefault("date", day or 0)
    return dates.from_column(table, found["date"], options.date_format)


def _values(
    table: Table, column: int, name: str, service: services.Service, options: RecordOptions
) -> tuple[Values, Reading]:
    text, heading = table.header[column], columns.heading_of(table, column, name)
    values, source = columns.spelt_weather(table, column, name), f"{table.path}, column {text!r}"
    codes = table.columns[column].codes
    stated, own = heading.unit, service.unit_of(text)
    stated = own if own and not (stated and names.conversion_of(name, stated)) else stated
    given = names.unit_given(options.units, name, text)
    unit = given or stated or names.unlabelled(name, values[codes], source)
    reading = Reading(text, unit, providers.BY_USER if given else "" if stated else providers.ASSUMED)
    values = names.converted(name, values, unit, source)
    if name == "sfcWind":
        height = heading.height or service.wind_height or columns.stated_wind_height(table)
        values = names.at_ten_metres(values, height)
    return values[codes], reading


def _snow_beside_rain(table: Table, found: dict[str, int]) -> int | None:
    parts = [naming.part_named(re.sub(r"(?i)^total\W", "", text)) for text in table.header]
    return parts.index("snow") if "pr" in found and parts[found["pr"]] == "rain" and "snow" in parts else None


def _variables(
    table: Table, found: dict[str, int], service: services.Service, options: RecordOptions
) -> tuple[dict[str, Values], dict[str, Reading]]:
    values, readings, left_out = {}, {}, []
    for name in (name for name in names.VARIABLES if name in found):
        try:
            values[name], readings[name] = _values(table, found[name], name, service, options)
        except GwgenError:
            if name not in names.OPTIONAL:
                raise
            left_out.append(f"{table.header[found[name]]!r} (its unit or its values cannot be read)")
    if (snow := _snow_beside_rain(table, found)) is not None:
        stated = [columns.heading_of(table, at, "pr").unit for at in (found["pr"], snow)]
        if stated[0] == stated[1] == "mm" and "pr" not in options.var:
            values["pr"] = values["pr"] + _values(table, snow, "pr", service, options)[0]
        elif "pr" not in options.var:
            left_out.append(f"{table.header[snow]!r} (snow, which {table.header[found['pr']]!r} may lack)")
    left_out += services.finish(table, service, values, readings)
    unused = [text for at, text in enumerate(table.header) if at not in found.values()]
    have = {*values, *names.by_variable(options.var, "--var"), "wet"}
    left_out += [
        f"{text[:40]!r} (perhaps {means})" for text in unused if (means := naming.lacking(text, have))
    ]
    if left_out:
        warnings.warn(
            f"{table.path}: not read: {', '.join(left_out)}. Name a column with --var, as in --var pr=NAME.",
            GwgenWarning,
            stacklevel=2,
        )
    return values, readings


def _network_variable(table: Table, found: dict[str, int], options: RecordOptions) -> str | None:
    """The variable of a table that has a column for each station."""
    for name, heading in names.by_variable(options.var, "--var").items():
        if heading == EVERY_COLUMN:
            return name
    if any(name in found for name in names.VARIABLES if name not in ("ps", "psl")):
        return None
    stem = table.path.name.partition(".")[0]
    for word in (stem, *re.split(r"[\W_]+", stem)):
        if variable := names.variable_named(word):
            return variable
    listed = ", ".join(heading[:30] for heading in table.header[:12])
    raise GwgenError(
        f"{table.path}: none of its columns ({listed}) is a known variable. Name them, as in --var pr=NAME. "
        f"If each column is a station, call the file prcp.csv or tmax.csv, or give --var 'pr={EVERY_COLUMN}'."
    )


def _has_number(cell: str) -> bool:
    return cells.number_readings(cell) != (None, None)


def _network(
    table: Table, name: str, days: Integers, found: dict[str, int], options: RecordOptions
) -> list[Stretch]:
    labels = {found.get(label) for label in ("date", "year", "month", "day", "day_of_year")}
    stations = [
        at
        for at, column in enumerate(table.columns)
        if table.header[at] and at not in labels and any(map(_has_number, column.spellings))
    ]
    if not stations:
        return []
    # One unit holds for the whole table, and is told from all its values together.
    units, source = {table.units[at] for at in stations}, str(table.path)
    given, stated = names.unit_given(options.units, name, name), units.pop() if len(units) == 1 else None
    values = np.stack([columns.weather(table, at, name) for at in stations])
    unit = given or stated or names.unlabelled(name, values, source)
    reading = Reading(name, unit, providers.BY_USER if given else "" if stated else providers.ASSUMED)
    ids = [re.sub(rf"\s*[(\[]{re.escape(stated or unit)}[)\]]$", "", table.header[at]) for at in stations]
    return [
        Stretch(source, station, days, {name: own}, readings={name: reading})
        for station, own in zip(ids, names.converted(name, values, unit, source), strict=True)
    ]


def _told_apart(column: Column) -> tuple[NDArray[np.object_], NDArray[np.integer]]:
    """Its different texts, and which of them each row has."""
    which, texts = pd.factorize(np.array(list(column.spellings), object))
    return texts, which.astype(np.min_scalar_type(texts.size))[column.codes]


def _groups(keys: NDArray[np.integer]) -> Iterator[tuple[int, Rows]]:
    """For each key its first row and all its rows. Where each is one run, a slice spares the copy."""
    starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    if np.unique(keys[starts]).size == starts.size:
        for start, stop in itertools.pairwise([*starts.tolist(), keys.size]):
            yield start, slice(start, stop)
    else:
        del starts
        order = np.argsort(keys, kind="stable")
        for rows in sorted(np.split(order, np.flatnonzero(np.diff(keys[order])) + 1), key=itemgetter(0)):
            yield int(rows[0]), rows


def rows_by_station(table: Table, found: dict[str, int], days: Integers) -> dict[tuple[str, str], Rows]:
    """The rows of each station and member, in the order of their first rows."""
    unnamed = Column([""], np.zeros(len(table), np.int8))
    ids, members = (table.columns[found[key]] if key in found else unnamed for key in ("station", "member"))
    if len(ids.spellings) == len(table) > 1 and np.unique(days).size == len(table):
        ids = unnamed  # an id that only numbers the rows
    (stations, station), (labels, member) = _told_apart(ids), _told_apart(members)
    if (blank := (stations == "")[station]).any() and not blank.all():
        table.refuse(found["station"], int(blank.argmax()), "is empty. Name the station in every row.")
    keys = station.astype(np.min_scalar_type(stations.size * labels.size)) * labels.size + member
    return {(stations[station[first]], labels[member[first]]): rows for first, rows in _groups(keys)}


def read_rows(table: Table, options: RecordOptions) -> list[Stretch]:
    service = services.recognise(table, options)
    var = service.var(table) | names.by_variable(options.var, "--var")
    found = naming.match(table.header, var, (*names.VARIABLES, *names.LABELS), str(table.path))
    for at in naming.match(table.header, {}, ("sun",), str(table.path)).values():
        if names.conversion_of("sund", columns.heading_of(table, at, "sun").unit or "%"):
            found.setdefault("sund", at)
    days = _days(table, found, options)
    if network_variable := _network_variable(table, found, options):
        return _network(table, network_variable, days, found, options)

    table = service.mended(table)
    values, readings = _variables(table, found, service, options)
    stated = columns.stated_place(table)
    position = [
        columns.position(table, found[key], key)
        if key in found
        else np.broadcast_to(stated.get(key, np.nan), len(table))
        for key in Place._fields
    ]
    listed, stretches, groups = (
        services.listed_places(table, service),
        [],
        rows_by_station(table, found, days),
    )
    parted: list[dict[str, Values]] = [{} for _ in groups]
    for name in list(values):  # one at a time, so that they are not all held twice
        whole = values.pop(name)
        for own, rows in zip(parted, groups.values(), strict=True):
            own[name] = whole[rows]
    for ((station, member), rows), own in zip(groups.items(), parted, strict=True):
        known = [column[rows][np.isfinite(column[rows])] for column in position]
        place = listed.get(station) or Place(*(own[-1] if own.size else np.nan for own in known))
        described = {"member": member, "headings": tuple(table.header), "readings": dict(readings)}
        stretches.append(Stretch(str(table.path), station, days[rows], own, place, **described))  # type: ignore[arg-type]
    return stretches
