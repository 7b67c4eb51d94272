"""From paths, Datasets and DataFrames to stretches of records that know their station and place."""

import itertools
import os
import re
import warnings
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gwgen_xr.core.errors import GwgenError, GwgenWarning
from gwgen_xr.core.packed import on_disk
from gwgen_xr.core.phrases import some_of
from gwgen_xr.core.text import text_pieces
from gwgen_xr.io.daily import archives, names, places, tables
from gwgen_xr.io.daily.arrays import read_arrays
from gwgen_xr.io.daily.stretch import Place, Stretch
from gwgen_xr.io.grids.earlier_output import is_output
from gwgen_xr.io.grids.files import GridFile
from gwgen_xr.io.grids.finding import beside, is_archive, is_table, is_zarr, matching, members_of
from gwgen_xr.io.tables import naming
from gwgen_xr.io.tables.delimited import parse_table, read_tables
from gwgen_xr.io.tables.frames import frame_as_table
from gwgen_xr.io.tables.providers import EVERY_COLUMN, NONE
from gwgen_xr.io.tables.table import Table
from gwgen_xr.io.tables.workbooks import is_workbook
from gwgen_xr.options.records import RecordOptions

_InMemory = xr.Dataset | xr.DataArray | pd.DataFrame | pd.Series
RecordInput = str | os.PathLike[str] | _InMemory
Records = RecordInput | Iterable[RecordInput]
Part = Path | _InMemory

_RECORD_NAME = re.compile(
    r"(?![.~]|readme|licen[cs]e|metadat(en_|a\.)|ghcnd-|(sources|elements|.*_note)\.txt)"
    r".+\.(csv|tsv|txt|dat|dly|wth|met|nc4?|zarr|xlsx|zip|\d{3})(\.gz)?",
    re.IGNORECASE,
)


def listed(records: Records) -> list[RecordInput]:
    single = isinstance(records, str | _InMemory)
    return list(records) if isinstance(records, Iterable) and not single else [records]  # type: ignore[arg-type, list-item]


def _without_output(paths: list[Path]) -> list[Path]:
    """Unless the folder holds nothing else."""
    others = [path for path in paths if not is_output(path)]
    if len(others) == len(paths) or all(map(places.is_station_list, others)):
        return paths
    skipped = some_of([path.name for path in paths if path not in others], 3)
    message = f"{paths[0].parent}: skipped as output of gwgen-xr: {skipped}. To read such a file, name it."
    warnings.warn(message, GwgenWarning, stacklevel=2)
    return others


def _in_container(container: Path, generated: bool) -> list[Path]:
    """The records in a folder or a ZIP archive. A folder's archives count only if it has nothing else."""
    entries = sorted(container.iterdir()) if container.is_dir() else members_of(container)
    inside = [entry for entry in entries if _RECORD_NAME.fullmatch(entry.name)]
    plain = [entry for entry in inside if entry.suffix.lower() not in (".zip", ".xlsx")]
    if any(not places.is_station_list(entry) for entry in plain):
        inside = plain
    if not inside:
        raise GwgenError(f"{container} holds no file of daily records (CSV, text or NetCDF). Check the path.")
    inside = inside if generated else _without_output(inside)
    return [path for one in inside for path in (_in_container(one, generated) if is_archive(one) else [one])]


def _expand(given: str | os.PathLike[str], generated: bool = False) -> list[Path]:
    found = []
    matches = matching(given)
    for match in matches if generated or len(matches) == 1 else _without_output(matches):
        holds_files = (match.is_dir() and not is_zarr(match)) or is_archive(match)
        found += _in_container(match, generated) if holds_files else [match]
    return found


def parts_of(records: Records, generated: bool = False) -> list[Part]:
    """Each file and each object."""
    return [
        part
        for given in listed(records)
        for part in (_expand(given, generated) if isinstance(given, str | os.PathLike) else [given])
    ]


def without_lists(parts: list[Part]) -> list[Part]:
    """A lone stations.csv may be the records of several stations."""
    return [
        one for one in parts if len(parts) == 1 or not (isinstance(one, Path) and places.is_station_list(one))
    ]


def no_place(source: str, station: str) -> GwgenError:
    return GwgenError(
        f"{source}: the place of station {station} is not known, and the sun's course depends on it. "
        "Give --lat and --lon, or a stations.csv with id, lat and lon."
    )


def files_of(records: Records, generated: bool = False) -> list[Path]:
    """Every file that would be read, with the lists of stations beside them."""
    paths = [part for part in parts_of(records, generated) if isinstance(part, Path)]
    lists = [found for folder in {path.parent for path in paths} for found in _lists_in(folder)]
    return list(dict.fromkeys(map(on_disk, paths + lists)))


def _name(given: RecordInput) -> str:
    if isinstance(given, xr.Dataset):
        return str(given.encoding.get("source", "Dataset"))
    return str(given) if isinstance(given, str | os.PathLike) else type(given).__name__


def label(records: Records) -> str:
    """A short name for messages."""
    return some_of([_name(one) for one in listed(records)], 2)


def _lists_in(folder: Path) -> list[Path]:
    return sorted(filter(places.is_station_list, beside(folder)))


def read_workbook(
    path: Path, options: RecordOptions, read: Callable[[Table, RecordOptions], list[Stretch]]
) -> list[Stretch]:
    """Each sheet that has dates. Of several, each is a station, unless it is named as a variable."""
    sheets = read_tables(path, tables.known_to(options), tables.EXAMPLE)
    dated = [sheet for sheet in sheets if tables.has_days(sheet, options)] or sheets[:1]
    stretches = []
    for sheet in dated:
        for stretch in read(sheet, options):
            stretch.station = stretch.station or (_station_of_file(sheet.path) if len(dated) > 1 else "")
            stretches.append(stretch)
    return stretches


def _read_file(path: Path, options: RecordOptions) -> list[Stretch]:
    if is_workbook(path):
        return read_workbook(path, options, tables.read_rows)
    if is_table(path):
        pieces = text_pieces(path, options.encoding)
        if (stretches := archives.read_archive(start := next(pieces), pieces, str(path))) is not None:
            return stretches
        whole = itertools.chain([archives.with_climpact_header(start)], pieces)
        table = parse_table(path, whole, tables.known_to(options), tables.EXAMPLE)
        return tables.read_rows(table, options)
    file = GridFile(path)
    with file.dataset as dataset:
        try:
            return read_arrays(dataset, str(path), options)
        except (OSError, RuntimeError) as error:
            raise GwgenError(
                f"{path} cannot be read ({error}). It may be damaged: download it again."
            ) from None


def _read_object(given: RecordInput, options: RecordOptions) -> list[Stretch]:
    if isinstance(given, xr.DataArray):
        given = given.to_dataset(name=given.name or "unnamed")
    if isinstance(given, xr.Dataset):
        return read_arrays(given, _name(given), options)
    if isinstance(given, pd.DataFrame | pd.Series):
        return tables.read_rows(frame_as_table(pd.DataFrame(given), tables.EXAMPLE), options)
    raise GwgenError(f"Records are a path, a Dataset or a DataFrame, not {type(given).__name__}.")


def _station_of_file(path: Path) -> str:
    """The file's name, unless that is a variable's: then its folder's."""
    stem = Path(path.name.removesuffix(".gz")).stem
    return (path.absolute().parent.name if names.variable_named(stem) else "") or stem


def _locate(stretches: list[Stretch], known: dict[str, Place]) -> None:
    for stretch in stretches:
        if place := places.find_place(known, names.station_id(stretch.station)):
            stretch.place = Place(*np.where(np.isnan(place), stretch.place, place))


def refuse_unmet_names(stretches: list[Stretch], options: RecordOptions, source: str) -> None:
    """An override that meets no column is a misspelling, and must not pass in silence."""
    met = {name for headings in {stretch.headings for stretch in stretches} for name in headings}

    def is_met(name: str) -> bool:
        return any(naming.is_called(heading, name) for heading in met)

    for name, heading in options.var.items():
        if heading not in (EVERY_COLUMN, NONE) and met and not is_met(heading):
            raise GwgenError(
                f"--var {name}={heading}: {source} has nothing called {heading!r}. Check the name."
            )
    for name, unit in options.units.items():
        if not names.variable_named(name) and not is_met(name):
            raise GwgenError(f"--units {name}={unit}: {name!r} is not one of {', '.join(names.VARIABLES)}.")


def _refuse_monthly(stretches: list[Stretch]) -> None:
    steps = (np.diff(np.unique(stretch.days)) for stretch in stretches)
    if stretches and all(step.size > 1 and step.min() >= 28 for step in steps):
        raise GwgenError(f"{stretches[0].source} has one step a month or fewer. Give daily records.")


def _read_days(part: Part, options: RecordOptions) -> list[Stretch]:
    return _read_file(part, options) if isinstance(part, Path) else _read_object(part, options)


def read_stretches(
    records: Records,
    options: RecordOptions,
    generated: bool = False,
    read: Callable[[Part, RecordOptions], list[Stretch]] = _read_days,
) -> list[Stretch]:
    """A folder's earlier output of gwgen-xr is skipped, unless `generated` weather is what is wanted."""

    @cache
    def places_in(folder: Path) -> dict[str, Place]:
        return {
            name: place
            for path in _lists_in(folder)
            for name, place in places.read_places(path, options.encoding).items()
        }

    stretches = []
    for given in listed(records):
        if not isinstance(given, str | os.PathLike):
            stretches += read(given, options)
            continue
        paths = _expand(given, generated)
        # A lone stations.csv may be the records of several stations.
        alone = len(paths) == len(listed(records)) == 1
        for path in paths if alone else [path for path in paths if not places.is_station_list(path)]:
            found = read(path, options)
            for stretch in found:
                stretch.station = stretch.station or _station_of_file(path)
            if (
                not options.stations
                and not places.is_station_list(path)
                and any(np.isnan(p.place.lat) for p in found)
            ):
                _locate(found, places_in(path.parent))
            stretches += found
    for stretch in stretches:
        stretch.station = names.station_id(stretch.station) or "station"
    if read is _read_days:
        _refuse_monthly(stretches)
    refuse_unmet_names(stretches, options, label(records))
    if options.stations:
        _locate(stretches, places.read_places(options.stations.expanduser(), options.encoding))
    given_place = Place(
        *(np.nan if part is None else part for part in (options.lat, options.lon, options.elevation))
    )
    if not np.isnan(given_place).all():
        stations = {stretch.station for stretch in stretches}
        if len(stations) > 1:
            raise GwgenError(
                f"{label(records)} has {len(stations)} stations, but a place is given for one. "
                "List them in a stations.csv with the columns id, lat, lon and elev."
            )
        _locate(stretches, dict.fromkeys(stations, given_place))
    return stretches
