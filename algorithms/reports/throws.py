"""What the faults did: their throws as a layer, and the validation with and without them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY

from ...core import FaultThrows, MapValidation, Validation
from ...core.runtime.language import tr
from ...core.runtime.wording import number
from ..framework import define
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..outputs.table_output import write_shapes
from . import plots
from .page import Report

MOST_LISTED = 15
# Faults are said to make the map worse if they raise its error by this factor.
WORSE = 1.25
Scores = tuple[MapValidation, Validation]


def output() -> define.Definition:
    return define.table_output(
        "OUTPUT_THROWS",
        "Throws along the faults",
        "Short segments, each with its fault's name, the estimated throw, and its standard deviation as throw_sd. The "
        "value is greater on the left of each, which faces the azimuth in greater_to.",
        define.LINES,
        by_default=False,
    )


def write_layer(run: Run, throws: Mapping[str, FaultThrows | None], crs: RunCrs, title: str) -> None:
    """`throws` are by the name of the value."""
    found = {name: one for name, one in throws.items() if one is not None}
    if not run.has("OUTPUT_THROWS"):
        return
    if not found:
        run.warn(tr("There are no faults on the map, so {} is not written.", run.label("OUTPUT_THROWS")))
        return
    start, end, throw, deviation = (
        np.concatenate([getattr(one, name) for one in found.values()])
        for name in ("start", "end", "throw", "deviation")
    )
    columns = {
        "fault": [name for one in found.values() for name in one.names],
        "value": [name for name, one in found.items() for _ in one.names],
        "throw": throw,
        "throw_sd": deviation,
        "greater_to": (np.degrees(np.arctan2(*(end - start).T)) - 90) % 360,
    }
    lines = [QgsGeometry.fromPolylineXY([QgsPointXY(*a), QgsPointXY(*b)]) for a, b in zip(start.tolist(), end.tolist())]
    write_shapes(run, "OUTPUT_THROWS", columns, lines, crs.crs, title=tr("{}, throws", title))


def compare(report: Report, with_faults: Scores, without: Scores, kriged: str) -> None:
    """`kriged` names the value as the leave-one-out has it, with any transform."""
    rows = [
        (name, on_the_map.rmse, each.rmse, round(100 * each.coverage, 1))
        for name, (on_the_map, each) in ((tr("With the faults"), with_faults), (tr("Without them"), without))
    ]
    header = ("", tr("RMSE on the map"), tr("Leave-one-out RMSE of {}", kriged), tr("Inside their 90% interval (%)"))
    report.table(header, rows)
    own, other = with_faults[1].rmse, without[1].rmse
    if own > WORSE * other > 0:
        report.run.warn(
            tr(
                "The wells are predicted worse with the faults than without: leave-one-out RMSE {} against {}. Check "
                "that the faults are drawn at this horizon, and any throws that were given.",
                number(own, 3),
                number(other, 3),
            )
        )


def describe(report: Report, throws: FaultThrows, value: str, wells: np.ndarray, unit: str) -> None:
    def draw(figure: Any) -> None:
        titles = tr("Estimated throw"), tr("Its standard deviation")
        for axes, values, title in zip(figure.subplots(1, 2), (throws.throw, throws.deviation), titles):
            plots.coloured_segments(axes, throws.start, throws.end, values, wells, unit, title)

    report.figure(draw, tr("The throw is the step in {}, beyond any that a seismic map gives.", value), (10, 4.6))
    names, lengths = np.array(throws.names, dtype=object), np.hypot(*(throws.end - throws.start).T)
    rows = []
    for name in dict.fromkeys(throws.names):
        own = np.flatnonzero(names == name)
        peak = own[throws.throw[own].argmax()]
        throw, deviation = float(throws.throw[peak]), float(throws.deviation[peak])
        shown = tr("yes") if throw > 2 * deviation else tr("no")
        rows.append((name, round(lengths[own].sum()), float(number(throw, 3)), float(number(deviation, 2)), shown))
    header = (
        tr("Fault"),
        tr("Length ({})", unit),
        tr("Largest throw"),
        tr("Standard deviation"),
        tr("Clearly above 0"),
    )
    report.table(header, sorted(rows, key=lambda row: -row[2])[:MOST_LISTED])
