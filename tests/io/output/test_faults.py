"""Each format is failed and killed at each write, rename, sync and removal: when new, replaced and extended.

A failure is a full disk or Ctrl-C, by a seeded draw. A kill leaves the files as they are at that step,
so one run gives all the kills: its folder is copied before each step.
"""

import errno
import itertools
import random
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest
import xarray as xr
from gwgen_xr.synthetic import synthetic_climatology

import gwgen_xr
from gwgen_xr import GwgenError
from gwgen_xr.io.output import publish, spool
from gwgen_xr.io.output.integrity import begin_check
from tests.faults import before_each_step, contents, copied, state_of

pytestmark = pytest.mark.filterwarnings("ignore:.*is whole, but")

CROP = ("pr", "tasmin", "tasmax", "rsds")
CHUNKS = {"chunks": {"time": 365}}
# The name, the cells, the variables and the options.
FORMATS = {
    "zarr3": ("d.zarr", 2, ("pr",), CHUNKS),
    "zarr2": ("d.zarr", 2, ("pr",), CHUNKS | {"zarr_format": 2}),
    "netcdf": ("d.nc", 2, ("pr",), CHUNKS),
    "netcdf, indexed": ("d.nc", 2, ("pr",), CHUNKS),
    "split": ("d.nc", 2, ("pr",), {"split": "year"}),
    "csv": ("d.csv", 1, ("pr",), {}),
    "dssat file": ("d.WTH", 1, CROP, {}),
    "dssat folder": ("d.WTH", 2, CROP, {}),
    "apsim file": ("d.met", 1, CROP, {}),
    "apsim folder, no swap": ("d.met", 2, CROP, {}),
    "profile as text": ("d", 2, (*CROP, "evspsblpot"), {"for_model": "aquacrop"}),
    "profile as netcdf": (
        "d",
        2,
        ("pr", "clt"),
        {"for_model": Path(__file__).parent / "samples/profile.toml"},
    ),
}
# The seed and the last year of what is there before, and the flag.
RUNS = {
    "new": (None, {}),
    "overwrite": ((1, 2002), {"overwrite": True}),
    "extend": ((0, 2001), {"resume": True}),
}
# The text of a model is not extended.
CASES = [
    (form, run)
    for form, run in itertools.product(FORMATS, RUNS)
    if run != "extend" or "rsds" not in FORMATS[form][2]
]


@cache
def weather(cells, variables, seed, last_year):
    monthly = synthetic_climatology(1, 2, ocean=0).isel(lon=slice(cells))
    return gwgen_xr.downscale(monthly, years=(2001, last_year), seed=seed, variables=variables)


class Trial:
    def __init__(self, form, run, folder):
        self.name, *self.extent, self.options = FORMATS[form]
        (earlier, self.flag), self.folder, self.run = RUNS[run], folder, run
        self.start, whole = folder / "start", folder / "whole"
        self.start.mkdir()
        if earlier:
            self.write(self.start, *earlier)
        self.old = self.seen(self.start)
        self.write(copied(self.start, whole), **self.flag)
        self.new, self.files, self.judged = self.seen(whole), contents(whole), set()
        self.write(folder / "undisturbed")
        assert self.old != self.new == self.seen(folder / "undisturbed")

    def write(self, folder, seed=0, last_year=2002, **flag):
        daily = weather(*self.extent, seed, last_year)
        return gwgen_xr.write(daily, folder / self.name, **self.options, **flag, workers=1)

    def seen(self, folder):
        """What a reader gets; None if it is told that there is no whole output."""
        if not self.name.endswith((".zarr", ".nc")):
            files = contents(folder / self.name)
            for name in (name for name in files if name.endswith(".nc")):  # an extended one has other bytes
                variables = xr.load_dataset(folder / self.name / name, decode_times=False).variables
                files[name] = {key: variable.values.tobytes() for key, variable in variables.items()}
            return files or None
        with suppress(GwgenError), gwgen_xr.open_daily(folder / self.name, decode_times=False) as daily:
            return {name: variable.values.tobytes() for name, variable in daily.variables.items()}
        return None

    def judge(self, folder):
        if (state := state_of(folder)) in self.judged:
            return
        self.judged.add(state)
        assert (seen := self.seen(folder)) in (None, self.old, self.new), "a mixture passes for whole"
        if "for_model" in self.options:  # a folder must be whole at all times
            assert seen in (self.old, self.new), "both are lost"
        try:
            self.write(folder, resume=True)
        except GwgenError:  # nothing says what was to replace the old output
            assert self.run == "overwrite" and self.seen(folder) == self.old, "both are lost"
            self.write(folder, overwrite=True)
        assert self.seen(folder) == self.new, (
            f"resumed from {'nothing whole' if seen is None else 'a whole output'}"
        )
        assert contents(folder).keys() == self.files.keys(), "files are left over"
        if self.name.endswith((".zarr", ".nc")):
            with gwgen_xr.open_daily(folder / self.name, decode_times=False) as daily:
                assert begin_check(str(folder / self.name), daily).finish().whole

    def kills(self):
        steps, work = [], copied(self.start, self.folder / "work")
        with before_each_step(lambda what: steps.append((what, copied(work, self.folder / str(len(steps)))))):
            self.write(work, **self.flag)
        return steps

    def failed(self, number, error):
        counter, work = itertools.count(), copied(self.start, self.folder / "work")

        def fail(_):
            if next(counter) == number:
                raise error

        with before_each_step(fail), suppress(GwgenError, KeyboardInterrupt):
            self.write(work, **self.flag)
            assert self.seen(work) == self.new, "it reported success"
        assert next(counter) > number
        return work


def inject(form, run, folder, monkeypatch, most=None):
    if "no swap" in form:
        monkeypatch.setattr(publish, "_exchanged", lambda *_: False)
    if "indexed" in form:
        monkeypatch.setattr(spool, "_SMALLEST_INDEXED", 0)
    trial, draw = Trial(form, run, folder), random.Random(f"{form} {run}")
    steps = list(enumerate(trial.kills()))
    assert {"write", "rename"} <= {what.split()[0] for _, (what, _) in steps}
    for number, (what, killed) in draw.sample(steps, most) if most else steps:
        error = draw.choice([OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
        fault = "a kill"
        try:
            trial.judge(killed)
            fault = repr(error)
            trial.judge(trial.failed(number, error))
        except Exception as finding:
            finding.add_note(f"After {fault} at step {number} of {len(steps)}: {what}")
            raise
    print(f"{form}, {run}: {len(steps)} steps, {len(trial.judged)} states")


@pytest.mark.parametrize(
    ("form", "run"),
    [("zarr3", "extend"), ("split", "overwrite"), ("csv", "new"), ("apsim folder, no swap", "overwrite")],
)
def test_faults_at_a_few_steps(form, run, tmp_path, monkeypatch, small_tasks):
    inject(form, run, tmp_path, monkeypatch, most=2)


@pytest.mark.slow
@pytest.mark.parametrize(("form", "run"), CASES)
def test_faults_at_every_step(form, run, tmp_path, monkeypatch, small_tasks):
    inject(form, run, tmp_path, monkeypatch)
