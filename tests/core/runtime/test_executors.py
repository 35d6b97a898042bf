"""Other processes must give what the threads give."""

import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import checkout
import numpy as np
import pytest
from distributed import Client, LocalCluster

from stratakrig import core
from stratakrig.core.runtime.parallel import ordered_map, using_threads

RANDOM = np.random.default_rng(0)
GRID = core.Grid.covering((0, 0, 1000, 800), 20)
SEISMIC = core.Raster(np.sin(GRID.centres() / 150).sum(axis=1).reshape(GRID.shape), GRID.geotransform)
XY = RANDOM.uniform(0, 800, (60, 2))
WELLS = core.Samples(XY, SEISMIC.sample(XY) + RANDOM.normal(0, 0.5, 60))
MODEL = "0.1 nug + 0.9 sph(400)"
JOINT = f"1: {MODEL}; 2: {MODEL}; 1x2: 0.6 sph(400)"
QUIET = core.Progress().quiet()
NEAR = core.Neighbourhood(12)
ESTIMATORS = {
    "all samples": lambda: core.Kriging(WELLS, MODEL, progress=QUIET),
    "moving": lambda: core.Kriging(WELLS, MODEL, neighbourhood=NEAR, progress=QUIET),
    "drift": lambda: core.Kriging(WELLS, MODEL, drift=core.Drift(1, [SEISMIC]), progress=QUIET),
    "cokriging": lambda: core.Cokriging(WELLS, [SEISMIC], JOINT, progress=QUIET),
    "collocated": lambda: core.CollocatedCokriging(WELLS, SEISMIC, MODEL, progress=QUIET),
    "factorial": lambda: core.FactorialKriging(WELLS, MODEL, progress=QUIET),
    "distance": lambda: core.InverseDistance(WELLS, progress=QUIET),
}


@pytest.fixture(scope="module")
def importable(tmp_path_factory):
    """New processes inherit the path."""
    folder = tmp_path_factory.mktemp("packages")
    (folder / "stratakrig").symlink_to(checkout.ROOT)
    sys.path.append(str(folder))
    yield
    sys.path.remove(str(folder))


@pytest.fixture(scope="module")
def processes(importable):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def client(importable):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_estimator_runs_in_other_processes(processes, name):
    estimator, mask = ESTIMATORS[name](), np.tri(*GRID.shape, dtype=bool)
    for run in (lambda **how: estimator.on_grid(GRID, mask=mask, **how), lambda **how: estimator.at(XY + 3, **how)):
        here, there = run(progress=QUIET), run(executor=processes, progress=QUIET)
        np.testing.assert_array_equal([here.estimate, here.variance], [there.estimate, there.variance])


def losing_a_worker(client):
    """Kills a worker when 30% of the work is back."""
    client.wait_for_workers(2)
    victim, killed = next(iter(client.run(os.getpid).values())), []

    def done(fraction):
        if 0.3 < fraction < 0.8 and not killed:
            os.kill(victim, signal.SIGKILL)
            killed.append(victim)

    return core.Progress(done).quiet(), killed


def test_a_map_on_dask_survives_a_lost_worker(client):
    kriging, (progress, killed) = ESTIMATORS["moving"](), losing_a_worker(client)
    there = list(kriging.in_tiles(GRID, tile_size=10, executor=client.get_executor(pure=False), progress=progress))
    assert killed
    assert len(there) == 20
    for (window, tile), (same, expected) in zip(there, kriging.in_tiles(GRID, tile_size=10, progress=QUIET)):
        assert window == same
        np.testing.assert_array_equal([tile.estimate, tile.variance], [expected.estimate, expected.variance])


@pytest.mark.parametrize("use", core.SeismicUse)
def test_realisations_on_dask_survive_a_lost_worker(client, use):
    simulation = core.Simulation(WELLS, GRID, MODEL, seed=1, secondary=SEISMIC, use=use, progress=QUIET)
    progress, killed = losing_a_worker(client)
    there = simulation.draw(130, executor=client.get_executor(pure=False), progress=progress)
    assert killed
    np.testing.assert_array_equal(there, simulation.draw(130, progress=QUIET))


def faults(**options):
    """A trace across the map, one that ends on it, and a polygon."""
    polygon = [(100, 600), (200, 640), (330, 700), (200, 655), (100, 600)]
    traces = [[(480, -50), (520, 400), (490, 850)], [(150, 150), (500, 300)], polygon]
    return core.Faults(traces, GRID, progress=QUIET, **options)


def stepped(count):
    xy = np.random.default_rng(1).uniform(0, 800, (count, 2))
    return core.Samples(xy, SEISMIC.sample(xy) + 3 * (xy[:, 0] > 500) + 0.2 * np.cos(xy @ [7, 13]))


@pytest.mark.parametrize(("count", "blocks"), [(60, False), (60, True), (600, False)])
def test_a_map_among_faults_on_dask(client, count, blocks):
    """Of 600 wells, a worker factorises the system again."""
    kriging = core.Kriging(stepped(count), MODEL, faults=faults(independent_blocks=blocks), progress=QUIET)
    here, there = (
        np.hstack([np.ravel([tile.estimate, tile.variance]) for _, tile in kriging.in_tiles(GRID, tile_size=25, **how)])
        for how in ({"progress": QUIET}, {"progress": QUIET, "executor": client.get_executor(pure=False)})
    )
    assert np.isfinite(here).mean() > 0.9
    np.testing.assert_array_equal(there, here)


@pytest.mark.parametrize("faulted", [False, True])
def test_realisations_that_draw_their_model_histogram_and_throws_on_dask(client, faulted):
    network = faults() if faulted else None
    simulation = core.Simulation(stepped(25), GRID, seed=1, secondary=SEISMIC, faults=network, progress=QUIET)
    assert len(simulation.models) > 1
    there = simulation.draw(20, executor=client.get_executor(pure=False), progress=QUIET)
    np.testing.assert_array_equal(there, simulation.draw(20, threads=2, progress=QUIET))


@pytest.mark.parametrize("count", [1, 3])
def test_the_default_number_of_threads_can_be_set(count):
    together = threading.Barrier(count, timeout=30)

    def work(_):
        together.wait()
        return threading.get_ident()

    with using_threads(count):
        assert len(set(ordered_map(work, range(6)))) == count
