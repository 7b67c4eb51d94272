"""Sixteen bits a value, within the tolerances that the generator promises for monthly means."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.calendars import Integers
from gwgen_xr.errors import GwgenError
from gwgen_xr.variables import DAILY

STEP = 0.01
_COARSER = {"rsds": 0.02}


@dataclass(frozen=True)
class Packing:
    """value = count * step. There is no offset, so that zero stays exactly zero."""

    name: str
    step: float
    dtype: np.dtype
    wet_count: int = 0  # for rain: the count at which a day is wet

    @property
    def fill(self) -> int:
        limits = np.iinfo(self.dtype)
        return int(limits.min or limits.max)

    @property
    def most(self) -> int:
        return int(np.iinfo(self.dtype).max) - (self.dtype.kind == "u")

    @property
    def scale_factor(self) -> np.float32:
        """For rain, rounded up: the least wet day must not unpack as just under the threshold."""
        scale = np.float32(self.step)
        return np.nextafter(scale, np.float32(1)) if self.wet_count else scale

    def pack(self, values: NDArray, month_edges: Integers, axis: int, notes: Counter[str]) -> NDArray:
        """For rain, `month_edges` cut `axis` into months."""
        if self.wet_count:
            counts = np.empty(values.shape, np.float32)
            days, counted = np.moveaxis(values, axis, 0), np.moveaxis(counts, axis, 0)
            for start, stop in pairwise(month_edges):
                counted[start:stop] = self._month_of_rain(days[start:stop], notes)
        else:
            counts = np.rint(values * values.dtype.type(1 / self.step))
        if np.fmax.reduce(np.abs(counts), axis=None) > self.most:
            self._refuse()
        np.copyto(counts, self.fill, where=np.isnan(counts))
        return counts.astype(self.dtype)

    def _refuse(self) -> None:
        least = -self.most * self.step if self.dtype.kind == "i" else 0
        raise GwgenError(
            f"{self.name} leaves the range of 16 bits, {least:g} to {self.most * self.step:g}. Leave out --pack."
        )

    def _month_of_rain(self, days: NDArray, notes: Counter[str]) -> NDArray:
        """Round the running total of what lies above the threshold: wet days stay wet, and errors cancel."""
        if (days < 0).any():
            self._refuse()
        missing = np.isnan(days)
        wet = days >= days.dtype.type(self.wet_count * self.step)
        floor = wet * float(self.wet_count)
        above = np.fmax(days.astype(np.float64) / self.step - floor, 0)
        counts = floor + np.diff(np.rint(np.cumsum(above, axis=0)), axis=0, prepend=0)
        np.minimum(counts, self.wet_count - 1, out=counts, where=~wet)
        if (counts > self.most).any():
            notes[
                f"days of rain capped at {self.most * self.step:g} mm by --pack, the rest moved to other wet days"
            ] += int((counts > self.most).sum())
            excess = np.maximum(counts - self.most, 0).sum(axis=0)
            counts = np.minimum(counts, self.most)
            room = np.cumsum(wet * (self.most - counts), axis=0)
            if (room[-1] < excess).any():
                self._refuse()
            counts += np.diff(np.ceil(room * excess / np.maximum(room[-1], 1)), axis=0, prepend=0)
        return np.where(missing, np.nan, counts)


def packings(attrs: Mapping[str, Mapping[Any, Any]], wet_threshold: float) -> dict[str, Packing]:
    """For the variables that gwgen-xr knows, in its own units; any other stays as it is."""
    found = {}
    for name in attrs.keys() & DAILY.keys():
        if attrs[name].get("units", DAILY[name].units) != DAILY[name].units:
            continue
        if name != "pr":
            found[name] = Packing(name, _COARSER.get(name, STEP), np.dtype("<i2"))
        elif wet_threshold < STEP:
            raise GwgenError(
                f"--pack counts rain in {STEP} mm, so it needs a --wet-threshold of at least that."
            )
        else:
            wet_count = math.ceil(wet_threshold / STEP - 1e-6)
            found[name] = Packing(name, wet_threshold / wet_count, np.dtype("<u2"), wet_count)
    return found
