"""The output formats, by suffix."""

from collections.abc import Collection
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePosixPath
from types import ModuleType
from typing import Any

from gwgen_xr.core.errors import GwgenError
from gwgen_xr.io.output.folder import is_url
from gwgen_xr.io.output.source import DailySource
from gwgen_xr.io.output.summary import Summary
from gwgen_xr.options.output import Output, Storage
from gwgen_xr.options.request import Writing

CROP_VARIABLES = ("pr", "tasmin", "tasmax", "rsds")
_TEXT = ("resume", "land_only", "chunks")
_CHUNKED = (*_TEXT, "compression", "compression_level", "pack")


def on_real_dates(settings: dict[str, Any]) -> dict[str, Any]:
    """For a model that knows only Gregorian dates: anomalies would bring the climate model's calendar."""
    unsaid = settings.get("anomalies") and not settings.get("calendar")
    return settings | {"calendar": "proleptic_gregorian"} if unsaid else settings


@dataclass(frozen=True)
class Format:
    """`module` has `write(source, target, options) -> Summary`, and `reader` has `reopen`."""

    name: str
    module: str
    options: tuple[str, ...] = ()  # the keys of `Output` that it honours, besides overwrite and progress
    needs: tuple[str, ...] = ()  # daily variables, which `run` adds to those asked for
    likes: tuple[str, ...] = ()  # and those it adds when none are asked for
    takes: tuple[str, ...] = ()  # likewise, but only if the input has them
    reader: str | None = None  # None if it cannot be read back

    def load(self) -> ModuleType:
        return import_module(f"gwgen_xr.io.output.{self.module}")

    def write(self, source: DailySource, target: str, options: Writing) -> Summary:
        return self.load().write(source, target, options)

    def settings(self, given: dict[str, Any], available: Collection[str]) -> dict[str, Any]:
        """The generator's settings, with what the format needs of the input's `available` variables."""
        if not self.needs:
            return given
        if given.get("step", "1d") != "1d":
            raise GwgenError(f"{self.name} takes days. Leave out --step, or write .zarr, .nc or .csv.")
        further = given.get("variables") or (*self.likes, *(name for name in self.takes if name in available))
        return on_real_dates(given) | {"variables": (*self.needs, *further)}

    def check(self, options: Output) -> None:
        for key in (*Storage.model_fields, "resume", "dssat_names"):
            if key not in self.options and getattr(options, key) != Output.model_fields[key].default:
                takers = " or ".join(suffix for suffix, other in FORMATS.items() if key in other.options)
                raise GwgenError(
                    f"--{key.replace('_', '-')} is not for {self.name}. Leave it out, or write {takers}."
                )


FORMATS = {
    ".zarr": Format("Zarr", "zarr_store", (*_CHUNKED, "zarr_format"), reader="zarr_finished"),
    ".nc": Format("NetCDF", "netcdf_store", (*_CHUNKED, "split"), reader="netcdf_finished"),
    ".csv": Format("CSV", "csv_table", _TEXT, reader="csv_reopen"),
    ".wth": Format("DSSAT", "dssat", (*_TEXT, "dssat_names"), CROP_VARIABLES, ("vp",), ("sfcWind",)),
    ".met": Format("APSIM", "apsim", _TEXT, CROP_VARIABLES),
}


def format_of(target: str) -> Format:
    suffix = PurePosixPath(target).suffix.lower()
    if suffix not in FORMATS:
        raise GwgenError(f"Cannot tell the format of {target}. End its name with {', '.join(FORMATS)}.")
    if is_url(target) and suffix != ".zarr":
        raise GwgenError(f"Only Zarr goes to a URL. Write {target} to a disk, or end it with .zarr.")
    return FORMATS[suffix]
