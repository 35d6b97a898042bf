"""stratakrig:layerthickness"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core import InputError, Model, Raster, Samples
from ...core.kriging.validation import review
from ...core.layers.thickness import Layer, LayerKriging, about
from ...core.variography.model import require_valid
from ...core.variography.text import labelled_text, parse_models
from ..common import define, map_area, models, neighbourhood, volumes, wells
from ..common.algorithm import Algorithm, Group
from ..common.crs import RunCrs
from ..common.estimation import VALIDATED_BY_DEFAULT
from ..common.points import PointTable
from ..common.raster_input import read_raster
from ..common.report.page import Report
from ..common.run import Run
from . import edges, products


class LayerThicknessAlgorithm(Algorithm):
    ID = "layerthickness"
    TITLE = "Layer thicknesses that add up"
    GROUP = Group.LAYERS
    HELP = (
        "Kriges each layer and their total apart, then shares out the difference so that the layers add up and none "
        "is negative (D'Abbadia and Remacre). Give a seismic isochore as the total to bring in its detail. A well "
        "with NULL for a layer still counts for the others.\n"
        "The total is trusted over the layers, so a raster must first be tied to the wells. The variances are those "
        "of the krigings, before the correction."
    )

    def definitions(self) -> Iterable[Any]:
        yield wells.input_parameter()
        yield define.fields(
            "FIELDS", "Thickness fields", "From the top down. 0 is absent; NULL is unknown.", optional=False
        )
        yield define.raster(
            "TOTAL",
            "Total thickness",
            "Unset, the wells' total is kriged. The map takes its grid unless another is given.",
        )
        yield products.weighting_parameter()
        yield models.parameter(
            "upper: 1.52 sph(400); total: 5.11 sph(520)", "A layer left out is fitted; one unlabelled model serves all."
        )
        yield from map_area.parameters()
        yield from volumes.parameters()
        yield from edges.parameters()
        yield from neighbourhood.parameters()
        yield from define.advanced(
            neighbourhood.overrides_parameter(),
            define.field(
                "TOTAL_FIELD", "Total at the wells", "For wells whose total is known though some layer is not."
            ),
        )
        yield from wells.cleaning_parameters()
        yield from products.outputs()
        yield models.output()

    def check(self, run: Run) -> None:
        names = [*run.fields("FIELDS"), "total"]
        if len({name.casefold() for name in names}) < len(names):
            raise InputError("A field is chosen twice, or is called “total”. Choose the layers only, each once.")
        _models(run, names)
        neighbourhood.read_each(run, names)

    def execute(self, run: Run) -> None:
        fields, rasters = run.fields("FIELDS"), run.raster_layers("TOTAL")
        names = [*fields, "total"]
        table, crs = wells.read_table(run, [*fields, run.text("TOTAL_FIELD")], run.raster_layers("TEMPLATE") + rasters)
        samples = _read_layers(run, table, crs, fields, with_total=not rasters)
        xy = np.unique(np.vstack([one.xy for one in samples]), axis=0)
        area = map_area.MapArea(run, crs, xy, rasters)
        made, closing = (
            products.Products(run, fields, area, crs, not rasters),
            edges.Edges(run, fields, samples, area, crs),
        )

        ingredients = zip(names, samples, _models(run, names), neighbourhood.read_each(run, names))
        layers = [Layer(*parts, closing.points.get(index)) for index, parts in enumerate(ingredients)]
        total: Layer | Raster = read_raster(run, rasters[0], crs) if rasters else layers.pop()
        kriging = LayerKriging(layers, total, run.progress.part(0.02, 0.3))
        run.results["MODEL_USED"] = labelled_text({name: one.model for name, one in zip(names, kriging.krigings)})
        kriging.review_wells(run.choice("WEIGHTING", products.WEIGHTINGS), run.progress)
        made.make(kriging.at, closing.absent, xy, run.progress.part(0.3, 0.92))
        _validate(run, names, kriging, made.report)
        made.report.write()


def _models(run: Run, names: Sequence[str]) -> list[Model | None]:
    text = models.model_text(run)
    typed = {label: require_valid(model) for label, model in parse_models(text).items()} if text else {}
    strangers = set(typed) - {"", *(name.casefold() for name in names)}
    if strangers:
        raise InputError(
            f"There is a model for “{min(strangers)}”, which is no layer. Use the labels: {', '.join(names)}."
        )
    return [typed.get(name.casefold(), typed.get("")) for name in names]


def _read_layers(run: Run, table: PointTable, crs: RunCrs, fields: Sequence[str], with_total: bool) -> list[Samples]:
    xy, readings = table.xy(crs), [wells.read_values(run, table, field) for field in fields]
    samples = [wells.clean_samples(run, table, xy, field, *reading) for field, reading in zip(fields, readings)]
    if not with_total:
        return samples
    total = np.sum([values for values, _ in readings], axis=0)
    if run.has("TOTAL_FIELD"):
        total = np.where(np.isnan(total), wells.read_values(run, table, run.text("TOTAL_FIELD"))[0], total)
    if np.isnan(total).all():
        raise InputError("No well has every layer, so there is no total to krige. Give it as a raster or a field.")
    return [*samples, wells.clean_samples(run, table, xy, "total", total, {"some layer unknown": np.isnan(total)})]


def _validate(run: Run, names: Sequence[str], kriging: LayerKriging, report: Report) -> None:
    rows = []
    for name, one in zip(names, kriging.krigings):
        with about(name, run.progress.part(0.92, 0.92)) as progress:
            every = one.cross_validate(most=VALIDATED_BY_DEFAULT, progress=progress)
            validation = every.take(every.samples.rows >= 0)
            review(validation, progress)
        values = validation.samples.values
        rows.append(
            (
                name,
                len(values),
                values.mean() if len(values) else None,
                str(one.model),
                validation.rmse,
                validation.mean_squared_zscore,
            )
        )
    report.heading("Models and leave-one-out validation, before the correction")
    report.table(("Layer", "Wells", "Mean", "Model", "RMSE", "Mean squared z-score"), rows)
