"""Which samples a target uses."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.geometry import point_tree, project, search_axes, square_bins
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from ..runtime.wording import counted, number
from .dense import MOST_SAMPLES

NONE = -1
ALL_SAMPLES_UP_TO = MOST_SAMPLES
# Past this many, the nearest few take the place of all where those cannot serve: see `nearest_instead`.
NEAREST_BEYOND = 1000
DEFAULT_NEIGHBOURS = 32
DEFAULT_WITHIN_RADIUS = 64
# A sector that is empty among this many nearest samples stays empty.
SECTOR_CANDIDATES = 1024
PAIRS_A_QUERY = 1 << 19

# The samples on either side of the k-th that each target ranks for itself. A thicker shell allows a larger square.
SHELLS = (5, 7, 10, 13)
FEWEST_A_SQUARE, ENOUGH_A_SQUARE = 3, 12


@dataclass(frozen=True)
class Neighbourhood:
    """Distances and sectors are measured in the model's anisotropy, with `radius` along the major axis.

    `maximum` 0 uses every sample. None does too, or blends patches if they are too many; with a radius or sectors it
    takes the nearest few. A target with fewer than `minimum` gets no value. With `sectors`, each equal sector gives at
    most its share of `maximum`, rounded up.
    """

    maximum: int | None = None
    minimum: int = 1
    radius: float | None = None
    sectors: int = 1

    def __post_init__(self) -> None:
        if (self.maximum or 0) < 0 or self.minimum < 0 or self.sectors < 1:
            raise InputError(tr("The neighbour counts cannot be negative, and there must be at least 1 sector."))
        if self.radius is not None and not self.radius > 0:
            raise InputError(tr("The search radius is {:g}. Give one above 0, or leave it empty.", self.radius))
        if self.maximum and self.maximum < max(self.minimum, self.sectors):
            raise InputError(
                tr(
                    "At most {} cannot meet a minimum of {} and fill {}. Raise the maximum.",
                    counted(self.maximum, "neighbour"),
                    self.minimum,
                    counted(self.sectors, "sector"),
                )
            )


AUTOMATIC = Neighbourhood()


def is_automatic(neighbourhood: Neighbourhood) -> bool:
    return neighbourhood.maximum is None and neighbourhood.radius is None and neighbourhood.sectors == 1


def nearest_instead(neighbourhood: Neighbourhood, samples: int, terms: int) -> Neighbourhood | None:
    """For an automatic neighbourhood of many samples, the nearest few."""
    if not is_automatic(neighbourhood) or samples <= NEAREST_BEYOND:
        return None
    return replace(neighbourhood, maximum=max(DEFAULT_NEIGHBOURS, 8 * terms, neighbourhood.minimum))


def warn_of_nearest(instead: Neighbourhood, progress: Progress) -> None:
    progress.warn(
        tr(
            "The model is too smooth to solve with all the samples, so each cell uses {}, which may leave steps in "
            "the map. Add a small nugget to use them all.",
            describe(instead),
        )
    )


def settle(
    neighbourhood: Neighbourhood, samples: int, terms: int, progress: Progress, others: int = 0
) -> Neighbourhood:
    """Choose an unset maximum, and refuse what cannot work with so many samples and drift terms.

    If the samples and `others` are too many for one system, an automatic neighbourhood stays so, and means patches.
    """
    maximum, radius, sectors = neighbourhood.maximum, neighbourhood.radius, neighbourhood.sectors
    if neighbourhood.minimum > samples:
        raise InputError(
            tr("Each cell needs {} neighbours, of {} samples. Lower the minimum.", neighbourhood.minimum, samples)
        )
    if is_automatic(neighbourhood):
        return replace(neighbourhood, maximum=0 if samples + others <= ALL_SAMPLES_UP_TO else None)
    if maximum is None:
        usual = DEFAULT_WITHIN_RADIUS if sectors == 1 else DEFAULT_NEIGHBOURS
        maximum = max(usual, 8 * terms, neighbourhood.minimum, sectors)
    if maximum == 0 and sectors > 1:
        progress.warn(tr("Sectors have no effect when the number of neighbours is unlimited."))
        sectors = 1
    if maximum >= samples and sectors == 1:
        maximum = 0
    if 0 < maximum < terms:
        raise InputError(
            tr("This drift has {} terms, and needs at least as many neighbours. Raise the maximum.", terms)
        )
    if maximum > MOST_SAMPLES or (maximum == 0 and radius is None and samples > MOST_SAMPLES):
        raise _too_many(maximum or samples)
    minimum = neighbourhood.minimum if radius is None else max(neighbourhood.minimum, terms)
    return replace(neighbourhood, maximum=maximum, minimum=minimum, sectors=sectors)


def uses_all(neighbourhood: Neighbourhood) -> bool:
    return neighbourhood.maximum == 0 and neighbourhood.radius is None


def describe(neighbourhood: Neighbourhood) -> str:
    most = neighbourhood.maximum
    if is_automatic(neighbourhood):
        return tr("all the near samples and a thinned set of the others, in blended patches")
    text = tr("the nearest sample") if most == 1 else tr("the {} nearest samples", most) if most else tr("all samples")
    if neighbourhood.radius is not None:
        text += tr(" within {}", number(neighbourhood.radius))
    if neighbourhood.sectors > 1:
        text += tr(", shared among {} sectors", neighbourhood.sectors)
    return text + (tr(", at least {}", neighbourhood.minimum) if neighbourhood.minimum > 1 else "")


def _too_many(samples: int) -> InputError:
    return InputError(
        tr(
            "One kriging system would hold {:,} samples; the limit is {:,}. Leave the maximum number of "
            "neighbours empty, or give one such as {}.",
            samples,
            MOST_SAMPLES,
            DEFAULT_NEIGHBOURS,
        )
    )


def padded_sets(sets: Sequence[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of sets of like size, as `Search.find` takes them: their indices, and a row each, filled with repeats."""
    powers = np.ceil(np.log2([len(one) for one in sets])).astype(int)
    for power in np.unique(powers).tolist():
        alike = np.flatnonzero(powers == power)
        for batch in (alike[part] for part in chunks(len(alike), PAIRS_A_QUERY >> power + 2)):
            width = max(len(sets[one]) for one in batch)
            yield batch, np.array([np.resize(sets[one], width) for one in batch])


class Search:
    """Finds the neighbours of targets, for a settled neighbourhood and an (azimuth, ratio) anisotropy."""

    def __init__(self, xy: np.ndarray, neighbourhood: Neighbourhood, anisotropy: tuple[float, float]) -> None:
        self.neighbourhood = neighbourhood
        self._axes = search_axes(*anisotropy)
        self._origin = xy[0]
        self._points = self._stretch(xy)
        self._tree = point_tree(self._points)
        # The tree's bound is exclusive, and a sample at exactly the radius counts.
        self._radius = (neighbourhood.radius or math.inf) * (1 + 1e-12)

    def width(self, xy: np.ndarray, progress: Progress) -> int:
        """The most neighbours that any of these targets can have."""
        if self.neighbourhood.maximum:
            return min(self.neighbourhood.maximum, len(self._points))
        if self.neighbourhood.radius is None:
            return len(self._points)
        most = 1
        for batch in chunks(len(xy), 256):
            progress.check()
            counts = self._tree.query_ball_point(self._stretch(xy[batch]), self._radius, return_length=True)
            most = max(most, int(counts.max()))
            if most > MOST_SAMPLES:
                raise _too_many(most)
        return most

    def find(self, xy: np.ndarray, width: int, progress: Progress, without: np.ndarray | None = None) -> np.ndarray:
        """A row of sample indices a target, padded with NONE. `without` has a row a target of samples to pass over."""
        points = self._stretch(xy)
        if self.neighbourhood.sectors == 1 and self.neighbourhood.radius is None and without is None:
            found = nearest_sets(self._tree, points, width)
        elif self.neighbourhood.sectors == 1:
            found = self._nearest(points, width, without)
        else:
            found = self._by_sector(points, width, without, progress)
        if self.neighbourhood.minimum > 1:
            found[(found != NONE).sum(axis=1) < self.neighbourhood.minimum] = NONE
        return found

    def _stretch(self, xy: np.ndarray) -> np.ndarray:
        return project(xy - self._origin, self._axes)

    def _nearest(self, points: np.ndarray, count: int, without: np.ndarray | None) -> np.ndarray:
        """Nearest first."""
        asked = count + (0 if without is None else without.shape[1])
        found = self._tree.query(points, asked, distance_upper_bound=self._radius)[1].reshape(len(points), asked)
        found[found == len(self._points)] = NONE
        if without is not None:
            gone = found == without if without.shape[1] == 1 else np.array(list(map(np.isin, found, without)))
            kept = np.argsort(gone, axis=1, kind="stable")[:, :count]
            found = np.take_along_axis(found, kept, axis=1)
        return found

    def _by_sector(self, points: np.ndarray, width: int, without: np.ndarray | None, progress: Progress) -> np.ndarray:
        """Look ever farther, for the targets that still have a sector to fill."""
        found = np.full((len(points), width), NONE)
        waiting = np.arange(len(points))
        limit = min(max(SECTOR_CANDIDATES, 4 * width), len(self._points))
        count = width
        while len(waiting):
            count = min(3 * count, limit)
            unfinished = []
            for batch in chunks(len(waiting), PAIRS_A_QUERY // count):
                progress.check()
                rows = waiting[batch]
                candidates = self._nearest(points[rows], count, None if without is None else without[rows])
                found[rows], full = self._share_out(points[rows], candidates, width)
                unfinished.append(rows[~full & (candidates[:, -1] != NONE) & (count < limit)])
            waiting = np.concatenate(unfinished)
        return found

    def _share_out(self, points: np.ndarray, candidates: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
        """Each sector's nearest candidate, then each one's second, and so on; and whether every sector is full."""
        sectors = self.neighbourhood.sectors
        quota = math.ceil((self.neighbourhood.maximum or width) / sectors)
        along, across = (self._points[:, axis][candidates] - points[:, axis, None] for axis in (0, 1))
        sector = np.floor(np.arctan2(across, along) * (sectors / (2 * math.pi)) + 1e-9).astype(np.int16) % sectors
        sector[candidates == NONE] = -1
        rank = np.full(candidates.shape, quota + 1, dtype=np.int16)
        full = np.ones(len(points), dtype=bool)
        for one in range(sectors):
            inside = sector == one
            so_far = np.cumsum(inside, axis=1, dtype=np.int16)
            np.copyto(rank, so_far, where=inside)
            full &= so_far[:, -1] >= quota
        best = np.argsort(rank, axis=1, kind="stable")[:, :width]
        chosen = np.take_along_axis(candidates, best, axis=1)
        return np.where(np.take_along_axis(rank, best, axis=1) <= quota, chosen, NONE), full


def nearest_sets(tree: Any, points: np.ndarray, count: int) -> np.ndarray:
    """A row of `count` sample indices a point, in no particular order: the sets that `tree.query` gives.

    The tree is asked once for a small square of targets. Its nearest samples belong to all of them, so each target only
    ranks the few around the k-th. The triangle inequality then proves the answer, or sends the target back to the tree.
    """
    found = np.empty((len(points), count), dtype=np.int32)
    doubtful = np.ones(len(points), dtype=bool)
    if count + SHELLS[-1] < tree.n and len(points) > 256:
        reach = np.median(tree.query(points[:: len(points) // 16], [count])[0])
        width, height = np.ptp(points[:, 0]), np.ptp(points[:, 1])
        for shell in SHELLS:
            # Across such a square, about half the shell changes sides.
            side = 0.53 * reach * shell / max(count, shell)
            a_square = len(points) * side * side / max((width + side) * (height + side), 1e-300)
            if a_square > (FEWEST_A_SQUARE if shell == SHELLS[-1] else ENOUGH_A_SQUARE):
                doubtful = _from_squares(tree, points, square_bins(points, side), shell, found)
                break
    found[doubtful] = tree.query(points[doubtful], count)[1].reshape(-1, count)
    return found


def _from_squares(tree: Any, points: np.ndarray, squares: np.ndarray, depth: int, found: np.ndarray) -> np.ndarray:
    """Fill `found`, and return which rows are not proven."""
    count, (x, y) = found.shape[1], points.T
    sure = max(count - depth, 0)
    sizes = np.bincount(squares)
    squares, sizes = (np.cumsum(sizes > 0) - 1)[squares], sizes[sizes > 0]
    centres = np.column_stack([np.bincount(squares, x), np.bincount(squares, y)]) / sizes[:, None]
    distance, index = tree.query(centres, count + depth + 1)
    index = index.astype(np.int32)

    shell = index[:, sure:-1]
    squared = (tree.data[shell, 0].take(squares, axis=0) - x[:, None]) ** 2
    squared += (tree.data[shell, 1].take(squares, axis=0) - y[:, None]) ** 2
    ranked = np.partition(squared, (count - sure - 1, count - sure), axis=1)
    last_in, first_out = np.sqrt(ranked[:, count - sure - 1]), np.sqrt(ranked[:, count - sure]) * (1 - 1e-9)
    offset = np.sqrt((x - centres[squares, 0]) ** 2 + (y - centres[squares, 1]) ** 2)
    if sure:
        last_in = np.maximum(last_in, distance[squares, sure - 1] + offset)
    proven = last_in < np.minimum(first_out, (distance[squares, -1] - offset) * (1 - 1e-9))

    inside = squared <= ranked[:, count - sure - 1, None]
    inside[~proven] = np.arange(inside.shape[1]) < count - sure
    found[:, :sure] = index[:, :sure].take(squares, axis=0)
    found[:, sure:] = shell.take(squares, axis=0)[inside].reshape(len(points), -1)
    return ~proven
