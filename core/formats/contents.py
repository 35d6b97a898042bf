"""What a grid holds, where its file says so in words. Values alone cannot tell a depth from a time."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..data.quantities import Quantity, length_unit_named, quantity_of

# The name of a ZMAP+, a CPS-3 and a GXF grid.
_TITLE = re.compile(r"(?im)^[ \t]*(?:@([^\n,]*),\s*GRID|->(?:MSMODL:)?(.*)|#TITLE\s+(.*))")
_KIND = re.compile(r"(?im)^[!\s]*(?:z[ -]?)?(?:domain|attribute|type)\s*[:=](.*)")
_UNIT = re.compile(r'(?im)^[!#\s]*(?:z|vertical|depth)[ _-]?units?\s*[:=\n]\s*"?(\w+)')
# Such a map is about a depth or a thickness, and is not one.
_DERIVED = re.compile(r"(?i)err|varian|devia|desv|std|sdev|resid|diff|uncert|incert|correc|proba|mistie")
_TIME = re.compile(r"(?i)twt|owt|time|tempo|tiempo|\bms\b|msec")
_FLIPPED = {Quantity.DEPTH: Quantity.ELEVATION, Quantity.ELEVATION: Quantity.DEPTH}


class Stated(NamedTuple):
    """None and '' are unknown. The unit is “m” or “ft”."""

    quantity: Quantity | None = None
    unit: str = ""

    def flipped(self) -> Stated:
        return self._replace(quantity=self.quantity and _FLIPPED.get(self.quantity))


def title_in(head: bytes) -> str:
    """All that a grid's header says about its values, ending with their unit."""
    text = head[:20_000].decode(errors="replace")
    found = (form.search(text) for form in (_TITLE, _KIND, _UNIT))
    return " ".join("".join(filter(None, one.groups())).removesuffix("HEADER").strip() for one in found if one)


def stated_by(title: str, values: np.ndarray) -> Stated:
    """Nothing is stated of a numbered band, which may be one of many realisations."""
    if _DERIVED.search(title) or _TIME.search(title) or re.search(r"[\s_]\d+$", title) or np.isnan(values).all():
        return Stated()
    quantity = quantity_of(title, np.empty(0))
    if quantity is Quantity.DEPTH and (values < 0).any():
        # Petrel's depths are elevations.
        below, above = np.count_nonzero(values < 0), np.count_nonzero(values > 0)
        quantity = Quantity.ELEVATION if not above else None if below > above else quantity
    return Stated(quantity, "" if quantity and quantity.is_property else length_unit_named(title))
