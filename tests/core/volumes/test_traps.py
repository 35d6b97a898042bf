"""Closures against a plain flood fill and closed forms."""

import numpy as np
import pytest
from scipy import ndimage

from stratakrig.core import Grid, InputError
from stratakrig.core.volumes.trapping.closures import Outlet
from stratakrig.core.volumes.trapping.terrain import Gaps
from stratakrig.core.volumes.trapping.traps import find_traps
from support import QUIET
from support.flooding import cell_at, pool_at, random_surface, spill_depth, two_domes, under_paraboloid

SMALL, GRID = Grid(0, 300, 10, 10, 36, 30), Grid(-2010, 1510, 20, 20, 201, 151)
X, Y = GRID.centres().T.reshape(2, *GRID.shape)
DOME = 2000 + (X**2 + Y**2) / 1e4


@pytest.mark.parametrize("kind", ["smooth", "rough", "terraced", "ragged"])
@pytest.mark.parametrize("seed", range(3))
def test_every_closure_is_a_plain_flood_fills(kind, seed):
    depth = random_surface(seed, smooth=0.6 if kind == "rough" else 1.6)
    if kind == "terraced":
        depth = np.round(depth / 8) * 8 - 2000
    if kind == "ragged":
        depth[random_surface(seed + 9) > 2028] = np.nan
    found = find_traps(depth, SMALL, min_height=0, min_area=0, gaps=Gaps.LEAKING, progress=QUIET)
    assert len(found.closures) > 2
    for closure in found.closures:
        crest = cell_at(SMALL, closure.crest_xy)
        inside = pool_at(depth, crest, closure.spill)
        assert sorted(closure.cells) == np.flatnonzero(inside).tolist()
        assert closure.crest == depth[crest] == depth[inside].min()
        assert closure.spill == depth[cell_at(SMALL, closure.spill_xy)]
        assert closure.area == 100 * inside.sum()
        assert closure.volume == pytest.approx(100 * (closure.spill - depth[inside]).sum())
        if closure.parent is None:
            assert closure.spill == spill_depth(depth, crest)
        else:
            outer = found.closures[closure.parent - 1]
            assert set(closure.cells) < set(outer.cells)
            assert closure.spill < outer.spill <= spill_depth(depth, crest)
    assert [one.volume for one in found.closures] == sorted((one.volume for one in found.closures), reverse=True)
    # None is missed: every crest that holds oil is in one.
    highs = np.argwhere(np.nan_to_num(depth, nan=1e9) == ndimage.minimum_filter(np.nan_to_num(depth, nan=1e9), 3))
    outermost = np.concatenate([one.cells for one in found.closures if one.parent is None])
    for cell in map(tuple, highs[np.isfinite(depth[tuple(highs.T)])]):
        is_closed = spill_depth(depth, cell) > depth[cell]
        assert (np.ravel_multi_index(cell, depth.shape) in outermost) == is_closed
    assert sorted(outermost) == np.flatnonzero(found.chance == 1).tolist()


def test_two_domes_nest_in_one_closure_that_ends_on_the_edge(log):
    whole, west, east = find_traps(two_domes(X, Y), GRID, progress=log.progress).closures
    assert (whole.parent, west.parent, east.parent) == (None, 1, 1)
    assert (whole.outlet, west.outlet, east.outlet) == (Outlet.EDGE, Outlet.SADDLE, Outlet.SADDLE)
    assert (whole.spill, whole.spill_xy, east.crest_xy, east.spill_xy) == (2144, (-2000, 0), (800, 0), (60, 0))
    assert west.spill == east.spill == pytest.approx(2074.39, abs=0.5)
    assert west.volume == pytest.approx(under_paraboloid(west.height), rel=0.005)
    assert east.area == pytest.approx(np.pi * 1e4 * east.height, rel=0.005)
    assert log.warned("edge of the data", ": 1.")


def test_ripples_are_trivial_and_a_slope_has_no_closure(log):
    ripples = np.random.default_rng(0).uniform(-1, 1, GRID.shape)
    assert len(find_traps(DOME + ripples, GRID, progress=QUIET).closures) == 1
    assert len(find_traps(two_domes(X, Y), GRID, min_height=60, progress=QUIET).closures) == 1
    for depth in (2000 + X / 50 + ripples, np.full(GRID.shape, 2000.0)):
        assert find_traps(depth, GRID, progress=log.progress).closures == []
    assert log.warned("no closure")


def test_a_gap_is_crossed_unless_it_leaks(log):
    depth = np.where((abs(X - 500) < 50) & (abs(Y) < 210), np.nan, DOME)
    (crossed,) = find_traps(depth, GRID, progress=QUIET).closures
    assert (crossed.spill, crossed.gap_area, crossed.gap_depth) == (2225, 5 * 21 * 400, pytest.approx(2019.36))
    (leaking,) = find_traps(depth, GRID, gaps=Gaps.LEAKING, progress=log.progress).closures
    assert (leaking.spill, leaking.outlet) == (crossed.gap_depth, Outlet.GAP)
    assert log.warned("through a gap")
    (filled,) = find_traps(depth, GRID, gaps=Gaps.FILLED, progress=QUIET).closures
    assert filled.area == crossed.area + crossed.gap_area
    over_the_saddle = np.where((abs(X - 60) < 30) & (abs(Y) < 210), np.nan, two_domes(X, Y))
    assert find_traps(over_the_saddle, GRID, progress=QUIET).closures[1].outlet is Outlet.GAP


def test_realisations_give_the_chance_and_the_range_of_the_spill():
    mean = random_surface(3, smooth=3) - 90 * np.exp(-((SMALL.centres() - 160) ** 2).sum(axis=1) / 6e3).reshape(30, 36)
    stack = [mean + (random_surface(seed) - 2000) / 5 for seed in range(10, 22)]
    found = find_traps(stack, SMALL, progress=QUIET, min_height=0, min_area=0)
    crest = cell_at(SMALL, found.closures[0].crest_xy)
    assert found.spills[0].tolist() == [spill_depth(one, crest) for one in stack]
    assert found.closed[0].all()
    for cell in [(3, 4), (8, 16), (14, 8), (14, 16), (20, 22), (25, 30)]:
        assert found.chance[cell] == np.mean([spill_depth(one, cell) > one[cell] for one in stack])
    nested = find_traps([two_domes(X, Y) + shift for shift in (-5, 0, 8)], GRID, progress=QUIET)
    np.testing.assert_allclose(nested.spills[2], 2074.39 + np.array([-5, 0, 8]), atol=0.5)
    np.testing.assert_allclose(nested.volumes[2], nested.closures[2].volume)


def test_a_small_closure_ends_where_a_realisation_joins_it_to_a_large_one():
    """On the mean map both spill into a ridge that runs south. The second realisation hardly has that ridge."""
    maps = [
        np.where((abs(X - 60) < 30) & (Y <= 0), np.minimum(two_domes(X, Y), one), two_domes(X, Y))
        for one in (2010, 2090)
    ]
    found = find_traps(maps, GRID, min_area=1e5, progress=QUIET)
    east = next(place for place, one in enumerate(found.closures) if one.crest_xy == (800, 0))
    assert found.closures[east].parent is None
    assert found.volumes[east, 1] == pytest.approx(under_paraboloid(54), rel=0.005)


def test_maps_that_cannot_be_used():
    for depth, words in ((np.full(GRID.shape, np.nan), "No cell"), (DOME[1:], "shape"), ([], "no map")):
        with pytest.raises(InputError, match=words):
            find_traps(depth, GRID, progress=QUIET)
    with pytest.raises(InputError, match="Clip it"):
        find_traps(DOME, Grid(0, 0, 1, 1, 6000, 6000), progress=QUIET)
