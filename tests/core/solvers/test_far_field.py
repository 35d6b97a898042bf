"""With many samples and many cells, the default map is still that of one plain system of all the samples."""

from functools import partial

import numpy as np
import pytest

from oracle import krige_all, nested, polynomial, structure
from stratakrig.core import (
    Cokriging,
    CokrigingMethod,
    Drift,
    FactorialKriging,
    Grid,
    Kriging,
    KrigingWithUncertainty,
    Method,
    Raster,
    Samples,
    Transform,
)
from stratakrig.core.solvers import dense
from support import QUIET

GRID = Grid(1000, 6000, 30, 30, 110, 110)
MODELS = {
    "0.05 nug + 0.95 sph(2000)": nested(structure("nug", 0.05), structure("sph", 0.95, 2000)),
    "0.05 nug + 0.95 sph(6000)": nested(structure("nug", 0.05), structure("sph", 0.95, 6000)),
    "1 exp(5000 x 700 @ 35)": structure("exp", 1, 5000, 700, 35),
    "1e-6 nug + 1 gau(3000)": nested(structure("nug", 1e-6), structure("gau", 1, 3000)),
    "0.1 nug + 1 gau(150)": nested(structure("nug", 0.1), structure("gau", 1, 150)),
    "0.01 nug + 1 sinc(200)": nested(structure("nug", 0.01), structure("sinc", 1, 200)),
    "0.8 exp(900) + 0.2 sph(inf x 800 @ 70)": nested(
        structure("exp", 0.8, 900), structure("sph", 0.2, np.inf, 800, 70)
    ),
    "1e-5 pow(theta=1.6)": structure("pow", 1e-5, theta=1.6),
}


def on_lines(count=1200):
    """Rough values, which give a smooth model large dual weights."""
    random = np.random.default_rng(0)
    x = random.uniform(0, 10_000, count)
    y = 1250 * random.integers(8, size=count) + 625 + 80 * np.sin(x / 400)
    return Samples(np.c_[x, y], np.sin(x / 900) + np.cos(y / 1300) + random.normal(0, 0.02, count))


def assert_all_samples(result, samples, text, cells, **options):
    estimate, variance = krige_all(samples.xy, samples.values, MODELS[text], GRID.centres()[cells], **options)
    np.testing.assert_allclose(result.estimate.ravel()[cells], estimate, rtol=0, atol=3e-4 * samples.values.std())
    np.testing.assert_allclose(result.variance.ravel()[cells], variance, rtol=1e-3, atol=1e-8)


@pytest.mark.parametrize("text", MODELS)
def test_the_default_is_all_samples(text):
    samples, cells = on_lines(), np.arange(0, GRID.rows * GRID.columns, 23)
    result = Kriging(samples, text, drift=Drift(1), progress=QUIET).on_grid(GRID, progress=QUIET)
    assert_all_samples(result, samples, text, cells, drift=polynomial(1))


def test_blocks_within_a_mask():
    samples, text = on_lines(), "1 exp(5000 x 700 @ 35)"
    mask = np.hypot(*(GRID.centres() - (2500, 4000)).T).reshape(GRID.shape) < 1300
    result = Kriging(samples, text, progress=QUIET).on_grid(GRID, block=2, mask=mask, progress=QUIET)
    block = np.array([(x, y) for x in (-7.5, 7.5) for y in (-7.5, 7.5)])
    assert_all_samples(result, samples, text, np.flatnonzero(mask)[::41], block=block)


@pytest.mark.parametrize("method", CokrigingMethod)
def test_cokriging_with_a_raster(method, monkeypatch):
    wells, cells = on_lines(450), Grid(0, 10_500, 100, 100, 105, 105)
    seismic = Raster(np.sin(cells.centres() / 700).sum(axis=1).reshape(cells.shape), cells.geotransform)
    model = "1: 0.02 nug + 1 exp(4000); 2: 0.01 nug + 1 exp(4000); 1x2: 0.7 exp(4000)"
    cokriging, grid = Cokriging(wells, seismic, model, method=method, progress=QUIET), Grid(900, 3000, 30, 30, 40, 40)
    result = cokriging.on_grid(grid, progress=QUIET)
    monkeypatch.setattr(dense, "EXACT_UP_TO", 10_000)
    exact = cokriging.at(grid.centres()[::13], progress=QUIET)
    assert cokriging.neighbourhood.maximum == 0
    np.testing.assert_allclose(result.estimate.ravel()[::13], exact.estimate, atol=1e-4)
    np.testing.assert_allclose(result.variance.ravel()[::13], exact.variance, rtol=1e-3)


def test_few_cells_meet_the_whole_system(monkeypatch):
    solve, counts = dense.DenseSolver.solve_directly, []

    def counting(self, targets, *others):
        counts.append(len(targets))
        return solve(self, targets, *others)

    monkeypatch.setattr(dense.DenseSolver, "solve_directly", counting)
    kriging = Kriging(on_lines(), "1 exp(3000)", progress=QUIET)
    one, two = (kriging.on_grid(GRID, threads=threads, progress=QUIET) for threads in (1, 2))
    assert 0 < sum(counts) < one.estimate.size / 20
    np.testing.assert_array_equal([one.estimate, one.variance], [two.estimate, two.variance])


def test_leave_one_out_of_more_samples_than_a_panel():
    samples, text = on_lines(), "0.05 nug + 0.95 sph(2000)"
    validation = Kriging(samples, text, progress=QUIET).cross_validate()
    for index in (0, 700):
        rest = samples.take(np.arange(len(samples)) != index)
        answer = krige_all(rest.xy, rest.values, MODELS[text], samples.xy[[index]])
        np.testing.assert_allclose([validation.estimate[index], validation.variance[index]], np.ravel(answer), 1e-7)


@pytest.mark.parametrize("text", [*list(MODELS)[2:], "1 exp(3000)"])
@pytest.mark.parametrize("masked", [False, True])
def test_a_small_system_on_a_large_grid_keeps_the_precision_of_a_raster(text, masked):
    samples, model = on_lines(450), MODELS.get(text) or structure("exp", 1, 3000)
    mask = (GRID.centres().sum(axis=1) > 5000 * masked).reshape(GRID.shape)
    result = Kriging(samples, text, progress=QUIET).on_grid(GRID, mask=mask, progress=QUIET)
    cells = np.flatnonzero(mask)[::29]
    estimate, variance = krige_all(samples.xy, samples.values, model, GRID.centres()[cells])
    np.testing.assert_allclose(result.estimate.ravel()[cells], estimate, rtol=0, atol=1e-5 * np.abs(estimate).max())
    np.testing.assert_allclose(result.variance.ravel()[cells], variance, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("shift", [0, 7])
def test_few_wells_with_a_raster_on_a_large_grid_give_what_points_give(shift):
    cells = Grid(0, 10_500, 30, 30, 350, 350)
    seismic = Raster(np.sin(cells.centres() / 700).sum(axis=1).reshape(cells.shape), cells.geotransform)
    model = "1: 0.05 nug + 1 gau(2000) + 0.1 exp(4000); 2: 0.04 nug + 1 gau(2000); 1x2: 0.7 gau(2000)"
    cokriging, grid = Cokriging(on_lines(100), seismic, model, progress=QUIET), Grid(900 + shift, 6000, 30, 30, 70, 70)
    result, exact = cokriging.on_grid(grid, progress=QUIET), cokriging.at(grid.centres()[::13], progress=QUIET)
    np.testing.assert_allclose(result.estimate.ravel()[::13], exact.estimate, atol=2e-5)
    np.testing.assert_allclose(result.variance.ravel()[::13], exact.variance, rtol=1e-4)


@pytest.mark.parametrize(
    "build",
    [
        partial(KrigingWithUncertainty, transform=Transform.LOGARITHM, interpolation_variance=True),
        partial(Kriging, method=Method.LOCAL_MEAN),
        partial(Kriging, weights=True),
        partial(FactorialKriging, structures=[1], with_mean=False, components=True),
    ],
)
def test_every_kind_of_target_gives_the_same_in_boxes_as_at_points(build):
    wells = on_lines(300)
    estimator = build(wells.with_values(np.exp(wells.values)), "0.05 nug + 1 exp(4000) + 0.2 gau(900)", progress=QUIET)
    result, exact = estimator.on_grid(GRID, progress=QUIET), estimator.at(GRID.centres()[::37], progress=QUIET)
    pairs = [(result.estimate, exact.estimate), (result.variance, exact.variance)]
    for cells, points in pairs + [(result.extras[name], exact.extras[name]) for name in exact.extras]:
        np.testing.assert_allclose(cells.ravel()[::37], points, rtol=0, atol=1e-4 * np.abs(points).max())
