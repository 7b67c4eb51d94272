import re

import numpy as np
import pandas as pd
import pytest
from tradssat import WTHFile

import gwgen_xr
from gwgen_xr.core.errors import GwgenError
from tests.months import monthly_grid


def stations(*ids):
    monthly = monthly_grid(cells=len(ids)).isel(lat=0).swap_dims(lon="station")
    return monthly.assign_coords(station=list(ids), lat=("station", [45.25] * len(ids)))


def test_tradssat_reads_the_days_back(tmp_path):
    monthly = monthly_grid(cells=1, lat=-75.0, pre=900, wet=3, tmn=-30, tmx=-29.9, wnd=12)
    settings = {"elevation": 1234, "wind_height": 3}
    gwgen_xr.run(monthly, tmp_path / "pole.WTH", **settings)
    daily = gwgen_xr.downscale(monthly, variables="all", **settings).squeeze().compute()
    read = WTHFile(str(tmp_path / "pole.WTH")).get_value
    assert [read(key)[0] for key in ("INSI", "LAT", "LONG", "ELEV", "WNDHT")] == ["POLE", -75, 0.25, 1234, 3]
    assert list(read("DATE")) == list(daily.time.dt.strftime("%Y%j").values)
    np.testing.assert_allclose(read("SRAD"), daily.rsds * 0.0864, atol=0.021)
    np.testing.assert_allclose(read("TMIN"), daily.tasmin, atol=0.051)
    np.testing.assert_allclose(read("TMAX"), daily.tasmax, atol=0.151)
    np.testing.assert_allclose(read("RAIN"), daily.pr, rtol=5e-4, atol=0.0051)
    np.testing.assert_allclose(read("WIND"), daily.sfcWind * 86.4, rtol=5e-4, atol=0.051)
    np.testing.assert_allclose(6.108 * np.exp(17.27 * read("DEWP") / (read("DEWP") + 237.3)), daily.vp, 0.01)
    assert read("SRAD").min() >= 0.01
    assert (read("TMAX") - read("TMIN")).min() >= 0.05


def test_a_met_file_for_each_station_and_member(tmp_path):
    monthly, folder = stations("../a", "=B\n1", "b", "B"), tmp_path / "farm.met"
    gwgen_xr.run(monthly, folder, members=2, variables="vp,sfcWind")
    index = pd.read_csv(folder / "sites.csv")
    assert sorted(index.file) == sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.met"))
    assert index.file.str.lower().nunique() == 8
    assert not index.id.str.startswith("=").any()
    daily = gwgen_xr.downscale(monthly, members=2, variables="all").isel(station=1, realization=1)
    table = pd.read_csv(folder / index.file[5], skiprows=[*range(6), 7], sep=" ")
    expected = {"radn": daily.rsds * 0.0864, "maxt": daily.tasmax, "mint": daily.tasmin, "rain": daily.pr}
    expected |= {"vp": daily.vp, "wind": daily.sfcWind * 0.748, "day": daily.time.dt.dayofyear}
    for column, values in expected.items():
        np.testing.assert_allclose(table[column], values, atol=0.006)


def test_only_a_folder_of_its_own_is_replaced(tmp_path):
    folder = tmp_path / "farm.WTH"
    gwgen_xr.run(stations("ames", "AZMC"), folder)
    assert {path.name for path in folder.iterdir()} == {"AMES0102.WTH", "AZMC0102.WTH", "sites.csv"}
    with pytest.raises(GwgenError, match="exists"):
        gwgen_xr.run(monthly_grid(cells=2), folder)
    gwgen_xr.run(monthly_grid(cells=2), folder, overwrite=True)
    assert {path.name for path in folder.iterdir()} == {"AAAA0102.WTH", "AAAB0102.WTH", "sites.csv"}
    (folder / "MINE0101.WTH").write_text("observed")
    with pytest.raises(GwgenError, match=r"holds MINE0101\.WTH"):
        gwgen_xr.run(monthly_grid(cells=2), folder, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["farm.WTH"]


def test_gaps_are_left_out_and_told(tmp_path):
    summary = gwgen_xr.run(monthly_grid(4, 1, pre=[np.nan, 50, np.nan, 50]), tmp_path / "a.met")
    assert "Left out 31 days" in str(summary)
    assert len((tmp_path / "a.met").read_text().splitlines()) == 8 + 28 + 30


def test_refusals(tmp_path):
    with pytest.raises(GwgenError, match="DSSAT needs daily rsds"):
        gwgen_xr.write(gwgen_xr.downscale(monthly_grid()), tmp_path / "a.WTH")
    with pytest.raises(GwgenError, match="APSIM takes Gregorian dates"):
        gwgen_xr.run(monthly_grid(12), tmp_path / "a.met", calendar="360_day")
    assert not list(tmp_path.iterdir())


def test_the_layout_is_that_of_real_files(tmp_path, data):
    def lines(path):
        return [line for line in path.read_text().splitlines() if not line.startswith("!")]

    def keys(line):
        return line.split("=")[0].strip()

    for name in ("AZMC8832.WTH", "Ames.met"):
        gwgen_xr.run(monthly_grid(cells=1), tmp_path / name)
    real, ours = (lines(folder / "Ames.met") for folder in (data / "as_published/stations", tmp_path))
    assert list(map(keys, ours[:8])) == list(map(keys, real[:8]))
    real, ours = (lines(folder / "AZMC8832.WTH") for folder in (data / "as_published/stations", tmp_path))
    assert ours[0].split(":")[0] == real[0].split(":")[0]
    assert ours[1].split() == real[1].split()
    assert ours[3].split() == real[3].split()[:-1]  # its last column, AVP, is the station's own addition
    for file in (real, ours):  # values end under the ends of their headings
        for heading in (1, 3):
            ends = [
                [word.end() for word in re.finditer(r"[^@\s]+", line)] for line in file[heading : heading + 2]
            ]
            assert ends[0] == ends[1]


def test_a_cold_place_gets_a_tav_that_dssat_keeps(tmp_path):
    gwgen_xr.run(monthly_grid(12, 1, lat=70.25, tmn=-12.0, tmx=-4.0), tmp_path / "cold.WTH", workers=1)
    lines = (tmp_path / "cold.WTH").read_text().splitlines()
    at = next(at for at, line in enumerate(lines) if line.startswith("@ INSI"))
    assert lines[at + 1].split()[4:6] == ["0.1", "0.1"]
    assert lines[at - 1].startswith("! The mean temperature is -8.0 C")


def test_dssat_is_told_nothing_of_variables_that_it_lacks(tmp_path):
    monthly = monthly_grid(cells=1).drop_vars("wnd")
    assert "evspsblpot" not in str(gwgen_xr.run(monthly, tmp_path / "farm", for_model="dssat"))
