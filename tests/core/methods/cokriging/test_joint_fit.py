import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from stratakrig.core import (
    Cokriging,
    Grid,
    InputError,
    Kriging,
    Raster,
    Samples,
    fit_coregionalisation,
    parse_coregionalisation,
)
from stratakrig.core.data.raster import scan_raster
from support import QUIET


def smooth(shape, width, seed):
    """Unit variance, with a Gaussian variogram of practical range 2√3 widths."""
    field = gaussian_filter(np.random.default_rng(seed).normal(size=shape), width, mode="wrap")
    return (field - field.mean()) / field.std()


def field(size, wells, noise=0.0):
    grid = Grid(0, size, 1, 1, size, size)
    signal = smooth(grid.shape, size / 40, 0)
    truth = Raster(20 - 3 * signal + smooth(grid.shape, size / 30, 1), grid.geotransform)
    seismic = 5000 + 400 * (signal + noise * np.random.default_rng(2).normal(size=grid.shape))
    xy = np.random.default_rng(3).uniform(0, size, (wells, 2))
    return grid, truth, Raster(seismic, grid.geotransform), Samples(xy, truth.sample(xy))


def assert_valid(model):
    spread = np.sqrt(model.sills.sum(axis=0).diagonal())
    for sills in model.sills / np.outer(spread, spread):
        # A variable that lacks the structure has an eigenvalue of exactly 0, which LAPACK may round either way.
        present = sills.any(axis=0)
        assert np.linalg.eigvalsh(sills[present][:, present]).min() >= 0
    assert str(parse_coregionalisation(str(model))) == str(model)


def test_ten_wells_and_a_million_cells(log):
    _, _, seismic, wells = field(1000, 10)
    model = fit_coregionalisation(wells, seismic, progress=log.progress)
    assert_valid(model)
    lags = np.array([10, 30, 80])
    np.testing.assert_allclose(model.model(1).gamma(lags) / 400**2, 1 - np.exp(-((lags / 50) ** 2)), rtol=0.3)
    assert model.correlation(1) == pytest.approx(-3 / np.sqrt(10), abs=0.1)
    assert log.warned("10 wells", "one time in twenty")


def rmse(estimator, grid, truth):
    return np.sqrt(np.mean((estimator.on_grid(grid, progress=QUIET).estimate - truth.cells) ** 2))


def test_seismic_noise_stays_out_of_the_map(log):
    grid, truth, seismic, wells = field(120, 40, noise=0.7)
    cokriging = Cokriging(wells, seismic, progress=log.progress)
    assert log.noted("treated as noise")
    # Copying the noise alone would cost about 2.
    assert rmse(cokriging, grid, truth) < 1.3


def test_lines_that_miss_the_wells_still_help():
    grid, truth, seismic, wells = field(120, 25)
    xy = np.array([(along, across) for across in np.arange(4, 120, 8) for along in np.arange(0.25, 120, 0.5)])
    cokriging = Cokriging(wells, Samples(xy, seismic.sample(xy)), progress=QUIET)
    assert_valid(cokriging.model)
    assert rmse(cokriging, grid, truth) < 0.6 * rmse(Kriging(wells, progress=QUIET), grid, truth)


def test_two_secondaries():
    grid, truth, seismic, wells = field(60, 25)
    second = Raster(truth.cells + 0.01 * seismic.cells + 0.3 * smooth(grid.shape, 2, 5), grid.geotransform)
    both = Cokriging(wells, [seismic, second], progress=QUIET)
    assert_valid(both.model)
    assert rmse(both, grid, truth) < 0.5 * rmse(Cokriging(wells, seismic, progress=QUIET), grid, truth)


def test_a_secondary_twice_the_primary(log):
    _, truth, _, sites = field(60, 50)
    cokriging = Cokriging(sites.take(np.arange(20)), sites.with_values(2 * sites.values), progress=log.progress)
    assert_valid(cokriging.model)
    assert log.warned("linear function")
    np.testing.assert_allclose(cokriging.at(sites.xy, progress=QUIET).estimate, truth.sample(sites.xy), rtol=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1: 1 sph(9); 2: 1 sph(9); 1x2: 1.2 sph(9)", "cross sill may be at most 1,"),
        ("1: 1 sph(9); 2: 1 sph(8); 1x2: 0.5 sph(9)", "at most 0"),
        ("1: 1 nug; 2: 1 nug; 3: 1 nug; 1x2: 0.9 nug; 1x3: 0.9 nug; 2x3: -0.9 nug", "positive semi-definite"),
        ("1: 1 sph(9); 2: 1 sph(9)", "labelled 1, 2, 1x2"),
        ("1 sph(9)", "labelled"),
        ("1: 1 lin; 2: 1 lin; 1x2: 0.5 lin", "with a sill"),
    ],
)
def test_typed_models_are_checked(text, message):
    with pytest.raises(InputError, match=message):
        parse_coregionalisation(text)


def test_the_scan_is_exact_across_strips():
    cells = np.random.default_rng(0).normal(1e6, 2, (1500, 1000)) + np.arange(1500)[:, None]
    cells[:1100, :900] = np.nan
    raster = Raster(cells, (0, 1, 0, 0, 0, -1))
    found = scan_raster(raster, QUIET)
    assert found[1:] == pytest.approx((np.isfinite(cells).sum(), np.nanmean(cells), np.nanvar(cells)))
    assert (raster.sample(found.samples.xy) == found.samples.values).all()
    assert found.samples.values.mean() == pytest.approx(found.mean, abs=0.1 * found.variance**0.5)


def test_one_bad_well_sets_neither_the_slope_nor_the_far_map(log):
    grid, truth, seismic, wells = field(120, 60)
    spoilt = wells.with_values(np.r_[wells.values[0] + 100, wells.values[1:]])
    cokriging = Cokriging(spoilt, seismic, progress=log.progress)
    assert log.warned("outliers", "sample 0 (")
    sills = cokriging.model.sills.sum(axis=0)
    assert sills[0, 1] / sills[1, 1] == pytest.approx(-3 / 400, rel=0.2)
    far = np.hypot(*(grid.centres() - wells.xy[0]).T) > 35
    error = (cokriging.on_grid(grid, progress=QUIET).estimate - truth.cells).ravel()[far]
    # The bad well adds 1.7 to the wells' mean.
    assert np.sqrt(np.mean(error**2)) < 1.7
