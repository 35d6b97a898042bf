"""One trap of the mean map, found again in each realisation, and how deep it can be filled."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np

from .basins import Basins, Flood
from .closures import ClosureTree, Outlet


class BelowSpill(Enum):
    """A contact below the spill is raised to it: where that is a saddle and not the data's edge, always, or never."""

    CAP_AT_SADDLE = "saddle"
    CAP = "always"
    KEEP = "never"


@dataclass(frozen=True, eq=False)
class Trap:
    """A crest of the mean map. `region` is its own part of the closure, where each realisation's crest is sought."""

    crest_cell: int
    crest: float
    crest_xy: tuple[float, float]
    spill: float
    spill_xy: tuple[float, float]
    outlet: Outlet
    is_closed: bool
    region: np.ndarray

    @classmethod
    def above(cls, basin: int, tree: ClosureTree, least_height: float) -> Trap:
        basins, basin = tree.basins, tree.culmination(basin, least_height)
        flood, (spill_cell, outlet) = basins.flood(basin, least_height), tree.outlet(basin, least_height)
        is_closed = flood.spill - flood.crest >= least_height and flood.spill > flood.crest
        level = min(tree.rival_depth(basin, least_height), flood.spill if is_closed else np.inf)
        cell, position = int(basins.crest_cells[basin]), basins.terrain.position
        region = np.union1d(np.flatnonzero(entry_depths(basins, flood) < level), [cell])
        return cls(cell, flood.crest, position(cell), flood.spill, position(spill_cell), outlet, is_closed, region)

    def flood(self, basins: Basins, least_height: float, *, is_the_mean: bool) -> Flood:
        if is_the_mean:
            return basins.flood(int(basins.of_cell[self.crest_cell]), least_height)
        return basins.flood_under(self.region, least_height, is_closed=self.is_closed)

    def deepest_contact(self, flood: Flood, rule: BelowSpill, *, is_open_ended: bool = False) -> float:
        """Where the mean map has a saddle, a realisation that lacks it is not let off, unless the trap `is_open_ended`
        like the field that it is part of."""
        if rule is BelowSpill.KEEP or flood.is_sealed:
            return np.inf
        return (
            flood.saddle
            if rule is BelowSpill.CAP_AT_SADDLE and (is_open_ended or self.outlet is Outlet.EDGE)
            else flood.spill
        )


def entry_depths(basins: Basins, flood: Flood) -> np.ndarray:
    """The shallowest contact at which each cell is joined to the crest."""
    return np.maximum(basins.depth, flood.entry.take(basins.of_cell))
