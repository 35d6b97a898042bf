"""The weights behind the estimate at a point that the user picks."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Callable

import numpy as np
from qgis.core import QgsPointXY

from ...core import Estimator, Explanation, Weights
from ...core.runtime.language import tr
from ..framework import define
from ..framework.run import Run
from ..inputs.crs import Reprojection
from ..inputs.wells import Wells
from ..outputs.styles import PointStyle, Ramp
from ..outputs.table_output import write_table
from ..reports import plots
from ..reports.page import Report

HEAVIEST_SHOWN = 12


def parameter() -> define.Definition:
    return define.point(
        "EXPLAIN_AT", "Show the weights at this point", "Pick a point to see which samples make its estimate."
    )


def outputs() -> Iterable[define.Definition]:
    yield define.table_output(
        "OUTPUT_WEIGHTS",
        "Weights at the picked point",
        "The samples in use there, each with its weight.",
        define.POINTS,
    )
    yield define.table_output(
        "OUTPUT_WEIGHT_SUMS",
        "Sums of the weights",
        "At the picked point: each variable's sum, the weight of the mean, and the Lagrange terms.",
    )


def explain(run: Run, estimator: Estimator, wells: Wells, title: str, report: Report) -> None:
    if not run.has("EXPLAIN_AT"):
        return
    point, own, names_crs = run.value("EXPLAIN_AT")
    if names_crs:
        point = QgsPointXY(*Reprojection(own, wells.crs.crs, run).to_run(np.array([[point.x(), point.y()]]))[0])
    found = estimator.explain(point.x(), point.y(), progress=run.progress)
    names = np.array([wells.field, *found.names[1:]], dtype=object)
    versions = {"weight": found.used, **found.compared}
    samples = {"variable": names[found.variable], "sample": list(found.labels), "value": found.values}
    samples.update({name: version.weights for name, version in versions.items()})
    sums = _sums(found, names, versions)
    if (run.integer("BLOCK") or 1) > 1:
        run.note(tr("The weights shown are those of the point, not of a block around it."))

    reach = math.ceil(100 * float(np.abs(found.used.weights).max())) / 100 or 1.0
    edges = tuple(reach * share for share in (-1, -0.3, -0.1, -0.01, 0.01, 0.1, 0.3, 1))
    write_table(
        run,
        "OUTPUT_WEIGHTS",
        samples,
        found.xy,
        wells.crs.crs,
        title=tr("{} weights", title),
        style=PointStyle("weight", edges, Ramp.DIVERGING),
    )
    write_table(run, "OUTPUT_WEIGHT_SUMS", sums, title=tr("{} sums of weights", title))

    def draw(figure: Any) -> None:
        for variable, axes in enumerate(figure.subplots(1, len(names), squeeze=False)[0]):
            own = found.variable == variable
            plots.signed_points(
                axes, found.xy[own], found.used.weights[own], wells.crs.unit, tr("Weights of {}", names[variable])
            )
            axes.plot(point.x(), point.y(), "k+", markersize=14)

    report.heading(tr("Weights at ({:.10g}, {:.10g})", point.x(), point.y()))
    report.figure(
        draw,
        tr("The cross is the point. A sample behind a nearer one often has a small negative weight."),
        (min(5.5 * len(names), 10), 4.2),
    )
    shown = sums | {"quantity": _quantities(names, _lagrange_terms(versions), tr)}
    report.table(list(map(tr, sums)), zip(*shown.values()))
    heaviest = np.argsort(-np.abs(found.used.weights), kind="stable")[:HEAVIEST_SHOWN]
    report.table(list(map(tr, samples)), ([column[row] for column in samples.values()] for row in heaviest))


def _lagrange_terms(versions: dict[str, Weights]) -> int:
    return max(len(version.lagrange) for version in versions.values())


def _quantities(names: np.ndarray, terms: int, say: Callable[..., str]) -> list[str]:
    """The table keeps them in English, for programs; the report translates them."""
    return [
        *(say("sum of weights: {}", name) for name in names),
        *(say("Lagrange term {}", term + 1) for term in range(terms)),
        *map(say, ("weight of the mean", "estimate", "variance")),
        *(say("divisor of {}", name) for name in names[1:]),
    ]


def _sums(found: Explanation, names: np.ndarray, versions: dict[str, Weights]) -> dict[str, Any]:
    """A row a quantity, and a column a version of the estimator."""
    terms = _lagrange_terms(versions)
    table: dict[str, Any] = {"quantity": _quantities(names, terms, str.format)}
    for name, version in versions.items():
        totals = np.bincount(found.variable, version.weights, len(names))
        lagrange = np.r_[version.lagrange, np.full(terms - len(version.lagrange), np.nan)]
        mean_weight = found.mean_weight if name != "mean" else None
        table[name] = np.array(
            [*totals, *lagrange, mean_weight, version.estimate, version.variance, *found.scales[1:]], dtype=float
        )
    return table
