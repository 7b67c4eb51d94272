"""The dates of a table's rows, as day numbers of the proleptic Gregorian calendar."""

import datetime
import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.core import calendars
from gwgen_xr.core.calendars import Integers
from gwgen_xr.core.errors import GwgenError
from gwgen_xr.io.tables.table import Table

CALENDAR = "proleptic_gregorian"
Locate = Callable[[int], str]  # names the file and line of a row

EXCEL_DAY_OF_1970 = 25_569
_BATCH_ROWS = 2**16  # working out a day's number takes a dozen arrays
_LAST_SHORT_YEAR = 2035  # DSSAT's Utilities/DATES.for reads 36 as 1936


def _numbers(year: NDArray, month: NDArray, day: NDArray) -> tuple[Integers, NDArray[np.bool_]]:
    """Day numbers, and which of them are dates at all."""
    whole = (year == year.round()) & (month == month.round()) & (day == day.round()) & (np.abs(year) < 10**6)
    valid = whole & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = calendars.month_number(np.where(valid, year, 0), np.where(valid, month, 1), CALENDAR)
    days = calendars.month_start(months, CALENDAR) + np.where(valid, day, 1).astype(np.int64) - 1
    return days, valid & (day <= calendars.month_length(months, CALENDAR))


def from_parts(year: NDArray, month: NDArray, day: NDArray, locate: Locate) -> Integers:
    days, valid = np.empty(year.size, np.int64), np.empty(year.size, bool)
    for start in range(0, year.size, _BATCH_ROWS):
        rows = slice(start, start + _BATCH_ROWS)
        days[rows], valid[rows] = _numbers(year[rows], month[rows], day[rows])
    if not valid.all():
        row = int(valid.argmin())
        raise GwgenError(
            f"{locate(row)}: year {year[row]:g}, month {month[row]:g}, day {day[row]:g} is not a date. "
            "Correct or delete the row."
        )
    return days


def year_lengths(year: NDArray) -> Integers:
    ones = np.ones(year.size)
    return _numbers(year + 1, ones, ones)[0] - _numbers(year, ones, ones)[0]


def from_day_of_year(year: NDArray, day: NDArray, locate: Locate) -> Integers:
    ones = np.ones(year.size)
    first = from_parts(year, ones, ones, locate)
    valid = (day == day.round()) & (day >= 1) & (day <= year_lengths(year))
    if not valid.all():
        row = int(valid.argmin())
        raise GwgenError(f"{locate(row)}: {year[row]:g} has no day {day[row]:g}. Correct or delete the row.")
    return first + day.astype(np.int64) - 1


def with_century(years: Integers) -> Integers:
    """The latest years up to DSSAT's own crossover; a fall of over fifty between rows is a new century."""
    change = np.diff(years, prepend=years[0])
    years = years + 100 * np.cumsum((change < -50).astype(np.int64) - (change > 50))
    return years + (_LAST_SHORT_YEAR - years.max()) // 100 * 100


def line_of(table: Table) -> Locate:
    return lambda row: f"{table.path}, line {table.lines[row]}"


def _with_format(table: Table, column: int, date_format: str) -> Integers:
    dates = []
    for code, text in enumerate(table.columns[column].spellings):
        try:
            dates.append(datetime.datetime.strptime(text, date_format).date())
        except (ValueError, re.error):
            row = int(np.argmax(table.columns[column].codes == code))
            table.refuse(column, row, f"is not a date of the form {date_format}. Check --date-format.")
    return np.array(dates, "datetime64[D]").astype(np.int64)[table.columns[column].codes]


def from_column(table: Table, column: int, date_format: str | None) -> Integers:
    if date_format:
        return _with_format(table, column, date_format)
    spellings, codes = table.columns[column].spellings, table.columns[column].codes

    def first_line(code: int) -> str:
        return line_of(table)(int(np.argmax(codes == code)))

    joined = "".join(text.replace("\n", " ") + "\n" for text in spellings)
    if re.fullmatch(r"(?:\d{5}(?:[.,]\d+)?\n)*+", joined, re.ASCII):  # a spreadsheet's serial numbers
        return np.array([int(text[:5]) for text in spellings])[codes] - EXCEL_DAY_OF_1970
    if re.fullmatch(r"(?:(?:\d{4}-\d\d-\d\d|\d{8}(?:\.0+)?|\d\.\d{7}[eE]\+07)\n)*+", joined, re.ASCII):
        packed = np.array(joined.replace("-", "").split(), np.float64)
        return from_parts(packed // 10_000, packed // 100 % 100, packed % 100, first_line)[codes]
    if re.fullmatch(r"(?:\d{4}-\d{3}\n)*+", joined, re.ASCII):  # ISO 8601, with the day of the year
        year, day = np.divmod(np.array(joined.replace("-", "").split(), np.float64), 1000)
        return from_day_of_year(year, day, first_line)[codes]
    try:
        year, month, day = table.dates(column)
    except GwgenError as error:
        raise GwgenError(f"{error} Or give the form, as in --date-format %d/%m/%Y.") from None
    return from_parts(year, month, day, line_of(table))
