"""The wells of the algorithms that take several thickness fields."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Callable

import numpy as np

from ...core import InputError, Model, Samples, Weighting
from ...core.data.geometry import distinct_rows
from ...core.data.quantities import Quantity
from ...core.models.model import require_valid
from ...core.models.text import parse_models
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ..framework import define
from ..framework.run import Run
from ..inputs import faults, map_area, wells
from ..inputs.crs import RunCrs
from ..inputs.measures import Named, Reading, band_measure, read_measured, settle_lengths
from ..inputs.points import PointTable
from ..inputs.rasters.raster_input import Band, read_band
from . import models

WEIGHTINGS = (Weighting.THICKNESS, Weighting.STANDARD_DEVIATION, Weighting.VARIANCE)
MOST_PLOTTED = 8


def parameters() -> Iterable[define.Definition]:
    yield wells.input_parameter()
    yield define.fields(
        "FIELDS",
        "Thickness fields",
        "One field for each layer, from the top down. 0 means that the layer is absent, and NULL that its thickness "
        "is unknown.",
        optional=False,
    )


def weighting_parameter() -> define.Definition:
    return define.choice(
        "WEIGHTING",
        "Share the difference by",
        "The kriged layers rarely add up to the total, so the difference is shared among them. By thickness, a "
        "pinch-out stays where it is. By standard deviation or variance, the least certain layers change most, and "
        "wells that lack some layers are still tied.",
        [tr(weighting.value).capitalize() for weighting in WEIGHTINGS],
    )


def options() -> Iterable[define.Definition]:
    help = tr("For wells whose total is known though some layer is not.")
    yield from define.advanced(define.field("TOTAL_FIELD", "Total at the wells", help), wells.outliers_parameter())
    yield from wells.cleaning_parameters()


def layer_names(run: Run) -> list[str]:
    """The total comes last."""
    names = [*run.fields("FIELDS"), "total"]
    if len({name.casefold() for name in names}) < len(names):
        raise InputError(tr("A field is chosen twice, or is called “total”. Choose the layers only, each once."))
    return names


class LayerWells:
    """`samples` has each layer's, then the total's unless that is among the `totals`, which are the bands of TOTAL.

    All are in the unit of `length`.
    """

    def __init__(self, run: Run, read_totals: Callable[[RunCrs], list[Band]]) -> None:
        self.names, rasters = layer_names(run), run.rasters("TOTAL")
        fields = [*self.names[:-1], *[run.text("TOTAL_FIELD")] * (run.has("TOTAL_FIELD") and not rasters)]
        self.table, self.crs = wells.read_table(run, fields, run.rasters("TEMPLATE") + rasters)
        readings = [read_measured(run, self.table, field, Quantity.THICKNESS) for field in fields]
        totals = read_totals(self.crs) if rasters else []
        given = [(field, one.measure) for field, one in zip(fields, readings)]
        given += [(rasters[0].name, band_measure(one)) for one in totals]
        if not (run.value("THICKNESS_UNIT") or any(measure.unit for _, measure in given)):
            given += _length_of_template(run, self.crs)
        self.length, factors = settle_lengths(run, self.crs, given)
        self.totals = [band.times(factor).raster for band, factor in zip(totals, factors[len(fields) :])]
        readings = [one._replace(values=one.values * factor) for one, factor in zip(readings, factors)]
        self.samples = _read_layers(run, self.table, self.crs, self.names[:-1], readings, with_total=not rasters)
        self.samples = [wells.screened(run, one, run_crs=self.crs) for one in self.samples]
        every = np.vstack([one.xy for one in self.samples])
        self.xy = every[cancellable(run.progress, lambda: distinct_rows(every))[0]]
        self.area = map_area.MapArea(run, self.crs, self.xy, rasters)
        self.faults = faults.on_map(run, self.crs, self.area, self.xy)


def _length_of_template(run: Run, crs: RunCrs) -> list[Named]:
    """The grid to match is often the top of these layers, and then a better guide to their unit than the CRS."""
    given = [(layer.name, band_measure(read_band(run, layer, crs, 1))) for layer in run.rasters("TEMPLATE")]
    return [(name, measure) for name, measure in given if measure.stated and measure.symbol in ("m", "ft")]


def typed_models(run: Run) -> list[Model | None]:
    names, text = layer_names(run), models.model_text(run)
    typed = {label: require_valid(model) for label, model in parse_models(text).items()} if text else {}
    strangers = set(typed) - {"", *(name.casefold() for name in names)}
    if strangers:
        raise InputError(
            tr(
                "There is a model for “{}”, which is not one of the layers. Use the labels: {}.",
                min(strangers),
                ", ".join(names),
            )
        )
    return [typed.get(name.casefold(), typed.get("")) for name in names]


def _read_layers(
    run: Run, table: PointTable, crs: RunCrs, fields: Sequence[str], every: Sequence[Reading], with_total: bool
) -> list[Samples]:
    """The readings are those of the `fields`, and perhaps then that of the total."""
    xy, readings = table.xy(crs), [(one.values, one.reasons) for one in every[: len(fields)]]
    gaps = [[(reason, rows.tobytes()) for reason, rows in reasons.items() if rows.any()] for _, reasons in readings]
    samples = [
        wells.clean_samples(
            run, table, xy, field, *reading, alike=[one for one, its in zip(fields, gaps) if its == gap]
        )
        for field, reading, gap in zip(fields, readings, gaps)
    ]
    if not with_total:
        return samples
    total = np.sum([values for values, _ in readings], axis=0)
    if run.has("TOTAL_FIELD"):
        total = np.where(np.isnan(total), every[-1].values, total)
    if np.isnan(total).all():
        raise InputError(tr("No well has every layer, so there is no total to krige. Give it as a raster or a field."))
    return [
        *samples,
        wells.clean_samples(run, table, xy, "total", total, {tr("a layer of unknown thickness"): np.isnan(total)}),
    ]
