"""What a file says in words about its values and their units. Values alone cannot tell a depth from a time."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np

from ..data.quantities import (
    FOOT,
    METRE,
    Datum,
    Dimension,
    Quantity,
    Unit,
    convert,
    measure_of,
    require_dimension,
    unit_named,
)
from ..runtime.language import tr
from ..runtime.progress import Progress

# The name of a ZMAP+, a CPS-3 and a GXF grid.
_TITLE = re.compile(r"(?im)^[ \t]*(?:@([^\n,]*),\s*GRID|->(?:MSMODL:)?(.*)|#TITLE\s+(.*))")
_KIND = re.compile(r"(?im)^[!#\s]*(?:horizon_)?(?:z[ _-]?)?(?:domain|attribute|type)[\s_]*(?:[:=]|->)(.*)")
# Such a map is about a depth or a thickness, and is not one.
_DERIVED = re.compile(r"(?i)err|varian|devia|desv|std|sdev|resid|diff|uncert|incert|correc|proba|mistie")
_FLIPPED = {Quantity.DEPTH: Quantity.ELEVATION, Quantity.ELEVATION: Quantity.DEPTH}
# How a header speaks of each kind of column, in the order of `HeaderUnits`.
_SUBJECTS = (
    r"depths?|md|tvd(?:ss)?|z(?:[ _-]?values?)?|vertical|elevations?|profundidade?s?|profundidades",
    r"x ?(?:and|&|/|,)? ?y(?: direction)?|horizontal|map|coordinates?|coordenadas",
    r"times?|twt|tempos?|tiempos?",
    r"angles?|[aá]ngulos?",
)
_UNIT_WORD = r"[ \t\"(\[]*(us[ _]survey[ _]\w+|[^\W\d]+)"
_UNITS, _IS = r"(?:units?|uom|unidade?s?|unidades)", r"[ \t_]*(?:[:=,;\t]+|->)"
_PLACES = ("surface", "local", "world", "easting", "northing", "collar", "head", "wellhead", "projected", "offset")


class HeaderUnits(NamedTuple):
    """As the header writes them, or ''."""

    depth: str
    map: str
    time: str
    angle: str


def units_in(header: str) -> HeaderUnits:
    """
    >>> units_in("# Unit in X and Y direction: m\\n# All depths are in feet")
    HeaderUnits(depth='feet', map='m', time='', angle='')
    """

    def words_after(opening: str) -> list[str]:
        return re.findall(rf"(?im)(?<![^\W_])(?:{opening}){_UNIT_WORD}", header)

    def unit_of(subject: str) -> str:
        # The first two forms give a unit, known or not. The last is also a turn of phrase: “depths in the wells”.
        given = words_after(
            rf"(?:{subject})[ _-]?{_UNITS}{_IS}|{_UNITS} (?:in|of|for|d[aeo]) (?:{subject}){_IS}|"
            rf"(?<=#)(?:{subject})_units?\n"
        )
        phrased = words_after(rf"(?:{subject})(?: ?\([^)\n]*\))?(?: are| is| given| measured| values)* (?:in|e[mn]) ")
        return next(iter([*given, *filter(unit_named, phrased)]), "")

    found = HeaderUnits(*map(unit_of, _SUBJECTS))
    general = re.findall(rf"(?im)^\W*(?:all )?{_UNITS}(?:{_IS}| are(?: in)? | in ){_UNIT_WORD}\W*$", header)
    return found._replace(depth=found.depth or next(filter(unit_named, general), ""))


def level_in(header: str, has_vertical_depths: bool) -> Datum | None:
    """What it says that measured depths count from. Beside vertical depths, a plain “depth datum” speaks of those."""
    subject = "md|measured depths?" + ("" if has_vertical_depths else "|depths?")
    said = re.search(
        rf"(?im)\b(?:{subject})(?:[ _](?:ref|datum)\w*{_IS}|(?: are| is| measured| in \w+)* (?:from|below) )(.*)",
        header,
    )
    return measure_of(re.split(r"[@(,;]", said[1])[0]).datum if said else None


def map_scale(name: str, unit_text: str, map_unit: Unit | None, progress: Progress) -> float:
    """What takes a coordinate from the unit that it states to the CRS's. With no CRS, metres and feet stay."""
    unit = measure_of(name, unit_text).unit
    if unit is None:
        return 1.0
    # Brackets more often hold the CRS, as in “X (ED50)”.
    if unit.dimension is Dimension.OTHER and re.fullmatch(r"[a-z]{4,}", unit.symbol) and unit.symbol not in _PLACES:
        require_dimension(name, unit, Dimension.LENGTH)
    if unit.dimension is not Dimension.LENGTH:
        return 1.0
    target = map_unit or (unit if unit.symbol == FOOT.symbol else METRE)
    # Files call the US survey foot a foot.
    if math.isclose(unit.size, target.size, rel_tol=1e-5):
        return 1.0
    progress.warn(tr("The coordinates are given in {}, and are converted to {}.", unit.symbol, target.symbol))
    return convert(1.0, unit, target)


class Stated(NamedTuple):
    """None and '' are unknown."""

    quantity: Quantity | None = None
    unit: str = ""

    def flipped(self) -> Stated:
        return self._replace(quantity=self.quantity and _FLIPPED.get(self.quantity, self.quantity))


def stated_by(name: str, unit_text: str, header: str, values: np.ndarray) -> Stated:
    """Of a band with this name and unit, under this header. A numbered band may be one of many realisations."""
    if _DERIVED.search(name) or re.search(r"[\s_]\d+$", name) or np.isnan(values).all():
        return Stated()
    title = " ".join([name, *_KIND.findall(header)[:1]])
    named, units = measure_of(title), units_in(header)
    if not (unit_text or named.unit or (named.quantity and named.quantity.is_property)):
        unit_text = _vertical_unit(named.quantity, units)
    found = measure_of(title, unit_text)
    quantity = Quantity.DEPTH if found.quantity is Quantity.MEASURED_DEPTH else found.quantity
    if quantity is Quantity.DEPTH and (values < 0).any():
        # Petrel's depths are elevations.
        below, above = np.count_nonzero(values < 0), np.count_nonzero(values > 0)
        quantity = Quantity.ELEVATION if not above else None if below > above else quantity
    is_remark = found.unit is not None and found.unit.dimension is Dimension.OTHER and not (unit_text or quantity)
    return Stated(quantity, "" if is_remark else found.symbol)


def _vertical_unit(quantity: Quantity | None, units: HeaderUnits) -> str:
    """Programs write their unit of depth even above a time, and some write both."""
    if quantity is Quantity.TIME:
        is_of_time = measure_of("", units.depth).quantity is Quantity.TIME
        return units.time or (units.depth if is_of_time else "")
    if quantity is None and units.time:
        return "" if units.depth else units.time
    return units.depth


def title_in(header: str) -> str:
    """What a grid's header calls it."""
    found = _TITLE.search(header)
    return "".join(filter(None, found.groups())).removesuffix("HEADER").strip() if found else ""
