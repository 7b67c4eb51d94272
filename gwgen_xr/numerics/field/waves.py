"""Noise that travels round the Earth, and is still white at every place.

A pattern is drawn every half day on a hexagonal lattice in longitude and latitude. Each place reads it
with a delay that grows with longitude, so what passes here today reaches a place downstream tomorrow.
After one circuit the delay is a whole number of days: the lattice closes on itself that many days
later, like a screw, which leaves no seam. Delays are bounded, so no error grows with the date.

A day is a weighted sum of the half days around it. The weights are the root-raised-cosine pulse
cos(2 pi s) / (1 - 16 s^2), s in days, which is orthogonal to its own shifts by whole days at any delay.
Cut off at its zero at s = 2.25, it leaves autocorrelations below 0.007.
"""

import math

import numpy as np

from gwgen_xr.core.calendars import Integers
from gwgen_xr.numerics.field.lattice import Links, linked
from gwgen_xr.numerics.field.shares import Wave
from gwgen_xr.numerics.field.slabs import SLAB, aligned, gains_by_step
from gwgen_xr.numerics.field.tile import TILE, WIDE_TILE, add_sum, set_wide_sum
from gwgen_xr.numerics.jit import kernel
from gwgen_xr.numerics.maths import Doubles, Floats, cos
from gwgen_xr.numerics.noise import Keys, Stream, fill_normal_pairs, place_keys, scramble, subkey

_RADIUS = 1.3  # in spacings; two places d spacings apart then correlate as exp(-d^2)
_MOST_NODES = 8
_ROW_STEP = math.sqrt(0.75)
_DELAYS = 2**11  # more than the whole days of delay that a wave can span
_PULSE_DAYS = 2.25
_DAYS_BEFORE, _DAYS_AFTER = 3, 2  # that the pulse reaches, with up to a day of delay
_TAPS = 2 * (_DAYS_BEFORE + _DAYS_AFTER) + 1
_DRAWN = SLAB + WIDE_TILE - TILE  # days for a slab, with those that the pulse reaches


def delays(wave: Wave, lat: Doubles, lon: Doubles) -> Doubles:
    """In days. The root rounds off the corner that |latitude| has at the equator."""
    return wave.circuit_days * lon / 360 - wave.equatorward_days * np.sqrt(lat * lat + 25) / 10


@kernel
def _neighbours(
    x: Doubles, y: Doubles, delay: Doubles, columns: int, circuit: int
) -> tuple[Integers, Integers, Doubles]:
    """As `lattice.neighbours`. A number holds a node, and the whole days of delay with which it is read."""
    firsts, count = np.zeros(x.size + 1, np.int64), 0
    numbers, nearness = np.empty(x.size * _MOST_NODES, np.int64), np.empty(x.size * _MOST_NODES)
    for place in range(x.size):
        south, whole = math.floor(y[place] / _ROW_STEP), math.floor(delay[place])
        for row in range(south - 1, south + 3):
            along, across = x[place] - 0.5 * (row % 2), y[place] - row * _ROW_STEP
            for column in range(math.floor(along) - 1, math.floor(along) + 3):
                near = 1 - ((column - along) * (column - along) + across * across) / (_RADIUS * _RADIUS)
                if near > 0:
                    node, days = (row + 2) * columns + column % columns, whole - circuit * (column // columns)
                    numbers[count], nearness[count] = node * _DELAYS + days + _DELAYS // 2, near
                    count += 1
        firsts[place + 1] = count
    return firsts, numbers[:count], nearness[:count]


@kernel
def _pulses(delay: Doubles) -> Links:
    """Links to a place's half days, (half, WIDE_TILE), for the part of its delay that is less than a day."""
    firsts, count, pulse = np.zeros(delay.size + 1, np.int64), 0, np.empty(_TAPS)
    offsets, weights = np.empty(delay.size * _TAPS, np.int64), np.empty(delay.size * _TAPS, np.float32)
    for place in range(delay.size):
        fraction = delay[place] - math.floor(delay[place])
        cosine, squares = cos(2 * math.pi * fraction), 0.0
        for tap in range(_TAPS):
            s = fraction + 0.5 * tap - _DAYS_BEFORE
            below = 1 - 16 * s * s
            value = math.pi / 4 if abs(below) < 1e-6 else (-cosine if tap % 2 else cosine) / below
            pulse[tap] = value if abs(s) < _PULSE_DAYS else 0.0
            squares += pulse[tap] * pulse[tap]
        for tap in range(_TAPS):
            if pulse[tap]:
                offsets[count], weights[count] = (
                    tap % 2 * WIDE_TILE + tap // 2,
                    pulse[tap] / math.sqrt(squares),
                )
                count += 1
        firsts[place + 1] = count
    return firsts, offsets, weights


@kernel
def _add_wave(
    field: Floats,
    gains: Floats,
    parallel: Integers,
    seasons: Integers,
    keys: Keys,
    stream: int,
    first_days: Integers,
    links: Links,
    pulses: Links,
) -> None:
    """Each hash gives a node both halves of a day. `first_days` has each node's day for the first step."""
    (firsts, offsets, weights), (first_taps, taps, pulse) = links, pulses
    own_keys, earliest = np.array([subkey(key, stream) for key in keys]), first_days.min()
    counters = np.empty(first_days.max() - earliest + seasons.size + WIDE_TILE - TILE, np.uint64)
    for day in range(counters.size):
        counters[day] = scramble(earliest - _DAYS_BEFORE + day)
    draws = aligned(2 * keys.size * _DRAWN).reshape(2, keys.size, _DRAWN)
    halves = aligned(2 * WIDE_TILE * (SLAB // TILE))  # of one place, as (tile, half, day)
    by_step = aligned(gains.shape[1] * SLAB).reshape(-1, SLAB)
    for slab in range(len(field)):
        steps = min(SLAB, seasons.size - slab * SLAB)
        for node in range(keys.size):
            first, one = first_days[node] - earliest + slab * SLAB, slice(node, node + 1)
            days = counters[first : first + steps + WIDE_TILE - TILE]
            fill_normal_pairs(own_keys[one], days, draws[0, one], draws[1, one])
        gains_by_step(gains, seasons[slab * SLAB :][:steps], by_step)
        for place in range(parallel.size):
            nodes = offsets, weights, firsts[place], firsts[place + 1]
            days_around = taps, pulse, first_taps[place], first_taps[place + 1]
            for tile in range(steps // TILE):
                for half in range(2):
                    source = draws, half * keys.size * _DRAWN + tile * TILE
                    set_wide_sum((halves, (2 * tile + half) * WIDE_TILE), source, nodes)
            for tile in range(steps // TILE):
                out = field, (slab * parallel.size + place) * SLAB + tile * TILE
                gain = by_step, parallel[place] * SLAB + tile * TILE
                add_sum(out, gain, (halves, 2 * tile * WIDE_TILE), days_around)


class TravellingNoise:
    """One wave at some places, with the variance `share` (month of the year, parallel)."""

    def __init__(
        self, lat: Doubles, lon: Doubles, wave: Wave, share: Doubles, seed: int, member: int
    ) -> None:
        columns, lon = round(360 / wave.width_degrees), lon % 360
        delay = delays(wave, lat, lon)
        x, y = lon * (columns / 360), (lat + 90) / wave.height_degrees
        used, self._links = linked(*_neighbours(x, y, delay, columns, wave.circuit_days), _DRAWN)
        self._keys = place_keys(seed, member, Stream.FIELD, used // _DELAYS)
        self._delays = used % _DELAYS - _DELAYS // 2
        self._pulses = _pulses(delay)
        self._gains = np.sqrt(share).astype(np.float32)

    def add_to(
        self, field: Floats, parallel: Integers, first_day: int, seasons: Integers, stream: int
    ) -> None:
        first_days = first_day - self._delays
        _add_wave(
            field, self._gains, parallel, seasons, self._keys, stream, first_days, self._links, self._pulses
        )
