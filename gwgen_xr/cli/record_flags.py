"""Options of the commands that read daily records."""

from pathlib import Path
from typing import Annotated

import typer

from gwgen_xr.cli.options import INPUT, option

Records = Annotated[
    list[str] | None, typer.Argument(help="Daily records: files, folders or patterns.", metavar="RECORDS...")
]
Period = Annotated[str | None, option(INPUT, "Only these years of the records.", metavar="FIRST:LAST")]
Stations = Annotated[
    Path | None,
    option(INPUT, "Lists id, lat, lon, elev. Default: the stations.csv beside them.", metavar="FILE"),
]
Lat = Annotated[float | None, option(INPUT, "The latitude of a single station.", metavar="DEGREES")]
Lon = Annotated[float | None, option(INPUT, "Its longitude.", metavar="DEGREES")]
Elevation = Annotated[float | None, option(INPUT, "Its elevation.", metavar="METRES")]
DateFormat = Annotated[
    str | None, option(INPUT, "The form of unusual dates, as in %d/%m/%y.", metavar="FORM")
]
