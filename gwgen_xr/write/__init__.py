"""Daily weather to disk, and back."""

import os
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

    from gwgen_xr.write.summary import Summary


def write(daily: "xr.Dataset | xr.DataArray", output: str | os.PathLike[str], **options: Any) -> "Summary":
    """Write any daily Dataset, lazy or loaded, chunk by chunk. The suffix picks Zarr, NetCDF or CSV.

    The options are `overwrite`, `resume`, `split`, `land_only`, `chunks`, `compression`,
    `compression_level`, `pack`, `zarr_format`, `storage_options` and `progress` (docs/output.md), and
    `workers`, `scheduler`, `cluster` and `worker_timeout` (docs/clusters.md).
    """
    from gwgen_xr.config.request import Writing
    from gwgen_xr.write.formats import format_of
    from gwgen_xr.write.publish import refuse_inputs
    from gwgen_xr.write.source import Source

    started, target = time.monotonic(), os.fspath(output)
    chosen, source = format_of(target), Source(daily)
    asked = source.settings.get("chunks", "balanced")  # of `downscale`
    if isinstance(asked, str) or (asked.keys() <= set(source.dims) and not options.get("land_only")):
        options.setdefault("chunks", asked)
    writing = Writing.checked(options, "write")
    chosen.check(writing)
    refuse_inputs(target, source.inputs)
    summary = chosen.load().write(source, target, writing)
    return replace(summary, seconds=time.monotonic() - started)
