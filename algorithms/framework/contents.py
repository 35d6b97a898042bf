"""What a raster's band holds. Our rasters carry it as metadata, so that the next algorithm can act on it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import Enum

import numpy as np
from osgeo import gdal

from ...core.data.quantities import Quantity, length_unit_named, quantity_of

# In a raster's own metadata: the name that it would load with.
TITLE = "LAYER_TITLE"


class Role(Enum):
    MAP = "map"
    REALISATION = "realisation"
    UNCERTAINTY = "uncertainty"


@dataclass(frozen=True)
class Content:
    """None and '' are unknown. `layer` is the layer, the surface or the field, and `realisation` counts from 1."""

    quantity: Quantity | None = None
    unit: str = ""
    layer: str = ""
    realisation: int | None = None
    role: Role | None = Role.MAP

    def write(self, band: gdal.Band) -> None:
        items = {
            "QUANTITY": self.quantity and self.quantity.value,
            "LAYER": self.layer,
            "REALISATION": self.realisation,
            "ROLE": self.role and self.role.value,
        }
        band.SetMetadata({key: str(value) for key, value in items.items() if value})
        if self.unit:
            band.SetUnitType(self.unit)

    @classmethod
    def read(cls, dataset: gdal.Dataset, number: int) -> Content:
        band = dataset.GetRasterBand(number)
        items, unit = band.GetMetadata(), band.GetUnitType() or ""
        role = next((one for one in Role if one.value == items.get("ROLE")), None)
        if role is None:
            return _inferred(dataset.GetMetadata(), band.GetDescription(), unit)
        quantity = next((one for one in Quantity if one.value == items.get("QUANTITY")), None)
        count = items.get("REALISATION", "")
        return cls(quantity, unit, items.get("LAYER", ""), int(count) if count.isdecimal() else None, role)


def name_of(dataset: gdal.Dataset) -> str:
    """What all the bands hold, or else the raster's own title, or else its one band's name. It may be ''."""
    layers = {Content.read(dataset, number).layer for number in range(1, dataset.RasterCount + 1)}
    only_band = dataset.GetRasterBand(1).GetDescription() if dataset.RasterCount == 1 else ""
    return str((len(layers) == 1 and layers.pop()) or dataset.GetMetadataItem(TITLE) or only_band)


def _inferred(metadata: dict[str, str], name: str, unit: str) -> Content:
    """Our rasters without such metadata still name their algorithm and their field."""
    algorithm, field = metadata.get("ALGORITHM", "").removeprefix("stratakrig:"), metadata.get("FIELD", "")
    numbered = re.fullmatch(r"(.*) ([0-9]+)", name)
    if numbered and algorithm in ("sgs", "simulatelayers"):
        quantity = quantity_of(field, np.empty(0)) if algorithm == "sgs" else Quantity.THICKNESS
        return Content(quantity, unit or length_unit_named(field), numbered[1], int(numbered[2]), Role.REALISATION)
    return Content(unit=length_unit_named(f"in {unit}"), role=None)
