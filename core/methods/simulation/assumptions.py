"""What a simulation takes as known, and what it leaves for each realisation to draw."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...data.geometry import diameter
from ...data.quantities import surface_by_values
from ...data.samples import Samples
from ...faults.faults import Faults
from ...field.model_checks import needs_a_line
from ...inference.evidence import Hypotheses
from ...inference.fit import require_samples
from ...models.model import Model, scaled
from ...models.transforms import gaussian, plausible_histograms
from ...models.trend import CONSTANT as NO_DRIFT
from ...models.trend import Design
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import counted, number
from ...statistics.normal_scores import require_within
from .seismic import Seismic, SeismicUse, settle_correlation
from .trend import CONSTANT, CROWDING, PLANE, SEISMIC, SEISMIC_SCORES, Terms

# Between these, everything is drawn. Fewer wells say too little, and more fix the histogram and the model.
FEWEST_WELLS, MOST_WELLS = 4, 500
# Values that vary by less than this share of their size are most often depths, which follow a plane or the seismic.
SURFACE_VARIATION = 0.1
# Each has the coefficients' prior standard deviation, in units of the residual's, and its probability for a property
# and for a surface.
PLANES = ((0.0, 0.98, 0.91), (2.0, 0.012, 0.04), (10.0, 0.006, 0.04), (100.0, 0.002, 0.01))
SLOPES = (
    (SEISMIC_SCORES, 1.2, 0.45, 0.03),
    (SEISMIC, 1.2, 0.51, 0.12),
    (SEISMIC, 10.0, 0.03, 0.35),
    (SEISMIC, 60.0, 0.008, 0.45),
    (SEISMIC, 400.0, 0.002, 0.05),
)
CROWDING_SLOPE = 1.2
# Of a fraction and of a percentage.
WHOLES = (1.0, 100.0)
# Five wells tend to pick a model that fits them too well, so with a drawn model the prior leans to a larger sill. It
# costs this many degrees of freedom, which soon cease to matter. Tuned on other synthetic fields than the study's.
SPREAD_PRIOR = 0.35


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

    @property
    def in_one_patch(self) -> bool:
        """Whether the wells cover so little of the map that a trend through them says nothing of the rest."""
        return len(self.wells) > 2 and diameter(self.wells.xy) < self.map_width / 4

    @property
    def use(self) -> SeismicUse | None:
        return None if self.seismic is None else self.seismic.use


@dataclass(frozen=True, eq=False)
class Assumptions:
    """value = `offset` + the warped score. `model` has a sill of 1, or is None if it is to be drawn.

    `target` is a known histogram: the values or their residuals, and their weights.
    """

    wells: Hypotheses
    model: Model | None
    offset: np.ndarray | None = None
    offset_at_wells: np.ndarray | float = 0.0
    target: tuple[np.ndarray, np.ndarray] | None = None


def checked(given: Given, progress: Progress) -> Given:
    """With a typed model of scores scaled to 1, and a mean or normal scores that cannot be used dropped."""
    is_left_to_us = given.transform and not given.textbook and given.model is None and given.weights is None
    if is_left_to_us and len(given.wells) > MOST_WELLS and surface_by_values(given.wells.values):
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
    if given.textbook or not FEWEST_WELLS <= len(values) <= MOST_WELLS or not np.ptp(values):
        return False
    inner = values[(values != low) & (values != high)]
    # Only a table of scores keeps a spike that is not on a bound.
    spike = len(inner) and np.unique(inner, return_counts=True)[1].max() > max(5, 0.25 * len(values))
    return not given.transform or (given.weights is None and len(inner) > 0 and not spike)


def open_assumptions(given: Given, terms: Terms, progress: Progress) -> Assumptions:
    wells, seismic, model, use = given.wells, given.seismic, given.model, given.use
    offset, at_wells = (seismic.cells, seismic.at_wells) if seismic and use is SeismicUse.LOCAL_MEAN else (None, 0.0)
    values, side = wells.values - at_wells, np.zeros(len(wells), dtype=int)
    histograms = [gaussian(values)]
    if given.transform and np.ptp(values):
        if offset is None:
            low, high = limits(given)
            side = (values == high).astype(int) - (values == low)
        # A drift is a straight line in the variable's own units, and bounds are not on a residual.
        histograms = plausible_histograms(
            values, side, given.bounds if use in (None, SeismicUse.COLLOCATED) else (None, None)
        )
        histograms = histograms[: 1 if use is SeismicUse.DRIFT else None]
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
        base[CONSTANT] = math.inf
    else:
        fixed[CONSTANT] = (mean - values.mean()) / unit
    spread = None if model is None or given.transform else math.sqrt(model.sill) / unit
    slopes, is_surface = [(SEISMIC, 0.0, 1.0)], bool(unit < SURFACE_VARIATION * abs(values.mean()))
    if use is SeismicUse.DRIFT:
        # Wells on a bound cannot limit a slope from above.
        slopes = [(SEISMIC, 10.0 if side.any() else math.inf, 1.0)]
    elif seismic is not None and use is SeismicUse.COLLOCATED:
        guide = SEISMIC_SCORES if given.transform else SEISMIC
        correlation = settle_correlation(seismic, terms.columns[:, guide], likeliest.scores, progress)
        own_share = max(math.sqrt(1 - correlation**2), 1e-3)
        spread = spread and spread * own_share
        if seismic.correlation is None:
            slopes = [(term, slope, odds[is_surface]) for term, slope, *odds in SLOPES if term in (SEISMIC, guide)]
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
        wells.xy,
        histograms,
        side,
        error,
        terms.columns,
        np.array(scales),
        np.array(chances),
        fixed,
        tied,
        spread,
        SPREAD_PRIOR * (model is None),
        seismic is None and surface_by_values(values) is not None,
        np.array(scales)[:, CROWDING] > 0,
    )
    return Assumptions(hypotheses, model and scaled(model, 1 / model.sill), offset, at_wells)
