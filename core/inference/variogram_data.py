"""What a variogram is computed on: points on a map, the cells of a raster, or logs down wells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..data.geometry import diameter
from ..data.raster import Raster, cell_steps, dithered, scan_raster
from ..data.samples import Samples
from ..faults.faults import Faults
from ..models.model import Model
from ..models.trend import CONSTANT, Design, Drift
from ..runtime.language import tr
from ..runtime.parallel import cancellable, default_threads
from ..runtime.progress import Progress
from ..variography.experimental import TERMS, ExperimentalVariogram, Kind, from_pairs, residuals_of, variogram_of
from ..variography.lags import Lags
from ..variography.logs import WellLog, end_to_end
from ..variography.pairs import MOST_PAIRS, Pairs, PointPairs, RasterPairs, SameSidePairs, Term
from .first_throws import first_throws, restored
from .fit import fit_design
from .least_squares import STAND_IN, fit_curve
from .template import fit_template

MOST_CELLS = 16_000_000


class PointData:
    """Samples on a map, less their drift."""

    def __init__(self, samples: Samples, drift: Drift, progress: Progress) -> None:
        self.design = Design(samples, drift, progress)
        self.xy, self.values = self.design.samples.xy, residuals_of(self.design, progress)

    def settle(self, lags: Lags) -> Lags:
        return lags.settled(len(self.xy), diameter(self.xy))

    def pairs(self, reach: float, progress: Progress, most_pairs: int = MOST_PAIRS) -> Pairs:
        return PointPairs(self.xy, self.values, reach, progress, most_pairs)

    def curve(
        self, lags: Lags, estimator: Kind, progress: Progress, most_pairs: int = MOST_PAIRS
    ) -> ExperimentalVariogram:
        return variogram_of(self.xy, self.values, self.settle(lags), progress, most_pairs, estimator)

    def fit(self, progress: Progress, template: str = "") -> Model:
        return fit_template(self.design, template, progress) if template else fit_design(self.design, progress)

    def fit_through(self, lags: Lags, estimator: Kind, progress: Progress) -> Model:
        return fit_curve(self.curve(lags, STAND_IN.get(estimator, estimator), progress), self.xy, progress)


class RasterData(PointData):
    """Squares and products come from every cell; the other estimators and the likelihood from a sample of them."""

    def __init__(self, raster: Raster, degree: int, progress: Progress) -> None:
        found = scan_raster(raster, progress)
        super().__init__(found.samples, Drift(degree), progress)
        self._count = found.cells
        stride = math.ceil(math.sqrt(math.prod(raster.cells.shape) / MOST_CELLS))
        if stride > 1:
            progress.note(tr("To limit the memory, the variogram uses one row and one column in {}.", stride))
        self._cells = raster.thinned(stride)
        self._steps = cell_steps(raster, stride)
        if degree:
            coefficients = np.linalg.lstsq(self.design.columns, self.design.samples.values, rcond=None)[0]
            for row, cells in enumerate(self._cells):
                progress.check()
                centres = raster.cell_centres(np.full(len(cells), stride * row), stride * np.arange(len(cells)))
                cells -= self.design.at(centres) @ coefficients
        self.design = Design(dithered(found.samples), Drift(degree), progress)
        self._transform: tuple[float, RasterPairs] | None = None

    def fit(self, progress: Progress, template: str = "") -> Model:
        """A raster's spikes are part of its noise."""
        return super().fit(progress, template) if template else fit_design(self.design, progress, screen=False)

    def settle(self, lags: Lags) -> Lags:
        return lags.settled(self._count, diameter(self.xy))

    def pairs(self, reach: float, progress: Progress, most_pairs: int = MOST_PAIRS) -> Pairs:
        if self._transform is None or self._transform[0] < reach:
            transform = partial(RasterPairs, self._cells, self._steps, reach, default_threads())
            self._transform = reach, cancellable(progress, transform)
        return self._transform[1]

    def curve(
        self, lags: Lags, estimator: Kind, progress: Progress, most_pairs: int = MOST_PAIRS
    ) -> ExperimentalVariogram:
        lags = self.settle(lags)
        if TERMS.get(estimator) in (Term.SQUARE, Term.PRODUCT):
            return from_pairs(self.pairs(lags.reach, progress), lags, estimator, progress)
        if self._count > len(self.xy):
            progress.note(
                tr(
                    "{} has no FFT form, so it uses {:,} of the {:,} cells.",
                    tr(estimator.value),
                    len(self.xy),
                    self._count,
                )
            )
        return super().curve(lags, estimator, progress, most_pairs)


class LogData(PointData):
    """Logs laid end to end along a line, too far apart to pair. A drift is a polynomial in depth, fitted to each."""

    def __init__(self, logs: Sequence[WellLog], degree: int, lags: Lags, progress: Progress) -> None:
        spacing = float(np.median(np.concatenate([np.diff(log.depth) for log in logs])))
        length = max(float(np.ptp(log.depth)) for log in logs)
        lags = replace(lags, azimuth=None)
        self._spacing = spacing
        self._lags = lags.settled(sum(len(log.depth) for log in logs), length, 30)
        if not lags.width:
            self._lags = self._in_whole_samples(self._lags.width)
        super().__init__(
            end_to_end(logs, degree, 3 * length + 2 * self._lags.width * (self._lags.count + 5)), CONSTANT, progress
        )
        if not lags.width:
            self._shorten(progress)

    def settle(self, lags: Lags) -> Lags:
        return self._lags

    def fit(self, progress: Progress, template: str = "") -> Model:
        """A log has pairs enough, and its tool's smoothing would rule a likelihood."""
        return super().fit(progress, template) if template else self.fit_through(self._lags, Kind.CLASSICAL, progress)

    def _in_whole_samples(self, width: float) -> Lags:
        """Otherwise some classes would hold one spacing more than others."""
        return replace(self._lags, width=float(f"{self._spacing * max(width // self._spacing, 1):.9g}"))

    def _shorten(self, progress: Progress) -> None:
        """Beds are far thinner than a log is long: the default classes end at a few times the rise to the sill."""
        while self._lags.width > 1.5 * self._spacing:
            curve = self.curve(self._lags, Kind.CLASSICAL, progress.quiet().part(0, 0), 20_000_000)
            level = np.flatnonzero(curve.gamma >= 0.8 * np.median(curve.gamma))
            if not len(level) or 6 * curve.distance[level[0]] > 0.7 * self._lags.reach:
                return
            self._lags = self._in_whole_samples(6 * curve.distance[level[0]] / self._lags.count)


class FaultedPointData(PointData):
    """The variograms leave out the pairs across a fault, and the model is the one that kriging among them would fit."""

    def __init__(self, samples: Samples, drift: Drift, faults: Faults, progress: Progress) -> None:
        super().__init__(samples, drift, progress)
        self.faults = faults

    def pairs(self, reach: float, progress: Progress, most_pairs: int = MOST_PAIRS) -> Pairs:
        return SameSidePairs(self.xy, self.values, reach, self.faults, progress, most_pairs)

    def curve(
        self, lags: Lags, estimator: Kind, progress: Progress, most_pairs: int = MOST_PAIRS
    ) -> ExperimentalVariogram:
        return variogram_of(self.xy, self.values, self.settle(lags), progress, most_pairs, estimator, self.faults)

    def fit(self, progress: Progress, template: str = "") -> Model:
        if not template:
            return fit_design(self.design, progress, faults=self.faults)
        design = restored(self.design, first_throws(self.design, self.faults, progress), progress)
        return fit_template(design, template, progress)
