"""The rock under a surface, for many contacts at once.

The rock between a surface s and a contact c is Σ area × (c − s) over the cells that are joined to the crest above c.
Sorting the cells among the contacts, and summing cumulatively, gives that exactly for them all in one pass.
"""

from __future__ import annotations

from copy import copy

import numpy as np


class SortedContacts:
    """The cases' distinct `levels`, and for each the share of the draws that are as deep, and their first moment."""

    def __init__(self, contact: np.ndarray, gas: np.ndarray, draws: int, block: np.ndarray, blocks: int) -> None:
        self.levels, self.of_case = np.unique(contact, return_inverse=True)
        self.gas, self.block, self.blocks = gas, block.astype(np.intp), blocks
        shares = np.bincount(self.of_case[:draws], minlength=len(self.levels)) / draws
        self.share, self.moment = (np.append(one[::-1].cumsum()[::-1], 0) for one in (shares, shares * self.levels))

    def of_cells(self, cells: np.ndarray) -> SortedContacts:
        some = copy(self)
        some.block = self.block[cells]
        return some


class SurfaceInPool:
    """`chance` and `column` are means over the draws. A cell `is_late` if it joins the crest over a deeper saddle."""

    def __init__(self, contacts: SortedContacts, depth: np.ndarray, entry: np.ndarray, is_late: np.ndarray) -> None:
        self._contacts, self._depth, self._entry, self.is_late = contacts, depth, entry, is_late
        self._first = np.searchsorted(contacts.levels, np.maximum(entry, depth), side="right")
        self.chance = contacts.share[self._first]
        self.column = contacts.moment[self._first] - depth * self.chance

    def volumes(self, weights: np.ndarray) -> np.ndarray:
        """[down to the contact or to the gas contact, block, case]. Every culmination in the pool has a gas cap."""
        contacts, found = self._contacts, np.zeros((2, self._contacts.blocks, len(self._contacts.gas)))
        found[0] = self._sums(contacts.levels, self._first, weights, slice(None))[:, contacts.of_case]
        cells = np.flatnonzero(self._depth < contacts.gas.max())
        if len(cells):
            levels, of_case = np.unique(contacts.gas, return_inverse=True)
            joins = np.searchsorted(contacts.levels, self._entry[cells], side="right") * self.is_late[cells]
            order = np.argsort(joins, kind="stable")
            distinct, starts = np.unique(joins[order], return_index=True)
            for first, group in zip(distinct, np.split(cells[order], starts[1:])):
                sums = self._sums(levels, np.searchsorted(levels, self._depth[group], side="right"), weights, group)
                found[1] += sums[:, of_case] * (contacts.of_case >= first)
        return found

    def _sums(
        self, levels: np.ndarray, first: np.ndarray, weights: np.ndarray, cells: slice | np.ndarray
    ) -> np.ndarray:
        """Σ weight × (level − depth) by block, over the cells whose `first` level has been reached."""
        blocks, origin = self._contacts.blocks, levels[-1]
        bins = first if blocks == 1 else self._contacts.block[cells] * (len(levels) + 1) + first
        area, moment = (
            np.bincount(bins, one, blocks * (len(levels) + 1)).reshape(blocks, -1).cumsum(axis=1)[:, :-1]
            for one in (weights[cells], weights[cells] * (self._depth[cells] - origin))
        )
        return (levels - origin) * area - moment


def area_above(levels: np.ndarray, depth: np.ndarray, area: np.ndarray) -> np.ndarray:
    """The `levels` are evenly spaced."""
    first = np.clip((depth - levels[0]) / (levels[1] - levels[0]) + 1, 0, len(levels)).astype(np.intp)
    return np.bincount(first, area, len(levels) + 1).cumsum()[:-1]
