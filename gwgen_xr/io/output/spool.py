"""Where the chunks of an unfinished NetCDF output are kept for `--resume`.

A task first has a spool file. Once its chunks are in the draft, an index of their places there replaces it,
so that they reach the disk only once. A killed draft is no valid HDF5, but the chunks in it never move.
"""

import json
import os
import struct
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack
from typing import NamedTuple

from gwgen_xr.io.output.folder import LocalFolder
from gwgen_xr.io.output.keeper import CompressedChunk, Keeper
from gwgen_xr.io.output.layout import Layout
from gwgen_xr.io.output.manifest import Receipt
from gwgen_xr.io.output.netcdf_copying import Copied

_INDEX_VERSION = 1
_SMALLEST_INDEXED = 2**20  # bytes of a task; less is not worth an index


class Place(NamedTuple):
    """Of a chunk in a draft."""

    name: str
    numbers: tuple[int, ...]
    link: str  # the key of a second name of the draft, which outlives its run
    offset: int
    length: int


def spool_key(task: int) -> str:
    return f"chunks/{task}"


def index_key(task: int) -> str:
    return f"chunks/{task}.json"


def _header(layout: Layout) -> struct.Struct:
    """A spooled chunk's numbers, and the lengths of its variable's name and of its bytes."""
    return struct.Struct(f"<{len(layout.dims) + 2}I")


class Spool(Keeper):
    folder: LocalFolder

    def keep(self, layout: Layout, task: int, chunks: Iterator[CompressedChunk]) -> int:
        file, header = None, _header(layout)
        with ExitStack() as stack:
            for name, numbers, content in chunks:
                file = file or stack.enter_context(self.folder.create(spool_key(task)))
                file.write(header.pack(*numbers, len(name.encode()), len(content)) + name.encode())
                file.write(content)
            return file.tell() if file else 0

    def files(self, layout: Layout, task: int, name: str) -> list[str]:
        return [spool_key(task)]

    def replace_by_index(self, task: int, places: list[Place]) -> None:
        index = {"format_version": _INDEX_VERSION, "places": places}
        self.folder.put(index_key(task), json.dumps(index).encode())
        (self.folder.path / spool_key(task)).unlink(missing_ok=True)

    def places(self, task: int) -> list[Place]:
        """None if the index is missing, damaged or of another version: the task is then made again."""
        try:
            index = json.loads(self.folder.read(index_key(task)) or b"")
            rows = index["places"] if index["format_version"] == _INDEX_VERSION else []
            return [
                Place(str(name), tuple(map(int, numbers)), str(link), int(offset), int(length))
                for name, numbers, link, offset, length in rows
            ]
        except (ValueError, TypeError, KeyError):
            return []

    def fetch(self, layout: Layout, task: int, names: Iterable[str]) -> Iterator[CompressedChunk]:
        names, span = list(names), layout.span(task)
        is_spooled = (self.folder.path / spool_key(task)).exists()
        for name, numbers, content in self._spooled(layout, task) if is_spooled else self._indexed(task):
            if (
                name not in names
                or len(numbers) != len(span)
                or not all(map(range.__contains__, span, numbers))
            ):
                yield names[0], tuple(chunks[0] for chunks in span), b""
                return
            yield name, numbers, content

    def _spooled(self, layout: Layout, task: int) -> Iterator[CompressedChunk]:
        header, path = _header(layout), self.folder.path / spool_key(task)
        with path.open("rb") as file:
            size = path.stat().st_size
            while fields := file.read(header.size):
                *numbers, name_length, length = header.unpack(fields.ljust(header.size))
                name = file.read(min(name_length, size)).decode(errors="replace")
                yield name, tuple(numbers), file.read(min(length, size))

    def _indexed(self, task: int) -> Iterator[CompressedChunk]:
        for name, numbers, link, offset, length in self.places(task):
            try:
                with (path := self.folder.path / link).open("rb") as file:
                    file.seek(offset)
                    content = file.read(min(length, path.stat().st_size))
            except (OSError, ValueError):
                content = b""
            yield name, numbers, content


class Indexer:
    """Replaces spool files by indices, and keeps each draft alive while an index points into it."""

    def __init__(self, spool: Spool, done: Collection[int]) -> None:
        """Removes whatever the tasks that are `done` do not need."""
        self.spool, self.folder = spool, spool.folder
        self._links: dict[str, str | None] = {}  # by the name of the draft
        needs: dict[str, set[int]] = {}
        for task in done:
            for place in spool.places(task):
                needs.setdefault(place.link, set()).add(task)
        kept = {key(task) for task in done for key in (spool_key, index_key)} | needs.keys()
        held = self.folder.sizes().keys()
        self._earlier_links = {link: tasks for link, tasks in needs.items() if link in held}
        self.folder.remove(key for key in held - kept if key.startswith("chunks/"))

    def _link(self, draft: str) -> str | None:
        """The key of a second name for a draft; None on a file system that has no such links."""
        if draft not in self._links:
            self._links[draft] = key = f"chunks/{self.folder.token}-{len(self._links)}"
            try:
                os.link(self.folder.drafts / draft, self.folder.path / key)
            except OSError:
                self._links[draft] = None
        return self._links[draft]

    def replace_spool(self, receipt: Receipt, copies: list[Copied]) -> bool:
        """Whether it could."""
        if receipt.size < _SMALLEST_INDEXED:
            return False
        places = []
        for name, numbers, draft, offset, length in copies:
            if offset is None or (link := self._link(draft)) is None:
                return False
            places.append(Place(name, numbers, link, offset, length))
        self.spool.replace_by_index(receipt.task, places)
        for link, tasks in list(self._earlier_links.items()):
            tasks.discard(receipt.task)
            if not tasks:
                (self.folder.path / link).unlink(missing_ok=True)
                del self._earlier_links[link]
        return True
