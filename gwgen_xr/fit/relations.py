"""Writing the files that `parameters.relations` reads."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from gwgen_xr import calendars, time_axis
from gwgen_xr.kernels.maths import Doubles
from gwgen_xr.parameters.relations import Relations
from gwgen_xr.write.publish import publish


def relation(terms: Sequence[str], coefficients: Doubles) -> dict[str, float]:
    return {term: round(float(value), 4) for term, value in zip(terms, coefficients, strict=True) if value}


def months_of(monthly: xr.Dataset) -> range:
    return calendars.months_of_days(time_axis.day_numbers(monthly.time), time_axis.calendar_of(monthly.time))


def save(path: Path, model: str, data: str, **sections: Any) -> None:
    """Replace the file, recording the command without this machine's folders."""
    arguments = " ".join(Path(argument).name for argument in sys.argv[1:])
    provenance = {"command": f"python -m gwgen_xr.fit.{model} {arguments}", "data": data}
    with publish(path, overwrite=True) as draft:
        draft.write_text(Relations(model=model, provenance=provenance, **sections).to_toml(), "utf-8")
