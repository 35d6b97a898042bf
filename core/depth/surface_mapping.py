"""The mapping of a stack of surfaces from the wells' tops."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..data.raster import Raster
from ..faults.faults import Faults
from ..faults.throws import given_throws
from ..runtime.blas import single_threaded
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..wells.picks import Picks
from .conventions import FEET_A_METRE
from .faulted import FaultTerms, Step
from .fit import FittedPicks, ResidualPrior, StackFit
from .mapped import MappedStack
from .picks import NO_STATIONS, PickSet, Stations, as_pick_set, bounds_of
from .surfaces import usable_picks
from .tops_model import DepthHorizons, TopsModel, succession_of_tops


class SurfaceMapping(MappedStack):
    """The depths of all the surfaces that have `picks`, from one kriging system. Each ties its picks, and none cross.

    Parameters:
        picks: The tops, each at its own place. Depths grow downwards. A well may lack any of the surfaces.
        surfaces: Those to map, from the top down. By default all of them, in the order found in the wells.
        horizons: Seismic horizons in depth, by their surfaces' names. Each guides its own surface and those near it.
        errors: The picks' standard deviations.
        stations: Wells' ends and paths, which bound the surfaces.
        faults: The surfaces step at them, by throws that are given or estimated.
        feet: Whether the depths are in feet, and not in metres.
        keep_gross_errors: Ties even the picks that are far from what all the others say.
        progress: Gets the messages, and can cancel.

    `surfaces` and `unit` then hold what was used, and `misties` each pick's errors. The methods are those of
    `DepthConversion`, with no velocities in their `Depths`.

    >>> xy = np.array([(0, 0), (0, 0), (900, 0), (900, 0), (0, 800)])
    >>> picks = Picks(list("AABBC"), ["top", "base", "top", "base", "top"], xy, np.array([500, 520, 540, 560, 580]))
    >>> mapping = SurfaceMapping(picks, progress=Progress().quiet())
    >>> mapping.surfaces, mapping.at([(0, 800)]).depth.round().ravel().tolist()
    (['top', 'base'], [580.0, 600.0])
    """

    horizons: DepthHorizons

    def __init__(
        self,
        picks: Picks,
        *,
        surfaces: Sequence[str] = (),
        horizons: Mapping[str, Raster] | None = None,
        errors: ArrayLike = 0.0,
        stations: Stations | None = None,
        faults: Faults | None = None,
        feet: bool = False,
        keep_gross_errors: bool = False,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        given = as_pick_set(picks, errors, progress)
        if not len(given):
            raise InputError(tr("There is no pick to map. Give at least one."))
        self.unit, metre = ("ft", FEET_A_METRE) if feet else ("m", 1.0)
        wanted = np.isin(given.surface, surfaces)
        self.horizons = DepthHorizons(horizons or {}, given.xy[wanted] if wanted.any() else given.xy)
        arrange = partial(succession_of_tops, self.horizons, progress)
        used, succession = usable_picks(given, self.horizons, surfaces, arrange, progress)
        if not len(used):
            raise InputError(tr("There is no pick to map. Give at least one."))

        def fit(surface: np.ndarray, terms: FaultTerms | None, progress: Progress) -> StackFit:
            stack = TopsModel(succession, self.horizons, used, surface, metre, terms)
            sets, prior = (
                FittedPicks(used, surface, self.horizons, by_place=True),
                ResidualPrior(stack, used.xy),
            )
            return sets.fit_residuals(stack, prior, sets.screen(stack, prior, progress), progress)

        with single_threaded():
            sides = self._tie(used, succession.names, fit, faults, keep_gross_errors, progress)
            if stations is not None or sides:
                bounds = bounds_of(stations or NO_STATIONS, _passed(given, self.surfaces), self.surfaces, progress)
                self._add_bounds(bounds, sides, stations is not None, progress)

    def _steps(self, terms: FaultTerms) -> list[Step]:
        plain = replace(cast(TopsModel, self.fit.stack), faults=None)
        horizons = {one: partial(self._trend, plain, one) for one in plain.succession.of_horizon.tolist()}
        if horizons:
            return terms.measured(horizons, self.horizons.cell_size)
        return [
            Step(one, len(self.surfaces) - 1, 0.0, 0.0) for one in (given_throws(terms.throws) if terms.throws else ())
        ]


def _passed(picks: PickSet, surfaces: Sequence[str]) -> PickSet:
    """Each pick, named after the deepest of the `surfaces` that most wells have at or above its own.

    A well that reached older rock did not stop short of a surface, even if it has no pick of that.
    """
    (wells, row), (names, column) = (np.unique(one, return_inverse=True) for one in (picks.well, picks.surface))
    table, level = np.full((len(wells), len(names)), np.nan), np.full(len(names), -1)
    table[row, column] = picks.depth
    for place, name in enumerate(surfaces):
        for own in np.flatnonzero(names == name):
            lower = table - table[:, [own]]
            level[
                (names == name) | (~np.isin(names, surfaces) & ((lower >= 0).sum(axis=0) > (lower < 0).sum(axis=0)))
            ] = place
    return replace(picks, surface=np.array(surfaces)[level[column]]).take(level[column] >= 0)
