"""Monthly files in, daily files out: `write(downscale(open_monthly(...)))`."""

import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace

from gwgen_xr.core.errors import GwgenError
from gwgen_xr.io.monthly.reader import READING, Inputs, open_monthly
from gwgen_xr.io.output.protect import files_named, refuse_inputs
from gwgen_xr.io.output.summary import Summary
from gwgen_xr.io.profiles.choice import format_for, with_step_open
from gwgen_xr.numerics import ahead
from gwgen_xr.options.accepted import Names, Parameters, PathLike, Table, Years
from gwgen_xr.options.declare import documented
from gwgen_xr.options.request import Request, load_request
from gwgen_xr.pipeline.downscale import TooLarge, downscale
from gwgen_xr.pipeline.write import forecast, write


@documented(Request)
def run(
    inputs: Inputs | None = None,
    output: PathLike | None = None,
    *,
    config: PathLike | None = None,
    years: Years | None = None,
    seed: int | None = None,
    members: int | None = None,
    bbox: Sequence[float] | None = None,
    model: str | None = None,
    spatial: bool | Table | None = None,
    parameters: Parameters | None = None,
    variables: Names | None = None,
    step: str | None = None,
    hourly_parameters: Parameters | None = None,
    elevation: float | PathLike | None = None,
    wind_height: float | None = None,
    natural_variability: bool | None = None,
    scenario: Table | PathLike | None = None,
    anomalies: Inputs | None = None,
    reference: Years | None = None,
    control: Inputs | None = None,
    places: PathLike | None = None,
    orbit: float | None = None,
    wet_threshold: float | None = None,
    calendar: str | None = None,
    strict: bool | None = None,
    var: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    stamps: str | None = None,
    encoding: str | None = None,
    chunks: str | Mapping[str, int] | None = None,
    for_model: PathLike | None = None,
    overwrite: bool | None = None,
    resume: bool | None = None,
    split: Names | None = None,
    land_only: bool | None = None,
    compression: str | None = None,
    compression_level: int | None = None,
    pack: bool | None = None,
    zarr_format: int | None = None,
    dssat_names: str | None = None,
    storage_options: Table | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | Table | None = None,
    worker_timeout: float | None = None,
    progress: bool | None = None,
    dry_run: bool | None = None,
) -> Summary:
    """Generate daily weather from monthly input and write it, as `gwgen-xr run` does.

    The keywords are those of `downscale` and of `write`. One that is None takes its value from the config,
    or else its default.
    """
    request, started = load_request(**locals()), time.monotonic()
    if request.inputs is None or (isinstance(request.inputs, list | tuple) and not request.inputs):
        raise GwgenError("No input. Name the monthly files, or set inputs in the config.")
    if not (target := request.output):
        raise GwgenError("No output. Name it with -o, as in -o daily.zarr, or set output in the config.")
    chosen, writing = format_for(target, request.for_model), request.writing
    chosen.check(writing)
    refuse_inputs(target, files_named(config))

    reading = {key: getattr(request, key) for key in READING}
    if request.anomalies:  # the calendar is then that of the result, and not of the baseline
        reading["calendar"] = None
    monthly = open_monthly(request.inputs, **reading)
    settings = chosen.settings(with_step_open(request.settings), list(map(str, monthly.data_vars)))
    try:
        daily = downscale(monthly, **settings, decode_times=False)
    except TooLarge as error:  # its size on disk can be told all the same
        plan = error.plan
        land = plan.feed.land(sample=True)
        summary = forecast(
            target, writing, plan.outputs, land, len(plan.steps), plan.feed.settings.members or 1
        )
        summary = replace(summary, days=len(plan.days), steps_per_day=plan.per_day)
        if not writing.dry_run:
            raise
    else:
        elsewhere = writing.dry_run or writing.cluster or writing.scheduler
        with ahead.loading_meanwhile() if request.model == "conserving" and not elsewhere else nullcontext():
            summary = write(daily, target, **dict(writing))
    return replace(summary, seconds=time.monotonic() - started)
