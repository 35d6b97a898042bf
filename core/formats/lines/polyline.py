"""A line of vertices, and the rings that it may hold."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

# As a share of its length: how far a ring's last vertex may be from its first, through rounding.
CLOSING_GAP = 1e-5


@dataclass(frozen=True, eq=False)
class Polyline:
    """`vertices[vertex]` is x, y and, if the file has it, z. Only a closed line has `holes`.

    `name` and `attributes` are what the file says of it.
    """

    name: str
    vertices: np.ndarray
    attributes: dict[str, str | float | None] = field(default_factory=dict)
    holes: tuple[np.ndarray, ...] = ()

    @property
    def steps(self) -> np.ndarray:
        """The lengths of its segments on the map."""
        return np.hypot(*np.diff(self.vertices[:, :2], axis=0).T)

    @property
    def gap(self) -> float:
        """The distance on the map between its ends."""
        return float(np.hypot(*(self.vertices[-1, :2] - self.vertices[0, :2])))

    @property
    def has_area(self) -> bool:
        """Whether its vertices are off one straight line."""
        x, y = (self.vertices[:, :2] - self.vertices[0, :2]).T
        return bool(np.abs(x[:-1] * y[1:] - x[1:] * y[:-1]).sum() > 1e-9 * self.steps.sum() ** 2)

    @property
    def is_closed(self) -> bool:
        """Whether it ends where it starts, around some area."""
        return len(self.vertices) > 3 and self.gap <= CLOSING_GAP * self.steps.sum() and self.has_area

    def ring(self) -> np.ndarray:
        """Its vertices, ending exactly on the first."""
        return np.vstack([self.vertices[: -1 if self.is_closed else None], self.vertices[:1]])


def separate_rings(line: Polyline) -> list[Polyline]:
    """Closed rings that follow each other with no mark between them. Any other line comes back as it is.

    Surfer and Atlas return to the first vertex after each further ring, which is then an island or a hole.
    """
    places = line.vertices[:, 0] + 1j * line.vertices[:, 1]
    if not (places[3:-4] == places[0]).any():
        return [line]
    following, points = {}, places.tolist()
    seen: dict[complex, int] = {}
    for at in reversed(range(len(points) - 3)):
        seen[points[at + 3]] = at + 3
        following[at] = seen.get(points[at])
    rings: list[np.ndarray] = []
    start, is_compound = 0, False
    while start < len(points):
        if start and points[start] == points[0]:
            start, is_compound = start + 1, len(rings) > 1
            continue
        end = following.get(start)
        if end is None:
            return [line]
        rings.append(line.vertices[start : end + 1])
        start = end + 1
    around: list[list[int]] = [[] for _ in rings]
    if is_compound:
        around = [[at for at, other in enumerate(rings) if other is not ring and _holds(other, ring)] for ring in rings]
    return [
        replace(
            line,
            vertices=ring,
            holes=tuple(hole for hole, own in zip(rings, around) if at in own and len(own) == len(around[at]) + 1)
            if is_compound
            else (),
        )
        for at, ring in enumerate(rings)
        if len(around[at]) % 2 == 0
    ]


def _holds(ring: np.ndarray, other: np.ndarray) -> bool:
    """By how often a ray from the middle of the other's first side crosses the ring."""
    x, y = (ring[:, :2] - other[:2, :2].mean(axis=0)).T
    rising, falling = (y[:-1] <= 0) & (y[1:] > 0), (y[:-1] > 0) & (y[1:] <= 0)
    turn = x[:-1] * y[1:] - x[1:] * y[:-1]
    return bool(((rising & (turn > 0)) | (falling & (turn < 0))).sum() % 2)
