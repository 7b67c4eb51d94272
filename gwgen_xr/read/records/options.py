"""How to read daily records: the keywords of `open_records`."""

import os
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from gwgen_xr.config.base import Checked
from gwgen_xr.config.settings import Years
from gwgen_xr.errors import GwgenError
from gwgen_xr.text import read_toml

CONFIG_VERSION = 1


def _beside(config: Path, value: Any) -> Any:
    if isinstance(value, list):
        return [_beside(config, item) for item in value]
    return str(config.parent / Path(value).expanduser()) if isinstance(value, str) else value


class RecordOptions(Checked):
    # A config gives these relative to its own folder.
    PATH_KEYS: ClassVar[set[str]] = {"records", "stations", "output", "parameters"}

    period: Years | None = None
    stations: Path | None = None  # a table of id, lat, lon and elevation
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    lon: Annotated[float, Field(ge=-360, le=360)] | None = None
    elevation: Annotated[float, Field(ge=-500, le=9000)] | None = None
    var: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    date_format: str | None = None

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("give both lat and lon, or neither.")
        return self

    @classmethod
    def load(cls, config: str | os.PathLike[str] | None, keywords: dict[str, Any], source: str) -> Self:
        """From a TOML config and keywords, which beat it. A keyword that is None was not given."""
        values = {}
        if config:
            path = Path(config).expanduser()
            values = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
            if (version := values.pop("format_version", CONFIG_VERSION)) != CONFIG_VERSION:
                raise GwgenError(f"{path} has format_version {version!r}, which needs a newer gwgen-xr.")
            values |= {key: _beside(path, values[key]) for key in values.keys() & cls.PATH_KEYS}
        given = {key: value for key, value in keywords.items() if value is not None}
        return cls.checked(values | given, str(config or source))

    def for_records(self) -> dict[str, Any]:
        """These keys alone, so that a command's options can extend this class."""
        return {name: getattr(self, name) for name in RecordOptions.model_fields}
