import numpy as np
import pytest
from surveys import cone_contours, scattered, waves

from stratakrig.core import Drift, Samples
from stratakrig.core.inference.outliers import find_outliers


@pytest.mark.parametrize(("count", "slips"), [(8, 1), (20, 2), (80, 1), (80, 8), (3000, 30), (60_000, 3)])
@pytest.mark.parametrize("slip", [3.28, 0.1, -1], ids=["feet", "a lost digit", "the sign"])
def test_slips_are_found_and_nothing_else(count, slips, slip):
    xy = scattered(count, 1)
    values = 2000 + 40 * waves(xy, 1) + np.random.default_rng(2).normal(size=count)
    values[:slips] *= slip
    assert np.flatnonzero(find_outliers(Samples(xy, values))).tolist() == list(range(slips))


@pytest.mark.parametrize(
    "law",
    [lambda z: z, lambda z: np.exp(1.5 * z), lambda z: -np.exp(z), lambda z: np.maximum(z, 0) ** 2],
    ids=["normal", "lognormal", "skewed down", "half zeros"],
)
def test_honest_values_are_seldom_named(law):
    named = 0
    for seed in range(40):
        xy = scattered(10 + 4 * seed, seed)
        scores = 0.9 * waves(xy, seed) + 0.4 * np.random.default_rng(seed).normal(size=len(xy))
        named += find_outliers(Samples(xy, law(scores))).any()
    assert named <= 2


def test_a_small_dome_and_a_fault_are_geology():
    xy = scattered(4000, 0)
    dome = 300 * np.exp(-((xy - 3000) ** 2).sum(axis=1) / 400**2)
    assert not find_outliers(Samples(xy, 2000 + 5 * waves(xy, 0) - dome + 80 * (xy[:, 0] > 8500))).any()


@pytest.mark.parametrize("level", [2025, 2075, 2125])
def test_a_mistyped_contour_is_found_whole(level):
    contours = cone_contours(20)
    wrong = contours.values == level
    assert not find_outliers(contours).any()
    assert (find_outliers(contours.with_values(np.where(wrong, level + 500, contours.values))) == wrong).all()


def test_a_drift_shows_a_slip_that_the_dip_would_hide():
    xy = scattered(40, 3)
    values = 0.2 * xy[:, 0] + 3 * waves(xy, 3)
    values[5] += 150
    assert not find_outliers(Samples(xy, values)).any()
    assert np.flatnonzero(find_outliers(Samples(xy, values), drift=Drift(1))).tolist() == [5]


def test_the_mask_follows_the_rows_with_their_repeats():
    xy = scattered(30, 4)
    values = 2000 + 40 * waves(xy, 4)
    values[3] = -999
    rows = np.r_[np.arange(30)[::-1], 3, 4]
    assert (find_outliers(Samples(xy[rows], values[rows])) == (rows == 3)).all()


@pytest.mark.parametrize("values", [[], [1], [1, 2, 900], [7] * 30, [0] * 28 + [5, 12]])
def test_too_few_or_nearly_constant_values_have_none(values):
    assert find_outliers(Samples(scattered(len(values), 0), values)).tolist() == [False] * len(values)
