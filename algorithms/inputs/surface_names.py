"""Which surface or zone a raster is named after."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations

from ...core.data.quantities import SURFACE_WORDS, WORDS
from ...core.formats.names import plain

TIME_WORDS = r"twtt?|owt|time|tempo|tiempo|horizon(te)?|ms"


def match_surfaces(horizons: Sequence[str], surfaces: Sequence[str]) -> list[str | None]:
    """The surface that each horizon's name stands for, or None."""

    def match(horizon: str) -> str | None:
        if horizon in surfaces:
            return horizon
        words = [plain(word) for word in _words(horizon)]
        runs = {"".join(words[start:stop]) for start, stop in combinations(range(len(words) + 1), 2)}
        found = [one for one in surfaces if re.sub(r"[\W_]", "", plain(one)) in runs - {""}]
        longest = [one for one in found if len(plain(one)) == max(len(plain(other)) for other in found)]
        stem = "".join(word for word in words if not re.fullmatch(TIME_WORDS, word))
        longest = longest or [one for one in surfaces if len(stem) > 2 and stem in plain(one)]
        return longest[0] if len(longest) == 1 else None

    matches = [match(one) for one in horizons]
    return [one if matches.count(one) == 1 else None for one in matches]


def match_zones(maps: Sequence[str], zones: Sequence[str]) -> list[str | None]:
    """The zone that each map's name stands for, or None, by the words that tell the zones apart.

    >>> match_zones(["poro_lower", "PHIE Upper Sand", "phi"], ["upper_thickness", "lower_thickness"])
    ['lower_thickness', 'upper_thickness', None]
    """
    generic = "|".join([SURFACE_WORDS, *WORDS.values(), "m|ft"])
    words = {zone: {one for one in map(plain, _words(zone)) if not re.fullmatch(generic, one)} for zone in zones}
    shared = set.intersection(*words.values())

    def match(name: str) -> str | None:
        own = set(map(plain, _words(name)))
        found = [zone for zone in zones if zone.casefold() == name.casefold()]
        found = found or [zone for zone in zones if words[zone] - shared and words[zone] - shared <= own]
        longest = [zone for zone in found if len(words[zone]) == max(len(words[other]) for other in found)]
        return longest[0] if len(longest) == 1 else None

    matches = [match(one) for one in maps]
    return [one if matches.count(one) == 1 else None for one in matches]


def _words(name: str) -> list[str]:
    return re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*|\d+", name)
