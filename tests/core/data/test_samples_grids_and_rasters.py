"""Samples, grids and rasters."""

import numpy as np
import pytest

from stratakrig.core import Duplicates, Grid, InputError, Raster, Samples, merge_duplicates

CELLS = np.array([[1.0, 2.0], [3.0, 4.0]])


@pytest.mark.parametrize(
    ("rule", "value"), [(Duplicates.MEAN, 4), (Duplicates.MEDIAN, 2), (Duplicates.MINIMUM, 1), (Duplicates.MAXIMUM, 9)]
)
def test_duplicate_rules(rule, value, log):
    samples = Samples([(5, 5), (900, 0), (5, 5), (5, 5 + 1e-10)], [9, 7, 1, 2], labels=list("abcd"))
    merged = merge_duplicates(samples, rule, progress=log.progress)
    assert sorted(merged.values) == sorted([7, value])
    assert log.warned("c, d, a", rule.value)


def test_duplicates_are_weighed_by_precision(log):
    merged = merge_duplicates(
        Samples([(0, 0)] * 2 + [(1, 1)] * 2, [0, 10, 3, 8], error=[1, 2, 0, 1]), progress=log.progress
    )
    np.testing.assert_allclose([merged.values, merged.error], [[2, 3], [np.sqrt(0.8), 0]])


@pytest.mark.parametrize(
    "arguments", [{"values": [1, np.nan]}, {"values": [1]}, {"values": [1, 2], "error": [-1, 0]}], ids=str
)
def test_bad_samples(arguments):
    with pytest.raises(InputError):
        Samples([(0, 0), (1, 1)], **arguments)


@pytest.mark.parametrize("seed", range(10))
def test_the_default_grid_surrounds_the_points(seed):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 10.0 ** random.integers(-2, 7), (9, 2)) + random.uniform(-1e6, 1e6)
    grid = Grid.around(xy)
    assert (xy > grid.extent[:2]).all()
    assert (xy < grid.extent[2:]).all()
    assert 200 <= max(grid.shape) <= 452


def test_points_in_a_row_get_a_row_of_centres():
    assert np.isclose(Grid.around([(0, 33.3), (500, 33.3)]).centres()[:, 1], 33.3).any()


@pytest.mark.parametrize(
    ("cells", "geotransform"),
    [(CELLS, (0, 10, 0, 20, 0, -10)), (CELLS[::-1], (0, 10, 0, 0, 0, 10)), (CELLS[:, ::-1], (20, -10, 0, 20, 0, -10))],
)
def test_an_edge_belongs_to_the_cell_east_and_south(cells, geotransform):
    values = Raster(cells, geotransform, bilinear=False).sample([(10, 10), (10, 15), (5, 10), (20, 0), (21, 5)])
    np.testing.assert_array_equal(values, [4, 2, 3, 4, np.nan])


def test_bilinear_beside_a_hole():
    raster = Raster(np.array([[1.0, 2.0], [3.0, np.nan]]), (0, 10, 0, 20, 0, -10))
    # Weights 9, 3 and 3 of 15 remain.
    np.testing.assert_allclose(raster.sample([(7.5, 12.5), (12.5, 7.5), (1, 19)]), [24 / 15, np.nan, 1])


def test_a_large_raster_is_read_in_patches():
    class Plane:
        shape = (10**6, 10**6)

        def __getitem__(self, window):
            assert all(part.stop - part.start < 1100 for part in window)
            rows, columns = np.mgrid[window] + 0.5
            return columns + 2 * rows

    xy = np.random.default_rng(0).uniform(1, 10**6 - 1, (200, 2))
    np.testing.assert_allclose(Raster(Plane(), (0, 1, 0, 0, 0, 1)).sample(xy), xy @ [1, 2])
