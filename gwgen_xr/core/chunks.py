"""How the output is cut into chunks. One task makes one chunk of every variable, so this sets the memory."""

import math
from collections.abc import Mapping

from gwgen_xr.core.errors import GwgenError

CHUNK_CELL_DAYS = 8_000_000  # 32 MB for each variable
_CHUNK_CELL_STEPS = 3_000_000  # below a day, the kernel holds more series of its own

# A chunk also works out a month or two either side of itself, so short ones cost more per day.
_DAYS = {"balanced": 1461, "maps": 92, "series": 36525}
_FEWEST_DAYS = 30


def overlap(window: tuple[slice, ...], other: tuple[slice, ...]) -> tuple[slice, ...]:
    """The part of `window` that `other` covers, counted from the corner of `window`."""
    return tuple(
        slice(max(a.start, b.start) - a.start, min(a.stop, b.stop) - a.start)
        for a, b in zip(window, other, strict=True)
    )


def even_step(size: int, most: int) -> int:
    """The least step that cuts `size` into as few pieces as `most` does."""
    return math.ceil(size / math.ceil(size / max(most, 1)))


def chunk_sizes(
    choice: str | Mapping[str, int], days: int, space: Mapping[str, int], per_day: int = 1
) -> dict[str, int]:
    """Chunk length along `time` and each dimension of `space`, for a named layout or given lengths.

    Time is counted in steps, of which a day has `per_day`.
    """
    values = CHUNK_CELL_DAYS if per_day == 1 else _CHUNK_CELL_STEPS
    given = {} if isinstance(choice, str) else dict(choice)
    if unknown := sorted(set(given) - {"time", *space}):
        raise GwgenError(f"chunks: there is no dimension {unknown[0]!r}. Use: {', '.join(['time', *space])}.")
    length = _DAYS[choice if isinstance(choice, str) else "balanced"]
    if per_day > 1:
        length = per_day * max(length // per_day, _FEWEST_DAYS)
    if choice != "maps":  # few cells leave room for more days
        room = min(values // math.prod(space.values()), _DAYS["series"])
        length *= max(room // length, 1)
    sizes = {"time": min(given.get("time", length), days)}
    sizes |= {dim: min(given[dim], space[dim]) for dim in space if dim in given}
    free = sorted((dim for dim in space if dim not in given), key=space.__getitem__)
    for done, dim in enumerate(free):
        cells = values / math.prod(sizes.values())
        sizes[dim] = even_step(space[dim], int(cells ** (1 / (len(free) - done))))
    return {dim: sizes[dim] for dim in ("time", *space)}
