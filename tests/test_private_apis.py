"""Each name of xarray, Dask or Numba that gwgen-xr uses although their references do not list it."""

import dask.array
import numba
import numpy as np
import xarray as xr

from gwgen_xr.numerics.jit import kernel


def test_xarray_variable_in_memory_and_data(tmp_path):
    """io.monthly.series tells a variable on disk from a loaded one, and names it, without reading it."""
    xr.Dataset({"a": ("x", np.arange(3.0))}).to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as dataset:
        variable = dataset.variables["a"]
        assert dask.base.tokenize(variable._data) != dask.base.tokenize(variable[:2]._data)
        assert not variable._in_memory
        assert variable.load()._in_memory


def test_xarray_netcdf4_python_lock(tmp_path):
    """io.output holds the lock of xarray's readers while it calls HDF5."""
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    with xr.backends.NetCDF4DataStore.open(str(tmp_path / "a.nc"), "w", lock=False) as store:
        xr.Dataset({"a": ("x", [1.0])}).dump_to_store(store)
    with xr.backends.NetCDF4DataStore.open(str(tmp_path / "a.nc")) as store:
        assert set(store.lock.locks) == set(NETCDF4_PYTHON_LOCK.locks)


def test_dask_get_sync_flatten_and_cpu_count():
    from dask.core import flatten
    from dask.local import get_sync
    from dask.system import CPU_COUNT

    array = dask.array.arange(4, chunks=2)
    assert array.sum().compute(scheduler=lambda *given, **_: get_sync(*given, callbacks=())) == 6
    assert list(flatten([array.__dask_keys__()])) == [(array.name, 0), (array.name, 1)]
    assert CPU_COUNT >= 1


def test_numba_cache_hooks(tmp_path, monkeypatch):
    """numerics.kernel_cache stands in for a dispatcher's cache, and kernel_digest looks inside intrinsics."""
    from numba.core.caching import CompileResultCacheImpl, NullCache
    from numba.core.runtime import rtsys
    from numba.extending import intrinsic

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert CompileResultCacheImpl(kernel).locator.get_cache_path().startswith(str(tmp_path))
    assert isinstance(numba.njit(kernel)._cache, NullCache)
    rtsys.initialize(numba.njit(kernel).targetctx)
    assert rtsys.library
    assert callable(rtsys.library._get_module_for_linking)
    assert vars(intrinsic(kernel))["_defn"] is kernel


def test_numba_cgutils():
    """numerics.field.tile builds its loop with these."""
    from numba.core import cgutils

    assert all(
        callable(getattr(cgutils, name))
        for name in (
            "alloca_once_value",
            "for_range",
            "unpack_tuple",
        )
    )
