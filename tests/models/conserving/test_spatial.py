import numpy as np
import pytest

import gwgen_xr
from gwgen_xr import GwgenError, downscale
from gwgen_xr.io.monthly.synthetic import synthetic_climatology
from tests.months import assert_keeps_months, assert_same_bits, monthly_grid


def neighbour_correlation(days):
    swings = days.groupby("time.month") - days.groupby("time.month").mean()
    return np.diagonal(np.corrcoef(swings.values.reshape(days.sizes["time"], -1).T), 1).mean()


def test_months_are_kept_and_every_variable_hangs_together():
    monthly = monthly_grid(48, 12)
    daily = downscale(monthly, spatial=True).compute()
    assert_keeps_months(daily, monthly)
    assert all(neighbour_correlation(days) > 0.7 for days in daily.values())


def test_a_given_length_is_used():
    daily = downscale(monthly_grid(48, 12), spatial={"wind": 2}).compute()
    assert neighbour_correlation(daily.sfcWind) < 0.15
    assert neighbour_correlation(daily.pr) > 0.7


def test_members_are_independent():
    daily = downscale(monthly_grid(240, 1), spatial=True, members=2).tasmax.squeeze()
    assert abs(np.corrcoef(daily.values.T)[0, 1]) < 0.08


def test_a_chunk_of_many_batches_equals_small_chunks():
    monthly = synthetic_climatology(60, 70, ocean=0.3, bbox=(-20, 25, 15, 55))
    request = {"years": (2001, 2001), "spatial": True, "natural_variability": True, "variables": "pr,vp,rsds"}
    whole = downscale(monthly, chunks={"lat": 60, "lon": 70}, **request).compute()
    assert 2500 < whole.pr[0].count() < 60 * 70
    assert_same_bits(whole, downscale(monthly, chunks={"lat": 20, "lon": 18}, **request))


def test_gwgen2017_is_refused_with_the_reason():
    with pytest.raises(GwgenError, match=r"redraws each cell.*--model conserving"):
        downscale(monthly_grid(), spatial=True, model="gwgen2017")


def test_area_mean_rain_on_eobs(data):
    observed = gwgen_xr.open_records(data / "grids/eobs_iberia_daily.nc", period=(1991, 2010)).pr
    monthly = gwgen_xr.open_monthly(data / "grids/eobs_iberia_monthly.nc")
    generated = downscale(monthly, spatial=True, members=3).pr.compute()
    truth, value = observed.mean("station"), generated.mean(["lat", "lon"])
    assert value.std() / truth.std() == pytest.approx(1, abs=0.1)
    assert value.groupby("time.year").max().mean() / truth.groupby("time.year").max().mean() == pytest.approx(
        1, abs=0.15
    )
    assert generated.std("time").mean() / observed.std("time").mean() == pytest.approx(1, abs=0.05)


def test_rain_has_no_cliffs_on_a_fine_grid():
    monthly = monthly_grid(12, 400, wet=20.0, pre=200.0)
    fine = monthly.assign_coords(lon=monthly.lon.copy(data=0.005 * np.arange(400)))
    rain = downscale(fine, spatial=True).pr.squeeze().values
    heavy = np.minimum(rain[:, 1:], rain[:, :-1]) > 5
    assert np.abs(np.log(rain[:, 1:][heavy] / rain[:, :-1][heavy])).max() < 0.15
