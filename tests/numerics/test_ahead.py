"""The list of kernels that helpers compile ahead. Run as a module, this writes it again."""

import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import dask.system
import pytest
from gwgen_xr.synthetic import synthetic_climatology

import gwgen_xr
from gwgen_xr.numerics import ahead, kernel_cache


def kernels_of_a_first_run():
    """In the order of their first use."""
    lines, load = [], kernel_cache.KernelCache.load_overload

    def noting(cache, signature, context):
        function = cache._kernel.py_func
        types = repr(tuple(signature)).replace("omitted(default=", "Omitted(")
        lines.append(f"{function.__module__} {function.__name__} {types}\n")
        return load(cache, signature, context)

    kernel_cache.KernelCache.load_overload = noting
    gwgen_xr.downscale(synthetic_climatology(4, 4)).compute(scheduler="synchronous")
    return "".join(lines)


def on_a_warm_cache():
    script = f"import {__spec__.name} as test; print(test.kernels_of_a_first_run(), end='')"
    gwgen_xr.downscale(synthetic_climatology(4, 4)).compute(scheduler="synchronous")
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout


def test_the_list_names_what_a_default_run_calls():
    assert on_a_warm_cache() == ahead.LIST.read_text(), "run python -m tests.numerics.test_ahead"


@pytest.mark.parametrize(
    ("cores", "in_helper", "helpers"), [(1, "", 0), (2, "", 1), (64, "", 3), (64, "1", 0)]
)
def test_helpers_take_the_spare_cores_and_start_no_others(monkeypatch, cores, in_helper, helpers):
    started = []
    monkeypatch.setenv(ahead._IN_HELPER, in_helper)
    monkeypatch.setattr(dask.system, "CPU_COUNT", cores)
    monkeypatch.setattr(subprocess, "Popen", lambda _, env, **__: started.append(env) or Mock())
    ahead._start_helpers.__wrapped__()
    assert [environment[ahead._IN_HELPER] for environment in started] == ["1"] * helpers


def test_a_helper_fills_a_gap_in_the_cache_and_imports_no_xarray(tmp_path, monkeypatch):
    gwgen_xr.downscale(synthetic_climatology(4, 4)).compute(scheduler="synchronous")
    paths = [kernel._cache._path(types) for kernel, types in ahead.listed()]
    script = (
        f"from {ahead.__name__} import listed\nfor one, types in listed(): print(one._cache._path(types))"
    )
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    copies = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    for path, copy in list(zip(paths, copies, strict=True))[1:]:
        shutil.copy(path, copy)
    monkeypatch.setenv(ahead._IN_HELPER, "1")
    helper = subprocess.run([sys.executable, "-v", "-m", ahead.__name__], capture_output=True, text=True)
    assert Path(copies[0]).exists()
    assert "import 'numba'" in helper.stderr and "import 'xarray'" not in helper.stderr


@pytest.mark.parametrize("cache", ["warm", "empty"])
def test_a_thread_loads_what_is_cached_and_compiles_nothing(tmp_path, monkeypatch, cache):
    gwgen_xr.downscale(synthetic_climatology(4, 4)).compute(scheduler="synchronous")
    if cache == "empty":
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    script = "from gwgen_xr.numerics import ahead\nwith ahead.loading_meanwhile(): pass\n"
    script += "print({types in kernel.overloads for kernel, types in ahead.listed()})"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == str(
        {cache == "warm"}
    )


if __name__ == "__main__":
    ahead.LIST.write_text(on_a_warm_cache())
