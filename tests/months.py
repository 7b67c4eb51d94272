"""Small monthly inputs, and a slow check of the guarantees that shares nothing with `verify`."""

import numpy as np
import pandas as pd
import xarray as xr

MODELS = ["conserving", "gwgen2017"]
UNITS = {"pre": "mm/month", "wet": "days", "tmn": "degC", "tmx": "degC", "cld": "%", "wnd": "m/s"}
MILD = {"pre": 60.0, "wet": 10.0, "tmn": 5.0, "tmx": 15.0, "cld": 60.0, "wnd": 3.0}
MEANS = {"tmn": ("tasmin", 0.01), "tmx": ("tasmax", 0.01), "cld": ("clt", 0.1), "wnd": ("sfcWind", 0.01)}


def monthly_grid(months=24, cells=4, lat=45.25, **values):
    """A row of cells from January 2001; each value is a number, or one for each month."""
    columns = {name: np.broadcast_to(value, months) for name, value in (MILD | values).items()}
    return xr.Dataset(
        {
            name: (("time", "lat", "lon"), np.tile(column[:, None, None], cells), {"units": UNITS[name]})
            for name, column in columns.items()
        },
        {
            "time": pd.date_range("2001-01-01", periods=months, freq="MS"),
            "lat": ("lat", [lat], {"units": "degrees_north"}),
            "lon": ("lon", 0.25 + 0.5 * np.arange(cells), {"units": "degrees_east"}),
        },
    )


def assert_physical(daily):
    assert not (daily.tasmin > daily.tasmax).any()
    assert not (daily.clt > 100).any()
    for name in ("pr", "clt", "sfcWind"):
        assert not (daily[name] < 0).any()
    assert not np.isinf(daily.to_dataarray()).any()


def assert_keeps_months(daily, monthly, model="conserving"):
    """For input that needs no repair and has whole wet days."""
    assert_physical(daily)
    months = daily.astype(float).resample(time="MS")
    np.testing.assert_allclose(months.sum(skipna=False).pr, monthly.pre, rtol=0, atol=0.01)
    wet = (daily.pr.astype(float) >= 0.1).resample(time="MS").sum().where(monthly.pre.notnull().values)
    np.testing.assert_allclose(wet, monthly.wet, rtol=0, atol=0 if model == "conserving" else 1)
    means = months.mean(skipna=False)
    for given, (name, tolerance) in MEANS.items():
        np.testing.assert_array_equal(means[name].isnull(), monthly[given].isnull())
        if model == "conserving":
            np.testing.assert_allclose(means[name], monthly[given], rtol=0, atol=tolerance)


def assert_same_bits(one, other):
    assert set(one.data_vars) == set(other.data_vars)
    for name in one.data_vars:
        assert one[name].notnull().any()
        np.testing.assert_array_equal(one[name].values, other[name].values, strict=True)
