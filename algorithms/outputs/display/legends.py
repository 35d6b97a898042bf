"""The colours and the words for what a map holds. Layers, sheets and reports share them."""

from __future__ import annotations

import re

import numpy as np

from ....core.data.quantities import SURFACE_WORDS, Quantity, quantity_of, surface_by_values, words_of
from ....core.formats import names
from ....core.runtime.language import tr
from ...framework.contents import Content
from ..styles import Ramp

# Among a run's appearances: the name and the content of the first band of OUTPUT, for the report's colours.
MAIN_BAND = "first band of the result"
TIME_WORDS = r"twt|owt|times?|tempo|tiempo"


def ramp_for(content: Content, name: str, low: float, high: float) -> Ramp:
    """Crests are warm and deeps are cool, in depth, elevation or time. A map that does not say goes by its `name`."""
    name, ends = f"{content.layer} {name}", np.array([low, high])
    quantity = content.quantity or quantity_of(name, ends)
    if quantity is not None and quantity.is_surface:
        return Ramp.DEPTH if quantity is Quantity.DEPTH else Ramp.ELEVATION
    is_time = (
        quantity is Quantity.TIME
        or content.unit in ("ms", "s")
        or _has_word(content.layer if content.quantity else name, TIME_WORDS)
    )
    is_horizon = quantity is None and (_has_word(name, SURFACE_WORDS) or surface_by_values(ends) is not None)
    if is_horizon or (is_time and quantity is not Quantity.THICKNESS):
        return Ramp.DEPTH if high > 0 else Ramp.ELEVATION
    return Ramp.VALUE


def legend_title(content: Content, otherwise: str) -> str:
    """The quantity with its unit, such as "Depth (m)"."""
    known = {Quantity.DEPTH: tr("Depth"), Quantity.ELEVATION: tr("Elevation"), Quantity.THICKNESS: tr("Thickness")}
    title = known.get(content.quantity, otherwise) if content.quantity else otherwise
    return f"{title} ({content.unit})" if content.unit and f"({content.unit})" not in title else title


def is_generic(name: str) -> bool:
    """Whether a field's name, such as "depth", tells nothing of which surface it is."""
    return names.plain(name) in ("", "value", *names.DEPTH) or bool(re.match(r"P[0-9]", name))


def _has_word(name: str, usual: str) -> bool:
    # Digits part words, and leave the D of "3DHorizons" on the next one.
    return any(re.fullmatch(usual, word) for word in words_of(re.sub(r"[23]D", " ", name)))
