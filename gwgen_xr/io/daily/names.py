"""The variables of daily records, and their units."""

import re
import unicodedata

import numpy as np

from gwgen_xr.core.errors import GwgenError
from gwgen_xr.core.variables import DAILY, RECORDED
from gwgen_xr.io.daily.stretch import Values
from gwgen_xr.io.tables import naming, units

# A record serves without these, so a fault in one leaves it out and stops nothing.
OPTIONAL = {name: RECORDED[name] for name in ("tdps", "hurs", "huss", "ps", "psl", "sund", "rlds", "prsn")}
VARIABLES = ("pr", "tasmin", "tasmax", "tas", "clt", "sfcWind", "vp", "rsds", *OPTIONAL)
LABELS = ("date", "year", "month", "day", "day_of_year", "station", "member", "lat", "lon", "elevation")


def station_id(text: str) -> str:
    """One spelling of what looks the same: composed accents and single, plain spaces."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def conversion_of(name: str, unit: str) -> units.Conversion | None:
    """In a daily record, an amount of rain, radiation or sunshine is that of one day."""
    unit = re.sub(r"\bin\b\.?", "inch", unicodedata.normalize("NFKC", unit).replace("oC", "degC"))
    found = units.conversion(unit, name)
    if found or name not in ("pr", "prsn", "rsds", "sund"):
        return found
    return units.conversion(f"{units.timeless(unit, name) or unit} day-1", name)


def variable_named(name: object) -> str | None:
    means = "psl" if naming.key(name) == "psl" else naming.variable_named(name)
    return means if means in VARIABLES else None


def is_known(name: str) -> bool:
    return naming.is_known(name) and naming.read_heading(name).means in (*VARIABLES, *LABELS)


def unlabelled(name: str, values: Values, source: str) -> str:
    """The unit of a bare column: the usual one, but for those that the size of the values tells apart."""
    if name not in ("ps", "psl", "rsds", "clt", "hurs") and not (name[0] == "t" and (values > 170).any()):
        return (DAILY | OPTIONAL)[name].units  # without the copy that percentiles take
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, (2, 98), overwrite_input=True) if known.size else (0.0, 0.0)
    if name.startswith("t") and 170 < low <= high < 335 and (known % 1).any():
        return "K"
    if name in ("ps", "psl") and high < 1200:
        return "hPa"
    if name == "rsds" and high < 50:
        return "MJ m-2 day-1"
    if name in ("clt", "hurs") and high <= (1 if name == "clt" else 1.1):
        return "fraction"
    if name == "clt" and high <= 10:
        raise GwgenError(
            f"{source}: cloud reaches only {high:g}, so it could be in okta, tenths or per cent. "
            "Say which with --units clt=okta, clt=tenths or clt=%."
        )
    return (DAILY | OPTIONAL)[name].units


def converted(name: str, values: Values, unit: str | None, source: str) -> Values:
    unit = unit or unlabelled(name, values, source)
    found = conversion_of(name, unit)
    if found is None:
        raise GwgenError(
            f"{source}: {unit!r} is not a unit of {name}. Give the right one with --units {name}=UNIT, "
            f"or leave it out with --var {name}=none."
        )
    if name == "clt" and found.scale == 12.5:
        values = np.where(values == 9, 8, values)  # 9 okta: the sky is hidden by fog
    return values * found.scale + found.offset


def at_ten_metres(wind: Values, height: float | None) -> Values:
    """By the logarithmic profile of FAO-56, equation 47. Wind of unknown height is left as it is."""
    if height is None or not 0.5 <= height <= 100:
        return wind
    return wind * (np.log(67.8 * 10 - 5.42) / np.log(67.8 * height - 5.42))


def by_variable(mapping: dict[str, str], flag: str) -> dict[str, str]:
    """A --var mapping with its keys, which may be any known spelling, as the names of `variables.DAILY`."""
    meanings = {}
    for name, value in mapping.items():
        label = next((label for label in LABELS if naming.key(name) == naming.key(label)), None)
        meaning = variable_named(name) or label
        if meaning is None:
            raise GwgenError(f"{flag} {name}={value}: the names are {', '.join((*VARIABLES, *LABELS))}.")
        meanings[meaning] = value
    return meanings


def unit_given(given: dict[str, str], variable: str, heading: str) -> str | None:
    """From --units, whose keys are variables or the file's own names."""
    names = (name for name in given if naming.is_called(heading, name) or variable_named(name) == variable)
    return given.get(next(names, ""))
