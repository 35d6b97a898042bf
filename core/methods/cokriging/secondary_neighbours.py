"""The samples of a secondary that a search finds around each target."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ...runtime.progress import Progress


class SecondaryNeighbours(NamedTuple):
    """`offsets[x or y, neighbour, target]`; `values[neighbour, target]`, NaN where there is no neighbour; and
    `identity[neighbour, target]`, a number that is equal where two targets have found the same sample.
    """

    offsets: np.ndarray
    values: np.ndarray
    identity: np.ndarray


SecondarySearch = Callable[[np.ndarray, Progress], SecondaryNeighbours]


def joined(parts: Sequence[SecondaryNeighbours]) -> SecondaryNeighbours:
    """The neighbours from several searches, whose identities stay apart."""
    return SecondaryNeighbours(
        np.concatenate([part.offsets for part in parts], axis=1),
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.identity * len(parts) + index for index, part in enumerate(parts)]),
    )
