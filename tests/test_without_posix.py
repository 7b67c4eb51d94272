"""What only POSIX or Linux has is taken away, and the program still works."""

import ctypes
import errno
import os
import signal
import sys

import filelock
import pytest
from gwgen_xr.synthetic import synthetic_climatology

import gwgen_xr
from gwgen_xr.numerics import kernel_cache
from gwgen_xr.parallel import allocator
from tests.stations.records import command


def unsupported(*_, **__):
    raise OSError(errno.ENOTSUP, "Operation not supported")


@pytest.fixture
def bare(monkeypatch):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    monkeypatch.delattr(signal, "SIGHUP", raising=False)
    monkeypatch.delattr(os, "O_DIRECTORY", raising=False)
    monkeypatch.setattr(os, "link", unsupported)
    library = ctypes.CDLL
    monkeypatch.setattr(
        ctypes, "CDLL", lambda name, *more, **keys: library(name, *more, **keys) if name else object()
    )


@pytest.mark.parametrize("name", ["d.zarr", "d.nc", "d.csv", "d.met"])
def test_each_format_is_written_and_replaced(bare, tmp_path, name):
    synthetic_climatology(1, 2, ocean=0).to_netcdf(monthly := tmp_path / "m.nc")
    gwgen_xr.run(monthly, tmp_path / name, seed=1)
    assert command("run", monthly, "-o", tmp_path / name) == 2
    assert command("run", monthly, "-o", tmp_path / name, "--overwrite") == 0
    assert command("run", monthly, "-o", tmp_path / name, "--resume") == 0  # which only that seed can
    assert {path.name for path in tmp_path.iterdir()} == {"m.nc", name}


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_another_allocator_is_left_alone(monkeypatch, platform):
    opened = []
    monkeypatch.setattr(ctypes, "CDLL", opened.append)  # a C library without mallopt
    monkeypatch.setattr(sys, "platform", platform)
    allocator.reuse_freed_memory()
    assert len(opened) == (platform == "linux")


def test_kernels_compile_without_file_locks(monkeypatch, tmp_path):
    monkeypatch.setattr(filelock, "FileLock", unsupported)
    monkeypatch.setattr(kernel_cache._Turns, "wanted", True)
    with kernel_cache._Turns.take(tmp_path / "kernel.nbc"):
        pass
    assert not kernel_cache._Turns.wanted
