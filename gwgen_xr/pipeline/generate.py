"""The plan of a downscaling, and its step for one chunk: prepare the months and run the model."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from os import PathLike
from typing import Any

import numpy as np
from dask.base import tokenize

from gwgen_xr.core import calendars
from gwgen_xr.core.calendars import Integers
from gwgen_xr.core.provenance import MEMBER_DIM
from gwgen_xr.core.steps import STEPS_PER_DAY, steps_of
from gwgen_xr.core.variables import CORE
from gwgen_xr.core.version import GENERATOR_VERSION
from gwgen_xr.io.grids.elevation import Elevation
from gwgen_xr.io.monthly.reader import Inputs
from gwgen_xr.models.block import HALO_MONTHS, Draw, MonthlyBlock
from gwgen_xr.models.conserving.parameters import ConservingParameters
from gwgen_xr.models.derived import model as derived
from gwgen_xr.models.derived import surface
from gwgen_xr.models.parameter_set import ParameterSet
from gwgen_xr.models.set_names import is_name
from gwgen_xr.numerics.maths import Doubles, Floats
from gwgen_xr.options.settings import Settings
from gwgen_xr.pipeline.months.feed import Excerpt, MonthlyFeed
from gwgen_xr.pipeline.months.stand_ins import drop_stand_ins, with_both_temperatures
from gwgen_xr.pipeline.months.window import Region

_NEED_HEIGHT = frozenset({"evspsblpot", "ps", "huss"})


@dataclass(frozen=True, eq=False)
class Downscaling:
    """All that a task needs, besides which chunk is its own."""

    feed: MonthlyFeed
    outputs: tuple[str, ...]
    elevation: Elevation | None = None  # where an output needs it

    @classmethod
    def plan(cls, monthly: Inputs, settings: Settings) -> "Downscaling":
        feed = MonthlyFeed(monthly, settings)
        needed = not _NEED_HEIGHT.isdisjoint(feed.outputs)
        given = settings.elevation is not None
        elevation = Elevation(settings.elevation, feed.grid) if needed or given else None
        if elevation and needed:
            feed.attrs["gwgen_xr_elevation"] = elevation.origin
        return cls(feed, feed.outputs, elevation)

    @property
    def parameters(self) -> ParameterSet:
        return self.feed.parameters

    def with_parameters(self, parameters: ParameterSet) -> "Downscaling":
        feed = copy(self.feed)
        feed.parameters = parameters
        return replace(self, feed=feed)

    @property
    def days(self) -> range:
        return calendars.days_of_months(self.feed.months, self.feed.calendar)

    @property
    def per_day(self) -> int:
        return STEPS_PER_DAY[self.feed.settings.step]

    @property
    def steps(self) -> range:
        """The output's time axis: its days, or its step numbers."""
        return steps_of(self.days, self.per_day)

    @property
    def dims(self) -> tuple[str, ...]:
        return "time", *[MEMBER_DIM] * bool(self.feed.settings.members), *self.feed.space_dims

    @property
    def files(self) -> list[str]:
        """All that it reads."""
        settings = self.feed.settings
        beside = (
            settings.scenario,
            settings.elevation,
            settings.hourly_parameters,
            None if is_name(settings.parameters) else settings.parameters,
        )
        return [*self.feed.input.files, *(str(path) for path in beside if isinstance(path, str | PathLike))]

    @property
    def attrs(self) -> dict[str, Any]:
        return self.feed.attrs

    @cached_property
    def fingerprint(self) -> str:
        return self.feed.fingerprint()

    def identity(self) -> dict[str, Any]:
        """All that the values depend on, but for the last year. `var` and `units` are in the fingerprint."""
        feed = self.feed
        settings = feed.settings.model_dump(
            mode="json",
            exclude={"parameters", "hourly_parameters", "years", "var", "units", "stamps", "encoding"},
        )
        further = [name for name in self.outputs if name in surface.READS]
        return settings | {
            "input": self.fingerprint,
            "source of elevation": feed.attrs.get("gwgen_xr_elevation"),
            "parameters": tokenize(self.parameters.to_toml()),
            "further variables of all": further
            if "all" in (feed.settings.variables or ()) and further
            else None,
            "generator version": GENERATOR_VERSION,
            "first month": calendars.month_label(feed.months.start, feed.calendar),
        }

    @cached_property
    def token(self) -> str:
        return tokenize(self.identity(), self.feed.months.stop, self.files)

    def __dask_tokenize__(self) -> str:
        """The same request has the same name in every process."""
        return self.token

    @property
    def _derived(self) -> list[str]:
        wanted = (read for name in self.outputs for read in surface.READS.get(name, [name]))
        names = [name for name in dict.fromkeys(wanted) if name not in CORE]
        halfway = names == ["tas"] and "tas" not in set(self.feed.variables) - set(self.feed.core)
        return [] if halfway else names  # the middle of minimum and maximum needs no kernel

    @property
    def halo(self) -> int:
        """Derived variables also read the model's days in the month either side."""
        return HALO_MONTHS + bool(self._derived)

    def months_around(self, edges: Integers) -> tuple[Integers, int]:
        """For the periods between these days: the first step of input that each needs, and how many."""
        first, last = calendars.month_of_day([edges[:-1], edges[1:] - 1], self.feed.calendar)
        return self.feed.steps_covering(first - self.halo, last + 1 + self.halo)

    def draw(self, member: int, days: range) -> Draw:
        settings = self.feed.settings
        draw = Draw(days, settings.seed, member, settings.wet_threshold)
        if settings.spatial and isinstance(self.parameters, ConservingParameters):
            return replace(
                draw, spatial=self.parameters.spatial.chosen(dict(settings.spatial)), points=self.feed.points
            )
        return draw

    def chunk(self, member: int, days: range, region: Region, excerpt: Excerpt) -> dict[str, Floats] | None:
        """Each output as (day, cell), or None where the region is all ocean."""
        feed, names, halo = self.feed, self._derived, self.halo
        if feed.is_ocean(excerpt, member):
            return None
        own, asked = calendars.months_of_days(days, feed.calendar), days
        if at_surface := [name for name in self.outputs if name in surface.READS]:
            days = calendars.days_of_months(own, feed.calendar)  # they are conserved by the whole month
        block = feed.block(range(own.start - halo, own.stop + halo), region, member, excerpt)
        if all(np.isnan(values[halo:-halo]).all() for values in block.values.values()):
            return None
        core = replace(block, values={name: block.values[name] for name in feed.core})
        complete = with_both_temperatures(core)
        modelled = range(*block.month_starts[[HALO_MONTHS, -1 - HALO_MONTHS]]) if names else days
        draw, model = (
            self.draw(member, modelled),
            import_module(f"gwgen_xr.models.{feed.settings.model}.model"),
        )
        whole = model.generate(complete, self.parameters, draw)
        rows = slice(days.start - modelled.start, days.stop - modelled.start)
        daily = {name: values[rows] for name, values in whole.items()}
        if names:
            months = {name: values for name, values in complete.values.items() if name != "tas"}
            months |= {name: values for name, values in block.values.items() if name not in feed.core}
            site = derived.Surroundings(
                feed.calendar, self._heights(block, region), feed.settings.wind_height or 10, feed.orbit
            )
            daily |= derived.derive(
                names,
                replace(block, values=months),
                whole,
                modelled.start,
                replace(draw, days=days),
                site,
                self.parameters,
            )
        elif "tas" in self.outputs or at_surface:
            daily["tas"] = (daily["tasmin"] + daily["tasmax"]) / 2
        drop_stand_ins(daily, core, days)
        if at_surface:
            daily |= surface.derive(
                at_surface, block, daily, own, feed.calendar, self._heights(block, region), feed.orbit
            )
        rows = slice(asked.start - days.start, asked.stop - days.start)
        return {name: daily[name][rows] for name in self.outputs}

    def _heights(self, block: MonthlyBlock, region: Region) -> Doubles:
        if self.elevation is None or _NEED_HEIGHT.isdisjoint(self.outputs):
            return np.zeros(block.shape[1])
        return np.nan_to_num(
            self.elevation.at(
                region, np.isfinite(np.fmax(block.get("tasmin"), block.get("tas"))).sum(axis=0) > 0
            )
        )
