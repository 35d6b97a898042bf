"""The drift of the algorithms that take rasters, a polynomial, or both."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...core import Drift, Raster
from ...core.runtime.language import tr
from ..framework import define
from ..framework.run import Run


def parameters() -> Iterable[define.Definition]:
    help = tr(
        "A trend in x and y: a plane (linear) or a dome (quadratic). It is added to the trend from any seismic raster."
    )
    return define.advanced(define.choice("DRIFT", "Polynomial drift (trend)", help, ["None", "Linear", "Quadratic"]))


def read(run: Run, rasters: Sequence[Raster]) -> Drift:
    return Drift(run.choice("DRIFT", range(3)), rasters)
