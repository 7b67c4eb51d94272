"""Steps shorter than a day from daily grids or records."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from gwgen_xr.core import lineage, time_axis
from gwgen_xr.core.chunks import chunk_sizes
from gwgen_xr.core.errors import GwgenError
from gwgen_xr.core.provenance import MEMBER_DIM, member_coords
from gwgen_xr.core.steps import DAY
from gwgen_xr.core.variables import DAILY
from gwgen_xr.io.daily.sources import Records
from gwgen_xr.io.output.protect import files_named, refuse_inputs
from gwgen_xr.io.output.summary import Summary
from gwgen_xr.io.profiles.choice import ProfileFormat, format_for
from gwgen_xr.options.accepted import Names, Parameters, PathLike, Table, Years, given
from gwgen_xr.options.declare import documented
from gwgen_xr.options.disaggregate import SplitRequest, Splitting
from gwgen_xr.options.request import Writing
from gwgen_xr.pipeline.disaggregation import Disaggregation
from gwgen_xr.pipeline.downscale import MAX_CHUNKS, MAX_DAYS
from gwgen_xr.pipeline.given_days import GivenDays
from gwgen_xr.pipeline.windowed import chunk_count, lazy_arrays
from gwgen_xr.pipeline.write import write


@documented(Splitting)
def disaggregate(
    daily: Records,
    *,
    step: str = "1h",
    variables: Names | None = None,
    years: Years | None = None,
    seed: int = 0,
    members: int | None = None,
    bbox: Sequence[float] | None = None,
    spatial: bool | Table | None = None,
    hourly_parameters: Parameters | None = None,
    elevation: float | PathLike | None = None,
    orbit: float | None = None,
    allow_gaps: bool = False,
    stations: PathLike | None = None,
    lat: float | None = None,
    lon: float | None = None,
    var: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    chunks: str | Mapping[str, int] | None = None,
    decode_times: bool = True,
) -> xr.Dataset:
    """Split daily weather into shorter time steps, as a lazy Dataset for `write`.

    Times are in UTC, and each local day keeps its totals, means and extremes. See docs/hours.md.

    Parameters
    ----------
    daily
        A daily grid, an output of gwgen-xr, or anything that `open_records` reads.
    chunks
        The Dask chunks: ``"balanced"``, ``"maps"``, ``"series"``, or lengths by dimension.
    decode_times
        False leaves time as CF numbers, which take far less time and memory than the dates of centuries.
    """
    settings = Splitting.checked(given(locals(), "daily", "decode_times"), "disaggregate")
    steps = _dataset(plan := Disaggregation(GivenDays(daily, settings)))
    return lineage.note_files(time_axis.decode_axis(steps) if decode_times else steps, plan.files)


def _dataset(plan: Disaggregation) -> xr.Dataset:
    days, grid = plan.given, plan.given.grid
    space = {dim: size for dim, size in plan.sizes.items() if dim not in ("time", MEMBER_DIM)}
    chunks = chunk_sizes(days.settings.chunks, len(plan.steps), space, plan.per_day)
    for count, unit, limit in (
        (len(plan.steps), "steps", MAX_DAYS),
        (chunk_count(plan.sizes, chunks), "chunks", MAX_CHUNKS),
    ):
        if count > limit:
            raise GwgenError(
                f"{count:,} {unit} exceed the limit of {limit:,} a run. Split --years into several."
            )
    mapping = {"grid_mapping": grid.mapping} if grid.mapping else {}
    variables = {
        name: (plan.dims, array, DAILY[name].attrs | mapping)
        for name, array in lazy_arrays(plan, chunks).items()
    }
    axis = time_axis.encoded_steps(np.arange(plan.steps.start, plan.steps.stop), plan.per_day, days.calendar)
    return xr.Dataset(variables, axis | grid.coords | member_coords(days.members), plan.attrs)


def disaggregate_as_asked(request: SplitRequest, config: PathLike | None) -> Summary:
    started = time.monotonic()
    if not request.inputs:
        raise GwgenError("No input. Name the daily files, or set inputs in the config.")
    if not (target := request.output):
        raise GwgenError("No output. Name it with -o, as in -o hours.zarr, or set output in the config.")
    writing = Writing.checked({key: getattr(request, key) for key in Writing.model_fields}, "disaggregate")
    chosen = format_for(target, writing.for_model)
    chosen.check(writing)
    refuse_inputs(target, files_named(config))
    keys = request.model_fields_set & set(Splitting.model_fields) - {"chunks"}  # here, those on disk
    asked = {key: getattr(request, key) for key in keys}
    offered = chosen.profile.steps if isinstance(chosen, ProfileFormat) else (DAY if chosen.needs else "1h",)
    if not (steps := [step for step in offered if step != DAY]):
        raise GwgenError(f"{chosen.name} takes days, not hours. Write .zarr, .nc or .csv, without --for.")
    days = GivenDays(request.inputs, Splitting.checked(asked, "disaggregate"))
    days.settings = Splitting.checked(chosen.settings({"step": steps[0]} | asked, days.names), "disaggregate")
    summary = write(_dataset(Disaggregation(days)), target, **dict(writing))
    return replace(summary, seconds=time.monotonic() - started)
