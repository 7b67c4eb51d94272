"""A NetCDF run keeps its finished chunks in its draft alone, and resumes from there. Input is synthetic."""

import json
import os

import pytest
from gwgen_xr.synthetic import synthetic_climatology

import gwgen_xr
from gwgen_xr.io.output import netcdf_copying, netcdf_store, spool
from tests.months import assert_same_bits


@pytest.fixture
def daily(monkeypatch, small_tasks):
    monkeypatch.setattr(spool, "_SMALLEST_INDEXED", 0)
    monkeypatch.setattr(netcdf_copying, "_BYTES_BETWEEN_SYNCS", 1)
    return gwgen_xr.downscale(synthetic_climatology(4, 6, ocean=0.2), years=(2001, 2003))


def interrupt(daily, path, tasks, **options):
    accept, accepted = netcdf_store.NetcdfStore.accept, []

    def stopping(store, work, receipt):
        accept(store, work, receipt)
        accepted.append(receipt)
        if len(accepted) == tasks:
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(netcdf_store.NetcdfStore, "accept", stopping)
        gwgen_xr.write(daily, path, workers=1, chunks={"time": 365, "lat": 2, "lon": 3}, **options)
    return path.with_name("d.nc.unfinished") / "chunks"


def resumed(daily, path, **options):
    summary = gwgen_xr.write(daily, path, resume=True, chunks={"time": 365, "lat": 2, "lon": 3}, **options)
    with gwgen_xr.open_daily(path) as stored:
        assert_same_bits(stored, daily)
    assert not path.with_name("d.nc.unfinished").exists()
    return summary.reused


@pytest.mark.parametrize("options", [{}, {"split": "year"}])
def test_a_run_that_is_stopped_twice_keeps_its_work(daily, tmp_path, options):
    chunks = interrupt(daily, tmp_path / "d.nc", 2, **options)
    first = set(chunks.glob("run-*"))
    assert first and len(list(chunks.glob("*.json"))) == 2
    assert not any(index.with_suffix("").exists() for index in chunks.glob("*.json"))
    interrupt(daily, tmp_path / "d.nc", 3, resume=True, **options)
    assert first.isdisjoint(chunks.glob("run-*"))
    assert resumed(daily, tmp_path / "d.nc", **options) > 0


@pytest.mark.parametrize("damage", ["draft cut short", "draft gone", "index zeroed", "index shifted"])
def test_what_the_draft_has_lost_is_made_again(daily, tmp_path, damage):
    chunks = interrupt(daily, tmp_path / "d.nc", 1)
    (draft,), (index,) = chunks.glob("run-*"), chunks.glob("*.json")
    stored = json.loads(index.read_text())
    if damage == "draft cut short":
        os.truncate(draft, stored["places"][0][3] + 5)
    elif damage == "draft gone":
        draft.unlink()
    else:
        stored["places"][0][3] += 1
        index.write_bytes(bytes(50) if damage == "index zeroed" else json.dumps(stored).encode())
    assert resumed(daily, tmp_path / "d.nc") == 0


def test_without_hard_links_the_spool_files_stay(daily, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    assert not list(interrupt(daily, tmp_path / "d.nc", 2).glob("*.json"))
    assert resumed(daily, tmp_path / "d.nc") > 0
