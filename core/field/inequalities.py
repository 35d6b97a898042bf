"""A field given wells that have only a bound, such as one that ended above the surface."""

from __future__ import annotations

import numpy as np

from ..data.geometry import point_tree, same_place_tolerance
from ..data.samples import Samples
from ..inference.intervals import Inequalities, TruncatedGaussian, merged_inequalities, warn_of_unused_bounds
from ..models.transforms import Anamorphosis, not_above_zero
from ..runtime.blas import single_threaded
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import counted, listed
from ..solvers.system import Solution
from .conditioned import GaussianField

MOST_INEQUALITIES = 1000
# In standard deviations: a bound with this much room says nothing, and one broken by as much is suspect.
FAR = 4.5
# And the map meets a bound if it is this near, which allows for the approximations on the way.
MET_WITHIN = 0.1


def tails_past(inequalities: Inequalities | None, values: np.ndarray) -> tuple[float | None, float | None]:
    """Where the tails of normal scores must end: as far past the farthest bound as that is past the `values`."""
    if inequalities is None:
        return None, None
    _, lower, upper, _ = merged_inequalities(inequalities)
    least, most = float(upper.min(initial=np.inf)), float(lower.max(initial=-np.inf))
    low = 2 * least - values.min() if least < values.min() else None
    # A value that is known to be small, such as one below a limit of detection, is not thereby negative.
    if low is not None and least >= 0:
        low = max(low, 0.0)
    return low, 2 * most - values.max() if most > values.max() else None


def in_scores(inequalities: Inequalities, anamorphosis: Anamorphosis) -> Inequalities:
    """The same bounds on the scores."""
    xy, lower, upper, labels = merged_inequalities(inequalities)
    # A spike has a run of scores, and a value that is at least the spike's may have the lowest of them.
    lower, upper = anamorphosis.to_scores(np.nextafter(lower, -np.inf)), anamorphosis.to_scores(upper)
    if np.isneginf(upper).any():
        raise not_above_zero(listed(labels[np.isneginf(upper)], int(np.isneginf(upper).sum())))
    return Inequalities(xy, lower, upper, labels.tolist())


def given_inequalities(field: GaussianField, inequalities: Inequalities, progress: Progress) -> GaussianField:
    """Each bound that matters becomes a sample with an error, which has its effect, by expectation propagation."""
    xy, lower, upper, labels = merged_inequalities(inequalities)
    with single_threaded():
        samples, found = field.samples, field.predict(xy, progress)
        rows = _that_matter(samples, Inequalities(xy, lower, upper, labels.tolist()), found, progress)
        if not len(rows):
            progress.note(tr("No bound is near enough to the map to move it."))
            return field
        covariance = field.covariance(xy[rows], progress)
        bounded = TruncatedGaussian(found.estimates[rows, 0], covariance, lower[rows], upper[rows], progress)
    added = rows[bounded.informative]
    every = Samples(
        np.vstack([samples.xy, xy[added]]),
        np.r_[samples.values, bounded.values],
        error=np.r_[samples.error, np.sqrt(bounded.noise)],
        labels=[*map(samples.label, range(len(samples))), *labels[added]],
    )
    field = field.given(every, progress.quiet())
    # Like any sample, one beside a fault may be judged to belong on its other side, and then counts for little.
    mapped = field.predict(xy[rows], progress, with_variance=False).estimates[:, 0]
    missed = np.maximum(lower[rows] - mapped, mapped - upper[rows]) > MET_WITHIN * np.sqrt(found.variance[rows])
    if not missed.all():
        progress.note(tr("The map respects the bounds at {}.", counted(int((~missed).sum()), "point")))
    if missed.any():
        progress.warn(
            tr(
                "The map does not meet these bounds: {}. Check them. If one lies beside a fault, check on which side.",
                listed(labels[rows[missed]], int(missed.sum())),
            )
        )
    return field


def _that_matter(samples: Samples, bounds: Inequalities, found: Solution, progress: Progress) -> np.ndarray:
    """The indices of the bounds that would move the map, which has been `found` at them. The doubtful are named."""
    mean, deviation = found.estimates[:, 0], np.sqrt(found.variance)
    distance, nearest = point_tree(samples.xy).query(bounds.xy)
    at_a_sample = (distance <= 10 * same_place_tolerance(samples.xy)) | (deviation == 0)
    excess = np.maximum(bounds.lower - mean, mean - bounds.upper)
    broken = at_a_sample & ((samples.values[nearest] < bounds.lower) | (samples.values[nearest] > bounds.upper))
    unmapped, far = np.isnan(mean), ~at_a_sample & (excess > FAR * deviation)
    labels = np.asarray(bounds.labels)
    warn_of_unused_bounds(labels, unmapped, broken, progress)
    if far.any():
        named = listed(labels[far], int(far.sum()))
        progress.warn(
            tr("These bounds are far from what the samples say. The map obeys them, so check them: {}.", named)
        )
    rows = np.flatnonzero(~at_a_sample & (excess > -FAR * deviation))
    if len(rows) > MOST_INEQUALITIES:
        raise InputError(
            tr("{:,} bounds would move the map, and the limit is {:,}. Thin them.", len(rows), MOST_INEQUALITIES)
        )
    return rows
