"""The work of one task: generate its blocks, compress their chunks and store them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gwgen_xr.core import calendars
from gwgen_xr.core.calendars import Integers
from gwgen_xr.core.chunks import overlap
from gwgen_xr.io.output.checksums import CHECKSUM_ATTRIBUTE, Checksums, add_chunk
from gwgen_xr.io.output.frame import field_attrs, gathered
from gwgen_xr.io.output.keeper import CompressedChunk, Keeper
from gwgen_xr.io.output.layout import Layout, Span
from gwgen_xr.io.output.manifest import RUN_ATTRIBUTE, STATUS_ATTRIBUTE, Manifest, Receipt
from gwgen_xr.io.output.packing import DTYPE, Packing
from gwgen_xr.io.output.source import Arrays, DailySource, Window, cells_with_data

Chunk = tuple[str, tuple[int, ...], NDArray]  # a variable, a chunk's numbers, and its values


@dataclass(frozen=True)
class StoredVariable:
    """How one variable is stored."""

    dtype: np.dtype
    fill: float
    attrs: dict[str, Any]


@dataclass(frozen=True)
class ChunkTasks:
    source: DailySource
    layout: Layout
    keeper: Keeper
    packings: dict[str, Packing]
    land: NDArray[np.int64] | None  # the cells to gather

    @property
    def counts_repairs(self) -> bool:
        return self.source.repairs_by_window and self.land is None

    def frame(self, manifest: Manifest) -> xr.Dataset:
        """As it will be when the output is whole."""
        marks = {RUN_ATTRIBUTE: manifest.attribute(), STATUS_ATTRIBUTE: "complete"}
        frame = self.source.frame.copy().assign_attrs(marks)
        frame.attrs.pop(CHECKSUM_ATTRIBUTE, None)  # of the output that this one is made from
        if self.land is None:
            return frame
        space = dict(zip(self.source.space_dims, self.source.space_shape, strict=True))
        return gathered(frame, space, self.land)

    def fields(self, frame: xr.Dataset, dims: tuple[str, ...]) -> dict[str, StoredVariable]:
        fields, fill = {}, self.source.fill
        for name, dtype in self.source.dtypes.items():
            marks = {} if np.isnan(fill) else {"missing_value": dtype.type(fill)}
            attrs = field_attrs(self.source.attrs[name], dims, frame)
            if packing := self.packings.get(name):
                fields[name] = StoredVariable(DTYPE, packing.fill, attrs | packing.attrs)
            else:
                fields[name] = StoredVariable(dtype, fill, attrs | marks)
        return fields

    def __call__(self, task: int) -> Receipt:
        self.keeper.folder.check_owner()
        window = self.layout.window(self.layout.span(task))
        seen = np.zeros([part.stop - part.start for part in window[self.layout.leading :]], bool)
        notes: Counter[str] = Counter()
        sums: Checksums = {}

        def compressed() -> Iterator[CompressedChunk]:
            for block in self.layout.blocks(self.layout.span(task)):
                self.keeper.folder.check_owner()
                for name, numbers, values in self._chunks(block, window, seen, notes):
                    add_chunk(sums, self.layout, name, numbers, values)
                    yield name, numbers, self.keeper.codec.compress(values)

        size = self.keeper.keep(self.layout, task, compressed())
        repairs = self.source.repairs(window) if self.counts_repairs else Counter()
        return Receipt(task, size, int(seen.sum()), repairs, notes, sums)

    def chunks(self, task: int) -> Iterator[Chunk]:
        """What the task would store. This stores nothing."""
        window = self.layout.window(span := self.layout.span(task))
        seen = np.zeros([part.stop - part.start for part in window[self.layout.leading :]], bool)
        for block in self.layout.blocks(span):
            yield from self._chunks(block, window, seen, Counter())

    @cached_property
    def _month_edges(self) -> Integers:
        months = calendars.month_of_day(self.source.days, self.source.calendar)
        return np.concatenate([[0], np.flatnonzero(np.diff(months)) + 1, [months.size]])

    def _read(self, window: Window) -> Arrays:
        if self.land is None:
            return self.source.read(window)
        return self.source.read_cells(window[:-1], self.land[window[-1]])

    def _chunks(
        self, block: Span, task: Window, seen: NDArray[np.bool_], notes: Counter[str]
    ) -> Iterator[Chunk]:
        """The chunks of one block that hold any data."""
        layout, axis, leading = self.layout, self.layout.time_axis, self.layout.leading
        window, month_edges = layout.window(block), np.zeros(0, np.int64)
        if "pr" in self.packings:  # rain is rounded by whole months, wherever the block ends
            first = np.searchsorted(self._month_edges, window[axis].start, "right") - 1
            last = np.searchsorted(self._month_edges, window[axis].stop)
            month_edges = self._month_edges[first : last + 1]
            window = (*window[:axis], slice(int(month_edges[0]), int(month_edges[-1])), *window[axis + 1 :])
        for name, values in self._read(window).items():
            filled = cells_with_data(values, leading, self.source.shortest_stretch if axis == 0 else 1)
            if not filled.any():
                continue
            seen[overlap(task, window)[leading:]] |= filled
            if not np.isnan(fill := self.source.fill):
                values = np.where(np.isnan(values), values.dtype.type(fill), values)
            if packing := self.packings.get(name):
                values, fill = (
                    packing.pack(values, month_edges - window[axis].start, axis, notes),
                    packing.fill,
                )
            for numbers in product(*block):
                part = overlap(window, layout.chunk_window(numbers))
                if filled[part[leading:]].any():
                    yield name, numbers, _padded(values[part], layout.chunk, fill)


def _padded(values: NDArray, shape: tuple[int, ...], fill: float) -> NDArray:
    if values.shape == shape:
        return np.ascontiguousarray(values)
    whole = np.empty(shape, values.dtype)
    whole[tuple(map(slice, values.shape))] = values
    for axis, size in enumerate(values.shape):
        whole[(*[slice(None)] * axis, slice(size, None))] = fill
    return whole
