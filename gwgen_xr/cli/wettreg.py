"""`gwgen-xr wettreg`."""

from typing import Annotated, Any

from typer.core import TyperCommand

from gwgen_xr.cli import options, record_flags, station_flags
from gwgen_xr.cli.options import OUTPUT, WEATHER, option
from gwgen_xr.cli.station_flags import FITTING

FIELDS, SYNTHESIS = "Upper-air fields", "Synthesis"
_RUNS = ("reanalysis", "control", "scenario")


class Command(TyperCommand):
    """Lets each run take several files after one flag, as a shell's pattern gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flagged: list[str] = []
        run = None
        for word in args:
            if word.startswith("-"):
                flag = word.partition("=")[0]
                run = flag if flag.removeprefix("--") in _RUNS else None
            elif run and flagged[-1] != run:
                flagged.append(run)
            flagged.append(word)
        return super().parse_args(ctx, flagged)


def _run(text: str) -> Any:
    return option(FIELDS, text, metavar="FILE...")


def command(
    records: station_flags.Records = None,
    output: station_flags.Output = None,
    config: options.Config = None,
    reanalysis: Annotated[list[str] | None, _run("Daily fields for the years of the records.")] = None,
    control: Annotated[list[str] | None, _run("A climate model's run of the present.")] = None,
    scenario: Annotated[list[str] | None, _run("The same model's run of the future.")] = None,
    field_var: Annotated[
        list[str] | None,
        option(FIELDS, "Name a field, as in ta850=T_85. Repeat for more.", metavar="FIELD=NAME"),
    ] = None,
    years: options.Years = None,
    seed: options.Seed = None,
    members: options.Members = None,
    frequencies: Annotated[
        str | None,
        option(WEATHER, "Prescribe the patterns' frequencies: a table, or 'observed'.", metavar="FILE.csv"),
    ] = None,
    places: Annotated[
        str | None, option(WEATHER, "Interpolate to these places: id, lat, lon, elev.", metavar="FILE.csv")
    ] = None,
    fields: Annotated[
        str | None, option(FITTING, "Screen only these, as in z500,ta850. Default: all.", metavar="NAMES")
    ] = None,
    bbox: Annotated[
        tuple[float, float, float, float] | None,
        option(FITTING, "The area of the patterns. Default: 10° around the stations.", metavar="W S E N"),
    ] = None,
    fit_to: Annotated[
        str | None, option(SYNTHESIS, "both (default), temperature or precipitation.", metavar="KIND")
    ] = None,
    extended_pool: Annotated[
        bool | None,
        option(
            SYNTHESIS, "Add warmed episodes. Default: with a scenario.", "--extended-pool/--no-extended-pool"
        ),
    ] = None,
    warming_steps: Annotated[
        int | None, option(SYNTHESIS, "Warm them by up to this many classes. Default 1.", metavar="N")
    ] = None,
    window: Annotated[
        int | None, option(SYNTHESIS, "How far an episode may move in the year. Default 15.", metavar="DAYS")
    ] = None,
    memory: Annotated[
        int | None, option(SYNTHESIS, "Years that weigh in a target, 1 to 5. Default 5.", metavar="YEARS")
    ] = None,
    reshuffle: Annotated[
        bool | None,
        option(
            SYNTHESIS, "Reshuffle the years of further members. Default: on.", "--reshuffle/--no-reshuffle"
        ),
    ] = None,
    choices: Annotated[
        int | None, option(SYNTHESIS, "Draw among this many best episodes. Default 10.", metavar="N")
    ] = None,
    period: record_flags.Period = None,
    stations: record_flags.Stations = None,
    lat: record_flags.Lat = None,
    lon: record_flags.Lon = None,
    elevation: record_flags.Elevation = None,
    var: options.Var = None,
    units: options.Units = None,
    date_format: record_flags.DateFormat = None,
    save_model: station_flags.SaveModel = None,
    plots: Annotated[
        str | None, option(OUTPUT, "Draw the composites and the frequencies by decade.", metavar="FOLDER")
    ] = None,
    save_frequencies: Annotated[
        str | None, option(OUTPUT, "Keep the frequencies by decade, for --frequencies.", metavar="FILE.csv")
    ] = None,
    overwrite: options.Overwrite = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    progress: options.Progress = None,
) -> None:
    """Generate station weather for a future climate, steered by a model's circulation (WETTREG)."""
    flags = dict(locals())
    from gwgen_xr.cli.wettreg_reports import Reports

    station_flags.run_generator("wettreg", flags, (*_RUNS, "frequencies", "places"), Reports)
