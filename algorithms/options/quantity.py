"""What the mapped value is, for the algorithms that later take the map."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...core.data.quantities import PERCENT, SHALLOWEST_EVIDENT_DEPTH, WHOLE, Datum, Quantity, measure_of
from ...core.inference.priors import SURFACE_VARIATION
from ...core.methods.bounds import Bounds, NaturalBounds
from ...core.runtime.language import tr
from ..framework import define
from ..framework.contents import Content
from ..framework.run import Run
from ..inputs.measures import field_measure
from ..inputs.wells import Wells

QUANTITIES = {
    "Detect automatically": None,
    "A depth": Quantity.DEPTH,
    "An elevation": Quantity.ELEVATION,
    "A thickness": Quantity.THICKNESS,
    "A property, such as porosity": Quantity.PROPERTY,
}


def parameters() -> Iterable[define.Definition]:
    help = tr("It is stored in the raster, so that later steps do not mistake depths for thicknesses.")
    return define.advanced(
        define.choice("VALUE_KIND", "The value is", help, list(QUANTITIES)),
        define.text(
            "VALUE_UNIT", "Unit of the value", "Such as m or ft. By default, it is read from the field's name."
        ),
    )


def as_chosen(run: Run, content: Content) -> Content:
    """With the kind and the unit that the user gives in place of its own."""
    typed, kind = run.text("VALUE_UNIT").strip(), run.choice("VALUE_KIND", list(QUANTITIES.values()))
    if typed:
        measure = measure_of(content.layer, typed)
        is_told = measure.quantity in (Quantity.TIME, Quantity.FRACTION) or content.quantity is Quantity.TIME
        content = replace(content, unit=measure.symbol or typed, guessed=False)
        content = replace(content, quantity=measure.quantity) if is_told else content
    # A porosity that is said to be a property is still a fraction.
    is_kept = kind is None or (kind is Quantity.PROPERTY and content.quantity is Quantity.FRACTION)
    return content if is_kept else replace(content, quantity=kind)


def content_of(run: Run, wells: Wells) -> Content:
    kind, measure = run.choice("VALUE_KIND", list(QUANTITIES.values())), wells.measure
    if kind and not measure.unit:
        measure = field_measure(wells.table, wells.field, kind)
    if measure.quantity is Quantity.DEPTH and measure.datum is Datum.RIG:
        run.warn(
            tr(
                "“{}” is measured from each well's rig, so it is not one surface. Map depths below sea level, such as "
                "those of “Locate tops in wells”.",
                wells.field,
            )
        )
    return as_chosen(run, Content.of(wells.measure.quantity, measure, wells.field))


def limits(run: Run, content: Content, values: np.ndarray) -> Bounds:
    """`MINIMUM` and `MAXIMUM`. Unset, they keep a thickness or a fraction possible, if its samples' `values` are.

    A typed model gets no such limits, so that it gives the same numbers as in any other program.
    """
    low, high = given = run.number("MINIMUM"), run.number("MAXIMUM")
    if run.has("MODEL") or content.quantity not in (Quantity.THICKNESS, Quantity.FRACTION) or values.min() < 0:
        return given
    is_percent = content.unit == PERCENT.symbol or (content.unit != WHOLE.symbol and values.max() > 1)
    whole = 100.0 if is_percent else 1.0
    if low is None and (high is None or high > 0):
        low = 0.0
    if high is None and content.quantity is Quantity.FRACTION and values.max() <= whole and (low or 0) < whole:
        high = whole
    if (low, high) == given:
        return given
    kept = tr("at {:g} or above", low) if high is None else tr("between {:g} and {:g}", low, high)
    kind = tr("a thickness") if content.quantity is Quantity.THICKNESS else tr("a fraction")
    least, most = run.label("MINIMUM"), run.label("MAXIMUM")
    run.note(
        tr("“{}” is {}, so it is kept {}. For other limits, set {} or {}.", content.layer, kind, kept, least, most)
    )
    return NaturalBounds(low, high) if given == (None, None) else (low, high)


def downwards(content: Content, values: np.ndarray) -> int:
    """1 for depths or times, −1 for elevations, and else 0. Unnamed values count if large and nearly level."""
    if content.quantity is not None:
        return {Quantity.DEPTH: 1, Quantity.TIME: 1, Quantity.ELEVATION: -1}.get(content.quantity, 0)
    low, middle, high = np.percentile(values, [16, 50, 84])
    return int(np.sign(middle)) * (abs(middle) > max(SHALLOWEST_EVIDENT_DEPTH, (high - low) / 2 / SURFACE_VARIATION))
