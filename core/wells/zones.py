"""Thickness, net-to-gross and the averages of logs, for each well and zone."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np

from ..data.raster import Raster
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import cancellable
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from .lines import along_line
from .locate import rows_by
from .logs import Cutoff, LogSamples, WellCurves, parse_cutoffs
from .passes import Mark, Pass, Status, passes_of
from .picks import BASE_WORDS, Picks, Qualifier, chosen_surfaces, order_downwards, qualifiers_of
from .remarks import Remarks
from .vertical import relief_along

POORLY_LOGGED = 0.5


@dataclass(frozen=True, eq=False)
class ZoneAverage:
    """One zone in one well. What is not known is NaN.

    `status` is "complete", "absent", "faulted", or "partial" if the well did not cross from the zone's top to its base.
    Only the first two have a `gross` and a `net` thickness. `top` and `base` are x, y, depth and measured depth, and
    `xy` is half-way between them along the hole. `logged` is the share of what was drilled that has the curves of the
    cut-offs or, with none, any curve. `net_to_gross` is that of the logged part, and `net` applies it to the whole.
    """

    well: str
    zone: str
    status: str
    xy: np.ndarray
    top: np.ndarray
    base: np.ndarray
    gross: float
    net: float
    net_to_gross: float
    logged: float
    averages: dict[str, float]


def zone_averages(
    logs: Sequence[WellCurves],
    picks: Picks,
    *,
    cutoffs: str = "",
    porosity: str = "",
    saturations: Sequence[str] = (),
    order: Sequence[str] = (),
    zones: Sequence[str] = (),
    missing_is_absent: bool = True,
    dip_surface: Raster | None = None,
    longest_offset: float = 100.0,
    progress: Progress = DEFAULT_PROGRESS,
) -> list[ZoneAverage]:
    """For each well that has logs, all its zones or the chosen `zones`. The picks need their measured depths.

    Curves are averaged over the rock that passes the `cutoffs`, such as "PHIT >= 0.1; VSH < 0.4", weighted by vertical
    thickness; the `saturations` also by the curve `porosity`. The other options are those of `tops_to_thicknesses`.
    """
    curves = list(dict.fromkeys(name for log in logs for name in log.curves))
    if picks.md is None or (saturations and porosity not in curves):
        raise InputError(tr("The picks need measured depths, and a saturation needs a porosity curve."))
    rules = _Rules(curves, parse_cutoffs(cutoffs, curves), porosity, saturations, dip_surface, longest_offset)
    _review_cutoffs(rules.cutoffs, logs, progress)
    qualifiers, surfaces = qualifiers_of(picks, progress), chosen_surfaces(picks, order, progress)
    chosen = np.isin(picks.surface, surfaces)
    by_well = {well: rows[chosen[rows]].tolist() for well, rows in rows_by(picks.well).items()}
    if not order:
        first = np.full((len(by_well), len(surfaces)), np.nan)
        for depths, rows in zip(first, by_well.values()):
            rows = [row for row in rows if qualifiers[row] is not Qualifier.NOT_REACHED]
            np.fmin.at(depths, np.array([surfaces.index(picks.surface[row]) for row in rows], int), picks.md[rows])
        surfaces = [surfaces[one] for one in order_downwards(first, surfaces, progress, insist=False)]
    if len(surfaces) < 2 or not set(zones) <= set(surfaces[:-1]):
        raise InputError(
            tr("A zone lies between two surfaces, and is named after the upper. They are: {}.", ", ".join(surfaces))
        )

    is_base = [bool(place and re.search(BASE_WORDS, name)) for place, name in enumerate(surfaces)]
    found, remarks = [], Remarks()
    for count, log in enumerate(sorted(logs, key=lambda log: log.name)):
        progress.update(count / len(logs))
        rows = by_well.get(log.name, [])
        placed = [row for row in rows if np.isfinite(picks.md[row] + picks.depth[row])]
        if not placed:
            remarks.add(tr("There are logs but no located top, so the well is left out"), log.name)
            continue
        placed.sort(key=lambda row: (picks.depth[row], *picks.xy[row]))
        xyz = np.c_[picks.xy[placed], picks.depth[placed]]
        path = log.path or partial(along_line, picks.md[placed], xyz)
        columns = np.array([log.curves.get(name, np.full(len(log.md), np.nan)) for name in curves], dtype=float)
        samples = cancellable(progress, partial(LogSamples, log.md, columns.reshape(len(curves), len(log.md))))
        if len(samples.md) < np.isfinite(log.md).sum():
            remarks.add(tr("Repeated depths in the logs are merged by their mean"), log.name)
        if np.isfinite(columns).any(axis=0)[np.isnan(log.md)].any():
            remarks.add(tr("Rows of the logs with no depth are left out"), log.name)
        marks = [Mark(surfaces.index(picks.surface[at]), picks.md[at], picks.depth[at], qualifiers[at]) for at in rows]
        passes, doubtful = passes_of(marks, is_base, samples.md.max(initial=-np.inf), missing_is_absent)
        for one in doubtful:
            remarks.add(tr("A surface is picked twice or out of order; check its zones"), log.name, surfaces[one])
        own = []
        for index, zone in enumerate(surfaces[:-1]):
            progress.check()
            if (zone in zones or not zones) and (stays := [one for one in passes if one.zone == index]):
                own.append(_average(log.name, zone, stays, samples, path, rules, remarks))
        if not any(one.logged > 0 for one in own):
            remarks.add(tr("The logs cover none of the zones. Check the tops, and the unit of depth"), log.name)
        found += own
    remarks.say(progress)
    return found


@dataclass(frozen=True)
class _Rules:
    curves: list[str]
    cutoffs: list[Cutoff]
    porosity: str
    saturations: Sequence[str]
    dip_surface: Raster | None
    longest_offset: float


def _review_cutoffs(cutoffs: Sequence[Cutoff], logs: Sequence[WellCurves], progress: Progress) -> None:
    for cutoff in cutoffs:
        values = np.concatenate([log.curves[cutoff.curve] for log in logs if cutoff.curve in log.curves])
        values = values[np.isfinite(values)]
        if len(values) and not values.min() <= cutoff.limit <= values.max():
            progress.warn(
                tr(
                    "The cut-off {:g} is outside the values of {}, which run from {:.4g} to {:.4g}. Check whether one "
                    "is a percentage and the other a fraction.",
                    cutoff.limit,
                    cutoff.curve,
                    values.min(),
                    values.max(),
                )
            )


def _average(
    well: str,
    zone: str,
    passes: list[Pass],
    samples: LogSamples,
    path: Callable[[np.ndarray], np.ndarray],
    rules: _Rules,
    remarks: Remarks,
) -> ZoneAverage:
    """The thickness is that of the first whole crossing, and the averages are of every stay in the zone."""
    main = min(passes, key=lambda one: list(Status).index(one.status))
    limits, remark = np.r_[samples.starts, samples.ends], partial(remarks.add, well=well, detail=zone)
    middles, heights, lengths, gross = [], [], [], np.nan
    for one in passes:
        edges = np.unique(np.r_[one.start, limits[(limits > one.start) & (limits < one.end)], one.end])
        xyz = path(edges)
        relief, corrected = relief_along(rules.dip_surface, xyz[:, :2])
        steps = np.diff(xyz[:, 2] - relief)
        middles.append(edges[:-1] + np.diff(edges) / 2)
        heights.append(np.abs(steps))
        lengths.append(np.diff(edges))
        if one is main and one.status in (Status.COMPLETE, Status.ABSENT):
            gross = steps.sum() if steps.sum() >= 0 else np.nan
            if np.isnan(gross):
                remark(tr("The base is above the top, so the thickness is unknown; give a dip surface"))
            elif np.hypot(*(xyz[-1, :2] - xyz[0, :2])) > rules.longest_offset and not corrected[[0, -1]].all():
                remark(tr("Top and base lie far apart, and the thickness is not corrected for dip"))

    weights = np.concatenate(heights)
    if weights.sum() <= 1e-9 * np.concatenate(lengths).sum():
        weights = np.concatenate(lengths)
    values = dict(zip(rules.curves, samples.at(np.concatenate(middles))))
    logged = np.isfinite([weights * np.nan, *values.values()]).any(axis=0)
    net = np.ones(len(weights), dtype=bool)
    for cutoff in rules.cutoffs:
        logged &= np.isfinite(values[cutoff.curve])
        net &= cutoff.passes(values[cutoff.curve])
    share, ratio, rock = _mean(logged, weights), _mean(net, weights * logged), weights * (net & logged)
    pores = rock * np.maximum(np.nan_to_num(values.get(rules.porosity, 0.0)), 0)
    averages = {curve: _mean(one, pores if curve in rules.saturations else rock) for curve, one in values.items()}

    if 0 < share < POORLY_LOGGED:
        remark(tr("Less than half of the zone is logged"))
    for curve, one in values.items():
        has_value = np.isfinite(one) & np.isfinite(values[rules.porosity if curve in rules.saturations else curve])
        if np.isfinite(one).any() and _mean(has_value, rock) < POORLY_LOGGED:
            remark(tr("The average of {} is of less than half of the net rock", curve))
    if share == 0 and np.isfinite(list(values.values())).any():
        remark(tr("The curves of the cut-offs are missing, so the net rock and its averages are unknown"))
    if main.status is Status.ABSENT:
        remark(tr("The top is eroded, missing or at the next one, so the zone is taken as absent, with thickness 0"))
    elif main.status is not Status.COMPLETE and share > 0:
        remark(
            tr(
                "The zone is faulted or not drilled through, so it has no thickness, and its averages cover only a "
                "part of it"
            )
        )
    md = np.array([main.start, (main.start + main.end) / 2, main.end])
    top, middle, base = np.c_[path(md), md]
    thicknesses = float(gross), 0.0 if gross == 0 else float(gross * ratio)
    return ZoneAverage(well, zone, main.status.value, middle[:2], top, base, *thicknesses, ratio, share, averages)


def _mean(values: np.ndarray, weights: np.ndarray) -> float:
    known = np.isfinite(values) & (weights > 0)
    return float(np.average(values[known], weights=weights[known])) if known.any() else np.nan
