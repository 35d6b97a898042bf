"""The models that the automatic fit chooses from, and how plausible each is before the data are seen."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..models.model import Model, Structure

# Each shape's parameter, its share of prior belief, and the smallest nugget that keeps it well conditioned.
FAMILIES: dict[str, tuple[float | None, float, float]] = {
    "sph": (None, 0.35, 0.0),
    "exp": (None, 0.3, 0.0),
    "mat": (1.5, 0.2, 1e-7),
    "gau": (None, 0.15, 1e-4),
}
SMOOTH = ("mat", "gau")
# Ranges are in units of the data's diameter.
USUAL_RANGE, RANGE_SPREAD, LONGEST_RANGE = 0.35, 0.9, 5.0
NUGGET_DECAY = 1.0
RATIO_SPREAD, LARGEST_RATIO = 0.8, 10.0


@dataclass(frozen=True)
class Candidate:
    """A model whose sills sum to 1. `range` is the geometric mean of the two axes.

    `root_nugget` is the square root of the nugget's share: a search then resolves small nuggets well, and can reach 0.
    `stretch` is log(major/minor) times the cosine and sine of twice the azimuth, which is smooth at isotropy.
    A `second` structure is (shape, range, share of the structured part), with the same anisotropy.
    """

    shape: str
    range: float
    root_nugget: float
    stretch: tuple[float, float] = (0.0, 0.0)
    second: tuple[str, float, float] | None = None

    @property
    def ratio(self) -> float:
        return math.exp(min(math.hypot(*self.stretch), math.log(LARGEST_RATIO)))

    def model(self) -> Model:
        parts = [(self.shape, self.range, 1.0)]
        if self.second is not None:
            parts = sorted([(self.shape, self.range, 1 - self.second[2]), self.second], key=lambda part: part[1])
        floor = min(FAMILIES[shape][2] for shape, _, share in parts if share > 0.01)
        nugget = min(max(self.root_nugget**2, floor), 0.99)
        structures = [self._structure(shape, reach, share * (1 - nugget)) for shape, reach, share in parts]
        return Model((Structure("nug", nugget), *structures))

    def _structure(self, shape: str, reach: float, sill: float) -> Structure:
        if self.ratio == 1:
            return Structure(shape, sill, reach, parameter=FAMILIES[shape][0])
        azimuth, root = math.degrees(math.atan2(self.stretch[1], self.stretch[0])) / 2 % 180, math.sqrt(self.ratio)
        return Structure(shape, sill, reach * root, reach / root, azimuth, FAMILIES[shape][0])

    def penalty(self) -> float:
        """−2 log prior, on the scale of a deviance. It decides when wells are few, and fades as they grow."""
        reach = self.range if self.second is None else max(self.range, self.second[1])
        return (
            -2 * math.log(FAMILIES[self.shape][1])
            + (math.log(reach / USUAL_RANGE) / RANGE_SPREAD) ** 2
            - 2 * NUGGET_DECAY * math.log(max(1 - abs(self.root_nugget), 1e-3))
            + (math.hypot(*self.stretch) / RATIO_SPREAD) ** 2
        )
