"""Daily tables that are read in several batches, with their rows in any order."""

import numpy as np
import pandas as pd
import pytest

from gwgen_xr import GwgenError, open_records

STEPS = 400  # of a station


def table(stations):
    random, (station, step) = np.random.default_rng(0), np.divmod(np.arange(stations * STEPS), STEPS)
    warmth = -8 * np.cos(step * 2 * np.pi / 365.25)
    low, high, rain = (random.uniform(*span, step.size) for span in ((0, 5), (8, 14), (0, 9)))
    frame = pd.DataFrame({"tmin": warmth + low, "tmax": warmth + high, "prcp": rain}).round(1)
    return frame.assign(id=station, date=np.datetime64("1980-01-01") + step)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr("gwgen_xr.io.tables.delimited._BATCH_CELLS", 400)  # so that the codes must widen
    monkeypatch.setattr("gwgen_xr.io.daily.dates._BATCH_ROWS", 300)


@pytest.mark.parametrize("dates", ["one column", "three columns"])
@pytest.mark.parametrize("order", ["id", "date"])
def test_each_daily_row_finds_its_station_and_day(tmp_path, order, dates):
    frame = table(3).assign(id=lambda frame: frame.id.map(dict(enumerate("BCA"))))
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
    frame = table(3).astype({"date": str})
    frame.loc[[900, 1000], "date"] = "1980-02-30"
    frame.to_csv(tmp_path / "in.csv", index=False)
    with pytest.raises(GwgenError, match="line 902: year 1980, month 2, day 30"):
        open_records(tmp_path / "in.csv")


def test_hours_are_told_as_such_before_their_values_are_judged(tmp_path):
    frame = table(1).assign(date=np.datetime64("1980-06-01") + np.arange(STEPS) // 24)
    frame["rsds (W/m2)"] = np.maximum(0, -900 * np.cos(np.arange(STEPS) * np.pi / 12)).round()
    frame.to_csv(tmp_path / "in.csv", index=False)
    with pytest.raises(GwgenError, match="many rows a day"):
        open_records(tmp_path / "in.csv")
