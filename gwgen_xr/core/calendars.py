"""Months and days as plain integers, in every CF calendar.

A *month number* is 12 * year + month - 1, with astronomical years (1 BC is year 0).
A *day number* counts days from 1970-01-01 of the same calendar.
"""

import re
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gwgen_xr.core.errors import GwgenError

Integers = NDArray[np.int64]

CALENDARS = ("standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day")

# The days of a common year. Generators keep a seasonal cycle in these *slots*, whatever the calendar.
SLOTS = 365
MONTH_EDGES = np.array([0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, SLOTS])
MONTH_OF_SLOT = np.repeat(np.arange(12), np.diff(MONTH_EDGES))

_ALIASES = {"gregorian": "standard", "365_day": "noleap", "no_leap": "noleap", "366_day": "all_leap"}
_ALIASES |= {"360": "360_day", "365": "noleap", "366": "all_leap", "allleap": "all_leap", "leap": "all_leap"}
_ALIASES |= dict.fromkeys(("uniform30day", "thirty_day_months"), "360_day")
_ALIASES |= dict.fromkeys(("proleptic", "gregorian_proleptic", "prolepticgregorian"), "proleptic_gregorian")
REFORM_MONTH = 12 * 1582 + 9  # the 4th of October 1582 was followed by the 15th
_JULIAN_LAG_IN_1970 = 13


def canonical(calendar: str) -> str:
    name = re.sub(r"[\s-]+", "_", str(calendar).strip().lower())
    name = re.sub(r"^(36[056])_?d(ays?)?$", r"\1", name)
    name = _ALIASES.get(name, name)
    if name not in CALENDARS:
        raise GwgenError(f"Unknown calendar {calendar!r}. Use one of: {', '.join(CALENDARS)}.")
    return name


def same_days(*calendars: str) -> bool:
    """Whether these calendars give a day the same number, as the two Gregorian ones do."""
    return len({name.replace("proleptic_gregorian", "standard") for name in calendars}) == 1


def has_year_zero(calendar: str) -> bool:
    return calendar not in ("standard", "julian")


def month_number(year: ArrayLike, month: ArrayLike, calendar: str) -> Integers:
    """From a year as CF writes it: in the standard and Julian calendars, -1 is followed by 1."""
    years = np.asarray(year, np.int64)
    if not has_year_zero(calendar):
        years = years + (years < 0)
    return 12 * years + np.asarray(month, np.int64) - 1


def year_and_month(months: ArrayLike, calendar: str) -> tuple[Integers, Integers]:
    years, month = np.divmod(np.asarray(months, np.int64), 12)
    return (years if has_year_zero(calendar) else years - (years <= 0)), month + 1


def month_label(month: int, calendar: str) -> str:
    year, month_of_year = year_and_month(month, calendar)
    return f"{int(year):04d}-{int(month_of_year):02d}"


def _days_from_year_zero(months: Integers, calendar: str) -> Integers:
    if calendar == "360_day":
        return 30 * months
    years, month = np.divmod(months, 12)
    februaries = years - (month < 2)  # the last year whose February is over
    leap_days = {
        "noleap": 0 * februaries,
        "all_leap": februaries,
        "julian": februaries // 4,
        "proleptic_gregorian": februaries // 4 - februaries // 100 + februaries // 400,
    }[calendar]
    return 365 * years + MONTH_EDGES[month] + leap_days


@cache
def _days_to_1970(calendar: str) -> int:
    return int(_days_from_year_zero(np.asarray(12 * 1970), calendar))


def month_start(months: ArrayLike, calendar: str) -> Integers:
    """The day number of each month's first day."""
    numbers = np.asarray(months, np.int64)
    if calendar == "standard" and (numbers > REFORM_MONTH).all():
        calendar = "proleptic_gregorian"
    if calendar == "standard":
        julian = month_start(numbers, "julian") + _JULIAN_LAG_IN_1970
        return np.where(numbers <= REFORM_MONTH, julian, month_start(numbers, "proleptic_gregorian"))
    return _days_from_year_zero(numbers, calendar) - _days_to_1970(calendar)


def month_length(months: ArrayLike, calendar: str) -> Integers:
    numbers = np.asarray(months, np.int64)
    return month_start(numbers + 1, calendar) - month_start(numbers, calendar)


def month_of_day(days: ArrayLike, calendar: str) -> Integers:
    """The month number that holds each day number."""
    numbers = np.asarray(days, np.int64)
    if calendar == "standard":
        julian = month_of_day(numbers - _JULIAN_LAG_IN_1970, "julian")
        return np.where(julian < REFORM_MONTH, julian, month_of_day(numbers, "proleptic_gregorian"))
    year_length = {"360_day": 360, "noleap": 365, "all_leap": 366, "julian": 365.25}.get(calendar, 365.2425)
    months = 12 * 1970 + np.floor(numbers * (12 / year_length)).astype(np.int64)
    months += numbers >= month_start(months + 1, calendar)
    return months - (numbers < month_start(months, calendar))


def dates_of_days(days: ArrayLike, calendar: str) -> tuple[Integers, Integers, Integers]:
    """Year, month and day of the month for each day number."""
    numbers = np.asarray(days, np.int64)
    months = month_of_day(numbers, calendar)
    day = numbers - month_start(months, calendar) + 1
    if calendar == "standard":
        day = day + 10 * ((months == REFORM_MONTH) & (day > 4))
    return *year_and_month(months, calendar), day


def day_label(day: int, calendar: str) -> str:
    return "{:04d}-{:02d}-{:02d}".format(*map(int, dates_of_days(day, calendar)))


def days_of_months(months: range, calendar: str) -> range:
    return range(*month_start([months.start, months.stop], calendar))


def days_of_years(years: tuple[int, int], calendar: str) -> range:
    """Both years included."""
    first, last = month_number(years, [1, 12], calendar)
    return days_of_months(range(first, last + 1), calendar)


def months_of_days(days: range | Integers, calendar: str) -> range:
    """From the month of the first day to that of the last."""
    first, last = month_of_day([days[0], days[-1]], calendar).tolist()
    return range(first, last + 1)
