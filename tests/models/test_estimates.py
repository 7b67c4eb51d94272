"""Wet days from precipitation and temperature, and cloud from sunshine."""

import numpy as np
import pandas as pd
import pytest

from gwgen_xr import open_monthly, open_records
from gwgen_xr.calibration import wet_days as fitting
from gwgen_xr.models import estimates
from gwgen_xr.models.catalogue import load_parameters
from tests.climates import climate, values_of


@pytest.mark.parametrize("lat", [0.0, 45.0, -89.0])
@pytest.mark.parametrize("known", [{}, {"tas": -70}, {"tasmax": 55}, {"tasmin": -40, "tasmax": -40}])
def test_wet_days_rise_with_the_total_and_fall_with_the_threshold(known, lat):
    total = np.geomspace(0.1, 9000, 200, dtype=np.float32)[None]
    values = {"pr": total} | {name: np.full_like(total, value) for name, value in known.items()}
    days = np.stack(
        [
            estimates.wet_days(values, np.full(200, lat), np.array([30]), threshold)[0]
            for threshold in (0.01, 0.1, 1.0, 10.0)
        ]
    )
    assert (np.diff(days, axis=0) <= 0).all()
    assert (np.diff(days[1]) >= 0).all()
    assert days[1, 0] >= 1 and 15 < days[1, -1] <= 30


@pytest.mark.parametrize("threshold", [0.1, 1, 25])
def test_estimates_are_possible_and_a_gap_in_temperature_leaves_none_in_them(threshold):
    dataset = climate().drop_vars("wet")
    dataset.tmn[3], dataset.tmx[3:5], dataset.pre[7] = np.nan, np.nan, 0
    values = values_of(dataset, wet_threshold=threshold)
    assert (values["wet"] * threshold <= values["pr"]).all()
    np.testing.assert_array_equal(values["wet"] >= 1, values["pr"] >= threshold)


def test_the_shipped_coefficients_beat_a_power_law_and_a_fit_finds_its_way_back_to_them(data):
    records = open_records(data / "stations")
    monthly = open_monthly(data / "grids/cru_cl_global.nc")
    stations, *others = fitting.station_samples(records)
    shipped = load_parameters("conserving", "0.2").wet_day_estimate
    astray = shipped.model_copy(update={"coefficients": shipped.arrays()[0] + 0.3 * np.eye(10)[0]})
    refitted = fitting.fit_wet_days(records, monthly, astray)
    for sample in (stations, fitting.Sample.of(monthly), others[2]):
        good, bad, mended = (
            fitting.rms(sample.errors_of(0, *each.arrays())) for each in (shipped, astray, refitted)
        )
        rival = fitting.rms(fitting.best_power_law_errors(sample))
        assert all(fitting.rms(sample.errors_of(row, *shipped.arrays())) < 0.9 * rival for row in range(3))
        assert mended < 1.05 * good < bad


def test_sunshine_by_oktas():
    sun = np.float32([100, 95, 85, 75, 65, 55, 45, 35, 15, 0, np.nan])
    np.testing.assert_array_equal(estimates.cloud_from_sunshine(sun) / 12.5, [0, *range(9), np.nan])


def test_sunshine_against_fao_24_in_tenths():
    """As `cldn2bsdf` of the R package macroBiome quotes it. The paper itself has not been compared."""
    sun = np.float32([95, 85, 80, 75, 65, 55, 50, 40, 30, 15, 0])
    errors = estimates.cloud_from_sunshine(sun) - 10 * np.arange(11)
    assert np.abs(errors).max() <= 5  # half of that table's step
    np.testing.assert_array_equal(errors[::5], 0)


def test_sunshine_against_the_cloud_that_observers_saw(data):
    path = next(data.glob("as_published/stations/produkt_klima_tag_*_05490.txt"))
    days = pd.read_csv(path, sep=";", skipinitialspace=True, na_values=[-999])
    days.index = pd.to_datetime(days.MESS_DATUM.astype(str))
    declination = 0.409 * np.sin(2 * np.pi * days.index.day_of_year / 365 - 1.39)
    days["possible"] = 24 / np.pi * np.arccos(-np.tan(np.radians(51.85)) * np.tan(declination))
    grouped = days[["SDK", "possible", "NM"]].dropna().resample("MS")
    months = grouped.mean()[grouped.size() >= 28]
    sun, cloud = (100 * months.SDK / months.possible).to_numpy(), 12.5 * months.NM.to_numpy()
    errors = estimates.cloud_from_sunshine(sun) - cloud
    assert abs(errors.mean()) < 2
    assert fitting.rms(errors) < fitting.rms(100 - sun - cloud)
