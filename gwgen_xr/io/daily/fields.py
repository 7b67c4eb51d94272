"""Daily weather, read a window at a time. Grids stay in their files, and records are held in memory."""

import json
import math
import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from dask.base import tokenize

from gwgen_xr.core import calendars, time_axis
from gwgen_xr.core.calendars import Integers, day_label
from gwgen_xr.core.errors import GwgenError
from gwgen_xr.core.provenance import MEMBER_DIM
from gwgen_xr.core.variables import DAILY
from gwgen_xr.io.daily import arrays, names, sources
from gwgen_xr.io.daily.dataset import LIMITS, assemble
from gwgen_xr.io.daily.hourly_reader import is_hourly
from gwgen_xr.io.daily.sources import Records
from gwgen_xr.io.daily.stretch import Stretch
from gwgen_xr.io.grids.arrays import Indices, is_on_cluster, take
from gwgen_xr.io.grids.earlier_output import is_output
from gwgen_xr.io.grids.files import GridFile, file_stamp
from gwgen_xr.io.grids.finding import is_table, is_zarr
from gwgen_xr.io.grids.grid import Grid, read_grid
from gwgen_xr.io.grids.heights import wind_height
from gwgen_xr.io.output.protect import files_named
from gwgen_xr.io.output.reopen import open_daily
from gwgen_xr.numerics.maths import Floats
from gwgen_xr.options.records import RecordOptions

HUMIDITIES = ("vp", "tdps", "huss", "hurs")  # the first that the input has is used

_OWN_ONLY = "evspsblpot"  # read only under this name and in its usual unit
_MOST_IMPOSSIBLE = 0.02
_SAMPLE_VALUES = 2_000_000


class Gap(NamedTuple):
    what: str
    days: range


@dataclass(frozen=True, eq=False)
class _Piece:
    """Some days of some variables, in one file or Dataset."""

    holder: GridFile | xr.Dataset
    source: str
    options: RecordOptions
    along: str
    days: Integers
    calendar: str
    grid: Grid
    members: int | None
    units: dict[str, str]
    wind_height: float | None
    positions: Indices = ()  # where it keeps the cells of the whole input

    @property
    def dataset(self) -> xr.Dataset:
        return self.holder.dataset if isinstance(self.holder, GridFile) else self.holder

    @property
    def token(self) -> str:
        if isinstance(self.holder, GridFile):
            return tokenize(self.holder.path.name, self.holder.stamp, self.units, self.options.var)
        path = Path(self.source)
        values = {str(name): variable._data for name, variable in self.holder.data_vars.variables.items()}
        return tokenize(values, self.days, path.exists() and file_stamp(path), self.units, self.options.var)

    def raw(
        self, wanted: Collection[str], member: int, rows: Integers, cells: Indices
    ) -> dict[str, np.ndarray]:
        """As (row, cell), in the file's units."""
        dims, picks = (self.along, *self.grid.dims), (rows, *cells)
        cover = {dim: slice(own.min(), own.max() + 1) for dim, own in zip(dims, picks, strict=True)}
        try:
            window = self.dataset.isel(cover | ({MEMBER_DIM: member} if self.members else {}))
            fields = _fields(window, self.along, self.source, self.options)
            return {
                name: take(
                    fields[name].variable.squeeze(set(fields[name].dims) - set(dims)).transpose(*dims),
                    tuple(own - own.min() for own in picks),
                ).reshape(rows.size, -1)
                for name in wanted
            }
        except (OSError, RuntimeError) as error:
            raise GwgenError(f"{self.source} cannot be read ({error}). It may be damaged.") from None

    def converted(self, name: str, raw: np.ndarray) -> Floats:
        values = np.where(np.abs(raw) > 1e19, np.nan, raw.astype(np.float64))  # an undeclared fill value
        if name != _OWN_ONLY:
            values = names.converted(name, values, self.units[name], self.source)
        return names.at_ten_metres(values, self.wind_height if name == "sfcWind" else None).astype(np.float32)


def _fields(dataset: xr.Dataset, along: str, source: str, options: RecordOptions) -> dict[str, xr.DataArray]:
    fields = arrays.fields_of(dataset, along, source, options)[0]
    if _OWN_ONLY in dataset and dataset[_OWN_ONLY].attrs.get("units") == DAILY[_OWN_ONLY].units:
        fields[_OWN_ONLY] = dataset[_OWN_ONLY]
    return fields


def outside(name: str, values: Floats) -> np.ndarray:
    """Where no weather has such a value. A little below zero is rounding, or a model's noise."""
    low, high = LIMITS.get(name, (0, 50))
    return (values < low - 1e-3 * high * (low == 0)) | (values > high * (1.01 if name == "clt" else 1))


def _piece(holder: GridFile | xr.Dataset, source: str, options: RecordOptions) -> _Piece:
    dataset = holder.dataset if isinstance(holder, GridFile) else holder
    time = arrays.time_of(dataset, source)
    along, days = str(time.dims[0]), arrays.days_of(dataset, time, source)
    if days.size > 1 and np.diff(np.sort(days)).min() >= 28:
        raise GwgenError(f"{source} has one step a month or fewer. For months, use gwgen-xr run --step.")
    first_day = dataset.isel({along: slice(1)})
    fields = _fields(first_day, along, source, options)
    grid = read_grid(first_day, str(next(iter(fields.values())).name), along, source)
    members = next(iter(fields.values())).sizes.get(MEMBER_DIM)
    for field in fields.values():
        own = {dim for dim, size in field.sizes.items() if size > 1 and dim != MEMBER_DIM}
        if field.dtype.kind not in "fiu" or own - set(grid.dims) or set(grid.dims) - set(field.dims):
            raise GwgenError(
                f"{source}: {field.name} is not numbers on {', '.join((along, *grid.dims))} alone. "
                "Choose one value of any other dimension, or leave it out with --var NAME=none."
            )
    wind = wind_height(dataset, str(fields["sfcWind"].name)) if "sfcWind" in fields else None
    piece = _Piece(holder, source, options, along, days, time_axis.calendar_of(time), grid, members, {}, wind)
    # A sample tells a unit that is not stated, and shows one that is wrong.
    cells = tuple(np.arange(size) for size in grid.shape)
    rows = np.arange(min(max(_SAMPLE_VALUES // math.prod(grid.shape), 1), days.size, 366))
    for name, raw in piece.raw(fields, 0, rows, cells).items():
        stated = DAILY[name].units if name == _OWN_ONLY else arrays.unit_of(fields[name], name, options)
        piece.units[name] = stated or names.unlabelled(name, raw.astype(np.float64), source)
        values = piece.converted(name, raw)
        if (wrong := outside(name, values)).sum() > max(2, _MOST_IMPOSSIBLE * np.isfinite(values).sum()):
            raise GwgenError(
                f"{source}: {fields[name].name}, read as {piece.units[name]}, has impossible values such as "
                f"{raw[wrong][0]:g}. Give the right unit with --units {name}=UNIT, or declare the fill value."
            )
    return piece


def _gaps(what: str, days: Integers, span: range) -> Iterator[Gap]:
    edges = np.concatenate([[span.start - 1], np.unique(days), [span.stop]])
    for at in np.flatnonzero(np.diff(edges) > 1):
        yield Gap(what, range(edges[at] + 1, edges[at + 1]))


@dataclass(frozen=True, eq=False)
class DailyFields:
    pieces: tuple[_Piece, ...]
    grid: Grid
    source: str
    files: tuple[str, ...]
    gaps: tuple[Gap, ...] = ()  # dates that are skipped, as opposed to values that are missing
    notes: tuple[str, ...] = ()
    points: bool = False

    @cached_property
    def days(self) -> range:
        return range(min(p.days.min() for p in self.pieces), max(p.days.max() for p in self.pieces) + 1)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for piece in self.pieces for name in piece.units))

    @property
    def calendar(self) -> str:
        return self.pieces[0].calendar

    @property
    def members(self) -> int | None:
        return self.pieces[0].members

    @property
    def orbit(self) -> float | None:
        """That under which gwgen-xr made these days."""
        orbit: float | None = json.loads(self.pieces[0].dataset.attrs.get("gwgen_xr_settings", "{}")).get(
            "orbit"
        )
        return orbit

    @property
    def on_cluster(self) -> bool:
        return any(isinstance(p.holder, xr.Dataset) and is_on_cluster(p.holder) for p in self.pieces)

    @cached_property
    def token(self) -> str:
        places = [variable.values for variable in self.grid.coords.values()]
        return tokenize(sorted(piece.token for piece in self.pieces), *places)

    def select(self, cells: Indices) -> "DailyFields":
        pieces = (
            replace(piece, positions=tuple(own[at] for own, at in zip(piece.positions, cells, strict=True)))
            for piece in self.pieces
        )
        return replace(self, pieces=tuple(pieces), grid=self.grid.select(cells))

    def read(
        self, wanted: Collection[str], member: int, days: range, region: tuple[slice, ...]
    ) -> dict[str, Floats]:
        """As (day, cell), in the units of `variables.DAILY`; NaN on the days that the input lacks."""
        shape = len(days), math.prod(part.stop - part.start for part in region)
        values = {name: np.full(shape, np.nan, np.float32) for name in wanted}
        for piece in self.pieces:
            rows = np.flatnonzero((piece.days >= days.start) & (piece.days < days.stop))
            if rows.size and (own := values.keys() & piece.units.keys()):
                cells = tuple(
                    positions[part] for positions, part in zip(piece.positions, region, strict=True)
                )
                for name, raw in piece.raw(own, member, rows, cells).items():
                    values[name][piece.days[rows] - days.start] = piece.converted(name, raw)
        return values


def _joined(pieces: Sequence[_Piece], source: str, files: tuple[str, ...]) -> DailyFields:
    first, placed = pieces[0], []
    for piece in pieces:
        positions = first.grid.positions_in(piece.grid)
        if positions is None or piece.members != first.members:
            raise GwgenError(
                f"{piece.source} has other cells or members than {first.source}. Split them apart."
            )
        if not calendars.same_days(piece.calendar, first.calendar):
            raise GwgenError(f"{piece.source} has another calendar than {first.source}. Split them apart.")
        placed.append(replace(piece, positions=positions))
    fields = DailyFields(tuple(placed), first.grid, source, files, points=first.grid.is_points)
    gaps: list[Gap] = []
    for name in fields.names:
        days, counts = np.unique(
            np.concatenate([p.days for p in pieces if name in p.units]), return_counts=True
        )
        if (counts > 1).any():
            twice = day_label(days[counts.argmax()], first.calendar)
            raise GwgenError(f"{source} has {name} twice on {twice}. Give one value a day.")
        gaps += _gaps(f"{source}: {name}", days, fields.days)
    return replace(fields, gaps=tuple(gaps))


def _skipped(stretches: Sequence[Stretch]) -> Iterator[Gap]:
    by_station: dict[str, list[Stretch]] = {}
    for stretch in stretches:
        by_station.setdefault(stretch.station, []).append(stretch)
    for station, own in by_station.items():
        if (days := np.concatenate([stretch.days for stretch in own])).size:
            yield from _gaps(f"{own[0].source}: station {station}", days, range(days.min(), days.max()))


def _missing_within(days: Floats) -> int:
    """Between each station's first value and its last."""
    known = np.isfinite(days)
    return int((~known & np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]).sum())


def _from_records(daily: Records, options: RecordOptions, files: tuple[str, ...]) -> DailyFields:
    source, stretches = sources.label(daily), sources.read_stretches(daily, options)
    if len({stretch.member for stretch in stretches}) > 1:
        raise GwgenError(f"{source} is an ensemble in a table. Give one member, or write it as .nc or .zarr.")
    records = assemble(stretches, source, None, screen=True)
    if (nowhere := np.isnan(records.lat.values + records.lon.values)).any():
        raise sources.no_place(source, records.station.values[nowhere][0])
    given = {name for one in stretches for name in one.values}
    if "vp" not in given and len(given & set(HUMIDITIES)) == 1:
        records = records.drop_vars("vp", errors="ignore")  # so that the hours give back what was measured
    if "hurs" in records:
        records["hurs"] = records.hurs.clip(max=100, keep_attrs=True)
    records.station.attrs = {"cf_role": "timeseries_id", "long_name": "Station"}
    records = records.astype(np.float32)
    fields = _joined([_piece(records, "", RecordOptions())], source, files)
    missing = [f"{name} {count:,}" for name, own in records.items() if (count := _missing_within(own.values))]
    notes = records.encoding.get("notes"), missing and f"station-days without a value: {', '.join(missing)}"
    return replace(
        fields,
        gaps=tuple(_skipped(stretches)),
        notes=tuple(map(str, filter(None, notes))),
        points=records.attrs.get("support") != "cell",
    )


def _own_output(daily: Records) -> xr.Dataset | None:
    """`open_daily` knows one that is split, gathered or unfinished."""
    given = sources.listed(daily)
    if len(given) != 1 or not isinstance(given[0], str | os.PathLike) or "*" in str(given[0]):
        return None
    path = Path(given[0]).expanduser()
    split = path.suffix == ".nc" and not path.exists() and any(path.parent.glob(f"{path.stem}_*.nc"))
    unfinished = path.suffix == ".zarr" and path.is_dir() and not is_zarr(path)
    if not (split or unfinished or (path.suffix in (".nc", ".zarr") and is_output(path))):
        return None
    dataset = open_daily(path, decode_times=False)
    dataset.encoding["source"] = str(path)
    return dataset


def _holder(part: sources.Part) -> GridFile | xr.Dataset | None:
    if isinstance(part, Path):
        return None if is_table(part) else GridFile(part)
    if isinstance(part, xr.DataArray):
        return part.to_dataset(name=part.name or "unnamed")
    return part if isinstance(part, xr.Dataset) else None


def _is_field(holder: GridFile | xr.Dataset, alone: bool) -> bool:
    """Whether it is a grid or a placed ensemble, or a placed list of stations that needs no other file."""
    dataset = holder.dataset if isinstance(holder, GridFile) else holder
    time = arrays.time_of(dataset, "The input")
    timed = [array for array in dataset.data_vars.values() if time.dims[0] in array.dims]
    widest = max(timed, key=lambda array: array.size, default=None)
    if widest is None:
        return False
    space = [dim for dim, size in widest.sizes.items() if dim not in (time.dims[0], MEMBER_DIM) and size > 1]
    try:
        grid = read_grid(dataset.isel({time.dims[0]: slice(1)}), str(widest.name), str(time.dims[0]), "")
    except GwgenError:
        return len(space) > 1  # then it is a grid without places, and reading it says so
    return len(grid.dims) > 1 or MEMBER_DIM in widest.dims or (alone and bool(space))


def open_fields(daily: Records, options: RecordOptions) -> DailyFields:
    source, own = sources.label(daily), _own_output(daily)
    if is_hourly(daily if own is None else own):
        raise GwgenError(f"{source} has several steps a day already. Give daily weather.")
    parts = [own] if own is not None else sources.without_lists(sources.parts_of(daily))
    if not parts:
        raise GwgenError("No input. Name the daily files.")
    files = tuple(files_named(parts, sources.files_of(daily) if own is None else [], options.stations))
    holders = [_holder(part) for part in parts]
    placed_by_user = options.stations or options.lat is not None
    if placed_by_user or any(one is None for one in holders) or not _is_field(holders[0], len(parts) == 1):  # type: ignore[arg-type]
        return _from_records(daily if own is None else own, options, files)
    pieces = [_piece(one, sources.label(part), options) for one, part in zip(holders, parts, strict=True)]  # type: ignore[arg-type]
    met = tuple({str(name) for piece in pieces for name in piece.dataset.variables})
    sources.refuse_unmet_names([Stretch(source, "", pieces[0].days, {}, headings=met)], options, source)
    return _joined(pieces, source, files)
