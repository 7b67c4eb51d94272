"""The chunks of a Zarr store, as bytes in files."""

import math
import struct
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import product
from typing import IO, Any

import google_crc32c
import numcodecs
import numpy as np
from numpy.typing import NDArray
from zarr.codecs import BloscCodec

from gwgen_xr.io.output.codecs import planes
from gwgen_xr.io.output.codecs.lz4_frame import blosc_frame, is_coast
from gwgen_xr.io.output.folder import Folder
from gwgen_xr.io.output.keeper import CompressedChunk, Content, Keeper
from gwgen_xr.io.output.layout import Layout
from gwgen_xr.options.output import Storage

_DEFAULT_COMPRESSION = "lz4"
_DEFAULT_LEVELS = {"lz4": 5, "zstd": 1, "zlib": 1, "none": 0}  # higher ones gain little on weather
_BLOSC_BLOCK = 2**18
_BLOSC_SIZES = struct.Struct("<4xI4xI")  # in its header: the bytes before compression, and after
_NO_CHUNK = 2**64 - 1


@dataclass(frozen=True)
class Blosc:
    name: str
    level: int

    def compress(self, chunk: NDArray) -> Content:
        if self.name == "none":
            return chunk.tobytes()
        is_default = (self.name, self.level) == ("lz4", _DEFAULT_LEVELS["lz4"])
        if is_default and planes.is_suited(chunk) and is_coast(chunk) and (frame := blosc_frame(chunk)):
            return frame
        return bytes(
            numcodecs.Blosc(self.name, self.level, numcodecs.Blosc.SHUFFLE, _BLOSC_BLOCK).encode(chunk)
        )

    def expand(self, content: Content, values: int) -> Content:
        if self.name == "none":
            return content
        size, stored = _BLOSC_SIZES.unpack_from(content)
        if size > 8 * values or stored != len(content):  # Blosc would believe them
            raise ValueError("a damaged header")
        return bytes(numcodecs.Blosc().decode(content))

    def codecs(self, zarr_format: int, item_size: int) -> Any:
        if self.name == "none":
            return None
        if zarr_format == 2:
            return numcodecs.Blosc(self.name, self.level, numcodecs.Blosc.SHUFFLE, _BLOSC_BLOCK)
        settings: dict[str, Any] = {"cname": self.name, "shuffle": "shuffle"}
        return BloscCodec(typesize=item_size, blocksize=_BLOSC_BLOCK, clevel=self.level, **settings)


def _key(name: str, *numbers: object) -> str:
    return f"{name}/{'.'.join(map(str, numbers))}"


class _Chunks(Keeper):
    """Zarr 2: a file for each chunk."""

    def keep(self, layout: Layout, task: int, chunks: Iterator[CompressedChunk]) -> int:
        size = 0
        for name, numbers, content in chunks:
            self.folder.put(_key(name, *numbers), content)
            size += len(content)
        return size

    def files(self, layout: Layout, task: int, name: str) -> list[str]:
        return [_key(name, *numbers) for numbers in product(*layout.span(task))]

    def fetch(self, layout: Layout, task: int, names: Iterable[str]) -> Iterator[CompressedChunk]:
        for name, numbers in product(names, product(*layout.span(task))):
            if (content := self.folder.read(_key(name, *numbers))) is not None:
                yield name, numbers, content


class _Shards(Keeper):
    """Zarr 3: for each variable, the task's chunks in one file, and then an index of (offset, length)."""

    def keep(self, layout: Layout, task: int, chunks: Iterator[CompressedChunk]) -> int:
        shards: dict[str, tuple[IO[bytes], NDArray[np.uint64]]] = {}
        with ExitStack() as stack:
            for name, numbers, content in chunks:
                if name not in shards:
                    file = stack.enter_context(self.folder.create(_key(name, "c", *layout.position(task))))
                    shards[name] = file, np.full((*layout.task, 2), _NO_CHUNK, "<u8")
                file, index = shards[name]
                index[tuple(np.mod(numbers, layout.task))] = file.tell(), len(content)
                file.write(content)
            for file, index in shards.values():
                file.write(_checked(index.tobytes()))
            return sum(file.tell() for file, _ in shards.values())

    def files(self, layout: Layout, task: int, name: str) -> list[str]:
        return [_key(name, "c", *layout.position(task))]

    def fetch(self, layout: Layout, task: int, names: Iterable[str]) -> Iterator[CompressedChunk]:
        span, length = layout.span(task), 16 * math.prod(layout.task) + 4
        for name in names:
            if (shard := self.folder.read(self.files(layout, task, name)[0])) is None:
                continue
            if len(shard) < length or _checked(shard[-length:-4]) != shard[-length:]:
                yield name, tuple(chunks[0] for chunks in span), b""
                continue
            index = np.frombuffer(shard[-length:-4], "<u8").reshape(*layout.task, 2)
            for numbers in product(*span):
                start, size = index[tuple(np.mod(numbers, layout.task))].tolist()
                if start != _NO_CHUNK:
                    yield name, numbers, shard[start : start + size]


def _checked(index: bytes) -> bytes:
    return index + int(google_crc32c.value(index)).to_bytes(4, "little")


def blosc_of(storage: Storage) -> Blosc:
    name = storage.compression or _DEFAULT_COMPRESSION
    return Blosc(name, storage.compression_level or _DEFAULT_LEVELS[name])


def keeper_of(folder: Folder, storage: Storage) -> Keeper:
    return (_Shards if storage.zarr_format == 3 else _Chunks)(folder, blosc_of(storage))
