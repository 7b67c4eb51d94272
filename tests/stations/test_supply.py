"""Variables that a generator lacks are derived, for a user, a format or a model's profile."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gwgen_xr
from gwgen_xr import GwgenError, multisite, weagets, wettreg
from gwgen_xr.core.errors import GwgenWarning
from gwgen_xr.pipeline import supply
from tests.stations import records
from tests.stations.records import command, generated
from tests.stations.wettreg import world

PLACE = {"lat": 50.0, "lon": 5.0, "elevation": 1500.0}


def sun(time, lat):
    """FAO-56, equations 21 to 25 and 34: W m-2 at the top of the atmosphere, and hours of daylight."""
    angle, phi = 2 * np.pi * time.dt.dayofyear / 365, np.radians(lat)
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(-np.tan(phi) * np.tan(declination))
    shape = sunset * np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.sin(sunset)
    return 1366.7 / np.pi * (1 + 0.033 * np.cos(angle)) * shape, 24 / np.pi * sunset


@pytest.fixture(scope="module")
def model():
    return weagets.fit(records.station(10), **PLACE)


@pytest.fixture(scope="module")
def daily(model):
    return model.generate(years=(2001, 2010), variables="all").compute()


def test_derived_variables_follow_the_textbook_and_change_no_other(model, daily):
    plain = model.generate(years=(2001, 2010))
    for name in ("pr", "tasmin", "tasmax"):
        assert_array_equal(daily[name], plain[name])
    assert daily.drop_vars("time_bnds", errors="ignore").notnull().to_array().all()
    clearness = daily.rsds / sun(daily.time, PLACE["lat"])[0]
    assert 0 < clearness.min() < clearness.max() < 0.9
    hargreaves = 0.16 * np.sqrt((daily.tasmax - daily.tasmin).mean())
    assert float(clearness.mean()) == pytest.approx(float(hargreaves), rel=0.02)
    assert clearness.where(daily.pr > 0).mean() < 0.85 * clearness.where(daily.pr == 0).mean()
    assert_allclose(daily.hurs, 100 * daily.vp / world.saturation(daily.tas), rtol=0.01)
    assert float(daily.ps.mean()) == pytest.approx(84_560, rel=0.005)  # the standard atmosphere's
    assert "wind taken as 2 m/s" in daily.attrs["gwgen_xr_derived"]


def test_derived_days_depend_on_neither_the_tasks_nor_the_other_variables(model, daily, monkeypatch):
    monkeypatch.setattr(supply, "_STATION_MONTHS_PER_TASK", 5)
    members = model.generate(years=(2001, 2010), variables="rsds,huss", members=2)
    assert {*members} - {"time_bnds"} == {"rsds", "huss"}
    assert len(members.rsds.chunks[0]) > 6
    members = members.compute()
    for name in ("rsds", "huss"):
        assert_array_equal(members[name][:, 0], daily[name])
        assert (members[name][:, 1] != daily[name]).mean() > 0.99


def test_what_cannot_be_derived_is_refused_with_its_cure(model, tmp_path):
    with pytest.raises(GwgenError, match="no clt, and it cannot be derived"):
        model.generate(variables="clt")
    nowhere = weagets.fit(records.station(9))
    with pytest.raises(GwgenError, match=r"no rsds.*Fit with --lat and --lon"):
        gwgen_xr.write(nowhere.generate(), tmp_path / "A.WTH")
    assert "tas" in nowhere.generate(variables="all")
    with pytest.raises(GwgenError, match=r"no tasmin.*--variables pr,tasmin,tasmax"):
        gwgen_xr.write(multisite.fit(records.network(4)).generate(), tmp_path / "farms.met")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("output", ["SITE.WTH", "site.met"])
def test_crop_model_files_from_one_station(model, daily, output, tmp_path, capsys):
    model.save(tmp_path / "model.nc")
    assert not command("weagets", tmp_path / "model.nc", "--years", "2001:2010", "-o", tmp_path / output)
    assert "Derived: " in capsys.readouterr().out
    back = gwgen_xr.open_records(tmp_path / output).squeeze("station")
    assert_allclose(back.rsds, daily.rsds, atol=0.6)
    assert_allclose(back.pr, daily.pr, atol=0.051)
    assert output == "site.met" or back.elevation == PLACE["elevation"]


@pytest.mark.parametrize("name", ["weagets", "multisite", "wettreg"])
def test_every_generator_writes_for_pcse(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    world.records().drop_vars("vp").to_netcdf("records.nc")
    world.fields().to_netcdf("fields.nc")
    own = {"weagets": ["--station", "C"], "multisite": [], "wettreg": ["--reanalysis", "fields.nc"]}[name]
    assert not command(name, "records.nc", *own, "--years", 1995, "--for", "pcse", "-o", "pcse")
    table = pd.read_csv("pcse/C.csv", skiprows=9).drop(columns="SNOWDEPTH")
    assert table.shape == (365, 7)
    assert "Elevation = 900.0" in Path("pcse/C.csv").read_text(encoding="utf-8")
    assert table.notna().all(axis=None)
    assert table.IRRAD[150:210].mean() > 5 * table.IRRAD[-30:].mean()
    assert (table.VAP * 10).between(0, 1.01 * world.saturation((table.TMIN + table.TMAX) / 2)).all()


def test_measured_radiation_stays_and_its_gaps_take_sunshine_and_then_temperature():
    seen = world.records().transpose("time", "station")
    top, daylight = sun(seen.time, seen.lat)
    seen["sund"] = (daylight * (seen.pr == 0) * 0.8).where(seen.station != "E").assign_attrs(units="h")
    seen["rsds"] = (0.4 * top).where(seen.station == "A").assign_attrs(units="W m-2")
    made = wettreg.fit(seen, world.fields()).generate(years=1995, variables="pr,rsds,sund").compute()
    assert_allclose(made.rsds[:, 0], seen.rsds.sel(time=made.source_date.values)[:, 0], rtol=1e-6)
    top, daylight = sun(made.time, made.lat)
    angstrom = (0.25 + 0.5 * (made.sund / daylight).clip(0, 1)) * top
    assert_allclose(made.rsds[:, 1:4], angstrom[:, 1:4], rtol=0.02)
    assert made.rsds.notnull().all()
    assert "rsds where the records lack it" in made.attrs["gwgen_xr_derived"]


@pytest.mark.slow
def test_months_and_gauges_without_temperature_get_nothing():
    seen = world.records().drop_vars("vp")
    seen["tasmin"] = seen.tasmin.where(seen.station != "B")
    with pytest.warns(GwgenWarning):
        model = multisite.fit(seen.where(seen.time.dt.month > 6), variables="tasmin,rsds,vp")
    made = generated(model, years=(2001, 2002))
    assert 0.3 < made.tasmin.notnull().mean() < 0.5
    for name in ("rsds", "vp"):
        assert_array_equal(made[name].isnull(), made.tasmin.isnull())


def test_a_profile_gets_wind_in_the_gaps_and_is_told_of_others(tmp_path):
    seen = world.records()
    seen["sfcWind"] = (0 * seen.pr + 8).where(seen.station != "B").assign_attrs(units="m/s")
    seen["pr"] = seen.pr.where((seen.station != "A") | (seen.time.dt.day > 1))
    made = wettreg.fit(seen, world.fields()).generate(years=1995)
    assert "gaps in pr" in str(gwgen_xr.write(made, tmp_path / "pcse", for_model="pcse"))
    for station, wind in {"A": 5.98, "B": 2}.items():  # FAO-56's factor from 10 to 2 m is 0.748
        assert_allclose(pd.read_csv(tmp_path / f"pcse/{station}.csv", skiprows=9).WIND, wind, atol=0.011)


def test_a_model_that_reads_hours_is_refused_with_a_route_that_works(model, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    model.save("model.nc")
    start = "weagets", "model.nc", "--years", "2001:2001"
    assert command(*start, "--for", "jules", "-o", "forcing") == 2
    said = " ".join(capsys.readouterr().err.split())
    assert "--step" not in said
    first, then = re.search(r"Write them with (.*), and then run gwgen-xr (.*)", said).groups()
    assert not command(*start, *first.split()) and not command(*then.split())
    assert list(Path("forcing").glob("*.nc"))
