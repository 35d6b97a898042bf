"""Numbers for a sentence, with the digits that tell them apart."""

from __future__ import annotations

import math

from ...core.runtime.language import formatted


def in_step(finest: float, *values: float) -> list[str]:
    """All to one decimal place, which shows a difference of `finest`: depths of 2,043 and 2,046 m must differ."""
    finest = max(finest, 1e-7 * max(map(abs, values))) or 1.0
    places = -math.floor(math.log10(finest))
    return [formatted(round(float(one), places) + 0.0, f",.{max(places, 0)}f") for one in values]
