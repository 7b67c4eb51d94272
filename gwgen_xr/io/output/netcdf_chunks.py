"""The chunks of a NetCDF output, as bytes in HDF5."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import deflate
import h5py
import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK as HDF5_LOCK

from gwgen_xr.core.provenance import MEMBER_DIM
from gwgen_xr.io.output.codecs import huffman, planes
from gwgen_xr.io.output.keeper import CompressedChunk, Content, Holder
from gwgen_xr.io.output.layout import Layout, Span
from gwgen_xr.io.output.parts import Part
from gwgen_xr.options.output import Storage

_MOST_OPEN_FILES = 100
_FASTEST_LEVELS = 3  # ISA-L writes the same format as zlib several times faster, but only at low levels

Finder = Callable[[str, tuple[int, ...]], tuple[Any, tuple[int, ...]]]


@dataclass(frozen=True)
class Deflate:
    """HDF5's shuffle and deflate filters."""

    level: int  # 0 for none

    @classmethod
    def of(cls, storage: Storage) -> "Deflate":
        return cls(0 if storage.compression == "none" else storage.compression_level or 1)

    def compress(self, chunk: NDArray) -> Content:
        if not self.level:
            return chunk.tobytes()
        if self.level == 1 and planes.is_suited(chunk):
            return huffman.zlib_stream(chunk)
        shuffled = np.ascontiguousarray(chunk.reshape(-1, 1).view(np.uint8).T)
        return (isal_zlib if self.level <= _FASTEST_LEVELS else zlib).compress(shuffled.data, self.level)

    def expand(self, content: Content, values: int) -> Content:
        if not self.level:
            return content
        shuffled = np.frombuffer(deflate.zlib_decompress(content, 8 * values), np.uint8)  # at most float64
        return planes.joined(shuffled.reshape(-1, values)).data


class _Patient:
    """A file that keeps its first failure to write for later. HDF5 would hide it, and then fail to close.

    `offsets` tells where the last write of each length went. To ask HDF5 would walk its whole index.
    """

    def __init__(self, raw: Any, offsets: dict[int, int] | None) -> None:
        self.raw, self.offsets = raw, {} if offsets is None else offsets
        self.failure: BaseException | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.raw, name)

    def _try(self, change: Callable[[], object]) -> None:
        try:
            if self.failure is None:
                change()
        except BaseException as failure:  # Ctrl-C too
            self.failure = failure

    def write(self, content: Any) -> int:
        def all_of_it() -> None:
            rest = memoryview(content).cast("B")
            self.offsets[len(rest)] = self.raw.tell()
            while rest:
                rest = rest[self.raw.write(rest) :]

        self._try(all_of_it)
        return len(content)

    def truncate(self, size: int) -> None:
        self._try(lambda: self.raw.truncate(size))


@contextmanager
def hdf5(path: Path, mode: str, offsets: dict[int, int] | None = None) -> Iterator[h5py.File]:
    """Through a Python file, so that a full disk is an OSError. Readers of the input share the library."""
    with path.open("rb") if mode == "r" else path.open("rb+", buffering=0) as raw:
        patient, file = _Patient(raw, offsets), None
        try:
            with HDF5_LOCK:
                file = h5py.File(raw if mode == "r" else patient, mode)
            yield file
        finally:
            if file is not None:
                with HDF5_LOCK:
                    file.close()
            if patient.failure:
                raise patient.failure


def _stored_chunk(array: Any, corner: tuple[int, ...]) -> bytes | None:
    """None if it was never written."""
    with HDF5_LOCK:
        try:
            skipped_filters, content = array.read_direct_chunk(corner)
        except (OSError, RuntimeError, ValueError) as error:
            # The second test walks the file's whole index, so it is only for other wordings.
            if "not allocated" in str(error) or not array.get_chunk_info_by_coord(corner).size:
                return None
            raise
    return b"" if skipped_filters else content


class Files(Holder):
    """The HDF5 files beside `path`."""

    def __init__(self, path: Path, parts: list[Part], codec: Deflate) -> None:
        self.path, self.codec = path, codec
        self._parts = {(name, p.member, p.days.start): p for p in parts for name in p.variables}

    def _locate(self, layout: Layout, name: str, numbers: tuple[int, ...]) -> tuple[Part, dict[str, int]]:
        """The file that holds a chunk, and the chunk's corner in it."""
        part = self._parts[name, *layout.file_of(numbers)]
        corner = {
            dim: int(edges[n]) - (part.days.start if dim == "time" else 0)
            for dim, edges, n in zip(layout.dims, layout.edges, numbers, strict=True)
            if dim != MEMBER_DIM or part.member is None
        }
        return part, corner

    @contextmanager
    def arrays(
        self,
        layout: Layout,
        draft: Callable[[Part], Path] | None = None,
        offsets: dict[int, int] | None = None,
    ) -> Iterator[Finder]:
        """Finds a chunk's HDF5 array and its corner there: in the files to read, or in drafts to write."""
        arrays: dict[tuple[str, str], Any] = {}

        def find(name: str, numbers: tuple[int, ...]) -> tuple[Any, tuple[int, ...]]:
            part, corner = self._locate(layout, name, numbers)
            if (part.name, name) not in arrays:
                if len(arrays) >= _MOST_OPEN_FILES:
                    arrays.clear()
                    stack.close()
                opened = (
                    hdf5(draft(part), "r+", offsets) if draft else hdf5(self.path.with_name(part.name), "r")
                )
                file = stack.enter_context(opened)
                with HDF5_LOCK:
                    arrays.update({(part.name, variable): file[variable].id for variable in part.variables})
            return arrays[part.name, name], tuple(corner.values())

        with ExitStack() as stack:
            yield find

    def file_of(self, layout: Layout, name: str, numbers: tuple[int, ...]) -> str:
        return self._parts[name, *layout.file_of(numbers)].name

    def fetch(self, layout: Layout, task: int, names: Iterable[str]) -> Iterator[CompressedChunk]:
        return self.chunks_in(layout, layout.span(task), names)

    def chunks_in(self, layout: Layout, span: Span, names: Iterable[str]) -> Iterator[CompressedChunk]:
        with self.arrays(layout) as find:
            for name, numbers in product(names, product(*span)):
                try:
                    content = _stored_chunk(*find(name, numbers))
                except (OSError, RuntimeError, KeyError, ValueError):
                    content = b""
                if content is not None:
                    yield name, numbers, content

    def describe(self, layout: Layout, task: int, name: str, numbers: tuple[int, ...]) -> str:
        part, corner = self._locate(layout, name, numbers)
        if not self.path.with_name(part.name).exists():
            return part.name
        return f"{name} in {part.name} (from {' '.join(f'{dim}={at}' for dim, at in corner.items())})"
