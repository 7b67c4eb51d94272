"""The model, mapped over the monthly variables by `xr.apply_ufunc`. NumPy and Dask arrays go the same way.

The days are cut into periods. A period needs its own months and a halo either side, so each monthly variable
becomes (period, *space, month), and the ufunc turns the core dimension `month` into `day`.
"""

import math
import warnings
from collections.abc import Mapping

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gwgen_xr.core.provenance import MEMBER_DIM
from gwgen_xr.io.grids.arrays import take_lazily
from gwgen_xr.numerics.maths import Floats
from gwgen_xr.pipeline.generate import Downscaling
from gwgen_xr.pipeline.months.feed import Excerpt
from gwgen_xr.pipeline.months.window import Region, TiledSeries

# Not "month" or "day", which the input may use for a dimension of its own.
_PERIOD, _MONTH, _DAY = "_period", "_month", "_day"
_MOST_SLICING_TASKS = 3_000  # for one variable


def lazy_days(plan: Downscaling, chunks: Mapping[str, int]) -> dict[str, da.Array]:
    """All the days, as (time[, realization], *space)."""
    feed = plan.feed
    edges = np.append(np.arange(plan.steps.start, plan.steps.stop, chunks["time"]), plan.steps.stop)
    starts, length = plan.months_around(edges)
    sizes = {_PERIOD: 1, MEMBER_DIM: 1, **chunks}
    labels = _labels(plan, edges, starts, range(feed.settings.members or 1), feed.everywhere)
    labels = [label.chunk({dim: sizes[str(dim)] for dim in label.dims}) for label in labels]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", da.PerformanceWarning)  # years and members multiply the chunks
        monthly = [
            _lazy_months(tiled, starts[:1] if feed.cyclic else starts, length, labels[4:])
            for tiled in feed.tiled.values()
        ]
        if feed.cyclic:  # the same twelve serve every period
            monthly = [months.squeeze(_PERIOD) for months in monthly]
        periods = _apply(plan, labels, monthly, chunks["time"])
    axes, lengths = list(range(len(plan.dims))), tuple(np.diff(edges).tolist())
    return {
        name: da.blockwise(
            _days_first,
            axes,
            *(variable.data, [*axes, len(axes)]),
            adjust_chunks={0: lengths},
            align_arrays=False,
            meta=np.empty((0,) * len(axes), np.float32),
        )
        for name, variable in periods.items()
    }


def loaded_days(plan: Downscaling, members: range, days: range, region: Region) -> dict[str, Floats]:
    """Any part of what `lazy_days` gives, made at once and without the rest of its chunks."""
    feed, edges = plan.feed, np.array([days.start, days.stop])
    starts, length = plan.months_around(edges)
    steps, dims = slice(int(starts[0]), int(starts[0]) + length), (_MONTH, *feed.space_dims)
    monthly = [xr.Variable(dims, tiled.read((steps, *region))) for tiled in feed.tiled.values()]
    made = [
        _apply(plan, _labels(plan, edges, starts, range(member, member + 1), region), monthly, len(days))
        for member in members
    ]
    arrays = {name: [_days_first([each[name].data]) for each in made] for name in plan.outputs}
    return {name: np.concatenate(parts, 1) if parts[1:] else parts[0] for name, parts in arrays.items()}


def _labels(
    plan: Downscaling, edges: NDArray, starts: NDArray, members: range, region: Region
) -> list[xr.Variable]:
    """What tells a task where it is: its days, its first step of input, its member and its cells."""
    cells = zip(plan.feed.space_dims, region, strict=True)
    return [
        *(xr.Variable(_PERIOD, values) for values in (edges[:-1], edges[1:], starts)),
        xr.Variable(MEMBER_DIM, np.asarray(members)) if MEMBER_DIM in plan.dims else xr.Variable((), 0),
        *(xr.Variable(dim, np.arange(part.start, part.stop)) for dim, part in cells),
    ]


def _apply(
    plan: Downscaling, labels: list[xr.Variable], monthly: list[xr.Variable], longest: int
) -> dict[str, xr.Variable]:
    count = len(plan.outputs)
    daily = xr.apply_ufunc(
        _generate,
        *labels,
        *monthly,
        kwargs={"plan": plan},
        input_core_dims=[[]] * len(labels) + [[_MONTH]] * len(monthly),
        output_core_dims=[[_DAY]] * count,
        dask="parallelized",
        output_dtypes=[np.float32] * count,
        dask_gufunc_kwargs={"output_sizes": {_DAY: longest}},  # the last period may be shorter
    )
    return dict(zip(plan.outputs, daily if count > 1 else [daily], strict=True))


def _generate(
    first_day: NDArray, end_day: NDArray, start: NDArray, member: NDArray, *rest: NDArray, plan: Downscaling
) -> Floats | tuple[Floats, ...]:
    """One period of one member, for a chunk of cells."""
    cells, monthly = rest[: len(plan.feed.shape)], rest[len(plan.feed.shape) :]
    days, shape = range(first_day.item(), end_day.item()), [positions.size for positions in cells]
    by_cell = (values.reshape(math.prod(shape), -1).T for values in monthly)
    excerpt = Excerpt(start.item(), dict(zip(plan.feed.tiled, by_cell, strict=True)))
    daily = plan.chunk(member.item(), days, _region(cells), excerpt)
    ocean = np.broadcast_to(np.float32("nan"), (len(days), math.prod(shape)))
    shape = [*[1] * (len(plan.dims) - len(shape)), *shape, len(days)]
    arrays = [(daily[name] if daily else ocean).T.reshape(shape) for name in plan.outputs]
    return tuple(arrays) if len(arrays) > 1 else arrays[0]


def _region(cells: tuple[NDArray, ...]) -> Region:
    return tuple(slice(int(positions.flat[0]), int(positions.flat[-1]) + 1) for positions in cells)


def _days_first(blocks: list[Floats]) -> Floats:
    """From one period's (1, ..., day) to (day, ...), which is how the model laid it out."""
    return np.moveaxis(blocks[0][0], -1, 0)


def _lazy_months(tiled: TiledSeries, starts: NDArray, length: int, cells: list[xr.Variable]) -> xr.Variable:
    """For each of `starts`, `length` steps of the input from there on, in the chunks of `cells`."""
    array = tiled.series.lazy()
    chunks = [positions.data.chunks[0] for positions in cells]
    tasks = array.npartitions + starts.size * math.prod(map(len, chunks))
    if tasks > _MOST_SLICING_TASKS and not tiled.series.is_dask:
        # Slicing millennia would take Dask minutes to plan. Files can be read in the right shape at once.
        return xr.apply_ufunc(
            _read,
            xr.Variable(_PERIOD, starts).chunk(1),
            *cells,
            kwargs={"tiled": tiled, "length": length},
            output_core_dims=[[_MONTH]],
            dask="parallelized",
            output_dtypes=[np.float32],
            dask_gufunc_kwargs={"output_sizes": {_MONTH: length}},
        )
    array = take_lazily(array, ((starts[:, None] + np.arange(length)).ravel(), *tiled.cells))
    # Left to choose a method, Dask would take a second to import its cluster package.
    array = array.rechunk((length, *chunks), method="tasks").reshape(-1, length, *array.shape[1:])
    return xr.Variable((_PERIOD, _MONTH, *(positions.dims[0] for positions in cells)), array)


def _read(start: NDArray, *cells: NDArray, tiled: TiledSeries, length: int) -> Floats:
    return np.moveaxis(tiled.read((slice(start.item(), start.item() + length), *_region(cells))), 0, -1)[None]
