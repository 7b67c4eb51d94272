"""Values straight from the chunks of a NetCDF output. The library would unpack them on one core."""

import math
import threading
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from gwgen_xr.core.chunks import overlap
from gwgen_xr.io.output.checksums import Checksums, add_chunk
from gwgen_xr.io.output.layout import Layout
from gwgen_xr.io.output.netcdf_chunks import Files
from gwgen_xr.io.output.source import Arrays, Window


def is_plain(array: xr.DataArray, layout: Layout) -> bool:
    """Whether a reader gets the very numbers that the chunks hold."""
    stored = array.encoding
    return (
        array.dims == layout.dims
        and array.dtype == stored.get("dtype") == np.float32
        and not stored.keys() & {"scale_factor", "add_offset", "missing_value"}
        and bool(np.isnan(stored.get("_FillValue", 0)))
    )


class DirectReader:
    """It sums up what it reads, so that a task that was read once, and whole, needs no other audit."""

    def __init__(self, files: Files, layout: Layout, names: tuple[str, ...]) -> None:
        self.files, self.layout, self.names = files, layout, names
        self._sums: dict[tuple[int, ...], Checksums] = {}  # by the task's position
        self._lock = threading.Lock()

    def serves(self, names: set[Any], space_dims: tuple[str, ...]) -> bool:
        return names <= set(self.names) and self.layout.dims[self.layout.leading :] == space_dims

    def has_read(self, task: int, expected: Mapping[int, Checksums]) -> bool:
        return task in expected and self._sums.get(self.layout.position(task)) == expected[task]

    def read(self, window: Window) -> Arrays:
        """A variable that has no chunk there is one broadcast NaN."""
        layout, shape = self.layout, [part.stop - part.start for part in window]
        span = tuple(
            range(np.searchsorted(edges, part.start, "right") - 1, np.searchsorted(edges, part.stop))
            for edges, part in zip(layout.edges, window, strict=True)
        )
        sums: dict[tuple[int, ...], Checksums] = {self._task_of(numbers): {} for numbers in product(*span)}
        arrays: Arrays = {}
        for name, numbers, content in self.files.chunks_in(layout, span, self.names):
            expanded = self.files.codec.expand(content, math.prod(layout.chunk))
            values = np.frombuffer(expanded, "<f4").reshape(layout.chunk)
            add_chunk(sums[self._task_of(numbers)], layout, name, numbers, values)
            own = layout.chunk_window(numbers)
            if name not in arrays:
                arrays[name] = np.full(shape, np.nan, np.float32)
            arrays[name][overlap(window, own)] = values[overlap(own, window)]
        with self._lock:
            for position, found in sums.items():
                total = self._sums.setdefault(position, {})
                total |= {key: (total.get(key, 0) + value) % 2**32 for key, value in found.items()}
        return dict.fromkeys(self.names, np.broadcast_to(np.float32("nan"), shape)) | arrays

    def _task_of(self, numbers: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(number // step for number, step in zip(numbers, self.layout.task, strict=True))
