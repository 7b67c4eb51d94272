"""The `conserving` model: exact monthly totals and means, at a fixed cost per day.

Each cell's days depend on that cell alone. Cells go through the steps side by side, a batch at a time,
so that they fill the processor's vector lanes and the work stays in its cache.
"""

import numpy as np

from gwgen_xr.core.variables import CORE
from gwgen_xr.models.batching import Scratch, even_batches, month_spans, scatter
from gwgen_xr.models.block import HALO_MONTHS, Draw, MonthlyBlock, whole_wet_days
from gwgen_xr.models.conserving.parameters import ConservingParameters
from gwgen_xr.models.conserving.quantities import PREDICTORS, QUANTITIES
from gwgen_xr.models.conserving.regression import Regression
from gwgen_xr.models.conserving.series import independent_noise
from gwgen_xr.models.conserving.weather import STREAMS, Batch, make_weather
from gwgen_xr.numerics.field.noise_field import NoiseField, compact_order
from gwgen_xr.numerics.maths import Floats
from gwgen_xr.numerics.noise import Stream, quantised

_BATCH_CELLS = 256  # fewer would fit the cache better, but threads would queue for the interpreter
_GRID_FIELD_CELLS = 672  # cells of one batch share the field's draws and its setting up
_BATCH_MONTHS = 64  # of a full batch


def stack_inputs(block: MonthlyBlock, draw: Draw) -> Floats:
    """(variable, month, cell), in the order of `predictors.PR` and its kin."""
    low, high = block.get("tasmin"), block.get("tasmax")
    rain = block.get("pr"), whole_wet_days(block, draw)
    return np.stack([*rain, (low + high) / 2, high - low, block.get("clt"), block.get("sfcWind")])


def generate(block: MonthlyBlock, parameters: ConservingParameters, draw: Draw) -> dict[str, Floats]:
    """The days of `draw` for every cell of `block`, as (day, cell)."""
    inputs = stack_inputs(block, draw)
    is_sea = np.isnan(inputs).all(axis=(0, 1))
    land = np.flatnonzero(~is_sea).astype(np.uint32)
    out = {name: np.empty((len(draw.days), block.shape[1]), np.float32) for name in CORE}
    if not land.size:
        return {name: np.full_like(values, np.nan) for name, values in out.items()}
    lat, lon = quantised(block.lat, block.lon)
    if draw.spatial:
        land = land[compact_order(lat[land], lon[land], keep_rows=not draw.points)]
    keys = block.keys(draw.seed, draw.member, Stream.CONSERVING)
    relations = Regression.of(parameters, cell_means=bool(draw.spatial) and not draw.points)
    scratch = Scratch()
    most = _GRID_FIELD_CELLS if draw.spatial and not draw.points else _BATCH_CELLS
    for cells in even_batches(land, most):
        field = draw.spatial and NoiseField(
            lat[cells], lon[cells], draw.spatial, draw.points, draw.seed, draw.member
        )
        corrections = relations.corrections(lat[cells], lon[cells])
        for first, stop in month_spans(block, draw.days, _BATCH_MONTHS * most // cells.size):
            low, high = first - HALO_MONTHS, stop + HALO_MONTHS
            own_inputs = inputs[:, low:high].take(cells, axis=2)
            batch = Batch(own_inputs, block.first_month + low, block.month_starts[low : high + 1], lat[cells])
            months, days = len(batch.months), batch.days
            predictors = batch.predictors(scratch.array("predictors", months, len(PREDICTORS), cells.size))
            quantities = scratch.array("quantities", len(QUANTITIES), months, cells.size)
            relations.quantities(predictors, corrections, quantities)
            noise = scratch.array("noise", len(STREAMS), len(days), cells.size)
            if draw.points or not field:
                independent_noise(keys[cells], days.start, noise)
            if field:
                field.correlate(noise, days.start, batch.month_of_rows)
            begin = max(draw.days.start, block.month_starts[first])
            end = min(draw.days.stop, block.month_starts[stop])
            for name, series in make_weather(
                batch, quantities, noise, draw.wet_threshold, parameters
            ).items():
                rows = out[name][begin - draw.days.start : end - draw.days.start]
                scatter(series[begin - days.start : end - days.start], cells, rows, is_sea)
    return out
