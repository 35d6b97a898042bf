"""Declustering and normal scores."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial import cKDTree

from stratakrig.core import (
    Distribution,
    Grid,
    InputError,
    Samples,
    decluster_by_cells,
    decluster_by_polygons,
    normal_scores,
)
from support import QUIET


def test_samples_in_one_cell_share_its_weight():
    samples = Samples([(0, 0), (0.01, 0), (0, 0.01), (100, 0), (0, 100)], [9, 9, 9, 1, 2])
    assert decluster_by_cells(samples, 10).weights == pytest.approx(np.array([1, 1, 1, 3, 3]) * 5 / 9)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_scan_finds_which_end_is_crowded(sign):
    random = np.random.default_rng(0)
    xy = np.vstack([Grid.covering((0, 0, 100, 100), 10).centres(), random.uniform(70, 80, (60, 2))])
    samples = Samples(xy, sign * xy.sum(axis=1))
    assert np.average(samples.values, weights=decluster_by_cells(samples).weights) == pytest.approx(sign * 100, abs=3)


def test_polygons_of_influence_in_a_bent_boundary_with_a_hole():
    outer, hole = [(0, 0), (100, 0), (100, 40), (40, 40), (40, 100), (0, 100)], [(10, 10), (10, 30), (30, 30), (30, 10)]
    xy = np.random.default_rng(0).uniform(0, 100, (40, 2))
    weights = decluster_by_polygons(
        Samples(xy, xy[:, 0]), [np.array(outer, float), np.array(hole, float)], progress=QUIET
    )
    x, y = (cells := Grid.covering((0, 0, 100, 100), 0.125).centres()).T
    inside = ((x < 40) | (y < 40)) & ~((np.abs(x - 20) < 10) & (np.abs(y - 20) < 10))
    np.testing.assert_allclose(
        weights, 40 * np.bincount(cKDTree(xy).query(cells[inside])[1], minlength=40) / inside.sum(), atol=0.004
    )


def test_weighted_scores_and_their_way_back():
    samples = Samples([(0, 0), (1, 0), (2, 0)], [30, 10, 20])
    scores, table = normal_scores(samples, [1, 1, 2], bounds=(0, 50))
    assert scores == pytest.approx(stats.norm.ppf([7 / 8, 1 / 8, 1 / 2]))
    assert table.to_values(scores) == pytest.approx(samples.values)
    assert table.to_values([-40, stats.norm.ppf(1 / 16), 40]) == pytest.approx([0, 5, 50], abs=0.3)
    with pytest.raises(InputError, match="beyond the bounds"):
        normal_scores(samples, bounds=(15, None))


def test_a_spike_is_ranked_by_its_surroundings_and_comes_back():
    samples = Samples([(x, 0) for x in range(10)], [0, 0, 0, 0, 0, 0, 1, 2, 3, 4])
    scores, table = normal_scores(samples, progress=QUIET)
    assert scores == pytest.approx(stats.norm.ppf((np.arange(10) + 0.5) / 10))
    assert (table.to_values(scores) == samples.values).all()
    assert table.to_scores(0) == scores[5]
    assert normal_scores(samples, break_ties=False)[0][:6] == pytest.approx(stats.norm.ppf(0.3))


@pytest.mark.parametrize("weights", [[0, 0, 0], [1, -1, 1], [1, 1], [1, np.nan, 1]])
def test_statistics_refuse_unusable_weights(weights):
    with pytest.raises(InputError, match="one weight for each sample"):
        Distribution([1, 2, 3], weights)
