"""The polygons by which `volumetrics` divides its volumes, and their own contacts."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core import InputError
from ...core.data.quantities import Dimension, measure_of
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.volumes.contacts import require_few_blocks
from ..framework import define
from ..framework.run import Run
from ..inputs.points import as_text
from ..inputs.polygons import AroundLongitude, PolygonMask, read_geometries
from .structure import Structure

BLOCK_NAMES = ("block", "bloco", "bloque", "licence", "license", "segment", "name", "nome", "nombre")
MOST_VERTICES = 1_000_000


def parameters() -> Iterable[define.Definition]:
    help = tr("Polygons, such as fault blocks or licences. Each gets its own rows, and so does the rest of the map.")
    yield define.features("BLOCKS", "Blocks", help, define.POLYGONS)
    yield define.field("BLOCK_FIELD", "Name of each block", "By default, a field such as “name” is used.", "BLOCKS")
    help = tr(
        "A field with a depth, or a distribution such as uniform(2060; 2100). A block with its own contact has its "
        "own crest and spill too."
    )
    yield from define.advanced(
        define.field("CONTACT_FIELD", "Contact of each block", help, "BLOCKS"),
        define.field(
            "GAS_CONTACT_FIELD", "Gas-oil contact of each block", "A field with a depth, or a distribution.", "BLOCKS"
        ),
    )


class Blocks:
    """Polygons by name, in the order of their names. Those that share a name are one block."""

    def __init__(self, run: Run, data: Structure) -> None:
        self._run, self._grid = run, data.area.grid
        self.polygons: dict[str, list[QgsGeometry]] = {}
        self._names: list[str] = []
        if not run.has("BLOCKS"):
            return
        source = run.vector("BLOCKS")
        place = usual.find(source.fields.names(), BLOCK_NAMES)
        field = run.text("BLOCK_FIELD") or ("" if place is None else source.fields.names()[place])
        column = source.column(field) if field else [None] * len(source.ids)
        self._names = [as_text(name) or tr("feature {}", id) for name, id in zip(column, source.ids)]
        require_few_blocks(len(set(self._names)))
        require_few_vertices(run, "BLOCKS")
        kinds = (QgsWkbTypes.GeometryType.PolygonGeometry,)
        for polygon, row in read_geometries(run, "BLOCKS", data.area.crs, data.crs, kinds, numbered=True):
            if data.area.crs.isGeographic():
                polygon.get().transform(AroundLongitude((self._grid.extent[0] + self._grid.extent[2]) / 2))
            self.polygons.setdefault(self._names[row], []).append(polygon)

    def masks(self) -> Iterator[tuple[str, np.ndarray]]:
        for name in sorted(self.polygons):
            self._run.progress.check()
            yield name, PolygonMask(self.polygons[name], self._grid)(self._grid.window)

    def contacts(self, parameter: str) -> dict[str, str]:
        """Each block's own, and under "" the typed one."""
        run, found = self._run, {"": self._run.text(parameter)}
        field = run.text(f"{parameter}_FIELD")
        unit = measure_of(field, needed=Dimension.LENGTH).symbol if "%" not in field else "%"
        for name, text in zip(self._names, map(as_text, run.vector("BLOCKS").column(field)) if field else ()):
            # The field's name may state the unit of a text that has none.
            text += f" {unit}" * bool(unit and re.fullmatch(r"[^%]*[\d)]", text))
            if text and name in self.polygons and found.setdefault(name, text) != text:
                raise InputError(tr("The polygons of the block “{}” differ in “{}”. Give them one value.", name, field))
        return found


def require_few_vertices(run: Run, parameter: str) -> None:
    """Judged by the size of the geometries, in which a plain vertex takes 16 bytes."""
    if run.has(parameter) and sum(map(len, run.vector(parameter).wkb)) > 16 * MOST_VERTICES:
        raise InputError(tr("{} has over {:,} vertices. Simplify its polygons.", run.label(parameter), MOST_VERTICES))
