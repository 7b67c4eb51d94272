"""Reading the chosen cells of a variable, through a bounded store of what has been unpacked."""

import itertools
import math
import uuid
import weakref
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.core.cache import ArrayCache
from gwgen_xr.core.chunks import overlap
from gwgen_xr.io.grids.arrays import Indices
from gwgen_xr.io.monthly.series import Series

Region = tuple[slice, ...]

CACHE_BYTES = 512 * 2**20  # in each process

_LEAST_TILE_VALUES = 2**18


_TILES = ArrayCache()


class TiledSeries:
    """One variable inside the box.

    A compressed file can only be read in whole chunks, which many blocks share. Such input is
    read in tiles that follow its chunks, and the tiles are kept.
    """

    def __init__(self, series: Series, cells: Indices) -> None:
        self.series, self.cells = series, cells
        self._indices = (np.arange(len(series.months)), *cells)
        self._edges = self._tile_edges(series.tile) if series.tile else None
        self._owner = uuid.uuid4().hex
        weakref.finalize(self, _TILES.finished.append, self._owner)

    def _tile_edges(self, stored: tuple[int, ...]) -> list[NDArray[np.int64]]:
        tile, spans = list(stored), [index.size for index in self._indices]
        while math.prod(map(min, tile, spans)) < _LEAST_TILE_VALUES:
            most = [min(12, spans[0]), *spans[1:]]
            growing = [axis for axis, size in enumerate(tile) if size < most[axis]]
            if not growing:
                break
            tile[min(growing, key=tile.__getitem__)] *= 2
        return [
            np.concatenate([[0], np.flatnonzero(np.diff(index // size)) + 1, [index.size]])
            for index, size in zip(self._indices, tile, strict=True)
        ]

    def _read(self, part: tuple[slice, ...]) -> NDArray[np.float32]:
        return self.series.read(tuple(index[s] for index, s in zip(self._indices, part, strict=True)))

    def read(self, part: tuple[slice, ...]) -> NDArray[np.float32]:
        """A new array of (month, *space); each slice has a start and a stop within the window."""
        if self._edges is None:
            return self._read(part)
        tiles = []
        for edges, wanted in zip(self._edges, part, strict=True):
            first, last = np.searchsorted(edges, [wanted.start, wanted.stop - 1], "right")
            tiles.append(list(itertools.pairwise(edges[first - 1 : last + 1].tolist())))
        if 4 * math.prod(spans[-1][1] - spans[0][0] for spans in tiles) > CACHE_BYTES // 4:
            return self._read(part)  # these tiles would only push each other out
        out = np.empty([wanted.stop - wanted.start for wanted in part], np.float32)
        for tile in itertools.product(*tiles):
            whole = tuple(slice(*span) for span in tile)
            values = _TILES.get((self._owner, tile), partial(self._read, whole), CACHE_BYTES)
            out[overlap(part, whole)] = values[overlap(whole, part)]
        return out
