"""Each layer and the total kriged apart, ready for their correction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..data.geometry import distinct_rows, nearest_other, point_tree, same_place_tolerance
from ..data.raster import Raster
from ..data.samples import Samples
from ..faults.faults import Faults, has_given_throws, without_given_throws
from ..field.conditioned import SharedFields
from ..inference.fit import fit_design
from ..inference.intervals import Inequalities, merged_inequalities
from ..methods.kriging import Kriging
from ..models.model import Model, Structure
from ..models.trend import CONSTANT, Design
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import cancellable, chunks
from ..runtime.progress import Progress
from ..runtime.wording import counted, listed, number, significant
from ..solvers.neighbourhood import AUTOMATIC, Neighbourhood
from ..solvers.system import Solution, Status
from .correction import Correction, Weighting, correct_layers
from .messages import about, once_for_all
from .ties import Found, LayerSum, Spread


@dataclass(frozen=True, eq=False)
class Layer:
    """A layer's `name` and its thickness at the wells as `samples`, or the total's. With no `model`, one is fitted.

    `edge` holds points at which the layer is zero; they play no part in a fit. `inequalities` are wells that give only
    a bound on the thickness, such as one that ended inside the layer. `neighbourhood` is as for `Kriging`.
    """

    name: str
    samples: Samples
    model: Model | None = None
    neighbourhood: Neighbourhood = AUTOMATIC
    edge: np.ndarray | None = None
    inequalities: Inequalities | None = None


@dataclass(frozen=True, eq=False)
class LayerEstimates:
    """`layers` and `variances` have a row a layer. `status` says why a place has no value.

    `tie` brings corrections of these estimates back to the wells.
    """

    layers: np.ndarray
    variances: np.ndarray | None
    total: np.ndarray
    total_variance: np.ndarray
    status: np.ndarray
    tie: Callable[[Correction, Weighting], Correction] | None = None

    def corrected(self, weighting: Weighting) -> Correction:
        correction = correct_layers(self.layers, self.total, weighting, self.variances)
        return self.tie(correction, weighting) if self.tie else correction


class LayerKriging:
    """`krigings` holds each layer's, then the total's unless that is a raster."""

    def __init__(
        self,
        layers: Sequence[Layer],
        total: Layer | Raster,
        progress: Progress,
        faults: Faults | None = None,
        sums: Sequence[LayerSum] = (),
    ) -> None:
        self._faults = faults = for_thicknesses(faults, progress)
        self.layers, self._raster = layers, total if isinstance(total, Raster) else None
        every = [*layers, total] if isinstance(total, Layer) else layers
        steps = np.linspace(0, 1, len(every) + 1)
        with once_for_all(progress) as shared:
            self.krigings = [_krige(one, faults, shared.part(*steps[i : i + 2])) for i, one in enumerate(every)]
        self._found = found = cancellable(progress, lambda: found_at_wells(layers, sums))
        self._wells, self._tolerance = found.wells, 1e-4 * float(max(one.samples.values.max() for one in layers))
        if isinstance(total, Layer):
            self._make_room_for_bounds(replace(total, model=self.krigings[-1].model), progress)
        self._shared = SharedFields([one.bounded_field for one in self.krigings], progress)
        self._at_wells = kriged = self._solved(found.wells.xy, self._shared.predict_at_wells, progress)
        # The two estimates of a well's total are weighted by their variances. A raster has none, and is kept.
        doubt = kriged.total_variance + (np.asarray(kriged.variances) * ~found.covered).sum(axis=0)
        trust = np.nan_to_num(kriged.total_variance / np.maximum(doubt, 1e-300))
        self._misses = {one: found.misses(kriged.layers, kriged.corrected(one), trust) for one in Weighting}

    def at(self, xy: np.ndarray, progress: Progress) -> LayerEstimates:
        """A point with NaN coordinates is masked."""
        kriged = self._solved(xy, self._shared.predict, progress)
        if not any(misses.any() for misses in self._misses.values()):
            return kriged
        spread, variances = Spread(self._wells.xy, xy), np.asarray(kriged.variances)
        return replace(
            kriged, tie=lambda one, by: spread.tied(one, self._misses[by], variances, self._raster is not None)
        )

    def _solved(
        self, xy: np.ndarray, solve: Callable[[np.ndarray, Progress], list[Solution]], progress: Progress
    ) -> LayerEstimates:
        count, placed = len(self.layers), np.flatnonzero(np.isfinite(xy).all(axis=1))
        estimates, variances = np.full((2, count + 1, len(xy)), np.nan)
        status = np.full(len(xy), Status.MASKED, np.uint8)
        for wanted in (placed[part] for part in chunks(len(placed), 65_536)):
            solutions = solve(xy[wanted], progress)
            for row, solution in enumerate(solutions):
                estimates[row, wanted], variances[row, wanted] = solution.estimates[:, 0], solution.variance
            status[wanted] = np.max([solution.status for solution in solutions], axis=0)
        if self._raster is not None:
            estimates[-1] = self._raster.sample(xy)
            status[(status == Status.SOLVED) & np.isnan(estimates[-1])] = Status.NO_SECONDARY
        return LayerEstimates(estimates[:-1], variances[:-1], estimates[-1], variances[-1], status)

    def review_wells(self, weighting: Weighting, progress: Progress) -> None:
        """Say where the total departs from what a well measured, or the correction from a bound."""
        wells, tolerance, complete = self._wells, self._tolerance, self._found.covered.all(axis=0)
        mistie = self._at_wells.total - self._found.drilled
        # Where the total is only estimated, it gives way to the well.
        mistie = np.where(complete, mistie, np.minimum(mistie, 0)) * ~(self._at_wells.total_variance > 0)
        if self._misses[weighting].any():
            progress.note(
                tr(
                    "After the correction, the maps are tied to what was found in {} with some layer unknown.",
                    counted(int(self._misses[weighting].any(axis=0).sum()), "well"),
                )
            )
        if (np.abs(mistie) > tolerance).any():
            progress.warn(
                tr(
                    "The total differs from the measured layers at {}. A cell centred on such a well keeps the "
                    "well's thicknesses; the cells around it follow the total. If it is a raster, tie it to the "
                    "wells with an external drift.",
                    _worst(wells, mistie, tolerance),
                )
            )
        self._review_bounds(weighting, progress)

    def _review_bounds(self, weighting: Weighting, progress: Progress) -> None:
        for row, layer in enumerate(self.layers):
            if layer.inequalities is None:
                continue
            xy, lower, upper, labels = merged_inequalities(layer.inequalities)
            kriged = self.at(xy, progress)
            corrected = kriged.corrected(weighting).layers[row]
            before, after = (np.maximum(lower - one, one - upper) for one in (kriged.layers[row], corrected))
            broken = (before <= self._tolerance) & (after > self._tolerance)
            if broken.any():
                progress.warn(
                    tr(
                        "To add up to the total, {} breaks its bound at: {}. Check the total there.",
                        layer.name,
                        listed(labels[broken], int(broken.sum())),
                    )
                )

    def _make_room_for_bounds(self, total: Layer, progress: Progress) -> None:
        """The total is bounded by a layer's bound plus the other layers there, or the correction would undo it."""
        quiet = progress.part(1, 1).quiet()
        parts: list[tuple[np.ndarray, ...]] = []
        for row, layer in enumerate(self.layers):
            if layer.inequalities is not None:
                xy, lower, upper, labels = merged_inequalities(layer.inequalities)
                each = np.array([one.at(xy, progress=quiet).estimate for one in self.krigings[:-1]]).clip(0)
                whole, own = each.sum(axis=0), each[row]
                parts.append((xy, whole + np.minimum(lower - own, 0), whole + np.maximum(upper - own, 0), labels))
        if not parts:
            return
        if total.inequalities is not None:
            given = merged_inequalities(total.inequalities)
            parts = [*(tuple(one[~_coincide(part[0], given[0])] for one in part) for part in parts), given]
        xy, lower, upper, labels = map(np.concatenate, zip(*parts))
        total = replace(total, inequalities=Inequalities(xy, lower, upper, labels.tolist()))
        self.krigings[-1] = _krige(total, self._faults, quiet)


def found_at_wells(layers: Sequence[Layer], sums: Sequence[LayerSum], exact: bool = True) -> Found:
    """The maps need not tie a thickness that has a measurement error, so with `exact` it counts as unknown."""
    if not all(0 <= one.first < one.last < len(layers) for one in sums):
        raise InputError(tr("A sum must be of two or more of the layers. Give its first and its last, from 0."))
    sums = sorted(sums, key=lambda one: one.last - one.first)
    spans = [*(slice(row, row + 1) for row in range(len(layers))), *(slice(one.first, one.last + 1) for one in sums)]
    every = [*layers, *(Layer("", one.samples) for one in sums)]
    wells, amounts = measured_at_wells(every)
    errors = np.broadcast_to(errors_at_wells(every), amounts.shape)
    error = np.linalg.norm(np.nan_to_num(errors), axis=0)
    return Found(wells.with_values(wells.values, error), spans, np.where(exact & (errors > 0), np.nan, amounts))


def total_at_wells(layers: Sequence[Layer], sums: Sequence[LayerSum] = ()) -> Layer:
    found = found_at_wells(layers, sums, exact=False)
    complete = found.covered.all(axis=0)
    if not complete.any():
        raise InputError(tr("No well has every layer, so there is no total to krige. Give it as a raster or a field."))
    return Layer("total", found.wells.with_values(found.drilled, found.wells.error).take(complete))


def for_thicknesses(faults: Faults | None, progress: Progress) -> Faults | None:
    """Without any given throws and sides."""
    if faults is None or not has_given_throws(faults):
        return faults
    progress.warn(
        tr(
            "The given throws and downthrown sides are not used, since they are those of a surface, and not the change "
            "in a layer's thickness. That is estimated from the wells."
        )
    )
    return without_given_throws(faults)


def require_not_negative(samples: Samples) -> None:
    if (samples.values < 0).any():
        raise InputError(
            tr("The thickness is negative at {}. Check the order of the tops.", samples.named(samples.values < 0))
        )


def _krige(layer: Layer, faults: Faults | None, parent: Progress) -> Kriging:
    samples = layer.samples
    with about(layer.name, parent) as progress:
        progress.check()
        require_not_negative(samples)
        faults = faults and faults.reaching(samples.xy, progress)
        model = layer.model or _fitted(samples, faults, progress)
        if layer.edge is not None and len(layer.edge):
            edge = layer.edge[distinct_rows(layer.edge.round(6))[0]]
            edge = edge[~_coincide(edge, samples.xy)]
            if len(edge):
                progress.note(tr("The zero-thickness edges add {:,} points of thickness 0.", len(edge)))
            zeros = Samples(
                edge, np.zeros(len(edge)), labels=[tr("the zero edge")] * len(edge), rows=np.full(len(edge), -1)
            )
            samples = _joined(samples, zeros)
        return Kriging(
            samples,
            model,
            neighbourhood=layer.neighbourhood,
            faults=faults,
            inequalities=layer.inequalities,
            progress=progress,
        )


def _fitted(samples: Samples, faults: Faults | None, progress: Progress) -> Model:
    """With a nugget, a map would miss the wells. It becomes variation within the usual distance to the next well."""
    model = fit_design(Design(samples, CONSTANT, progress), progress, faults=faults)
    if not model.nugget or len(samples) < 2:
        return model
    reach = significant(float(np.median(nearest_other(samples.xy, progress)[0])), 3)
    progress.note(tr("So that the maps tie the wells, the nugget becomes a short spherical structure."))
    return Model(tuple(Structure("sph", one.sill, reach) if one.shape == "nug" else one for one in model.structures))


def _joined(first: Samples, *others: Samples) -> Samples:
    parts = [first, *others]
    names = "xy", "values", "error", "rows"
    xy, values, error, rows = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
    labels = [list(map(part.label, range(len(part)))) if part.labels is None else part.labels for part in parts]
    return Samples(xy, values, error=error, labels=np.concatenate(labels), rows=rows)


def _coincide(xy: np.ndarray, others: np.ndarray) -> np.ndarray:
    return point_tree(others).query(xy)[0] <= same_place_tolerance(others)


def measured_at_wells(layers: Sequence[Layer]) -> tuple[Samples, np.ndarray]:
    """Every well once, and its thicknesses with a row a layer; NaN where unknown."""
    every = _joined(*(layer.samples for layer in layers))
    first, well = distinct_rows(every.xy)
    measured = np.full((len(layers), len(first)), np.nan)
    measured[np.repeat(np.arange(len(layers)), [len(layer.samples) for layer in layers]), well] = every.values
    return every.take(first), measured


def errors_at_wells(layers: Sequence[Layer]) -> np.ndarray:
    """The measurement errors of those thicknesses, or an array of zeros that broadcasts to them."""
    if not any(layer.samples.error.any() for layer in layers):
        return np.zeros((len(layers), 1))
    return measured_at_wells([Layer("", layer.samples.with_values(layer.samples.error)) for layer in layers])[1]


def _worst(wells: Samples, amounts: np.ndarray, tolerance: float) -> str:
    beyond = np.flatnonzero(np.abs(amounts) > tolerance)
    beyond = beyond[np.argsort(-np.abs(amounts[beyond]), kind="stable")]
    return listed((tr("{} by {}", wells.label(index), number(amounts[index], 3)) for index in beyond), len(beyond))
