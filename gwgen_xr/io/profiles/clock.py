"""The dates and steps of a Dataset, and whether a model can take them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gwgen_xr.core import calendars
from gwgen_xr.core.calendars import Integers
from gwgen_xr.core.errors import GwgenError
from gwgen_xr.core.phrases import one_of
from gwgen_xr.core.steps import STEPS_PER_DAY
from gwgen_xr.io.profiles.profile import Profile

SECONDS_PER_DAY = 86_400

_FIRST_GREGORIAN_YEAR = 1583
_STAMPS = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Clock:
    days: range
    per_day: int
    calendar: str

    @classmethod
    def of(cls, days: Integers, calendar: str, profile: Profile) -> "Clock":
        """`days` holds the day number of each step."""
        span, model = range(int(days[0]), int(days[-1]) + 1), profile.model
        clock = cls(span, max(days.size // max(len(span), 1), 1), calendar)
        if len(span) * clock.per_day != days.size or (days != np.repeat(span, clock.per_day)).any():
            raise GwgenError(
                f"{model} needs whole days in order, with none left out and each stamp inside its day. "
                "Sort the Dataset by time, and fill it out with reindex."
            )
        if clock.per_day not in [STEPS_PER_DAY[step] for step in profile.steps]:
            raise GwgenError(
                f"{model} reads steps of {one_of(profile.steps)}, not {clock.per_day} a day. "
                "Make that step with gwgen-xr run --step, or from days with gwgen-xr disaggregate."
            )
        clock._check_dates(profile)
        return clock

    def _check_dates(self, profile: Profile) -> None:
        if self.calendar not in profile.calendars:
            raise GwgenError(
                f"{profile.model} takes the {one_of(profile.calendars)} calendar, and this weather has "
                f"{self.calendar}. Generate it with --calendar {profile.calendars[0]}, from a climatology or "
                "with the climate model as --anomalies."
            )
        (first, last), (earliest, latest) = self.years, profile.years
        if self.calendar == "standard":  # it drops ten days of 1582, which no model does
            earliest = max(earliest, _FIRST_GREGORIAN_YEAR)
        if first < earliest or last > latest:
            cure = ", or --calendar proleptic_gregorian" * (profile.years[0] <= first < earliest)
            raise GwgenError(
                f"{profile.model} takes the years {earliest} to {latest} of the {self.calendar} calendar, "
                f"and these run from {first} to {last}. Choose other --years{cure}."
            )
        if profile.whole_years and self.days != calendars.days_of_years((first, last), self.calendar):
            raise GwgenError(
                f"{profile.model} reads whole years, and this weather runs from {self.label(self.days[0])} "
                f"to {self.label(self.days[-1])}. Choose whole years with --years."
            )

    @property
    def years(self) -> tuple[int, int]:
        first, last = calendars.dates_of_days([self.days[0], self.days[-1]], self.calendar)[0].tolist()
        return first, last

    def label(self, day: int) -> str:
        return calendars.day_label(day, self.calendar)

    def fields(self) -> dict[str, Any]:
        (first, last), seconds = self.years, SECONDS_PER_DAY // self.per_day
        return {
            "calendar": self.calendar,
            "first_year": first,
            "last_year": last,
            "years": last - first + 1,
            "start": f"{self.label(self.days.start)} 00:00:00",
            "end": f"{self.label(self.days.stop)} 00:00:00",
            "start_date": self.label(self.days.start),
            "end_date": self.label(self.days.stop),
            "steps_per_day": self.per_day,
            "step_seconds": seconds,
            "half_step_seconds": seconds // 2,
        }

    def dates(self) -> dict[str, Integers]:
        """The start of each step, as `templates.DATE_FIELDS`."""
        days = np.asarray(self.days)
        year, month, day = calendars.dates_of_days(days, self.calendar)
        new_year = calendars.month_start(calendars.month_number(year, 1, self.calendar), self.calendar)
        by_day = {"year": year, "month": month, "day": day, "day_of_year": days - new_year + 1}
        hour, minute = np.divmod(np.tile(np.arange(0, 1440, 1440 // self.per_day), days.size), 60)
        by_step = {name: values.repeat(self.per_day) for name, values in by_day.items()}
        return by_step | {"hour": hour, "minute": minute}

    def axis(self, stamp: str) -> dict[str, xr.Variable]:
        """Counted from the first New Year, as LPJmL needs it, in whole numbers if possible, as mHM does."""
        year = self.years[0]
        origin = calendars.days_of_years((year, year), self.calendar).start
        unit, length = ("days", 1.0) if self.per_day == 1 else ("hours", 24 / self.per_day)
        steps = (self.days.start - origin) * self.per_day + np.arange(len(self.days) * self.per_day)
        stamps, bounds = (steps + _STAMPS[stamp]) * length, np.stack([steps, steps + 1], axis=1) * length
        dtype = np.float64 if (length * _STAMPS[stamp]) % 1 or length % 1 else np.int32
        attrs = {"standard_name": "time", "long_name": "time", "axis": "T", "bounds": "time_bnds"}
        attrs |= {"units": f"{unit} since {year:04d}-01-01 00:00:00", "calendar": self.calendar}
        return {
            "time": xr.Variable("time", stamps.astype(dtype), attrs),
            "time_bnds": xr.Variable(("time", "bnds"), bounds.astype(dtype)),
        }
