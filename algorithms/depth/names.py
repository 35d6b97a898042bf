"""Which surface a raster or a field stands for, by its name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations

from ...core.formats.names import plain

TIME_WORDS = r"twtt?|owt|time|tempo|tiempo|horizon(te)?|ms"


def match_surfaces(horizons: Sequence[str], surfaces: Sequence[str]) -> list[str | None]:
    """The surface that each horizon's name stands for, or None."""

    def match(horizon: str) -> str | None:
        if horizon in surfaces:
            return horizon
        words = [plain(word) for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*|\d+", horizon)]
        runs = {"".join(words[start:stop]) for start, stop in combinations(range(len(words) + 1), 2)}
        found = [one for one in surfaces if re.sub(r"[\W_]", "", plain(one)) in runs - {""}]
        longest = [one for one in found if len(plain(one)) == max(len(plain(other)) for other in found)]
        stem = "".join(word for word in words if not re.fullmatch(TIME_WORDS, word))
        longest = longest or [one for one in surfaces if len(stem) > 2 and stem in plain(one)]
        return longest[0] if len(longest) == 1 else None

    matches = [match(one) for one in horizons]
    return [one if matches.count(one) == 1 else None for one in matches]
