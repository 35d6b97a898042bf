"""stratakrig:backtransform"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import InputError, NormalScores
from ...core.data.grid import window_shape
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs.map_area import raster_area
from ..inputs.measures import UNIT_GUESSED
from ..inputs.points import PointTable, texts_in, usual_field
from ..inputs.rasters.raster_input import described_bands, in_order
from ..inputs.values import read_values
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from ..outputs.table_output import write_points


class BackTransformAlgorithm(Algorithm):
    ID = "backtransform"
    TITLE = "Back-transform normal scores"
    GROUP = Group.SIMULATION
    HELP = (
        "Turns normal scores, in a raster or a field, back into values.\n"
        "Use it for realisations. A kriged map of scores comes back as a map of the median, which for a skewed "
        "variable is well below the mean. To map the mean, choose a transform in the kriging dialog instead."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.features(
            "TABLE",
            "Transform table",
            "The table that “Normal scores” wrote. It has the fields score and value.",
            define.TABLE,
            optional=False,
        )
        yield define.raster("INPUT", "Raster of scores", "Every band is transformed.")
        yield define.features("POINTS", "Points with scores", "Give these points, the raster, or both.", define.POINTS)
        yield define.field("FIELD", "Field of the scores", "By default, “score”.", "POINTS")
        yield define.raster_output("OUTPUT", "Values", "One band for each band of scores.")
        yield define.table_output("OUTPUT_POINTS", "Values at the points", "The points with a value.", define.POINTS)

    def check(self, run: Run) -> None:
        if not (run.has("INPUT") or run.has("POINTS")):
            raise InputError(tr("There is nothing to transform. Give a raster of scores, or points."))

    def execute(self, run: Run) -> None:
        rows = PointTable(run, "TABLE", ["score", "value"], geometry=False)
        scores, values = (read_values(run, rows, name, codes=False)[0] for name in ("score", "value"))
        table = NormalScores(np.sort(scores), values[np.argsort(scores, kind="stable")])
        if run.has("INPUT") and run.has("OUTPUT"):
            _transform_raster(
                run, table, texts_in(rows, usual_field(rows, ["unit"]))[0], UNIT_GUESSED in rows.source.fields.names()
            )
        if run.has("POINTS") and run.has("OUTPUT_POINTS"):
            field = run.text("FIELD") or "score"
            points = PointTable(run, "POINTS", [field])
            back = _back(run, table, read_values(run, points, field)[0])
            write_points(
                run,
                "OUTPUT_POINTS",
                points,
                np.arange(len(points)),
                {"value": back},
                title=tr("{}, back-transformed", points.name),
            )


def _transform_raster(run: Run, table: NormalScores, unit: str, guessed: bool) -> None:
    (layer,) = run.rasters("INPUT")
    crs, area = raster_area(run, layer)
    (stack,) = described_bands(run, "INPUT", crs)
    bands, contents = (
        in_order(run, "INPUT", stack),
        [replace(one.content, quantity=None, unit=unit, guessed=guessed) for one in stack],
    )
    output = RasterOutput(run, "OUTPUT", area.grid, area.crs, [band.name for band in bands], Ramp.VALUE, contents)
    for window, scores in area.cells.map(
        lambda window: np.array([area.cells.read(one, window) for one in bands]), run.progress
    ):
        output.write(window, _back(run, table, scores).reshape(-1, *window_shape(window)))
    output.finish(tr("{}, back-transformed", layer.name), {})


def _back(run: Run, table: NormalScores, scores: np.ndarray) -> np.ndarray:
    if (np.abs(scores) > 10).any():
        run.warn(tr("Some input is beyond ±10, which no normal score is. Check that it holds scores, not values."))
    return table.to_values(scores)
