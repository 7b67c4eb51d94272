"""Delimited text as people and spreadsheets save it: the one reader behind every table."""

import csv
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path

import numpy as np

from gwgen_xr.core.errors import GwgenError
from gwgen_xr.core.text import text_pieces
from gwgen_xr.io.tables import cells
from gwgen_xr.io.tables.gathering import Gathering, Growing
from gwgen_xr.io.tables.table import NAME_AND_UNIT, Table, plain_name
from gwgen_xr.io.tables.workbooks import is_workbook, sheets_as_text

MAX_COLUMNS = 20_000
MAX_PREAMBLE_LINES = 1_000

_SEPARATORS = (",", ";", "\t", "|", " ")
_TOTALS = re.compile("(grand )?totals?|sum|mean|average")
_NUMBER_FIRST = re.compile(r"\s*[-+]?\d(?!\.\d* ?[a-zA-Z°])")
_REMARKS = ("provisional", "Provisional")  # after the last column, as the Met Office has it
_BATCH_CELLS = 100_000
_TOP = 2**22  # characters in which the header is sought

Known = Collection[str] | Callable[[str], bool]


class NoTable(GwgenError):
    """Text with no header, or nothing under it, such as a workbook's sheet of notes."""


def _lines(pieces: Iterable[str], separator: str) -> Iterator[str]:
    for text in pieces:
        start = 0
        while start < len(text):
            end = text.find("\n", start + 2**18) + 1 or len(text)
            for line in text[start:end].removesuffix("\n").split("\n"):
                yield line.replace("\t", " ").strip() + "\n" if separator == " " else line + "\n"
            start = end


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader(_lines([line], separator), delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _find_header(path: Path, lines: list[str], known: Callable[[str], bool], wanted: str) -> tuple[int, str]:
    """The line with the most known names, and its separator. A title may mention some of them too."""
    best = (0, False, False)
    found: tuple[int, str] | None = None
    for number, line in enumerate(lines):
        if found and number > found[0] + 60:
            break
        # In a row of the table found so far, only a better header with the same separator counts.
        in_table = found and best[1] and len(_split(line, found[1])) == len(_split(lines[found[0]], found[1]))
        for separator in found[1:] if found and in_table and found[1] != " " else _SEPARATORS:
            headings = _split(line.lstrip("# "), separator)[: MAX_COLUMNS + 1]
            count = len({name for name in map(plain_name, headings) if known(name)})
            if count and len(headings) > 1:
                below = [
                    _split(other, separator) for other in lines[number + 1 : number + 5] if other.strip()
                ]
                fitting = [len(row) == len(headings) for row in below[:2]] or [False]
                numbers = [
                    fits and any(map(_NUMBER_FIRST.match, row))
                    for fits, row in zip(fitting, below, strict=False)
                ]
                # Any sentence has spaces, so there it takes numbers below to be a header.
                score = (
                    count if any(numbers) or separator != " " else count // 2,
                    fitting[0],
                    any(numbers[:1]),
                )
                best, found = (score, (number, separator)) if score > best else (best, found)
    if found is None:
        first = next((line for line in lines if line.strip()), None)
        seen = f"It starts with {first[:60]!r}" if first else "It is empty"
        raise NoTable(f"{path} has no header line that names its columns{wanted}. {seen}.")
    return found


def _is_note(cell: str) -> bool:
    return (" " in cell or cell == "```") and not cell[0].isdigit() and not any(cells.date_readings(cell))


def _without_totals(rows: Iterator[list]) -> Iterator[list]:
    """A spreadsheet's last row often sums up the others."""
    last, before = next(rows, []), [""]
    for row in rows:
        yield last
        before, last = last, row
    if last and (last[0] == before[0] or not _TOTALS.fullmatch(last[0].strip(" :").lower())):
        yield last


def _rows(path: Path, pieces: Iterable[str], line: int, separator: str, header: list[str]) -> Iterator[list]:
    """The rows under the header, each with its line number at the end."""
    reader = csv.reader(_lines(pieces, separator), delimiter=separator, skipinitialspace=True)
    width, note = len(header), None
    named = max(i for i, heading in enumerate(header) if heading.strip()) + 1
    try:
        for row in reader:
            # Most rows need no closer look.
            if len(row) != width or not row[0] or not row[1].strip() or row[0] == header[0] or note:
                filled = [cell for cell in row if cell.strip()]
                if not filled or row == header or (row[0].startswith("#") and len(row) != width):
                    continue
                sentence = separator == " " and len(row) < named and not re.search(r"\d", "".join(row))
                if sentence or (len(filled) == 1 and _is_note(row[0].strip())):
                    note = note or (line + reader.line_num, row)  # words under the table, unless rows follow
                    continue
                if note or len(row) < named or "".join(row[width:]).strip() not in ("", *_REMARKS):
                    at, row = note or (line + reader.line_num, row)
                    raise GwgenError(
                        f"{path}, line {at}: {len(row)} cell(s), starting {row[0][:30]!r}, "
                        f"where the header has {width}. "
                        "Check for a cut-off file, a stray quote, or decimal commas between commas."
                    )
                row = (row + [""] * width)[:width]
            row.append(line + reader.line_num)  # type: ignore[arg-type]
            yield row
    except csv.Error as error:
        raise GwgenError(
            f"{path}, line {line + reader.line_num}: {error}. Check for a stray quote."
        ) from None


def read_table(path: Path, known: Known, example: str = "", encoding: str | None = None) -> Table:
    """Read a table whose header has some of the `known` plain names; `example` shows a header in errors.

    Of a workbook it is the first sheet that has such a header.
    """
    return read_tables(path, known, example, encoding)[0]


def read_tables(path: Path, known: Known, example: str = "", encoding: str | None = None) -> list[Table]:
    """The table of a text file, or those of a workbook's sheets, each with the path `workbook/sheet`."""
    if not is_workbook(path):
        return [parse_table(path, text_pieces(path, encoding), known, example)]
    tables, faults = [], []
    for name, text in sheets_as_text(path):
        try:
            tables.append(parse_table(path / name, [text], known, example))
        except NoTable as fault:
            faults.append(fault)
    if not tables:
        raise faults[0] if faults else GwgenError(f"{path} has no sheet. Check the file.")
    return tables


def _units_by_position(header: str, line: str) -> list[str] | None:
    """Of columns parted by spaces, where a line gives units for only some, each under its heading."""
    headings, words = (list(re.finditer(r"\S+", text.expandtabs())) for text in (header, line))
    if not 1 < len(words) < len(headings) or any(_NUMBER_FIRST.match(word[0]) for word in words):
        return None
    units = [""] * len(headings)
    for word in words:
        under = [
            at for at, one in enumerate(headings) if one.start() < word.end() and word.start() < one.end()
        ]
        if len(under) != 1 or units[under[0]]:
            return None
        units[under[0]] = word[0]
    return units


def parse_table(path: Path, pieces: Iterable[str], known: Known, example: str = "") -> Table:
    """`pieces` are runs of whole lines."""
    pieces, text = iter(pieces), ""
    while (
        len(text) < _TOP
        and text.count("\n") <= MAX_PREAMBLE_LINES
        and (piece := next(pieces, None)) is not None
    ):
        text += piece
    top = text[:_TOP].split("\n", MAX_PREAMBLE_LINES)[:MAX_PREAMBLE_LINES]
    is_known = known if callable(known) else known.__contains__
    at, separator = _find_header(path, top, is_known, f", such as {example}" if example else "")
    header = _split(top[at].lstrip("# "), separator)
    if len(header) > MAX_COLUMNS:
        raise GwgenError(f"{path} has {len(header):,} columns; the limit is {MAX_COLUMNS:,}. Split it up.")
    sparse = separator == " " and _units_by_position(
        top[at].replace("#", " ", 1), "".join(top[at + 1 : at + 2])
    )
    skipped = at + 1 + bool(sparse)
    below = itertools.chain([text[sum(map(len, top[:skipped])) + skipped :]], pieces)
    rows = _rows(path, below, skipped, separator, header)
    units = [(m[2].strip() or None) if (m := NAME_AND_UNIT.fullmatch(h.strip())) else None for h in header]
    first: list[list]
    first = [[*sparse, skipped]] if sparse and len(sparse) == len(header) else list(itertools.islice(rows, 1))
    if first and not any(map(_NUMBER_FIRST.match, first[0][:-1])):
        stated = [cell.strip(" ()[]") for cell in first.pop()[:-1]]
        units = [
            unit or (None if s.lower() in cells.MISSING else s) for unit, s in zip(units, stated, strict=True)
        ]
    rows = _without_totals(itertools.chain(first, rows))

    gathered, lines = [Gathering() for _ in header], Growing()
    while batch := list(itertools.islice(rows, max(_BATCH_CELLS // len(header), 50))):
        block = np.array(batch, object)
        for column, gathering in enumerate(gathered):
            gathering.add(block[:, column])
        lines.extend(block[:, -1].astype(np.int32))
    if not lines.array.size:
        raise NoTable(f"{path} has a header but no rows. Check that the file is complete.")
    columns = [gathered.pop(0).column() for _ in header]
    return Table(path, top[:at], [heading.strip() for heading in header], units, columns, lines.array)
