"""NetCDF-4. Workers compress chunks into spool files, and the client alone copies them into HDF5.

No worker waits for another, so nothing can deadlock. An HDF5 file that was open at a kill cannot be
trusted: a resumed run builds the files anew from the spool, and they take their names only when all are whole.
"""

import os
import struct
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from glob import escape
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr
from isal import isal_zlib
from numpy.typing import NDArray
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK as HDF5_LOCK

from gwgen_xr import calendars
from gwgen_xr.config.request import Writing
from gwgen_xr.errors import GwgenError
from gwgen_xr.write.chunked import Store, write_chunked
from gwgen_xr.write.folder import Folder, LocalFolder, local_path
from gwgen_xr.write.job import Compressor, Job, Piece
from gwgen_xr.write.layout import Layout
from gwgen_xr.write.publish import check_target, flush_to_disk
from gwgen_xr.write.record import RECORD_KEY, RUN_ATTRIBUTE, STATUS_ATTRIBUTE, Receipt, Record, unfinished
from gwgen_xr.write.source import MEMBER_DIM, Source
from gwgen_xr.write.space import free_bytes
from gwgen_xr.write.summary import Summary

MAX_FILES = 20_000
_FASTEST_LEVELS = 3  # ISA-L writes the same format as zlib several times faster, but only at low levels


@dataclass(frozen=True)
class _Deflate:
    """HDF5's shuffle and deflate filters."""

    level: int  # 0 for none

    def __call__(self, chunk: NDArray) -> bytes:
        if not self.level:
            return chunk.tobytes()
        planes = np.ascontiguousarray(chunk.reshape(-1, 1).view(np.uint8).T)
        return (isal_zlib if self.level <= _FASTEST_LEVELS else zlib).compress(planes.data, self.level)


def _header(layout: Layout) -> struct.Struct:
    """A spooled chunk's numbers, and the lengths of its variable's name and of its bytes."""
    return struct.Struct(f"<{len(layout.dims) + 2}I")


def _spool_key(task: int) -> str:
    return f"chunks/{task}"


@dataclass
class _Spool:
    folder: Folder
    compress: Compressor

    def keep(self, layout: Layout, task: int, pieces: Iterator[Piece]) -> int:
        file, header = None, _header(layout)
        with ExitStack() as stack:
            for name, numbers, content in pieces:
                file = file or stack.enter_context(self.folder.create(_spool_key(task)))
                file.write(header.pack(*numbers, len(name.encode()), len(content)) + name.encode())
                file.write(content)
            return file.tell() if file else 0


@dataclass(frozen=True)
class _Part:
    """One file of the output."""

    name: str
    variables: tuple[str, ...]
    days: slice
    member: int | None  # its position, in a file for one member


def _parts(path: Path, source: Source, split: tuple[str, ...]) -> list[_Part]:
    if MEMBER_DIM in split and MEMBER_DIM not in source.dims:
        raise GwgenError("--split member needs an ensemble. Add --members.")
    periods = {"": slice(0, source.days.size)}
    if "year" in split:
        years = calendars.dates_of_days(source.days, source.calendar)[0]
        edges = [0, *(np.flatnonzero(np.diff(years)) + 1).tolist(), years.size]
        periods = {f"_{years[a]:04d}": slice(a, b) for a, b in zip(edges, edges[1:], strict=False)}
    names = tuple(source.dtypes)
    variables = {f"_{name}": (name,) for name in names} if "variable" in split else {"": names}
    members: dict[str, int | None] = {"": None}
    if MEMBER_DIM in split:
        members = {
            f"_r{label}": index
            for index, label in enumerate(source.frame.get(MEMBER_DIM, np.arange(source.members)).data)
        }
    if (count := len(variables) * len(members) * len(periods)) > MAX_FILES:
        raise GwgenError(f"--split would make {count:,} files; the limit is {MAX_FILES:,}. Split less.")
    return [
        _Part(
            f"{path.stem}{variable}{member}{year}{path.suffix}",
            variables[variable],
            periods[year],
            members[member],
        )
        for variable, member, year in product(variables, members, periods)
    ]


def _work_folder(target: str) -> LocalFolder:
    path = local_path(target)
    return LocalFolder(target, path.with_name(f"{path.name}.unfinished"))


def _record_in(path: Path) -> Record | None:
    try:
        with HDF5_LOCK, netCDF4.Dataset(path) as file:
            text = getattr(file, RUN_ATTRIBUTE, None)
    except OSError:
        return None
    return None if text is None else Record.parse(text, str(path))


def _find_record(path: Path) -> Record | None:
    """That of the output named `path`: the file itself, or the files that it was split into."""
    if path.exists():
        return _record_in(path)
    for other in sorted(path.parent.glob(f"{escape(path.stem)}_*{path.suffix}")):
        record = _record_in(other)
        if record and record.files[:1] == [path.name] and other.name in record.files[1:]:
            return record
    return None


@contextmanager
def _hdf5(path: Path, mode: str) -> Iterator[h5py.File]:
    """Through a Python file, so that a full disk is an OSError. Readers of the input share the library."""
    with path.open("rb" if mode == "r" else "rb+", buffering=0) as raw:
        with HDF5_LOCK:
            file = h5py.File(raw, mode)
        try:
            yield file
        finally:
            with HDF5_LOCK:
                file.close()


class NetcdfStore(Store):
    kind = "hdf5"
    folder: LocalFolder

    def __init__(self, target: str, options: Writing) -> None:
        super().__init__(target, options)
        if options.compression not in (None, "zlib", "none"):
            raise GwgenError(f"Not every NetCDF reader has {options.compression}. Use zlib or none, or Zarr.")
        self.path, self.folder = local_path(target), _work_folder(target)
        self.deflate = _Deflate(0 if options.compression == "none" else options.compression_level)
        self.keeper = _Spool(self.folder, self.deflate)
        self._made: set[str] = set()
        self._spooled: list[int] = []

    def files(self, source: Source) -> list[str]:
        """The name that was asked for, then those of the parts."""
        return [self.path.name, *(part.name for part in self.parts)] if self.options.split else []

    def occupied(self, source: Source) -> bool:
        self.parts = _parts(self.path, source, self.options.split)
        names = {self.path.name, *(part.name for part in self.parts)}
        self._replaced = set()
        with suppress(GwgenError):
            self._replaced = set(getattr(_find_record(self.path), "files", ())[1:])
        if self.options.resume and (record := self.record()):  # an extension replaces only its own files
            for name in names - {self.path.name, *record.files}:
                check_target(self.path.with_name(name))
        self._replaced = {
            name for name in self._replaced if Path(name).name == name and name.startswith(self.path.stem)
        }
        paths = [self.path.with_name(name) for name in names | self._replaced]
        for path in paths:
            check_target(path, overwrite=True, inputs=source.inputs)
        return any(path.exists() for path in paths)

    def finished_record(self) -> Record | None:
        return _find_record(self.path)

    def keys(self, job: Job, task: int) -> Iterator[str]:
        yield _spool_key(task)

    def prepare(self, job: Job, record: Record) -> None:
        self._frame = job.frame().assign_attrs(
            {RUN_ATTRIBUTE: record.attribute(), STATUS_ATTRIBUTE: "complete"}
        )
        self._starts = np.array(job.layout.file_starts)
        self._index = {
            (name, part.member, part.days.start): part for part in self.parts for name in part.variables
        }

    def begin(self, job: Job, record: Record) -> None:
        kept = {_spool_key(task) for task in record.receipts}
        self.folder.remove(
            [key for key in self.folder.sizes() if key.startswith("chunks/") and key not in kept]
        )
        self._draft(job, self.parts[0])
        for task in range(record.inherited):
            self._copy(job, self._inherited(job, task))

    def _draft(self, job: Job, part: _Part) -> Path:
        path = self.folder.drafts / part.name
        if part.name in self._made:
            return path
        frame, layout = self._frame.isel(time=part.days), job.layout
        sizes = dict(zip(layout.dims, layout.shape, strict=True)) | {"time": part.days.stop - part.days.start}
        if part.member is not None:
            frame = frame.isel({MEMBER_DIM: part.member}, missing_dims="ignore")
            del sizes[MEMBER_DIM]
        chunk = [size for dim, size in zip(layout.dims, layout.chunk, strict=True) if dim in sizes]
        try:
            frame.to_netcdf(path, engine="netcdf4", unlimited_dims=["time"])
            with HDF5_LOCK, netCDF4.Dataset(path, "a") as file:
                for dim in sizes.keys() - file.dimensions.keys():
                    file.createDimension(dim, sizes[dim])
                for name, field in job.fields(frame, tuple(sizes)).items():
                    if name in part.variables:
                        filters: dict[str, Any] = {
                            "zlib": bool(self.deflate.level),
                            "shuffle": bool(self.deflate.level),
                        }
                        filters |= {"complevel": self.deflate.level, "chunksizes": chunk}
                        variable = file.createVariable(
                            name, field.dtype, tuple(sizes), fill_value=field.fill, **filters
                        )
                        variable.setncatts(field.attrs)
        except RuntimeError as error:  # netCDF-C hides the cause
            raise GwgenError(
                f"Cannot write {self.target}: {error}. If the disk is full, make room and --resume."
            ) from None
        with _hdf5(path, "r+") as file, HDF5_LOCK:
            for name in part.variables:
                file[name].resize(tuple(sizes.values()))
        self._made.add(part.name)
        return path

    def _locate(self, layout: Layout, name: str, numbers: tuple[int, ...]) -> tuple[_Part, tuple[int, ...]]:
        """The file that holds a chunk, and the chunk's corner in it."""
        corner = {
            dim: int(edges[n]) for dim, edges, n in zip(layout.dims, layout.edges, numbers, strict=True)
        }
        start = int(self._starts[np.searchsorted(self._starts, corner["time"], "right") - 1])
        corner["time"] -= start
        member = corner.pop(MEMBER_DIM) if MEMBER_DIM in self.options.split else None
        return self._index[name, member, start], tuple(corner.values())

    def _copy(self, job: Job, pieces: Iterator[Piece]) -> None:
        with ExitStack() as stack:
            files: dict[str, h5py.File] = {}
            arrays: dict[tuple[str, str], Any] = {}
            for name, numbers, content in pieces:
                part, corner = self._locate(job.layout, name, numbers)
                if part.name not in files:
                    files[part.name] = stack.enter_context(_hdf5(self._draft(job, part), "r+"))
                with HDF5_LOCK:
                    if (part.name, name) not in arrays:
                        arrays[part.name, name] = files[part.name][name].id
                    arrays[part.name, name].write_direct_chunk(corner, content)

    def _inherited(self, job: Job, task: int) -> Iterator[Piece]:
        """A task's chunks, still compressed, from the shorter output that is being extended."""
        with ExitStack() as stack:
            files: dict[str, h5py.File] = {}
            for name, numbers in product(job.source.dtypes, product(*job.layout.span(task))):
                part, corner = self._locate(job.layout, name, numbers)
                if part.name not in files:
                    files[part.name] = stack.enter_context(_hdf5(self.path.with_name(part.name), "r"))
                with HDF5_LOCK:
                    array = files[part.name][name].id
                    stored = array.get_chunk_info_by_coord(corner).size
                    content = array.read_direct_chunk(corner)[1] if stored else None
                if content:
                    yield name, numbers, content

    def _unspooled(self, layout: Layout, task: int) -> Iterator[Piece]:
        header = _header(layout)
        with (self.folder.path / _spool_key(task)).open("rb") as file:
            while fields := file.read(header.size):
                *numbers, name_length, length = header.unpack(fields)
                yield file.read(name_length).decode(), tuple(numbers), file.read(length)

    def accept(self, job: Job, receipt: Receipt) -> None:
        if not receipt.size:
            return
        self._copy(job, self._unspooled(job.layout, receipt.task))
        self._spooled.append(receipt.task)
        # The spool only saves time after a kill, so it gives way when the disk has no room for both.
        self._largest = max(getattr(self, "_largest", 0), receipt.size)
        while self._spooled and free_bytes(self.target) < 64 * self._largest:
            (self.folder.path / _spool_key(self._spooled.pop())).unlink()

    def finish(self, job: Job, record: Record) -> None:
        drafts = [self._draft(job, part) for part in self.parts]
        for draft in drafts:
            flush_to_disk(draft)
        for name in (self._replaced | {self.path.name}) - {part.name for part in self.parts}:
            self.path.with_name(name).unlink(missing_ok=True)
        for draft in drafts:
            draft.replace(self.path.with_name(draft.name))
        self.folder.remove(["chunks"])

    def tidy(self) -> None:
        with suppress(OSError):
            self.folder.path.rmdir()

    def contents(self, record: Record) -> tuple[tuple[str, ...], int]:
        folder = os.path.dirname(self.target)  # noqa: PTH120
        paths = (
            [os.path.join(folder, part.name) for part in self.parts] if self.options.split else [self.target]
        )  # noqa: PTH118
        return tuple(paths), sum(self.path.with_name(part.name).stat().st_size for part in self.parts)


def write(source: Source, target: str, options: Writing) -> Summary:
    return write_chunked(NetcdfStore(target, options), source)


def reopen(target: str, storage_options: dict[str, Any]) -> xr.Dataset:
    path = local_path(target)
    if _work_folder(target).read(RECORD_KEY) is not None:
        raise unfinished(target)
    record = _find_record(path)
    if path.exists():
        if record and record.files and _work_folder(str(path.with_name(record.files[0]))).read(RECORD_KEY):
            raise unfinished(str(path.with_name(record.files[0])))
        return _open(path)
    if record is None:
        raise GwgenError(f"{target} does not exist. Check the path.")
    groups: dict[Any, dict[Any, list[xr.Dataset]]] = defaultdict(lambda: defaultdict(list))
    for name in record.files[1:]:
        if not path.with_name(name).exists() or _record_in(path.with_name(name)) != record:
            raise GwgenError(f"{name}, a part of {target}, is missing or from another run. Write it again.")
        part = _open(path.with_name(name))
        member = (
            part[MEMBER_DIM].item() if MEMBER_DIM in record.identity["split"] and MEMBER_DIM in part else None
        )
        groups[tuple(part.data_vars)][member].append(part)
    same: dict[str, Any] = {"coords": "minimal", "compat": "override", "join": "override"}
    merged = []
    for members in groups.values():
        series = [xr.concat(parts, "time", data_vars="minimal", **same) for parts in members.values()]
        if None not in members:
            fields = [name for name, array in series[0].data_vars.items() if "time" in array.dims]
            series = [
                xr.concat(
                    [part.expand_dims(MEMBER_DIM) for part in series], MEMBER_DIM, data_vars=fields, **same
                )
            ]
        merged.append(series[0])
    return xr.merge(merged, compat="override", join="override", combine_attrs="override")


def _open(path: Path) -> xr.Dataset:
    try:
        return xr.open_dataset(path, engine="netcdf4", decode_times=False, chunks={})
    except (OSError, ValueError) as error:
        raise GwgenError(f"{path} is not a readable NetCDF file ({error}). Write it again.") from None
