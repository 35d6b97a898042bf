"""Fitting a model of coregionalisation, and its means. docs/methods.md explains the method.

Each variable is a linear function of those before it, plus a residual of its own; the primary comes last. So the
seismic gives the shape, the wells give the slopes and their residual, and every sill matrix is a sum of outer products.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...data.duplicates import distinct_in_order
from ...data.geometry import diameter, same_place_tolerance
from ...data.raster import dithered
from ...data.samples import Samples, at_most
from ...faults.faults import Faults
from ...field.conditioned import kriged_mean, stacked_system
from ...field.model_checks import jointly_singular_as_error, singular_as_error
from ...field.secondary import PointSecondary, RasterSecondary, Secondary, Source, as_secondaries
from ...inference.first_throws import estimate_throws, first_throws, restored
from ...inference.fit import FEWEST_FREE_SAMPLES, TooFewSamples, fit_design, warn_of_outliers
from ...inference.outliers import gross_errors
from ...models.coregionalisation import Coregionalisation, combined, with_safe_digits
from ...models.covariance import Covariance
from ...models.model import Model, Structure, scaled, spatial_structures
from ...models.trend import CONSTANT, Design
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...runtime.wording import counted, number
from ...solvers.dense import kriged_drift
from ...solvers.neighbourhood import Neighbourhood
from ...solvers.system import system_of
from ...statistics.correlation import warn_of_chance
from ..factorial import FactorialKriging
from ..kriging import Kriging

# A residual below this share of a variable's spread is rounding.
EXACT = 1e-4
NOISY = 0.005
MOST_FOR_SLOPES, MOST_FOR_GENERALISED_SLOPES = 5000, 1000
WELLS_FOR_THE_MEAN = 500
WELLS = "the wells"


class Shapes:
    """Fits each named residual once. Cross-validation then refits slopes and means only, which is quick."""

    def __init__(self, faults: Faults | None = None) -> None:
        self.faults = faults
        self._models: dict[str, Model] = {}

    def of(self, name: str, design: Design, progress: Progress) -> Model:
        if name not in self._models:
            _name_outliers(self.restored(design, progress), progress)
            self._models[name] = fit_design(design, progress.quiet(), faults=self.faults)
        return self._models[name]

    def restored(self, design: Design, progress: Progress) -> Design:
        """Without a first estimate of the throws."""
        if self.faults is None:
            return design
        return restored(design, first_throws(design, self.faults, progress), progress)

    def of_secondary(self, secondary: Secondary, progress: Progress) -> Model:
        name = f"secondary {id(secondary)}"
        if name in self._models:
            return self._models[name]
        if not np.ptp(secondary.samples.values):
            raise tells_nothing(secondary.name)
        # A raster's spikes are part of its noise.
        screen = isinstance(secondary, PointSecondary)
        if screen:
            _name_outliers(Design(secondary.samples, CONSTANT, progress), progress)
        design = Design(dithered(secondary.samples), CONSTANT, progress)
        self._models[name] = fit_design(design, progress.quiet(), screen=screen)
        return self._models[name]


def _name_outliers(design: Design, progress: Progress) -> None:
    warn_of_outliers(design.samples, gross_errors(design, progress), progress)


def fit_coregionalisation(
    samples: Samples, secondaries: Source | Sequence[Source], *, progress: Progress = DEFAULT_PROGRESS
) -> Coregionalisation:
    """A valid joint model of the `samples` and one or more `secondaries`, each a `Raster` or `Samples`."""
    return fit_jointly(distinct_in_order(samples, progress), as_secondaries(secondaries, progress), Shapes(), progress)


def fit_jointly(
    wells: Samples, secondaries: Sequence[Secondary], shapes: Shapes, progress: Progress
) -> Coregionalisation:
    count = len(secondaries) + 1
    # Row: a variable, the primary first. Column: the residual that it draws on.
    loadings, terms = np.eye(count), []
    residuals = {1: shapes.of_secondary(secondaries[0], progress.part(0, 1 / count))}
    for step, variable in enumerate([*range(2, count), 0], 1):
        part = progress.part(step / count, (step + 1) / count)
        earlier = list(residuals)
        data, name = (secondaries[variable - 1].samples, secondaries[variable - 1].name) if variable else (wells, WELLS)
        data = at_most(data, MOST_FOR_SLOPES)
        estimates = [
            estimated_at(secondaries[one - 1], data.xy, _own_model(loadings[one], residuals), part) for one in earlier
        ]
        values, variance = np.transpose(estimates, (1, 2, 0))
        filtered = None
        if count == 2:
            filtered = _without_noise(data, values[:, 0], secondaries[0], residuals[1], part)
            values, variance = filtered or (values, variance)
        slopes, residual = _regress(
            data, values, variance, name, [secondaries[one - 1].name for one in earlier], shapes, part
        )
        loadings[variable] += slopes @ loadings[earlier]
        if filtered:
            terms.append((Model((Structure("nug", residuals[1].nugget),)), np.diag([0.0, 1.0])))
            residuals[1] = Model(tuple(spatial_structures(residuals[1])))
        residuals[variable] = residual

    terms += [(model, np.outer(loadings[:, one], loadings[:, one])) for one, model in residuals.items()]
    model = with_safe_digits(combined(terms, rescaled=True))
    progress.note(tr("The model was fitted with its shape from the seismic, and its sills from the wells: {}", model))
    return model


def _own_model(loadings: np.ndarray, residuals: dict[int, Model]) -> Model:
    return Model(
        tuple(part for one, model in residuals.items() for part in scaled(model, loadings[one] ** 2).structures)
    )


def _without_noise(
    wells: Samples, raw: np.ndarray, secondary: Secondary, model: Model, progress: Progress
) -> tuple[np.ndarray, np.ndarray] | None:
    """The secondary at the wells without its nugget, and the variance of that, if the wells follow it better."""
    known, quiet = np.isfinite(raw), progress.part(0, 0).quiet()
    if known.sum() < 3 or not (np.ptp(raw[known]) and np.ptp(wells.values[known])):
        return None
    if model.nugget < NOISY * secondary.samples.values.var() or not spatial_structures(model):
        return None
    xy, values = wells.xy[known], wells.values[known]
    filtered = FactorialKriging(secondary.around(xy, quiet), model, neighbourhood=Neighbourhood(25), progress=quiet)
    result = filtered.at(xy, progress=quiet)
    sound = gross_errors(Design.on_columns(wells.take(known), raw[known, None], [secondary.name]), quiet) == 0
    with_noise, without = (abs(np.corrcoef(one[sound], values[sound])[0, 1]) for one in (raw[known], result.estimate))
    if not without > with_noise:
        return None
    progress.note(
        tr(
            "The wells correlate better with {} once its nugget is removed, so that nugget is treated as noise.",
            secondary.name,
        )
    )
    both = np.full((2, len(raw), 1), np.nan)
    both[:, known, 0] = result.estimate, result.variance
    return both[0], both[1]


def _regress(
    data: Samples,
    values: np.ndarray,
    variance: np.ndarray,
    name: str,
    names: Sequence[str],
    shapes: Shapes,
    progress: Progress,
) -> tuple[np.ndarray, Model]:
    """The slopes of `data` on the columns of `values`, which have errors of `variance`, and the residual's model."""
    known = np.isfinite(values).all(axis=1)
    require_enough(int(known.sum()), names)
    if name == WELLS and not known.all():
        progress.warn(
            tr(
                "These wells are outside the seismic. They are used in the map, but not to fit the model: {}.",
                data.named(~known),
            )
        )
    data, values, variance = data.take(known), values[known], variance[known]
    design = Design.on_columns(data, values, names)
    sound = gross_errors(design, progress) == 0
    slopes = np.linalg.lstsq(design.columns[sound], (data.values - data.values.mean())[sound], rcond=None)[0][1:]
    slopes /= values.std(axis=0)
    if name == WELLS:
        warn_of_chance(values[sound], data.values[sound], names, progress)
    if not design.residuals().std() > EXACT * data.values.std():
        progress.warn(
            tr(
                "The values of {} are an exact linear function of {}. A tiny residual is added so that the model can "
                "be solved. Do not rely on the variance where the seismic is known.",
                tr(WELLS) if name == WELLS else name,
                tr(" and ").join(names),
            )
        )
        return slopes, tiny_residual(data)

    design = Design.on_columns(
        data.with_values(data.values, np.sqrt(data.error**2 + variance @ slopes**2)), values, names
    )
    residual = shapes.of(f"residual of {name}", design, progress)
    if len(data) <= MOST_FOR_GENERALISED_SLOPES:
        usable = design.only(sound, progress)
        if shapes.faults is not None:
            usable = restored(usable, estimate_throws(usable, residual, shapes.faults, progress), progress)
        slopes = _generalised_slopes(usable, residual, progress) / values.std(axis=0)
    # Cokriging takes the slopes as known, so their error goes into the residual.
    return slopes, scaled(residual, 1 + len(names) / max(len(data) - len(names) - 2, 1))


def _generalised_slopes(design: Design, residual: Model, progress: Progress) -> np.ndarray:
    data = design.samples
    covariance = Covariance.of(residual, same_place_tolerance(data.xy))
    with singular_as_error(data, residual):
        return kriged_drift(system_of(data, covariance, float(data.values.mean()), design.columns), progress)[1:]


def require_enough(wells: int, names: Sequence[str]) -> None:
    needed = len(names) + 1 + FEWEST_FREE_SAMPLES
    if wells < needed:
        raise TooFewSamples(
            tr(
                "A model for cokriging cannot be fitted to {} on {}: at least {} are needed. Check that the layers "
                "overlap, or type a model.",
                counted(wells, "sample"),
                tr(" and ").join(names),
                needed,
            )
        )


def tells_nothing(secondary: str) -> InputError:
    return InputError(tr("{} has one value everywhere, and so tells nothing. Check it, or use kriging.", secondary))


def tiny_residual(data: Samples) -> Model:
    sill = 1e-6 * float(data.values.var()) or 1e-14 * (float(data.values[0]) ** 2 or 1.0)
    return Model((replace(Structure("sph", sill), range=float(number(diameter(data.xy), 3))),))


def settle_means(
    wells: Samples,
    sources: Sequence[Secondary],
    model: Coregionalisation,
    mean: float | None,
    secondary_means: Sequence[float | None],
    progress: Progress,
) -> list[float]:
    """Every variable's mean. An unset primary's allows for wells that were drilled where the seismic looks best."""
    given = [mean, *secondary_means, *[None] * len(sources)][: len(sources) + 1]
    if len(secondary_means) > len(sources) or not all(math.isfinite(one or 0) for one in given):
        raise InputError(tr("Give one finite mean for each variable, or leave it empty."))
    means = [float(np.median(wells.values)) if mean is None else mean]
    for variable, (source, value) in enumerate(zip(sources, given[1:]), 1):
        if value is None:
            if isinstance(source, RasterSecondary):
                value = source.average
            else:
                value = kriged_mean(source.samples, model.model(variable), progress)
            progress.note(tr("The mean of {} is estimated as {}.", source.name, number(value, 7)))
        means.append(value)
    if mean is None:
        some = at_most(wells, WELLS_FOR_THE_MEAN)
        system = stacked_system(
            [some, *(one.beside(some.xy)[0] for one in sources)], model, means, np.eye(model.variables)[:, :1]
        )
        with jointly_singular_as_error(system):
            means[0] += float(kriged_drift(system, progress)[0])
        progress.note(
            tr(
                "The mean of the value is estimated as {}, from the wells and the seismic at the wells.",
                number(means[0], 7),
            )
        )
    return means


def estimated_at(source: Secondary, xy: np.ndarray, model: Model, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """A secondary at each point and the variance of that, kriged where it was not measured. NaN off a raster."""
    values, variance = source.measured_at(xy), np.zeros(len(xy))
    unknown, quiet = np.isnan(values), progress.part(0, 0).quiet()
    if isinstance(source, PointSecondary) and unknown.any():
        kriging = Kriging(source.samples, model, neighbourhood=Neighbourhood(32, sectors=4), progress=quiet)
        kriged = kriging.at(xy[unknown], progress=quiet)
        values[unknown], variance[unknown] = kriged.estimate, kriged.variance
    return values, variance
