"""The relations of natural variability.

    python -m gwgen_xr.fit.variability STATION_RECORDS MONTHLY_GRID variability.toml [--overwrite]

Every statistic is taken for each station and month of the year, and regressed on the station's climate.
The grid, a time series, only helps to fit how far the departures reach in space. `fit` calls
`fit_variability`.
"""

import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

from gwgen_xr.calibration.relations import command_line, months_of, regional_weights, relation, save
from gwgen_xr.io.daily.reader import open_records
from gwgen_xr.io.daily.summary import monthly_summary
from gwgen_xr.io.monthly.reader import open_monthly
from gwgen_xr.models.correlation import Correlation
from gwgen_xr.models.relations import Relations, release_relations
from gwgen_xr.models.variability.model import PERIOD_YEARS, STREAMS, TERMS, terms_of
from gwgen_xr.models.variability.period import rain_factors
from gwgen_xr.numerics.maths import Doubles
from gwgen_xr.numerics.pairs import distances_km

# Fewer stations have cloud and wind, and their records jump when instruments change.
_FEW = {"cloud": ("constant", "season"), "wind": ("constant",)}
_PERSISTENCE_TERMS = ("constant", "tropics")  # terms that are the same all year
_FEWEST_YEARS = 10
_RIDGE = 0.01
_PRIOR_MONTHS = 6, 24  # of the year, that the earlier constant and the earlier slopes weigh as much as
_FEWEST_PAIRS = 30
_FARTHEST_KM = 1500
_BIN_KM = 100
_MOST_CELLS, _MOST_STATIONS = 150, 1000


def by_year(monthly: xr.Dataset) -> dict[str, Doubles]:
    """STREAMS as (year, month of the year, place); NaN for a month of the year that is seldom there."""
    months = months_of(monthly)

    def folded(name: str) -> Doubles:
        values = (monthly[name] if name in monthly else next(iter(monthly.values())) * np.nan).values.reshape(
            len(months), -1
        )
        ends = (months.start % 12, -months.stop % 12), (0, 0)
        years = np.pad(values.astype(float), ends, constant_values=np.nan).reshape(-1, 12, values.shape[1])
        return np.where(np.isfinite(years).sum(axis=0) >= _FEWEST_YEARS, years, np.nan)

    low, high = folded("tasmin"), folded("tasmax")
    series = folded("pr"), folded("wet"), (low + high) / 2, high - low, folded("clt"), folded("sfcWind")
    return dict(zip(STREAMS, series, strict=True))


def _sd(values: Doubles) -> Doubles:
    return np.nanstd(values, axis=0, ddof=1)


def _standardised(values: Doubles) -> Doubles:
    return (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0)


def _nominal_spread(seen: Doubles) -> Doubles:
    """The spread to give `rain_factors` for a period to show this coefficient of variation."""
    spreads = np.geomspace(0.1, 4.5, 40, dtype=np.float32)
    noise = np.random.default_rng(0).standard_normal((PERIOD_YEARS, 2000, 1), np.float32)
    lanes = np.repeat(noise - noise.mean(axis=0), spreads.size, axis=2)
    factors = rain_factors(lanes.reshape(PERIOD_YEARS, -1), np.tile(spreads, lanes.shape[1]))
    shown = _sd(factors.reshape(lanes.shape).astype(float)).mean(axis=0)
    return np.interp(seen, shown, spreads)


def _persistence(values: Doubles) -> Doubles:
    """For each place, the month-to-month correlation p of an AR(1) process with the same yearly variance."""
    sd, lags = _sd(values), np.abs(np.subtract.outer(range(12), range(12)))
    trials = np.linspace(-0.2, 0.95, 116)
    variances = np.einsum("is,pij,js->ps", sd, trials[:, None, None] ** lags, sd)
    years = values.sum(axis=1)
    best = trials[np.nan_to_num(np.abs(variances - _sd(years) ** 2)).argmin(axis=0)]
    return np.where(np.isfinite(years).sum(axis=0) >= _FEWEST_YEARS, best, np.nan)


def statistics(series: dict[str, Doubles]) -> dict[str, Doubles]:
    """Each quantity of the kernel as observed, for (month of the year, place)."""
    mean = {name: np.nanmean(values, axis=0) for name, values in series.items()}
    rain, wet = series["rain"] / mean["rain"], series["wet"] / mean["wet"]
    root = np.sqrt(rain) / np.nanmean(np.sqrt(rain), axis=0) - 1
    response = np.nanmean(root * (wet - 1), axis=0) / np.nanmean(root**2, axis=0)
    expected = 1 + response * root
    spreads = {
        "rain": _nominal_spread(_sd(rain)),
        "wet": np.sqrt(np.nanmean((wet - expected) ** 2, axis=0) / np.nanmean(expected**2, axis=0)),
        "temperature": _sd(series["temperature"]),
        "range": _sd(series["range"]) / mean["range"],
        "cloud": _sd(series["cloud"]) / (mean["cloud"] * (1 - mean["cloud"] / 100)),
        "wind": _sd(series["wind"]) / mean["wind"],
    }
    found = {f"{name}_log_spread": np.log(np.where(sd > 1e-3, sd, np.nan)) for name, sd in spreads.items()}
    found["wet_response"] = response
    for name in STREAMS[2:]:
        found[f"{name}_rain"] = np.nanmean(_standardised(series[name]) * _standardised(np.cbrt(rain)), axis=0)
    own = series | {"wet": wet - expected}
    return found | {f"{name}_persistence": np.tile(_persistence(own[name]), (12, 1)) for name in STREAMS}


def regress(quantity: str, seen: Doubles, terms: Doubles, say: Doubles, prior: Doubles) -> dict[str, float]:
    """Ridge regression toward `prior`, with Huber's weights. `say` weighs the places."""
    names = _FEW.get(quantity.split("_")[0], TERMS)
    if quantity.endswith("persistence"):
        names = tuple(name for name in names if name in _PERSISTENCE_TERMS)
    known, free = np.isfinite(seen), [TERMS.index(name) for name in names]
    design, values = terms[free][:, known], seen[known] - prior @ terms[:, known]
    weight = say = np.broadcast_to(say, known.shape)[known]
    coefficients = prior.copy()
    constant, slope = np.divide(_PRIOR_MONTHS, max(values.size, 1))
    ridge = np.diag([constant, *[slope + _RIDGE] * (len(names) - 1)])
    for _ in range(5 if values.size else 0):
        weighted = design * weight / weight.sum()
        change = np.linalg.solve(weighted @ design.T + ridge, weighted @ values)
        error = np.abs(values - change @ design) + 1e-12
        weight, coefficients[free] = say * np.minimum(1, 2 * np.median(error) / error), prior[free] + change
    return relation(TERMS, coefficients)


def _by_distance(values: Doubles, lat: Doubles, lon: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """The mean distance, mean correlation and number of pairs in each bin of distance."""
    z = _standardised(values).reshape(-1, lat.size)
    known, z = np.isfinite(z).astype(float), np.nan_to_num(z, posinf=0, neginf=0)
    squares, distance = (z**2).T @ known, distances_km(lat, lon)
    pairs = np.triu(known.T @ known >= 12 * _FEWEST_YEARS, 1) & (distance < _FARTHEST_KM)
    correlation = (z.T @ z / np.sqrt(squares * squares.T))[pairs]
    _, bins, counts = np.unique(distance[pairs] // _BIN_KM, return_inverse=True, return_counts=True)
    return (
        np.bincount(bins, distance[pairs]) / counts,
        np.bincount(bins, correlation) / counts,
        counts.astype(float),
    )


def fit_reach(samples: list[tuple[bool, tuple[Doubles, ...]]], prior: Correlation) -> Correlation:
    """One length for all `samples`, each of points or not; only points have a local share."""
    samples = [(points, sample) for points, sample in samples if sample[2].sum() >= _FEWEST_PAIRS]
    if not samples:
        return prior
    start = np.array([prior.length_km / 1000, prior.local])

    def misfit(trial: Doubles) -> Doubles:
        errors = [
            ((1 - points * trial[1]) * np.exp(-km / (1000 * trial[0])) - seen)
            * np.sqrt(counts / counts.sum())
            for points, (km, seen, counts) in samples
        ]
        return np.concatenate([*errors, 0.01 * (trial - start)])

    bounds = [0.05, 0], [5, 0.6]
    length, local = least_squares(misfit, np.clip(start, *bounds), bounds=bounds).x
    return prior.model_copy(
        update={"length_km": float(round(1000 * length)), "local": round(float(local), 3)}
    )


def _reaches(monthly: xr.Dataset, points: bool) -> dict[str, tuple[bool, tuple[Doubles, ...]]]:
    series = by_year(monthly)
    land = np.flatnonzero(np.isfinite(list(series.values())).any(axis=(0, 1, 2)))
    land = land[:: 1 + land.size // (_MOST_STATIONS if points else _MOST_CELLS)]
    first = next(iter(monthly.values()))[0]
    lat, lon = (monthly[axis].broadcast_like(first).values.ravel()[land] for axis in ("lat", "lon"))
    series["rain"] = np.cbrt(series["rain"])
    return {name: (points, _by_distance(series[name][..., land], lat, lon)) for name in STREAMS if land.size}


def fit_variability(stations: xr.Dataset, grids: Sequence[xr.Dataset], prior: Relations) -> Relations:
    """From monthly series. It shrinks toward `prior`, and keeps what they lack or hold too few years of."""
    lat, lon = (stations[axis].values.astype(float) for axis in ("lat", "lon"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # statistics of variables that a place lacks
        series = by_year(stations)
        rain, wet, temperature, span = (np.nanmean(series[name], axis=0).astype("f4") for name in STREAMS[:4])
        terms, say = terms_of(rain, wet, temperature, span, lat).astype(float), regional_weights(lat, lon)
        relations = {
            name: regress(name, seen, terms, say, prior.matrix([name], TERMS)[0].astype(float))
            for name, seen in statistics(series).items()
        }
        points = stations.attrs.get("support") != "cell"
        found = [_reaches(stations, points), *(_reaches(grid, False) for grid in grids)]
    spatial = {
        name: fit_reach([each[name] for each in found if each], earlier)
        for name, earlier in (prior.spatial or {}).items()
    }
    return Relations(relations=relations, spatial=spatial)


def main() -> None:
    arguments = command_line(
        "Fit the relations of natural variability.",
        records="daily station records",
        grid="a monthly time series on a grid",
    )
    stations = monthly_summary(open_records(arguments.records))
    fitted = fit_variability(stations, [open_monthly(arguments.grid)], release_relations("variability"))
    save(arguments, "variability", f"{stations.station.size} stations, and the grid", fitted)


if __name__ == "__main__":
    main()
