"""`gwgen-xr run`."""

from gwgen_xr.cli.flags import Flags, with_flags
from gwgen_xr.options.declare import CONFIG, declarations
from gwgen_xr.options.request import Request, load_request

_HDF5_CACHE_BYTES = 2**22
ADVICE = "Zarr and NetCDF keep what was finished: carry on with --resume."


@with_flags(declarations(Request) | {"config": CONFIG}, ADVICE)
def command(flags: Flags) -> None:
    """Generate daily or hourly weather from monthly climate."""
    if "progress" not in load_request(**flags).model_fields_set:
        flags["progress"] = True

    import netCDF4

    from gwgen_xr.pipeline.run import run

    # The reader keeps its own tiles, so HDF5's default of 64 MB a variable would hold them twice.
    netCDF4.set_chunk_cache(_HDF5_CACHE_BYTES)
    print(run(**flags))
