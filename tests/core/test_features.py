"""Every method against every feature: each cell agrees with an answer from outside, or says why it cannot.

To add a method, subclass `Row`: `run` maps a `Case`, `prior` describes its model to the oracle, and `cannot` holds the
features that it refuses or warns of, with the reasons.
"""

from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.stats import norm

import oracle
from stratakrig import core
from stratakrig.core import Fault, Faults, Grid, Inequalities, InputError, Layer, Raster, Samples, Transform
from stratakrig.core.depth import fit as depth_fit
from stratakrig.core.layers.thickness import total_at_wells
from support import QUIET, Log

GRID = Grid(0, 1000, 20, 200, 50, 5)
CELLS, CORNERS = GRID.centres(), np.array([(0, 0), (1000, 0), (1000, 1000), (0, 1000)])
BLOCK = np.array([(-5, -50), (-5, 50), (5, -50), (5, 50)])
TRACE, THROW, BESIDE = np.array([(500, -50), (500, 1050)]), 20, [124, 125]
_scattered = np.random.default_rng(3).uniform(5, 995, (75, 2))
WELLS, SURVEY = _scattered[:45][np.abs(_scattered[:45, 0] - 500) > 10], _scattered[45:]
# The cells at which wells give only a bound.
BOUNDED = [60, 63, 190]
LIMITS, REACH, CORRELATION, MEAN = (48, 62), 900, 0.7, 55


def surface(xy):
    return 50 + 12 * np.sin(xy[:, 0] / 260) + 9 * np.cos(xy[:, 1] / 210 + xy[:, 0] / 500)


def seismic(xy):
    """Bilinear, so that a raster holds it exactly. Its mean is taken as 0, and its variance as 1."""
    x, y = (xy.T - 500) / 500
    return 0.3 * x - y + 0.8 * x * y


def is_east(xy):
    return xy[:, 0] > 500


@dataclass(frozen=True)
class Case:
    """Synthetic inputs with some `features`; in a `unit` and from a `datum`, on a map that is turned and shifted."""

    features: frozenset
    unit: float = 1.0
    datum: float = 0.0
    angle: float = 0.0
    shift: tuple = (0.0, 0.0)

    def has(self, *features):
        return bool(self.features & set(features))

    def placed(self, xy):
        cos, sin = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        return xy @ [[cos, sin], [-sin, cos]] + self.shift

    def truth(self, xy):
        return surface(xy) + THROW * is_east(xy) * self.has("faults", "given throws", "independent blocks")

    def scores(self, values):
        return np.log(values) if self.has("transform") else values

    @property
    def wells(self):
        # A given throw must reach a side that has no well.
        xy = WELLS[~is_east(WELLS)] if self.has("given throws") else WELLS
        error = 3.0 * (np.arange(len(xy)) % 2) * self.has("measurement error")
        return Samples(self.placed(xy), self.datum + self.unit * self.truth(xy), error=self.unit * error)

    @property
    def sill(self):
        return 0.03 if self.has("transform") else 90 * self.unit**2

    @property
    def mean(self):
        return float(self.scores(self.datum + self.unit * MEAN))

    @property
    def model(self):
        return f"{self.sill!r} exp({REACH})"

    @property
    def ends(self):
        return self.truth(CELLS[BOUNDED]) + np.array([(3, 2, -np.inf), (np.inf, 9, -2)])

    def raster(self, function=seismic):
        fine = Grid(-100, 1100, 10, 10, 120, 120)
        corner, across, down = self.placed(np.array([(-100, 1100), (-90, 1100), (-100, 1090)]))
        geotransform = np.c_[corner, across - corner, down - corner].ravel().tolist()
        return Raster(function(fine.centres()).reshape(fine.shape), geotransform)

    @property
    def options(self):
        """As keyword arguments."""
        options = {}
        if self.has("faults", "given throws", "independent blocks"):
            given = (self.unit * THROW, "right") if self.has("given throws") else ()
            fault, blocks = Fault(self.placed(TRACE), "Main", *given), self.has("independent blocks")
            options["faults"] = Faults([fault], self.placed(CORNERS), independent_blocks=blocks, progress=QUIET)
        if self.has("transform"):
            options["transform"] = Transform.LOGARITHM
        if self.has("bounds at wells"):
            options["inequalities"] = Inequalities(self.placed(CELLS[BOUNDED]), *(self.datum + self.unit * self.ends))
        if self.has("limits"):
            options["bounds"] = tuple(self.datum + self.unit * one for one in LIMITS)
        return options


@dataclass(frozen=True)
class Prior:
    """A model for the oracle: the drift's columns at (xy, variable), or none for known means; a secondary's places,
    given those of the primary; and a nugget that is filtered out."""

    drift: object = None
    secondary: object = None
    nugget: float = 0.0


def conditional(prior, case, wells, points):
    """At points, in the scores: the means, the covariance of the errors, and the variance that the means lack."""
    others = np.empty((0, 2)) if prior.secondary is None else prior.secondary(np.vstack([wells.xy, points]))
    xy, known = np.vstack([wells.xy, others, points]), len(wells) + len(others)
    variable = np.repeat([0, 1, 0], [len(wells), len(others), len(points)])
    spreads = np.where(variable, 1.0, case.sill**0.5)
    every = np.outer(spreads, spreads) * np.where(variable[:, None] == variable, 1.0, CORRELATION)
    every *= 1 - oracle.structure("exp", 1, REACH)(xy[:, None] - xy)
    error = wells.error / (wells.values if case.has("transform") else 1)
    matrix = every[:known, :known] + np.diag(np.r_[error**2 + prior.nugget, 0 * others[:, 0]])
    drift = np.empty((len(xy), 0)) if prior.drift is None else prior.drift(xy, variable)
    right, own = every[:known, known:], every[known:, known:]
    weights, _ = oracle.bordered_solve(matrix, drift[:known], right, drift[known:].T)
    mean = case.mean + np.r_[case.scores(wells.values) - case.mean, seismic(others)] @ weights
    of_means = weights.T @ matrix @ weights
    return mean, own - weights.T @ right - right.T @ weights + of_means, (own - of_means).diagonal()


def within_bounds(prior, case, mean, covariance):
    """The means and variances at the cells, by rejection sampling at the bounds and regression on those."""
    random, (lower, upper) = np.random.default_rng(0), case.ends
    own = covariance[np.ix_(BOUNDED, BOUNDED)] + prior.nugget * np.eye(len(BOUNDED))
    draws = random.multivariate_normal(mean[BOUNDED], own, 400_000)
    values = np.exp(draws) if case.has("transform") else draws
    draws = draws[((values >= lower) & (values <= upper)).all(axis=1)]
    slopes = np.linalg.solve(own, covariance[BOUNDED])
    variance = (covariance + slopes.T @ (np.cov(draws.T) - own) @ slopes).diagonal()
    return mean + (draws.mean(axis=0) - mean[BOUNDED]) @ slopes, variance


@dataclass(frozen=True)
class Refused:
    """With an error that holds these words."""

    words: str
    error: type = InputError


@dataclass(frozen=True)
class Warned:
    """Not used, with a warning that holds these words."""

    words: str


def no_argument(reason):
    """The method has no way to be given the feature, for this `reason`."""
    assert reason
    return Refused("unexpected keyword argument", TypeError)


class Row:
    cannot = {}  # noqa: RUF012
    # How near the oracle it must come, in the oracle's standard deviations; and in the variance, as a share.
    tolerance = 1e-6, 1e-6

    def build(self, case, **options):
        raise NotImplementedError

    def prior(self, case):
        return Prior(lambda xy, _: oracle.constant(xy))

    def run(self, case, progress):
        """The estimates and their variances at `CELLS`."""
        support = {"block": 2, "block_size": (20, 200)} if case.has("block support") else {}
        found = self.build(case, progress=progress, **case.options).at(case.placed(CELLS), progress=progress, **support)
        return found.estimate, found.variance

    def expected(self, case, wells):
        prior = self.prior(case)
        if case.has("block support"):
            mean, covariance, _ = conditional(prior, case, wells, (CELLS[:, None] + BLOCK).reshape(-1, 2))
            return mean.reshape(-1, 4).mean(1), np.einsum("aiaj->a", covariance.reshape(-1, 4, len(CELLS), 4)) / 16
        mean, covariance, lacking = conditional(prior, case, wells, CELLS)
        variance = covariance.diagonal()
        if case.has("bounds at wells"):
            mean, variance = within_bounds(prior, case, mean, covariance)
            lacking = lacking + variance - covariance.diagonal()
        if not case.has("transform"):
            return mean, variance
        estimate = np.exp(mean + lacking / 2)
        return estimate, np.exp(2 * mean + 2 * variance) - 2 * estimate * np.exp(mean + variance / 2) + estimate**2


class ExternalDrift(Row):
    def build(self, case, **options):
        return core.Kriging(case.wells, case.model, drift=core.Drift(rasters=[case.raster()]), **options)

    def prior(self, case):
        return Prior(lambda xy, _: np.c_[oracle.constant(xy), seismic(xy)])


class Kriging(Row):
    """With a seismic, it is the external drift."""

    def build(self, case, **options):
        if case.has("seismic"):
            return ExternalDrift().build(case, **options)
        return core.Kriging(case.wells, case.model, **options)

    def prior(self, case):
        return (ExternalDrift() if case.has("seismic") else Row()).prior(case)


class FactorialKriging(Row):
    cannot = {  # noqa: RUF012
        "transform": no_argument("The components of a transformed value do not add up to the value."),
        "seismic": no_argument("It splits one variable by scale. A seismic is filtered by filter_raster."),
    }

    def build(self, case, **options):
        more = {"drift": core.Drift(rasters=[case.raster()])} if case.has("seismic") else {}
        return core.FactorialKriging(case.wells, f"{case.sill / 90!r} nug + {case.model}", **more, **options)

    def prior(self, case):
        return replace(super().prior(case), nugget=case.sill / 90)


class Cokriging(Row):
    def build(self, case, **options):
        model = f"1: {case.model}; 2: 1 exp({REACH}); 1x2: {CORRELATION * case.sill**0.5!r} exp({REACH})"
        survey = Samples(case.placed(SURVEY), seismic(SURVEY))
        return core.Cokriging(case.wells, survey, model, method=core.CokrigingMethod.ORDINARY, **options)

    def prior(self, case):
        return Prior(lambda _, variable: np.eye(2)[variable], lambda _: SURVEY)


class CollocatedCokriging(Row):
    """Under the intrinsic model, the seismic at the wells and the target says all that the whole of it would."""

    def build(self, case, **options):
        known = {"correlation": CORRELATION, "mean": case.mean, "secondary_mean": 0, "secondary_variance": 1}
        if case.has("given throws"):
            del known["mean"]
        return core.CollocatedCokriging(case.wells, case.raster(), case.model, **known, **options)

    def prior(self, case):
        return Prior(secondary=lambda xy: xy)


class InverseDistance(Row):
    cannot = {  # noqa: RUF012
        "given throws": Warned("never averages across a fault"),
        "measurement error": Warned("weighs by distance alone"),
        "transform": no_argument("With no variance, there is no unbiased way back."),
        "bounds at wells": no_argument("With no distribution, a bound has no value to stand for it."),
        "seismic": no_argument("It weighs by distance alone."),
        "block support": Refused("estimates points, not blocks"),
    }

    def build(self, case, **options):
        more = {"drift": core.Drift(rasters=[case.raster()])} if case.has("seismic") else {}
        return core.InverseDistance(case.wells, **more, **options)

    def expected(self, case, wells):
        weights = np.hypot(*(CELLS[:, None] - wells.xy).T) ** -2
        return wells.values @ weights / weights.sum(axis=0), np.full(len(CELLS), np.nan)


class KrigedLayers(Row):
    """The wells' values are one layer, over another that is 10 thick. A seismic is the total."""

    cannot = {  # noqa: RUF012
        "given throws": Warned("those of a surface"),
        "transform": no_argument("The layers must add up in their own units."),
        "limits": no_argument("A layer's limits are 0 and the total."),
        "block support": no_argument("The correction is not linear, so it holds at points alone."),
    }

    def run(self, case, progress):
        wells, model, options = case.wells, core.parse_model(case.model), case.options
        layer = Layer("upper", wells, model, inequalities=options.pop("inequalities", None))
        even = Layer("lower", wells.with_values(np.full(len(wells), 10 * case.unit), 0.0), model)
        total = Layer("total", wells.with_values(wells.values + 10 * case.unit), model)
        total = case.raster(lambda xy: 70 + 9 * seismic(xy)) if case.has("seismic") else total
        grid = replace(GRID, west=case.shift[0], north=1000 + case.shift[1])
        options |= {"block": 2} if case.has("block support") else {}
        maps = core.krige_layers([layer, even], grid, total=total, progress=progress, **options)
        return maps.thicknesses[0].ravel(), maps.variances[0].ravel()

    def expected(self, case, wells):
        kriged, variance = super().expected(case, wells)
        return kriged * ((70 + 9 * seismic(CELLS)) / (kriged + 10) if case.has("seismic") else 1), variance


class DepthConversion(Row):
    """The wells' values lie below a depth of 2,000, under a horizon that is flat unless it is the seismic.

    No argument types its model, so the fitted one is replaced: the horizon's error alone, with a free datum.
    """

    cannot = {  # noqa: RUF012
        "transform": no_argument("Intervals add up in depth, and in no function of it."),
        "limits": no_argument("A surface's limits are the surfaces above and below it, which it never crosses."),
        "block support": no_argument("Surfaces are kept from crossing at points, so a block's mean has no variance."),
    }
    # Its priors are wide, and not flat.
    tolerance = 1e-3, 1e-3

    def run(self, case, progress):
        wells, options, above = case.wells, case.options, 2000 * case.unit
        picks = core.Picks(list(map(str, range(len(wells)))), ["Top"] * len(wells), wells.xy, above + wells.values)
        time = case.raster(lambda xy: 1600 + 50 * seismic(xy) * case.has("seismic"))
        horizon = core.Horizon("Top", time, core.Velocity(priors={"V0": (2500 * case.unit, 1e5 * case.unit)}))
        if case.has("bounds at wells"):
            bounds = options.pop("inequalities")
            side, place = np.nonzero(np.isfinite([bounds.lower, bounds.upper]))
            depths, names = above + np.array([bounds.lower, bounds.upper])[side, place], np.array(["", "Top"])
            options["stations"] = core.Stations(
                place.astype(str), bounds.xy[place], depths, names[side], names[1 - side]
            )
        options |= {"errors": wells.error, "datum": 0, "feet": case.unit != 1, "two_way": True}
        with self.typed_model(case):
            conversion = core.DepthConversion(picks, [horizon], keep_gross_errors=True, progress=progress, **options)
        found = conversion.at(case.placed(CELLS), **({"block": 2} if case.has("block support") else {}))
        return found.depth[0] - above, found.variance[0]

    @contextmanager
    def typed_model(self, case):
        # Wide levels leave each independent block a mean of its own.
        sizes = {"horizon": case.sill**0.5, "faults": case.unit * (1e4 if case.has("independent blocks") else THROW)}

        def typed(*arguments):
            found = depth_fit.fit_stack(*arguments)
            deviations = np.array([sizes.get(one.kind, 0.0) for one in found.stack.fields])
            structures = (core.Structure("exp", 1, REACH),) * len(found.residuals.structures)
            return replace(found, residuals=replace(found.residuals, structures=structures, deviations=deviations))

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("stratakrig.core.depth.model.DATUM_ERROR", 1e5)
            patch.setattr(depth_fit, "DRAWS", 1)
            patch.setattr("stratakrig.core.depth.conversion.fit_stack", typed)
            yield

    def prior(self, case):
        return (ExternalDrift() if case.has("seismic") else Row()).prior(case)


class Simulation(Row):
    """The means and variances of many realisations. Its transform is normal scores, and a seismic is a drift."""

    cannot = {"block support": no_argument("A realisation's cells can be averaged afterwards.")}  # noqa: RUF012
    # Over five standard errors of 2,048 realisations.
    tolerance = 0.12, 0.25

    def draw(self, case, grid, progress, **options):
        wells = case.wells
        if case.has("transform"):
            options |= {"textbook": True, "weights": np.ones(len(wells)), "model": f"1 exp({REACH})"}
        if case.has("seismic"):
            options |= {"secondary": case.raster(), "use": core.SeismicUse.DRIFT}
        options = {"model": case.model, **options, "transform": case.has("transform")}
        with pytest.MonkeyPatch.context() as patch:
            # The realisations would share 128 draws of the values at the bounds, too few to judge their variance by.
            for module in ("inference.draws", "methods.simulation.plan"):
                patch.setattr(f"stratakrig.core.{module}.DRAWS_A_BLOCK", 2048)
            simulation = core.Simulation(wells, grid, seed=1, max_neighbours=0, progress=progress, **options)
            return simulation.draw(2048, progress=QUIET)

    def run(self, case, progress):
        grid = replace(GRID, west=case.shift[0], north=1000 + case.shift[1])
        options = case.options | ({"block": 2} if case.has("block support") else {})
        values = free = self.draw(case, grid, progress, **options).reshape(-1, len(CELLS))
        if case.has("limits"):
            # As with kriging, the variance is that before the limits.
            free = self.draw(case, grid, QUIET, **options | {"bounds": (None, None)}).reshape(values.shape)
            values, limited = (np.delete(one, BOUNDED, axis=1) for one in (values, free.clip(*options["bounds"])))
            assert np.abs(values.mean(axis=0) - limited.mean(axis=0)).max() < 0.3 * case.unit
            assert (values.min(), values.max()) == pytest.approx(options["bounds"])
            return free.mean(axis=0).clip(*options["bounds"]), free.var(axis=0)
        if case.has("bounds at wells"):
            lower, upper = case.datum + case.unit * case.ends
            assert ((values[:, BOUNDED] >= lower - 1e-3) & (values[:, BOUNDED] <= upper + 1e-3)).all()
        return values.mean(axis=0, dtype=float), values.var(axis=0, dtype=float)

    def prior(self, case):
        return (ExternalDrift() if case.has("seismic") else Row()).prior(case)

    def expected(self, case, wells):
        if not case.has("transform"):
            return super().expected(case, wells)
        table = np.sort(case.wells.values), norm.ppf((np.arange(len(case.wells)) + 0.5) / len(case.wells))
        scores, random = np.interp(wells.values, *table), np.random.default_rng(0)
        slopes = np.interp(scores + 0.5, *table[::-1]) - np.interp(scores - 0.5, *table[::-1])
        plain = Case(frozenset(), unit=90**-0.5, datum=-MEAN * 90**-0.5)
        prior = super().prior(case) if case.has("independent blocks") else Prior()
        mean, covariance, _ = conditional(prior, plain, wells.with_values(scores, wells.error / slopes), CELLS)
        values = np.interp(random.multivariate_normal(mean, covariance, 40_000), *table[::-1])
        if case.has("bounds at wells"):
            values = values[((values[:, BOUNDED] >= case.ends[0]) & (values[:, BOUNDED] <= case.ends[1])).all(axis=1)]
        return values.mean(axis=0), values.var(axis=0)


GAUSSIAN = [Kriging(), ExternalDrift(), Cokriging(), CollocatedCokriging()]
ROWS = [*GAUSSIAN, FactorialKriging(), InverseDistance(), KrigedLayers(), DepthConversion(), Simulation()]
COLUMNS = [
    "faults",
    "given throws",
    "independent blocks",
    "transform",
    "bounds at wells",
    "limits",
    "measurement error",
    "seismic",
    "block support",
    "given throws + transform",
    "bounds at wells + transform",
    "measurement error + transform",
    "independent blocks + transform",
    "bounds at wells + measurement error + limits",
]


def case_of(column, **options):
    return Case(frozenset(column.split(" + ")), **options)


def each(rows):
    return pytest.mark.parametrize("row", rows, ids=lambda row: type(row).__name__)


def step_error(estimate, case):
    return np.diff((estimate - case.truth(CELLS))[BESIDE])[0]


@pytest.mark.parametrize("column", COLUMNS)
@each(ROWS)
def test_the_table(row, column):
    case, log = case_of(column), Log()
    reasons = {feature: row.cannot[feature] for feature in sorted(case.features) if feature in row.cannot}
    refusals = [one for one in reasons.values() if isinstance(one, Refused)]
    if refusals:
        with pytest.raises(refusals[0].error, match=refusals[0].words):
            row.run(case, QUIET)
        return
    estimate, variance = row.run(case, log.progress)
    assert all(log.warned(one.words) for one in reasons.values())
    assert log.warned("not used") == bool(reasons)
    assert log.warned("contradicts the bounds") == ({"bounds at wells", "limits"} <= case.features)
    if "given throws" in reasons:
        assert not abs(estimate[BESIDE[1]] - estimate[BESIDE[0]]) > 0.2 * THROW
    elif case.has("faults", "given throws") and not isinstance(row, InverseDistance):
        assert abs(step_error(estimate, case)) < (0.05 if case.has("given throws") else 0.3) * THROW
    else:
        agree_with_the_oracle(row, case, estimate, variance)


def agree_with_the_oracle(row, case, estimate, variance):
    wells = case.wells
    if case.has("faults", "independent blocks"):
        sides = [row.expected(case, wells.take(is_east(wells.xy) == east)) for east in (True, False)]
        mean, expected_variance = np.where(is_east(CELLS), *sides)
    else:
        mean, expected_variance = row.expected(case, wells)
    if case.has("limits"):
        assert mean.min() < LIMITS[0] < LIMITS[1] < mean.max()
        mean = mean.clip(*LIMITS)
    # Expectation propagation and rejection sampling are both approximate.
    of_mean, of_variance = np.maximum(row.tolerance, (0.06, 0.06) if case.has("bounds at wells") else 0)
    assert (np.abs(estimate - mean) / np.nan_to_num(expected_variance, nan=1.0) ** 0.5).max() < of_mean
    np.testing.assert_allclose(variance, expected_variance, rtol=of_variance)


@pytest.mark.parametrize("column", ["limits", "limits + transform"])
@each(GAUSSIAN)
def test_the_interval_and_the_chance_of_exceeding_respect_the_limits(row, column):
    case = case_of(column)
    mean, covariance, _ = conditional(row.prior(case), case, case.wells, CELLS)
    scores = norm(mean, covariance.diagonal() ** 0.5)
    for threshold, chance in ((47, 1.0), (48, scores.sf(case.scores(48))), (55, scores.sf(case.scores(55))), (62, 0.0)):
        estimator = row.build(case, confidence=0.8, threshold=threshold, progress=QUIET, **case.options)
        extras = estimator.at(CELLS, progress=QUIET).extras
        np.testing.assert_allclose(extras["exceedance"], chance, atol=1e-6)
    upper = np.exp(scores.ppf(0.9)) if case.has("transform") else scores.ppf(0.9)
    np.testing.assert_allclose(extras["interval upper"], upper.clip(*LIMITS), rtol=1e-6)


@each(GAUSSIAN)
def test_a_throw_between_independent_blocks_is_not_used(row, log):
    case = case_of("independent blocks")
    faults = Faults([Fault(TRACE, "Main", 99, "left")], GRID, independent_blocks=True)
    found = row.build(case, faults=faults, progress=log.progress).at(CELLS, progress=QUIET)
    agree_with_the_oracle(row, case, found.estimate, found.variance)
    assert log.warned("part independent blocks", "Main")


@pytest.mark.parametrize(
    ("share", "side", "transform"),
    [(1, "right", Transform.NONE), (0.5, None, Transform.LOGARITHM), (1.5, "right", Transform.LOGARITHM)],
)
@pytest.mark.parametrize("method", ["drift", core.Cokriging, core.CollocatedCokriging])
def test_a_seismic_that_has_the_step_does_not_add_it_to_a_given_throw(method, share, side, transform):
    case = case_of("given throws")
    raster = case.raster(lambda xy: -3 * (surface(xy) + share * THROW * is_east(xy) + np.sin(xy @ [0.013, 0.009])))
    options = {"faults": Faults([Fault(TRACE, "Main", THROW, side)], GRID), "transform": transform, "progress": QUIET}
    if method == "drift":
        estimator = core.Kriging(case.wells, drift=core.Drift(rasters=[raster]), **options)
    else:
        sill = 0.03 if transform is Transform.LOGARITHM else 90
        model = f"1: {sill} exp(900); 2: 810 exp(900); 1x2: {-0.98 * (810 * sill) ** 0.5} exp(900); secondary: rescaled"
        estimator = method(case.wells, raster, model, **options)
    assert abs(step_error(estimator.at(CELLS, progress=QUIET).estimate, case)) < 0.1 * THROW


@pytest.mark.parametrize("method", [core.Cokriging, core.CollocatedCokriging])
def test_a_mean_from_one_side_does_not_pinch_a_given_throw(method):
    """With every well in the west, the mean of the map lies above theirs by nearly half the throw."""
    case, model = case_of("given throws"), "1: 30 exp(300); 2: 1 exp(300); 1x2: 0.5 exp(300); secondary: rescaled"
    options = {"faults": Faults([Fault(TRACE, "Main", 60, "right")], GRID), "progress": QUIET}
    estimated, of_wells = (
        method(case.wells, case.raster(), model, mean=mean, **options).throws().throw.mean()
        for mean in (None, case.wells.values.mean())
    )
    assert of_wells < 35 < 43 < estimated < 60


def test_a_given_side_leaves_alone_a_seismic_that_steps_that_way():
    case = case_of("given throws")
    drift, faults = core.Drift(rasters=[case.raster(case.truth)]), Faults([Fault(TRACE, downthrown="right")], GRID)
    found = core.Kriging(case.wells, "4 exp(900)", drift=drift, faults=faults, progress=QUIET).at(CELLS, progress=QUIET)
    assert abs(step_error(found.estimate, case)) < 0.01 * THROW


def test_normal_scores_step_by_a_given_throw_or_say_that_they_cannot(log):
    both, west = case_of("faults"), case_of("given throws")
    options = {"transform": Transform.NORMAL_SCORES, "progress": log.progress}
    found = core.Kriging(both.wells, "1 exp(900)", **west.options, **options).at(CELLS, progress=QUIET)
    assert abs(step_error(found.estimate, both)) < 0.05 * THROW
    assert not log.warned("cannot step")
    core.Kriging(west.wells, "1 exp(900)", faults=Faults([Fault(TRACE, "Main", 99, "right")], GRID), **options)
    assert log.warned("cannot step by the throw given for: Main")


@pytest.mark.parametrize("textbook", [False, True])
def test_realisations_of_normal_scores_step_by_a_large_throw_or_say_that_they_cannot(textbook, log):
    options = {"faults": Faults([Fault(TRACE, "Main", 60, "right")], GRID), "textbook": textbook, "seed": 1}
    values = core.Simulation(case_of("given throws").wells, GRID, progress=log.progress, **options).draw(50)
    assert log.warned("cut short the throw given for: Main") == textbook
    assert textbook or np.diff(values.mean(axis=0).flat[BESIDE])[0] == pytest.approx(60, rel=0.1)


@pytest.mark.parametrize(("throw", "side", "is_named"), [(THROW, "right", False), (65, "right", True), (20, 270, True)])
def test_a_given_throw_that_the_wells_overrule_is_named(throw, side, is_named, log):
    faults = Faults([Fault(TRACE, "Main", throw, side)], GRID)
    core.Kriging(case_of("faults").wells, "1e-4 nug + 100 gau(950)", faults=faults, progress=log.progress)
    assert log.warned("The wells contradict the throw", "Main") == is_named


@pytest.mark.parametrize(("lower", "upper"), [(90, np.inf), (-np.inf, 5), (60, 61)])
def test_normal_scores_reach_a_bound_beyond_the_samples(lower, upper):
    wells, bound = case_of("").wells, Inequalities([(1500, 500)], lower, upper)
    kriging = core.Kriging(wells, "1 exp(900)", transform=Transform.NORMAL_SCORES, inequalities=bound, progress=QUIET)
    assert max(lower, 0) < kriging.at(bound.xy, progress=QUIET).estimate[0] < upper
    np.testing.assert_allclose(kriging.at(wells.xy, progress=QUIET).estimate, wells.values)


def test_a_bound_that_belongs_across_a_fault_is_named(log):
    case, bounds = case_of("faults"), Inequalities([(495, 500), (200, 300)], [62, 62], labels=["Beside", "Far"])
    core.Kriging(case.wells, case.model, inequalities=bounds, progress=log.progress, **case.options)
    assert log.warned("does not meet these bounds: Beside.")
    assert log.noted("respects the bounds at 1 point")


def test_a_small_measurement_error_comes_back_through_normal_scores():
    """Far from the other wells, the map knows a value as well as it was measured."""
    xy = np.c_[np.arange(400) * 1000.0, np.zeros(400)]
    wells = Samples(xy, np.exp(norm.ppf((np.arange(400) + 0.5) / 400)), error=0.05 * (np.arange(400) % 50 == 25))
    kriging = core.Kriging(wells, "1 sph(900)", transform=Transform.NORMAL_SCORES, progress=QUIET)
    np.testing.assert_allclose(kriging.at(xy[125::50], progress=QUIET).variance ** 0.5, 0.05, rtol=0.1)


@pytest.mark.parametrize("weighting", core.Weighting)
def test_a_well_that_ends_in_a_layer_keeps_its_bound_through_the_correction(weighting, log):
    wells, model, bound = (
        case_of("").wells,
        core.parse_model("90 exp(900)"),
        Inequalities(CELLS[[60]], 85, labels=["W"]),
    )
    lower = Layer("lower", wells.with_values(100 - wells.values + WELLS[:, 1] / 100), model)
    layers = [Layer("upper", wells, model, inequalities=bound), lower]
    maps = core.krige_layers(layers, GRID, weighting=weighting, progress=log.progress)
    assert maps.thicknesses[0].flat[60] >= 85
    assert not log.warned("breaks its bound")
    thin = case_of("").raster(lambda xy: 60 + seismic(xy))
    core.krige_layers(layers, GRID, total=thin, weighting=weighting, progress=log.progress)
    assert log.warned("upper breaks its bound at: W")


def test_the_total_of_layers_takes_their_measurement_errors():
    wells, model = case_of("measurement error").wells, core.parse_model("90 exp(900)")
    total = total_at_wells([Layer("a", wells, model), Layer("b", wells.with_values(wells.values, 4.0), model)])
    assert sorted(set(total.samples.error)) == [4, 5]


CHANGES = {
    "unit": {"unit": 1 / 0.3048},
    "datum": {"datum": 2000.0},
    "shift": {"shift": (500_000.0, 6_000_000.0)},
    "quarter turn": {"angle": 90.0},
    "rotation": {"angle": 37.0},
}
MIXES = {
    "faults + bounds at wells + limits": ["unit", "datum", "shift", "quarter turn", "rotation"],
    "given throws + transform + bounds at wells": ["unit", "shift"],
    "independent blocks + transform + bounds at wells + measurement error": ["unit", "shift", "rotation"],
}


def invariances():
    for row in ROWS:
        for column, names in MIXES.items():
            case = Case(case_of(column).features - set(row.cannot))
            # A thickness has its own zero, and a grid cannot turn.
            for name in ("unit", "shift") if isinstance(row, (KrigedLayers, Simulation)) else names:
                yield pytest.param(
                    row, case, replace(case, **CHANGES[name]), id=f"{type(row).__name__}-{column}-{name}"
                )


@pytest.mark.parametrize(("row", "case", "changed"), list(invariances()))
def test_results_follow_a_change_of_unit_or_of_the_map(row, case, changed):
    (estimate, variance), (other, other_variance) = row.run(case, QUIET), row.run(changed, QUIET)
    # The throws' prior is scaled by the diagonal of the map's bounding box, which an oblique map makes longer.
    of_mean, of_variance = (0.3, 0.2) if case.has("faults") and changed.angle % 90 else (1e-4, 1e-4)
    if isinstance(row, Simulation):
        # Other random numbers may be drawn. Where the values pile up on a limit, their variance is mostly chance.
        of_mean, of_variance = row.tolerance
        variance, other_variance = variance + 1, other_variance + changed.unit**2
    errors = (other - changed.datum) / changed.unit - estimate
    assert np.abs(errors / np.nan_to_num(variance, nan=1e-6) ** 0.5).max() < of_mean
    np.testing.assert_allclose(other_variance / changed.unit**2, variance, rtol=of_variance)


@pytest.mark.parametrize("count", [12, 44])
@pytest.mark.parametrize("name", CHANGES)
def test_the_default_fit_follows_a_change_of_unit_or_of_the_map(name, count):
    def mapped(case):
        xy = _scattered[:count]
        wells = Samples(case.placed(xy), case.datum + case.unit * (surface(xy) + np.sin(xy @ [0.9, 0.7])))
        found = core.Kriging(wells, progress=QUIET).at(case.placed(CELLS), progress=QUIET)
        return (found.estimate - case.datum) / case.unit, found.variance / case.unit**2

    (estimate, variance), (other, other_variance) = (
        mapped(Case(frozenset())),
        mapped(Case(frozenset(), **CHANGES[name])),
    )
    # The search stops near the best model, which is then rounded.
    assert np.abs((other - estimate) / variance**0.5).max() < 0.1
    np.testing.assert_allclose(other_variance, variance, rtol=0.1)
