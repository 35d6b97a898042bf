"""The elevation from which each well's depths are measured."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..data.quantities import Datum, Unit, measure_of
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.wording import number
from .remarks import Remarks

# In metres. On land, the highest rig floors stand about 15 m above the ground.
HIGHEST_RIG_FLOOR, SURVEY_ERROR = 25.0, 1.0
# A datum is out of line if it differs from the median of its neighbours by more than all of these: so many rig floors,
# so many times their own scatter, and this slope over the distance to them.
NEIGHBOURS, RIG_FLOORS, SCATTERS, SLOPE = 6, 4, 10, 0.05


def level_named(text: str) -> Datum | None:
    """
    >>> [level_named(text).value for text in ("G.L.", "GR", "Kelly bushing", "sea level")]
    ['ground', 'ground', 'rig', 'sea level']
    """
    bare = text.replace(".", "").strip()
    return Datum.GROUND if re.fullmatch(r"(?i)g[lr](e|elev)?", bare) else measure_of(bare).datum


def review_datums(wells: Sequence[str], xy: np.ndarray, datum: np.ndarray, unit: Unit, remarks: Remarks) -> None:
    """Names the wells that stand far above or below those around them. `xy` is in the `unit` of the datums."""
    known = np.flatnonzero(np.isfinite(xy).all(axis=1) & np.isfinite(datum))
    if len(known) < 3:
        return
    distances, nearest = scipy.spatial.cKDTree(xy[known]).query(xy[known], min(NEIGHBOURS + 1, len(known)))
    around = datum[known][nearest]
    usual = np.median(around, axis=1)
    scatter = np.median(np.abs(around - usual[:, None]), axis=1)
    allowed = np.maximum(SCATTERS * scatter, SLOPE * np.median(distances, axis=1))
    apart = np.abs(datum[known] - usual)
    text = tr("The datum is far from those of the wells around it. It is used as given; check it and its unit")
    for at in np.flatnonzero(apart > np.maximum(allowed, RIG_FLOORS * HIGHEST_RIG_FLOOR / unit.size)):
        detail = tr("{} among {}", number(datum[known[at]]), number(usual[at], 3))
        remarks.add(text, wells[known[at]], detail, apart[at])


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
