"""The rasters that estimators write."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...core.runtime.language import tr
from ..framework.contents import Content, Role
from .styles import Ramp


@dataclass(frozen=True)
class Map:
    """A raster output. It takes a band for each array whose name is `array`, or starts with that word."""

    parameter: str
    title: str
    help: str
    array: str
    ramp: Ramp = Ramp.VALUE

    def takes(self, name: str) -> bool:
        return name == self.array or name.startswith(f"{self.array} ")

    def contents(self, value: Content) -> list[Content]:
        """What its bands hold, where the estimate holds `value`."""
        if self.ramp is Ramp.UNCERTAINTY:
            return [Content(layer=value.layer, role=Role.UNCERTAINTY)]
        ends = [replace(value, layer=f"{value.layer} interval {end}") for end in ("lower", "upper")]
        return {"estimate": [value], "interval": ends}.get(self.array, [])


ESTIMATE = Map("OUTPUT", tr("Estimate"), tr("The map, in the value's units."), "estimate")
VARIANCE = Map(
    "OUTPUT_VARIANCE",
    tr("Variance"),
    tr("The variance of the map's error, in squared units."),
    "variance",
    Ramp.UNCERTAINTY,
)
MEAN_WEIGHT = Map(
    "OUTPUT_MEAN_WEIGHT",
    tr("Weight of the mean"),
    tr(
        "1 minus the sum of the simple kriging weights. Where it is near 1, the map is mostly the mean, and the data "
        "say little."
    ),
    "mean_weight",
    Ramp.DIVERGING,
)
SECONDARY_WEIGHT = Map(
    "OUTPUT_SECONDARY_WEIGHT",
    tr("Weight of the seismic"),
    tr("The sum of the weights of the seismic."),
    "secondary_weight",
    Ramp.DIVERGING,
)
VARIANCE_RATIO = Map(
    "OUTPUT_VARIANCE_RATIO",
    tr("Variance ratio"),
    tr("The cokriging variance over the kriging variance. Well under 1, the seismic helps."),
    "variance_ratio",
)
INTERVAL = Map("OUTPUT_INTERVAL", tr("Confidence interval"), tr("Two bands: its lower and its upper end."), "interval")
EXCEEDANCE = Map(
    "OUTPUT_EXCEEDANCE",
    tr("Probability of exceeding"),
    tr("The probability that the value is greater than the threshold."),
    "exceedance",
)
