"""From picks to volumes, Dask must give what the threads give."""

import checkout
import numpy as np
import pytest
from distributed import Client, LocalCluster

from stratakrig.core import DepthConversion, Fault, Faults, Gaps, Grid, Picks, Stations, find_traps, volumes_in_place
from support import QUIET
from support.flooding import two_domes
from support.stacks import synthetic_stack


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    folder, options = tmp_path_factory.mktemp("packages"), {"host": "127.0.0.1", "dashboard_address": None}
    (folder / "stratakrig").symlink_to(checkout.ROOT)
    with pytest.MonkeyPatch.context() as patch:
        # New processes inherit the path.
        patch.syspath_prepend(folder)
        scheduler = {"dashboard_address": "127.0.0.1:0"}
        with (
            LocalCluster(n_workers=1, threads_per_worker=2, scheduler_kwargs=scheduler, **options) as cluster,
            Client(cluster) as client,
        ):
            yield {"executor": client.get_executor(pure=False), "threads": 2, "progress": QUIET}


@pytest.mark.parametrize("blocks", [False, True])
def test_depth_maps_and_their_realisations(dask, blocks):
    """With faults, a well's end, and a layer so thin that its surfaces cross."""
    made, grid = synthetic_stack(3), Grid(0, 10_000, 70, 500, 140, 20)
    old, thin = made.picks, np.flatnonzero(np.array(made.picks.surface) == "H1")[:4]
    wells, depths = [*old.well, *np.take(old.well, thin)], np.r_[old.depth, old.depth[thin] + (0, 3, 0.1, 1)]
    picks = Picks(wells, [*old.surface, *["thin"] * 4], np.vstack([old.xy, old.xy[thin]]), depths)
    end = Stations(["short"], np.array([(5000, 5000)]), made.truth[-1, 20, 20:21], above=["H3"])
    inner = Fault([(1000, 2000), (2000, 8000)], throw=20, downthrown="left")
    faults = Faults([[(4000, -100), (6000, 10_100)], inner], grid, independent_blocks=blocks, progress=QUIET)
    conversion = DepthConversion(picks, made.horizons, stations=end, faults=faults, progress=QUIET)
    here, there = conversion.on_grid(grid, progress=QUIET), conversion.on_grid(grid, **dask)
    for name, values in vars(here).items():
        np.testing.assert_array_equal(getattr(there, name), values)
    drawn = conversion.draw(grid, 50, 1, progress=QUIET)
    assert (drawn[0] == drawn[1]).any()
    np.testing.assert_array_equal(conversion.draw(grid, 50, 1, **dask), drawn)


def test_traps_and_volumes(dask):
    grid = Grid(-2000, 1520, 40, 40, 100, 76)
    x, y = grid.centres().T.reshape(2, *grid.shape)
    top = np.where((abs(x + 600) < 70) & (abs(y) < 900), np.nan, two_domes(x, y) + 10 * (x > -600))
    tops = top + np.random.default_rng(0).normal(0, 1, (6, *grid.shape))
    faults = Faults([[(-600, -1600), (-600, 1600)]], grid, progress=QUIET)
    job = {"base": tops + 30, "contact": "uniform(2050; 2070)", "porosity": "normal(0.2; 0.02)", "seed": 1}
    job |= {"wells": {"W": (-900, 0), "E": (800, 0)}, "faults": faults, "gaps": Gaps.PARTLY_FILLED, "draws": 60}
    here, there = (volumes_in_place(tops, grid, **job, **how) for how in ({"progress": QUIET}, dask))
    assert len(here.compartments[0].others) == 2
    np.testing.assert_array_equal([there.total("pore"), there.spill[0]], [here.total("pore"), here.spill[0]])
    np.testing.assert_array_equal(there.column, here.column)
    here, there = (find_traps(tops, grid, faults=faults, **how) for how in ({"progress": QUIET}, dask))
    np.testing.assert_array_equal(there.chance, here.chance)
    np.testing.assert_array_equal(there.volumes, here.volumes)
