import numpy as np
import pytest

from stratakrig.core import Grid, InputError, Raster, fill_gaps
from stratakrig.core.faults.missing_area import MissingArea
from support import QUIET
from support.faulted import ACROSS, east_of, network, stepped

GRID = Grid(0, 1000, 10, 10, 100, 100)
X, Y = GRID.centres().T.reshape(2, *GRID.shape)
PLANE = 1500 + 0.03 * X - 0.02 * Y
OUTLINES = {
    "whole": X > 0,
    "diamond": np.abs(X - 500) + 1.2 * np.abs(Y - 500) < 560,
    "L": (X < 700) | (Y < 600),
    "disc": np.hypot(X - 500, Y - 500) < 480,
}
CHANNEL = np.abs(X - np.interp(Y, ACROSS[:, 1], ACROSS[:, 0])) < 22


def filled(cells, **options):
    return fill_gaps(Raster(cells, GRID.geotransform), **{"progress": QUIET, **options})


@pytest.mark.parametrize("outline", OUTLINES.values(), ids=OUTLINES)
@pytest.mark.parametrize("gap", [CHANNEL, CHANNEL & (Y < 500), np.hypot(X - 400, Y - 450) < 150, X < 0])
def test_gaps_are_filled_and_the_outside_is_not(outline, gap):
    cells = np.where(outline & ~gap, PLANE, np.nan)
    after = filled(cells)
    np.testing.assert_array_equal(after[np.isfinite(cells)], cells[np.isfinite(cells)])
    assert np.isfinite(after[~outline]).sum() <= 4 * gap.any()
    assert np.isnan(after[outline]).sum() <= 0.05 * (gap & outline).sum()
    assert np.nanmax(np.abs(after - PLANE)) < 0.3


def test_a_hole_on_a_crest_keeps_most_of_the_crest():
    dome = 2000 + ((X - 500) ** 2 + (Y - 500) ** 2) / 1000
    assert filled(np.where(dome < 2010, np.nan, dome)).min() < 2002


def test_with_faults_each_side_continues_to_the_trace():
    truth = stepped(GRID.centres()).reshape(GRID.shape)
    cells = np.where(CHANNEL, np.nan, truth)
    assert np.nanmax(np.abs(filled(cells, faults=network(ACROSS)) - truth)) < 0.7
    ramp = filled(cells) - truth + 40 * east_of(GRID.centres()).reshape(GRID.shape)
    assert -1 < np.nanmin(ramp) < np.nanmax(ramp) < 41


def test_the_widest_gap_and_bad_input():
    assert np.isnan(filled(np.where(CHANNEL, np.nan, PLANE), widest=20)[CHANNEL]).mean() > 0.95
    with pytest.raises(InputError, match="no value at all"):
        filled(PLANE * np.nan)


def test_a_volume_says_how_much_area_it_lacks(log):
    hole = (np.abs(X - 500) < 100) & (np.abs(Y - 500) < 50)
    for gaps in (X < 0, hole):
        known, missing = OUTLINES["L"] & ~gaps, MissingArea(GRID)
        missing.add(GRID.window, known, np.full(GRID.shape, 100.0), known, None)
        missing.warn(log.progress, 1e-6)
    (warning,) = log.warnings
    assert "lack 0.02 km², or 2.3% of the area" in warning
    assert "fillgaps" in warning
