"""The keywords of `fit` and of `generate`."""

import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from gwgen_xr.config.settings import WetThreshold
from gwgen_xr.read.records import RecordOptions
from gwgen_xr.stations.span import CyclicGeneration
from gwgen_xr.variables import WET_THRESHOLD_MM


def _numbers(value: Any) -> Any:
    if isinstance(value, str):
        return re.split(r"[\s,;]+", value.strip())
    return np.ravel(value).tolist() if np.ndim(value) <= 1 else value


def _monthly(low: float, high: float) -> AfterValidator:
    def twelve(values: tuple[float, ...]) -> tuple[float, ...]:
        if len(values) not in (1, 12):
            raise ValueError(f"give one number (such as 1.5), or twelve from January on, not {len(values)}.")
        if not low <= min(values) <= max(values) <= high:
            raise ValueError(f"each number must be from {low:g} to {high:g}.")
        return values * (12 // len(values))

    return AfterValidator(twelve)


Factor = Annotated[tuple[float, ...], BeforeValidator(_numbers), _monthly(0.1, 10)]
Shift = Annotated[tuple[float, ...], BeforeValidator(_numbers), _monthly(-30, 30)]


class Options(RecordOptions):
    station: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    wet_threshold: WetThreshold = WET_THRESHOLD_MM
    order: Annotated[int, Field(ge=1, le=3)] = 1
    distribution: Literal["exponential", "gamma", "mixed-exponential"] = "gamma"
    harmonics: Annotated[int, Field(ge=0, le=4)] = 0  # 0: a value for each two weeks
    residuals: Literal["normal", "observed"] = "normal"


class Generation(CyclicGeneration):
    spectral: bool = True
    daily_range: Literal["observed", "paper"] = "observed"
    pr_factor: Factor | None = None
    pr_variance_factor: Factor | None = None
    wet_day_factor: Factor | None = None
    tasmin_shift: Shift | None = None
    tasmax_shift: Shift | None = None
    tasmin_variance_factor: Factor | None = None
    tasmax_variance_factor: Factor | None = None
