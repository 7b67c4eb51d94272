"""A table's columns as weather and places: with their units, gaps and hemispheres.

What the header leaves open may stand in a row of units under it, or in the lines above it.
"""

import itertools
import re
import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.core.calendars import Integers
from gwgen_xr.core.errors import GwgenError, GwgenWarning
from gwgen_xr.io.tables import cells, naming, units
from gwgen_xr.io.tables.naming import Heading
from gwgen_xr.io.tables.table import Table

Values = NDArray[np.float64]

_WORDS = {"t": 0.0, "tr": 0.0, "trace": 0.0, "m": np.nan}  # a trace of rain, and "missing"
_MARKED = re.compile(r"(-?\d+(?:\.\d\d?)?)[*#]{1,2}", re.A)  # as an estimate, or from another instrument
_NEGATIVE_CODES = (-32768, -32767, -8888, -888.8)
_LARGE_CODES = (9999, 9999.9, 9999.99, 99999, 99999.9, 32766, 32767)
_DOUBTFUL_CODES = (999.99, 999.9, 999, 9998, 8888, 888.8, 888, 99.99, -88.8)
_SIDE = re.compile(r"hem|^(?:lat|lon)|^(?:n_?s|e_?w)$|^$")  # not the direction of the wind, nor a flag
_METRES = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_NUMBER = r"([-+]?\d+(?:\.\d*)?)(?![\d:]|[.,]\d)"
_STATED = {
    "lat": re.compile(rf"\blat(?:itude)?\b[\s:=,\"]*{_NUMBER}(?: ?°? ?([NS])\b)?(?!°? ?\d)", re.I),
    "lon": re.compile(rf"\blon(?:g|gitude)?\b[\s:=,\"]*{_NUMBER}(?: ?°? ?([EW])\b)?(?!°? ?\d)", re.I),
    "elevation": re.compile(
        rf"\b(?:elevation|altitude)\b(?:[\s:=,\"]*|[^=\n]{{0,90}}= *){_NUMBER} ?(ft|feet)?", re.I
    ),
}
_PHRASE = re.compile(r"(.{3,60}?) ?(?:[(\[](?:in )?([^()]+)[)\]]|(?: (?:is |are )?in |[:=])([^()]+))", re.I)
_MISSING_CODE = re.compile(
    r"\b(?:missing|no.?data)\b[^\n]{0,100}?(?:[:=,]|\bis|\bas) *(-?\d{2,}(?:\.\d+)?)\W*$", re.I | re.M
)


def _legend_unit(table: Table, column: int, means: str) -> str | None:
    """From a line such as "24-28 RR : precipitation amount in 0.1 mm" or "T2M  Temperature (C)"."""
    start = re.compile(rf"[#*\s\"]*(?:\d+-\d+\s+)?{re.escape(table.header[column])}(?=[\s:=,])", re.I)
    for line in table.preamble:
        if named := start.match(line):
            text = line[named.end() : 300].replace("&#176;", "°").strip(' ,;"')
            said = [*re.findall(r"\((?:in )?([^()]+)\)", text), *re.findall(r"\bin ([^()]+)$", text)]
            if fitting := [unit.strip() for unit in said if units.is_usual(unit.strip(), means)]:
                return fitting[-1]
    return None


def _unit_of_title(table: Table, means: str) -> str | None:
    """From a phrase above the header, such as "Daily rainfall (0.1 mm)" or "Units: inches"."""
    kin = "tas" if means.startswith("tas") else means
    found = {}
    for phrase in re.split(r"[;,\n]", "\n".join(line[:300] for line in table.preamble[:100])):
        said = _PHRASE.fullmatch(phrase.strip(' #*."'))
        unit = (said[2] or said[3]).strip() if said else ""
        if said and len(unit) > 1 and units.is_usual(unit, means):
            of = naming.read_heading(said[1].strip(" :-")).means
            if of in (means, kin, "unit"):
                found[units.conversion(unit, means)] = unit
    return found.popitem()[1] if len(found) == 1 else None


def heading_of(table: Table, column: int, means: str) -> Heading:
    text, below = table.header[column], table.units[column]
    heading = naming.read_heading(text if not below or below in text else f"{text} ({below})", means)
    if heading.unit is None and naming.is_variable(means):
        return replace(heading, unit=_legend_unit(table, column, means) or _unit_of_title(table, means))
    return heading


def _is_code(values: Values, counts: Integers, code: float, alone: bool) -> bool:
    """Whether a value that weather could have marks gaps: it recurs, or with `alone` stands far out."""
    count, others = counts[values == code].sum(), (values != code) & (counts > 0)
    near = counts[others & (np.abs(values - code) < 0.25 * abs(code))].sum()
    return bool(count > 2 * max(near, 1) or (count and alone and not (values[others] / code > 0.6).any()))


def _word(cell: str) -> float | None:
    marked = _MARKED.fullmatch(cell)
    return float(marked[1]) if marked else _WORDS.get(cell.lower())


def weather(table: Table, column: int, means: str, monthly: bool = False) -> Values:
    """The numbers of a variable, NaN where a word or a code marks a gap."""
    return spelt_weather(table, column, means, monthly)[table.columns[column].codes]


def spelt_weather(table: Table, column: int, means: str, monthly: bool = False) -> Values:
    """As `weather`, for each spelling."""
    values, rows = table.spelt_numbers(column, _word), table.columns[column].codes
    stated = [float(code) for code in _MISSING_CODE.findall("\n".join(line[:300] for line in table.preamble))]
    stated = [code for code in stated if code < 0 or not f"{code:g}".strip("89.")]
    # Radiation in kJ and pressures in Pa pass through these values.
    wide = means in ("rsds", "vp", "ps", "psl")
    certain = (*cells.GAP_CODES, *_NEGATIVE_CODES, *stated, *(() if wide else _LARGE_CODES))
    values[np.isin(values, certain) | (np.isinf(values) & (not monthly))] = np.nan
    codes = (9999, 9999.9, 99999) * wide + _DOUBTFUL_CODES + (99.9, 99) * (not monthly)
    for code in (code for code in codes if (values == code).any()):
        counts = np.bincount(rows, minlength=values.size)
        sure = code >= 999.9 and code % 1 and not monthly and means not in ("ps", "psl")
        if sure or _is_code(values, counts, code, alone=code > 100 or code < 0):
            if means in ("clt", "hurs", "sun") and code < 100:
                continue
            if (count := counts[values == code].sum()) and code != 999.9:
                warnings.warn(
                    f"{table.path}, column {table.header[column]!r}: {code:g} is taken to mark a gap, "
                    f"in {count:,} row(s). If it is a true value, change its last digit.",
                    GwgenWarning,
                    stacklevel=2,
                )
            values[values == code] = np.nan
    return values


def _sides(table: Table, means: str) -> Values | None:
    """-1 in the rows that a column of nothing but "E" and "W", or "N" and "S", puts west or south."""
    positive, negative = ("e", "w") if means == "lon" else ("n", "s")
    letters = {name: name[0] for name in (*"nsew", "north", "south", "east", "west")}
    for heading, column in zip(table.names, table.columns, strict=True):
        sides = [letters.get(cell.lower()) for cell in column.spellings[:5]]
        if (
            len(sides) < 5
            and negative in sides
            and set(sides) <= {positive, negative}
            and _SIDE.search(heading)
        ):
            return np.where(np.array(sides) == negative, -1.0, 1.0)[column.codes]
    return None


def position(table: Table, column: int, means: str) -> Values:
    """Degrees north or east for "lat" and "lon", and metres for "elevation"."""
    heading, rows = heading_of(table, column, means), table.columns[column].codes
    if means == "elevation":
        values = table.spelt_numbers(column)
        values[np.isin(values, (*cells.GAP_CODES, 9999, 9999.9, 99999))] = np.nan
        return (values * _METRES.get((heading.unit or "").lower(), 1.0))[rows]
    values = table.spelt_numbers(column, cells.degrees)
    values[np.isin(values, [code for code in cells.GAP_CODES if code < -360])] = np.nan
    if (sides := _sides(table, means)) is not None:
        return np.where(sides < 0, -np.abs(values[rows]), values[rows])
    if heading.sign < 0 and (values < 0).any() and (values > 0).any():
        raise GwgenError(
            f"{table.path}, column {table.header[column]!r} counts west or south, yet has both signs. "
            "Give degrees east and north, with a minus for west and south."
        )
    return (-np.abs(values) if heading.sign < 0 else values)[rows]


def statements(table: Table) -> list[str]:
    """The lines above the header. A row of names over a row of values also gives lines of name=value."""
    lines = [line[:300] for line in table.preamble]
    rows = [line.split(",") for line in lines]
    pairs = [pair for names, below in itertools.pairwise(rows) for pair in zip(names, below, strict=False)]
    return lines + [f"{name}={value}" for name, value in pairs if name.isalpha()]


def stated_wind_height(table: Table) -> float | None:
    """In metres, from a line above the header that has just that number, as "Wind height (m): 2" has."""
    for line in table.preamble:
        numbers = re.findall(r"\d+(?:\.\d+)?", line[:300])
        if len(numbers) == 1 and re.search(r"\bwind\b.{0,30}\bheight\b.*\bm\b", line[:300], re.I):
            return float(numbers[0])
    return None


def stated_place(table: Table) -> dict[str, float]:
    """What the lines above the header say of lat, lon and elevation, as "Latitude: 52.25" does."""
    lines = statements(table)
    place = {}
    for means, pattern in _STATED.items():
        stated = {match.groups() for line in lines for match in pattern.finditer(line)}
        if len(stated) == 1:
            number, word = stated.pop()
            west_or_south, value = (word or "").upper() in ("W", "S"), float(number)
            place[means] = -abs(value) if west_or_south else value * _METRES.get((word or "").lower(), 1.0)
    return place if {"lat", "lon"} <= place.keys() else {}
