"""Noise that is correlated in space, and can be made for any places alone.

It is the sum of local noise, travelling `waves`, and a standing pattern that correlates as exp(-d / L).
exp(-d / L) is a mixture of Gaussians exp(-(d / width)^2), in which widths below w hold the share
erf(w / 2L) of the variance. A fixed ladder of lattices supplies widths a factor of three apart. L only
sets how much each contributes, so it can vary smoothly with latitude and season.
"""

import math
from collections.abc import Sequence

import numpy as np

from gwgen_xr.core.calendars import Integers
from gwgen_xr.numerics.field import lattice
from gwgen_xr.numerics.field.shares import Correlation, belts, climate_terms, lengths_km, share_below, shares
from gwgen_xr.numerics.field.slabs import SLAB, aligned, gains_by_step, to_series
from gwgen_xr.numerics.field.tile import TILE, add_sum
from gwgen_xr.numerics.field.waves import TravellingNoise
from gwgen_xr.numerics.jit import kernel
from gwgen_xr.numerics.maths import Doubles, Floats, clip
from gwgen_xr.numerics.noise import Keys, Stream, fill_normal_pairs, place_keys, scramble, subkey

_WIDTHS_KM = [100 * 3**level / 3**6 for level in range(14)]  # 0.14 km to 220,000 km
_KM_PER_DEGREE = 111.2
_NODES_AT_ONCE = 16  # whose even and odd steps are drawn apart, and then interleaved
_PATCH_CELLS = 2048  # a few batches, each of which is then a band of rows


@kernel
def _gains(lengths: Doubles, widths: Doubles, standing: Doubles, smoothing: float, finest: float) -> Floats:
    """The standard deviation that each level gives, as (level, month of the year, place)."""
    out = np.zeros((widths.size, 12, lengths.shape[1]), np.float32)
    lacking = share_below(smoothing)
    for month in range(12):
        below = np.zeros(lengths.shape[1])
        for level in range(widths.size):
            if widths[level] < finest:  # it joins the next
                continue
            for place in range(lengths.shape[1]):
                share = share_below(widths[level] * math.sqrt(3) / lengths[month, place])
                share = (share - lacking) / (1 - lacking)
                share *= clip((share - 0.08) / 0.08, 0.0, 1.0)  # a faint fine level joins the next
                share = 1.0 if level == widths.size - 1 else share
                out[level, month, place] = math.sqrt(standing[month, place] * max(share - below[place], 0.0))
                below[place] = share
    return out


@kernel
def _add_level(
    field: Floats,
    gains: Floats,
    parallel: Integers,
    seasons: Integers,
    keys: Keys,
    stream: int,
    first_pair: int,
    links: lattice.Links,
) -> None:
    """Each hash gives a node its noise for an even day and the odd one after it.

    `gains` is (month of the year, parallel). `seasons` has a month for each step of some whole tiles.
    """
    firsts, offsets, weights = links
    own_keys, counters = np.array([subkey(key, stream) for key in keys]), np.empty(SLAB // 2, np.uint64)
    pairs = aligned(2 * _NODES_AT_ONCE * counters.size).reshape(2, _NODES_AT_ONCE, counters.size)
    draws = aligned(keys.size * SLAB).reshape(-1, SLAB)
    by_step = aligned(gains.shape[1] * SLAB).reshape(-1, SLAB)
    for slab in range(len(field)):
        steps = min(SLAB, seasons.size - slab * SLAB)
        for pair in range(counters.size):
            counters[pair] = scramble(first_pair + slab * counters.size + pair)
        for first in range(0, keys.size, _NODES_AT_ONCE):
            some = own_keys[first : first + _NODES_AT_ONCE]
            fill_normal_pairs(some, counters[: steps // 2], pairs[0], pairs[1])
            for node in range(some.size):
                row = np.uint64(first + node)
                for pair in range(steps // 2):
                    draws[row, np.uint64(2 * pair)] = pairs[0, node, pair]
                    draws[row, np.uint64(2 * pair + 1)] = pairs[1, node, pair]
        gains_by_step(gains, seasons[slab * SLAB :][:steps], by_step)
        for place in range(parallel.size):
            nodes = offsets, weights, firsts[place], firsts[place + 1]
            for step in range(0, steps, TILE):
                out = field, (slab * parallel.size + place) * SLAB + step
                add_sum(out, (by_step, parallel[place] * SLAB + step), (draws, step), nodes)


@kernel
def _combine(noise: Floats, local_gains: Floats, seasons: Integers, shared: Floats) -> None:
    for step in range(noise.shape[0]):
        gains = local_gains[seasons[step]]
        for place in range(noise.shape[1]):
            noise[step, place] = gains[place] * noise[step, place] + shared[step, place]


def _add_polar(gains: Floats, share: Doubles, height_degrees: float) -> None:
    """Give the waves' share near a pole to the level that is most nearly as wide as they are."""
    level = np.searchsorted(_WIDTHS_KM, height_degrees * _KM_PER_DEGREE / math.sqrt(3))
    own = gains[level]
    own[:] = np.where(share > 0, np.sqrt(own * own + share), own)


class NoiseField:
    """The field at some places. It is quickest for a few hundred that lie close together."""

    def __init__(
        self,
        lat: Doubles,
        lon: Doubles,
        correlations: Sequence[Correlation],
        points: bool,
        seed: int,
        member: int,
    ) -> None:
        # A grid has few parallels, and shares cost time.
        parallels, self._parallel = np.unique(lat, return_inverse=True)
        terms, places = climate_terms(parallels), lattice.positions(lat, lon)
        self._streams: list[tuple[Floats | None, dict[int, Floats], dict[int, TravellingNoise]]] = []
        for each in correlations:
            parts, waves = shares(each, parallels, terms, points), {}
            smoothing, finest = (0.0, 0.0) if points else (each.cell_smoothing, each.cell_km or 0.0)
            gains = _gains(lengths_km(each, terms), np.array(_WIDTHS_KM), parts.standing, smoothing, finest)
            if travel := each.travel:
                for belt, (wave, share) in enumerate(belts(travel, parts)):
                    if share.any():
                        waves[belt] = TravellingNoise(lat, lon, wave, share, seed, member)
                if parts.polar.any():
                    _add_polar(gains, parts.polar, travel.westerlies.height_degrees)
            heard = np.flatnonzero(gains.any(axis=(1, 2))).tolist()
            local = np.sqrt(parts.local).astype(np.float32).take(self._parallel, axis=1) if points else None
            self._streams.append((local, {level: gains[level] for level in heard}, waves))
        self._levels = {}
        for level in {level for _, gains, _ in self._streams for level in gains}:
            transform = lattice.rotation(level) * (lattice.WIDTH_PER_SPACING / _WIDTHS_KM[level])
            nodes, links = lattice.linked(*lattice.neighbours(places, transform), SLAB)
            self._levels[level] = place_keys(seed, member, Stream.FIELD, nodes), links

    def correlate(self, noise: Floats, first_step: int, months: Integers, first_stream: int = 0) -> None:
        """Blend the field into independent `noise` (stream, step, place), keeping unit variance.

        Cell means have no noise of their own, so for them `noise` may come empty.
        A step is a day, as a rule, and waves take it for one; `months` holds each step's month number.
        Fields that must be independent of each other differ in `first_stream`.
        """
        skipped, (steps, places), parallel = first_step % 2, noise.shape[1:], self._parallel
        wanted = slice(skipped, skipped + steps)
        seasons = np.zeros(math.ceil(wanted.stop / TILE) * TILE, np.int64)
        seasons[wanted] = months % 12
        field = aligned(math.ceil(seasons.size / SLAB) * places * SLAB).reshape(-1, places, SLAB)
        for stream, (local_gains, gains, waves) in enumerate(self._streams):
            field.fill(0)
            for level, own in gains.items():
                keys, links = self._levels[level]
                source = (first_stream + stream) * len(_WIDTHS_KM) + level
                _add_level(field, own, parallel, seasons, keys, source, first_step // 2, links)
            for belt, wave in waves.items():  # their sources are negative, and so are no level's
                source = ~(3 * (first_stream + stream) + belt)
                wave.add_to(field, parallel, first_step - skipped, seasons, source)
            if local_gains is None:
                to_series(field, skipped, noise[stream])
            else:
                to_series(field, skipped, shared := np.empty((steps, places), np.float32))
                _combine(noise[stream], local_gains, seasons[wanted], shared)


def compact_order(lat: Doubles, lon: Doubles, keep_rows: bool = False) -> Integers:
    """An order in which places that follow each other lie close together (Morton's curve).

    With `keep_rows`, patches of a grid keep their own order, since long runs of cells are quick to copy.
    """
    if keep_rows and lat.size <= _PATCH_CELLS:
        return np.arange(lat.size)
    north, east = ((degrees * 512).astype(np.int64) for degrees in (lat + 90, lon))
    code = sum(((north >> bit & 1) << (2 * bit + 1)) | ((east >> bit & 1) << (2 * bit)) for bit in range(18))
    order = np.argsort(code, kind="stable")
    for first in range(0, order.size, _PATCH_CELLS) if keep_rows else ():
        order[first : first + _PATCH_CELLS].sort()
    return order
