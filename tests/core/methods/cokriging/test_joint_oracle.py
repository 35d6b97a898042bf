"""Cokriging's fast paths give what the plain solver gives."""

import numpy as np
import pytest

import oracle
from oracle import structure
from stratakrig.core import (
    Cokriging,
    CokrigingMethod,
    CollocatedCokriging,
    CollocatedMethod,
    Grid,
    Kriging,
    Method,
    Neighbourhood,
    Raster,
    Samples,
)
from support import QUIET

RANDOM = np.random.default_rng(0)
GRID = Grid.covering((0, 0, 400, 300), 20)
CELLS = RANDOM.normal(50, 3, GRID.shape)
CELLS[5:7, 8:10] = np.nan
RASTER, VALID = Raster(CELLS, GRID.geotransform), np.isfinite(CELLS).ravel()
WELLS = Samples(np.vstack([RANDOM.uniform(10, (390, 150), (14, 2)), GRID.centres()[45]]), RANDOM.normal(5, 1, 15))
LINES = Samples(RANDOM.uniform(0, (400, 300), (60, 2)), RANDOM.normal(-2, 2, 60))
TARGETS = np.vstack([RANDOM.uniform(0, (400, 300), (10, 2)), (171, 178), (1, 3)])
GAMMAS = structure("nug", 1), structure("exp", 1, 250)
SILLS = np.array([[[0.2, 0.1, 0], [0.1, 1, 0], [0, 0, 0.5]], [[1, -2, 1], [-2, 8, -1], [1, -1, 4]]])
TWO = "1: 0.2 nug + 1 exp(250); 2: 1 nug + 8 exp(250); 1x2: 0.1 nug - 2 exp(250)"
THREE = f"{TWO}; 3: 0.5 nug + 4 exp(250); 1x3: 1 exp(250); 2x3: -1 exp(250)"
MEANS = [5, 50, -2]
BLOCK = np.array([(x, y) for x in (-5, 5) for y in (-5, 5)], dtype=float)


def nearest(xy, values, target, most):
    chosen = oracle.neighbours(xy, target, most)
    return xy[chosen], values[chosen]


def expected(wells, target, method, most, most_secondary, at_wells=False, variables=3, **options):
    near = nearest(wells.xy, wells.values, target, most)
    cells = nearest(GRID.centres()[VALID], CELLS.ravel()[VALID], target, most_secondary)
    if at_wells:
        xy = np.unique(np.vstack([cells[0], near[0], target]), axis=0)
        cells = xy[np.isfinite(RASTER.sample(xy))], RASTER.sample(xy)[np.isfinite(RASTER.sample(xy))]
    parts = [near, cells, nearest(LINES.xy, LINES.values, target, most_secondary)][:variables]
    return oracle.cokrige(parts, GAMMAS, SILLS, target, method.value, MEANS, **options)


def cokriging(method, most, most_secondary, model=THREE, **options):
    sources = [RASTER, LINES] if "3:" in model else [RASTER]
    means = {"mean": 5, "secondary_means": MEANS[1 : 1 + len(sources)]}
    search = {"neighbourhood": Neighbourhood(most), "max_secondary": most_secondary}
    return Cokriging(WELLS, sources, model, method=method, progress=QUIET, **means, **search, **options)


def assert_same(result, answers):
    np.testing.assert_allclose(
        [result.estimate, result.variance], np.transpose([one[:2] for one in answers]), 1e-7, 1e-9
    )


@pytest.mark.parametrize("method", CokrigingMethod)
@pytest.mark.parametrize(("most", "most_secondary"), [(0, 0), (0, 7), (6, 7), (6, 0)])
class TestThreeVariables:
    def test_points(self, method, most, most_secondary):
        estimator = cokriging(method, most, most_secondary, weights=True)
        answers = [expected(WELLS, target, method, most, most_secondary) for target in TARGETS]
        result = estimator.at(TARGETS, progress=QUIET)
        assert_same(result, answers)
        wells = most or len(WELLS)
        assert result.extras["secondary_weight"] == pytest.approx([one[2][wells:].sum() for one in answers], abs=1e-9)
        simple = expected(WELLS, TARGETS[0], CokrigingMethod.SIMPLE, most, most_secondary)[2]
        assert result.extras["mean_weight"][0] == pytest.approx(1 - simple.sum())
        assert np.sort(estimator.explain(*TARGETS[0]).used.weights) == pytest.approx(np.sort(answers[0][2]), abs=1e-9)

    def test_blocks(self, method, most, most_secondary):
        result = cokriging(method, most, most_secondary).at(TARGETS, block=2, block_size=(20, 20), progress=QUIET)
        assert_same(result, [expected(WELLS, target, method, most, most_secondary, block=BLOCK) for target in TARGETS])

    def test_leave_one_out(self, method, most, most_secondary):
        # Nine cells leave no tie around the well that is on a cell's centre.
        most_secondary = most_secondary and 9
        others = [WELLS.take(np.arange(15) != index) for index in range(15)]
        answers = [expected(rest, xy, method, most, most_secondary) for rest, xy in zip(others, WELLS.xy)]
        assert_same(cokriging(method, most, most_secondary).cross_validate(), answers)


@pytest.mark.parametrize("most", [0, 6])
def test_a_rescaled_map_with_the_seismic_at_the_wells(most):
    method, scales = CokrigingMethod.STANDARDISED, [1, -np.sqrt(9 / 1.2)]
    estimator = cokriging(method, most, 9, f"{TWO}; secondary: rescaled", at_wells=True)
    cells = [24, 44, 45, 46, 66, 190, 255]
    answers = [expected(WELLS, xy, method, most, 9, True, 2, scales=scales) for xy in GRID.centres()[cells]]
    result = estimator.on_grid(GRID, progress=QUIET)
    np.testing.assert_allclose(result.estimate.ravel()[cells], [one[0] for one in answers])
    for window, tile in estimator.in_tiles(GRID, tile_size=4, progress=QUIET):
        np.testing.assert_allclose(tile.estimate, result.estimate[window], atol=1e-10)
    answers = [expected(WELLS, xy, method, most, 9, True, 2, scales=scales) for xy in TARGETS]
    assert_same(estimator.at(TARGETS, progress=QUIET), answers)


def collocated(method, correlation, most=0, wells=WELLS, model="0.2 nug + 1 exp(250)", **options):
    known = {"correlation": correlation, "mean": 5, "secondary_mean": 50, "secondary_variance": 9}
    return CollocatedCokriging(
        wells, RASTER, model, method=method, neighbourhood=Neighbourhood(most), progress=QUIET, **known, **options
    )


@pytest.mark.parametrize("most", [0, 6])
@pytest.mark.parametrize("method", CollocatedMethod)
def test_collocated_closed_forms(method, most):
    rho, error, both = -0.7, 0.3, np.sqrt(1.2 * 9)
    wells = WELLS.with_values(WELLS.values, error)
    gammas, joint = GAMMAS, np.array([[1.2, rho * both], [rho * both, 9]])
    sills, model = [joint / 6, joint * 5 / 6], "0.2 nug + 1 exp(250)"
    if method is CollocatedMethod.MARKOV_II:
        own = np.diag([1 - rho**2, 0])
        gammas, model = (*GAMMAS, structure("sph", 1, 150)), f"1: {model}; 2: 9 sph(150)"
        sills = [0.2 * own, own, joint * [[rho**2, 1], [1, 1]]]

    def answer(known, target):
        near = nearest(known.xy, known.values, target, most)
        xy = np.vstack([target, *([near[0]] if method is CollocatedMethod.INTRINSIC else [])])
        noise = np.full(len(near[1]) + len(xy), error)
        return oracle.cokrige([near, (xy, RASTER.sample(xy))], gammas, sills, target, "simple", MEANS, error=noise)

    estimator, targets = (
        collocated(method, rho, most, wells, model, weights=True),
        TARGETS[np.isfinite(RASTER.sample(TARGETS))],
    )
    result = estimator.at(targets, progress=QUIET)
    assert_same(result, [answer(wells, target) for target in targets])
    assert_same(estimator.cross_validate(), [answer(wells.take(np.arange(15) != i), wells.xy[i]) for i in range(15)])
    assert estimator.explain(*targets[0]).used.estimate == pytest.approx(result.estimate[0])
    alone = Kriging(
        wells, estimator.model.model(0), method=Method.SIMPLE, mean=5, neighbourhood=Neighbourhood(most), progress=QUIET
    )
    assert result.extras["variance_ratio"] == pytest.approx(result.variance / alone.at(targets).variance)


@pytest.mark.parametrize("method", CollocatedMethod)
def test_collocated_at_correlation_0_is_simple_kriging(method):
    simple = Kriging(WELLS, "0.2 nug + 1 exp(250)", method=Method.SIMPLE, mean=5, progress=QUIET).on_grid(GRID)
    result = collocated(method, 0).on_grid(GRID, progress=QUIET)
    np.testing.assert_allclose(
        [result.estimate, result.variance], np.array([simple.estimate, simple.variance]) + 0 * CELLS
    )


@pytest.mark.parametrize("correlation", [-1, 1])
@pytest.mark.parametrize("method", CollocatedMethod)
def test_collocated_at_correlation_1_is_finite_and_honours_the_wells(method, correlation):
    estimator = collocated(method, correlation)
    assert (np.abs(estimator.on_grid(GRID, progress=QUIET).estimate.ravel()[VALID] - 5) < 10).all()
    assert (estimator.at(WELLS.xy, progress=QUIET).estimate == WELLS.values).all()


def test_wells_beyond_a_spherical_range_drop_out_without_a_trace():
    grid = Grid.covering((0, 0, 1200, 300), 4)
    model, sills = "1: 1 sph(60); 2: 8 sph(60); 1x2: -2 sph(60)", SILLS[1:]
    result = cokriging(CokrigingMethod.SIMPLE, 0, 5, model).on_grid(grid, progress=QUIET)
    for row, column in [(60, 11), (42, 73), (3, 97), (30, 290)]:
        target = grid.centres()[row * grid.columns + column]
        cells = nearest(GRID.centres()[VALID], CELLS.ravel()[VALID], target, 5)
        answer = oracle.cokrige(
            [(WELLS.xy, WELLS.values), cells], [structure("sph", 1, 60)], sills, target, "simple", MEANS
        )
        assert (result.estimate[row, column], result.variance[row, column]) == pytest.approx(answer[:2])
