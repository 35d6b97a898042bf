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
# The smallest nuggets where many samples can show that a surface is that smooth. They keep any system solvable.
FLOORS = {"sph": 0.0, "exp": 0.0, "mat": 1e-8, "gau": 1e-6}
SMOOTH = ("mat", "gau")
# Matérn shapes that are tried where the samples can tell them apart. The first is the thin-plate spline's.
OTHER_SMOOTHNESS = (1.0, 2.5)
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
    `smoothness` replaces the usual ν of a first structure that is Matérn's. `floor` replaces the smallest nugget.
    """

    shape: str
    range: float
    root_nugget: float
    stretch: tuple[float, float] = (0.0, 0.0)
    second: tuple[str, float, float] | None = None
    smoothness: float | None = None
    floor: float | None = None

    @property
    def ratio(self) -> float:
        return math.exp(min(math.hypot(*self.stretch), math.log(LARGEST_RATIO)))

    @property
    def nugget(self) -> float:
        floor = FAMILIES[self.shape][2] if self.floor is None else self.floor
        return min(max(self.root_nugget**2, floor), 0.99)

    def model(self) -> Model:
        rest, share = 1 - self.nugget, 0.0 if self.second is None else self.second[2]
        parts = [self._structure(self.shape, self.range, rest * (1 - share), self.smoothness)]
        if self.second is not None:
            parts.append(self._structure(*self.second[:2], rest * share, None))
        return Model((Structure("nug", self.nugget), *sorted(parts, key=lambda part: part.range)))

    def _structure(self, shape: str, reach: float, sill: float, smoothness: float | None) -> Structure:
        parameter = smoothness or FAMILIES[shape][0]
        if self.ratio == 1:
            return Structure(shape, sill, reach, parameter=parameter)
        azimuth, root = math.degrees(math.atan2(self.stretch[1], self.stretch[0])) / 2 % 180, math.sqrt(self.ratio)
        return Structure(shape, sill, reach * root, reach / root, azimuth, parameter)

    def departures(self) -> tuple[float, float, float]:
        """How far the range and the stretch are from the usual, in standard deviations of the prior."""
        reach = self.range if self.second is None else max(self.range, self.second[1])
        cosine, sine = self.stretch
        return math.log(reach / USUAL_RANGE) / RANGE_SPREAD, cosine / RATIO_SPREAD, sine / RATIO_SPREAD

    def penalty(self) -> float:
        """−2 log prior, on the scale of a deviance. It decides when wells are few, and fades as they grow."""
        return (
            -2 * math.log(FAMILIES[self.shape][1])
            - 2 * NUGGET_DECAY * math.log(max(1 - abs(self.root_nugget), 1e-3))
            + sum(one * one for one in self.departures())
        )
