"""Wet days from a Markov chain, and their amounts.

`chances[slot, history]` is the chance of a wet day. A history has one bit a day, yesterday's lowest.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.kernels import maths
from gwgen_xr.kernels.jit import inline, kernel
from gwgen_xr.kernels.maths import Doubles, Floats, exp32, f32, log32
from gwgen_xr.kernels.noise import normal_pair, subkey, u64, uniform
from gwgen_xr.kernels.weagets import ACCEPTANCE, AMOUNTS, CHAINS, SLOTS, Slots, Starts

Wet = NDArray[np.uint8]

_MOST_CHAINS = 200  # tried for one month
_MOST_GAMMA_DRAWS = 20  # each is kept with a chance above 0.95
_COUNTS = 32  # a month has 0 to 31 wet days


@kernel
def wet_shares(chances: Doubles) -> Doubles:
    """The long-run share of wet days in each slot."""
    histories = chances.shape[1]
    shares, now, then = np.empty(SLOTS), np.full(histories, 1 / histories), np.empty(histories)
    for step in range(2 * SLOTS):
        slot = step % SLOTS
        shares[slot], then[:] = 0, 0
        for history in range(histories):
            wet = now[history] * chances[slot, history]
            shares[slot] += wet
            then[(2 * history + 1) % histories] += wet
            then[2 * history % histories] += now[history] - wet
        now, then = then, now
    return shares


@inline
def _limits(chances: Doubles) -> NDArray[np.int64]:
    """The chances on the scale of 16 random bits."""
    limits = np.empty(chances.shape, np.int64)
    for slot in range(chances.shape[0]):
        for history in range(chances.shape[1]):
            limits[slot, history] = chances[slot, history] * 65536 + 0.5
    return limits


@inline
def _four_chains(key: Any, limits: NDArray[np.int64], slots: Slots, before: int) -> tuple[int, int, int, int]:
    """Four ways for these days to follow `before`, as bits. Side by side, they cost little more than one."""
    a = b = c = d = np.int64(before)
    mask = limits.shape[1] - 1
    for day in range(slots.size):
        noise, slot = np.int64(subkey(key, day)), slots[day]
        a = 2 * a + ((noise & 0xFFFF) < limits[slot, u64(a & mask)])
        b = 2 * b + ((noise >> 16 & 0xFFFF) < limits[slot, u64(b & mask)])
        c = 2 * c + ((noise >> 32 & 0xFFFF) < limits[slot, u64(c & mask)])
        d = 2 * d + ((noise >> 48 & 0xFFFF) < limits[slot, u64(d & mask)])
    return a, b, c, d


@inline
def _ones(bits: int) -> int:
    """How many of 32 bits are set."""
    bits -= bits >> 1 & 0x55555555
    bits = (bits & 0x33333333) + (bits >> 2 & 0x33333333)
    return ((bits + (bits >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24 & 0xFF


@inline
def _unpack(bits: int, wet: Wet) -> int:
    for day in range(wet.size):
        wet[day] = (bits >> (wet.size - 1 - day)) & 1
    return bits & 0xFF


@inline
def _log_gamma(x: float) -> float:
    """Stirling's series, four steps up."""
    z = x + 4
    series = (z - 0.5) * maths.log(z) - z + 0.9189385332046727 + (1 / 12 - 1 / (360 * z * z)) / z
    return series - maths.log(x * (x + 1) * (x + 2) * (x + 3))


@kernel
def free_wet_days(key: Any, chances: Doubles, slots: Slots, starts: Starts) -> Wet:
    """Equations 1 to 4, after a dry spell and a December's spin-up."""
    wet, chains, limits = np.empty(slots.size, np.uint8), subkey(key, CHAINS), _limits(chances)
    before = _four_chains(subkey(chains, -1), limits, slots[starts[11] : starts[12]], 0)[0] & 0xFF
    for step in range(starts.size - 1):
        days = slice(starts[step], starts[step + 1])
        before = _unpack(_four_chains(subkey(chains, step), limits, slots[days], before)[0], wet[days])
    return wet


@kernel
def wet_days_given_totals(
    key: Any,
    chances: Doubles,
    slots: Slots,
    starts: Starts,
    totals: Doubles,
    gammas: Doubles,
    origin: float,
    threshold: float,
) -> Wet:
    """The chain's days, given each month's total T.

    A month with n wet days is kept with a chance in proportion to the density at T - n origin of a sum of
    n amounts, a gamma of shape n a and scale b, where (a, b) = `gammas[month]`. That is rejection sampling
    from the chain's law given T, so a wet month gets more wet days and not just heavier ones.
    If every try is turned down, the likeliest stands.
    """
    wet, chains, limits = np.empty(slots.size, np.uint8), subkey(key, CHAINS), _limits(chances)
    log_gammas, odds = np.empty((12, _COUNTS), np.float32), np.empty(_COUNTS, np.float32)
    for month in range(12):
        for n in range(_COUNTS):
            log_gammas[month, n] = _log_gamma(max(n, 1) * gammas[month, 0])
    before = _four_chains(subkey(chains, -1), limits, slots[starts[11] : starts[12]], 0)[0] & 0xFF
    for step in range(starts.size - 1):
        days, total = slice(starts[step], starts[step + 1]), totals[step]
        length = starts[step + 1] - starts[step]
        most = min(length, int(total / threshold))
        if most == 0:
            before = _unpack(0, wet[days])
            continue
        shape, rate, terms = f32(gammas[step % 12, 0]), f32(1 / gammas[step % 12, 1]), log_gammas[step % 12]
        for n in range(odds.size):
            x = max(f32(total) - f32(n) * f32(origin), f32(1e-3)) * rate
            odds[n] = (f32(n) * shape - f32(1)) * log32(x) - x - terms[n]
        peak = odds[1]
        for n in range(2, most + 1):
            peak = max(peak, odds[n])
        for n in range(odds.size):
            odds[n] = exp32(odds[n] - peak)
        month_key, verdicts = subkey(chains, step), subkey(subkey(key, ACCEPTANCE), step)
        best, best_odds = 1 << int(uniform(verdicts, -1) * length), f32(0)
        tries = (0, 0, 0, 0)
        for attempt in range(_MOST_CHAINS):
            if attempt % 4 == 0:
                tries = _four_chains(subkey(month_key, attempt), limits, slots[days], before)
            bits = tries[attempt % 4]
            n = _ones(bits & ((1 << length) - 1))
            if 0 < n <= most:
                kept = uniform(verdicts, attempt) < odds[n]
                if kept or odds[n] > best_odds:
                    best, best_odds = bits, odds[n]
                if kept:
                    break
        before = _unpack(best, wet[days])
    return wet


@inline
def _uniform21(bits: Any, shift: int) -> Any:
    return (f32(np.int32((bits >> u64(shift)) & u64(2**21 - 1))) + f32(0.5)) * f32(2.0**-21)


@inline
def _amount(key: Any, shape: Any, weight: Any, light: Any, heavy: Any) -> Any:
    """A gamma draw (Marsaglia and Tsang 2000) on one of two scales; -1 if the method turns it down."""
    x, bits = normal_pair(subkey(key, 0))[0], subkey(key, 1)
    d = shape + f32(2 / 3)
    root = f32(1) + x / np.sqrt(f32(9) * d)
    v = root * root * root
    kept = (v > f32(1e-20)) & (log32(_uniform21(bits, 0)) < f32(0.5) * x * x + d * (f32(1) - v + log32(v)))
    scale = light if _uniform21(bits, 42) < weight else heavy
    return scale * d * v * exp32(log32(_uniform21(bits, 21)) / shape) if kept else f32(-1)


@kernel
def amounts(
    key: Any, wet: Wet, slots: Slots, starts: Starts, laws: Floats, origin: float, threshold: float
) -> Floats:
    """origin + a draw by `laws[slot]` = (shape, weight, light scale, heavy scale); at least the threshold.

    Equal scales give the gamma of equation 6; a shape of 1 gives the exponential and its mixture.
    """
    out, stream = np.zeros(wet.size, np.float32), subkey(key, AMOUNTS)
    rows, keys = np.empty(367, np.uint64), np.empty(366, np.uint64)
    law, drawn = np.empty((4, 366), np.float32), np.empty(366, np.float32)
    shape, weight, light, heavy = law[0], law[1], law[2], law[3]
    for january in range(0, starts.size - 1, 12):
        count = 0
        for row in range(starts[january], starts[january + 12]):
            rows[count] = row
            count += wet[row]
        for i in range(count):  # gathered first, so that the draws vectorise
            keys[i] = subkey(stream, rows[i])
            for part in range(4):
                law[part, i] = laws[slots[rows[i]], part]
        for i in range(count):
            drawn[i] = _amount(keys[i], shape[i], weight[i], light[i], heavy[i])
        for i in range(count):
            for attempt in range(2, _MOST_GAMMA_DRAWS):
                if drawn[i] >= 0:
                    break
                drawn[i] = _amount(subkey(keys[i], attempt), shape[i], weight[i], light[i], heavy[i])
            out[rows[i]] = max(f32(origin) + drawn[i], f32(threshold))
    return out


@kernel
def scale_to_totals(rain: Floats, wet: Wet, starts: Starts, totals: Doubles, threshold: float) -> None:
    """Stretch what each month's wet days have above the threshold, so that they add up to its total."""
    least = f32(threshold)
    for step in range(starts.size - 1):
        days, marks = rain[starts[step] : starts[step + 1]], wet[starts[step] : starts[step + 1]]
        count, above = 0, 0.0
        for day in range(days.size):
            count += marks[day]
            above += days[day] - least * f32(marks[day])
        if count:
            spare = max(totals[step] - count * threshold, 0.0)
            factor, even = (f32(spare / above), f32(0)) if above > 0 else (f32(0), f32(spare / count))
            for day in range(days.size):
                days[day] = least + even + factor * (days[day] - least) if marks[day] else f32(0)
