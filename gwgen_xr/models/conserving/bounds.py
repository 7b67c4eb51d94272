"""From centred anomalies to physical days whose monthly means are exact.

As in `series.centre`, the first and last month are only there to be neighbours. `edges` comes from
`smoothing.edge_values`.
"""

import numpy as np

from gwgen_xr.models.conserving.series import month_sums
from gwgen_xr.numerics.jit import kernel
from gwgen_xr.numerics.maths import Floats, Starts, clip, exp32, f32, log32
from gwgen_xr.numerics.smoothing import day_shape, on_curve

_TINY = f32(1e-20)


@kernel
def to_positive(series: Floats, starts: Starts, means: Floats, edges: Floats) -> None:
    """x = k * curve * exp(x), with the k of each month that gives its mean."""
    cells = series.shape[1]
    factor = np.empty(cells, np.float32)
    for month in range(1, starts.size - 2):
        first, length = starts[month], starts[month + 1] - starts[month]
        for day in range(length):
            offset, bulge = day_shape(day, length)
            for cell in range(cells):
                curve = on_curve(
                    means[month, cell], edges[month, cell], edges[month + 1, cell], offset, bulge
                )
                series[first + day, cell] = abs(curve) * exp32(series[first + day, cell])
        month_sums(series, first, first + length, factor)
        for cell in range(cells):
            factor[cell] = means[month, cell] * f32(length) / (factor[cell] + _TINY)
        for day in range(first, first + length):
            for cell in range(cells):
                series[day, cell] *= factor[cell]


@kernel
def cloud_level(means: Floats, log_spread: Floats) -> Floats:
    """The logit around which days average to `means` (%): logit(mean) sqrt(1 + pi spread^2 / 8)."""
    level = np.empty_like(means)
    for month in range(means.shape[0]):
        for cell in range(means.shape[1]):
            mean = clip(means[month, cell], f32(1), f32(99))
            widening = np.sqrt(f32(1) + f32(np.pi / 8) * exp32(f32(2) * log_spread[month, cell]))
            level[month, cell] = mean if np.isnan(mean) else log32(mean / (f32(100) - mean)) * widening
    return level


@kernel
def to_cloud(series: Floats, starts: Starts, means: Floats) -> None:
    """c = 1 / (1 + exp(-x)), in percent.

    The mean is put right by c + t c (1 - c), which keeps the bounds for |t| <= 1. What that cannot
    reach is taken from all cloud, or all clear sky, in proportion.
    """
    cells = series.shape[1]
    total, room = np.empty(cells, np.float32), np.empty(cells, np.float32)
    step, slope, base = np.empty(cells, np.float32), np.empty(cells, np.float32), np.empty(cells, np.float32)
    for month in range(1, starts.size - 2):
        first, stop = starts[month], starts[month + 1]
        length = f32(stop - first)
        total[:] = 0
        room[:] = _TINY
        for day in range(first, stop):
            for cell in range(cells):
                step[cell] = exp32(-series[day, cell])
            for cell in range(cells):
                cover = f32(1) / (f32(1) + step[cell])
                series[day, cell] = cover
                total[cell] += cover
                room[cell] += cover * (f32(1) - cover)
        for cell in range(cells):
            wanted = means[month, cell] * f32(0.01)
            step[cell] = clip((wanted * length - total[cell]) / room[cell], f32(-1), f32(1))
            reached = clip((total[cell] + step[cell] * room[cell]) / length, f32(1e-6), f32(1 - 1e-6))
            too_cloudy = reached > wanted
            gain = wanted / reached if too_cloudy else (f32(1) - wanted) / (f32(1) - reached)
            slope[cell] = f32(100) * gain
            base[cell] = f32(0) if too_cloudy else f32(100) - f32(100) * gain
        for day in range(first, stop):
            for cell in range(cells):
                cover = series[day, cell]
                cover += step[cell] * cover * (f32(1) - cover)
                series[day, cell] = clip(base[cell] + slope[cell] * cover, f32(0), f32(100))


@kernel
def add_curve(series: Floats, starts: Starts, means: Floats, edges: Floats, factor: Floats) -> None:
    """Add factor * the smooth curve through `means`."""
    for month in range(1, starts.size - 2):
        first, length = starts[month], starts[month + 1] - starts[month]
        for day in range(length):
            offset, bulge = day_shape(day, length)
            for cell in range(series.shape[1]):
                curve = on_curve(
                    means[month, cell], edges[month, cell], edges[month + 1, cell], offset, bulge
                )
                series[first + day, cell] += factor[month, cell] * curve


@kernel
def to_minimum_and_maximum(base: Floats, span: Floats, starts: Starts, share: Floats) -> None:
    """(base, span) = (base - (1 - share) span, base + share span)."""
    for month in range(1, starts.size - 2):
        for day in range(starts[month], starts[month + 1]):
            for cell in range(base.shape[1]):
                minimum = base[day, cell] - (f32(1) - share[month, cell]) * span[day, cell]
                span[day, cell] += minimum
                base[day, cell] = minimum
