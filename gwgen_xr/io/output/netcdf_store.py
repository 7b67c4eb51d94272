"""NetCDF-4. Workers compress chunks into spool files, and the client alone copies them into HDF5.

No worker waits for another, so nothing can deadlock. An HDF5 file that was open at a kill cannot be
trusted: a resumed run builds the files anew from the chunks kept. They get their names when all are whole.
"""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK as HDF5_LOCK

from gwgen_xr.core.errors import GwgenError, already_exists
from gwgen_xr.io.output.checksums import CHECKSUM_ATTRIBUTE
from gwgen_xr.io.output.chunked import write_chunked
from gwgen_xr.io.output.folder import WORK, LocalFolder, beside, local_path
from gwgen_xr.io.output.keeper import CompressedChunk
from gwgen_xr.io.output.manifest import MANIFEST_KEY, Manifest, Receipt
from gwgen_xr.io.output.netcdf_chunks import hdf5
from gwgen_xr.io.output.netcdf_copying import Copied, Copier
from gwgen_xr.io.output.netcdf_files import find_manifest, manifest_in
from gwgen_xr.io.output.netcdf_finished import FinishedFiles
from gwgen_xr.io.output.parts import Part
from gwgen_xr.io.output.publish import check_target, flush_names, flush_to_disk
from gwgen_xr.io.output.source import DailySource
from gwgen_xr.io.output.space import free_bytes
from gwgen_xr.io.output.spool import Indexer, Spool, spool_key
from gwgen_xr.io.output.store import Store
from gwgen_xr.io.output.summary import Summary
from gwgen_xr.io.output.tasks import ChunkTasks
from gwgen_xr.options.request import Writing

_TASKS_OF_HEADROOM = 16


@contextmanager
def _netcdf_errors() -> Iterator[None]:
    try:
        yield
    except (RuntimeError, PermissionError, AttributeError) as error:  # netCDF-C hides the cause
        raise OSError(errno.ENOSPC, f"the disk seems full ({error})") from None


class NetcdfStore(Store):
    kind = "hdf5"
    folder: LocalFolder
    finished: FinishedFiles
    keeper: Spool

    def __init__(self, source: DailySource, target: str, options: Writing) -> None:
        super().__init__(source, target, options)
        if options.compression not in (None, "zlib", "none"):
            raise GwgenError(f"Not every NetCDF reader has {options.compression}. Use zlib or none, or Zarr.")
        self.path, self.folder = local_path(target), beside(target)
        self.finished = FinishedFiles(source, target, options)
        self.parts, self.level = self.finished.parts, self.finished.codec.level
        self.keeper = Spool(self.folder, self.finished.codec)
        self.files = [self.path.name, *(part.name for part in self.parts)] if options.split else []
        self._drafted: set[str] = set()
        self._spooled: list[Receipt] = []
        self._largest = self._accepted = 0

    def _earlier_files(self) -> set[str]:
        """Those of a split output under this name. Each says so itself: a list in a file removes nothing."""
        names = set()
        with suppress(GwgenError):
            manifest = find_manifest(self.path)
            if manifest and manifest.files[:1] == [self.path.name]:
                names = {name for name in manifest.files[1:] if Path(name).name == name}
                names = {name for name in names if find_manifest(self.path.with_name(name)) == manifest}
        return names

    def occupied(self) -> bool:
        self._replaced = self._earlier_files() | {self.path.name}
        names = self._replaced | {part.name for part in self.parts}
        for name in names:
            check_target(self.path.with_name(name), overwrite=True, inputs=self.source.inputs)
        return any(self.path.with_name(name).exists() for name in names)

    def finished_manifest(self) -> Manifest | None:
        return find_manifest(self.path)

    def prepare(self, work: ChunkTasks, manifest: Manifest) -> None:
        self._frame = work.frame(manifest)
        names = self._replaced | {part.name for part in self.parts}
        there = sorted(name for name in names if self.path.with_name(name).exists())
        if not self.options.resume or self.manifest() is None:
            manifest.replaces = there
        elif manifest.replaces is not None:  # a file that has come since is somebody else's
            own = Manifest.parse(manifest.attribute(), self.target)
            for name in set(there) - set(manifest.replaces):
                if (
                    name not in {part.name for part in self.parts}
                    or manifest_in(self.path.with_name(name)) != own
                ):
                    raise already_exists(self.path.with_name(name))

    def intact(self, work: ChunkTasks, manifest: Manifest) -> dict[int, Receipt]:
        indexed = {task: receipt for task, receipt in manifest.receipts.items() if self.keeper.places(task)}
        return indexed | super().intact(work, manifest)

    def begin(self, work: ChunkTasks, manifest: Manifest) -> None:
        self._indexer = Indexer(self.keeper, manifest.receipts)
        self._copier = Copier(
            self.finished.holder, work.layout, partial(self._draft, work), self.folder.drafts
        )
        self._draft(work, self.parts[0])
        for task in sorted(manifest.kept):
            self._copy(self.finished.holder.fetch(work.layout, task, self.source.dtypes))

    def _draft(self, work: ChunkTasks, part: Part) -> Path:
        """The file with everything but its chunks, made when it is first needed."""
        path = self.folder.drafts / part.name
        if part.name in self._drafted:
            return path
        self.folder.check_owner()
        frame, sizes = part.frame(self._frame, work.layout), part.sizes(work.layout)
        for variable in frame.variables.values():
            if "time" in variable.dims and variable.dtype.kind not in "OUS":
                variable.encoding["chunksizes"] = variable.shape  # the default is a chunk for each day
        storage: dict[str, Any] = {"zlib": self.level > 0, "shuffle": self.level > 0, "complevel": self.level}
        storage["chunksizes"] = part.chunk(work.layout)
        with _netcdf_errors():
            # Not to_netcdf: before xarray 2026.9 its locks can deadlock with those of a reading thread.
            with HDF5_LOCK, xr.backends.NetCDF4DataStore.open(str(path), "w", lock=False) as store:
                frame.dump_to_store(store, unlimited_dims=["time"])
            with HDF5_LOCK, netCDF4.Dataset(path, "a") as file:
                for dim in sizes.keys() - file.dimensions.keys():
                    file.createDimension(dim, sizes[dim])
                fields = work.fields(frame, tuple(sizes))
                for name, field in ((name, fields[name]) for name in part.variables):
                    array = file.createVariable(
                        name, field.dtype, tuple(sizes), fill_value=field.fill, **storage
                    )
                    array.setncatts(field.attrs)
        with hdf5(path, "r+") as file, HDF5_LOCK:
            for name in part.variables:
                file[name].resize(tuple(sizes.values()))
        self._drafted.add(part.name)
        return path

    def _copy(self, chunks: Iterator[CompressedChunk]) -> list[Copied]:
        def readable(chunk: CompressedChunk) -> CompressedChunk:
            if not chunk[2]:
                raise self.changed_meanwhile()
            return chunk

        return self._copier.copy(map(readable, chunks))

    def accept(self, work: ChunkTasks, receipt: Receipt) -> None:
        self._accepted += 1
        if not receipt.size:
            return
        spool = self.folder.path / spool_key(receipt.task)
        is_spooled = spool.exists() or not self.keeper.places(receipt.task)
        if is_spooled and spool.stat().st_size != receipt.size:
            raise self.changed_meanwhile()
        copies = self._copy(self.keeper.fetch(work.layout, receipt.task, self.source.dtypes))
        if not self._indexer.replace_spool(receipt, copies) and is_spooled:
            self._spooled.append(receipt)
        self._largest = max(self._largest, receipt.size)
        # The spool only saves time after a kill, so it gives way when the disk has no room for both.
        headroom = self._largest * min(2 * (work.layout.tasks - self._accepted), _TASKS_OF_HEADROOM)
        while self._spooled and free_bytes(self.target) < headroom:
            (self.folder.path / spool_key(self._spooled.pop().task)).unlink()

    def finish(self, work: ChunkTasks, manifest: Manifest) -> None:
        drafts = [self._draft(work, part) for part in self.parts]
        checksums = manifest.checksums
        self._copier.wait()
        for part, draft in zip(self.parts, drafts, strict=True):
            seal = part.seal(self._frame, work.layout, checksums).attribute()
            with _netcdf_errors(), HDF5_LOCK, netCDF4.Dataset(draft, "a") as file:
                file.setncattr(CHECKSUM_ATTRIBUTE, seal)
            flush_to_disk(draft)
        for name in self._replaced - {part.name for part in self.parts}:
            self.path.with_name(name).unlink(missing_ok=True)
        for draft in drafts:
            draft.replace(self.path.with_name(draft.name))
        flush_names(self.path.parent)

    def tidy(self) -> None:
        self.folder.remove([MANIFEST_KEY, "chunks", WORK])
        with suppress(OSError):
            self.folder.path.rmdir()

    def contents(self) -> tuple[tuple[str, ...], int]:
        names = [part.name for part in self.parts]
        paths = [str(Path(self.target).with_name(name)) for name in names] if self.files else [self.target]
        return tuple(paths), sum(self.path.with_name(name).stat().st_size for name in names)


def write(source: DailySource, target: str, options: Writing) -> Summary:
    return write_chunked(NetcdfStore(source, target, options))
