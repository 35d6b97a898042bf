import numpy as np
import pytest
from scipy import stats
from scipy.ndimage import gaussian_filter

import oracle
from oracle import nested, structure
from stratakrig.core import (
    Cancelled,
    Grid,
    InputError,
    Progress,
    Raster,
    Samples,
    SeismicUse,
    Simulation,
    decluster_by_cells,
)
from stratakrig.core.methods.simulation.reproduction import Reproduction
from stratakrig.core.solvers.sequential.path import Path, WellNodes
from support import QUIET, gaussian_field

MODEL, GAMMA = "0.1 nug + 0.9 sph(24 x 10 @ 90)", nested(structure("nug", 0.1), structure("sph", 0.9, 24, 10, 90))
GRID = Grid(0, 48, 1, 1, 64, 48)


def wells_on(grid, count, seed=0):
    cells = np.random.default_rng(seed).choice(grid.rows * grid.columns, count, replace=False)
    xy = grid.centres()[cells]
    return cells, Samples(xy, gaussian_field(GAMMA, xy, seed))


def simulate(samples, grid, count, model=MODEL, **options):
    return Simulation(samples, grid, model, **{"seed": 1, **options}, progress=QUIET).draw(count, progress=QUIET)


@pytest.mark.parametrize("most", [0, 60])
def test_with_all_nodes_the_covariance_is_the_conditional_one(most):
    grid = Grid(0, 15, 3, 3, 6, 5)
    cells, wells = wells_on(grid, 4)
    wells = Samples(np.vstack([wells.xy, (-4.5, 7.5), (8.2, 3.1)]), [*wells.values, 2, -1])
    stack = simulate(wells, grid, 12_000, transform=False, mean=0, max_neighbours=most).reshape(12_000, -1)
    xy = grid.centres()
    across = 1 - GAMMA(xy[:, None] - wells.xy)
    weights = across @ np.linalg.inv(1 - GAMMA(wells.xy[:, None] - wells.xy))
    np.testing.assert_allclose(stack.mean(axis=0), weights @ wells.values, atol=0.035)
    np.testing.assert_allclose(np.cov(stack.T), 1 - GAMMA(xy[:, None] - xy) - weights @ across.T, atol=0.045)
    assert (stack[:, cells] == wells.values[:4]).all()


def test_the_ensemble_converges_to_simple_kriging():
    _, wells = wells_on(GRID, 25)
    stack = simulate(wells, GRID, 1500, transform=False, mean=0).reshape(1500, -1)
    mean, variance = np.transpose(
        [oracle.krige(wells.xy, wells.values, GAMMA, xy, mean=0, sill=1) for xy in GRID.centres()]
    )
    assert np.sqrt(np.mean((stack.mean(axis=0) - mean) ** 2)) < 0.06
    assert np.sqrt(np.mean((stack.var(axis=0) - variance) ** 2)) < 0.045


@pytest.mark.parametrize("masked", [False, True])
def test_the_variogram_along_both_axes(masked):
    grid = Grid(0, 100, 1, 1, 130, 100)
    mask = np.indices(grid.shape).sum(axis=0) % 37 < 29 if masked else None
    stack = simulate(None, grid, 150, mask=mask)
    assert (np.isfinite(stack) == (True if mask is None else mask)).all()
    for lag in (1, 3, 8, 20):
        east, south = (
            np.nanmean(step**2) / 2
            for step in (stack[:, :, lag:] - stack[:, :, :-lag], stack[:, lag:] - stack[:, :-lag])
        )
        assert (east, south) == pytest.approx(GAMMA(np.array([(lag, 0), (0, lag)])), rel=0.04)


def test_the_textbook_histogram_is_the_declustered_one_with_its_spike():
    random = np.random.default_rng(0)
    xy = np.vstack([random.uniform(0, (64, 48), (120, 2)), random.uniform(20, 26, (60, 2))])
    values = np.maximum(np.exp(gaussian_field(structure("sph", 1, 5), xy, 0)) - 0.6, 0) + 3 * (np.arange(180) >= 120)
    wells = Samples(xy, values)
    stack, weights = simulate(wells, GRID, 100, "1 sph(5)", textbook=True), decluster_by_cells(wells).weights
    assert stack.mean() == pytest.approx(np.average(values, weights=weights), rel=0.08)
    assert stack.mean() < 0.7 * values.mean()
    for level in (0, 0.5, 2):
        assert (stack <= level).mean() == pytest.approx(np.average(values <= level, weights=weights), abs=0.03)
    assert 0 == stack.min() < stack.max() <= values.max()


def test_a_realisation_depends_only_on_the_seed_and_its_number():
    wells = wells_on(GRID, 20)[1]
    wells = Samples(wells.xy + 0.3, np.maximum(wells.values, 0))
    for model, paths in ((MODEL, 1), (MODEL, 3), (None, 1)):
        many = simulate(wells, GRID, 140, model, paths=paths)
        reversed_rows = Simulation(
            Samples(wells.xy[::-1], wells.values[::-1]), GRID, model, seed=1, paths=paths, progress=QUIET
        )
        assert (reversed_rows.draw(1, threads=1) == many[:1]).all()
        assert (reversed_rows.draw(131, threads=3) == many[:131]).all()
    assert not np.allclose(simulate(wells, GRID, 1, seed=2), many[:1], atol=0.1)


def seismic(grid):
    field = gaussian_filter(np.random.default_rng(5).normal(size=grid.shape), 2.5)
    return Raster(np.exp(field / field.std() / 2), grid.geotransform)


@pytest.mark.parametrize("conditional", [False, True])
def test_cosimulation_keeps_the_variance_and_the_correlation(conditional, log):
    grid = Grid(0, 120, 1, 1, 120, 120)
    guide = stats.norm.ppf((stats.rankdata(seismic(grid).cells) - 0.5) / 120**2)
    cells, wells = wells_on(grid, 80)
    wells = wells.with_values(0.7 * guide[cells] + 0.51**0.5 * wells.values)
    simulation = Simulation(
        wells if conditional else None, grid, MODEL, seed=0, secondary=seismic(grid), correlation=0.7, progress=QUIET
    )
    checks, drawn = Reproduction(simulation), list(simulation.realisations(30))
    assert np.mean([one.scores.var() for one in drawn]) == pytest.approx(1, abs=0.1)
    assert np.mean([np.corrcoef(one.scores.ravel(), guide)[0, 1] for one in drawn]) == pytest.approx(0.7, abs=0.05)
    for one in drawn:
        checks.add(one)
    checks.review(log.progress)
    assert not log.warnings


def test_wells_that_contradict_the_inputs_are_noticed(log):
    cells, wells = wells_on(GRID, 900)
    against = wells.with_values(-seismic(GRID).cells.ravel()[cells] + np.random.default_rng(0).normal(0, 0.3, 900))
    simulation = Simulation(
        against, GRID, "1 sph(30)", seed=0, secondary=seismic(GRID), correlation=0.7, progress=QUIET
    )
    checks = Reproduction(simulation)
    for one in simulation.realisations(5):
        checks.add(one)
    checks.review(log.progress)
    assert log.warned("correlation with the seismic")
    assert log.warned("variogram is")


def test_a_drift_gives_the_mean_and_variance_of_external_drift_kriging():
    time, (cells, wells) = seismic(GRID), wells_on(GRID, 8)
    wells = wells.with_values(2000 + 40 * time.cells.ravel()[cells] + wells.values)
    simulation = Simulation(
        wells, GRID, MODEL, seed=0, transform=False, secondary=time, use=SeismicUse.DRIFT, progress=QUIET
    )
    stack = simulation.draw(2000).reshape(2000, -1)
    some = np.argsort(time.cells.ravel())[[0, 900, 1800, -40, -1]]

    def drift(xy):
        return np.c_[np.ones(len(xy)), time.sample(xy)]

    mean, variance = np.transpose(
        [oracle.krige(wells.xy, wells.values, GAMMA, xy, drift) for xy in GRID.centres()[some]]
    )
    assert variance.max() > 4
    np.testing.assert_allclose((stack.mean(axis=0)[some] - mean) / variance**0.5, 0, atol=0.1)
    np.testing.assert_allclose(stack.var(axis=0)[some], variance, rtol=0.12)


@pytest.mark.parametrize("seed", range(3))
def test_neighbours_are_the_nearest_earlier_nodes(seed):
    random, metric = np.random.default_rng(seed), np.array([[1.0, 0.3], [-0.2, 1.9]])
    wells = np.unique(random.integers(0, (70, 90), (40, 2)), axis=0)
    wells = np.vstack([wells, random.uniform(-5, 90, (30, 2))])
    path = Path(np.ones((70, 90), dtype=bool), WellNodes.at(wells, 0 * wells[:, 0], (70, 90)), metric, random)
    places = np.vstack([wells, path.cells[len(wells) :]])
    assert len(np.unique(places, axis=0)) == len(places) == 70 * 90 + 30
    exact = []
    for spacing, nodes in path.batches():
        for node, found in list(zip(range(nodes.start, nodes.stop), path.neighbours(spacing, nodes, 12, QUIET).T))[::9]:
            assert len(set(found)) == 12
            assert (found.min() >= 0) & (found.max() < node)
            distance = np.hypot(*((places[:node] - places[node]) @ metric).T)
            exact.append(np.allclose(np.sort(distance[found]), np.sort(distance)[:12]))
    assert np.mean(exact) > 0.99


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (2, 3), (700, 2)])
@pytest.mark.parametrize("model", ["1 nug", "1 gau(30)", "1 sph(inf x 20 @ 90)"])
def test_odd_grids_and_models(shape, model):
    assert np.abs(simulate(None, Grid(0, 0, 1, 1, *shape), 2, model)).max() < 6


def test_refusals_and_cancel():
    for options, message in [
        ({"model": "1 lin"}, "with a sill"),
        ({"model": None}, "Type one"),
        ({"max_neighbours": 0}, "5,000"),
    ]:
        with pytest.raises(InputError, match=message):
            simulate(None, Grid(0, 0, 1, 1, 80, 80), 1, **options)
    with pytest.raises(InputError, match="cell size of"):
        simulate(None, Grid(0, 0, 1, 1, 9000, 9000), 1)
    with pytest.raises(Cancelled):
        Simulation(None, GRID, MODEL, seed=0).draw(1, progress=Progress(cancelled=lambda: True))
