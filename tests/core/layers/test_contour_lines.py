"""Round contour intervals, and contours that stop at faults."""

import numpy as np
import pytest

from stratakrig.core import Progress
from stratakrig.core.layers.contours import Contour, is_index, is_too_rough, round_interval, stopped_at_faults

ROW, COLUMN = np.mgrid[:60, :80].astype(float)


@pytest.mark.parametrize(("relief", "interval"), [(200, 10), (480, 25), (1000, 50), (0.09, 0.005), (3e-9, 2e-10)])
def test_the_interval_is_round_at_any_scale(relief, interval):
    assert round_interval(relief * (3 + COLUMN / 79)) == pytest.approx(interval)


def test_flat_empty_and_noisy_maps():
    assert round_interval(np.full((4, 4), 7.0)) is None
    assert round_interval(np.full((4, 4), np.nan)) is None
    assert is_too_rough(np.random.default_rng(0).normal(size=ROW.shape))
    assert not is_too_rough(np.sin(COLUMN / 9) + ROW / 30)


def test_index_contours_fall_on_rounder_numbers():
    assert [level for level in range(-100, 201, 25) if is_index(level, 25)] == [-100, 0, 100, 200]
    assert [level for level in range(0, 101, 10) if is_index(level, 10)] == [0, 50, 100]


def along_row(row):
    return Contour(row, np.column_stack([np.arange(80.0), np.full(80, row)]))


@pytest.mark.parametrize("seed", range(5))
def test_each_side_ends_on_the_trace(seed):
    random = np.random.default_rng(seed)
    start, slope = random.uniform(30, 50), random.uniform(-0.3, 0.3)
    trace = np.array([(start - 1e7 * slope, -1e7), (start + 1e7 * slope, 1e7)])
    found = stopped_at_faults([along_row(row + 0.4) for row in range(59)], ROW.shape, [trace], [], Progress())
    assert len(found) == 2 * 59
    ends = np.array([(west.line[-1], east.line[0]) for west, east in zip(found[::2], found[1::2])])
    np.testing.assert_allclose(ends[..., 0], start + slope * ends[..., 1], atol=1e-6)


def test_nothing_is_drawn_in_a_fault_polygon_and_a_contour_beyond_its_tip_is_whole():
    ring = np.array([(30.3, 5), (36.6, 5), (36.6, 40), (30.3, 40), (30.3, 5)])
    west, east, whole = stopped_at_faults([along_row(20.5), along_row(50.5)], ROW.shape, [], [ring], Progress())
    assert (west.line[-1, 0], east.line[0, 0]) == pytest.approx((30.3, 36.6))
    np.testing.assert_array_equal(whole.line, along_row(50.5).line)
