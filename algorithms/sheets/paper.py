"""How a piece of ground fits on paper: which way the paper is turned, and at which round scale."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...core.data.grid import Extent
from ..inputs.crs import Crs, metres_per_unit

# The short and the long side, in mm.
PAPERS = {
    "A4": (210.0, 297.0),
    "A3": (297.0, 420.0),
    "A2": (420.0, 594.0),
    "A1": (594.0, 841.0),
    "A0": (841.0, 1189.0),
    "Letter": (215.9, 279.4),
    "Tabloid": (279.4, 431.8),
}
# In mm on A4: the page's margin, the room for the grid's numbers, the panel's width, and the padding inside it.
MARGIN, NUMBERS, PANEL, PADDING = 8.0, 5.5, 56.0, 3.5
ROUND_SCALES = (1, 1.1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 7.5, 8, 9, 10)


@dataclass(frozen=True)
class Frame:
    """`page` and the map's `room` on it are a width and a height in mm, and `extent` is the ground that fills the room.

    `size` is how much larger than on A4 the text and the margins are. With no CRS there is no `scale`.
    `stretch` is how much longer than on the ground a length is in the CRS.
    """

    paper: str
    page: tuple[float, float]
    room: tuple[float, float]
    size: float
    scale: float | None
    extent: Extent
    stretch: float = 1.0

    @property
    def units_a_mm(self) -> float:
        return (self.extent[2] - self.extent[0]) / self.room[0]

    @classmethod
    def around(cls, extent: Extent, paper: str, crs: Crs, stretch: float = 1.0) -> Frame:
        (west, south, east, north), (short, long) = extent, PAPERS[paper]
        size = max(short / PAPERS["A4"][0], 1) ** 0.75
        border = 2 * (MARGIN + NUMBERS) * size
        rooms = {page: (page[0] - border - PANEL * size, page[1] - border) for page in ((long, short), (short, long))}
        needs = {page: max((east - west) / room[0], (north - south) / room[1]) for page, room in rooms.items()}
        page = min(needs, key=needs.__getitem__)
        units_a_mm, scale = 1.01 * needs[page], None
        if crs.isValid():
            exact = units_a_mm * metres_per_unit(crs) * 1000 / stretch
            power = 10 ** math.floor(math.log10(exact))
            scale = next(one * power for one in ROUND_SCALES if one * power >= exact)
            units_a_mm *= scale / exact
        x, y, (across, up) = (west + east) / 2, (south + north) / 2, (units_a_mm * side / 2 for side in rooms[page])
        return cls(paper, page, rooms[page], size, scale, (x - across, y - up, x + across, y + up), stretch)
