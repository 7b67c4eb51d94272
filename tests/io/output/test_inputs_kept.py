"""No output may be, or hold, an input, by any route, spelling or link."""

import re
import shutil
from importlib.resources import files as shipped
from pathlib import Path

import pytest
import xarray as xr
from gwgen_xr.synthetic import synthetic_climatology

import gwgen_xr
from gwgen_xr import GwgenError, multisite, weagets
from tests.stations.records import command, network, station

MONTHLY = synthetic_climatology(2, 2, ocean=0)
REFUSED = "would destroy the input|both name"
ROUTES = {
    "lazy": lambda path: gwgen_xr.downscale(gwgen_xr.open_monthly(path)),
    "computed": lambda path: gwgen_xr.downscale(gwgen_xr.open_monthly(path)).compute(),
    "one changed variable": lambda path: (gwgen_xr.downscale(path).pr.compute() * 2)[:40],
    "input changed in xarray": lambda path: gwgen_xr.downscale(xr.load_dataset(path).roll(lon=1)).compute(),
}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def at_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))


@pytest.fixture
def kept(tmp_path, capsys):
    """Checks that a call is refused, and that no file changes."""

    def check(call, *arguments, saying=REFUSED, **keywords):
        def files():
            return {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}

        before = files()
        if call is command:
            assert command(*arguments, "--overwrite") == 2
            assert re.search(saying, said := " ".join(capsys.readouterr().err.split())), (arguments, said)
        else:
            with pytest.raises(GwgenError, match=saying):
                call(*arguments, **keywords, overwrite=True)
        assert files() == before

    return check


@pytest.mark.parametrize("route", ROUTES)
def test_write_spares_the_monthly_input(tmp_path, kept, route):
    MONTHLY.to_netcdf("m.nc")
    (tmp_path / "soft.nc").symlink_to("m.nc")
    (tmp_path / "hard.nc").hardlink_to("m.nc")
    (tmp_path / "round").symlink_to(tmp_path)
    daily = ROUTES[route]("m.nc")
    for name in (
        "m.nc",
        "soft.nc",
        "hard.nc",
        "round/m.nc",
        f"../{tmp_path.name}/m.nc",
        f"file://{tmp_path}/m.nc",
    ):
        kept(gwgen_xr.write, daily, name)


def test_a_store_that_holds_an_input_is_not_replaced(tmp_path, kept):
    gwgen_xr.run(MONTHLY, "d.zarr")
    (tmp_path / "d.zarr/run.toml").write_text("seed = 1")
    kept(gwgen_xr.run, MONTHLY, "d.zarr", config="d.zarr/run.toml")
    MONTHLY.to_netcdf("d.zarr/m.nc")
    kept(gwgen_xr.run, "d.zarr/m.nc", "d.zarr")
    kept(gwgen_xr.write, gwgen_xr.downscale("d.zarr/m.nc").compute(), "d.zarr")
    gwgen_xr.run(MONTHLY, "d.zarr/days.nc")
    with gwgen_xr.open_daily("d.zarr/days.nc") as days:
        kept(gwgen_xr.write, days, "d.zarr")


def test_evaluate_and_fit_spare_all_that_they_read(tmp_path, kept):
    station(3).to_csv("r.csv")
    (tmp_path / "made").mkdir()
    shutil.copy("r.csv", "made/g.csv")
    (tmp_path / "p.toml").write_text("")
    (tmp_path / "link.html").symlink_to("t.csv")
    kept(gwgen_xr.evaluate, "r.csv", table="r.csv")
    for generated in ("made", "made/*.csv", ["made/g.csv"], gwgen_xr.open_records("made")):
        kept(gwgen_xr.evaluate, "r.csv", generated=generated, table="made/g.csv")
    kept(gwgen_xr.evaluate, gwgen_xr.open_records("r.csv"), table="r.csv")
    kept(gwgen_xr.evaluate, "r.csv", table="t.csv", output="link.html")
    kept(gwgen_xr.fit, "r.csv", parameters="p.toml", output="p.toml")


@pytest.mark.parametrize("generator", [weagets, multisite])
def test_station_generators_spare_their_records_and_models(kept, generator):
    (network(12, 2) if generator is multisite else network(12, 1)).to_netcdf("r.nc")
    model = generator.fit("r.nc")
    kept(model.save, "r.nc")
    kept(gwgen_xr.write, model.generate(years=(2001, 2001)), "r.nc")
    model.save("model.nc")
    kept(gwgen_xr.write, generator.load("model.nc").generate(years=(2001, 2001)), "model.nc")


def test_wettreg_spares_its_fields_and_its_other_outputs(tmp_path, kept):
    station(3).to_csv("r.csv")
    (tmp_path / "fields").mkdir()
    MONTHLY.to_netcdf("fields/z.nc")
    for words, message in {
        ("--reanalysis", "fields", "-o", "fields/z.nc"): "would destroy",
        ("--reanalysis", "fields/*.nc", "--save-model", "fields/z.nc"): "would destroy",
        ("-o", "same.csv", "--save-frequencies", "same.csv"): "both name",
        ("-o", "d.zarr", "--plots", "d.zarr"): "both name",
    }.items():
        kept(command, "wettreg", "r.csv", *words, saying=message)


def _beside_the_months(key):
    """Writes the file that an option names, and gives its name with the other options that it needs."""
    text = {
        "places": f"id,lon,lat\nA,{MONTHLY.lon.item(0)},{MONTHLY.lat.item(0)}\n",
        "parameters": (shipped("gwgen_xr.models") / "sets/0.1.toml").read_text(),
        "hourly_parameters": (shipped("gwgen_xr.models") / "hourly/parameters.toml").read_text(),
        "config": "seed = 1",
    }
    Path("in").mkdir()
    if key in text:
        (path := Path("in", key + (".csv" if key == "places" else ".toml"))).write_text(text[key])
        return str(path), {"step": "6h"} if key == "hourly_parameters" else {}
    if key == "elevation":
        heights = xr.DataArray([[5.0, 6], [7, 8]], {"lat": MONTHLY.lat, "lon": MONTHLY.lon}, name="elevation")
        heights.to_netcdf(path := "in/heights.nc")
        return path, {}
    model = gwgen_xr.open_monthly(MONTHLY)[["pr"]].drop_attrs(deep=False)
    model.assign_coords(time=xr.date_range("2001", periods=12, freq="MS")).to_netcdf(path := "in/model.nc")
    shutil.copy(path, "other.nc")
    return path, {"control" if key == "anomalies" else "anomalies": "other.nc"}


def _outputs_over(path):
    """Outputs that are the file or hold it, with the keywords that they need."""
    Path("soft.nc").symlink_to(path)
    Path("hard.csv").hardlink_to(path)
    Path("round.zarr").symlink_to("in")
    plain = [path, f"~/{path}", f"round.zarr/../{path}"] * (not path.endswith(".toml"))
    names = ["soft.nc", "hard.csv", "round.zarr", *plain]
    return [*((name, {}) for name in names), ("in", {"for_model": "wflow"})]


def _flags(keywords):
    return [
        f"--{key.replace('for_model', 'for').replace('_', '-')}={value}" for key, value in keywords.items()
    ]


@pytest.mark.parametrize("home", ["", "~/"])
@pytest.mark.parametrize(
    "key", ["anomalies", "control", "places", "parameters", "hourly_parameters", "elevation", "config"]
)
def test_run_spares_the_files_of_its_options(kept, at_home, key, home):
    path, options = _beside_the_months(key)
    options[key] = home + path
    MONTHLY.to_netcdf("m.nc")
    for output, more in _outputs_over(path):
        if not (more and "step" in options):
            kept(command, "run", "m.nc", "-o", output, *_flags(options | more))
    if key != "config":
        kept(gwgen_xr.write, gwgen_xr.downscale(MONTHLY, **options).compute(), "soft.nc")


@pytest.mark.parametrize("home", ["", "~/"])
@pytest.mark.parametrize("key", ["stations", "hourly_parameters", "elevation", "config"])
def test_disaggregate_spares_the_files_of_its_options(kept, at_home, key, home):
    path, _ = _beside_the_months("places" if key == "stations" else key)
    station(1).to_csv("A.csv")
    gwgen_xr.run(MONTHLY, "d.nc")
    days, options = "A.csv" if key == "stations" else "d.nc", {key: home + path}
    for output, more in _outputs_over(path):
        kept(command, "disaggregate", days, "-o", output, *_flags(options | more))
    if key != "config":
        kept(gwgen_xr.write, gwgen_xr.disaggregate(days, step="6h", **options).compute(), "soft.nc")


@pytest.mark.parametrize("kind", ["output", "grid", "record", "list", "part"])
def test_disaggregate_spares_its_days(kept, at_home, kind):
    Path("in").mkdir()
    days = path = "in/d.nc"
    if kind == "grid":
        gwgen_xr.downscale(MONTHLY).drop_attrs(deep=False).to_netcdf(days)
    elif kind in ("record", "list"):
        station(1).to_csv("in/A.csv")
        Path("in/stations.csv").write_text("id,lat,lon\nA,50,5\n")
        days, path = "in", "in/A.csv" if kind == "record" else "in/stations.csv"
    else:
        gwgen_xr.run(MONTHLY, days, split="variable" if kind == "part" else None)
        path = "in/d_pr.nc" if kind == "part" else days
    for output, more in _outputs_over(path):
        kept(command, "disaggregate", days, "-o", output, *_flags(more))
    hours = gwgen_xr.disaggregate(days, step="6h")
    for made in (hours, hours.compute(), hours.pr.compute()[:8] * 2):
        kept(gwgen_xr.write, made, path)
    if kind in ("output", "part"):
        kept(command, "disaggregate", days, "-o", days, "--split", "year")
        with gwgen_xr.open_daily(days) as opened:
            kept(gwgen_xr.write, gwgen_xr.disaggregate(opened, step="6h").compute(), path)


def test_no_part_of_a_split_output_takes_the_place_of_an_input(kept):
    gwgen_xr.run(MONTHLY, "d.nc", split="variable")
    kept(command, "disaggregate", "d_pr.nc", "-o", "d.nc", "--split", "variable")
    MONTHLY.to_netcdf("m_pr.nc")
    kept(command, "run", "m_pr.nc", "-o", "m.nc", "--split", "variable")
