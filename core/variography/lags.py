"""Which pairs count, and in which class."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..data.geometry import azimuth_axes
from ..models.model import lag_length
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.wording import significant

MOST_LAGS = 10_000
PAIRS_A_DEFAULT_LAG = 30
# A distance of exactly k lags stays in class k, whatever its rounding.
ALLOWANCE = 1 - 1e-8


class Separations:
    """The vectors between the two points of some pairs."""

    def __init__(self, dx: np.ndarray, dy: np.ndarray) -> None:
        self._components, self.length = (dx, dy), lag_length(dx, dy)

    def components(self) -> tuple[np.ndarray, np.ndarray]:
        return self._components


@dataclass(frozen=True)
class Lags:
    """Class k holds the pairs with (k−1)·`width` < h ≤ k·`width`. `settled` fills in a width or a count of 0.

    With an `azimuth`, only pairs within `tolerance` degrees of it and within `bandwidth` of its line count.
    """

    width: float = 0.0
    count: int = 0
    azimuth: float | None = None
    tolerance: float = 22.5
    bandwidth: float | None = None

    @classmethod
    def checked(
        cls, width: float | None, count: int | None, azimuth: float | None, tolerance: float, bandwidth: float | None
    ) -> Lags:
        if any(one is not None and not 0 < one < math.inf for one in (width, bandwidth)):
            raise InputError(tr("The lag and the bandwidth must be above 0. Correct them, or leave them empty."))
        if count is not None and not 1 <= count <= MOST_LAGS:
            raise InputError(tr("There are {} lags. Give 1 to {:,}, or leave it empty.", count, MOST_LAGS))
        if not 0 < tolerance <= 90 or not math.isfinite(azimuth or 0):
            raise InputError(tr("Give a finite azimuth, and a tolerance above 0 and at most 90 degrees."))
        return cls(width or 0.0, count or 0, azimuth, tolerance, bandwidth)

    @property
    def reach(self) -> float:
        return self.width * self.count

    def settled(self, samples: int, span: float, most: int = 15) -> Lags:
        """By default the classes reach half across the data's `span`, or all the way when pairs are scarce."""
        if samples < 2 or not span:
            raise InputError(tr("A variogram needs at least two samples at different places. Add samples."))
        reach, count = span * (0.5 if samples >= 10 else 1.01), self.count
        if not count:
            pairs = (1.0 if self.azimuth is None else self.tolerance / 90) * samples**2 / 3
            count = int(
                np.clip(np.ceil(reach / self.width), 1, 100)
                if self.width
                else np.clip(pairs / PAIRS_A_DEFAULT_LAG, 4, most)
            )
        return replace(self, width=self.width or significant(reach / count, 3), count=count)

    def classify(self, pairs: Separations) -> np.ndarray:
        """Each pair's class from 1; `count` + 1 if it is too long, and 0 if it points another way."""
        length = pairs.length
        scaled = length * (ALLOWANCE / self.width)
        classes = np.minimum(np.ceil(scaled, out=scaled), self.count + 1, out=scaled).astype(np.int32)
        if self.azimuth is not None:
            (east, north), (dx, dy) = azimuth_axes(self.azimuth)[0], pairs.components()
            classes *= np.abs(east * dx + north * dy) >= length * (math.cos(math.radians(self.tolerance)) - 1e-12)
            if self.bandwidth is not None:
                classes *= np.abs(north * dx - east * dy) * ALLOWANCE <= self.bandwidth
        return classes
