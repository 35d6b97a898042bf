"""The layer of faults, as a network over the map."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core import Fault, Faults, Grid, InputError, Progress, Raster
from ...core.data.map_limits import outline_of
from ...core.data.quantities import Quantity, measure_of, unit_named
from ...core.faults.faults import corners_of, outside_gaps
from ...core.formats import names
from ...core.formats.numbers import is_missing, parse_numbers
from ...core.runtime.language import tr
from ..framework import define
from ..framework.contents import Content
from ..framework.run import Run
from ..framework.snapshots import is_null
from .crs import RunCrs
from .map_area import MapArea
from .measures import factor_to
from .polygons import read_geometries
from .values import DECIMAL_MARKS

KINDS = QgsWkbTypes.GeometryType.LineGeometry, QgsWkbTypes.GeometryType.PolygonGeometry
NAME_FIELDS = ("fault", "fault_name", "faultname", "falha", "falla", "name", "nome", "nombre", "id")
# In English, Portuguese and Spanish.
SIDES = {"left": ("l", "left", "esquerda", "izquierda"), "right": ("r", "right", "direita", "derecha")}
COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
# In the order of their replacement: “oeste” holds “este”, and “noroeste” both.
COMPASS_WORDS = (
    ("w", "west oeste"),
    ("e", "east leste este"),
    ("n", "north norte nord nor"),
    ("s", "south sul sur sud"),
    ("w", "o"),
)


def parameter(help: str = "") -> define.Definition:
    help = help or tr("Traces, or fault polygons. The map steps at each fault, by a throw that the wells support.")
    return define.features("FAULTS", "Faults", help, define.LINES, define.POLYGONS)


def options(*, throws: bool = True, blocks: bool = True, polygons: bool = True) -> Iterable[define.Definition]:
    if blocks:
        yield from define.advanced(
            define.choice(
                "FAULT_BLOCKS",
                "Across a fault",
                "Independent blocks suit compartments with many wells each. With few wells they give a worse map.",
                ["Estimate the throw from the wells", "Closed blocks are independent"],
            )
        )
    if throws:
        yield from define.advanced(
            define.field(
                "THROW_FIELD",
                "Known throw",
                "A field with each fault's largest throw, in the value's units. An empty one is estimated.",
                "FAULTS",
            ),
            define.field(
                "DOWNTHROWN_FIELD",
                "Downthrown side",
                "A field with left or right of the trace as drawn, a compass point such as NE, or an azimuth. The "
                "value is taken to be greater on that side, unless it is an elevation.",
                "FAULTS",
            ),
        )
    if polygons:
        yield from define.advanced(
            define.choice(
                "FAULT_POLYGONS",
                "Inside a fault polygon",
                "A ramp joins the two sides of the fault, so the rock in the gap counts in the volumes. No-data leaves "
                "the gap empty.",
                ["A ramp from wall to wall", "No-data"],
            )
        )


def read_faults(
    run: Run, crs: RunCrs, ground: Grid | np.ndarray, *, value: Content | None = None, progress: Progress | None = None
) -> Faults | None:
    """`ground` spans the map and its wells, in the run's CRS. Throws are converted to the unit of the `value`."""
    if not run.has("FAULTS"):
        return None
    independent = run.choice("FAULT_BLOCKS", (False, True))
    drawn = list(_drawn(run, crs, value or Content()))
    faults = Faults(drawn, ground, independent_blocks=independent, unit=crs.unit, progress=progress or run.progress)
    run.fault_lines = run.fault_lines_on_map = [*faults.traces]
    run.fault_gaps_on_map = faults.polygons
    return faults or None


def on_map(
    run: Run,
    crs: RunCrs,
    area: MapArea,
    points: np.ndarray,
    needed: Sequence[Raster] = (),
    *,
    value: Content | None = None,
) -> Faults | None:
    """Over the `points` and the cells where the `needed` rasters have values. It may blank the polygons in `area`."""
    if not run.has("FAULTS"):
        return None
    ground = np.vstack([outline_of(area.cells, needed), points[np.isfinite(points).all(axis=1)]])
    faults = read_faults(run, crs, ground, value=value)
    run.fault_lines_on_map = [area.to_map(line) for line in run.fault_lines]
    run.fault_gaps_on_map = [area.to_map(ring) for ring in run.fault_gaps_on_map]
    if faults is not None and len(faults.polygons) > 0 and run.choice("FAULT_POLYGONS", (False, True)):
        area.cells = outside_gaps(area.cells, faults)
        run.note(tr("Cells inside the fault polygons are blank."))
    return faults


def around_wells(run: Run, crs: RunCrs, xy: np.ndarray, progress: Progress | None = None) -> Faults | None:
    """Over the map that the wells would get by default."""
    if not run.has("FAULTS") or len(xy) < 2:
        return None
    return read_faults(run, crs, corners_of(Grid.around(xy)), progress=progress)


def _drawn(run: Run, crs: RunCrs, value: Content) -> Iterator[Fault]:
    source = run.vector("FAULTS")
    fields = source.fields.names()
    usual = names.find(fields, NAME_FIELDS)
    wanted = ("" if usual is None else fields[usual], run.text("THROW_FIELD"), run.text("DOWNTHROWN_FIELD"))
    columns = [source.column(field) if field else [None] * len(source.ids) for field in wanted]
    factor = factor_to(run, wanted[1], measure_of(wanted[1]), unit_named(value.unit))
    for geometry, row in read_geometries(run, "FAULTS", crs.crs, crs, KINDS, numbered=True):
        name, throw, side = (None if is_null(one[row]) or not str(one[row]).strip() else one[row] for one in columns)
        label = tr("fault {}", source.ids[row] if name is None else name)
        label = name if isinstance(name, str) and not name.isdecimal() else label
        throw = _throw(run, throw, label)
        fault = Fault((), label, throw and factor * throw, _side(side, value.quantity is Quantity.ELEVATION))
        for outline, *holes in _parts(geometry):
            yield replace(fault, trace=outline, holes=holes)


def _parts(geometry: QgsGeometry) -> Iterator[list[np.ndarray]]:
    for part in geometry.asGeometryCollection():
        rings = part.asPolygon() if part.type() == KINDS[1] else [part.asPolyline()]
        if rings and len(rings[0]) > 1:
            yield [np.array([(point.x(), point.y()) for point in ring]) for ring in rings]


def _throw(run: Run, value: Any, fault: str) -> float | None:
    if isinstance(value, (int, float)):
        return None if math.isnan(value) else float(value)
    if value is None or is_missing(str(value)):
        return None
    mark = run.choice("DECIMAL_MARK", list(DECIMAL_MARKS.values()))
    (throw,) = parse_numbers([str(value)], lambda _: fault, mark).tolist()
    if math.isnan(throw):
        raise InputError(tr("The throw of {} is “{}”. Give a number, or leave it empty.", fault, value))
    return float(throw)


def _side(value: Any, opposite: bool) -> str | float | None:
    """What cannot be read is passed on as it is, to be refused with the fault's name."""
    if value is None:
        return None
    text = str(value).strip().casefold()
    for side, words in SIDES.items():
        if text in words:
            return {"left": "right", "right": "left"}[side] if opposite else side
    letters = text.replace("-", "").replace(" ", "")
    for letter, spelt in COMPASS_WORDS:
        for word in spelt.split():
            letters = letters.replace(word, letter)
    try:
        points = COMPASS.split()
        azimuth = 22.5 * points.index(letters) if letters in points else float(text.rstrip("°").replace(",", "."))
    except ValueError:
        return str(value)
    return azimuth + 180 * opposite
