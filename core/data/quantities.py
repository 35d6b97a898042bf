"""What a value is, and its unit, from its values and the usual English, Portuguese and Spanish names."""

from __future__ import annotations

import re
import unicodedata
from enum import Enum

import numpy as np


class Quantity(Enum):
    DEPTH = "depth"
    ELEVATION = "elevation"
    THICKNESS = "thickness"
    PROPERTY = "property"

    @property
    def is_surface(self) -> bool:
        return self in (Quantity.DEPTH, Quantity.ELEVATION)


# The first that a word of the name matches wins, since "top_porosity" and "base_thickness" are no depths.
WORDS = (
    (Quantity.PROPERTY, r"poro\w*|n?phi[et]?|perm|permeab\w+|sw|satura\w+|ntg|vsh|imped\w+|veloc\w+|twt|owt|time"),
    (Quantity.THICKNESS, r"thick\w*|thk|iso(pac|cor|chor)\w*|espes\w+|tvt|tst"),
    (Quantity.ELEVATION, r"elev|eleva[ct]\w+|cota|altitude?"),
    (Quantity.DEPTH, r"depths?|tvd\w*|prof|profund\w+"),
)
# A layer is often named after its top, so these words need the values' support.
SURFACE_WORDS = r"tops?|topo|tope|base|bottom|z|horizon\w*|contours?"
SHALLOWEST_EVIDENT_DEPTH = 200.0
UNITS = {"m": r"m|met(er|re|ro)s?", "ft": r"ft|feet|pes|pies"}


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode())
    return re.findall(r"[a-z]+", spaced.casefold())


def surface_by_values(values: np.ndarray) -> Quantity | None:
    """Values that are all large and alike are depths, or elevations if they are negative. Few layers are so thick."""
    sizes = np.abs(values[np.isfinite(values)])
    low, high = np.percentile(sizes, [5, 95]) if len(sizes) else (0, 0)
    if low < SHALLOWEST_EVIDENT_DEPTH or high > 3 * low:
        return None
    return Quantity.DEPTH if np.nanmedian(values) > 0 else Quantity.ELEVATION


def quantity_of(name: str, values: np.ndarray) -> Quantity | None:
    """
    >>> [quantity_of(name, np.array([12.0, 30.0])) for name in ("Espessura (m)", "TopVolantis")]
    [<Quantity.THICKNESS: 'thickness'>, None]
    >>> quantity_of("TopVolantis", np.array([-1600.0, -1650.0]))
    <Quantity.ELEVATION: 'elevation'>
    """
    words = words_of(name)
    named = next((quantity for quantity, usual in WORDS if any(re.fullmatch(usual, word) for word in words)), None)
    if named is Quantity.DEPTH and len(values) and (values < 0).all():
        return Quantity.ELEVATION
    return named or (surface_by_values(values) if any(re.fullmatch(SURFACE_WORDS, word) for word in words) else None)


def length_unit_named(name: str) -> str:
    """ "m", "ft" or "", from the last of several words."""
    return next(
        (unit for unit, usual in UNITS.items() for word in words_of(name)[1:][-1:] if re.fullmatch(usual, word)), ""
    )
