"""Past the size of one system, the default map stays close to that of all the samples. The limits are lowered here."""

import pickle

import numpy as np
import pytest

import oracle
from oracle import krige_all, nested, polynomial, structure
from stratakrig.core import (
    Cokriging,
    CokrigingMethod,
    Drift,
    FactorialKriging,
    Grid,
    Kriging,
    Method,
    Neighbourhood,
    Raster,
    Samples,
)
from stratakrig.core.solvers import engine, neighbourhood
from stratakrig.core.solvers import patches as patches_module
from support import QUIET

CELLS = Grid(-500, 10_500, 550, 550, 20, 20).centres()
MODELS = {
    "1 exp(6000 x 2000 @ 60)": structure("exp", 1, 6000, 2000, 60),
    "0.3 nug + 1 sph(9000)": nested(structure("nug", 0.3), structure("sph", 1, 9000)),
    "1e-6 pow(theta=1.6)": structure("pow", 1e-6, theta=1.6),
    "0.01 nug + 1 gau(5000)": nested(structure("nug", 0.01), structure("gau", 1, 5000)),
}
NOISY = list(MODELS)[1]


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(neighbourhood, "ALL_SAMPLES_UP_TO", 300)
    monkeypatch.setattr(engine, "MOST_SAMPLES", 300)
    for name, value in {"LARGEST_PATCH": 250, "ONE_PATCH_UP_TO": 400, "SAMPLES_FOR_THE_DRIFT": 400}.items():
        monkeypatch.setattr(patches_module, name, value)


def surface(xy):
    return np.sin(xy[:, 0] / 1500) + np.cos(xy[:, 1] / 2000) + xy[:, 0] / 5000


def on_lines(noise=0.0, count=900):
    random = np.random.default_rng(0)
    x = random.uniform(0, 10_000, count)
    xy = np.c_[x, 2000 * random.integers(5, size=count) + 1000 + 300 * np.sin(x / 700)]
    return Samples(xy, surface(xy) + random.normal(0, noise, count))


def data_for(text):
    return on_lines(float(text.split()[0]) ** 0.5 if "nug" in text else 0.0)


@pytest.mark.parametrize("text", MODELS)
def test_the_map_is_close_to_that_of_all_samples(text):
    samples = data_for(text)
    kriging = Kriging(samples, text, drift=Drift(1), progress=QUIET)
    assert kriging.neighbourhood.maximum is None
    result = kriging.at(CELLS, progress=QUIET)
    estimate, variance = krige_all(samples.xy, samples.values, MODELS[text], CELLS, polynomial(1))
    assert (np.abs(result.estimate - estimate) < 0.15 * np.sqrt(variance)).all()
    np.testing.assert_allclose(result.variance, variance, rtol=0.03)


@pytest.mark.parametrize("text", MODELS)
def test_samples_are_honoured_and_left_out(text):
    samples = data_for(text)
    kriging = Kriging(samples, text, progress=QUIET)
    result, validation = kriging.at(samples.xy, progress=QUIET), kriging.cross_validate()
    np.testing.assert_allclose([result.estimate, result.variance], [samples.values, 0 * samples.values], atol=1e-7)

    # Dubrule's closed form, from the inverse of the bordered matrix.
    ones = np.ones((len(samples), 1))
    inverse = np.linalg.inv(np.block([[-MODELS[text](samples.xy[:, None] - samples.xy), ones], [ones.T, 0]]))[:-1, :-1]
    errors, variance = -inverse @ samples.values / inverse.diagonal(), 1 / inverse.diagonal()
    assert (np.abs(validation.error - errors) < 0.3 * np.sqrt(variance)).all()
    np.testing.assert_allclose(validation.variance, variance, rtol=0.08)


@pytest.mark.parametrize("text", list(MODELS)[:2])
def test_there_is_no_step_between_patches(text):
    """Halving the step along a profile halves the largest change, which a jump would keep."""
    kriging = Kriging(data_for(text), text, progress=QUIET)
    result = kriging.at(np.linspace((-1000, 1700), (11_000, 2300), 4001), progress=QUIET)
    for profile in (result.estimate, result.variance):
        assert np.abs(np.diff(profile)).max() < 0.52 * np.abs(np.diff(profile[::2])).max()


def test_points_grids_threads_and_a_pickled_copy_agree():
    kriging, grid = Kriging(data_for(NOISY), NOISY, progress=QUIET), Grid(0, 10_000, 250, 250, 40, 40)
    whole = kriging.on_grid(grid, threads=2, progress=QUIET)
    some = pickle.loads(pickle.dumps(kriging)).at(grid.centres()[::37], threads=1, progress=QUIET)
    np.testing.assert_allclose(some.estimate, whole.estimate.ravel()[::37], atol=1e-9)
    np.testing.assert_allclose(some.variance, whole.variance.ravel()[::37], atol=1e-9)


def test_the_drift_is_one_plane():
    samples = data_for(NOISY)
    kriging = Kriging(samples, NOISY, method=Method.LOCAL_MEAN, drift=Drift(1), progress=QUIET)
    mean, plane = kriging.at(CELLS, progress=QUIET).estimate, polynomial(1)
    np.testing.assert_allclose(plane(CELLS) @ np.linalg.lstsq(plane(CELLS), mean, rcond=None)[0], mean, atol=1e-9)
    options = {"drift": plane, "sill": 1.3, "of_mean": True}
    expected, variance = oracle.krige(samples.xy, samples.values, MODELS[NOISY], CELLS[0], **options)
    assert abs(mean[0] - expected) < 0.05 * variance**0.5


def test_components_add_up_at_the_samples():
    samples = data_for(NOISY)
    result = FactorialKriging(samples, NOISY, components=True, progress=QUIET).at(samples.xy[:60], progress=QUIET)
    np.testing.assert_allclose(sum(result.extras.values()), samples.values[:60], atol=1e-9)
    assert np.std(result.estimate - surface(samples.xy[:60])) < 0.3


@pytest.mark.parametrize("method", CokrigingMethod)
@pytest.mark.parametrize("as_raster", [False, True])
def test_cokriging(method, as_raster, monkeypatch):
    random, grid = np.random.default_rng(1), Grid(-1000, 11_000, 200, 200, 60, 60)
    xy = random.uniform(0, 10_000, (250 if as_raster else 30, 2))
    wells = Samples(xy, 0.8 * surface(xy) + 0.5 * np.sin(xy[:, 1] / 900))
    seismic = Raster(surface(grid.centres()).reshape(grid.shape), grid.geotransform) if as_raster else on_lines(0.1)
    model = "1: 1 exp(6000); 2: 0.01 nug + 1 exp(6000); 1x2: 0.8 exp(6000)"
    ours = Cokriging(wells, seismic, model, method=method, progress=QUIET)
    result = ours.at(CELLS, progress=QUIET)
    assert ours.neighbourhood.maximum is None

    monkeypatch.undo()
    exact = Cokriging(wells, seismic, model, method=method, progress=QUIET).at(CELLS, progress=QUIET)
    assert (np.abs(result.estimate - exact.estimate) < 0.15 * np.sqrt(exact.variance)).all()
    np.testing.assert_allclose(result.variance, exact.variance, rtol=0.03)


def test_a_model_too_smooth_for_all_samples_still_maps_from_the_nearest(log):
    xy = Grid(0, 3400, 100, 100, 34, 34).centres()
    samples = Samples(xy, surface(xy))
    kriging = Kriging(samples, "1 gau(800)", progress=log.progress)
    assert log.warned("too smooth", "32 nearest")
    assert kriging.neighbourhood == Neighbourhood(32)
    np.testing.assert_allclose(kriging.at([(1720, 1690)]).estimate, surface(np.array([(1720, 1690)])), atol=1e-2)
