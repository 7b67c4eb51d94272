"""A column of text gathered batch by batch, in little more memory than its numbers take."""

import re
import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwgen_xr.io.tables.table import Column, WithNumerals

MOST_SPELLINGS = 20_000  # beyond these, a column's long decimals are kept as numbers

# With four decimals or more, the point cannot be a thousands separator.
_LONG_DECIMAL = re.compile(r" *-?\d+\.\d{4,}(?:[eE][-+]?\d\d?)?", re.A)


def _tidy(cell: str) -> str:
    """Without padding, or the marks by which a spreadsheet keeps a cell as text."""
    cell = unicodedata.normalize("NFC", cell.strip().strip("\u200b"))
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell[:1] == "'" and cell[1:2] in tuple("=+-@") else cell


class Growing:
    """An array that is lengthened in place, in the widest type so far. Joining parts would hold it twice."""

    def __init__(self) -> None:
        self._bytes, self._type = bytearray(), np.dtype(np.int8)

    @property
    def array(self) -> NDArray:
        """While this lives, nothing can be added."""
        return np.frombuffer(self._bytes, self._type)

    def extend(self, values: NDArray) -> None:
        if (wider := np.promote_types(self._type, values.dtype)) != self._type:
            self._bytes, self._type = bytearray(self.array.astype(wider)), wider
        self._bytes += values.astype(self._type, copy=False).tobytes()


class Gathering:
    def __init__(self) -> None:
        self._spellings: dict[str, int] = {}
        self._numerals = Growing()
        self._count = 0  # of the numerals
        self._codes = Growing()  # -1 is the first numeral, -2 the second

    def add(self, cells: NDArray[np.object_]) -> None:
        positions, unique = pd.factorize(cells)
        spellings, codes, long = self._spellings, np.empty(unique.size, np.int64), np.zeros(unique.size, bool)
        if len(spellings) > MOST_SPELLINGS:
            long[:] = [_LONG_DECIMAL.fullmatch(cell) is not None for cell in unique]
            self._numerals.extend(numerals := unique[long].astype(np.float64))
            codes[long] = -1 - self._count - np.arange(numerals.size)
            self._count += numerals.size
        codes[~long] = [spellings.setdefault(_tidy(cell), len(spellings)) for cell in unique[~long]]
        self._codes.extend(codes.astype(np.min_scalar_type(-1 - len(spellings) - self._count))[positions])

    def column(self) -> Column:
        words, codes = list(self._spellings), self._codes.array
        if not self._count:
            return Column(words, codes)
        np.subtract(len(words) - 1, codes, out=codes, where=codes < 0)
        return Column(WithNumerals(words, self._numerals.array), codes)
