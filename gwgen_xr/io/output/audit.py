"""Reading an output back, to find the pieces that are missing or damaged. For `--resume` and `verify`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.io.output.checksums import Checksums, Seal, add_chunk, of_coordinate, piece_key
from gwgen_xr.io.output.keeper import Content, Holder
from gwgen_xr.io.output.layout import Layout
from gwgen_xr.io.output.manifest import Manifest
from gwgen_xr.io.output.packing import Packing
from gwgen_xr.io.output.parts import Part
from gwgen_xr.io.output.tasks import ChunkTasks, StoredVariable
from gwgen_xr.options.output import Output


@dataclass
class Survey:
    """What the metadata of a finished output show."""

    rewritten: str | None = None  # how another program has changed it, so that its chunks cannot be used
    added: str | None = None  # what another program has put in it, and writing it again would lose
    edited: bool = False  # then values that differ were meant to
    damaged: list[str] = field(default_factory=list)  # metadata and coordinates
    checksums: dict[int, Checksums] = field(default_factory=dict)
    unsealed: set[int] = field(default_factory=set)  # the tasks that reach a file without checksums

    def note_seal(self, seal: Seal | None, part: Part, layout: Layout) -> None:
        tasks = layout.tasks_in(part.member, part.days)
        if seal is None:
            self.unsealed.update(tasks)
            return
        for name in part.variables:
            # The layout may be that of an extension, and so have more tasks.
            for task, total in zip(tasks, seal.pieces.get(name, ()), strict=False):
                self.checksums.setdefault(task, {}).update({part.key(name): total} if total else {})

    def note_coordinates(self, wanted: Mapping[str, int], read: Any, where: str = "") -> None:
        for name, checksum in wanted.items():
            try:
                whole = of_coordinate(read(name)) == checksum
            except Exception:  # each library and codec has errors of its own
                whole = False
            if not whole:
                self.damaged.append(f"{name}{where}")

    def expected(self) -> dict[int, Checksums]:
        return {task: sums for task, sums in self.checksums.items() if task not in self.unsealed}


class Finished(ABC):
    """A finished output, as it lies there."""

    holder: Holder
    parts: list[Part]

    @staticmethod
    @abstractmethod
    def seal(target: str, run: Manifest, options: Output) -> tuple[Seal | None, list[str]]:
        """The checksums of its first part, and its damaged coordinates: all else relies on those."""

    @abstractmethod
    def survey(self, layout: Layout, fields: Mapping[str, StoredVariable], frame: Any = None) -> Survey:
        """`fields` and `frame` are what it should hold, where those are known."""


def packed_alike(attrs: Mapping[str, Any], wanted: StoredVariable) -> bool:
    return all(
        np.array_equal(np.float32(attrs.get(key, plain)), np.float32(wanted.attrs.get(key, plain)))
        for key, plain in (("scale_factor", 1), ("add_offset", 0))
    )


class Verdict(NamedTuple):
    task: int
    checksums: Checksums  # of what is there
    damaged: list[str]
    unreadable: bool


@dataclass(frozen=True)
class Audit:
    """A task for a pool. One without `expected` checksums is made again by `work`, and compared with that.

    With neither, its chunks need only unpack.
    """

    holder: Holder
    layout: Layout
    names: tuple[str, ...]
    expected: Mapping[int, Checksums]
    work: ChunkTasks | None = None

    def __call__(self, task: int) -> Verdict:
        layout, wanted = self.layout, self.expected.get(task)
        found: Checksums = {}
        compared = {} if wanted is None and self.work else found
        empty: Checksums = {}  # a copy by another program also stores the chunks that have no data
        bad = set()
        for name, numbers, content in self.holder.fetch(layout, task, self.names):
            if (values := self._expanded(content)) is None:
                bad.add(piece_key(name, *layout.file_of(numbers)))
                continue
            add_chunk(found, layout, name, numbers, values)
            if _is_missing(values[0]) and _is_missing(values).all():
                add_chunk(empty, layout, name, numbers, values)
            if compared is not found:
                add_chunk(compared, layout, name, numbers, _with_one_nan(values))
        unreadable = bool(bad)
        if wanted is None and self.work and not bad:
            wanted = {}
            for name, numbers, values in self.work.chunks(task):
                add_chunk(wanted, layout, name, numbers, _with_one_nan(values))
        if wanted is not None:
            gaps = {key: (compared.get(key, 0) - wanted.get(key, 0)) % 2**32 for key in (*wanted, *compared)}
            bad |= {key for key, gap in gaps.items() if gap not in (0, empty.get(key))}
        return Verdict(task, found, self._described(task, bad) if bad else [], unreadable)

    def _expanded(self, content: Content) -> NDArray | None:
        count = math.prod(self.layout.chunk)
        try:
            values = self.holder.codec.expand(content, count)
            return np.frombuffer(values, {2: "<i2", 4: "<f4", 8: "<f8"}[len(values) // count]).reshape(count)
        except Exception:  # each codec has errors of its own
            return None

    def _described(self, task: int, keys: set[str]) -> list[str]:
        firsts: dict[Any, tuple[int, ...]] = {}
        for numbers in product(*self.layout.span(task)):
            firsts.setdefault(self.layout.file_of(numbers), numbers)
        return [
            self.holder.describe(self.layout, task, name, numbers)
            for name, (file, numbers) in product(self.names, firsts.items())
            if piece_key(name, *file) in keys
        ]


def _is_missing(values: Any) -> Any:
    return np.isnan(values) if values.dtype.kind == "f" else values == Packing.fill


def _with_one_nan(values: NDArray) -> NDArray:
    """The sign of a NaN depends on the processor that made it."""
    return (
        np.where(np.isnan(values), values.dtype.type("nan"), values) if values.dtype.kind == "f" else values
    )
