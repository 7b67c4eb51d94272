"""Counter-based noise: every draw is a hash of (seed, member, place, stream, counter).

No state travels between draws, so any day of any cell can be made alone. The hash is the finaliser
of SplitMix64 (Steele, Lea and Flood 2014), applied once per part of the key.
"""

import math
from enum import IntEnum, unique
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gwgen_xr.numerics.jit import inline, kernel
from gwgen_xr.numerics.maths import Doubles, Floats, f32, log32

Keys = NDArray[np.uint64]
u64 = np.uint64

# Three arc-seconds (93 m): common grids and four-decimal coordinates stay clear of its rounding
# edges, so float32 or float64, and 0 to 360 or -180 to 180, give the same place.
STEPS_PER_DEGREE = 1200


@unique
class Stream(IntEnum):
    """Who draws. Derive further streams from one of these with `subkey`. Never renumber."""

    WET_DAY_ROUNDING = 1
    CONSERVING = 2
    FIELD = 3
    GWGEN2017 = 4
    DERIVED = 5
    VARIABILITY = 6
    WEAGETS = 7
    MULTISITE = 8
    WETTREG = 9
    FITTING = 10
    HOURLY = 17


@inline
def mix(x: Any) -> Any:
    x = (x ^ (x >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> u64(27))) * u64(0x94D049BB133111EB)
    return x ^ (x >> u64(31))


@inline
def scramble(counter: Any) -> Any:
    return mix(u64(np.int64(counter)) + u64(0x9E3779B97F4A7C15))


@inline
def subkey(key: Any, counter: Any) -> Any:
    """64 random bits for this key and integer; they serve as a key in turn."""
    return mix(u64(key) ^ scramble(counter))


@inline
def uniform(key: Any, counter: Any) -> float:
    """A float64 strictly between 0 and 1."""
    return (np.int64(subkey(key, counter) >> u64(12)) + 0.5) * 2.0**-52


@inline
def halves(bits: Any) -> tuple[Any, Any]:
    return np.int32(bits >> u64(33)), np.int32(bits)


@inline
def _squared_radius(high: Any) -> Any:
    return f32(-2) * log32((f32(high) + f32(0.5)) * f32(2.0**-31))


@inline
def box_muller(high: Any, low: Any) -> tuple[Any, Any]:
    """Two float32 normals from `halves` of 64 bits: sqrt(-2 ln u) (sin a, cos a), Box and Muller (1958)."""
    return _turned(_squared_radius(high), low)


@inline
def _turned(squared_radius: Any, low: Any) -> tuple[Any, Any]:
    radius = np.sqrt(abs(squared_radius))
    a = f32(low) * f32(math.pi * 2.0**-32)  # half a turn; the lowest bit picks the half
    z = a * a
    sine = a * (f32(1) - z * (f32(1 / 6) - z * (f32(1 / 120) - z * (f32(1 / 5040) - z * f32(1 / 362880)))))
    tail = f32(1 / 24) - z * (f32(1 / 720) - z * (f32(1 / 40320) - z * f32(1 / 3628800)))
    cosine = f32(1) - z * (f32(0.5) - z * tail)
    return radius * sine, (radius if low & 1 else -radius) * cosine


@inline
def normal_pair(bits: Any) -> tuple[Any, Any]:
    high, low = halves(bits)
    return box_muller(high, low)


@inline
def normal(key: Any, counter: Any) -> Any:
    return normal_pair(subkey(key, counter))[0]


@inline
def uniform21(bits: Any, shift: int) -> Any:
    """A float32 strictly between 0 and 1, from the 21 bits above `shift`."""
    return (f32(np.int32((bits >> u64(shift)) & u64(2**21 - 1))) + f32(0.5)) * f32(2.0**-21)


@inline
def gamma_trial(x: Any, bits: Any, d: Any, root: Any) -> tuple[Any, Any]:
    """Marsaglia and Tsang (2000): v = root^3, and whether d v is kept as a gamma draw of shape d + 1/3.

    `x` is a normal draw and `root` is 1 + x / sqrt(9 d). It uses up the lowest 21 `bits`.
    """
    v = root * root * root
    bound = f32(0.5) * x * x + d * (f32(1) - v + log32(v))
    return v, (v > f32(1e-20)) & (log32(uniform21(bits, 0)) < bound)


@kernel
def _place_keys(seed: int, member: int, stream: int, places: NDArray[np.int64]) -> Keys:
    run = subkey(scramble(seed), 0)  # hashed alone: joined at once, seed and member could swap places
    root = subkey(subkey(run, member) if member else run, stream)
    keys = np.empty(places.size, np.uint64)
    for i in range(places.size):
        keys[i] = subkey(root, places[i])
    return keys


def place_keys(seed: int, member: int, stream: Stream, places: ArrayLike) -> Keys:
    """One key for each integer that names a place, such as those of `place_numbers`."""
    return _place_keys(int(seed), int(member), int(stream), np.array(places, np.int64).ravel())


def _steps(lat: ArrayLike, lon: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    north, east = (
        np.floor(np.nan_to_num(np.asarray(degrees, np.float64)) * STEPS_PER_DEGREE + 0.5).astype(np.int64)
        for degrees in (lat, lon)
    )
    return north, np.where(np.abs(north) == 90 * STEPS_PER_DEGREE, 0, east % (360 * STEPS_PER_DEGREE))


def quantised(lat: ArrayLike, lon: ArrayLike) -> tuple[Doubles, Doubles]:
    """The coordinates that a kernel may use: the same however the file wrote them."""
    north, east = _steps(lat, lon)
    return north / STEPS_PER_DEGREE, east / STEPS_PER_DEGREE


def place_numbers(lat: ArrayLike, lon: ArrayLike) -> NDArray[np.int64]:
    north, east = _steps(lat, lon)
    return north * (360 * STEPS_PER_DEGREE) + east


@kernel
def fill_normal_pairs(rows: Keys, columns: Keys, one: Floats, other: Floats) -> None:
    """`normal_pair` of mix(row ^ column), where one holds keys and the other scrambled counters."""
    # In three loops: a processor overlaps the turns of a short loop, but waits on a long chain of steps.
    high, low = np.empty(columns.size, np.int32), np.empty(columns.size, np.int32)
    squared = np.empty(columns.size, np.float32)
    for row in range(rows.size):
        for column in range(columns.size):
            high[column], low[column] = halves(mix(rows[row] ^ columns[column]))
        for column in range(columns.size):
            squared[column] = _squared_radius(high[column])
        for column in range(columns.size):
            one[row, column], other[row, column] = _turned(squared[column], low[column])


@kernel
def uniforms(keys: Keys, first: int, count: int) -> Doubles:
    """`uniform` for the counters from `first` on, as (counter, key)."""
    out = np.empty((count, keys.size))
    for step in range(count):
        for i in range(keys.size):
            out[step, i] = uniform(keys[i], first + step)
    return out
