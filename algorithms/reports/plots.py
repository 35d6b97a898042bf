"""Plots on Matplotlib axes. They import nothing from it until they draw, so the plugin loads where it is missing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from ...core import ExperimentalVariogram, Grid, Model
from ...core.runtime.language import formatted, tr
from ..outputs.styles import Ramp

BLUE, ORANGE, GREY = "#2b5d9b", "#c8501e", "#777777"
MORE_COLOURS = "#3a8f5c", "#8a5fa8", "#b59a1f", "#444444"
MOST_MARKERS = 3000
# Axes with these ids get the faults drawn on them.
POINT_MAP, RASTER_MAP = "map of points", "map of cells"


class DrawnMap(NamedTuple):
    """The arguments of `raster_map`. It leaves them on its axes, as `drawn_map`."""

    values: np.ndarray
    grid: Grid
    unit: str
    title: str
    ramp: Ramp
    wells: np.ndarray


def plain(text: str) -> str:
    """Matplotlib reads what lies between dollar signs as a formula."""
    return text.replace("$", r"\$")


def label(axes: Any, x: str, y: str, title: str = "") -> None:
    axes.set(xlabel=plain(x), ylabel=plain(y))
    # Given no y, Matplotlib measures every tick several times to find room for a title, even an empty one.
    axes.set_title(plain(title), fontsize=11, y=1)
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    axes.grid(alpha=0.25)
    axes.set_axisbelow(True)


def thinned(count: int) -> slice:
    return slice(None, None, math.ceil(count / MOST_MARKERS) or 1)


def marker_size(count: int) -> float:
    return float(np.clip(2500 / max(count, 1), 2, 26))


def map_axes(axes: Any, unit: str, title: str) -> None:
    label(axes, f"x ({unit})", f"y ({unit})", title)
    axes.set_gid(POINT_MAP)
    axes.set_aspect("equal")
    axes.grid(False)
    axes.locator_params(axis="x", nbins=4, prune="both")
    axes.locator_params(axis="y", nbins=3, prune="both")
    axes.tick_params(labelsize=8)
    axes.tick_params(axis="y", labelrotation=90)
    for tick in axes.get_yticklabels():
        tick.set_verticalalignment("center")


def faults(axes: Any, lines: Sequence[np.ndarray]) -> None:
    """They leave the axes' limits as they are."""
    if lines:
        x, y = np.vstack([np.vstack([line, (np.nan, np.nan)]) for line in lines]).T
        axes.autoscale_view()
        axes.set_autoscale_on(False)
        limits = axes.dataLim.frozen()
        axes.plot(x, y, color="white", linewidth=1.8, alpha=0.6, zorder=0.8)
        axes.plot(x, y, color="black", linewidth=0.8, zorder=0.9)
        axes.dataLim.set(limits)
        axes.set_autoscale_on(axes.get_adjustable() == "datalim")


def coloured_segments(
    axes: Any, start: np.ndarray, end: np.ndarray, values: np.ndarray, wells: np.ndarray, unit: str, title: str
) -> None:
    from matplotlib.collections import LineCollection

    lines = LineCollection(np.stack([start, end], axis=1), array=values, cmap="viridis", linewidths=3, capstyle="round")
    lines.set_clim(0, float(values.max()) or 1.0)
    axes.add_collection(lines)
    axes.scatter(*wells[thinned(len(wells))].T, s=0.3 * marker_size(len(wells)), color=GREY, linewidths=0)
    map_axes(axes, unit, title)
    axes.set_gid(None)
    axes.set_aspect("equal", adjustable="datalim")
    colour_bar(axes, lines)


def colour_bar(axes: Any, artist: Any) -> None:
    bar = axes.figure.colorbar(artist, cax=axes.inset_axes([1.03, 0, 0.04, 1]))
    bar.ax.set_title("", y=1)
    bar.ax.xaxis.set_visible(False)
    bar.ax.ticklabel_format(useOffset=False, scilimits=(-4, 7))
    bar.ax.tick_params(labelsize=8)


def raster_map(
    axes: Any,
    values: np.ndarray,
    grid: Grid,
    unit: str,
    title: str,
    ramp: Ramp,
    wells: np.ndarray,
    **limits: float,
) -> None:
    """In the colours that its layer has in QGIS."""
    from matplotlib.colors import LinearSegmentedColormap

    west, south, east, north = grid.extent
    shades = LinearSegmentedColormap.from_list(ramp.name, ramp.value)
    if ramp is Ramp.DIVERGING and not limits:
        reach = float(np.fmax.reduce(np.abs(values), axis=None, initial=0)) or 1.0
        limits = {"vmin": -reach, "vmax": reach}
    image = axes.imshow(values, cmap=shades, extent=(west, east, south, north), interpolation="nearest", **limits)
    if 0 < len(wells) <= MOST_MARKERS:
        size = 0.6 * marker_size(len(wells))
        axes.scatter(*wells.T, s=size, c="white", edgecolors="black", linewidths=0.5)
    axes.set(xlim=(west, east), ylim=(south, north))
    if not 0.1 < (north - south) / (east - west) < 10:
        axes.set_box_aspect(0.5)
    map_axes(axes, unit, title)
    axes.set_gid(RASTER_MAP)
    axes.drawn_map = DrawnMap(values, grid, unit, title, ramp, wells)
    if axes.get_box_aspect():
        axes.set_aspect("auto")
    colour_bar(axes, image)
    if ramp is Ramp.DEPTH:
        image.colorbar.ax.invert_yaxis()


def map_size(grid: Grid, across: int = 2, down: int = 1) -> tuple[float, float]:
    """A figure's size for so many maps of this grid."""
    west, south, east, north = grid.extent
    return 10, down * (0.9 + float(np.clip((10 / across - 1.2) * (north - south) / (east - west), 2, 6)))


def lead_size(grid: Grid) -> tuple[float, float]:
    """A figure's size for one large map."""
    return 8, min(map_size(grid, 1)[1], 6.5)


def variogram(
    axes: Any,
    curves: Sequence[tuple[ExperimentalVariogram, str]],
    model: Model | None,
    unit: str,
    quantity: str,
    bands: Sequence[np.ndarray | None] = (),
    *,
    counts: bool = True,
    signed: bool = False,
) -> None:
    """Each experimental variogram with the model along its direction."""
    for (curve, name), colour in zip(curves, cycle((BLUE, ORANGE, *MORE_COLOURS))):
        sizes = 12 + 60 * np.sqrt(curve.pairs / curve.pairs.max(initial=1))
        axes.scatter(curve.distance, curve.gamma, s=sizes, color=colour, label=plain(name), zorder=3, clip_on=False)
        if counts and len(curve.pairs) <= 25:
            for x, y, pairs in zip(curve.distance, curve.gamma, curve.pairs):
                axes.annotate(
                    formatted(pairs, ","),
                    (x, y),
                    xytext=(0, 7),
                    textcoords="offset points",
                    ha="center",
                    size=7,
                    c=colour,
                )
        if model is not None:
            distance = np.linspace(1e-6, 1, 300) * curve.lag * curve.lags
            axes.plot(distance, model_curve(model, distance, curve.azimuth), color=colour)
    label(axes, tr("Distance ({})", unit), quantity)
    axes.margins(y=0.2)
    axes.set_xlim(0, max(curve.lag * curve.lags for curve, _ in curves))
    if not signed:
        axes.set_ylim(bottom=0)
    axes.autoscale(False)
    for (curve, _), band, colour in zip(curves, bands, (BLUE, ORANGE)):
        if band is not None:
            axes.fill_between(curve.distance, *band, color=colour, alpha=0.13, linewidth=0)
    if curves[0][1]:
        axes.legend(loc="lower right", fontsize=9)


def direction_of(curve: ExperimentalVariogram) -> str:
    if curve.azimuth is None:
        return tr("All directions")
    return tr("Azimuth {:g}° ± {:g}°", curve.azimuth, curve.tolerance)


def model_curve(model: Model, distance: np.ndarray, azimuth: float | None) -> np.ndarray:
    """Along an azimuth, or averaged over all."""
    return model.gamma(distance[:, None], np.arange(0, 180, 10) if azimuth is None else [azimuth]).mean(axis=1)


def cross_plot(axes: Any, x: np.ndarray, y: np.ndarray, x_name: str, y_name: str, title: str = "") -> None:
    some = thinned(len(x))
    axes.scatter(x[some], y[some], s=marker_size(len(x)), color=BLUE, alpha=0.8, linewidths=0)
    label(axes, x_name, y_name, title)
    axes.locator_params(nbins=5)


def fitted_line(axes: Any, x: np.ndarray, y: np.ndarray) -> None:
    """The least-squares line of y on x, with its equation."""
    if len(x) > 1 and np.ptp(x) > 0:
        slope, ends = np.cov(x, y)[0, 1] / np.var(x, ddof=1), np.array([x.min(), x.max()])
        equation = f"y = {y.mean() - slope * x.mean():.5g} {'−' if slope < 0 else '+'} {abs(slope):.5g} x"
        axes.plot(ends, y.mean() + slope * (ends - x.mean()), color=ORANGE, label=equation)
        axes.legend(loc="upper right" if slope < 0 else "upper left", fontsize=8)


def diagonal(axes: Any) -> None:
    limits = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.plot(limits, limits, color=GREY, linewidth=1)
    axes.set(xlim=limits, ylim=limits)


def zscore_histogram(axes: Any, zscore: np.ndarray) -> None:
    reach = float(np.clip(np.ceil(np.abs(zscore).max(initial=0)), 4, 10))
    bins = int(2 * reach) * (1 if len(zscore) < 60 else 2)
    axes.hist(np.clip(zscore, -reach, reach), bins=bins, range=(-reach, reach), color=BLUE, edgecolor="white")
    z = np.linspace(-reach, reach, 200)
    axes.plot(z, len(zscore) * 2 * reach / bins * np.exp(-z * z / 2) / math.sqrt(2 * math.pi), color=ORANGE)
    label(axes, tr("Error in standard deviations"), tr("Samples"))


def cumulative(axes: Any, values: np.ndarray, weights: np.ndarray | None, **style: Any) -> None:
    order = np.argsort(values)
    shares = np.cumsum(np.ones(len(values)) if weights is None else weights[order])
    some = thinned(len(values))
    axes.step(
        np.r_[values.min(), values[order][some], values.max()],
        np.r_[0, shares[some] / shares[-1], 1],
        where="post",
        **style,
    )


def signed_points(axes: Any, xy: np.ndarray, values: np.ndarray, unit: str, title: str) -> None:
    reach = float(np.abs(values).max(initial=0)) or 1.0
    coloured_points(axes, xy, values, unit, title, cmap="RdBu_r", vmin=-reach, vmax=reach)


def coloured_points(axes: Any, xy: np.ndarray, values: np.ndarray, unit: str, title: str, **colours: Any) -> None:
    some, style = thinned(len(xy)), {"edgecolors": "#444444", "linewidths": 0.3}
    points = axes.scatter(*xy[some].T, c=values[some], s=1.5 * marker_size(len(xy)), **style, **colours)
    map_axes(axes, unit, title)
    axes.set_aspect("equal", adjustable="datalim")
    colour_bar(axes, points)
