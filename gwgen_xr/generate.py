"""One chunk of daily weather: read its months, run the model, keep what was asked for."""

from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from gwgen_xr import calendars
from gwgen_xr.config.settings import Settings
from gwgen_xr.kernels.block import HALO_MONTHS, Draw, MonthlyBlock
from gwgen_xr.kernels.jit import compiling_alone
from gwgen_xr.kernels.maths import Floats
from gwgen_xr.months.feed import MonthlyFeed
from gwgen_xr.parameters.base import ParameterSet
from gwgen_xr.parameters.conserving import ConservingParameters
from gwgen_xr.parameters.files import load_parameters
from gwgen_xr.read.monthly import Inputs
from gwgen_xr.version import GENERATOR_VERSION

_USUAL_RANGE = np.float32(10)  # K; shapes the spread of a lone temperature and is never written


@dataclass(frozen=True, eq=False)
class Job:
    """All that a task needs, besides which chunk is its own."""

    feed: MonthlyFeed
    parameters: ParameterSet
    outputs: tuple[str, ...]

    @classmethod
    def plan(cls, monthly: Inputs, settings: Settings) -> "Job":
        parameters = load_parameters(settings.model, settings.parameters)
        feed = MonthlyFeed(monthly, settings)
        return cls(feed, parameters, feed.outputs)

    def draw(self, member: int, days: range) -> Draw:
        settings = self.feed.settings
        draw = Draw(days, settings.seed, member, settings.wet_threshold)
        if settings.spatial and isinstance(self.parameters, ConservingParameters):
            points = settings.spatial.support == "point" if settings.spatial.support else self.feed.points
            return replace(draw, spatial=self.parameters.spatial.chosen(settings.spatial), points=points)
        return draw

    def __dask_tokenize__(self) -> tuple[str, ...]:
        """The same request has the same name in every process, so that `write` can resume it."""
        settings = self.feed.settings.model_dump_json(exclude={"parameters"})
        return self.feed.fingerprint(), settings, self.parameters.to_toml(), str(GENERATOR_VERSION)

    def chunk(self, member: int, days: range, region: tuple[slice, ...]) -> dict[str, Floats] | None:
        """Each output as (day, cell), or None where the region is all ocean."""
        settings = self.feed.settings
        first, last = calendars.month_of_day([days[0], days[-1]], self.feed.calendar)
        block = self.feed.block(range(first - HALO_MONTHS, last + 1 + HALO_MONTHS), region, member)
        if all(np.isnan(values[HALO_MONTHS:-HALO_MONTHS]).all() for values in block.values.values()):
            return None
        draw = self.draw(member, days)
        model = import_module(f"gwgen_xr.kernels.{settings.model}")
        with compiling_alone(f"{settings.model} {bool(draw.spatial)}"):
            daily = model.generate(_with_both_temperatures(block), self.parameters, draw)
        if "tas" in self.outputs:
            daily["tas"] = (daily["tasmin"] + daily["tasmax"]) / 2
        _drop_stand_ins(daily, block, days)
        return {name: daily[name] for name in self.outputs}


def _with_both_temperatures(block: MonthlyBlock) -> MonthlyBlock:
    """The models need a minimum and a maximum. Stand in for what the input lacks of them."""
    low, high, mean = block.get("tasmin"), block.get("tasmax"), block.get("tas")
    if "tas" not in block.values and np.array_equal(np.isnan(low), np.isnan(high)):
        return block
    half = np.where(np.isnan(low), high - mean, mean - low)
    span = np.where(half >= 0, 2 * half, _USUAL_RANGE)
    low = np.where(np.isnan(low), np.where(np.isnan(high), mean - span / 2, high - span), low)
    high = np.where(np.isnan(high), low + span, high)
    return replace(block, values=block.values | {"tasmin": low, "tasmax": high})


def _drop_stand_ins(daily: dict[str, Floats], block: MonthlyBlock, days: range) -> None:
    rows = np.clip(block.month_starts - days.start, 0, len(days))
    some = ~(np.isnan(block.get("tasmin")) & np.isnan(block.get("tasmax")) & np.isnan(block.get("tas")))
    for name in ("tasmin", "tasmax"):
        invented = np.isnan(block.get(name)) & some
        for month in np.flatnonzero(invented.any(axis=1)):
            daily[name][rows[month] : rows[month + 1], invented[month]] = np.nan
