"""Surfaces from tops alone."""

from dataclasses import replace

import numpy as np
import pytest

from stratakrig.core import (
    Fault,
    Faults,
    Grid,
    InputError,
    Kriging,
    Picks,
    Progress,
    Raster,
    Samples,
    Stations,
    SurfaceMapping,
)
from support.stacks import synthetic_tops

QUIET = Progress().quiet()
NAMES = ["S1", "S2", "S3", "S4"]


def mapped(picks, **options):
    return SurfaceMapping(picks, progress=QUIET, **options)


def at_picks(mapping, picks):
    return mapping.at(picks.xy).depth[[mapping.surfaces.index(one) for one in picks.surface], np.arange(len(picks.xy))]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(("wells", "onlap"), [(3, False), (6, True), (25, True)])
def test_maps_and_realisations_tie_every_pick_and_never_cross(wells, onlap):
    picks, grid, _ = synthetic_tops(wells, wells, onlap=onlap)
    picks = picks.take(np.delete(np.arange(len(picks.depth)), [1, 4]))
    mapping = mapped(picks, surfaces=NAMES, keep_gross_errors=True)
    maps, drawn = mapping.on_grid(grid, progress=QUIET), mapping.draw(grid, 4, 1, progress=QUIET)
    assert (np.diff(maps.depth, axis=0) >= 0).all()
    assert (np.diff(drawn, axis=0) >= 0).all()
    for name, xy, depth in zip(picks.surface, picks.xy, picks.depth):
        for cells in (maps.depth[NAMES.index(name)], drawn[NAMES.index(name), -1]):
            assert Raster(cells, grid.geotransform).sample([xy])[0] == pytest.approx(depth, abs=0.05)


def error_of_kriging(picks, name, grid, truth):
    own = np.array(picks.surface) == name
    kriging = Kriging(Samples(picks.xy[own], picks.depth[own]), progress=QUIET)
    return rms(kriging.on_grid(grid, progress=QUIET).estimate - truth)


def test_a_deep_top_with_few_picks_follows_the_surface_above():
    top, grid, (truth,) = synthetic_tops(0, 40, surfaces=1)
    base = truth + 30 + 0.001 * (grid.centres(grid.window)[:, 0].reshape(grid.shape) - 5000)
    deep = Raster(base, grid.geotransform).sample(top.xy[:5])
    picks = Picks(
        [*top.well, *top.well[:5]], ["S1"] * 40 + ["S2"] * 5, np.r_[top.xy, top.xy[:5]], np.r_[top.depth, deep]
    )
    depth = mapped(picks).on_grid(grid, progress=QUIET).depth
    assert rms(np.diff(depth, axis=0) - (base - truth)) < 3
    assert rms(depth[1] - base) < 0.7 * error_of_kriging(picks, "S2", grid, base)


def test_layers_that_lap_onto_a_relief_are_not_taken_for_a_cake():
    picks, grid, truth = synthetic_tops(0, 40, onlap=True, stopping=0)
    depth = mapped(picks, surfaces=NAMES).on_grid(grid, progress=QUIET).depth
    for place in (0, 3):
        assert rms(depth[place] - truth[place]) < 1.15 * error_of_kriging(picks, NAMES[place], grid, truth[place])
    assert (depth[3] == depth[2]).any()


def test_a_top_that_was_not_picked_makes_no_hole():
    picks, _, _ = synthetic_tops(2, 20, stopping=0)
    lost = np.flatnonzero(np.array(picks.surface) == "S2")[::3]
    mapping = mapped(picks.take(np.delete(np.arange(80), lost)))
    np.testing.assert_allclose(
        np.diff(mapping.at(picks.xy[lost]).depth[1:3], axis=0)[0], picks.depth[lost + 1] - picks.depth[lost], rtol=0.5
    )


def test_a_well_that_stops_short_is_a_bound_unless_it_reached_older_rock():
    picks, _, _ = synthetic_tops(4, 8, surfaces=3, stopping=0)
    short, chosen = picks.take(np.arange(22)), {"surfaces": NAMES[:2]}
    free = mapped(short, **chosen).at(picks.xy[-1:])
    end = Stations(["W7"], picks.xy[-1:], free.depth[1] + np.sqrt(free.variance[1]))
    assert mapped(short, stations=end, **chosen).at(end.xy).depth[1] > end.depth
    through = picks.take(np.r_[:22, 23])
    assert mapped(through, stations=end, **chosen).at(end.xy).depth[1] == pytest.approx(free.depth[1])


def test_the_answer_depends_on_neither_the_order_of_the_rows_nor_the_unit():
    picks, grid, _ = synthetic_tops(5, 8, surfaces=2)
    turned = picks.take(np.arange(len(picks.depth))[::-1])
    metres, feet = mapped(picks), mapped(replace(turned, depth=turned.depth / 0.3048), feet=True)
    expected = metres.on_grid(grid, progress=QUIET).depth
    np.testing.assert_allclose(0.3048 * feet.on_grid(grid, progress=QUIET).depth, expected, atol=0.05)


@pytest.mark.parametrize("rows", [[0], [0, 1], [0, 2, 4], [0, 2, 4, 5]])
def test_one_well_one_surface_or_one_pick_of_a_surface_is_enough(rows):
    picks = synthetic_tops(6, 3, surfaces=2, stopping=0)[0].take(rows)
    mapping = mapped(picks)
    np.testing.assert_allclose(at_picks(mapping, picks), picks.depth, atol=0.01)
    assert (mapping.at([(-500, -500)]).variance > 1).all()


def test_a_wrong_datum_is_left_out():
    picks, _, _ = synthetic_tops(7, 40, surfaces=2, stopping=0)
    wrong = np.array(picks.well) == "W5"
    assert (mapped(replace(picks, depth=picks.depth + 900 * wrong)).misties.gross == wrong).all()


@pytest.mark.parametrize("is_picked", [True, False])
def test_a_horizon_in_depth_guides_every_surface(is_picked):
    picks, grid, truth = synthetic_tops(8, 5, stopping=0)
    picks = picks if is_picked else picks.take(np.flatnonzero(np.array(picks.surface) != "S2"))
    horizon = Raster(1.02 * truth[1] - 0.02 * truth[1].mean() + 20 * is_picked, grid.geotransform)
    guided, alone = mapped(picks, horizons={"S2": horizon}), mapped(picks)
    assert guided.surfaces == NAMES
    np.testing.assert_allclose(at_picks(guided, picks), picks.depth, atol=0.01)
    errors = guided.on_grid(grid, progress=QUIET).depth - truth
    assert rms(errors[1]) < 3
    assert rms(errors[-1]) < 0.6 * rms(alone.on_grid(grid, progress=QUIET).depth[-1] - truth[-1])


@pytest.mark.parametrize("throw", [None, 150.0])
def test_the_surfaces_step_at_a_fault(throw):
    picks, grid, _ = synthetic_tops(9, 80, surfaces=2)
    picks, trace = replace(picks, depth=picks.depth + 150 * (picks.xy[:, 0] > 4800)), [(4800, -9000), (4800, 19_000)]
    mapping = mapped(picks, faults=Faults([Fault(trace, "F", throw, throw and 90.0)], grid, progress=QUIET))
    steps = np.diff(mapping.at([(4790, 5000), (4810, 5000)]).depth)
    np.testing.assert_allclose(steps, 150, atol=10 if throw else 45)


def test_no_pick_is_an_error():
    with pytest.raises(InputError, match="no pick to map"):
        mapped(Picks([], [], np.empty((0, 2)), np.empty(0)))


def test_the_quick_variance_is_nearly_exact_far_from_the_wells(monkeypatch):
    mapping = mapped(synthetic_tops(10, 100, surfaces=1)[0])
    grid = Grid(11_000, 8000, 100, 100, 32, 32)
    exact = mapping.on_grid(grid, progress=QUIET).variance
    monkeypatch.setattr("stratakrig.core.solvers.scaled.MANY_SAMPLES", 0)
    monkeypatch.setattr("stratakrig.core.solvers.scaled.NEAREST", 4)
    np.testing.assert_allclose(mapping.on_grid(grid, progress=QUIET).variance, exact, rtol=0.06)
