"""`gwgen-xr multisite`."""

from typing import Annotated

from gwgen_xr.cli import options, record_flags, station_flags
from gwgen_xr.cli.options import WEATHER, option
from gwgen_xr.cli.station_flags import FITTING


def command(
    records: station_flags.Records = None,
    output: station_flags.Output = None,
    config: options.Config = None,
    years: options.Years = None,
    seed: options.Seed = None,
    members: options.Members = None,
    calendar: station_flags.Calendar = None,
    independent: Annotated[
        bool | None,
        option(
            WEATHER, "Let the stations ignore each other, for comparison.", "--independent/--no-independent"
        ),
    ] = None,
    wet_threshold: Annotated[
        float | None, option(FITTING, "The least rain of a wet day. Default 1.", metavar="MM")
    ] = None,
    min_coverage: Annotated[
        float | None,
        option(FITTING, "Leave out stations less complete than this, as in 0.9.", metavar="SHARE"),
    ] = None,
    taper: Annotated[
        bool | None,
        option(FITTING, "Let rain thin out towards dry gauges. Default: on.", "--taper/--no-taper"),
    ] = None,
    period: record_flags.Period = None,
    stations: record_flags.Stations = None,
    var: options.Var = None,
    units: options.Units = None,
    date_format: record_flags.DateFormat = None,
    save_model: station_flags.SaveModel = None,
    overwrite: options.Overwrite = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    progress: options.Progress = None,
) -> None:
    """Generate daily rain for a network of gauges, with the links between them (Wilks)."""
    station_flags.run_generator("multisite", dict(locals()))
