"""Pieces from many files, put on one grid and one run of months."""

from dataclasses import dataclass, replace

import numpy as np

from gwgen_xr.calendars import Integers
from gwgen_xr.errors import GwgenError
from gwgen_xr.read.grid import Grid
from gwgen_xr.read.pieces import Reading
from gwgen_xr.read.series import Piece, Series
from gwgen_xr.variables import MONTHLY

MAX_YEARS = 200_000

_FIRST_GREGORIAN_MONTH = 12 * 1582 + 10
# Variables that tell of the same thing: a series of one outranks a climatology of another.
_KIN = {"tasmin": "tas", "tasmax": "tas", "sun": "clt"}


@dataclass(frozen=True)
class Merged:
    series: dict[str, Series]
    months: range
    calendar: str
    grid: Grid


def _months(pieces: list[Piece]) -> Integers:
    return np.unique(np.concatenate([piece.stamps.months for piece in pieces]))


def _is_one_year(months: Integers) -> bool:
    return months.size == 12 and months[-1] - months[0] == 11


def _split_off_climatologies(pieces: list[Piece]) -> tuple[list[Piece], list[Piece]]:
    """The pieces of time series, and those whose twelve months repeat."""
    by_variable = {means: [p for p in pieces if p.means == means] for means in {p.means for p in pieces}}
    lone = {means for means, group in by_variable.items() if _is_one_year(_months(group))}
    files = {p.origin.file for p in pieces if p.means in lone}
    # A year that a series of the same variable continues is part of that series, with all else in its file.
    for piece in pieces:
        if (
            piece.origin.file in files
            and piece.means not in lone
            and _is_one_year(np.unique(piece.stamps.months))
        ):
            given, own = _months(by_variable[piece.means]), piece.stamps.months
            others = [p for p in by_variable[piece.means] if p.origin.file != piece.origin.file]
            adjoins = own.min() - 1 in given or own.max() + 1 in given
            if adjoins and not np.isin(own, _months(others)).all():
                files.remove(piece.origin.file)

    def repeats(piece: Piece) -> bool:
        if piece.stamps.climatology or not piece.stamps.dated:
            return True
        return piece.origin.file in files and (
            piece.means in lone or _is_one_year(np.unique(piece.stamps.months))
        )

    return [p for p in pieces if not repeats(p)], [p for p in pieces if repeats(p)]


def _calendar(pieces: list[Piece], wanted: str | None, is_climatology: bool) -> str:
    stated = {piece.stamps.calendar: piece.origin.file for piece in reversed(pieces) if piece.stamps.calendar}
    if is_climatology or not stated:
        return wanted or next((p.stamps.calendar for p in pieces if p.stamps.calendar), "standard")
    found = set(stated) | ({wanted} if wanted else set())
    if found == {"standard", "proleptic_gregorian"} and _months(pieces)[0] >= _FIRST_GREGORIAN_MONTH:
        return wanted or "standard"
    listed = " and ".join(f"{file} has the {calendar} calendar" for calendar, file in stated.items())
    if len(stated) > 1:
        raise GwgenError(f"{listed}. Run them apart, or convert one with xarray's convert_calendar.")
    if len(found) > 1:
        raise GwgenError(
            f"{listed}, and a time series keeps its own. Drop --calendar: it is for a climatology."
        )
    return found.pop()


def _on_grid(piece: Piece, first: Piece) -> Piece:
    if piece.grid is first.grid:
        return piece
    positions = first.grid.positions_in(piece.grid)
    if positions is None:
        one, other = (f"{p.origin.name!r} in {p.origin.file} ({p.grid.describe()})" for p in (first, piece))
        raise GwgenError(f"The grids differ: {one} and {other}. Regrid one to the other, or leave one out.")
    in_order = all(np.array_equal(index, np.arange(index.size)) for index in positions)
    return replace(piece, grid=first.grid, positions=None if in_order else positions)


def merge(pieces: list[Piece], calendar: str | None, reading: Reading) -> Merged:
    order = list(MONTHLY)
    pieces = sorted(pieces, key=lambda p: (order.index(p.means), not p.stamps.dated, p.stamps.months.min()))
    dated, repeating = _split_off_climatologies(pieces)
    in_series = {_KIN.get(piece.means, piece.means) for piece in dated}
    for piece in repeating:
        if _KIN.get(piece.means, piece.means) in in_series:
            reading.ignored[f"{piece.origin.name} in {piece.origin.file}"] = "a time series is used instead"
    repeating = [piece for piece in repeating if _KIN.get(piece.means, piece.means) not in in_series]

    leading = dated or sorted(repeating, key=lambda piece: (not piece.stamps.dated, piece.stamps.climatology))
    given = _months(dated or [p for p in leading if p.means == leading[0].means])
    if not dated and given[-1] - given[0] > 11:
        given = leading[0].stamps.months
    months = range(int(given.min()), int(given.max()) + 1)
    if len(months) > 12 * MAX_YEARS:
        raise GwgenError(
            f"{leading[0].origin.file}: the input spans {len(months) // 12:,} years; the limit is "
            f"{MAX_YEARS:,}. Check its dates, or split it up."
        )
    calendar = _calendar(leading, calendar, is_climatology=not dated)
    series = {}
    for means in order:
        own = [_on_grid(piece, leading[0]) for piece in dated + repeating if piece.means == means]
        if own:
            repeats = any(piece.means == means for piece in repeating)
            series[means] = Series(tuple(own), months, calendar, leading[0].grid, repeats)
            stamps = own[0].stamps
            if repeats and stamps.dated and not stamps.climatology and len(months) > 12:
                reading.warnings.append(
                    f"{own[0].origin.file}: {own[0].origin.name!r} has only twelve months, so it is taken as "
                    "a climatology and repeats each year."
                )
    return Merged(series, months, calendar, leading[0].grid)
