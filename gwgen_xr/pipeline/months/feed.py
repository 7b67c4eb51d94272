"""Monthly input, served to the models block by block."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from copy import copy
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.core import calendars
from gwgen_xr.core.calendars import Integers
from gwgen_xr.core.errors import GwgenError
from gwgen_xr.core.fingerprint import stable_token
from gwgen_xr.io.grids.elevation import Elevation
from gwgen_xr.io.monthly.reader import Inputs, completed, understand
from gwgen_xr.models import estimates
from gwgen_xr.models.block import MonthlyBlock
from gwgen_xr.models.catalogue import load_parameters
from gwgen_xr.models.derived.daylight import hours_of_daylight
from gwgen_xr.models.derived.orbit import orbit_of
from gwgen_xr.numerics import noise
from gwgen_xr.numerics.maths import Doubles, Floats
from gwgen_xr.options.settings import Settings
from gwgen_xr.pipeline.months import air, changes, derive, doubts, outputs, repairs
from gwgen_xr.pipeline.months.box import cells_in_box
from gwgen_xr.pipeline.months.refusals import Refusals
from gwgen_xr.pipeline.months.repairs import Repair
from gwgen_xr.pipeline.months.window import Region, TiledSeries

_SCAN_VALUES = 2**20  # of one variable at a time
_NORMAL_YEAR = range(12 * 2001, 12 * 2002)


class Excerpt(NamedTuple):
    """Input that is already read: each variable as (month, cell), from the input's step `start` on."""

    start: int
    values: dict[str, Floats]


class MonthlyFeed:
    """Selects, derives and repairs the input. It holds no values, so it is cheap to send to a worker.

    Blocks carry the models' variables (`core`) and what the outputs need of the others. `extras`
    names more of those, to carry if the input has them.
    """

    def __init__(self, monthly: Inputs, settings: Settings, extras: Collection[str] = ()) -> None:
        self.parameters = load_parameters(settings.model, settings.parameters)
        self.input = understand(monthly, settings)
        self.settings = settings = completed(settings, self.input)
        self.calendar = self.input.calendar
        self.orbit = orbit_of(settings.orbit)
        self.cyclic = len(self.input.months) == 12
        self.months = self._months_to_generate()
        support = settings.spatial.support if settings.spatial else None
        self.points = support == "point" if support else self.input.grid.is_points
        if settings.natural_variability and not self.cyclic:
            raise GwgenError(
                f"{self.input.files[0]}: --natural-variability is for a climatology of twelve months, "
                f"and this input has {len(self.input.months):,}. They vary already: leave the flag out."
            )

        cells = cells_in_box(self.input.grid, settings.bbox, self.input.files[0])
        self.grid = self.input.grid.select(cells)
        self.space_dims, self.shape = self.grid.dims, self.grid.shape
        self.coords, self.grid_mapping = self.grid.coords, self.grid.mapping

        given, core = self.input.series, derive.plan(self.input.series, ())
        self.core, self.outputs = core.variables, core.outputs
        if not self.outputs:
            raise GwgenError(
                f"{self.input.files[0]}: no usable variable. Nothing can be generated from "
                f"{' and '.join(self.input.series)} alone: add precipitation, temperature, cloud or wind."
            )
        allowed = derive.available(given)
        if settings.variables:
            self.outputs = outputs.choose(settings.variables, allowed, self.input.files[0])
        self.asked = self.outputs
        if settings.step != "1d":
            self.asked, self.outputs = outputs.for_steps(self.asked, allowed, self.input.files[0])
        needed = outputs.extras_for([*self.outputs, *(name for name in extras if name in allowed)])
        self._extras = [
            name for name in needed if name not in self.core and name in (*outputs.ESTIMATED, *given)
        ]
        self.plan, self._core_reads = derive.plan(given, self._extras), core.reads
        self.variables = (*self.core, *self._extras)
        scenario = settings.scenario
        self._scenario = changes.scenario_surfaces(scenario) if isinstance(scenario, str) else scenario
        read = {name: given[name] for name in self.plan.reads}
        self.tiled = {name: TiledSeries(series, cells) for name, series in read.items()}
        self._members = [
            {name: TiledSeries(own[name], cells) for name in read} for own in self.input.members[1:]
        ]
        self._elevation = (
            Elevation(settings.elevation, self.grid) if "huss" in read and "ps" not in read else None
        )
        self._refusals = Refusals(read, self.input.months, self.calendar, self.grid)
        notes = {"input": ", ".join(Path(file).name for file in self.input.files)} | self.plan.notes()
        if estimated := outputs.estimates(self.outputs, allowed):
            notes["estimated"] = "; ".join(filter(None, [notes.get("estimated"), *estimated]))
        if isinstance(self._scenario, dict):
            notes["scenario"] = ", ".join(f"{name} {grid.digest()}" for name, grid in self._scenario.items())
        if self.input.notes:
            notes["input_notes"] = " ".join(self.input.notes)
        self.attrs = {f"gwgen_xr_{key}": note for key, note in notes.items()}

    def without(self, names: Collection[str]) -> "MonthlyFeed":
        """The feed of a request that lacks these outputs, which no other output reads."""
        feed = copy(self)
        feed.outputs = feed.asked = tuple(name for name in self.outputs if name not in names)
        feed._extras = [name for name in self._extras if name not in names]
        feed.plan, feed.variables = derive.plan(self.input.series, feed._extras), (*self.core, *feed._extras)
        feed.tiled = {name: self.tiled[name] for name in feed.plan.reads}
        feed._members = [{name: own[name] for name in feed.tiled} for own in self._members]
        return feed

    def _months_to_generate(self) -> range:
        given, years = self.input.months, self.settings.years
        if years is None:
            return given
        if 0 in years and not calendars.has_year_zero(self.calendar):
            raise GwgenError(f"--years: the {self.calendar} calendar has no year 0. It goes from -1 to 1.")
        first, last = calendars.month_number(years, (1, 12), self.calendar).tolist()
        if self.cyclic:
            return range(first, last + 1)
        if first + 11 < given[0] or last - 11 > given[-1]:
            span = " to ".join(calendars.month_label(month, self.calendar) for month in (given[0], given[-1]))
            raise GwgenError(
                f"{self.input.files[0]}: the input runs from {span}, "
                f"but --years asks for {years[0]}:{years[1]}. "
                "Choose years within it. Only a climatology of twelve months serves for any year."
            )
        return range(max(first, given.start), min(last + 1, given.stop))

    @property
    def everywhere(self) -> Region:
        return self._bounded(())

    def steps_covering(self, firsts: Integers, ends: Integers) -> tuple[Integers, int]:
        """Runs of the input's steps, all of one length, that hold what it has of these runs of months."""
        given = self.input.months
        length = 12 if self.cyclic else min(int((ends - firsts).max()), len(given))
        return np.clip(firsts - given.start, 0, len(given) - length), length

    def block(
        self, months: range, region: Region, member: int | None = 0, excerpt: Excerpt | None = None
    ) -> MonthlyBlock:
        """The repaired and changed input of these months and cells; NaN beyond the ends of a time series.

        With no member it has no natural variability. With no excerpt it reads the input itself.
        """
        region = self._bounded(region)
        values = self.given(months, region, excerpt, member)
        if self.settings.natural_variability and member is not None:
            self._vary(values, self.given(_NORMAL_YEAR, region, excerpt, member), months, region, member)
        else:
            self.repair(values, months, region)
        lat, lon = self.places(region)
        if (nowhere := np.isnan(lat + lon)).any():
            lat, lon = np.where(nowhere, 0, lat), np.where(nowhere, 0, lon)
            values = {name: np.where(nowhere, np.float32("nan"), array) for name, array in values.items()}
        starts = calendars.month_start(np.arange(months.start, months.stop + 1), self.calendar)
        return MonthlyBlock(
            {name: values[name] for name in self.variables}, months.start, starts, *noise.quantised(lat, lon)
        )

    def is_ocean(self, excerpt: Excerpt, member: int) -> bool:
        """Whether the excerpt alone shows that there is nothing to prepare."""
        return not (member and self._members) and all(np.isnan(own).all() for own in excerpt.values.values())

    def repairs(self, months: range, region: Region) -> Counter[str]:
        """The cell-months that each repair changes. A climatology's count once, in the first year."""
        if self.cyclic:
            months = range(max(months.start, self.months.start), min(months.stop, self.months.start + 12))
        counts: Counter[str] = Counter()
        for span, part in self.parts(months, region):
            for member in range(1 + len(self._members)):
                counts += self.repair(self.given(span, part, None, member), span, part)
        return counts

    def parts(self, months: range, region: Region) -> Iterator[tuple[range, Region]]:
        """These months and cells, in parts that fit in memory."""
        region = self._bounded(region)
        sizes = [part.stop - part.start for part in region]
        while math.prod(sizes) * min(12, len(months)) > _SCAN_VALUES:
            sizes[sizes.index(max(sizes))] = (max(sizes) + 1) // 2
        step = 12 * max(1, _SCAN_VALUES // (12 * math.prod(sizes)))
        counts = [
            math.ceil((part.stop - part.start) / size) for part, size in zip(region, sizes, strict=True)
        ]
        for start in range(0, len(months), step):
            for position in np.ndindex(*counts):
                corners = [
                    part.start + i * size for part, i, size in zip(region, position, sizes, strict=True)
                ]
                ends = zip(corners, sizes, region, strict=True)
                yield months[start : start + step], tuple(slice(c, min(c + n, r.stop)) for c, n, r in ends)

    def land(self, *, sample: bool = False) -> NDArray[np.bool_]:
        """The cells that have input in any month, or, as a sample, in the first."""
        land = np.zeros(self.shape, bool)
        for span, region in self.parts(self.months[: 1 if sample else 12 if self.cyclic else None], ()):
            blocks = (self.block(span, region, member or None) for member in range(1 + len(self._members)))
            for values in (values for block in blocks for values in block.values.values()):
                land[region] |= ~np.isnan(values).all(axis=0).reshape(land[region].shape)
        return land

    def fingerprint(self, *, wrapped: bool = False) -> str:
        """Changes when the input does. Unless `wrapped`, it looks through `open_monthly` to the files."""
        given = self.input.wrapped if wrapped else self.input.series
        series = {name: given[name].token for name in self.tiled}
        for member, own in enumerate(self._members, 1):
            series |= {f"{name} {member}": tiled.series.token for name, tiled in own.items()}
        places = [variable.values for variable in self.input.grid.coords.values()]
        return stable_token(series, *places, self.attrs.get("gwgen_xr_scenario"))

    def check_sample(self) -> None:
        """Refuse now what a sample of the months and cells shows to be wrong."""
        parts = [part for _, part in self.parts(self.months[:12], ())]
        twice = [np.flatnonzero(tiled.series.coverage() > 1)[:1] for tiled in self.tiled.values()]
        singles = {self.months[-1], *(self.input.months.start + np.concatenate(twice)).tolist()}
        spans = [self.months[:12]] + [
            range(month, month + 1) for month in singles if month in self.months[12:]
        ]
        for part in parts[len(parts) // 6 :: math.ceil(len(parts) / 3)]:
            for months in spans:
                self.block(months, part, None)
        doubts.review(self)

    def _bounded(self, region: Region) -> Region:
        region = tuple(region) or (slice(None),) * len(self.shape)
        return tuple(slice(*part.indices(size)[:2]) for part, size in zip(region, self.shape, strict=True))

    def given(
        self, months: range, region: Region, excerpt: Excerpt | None = None, member: int | None = 0
    ) -> dict[str, Floats]:
        """The variables before any repair, as (month, cell). `region` is one of `parts`."""
        given = self.input.months
        held = given if self.cyclic else range(max(months.start, given.start), min(months.stop, given.stop))
        shape = len(months), math.prod(part.stop - part.start for part in region)
        values = {}
        faults: list[str] = []
        sources = self.tiled
        if member and self._members:  # an excerpt is of the input's first member
            sources, excerpt = self._members[member - 1], None
        for name, tiled in sources.items():
            if not held:
                values[name] = np.full(shape, np.nan, np.float32)
                continue
            steps = slice(held.start - given.start, held.stop - given.start)
            if excerpt:  # copied, since repairs are made in place
                array = excerpt.values[name][steps.start - excerpt.start :][: len(held)].copy()
            else:
                array = tiled.read((steps, *region)).reshape(len(held), -1)
            faults += self._refusals.impossible(name, array, held, region)
            if self.cyclic:
                array = array[(np.asarray(months) - given.start) % 12]
            elif held != months:
                before, after = held.start - months.start, months.stop - held.stop
                array = np.pad(array, ((before, after), (0, 0)), constant_values=np.nan)
            values[name] = array
        if faults:
            raise GwgenError("\n".join(faults))
        return values

    def repair(self, values: dict[str, Floats], months: range, region: Region) -> Counter[str]:
        """Derive and mend what `given` returned, in place, and count the repairs."""
        counts: Counter[str] = Counter()
        for fault, name, where in self._mend(values, months, region):
            counts[fault] += int(np.count_nonzero(where))
            if self.settings.strict:  # of the months asked for, not of those around them
                asked = (np.asarray(months) >= self.months.start) & (np.asarray(months) < self.months.stop)
                if (where := where & asked[:, None]).any():
                    self._refusals.refuse_repair(fault, name, where, months, region)
        return counts

    def _mend(self, values: dict[str, Floats], months: range, region: Region) -> Iterator[Repair]:
        yield from repairs.hold_to_bounds(values)
        site = {
            "daylight": lambda: hours_of_daylight(
                months, noise.quantised(*self.places(region))[0], self.calendar, self.orbit
            ),
            "elevation": lambda: self._heights(values["huss"], region),
        }
        self.plan.derive(values, site)
        yield from self._reconcile(values, months, region)
        if self._scenario:
            changes.apply_scenario(values, self._scenario, months, *noise.quantised(*self.places(region)))
            for fault, name, where in self._mend_again(values, months, region):
                yield f"under the scenario, {fault}", name, where

    def _mend_again(self, values: dict[str, Floats], months: range, region: Region) -> list[Repair]:
        return [*repairs.hold_to_bounds(values), *self._reconcile(values, months, region)]

    def _vary(
        self, values: air.Values, normals: air.Values, months: range, region: Region, member: int
    ) -> None:
        """Repair, then vary. Holding the varied months to their bounds is no repair of the input."""
        wet = air.known(normals, "wet")
        rarity = np.where(
            (wet > 0) & (wet < 1), wet, 1
        )  # a repair makes these one day, but some years are dry
        list(self._mend(normals, _NORMAL_YEAR, region))
        self.repair(values, months, region)
        if "wet" in values:
            normals["wet"] *= rarity
            values["wet"] *= rarity[np.asarray(months) % 12]
        places, points = (
            noise.quantised(*self.places(region)),
            self.points if self.settings.spatial else None,
        )
        core = {name: normals[name] for name in self.core}
        changes.vary(values, core, months, places, self.settings.seed, member, points, self.parameters)
        self._mend_again(values, months, region)

    def _reconcile(self, values: dict[str, Floats], months: range, region: Region) -> Iterator[Repair]:
        yield from repairs.order_temperatures(values)
        if "pr" in values:
            lengths = calendars.month_length(np.asarray(months), self.calendar)
            threshold = self.settings.wet_threshold

            def estimate() -> Floats:
                lat, _ = noise.quantised(*self.places(region))
                core = {name: values[name] for name in (*self._core_reads, *self.core) if name in values}
                fitted = self.parameters.wet_day_estimate.arrays()
                return estimates.wet_days(core, lat, lengths, threshold, *fitted).astype(np.float32)

            yield from repairs.reconcile_wet_days(values, lengths, threshold, estimate)
        if self._extras:
            lat, _ = noise.quantised(*self.places(region))
            yield from air.complete(
                values, self._extras, months, lat, self.calendar, self.parameters, self.orbit
            )

    def _heights(self, values: Floats, region: Region) -> Doubles:
        return (
            self._elevation.at(region, np.isfinite(values).sum(axis=0) > 0)
            if self._elevation
            else np.zeros(1)
        )

    def places(self, region: Region) -> tuple[Doubles, Doubles]:
        grid = self.grid
        lat, lon = (grid.spread(axis, region).ravel() for axis in grid.anchors)
        return lat, lon
