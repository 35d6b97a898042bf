"""The wells of the algorithms that take several thickness fields."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Callable

import numpy as np

from ...core import InputError, LayerSum, Model, Samples, Weighting, merge_duplicates
from ...core.data.geometry import distinct_rows
from ...core.data.quantities import Quantity
from ...core.models.model import require_valid
from ...core.models.text import parse_models
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ...core.runtime.wording import listed
from ..framework import define
from ..framework.run import Run
from ..inputs import faults, map_area, wells
from ..inputs.crs import RunCrs
from ..inputs.measures import Named, Reading, band_measure, read_measured, settle_lengths
from ..inputs.points import PointTable, texts_in, usual_field
from ..inputs.rasters.raster_input import Band, read_band
from . import models

WEIGHTINGS = (Weighting.THICKNESS, Weighting.STANDARD_DEVIATION, Weighting.VARIANCE)
MOST_PLOTTED = 8
# The text field for layers that a well knows only together, as in "upper + middle = 21.5; lower + lowest = 8".
SUMS = "sums"
Sums = dict[tuple[int, int], np.ndarray]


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
        "pinch-out stays where it is. By standard deviation or variance, the least certain layers change most.",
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

    `sums` are of layers that some wells know only together. All are in the unit of `length`.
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
        sums = _read_sums(run, self.table, self.names[:-1], factors[0])
        self.samples = _read_layers(run, self.table, self.crs, self.names[:-1], readings, sums, with_total=not rasters)
        xy, rule = self.table.xy(self.crs), run.choice("DUPLICATES", list(wells.DUPLICATES.values()))
        self.sums = []
        for (first, last), amounts in sums.items():
            rows = np.flatnonzero(np.isfinite(amounts + xy.sum(axis=1)))
            found = Samples(xy[rows], amounts[rows], labels=list(map(self.table.label, rows.tolist())), rows=rows)
            self.sums += (
                [LayerSum(first, last, merge_duplicates(found, rule, progress=run.progress))] if len(rows) else []
            )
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


def sums_column(sums: Sums, names: Sequence[str]) -> dict[str, list[str]]:
    """There is none if no well needs it."""
    labels = [" + ".join(names[first : last + 1]) for first, last in sums]
    texts = [
        "; ".join(f"{label} = {amount:.10g}" for label, amount in zip(labels, well) if np.isfinite(amount))
        for well in zip(*sums.values())
    ]
    return {SUMS: texts} if texts else {}


def _read_sums(run: Run, table: PointTable, fields: Sequence[str], factor: float) -> Sums:
    def key(label: str) -> str:
        return "".join(label.casefold().split())

    spans = {
        key("+".join(fields[first : last + 1])): (first, last) for first, last in combinations(range(len(fields)), 2)
    }
    sums: Sums = {}
    unused = []
    for row, text in enumerate(texts_in(table, usual_field(table, [SUMS]) if SUMS not in fields else "")):
        for one in filter(str.strip, text.split(";")):
            label, _, amount = key(one).rpartition("=")
            if label in spans and re.fullmatch(r"[0-9]+\.?[0-9]*(e-[0-9]+)?", amount):
                sums.setdefault(spans[label], np.full(len(table), np.nan))[row] = float(amount) * factor
            else:
                unused.append(tr("{} in {}", one.strip(), table.label(row)))
    if unused:
        run.warn(
            tr(
                "These sums are not a thickness of consecutive layers among those chosen, so they are not used: {}.",
                listed(unused, len(unused)),
            )
        )
    return sums


def _read_layers(
    run: Run,
    table: PointTable,
    crs: RunCrs,
    fields: Sequence[str],
    every: Sequence[Reading],
    sums: Sums,
    with_total: bool,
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
    parts = np.array([values for values, _ in readings])
    for (first, last), amounts in sums.items():
        lacking = np.isfinite(amounts) & np.isnan(parts[first : last + 1]).any(axis=0)
        parts[first : last + 1, lacking] = amounts[lacking] / (last + 1 - first)
    total = parts.sum(axis=0)
    if run.has("TOTAL_FIELD"):
        total = np.where(np.isnan(total), every[-1].values, total)
    if np.isnan(total).all():
        raise InputError(tr("No well has every layer, so there is no total to krige. Give it as a raster or a field."))
    return [
        *samples,
        wells.clean_samples(run, table, xy, "total", total, {tr("a layer of unknown thickness"): np.isnan(total)}),
    ]
