"""What a simulation takes as known, and what it leaves for each realisation to draw."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...data.geometry import diameter, point_tree, same_place_tolerance
from ...data.samples import Samples
from ...faults.faults import Faults
from ...field.inequalities import MOST_INEQUALITIES
from ...field.model_checks import needs_a_line
from ...inference.evidence import Hypotheses
from ...inference.fit import FEWEST_FREE_SAMPLES, require_samples
from ...inference.histograms import gaussian, plausible_histograms
from ...inference.intervals import Intervals, warn_of_unused_bounds
from ...inference.likelihood import Observations
from ...inference.priors import (
    CROWDING_SLOPE,
    FEWEST_FOR_DRAWS,
    MOST_FOR_DRAWS,
    PLANES,
    SLOPE_ON_SCORES,
    SLOPES,
    SPREAD_PRIOR,
    SURFACE_VARIATION,
)
from ...models.model import Model, scaled
from ...models.transforms import Limits
from ...models.trend import CONSTANT as NO_DRIFT
from ...models.trend import Design
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import counted, number
from ...statistics.normal_scores import require_within
from .cells import MapBlocks
from .trend import CONSTANT, CROWDING, PLANE, SEISMIC, SEISMIC_SCORES, Seismic, SeismicUse, Trend, settle_correlation

# Of a fraction and of a percentage.
WHOLES = (1.0, 100.0)


@dataclass(frozen=True, eq=False)
class Given:
    """What the caller gave. `weights` are for the `wells`."""

    wells: Samples
    model: Model | None
    transform: bool
    weights: np.ndarray | None
    mean: float | None
    bounds: tuple[float | None, float | None]
    seismic: Seismic | None
    textbook: bool
    conditional: bool
    map_width: float
    faults: Faults | None
    inequalities: Intervals

    @property
    def in_one_patch(self) -> bool:
        """Whether the wells cover so little of the map that a trend through them says nothing of the rest."""
        return len(self.wells) > 2 and diameter(self.wells.xy) < self.map_width / 4

    @property
    def is_surface(self) -> bool:
        """By a test that no unit changes."""
        return bool(len(self.wells) and self.wells.values.std() < SURFACE_VARIATION * abs(self.wells.values.mean()))

    @property
    def use(self) -> SeismicUse | None:
        return None if self.seismic is None else self.seismic.use


@dataclass(frozen=True, eq=False)
class Assumptions:
    """value = `offset` + the warped score. `model` has a sill of 1, or is None if it is to be drawn.

    The first rows of `wells` are the wells with a value. The offset is the seismic itself, or else these multiples of
    the trend's functions, `fixed_trend`. `target` is a known histogram: the values or residuals, and their weights.
    """

    wells: Hypotheses
    model: Model | None
    offset: np.ndarray | None = None
    offset_at_wells: np.ndarray | float = 0.0
    target: tuple[np.ndarray, np.ndarray] | None = None
    fixed_trend: np.ndarray | None = None

    def offset_at(self, xy: np.ndarray, given: Given, trend: Trend, progress: Progress) -> np.ndarray:
        if self.fixed_trend is not None:
            return trend.at(xy, progress) @ self.fixed_trend
        return np.zeros(len(xy)) if self.offset is None or given.seismic is None else given.seismic.raster.sample(xy)


def checked(given: Given, progress: Progress) -> Given:
    """With a typed model of scores scaled to 1, and a mean or normal scores that cannot be used dropped."""
    is_left_to_us = given.transform and not given.textbook and given.model is None and given.weights is None
    if is_left_to_us and len(given.wells) > MOST_FOR_DRAWS and given.is_surface:
        progress.note(tr("The values are a surface, so they are simulated without normal scores, which would clip it."))
        given = replace(given, transform=False)
    model, wells, scores = given.model, given.wells, given.transform and len(given.wells) > 0
    if model is None and not len(wells):
        raise InputError(tr("With no wells there is nothing to fit a model to. Type one, such as 1 sph(1000)."))
    if model is not None and (math.isinf(model.sill) or needs_a_line(model)):
        raise InputError(
            tr("Simulation needs a model with a sill that is valid on a map, and “{}” is not. Use a long range.", model)
        )
    if given.use is SeismicUse.DRIFT and len(wells) < 3:
        raise InputError(tr("A drift takes at least 3 wells. Add wells, or use the raster as the local mean."))
    if model is None:
        drift = given.seismic if given.use is SeismicUse.DRIFT else None
        require_samples(
            Design.on_columns(wells, drift.at_wells[:, None], [drift.raster.name])
            if drift
            else Design(wells, NO_DRIFT, progress)
        )
    if given.seismic is not None and given.use is SeismicUse.LOCAL_MEAN and len(wells) > 2:
        residuals = wells.values - given.seismic.at_wells
        if np.sqrt(np.mean(residuals**2)) > 3 * max(wells.values.std(), residuals.std()):
            name = given.seismic.raster.name
            progress.warn(tr("{} is far from the wells' values. If it is in other units, use it as a drift.", name))
    if scores and given.use in (None, SeismicUse.COLLOCATED):
        require_within(wells.values, given.bounds)
    if scores and model is not None and abs(model.sill - 1) > 1e-9:
        progress.warn(
            tr(
                "Normal scores have variance 1, so the model's sills, which sum to {}, are scaled to that.",
                number(model.sill),
            )
        )
        given = replace(given, model=scaled(model, 1 / model.sill))
    if given.mean is not None and (scores or given.use is SeismicUse.DRIFT):
        progress.warn(
            tr("The mean given is not used: with normal scores, the histogram sets it.")
            if scores
            else tr("The mean given is not used: the drift sets it.")
        )
        given = replace(given, mean=None)
    return given


def limits(given: Given) -> tuple[float | None, float | None]:
    """The bounds. If no sample is negative, the lower is 0, and the upper is 1 or 100 if several samples end there."""
    (low, high), values = given.bounds, given.wells.values
    if not (given.transform and len(values) and values.min() >= 0):
        return low, high
    if high is None and values.max() in WHOLES and np.count_nonzero(values == values.max()) > 1:
        high = float(values.max())
    return 0.0 if low is None and (high is None or high > 0) else low, high


def can_be_drawn(given: Given) -> bool:
    """Whether the histogram and the model are left open. Otherwise they are those of `textbook.py`."""
    values, (low, high) = given.wells.values, limits(given)
    if given.textbook or not FEWEST_FOR_DRAWS <= len(values) <= MOST_FOR_DRAWS or not np.ptp(values):
        return False
    inner = values[(values != low) & (values != high)]
    # Only a table of scores keeps a spike that is not on a bound.
    spike = len(inner) and np.unique(inner, return_counts=True)[1].max() > max(5, 0.25 * len(values))
    return not given.transform or (given.weights is None and len(inner) > 0 and not spike)


def open_assumptions(given: Given, terms: Trend, progress: Progress) -> Assumptions:
    wells, seismic, model, use = given.wells, given.seismic, given.model, given.use
    offset, at_wells = (seismic.cells, seismic.at_wells) if seismic and use is SeismicUse.LOCAL_MEAN else (None, 0.0)
    values, side = wells.values - at_wells, np.zeros(len(wells), dtype=int)
    histograms = [gaussian(values)]
    if given.transform and np.ptp(values):
        if offset is None:
            low, high = limits(given)
            side = (values == high).astype(int) - (values == low)
        # A drift is a straight line in the variable's own units.
        histograms = plausible_histograms(values, side)[: 1 if use is SeismicUse.DRIFT else None]
    for on_bound in (values[side < 0], values[side > 0]):
        if len(on_bound):
            progress.note(
                tr(
                    "The value is {} at {}, so the realisations have areas of that value too, as in a pinch-out.",
                    number(on_bound[0], 6),
                    counted(len(on_bound), "sample"),
                )
            )
    likeliest, unit = max(histograms, key=lambda one: one.log_weight), float(values.std()) or 1.0

    base, fixed, tied = np.zeros((3, terms.columns.shape[1]))
    mean = 0.0 if given.mean is None and offset is not None and not given.transform else given.mean
    if mean is None:
        base[[CONSTANT, *terms.levels]] = math.inf
    else:
        fixed[CONSTANT] = (mean - values.mean()) / unit
    spread = None if model is None or given.transform else math.sqrt(model.sill) / unit
    slopes, is_surface = [(SEISMIC, 0.0, 1.0)], given.is_surface and offset is None
    if use is SeismicUse.DRIFT:
        # Wells on a bound cannot limit a slope from above.
        slopes = [(SEISMIC, 10.0 if side.any() else math.inf, 1.0)]
    elif seismic is not None and use is SeismicUse.COLLOCATED:
        guide = SEISMIC_SCORES if given.transform else SEISMIC
        correlation = settle_correlation(seismic, terms.columns[:, guide], likeliest.scores, progress)
        own_share = max(math.sqrt(1 - correlation**2), 1e-3)
        spread = spread and spread * own_share
        if seismic.correlation is None:
            offered = [(SEISMIC_SCORES, SLOPE_ON_SCORES)] * given.transform + [(SEISMIC, one) for one in SLOPES]
            slopes = [(term, slope, odds[is_surface]) for term, (slope, *odds) in offered]
        else:
            tied[guide] = correlation / own_share
    trends = [(0.0, 0.0, 1.0)]
    if model is None and mean is None and given.conditional and not given.in_one_patch:
        trends, crowded = [(plane, 0.0, odds[is_surface]) for plane, *odds in PLANES], terms.add_crowding(progress)
        trends += [(0.0, CROWDING_SLOPE, crowded / (1 - crowded))] * (crowded > 0)
    scales, chances = [], []
    for plane, crowding, chance in trends:
        for term, slope, share in slopes:
            scales.append(base.copy())
            scales[-1][PLANE], scales[-1][CROWDING], scales[-1][term] = plane, crowding, slope
            # A strong trend is most often straight in the variable's own units, which is the first histogram.
            others = 0.1 if plane or slope > 2 else 1.0
            chances.append(chance * share * np.r_[2 - others, np.full(len(histograms) - 1, others)])
    error = wells.error / np.maximum(likeliest.warp.slope(likeliest.scores, 0.25), 1e-9 * unit)
    hypotheses = Hypotheses(
        Observations.at(wells.xy, terms.columns, error**2),
        histograms,
        side,
        np.array(scales),
        np.array(chances),
        fixed,
        tied,
        spread,
        SPREAD_PRIOR * (model is None),
        seismic is None and is_surface,
        np.array(scales)[:, CROWDING] > 0,
    )
    return Assumptions(hypotheses, model and scaled(model, 1 / model.sill), offset, at_wells)


def with_inequalities(assumptions: Assumptions, given: Given, trend: Trend, progress: Progress) -> Assumptions:
    """A censored row for each well that gives only bounds."""
    (xy, lower, upper, _), wells = given.inequalities, assumptions.wells
    if not len(xy):
        return assumptions
    side, offset = np.where(np.isfinite(lower), 1, -1), assumptions.offset_at(xy, given, trend, progress)
    histograms = []
    for one in wells.histograms:
        low, high = (
            np.where(np.isfinite(end), one.warp.to_scores(np.nan_to_num(end - offset, posinf=0, neginf=0)), end)
            for end in (lower, upper)
        )
        histograms.append(one.joined(np.where(side > 0, low, high), np.maximum(high - low, 1e-6)))
    seen = wells.seen.joined(Observations.at(xy, trend.at(xy, progress), np.zeros(len(xy))))
    progress.note(tr("The realisations respect the bounds at {}.", counted(len(xy), "point")))
    return replace(assumptions, wells=replace(wells, seen=seen, histograms=histograms, side=np.r_[wells.side, side]))


def usable_inequalities(given: Given, blocks: MapBlocks | None, progress: Progress) -> Intervals:
    """Without those that say no more than the limits or a well at the same place do, or that lie off the map's data."""
    (xy, lower, upper, labels), wells, (low, high) = given.inequalities, given.wells, limits(given)
    if not len(xy):
        return given.inequalities
    if len(xy) > MOST_INEQUALITIES:
        raise InputError(
            tr("{:,} bounds would move the map, and the limit is {:,}. Thin them.", len(xy), MOST_INEQUALITIES)
        )
    lower, upper = (
        np.where(lower <= (-np.inf if low is None else low), -np.inf, lower),
        np.where(upper >= (np.inf if high is None else high), np.inf, upper),
    )
    at_a_well, broken, unmapped = np.zeros((3, len(xy)), dtype=bool)
    if len(wells):
        distance, nearest = point_tree(wells.xy).query(xy)
        at_a_well = distance <= 10 * same_place_tolerance(wells.xy)
        broken = at_a_well & ((wells.values[nearest] < lower) | (wells.values[nearest] > upper))
    if given.seismic is not None:
        unmapped = np.isnan(given.seismic.raster.sample(xy))
    if blocks is not None:
        unmapped |= ~np.isin(blocks.network.of(xy, progress), blocks.mapped)
    warn_of_unused_bounds(labels, unmapped, broken, progress)
    kept = ~at_a_well & ~unmapped & (np.isfinite(lower) | np.isfinite(upper))
    return Intervals(xy[kept], lower[kept], upper[kept], labels[kept])


def realised_limits(given: Given, assumptions: Assumptions) -> Limits:
    """With normal scores, values only approach a limit that no well is on. A table of scores already ends there."""
    found, (_, lower, upper, _) = Limits(*limits(given)), given.inequalities
    if not (given.transform and len(given.wells)) or (assumptions.target is not None and assumptions.offset is None):
        return found
    known = np.r_[given.wells.values, lower, upper]
    return found.softened(known[np.isfinite(known)])


def require_wells_for_blocks(given: Given, blocks: MapBlocks) -> None:
    """Each block's level takes up a well, and the rest must show how much the value varies."""
    needed = len(blocks.mapped) + FEWEST_FREE_SAMPLES
    if 0 < len(given.wells) < needed and (given.model is None or given.transform):
        raise InputError(
            tr(
                "{} that are independent need at least {} wells, and there are {}. Let the throws be estimated.",
                counted(len(blocks.mapped), "fault block"),
                needed,
                len(given.wells),
            )
        )
