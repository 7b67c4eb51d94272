"""`fit` and `evaluate` on hourly records."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gwgen_xr
from gwgen_xr import GwgenError
from gwgen_xr.io.daily.hourly_reader import is_hourly, open_hours
from gwgen_xr.options.records import RecordOptions

PLACE = {"lat": 40, "lon": -75}


@pytest.fixture(scope="module")
def record():
    """A synthetic site at UTC-5 whose wind peaks at night, unlike that of the shipped set."""
    time = pd.date_range("2001-03-01", periods=24 * 120, freq="h", name="time")
    local, random = (time.hour.values - 4.5) * np.pi / 12, np.random.default_rng(1)
    wind = 4 + 1.5 * np.cos(local) + random.normal(0, 0.2, time.size)
    rain = random.gamma(1, 2, time.size) * (random.random(time.size) < 0.01)
    return pd.DataFrame({"prcp": rain, "tas": 15 - 5 * np.cos(local - 0.6), "wind": wind}, time).round(2)


def opened(source, **options):
    return open_hours(source, RecordOptions(**PLACE, **options))


def test_every_form_of_a_record_reads_the_same(record, tmp_path):
    expected = opened(record)
    np.testing.assert_allclose(expected.pr[:, 0], 24 * record.prcp, rtol=1e-6)
    record.tz_localize("UTC").tz_convert("America/New_York").to_csv(tmp_path / "zoned.csv")
    record.to_csv(tmp_path / "excel.csv", sep=";", decimal=",", encoding="utf-16", lineterminator="\r\n")
    halves = record.resample("30min").ffill().assign(prcp=lambda table: table.prcp / 2)
    halves.loc[halves.index[-1] + pd.Timedelta("30min")] = halves.iloc[-1]
    arrays = record.assign(prcp=record.prcp / 3600).to_xarray()
    arrays.prcp.attrs["units"] = "kg m-2 s-1"
    arrays.to_netcdf(tmp_path / "arrays.nc")
    for source in (*tmp_path.iterdir(), halves):
        assert is_hourly(source)
        for name, values in opened(source).items():
            np.testing.assert_allclose(values, expected[name], rtol=1e-5)
    assert not is_hourly(record.resample("D").mean())


STAMPS = {
    "day first": lambda time: time.strftime("%d/%m/%Y %H:%M"),
    "bare midnight": lambda time: time.strftime("%d.%m.%Y %H:%M").str.removesuffix(" 00:00"),
    "twelve hours": lambda time: time.strftime("%m/%d/%Y %I:%M:%S %p"),
    "month name": lambda time: time.strftime("%d-%b-%Y %H:%M"),
    "prose": lambda time: time.strftime("%b %d, %Y, %H:%M"),
    "zone": lambda time: (time - pd.Timedelta("5h")).strftime("%d %B %Y %H:%M-05:00"),
    "serial": lambda time: ((time - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")).to_numpy().round(5),
    "drifted": lambda time: time - pd.Timedelta("5ms"),
}


@pytest.mark.parametrize("form", STAMPS)
def test_stamps_as_spreadsheets_save_them(record, tmp_path, form):
    table = record.set_axis(pd.Index(STAMPS[form](record.index), name="time"))
    for marks in ({}, {"sep": ";", "decimal": ","}):
        table.to_csv(path := tmp_path / "station.csv", **marks)
        assert is_hourly(path)
        xr.testing.assert_equal(opened(path), opened(record))


def test_stamps_that_leave_the_month_open_are_refused(record, tmp_path):
    record[:48].to_csv(path := tmp_path / "station.csv", date_format="%d/%m/%Y %H:%M")
    with pytest.raises(GwgenError, match=r"line 2.*day or the month first.*%H:%M"):
        opened(path)
    xr.testing.assert_equal(opened(path, date_format="%d/%m/%Y %H:%M"), opened(record[:48]))


def test_each_sheet_of_a_workbook_is_a_station(record, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for name, warmer in {"low": 0, "high": -4}.items():
            record[:48].assign(tas=record.tas + warmer, **PLACE).to_excel(book, sheet_name=name)
    assert is_hourly(path)
    hours = open_hours(path, RecordOptions())
    np.testing.assert_allclose(hours.tas.sel(station="high"), record.tas[:48] - 4, rtol=1e-6)
    record.resample("D").mean().to_excel(path)
    assert not is_hourly(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.shift(-5, freq="h"), "hours too early.*stamps in UTC"),
        (lambda table: table.iloc[::3], "steps of 180 minutes"),
        (lambda table: pd.concat([table, table.iloc[:1]]), "a time twice"),
        (lambda table: table.assign(wind=-table.wind), "values of sfcWind are impossible"),
        (lambda table: table.iloc[:200], "too little to fit"),
    ],
)
def test_bad_records_are_refused(record, change, message):
    with pytest.raises(GwgenError, match=message):
        gwgen_xr.fit(change(record), **PLACE)


def test_a_fit_learns_the_site_and_evaluate_shows_it(record, tmp_path):
    fitted = gwgen_xr.fit(record[["wind"]], output=tmp_path / "site.toml", **PLACE)
    assert fitted.provenance["fitted"] == ["sfcWind", "gusts"]
    row = "sfcWind", "rmse of each season's mean day"
    before = gwgen_xr.evaluate(record, **PLACE).table
    after = gwgen_xr.evaluate(
        record, parameters=tmp_path / "site.toml", output=tmp_path / "r.html", **PLACE
    ).table
    assert after.generated[row] < 0.5 * before.generated[row]
    assert after.loc["tas"].equals(before.loc["tas"])
    assert "The mean day" in (tmp_path / "r.html").read_text()


def test_a_record_judged_against_itself_has_only_the_error_that_was_added(record):
    table = gwgen_xr.evaluate(record, record.assign(tas=record.tas + 2), **PLACE).table
    assert table.generated["tas", "rmse of hours"] == pytest.approx(2)
    assert table.error.max() < 1e-4
    local = record.shift(-5, freq="h").loc["2001-03-01":"2001-06-27"]
    assert table.observed["pr", "wet hours"] == pytest.approx(100 * (local.prcp >= 0.15).mean())


def test_options_for_days_are_refused(record):
    with pytest.raises(GwgenError, match="hourly, and --members"):
        gwgen_xr.evaluate(record, members=2, **PLACE)


@pytest.mark.slow
def test_real_hours_are_matched(data):
    """The rival for temperature is the site's own mean day of each month, between each day's extremes."""
    path = data / "hourly" / "US-Dk3.csv.gz"
    tas = pd.read_csv(path, index_col="time", parse_dates=True).tas.shift(-5, freq="h")
    tas = tas[tas.groupby(tas.index.date).transform("count") == 24]
    low, high = (tas.groupby(tas.index.date).transform(end) for end in ("min", "max"))
    shape = ((tas - low) / (high - low)).groupby([tas.index.month, tas.index.hour]).transform("mean")
    table = gwgen_xr.evaluate(path).table
    assert table.generated["tas", "rmse of hours"] < np.sqrt(((low + shape * (high - low) - tas) ** 2).mean())
    rain = table.loc["pr"].drop("share from noon to 18:00")
    assert (rain.error / rain.observed < 0.25).all()
