"""Compressed chunks into the drafts of a NetCDF output, and on to the disk."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK as HDF5_LOCK

from gwgen_xr.io.output.keeper import CompressedChunk
from gwgen_xr.io.output.layout import Layout
from gwgen_xr.io.output.netcdf_chunks import Files
from gwgen_xr.io.output.parts import Part
from gwgen_xr.io.output.publish import flush_to_disk

_BYTES_BETWEEN_SYNCS = 2**27
_BYTES_AT_ONCE = 2**21  # under one hold of the lock, which costs as much as a small chunk


class Copied(NamedTuple):
    name: str
    numbers: tuple[int, ...]
    draft: str
    offset: int | None  # where HDF5 was seen to put it
    length: int


def _batches(
    files: Files, layout: Layout, chunks: Iterable[CompressedChunk]
) -> Iterator[tuple[str, list[CompressedChunk]]]:
    """Each for one file."""
    file, batch, size = "", list[CompressedChunk](), 0
    for chunk in chunks:
        own = files.file_of(layout, *chunk[:2])
        if batch and (own != file or size >= _BYTES_AT_ONCE):
            yield file, batch
            batch, size = [], 0
        batch.append(chunk)
        file, size = own, size + len(chunk[2])
    if batch:
        yield file, batch


class Copier:
    def __init__(self, files: Files, layout: Layout, draft: Callable[[Part], Path], folder: Path) -> None:
        self.files, self.layout, self.draft, self.folder = files, layout, draft, folder
        self._sync: Future[object] | None = None
        self._unsynced, self._touched = 0, set[str]()

    def copy(self, chunks: Iterable[CompressedChunk]) -> list[Copied]:
        copies, offsets = [], dict[int, int]()
        with self.files.arrays(self.layout, self.draft, offsets) as find:
            for draft, batch in _batches(self.files, self.layout, chunks):
                targets = [find(name, numbers) for name, numbers, _ in batch]
                with HDF5_LOCK:
                    for (array, corner), (name, numbers, content) in zip(targets, batch, strict=True):
                        offsets.clear()
                        array.write_direct_chunk(corner, content)
                        copies.append(Copied(name, numbers, draft, offsets.get(len(content)), len(content)))
        self._sync_meanwhile(copies)
        return copies

    def _sync_meanwhile(self, copies: list[Copied]) -> None:
        """Let the disk work while the workers do, and not only when they have finished."""
        self._unsynced += sum(copy.length for copy in copies)
        self._touched.update(copy.draft for copy in copies)
        if self._unsynced < _BYTES_BETWEEN_SYNCS or (self._sync and not self._sync.done()):
            return
        self.wait()
        drafts, thread = [self.folder / name for name in self._touched], ThreadPoolExecutor(1)
        self._sync = thread.submit(lambda: list(map(flush_to_disk, drafts)))
        thread.shutdown(wait=False)
        self._unsynced, self._touched = 0, set()

    def wait(self) -> None:
        """For the sync that is under way. A disk tells of a failed write only once."""
        if self._sync:
            self._sync.result()
