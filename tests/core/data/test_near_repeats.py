"""Wells listed twice are one well; close wells that differ, and dense lines, stay as they are."""

import numpy as np
import pytest

from stratakrig.core import Duplicates, InputError, Samples, merge_duplicates


def wells(count=60, side=10_000.0):
    random = np.random.default_rng(count)
    return random.uniform(0, side, (count, 2)), random.normal(2000, 40, count)


@pytest.mark.parametrize("count", [5, 60, 6000])
@pytest.mark.parametrize(
    "moved",
    [lambda xy: xy + 0.01, lambda xy: xy.round(1), lambda xy: xy.round(), lambda xy: xy + np.array([0.6, -0.4])],
    ids=["a centimetre", "to 0.1 m", "to the metre", "reprojected"],
)
def test_wells_listed_twice(count, moved, log):
    xy, values = wells(count)
    merged = merge_duplicates(Samples(np.vstack([xy, moved(xy)]), np.r_[values, values]), progress=log.progress)
    assert count <= len(merged) <= 1.01 * count
    np.testing.assert_allclose(np.unique(merged.values), np.sort(values))
    assert log.warned("treated as one location")


@pytest.mark.parametrize("unit", [1e-6, 1e-3, 1e3])
def test_one_repeat_with_a_rounded_value_in_any_unit(unit, log):
    xy, values = wells()
    samples = Samples(unit * np.vstack([xy, xy[7].round()]), np.r_[values, values[7].round(1)])
    assert len(merge_duplicates(samples, progress=log.progress)) == 60
    assert log.warned("sample 7", "sample 60")


def test_the_rule_decides_between_values_that_no_survey_could_separate(log):
    xy, values = wells()
    samples = Samples(np.vstack([xy, xy[0] + 0.01]), np.r_[values, 3000])
    assert sorted(merge_duplicates(samples, Duplicates.MAXIMUM, progress=log.progress).values) == sorted(
        [3000, *values[1:]]
    )
    with pytest.raises(InputError, match="share a location"):
        merge_duplicates(samples, Duplicates.REFUSE)


@pytest.mark.parametrize("apart", [0.2, 1, 5])
def test_twins_that_differ_stay(apart):
    xy, values = wells()
    twins = values + np.random.default_rng(0).normal(0, 3, 60)
    assert len(merge_duplicates(Samples(np.vstack([xy, xy + apart]), np.r_[values, twins]))) == 120


@pytest.mark.parametrize("side", [0.01, 10_000])
@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize(
    "value", [np.sin, lambda x: np.sin(x).round(2), np.zeros_like], ids=["smooth", "steps", "flat"]
)
def test_dense_lines_stay(side, even, value):
    x = np.linspace(0, 1, 4000) if even else np.random.default_rng(0).random(4000)
    samples = Samples(side * np.c_[x, np.arange(4000) % 2], value(9 * x))
    assert len(merge_duplicates(samples)) == 4000
