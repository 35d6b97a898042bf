"""Which way is down in picks and in a map, and the part of a change in depth that is due to dip."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..data.quantities import SHALLOWEST_EVIDENT_DEPTH, Quantity, quantity_of
from ..data.raster import Raster
from ..runtime.language import tr
from ..runtime.progress import Progress
from .picks import BASE_WORDS, Picks

UPPER, LOWER = r"(?i)top[oe]\b|top|upper|superior", BASE_WORDS + "|lower|inferior"
CLEAR_MAJORITY, CLEAR_CORRELATION, FEWEST_WELLS = 0.6, 0.8, 5
# No well climbs by this share of its length from its first pick to its last.
STEEP = 0.25


def vertical_sign(picks: Picks, name: str, order: Sequence[str], horizon: np.ndarray | None, progress: Progress) -> int:
    """1 if the values in `picks.depth` are depths, -1 if they are elevations, and 0 if that cannot be told.

    `name` is their field's, `order` the surfaces from the top down if the user gave it, and `horizon` the value at
    each pick of a map that grows downwards.
    """
    values = picks.depth[np.isfinite(picks.depth)]
    negative, positive = bool((values <= 0).all()), bool((values >= 0).all())
    named = quantity_of(name, np.empty(0))
    # Programs call negative elevations depths too, and TVDSS comes with either sign.
    is_subsea = "ss" in name.casefold()
    is_depth = named is Quantity.DEPTH and (positive or not (negative or is_subsea))
    by_order = _by_rank(picks, [{surface: place for place, surface in enumerate(order)}])
    # The evidence of one rank must agree, and overrules that of the later ranks.
    for rank in (
        {tr("the measured depths"): sign_by_md(picks)},
        {
            tr("the name of their field"): -1 if named is Quantity.ELEVATION else int(is_depth),
            tr("the names of the surfaces"): _by_rank(picks, _tops_and_bases(picks.surface)),
            tr("the horizon"): 0 if horizon is None else _by_horizon(picks, horizon),
        },
        # Positive values that fall are as likely to be depths in the wrong order.
        {tr("the order of the surfaces"): 0 if positive and by_order < 0 else by_order},
    ):
        signs = set(rank.values()) - {0}
        if len(signs) == 1:
            sources = tr(" and ").join(source for source, sign in rank.items() if sign)
            progress.note(tr("The values are taken as {}, as shown by {}.", _kind(sum(signs)), sources))
        if signs:
            return sum(signs)
    # Negative "depths" are either elevations, or true depths above sea level.
    is_doubtful = named is Quantity.DEPTH and not is_subsea
    if is_doubtful or not (negative or positive) or np.median(np.abs(values)) < SHALLOWEST_EVIDENT_DEPTH:
        return 0
    sign = -1 if negative else 1
    progress.warn(
        tr(
            "The values are taken as {}, going by their sign alone. If the surfaces are above sea level, that turns "
            "the layers upside down: in that case, choose depths or elevations yourself.",
            _kind(sign),
        )
    )
    return sign


def sign_by_md(picks: Picks) -> int:
    """Whether the values grow or fall down the wells. Each well has one vote, and a long lateral none."""
    well, votes = np.unique(picks.well, return_inverse=True)[1], []
    md, known = picks.measured, np.flatnonzero(np.isfinite(picks.measured + picks.depth))
    rows = known[np.lexsort((picks.depth[known], md[known], well[known]))]
    for own in np.split(rows, np.flatnonzero(np.diff(well[rows])) + 1) if len(rows) else ():
        change, along = picks.depth[own[-1]] - picks.depth[own[0]], md[own[-1]] - md[own[0]]
        votes.append(np.sign(change) * (along > 0 and abs(change) > STEEP * along))
    return _majority(np.array(votes))


def map_sign(picks: Picks, values: np.ndarray, stated: Quantity | None) -> int:
    """1 if a map, with these `values` at picks in depth, is of depths, and -1 if it is of elevations."""
    by_shape = _by_horizon(picks, values)
    if by_shape or stated is not None:
        return by_shape or (-1 if stated is Quantity.ELEVATION else 1)
    return 1 if np.nanmedian(values * picks.depth) >= 0 else -1


def relief_ratio(picks: Picks, values: np.ndarray) -> float:
    """The picks' relief over a map's, which is near 1 if both are in one unit; NaN if the wells cannot tell."""
    ratios = [pairs[:, 0].std() / pairs[:, 1].std() for pairs, sign in _against_horizon(picks, values) if sign]
    return float(np.median(ratios)) if ratios else np.nan


def relief_along(surface: Raster | None, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How much deeper the surface is at each point down a well than at the first, and where it has a value.

    A point that is off the surface takes the relief of the points before and after it.
    """
    placed, relief = np.isfinite(xy).all(axis=1), np.full(len(xy), np.nan)
    if surface is not None and placed.any():
        relief[placed] = surface.sample(xy[placed])
    known = np.isfinite(relief)
    if not known.any():
        return np.zeros(len(xy)), known
    return np.interp(np.arange(len(xy)), np.flatnonzero(known), relief[known] - relief[known][0]), known


def _kind(sign: int) -> str:
    return tr("depths") if sign > 0 else tr("elevations")


def _votes(wells: Sequence[str], rank: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each step down a well, 1 if the value grows and -1 if it falls."""
    well, known = np.unique(wells, return_inverse=True)[1], np.flatnonzero(np.isfinite(rank + values))
    rows = known[np.lexsort((values[known], rank[known], well[known]))]
    return np.sign(np.diff(values[rows]))[(np.diff(well[rows]) == 0) & (np.diff(rank[rows]) > 0)]


def _majority(votes: np.ndarray) -> int:
    return int(np.sign(votes.sum())) if abs(votes.sum()) >= CLEAR_MAJORITY * np.abs(votes).sum() else 0


def _by_rank(picks: Picks, rankings: Sequence[dict[str, int]]) -> int:
    ranks = (np.array([ranking.get(one, np.nan) for one in picks.surface]) for ranking in rankings)
    return _majority(np.concatenate([[], *(_votes(picks.well, rank, picks.depth) for rank in ranks)]))


def _tops_and_bases(surfaces: Sequence[str]) -> list[dict[str, int]]:
    """For each layer, such as the Hugin of "Hugin top" and "Hugin base", the rank of its surfaces."""
    layers: dict[str, dict[str, int]] = {}
    for name in set(surfaces):
        for rank, words in enumerate((UPPER, LOWER)):
            if re.search(words, name):
                layers.setdefault(re.sub(r"[\W_]", "", re.sub(words, "", name, count=1)).casefold(), {})[name] = rank
    return [ranks for ranks in layers.values() if len(set(ranks.values())) > 1]


def _by_horizon(picks: Picks, horizon: np.ndarray) -> int:
    return _majority(np.array([sign for _, sign in _against_horizon(picks, horizon)]))


def _against_horizon(picks: Picks, horizon: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
    """For each surface with enough picks, their values beside the horizon's, and the sign of a clear correlation."""
    surfaces = np.array(picks.surface)
    for surface in sorted(set(picks.surface)):
        pairs = np.c_[picks.depth, horizon][(surfaces == surface) & np.isfinite(picks.depth + horizon)]
        if len(pairs) >= FEWEST_WELLS and np.ptp(pairs, axis=0).all():
            correlation = np.corrcoef(pairs.T)[0, 1]
            yield pairs, int(np.sign(correlation) * (abs(correlation) > CLEAR_CORRELATION))
