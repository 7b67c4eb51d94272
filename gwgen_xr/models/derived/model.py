"""Mean temperature, humidity, radiation and evapotranspiration, from the days of either model.

docs/variables.md gives the equations. Cells go through in batches, as in `conserving`.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwgen_xr.core.variables import CORE
from gwgen_xr.models.batching import Scratch, even_batches, gather, month_spans, scatter
from gwgen_xr.models.block import Draw, MonthlyBlock
from gwgen_xr.models.conserving.anomalies import spread_of
from gwgen_xr.models.conserving.series import SPIN_UP_DAYS, centre, independent_noise, persist
from gwgen_xr.models.conserving.weather import STREAMS
from gwgen_xr.models.derived import physics, shares
from gwgen_xr.models.derived.orbit import Orbit
from gwgen_xr.models.parameter_set import ParameterSet
from gwgen_xr.models.relations import Relations
from gwgen_xr.numerics.field.noise_field import NoiseField, compact_order
from gwgen_xr.numerics.maths import Doubles, Floats, Starts
from gwgen_xr.numerics.noise import Stream

# The noise of each variable, and the model's stream whose reach in space it takes.
NOISE = {"vp": "range", "rsds": "cloud"}
FIELD_STREAMS = range(len(STREAMS), len(STREAMS) + len(NOISE))
# Days scatter about their level, which pulls their mean share toward a half. `to_share` mends the rest.
WIDENING = {"vp": 1.08, "rsds": 1.2}

_BATCH_CELLS = 448
_BATCH_CELL_MONTHS = 64 * _BATCH_CELLS
_CLEAR_SKY = np.float32(0.8)  # Rs / Ra of the clearest days


@dataclass(frozen=True)
class Surroundings:
    calendar: str
    elevation: Doubles  # m, of each cell
    wind_height: float
    orbit: Orbit | None = None


def _coefficients(relations: Relations, name: str) -> Floats:
    names = [f"{name}_{case}_{quantity}" for case in shares.CASES for quantity in shares.QUANTITIES]
    return relations.matrix(names, shares.TERMS).reshape(2, -1, len(shares.TERMS))


@dataclass(frozen=True)
class ModelledDays:
    """Whole months of some cells: the model's days (day, cell) and the monthly input (month, cell)."""

    days: dict[str, Floats]
    monthly: dict[str, Floats]
    starts: Starts
    top: Floats  # radiation at the top of the atmosphere

    @cached_property
    def midrange(self) -> Floats:
        return (self.monthly["tasmin"] + self.monthly["tasmax"]) / 2

    @cached_property
    def mean_top(self) -> Floats:
        return physics.month_means(self.top, self.starts)

    @cached_property
    def drivers(self) -> Floats:
        drivers = np.empty((len(shares.DRIVERS), *self.top.shape), np.float32)
        shares.fill_drivers(
            self.days["clt"], self.days["tasmin"], self.days["tasmax"], self.days["pr"], drivers
        )
        for driver in drivers:
            centre(driver, self.starts, np.zeros_like(self.midrange))
        return drivers

    @cached_property
    def tas(self) -> Floats:
        """Halfway from minimum to maximum, or as far as the input's own mean lies."""
        low, high = self.days["tasmin"], self.days["tasmax"]
        if "tas" not in self.monthly:
            return (low + high) / 2
        coldest, warmest = self.monthly["tasmin"], self.monthly["tasmax"]
        wanted = _share(self.monthly["tas"] - coldest, warmest - coldest)
        return shares.between(low, high, self.starts, wanted)

    def ceiling(self, name: str) -> tuple[Floats, Floats]:
        """The most that each day can have, and the share of it that each month has."""
        if name == "vp":
            ceiling = physics.saturation_of(self.tas)
            return ceiling, _share(self.monthly["vp"], physics.month_means(ceiling, self.starts))
        clearness = _share(self.monthly["rsds"], self.mean_top)
        clearest = np.minimum(np.maximum(_CLEAR_SKY, (1 + 2 * clearness) / 3), 1)
        ceiling = self.top.copy()
        shares.scale(ceiling, self.starts, clearest)
        return ceiling, np.minimum(clearness / clearest, 1)

    def shared_out(self, name: str, noise: Floats, parameters: ParameterSet) -> tuple[Floats, Floats]:
        """The days of vp or rsds, and their share of the ceiling. `noise` begins SPIN_UP_DAYS early."""
        ceiling, wanted = self.ceiling(name)
        terms = shares.climate_terms(wanted, self.midrange, self.mean_top)
        *slopes, log_spread, persistence = shares.quantities_of(
            terms, self.monthly["clt"], _coefficients(parameters.derived_relations, name)
        )
        persistence = np.clip(persistence, 0, shares.MOST_PERSISTENCE)
        persist(noise, self.starts + SPIN_UP_DAYS, persistence, np.zeros_like(persistence))
        series = noise[SPIN_UP_DAYS:]
        shares.scale(series, self.starts, spread_of(log_spread))
        centre(series, self.starts, shares.level_of(wanted, WIDENING[name]))
        for driver, slope in zip(self.drivers, slopes, strict=True):
            shares.add_response(series, self.starts, driver, slope)
        shares.to_share(series, ceiling, self.starts, wanted)
        if name == "vp" and parameters.limits:
            return self._not_too_humid(ceiling, series, parameters.limits.most_vapour)
        return np.multiply(ceiling, series, out=ceiling), series

    def _not_too_humid(self, saturation: Floats, share: Floats, most: float) -> tuple[Floats, Floats]:
        """Hot air could hold more vapour than any sea gives it."""
        vapour, means = saturation * share, self.monthly["vp"]
        room = np.maximum(np.float32(most) - means, means / 4)
        shares.hold_vapour(vapour, share, saturation, self.starts, means, room)
        return vapour, share


def _share(part: Floats, whole: Floats) -> Floats:
    """part / whole within 0 and 1; a half of nothing."""
    nothing = whole == 0
    return np.clip(np.where(nothing, part * 0 + 0.5, part) / np.where(nothing, 1, whole), 0, 1)


def _make(
    names: Collection[str],
    weather: ModelledDays,
    noise: Floats,
    site: Floats,
    to_2m: float,
    parameters: ParameterSet,
) -> dict[str, Floats]:
    made = {"tas": weather.tas} if "tas" in names else {}
    if not {"vp", "hurs", "evspsblpot"}.isdisjoint(names):
        made["vp"], made["hurs"] = weather.shared_out("vp", noise[0], parameters)
        made["hurs"] *= 100
    if not {"rsds", "evspsblpot"}.isdisjoint(names):
        made["rsds"], _ = weather.shared_out("rsds", noise[1], parameters)
    if "evspsblpot" in names:
        low, high, wind = (weather.days[name] for name in ("tasmin", "tasmax", "sfcWind"))
        made["evspsblpot"] = physics.reference_evapotranspiration(
            low, high, made["vp"], made["rsds"], weather.top, wind, to_2m, site
        )
    return made


def derive(
    names: Collection[str],
    block: MonthlyBlock,
    core: dict[str, Floats],
    first_day: int,
    draw: Draw,
    site: Surroundings,
    parameters: ParameterSet,
) -> dict[str, Floats]:
    """`names` on the days of `draw`, as (day, cell).

    `core` holds the model's days from `first_day` on: the months of `draw`, whole, and one either side.
    """
    monthly = {name: block.get(name) for name in ("tasmin", "tasmax", "clt")} | block.values
    is_sea = (np.isnan(block.get("tasmin")) & np.isnan(block.get("rsds"))).all(axis=0)
    land, shape = np.flatnonzero(~is_sea).astype(np.uint32), (len(draw.days), block.shape[1])
    if not land.size:
        return {name: np.full(shape, np.nan, np.float32) for name in names}
    out = {name: np.empty(shape, np.float32) for name in names}
    if draw.spatial:
        land = land[compact_order(block.lat[land], block.lon[land], keep_rows=not draw.points)]
    path = physics.sun_path(
        physics.year_angles(range(first_day, first_day + len(core["pr"])), site.calendar), site.orbit
    )
    keys, scratch = block.keys(draw.seed, draw.member, Stream.DERIVED), Scratch()
    heights, to_2m = physics.elevation_terms(site.elevation), physics.wind_at_two_metres(site.wind_height)
    noisy = set(names) != {"tas"}
    for cells in even_batches(land, _BATCH_CELLS):
        lat, field = block.lat[cells], None
        if draw.spatial and noisy:
            reaches = [draw.spatial[STREAMS.index(stream)] for stream in NOISE.values()]
            field = NoiseField(lat, block.lon[cells], reaches, draw.points, draw.seed, draw.member)
        for first, stop in month_spans(block, draw.days, _BATCH_CELL_MONTHS // cells.size):
            starts = block.month_starts[first - 1 : stop + 2]
            rows, length = slice(starts[0] - first_day, starts[-1] - first_day), starts[-1] - starts[0]
            days = {name: scratch.array(name, length, cells.size) for name in CORE}
            for name, series in days.items():
                gather(core[name][rows], cells, series)
            own = {name: values[first - 1 : stop + 1].take(cells, axis=1) for name, values in monthly.items()}
            weather = ModelledDays(days, own, starts - starts[0], physics.top_of_atmosphere(path[rows], lat))
            noise = scratch.array("noise", len(NOISE), SPIN_UP_DAYS + length, cells.size)
            if noisy and (draw.points or not field):
                independent_noise(keys[cells], starts[0] - SPIN_UP_DAYS, noise)
            if field:
                numbers = block.first_month + np.arange(first - 2, stop + 1)
                months = np.repeat(numbers, np.diff(starts, prepend=starts[0] - SPIN_UP_DAYS))
                field.correlate(noise, starts[0] - SPIN_UP_DAYS, months, FIELD_STREAMS.start)
            made = _make(names, weather, noise, heights.take(cells, axis=1), to_2m, parameters)
            begin, end = max(draw.days.start, starts[1]), min(draw.days.stop, starts[-2])
            for name in names:
                target = out[name][begin - draw.days.start : end - draw.days.start]
                scatter(made[name][begin - starts[0] : end - starts[0]], cells, target, is_sea)
    return out
