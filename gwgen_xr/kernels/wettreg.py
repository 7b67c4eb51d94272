"""The two loops of WETTREG (Kreienkamp, Spekat and Enke 2013): similarity of days, and choice of episodes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwgen_xr.kernels.jit import kernel
from gwgen_xr.kernels.maths import Doubles, Floats
from gwgen_xr.kernels.noise import subkey, uniform

Integers = NDArray[np.int64]

TEMPERATURE_CLASSES, PRECIPITATION_CLASSES = 12, 8
CLASSES = TEMPERATURE_CLASSES + PRECIPITATION_CLASSES  # side by side, temperature first
SHORTEST, LONGEST = 7, 60

_SLOTS, _SEASONS = 365, 4
_VETO = 2.0  # more than any GF, so that a vetoed episode is taken only when no other is left
_DRAWS = 4
_REST_DAYS = 120  # an observed day does not come back sooner, if it can be helped


@kernel
def squared_distances(days: Floats, composites: Floats) -> Doubles:
    """SM squared (equation 1) per point, from (day, point) to (point, class).

    Missing points are left out; a day that lacks more than half of them has no distance.
    """
    points, classes = composites.shape
    usable = ~np.isnan(composites[:, 0])
    needed = max(usable.sum(), 1)
    out = np.zeros((days.shape[0], classes))
    for day in range(days.shape[0]):
        used = 0
        for point in range(points):
            if usable[point] and not np.isnan(days[day, point]):
                used += 1
                for k in range(classes):
                    gap = np.float64(days[day, point]) - composites[point, k]
                    out[day, k] += gap * gap
        for k in range(classes):
            out[day, k] = out[day, k] / used if 2 * used >= needed else np.nan
    return out


class Pool(NamedTuple):
    first: Integers  # each episode's first row of the records
    length: Integers
    slot: Integers  # the day of the year on which it starts
    labels: NDArray[np.int8]  # (row, season, temperature or precipitation)
    allowed: NDArray[np.bool_]  # (season, from, to): transitions between temperature classes
    # The rest are area means: temperature in standard deviations, and rain in multiples of its mean.
    area: Doubles  # (row, season, kind)
    told: Doubles  # (season, class): the mean of each pattern
    untold: Doubles  # by season: the variance of temperature about the means of the patterns
    cycle: Doubles  # (slot, season): the annual cycle of temperature less its mean in the season


class Demand(NamedTuple):
    """What is asked of each day to be made."""

    slot: Integers
    left: Integers  # days until the series breaks off, this one included
    weights: Doubles  # (day, season)
    target: Floats  # (day, season, class)
    extension: Doubles  # classes of warming open to it; a fraction is the chance of one more


class Rules(NamedTuple):
    temperature_weight: float
    window: int
    choices: int
    memory_days: float


@kernel
def _warmed(label: int, step: int) -> int:
    return min(label + step, TEMPERATURE_CLASSES - 1)


@kernel
def _tally(pool: Pool, demand: Demand, day: int, row: int, step: int, length: int, out: Doubles) -> None:
    """Add to (season, class) an episode's days less those that the target asks for; last, the days."""
    for i in range(length):
        for season in range(_SEASONS):
            weight = demand.weights[day + i, season]
            if weight > 0:
                for k in range(CLASSES):
                    out[season, k] -= weight * demand.target[day + i, season, k]
                out[season, _warmed(pool.labels[row + i, season, 0], step)] += weight
                out[season, TEMPERATURE_CLASSES + pool.labels[row + i, season, 1]] += weight
                out[season, CLASSES] += weight


@kernel
def goodness_of_fit(excess: Doubles, weights: Doubles, temperature_weight: float) -> float:
    """GF = sqrt(sum (pooled frequency - target)^2), equation 2, weighted over both kinds and the seasons."""
    total = 0.0
    for season in range(_SEASONS):
        if weights[season] > 0:
            warm, wet = 0.0, 0.0
            for k in range(TEMPERATURE_CLASSES):
                warm += excess[season, k] * excess[season, k]
            for k in range(TEMPERATURE_CLASSES, CLASSES):
                wet += excess[season, k] * excess[season, k]
            both = temperature_weight * np.sqrt(warm) + (1 - temperature_weight) * np.sqrt(wet)
            total += weights[season] * both / excess[season, CLASSES]
    return total


@kernel
def _add_drift(pool: Pool, demand: Demand, rules: Rules, day: int, episode: int, out: Doubles) -> None:
    """Add to (season, 3) how much warmer, more variable and wetter an episode is than the patterns imply."""
    for i in range(min(pool.length[episode], demand.left[day])):
        season, row = np.argmax(demand.weights[day + i]), pool.first[episode] + i
        cycle, told = pool.cycle[demand.slot[day + i], season], pool.told[season, pool.labels[row, season, 0]]
        warmer = (
            pool.area[row, season, 0] + pool.cycle[(pool.slot[episode] + i) % _SLOTS, season] - cycle - told
        )
        out[season, 0] += warmer
        out[season, 1] += warmer * (cycle + told) + (warmer * warmer - pool.untold[season]) / 2
        out[season, 2] += pool.area[row, season, 1]
        if rules.temperature_weight < 1:  # GF counts a missed downpour as it does a missed dry day
            for k in range(TEMPERATURE_CLASSES, CLASSES):
                out[season, 2] -= demand.target[day + i, season, k] * pool.told[season, k]
        else:
            out[season, 2] -= pool.told[season, TEMPERATURE_CLASSES + pool.labels[row, season, 1]]


@kernel
def _choose(
    pool: Pool, demand: Demand, rules: Rules, day: int, score: Doubles, drift: Doubles, key: np.uint64
) -> int:
    """Of a few drawn among the best (section 3.4), the one that works most against the drift."""
    best, vetoes = np.empty(rules.choices, np.int64), score.min() // _VETO
    count = 0
    while count < rules.choices and score.min() < _VETO * (vetoes + 1):
        best[count] = np.argmin(score)
        score[best[count]] = np.inf
        count += 1
    chosen, least, trial = best[0], np.inf, np.empty_like(drift)
    for draw in range(_DRAWS):
        episode = best[int(uniform(key, 1 + draw) * count)]
        trial[:] = 0
        _add_drift(pool, demand, rules, day, episode, trial)
        push = 0.0  # the slope of the squared drift: its curvature would shun the extreme episodes
        for season in range(_SEASONS):
            for part in range(3):
                push += drift[season, part] * trial[season, part]
        if push < least:
            chosen, least = episode, push
    return chosen


@kernel
def synthesise(pool: Pool, demand: Demand, rules: Rules, key: np.uint64) -> tuple[Integers, Integers]:
    """For each day, the row of the records that it takes and the classes by which that is warmed."""
    days = demand.slot.size
    rows, steps = np.empty(days, np.int64), np.empty(days, np.int64)
    last_used = np.full(pool.labels.shape[0], -_REST_DAYS, np.int64)
    excess, trial = np.zeros((_SEASONS, CLASSES + 1)), np.empty((_SEASONS, CLASSES + 1))
    gap, score = np.empty(pool.first.size, np.int64), np.empty(pool.first.size)
    best_step = np.zeros(pool.first.size, np.int64)
    drift = np.zeros((_SEASONS, 3))
    day = 0
    while day < days:
        draws = subkey(key, day)
        open_steps = int(demand.extension[day] + uniform(draws, 0))
        season = np.argmax(demand.weights[day])
        joined = day > 0 and demand.left[day - 1] > 1
        before = _warmed(pool.labels[rows[day - 1], season, 0], steps[day - 1]) if joined else 0
        for e in range(gap.size):
            apart = abs(pool.slot[e] - demand.slot[day])
            gap[e] = min(apart, _SLOTS - apart)
        window = rules.window
        while window < _SLOTS // 2 and (gap <= window).sum() < 2 * rules.choices:
            window += 1
        for e in range(gap.size):
            score[e] = np.inf
            if gap[e] > window:
                continue
            row, length = pool.first[e], min(pool.length[e], demand.left[day])
            tired = _VETO * (day - last_used[row : row + length].max() < _REST_DAYS)
            for step in range(open_steps + 1):
                after = _warmed(pool.labels[row, season, 0], step)
                vetoed = 2 * _VETO * (joined and not pool.allowed[season, before, after])
                trial[:] = excess
                _tally(pool, demand, day, row, step, length, trial)
                fit = goodness_of_fit(trial, demand.weights[day], rules.temperature_weight) + tired + vetoed
                if fit < score[e]:
                    score[e], best_step[e] = fit, step
        chosen = _choose(pool, demand, rules, day, score, drift, draws)
        row, length = pool.first[chosen], min(pool.length[chosen], demand.left[day])
        _tally(pool, demand, day, row, best_step[chosen], length, excess)
        _add_drift(pool, demand, rules, day, chosen, drift)
        excess *= 1 - length / rules.memory_days
        for i in range(length):
            rows[day + i], steps[day + i], last_used[row + i] = row + i, best_step[chosen], day + i
        day += length
    return rows, steps
