"""`gwgen-xr weagets`."""

from typing import Annotated, Any

from gwgen_xr.cli import options, record_flags, station_flags
from gwgen_xr.cli.options import INPUT, WEATHER, option
from gwgen_xr.cli.station_flags import FITTING


def _change(text: str, metavar: str = "FACTOR") -> Any:
    return option("Scenario: one number, or twelve with commas", text, metavar=metavar)


def command(
    records: station_flags.Records = None,
    output: station_flags.Output = None,
    config: options.Config = None,
    years: options.Years = None,
    seed: options.Seed = None,
    members: options.Members = None,
    calendar: station_flags.Calendar = None,
    spectral: Annotated[
        bool | None,
        option(WEATHER, "Let months and years vary as observed. Default: on.", "--spectral/--no-spectral"),
    ] = None,
    daily_range: Annotated[
        str | None, option(WEATHER, "The spread of Tmax - Tmin: observed (default) or paper.", metavar="NAME")
    ] = None,
    order: Annotated[
        int | None, option(FITTING, "Of the Markov chain: 1 (default), 2 or 3.", metavar="N")
    ] = None,
    distribution: Annotated[
        str | None, option(FITTING, "gamma (default), exponential or mixed-exponential.", metavar="NAME")
    ] = None,
    harmonics: Annotated[
        int | None, option(FITTING, "Smooth the 26 periods by 1 to 4 harmonics. Default 0: no.", metavar="N")
    ] = None,
    residuals: Annotated[
        str | None,
        option(FITTING, "Of temperature: normal (default), or observed for truer extremes.", metavar="NAME"),
    ] = None,
    wet_threshold: Annotated[
        float | None, option(FITTING, "The least rain of a wet day. Default 0.1.", metavar="MM")
    ] = None,
    pr_factor: Annotated[str | None, _change("Multiply the mean rain.")] = None,
    pr_variance_factor: Annotated[str | None, _change("Multiply the variance of wet-day amounts.")] = None,
    wet_day_factor: Annotated[str | None, _change("Multiply the number of wet days.")] = None,
    tasmin_shift: Annotated[str | None, _change("Add to the minimum temperature.", "K")] = None,
    tasmax_shift: Annotated[str | None, _change("Add to the maximum temperature.", "K")] = None,
    tasmin_variance_factor: Annotated[str | None, _change("Multiply the variance of the minimum.")] = None,
    tasmax_variance_factor: Annotated[str | None, _change("Multiply the variance of the maximum.")] = None,
    period: record_flags.Period = None,
    station: Annotated[
        str | None, option(INPUT, "The station, if the records have several.", metavar="ID")
    ] = None,
    stations: record_flags.Stations = None,
    lat: record_flags.Lat = None,
    lon: record_flags.Lon = None,
    elevation: record_flags.Elevation = None,
    var: options.Var = None,
    units: options.Units = None,
    date_format: record_flags.DateFormat = None,
    save_model: station_flags.SaveModel = None,
    overwrite: options.Overwrite = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    progress: options.Progress = None,
) -> None:
    """Generate long daily series of rain and temperature from one station's record (WeaGETS)."""
    station_flags.run_generator("weagets", dict(locals()))
