"""Thickness, net-to-gross and the averages of logs, for each well and zone."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ..data.quantities import PERCENT, WHOLE, convert
from ..data.raster import Raster
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import cancellable
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from .locate import rows_by
from .logs import LARGEST_FRACTION, Cutoff, LogSamples, WellCurves, is_fraction, parse_cutoffs, unit_of_fractions
from .missing import judged_absent
from .passes import Mark, Pass, Status, passes_of
from .paths import along_line
from .picks import (
    BASE_WORDS,
    Picks,
    Qualifier,
    chosen_surfaces,
    merge_spellings,
    order_downwards,
    qualifiers_of,
    without_contacts,
)
from .remarks import Remarks
from .vertical import relief_along

POORLY_LOGGED = 0.5


@dataclass(frozen=True, eq=False)
class ZoneAverage:
    """One `zone` in one `well`, with the `averages` of its curves by name. What is not known is NaN.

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
    missing_is_absent: bool | None = None,
    dip_surface: Raster | None = None,
    longest_offset: float = 100.0,
    progress: Progress = DEFAULT_PROGRESS,
) -> list[ZoneAverage]:
    """For each well that has `logs`, all its zones or the chosen `zones`. The `picks` need their measured depths.

    Curves are averaged over the rock that passes the `cutoffs`, such as "PHIT >= 0.1; VSH < 0.4", weighted by vertical
    thickness; the `saturations` also by the curve `porosity`. The other options are those of `tops_to_thicknesses`.
    """
    curves = list(dict.fromkeys(name for log in logs for name in log.curves))
    if picks.md is None or (saturations and porosity not in curves):
        raise InputError(tr("The picks need measured depths, and a saturation needs a porosity curve."))
    remarks = Remarks()
    logs = _in_one_unit(logs, curves, remarks)
    limits = [_in_the_curves_unit(one, logs, progress) for one in parse_cutoffs(cutoffs, curves)]
    rules = _Rules(curves, limits, porosity, saturations, dip_surface, longest_offset)
    picks = without_contacts(merge_spellings(picks, progress, order), progress, order)
    qualifiers, surfaces = qualifiers_of(picks, progress), chosen_surfaces(picks, order, progress)
    chosen = np.isin(picks.surface, surfaces)
    by_well = {well: rows[chosen[rows]].tolist() for well, rows in rows_by(picks.well).items()}
    if not order:
        first = np.full((len(by_well), len(surfaces)), np.nan)
        for depths, rows in zip(first, by_well.values()):
            rows = [row for row in rows if qualifiers[row] is not Qualifier.NOT_REACHED]
            np.fmin.at(
                depths, np.array([surfaces.index(picks.surface[row]) for row in rows], int), picks.measured[rows]
            )
        surfaces = [surfaces[one] for one in order_downwards(first, surfaces, progress, insist=False)]
    if len(surfaces) < 2 or not set(zones) <= set(surfaces[:-1]):
        raise InputError(
            tr("A zone lies between two surfaces, and is named after the upper. They are: {}.", ", ".join(surfaces))
        )
    absent = _absent_by_well(picks, qualifiers, by_well, surfaces) if missing_is_absent is None else {}
    found = []
    for count, log in enumerate(sorted(logs, key=lambda log: log.name)):
        progress.update(count / len(logs))
        rows = by_well.get(log.name, [])
        own = picks.take(rows), [qualifiers[row] for row in rows]
        is_absent = absent.get(log.name, [bool(missing_is_absent)] * len(surfaces))
        found += _zones_of(log, *own, is_absent, surfaces, zones or surfaces[:-1], rules, remarks, progress)
    remarks.say(progress)
    return found


def _absent_by_well(
    picks: Picks, qualifiers: Sequence[Qualifier], by_well: dict[str, list[int]], surfaces: list[str]
) -> dict[str, list[bool]]:
    depth, xy = np.full((len(by_well), len(surfaces)), np.nan), np.zeros((len(by_well), 2))
    for well, rows in enumerate(by_well.values()):
        for row in rows:
            if qualifiers[row].is_on_surface and np.isfinite(picks.xy[row]).all():
                cell = well, surfaces.index(picks.surface[row])
                depth[cell], xy[well] = np.fmin(depth[cell], picks.depth[row]), picks.xy[row]
    return dict(zip(by_well, judged_absent(depth, xy).tolist()))


@dataclass(frozen=True)
class _Rules:
    curves: list[str]
    cutoffs: list[Cutoff]
    porosity: str
    saturations: Sequence[str]
    dip_surface: Raster | None
    longest_offset: float


def _in_one_unit(logs: Sequence[WellCurves], curves: Sequence[str], remarks: Remarks) -> list[WellCurves]:
    """A curve that is a percentage in some wells and a fraction in others becomes a fraction in all."""
    converted = [dict(log.curves) for log in logs]
    for name in filter(is_fraction, curves):
        units = [unit_of_fractions(np.asarray(log.curves.get(name, ()))) for log in logs]
        for log, own, unit in zip(logs, converted, units) if WHOLE in units else ():
            if unit is PERCENT:
                own[name] = convert(np.asarray(own[name]), PERCENT, WHOLE)
                remarks.add(
                    tr("A curve is taken as a percentage, and divided by 100 to match the others"), log.name, name
                )
    return [replace(log, curves=own) for log, own in zip(logs, converted)]


def _in_the_curves_unit(cutoff: Cutoff, logs: Sequence[WellCurves], progress: Progress) -> Cutoff:
    """Nobody cuts a porosity at 0.1%, nor at 10 times the rock."""
    values = np.concatenate([log.curves[cutoff.curve] for log in logs if cutoff.curve in log.curves])
    values, limit = values[np.isfinite(values)], cutoff.limit
    unit = unit_of_fractions(values) if cutoff.in_percent or is_fraction(cutoff.curve) else None
    typed = PERCENT if cutoff.in_percent or limit > LARGEST_FRACTION else WHOLE if 0 < limit < 1 else unit
    if unit and typed and typed != unit:
        limit = round(convert(limit, typed, unit), 12)
        (progress.note if cutoff.in_percent else progress.warn)(
            tr(
                "The cut-off {:g} for {} is taken as {:g}, since one is a percentage and the other a fraction. To give "
                "a percentage as it is, write % after it.",
                cutoff.limit,
                cutoff.curve,
                limit,
            )
        )
    elif len(values) and not values.min() <= limit <= values.max():
        progress.warn(
            tr(
                "The cut-off {:g} is outside the values of {}, which run from {:.4g} to {:.4g}. Check whether one "
                "is a percentage and the other a fraction.",
                limit,
                cutoff.curve,
                values.min(),
                values.max(),
            )
        )
    return cutoff._replace(limit=limit)


def _zones_of(
    log: WellCurves,
    picks: Picks,
    qualifiers: Sequence[Qualifier],
    is_absent: Sequence[bool],
    surfaces: Sequence[str],
    zones: Sequence[str],
    rules: _Rules,
    remarks: Remarks,
    progress: Progress,
) -> list[ZoneAverage]:
    """Of one well, whose `picks` these are. The `surfaces` run from the top down."""
    md, placed = picks.measured, np.flatnonzero(np.isfinite(picks.measured + picks.depth))
    if not len(placed):
        remarks.add(tr("There are logs but no located top, so the well is left out"), log.name)
        return []
    placed = placed[np.lexsort((*picks.xy[placed].T[::-1], picks.depth[placed]))]
    path = log.path or partial(along_line, md[placed], np.c_[picks.xy, picks.depth][placed])
    columns = np.array([log.curves.get(name, np.full(len(log.md), np.nan)) for name in rules.curves], dtype=float)
    samples = cancellable(progress, partial(LogSamples, log.md, columns.reshape(len(rules.curves), len(log.md))))
    if samples.has_repeats:
        remarks.add(tr("Repeated depths in the logs are merged by their mean"), log.name)
    if np.isfinite(columns).any(axis=0)[np.isnan(log.md)].any():
        remarks.add(tr("Rows of the logs with no depth are left out"), log.name)
    marks = list(map(Mark, map(surfaces.index, picks.surface), md, picks.depth, qualifiers))
    is_base = [bool(place and re.search(BASE_WORDS, name)) for place, name in enumerate(surfaces)]
    passes, doubtful = passes_of(marks, is_base, samples.md.max(initial=-np.inf), is_absent)
    for one in doubtful:
        remarks.add(tr("A surface is picked twice or out of order; check its zones"), log.name, surfaces[one])
    found = []
    for index, zone in enumerate(surfaces[:-1]):
        progress.check()
        if zone in zones and (stays := [one for one in passes if one.zone == index]):
            found.append(_average(log.name, zone, stays, samples, path, rules, remarks))
    if not any(one.logged > 0 for one in found):
        remarks.add(tr("The logs cover none of the zones. Check the tops, and the unit of depth"), log.name)
    return found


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
    limits, remark = samples.limits, partial(remarks.add, well=well, detail=zone)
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
