"""Long tables: the memory that they take, and rows in any order."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from gwgen_xr import GwgenError, open_monthly, open_records

STEPS = 400  # of a station


def table(kind, stations):
    random, (station, step) = np.random.default_rng(0), np.divmod(np.arange(stations * STEPS), STEPS)
    warmth = -8 * np.cos(step * 2 * np.pi / (365.25 if kind == "daily" else 12))
    spans = {"tmin": (0, 5), "tmax": (8, 14), "prcp": (0, 9) if kind == "daily" else (30, 200)}
    weather = {
        name: random.uniform(*span, step.size) + warmth * (name != "prcp") for name, span in spans.items()
    }
    frame = pd.DataFrame(weather).round(12 if kind == "long decimals" else 1).assign(id=station)
    if kind == "daily":
        return frame.assign(date=np.datetime64("1980-01-01") + step)
    return frame.assign(lon=station / 100, lat=50, year=1901 + step // 12, month=step % 12 + 1)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    sizes = {"core.text.PIECE_BYTES": 2**14, "io.tables.delimited._BATCH_CELLS": 2000}
    sizes |= {f"io.{module}._BATCH_ROWS": 300 for module in ("monthly.stations", "daily.dates")}
    for name, size in (sizes | {"io.tables.gathering.MOST_SPELLINGS": 500}).items():
        monkeypatch.setattr(f"gwgen_xr.{name}", size)


@pytest.mark.parametrize(("kind", "most_bytes"), [("monthly", 64), ("long decimals", 80), ("daily", 55)])
def test_a_row_takes_about_as_much_memory_as_its_numbers(tmp_path, kind, most_bytes):
    """Eight numbers in a monthly row, and five in a daily one."""
    read, peaks = open_records if kind == "daily" else open_monthly, []
    for stations in (1, 50, 100):  # the first is for the imports
        table(kind, stations).to_csv(tmp_path / "in.csv", index=False)
        tracemalloc.start()
        try:
            read(tmp_path / "in.csv")
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert (peaks[2] - peaks[1]) / (50 * STEPS) <= most_bytes


@pytest.mark.parametrize("dates", ["one column", "three columns"])
@pytest.mark.parametrize("order", ["id", "date"])
def test_each_daily_row_finds_its_station_and_day(tmp_path, order, dates):
    frame = table("daily", 3).assign(id=lambda frame: frame.id.map(dict(enumerate("BCA"))))
    rows = frame if order == "id" else frame.sort_values("date", kind="stable")
    if dates == "three columns":
        parts = {part: getattr(rows.date.dt, part) for part in ("year", "month", "day")}
        rows = rows.assign(**parts).drop(columns="date")
    rows.to_csv(tmp_path / "in.csv", index=False)
    records = open_records(tmp_path / "in.csv")
    assert list(records.station.values) == ["B", "C", "A"]
    np.testing.assert_array_equal(records.time, frame.date[:STEPS])
    np.testing.assert_array_equal(records.tasmax.values.T.ravel(), frame.tmax)


def test_a_day_that_does_not_exist_is_refused_with_its_own_line(tmp_path):
    frame = table("daily", 3).astype({"date": str})
    frame.loc[[900, 1000], "date"] = "1980-02-30"
    frame.to_csv(tmp_path / "in.csv", index=False)
    with pytest.raises(GwgenError, match="line 902: year 1980, month 2, day 30"):
        open_records(tmp_path / "in.csv")


def test_hours_are_told_as_such_before_their_values_are_judged(tmp_path):
    frame = table("daily", 1).assign(date=np.datetime64("1980-06-01") + np.arange(STEPS) // 24)
    frame["rsds (W/m2)"] = np.maximum(0, -900 * np.cos(np.arange(STEPS) * np.pi / 12)).round()
    frame.to_csv(tmp_path / "in.csv", index=False)
    with pytest.raises(GwgenError, match="many rows a day"):
        open_records(tmp_path / "in.csv")
