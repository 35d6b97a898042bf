"""Given throws, downthrown sides and independent blocks in a depth conversion. The expected steps are those put in."""

from dataclasses import replace

import numpy as np
import pytest

from stratakrig.core import DepthConversion, Fault, Faults, Grid, Horizon, Picks, Raster, Stations
from stratakrig.core.faults.throws import given_throws, throws_for
from support import QUIET, Log

GRID, VELOCITY = Grid(0, 6000, 100, 100, 60, 60), 2400.0
TRACE, SHORT_TRACE = [(3000, -100), (3000, 6100)], [(3000, 1000), (3000, 5000)]
# Two cells on each side of the middle of the fault: right at it, and clear of the horizons' own cells there.
ACROSS, BESIDE = Grid(2999.98, 3000.5, 0.01, 1, 4, 1), Grid(2800, 3000.5, 100, 1, 4, 1)


def field(seen=(0.0, 0.0), unseen=0.0, wells=10, noise=0.3, west_only=False):
    """Two tilted surfaces, which are deeper in the east by what their horizons have `seen`, and by what is `unseen`."""
    random, (x, y) = np.random.default_rng(0), GRID.centres().T
    shown = [top + 0.02 * x + 30 * np.sin(y / 1500) + step * (x > 3000) for top, step in zip((1500, 1900), seen)]
    times = [(2000 * one / VELOCITY + random.normal(0, noise, len(x))).reshape(GRID.shape) for one in shown]
    cells = np.tile(random.choice(np.flatnonzero(x < (2000 if west_only else 6000)), wells, replace=False), 2)
    level = np.repeat([0, 1], wells)
    depth = np.array(shown)[level, cells] + unseen * (x[cells] > 3000)
    picks = Picks([f"W{one}" for one in cells], [f"H{one + 1}" for one in level], GRID.centres()[cells], depth)
    return picks, [Horizon(f"H{k}", Raster(one, GRID.geotransform)) for k, one in enumerate(times, 1)]


def convert(picks, horizons, *faults, progress=QUIET, blocks=False, **options):
    network = Faults(faults, GRID, independent_blocks=blocks, progress=QUIET)
    return DepthConversion(picks, horizons, faults=network, progress=progress, **options)


def step(depths):
    """From west to east, with each side's slope carried on to the fault."""
    return depths[..., 0, :] @ [0.5, -1.5, 1.5, -0.5]


@pytest.mark.parametrize(("seen", "trace"), [(0, TRACE), (25, SHORT_TRACE), (40, TRACE), (55, SHORT_TRACE)])
def test_a_given_throw_is_the_step_of_the_map_and_of_every_realisation_whatever_the_horizon_holds(seen, trace):
    log = Log()
    picks, horizons = field((seen / 2, seen), west_only=True, noise=0.1)
    fault = Fault(trace, "A", 40, "right")
    found = convert(picks, horizons, fault, progress=log.progress)
    y = given_throws(throws_for(Faults([fault], GRID), 10, QUIET))[0].sites[0, 1]
    assert y == pytest.approx(3000, abs=150)
    across, beside = Grid(2999.98, y + 0.5, 0.01, 1, 4, 1), Grid(2800, y + 0.5, 100, 1, 4, 1)
    # The second fit changes the velocities a little, and with them what the horizon holds.
    assert step(found.on_grid(beside).depth)[1] == pytest.approx(40, abs=2.5)
    assert log.noted("the horizons already hold", "of 40 m at A")
    assert not log.warnings
    assert np.abs(step(found.draw(across, 20, 1)[1]) - step(found.on_grid(across).depth[1])).max() < 0.5


def test_a_smeared_step_and_one_with_a_gap_are_not_doubled():
    picks, horizons = field((40, 40))
    polygon = [(2880, -100), (3120, -100), (3120, 6100), (2880, 6100), (2880, -100)]
    x = GRID.centres()[:, 0].reshape(GRID.shape)
    ramp = 2000 / VELOCITY * 40 * (np.clip((x - 2880) / 240, 0, 1) - (x > 3000))
    for change in (ramp, np.where(np.abs(x - 3000) < 200, np.nan, 0)):
        changed = [replace(one, time=Raster(one.time.cells + change, GRID.geotransform)) for one in horizons]
        found = convert(picks, changed, Fault(polygon, "A", 40, 90.0)).at([(2750, 3000), (3250, 3000)])
        np.testing.assert_allclose(np.diff(found.depth)[:, 0], 40 + 0.02 * 500, atol=3)


@pytest.mark.parametrize(("seen", "unseen", "expected"), [(-15, 0, -40), (15, 0, 40), (0, -30, -40)])
def test_a_throw_with_no_side_takes_that_of_the_horizons_or_of_the_wells(seen, unseen, expected):
    found = convert(*field((seen, seen), unseen, wells=16), Fault(TRACE, "A", 40))
    assert step(found.on_grid(BESIDE).depth)[1] == pytest.approx(expected, abs=3)


def test_what_cannot_be_used_or_is_contradicted_is_named():
    log, (picks, horizons) = Log(), field(west_only=True)
    found = convert(picks, horizons, Fault(TRACE, "A", 40), progress=log.progress)
    assert log.warned("which side is down", "A")
    np.testing.assert_array_equal(found.on_grid(GRID).depth, convert(picks, horizons, TRACE).on_grid(GRID).depth)

    found = convert(*field((30, 30), west_only=True), Fault(TRACE, "B", 10, "left"), progress=log.progress)
    assert log.warned("the other side down", "B")
    assert step(found.on_grid(BESIDE).depth)[1] == pytest.approx(-10, abs=2.5)

    for one in horizons:
        one.time.cells[:, 30:] = np.nan
    convert(picks, horizons, Fault(TRACE, "C", 40, "right"), progress=log.progress)
    assert log.warned("No horizon has values on both sides", "C")
    convert(*field(), Fault(TRACE, "D", 40, "right"), blocks=True, progress=log.progress)
    assert log.warned("independent blocks", "D")


def test_a_horizons_noise_shows_no_side_and_contradicts_none_at_short_faults():
    traces, log = [[(x, y), (x, y + 200)] for x in range(800, 5500, 900) for y in (1500, 4000)], Log()
    picks, horizons = field(noise=0.6)
    sided = convert(picks, horizons, *(Fault(one, downthrown="left") for one in traces), progress=log.progress)
    assert not log.warnings
    assert np.abs(sided.on_grid(GRID).depth - convert(picks, horizons, *traces).on_grid(GRID).depth).max() < 2
    convert(picks, horizons, *(Fault(one, throw=20) for one in traces), progress=log.progress)
    assert not log.noted("already hold")


def test_a_side_alone_truncates_the_step_in_the_map_and_in_every_realisation():
    picks, horizons = field(noise=0, west_only=True)
    free, bounded = (convert(picks, horizons, Fault(TRACE, downthrown=one)) for one in (None, "left"))
    before, after = (step(one.draw(ACROSS, 256, 1)[1]) for one in (free, bounded))
    assert 0.35 < np.mean(before > 0) < 0.65
    assert np.mean(after < 0.1) > 0.97
    mapped = step(bounded.on_grid(ACROSS).depth[1])
    # The mean of a normal that is cut off at its middle.
    assert -mapped == pytest.approx(np.abs(before).mean(), rel=0.3)
    assert after.mean() == pytest.approx(mapped, rel=0.2)


def test_sides_of_faults_that_meet_combine_with_a_given_throw_and_a_wells_end():
    picks, horizons = field(noise=0, west_only=True)
    arms = [[(3000, 3000), end] for end in ((3000, 3400), (2700, 2700), (3300, 2700))]
    faults = [*(Fault(arm, downthrown="right") for arm in arms), Fault([(5000, 0), (5000, 6000)], "A", 20, "right")]
    end = convert(picks, horizons, *faults).at([(4000, 3000)]).depth[1] + 3
    found = convert(picks, horizons, *faults, stations=Stations(["X"], np.array([(4000, 3000)]), end, above=["H2"]))
    assert (found.draw(Grid(3999.5, 3000.5, 1, 1, 1, 1), 20, 1)[1] > end - 1e-3).all()
    assert step(found.draw(Grid(4998, 3000.5, 1, 1, 4, 1), 20, 1)[1]).mean() == pytest.approx(20, abs=1)


def test_realisations_of_independent_blocks_tie_their_wells_and_are_independent():
    picks, horizons = field(unseen=20, wells=16)
    inner = Fault([(1500, 1000), (1500, 5000)], "A", 30, "right")
    found = convert(picks, horizons, TRACE, inner, blocks=True)
    drawn, (column, row) = found.draw(GRID, 100, 1), (np.abs(picks.xy - (0, 6000)) // 100).astype(int).T
    assert np.abs(drawn[np.repeat([0, 1], 16), :, row, column] - picks.depth[:, None]).max() < 0.01
    ratio = drawn.std(axis=1).mean() / np.sqrt(found.on_grid(GRID).variance).mean()
    assert 0.85 < ratio < 1.4
    across = found.draw(ACROSS, 300, 1)[1, :, 0]
    assert np.corrcoef(across[:, 0], across[:, 1])[0, 1] > 0.95
    assert abs(np.corrcoef(across[:, 1], across[:, 2])[0, 1]) < 0.3
    assert step(found.on_grid(Grid(1498, 3000.5, 1, 1, 4, 1)).depth[1]) == pytest.approx(30, abs=3)


def test_blocks_that_no_fault_closes_are_warned_of():
    log = Log()
    convert(*field(), SHORT_TRACE, blocks=True, progress=log.progress)
    assert log.warned("close no block")


@pytest.mark.parametrize("blocks", [False, True])
def test_depths_follow_a_change_of_unit_a_shift_and_a_turn_of_the_map(blocks):
    picks, horizons = field((10, 20), 5, wells=12)
    xy = np.random.default_rng(1).uniform(100, 5900, (60, 2))

    def depths(move, unit):
        corner, east, south = move(np.array([(0.0, 6000), (100, 6000), (0, 5900)]))
        geotransform = np.c_[corner, east - corner, south - corner].ravel()
        traces = [move(np.array(one, dtype=float)) for one in (TRACE, [(1200, 900), (1700, 4700)])]
        outline = move(np.array([(0.0, 0), (6000, 0), (6000, 6000), (0, 6000)]))
        found = DepthConversion(
            replace(picks, xy=move(picks.xy), depth=picks.depth / unit),
            [replace(one, time=Raster(one.time.cells, geotransform)) for one in horizons],
            faults=Faults([traces[0], Fault(traces[1], "A", 15 / unit, "right")], outline, independent_blocks=blocks),
            errors=0.5 / unit,
            feet=unit != 1,
            progress=QUIET,
        ).at(move(xy))
        return found.depth * unit, np.sqrt(found.variance) * unit

    expected = depths(np.copy, 1)
    np.testing.assert_allclose(depths(np.copy, 0.3048), expected, atol=0.01)
    np.testing.assert_allclose(depths(lambda xy: np.add(xy, (4e5, 6e6)), 1), expected, atol=0.01)
    np.testing.assert_allclose(depths(lambda xy: xy @ [[0, 1], [-1, 0]], 1), expected, atol=0.01)
