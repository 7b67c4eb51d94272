"""From the noise of a period to its departures.

Series are (year, lane), and the other arrays (lane), where a lane is a month of the year at a cell.
"""

import numpy as np

from gwgen_xr.numerics.jit import kernel
from gwgen_xr.numerics.maths import Floats, f32


@kernel
def mean_of(series: Floats) -> Floats:
    """Over the first axis, added in an order that does not depend on the shape."""
    total = series[0].copy()
    for year in range(1, len(series)):
        for lane in range(total.size):
            total[lane] += series[year, lane]
    for lane in range(total.size):
        total[lane] /= f32(len(series))
    return total


@kernel
def around_zero(series: Floats) -> None:
    mean = mean_of(series)
    for year in range(len(series)):
        for lane in range(mean.size):
            series[year, lane] -= mean[lane]


@kernel
def _around_one(weights: Floats) -> None:
    """Divide by the period's mean; all ones if they are all zero."""
    mean = mean_of(weights)
    for year in range(len(weights)):
        for lane in range(mean.size):
            ratio = weights[year, lane] / mean[lane]
            weights[year, lane] = ratio if mean[lane] > 0 else f32(1)


@kernel
def rain_factors(noise: Floats, spread: Floats) -> Floats:
    """Nearly gamma variates with a coefficient of variation v: (3 / v - v / 3 + z)^3, or 0 below 0.

    That is the approximation of Wilson and Hilferty (1931), which leaves months of no rain where v is large.
    """
    out = np.empty_like(noise)
    for year in range(len(out)):
        for lane in range(spread.size):
            root = max(f32(3) / spread[lane] - spread[lane] / f32(3) + noise[year, lane], f32(0))
            out[year, lane] = root * root * root
    _around_one(out)
    return out


@kernel
def wet_factors(noise: Floats, spread: Floats, rain: Floats, response: Floats) -> Floats:
    """They follow the root of the `rain` factors."""
    out = np.empty_like(noise)
    for year in range(len(out)):
        for lane in range(spread.size):
            out[year, lane] = np.sqrt(rain[year, lane])
    _around_one(out)
    for year in range(len(out)):
        for lane in range(spread.size):
            following = f32(1) + response[lane] * (out[year, lane] - f32(1))
            out[year, lane] = following * max(f32(1) + spread[lane] * noise[year, lane], f32(0))
    _around_one(out)
    return out


@kernel
def anomalies(noise: Floats, spread: Floats, rain_noise: Floats, loading: Floats, room: Floats) -> Floats:
    """The years are shrunk alike, which keeps their mean, so that the largest stays short of `room`."""
    out, largest, shrinking = np.empty_like(noise), np.zeros_like(room), np.empty_like(room)
    for year in range(len(out)):
        for lane in range(room.size):
            own = spread[lane] * np.sqrt(f32(1) - loading[lane] * loading[lane])
            value = spread[lane] * loading[lane] * rain_noise[year, lane] + own * noise[year, lane]
            out[year, lane], largest[lane] = value, max(largest[lane], abs(value))
    for lane in range(room.size):
        square = (largest[lane] / room[lane]) * (largest[lane] / room[lane])
        shrinking[lane] = np.sqrt(np.sqrt(np.sqrt(f32(1) + (square * square) * (square * square))))
    for year in range(len(out)):
        for lane in range(room.size):
            out[year, lane] /= shrinking[lane]
    return out
