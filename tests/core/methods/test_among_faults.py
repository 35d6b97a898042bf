import pickle

import numpy as np
import pytest

import oracle
from stratakrig import core
from stratakrig.core import Drift, Fault, Kriging, Neighbourhood, Raster, Samples
from stratakrig.core.inference.first_throws import outliers_among
from support import QUIET
from support.faulted import ACROSS, SHORT, SQUARE, east_of, network, random_traces, scattered, smooth, stepped

CELLS = SQUARE.centres()
NEAR = CELLS[np.abs(CELLS[:, 0] - 500) < 100]
MODEL = "0.01 nug + 200 mat(1500 nu=1.5)"


def wells(count, seed=0, throw=40, noise=0.0):
    xy = scattered(count, seed)
    return Samples(xy, stepped(xy, throw) + np.random.default_rng(seed).normal(0, noise, count))


def rmse(estimator, truth, xy=NEAR):
    return np.sqrt(np.mean((estimator.at(xy, progress=QUIET).estimate - truth(xy)) ** 2))


def throw_covariance(estimator):
    estimate = estimator.field.throws
    throws = estimate.throws

    def covariance(one, other):
        left, right = (throws.surfaces(xy, throws.modes, QUIET) for xy in (one, other))
        return estimate.posterior.variance * left @ right.T

    return covariance


def by_the_oracle(kriging, gamma, drift, target, keep=slice(None), block=((0.0, 0.0),)):
    samples, throws, points = (
        kriging.samples.take(np.arange(len(kriging.samples))[keep]),
        throw_covariance(kriging),
        target + np.array(block),
    )

    def covariance(one, other):
        return throws(one, other) - gamma(one[:, None] - other)

    matrix = covariance(samples.xy, samples.xy) + np.diag(samples.error**2)
    right, own = covariance(samples.xy, points).mean(axis=1), covariance(points, points).mean()
    return oracle.krige_with_covariance(matrix, drift(samples.xy), samples.values, right, drift(points).mean(0), own)


@pytest.mark.parametrize(
    ("count", "model", "gamma", "degree"),
    [
        (40, "90 sph(500)", oracle.structure("sph", 90, 500), 0),
        (60, "90 exp(900 x 400 @ 30)", oracle.structure("exp", 90, 900, 400, 30), 1),
        (50, "0.2 pow(1 theta=1.3)", oracle.structure("pow", 0.2, theta=1.3), 0),
        (600, "90 exp(900)", oracle.structure("exp", 90, 900), 0),
    ],
)
def test_the_fast_paths_are_the_oracles(count, model, gamma, degree):
    faults, drift = network(ACROSS, *random_traces(count, 4)), oracle.polynomial(degree)
    xy = scattered(count)
    xy = xy[~np.any([faults.separates(xy - step, xy + step) for step in np.eye(2)], axis=0)]
    samples = Samples(xy, stepped(xy), error=np.arange(len(xy)) % 2 * 0.5)
    kriging = Kriging(samples, model, drift=Drift(degree), faults=faults, progress=QUIET)
    assert len(kriging.field.throws.used) == len(xy)
    mapped, each = kriging.on_grid(SQUARE, progress=QUIET), kriging.field.leave_out(np.arange(3), QUIET)
    block = kriging.at(CELLS[[777]], block=2, block_size=(80, 80), progress=QUIET)
    without = [np.arange(5), np.array([7, 9])]
    apart = kriging.field.predict(np.array([kriging.samples.xy[2], CELLS[500]]), QUIET, without=without)
    found = [(mapped.estimate.flat[one], mapped.variance.flat[one]) for one in (3, 420, 1333)]
    found += [(block.estimate[0], block.variance[0]), *zip(each.estimates[:, 0], each.variance)]
    found += zip(apart.estimates[:, 0], apart.variance)
    every, corners = np.arange(len(xy)), [(-20, -20), (-20, 20), (20, -20), (20, 20)]
    cases = [(CELLS[one],) for one in (3, 420, 1333)] + [(CELLS[777], every, corners)]
    cases += [(kriging.samples.xy[one], every != one) for one in range(3)]
    cases += [(kriging.samples.xy[2], every > 4), (CELLS[500], ~np.isin(every, [7, 9]))]
    expected = np.array([by_the_oracle(kriging, gamma, drift, *case) for case in cases])
    np.testing.assert_allclose(np.array(found)[:, 0], expected[:, 0], atol=2e-3)
    np.testing.assert_allclose(np.array(found)[:, 1], expected[:, 1], rtol=1e-3)


def test_cokriging_is_the_oracles():
    samples, others = wells(25), Samples(scattered(40, 5), smooth(scattered(40, 5)))
    model, sills = "1: 90 exp(900); 2: 70 exp(900); 1x2: 60 exp(900)", np.array([[90, 60], [60, 70]])
    method, faults = core.CokrigingMethod.ORDINARY, network(ACROSS, SHORT)
    cokriging = core.Cokriging(samples, others, model, method=method, faults=faults, progress=QUIET)
    xy, variable = np.vstack([samples.xy, others.xy, CELLS[[830]]]), np.r_[[0] * 25, [1] * 40, 0]
    matrix = sills[variable][:, variable] * (1 - oracle.structure("exp", 1, 900)(xy[:, None] - xy))
    matrix += throw_covariance(cokriging)(xy, xy) * np.outer(1 - variable, 1 - variable)
    drift, values = np.eye(2)[variable], np.r_[samples.values, others.values]
    expected = oracle.krige_with_covariance(
        matrix[:-1, :-1], drift[:-1], values, matrix[-1, :-1], drift[-1], matrix[-1, -1]
    )
    found = cokriging.at(CELLS[[830]], progress=QUIET)
    np.testing.assert_allclose([found.estimate[0], found.variance[0]], expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_throw_is_found_and_the_map_is_much_better(seed):
    kriging = Kriging(wells(50, seed), faults=network(ACROSS), progress=QUIET)
    throws = kriging.throws()
    assert rmse(kriging, stepped) < min(1.5, 0.2 * rmse(Kriging(wells(50, seed), progress=QUIET), stepped))
    assert np.median(throws.throw) == pytest.approx(40, abs=2)
    assert np.mean(np.abs(throws.throw - 40) < 3 * throws.deviation) > 0.9
    assert (throws.end[:, 1] < throws.start[:, 1]).all()
    exact = kriging.at(kriging.samples.xy, progress=QUIET)
    np.testing.assert_array_equal([exact.estimate, exact.variance], [kriging.samples.values, 0 * exact.variance])


def test_an_idle_fault_does_no_harm_and_a_seismic_leaves_it_nothing_to_do():
    idle = Kriging(wells(50, throw=0), faults=network(ACROSS, SHORT), progress=QUIET)
    assert idle.throws().throw.max() < 0.5
    assert rmse(idle, smooth) < 0.3
    fine = core.Grid(0, 1000, 2, 2, 500, 500)
    seismic = Raster(stepped(fine.centres()).reshape(fine.shape) / 1.2, fine.geotransform)
    tied = Kriging(wells(50, noise=0.3), drift=Drift(rasters=[seismic]), faults=network(ACROSS), progress=QUIET)
    assert tied.throws().throw.max() < 1


@pytest.mark.parametrize("neighbourhood", [Neighbourhood(), Neighbourhood(8)])
def test_independent_blocks_are_each_kriged_alone(neighbourhood, log):
    samples, lens = wells(60, noise=1), [(10, 10), (60, 10), (60, 60), (10, 60), (10, 10)]
    samples = samples.take(samples.xy.max(axis=1) > 70)
    faults = network(ACROSS, lens, independent_blocks=True)
    kriging = Kriging(samples, "90 exp(900)", neighbourhood=neighbourhood, faults=faults, progress=QUIET)
    mapped, each = kriging.at(CELLS, progress=log.progress), kriging.cross_validate(progress=QUIET)
    empty = CELLS.max(axis=1) < 60
    assert np.isnan(mapped.estimate).tolist() == empty.tolist()
    assert log.warned("their fault block has no well")
    for east in (False, True):
        own, cells = east_of(samples.xy) == east, (east_of(CELLS) == east) & ~empty
        alone = Kriging(samples.take(own), "90 exp(900)", neighbourhood=neighbourhood, progress=QUIET)
        expected = alone.at(CELLS[cells], progress=QUIET)
        np.testing.assert_allclose(mapped.estimate[cells], expected.estimate, rtol=1e-9)
        np.testing.assert_allclose(mapped.variance[cells], expected.variance, rtol=1e-7)
        np.testing.assert_allclose(each.estimate[own], alone.cross_validate(progress=QUIET).estimate, rtol=1e-9)
    assert 0 < kriging.validate_map(progress=QUIET).rmse < 4


def test_a_fault_inside_an_independent_block_still_throws():
    def surface(xy):
        return stepped(xy) + 30 * ((xy[:, 1] > 500) & ~east_of(xy)) * np.clip((xy[:, 0] - 100) / 400, 0, 1) ** 2

    xy, traces = scattered(150), [ACROSS, [(100, 500), (516, 500)]]
    errors = [
        rmse(
            Kriging(Samples(xy, surface(xy)), MODEL, faults=network(*some, independent_blocks=True), progress=QUIET),
            surface,
        )
        for some in (traces, traces[:1])
    ]
    assert errors[0] < 0.6 * errors[1]


@pytest.mark.parametrize("side", ["right", 80.0])
def test_a_given_throw_reaches_a_block_with_no_well(side):
    west = wells(40).take(~east_of(scattered(40)))
    ends = np.array([(500.0, 500), (530, 500)])

    def step(fault):
        found = Kriging(west, MODEL, faults=network(fault), progress=QUIET).at(ends, progress=QUIET)
        return np.diff(found.estimate)[0]

    assert step(Fault(ACROSS, throw=40, downthrown=side)) == pytest.approx(40, abs=2.5)
    assert step(Fault(ACROSS, throw=40, downthrown="left")) == pytest.approx(-40, abs=2.5)
    assert step(Fault(ACROSS, downthrown=side)) > step(Fault(ACROSS, downthrown=270)) + 0.1


def test_a_throw_with_no_side_takes_the_wells_or_is_named(log):
    found = Kriging(wells(12), MODEL, faults=network(Fault(ACROSS, throw=40)), progress=log.progress).throws()
    assert np.abs(found.throw - 40).min() < 1.5
    assert not log.warned("which side")
    corner = Fault([(940, 960), (990, 930)], "Far", throw=1)
    Kriging(wells(12, throw=0, noise=3), "9 nug + 99 exp(900)", faults=network(corner), progress=log.progress)
    assert log.warned("not used for: Far")


def test_a_well_on_a_trace_is_named_and_makes_no_bulls_eye(log):
    xy = np.vstack([scattered(60), ACROSS[1]])
    for value in (smooth(xy)[-1], smooth(xy)[-1] + 40):
        samples = Samples(xy, np.r_[stepped(xy[:-1]), value], labels=[*"w" * 60, "Astride"])
        assert rmse(Kriging(samples, faults=network(ACROSS), progress=log.progress), stepped) < 1
    assert log.warned("inside its polygon: Astride")


def test_a_typo_is_an_outlier_and_a_well_in_a_graben_is_not():
    graben = [[(300, 0), (300, 1000)], [(340, 0), (340, 1000)]]
    xy = np.vstack([scattered(150)[np.abs(scattered(150)[:, 0] - 320) > 25], (320, 400)])
    values = stepped(xy, 70) + 80 * (np.abs(xy[:, 0] - 320) < 20)
    values[5] *= 3.28
    samples = Samples(xy, values)
    assert np.flatnonzero(outliers_among(None, samples, Drift(), QUIET)).tolist() == [5, len(xy) - 1]
    assert np.flatnonzero(outliers_among(network(ACROSS, *graben), samples, Drift(), QUIET)).tolist() == [5]


def test_every_kind_of_kriging_steps_at_the_fault():
    samples, faults, fine = wells(60), network(ACROSS), core.Grid(0, 1000, 10, 10, 100, 100)
    noise = np.sin(fine.centres() @ [0.013, 0.009])
    seismic = Raster((smooth(fine.centres()) + noise).reshape(fine.shape), fine.geotransform)
    options = {"faults": faults, "progress": QUIET}
    for estimator in (
        Kriging(samples, MODEL, neighbourhood=Neighbourhood(12), **options),
        Kriging(samples, MODEL, method=core.Method.SIMPLE, **options),
        core.FactorialKriging(samples, MODEL, **options),
        core.KrigingWithUncertainty(samples, transform=core.Transform.LOGARITHM, **options),
        core.Cokriging(samples, seismic, **options),
        *(core.CollocatedCokriging(samples, seismic, method=method, **options) for method in core.CollocatedMethod),
    ):
        assert rmse(estimator, stepped) < 2.5, estimator
        if estimator.transform is core.Transform.NONE:
            explained = estimator.explain(*NEAR[40], progress=QUIET).used.estimate
            assert explained == pytest.approx(estimator.at(NEAR[[40]], progress=QUIET).estimate[0])


def test_many_samples_and_another_process():
    kriging = Kriging(wells(5200, noise=0.2), "0.04 nug + 200 mat(1500 nu=1.5)", faults=network(ACROSS), progress=QUIET)
    assert rmse(kriging, stepped, NEAR[::7]) < 0.2
    copy = pickle.loads(pickle.dumps(Kriging(wells(30), MODEL, faults=network(ACROSS), progress=QUIET)))
    assert rmse(copy, stepped) < 3


@pytest.mark.parametrize("most", [0, 1, 5])
def test_inverse_distance_uses_the_nearest_wells_in_sight(most):
    samples, faults = wells(40), network(ACROSS, SHORT)
    found = core.InverseDistance(samples, neighbourhood=Neighbourhood(most), faults=faults, progress=QUIET)
    expected = []
    for cell in NEAR[::11]:
        distance = np.hypot(*(samples.xy - cell).T)
        seen = [one for one in distance.argsort() if not oracle.crosses(cell, samples.xy[one], [ACROSS, SHORT])]
        expected.append(np.average(samples.values[seen[: most or None]], weights=distance[seen[: most or None]] ** -2))
    np.testing.assert_allclose(found.at(NEAR[::11], progress=QUIET).estimate, expected)


def test_a_variogram_leaves_out_the_pairs_across_a_fault():
    samples = wells(300)
    found = core.experimental_variogram(samples, lag=50, lags=6, faults=network([(500, -9), (500, 1009)]))
    sides = [
        oracle.variogram(samples.xy[own], samples.values[own], 50, 6)
        for own in (samples.xy[:, 0] > 500, samples.xy[:, 0] < 500)
    ]
    np.testing.assert_array_equal(found.pairs, sides[0][2] + sides[1][2])
    np.testing.assert_allclose(found.gamma * found.pairs, sum(one[1] * one[2] for one in sides))
    with pytest.raises(core.InputError, match="faults cannot cut"):
        core.experimental_variogram(samples, estimator=core.VariogramEstimator.LV, faults=network(SHORT))


def test_a_well_on_the_wrong_side_of_a_trace_is_named_and_spoils_nothing(log):
    xy = np.vstack([scattered(80), ACROSS[1] - [3, 0]])
    samples = Samples(xy, np.r_[stepped(xy[:-1]), smooth(xy)[-1] + 40], labels=[*"w" * 80, "Beyond"])
    assert rmse(Kriging(samples, faults=network(ACROSS), progress=log.progress), stepped) < 1
    assert log.warned("belongs on its other side: Beyond")
