"""The short cuts that only many samples or many cells take, against NumPy and SciPy's plain answers."""

import threading

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist, squareform

from stratakrig.core import (
    Cancelled,
    Cokriging,
    Grid,
    Kriging,
    Progress,
    Raster,
    Samples,
    experimental_variogram,
    merge_duplicates,
)
from stratakrig.core.runtime import triangular
from stratakrig.core.runtime.parallel import cancellable
from stratakrig.core.solvers import moving
from stratakrig.core.solvers.neighbourhood import nearest_sets
from support import QUIET


@pytest.mark.parametrize("size", [1, 7, 8, 30])
def test_panels_give_lapacks_answers(size, monkeypatch):
    monkeypatch.setattr(triangular, "PANEL", 7)
    matrix = np.cov(np.random.default_rng(size).normal(size=(size, 50))).reshape(size, size)
    factor = triangular.cholesky(matrix.copy(order="F"), QUIET)
    np.testing.assert_allclose(factor, np.linalg.cholesky(matrix), atol=1e-12)
    gram = triangular.gram_of_lower(triangular.invert_lower(factor, QUIET), QUIET)
    np.testing.assert_allclose(gram, np.linalg.inv(matrix), atol=1e-10)


def test_a_later_panel_names_its_singular_sample(monkeypatch):
    monkeypatch.setattr(triangular, "PANEL", 7)
    with pytest.raises(triangular.SingularSystem) as failure:
        triangular.cholesky(np.diag(np.arange(20) != 16).astype(float), QUIET)
    assert failure.value.index == 16


@pytest.mark.parametrize("samples", [40, 300, 1500, 6000])
@pytest.mark.parametrize("count", [1, 8, 24])
def test_squares_of_cells_find_the_trees_neighbours(samples, count):
    random = np.random.default_rng(samples)
    xy = np.vstack([random.uniform(0, 3000, (samples, 2)), random.normal(900, 40, (samples // 5, 2))])
    tree, cells = cKDTree(xy), Grid(0, 2000, 20, 20, 70, 70).centres()
    expected = tree.query(cells, list(range(1, count + 1)))[1]
    assert (np.sort(nearest_sets(tree, cells, count)) == np.sort(expected)).all()


@pytest.mark.parametrize("seed", range(4))
def test_repeats_are_found_on_a_lattice_blurred_by_rounding(seed):
    random = np.random.default_rng(seed)
    xy = 100.0 * random.integers(12, size=(300, 2)) + random.uniform(0, 3e-6, (300, 2)) * random.integers(
        2, size=(300, 1)
    )
    close = squareform(pdist(xy)) <= 0.01
    values, place = random.normal(size=300), connected_components(close)[1]
    merged = merge_duplicates(Samples(xy, values), progress=QUIET)
    np.testing.assert_allclose(np.sort(merged.values), np.sort(np.bincount(place, values) / np.bincount(place)))


def test_samples_repeated_after_a_merge_are_merged_again(log):
    clean = Kriging(Samples([(0, 0), (9, 0), (0, 9)], [1, 2, 3]), "1 sph(30)").samples
    assert len(Kriging(clean.take(np.array([0, 1, 1, 2])), "1 sph(30)", progress=log.progress).samples) == 3
    assert log.warned("merged")


@pytest.mark.parametrize("azimuth", [None, 90])
def test_boxes_of_points_miss_no_pair(azimuth):
    random = np.random.default_rng(0)
    xy = np.vstack([random.uniform(0, 5000, (900, 2)), random.normal(700, 60, (600, 2))]) + 6e6
    values, length = random.normal(size=len(xy)), pdist(xy)
    kept = (length <= 1200) & ((pdist(xy[:, :1]) >= pdist(xy[:, 1:])) | (azimuth is None))
    lag = np.ceil(length[kept] / 150).astype(int) - 1
    curve = experimental_variogram(Samples(xy, values), lag=150, lags=8, azimuth=azimuth, tolerance=45)
    assert (curve.pairs == np.bincount(lag)).all()
    np.testing.assert_allclose(curve.distance, np.bincount(lag, length[kept]) / curve.pairs)
    np.testing.assert_allclose(curve.gamma, np.bincount(lag, pdist(values[:, None])[kept] ** 2) / curve.pairs / 2)


def test_a_cancel_does_not_wait_for_work_that_cannot_stop():
    started, released = threading.Event(), threading.Event()
    with pytest.raises(Cancelled):
        cancellable(Progress(cancelled=started.is_set), lambda: (started.set(), released.wait(60)))
    released.set()
    with pytest.raises(ZeroDivisionError):
        cancellable(QUIET, lambda: 1 / 0)


def test_cokriging_does_not_depend_on_the_default_integer(monkeypatch):
    random, grid = np.random.default_rng(0), Grid(0, 3000, 100, 100, 30, 30)
    wells = Samples(random.uniform(0, 3000, (60, 2)), random.normal(size=60))
    seismic = Raster(random.normal(size=grid.shape), grid.geotransform)
    model = "1: 1 sph(1500); 2: 1 sph(1500); 1x2: 0.6 sph(1500)"
    cokriging = Cokriging(wells, seismic, model, max_secondary=9, progress=QUIET)
    expected, solve = cokriging.on_grid(grid, progress=QUIET).estimate, moving._Factors.solve
    monkeypatch.setattr(
        moving._Factors,
        "solve",
        lambda self, targets, systems, progress: solve(self, targets, systems.astype(np.int32), progress),
    )
    np.testing.assert_allclose(cokriging.on_grid(grid, progress=QUIET).estimate, expected, atol=1e-12)
