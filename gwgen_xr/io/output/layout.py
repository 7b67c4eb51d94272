"""How an output is cut up.

A *chunk* is compressed as one, and is the least that a reader can fetch. A *block* of chunks is generated
at once, and sets the memory. A *task* of blocks goes to one worker, is stored in one file for each variable
at most, and is what a resumed run keeps or redoes.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from gwgen_xr.core.calendars import Integers
from gwgen_xr.core.chunks import even_step
from gwgen_xr.core.errors import GwgenError
from gwgen_xr.core.provenance import MEMBER_DIM
from gwgen_xr.io.output.source import Window
from gwgen_xr.options.output import Chunks

Span = tuple[range, ...]  # chunk numbers along each axis

# The days and cells of a chunk. A reader of HDF5 maps must cache a whole layer of chunks, so they are thin
# there; Zarr 2 has a file for each chunk, so they are large there.
_PRESETS = {"maps": (1, 65_536), "series": (10_980, 144)}
_BALANCED = {"zarr3": (366, 1_296), "zarr2": (1_464, 2_025), "hdf5": (61, 1_296)}
_BLOCK_DAYS = 1_464  # long enough that the months read on either side cost little
_FEWEST_BLOCK_DAYS = 61
_BLOCK_VALUES = 1_900_000
_TASK_VALUES = 18_000_000
_FEWEST_TASKS = 32
_CUTS = ("chunk", "block", "task")
MAX_CHUNK_VALUES = 100_000_000
MAX_TASK_CHUNKS = 50_000


@dataclass(frozen=True)
class Layout:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunk: tuple[int, ...]
    block: tuple[int, ...]  # in chunks
    task: tuple[int, ...]  # in chunks; a multiple of `block`
    file_starts: tuple[int, ...] = (0,)  # the days at which a new file, and so a new chunk, begins
    member_files: bool = False  # whether each member has files of its own

    @cached_property
    def time_axis(self) -> int:
        return self.dims.index("time")

    @cached_property
    def leading(self) -> int:
        """How many axes come before those of space."""
        return 1 + (MEMBER_DIM in self.dims)

    @property
    def cuts(self) -> dict[str, list[int]]:
        return {"chunk": list(self.chunk), "block": list(self.block), "task": list(self.task)}

    @cached_property
    def edges(self) -> list[Integers]:
        edges = []
        for dim, size, step in zip(self.dims, self.shape, self.chunk, strict=True):
            limits = (*(self.file_starts if dim == "time" else (0,)), size)
            starts = [np.arange(start, stop, step) for start, stop in pairwise(limits)]
            edges.append(np.concatenate([*starts, [size]]))
        return edges

    @cached_property
    def grid(self) -> tuple[int, ...]:
        """The number of tasks along each axis."""
        return tuple(
            math.ceil((edges.size - 1) / step) for edges, step in zip(self.edges, self.task, strict=True)
        )

    @property
    def tasks(self) -> int:
        return math.prod(self.grid)

    def position(self, task: int) -> tuple[int, ...]:
        """Time runs slowest, so that tasks keep their numbers when a run is extended."""
        others = [size for axis, size in enumerate(self.grid) if axis != self.time_axis]
        period, *rest = map(int, np.unravel_index(task, (self.grid[self.time_axis], *others)))
        rest.insert(self.time_axis, period)
        return tuple(rest)

    def span(self, task: int) -> Span:
        return tuple(
            range(index * step, min((index + 1) * step, edges.size - 1))
            for index, step, edges in zip(self.position(task), self.task, self.edges, strict=True)
        )

    def blocks(self, span: Span) -> Iterator[Span]:
        return product(
            *(
                [chunks[start : start + step] for start in range(0, len(chunks), step)]
                for chunks, step in zip(span, self.block, strict=True)
            )
        )

    def window(self, span: Span) -> Window:
        return tuple(
            slice(int(edges[chunks.start]), int(edges[chunks.stop]))
            for chunks, edges in zip(span, self.edges, strict=True)
        )

    def chunk_window(self, numbers: tuple[int, ...]) -> Window:
        return self.window(tuple(range(number, number + 1) for number in numbers))

    def file_of(self, numbers: tuple[int, ...]) -> tuple[int | None, int]:
        """The member and the first day of the file that holds a chunk."""
        if len(self.file_starts) == 1 and not self.member_files:
            return None, self.file_starts[0]
        day = int(self.edges[self.time_axis][numbers[self.time_axis]])
        member = numbers[self.dims.index(MEMBER_DIM)] if self.member_files else None
        return member, self.file_starts[bisect_right(self.file_starts, day) - 1]

    def tasks_in(self, member: int | None, days: slice) -> list[int]:
        """Those that reach a file. An extension only adds to the end of this list."""
        axis = self.time_axis
        first, stop = np.searchsorted(self.edges[axis], [days.start, days.stop]).tolist()
        periods = range(first // self.task[axis], math.ceil(stop / self.task[axis]))
        each = own = range(self.tasks // self.grid[axis])
        if member is not None:
            axis = self.dims.index(MEMBER_DIM)
            count = len(each) // self.grid[axis]
            own = each[member // self.task[axis] * count :][:count]
        return [period * len(each) + task for period in periods for task in own]

    def tasks_within(self, days: int) -> int:
        """How many leading tasks end within the first `days`."""
        whole_chunks = int(np.searchsorted(self.edges[self.time_axis], days, "right")) - 1
        return whole_chunks // self.task[self.time_axis] * (self.tasks // self.grid[self.time_axis])


def _tile(sizes: Sequence[int], cells: float) -> list[int]:
    """Near-equal sides that hold about `cells`."""
    sides = [1] * len(sizes)
    for done, axis in enumerate(sorted(range(len(sizes)), key=sizes.__getitem__)):
        sides[axis] = even_step(sizes[axis], int(cells ** (1 / (len(sizes) - done)) + 1e-6))
        cells /= sides[axis]
    return sides


def _fitted(size: int, grain: int) -> int:
    """A size near `size` that lines up with `grain`, if there is one."""
    if grain <= size:
        return size // grain * grain
    divisors = [step for step in range(math.ceil(size / 2), 4 * size + 1) if grain % step == 0]
    return min(divisors, key=lambda step: abs(step - size), default=size)


def _chunk(sizes: Mapping[str, int], chunks: Chunks, kind: str, grain: Mapping[str, int]) -> dict[str, int]:
    given = chunks if isinstance(chunks, dict) else {}
    if unknown := given.keys() - sizes.keys():
        raise GwgenError(f"chunks: no dimension {min(unknown)!r}. The output has {', '.join(sizes)}.")
    days, cells = _BALANCED[kind] if isinstance(chunks, dict) or chunks == "balanced" else _PRESETS[chunks]
    space = [dim for dim in sizes if dim not in ("time", MEMBER_DIM)]
    tile = dict(zip(space, _tile([sizes[dim] for dim in space], cells), strict=True))
    if days > 1:
        days *= max(cells // math.prod(tile.values()), 1)  # few cells: longer chunks
    chunk = {MEMBER_DIM: 1, "time": days} | tile
    for dim in grain.keys() - {MEMBER_DIM}:
        if grain[dim] < sizes[dim]:
            chunk[dim] = _fitted(chunk[dim], grain[dim])
    chunk = {dim: min(given.get(dim, chunk[dim]), size) for dim, size in sizes.items()}
    if math.prod(chunk.values()) > MAX_CHUNK_VALUES:
        raise GwgenError(
            f"chunks: {chunk} exceeds the limit of {MAX_CHUNK_VALUES:,} values. Use smaller ones."
        )
    return chunk


def _grown(unit: Mapping[str, int], sizes: Mapping[str, int], values: float, days: int) -> dict[str, int]:
    """How many `unit`s along each axis hold about `values`: first `days`, then space, then more days."""
    counts = dict.fromkeys(sizes, 1)
    room = values / math.prod(unit.values())
    counts["time"] = max(min(days // unit["time"], int(room)), 1)
    room /= min(counts["time"], math.ceil(sizes["time"] / unit["time"]))
    space = [dim for dim in sizes if dim not in ("time", MEMBER_DIM)]
    across = [math.ceil(sizes[dim] / unit[dim]) for dim in space]
    tile = _tile(across, room)
    counts |= dict(zip(space, tile, strict=True))
    if tile == across:
        counts["time"] *= max(
            min(int(room / math.prod(tile)), sizes["time"] // (unit["time"] * counts["time"])), 1
        )
    return counts


def _choose_cuts(
    sizes: Mapping[str, int], chunks: Chunks, kind: str, grain: Mapping[str, int], *, by_year: bool
) -> dict[str, list[int]]:
    chunk = _chunk({**sizes, "time": 366} if by_year else sizes, chunks, kind, grain)
    most = MAX_TASK_CHUNKS * math.prod(chunk.values())
    block = {dim: math.ceil(grain.get(dim, 1) / chunk[dim]) for dim in sizes}
    if not grain:
        block["time"] = max(_FEWEST_BLOCK_DAYS // chunk["time"], 1)
    elif any(chunk[dim] > 2 * grain[dim] for dim in sizes):
        # The chunks cut across the source's, which are then read more than once: read much at a time.
        block = _grown(chunk, sizes, max(_TASK_VALUES, math.prod(grain.values())), grain["time"])

    def multiple(counts: dict[str, int], values: float, days: int) -> dict[str, int]:
        unit = {dim: chunk[dim] * counts[dim] for dim in sizes}
        return {dim: counts[dim] * n for dim, n in _grown(unit, sizes, min(values, most), days).items()}

    block = multiple(block, _BLOCK_VALUES, _BLOCK_DAYS)
    task = multiple(block, min(_TASK_VALUES, math.prod(sizes.values()) / _FEWEST_TASKS), 0)
    return {name: [cut[dim] for dim in sizes] for name, cut in zip(_CUTS, (chunk, block, task), strict=True)}


def choose_layout(
    sizes: Mapping[str, int],
    chunks: Chunks,
    kind: str,
    *,
    grain: Mapping[str, int],
    file_starts: tuple[int, ...] = (0,),
    member_files: bool = False,
    cuts: Mapping[str, list[int]] | None = None,
) -> Layout:
    """`grain` is the source's own chunks, if any; `cuts` are those of a run that this one carries on."""
    cuts = cuts or _choose_cuts(sizes, chunks, kind, grain, by_year=len(file_starts) > 1)
    chunk, block, task = (tuple(cuts[name]) for name in _CUTS)
    return Layout(tuple(sizes), tuple(sizes.values()), chunk, block, task, file_starts, member_files)
