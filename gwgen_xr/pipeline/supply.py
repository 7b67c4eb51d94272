"""Adding to a station generator's weather the variables that a user, a format or a profile asks for."""

import json
from collections.abc import Collection, Iterable

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gwgen_xr.core import calendars, time_axis
from gwgen_xr.core.calendars import Integers
from gwgen_xr.core.errors import GwgenError
from gwgen_xr.core.provenance import MEMBER_DIM
from gwgen_xr.core.variables import CORE, DAILY
from gwgen_xr.io.output.formats import Format
from gwgen_xr.models.catalogue import load_parameters, name_of
from gwgen_xr.models.conserving.parameters import ConservingParameters
from gwgen_xr.models.derived.physics import USUAL_WIND, wind_at_two_metres
from gwgen_xr.numerics import noise
from gwgen_xr.pipeline.supply_days import READS, WIND_HEIGHT_M, Supplier

GAPS = "gwgen_xr_gaps"  # the attribute that names the variables which some stations or days lack
NOTE = "gwgen_xr_derived"

_DIMS = ("time", MEMBER_DIM, "station")
_STATION_MONTHS_PER_TASK = 50_000
_EXTREMES = ("tasmin", "tasmax")
_FIT_TEMPERATURE = (
    "Fit records that have minimum and maximum temperature; for multisite, add --variables pr,tasmin,tasmax"
)
_WITHOUT_POSITION = ("tas", "prsn")
_NEED_HEIGHT = ("evspsblpot", "ps", "huss")


def _fault(daily: xr.Dataset, name: str) -> str:
    """Why this variable cannot be derived, and the cure; empty if it can."""
    if name in _EXTREMES:
        return f"it cannot be derived. {_FIT_TEMPERATURE}"
    if name not in READS:
        return "it cannot be derived. Leave it out; wettreg carries it where the records have it"
    if not all(key in daily for key in _EXTREMES):
        return f"it is derived from tasmin and tasmax. {_FIT_TEMPERATURE}"
    if name == "prsn" and "pr" not in daily:
        return "it is a part of pr. Fit records that have precipitation"
    placed = all(key in daily.coords and np.isfinite(daily[key]).all() for key in ("lat", "lon"))
    if not placed and name not in _WITHOUT_POSITION:
        return "deriving it needs each station's position. Fit with --lat and --lon, or --stations FILE"
    return ""


def _block(
    stack: NDArray, member: Integers, *, supplier: Supplier, given: list[str], days: Integers, months: range
) -> NDArray:
    """From (variable, time, 1 member, station) to the same."""
    made = supplier(dict(zip(given, stack[:, :, 0], strict=True)), days, months, int(member.item()))
    return np.array(list(made.values()))[:, :, None]


def _lazily(daily: xr.Dataset, supplier: Supplier) -> dict[str, xr.Variable]:
    """A task takes whole months of one member, and reads a month more on either side."""
    given = [name for name in (*CORE, *READS, "sund") if name in daily]
    dims, days = daily.tasmin.dims, time_axis.day_numbers(daily.time)
    shape = {dim: daily.tasmin.sizes.get(dim, 1) for dim in _DIMS}
    stack = da.stack([daily[name].variable.chunk().set_dims(shape).data for name in given])
    members = da.from_array(np.ravel(daily.coords.get(MEMBER_DIM, 0)).reshape(1, 1, -1, 1), chunks=1)
    month, length = (
        calendars.month_of_day(days, supplier.calendar),
        _STATION_MONTHS_PER_TASK // shape["station"] + 12,
    )
    parts = []
    for first in np.unique(month // length) * length:
        months = range(max(first, month[0]), min(first + length, month[-1] + 1))
        before, start, stop, after = np.searchsorted(
            month, [months.start - 1, months.start, months.stop, months.stop + 1]
        ).tolist()
        part = stack[:, before:after].rechunk((-1, -1, 1, -1), method="tasks")
        made = da.map_blocks(
            _block,
            *(part, members),
            chunks=((len(supplier.names),), *part.chunks[1:]),
            meta=np.empty((0,) * 4, np.float32),
            supplier=supplier,
            given=given,
            days=days[before:after],
            months=months,
        )
        parts.append(made[:, start - before : stop - before])
    return {
        name: xr.Variable(_DIMS, values, DAILY[name].attrs).squeeze(set(_DIMS) - set(dims)).transpose(*dims)
        for name, values in zip(supplier.names, da.concatenate(parts, axis=1), strict=True)
    }


def _note(daily: xr.Dataset, names: Collection[str], parameters: ConservingParameters) -> str:
    words = [f"{name} where the records lack it" if name in daily else name for name in names]
    sources = [name for name in ("pr", "tasmin", "tasmax", "clt", "sund") if name in daily]
    note = f"{', '.join(words)}, from {', '.join(sources)} by parameter set {name_of(parameters)}"
    if "evspsblpot" in names and "sfcWind" not in daily:
        note += "; wind taken as 2 m/s"
    if set(names) & set(_NEED_HEIGHT) and np.isnan(daily.coords.get("elevation", np.nan)).any():
        note += "; an unknown elevation taken as sea level"
    return note


def supply(daily: xr.Dataset, needs: Iterable[str], likes: Iterable[str] = ()) -> xr.Dataset:
    """`daily` with the variables of `needs`, and those of `likes` that can be derived; all lazily.

    A variable that it has stays as it is, but for its gaps, if the attribute GAPS names it.
    """
    needs, gaps = list(needs), daily.attrs.get(GAPS, "").split()
    for name in needs:
        if name not in daily and (fault := _fault(daily, name)):
            raise GwgenError(f"The generator's weather has no {name}, and {fault}.")
    asked = {*needs, *likes}
    wanting = [name for name in DAILY if name in asked and (name not in daily or name in gaps)]
    names = tuple(name for name in wanting if not _fault(daily, name))
    if not names:
        return daily
    request, parameters = json.loads(daily.attrs["gwgen_xr_generate_options"]), load_parameters("conserving")
    assert isinstance(parameters, ConservingParameters)
    lat, lon, elevation = (
        np.nan_to_num(np.ravel(daily.coords.get(key, 0.0))) * np.ones(daily.sizes.get("station", 1))
        for key in ("lat", "lon", "elevation")
    )
    linked = lat.size > 1 and not request.get("independent")
    place = *noise.quantised(lat, lon), elevation
    supplier = Supplier(names, time_axis.calendar_of(daily.time), *place, request["seed"], linked, parameters)
    supplied = daily.assign(_lazily(daily, supplier))
    notes = [*filter(None, [daily.attrs.get(NOTE)]), _note(daily, names, parameters)]
    supplied.attrs = {key: value for key, value in daily.attrs.items() if key != GAPS} | {
        NOTE: "; ".join(notes)
    }
    if left := [name for name in gaps if name not in names]:
        supplied.attrs[GAPS] = " ".join(left)
    return supplied


def for_format(daily: xr.Dataset, chosen: Format) -> tuple[xr.Dataset, list[str]]:
    """A station generator's weather with what the format reads, and a note on what was derived."""
    if "gwgen_xr_generate_options" not in daily.attrs:
        return daily, []
    daily = supply(daily, chosen.needs, chosen.likes)
    notes = [f"Derived: {daily.attrs[NOTE]}"] if NOTE in daily.attrs else []
    gaps = daily.attrs.get(GAPS, "").split()
    if "sfcWind" in gaps and "sfcWind" in chosen.likes:  # one day without wind would stop the model
        usual = np.float32(USUAL_WIND / wind_at_two_metres(WIND_HEIGHT_M))
        daily = daily.assign(sfcWind=daily.sfcWind.fillna(usual))
        notes.append(f"Where the records have no wind, it is taken as {USUAL_WIND:g} m/s at 2 m")
    if left := [name for name in chosen.needs if name in gaps]:
        notes.append(f"The records have gaps in {', '.join(left)}, which are copied. Fill the records first")
    return daily, notes
