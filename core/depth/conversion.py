"""The depth conversion of a stack of horizons."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..faults.faults import Faults
from ..runtime.blas import single_threaded
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import number
from ..wells.picks import Picks
from .conventions import FEET_A_METRE, recognise
from .faulted import FaultTerms, Step
from .fit import StackFit, fit_stack
from .horizons import Horizon, Horizons, Seismic
from .laws import Velocity
from .mapped import Depths, MappedStack
from .model import StackModel
from .picks import NO_STATIONS, Stations, as_pick_set, bounds_of
from .review import TimeDepth, review_velocities, time_depth
from .surfaces import check_the_velocities, succession_of, usable_picks


class DepthConversion(MappedStack):
    """The depths of all the surfaces that have `picks` or `horizons`, from one kriging system.

    Depths grow downwards. `surfaces` chooses them, from the top down. `errors` are the picks' standard deviations.
    `datum` is the height of time zero above the depths' zero; with None it is 0, unless the wells show otherwise.
    `feet`, `two_way` and `milliseconds` are recognised if they are None. Gross errors among the picks are left out,
    unless `keep_gross_errors`. `stations` bound the surfaces. The horizons hold the throws of the `faults`; what the
    wells add to them may step there too. A throw that is given is the step of the final map, on the horizon where it is
    largest. Independent blocks share only the trend: the velocity laws, and the layers' mean thicknesses.

    `surfaces`, `unit`, `datum` and `velocities` (one a horizon, with standard deviations) hold what was used, and
    `misties` each pick's errors.

    Maps and realisations are made on `threads` threads or, with an `executor`, on that; `threads` is then the number of
    its workers.

    >>> from stratakrig.core import Grid, Raster
    >>> grid = Grid(0, 1000, 1000, 1000, 4, 1)
    >>> twt = Raster(np.array([[1000.0, 1100, 1200, 1300]]), grid.geotransform)
    >>> picks = Picks(["A", "B"], ["Top", "Top"], np.array([(500, 500), (2500, 500)]), np.array([1250.0, 1500]))
    >>> conversion = DepthConversion(picks, [Horizon("Top", twt)], feet=False)
    >>> conversion
    <DepthConversion of ['Top'] in m, from 2 picks>
    >>> conversion.on_grid(grid).depth.round()
    array([[[1250., 1375., 1500., 1625.]]])
    """

    horizons: Horizons

    def __init__(
        self,
        picks: Picks | None,
        horizons: Sequence[Horizon],
        *,
        surfaces: Sequence[str] = (),
        errors: ArrayLike = 0.0,
        stations: Stations | None = None,
        faults: Faults | None = None,
        datum: float | None = None,
        feet: bool | None = None,
        two_way: bool | None = None,
        milliseconds: bool | None = None,
        keep_gross_errors: bool = False,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        given = as_pick_set(picks, errors, progress)
        self.horizons, feet = recognise(given, horizons, datum or 0.0, feet, two_way, milliseconds, progress)
        self.unit, metre = ("ft", FEET_A_METRE) if feet else ("m", 1.0)
        arrange = partial(succession_of, self.horizons, datum, metre)
        used, succession = usable_picks(given, self.horizons, surfaces, arrange, progress)
        check_the_velocities(used, self.horizons, progress)

        def fit(surface: np.ndarray, terms: FaultTerms | None, progress: Progress) -> StackFit:
            return fit_stack(used, surface, succession, self.horizons, datum, metre, terms, progress)

        with single_threaded():
            sides = self._tie(used, succession.names, fit, faults, keep_gross_errors, progress)
            if stations is not None or sides:
                picked = given.take(np.isin(given.surface, self.surfaces))
                bounds = bounds_of(stations or NO_STATIONS, picked, self.surfaces, progress)
                self._add_bounds(bounds, sides, stations is not None, progress)
            self._describe(progress)

    @property
    def _stack(self) -> StackModel:
        return cast(StackModel, self.fit.stack)

    def _steps(self, terms: FaultTerms) -> list[Step]:
        plain = replace(self._stack, faults=None)
        horizons = {one: partial(self._trend, plain, one) for one in plain.succession.of_horizon.tolist()}
        return terms.measured(horizons, self.horizons.cell_size)

    def _solve(self, seismic: Seismic, progress: Progress, *, with_variance: bool = True) -> Depths:
        found, stack = super()._solve(seismic, progress, with_variance=with_variance), self._stack
        through = np.diff(found.depth[stack.succession.of_horizon], axis=0, prepend=-self.datum)
        velocity = np.divide(through, seismic.time, out=np.full(through.shape, np.nan), where=seismic.time > 1e-6)
        velocity[self.horizons.pinches_out(seismic.time, velocity / stack.metre)] = np.nan
        return replace(found, velocity=velocity)

    def _describe(self, progress: Progress) -> None:
        stack, self.velocities = self._stack, []
        for place, (interval, surface) in enumerate(zip(stack.intervals, stack.succession.of_horizon)):
            solver = self._part_of(surface).solver
            own = slice(2 * place, 2 * place + 2)
            values = (interval.coefficients + solver.fitted.coefficients[own, 0]).tolist()
            deviations = np.linalg.norm(solver.coefficient_root[own], axis=1).tolist()
            self.velocities.append(
                Velocity(interval.law, dict(zip(interval.law.coefficients, zip(values, deviations))))
            )
        self.datum = stack.datum - float(solver.fitted.coefficients[3 * len(stack.intervals), 0]) * stack.datum_is_free
        if stack.datum_is_free:
            progress.warn(
                tr(
                    "The wells show that the seismic datum is not at depth 0. Its height was fitted: {} {}. Give the "
                    "seismic datum or, below deep water, the seabed's horizon. Until then the velocities mean little.",
                    number(self.datum, 3),
                    self.unit,
                )
            )
        probes = self.horizons.probes
        some = np.arange(len(probes.xy))[:: len(probes.xy) // 400 + 1]
        velocity = self._solve(probes.take(some), progress, with_variance=False).velocity
        review_velocities(stack, self.velocities, velocity, probes.time[:, some], self.unit, progress)

    def time_depth(self, horizon: int) -> TimeDepth:
        """Of the interval above the `horizon` with that number, counted from 0 at the top."""
        stack, found = self._stack, self.misties
        own = (found.surface == stack.horizons.names[horizon]) & ~found.gross
        tops = self.at(found.xy[own]).depth[stack.succession.of_horizon[horizon - 1]] if horizon else -self.datum
        return time_depth(stack, self.velocities, horizon, found.xy[own], found.depth[own] - tops)
