"""The elevation from which each well's depths are measured."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..runtime.language import tr
from ..runtime.wording import number
from .remarks import Remarks

GROUND = r"g\.?[lr]\.?(e|elev)?|ground.*|terreno|solo|suelo"
# In metres. On land, the highest rig floors stand about 15 m above the ground.
HIGHEST_RIG_FLOOR, SURVEY_ERROR = 25.0, 1.0


def is_ground(kind: str) -> bool:
    return bool(re.fullmatch(GROUND, kind.strip().casefold()))


def choose_datums(
    wells: Sequence[str],
    datum: np.ndarray,
    ground: np.ndarray,
    from_ground: np.ndarray,
    metres: float,
    remarks: Remarks,
) -> np.ndarray:
    """The `datum`, or else the `ground`; NaN with neither. `from_ground` marks wells known to be measured from it.

    `metres` is the length of their unit.
    """

    def remark(which: np.ndarray, text: str) -> None:
        for one in np.flatnonzero(which):
            remarks.add(text, wells[one])

    highest, error = HIGHEST_RIG_FLOOR / metres, SURVEY_ERROR / metres
    # Databases write 0 for what they lack.
    given = [one[np.nan_to_num(one) != 0] for one in (datum, ground)]
    is_inland = any(len(one) and np.percentile(one, 10) > 4 * highest for one in given)
    zeros = (datum == 0) & (is_inland | (ground > error) | (np.mean(datum == 0) < 0.5))
    datum, ground = np.where(zeros, np.nan, datum), np.where((ground == 0) & (is_inland | zeros), np.nan, ground)
    remark(zeros, tr("A datum of 0 is unlike the other elevations, and is taken as missing"))
    heights = (datum > 0) & (datum < highest) & (ground > 4 * highest)
    datum = np.where(heights, datum + ground, datum)
    remark(heights, tr("The datum is taken as a height above the ground, and is added to it"))

    remark(datum < 0, tr("The datum is below sea level. It is used as given; check its sign"))

    above = datum - ground
    text = tr("The datum is below the ground, or too far above it, by the height in brackets. It is used as given")
    for one in np.flatnonzero((ground > 0) & ((above < -error) | (above > highest))):
        remarks.add(text, wells[one], f"{above[one]:+.4g}", abs(above[one]))
    # Offshore, the ground is the sea bed, from which nobody measures.
    borrowed = np.isnan(datum) & ((ground >= 0) | (from_ground & np.isfinite(ground)))
    text = tr(
        "There is no datum, so the ground is used. Depths from the rig floor then come out too deep by its height"
    )
    floors = above[(above > 0) & (ground > 0)]
    if len(floors):
        text += tr(", which is about {} in the other wells", number(np.median(floors), 2))
    remark(borrowed & ~from_ground, text)
    return np.where(borrowed, ground, datum)
