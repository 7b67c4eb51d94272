import ast
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import gwgen_xr
from tests.jupyter.grids import regular

REGISTERED = "assert hasattr(xarray.Dataset, 'gwgen') and 'numba' not in sys.modules"
SCRIPTS = {
    "xarray first": f"import xarray, gwgen_xr; {REGISTERED}",
    "xarray looked for, then imported": (
        "import importlib.util; finders = list(sys.meta_path); import gwgen_xr;"
        "ours, = set(sys.meta_path) - set(finders); importlib.util.find_spec('xarray');"
        f"assert 'xarray' not in sys.modules; import xarray; {REGISTERED}; assert ours not in sys.meta_path"
    ),
    "the accessor first": f"import gwgen_xr.accessor, xarray; {REGISTERED}",
    "the command": (
        "from gwgen_xr.cli import build_app; build_app()(['--help'], standalone_mode=False);"
        "assert not {'xarray', 'numpy'} & set(sys.modules)"
    ),
}


@pytest.mark.parametrize("case", SCRIPTS)
def test_import_order(case):
    done = subprocess.run(
        [sys.executable, "-c", f"import sys; {SCRIPTS[case]}"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_type_checkers_see_every_public_name():
    tree = ast.parse(Path(gwgen_xr.__file__).read_text())
    imported = {
        alias.name: node.module
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    assert set(gwgen_xr.__all__) <= imported.keys()
    assert gwgen_xr._HOMES.items() <= imported.items()


def test_downscale_write_and_verify(tmp_path):
    monthly = regular(ocean=0.2)
    daily = monthly.gwgen.downscale(years=2001, seed=4)
    xr.testing.assert_identical(daily, gwgen_xr.downscale(monthly, years=2001, seed=4))
    assert daily.gwgen.write(tmp_path / "daily.nc").days == 365
    stored = xr.load_dataset(tmp_path / "daily.nc")
    assert stored.gwgen.verify(monthly).passed
    assert not stored.assign(pr=stored.pr * 1.1).gwgen.verify(monthly).passed
