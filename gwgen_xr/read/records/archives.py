"""Station files in their archives' own layouts: GHCN-Daily, DSSAT and APSIM."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
import pandas as pd

from gwgen_xr.errors import GwgenError
from gwgen_xr.read.records import dates, names
from gwgen_xr.read.records.piece import Piece, Place

# Element -> variable and the factor to its unit (Menne et al. 2012, and the archive's readme.txt).
GHCN_ELEMENTS = {
    "PRCP": ("pr", 0.1),
    "TMIN": ("tasmin", 0.1),
    "TMAX": ("tasmax", 0.1),
    "TAVG": ("tas", 0.1),
    "AWND": ("sfcWind", 0.1),
    "ACMH": ("clt", 1.0),
    "ACMC": ("clt", 1.0),
    "ACSH": ("clt", 1.0),
    "ACSC": ("clt", 1.0),
}
GHCN_ID = r"[A-Z]{2}[0-9A-Z][-\w]{8}"
_GHCN_MISSING = -9999
_ELEMENT = r"[A-Z0-9*]{4}"
_DLY_LINE = re.compile(rf"{GHCN_ID}\d{{6}}{_ELEMENT}")
_DLY_WIDTH = 269
_BY_STATION_LINE = re.compile(rf"[^,;\t]*([,;\t])\d{{8}}\1{_ELEMENT}\1-?\d+(?:\1\w?){{3}}")
_STATION_LINE = re.compile(rf"({GHCN_ID}) +(-?\d+\.\d+) +(-?\d+\.\d+) +(-?\d+\.\d+)")
_CROP_COLUMNS = {
    "rain": ("pr", "mm"),
    "tmin": ("tasmin", "degC"),
    "mint": ("tasmin", "degC"),
    "tmax": ("tasmax", "degC"),
    "maxt": ("tasmax", "degC"),
    "srad": ("rsds", "MJ/m2/day"),
    "radn": ("rsds", "MJ/m2/day"),
}
_DSSAT_COLUMNS = _CROP_COLUMNS | {"wind": ("sfcWind", "km/day"), "avp": ("vp", "kPa"), "vapr": ("vp", "kPa")}
_APSIM_COLUMNS = _CROP_COLUMNS | {"wind": ("sfcWind", "m/s"), "vp": ("vp", "hPa")}
_DSSAT_MISSING = -99

Lines = list[tuple[int, str]]  # numbered from 1, without the blank ones


@contextmanager
def _reading(source: str, number: int, layout: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, IndexError, OverflowError):
        raise GwgenError(
            f"{source}, line {number}: not a whole line of {layout}. Mend it, or fetch the file again."
        ) from None


def _ghcn_pieces(rows: list[tuple[str, str, int, int, int, float, int]], source: str) -> list[Piece]:
    table = pd.DataFrame(rows, columns=["station", "element", "year", "month", "day", "value", "line"])
    pieces = []
    for station, own in table.groupby("station", sort=False):
        done = set()
        # Of several elements for cloud, the longest series is used, as they measure it differently.
        for element in own.element.value_counts().index:
            name, factor = GHCN_ELEMENTS[element]
            if name not in done:
                done.add(name)
                year, month, day, value, lines = own[own.element == element].iloc[:, 2:].to_numpy(float).T
                days = dates.from_parts(year, month, day, partial(_line_of, source, lines))
                pieces.append(Piece(source, str(station), days, {name: value * factor}))
    return pieces


def _dly(lines: Lines, source: str) -> list[Piece]:
    """A value with a quality flag failed one of the archive's checks, and is a gap."""
    rows = []
    for number, line in lines:
        with _reading(source, number, "a GHCN .dly file"):
            if not _DLY_LINE.match(line) or len(line) < _DLY_WIDTH - 3:
                raise ValueError
            station, year, month, element = line[:11], int(line[11:15]), int(line[15:17]), line[17:21]
            for day in range(31) if element in GHCN_ELEMENTS else ():
                field = line[21 + 8 * day : 29 + 8 * day]
                if (value := int(field[:5])) != _GHCN_MISSING and not field[6:7].strip():
                    rows.append((station, element, year, month, day + 1, float(value), number))
    return _ghcn_pieces(rows, source)


def _by_station(lines: Lines, separator: str, source: str) -> list[Piece]:
    rows = []
    for number, line in lines:
        fields = [field.strip(' "') for field in line.split(separator)]
        if not any(fields):
            continue
        with _reading(source, number, "a GHCN CSV file (id, date, element, value, three flags)"):
            station, date, element, value, _, quality, *_ = fields
            if not re.fullmatch(_ELEMENT, element):
                raise ValueError
            if element in GHCN_ELEMENTS and not quality and int(value) != _GHCN_MISSING:
                year, month_day = divmod(int(date), 10_000)
                rows.append((station, element, year, *divmod(month_day, 100), float(value), number))
    return _ghcn_pieces(rows, source)


def ghcn_places(text: str) -> dict[str, Place]:
    """From ghcnd-stations.txt; empty for any other text."""
    matches = filter(None, map(_STATION_LINE.match, text.splitlines()))
    return {
        m[1]: Place(float(m[2]), float(m[3]), float(m[4]) if float(m[4]) > -999 else np.nan) for m in matches
    }


def _dssat_fields(heading: str, line: str) -> dict[str, str]:
    """Values are set flush right under their headings, and may touch or be blank."""
    words = list(re.finditer(r"[^@\s]+", heading))
    fields = line.split()
    if len(fields) != len(words):
        ends = [word.end() for word in words]
        fields = [line[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    return {word[0].lower(): field.strip() for word, field in zip(words, fields, strict=True)}


def _dssat_number(field: str) -> float:
    value = float(field.rstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ") or "nan")  # a letter flags an estimate
    return np.nan if value <= _DSSAT_MISSING else value


def _crop_values(
    table: pd.DataFrame, columns: dict[str, tuple[str, str]], source: str
) -> dict[str, np.ndarray]:
    known = {column: columns[column] for column in table if column in columns}
    return {
        name: names.converted(name, table[column].to_numpy(float), unit, source)
        for column, (name, unit) in known.items()
    }


def _dssat(lines: Lines, source: str) -> list[Piece]:
    heading, station, place, rows = "", "", Place(), {}
    wind_height = np.nan
    for number, line in lines:
        if line.startswith("@"):
            heading = line
        elif heading and line.strip(" \x1a") and not line.startswith(("!", "*", "$")):
            with _reading(source, number, "a DSSAT weather file"):
                fields = _dssat_fields(heading, line.partition("!")[0])
                if "insi" in fields:
                    station, wind_height = fields["insi"], _dssat_number(fields.get("wndht", ""))
                    place = Place(*(_dssat_number(fields.get(key, "")) for key in ("lat", "long", "elev")))
                    if float(fields.get("long") or 0) < _DSSAT_MISSING:  # the far west is not missing
                        place = place._replace(lon=float(fields["long"]))
                elif "date" in fields:
                    year, day = divmod(int(fields["date"]), 1000)
                    rows[number] = {"year": year, "day": day} | {
                        key: _dssat_number(field) for key, field in fields.items() if key in _DSSAT_COLUMNS
                    }
    if not rows:
        return []
    table = pd.DataFrame.from_dict(rows, orient="index")
    years = table.year.to_numpy()
    years = dates.with_century(years) if years.max() < 100 else years
    days = dates.from_day_of_year(
        years, table.day.to_numpy(), lambda row: f"{source}, line {table.index[row]}"
    )
    values = _crop_values(table, _DSSAT_COLUMNS, source)
    if "sfcWind" in values and wind_height >= 0.5:  # to 10 m, by the log profile of FAO-56, equation 47
        values["sfcWind"] *= np.log(67.8 * 10 - 5.42) / np.log(67.8 * wind_height - 5.42)
    return [Piece(source, station, days, values, place)]


def _apsim(lines: Lines, source: str) -> list[Piece]:
    headings: list[str] = []
    constants, rows = {}, {}
    for number, whole in lines:
        line = whole.partition("!")[0].strip().lower()
        with _reading(source, number, "an APSIM weather file"):
            if position := re.match(r"(latitude|longitude)\s*=\s*(-?[\d.]+)", line):
                constants[position[1]] = float(position[2])
            elif not line or "=" in line or line.startswith(("[", "(")):
                continue
            elif not headings:
                headings = line.split()
            else:
                fields = dict(zip(headings, line.split(), strict=True))
                rows[number] = {
                    key: float(fields[key]) for key in ("year", "day", *_APSIM_COLUMNS) if key in fields
                }
    table = pd.DataFrame.from_dict(rows, orient="index")
    if "year" not in table or "day" not in table:
        raise GwgenError(
            f"{source} has no rows with a year and a day. Give an APSIM file with those columns."
        )
    year, day = table.year.to_numpy(), table.day.to_numpy()
    days = dates.from_day_of_year(year, day, lambda row: f"{source}, line {table.index[row]}")
    place = Place(constants.get("latitude", np.nan), constants.get("longitude", np.nan))
    return [Piece(source, "", days, _crop_values(table, _APSIM_COLUMNS, source), place)]


def read_archive(text: str, source: str) -> list[Piece] | None:
    """By content, whatever the file is called. None if it has none of these layouts."""

    def numbered(titles: int = 0) -> Lines:
        """Without those of the first `titles` lines that are a title or a header, not a damaged row."""
        lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
        return [line for line in lines[:titles] if re.search(r"\d{8}|\d{5}[,;\t]", line[1])] + lines[titles:]

    start = text[:20_000]
    for index, line in enumerate([line for line in start.split("\n") if line.strip()][:5]):
        if _DLY_LINE.match(line):
            return _dly(numbered(index), source)
        if match := _BY_STATION_LINE.match(re.sub('[ "]', "", line)):
            return _by_station(numbered(index), match[1], source)
    if re.search(r"^@ *DATE +\w", start, re.MULTILINE):
        return _dssat(numbered(), source)
    if re.search(r"^\[weather\.met\.weather\]", start, re.MULTILINE | re.IGNORECASE):
        return _apsim(numbered(), source)
    return None


def _line_of(source: str, lines: np.ndarray, row: int) -> str:
    return f"{source}, line {lines[row]:.0f}"
