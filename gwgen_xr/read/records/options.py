"""How to read daily records: the keywords of `open_records`."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from gwgen_xr.config.base import Checked
from gwgen_xr.config.settings import Years


class RecordOptions(Checked):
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

    def for_records(self) -> dict[str, object]:
        """These keys alone, so that a command's options can extend this class."""
        return {name: getattr(self, name) for name in RecordOptions.model_fields}
