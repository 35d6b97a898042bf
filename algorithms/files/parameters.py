"""The parameters that the importers share."""

from __future__ import annotations

import numpy as np
from osgeo import osr

from ...core import InputError, TableOptions
from ...core.data.quantities import Dimension, Unit
from ...core.formats.columns.layout import DELIMITERS
from ...core.runtime.language import tr
from ..framework import define
from ..framework.run import Run
from ..inputs.crs import Crs, unit_of, wkt
from ..inputs.values import DECIMAL_MARKS, decimal_mark_parameter


def crs_parameter() -> define.Definition:
    return define.crs(
        "CRS",
        "CRS of the file",
        "Few of these formats store a CRS, so give it here. Rows that state another UTM zone are transformed to it.",
    )


def read_crs(run: Run, own: Crs | None = None) -> Crs:
    crs = run.value("CRS") or own or Crs()
    if not crs.isValid():
        run.warn(tr("No CRS was given, so the result has none. Give it here, or set it in the layer's properties."))
    return crs


def map_unit(run: Run) -> Unit | None:
    """That of the CRS given, if it is projected."""
    crs = run.value("CRS")
    if crs is None or crs.isGeographic():
        return None
    # QGIS does not tell the US survey foot from the foot.
    return Unit(unit_of(crs), Dimension.LENGTH, osr.SpatialReference(wkt(crs)).GetLinearUnits())


def are_degrees(xy: np.ndarray) -> bool:
    return not (np.abs(xy) > (360, 90)).any()


def check_degrees(run: Run, xy: np.ndarray, crs: Crs) -> None:
    if crs.isGeographic() and not are_degrees(xy):
        raise InputError(
            tr(
                "The CRS is in degrees, and the coordinates are not. Choose their true CRS, or check "
                "that x and y are not swapped."
            )
        )
    if crs.isValid() and not crs.isGeographic() and are_degrees(xy):
        run.warn(tr("The coordinates are small enough to be degrees, but the CRS is projected. Check it."))


def text_parameters() -> list[define.Definition]:
    return [
        define.text("X_COLUMN", "Column of x", "A name, or a number from 1. By default, it is found by its name."),
        define.text("Y_COLUMN", "Column of y", "A name, or a number from 1. By default, it is found by its name."),
        define.choice(
            "DELIMITER",
            "Delimiter",
            "The character that separates the columns.",
            ["Detect automatically", *(tr(name).capitalize() for name in DELIMITERS.values())],
        ),
        decimal_mark_parameter(),
        define.text(
            "ENCODING",
            "Encoding",
            "Set it if accents come out wrong, for example to cp1250. By default, UTF-8, UTF-16 or Windows-1252.",
        ),
        define.text(
            "SHEET",
            "Sheet",
            "The name of a workbook's sheet. By default, the first that has x and y, or else the longest.",
        ),
    ]


def read_text_options(run: Run) -> TableOptions:
    return TableOptions(
        run.text("X_COLUMN"),
        run.text("Y_COLUMN"),
        run.choice("DELIMITER", [None, *DELIMITERS]),
        run.choice("DECIMAL_MARK", list(DECIMAL_MARKS.values())),
        run.text("ENCODING") or None,
        map_unit(run),
    )
