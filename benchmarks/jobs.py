"""The timed jobs: uniform random points in a 10 km square, mapped on 500 × 500 cells."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

SIDE, CELLS = 10_000, 500
MODEL = "0.05 nug + 0.95 sph(2500)"


@dataclass(frozen=True)
class Job:
    """`kind` names the peers' way of doing it, and `neighbours` 0 is all."""

    title: str
    kind: str
    points: int
    neighbours: int
    algorithm: str
    parameters: dict[str, Any] = field(default_factory=dict)
    peers: tuple[str, ...] = ("gstat",)


BOTH = ("gstat", "PyKrige")
JOBS = {
    "all": Job("Ordinary kriging, all of 500 wells", "kriging", 500, 0, "kriging", peers=BOTH),
    "moving": Job("Ordinary kriging, 24 of 500 wells", "kriging", 500, 24, "kriging", peers=BOTH),
}
