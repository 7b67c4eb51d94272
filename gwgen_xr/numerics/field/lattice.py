"""Which nodes of a three-dimensional lattice each place draws on, and with what weights.

A place takes the nodes within RADIUS spacings, with weights (1 - r^2 / RADIUS^2)^2 scaled to unit
variance. Two places d apart then correlate about as exp(-(d / width)^2), wherever they lie: the
lattice fills the space around the Earth's centre, so it has no pole and no date line.
"""

import math

import numpy as np

from gwgen_xr.core.calendars import Integers
from gwgen_xr.numerics.jit import kernel
from gwgen_xr.numerics.maths import Doubles, Floats, cos, sin
from gwgen_xr.numerics.noise import scramble, u64
from gwgen_xr.numerics.pairs import EARTH_RADIUS_KM

RADIUS = 1.55  # about 16 nodes; near here the correlation depends least on the position among them
WIDTH_PER_SPACING = 1.13
_MOST_NODES = 32
_AXIS = 2**20  # nodes along each axis, enough for a spacing of 13 m

# Where each place's terms begin, and one more; then for each term, where its noise lies, and its weight.
Links = tuple[Integers, Integers, Floats]


@kernel
def positions(lat: Doubles, lon: Doubles) -> Doubles:
    """(place, 3) in km from the Earth's centre."""
    out = np.empty((lat.size, 3))
    for place in range(lat.size):
        north, east = lat[place] * (math.pi / 180), lon[place] * (math.pi / 180)
        out[place, 0] = EARTH_RADIUS_KM * cos(north) * cos(east)
        out[place, 1] = EARTH_RADIUS_KM * cos(north) * sin(east)
        out[place, 2] = EARTH_RADIUS_KM * sin(north)
    return out


def rotation(level: int) -> Doubles:
    """A fixed turn for each level, from a quaternion, so that no lattice lines up with another or a grid."""
    w, x, y, z = 7.0, 1.0 + level % 5, 2.0 + level % 3, level % 7 - 3.5
    rows = [
        [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z],
    ]
    return np.array(rows) / (w * w + x * x + y * y + z * z)


@kernel
def neighbours(places: Doubles, transform: Doubles) -> tuple[Integers, Integers, Doubles]:
    """Where each place's nodes begin, and one more; and their numbers and 1 - r^2 / RADIUS^2.

    `transform` turns km into lattice steps.
    """
    firsts, count = np.zeros(len(places) + 1, np.int64), 0
    numbers, nearness = np.empty(len(places) * _MOST_NODES, np.int64), np.empty(len(places) * _MOST_NODES)
    at = np.empty(3)
    for place in range(len(places)):
        for axis in range(3):
            at[axis] = _AXIS / 2 + 0.3
            for other in range(3):
                at[axis] += transform[axis, other] * places[place, other]
        for i in range(int(at[0]) - 1, int(at[0]) + 3):
            for j in range(int(at[1]) - 1, int(at[1]) + 3):
                x, y = i - at[0], j - at[1]
                for step in range(4):
                    k = int(at[2]) - 1 + step
                    z = k - at[2]
                    near = 1 - (x * x + y * y + z * z) / (RADIUS * RADIUS)
                    numbers[np.uint64(count)] = (i * _AXIS + j) * _AXIS + k
                    nearness[np.uint64(count)] = near
                    count += near > 0  # the next overwrites a node out of reach: a branch would be slower
        firsts[place + 1] = count
    return firsts, numbers[:count], nearness[:count]


@kernel
def _numbered(numbers: Integers) -> tuple[Integers, Integers]:
    """The distinct `numbers` as they first come, and the index of each among them.

    A hash table, because most numbers are repeats, and sorting them all is several times slower.
    """
    slots = 2 * numbers.size + 1
    table, distinct = np.full(slots, -1, np.int32), np.empty(numbers.size, np.int64)
    index, count = np.empty(numbers.size, np.int64), 0
    for term, number in enumerate(numbers):
        slot = np.int64(((scramble(number) >> u64(32)) * u64(slots)) >> u64(32))
        while table[slot] >= 0 and distinct[table[slot]] != number:  # half the slots stay empty
            slot = (slot + 1) % slots
        if table[slot] < 0:
            table[slot], distinct[count] = count, number
            count += 1
        index[term] = table[slot]
    return distinct[:count].copy(), index


@kernel
def linked(firsts: Integers, numbers: Integers, nearness: Doubles, width: int) -> tuple[Integers, Links]:
    """The nodes that the result of `neighbours` uses, and links to their noise, which is (node, `width`).

    A place's weights have unit variance, and come in the order of their nodes' numbers.
    """
    ordered, weights = np.empty_like(numbers), np.empty(numbers.size, np.float32)
    for place in range(firsts.size - 1):
        first, stop, squares = firsts[place], firsts[place + 1], 0.0
        for term in range(first, stop):
            weight, slot = nearness[term] * nearness[term], term
            squares += weight * weight
            while slot > first and ordered[slot - 1] > numbers[term]:
                ordered[slot], weights[slot] = ordered[slot - 1], weights[slot - 1]
                slot -= 1
            ordered[slot], weights[slot] = numbers[term], weight
        for term in range(first, stop):
            weights[term] /= math.sqrt(squares)
    nodes, offsets = _numbered(ordered)
    for term in range(offsets.size):
        offsets[term] *= width
    return nodes, (firsts, offsets, weights)
