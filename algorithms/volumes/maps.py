"""The reports' maps of traps and pools, and the section through a pool."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import Grid
from ...core.data.quantities import Measure, Quantity, unit_named
from ...core.depth.mapped import NINETIETH_PERCENTILE
from ...core.field.ensemble import CASES
from ...core.layers.section import SectionLine
from ...core.runtime.language import tr
from ...core.volumes.results import VolumesInPlace
from ...core.volumes.trapping.closures import Outlet
from ...core.volumes.trapping.traps import MOST_FOLLOWED, Traps
from ..inputs.crs import unit_of
from ..inputs.section_wells import SectionWells
from ..outputs.preview import LONGEST_SIDE
from ..outputs.styles import Ramp
from ..reports import cross_section, plots
from ..reports.cross_section import GAS, LINE, WATER, Profile, Section
from ..reports.page import Report
from .outlines import boxed
from .structure import Structure

OUTLINE, MOST_FAULTS_NAMED = "#0a2fa0", 30


def pool_outlines(volumes: VolumesInPlace) -> dict[str, np.ndarray]:
    """The cells of the high, the middle and the low case, if it has any."""
    found = {case: np.flatnonzero(volumes.chance >= 1 - CASES[case] / 100 - 1e-9) for case in reversed(CASES)}
    return {
        case: cells
        for case, cells in found.items()
        if len(cells) and (case == "middle" or volumes.realisation.size > 1)
    }


def closures(report: Report, found: Traps, data: Structure, depth_unit: str) -> None:
    def draw(figure: Any) -> None:
        axes = figure.subplots()
        _depth_map(axes, found.depth, data, depth_unit)
        crests = set()
        for one in reversed(found.closures[:MOST_FOLLOWED]):
            is_inner = one.parent is not None
            _outline(axes, one.cells, data.area.grid, OUTLINE, 0.8 if is_inner else 1.6, "--" if is_inner else "-")
            _mark(axes, one.crest_xy, None if one.outlet is Outlet.SEALED else one.spill_xy)
            if one.crest_xy not in crests:
                crests.add(one.crest_xy)
                ranks = ", ".join(
                    str(same.rank) for same in found.closures[:MOST_FOLLOWED] if same.crest_xy == one.crest_xy
                )
                box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
                axes.annotate(ranks, one.crest_xy, xytext=(5, 5), textcoords="offset points", size=8, bbox=box)

    def draw_chance(figure: Any) -> None:
        _map(figure.subplots(), found.chance, data, tr("Chance of a trap"), Ramp.VALUE, vmin=0, vmax=1)

    caption = tr("Closures by rank, with nested ones dashed. Triangles are crests, and crosses are spill points.")
    report.figure(draw, caption, plots.lead_size(data.area.grid))
    if found.spills.shape[1] > 1:
        report.figure(draw_chance, tr("Chance of a trap"), plots.lead_size(data.area.grid))


def pool(report: Report, volumes: VolumesInPlace, data: Structure, depth_unit: str, is_joined: bool) -> None:
    grid, line = data.area.grid, _centres(volumes.section.cells, data.area.grid)

    def draw_structure(figure: Any) -> None:
        axes = figure.subplots()
        _depth_map(axes, volumes.top, data, depth_unit)
        for block in range(len(volumes.blocks) - 1):
            cells = np.flatnonzero(volumes.block_of_cell == block)
            if len(cells):
                _outline(axes, cells, grid, "white", 1.0, "-")
                middle = _centres(cells[:: len(cells) // 1000 + 1], grid).mean(axis=0)
                axes.annotate(plots.plain(volumes.blocks[block][:20]), middle, color="white", size=8, ha="center")
        for case, cells in pool_outlines(volumes).items():
            _outline(axes, cells, grid, OUTLINE, *((1.6, "-") if case == "middle" else (0.7, "--")))
        for trap in (part.trap for part in volumes.compartments if is_joined):
            _mark(axes, trap.crest_xy, trap.spill_xy if trap.is_closed and trap.outlet is not Outlet.SEALED else None)
        axes.plot(*line[[0, -1]].T, color=LINE, linewidth=1.2)
        axes.annotate("A", line[0], xytext=(2, 3), textcoords="offset points", weight="bold", color=LINE)

    def draw_pool(figure: Any) -> None:
        left, right = figure.subplots(1, 2)
        outside = ~(volumes.chance > 0)
        for axes, values, title, limits in (
            (left, volumes.column, tr("Mean column ({})", depth_unit), {"vmin": 0}),
            (right, volumes.chance, tr("Chance of being in the pool"), {"vmin": 0, "vmax": 1}),
        ):
            ground = np.where(np.isfinite(volumes.chance), 0.12, np.nan)
            axes.imshow(_thinned(ground), cmap="Greys", vmin=0, vmax=1, extent=_extent(grid), interpolation="nearest")
            _map(axes, np.where(outside, np.nan, values), data, title, Ramp.VALUE, **limits)

    report.heading(tr("Maps"))
    width, height = plots.map_size(grid, 2)
    caption = tr(
        "The pool's outline in blue: the middle case, with the low and the high dashed. The triangle is the crest, the "
        "cross the spill point, and the line from A the section."
    )
    report.figure(draw_structure, caption, (0.8 * width, 1.5 * height))
    if (volumes.chance > 0).any():
        report.figure(draw_pool, tr("Grey is outside the pool, and white has no value."), (width, height))
    if report.wanted and len(line) > 1:
        _section(report, volumes, data, line[[0, -1]], depth_unit)


def _section(report: Report, volumes: VolumesInPlace, data: Structure, ends: np.ndarray, depth_unit: str) -> None:
    (cells, depths, spreads), run = volumes.section, report.run
    line, block = SectionLine(data.area.cells.to_run(ends)), volumes.block_of_cell.ravel()[cells]
    along = line.project(data.area.cells.to_run(_centres(cells, data.area.grid)))[0]
    surfaces = [
        Profile(name, depth, [depth + side * NINETIETH_PERCENTILE * spread for side in (-1, 1)] * bool(spread.any()))
        for name, depth, spread in zip([*volumes.zones, tr("Base")], depths, np.nan_to_num(spreads))
        if np.isfinite(depth).any()
    ]
    contacts, bottom = [], None
    for name, colour, title in (("contact", WATER, tr("Contact")), ("gas_contact", GAS, tr("Gas-oil contact"))):
        levels = np.full((3, len(cells)), np.nan)
        for part, drawn in zip(volumes.compartments, getattr(volumes, name)):
            if np.isfinite(drawn).all():
                levels[:, np.isin(block, part.blocks)] = np.percentile(drawn, list(CASES.values()))[:, None]
        if np.isfinite(levels).any():
            contacts.append((colour, Profile(title, levels[1], [levels[0], levels[2]])))
        if name == "contact":
            bottom = np.where(volumes.chance.ravel()[cells] >= 0.5, np.fmin(levels[1], depths[-1]), np.nan)
    measure, top = Measure(Quantity.DEPTH, unit_named(depth_unit)), data.surfaces[0].name
    plan, table = (
        cross_section.plan_of(top, volumes.top, data.area),
        SectionWells(run, data.crs, volumes.zones, run.progress.quiet()),
    )
    wells = table.wells(measure, table.sign_like(volumes.zones[0], plan.at(table.xy)) or 1)
    faults = [("", trace) for trace in run.fault_lines]
    section = Section(line, along, surfaces, measure, plan, contacts, bottom, wells, faults=faults)
    caption = tr("Along the pool, through its crest. The bands run from the 10th to the 90th percentile.")
    cross_section.add_to(report, section, data.crs, caption)


def _centres(cells: np.ndarray, grid: Grid) -> np.ndarray:
    rows, columns = np.divmod(cells, grid.columns)
    return np.column_stack(
        [grid.west + (columns + 0.5) * grid.cell_width, grid.north - (rows + 0.5) * grid.cell_height]
    )


def _extent(grid: Grid) -> tuple[float, ...]:
    west, south, east, north = grid.extent
    return west, east, south, north


def _thinned(values: np.ndarray) -> np.ndarray:
    step = -(-max(values.shape) // (2 * LONGEST_SIDE))
    return values[::step, ::step]


def _map(axes: Any, values: np.ndarray, data: Structure, title: str, colours: Ramp, **limits: float) -> None:
    plots.raster_map(
        axes, _thinned(values), data.area.grid, unit_of(data.area.crs), title, colours, data.wells, **limits
    )
    axes.autoscale(False)


def _depth_map(axes: Any, depth: np.ndarray, data: Structure, depth_unit: str) -> None:
    _map(axes, depth, data, tr("Depth ({})", depth_unit), Ramp.DEPTH)
    _name_faults(axes, data)


def _name_faults(axes: Any, data: Structure) -> None:
    """The sealing ones, by the names that would open them. Each is named in the middle of its part on the map."""
    places, extent = {}, data.area.grid.extent
    drawn = [] if data.faults is None else data.faults.drawn
    for fault in drawn if len({one.name for one in drawn}) <= MOST_FAULTS_NAMED else ():
        line = data.area.to_map(np.asarray(fault.trace, dtype=float))
        along = np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()]
        points = np.column_stack([np.interp(np.linspace(0, along[-1], 201), along, one) for one in line.T])
        points = points[((points >= extent[:2]) & (points <= extent[2:])).all(axis=1)]
        if len(points):
            places[fault.name] = points[np.hypot(*(points - points.mean(axis=0)).T).argmin()]
    box = {"facecolor": "#333333", "alpha": 0.8, "linewidth": 0, "pad": 1}
    for name, xy in places.items():
        style = {"color": "white", "size": 6.5, "ha": "center", "va": "center", "bbox": box}
        axes.annotate(plots.plain(name[:20]), xy, **style).set_in_layout(False)


def _outline(axes: Any, cells: np.ndarray, grid: Grid, colour: str, width: float, style: str) -> None:
    mask, box = boxed(cells, grid)
    if _thinned(mask).sum() > 0 and min(_thinned(mask).shape) > 1:
        lines = {"colors": colour, "linewidths": width, "linestyles": [style]}
        axes.contour(_thinned(mask), [0.5], extent=_extent(box), origin="upper", **lines)


def _mark(axes: Any, crest: tuple[float, float], spill: tuple[float, float] | None) -> None:
    axes.plot(*crest, "^", color="white", markeredgecolor="black", markersize=6)
    if spill is not None:
        axes.plot(*spill, "X", color="white", markeredgecolor="black", markersize=7, clip_on=False)
