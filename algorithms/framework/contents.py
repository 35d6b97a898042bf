"""What a raster's band holds. Our rasters carry it as metadata, so that the next algorithm can act on it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import Enum

from osgeo import gdal

from ...core.data.quantities import Dimension, Measure, Quantity, measure_of

# In a raster's own metadata: the name that it would load with.
TITLE = "LAYER_TITLE"


class Role(Enum):
    MAP = "map"
    REALISATION = "realisation"
    UNCERTAINTY = "uncertainty"


@dataclass(frozen=True)
class Content:
    """None and '' are unknown. `layer` is the layer, the surface or the field, and `realisation` counts from 1.

    The `unit` is `guessed` if nothing that the raster was made from stated it.
    """

    quantity: Quantity | None = None
    unit: str = ""
    layer: str = ""
    realisation: int | None = None
    role: Role | None = Role.MAP
    guessed: bool = False

    @classmethod
    def of(
        cls, quantity: Quantity | None, measure: Measure, layer: str = "", realisation: int | None = None
    ) -> Content:
        """In the unit of the `measure`."""
        role, guessed = Role.REALISATION if realisation else Role.MAP, bool(measure.unit) and not measure.stated
        return cls(quantity, measure.symbol, layer, realisation, role, guessed)

    def write(self, band: gdal.Band) -> None:
        items = {
            "QUANTITY": self.quantity and self.quantity.value,
            "LAYER": self.layer,
            "REALISATION": self.realisation,
            "ROLE": self.role and self.role.value,
            "UNIT_GUESSED": self.guessed and "yes",
        }
        band.SetMetadata({key: str(value) for key, value in items.items() if value})
        if self.unit:
            band.SetUnitType(self.unit)

    @classmethod
    def read(cls, dataset: gdal.Dataset, number: int, title: str = "") -> Content:
        """A raster from another program may state its unit in its `title` alone."""
        band = dataset.GetRasterBand(number)
        items, unit = band.GetMetadata(), band.GetUnitType() or ""
        crs = dataset.GetSpatialRef()
        if crs is not None and crs.IsCompound():
            # GDAL gives the unit of the CRS's heights to every band that has none, whatever it holds.
            named = (measure_of(one).quantity for one in (items.get("LAYER", ""), band.GetDescription(), title))
            is_other = any(one and one.dimension is not Dimension.LENGTH for one in named)
            unit = "" if is_other and unit == crs.GetAttrValue("VERT_CS|UNIT") else unit
        role = next((one for one in Role if one.value == items.get("ROLE")), None)
        if role is None:
            return _inferred(dataset.GetMetadata(), band.GetDescription(), unit, title)
        quantity = next((one for one in Quantity if one.value == items.get("QUANTITY")), None)
        count = items.get("REALISATION", "")
        realisation = int(count) if count.isdecimal() else None
        return cls(quantity, unit, items.get("LAYER", ""), realisation, role, "UNIT_GUESSED" in items)


def name_of(dataset: gdal.Dataset) -> str:
    """What all the bands hold, or else the raster's own title, or else its one band's name. It may be ''."""
    layers = {Content.read(dataset, number).layer for number in range(1, dataset.RasterCount + 1)}
    only_band = dataset.GetRasterBand(1).GetDescription() if dataset.RasterCount == 1 else ""
    return str((len(layers) == 1 and layers.pop()) or dataset.GetMetadataItem(TITLE) or only_band)


def _inferred(metadata: dict[str, str], name: str, unit: str, title: str) -> Content:
    """Our rasters without such metadata still name their algorithm and their field."""
    algorithm, field = metadata.get("ALGORITHM", "").removeprefix("stratakrig:"), metadata.get("FIELD", "")
    numbered = re.fullmatch(r"(.*) ([0-9]+)", name)
    if numbered and algorithm in ("sgs", "simulatelayers"):
        measure = measure_of(field, unit)
        quantity = measure.quantity if algorithm == "sgs" else Quantity.THICKNESS
        return Content.of(quantity, measure, numbered[1], int(numbered[2]))
    # In a title, brackets more often hold a remark, and “25 m” is the size of the cells.
    titled = measure_of(re.sub(r"\d[\s_]*(m|ft)\b", "", title))
    is_remark = titled.unit is not None and titled.unit.dimension is Dimension.OTHER
    said = [measure_of(name, unit), *[titled] * (not is_remark)]
    measure = next((one for one in said if one.unit), None) or next((one for one in said if one.quantity), Measure())
    # Programs call a negative elevation a depth too, and a layer is named after its top, so other names prove little.
    quantity = next((one.quantity for one in (measure, *said) if one.quantity), None)
    is_sure = quantity is Quantity.ELEVATION or (quantity is measure.quantity is Quantity.TIME)
    return Content(quantity if is_sure else None, measure.symbol, role=None)
