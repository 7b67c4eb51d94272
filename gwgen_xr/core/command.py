"""Telling the command from a program that imports the package, before any of the command's code has run."""

import sys
from pathlib import Path


def is_the_command() -> bool:
    """Whether Python was started as `gwgen-xr` or with `-m` and this package or a module of it."""
    program, *arguments = sys.argv or [""]
    if program == "-m":  # as it is while Python looks for the module
        return sys.orig_argv[-len(arguments) - 1].partition(".")[0] == "gwgen_xr"
    return Path(program).name in ("gwgen-xr", "gwgen-xr.exe")
