"""What the command imports, and what it leaves alone in a process that is not its own."""

import gc
import subprocess
import sys

import pytest
from gwgen_xr.synthetic import synthetic_climatology

import gwgen_xr
from gwgen_xr.cli import main

HEAVY = {
    "distributed",
    "jinja2",
    "matplotlib",
    "pint",
    "pyarrow",
    "scipy.fft",
    "scipy.linalg",
    "scipy.sparse",
}


def imported_by(*words):
    line = [sys.executable, "-v", "-m", "gwgen_xr", *map(str, words)]
    said = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    return {line.split("'")[1] for line in said.splitlines() if line.startswith("import '")}


@pytest.mark.parametrize(("suffix", "own", "other"), [("nc", "h5py", "zarr"), ("zarr", "zarr", "h5py")])
def test_a_plain_run_imports_nothing_heavy_that_it_does_not_use(tmp_path, suffix, own, other):
    synthetic_climatology(120, 200, ocean=0.95).to_netcdf(source := tmp_path / "in.nc")  # of several chunks
    gwgen_xr.run(source, output := tmp_path / f"d.{suffix}")  # the compiler needs more
    modules = imported_by("run", source, "-o", output, "--overwrite")
    assert own in modules
    assert not modules & {*HEAVY, other}


def test_help_imports_no_xarray():
    modules = imported_by("--help")
    assert "typer" in modules and "xarray" not in modules


def test_the_command_can_still_read_a_unit_that_takes_pint(tmp_path):
    synthetic_climatology(4, 4).to_netcdf(source := tmp_path / "in.nc")
    assert "pint" in imported_by("inspect", source, "--units", "sfcWind=furlong/minute")


def test_another_module_that_is_run_gets_the_accessor(tmp_path):
    (package := tmp_path / "theirs").mkdir()
    (package / "__init__.py").write_text("import gwgen_xr")
    (package / "__main__.py").write_text("import xarray; xarray.Dataset().gwgen")
    subprocess.run([sys.executable, "-m", "theirs", "gwgen_xr"], cwd=tmp_path, check=True)


def test_a_caller_keeps_its_settings(monthly, tmp_path):
    before = gc.get_threshold(), gc.get_freeze_count(), sys.getswitchinterval()
    with pytest.raises(SystemExit):
        main(["run", str(monthly), "-o", str(tmp_path / "d.nc")])
    assert (gc.get_threshold(), gc.get_freeze_count(), sys.getswitchinterval()) == before
