"""A well's path where there is no survey: through its picks, or along a line of known positions."""

from __future__ import annotations

from functools import partial
from typing import Callable

import numpy as np

from .paths import DOWN


def between_picks(md: np.ndarray, xyz: np.ndarray, slopes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Positions at the `wanted` measured depths, from those of a well's picks, where there is no survey.

    `slopes` is the change of position with measured depth at each pick. Where it is known the path is a cubic, and
    where it is NaN a straight line. A single pick gives a vertical well.
    """
    md, first = np.unique(md, return_index=True)
    xyz, slopes = xyz[first], slopes[first]
    chords = np.diff(xyz, axis=0) / np.diff(md)[:, None] if len(md) > 1 else DOWN[None]
    leg = np.clip(np.searchsorted(md, wanted, side="right") - 1, 0, len(chords) - 1)
    following, inside = np.minimum(leg + 1, len(md) - 1), np.clip(wanted, md[0], md[-1])
    start, end = (np.nan_to_num(slopes[at] - chords[leg]) for at in (leg, following))
    along = (inside - md[leg])[:, None]
    share = along / np.maximum(md[following] - md[leg], 1e-300)[:, None]
    curve = xyz[leg] + along * (chords[leg] + (1 - share) * ((1 - share) * start - share * end))
    return curve + (wanted - inside)[:, None] * (chords[leg] + np.where((wanted < inside)[:, None], start, end))


def along_line(md: np.ndarray, xyz: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Positions on straight lines between vertices. The ends go straight on."""
    return between_picks(md, xyz, np.full(xyz.shape, np.nan), wanted)


def through_picks(
    md: np.ndarray, xyz: np.ndarray, slopes: np.ndarray, log_md: np.ndarray, log_xyz: np.ndarray
) -> Callable[[np.ndarray], np.ndarray] | None:
    """A well's path from its picks and, where a log has depths of its own, from those. None with no located pick."""
    order = np.lexsort((*xyz.T, md))
    order = order[np.isfinite(md + xyz[:, 2])[order]]
    if not len(order):
        return None
    md, xyz, known = md[order], xyz[order], np.isfinite(log_xyz[:, 2])
    by_picks, log_md, own = partial(between_picks, md, xyz, slopes[order]), log_md[known], log_xyz[known]
    inside = (md >= log_md.min(initial=np.inf)) & (md <= log_md.max(initial=-np.inf))
    if len(np.unique(log_md)) < 2 or not inside.any():
        return by_picks
    # A log's x and y may be only the head's, and its depths from another datum.
    if not np.ptp(own[:, :2], axis=0).max() > 0:
        own[:, :2] = by_picks(log_md)[:, :2]
    own[:, 2] += np.median(xyz[inside, 2] - along_line(log_md, own, md[inside])[:, 2])
    return partial(along_line, np.r_[log_md, md[~inside]], np.vstack([own, xyz[~inside]]))


def md_nearest(md: np.ndarray, xyz: np.ndarray, point: np.ndarray) -> float:
    """The measured depth at which a line of two or more vertices passes nearest to a point. Its ends go straight on."""
    steps, to_point = np.nan_to_num(np.diff(xyz, axis=0)), np.nan_to_num(point - xyz[:-1])
    shares = (steps * to_point).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-300)
    shares[1:], shares[:-1] = np.maximum(shares[1:], 0), np.minimum(shares[:-1], 1)
    leg = np.linalg.norm(to_point - shares[:, None] * steps, axis=1).argmin()
    return float(md[leg] + shares[leg] * (md[leg + 1] - md[leg]))
