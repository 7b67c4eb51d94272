"""The formats that release 0.2.0 added still open. All is synthetic.

`python -m tests.release.test_formats_of_0_2` made the samples with that release; do not make them again.
"""

import os
import tarfile
import tempfile
from contextlib import chdir, suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
import xarray as xr
from gwgen_xr.synthetic import synthetic_climatology

import gwgen_xr
from gwgen_xr.io.output import netcdf_store, spool
from gwgen_xr.models.hourly.parameters import shipped_parameters
from tests.outputs import use_small_tasks

SAMPLES = Path(__file__).with_name("samples") / "formats_0.2.tar.xz"
DAYS = {"years": (2001, 2002), "variables": "pr", "chunks": {"time": 365}, "parameters": "0.2", "workers": 1}
FOLDER = {"years": 2001, "for_model": "mhm", "parameters": "0.2", "workers": 1}


def make_samples():
    normals = synthetic_climatology(2, 2, bbox=(0, 44, 2, 46), ocean=0)
    normals.to_netcdf("normals.nc", format="NETCDF3_64BIT")
    os.utime("normals.nc", (1e9, 1e9))  # a whole second, which an archive keeps
    Path("farms.csv").write_text("id,lon,lat\nfarm,0.4,44.4\n")
    Path("hourly.toml").write_text(shipped_parameters().to_toml(), "utf-8")
    gwgen_xr.run("normals.nc", "steps.nc", years=2001, step="6h", variables="pr", bbox=(0, 44, 1, 45))
    gwgen_xr.run("normals.nc", "folder", **FOLDER)
    warmer = normals[["tmp"]].map(lambda values: values + 2, keep_attrs=True)
    gwgen_xr.open_monthly("normals.nc", anomalies=warmer, control=normals, places="farms.csv").to_netcdf(
        "months.nc"
    )
    accept = netcdf_store.NetcdfStore.accept

    def stopping(*arguments):
        accept(*arguments)
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as changes, suppress(KeyboardInterrupt):
        use_small_tasks(changes.setattr)
        changes.setattr(spool, "_SMALLEST_INDEXED", 0)
        with patch.object(netcdf_store.NetcdfStore, "accept", stopping):
            gwgen_xr.run("normals.nc", "days.nc", **DAYS)
    for spooled in Path("days.nc.unfinished/chunks").glob("[1-9]"):  # so that only the indexed task is kept
        spooled.unlink()
    with tarfile.open(SAMPLES, "w:xz") as archive:
        for name in sorted(os.listdir()):  # noqa: PTH208
            archive.add(name)


@pytest.fixture(autouse=True)
def unpacked(tmp_path, monkeypatch):
    with tarfile.open(SAMPLES) as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)


def test_steps_open_and_verify():
    assert gwgen_xr.verify("normals.nc", "steps.nc")
    with gwgen_xr.open_daily("steps.nc") as steps:
        assert steps.sizes["time"] == 4 * 365


def test_hourly_parameters_give_the_stored_steps():
    request = {"years": 2001, "step": "6h", "variables": "pr", "bbox": (0, 44, 1, 45), "parameters": "0.2"}
    made = gwgen_xr.downscale("normals.nc", hourly_parameters="hourly.toml", **request)
    np.testing.assert_array_equal(made.pr, xr.load_dataset("steps.nc").pr)


def test_a_run_resumes_from_the_index_of_its_draft():
    assert gwgen_xr.run("normals.nc", "days.nc", resume=True, **DAYS).reused > 0
    assert gwgen_xr.verify("normals.nc", "days.nc")


def test_a_models_folder_is_known_as_whole():
    before = {path: path.read_bytes() for path in Path("folder").rglob("*.nc")}
    assert gwgen_xr.run("normals.nc", "folder", resume=True, **FOLDER).reused == 1
    assert before and before == {path: path.read_bytes() for path in before}


def test_saved_months_are_not_changed_twice():
    january = gwgen_xr.downscale(xr.load_dataset("months.nc"), variables="tasmax").tasmax[:31].mean()
    assert float(january) == pytest.approx(float(xr.load_dataset("normals.nc").tmx[0, 0, 0]) + 2, abs=0.01)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        make_samples()
