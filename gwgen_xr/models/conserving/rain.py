"""Precipitation with the exact total and number of wet days, and no rejection."""

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.models.conserving.series import month_sums
from gwgen_xr.numerics.jit import kernel
from gwgen_xr.numerics.maths import Floats, Starts, exp32, f32, log32
from gwgen_xr.numerics.smoothing import day_shape, on_curve

_SLOTS = 32  # days of a month, padded


@kernel
def lean(latent: Floats, starts: Starts, wet_days: Floats, strength: Floats) -> None:
    """Tilt each month's latent toward its wetter neighbour, so that a rainy season sets in gradually.

    Adds strength * (curve - own level), for a curve through the probits of the wet fractions.
    `wet_days` has one more month at each end.
    """
    cells = latent.shape[1]
    level = np.empty_like(wet_days)
    for month in range(len(wet_days)):
        for cell in range(cells):
            wet = wet_days[month, cell]
            level[month, cell] = (
                wet if np.isnan(wet) else f32(0.6) * log32((wet + f32(0.5)) / (f32(31.5) - wet))
            )
    left, right = np.empty(cells, np.float32), np.empty(cells, np.float32)
    for month in range(starts.size - 1):
        for cell in range(cells):
            before = f32(0.5) * strength[month, cell] * (level[month, cell] - level[month + 1, cell])
            after = f32(0.5) * strength[month, cell] * (level[month + 2, cell] - level[month + 1, cell])
            left[cell] = f32(0) if np.isnan(before) else before
            right[cell] = f32(0) if np.isnan(after) else after
        for day in range(starts[month], starts[month + 1]):
            offset, bulge = day_shape(day - starts[month], starts[month + 1] - starts[month])
            for cell in range(cells):
                latent[day, cell] += on_curve(f32(0), left[cell], right[cell], offset, bulge)


@kernel
def _rank(latent: Floats, first: int, length: int, keys: NDArray[np.int32], ranks: NDArray[np.int32]) -> None:
    """How many days of the month are higher than each. Counting has no branches, unlike a sort."""
    cells = latent.shape[1]
    for day in range(length):
        for cell in range(cells):  # the day in the low bits breaks ties
            keys[day, cell] = np.int32(latent[first + day, cell] * f32(2**20)) * _SLOTS + day
    keys[length:] = -(2**31)
    for day in range(length):
        for cell in range(cells):
            own, higher = keys[day, cell], 0
            for other in range(_SLOTS):
                higher += keys[other, cell] > own
            ranks[day, cell] = higher


@kernel
def _excess(latent: Floats, first: int, ranks: NDArray[np.int32], count: Floats, out: Floats) -> None:
    """How far each wet day lies above the highest dry one, over the mean of that; 0 on dry days.

    Unlike a rank, this changes smoothly from one place to the next.
    """
    length, cells = out.shape
    level, total = np.zeros(cells, np.float32), np.zeros(cells, np.float32)
    for day in range(length):
        for cell in range(cells):
            rank, all_wet = f32(ranks[day, cell]), count[cell] >= f32(length)
            value = latent[first + day, cell] - (f32(0.3) if all_wet else f32(0))
            level[cell] += value if rank == (f32(length - 1) if all_wet else count[cell]) else f32(0)
    for day in range(length):
        for cell in range(cells):
            above = abs(latent[first + day, cell] - level[cell]) + f32(0.02)
            out[day, cell] = above if f32(ranks[day, cell]) < count[cell] else f32(0)
            total[cell] += out[day, cell]
    for cell in range(cells):
        total[cell] = count[cell] / total[cell]
    for day in range(length):
        for cell in range(cells):
            out[day, cell] *= total[cell]


@kernel
def share_out(
    series: Floats,
    latent: Floats,
    starts: Starts,
    total: Floats,
    wet_days: Floats,
    threshold: float,
    log_spread: Floats,
    curvature: Floats,
    coupling: Floats,
) -> None:
    """Turn the noise `series` into precipitation.

    The n days with the highest `latent` are wet. With z the normal score of a day's `_excess`
    and e its noise, g = c z + sqrt(1 - c^2) e and w = exp(spread (g - curvature sqrt(4 + g^2))), a
    family that spans the lognormal and the gamma. A wet day gets threshold + (P - n threshold) w / sum w.
    A total below the threshold (n = 0) falls on the highest day.
    """
    cells = series.shape[1]
    keys, ranks = np.empty((_SLOTS, cells), np.int32), np.empty((_SLOTS, cells), np.int32)
    excess, step = np.empty((_SLOTS, cells), np.float32), np.empty(cells, np.float32)
    spread, own_share = np.empty(cells, np.float32), np.empty(cells, np.float32)
    count, floor, unit = np.empty(cells, np.float32), np.empty(cells, np.float32), np.empty(cells, np.float32)
    for month in range(starts.size - 1):
        first, length = starts[month], starts[month + 1] - starts[month]
        _rank(latent, first, length, keys, ranks)
        for cell in range(cells):
            spread[cell] = exp32(log_spread[month, cell])
            own_share[cell] = np.sqrt(f32(1) - coupling[month, cell] * coupling[month, cell])
            count[cell] = wet_days[month, cell] if wet_days[month, cell] > 1 else f32(1)
        _excess(latent, first, ranks, count, excess[:length])
        for day in range(length):  # short loops, whose turns the processor can overlap
            for cell in range(cells):
                step[cell] = exp32(excess[day, cell])
            for cell in range(cells):
                # The logit of an exponential variate's probability, which is close to its probit.
                step[cell] = f32(0.7) * log32(step[cell] - f32(0.999)) - f32(0.1)
            for cell in range(cells):
                g = coupling[month, cell] * step[cell] + own_share[cell] * series[first + day, cell]
                step[cell] = spread[cell] * (g - curvature[month, cell] * np.sqrt(f32(4) + g * g))
            for cell in range(cells):
                weight = exp32(step[cell])
                series[first + day, cell] = weight if excess[day, cell] > 0 else f32(0)
        month_sums(series, first, first + length, unit)
        for cell in range(cells):
            floor[cell] = f32(threshold) if wet_days[month, cell] > 0 else f32(0)
            spare = total[month, cell] - count[cell] * floor[cell]
            unit[cell] = (f32(0) if spare < 0 else spare) / unit[cell]
        for day in range(first, first + length):
            for cell in range(cells):
                weight = series[day, cell]
                series[day, cell] = weight * unit[cell] + (floor[cell] if weight > 0 else f32(0))
