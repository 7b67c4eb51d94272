"""How the months of a climatology vary from year to year. docs/variability.md gives the equations.

Noise is made for whole periods of 30 years (1961-1990, 1991-2020, ...) and centred in each, so every
period averages to the climatology.
"""

from collections.abc import Mapping

import numpy as np

from gwgen_xr.models.batching import even_batches, scatter
from gwgen_xr.models.conserving.series import SPIN_UP_DAYS, independent_noise, persist
from gwgen_xr.models.derived.model import FIELD_STREAMS
from gwgen_xr.models.limits import LEAST_ROOM, Limits
from gwgen_xr.models.relations import Relations
from gwgen_xr.models.variability import period
from gwgen_xr.numerics.field.noise_field import NoiseField, compact_order
from gwgen_xr.numerics.field.shares import climate_terms
from gwgen_xr.numerics.maths import Doubles, Floats, exp_of, log_of
from gwgen_xr.numerics.noise import Stream, place_keys, place_numbers

PERIOD_YEARS = 30
STREAMS = ("rain", "wet", "temperature", "range", "cloud", "wind")
TERMS = ("constant", "tropics", "latitude", "amplitude", "temperature", "season", "range", "wet", "intensity")
# The least and most of each kind of quantity, whatever the climate.
LIMITS = {
    "rain_log_spread": (-2.0, 1.5),
    "wet_log_spread": (-3.0, -0.7),
    "temperature_log_spread": (-1.5, 1.4),
    "range_log_spread": (-3.5, -1.4),
    "cloud_log_spread": (-3.0, -0.8),
    "wind_log_spread": (-3.0, -1.4),
    "wet_response": (0.2, 1.0),
    **{f"{name}_rain": (-0.8, 0.8) for name in STREAMS[2:]},
    **{f"{name}_persistence": (0.0, 0.85) for name in STREAMS},
}

_FIRST_MONTH = 12 * 1961
_PERIOD_MONTHS = 12 * PERIOD_YEARS
_BATCH_CELLS = 1536  # a period has few steps, and cells of one batch share the field's draws


def _known(values: Floats, fallback: Floats | float) -> Floats:
    return np.where(np.isnan(values), fallback, values).astype(np.float32, order="C")


def terms_of(rain: Floats, wet: Floats, temperature: Floats, span: Floats, lat: Doubles) -> Floats:
    """TERMS as (term, month of the year, cell), held to the climates in which they were fitted."""
    tropics, summer = climate_terms(lat)
    poleward = np.minimum(np.abs(lat), 70) / 70
    temperature = _known(temperature, 27 - 30 * poleward * poleward + 14 * poleward * summer)
    amplitude = np.ptp(temperature, axis=0) / 2
    wet = np.clip(_known(wet, 10), 0.2, 25)
    terms = (
        1,
        tropics - 0.3,
        2 * poleward - 1,
        np.sqrt(np.clip(amplitude, 0.5, 16)) - 2.7,
        (np.clip(temperature, -12, 32) - 14) / 10,
        (temperature - period.mean_of(temperature)) / (amplitude + 3),
        np.sqrt(np.clip(_known(span, 10), 3, 20)) - 3,
        log_of(wet.astype(np.float64)) - 2,
        log_of(np.clip((_known(rain, 50) + 2) / (wet + 0.5), 1.5, 25).astype(np.float64)) - 1.7,
    )
    return np.array(np.broadcast_arrays(*terms), np.float32)


def quantities_of(terms: Floats, relations: Relations) -> dict[str, Floats]:
    """Each of LIMITS as (month of the year, cell); a log_spread comes back as the spread."""
    quantities = {}
    for name, row in zip(LIMITS, relations.matrix(list(LIMITS), TERMS), strict=True):
        value = np.zeros_like(terms[0])
        for term in np.flatnonzero(row):
            value += row[term] * terms[term]
        value = np.clip(value, *LIMITS[name])
        spread = exp_of(value.astype(np.float64)).astype(np.float32) if "log_" in name else value
        quantities[name.replace("log_", "")] = spread
    return quantities


def rooms_of(low: Floats, high: Floats, wind: Floats, limits: Limits) -> dict[str, Floats]:
    """How far a month may depart from normals (month of the year, cell), and still leave its days room."""
    span = np.maximum(high - low, 1)
    widening = np.clip(limits.distance("range", span) / 3, 0.01, span * 0.6)
    cold, warm = (
        limits.distance(name, means) - LEAST_ROOM[name] - widening / 4
        for name, means in (("tasmin", low), ("tasmax", high))
    )
    gain = np.maximum(limits.distance("sfcWind", wind) / 3, 1) / np.maximum(wind, 0.1)
    rooms = {
        "temperature": np.maximum(np.minimum(cold, warm), 3),
        "range": widening / span,
        "wind": np.minimum(gain, 0.9),
    }
    return {name: _known(room, np.inf) for name, room in rooms.items()}


def _departures(noise: Floats, q: Mapping[str, Floats], rooms: Mapping[str, Floats]) -> dict[str, Floats]:
    """Of one period, from `noise` (stream, month, cell). The arrays are those of `period`."""
    z = {name: series.reshape(PERIOD_YEARS, -1) for name, series in zip(STREAMS, noise, strict=True)}
    for series in z.values():
        period.around_zero(series)
    rain = period.rain_factors(z["rain"], q["rain_spread"])
    made = {"rain": rain, "wet": period.wet_factors(z["wet"], q["wet_spread"], rain, q["wet_response"])}
    unlimited = np.full(rain.shape[1], np.inf, np.float32)
    for name in STREAMS[2:]:
        room = rooms.get(name, unlimited)
        made[name] = period.anomalies(z[name], q[f"{name}_spread"], z["rain"], q[f"{name}_rain"], room)
    return made


def departures(
    terms: Floats,
    months: range,
    lat: Doubles,
    lon: Doubles,
    seed: int,
    member: int,
    points: bool | None,
    relations: Relations,
    rooms: Mapping[str, Floats],
) -> dict[str, Floats]:
    """Each of STREAMS as (month, cell): a factor for rain and wet days, and for the others a mean of 0.

    With them comes "temperature_spread".
    `points` is None for independent cells, and otherwise tells stations from cell means.
    `rooms` is that of `rooms_of`, or empty for no limits.
    """
    out = {name: np.empty((len(months), lat.size), np.float32) for name in STREAMS}
    keys = place_keys(seed, member, Stream.VARIABILITY, place_numbers(lat, lon))
    quantities = quantities_of(terms, relations)
    out["temperature_spread"] = quantities["temperature_spread"][np.asarray(months) % 12]
    reaches = [(relations.spatial or {})[name] for name in STREAMS]
    earliest = months.start - (months.start - _FIRST_MONTH) % _PERIOD_MONTHS
    rows = np.array([SPIN_UP_DAYS, SPIN_UP_DAYS + _PERIOD_MONTHS])  # a step is a month here
    for cells in even_batches(compact_order(lat, lon, keep_rows=not points).astype(np.uint32), _BATCH_CELLS):
        q, own_rooms = (
            {name: values.take(cells, axis=1).ravel() for name, values in table.items()}
            for table in (quantities, rooms)
        )
        field = None if points is None else NoiseField(lat[cells], lon[cells], reaches, points, seed, member)
        noise = np.empty((len(STREAMS), rows[1], cells.size), np.float32)
        for first in range(earliest, months.stop, _PERIOD_MONTHS):
            steps = np.arange(first - rows[0], first + _PERIOD_MONTHS)
            if points or not field:
                independent_noise(keys[cells], steps[0], noise)
            if field:
                field.correlate(noise, steps[0], steps, FIELD_STREAMS.stop)
            for name, series in zip(STREAMS, noise, strict=True):
                persistence = q[f"{name}_persistence"][None, : cells.size]
                persist(series, rows, persistence, np.zeros_like(persistence))
            begin, end = max(first, months.start), min(first + _PERIOD_MONTHS, months.stop)
            for name, values in _departures(noise[:, rows[0] :], q, own_rooms).items():
                wanted = values.reshape(_PERIOD_MONTHS, -1)[begin - first : end - first]
                scatter(wanted, cells, out[name][begin - months.start : end - months.start])
    return out
