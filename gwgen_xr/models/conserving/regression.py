"""From a month's predictors to its quantities."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gwgen_xr.models.conserving import geography
from gwgen_xr.models.conserving.parameters import ConservingParameters
from gwgen_xr.models.conserving.quantities import BOUNDS, NARROW_BOUNDS, PREDICTORS, QUANTITIES
from gwgen_xr.numerics.jit import inline, kernel
from gwgen_xr.numerics.maths import Doubles, Floats, clip

SUMMER = PREDICTORS.index("summer")
_LAST: dict[bool, tuple[ConservingParameters, "Regression"]] = {}


@inline
def _four(row: Any, terms: Any) -> Any:
    return (row[0] * terms[0] + row[1] * terms[1]) + (row[2] * terms[2] + row[3] * terms[3])


@inline
def _take(coefficients: Floats, row: int, term: int) -> Any:
    own = coefficients[row]
    return own[term], own[term + 1], own[term + 2], own[term + 3]


@kernel
def _apply(
    predictors: Floats, coefficients: Floats, corrections: Floats, bounds: Floats, out: Floats
) -> None:
    """Written out, because BLAS would round by processor. For speed it takes three quantities and four
    predictors at a time, so their numbers must divide by those."""
    months, terms, cells = predictors.shape
    sums = np.empty((3, cells), np.float32)
    first, second, third = sums[0], sums[1], sums[2]
    for month in range(months):
        known = predictors[month]
        for row in range(0, coefficients.shape[0], 3):
            for step in range(3):
                for cell in range(cells):
                    seasonal = corrections[1, row + step, cell] * known[SUMMER, cell]
                    sums[step, cell] = corrections[0, row + step, cell] + seasonal
            for term in range(0, terms, 4):
                a, b = _take(coefficients, row, term), _take(coefficients, row + 1, term)
                c = _take(coefficients, row + 2, term)
                for cell in range(cells):
                    x = known[term, cell], known[term + 1, cell], known[term + 2, cell], known[term + 3, cell]
                    first[cell] += _four(a, x)
                    second[cell] += _four(b, x)
                    third[cell] += _four(c, x)
            for step in range(3):
                low, high = bounds[row + step, 0], bounds[row + step, 1]
                for cell in range(cells):
                    out[row + step, month, cell] = clip(sums[step, cell], low, high)


@dataclass(frozen=True)
class Regression:
    """A set's relations as arrays."""

    coefficients: Floats
    bounds: Floats
    anchors: Doubles
    radius_km: float
    table: Floats

    @classmethod
    def of(cls, parameters: ConservingParameters, *, cell_means: bool = False) -> "Regression":
        """Every block of a run asks for the same, so the last answer is kept."""
        last = _LAST.get(cell_means)
        if last is None or last[0] is not parameters:
            last = _LAST[cell_means] = parameters, cls._of(parameters, cell_means)
        return last[1]

    @classmethod
    def _of(cls, parameters: ConservingParameters, cell_means: bool) -> "Regression":
        coefficients, places = parameters.coefficients(cell_means=cell_means), parameters.geography
        bounds = BOUNDS if parameters.linked else NARROW_BOUNDS
        if places is None:
            return cls(
                coefficients, bounds, np.empty((3, 0)), 1.0, np.empty((0, 2, len(QUANTITIES)), np.float32)
            )
        return cls(coefficients, bounds, places.anchors(), places.radius_km, places.table())

    def corrections(self, lat: Doubles, lon: Doubles) -> Floats:
        weights = geography.nearness(self.anchors, geography.on_sphere(lat, lon), self.radius_km)
        return geography.corrections(self.table, weights)

    def quantities(self, predictors: Floats, corrections: Floats, out: Floats) -> Floats:
        """Fill `out` (quantity, month, cell) from `predictors` (month, predictor, cell)."""
        _apply(predictors, self.coefficients, corrections, self.bounds, out)
        return out
