"""`gwgen-xr inspect`."""

import sys
from typing import Annotated, Any

import typer

from gwgen_xr.cli import options
from gwgen_xr.cli.signals import stopping_cleanly


def command(
    inputs: Annotated[
        list[str] | None, typer.Argument(help="Monthly files, folders or patterns.", metavar="INPUT...")
    ] = None,
    config: options.Config = None,
    years: options.Years = None,
    members: options.Members = None,
    bbox: options.Bbox = None,
    wet_threshold: options.WetThreshold = None,
    calendar: options.Calendar = None,
    strict: options.Strict = None,
    var: options.Var = None,
    units: options.Units = None,
) -> None:
    """Show how monthly input is understood, and what a run would make of it. Writes nothing."""
    keywords: dict[str, Any] = dict(locals()) | {
        "inputs": inputs or None,
        "var": options.pairs("--var", var),
        "units": options.pairs("--units", units),
    }
    with stopping_cleanly(""):
        from gwgen_xr.inspection import inspect

        encoding = sys.stdout.encoding or "utf-8"  # a unit such as °C may be beyond the terminal
        print(str(inspect(**keywords)).encode(encoding, "backslashreplace").decode(encoding))
