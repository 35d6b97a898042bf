"""Where the patches lie, and each one's weight in the blend."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...runtime.progress import Progress

# Two patches blend within this share of their width to either side of their edge.
OVERLAP = 0.3
# The boxes cover this many times the samples' span, and the outer ones serve all that lies beyond.
COVER = 8


class PatchBoxes:
    """Boxes from `low` to `high`, each halved until it and its `margin` hold at `most` so many of the `places`."""

    def __init__(self, places: np.ndarray, most: int, progress: Progress) -> None:
        centre = (places.min(axis=0) + places.max(axis=0)) / 2
        half = COVER / 2 * (np.ptp(places, axis=0).max() or 1.0)
        boxes, waiting = [], [(centre - half, centre + half, places[:, 0], places[:, 1], 0)]
        while waiting:
            progress.check()
            low, high, x, y, axis = waiting.pop()
            (west, south), (east, north) = low - _margin(low, high), high + _margin(low, high)
            inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
            x, y = x[inside], y[inside]
            if len(x) <= most:
                boxes.append((low, high))
                continue
            first_high, second_low = high.copy(), low.copy()
            first_high[axis] = second_low[axis] = (low[axis] + high[axis]) / 2
            waiting += [(second_low, high, x, y, 1 - axis), (low, first_high, x, y, 1 - axis)]
        self.low, self.high = np.array(boxes).swapaxes(0, 1)
        self.margin = _margin(self.low, self.high)

    def weights(self, places: np.ndarray, progress: Progress) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each patch that has a part in some places, those places, and its weight there, which fades smoothly to 0."""
        if not len(places):
            return
        places = np.clip(places, self.low.min(axis=0), self.high.max(axis=0))
        start, end = self.low - self.margin[:, None], self.high + self.margin[:, None]
        order = np.argsort(places[:, 0], kind="stable")
        x, y = places[order].T.copy()
        for patch in np.flatnonzero(((start < places.max(axis=0)) & (end > places.min(axis=0))).all(axis=1)).tolist():
            progress.check()
            strip = slice(*np.searchsorted(x, [start[patch, 0], end[patch, 0]]))
            inside = np.sort(order[strip][(y[strip] > start[patch, 1]) & (y[strip] < end[patch, 1])])
            if len(inside):
                depth = np.minimum(places[inside] - start[patch], end[patch] - places[inside])
                rise = np.minimum(depth / (2 * self.margin[patch]), 1.0)
                yield patch, inside, (rise * rise * (3 - 2 * rise)).prod(axis=1)

    def homes(self, places: np.ndarray, progress: Progress) -> Iterator[tuple[int, np.ndarray]]:
        """Each patch, and the places where its weight is the highest."""
        home, highest = np.zeros(len(places), dtype=np.intp), np.zeros(len(places))
        for patch, inside, weight in self.weights(places, progress):
            higher = weight > highest[inside]
            home[inside[higher]], highest[inside[higher]] = patch, weight[higher]
        return ((patch, np.flatnonzero(home == patch)) for patch in np.unique(home).tolist())


def _margin(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return OVERLAP * np.sqrt((high - low).prod(axis=-1))
