"""A table of text, whose columns are read as numbers or dates on request."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.core.errors import GwgenError
from gwgen_xr.io.tables import cells

NAME_AND_UNIT = re.compile(r"([^(\[]+)[(\[](.*)[)\]]")


def plain_name(heading: str) -> str:
    """ "Mean Cloud (%)" is "mean_cloud"."""
    name = NAME_AND_UNIT.fullmatch(heading.strip())
    # The vowel signs of Indic scripts are no letters to `re`.
    return re.sub(r"(?:[^\w\u0900-\u0e7f]|_)+", "_", (name[1] if name else heading).lower()).strip("_")


@dataclass(frozen=True)
class WithNumerals(Sequence[str]):
    """Spellings, and after them numbers of so many decimals that hardly any recurs. Those are kept parsed."""

    words: list[str]
    numerals: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.words) + self.numerals.size

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at := range(len(self))[at], range):
            return [self[one] for one in at]
        return self.words[at] if at < len(self.words) else repr(self.numerals.item(at - len(self.words)))


@dataclass(frozen=True)
class Column:
    """Each spelling is kept, and later parsed, only once."""

    spellings: Sequence[str]
    codes: NDArray[np.integer]  # the spelling in each row, in as few bytes as will do

    @property
    def first(self) -> str:
        return self.spellings[self.codes[0]]


@dataclass(frozen=True)
class Table:
    path: Path
    preamble: list[str]  # the lines above the header
    header: list[str]  # as written
    units: list[str | None]  # from "tmin (K)", or from a row of units under the header
    columns: list[Column]
    lines: NDArray[np.integer]  # the line of the file on which each row ends

    def __len__(self) -> int:
        return self.lines.size

    @cached_property
    def names(self) -> list[str]:
        return [plain_name(heading) for heading in self.header]

    def find(self, *names: str) -> int | None:
        """The column with the first of these plain names that the table has."""
        for name in names:
            if self.names.count(name) > 1:
                raise GwgenError(f"{self.path} has more than one column {name!r}. Remove or rename one.")
            if name in self.names:
                return self.names.index(name)
        return None

    def text(self, column: int) -> NDArray[np.object_]:
        return np.array(list(self.columns[column].spellings), object)[self.columns[column].codes]

    def release(self, column: int) -> None:
        """Free the memory of a column that has been read for good."""
        _ = self._decimal_marks  # which every column has a say in
        self.columns[column] = Column([], np.empty(0, np.int8))

    def refuse(self, column: int, row: int, fault: str) -> NoReturn:
        cell = self.columns[column].spellings[self.columns[column].codes[row]]
        where = f"{self.path}, line {self.lines[row]}, column {self.header[column][:40]!r}"
        raise GwgenError(f"{where}: {cell[:40]!r} {fault}")

    def _refuse_spelling(self, column: int, code: int, fault: str) -> NoReturn:
        self.refuse(column, int(np.argmax(self.columns[column].codes == code)), fault)

    @cached_property
    def _decimal_marks(self) -> set[int]:
        """0 if some cell shows that the mark is a point, 1 if some cell shows a comma."""
        sample = (cell for column in self.columns for cell in column.spellings[:200])
        return _telling([cells.number_readings(cell) for cell in sample])

    def numbers(self, column: int, words: Callable[[str], float | None] | None = None) -> NDArray[np.float64]:
        """NaN where a cell is empty or says "missing". `words` gives values to others, such as "T"."""
        return self.spelt_numbers(column, words)[self.columns[column].codes]

    def spelt_numbers(
        self, column: int, words: Callable[[str], float | None] | None = None
    ) -> NDArray[np.float64]:
        """As `numbers`, for each spelling."""
        spellings = self.columns[column].spellings
        if isinstance(spellings, WithNumerals):
            return np.append(self._parsed(column, spellings.words, words), spellings.numerals)
        return self._parsed(column, spellings, words)

    def _parsed(
        self, column: int, spellings: Sequence[str], words: Callable[[str], float | None] | None
    ) -> NDArray[np.float64]:
        joined = "\n".join(spellings)
        if not re.search(r"[^-+.0-9eE\n]", joined) and 1 not in self._decimal_marks:
            try:
                return np.array([float(cell or "nan") for cell in spellings])
            except ValueError:
                pass
        readings = [self._readings(column, cell, words) for cell in spellings]
        marks = _telling(readings)
        if not marks and any(point == comma == point for point, comma in readings):
            marks = self._decimal_marks
        elif not marks and "," in joined:
            marks = self._decimal_marks & {1}
        elif not marks and 1 in self._decimal_marks:
            marks = {0, 1}
        if not marks and "," not in joined:
            marks = {0}
        values = np.empty(len(spellings))
        for code, pair in enumerate(readings):
            possible = [value for value in pair if value is not None]
            if not possible:
                self._refuse_spelling(column, code, "is not a number. Correct it, or leave the cell empty.")
            if len(possible) == 2 and abs(possible[0] - possible[1]) > 0:
                if len(marks) != 1:
                    doubt = f"may be {possible[0]:g} or {possible[1]:g}."
                    self._refuse_spelling(
                        column, code, f"{doubt} Use one decimal mark and no thousands separator."
                    )
                possible = [possible[min(marks)]]
            values[code] = possible[0]
        return values

    def _readings(
        self, column: int, cell: str, words: Callable[[str], float | None] | None
    ) -> tuple[float | None, float | None]:
        value = words(cell) if words else None
        if value is not None or cell.lower() in cells.MISSING:
            return (np.nan, np.nan) if value is None else (value, value)
        if not cell.endswith("%"):
            return cells.number_readings(cell)
        whole = 1 if self.units[column] == "%" else 100
        point, comma = (v if v is None else v / whole for v in cells.number_readings(cell[:-1]))
        return point, comma

    def dates(
        self, column: int, day_first: bool | None = None, monthly: bool = False
    ) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]:
        """Year, month and day. Whether the calendar has that day is for the caller to check.

        One date such as 13/02/2024 settles the column's order. With `monthly` an absent day is 0.
        """
        readings = [cells.date_readings(cell) for cell in self.columns[column].spellings]
        for code, pair in enumerate(readings):
            date = pair[0] or pair[1]
            if date is None or not (monthly or date[2]):
                self._refuse_spelling(
                    column, code, "is not a date with a four-digit year. Write it as 2024-01-31."
                )
        orders = _telling(readings) if day_first is None else {0 if day_first else 1}
        if monthly and not orders:  # the reading in which the month changes, not the day
            months = [len({date[:2] for date in dates if date}) for dates in zip(*readings, strict=True)]
            orders = {months.index(max(months))} if months[0] != months[1] else orders
        for code, pair in enumerate(readings):
            if pair[0] != pair[1] and not orders:
                self._refuse_spelling(
                    column, code, "may have the day or the month first. Write it as 2024-01-31."
                )
            if pair[min(orders, default=0)] is None:
                self._refuse_spelling(
                    column, code, "has day and month the other way round. Write it as 2024-01-31."
                )
        year, month, day = np.array([pair[min(orders, default=0)] for pair in readings], np.int32).T
        codes = self.columns[column].codes
        return year[codes], month[codes], day[codes]


def _telling(readings: list[tuple]) -> set[int]:
    """Which of two ways to read a cell is the only one possible for some cell."""
    return {int(first is None) for first, second in readings if (first is None) != (second is None)}
