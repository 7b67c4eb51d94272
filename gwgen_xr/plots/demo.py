"""The demo's figure: a month beside one of its days, and a year at one place."""

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from gwgen_xr.plots import style
from gwgen_xr.plots.style import COLOURS, INK, styled


def _temperate_place(climatology: xr.Dataset) -> dict[str, float]:
    """The land cell nearest in climate to 10 degC with 900 mm, in the north and off the edges."""
    unlike = abs(climatology.tmp.mean("time") - 10) / 5 + abs(climatology.pre.sum("time") - 900) / 300
    cell = (
        unlike.where((climatology.lat > 0) & (abs(climatology.lon) < 150))
        .stack(cell=["lat", "lon"])
        .idxmin("cell")
        .item()
    )
    return dict(zip(("lat", "lon"), cell, strict=True))


def _map(axes: Axes, rain: xr.DataArray, title: str, place: dict[str, float]) -> None:
    mesh = axes.pcolormesh(rain.lon, rain.lat, rain, cmap=style.COLOUR_MAPS["pr"], norm=PowerNorm(0.5, 0, 30))
    axes.plot(place["lon"], place["lat"], "o", markersize=8, color=style.ORANGE, fillstyle="none", mew=1.8)
    axes.set(title=title, xticks=[], yticks=[], aspect="equal", facecolor=style.OCEAN)
    axes.spines[:].set_visible(False)
    if axes.get_label() == "day":
        axes.figure.colorbar(
            mesh, ax=axes, label="mm a day", ticks=[0, 1, 5, 10, 20, 30], extend="max", shrink=0.85
        )


@styled()
def demo_figure(climatology: xr.Dataset, daily: xr.Dataset) -> Figure:
    """`climatology` is `synthetic_climatology`'s, and `daily` one year made from it."""
    figure = style.new_figure(11, 8.6)
    figure.suptitle(
        "Daily weather from the synthetic climate of an invented planet", fontsize=14, fontweight="bold"
    )
    top, bottom = figure.subfigures(2, height_ratios=[1, 2.5])
    maps = top.subplot_mosaic([["month", "day"]])
    place, july = _temperate_place(climatology), daily.pr[daily.time.dt.month == 7]
    _map(maps["month"], climatology.pre[6] / 31, "In: July's mean precipitation", place)
    _map(maps["day"], july[14], "Out: 15 July", place)

    days, months = daily.sel(place).compute(), climatology.sel(place)
    time = dates.date2num(days.time.values) + 0.5
    edges = np.append(time[days.time.dt.day == 1], time[-1] + 1) - 0.5
    rain, temperature, cloud, wind = panels = bottom.subplots(4, sharex=True, height_ratios=[3, 4, 2, 2])
    rain.set_title(
        "A year at the circled place. Black steps are the monthly input, which the days give back exactly."
    )
    rain.bar(time, days.pr, width=1, color=COLOURS["pr"], linewidth=0)
    temperature.fill_between(time, days.tasmin, days.tasmax, color=style.AMBER, alpha=0.15, linewidth=0)
    for axes, name in ((temperature, "tasmax"), (temperature, "tasmin"), (cloud, "clt"), (wind, "sfcWind")):
        axes.plot(time, days[name], color=COLOURS[name], linewidth=0.9)
    rate = months.pre / np.diff(edges)
    given = (
        (rain, rate),
        (temperature, months.tmx),
        (temperature, months.tmn),
        (cloud, months.cld),
        (wind, months.wnd),
    )
    for axes, means in given:
        axes.stairs(means, edges, baseline=None, color=INK, linewidth=1, zorder=3)
    for axes, text in zip(panels, ("Rain (mm)", "Min and max (°C)", "Cloud (%)", "Wind (m/s)"), strict=True):
        axes.set_ylabel(text)
    wind.set(xlim=edges[[0, -1]], ylim=(0, None))
    wind.set_xticks(edges[:-1])
    wind.xaxis.set_major_formatter(dates.DateFormatter("%b"))
    bottom.align_ylabels(panels)
    return figure
