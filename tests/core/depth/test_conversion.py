"""A stack's conversion on synthetic data: its laws, its ranges, its suspects and its bounds."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from stratakrig.core import Cancelled, Drift, Faults, Grid, InputError, Kriging, Picks, Progress, Raster, Samples
from stratakrig.core.depth.conversion import DepthConversion
from stratakrig.core.depth.horizons import Horizon
from stratakrig.core.depth.laws import Law, Velocity
from stratakrig.core.depth.picks import Stations
from support import QUIET, Log
from support.stacks import synthetic_stack

MADE = synthetic_stack(2, cells=20)
# These wells end between the second surface and the third.
SHORT = [well for well in sorted(set(MADE.picks.well)) if MADE.picks.well.count(well) == 2]
GRID, TIME = MADE.grid, MADE.horizons[0].time


@cache
def converted():
    return DepthConversion(MADE.picks, MADE.horizons, progress=QUIET)


def levels(picks):
    return [int(name[1]) - 1 for name in picks.surface], range(len(picks.depth))


def one_surface(depth_of, wells=12, noise=0.5, name="H1"):
    random = np.random.default_rng(4)
    xy = GRID.centres()[random.choice(400, wells, replace=False)]
    depth = depth_of(TIME.sample(xy) / 2000, xy) + random.normal(0, noise, wells)
    return Picks([f"W{one}" for one in range(wells)], [name] * wells, xy, depth)


def test_deep_surfaces_gain_from_shallow_wells_and_the_ranges_hold():
    rows = []
    for seed in range(100, 110):
        made = synthetic_stack(seed, cells=20)
        found = DepthConversion(made.picks, made.horizons, progress=QUIET).on_grid(made.grid, progress=QUIET)
        deep, (low, high) = np.array(made.picks.surface) == "H3", found.range()
        alone = Samples(made.picks.xy[deep], made.picks.depth[deep])
        other = Kriging(alone, "1 exp(5000)", drift=Drift(rasters=[made.horizons[2].time]), progress=QUIET)
        errors = found.depth[2] - made.truth[2], other.on_grid(made.grid, progress=QUIET).estimate - made.truth[2]
        rows.append([*(np.sqrt(np.mean(one**2)) for one in errors), np.mean((low < made.truth) & (made.truth < high))])
    ours, theirs, inside = np.mean(rows, axis=0)
    assert ours < 0.55 * theirs
    assert 0.68 < inside < 0.9


def test_the_range_holds_below_a_thick_layer_that_has_no_horizon():
    inside, grid = [], Grid(-250, 10_250, 1500, 1500, 7, 7)
    for seed in range(100, 120):
        made = synthetic_stack(seed, 2, 6, cells=20, stopping=0.25)
        truth = Raster(made.truth[1], made.grid.geotransform).sample(grid.centres())
        low, high = DepthConversion(made.picks, made.horizons[:1], progress=QUIET).at(grid.centres()).range()
        inside.append(np.mean((low[1] < truth) & (truth < high[1])))
    assert 0.68 < np.mean(inside) < 0.92


def test_the_order_of_rows_and_of_horizons_changes_nothing():
    order, log = np.random.default_rng(0).permutation(len(MADE.picks.depth)), Log()
    picks = Picks(*(np.array(getattr(MADE.picks, name))[order] for name in ("well", "surface", "xy", "depth")))
    other = DepthConversion(picks, MADE.horizons[::-1], progress=log.progress)
    np.testing.assert_array_equal(other.on_grid(GRID).depth, converted().on_grid(GRID).depth)
    np.testing.assert_array_equal(other.misties.estimate, converted().misties.estimate[order])
    assert log.warned("not given from the top down")


@pytest.mark.parametrize(
    ("factor", "unit", "said"), [(-1e-3, 1, "two-way, in s"), (0.5, 1, "one-way, in ms"), (1, 1 / 0.3048, "in ft")]
)
def test_other_conventions_give_the_same_depths(factor, unit, said):
    name, log = "OWT" if factor == 0.5 else "time", Log()
    horizons = [Horizon(one.surface, Raster(one.time.cells * factor, GRID.geotransform, name)) for one in MADE.horizons]
    other = DepthConversion(replace(MADE.picks, depth=MADE.picks.depth * unit), horizons, progress=log.progress)
    np.testing.assert_allclose(other.on_grid(GRID).depth / unit, converted().on_grid(GRID).depth, atol=0.01)
    assert log.noted(said)


def test_a_datum_is_taken_or_else_found():
    picks, log = one_surface(lambda time, _: 2500 * time - 1500), Log()
    given = DepthConversion(picks, MADE.horizons[:1], datum=1500, progress=log.progress)
    assert (given.velocities[0].law, log.warnings) == (Law.CONSTANT, [])
    assert given.velocities[0].priors["V0"][0] == pytest.approx(2500, rel=0.005)
    found = DepthConversion(picks, MADE.horizons[:1], progress=log.progress)
    assert log.warned("seismic datum")
    assert found.datum == pytest.approx(1500, abs=150)
    np.testing.assert_allclose(found.on_grid(GRID).depth[0], 1.25 * TIME.cells - 1500, atol=3)


def test_compaction_is_found_and_two_wells_keep_the_simple_law_and_the_doubt():
    def depth(time, _=None):
        return 1700 * np.expm1(0.7 * time) / 0.7

    found = DepthConversion(one_surface(depth), MADE.horizons[:1], progress=QUIET).velocities[0]
    assert found.law is Law.LINEAR
    assert (found.priors["V0"][0], found.priors["k"][0]) == (
        pytest.approx(1700, rel=0.03),
        pytest.approx(0.7, rel=0.15),
    )
    two = DepthConversion(one_surface(depth, 2), MADE.horizons[:1], progress=QUIET)
    low, high = two.on_grid(GRID).range()
    assert two.velocities[0].law is Law.CONSTANT
    assert np.mean((low < depth(TIME.cells / 2000)) & (depth(TIME.cells / 2000) < high)) > 0.7
    log = Log()
    DepthConversion(one_surface(depth), [Horizon("H1", TIME, Velocity(Law.CONSTANT))], progress=log.progress)
    assert log.warned("V0+kz", "predicts the wells")


@pytest.mark.parametrize("is_right", [True, False])
def test_a_seismic_velocity_is_scaled_if_the_wells_bear_it_out(is_right):
    speed = Raster(np.random.default_rng(1).uniform(2, 2.6, GRID.shape), GRID.geotransform)
    picks = one_surface(lambda time, xy: time * (920 * speed.sample(xy) + 150 if is_right else 2300))
    found = DepthConversion(picks, [Horizon("H1", TIME, seismic_velocity=speed)], progress=QUIET)
    assert found.velocities[0].law is (Law.SEISMIC if is_right else Law.CONSTANT)
    np.testing.assert_allclose(
        found.on_grid(GRID).velocity[0], 920 * speed.cells + 150 if is_right else 2300, rtol=0.01
    )


def test_with_no_wells_the_priors_give_the_depths_and_their_range():
    priors = Velocity(priors={"V0": (1800, 150), "k": (0.5, 0)}), Velocity(priors={"V0": (3500, 300)})
    horizons = [replace(one, velocity=prior) for one, prior in zip(MADE.horizons, priors)]
    conversion, (first, second) = DepthConversion(None, horizons, progress=QUIET), MADE.times[:2] / 2000
    found, stretched = conversion.on_grid(GRID), np.expm1(0.5 * first) / 0.5
    np.testing.assert_allclose(found.depth, [1800 * stretched, 1800 * stretched + 3500 * (second - first)])
    ratio = np.sqrt(found.variance[1]) / np.hypot(150 * stretched, 300 * (second - first))
    assert 1 < ratio.min() < ratio.max() < 1.25
    with pytest.raises(InputError, match="give a velocity for each of: H1"):
        DepthConversion(None, MADE.horizons[:1], progress=QUIET)


def test_a_velocity_that_rock_does_not_have_is_warned_of():
    log, deep = Log(), np.array(MADE.picks.surface) == "H3"
    DepthConversion(replace(MADE.picks, depth=MADE.picks.depth + 2500 * deep), MADE.horizons, progress=log.progress)
    assert log.warned("velocity above H3", "Rock has 1400 to 7000")


@pytest.mark.parametrize(("rows", "factor", "shift"), [([10], 3.2808, 0), ([-1, -2, -3], 3.2808, 0), ([1, 20], 1, 250)])
def test_a_gross_error_is_named_and_spoils_nothing(rows, factor, shift):
    depth, log = MADE.picks.depth.copy(), Log()
    depth[rows] = depth[rows] * factor + shift
    found = DepthConversion(replace(MADE.picks, depth=depth), MADE.horizons, progress=log.progress)
    assert np.flatnonzero(found.misties.gross).tolist() == sorted(np.arange(len(depth))[rows])
    assert log.warned("gross errors", MADE.picks.well[rows[0]], "if it were in ft" * (factor > 1))
    errors = [np.sqrt(np.mean((one.on_grid(GRID).depth - MADE.truth) ** 2)) for one in (found, converted())]
    assert errors[0] < 1.5 * errors[1]


def test_realisations_tie_never_cross_and_have_the_maps_spread():
    # Thin layers that pinch out, above, between and below two horizons that touch.
    random, rows = np.random.default_rng(3), []
    isochron = np.maximum(np.linspace(-10, 40, 20), 0) + 0 * TIME.cells
    cells = random.choice(400, 9, replace=False)
    for well, cell in enumerate(cells):
        top, total = TIME.cells.flat[cell] * 1.1 + random.normal(0, 3), 1.4 * isochron.flat[cell]
        depths = top + np.array(
            [-random.uniform(0, 6), 0, total * random.random(), total, total + random.uniform(0, 5)]
        )
        rows += [(f"W{well}", f"H{one + 1}", GRID.centres()[cell], z) for one, z in enumerate(depths[: 5 - well % 3])]
    picks = Picks(*map(np.array, zip(*rows)))
    horizons = [Horizon("H2", TIME), Horizon("H4", Raster(TIME.cells + isochron, GRID.geotransform))]
    conversion = DepthConversion(picks, horizons, progress=QUIET)
    found, drawn = conversion.on_grid(GRID), conversion.draw(GRID, 150, 7)
    assert conversion.surfaces == ["H1", "H2", "H3", "H4", "H5"]
    assert found.moved.any()
    assert (np.diff(found.depth, axis=0) >= 0).all()
    assert (np.diff(drawn, axis=0) >= 0).all()
    at_wells = drawn.reshape(5, 150, -1)[levels(picks)[0], :, cells[[int(name[1]) for name in picks.well]]]
    assert np.abs(at_wells - picks.depth[:, None]).max() < 0.01
    free = found.variance > 1
    assert 0.9 < np.mean(drawn.std(axis=1)[free] / np.sqrt(found.variance[free])) < 1.3
    assert np.abs((drawn.mean(axis=1) - found.depth)[free] / np.sqrt(found.variance[free])).mean() < 0.25
    np.testing.assert_allclose(conversion.draw(GRID, 2, 7, threads=1), drawn[:, :2], atol=1e-6)


def test_a_well_that_stops_short_and_a_horizontal_section_bound_every_realisation():
    grid = Grid(4000, 5500, 500, 500, 6, 1)
    before = converted().at(grid.centres())
    deviation = np.sqrt(before.variance)
    # The section lies a little above the estimate of H2, and yet in its zone. A well ends below the estimate of H3.
    inside, end = (before.depth - 0.7 * deviation)[1, :5], (before.depth + deviation)[2, 5]
    stations = Stations(["lateral"] * 5 + SHORT[:1], grid.centres(), np.r_[inside, end], ["H2"] * 5 + [""])
    log = Log()
    bounded = DepthConversion(MADE.picks, MADE.horizons, stations=stations, progress=log.progress)
    after, drawn = bounded.at(grid.centres()), bounded.draw(grid, 128, 1)[:, :, 0]
    assert log.noted(f"H3 in {SHORT[0]}", "H2 in lateral")
    assert (drawn[1, :, :5] <= inside + 1e-3).all()
    assert (drawn[2, :, 5] >= end - 1e-3).all()
    assert (after.depth[1, :5] < inside).all()
    assert after.depth[2, 5] > end
    assert (after.variance[1, :5] < 0.6 * before.variance[1, :5]).all()
    np.testing.assert_allclose(drawn[1, :, :5].mean(axis=0), after.depth[1, :5], atol=0.3 * deviation[1, :5].max())


def test_one_wells_end_gives_the_truncated_normal_and_a_wild_one_is_not_used():
    xy, log = np.array([(5000.0, 5000)]), Log()
    before = converted().at(xy)
    ends = Stations(SHORT[:2], np.vstack([xy, xy + 900]), np.r_[before.depth[2], 4000])
    after = DepthConversion(MADE.picks, MADE.horizons, stations=ends, progress=log.progress).at(xy)
    assert after.depth[2] == pytest.approx(before.depth[2] + np.sqrt(2 / np.pi * before.variance[2]), abs=1e-4)
    assert after.variance[2] == pytest.approx((1 - 2 / np.pi) * before.variance[2], rel=1e-4)
    assert log.warned("contradict the other wells' picks", SHORT[1])


@pytest.mark.parametrize("width", [0.5, 0, -0.1])
def test_a_vertical_path_through_a_surface_bounds_it_from_both_sides(width):
    grid, log = Grid(4999, 5001, 2, 2, 1, 1), Log()
    before = converted().at(grid.centres())
    ends = before.depth[1, 0] + np.sqrt(before.variance[1, 0]) * np.array([0.5, 0.5 + width])
    path = Stations(["V"] * 2, np.tile(grid.centres(), (2, 1)), ends, ["H1", "H2"])
    drawn = DepthConversion(MADE.picks, MADE.horizons, stations=path, progress=log.progress).draw(grid, 30, 1)[1]
    assert drawn.min() > ends[0] - 1e-3
    assert (drawn.max() > ends[1] + 1e-3) == log.warned("contradict", "H2 in V") == (width < 0)


def test_the_tie_steps_at_a_fault_that_the_horizon_misses():
    def depth(time, xy):
        return 2200 * time + 25 * (xy[:, 0] > 5000)

    picks, faults = one_surface(depth, 30), Faults([[(5000, -100), (5000, 10_100)]], GRID)
    truth = depth(TIME.cells.ravel() / 2000, GRID.centres()).reshape(GRID.shape)
    without, among = (DepthConversion(picks, MADE.horizons[:1], faults=one, progress=QUIET) for one in (None, faults))
    errors = [np.abs(one.on_grid(GRID).depth[0] - truth)[:, 9:11].mean() for one in (without, among)]
    assert errors[1] < 0.4 * errors[0]
    drawn = among.draw(GRID, 20, 1)[0]
    assert np.abs(drawn.mean(axis=0) - truth)[:, 9:11].mean() < 0.5 * errors[0]


def test_a_hole_in_a_deep_horizon_spares_the_surfaces_above_it():
    cells, log = MADE.times[2].copy(), Log()
    cells[:, int(MADE.picks.xy[-1, 0] // 500)] = np.nan
    horizons = [*MADE.horizons[:2], Horizon("H3", Raster(cells, GRID.geotransform))]
    conversion = DepthConversion(MADE.picks, horizons, progress=log.progress)
    assert log.warned("left out", "H3 in")
    for maps in (conversion.on_grid(GRID).depth, conversion.draw(GRID, 1, 0)[:, 0]):
        assert np.isfinite(maps[:2]).all()
        np.testing.assert_array_equal(np.isnan(maps[2]), np.isnan(cells))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"picks": replace(MADE.picks, xy=MADE.picks.xy + 1e6)}, "No pick lies on"),
        ({"picks": replace(MADE.picks, depth=MADE.picks.depth * np.nan)}, "have no place"),
        ({"picks": Picks(["w"] * 101, list(map(str, range(101))), np.ones((101, 2)), np.ones(101))}, "The limits are"),
        ({"horizons": [Horizon("H2", TIME), Horizon("H1", MADE.horizons[1].time)]}, "The horizons run H2, H1"),
        ({"horizons": [Horizon("H1", TIME), Horizon("H2", TIME)]}, "same as the one above"),
        ({"horizons": [Horizon("H1", TIME, Velocity(Law.SEISMIC))]}, "no seismic velocity map"),
        ({"horizons": [Horizon("H9", TIME)]}, "Check the names"),
        ({"horizons": []}, "Give 1 to 30"),
        ({"surfaces": ["H1", "H2", "H2", "H3"]}, "“H2” is listed twice"),
        ({"surfaces": ["H1", "H9"]}, "no surface “H9”"),
        ({"milliseconds": False}, "Check that it is a time horizon"),
    ],
)
def test_bad_input_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        DepthConversion(**{"picks": MADE.picks, "horizons": MADE.horizons, "progress": QUIET} | change)


def test_it_can_be_cancelled():
    with pytest.raises(Cancelled):
        DepthConversion(MADE.picks, MADE.horizons, progress=Progress(cancelled=lambda: True))


def test_surfaces_with_a_horizon_are_mapped_even_if_they_are_not_listed():
    log = Log()
    conversion = DepthConversion(MADE.picks, MADE.horizons, surfaces=["H2"], progress=log.progress)
    assert list(conversion.surfaces) == ["H1", "H2", "H3"]
    assert log.noted("since they have a horizon: H1, H3")


def test_tiles_and_realisations_take_a_grid_and_every_form_of_drawing_gives_the_same():
    conversion, log = converted(), Log()
    ((window, tile),) = conversion.in_tiles(GRID)
    np.testing.assert_array_equal(tile.depth, conversion.on_grid(GRID).depth)
    ensemble = conversion.ensemble(GRID, progress=log.progress)
    maps = ensemble.draw_maps(3)
    assert log.noted(f"Using {ensemble.seed}")
    assert list(maps) == ensemble.names == ["H1", "H2", "H3"]
    np.testing.assert_array_equal(list(maps.values()), conversion.draw(GRID, 3, ensemble.seed))
    ((window, batch, depths),) = conversion.realisations(GRID, 3, ensemble.seed)
    assert (window, batch) == (GRID.window, slice(0, 3))
    np.testing.assert_array_equal(depths[2], maps["H3"])
    for count, seed, message in ((0, 1, "Give 1 or more"), (-1, 1, "Give 1 or more"), (1, -1, "The seed is -1")):
        with pytest.raises(InputError, match=message):
            conversion.draw(GRID, count, seed)
