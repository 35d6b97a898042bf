"""The one drawing of a cross-section, for a sheet and for the reports.

The page is laid out in inches and not by Matplotlib, so that the vertical exaggeration is exactly what it says.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any, NamedTuple, Union

import numpy as np

from ...core import InputError, Raster
from ...core.data.quantities import Dimension, Measure, Quantity
from ...core.layers import section as geometry
from ...core.layers.section import Plan, ProjectedWell, SectionLine, Well
from ...core.runtime.language import tr
from ...core.runtime.wording import number
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..inputs.map_area import MapArea
from ..inputs.section_wells import ADDED_NUMBER
from ..outputs.styles import Ramp
from . import plots
from .page import Report

# For each surface in turn: the fill of the layer under it, and the colour of its line, its band and its tops.
COLOURS = (
    ("#f6dd8a", "#9a7400"),
    ("#b5d6a7", "#2f7033"),
    ("#efbfa0", "#b0481a"),
    ("#b3cbe3", "#24558f"),
    ("#d6c0e0", "#73429a"),
    ("#ddd5bd", "#6b5d35"),
    ("#a9dbd5", "#13756c"),
    ("#f1bccb", "#ad2f5a"),
)
OIL, WATER, GAS, LINE = "#1b7a3d", "#0a74b8", "#c0392b", "#d0108a"
# In inches: the margins, the room for the titles, the wells' names and the key, and the smallest picture.
LEFT, RIGHT, EDGE, TITLES, NAMES, KEY, BETWEEN_PANELS, SMALLEST = 1.0, 0.45, 0.3, 0.55, 1.45, 1.7, 0.12, 1.5
# In inches: between two wells, between two names, and the width of a letter and of a column of the key.
WELL_ROOM, NAME_ROOM, LETTER, KEY_COLUMN = 0.24, 0.135, 0.062, 1.85
KEY_ROWS, LONGEST_NAME, MOST_BENDS, SLIGHTEST_BEND = 8, 26, 30, 5.0
ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)


# The artists of the legend, by their names. A surface's has its place too, since two may share a name.
Key = dict[Union[str, tuple[int, str]], Any]


class Profile(NamedTuple):
    """A surface or a contact: its depth at each station, and the shallow and the deep side of its range."""

    name: str
    depth: np.ndarray
    band: Sequence[np.ndarray] = ()


@dataclass(frozen=True)
class Section:
    """The `surfaces` run from the top down, and are in depth even if the `measure` has them shown as elevations.

    `chance` is that of the bands, in percent. `contacts` go by their colour. The `pool` is hatched from the top down
    to its depths. The wells of the `route` are all shown, and the other `wells` as far as there is room.
    """

    line: SectionLine
    along: np.ndarray
    surfaces: Sequence[Profile]
    measure: Measure
    plan: Plan
    contacts: Sequence[tuple[str, Profile]] = ()
    pool: np.ndarray | None = None
    wells: Sequence[Well] = ()
    route: Sequence[Well] = ()
    corridor: float | None = None
    faults: Sequence[tuple[str, np.ndarray]] = ()
    chance: float = 80
    title: str = ""
    subtitle: str = ""


def plan_of(name: str, depth: np.ndarray, area: MapArea) -> Plan:
    """From a map that spans the `area`, in its own cells or in coarser ones."""
    (west, south, east, north), (rows, columns) = area.grid.extent, depth.shape
    place = west, (east - west) / columns, 0, north, 0, (south - north) / rows
    return Plan.of(name, Raster(depth, place, projection=area.projection))


def default_line(wells: Sequence[Well], plan: Plan) -> tuple[SectionLine, list[Well]]:
    """From well to well along the field, or else through the crest. With the wells of its route."""
    route = geometry.wells_along_field(wells, plan)
    return geometry.line_through_wells(route, plan) if route else geometry.line_through_crest(plan), route


def add_to(report: Report, section: Section, crs: RunCrs, caption: str = "", panels: int = 1) -> None:
    if not any(np.isfinite(one.depth).any() for one in section.surfaces):
        report.run.warn(tr("The line of the section misses the surfaces. Check the line and its CRS."))
        return
    drawing = Drawing(report.run, section, crs, (10, 7.4 + 0.8 * (panels > 1)), panels=panels)
    report.heading(tr("Cross-section"))
    report.figure(drawing.draw, caption or tr("Cross-section"), drawing.page)


class Drawing:
    """A section fitted to a `page`, in inches. Surfaces that lie far apart may get up to so many `panels`.

    `exaggeration` is None in time. `wells` are those that are shown, of the `near` ones in the corridor.
    """

    def __init__(
        self,
        run: Run,
        section: Section,
        crs: RunCrs,
        page: tuple[float, float],
        exaggeration: float | None = None,
        panels: int = 1,
    ) -> None:
        self._run, self._section, self._crs, self.page, line = run, section, crs, page, section.line
        self._colours = {one.name: colour for one, (_, colour) in zip(section.surfaces, cycle(COLOURS))}
        self._faults = sorted((float(at), name) for name, trace in section.faults for at in line.crossings(trace))
        usual = float(f"{geometry.CORRIDOR * line.length:.1g}")
        self.corridor = usual if section.corridor is None else section.corridor
        # The wells that have room depend on the scale, and the scale on the room that their names need.
        for are_level in (True, False):
            self._are_names_level = are_level
            self._top = page[1] - EDGE - TITLES * bool(section.title) - (0.5 if are_level else NAMES)
            self._ranges = self._depth_ranges(panels)
            self._fit(exaggeration)
            self._choose_wells()
            if self._widest_name() * len(self.wells) < 0.7 * self._width:
                break

    def summary(self) -> str:
        """What the reader must know of the scale and of the wells."""
        reach, left_out = self._length(self.corridor), self.near - len(self.wells)
        parts = [tr("Vertical exaggeration ×{:g}.", self.exaggeration)] if self.exaggeration else []
        if len(self._section.wells) > len(self._section.route):
            parts.append(tr("Wells within {} of the line, at these depths: {:,}.", reach, self.near))
        if left_out:
            parts.append(tr("Not shown, for lack of room: {:,}.", left_out))
        if any(self._label_of(well)[1] for well in self.wells):
            parts.append(tr("In brackets: how far a well is from the line."))
        return " ".join(parts)

    def beyond_the_picture(self) -> list[str]:
        """The contacts, and the tops of the wells that are shown, that lie above or below it."""
        levels = [(one.name, depth) for _, one in self._section.contacts for depth in _span(one)[:1]]
        for well in self.wells:
            levels += [
                (tr("{} in {}", name, well.name), at) for name, at in zip(well.surfaces, well.tops[:, 1]) if name
            ]
        return [name for name, depth in levels if not self._ranges[0][0] <= depth <= self._ranges[-1][1]]

    def draw(self, figure: Any) -> None:
        section, panels, top = self._section, [], self._top
        for shallow, deep in self._ranges:
            height = (deep - shallow) * self._inches_a_depth
            panels.append(axes := self._axes(figure, self._left, top - height, self._width, height))
            top -= height + BETWEEN_PANELS
            axes.set(xlim=(0, section.line.length), ylim=(deep, shallow), gid="section")
            key = self._draw_surfaces(axes) | self._draw_faults_and_bends(axes) | self._draw_wells(axes)
            self._label_axes(axes, is_last=len(panels) == len(self._ranges))
        middle = (self._top + top) / 2
        self._text(
            figure, self._left - 0.68, middle, self._depth_title(), size=9, rotation=90, va="center", ha="center"
        )
        self._name_wells(panels[0])
        self._name_faults(panels[-1])
        self._name_ends(figure)
        for drop, text, size, weight in ((0.2, section.title, 15, "bold"), (0.43, section.subtitle, 9, "normal")):
            shown = _short(text, int((self.page[0] - LEFT) * 100 / size))
            self._text(figure, LEFT, self.page[1] - EDGE - drop, shown, size=size, weight=weight)
        self._draw_key(figure, key)
        self._draw_plan(self._axes(figure, self.page[0] - RIGHT - 2.2, EDGE, 2.2, KEY))

    def _depth_ranges(self, panels: int) -> list[tuple[float, float]]:
        """They hold the surfaces and their bands, and the contacts and tops that are not far beyond them."""
        section = self._section
        spans = sorted(filter(None, map(_span, section.surfaces)))
        starts, ends = np.array([one[0] for one in spans]), np.maximum.accumulate([one[1] for one in spans])
        size, gaps = max(ends[-1] - starts[0], 1e-3 * abs(ends[-1]), 1.0), starts[1:] - ends[:-1]
        cuts = sorted(at for at in np.argsort(-gaps)[: panels - 1] if gaps[at] > size / 5)
        edges = [starts[0], *(one for at in cuts for one in (ends[at], starts[at + 1])), ends[-1]]
        levels = [one for _, contact in section.contacts for one in _span(contact) or ()]
        tops = np.vstack([np.empty((0, 3)), *(well.tops[[*map(bool, well.surfaces)]] for well in section.route)])
        near = [one for one in (*levels, *tops[:, 2]) if edges[0] - size < one < edges[-1] + size]
        edges[0], edges[-1] = min([edges[0], *near]), max([edges[-1], *near])
        margin = 0.06 * (sum(np.diff(edges)[::2]) or size)
        return [(shallow - margin, deep + margin) for shallow, deep in zip(edges[::2], edges[1::2])]

    def _fit(self, asked: float | None) -> None:
        """By default, the largest round exaggeration that fits. One that is asked for may narrow the picture."""
        unit, span = self._section.measure.unit, sum(deep - shallow for shallow, deep in self._ranges)
        room = self.page[0] - LEFT - RIGHT
        height = self._top - EDGE - KEY - 0.6 - BETWEEN_PANELS * (len(self._ranges) - 1)
        self._width, self._inches_a_depth, self.exaggeration = room, height / span, None
        if unit is not None and unit.dimension is Dimension.LENGTH:
            length = self._section.line.length * self._crs.length_unit.size / self._crs.length_scale / unit.size
            fitting = height / span * length / room
            self.exaggeration = asked or _round_down(fitting)
            self._width = room * min(fitting / self.exaggeration, 1)
            if self._width < SMALLEST:
                most = _round_down(fitting * room / SMALLEST)
                raise InputError(tr("On this paper, {} can be at most {:g}.", self._run.label("EXAGGERATION"), most))
            self._inches_a_depth = self.exaggeration * self._width / length
        self._left = LEFT + (room - self._width) / 2
        lacking = (SMALLEST if asked else height) / self._inches_a_depth - span
        if lacking > 0 and len(self._ranges) == 1:
            self._ranges = [(self._ranges[0][0] - lacking / 2, self._ranges[0][1] + lacking / 2)]

    def _choose_wells(self) -> None:
        section, depths = self._section, (self._ranges[0][0], self._ranges[-1][1])
        on_route = {id(one): one for one in section.route}
        rest = [one for one in section.wells if id(one) not in on_route]
        route, others = (
            geometry.project_wells(wells, section.line, corridor, depths, self._run.progress)
            for wells, corridor in ((list(on_route.values()), math.inf), (rest, self.corridor))
        )
        self.near = len(route) + len(others)
        self.wells = geometry.thinned_wells(route, others, section.line.length, int(self._width / WELL_ROOM))

    def _draw_surfaces(self, axes: Any) -> Key:
        """Like the other steps, it returns its entries for the key."""
        section, along = self._section, self._section.along
        key: Key = {}
        for surface, below, (fill, colour) in zip(section.surfaces, [*section.surfaces[1:], None], cycle(COLOURS)):
            handles = axes.plot(along, surface.depth, color=colour, linewidth=0.9, zorder=3, gid="surface")
            if below is not None:
                base = np.maximum(below.depth, surface.depth)
                handles.insert(0, axes.fill_between(along, surface.depth, base, color=fill, linewidth=0, zorder=1))
            self._draw_band(axes, surface, colour)
            key[len(key), surface.name] = tuple(handles)
        if any(len(one.band) for one in section.surfaces):
            band = axes.fill_between([], [], [], color=plots.GREY, alpha=0.3, linewidth=0)
            key[tr("{:g}% range", section.chance)] = band
        for colour, contact in section.contacts:
            style = {"color": colour, "linestyle": (0, (6, 3)), "linewidth": 1.1, "zorder": 3.5, "gid": "contact"}
            (key[contact.name],) = axes.plot(along, contact.depth, **style)
            self._draw_band(axes, contact, colour)
        if section.pool is not None:
            top, hatch = section.surfaces[0].depth, {"facecolor": "none", "edgecolor": OIL, "hatch": "////"}
            key[tr("Pool")] = axes.fill_between(along, top, np.maximum(section.pool, top), lw=0, zorder=2, **hatch)
        return key

    def _draw_band(self, axes: Any, one: Profile, colour: str) -> None:
        if len(one.band):
            axes.fill_between(self._section.along, *one.band, color=colour, alpha=0.2, lw=0, zorder=2, gid="band")

    def _draw_faults_and_bends(self, axes: Any) -> Key:
        line = self._section.line
        key: Key = {}
        for along, _ in self._faults:
            key[tr("Fault, drawn vertical")] = axes.axvline(along, color="#8b1a1a", lw=1.1, zorder=4, gid="fault")
        turns = line.turns()
        for bend in (at for at in np.argsort(-turns)[:MOST_BENDS] if turns[at] >= SLIGHTEST_BEND):
            style = {"color": plots.GREY, "lw": 0.5, "ls": "-.", "marker": "^", "ms": 5, "markevery": [0], "zorder": 4}
            key[tr("Bend in the line")] = axes.axvline(line.distances[bend + 1], clip_on=False, gid="bend", **style)
        return key

    def _draw_wells(self, axes: Any) -> Key:
        key: Key = {}
        reach = self.corridor + geometry.UNSEEN * self._section.line.length
        for well in self.wells:
            along, depth, away = well.path.T
            if (away > reach).any():
                (key[tr("Well, beyond the corridor")],) = axes.plot(along, depth, "k:", lw=0.7, zorder=5)
            name, style = (tr("Well"), "k-") if well.has_end else (tr("Well, of unknown depth"), "k--")
            inside = np.where(away <= reach, depth, np.nan)
            (key[name],) = axes.plot(along, inside, style, lw=0.5 + 0.3 * well.has_end, zorder=5, gid="well")
            if len(well.tops):
                colours = [self._colours.get(name, "white") for name in well.surfaces]
                axes.scatter(*well.tops.T[:2], s=13, c=colours, edgecolors="black", lw=0.5, zorder=6, gid="tops")
        if any(len(well.tops) for well in self.wells):
            (key[tr("Top picked in a well")],) = axes.plot([], [], "o", ms=3.6, mfc="white", mec="black", mew=0.5)
        return key

    def _label_axes(self, axes: Any, *, is_last: bool) -> None:
        from matplotlib.ticker import FuncFormatter, MaxNLocator

        sign = -1 if self._section.measure.quantity is Quantity.ELEVATION else 1
        is_long = self._crs.unit == "m" and self._section.line.length >= 50_000
        scale, unit = (1e-3, "km") if is_long else (1, self._crs.unit)
        height = abs(np.diff(axes.get_ylim())[0]) * self._inches_a_depth
        for axis, factor, count in ((axes.xaxis, scale, self._width / 0.8), (axes.yaxis, sign, height / 0.4)):
            axis.set_major_locator(MaxNLocator(max(int(count), 2), steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda at, _, by=factor: number(by * at + 0, 9).replace("-", "−")))
        axes.tick_params(labelsize=8, right=True, labelbottom=is_last, bottom=is_last)
        axes.grid(axis="y", color="#e4e4e4", linewidth=0.5)
        axes.set_axisbelow(True)
        if is_last:
            axes.set_xlabel(plots.plain(tr("Distance from A ({})", unit)), size=9)

    def _depth_title(self) -> str:
        measure = self._section.measure
        if measure.quantity is Quantity.ELEVATION:
            return tr("Elevation ({})", measure.symbol)
        if measure.quantity is Quantity.TIME:
            return tr("Time ({})", measure.symbol) if measure.unit else tr("time").capitalize()
        is_high = any((one.depth < 0).any() for one in self._section.surfaces)
        return tr("Depth ({}), negative above sea level" if is_high else "Depth ({})", measure.symbol)

    def _label_of(self, well: ProjectedWell) -> tuple[str, str]:
        """Its name, and how far it is from the line unless it is on it."""
        away = float(np.hypot(*well.offset))
        offset = f"({self._length(away, 2)} {_compass(well.offset)})"
        return _short(ADDED_NUMBER.sub("", well.name), LONGEST_NAME), offset * (away > 1e-4 * self._section.line.length)

    def _widest_name(self) -> float:
        return LETTER * (2 + max((len(part) for well in self.wells for part in self._label_of(well)), default=0))

    def _length(self, value: float, digits: int = 4) -> str:
        is_long = self._crs.unit == "m" and value >= 1000
        return f"{number(value / 1000, digits)} km" if is_long else f"{number(value, digits)} {self._crs.unit}"

    def _name_wells(self, axes: Any) -> None:
        """Each has a leader to its well."""
        length, wells, is_level = self._section.line.length, self.wells, self._are_names_level
        gap = self._widest_name() if is_level else min(NAME_ROOM, self._width / max(len(wells), 1))
        room = gap * length / self._width
        places = room / 2 + geometry.spread(np.array([one.along for one in wells]) - room / 2, room, length - room)
        top, step = self._ranges[0][0], 0.07 / self._inches_a_depth
        for well, place in zip(wells, places):
            text = ("\n" if is_level else " ").join(filter(None, self._label_of(well)))
            axes.plot([well.along] * 2, [np.nanmin(well.path[:, 1]), top], color=plots.GREY, lw=0.4, zorder=4)
            axes.plot([well.along, well.along, place], top - step * np.arange(3), "k", lw=0.5, clip_on=False)
            size = 7.5 if is_level else 7 * min(gap / NAME_ROOM, (NAMES - 0.1) / (0.9 * LETTER * len(text) + 0.1), 1)
            style = {"rotation": 0 if is_level else 90, "ha": "center", "va": "bottom", "size": size, "gid": "name"}
            axes.text(place, top - 2.4 * step, plots.plain(text), **style)

    def _name_faults(self, axes: Any) -> None:
        last = -math.inf
        for along, name in self._faults:
            if name and (along - last) * self._width / self._section.line.length > NAME_ROOM:
                style = {"rotation": 90, "ha": "right", "va": "bottom", "size": 6.5, "color": "#8b1a1a", "zorder": 7}
                axes.text(along, 0.03, plots.plain(_short(name, 16)), transform=axes.get_xaxis_transform(), **style)
                last = along

    def _name_ends(self, figure: Any) -> None:
        corners = self._section.line.corners
        for letter, x, side, heading in (
            ("A", self._left - 0.12, "right", corners[0] - corners[-1]),
            ("A′", self._left + self._width + 0.1, "left", corners[-1] - corners[0]),
        ):
            self._text(figure, x, self._top + 0.24, letter, size=12, weight="bold", color=LINE, ha=side)
            self._text(figure, x, self._top + 0.09, _compass(heading) if heading.any() else "", size=9, ha=side)

    def _draw_key(self, figure: Any, key: Key) -> None:
        width = self.page[0] - LEFT - RIGHT - 2.3
        entries = [(name if isinstance(name, str) else name[1], handle) for name, handle in key.items()]
        count, excess = len(self._section.surfaces), len(key) - KEY_ROWS * int(width / KEY_COLUMN)
        if excess > 0:
            blank = figure.axes[0].plot([], [], linestyle="none")[0]
            entries[count - excess - 1 : count] = [(tr(" and {:,} more", excess + 1), blank)]
        columns = max(math.ceil(len(entries) / KEY_ROWS), min(int(width / KEY_COLUMN), math.ceil(len(entries) / 5)))
        figure.legend(
            [handle for _, handle in entries],
            # Matplotlib would leave out a name that starts with an underscore.
            [plots.plain(f" {_short(one, LONGEST_NAME + 2)}") for one, _ in entries],
            loc="upper left",
            bbox_to_anchor=(LEFT / self.page[0], (EDGE + KEY) / self.page[1]),
            ncol=columns,
            fontsize=7.5,
            frameon=False,
            borderaxespad=0,
            borderpad=0,
        )
        self._text(figure, LEFT, EDGE, textwrap.fill(self.summary(), int(width / LETTER)), size=8, va="bottom")

    def _draw_plan(self, axes: Any) -> None:
        from matplotlib.colors import LinearSegmentedColormap

        section, (west, south, east, north) = self._section, self._section.plan.grid.extent
        shades = LinearSegmentedColormap.from_list("depth", Ramp.DEPTH.value)
        axes.imshow(section.plan.depth, cmap=shades, alpha=0.75, extent=(west, east, south, north))
        xy = np.array([well.place for well in section.wells]).reshape(-1, 2)
        xy = xy[np.isfinite(section.plan.at(xy))] if len(xy) else xy
        axes.scatter(
            *xy[plots.thinned(len(xy))].T,
            s=np.clip(150 / max(len(xy), 1), 0.3, 5),
            c="#222222",
            lw=0,
            zorder=3 if len(xy) < 30 else 1,
        )
        corners = section.line.corners
        axes.plot(*corners.T, color="white", linewidth=2.2)
        axes.plot(*corners.T, color=LINE, linewidth=1.2)
        mapped = section.plan.grid.centres()[np.isfinite(section.plan.depth).ravel()]
        low, high = (pick(np.vstack([mapped, corners]), axis=0) for pick in (np.min, np.max))
        margin = 0.08 * max(high - low)
        axes.set(
            xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin), xticks=[], yticks=[]
        )
        for _, trace in section.faults:
            axes.plot(*trace.T, color="#5a1010", linewidth=0.4, zorder=1)
        for letter, end, inner in (("A", corners[0], corners[1]), ("A′", corners[-1], corners[-2])):
            place = end + 0.55 * margin * (end - inner) / np.hypot(*(end - inner))
            axes.text(*place, letter, size=7, weight="bold", color=LINE, ha="center", va="center")
        axes.set_anchor("SE")
        axes.set_ylabel(plots.plain(_short(section.plan.name, LONGEST_NAME)), size=7, labelpad=2)
        axes.text(1.02, 1, f"↑\n{_compass(np.array([0, 1]))}", transform=axes.transAxes, size=7, va="top")

    def _axes(self, figure: Any, *box: float) -> Any:
        return figure.add_axes(np.divide(box, self.page * 2))

    def _text(self, figure: Any, x: float, y: float, text: str, **style: Any) -> None:
        figure.text(x / self.page[0], y / self.page[1], plots.plain(text), **style)


def _span(one: Profile) -> tuple[float, ...]:
    """Its least and greatest depth, if it has any."""
    values = np.concatenate([one.depth, *one.band])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else ()


def _round_down(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return float(number(max(one for one in ROUND if one * power <= value * (1 + 1e-9)) * power))


def _compass(heading: np.ndarray) -> str:
    return tr("N NE E SE S SW W NW").split()[round(math.degrees(math.atan2(*heading)) / 45) % 8]


def _short(text: str, most: int) -> str:
    """It keeps the end, where names differ."""
    text, end = " ".join(text.split()), most // 3
    return text if len(text) <= most else f"{text[: most - end - 1]}…{text[-end:]}"
