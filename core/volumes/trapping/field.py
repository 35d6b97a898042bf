"""The field that the wells found: all the crests and fault blocks that share one contact.

A field's blocks need not be joined to each other. Those in which a well stands above the contact belong to it, and so
does any block that touches one of them across a fault, if it can hold that contact too.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.progress import Progress
from .closures import ClosureTree, Outlet
from .filling import BelowSpill, Trap
from .terrain import Terrain


class Wells(NamedTuple):
    """The `cells` in which wells enter the reservoir. A well may have several."""

    names: np.ndarray
    cells: np.ndarray

    @classmethod
    def on(cls, terrain: Terrain, given: Any) -> Wells:
        """From pairs of a name and a point. Those off the map are dropped."""
        pairs: Iterable[tuple[str, ArrayLike]] = given.items() if isinstance(given, Mapping) else given or ()
        names, places = [*zip(*pairs)] or [(), ()]
        cells = terrain.cells_at(places)
        return cls(np.array(names, dtype=str)[cells >= 0], cells[cells >= 0])

    def named(self, which: np.ndarray) -> list[str]:
        return sorted(set(self.names[which].tolist()))


class MeanPool:
    """A `trap` of the mean map, filled to the `contact` or, if it cannot hold that, to a shallower `level`."""

    def __init__(self, trap: Trap, tree: ClosureTree, contact: float, least_height: float) -> None:
        self.trap, self._basins = trap, tree.basins
        flood = trap.flood(tree.basins, least_height, is_the_mean=True)
        self.level = min(contact, trap.deepest_contact(flood, BelowSpill.CAP_AT_SADDLE, is_open_ended=True))
        self.is_closed, self._is_flooded = trap.is_closed or trap.outlet is Outlet.SEALED, flood.entry < self.level

    def holds(self, cells: np.ndarray | int | slice) -> np.ndarray:
        return self._is_flooded[self._basins.of_cell[cells]] & (self._basins.depth[cells] < self.level)


class FieldSearch:
    """Among the cells that are `counted`, above one `contact`."""

    def __init__(
        self, tree: ClosureTree, counted: np.ndarray, contact: float, least_height: float, progress: Progress
    ) -> None:
        self._tree, self._contact, self._height, self._progress = tree, contact, least_height, progress
        self._is_above, self._pools = counted & (tree.basins.depth < contact), dict[int, MeanPool]()
        pairs = tree.basins.terrain.across_faults()
        pairs = pairs[:, self._is_above[pairs].all(axis=0)]
        self._here, self._beyond = np.hstack([pairs, pairs[::-1]])

    def traps(self, chosen: Trap, wells: np.ndarray, *, must_hold_chosen: bool) -> list[Trap]:
        """The main one first. If no well in these cells has found a trap, the `chosen` one is alone."""
        main = self._pool_at(chosen.crest_cell)
        drilled = [self._pool_at(cell) for cell in wells[self._is_above[wells]].tolist()]
        drilled = [one for one, cell in zip(drilled, wells[self._is_above[wells]]) if one.is_closed and one.holds(cell)]
        drilled = list(dict.fromkeys(drilled))
        field = self._with_neighbours([main] if must_hold_chosen else drilled)

        def is_in_field(pool: MeanPool) -> bool:
            return any(one.holds(pool.trap.crest_cell) for one in field)

        drilled = list(filter(is_in_field, drilled))
        if not drilled:
            return [chosen]
        others = sorted((one.trap for one in {*field, *drilled}), key=lambda trap: (trap.crest, trap.crest_cell))
        first = chosen if must_hold_chosen or is_in_field(main) else others[0]
        return [first, *(one for one in others if one.crest_cell != first.crest_cell)]

    def _pool_at(self, cell: int) -> MeanPool:
        """That of the crest to which oil rises from this cell."""
        tree = self._tree
        crest = tree.culmination(int(tree.basins.of_cell[cell]), self._height)
        if crest not in self._pools:
            self._progress.check()
            self._pools[crest] = MeanPool(Trap.above(crest, tree, self._height), tree, self._contact, self._height)
        return self._pools[crest]

    def _with_neighbours(self, pools: list[MeanPool]) -> list[MeanPool]:
        """Ground beyond a fault that rises out of the map is no part of the field: that fault closes the trap."""
        field, basins = list(pools), self._tree.basins
        for pool in field:
            self._progress.check()
            cells = self._beyond[pool.holds(self._here) & (basins.depth[self._beyond] < pool.level)]
            for cell in cells[np.unique(basins.of_cell[cells], return_index=True)[1]].tolist():
                other = self._pool_at(cell)
                if other.is_closed and other.level >= pool.level and other not in field:
                    field.append(other)
        return field
