"""Samples among faults, for a variogram and its model."""

from __future__ import annotations

from ..data.drift import Drift
from ..data.samples import Samples
from ..faults.faults import Faults
from ..fitting.template import fit_template
from ..fitting.variogram_data import PointData
from ..models.model import Model
from ..runtime.progress import Progress
from ..variography.experimental import ExperimentalVariogram, Kind, variogram_of
from ..variography.lags import Lags
from ..variography.pairs import Pairs
from ..variography.point_boxes import MOST_PAIRS
from ..variography.same_side import SameSidePairs
from .among_faults import first_throws, fit_among, restored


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
            return fit_among(self.faults, self.design, progress)
        design = restored(self.design, first_throws(self.design, self.faults, progress), progress)
        return fit_template(design, template, progress)
