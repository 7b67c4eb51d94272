"""The `gwgen-xr` command. Each command imports the science inside its function, to keep --help quick."""

import io
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from gwgen_xr.cli import process
from gwgen_xr.core.errors import GwgenError
from gwgen_xr.core.version import __version__

# Each is the function `command` in the module of that name.
COMMANDS: tuple[str, ...] = (
    "run",
    "disaggregate",
    "inspect",
    "verify",
    "fit",
    "evaluate",
    "weagets",
    "multisite",
    "wettreg",
    "demo",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gwgen-xr {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Daily and hourly weather from monthly climate, or from station records."""


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def build_app(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_options)
    for name in names:
        command = import_module(f"gwgen_xr.cli.{name}").command
        app.command(name, cls=command.parser, short_help=command.__doc__.partition("\n")[0])(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        process.take_over()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a station's name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    first = (sys.argv[1:] if arguments is None else arguments)[:1]
    named = tuple(name for name in first if name in COMMANDS)  # the others' options need not be built
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            build_app(named or COMMANDS)(arguments, prog_name="gwgen-xr")
    except (GwgenError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
