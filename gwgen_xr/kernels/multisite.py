"""Rain at a network of gauges: one Markov chain a gauge, driven by correlated normals (Wilks 1998)."""

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.kernels.jit import inline, kernel
from gwgen_xr.kernels.maths import Floats, f32
from gwgen_xr.kernels.noise import Keys, box_muller, halves, mix, scramble
from gwgen_xr.kernels.quantiles import quantile

_LANES = 32  # a month's days, rounded up to whole vectors


@inline
def _correlate(factor: Floats, noise: Floats, station: int, out: Floats) -> None:
    """One row of (lower triangular factor) x (noise by station and day)."""
    out[:] = 0
    for other in range(station + 1):
        weight = factor[station, other]
        if weight != 0:
            row = noise[other]
            for day in range(out.size):
                out[day] += weight * row[day]


@kernel
def generate(
    keys: Keys,
    first_month: int,
    starts: NDArray[np.int64],
    limits: Floats,
    occurrence_factors: Floats,
    amount_factors: Floats,
    amounts: Floats,
) -> Floats:
    """Rain as (day, station) for the months that begin on the day numbers `starts`, after a dry day.

    A day is wet when its first normal is below `limits[month, station, yesterday]`, the normal quantile
    of p01 or p11. Its second normal then picks from `amounts[month, station]` (Keller et al., section 3.3).
    """
    stations = keys.size
    out = np.empty((starts[-1] - starts[0], stations), np.float32)
    first, second = np.empty((stations, _LANES), np.float32), np.empty((stations, _LANES), np.float32)
    days, high, low = np.empty(_LANES, np.uint64), np.empty(_LANES, np.int32), np.empty(_LANES, np.int32)
    occurrence, amount = np.empty(_LANES, np.float32), np.empty(_LANES, np.float32)
    yesterday = np.zeros(stations, np.uint8)
    for step in range(starts.size - 1):
        month, row = (first_month + step) % 12, starts[step] - starts[0]
        for day in range(days.size):
            days[day] = scramble(starts[step] + day)
        for station in range(stations):
            key, one, other = keys[station], first[station], second[station]
            for day in range(days.size):
                high[day], low[day] = halves(mix(key ^ days[day]))
            for day in range(days.size):
                one[day], other[day] = box_muller(high[day], low[day])
            _correlate(occurrence_factors[month], first, station, occurrence)
            _correlate(amount_factors[month], second, station, amount)
            wet, limit, table = yesterday[station], limits[month, station], amounts[month, station]
            for day in range(starts[step + 1] - starts[step]):
                wet = np.uint8(occurrence[day] < limit[wet])
                out[row + day, station] = f32(wet) * quantile(table, amount[day])
            yesterday[station] = wet
    return out
