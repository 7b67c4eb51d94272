"""From station records and a reanalysis to the arrays of a model."""

import warnings

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gwgen_xr import time_axis
from gwgen_xr.calendars import Integers
from gwgen_xr.errors import GwgenError, GwgenWarning
from gwgen_xr.kernels.maths import Doubles, Floats
from gwgen_xr.kernels.wettreg import TEMPERATURE_CLASSES
from gwgen_xr.read.upper_air import UpperAir
from gwgen_xr.variables import DAILY
from gwgen_xr.wettreg import episodes, patterns
from gwgen_xr.wettreg.fields import Climate, Fields, recipes
from gwgen_xr.wettreg.options import FitOptions
from gwgen_xr.wettreg.patterns import KINDS, MISSING, MOST_FIELDS, Patterns
from gwgen_xr.wettreg.regrid import MARGIN_DEGREES, Flags, Lattice, around, extent
from gwgen_xr.wettreg.year import MONTH_OF_SLOT, SEASON_OF_SLOT, SEASONS, SLOTS, slots_of

Classification = dict[tuple[int, int], Patterns]  # by season and kind

_LEAST_DAYS_A_MONTH = 80  # three years
_FEW_DAYS_A_MONTH = 220
_LEAST_COMPLETE = 0.8  # of a candidate field, beside the most complete one
_WIDEST_DEGREES = 90  # of a reanalysis that may be used whole
_WEAK_PATTERNS = 0.3


def _with_mean_temperature(records: xr.Dataset) -> xr.Dataset:
    if "tasmin" in records and "tasmax" in records:
        middle = (records.tasmin + records.tasmax) / 2
        tas = records.tas.fillna(middle) if "tas" in records else middle
        records = records.assign(tas=(tas.dims, tas.values, DAILY["tas"].attrs))
    if "tas" not in records or records.tas.isnull().all():
        raise GwgenError(
            f"{records.source}: episodes are cut from temperature, and the records have none. "
            "Add the mean, or the minimum and the maximum, of at least one station."
        )
    return records


def _candidates(runs: list[UpperAir], asked: tuple[str, ...] | None, lattice: Lattice | None) -> list[str]:
    """The fields that every run has. A run's tas is no upper-air field, and is used only on request."""
    for run in runs:
        if missing := [name for name in asked or () if name not in recipes(run.names, lattice)]:
            raise GwgenError(
                f"--fields: {run.label} gives no {missing[0]}. "
                f"Choose from: {', '.join(recipes(run.names, lattice))}."
            )
    shared = set.intersection(*(set(recipes(run.names, lattice)) for run in runs))
    if not (names := sorted(asked or shared - {"tas"})):
        have = "; ".join(f"{run.label} has {', '.join(run.names)}" for run in runs)
        raise GwgenError(f"No upper-air field is in every run: {have}. Add one, or name it with --field-var.")
    return names


def _lattice(records: xr.Dataset, runs: list[UpperAir], options: FitOptions) -> Lattice:
    names = _candidates(runs, options.fields, None)
    grids = [
        run.grid(need)
        for run in runs
        for need in sorted({need for name in names for need in recipes(run.names)[name].needs})
    ]
    lat, lon = records.lat.values, records.lon.values
    placed = bool(np.isfinite(lat + lon).any())
    box = options.bbox or (
        extent(lat, lon, MARGIN_DEGREES) if placed else extent(grids[0].lat.values, grids[0].lon.values)
    )
    if not (options.bbox or placed) and box[2] - box[0] > _WIDEST_DEGREES:
        raise GwgenError(
            f"{records.source}: the stations have no position, so the area of the patterns is unknown. "
            "Give --stations, or --lat and --lon, or --bbox."
        )
    lattice = Lattice.within(grids[0], box)
    for grid in {grid.describe(): grid for grid in grids}.values():
        lattice = lattice.covered_by(grid)
    if not all(lattice.shape):
        areas = "; ".join(f"{run.label} has {run.grid(run.names[0]).describe()}" for run in runs)
        raise GwgenError(
            "The fields share no point in the box {:g} {:g} {:g} {:g} (W S E N): ".format(*box)
            + f"{areas}. Check the stations' positions, or give another --bbox."
        )
    east = around(lon, lattice.lon.mean())
    apart = np.maximum(
        np.abs(lat - lat.clip(*lattice.lat[[0, -1]])), np.abs(east - east.clip(*lattice.lon[[0, -1]]))
    )
    if outside := int((apart > 2.5).sum()):
        message = f"{outside} of {lat.size} stations lie outside the fields, which span {lattice}."
        warnings.warn(message, GwgenWarning, stacklevel=4)
    return lattice


def _covered_months(usable: Flags, slots: Integers, source: str) -> Flags:
    counts = np.bincount(MONTH_OF_SLOT[slots[usable] % SLOTS], minlength=12)
    if counts.max() < _LEAST_DAYS_A_MONTH:
        raise GwgenError(
            f"{source}: the records and the reanalysis share {usable.sum():,} days, and WETTREG needs three "
            "years or more. Check their dates and --period."
        )
    if counts.max() < _FEW_DAYS_A_MONTH:
        message = f"{source}: with fewer than eight years of episodes, the same weather will come back often."
        warnings.warn(message, GwgenWarning, stacklevel=4)
    return counts >= max(_LEAST_DAYS_A_MONTH * 0.9, counts.max() / 4)


def assign(classification: Classification, fields: dict[str, Floats]) -> NDArray[np.int8]:
    """(day, season, kind): each day's pattern in every season's classification (section 3.6)."""
    labels = np.zeros((len(next(iter(fields.values()))), len(SEASONS), len(KINDS)), np.int8)
    for (season, kind), one in classification.items():
        labels[:, season, kind] = one.assign(fields)
    labels[(labels == MISSING).any(axis=(1, 2))] = MISSING
    return labels


def _for_kind(names: list[str], kind: str, asked: bool) -> list[str]:
    """Specific humidity rises with warming alone, so rain is told by relative humidity where there is any."""
    if kind == "temperature" or asked:
        return names
    return [name for name in names if not (name.startswith("hus") and f"hur{name[3:]}" in names)]


def _increments(anomaly: Doubles) -> Doubles:
    """The step from each class's mean temperature to the next; the top class repeats the last step."""
    means = patterns.class_means(anomaly, patterns.value_classes(anomaly, "temperature"), TEMPERATURE_CLASSES)
    filled = np.flatnonzero(~np.isnan(means))
    steps = np.diff(np.interp(np.arange(TEMPERATURE_CLASSES), filled, means[filled]))
    return np.append(steps, steps[-1])


def _stored(classification: Classification, lattice: Lattice) -> dict[str, tuple]:
    shape = (len(SEASONS), len(KINDS))
    names, explained = np.full((*shape, MOST_FIELDS), "", object), np.full(shape, np.nan)
    composites = np.full((*names.shape, TEMPERATURE_CLASSES, *lattice.shape), np.nan, np.float32)
    for at, one in classification.items():
        explained[at] = one.explained
        for rank, (name, maps) in enumerate(one.composites.items()):
            names[at][rank], composites[at][rank, : len(maps)] = name, maps.reshape(-1, *lattice.shape)
    return {
        "field": (("season", "kind", "rank"), names),
        "explained": (("season", "kind"), explained),
        "composite": (("season", "kind", "rank", "pattern", "field_lat", "field_lon"), composites),
    }


def classification_of(parameters: xr.Dataset) -> Classification:
    found = {}
    for season, kind in np.argwhere(parameters.explained.notnull().values).tolist():
        count = list(KINDS.values())[kind]
        pairs = zip(
            parameters.field.values[season, kind], parameters.composite.values[season, kind], strict=True
        )
        maps = {str(name): composites[:count].reshape(count, -1) for name, composites in pairs if name}
        found[season, kind] = Patterns(maps, float(parameters.explained[season, kind]))
    return found


def fit_parameters(records: xr.Dataset, options: FitOptions) -> xr.Dataset:
    records = _with_mean_temperature(records)
    given = {"reanalysis": options.reanalysis, "control run": options.control, "scenario": options.scenario}
    runs = [UpperAir(run, role, options.field_var) for role, run in given.items() if run is not None]
    lattice = _lattice(records, runs, options)
    reanalysis, source = Fields(runs[0], lattice), records.source

    days, calendar = time_axis.day_numbers(records.time), time_axis.calendar_of(records.time)
    if len({name.replace("proleptic_gregorian", "standard") for name in (calendar, runs[0].calendar)}) > 1:
        raise GwgenError(
            f"{source} has the {calendar} calendar and {runs[0].label} the {runs[0].calendar} one, so their "
            "days cannot be paired. A climate model goes with --control."
        )
    shared = np.flatnonzero(np.isin(days, runs[0].days))
    if not shared.size:
        raise GwgenError(f"{source} and {runs[0].label} share no day. Check their dates and --period.")
    kept = slice(shared[0], shared[-1] + 1)
    records, days = records.isel(time=kept), days[kept]
    slots, rows = slots_of(days, calendar), np.searchsorted(runs[0].days, days)
    anomaly, cycle = episodes.area_temperature(records.tas.values, slots)
    area = {"temperature": anomaly}
    if "pr" in records and (records.pr > 0).any():
        area["precipitation"] = episodes.area_precipitation(records.pr.values)
    usable = (runs[0].days[rows] == days) & ~np.isnan(area["temperature"])

    fields, complete = {}, {}
    for name in _candidates(runs, options.fields, lattice):
        values = reanalysis[name]
        fields[name] = Climate.of(values[rows[usable]], slots[usable]).normalised(values, reanalysis.slots)
        complete[name] = usable & (np.isnan(fields[name][rows]).mean(axis=1) <= 0.5)
    most = max(known.sum() for known in complete.values())
    names = [name for name, known in complete.items() if known.sum() >= _LEAST_COMPLETE * most]
    usable = np.any([complete[name] for name in names], axis=0)
    months = _covered_months(usable, slots, source)
    usable &= months[MONTH_OF_SLOT[slots % SLOTS]]

    seasons, classification = SEASON_OF_SLOT[slots % SLOTS], {}
    increments = np.zeros((len(SEASONS), TEMPERATURE_CLASSES))
    for season in np.unique(seasons[usable]).tolist():
        increments[season] = _increments(area["temperature"][usable & (seasons == season)])
        for at, (kind, means) in enumerate(area.items()):
            chosen = usable & (seasons == season) & ~np.isnan(means)
            if chosen.sum() >= _LEAST_DAYS_A_MONTH * 0.9:
                offered = _for_kind(names, kind, options.fields is not None)
                classification[season, at] = patterns.screen(
                    {name: fields[name][rows[chosen]] for name in offered}, means[chosen], kind
                )
    if weak := [
        SEASONS[s] for (s, kind), one in classification.items() if not kind and one.explained < _WEAK_PATTERNS
    ]:
        warnings.warn(
            f"The patterns explain under {_WEAK_PATTERNS:.0%} of the daily temperature variance in "
            f"{', '.join(weak)}, so they steer it weakly. Check the area, the dates and the fields.",
            GwgenWarning,
            stacklevel=3,
        )

    labels = assign(classification, fields)
    usable &= labels[rows, 0, 0] != MISSING
    pooled = np.where(usable, area["temperature"], np.nan)
    for means in area.values():
        pooled[np.isnan(means) & (np.isnan(means[usable]).mean() < 0.5)] = np.nan
    pool = episodes.cut_episodes(pooled, slots)
    allowed = np.ones((len(SEASONS), TEMPERATURE_CLASSES, TEMPERATURE_CLASSES), bool)
    for season in np.unique(seasons[usable]):
        if (seasons[pool[:, 0]] == season).sum() < 3:
            raise GwgenError(
                f"{source}: {SEASONS[season]} has fewer than three episodes of 7 to 60 unbroken days. "
                "Give longer records, or more complete ones."
            )
        today = np.flatnonzero(usable[:-1] & usable[1:] & (seasons[:-1] == season))
        allowed[season] = episodes.allowed_transitions(*labels[rows[[today, today + 1]], season, 0])

    stored = {name: (("day", "station"), one.values.astype(np.float32)) for name, one in records.items()}
    arrays = _stored(classification, lattice) | {
        "reanalysis_pattern": (("reanalysis_day", "season", "kind"), labels),
        "usable": ("day", usable),
        "area_mean": (("day", "kind"), np.column_stack([area.get(kind, pooled * np.nan) for kind in KINDS])),
        "area_cycle": ("slot", cycle),
        "episode_first": ("episode", pool[:, 0]),
        "episode_length": ("episode", pool[:, 1]),
        "allowed": (("season", "pattern", "next_pattern"), allowed),
        "increment": (("season", "pattern"), increments),
        "covered": ("month", months),
    }
    coords = {"day": days, "reanalysis_day": runs[0].days, "field_lat": lattice.lat, "field_lon": lattice.lon}
    coords |= {"season": np.array(SEASONS, object), "kind": np.array(list(KINDS), object)}
    return xr.Dataset(stored | arrays, coords | dict(records.station.coords), {"calendar": calendar})
