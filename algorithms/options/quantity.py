"""What the mapped value is, for the algorithms that later take the map."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ...core.data.quantities import Datum, Quantity, measure_of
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
