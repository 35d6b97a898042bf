"""What the mapped value is, for the algorithms that later take the map."""

from __future__ import annotations

from collections.abc import Iterable

from ...core.data.quantities import Dimension, Quantity, length_unit_named, quantity_of
from ...core.runtime.language import tr
from ..framework import define
from ..framework.contents import Content
from ..framework.run import Run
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


def content_of(run: Run, wells: Wells) -> Content:
    field, names = wells.field, set(wells.table.source.fields.names())
    is_layers = {"total", "offset"} <= names
    # "Tops to thicknesses" names each layer after its top.
    evident = Quantity.THICKNESS if is_layers and field != "offset" else quantity_of(field, wells.samples.values)
    # Located tops say what they hold, since a depth above sea level is negative, like an elevation below it.
    stated = {name: str(wells.table.column(name)[0]) for name in {"value_kind", "unit"} & names}
    if "value_kind" in stated or (field == "depth" and {"md", "pass"} <= names):
        evident = Quantity.ELEVATION if stated.get("value_kind") == "elevation" else Quantity.DEPTH
    quantity = run.choice("VALUE_KIND", list(QUANTITIES.values())) or evident
    has_unit = quantity is not None and quantity.dimension is Dimension.LENGTH and stated.get("unit") in ("m", "ft")
    typed = run.text("VALUE_UNIT").strip() or (stated["unit"] if has_unit else "")
    return Content(quantity, length_unit_named(f"in {typed}") or typed or length_unit_named(field), field)
