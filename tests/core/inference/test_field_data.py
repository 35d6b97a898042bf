"""The automatic fit on data as fields produce them: lines, contours, slips and repeats."""

import json
from pathlib import Path

import numpy as np
import pytest
from surveys import cone_contours, lines, scattered, waves

import stratakrig
from stratakrig.core import Kriging, Samples, fit_model
from stratakrig.core.data.scales import Scales
from stratakrig.core.inference.scoring import minimise
from support import QUIET

CELLS = scattered(400, 99)


def errors(samples, xy, truth, progress=QUIET):
    """The errors, and the share of them inside the 90% intervals."""
    result = Kriging(samples, progress=progress).at(xy, progress=QUIET)
    error = np.abs(result.estimate - truth)
    return error, np.mean(error <= 1.645 * np.sqrt(result.variance))


def rms(error):
    return np.sqrt(np.mean(error**2))


def test_each_level_covers_the_samples_at_its_own_spacing():
    xy = lines(25)
    scales = Scales.of(xy, QUIET)
    assert sorted(scales.order) == list(range(len(xy)))
    assert scales.gap == pytest.approx(1250 / 4, rel=0.25)
    for level in (-1, 0, 2):
        side, chosen = 2 * scales.gap / 2**level, xy[scales.up_to(level)]
        assert np.linalg.norm(xy[:, None] - chosen, axis=2).min(axis=1).max() < side
        assert len(chosen) <= 8 * (10_000 / side + 2)


def test_scoring_finds_a_normal_mean_and_a_bounded_spread():
    data = np.random.default_rng(0).normal(3, 2, 200)

    def evaluate(x):
        scores = (data - x[0]) / np.exp(x[1])
        return scores @ scores + 400 * x[1], np.r_[scores, np.full(200, x[1])]

    np.testing.assert_allclose(minimise(evaluate, [0, 0], [(-9, 9), (-9, 9)]), [data.mean(), np.log(data.std())], 0.01)
    np.testing.assert_allclose(minimise(evaluate, [0, 0], [(-9, 9), (-9, 0.2)]), [data.mean(), 0.2], 0.01)


def test_smooth_picks_along_lines_do_not_hide_the_relief_between_them():
    def depth(xy):
        return 40 * waves(xy, 0) + 10 * waves(xy, 1, 1200) + 3 * waves(xy, 2, 400)

    (sparse, _), (dense, covered) = (
        errors(Samples(xy, depth(xy)), CELLS, depth(CELLS)) for xy in map(lines, (200, 50))
    )
    assert rms(dense) < 1.1 * rms(sparse)
    assert 0.8 < covered < 0.98


def test_contours_of_a_cone_give_the_cone():
    xy = (CELLS - 5000) / 2
    radius = np.hypot(*xy.T)
    between = (radius > 500) & (radius < 2500)
    error, covered = errors(cone_contours(40), xy[between], 2000 + radius[between] / 20)
    # Terraces are off by 7.
    assert rms(error) < 1
    assert covered > 0.85


@pytest.mark.parametrize("seed", range(3))
def test_a_depth_in_feet_spoils_only_its_corner(seed, log):
    xy = scattered(80, seed)
    xy[0] = 4000, 6000
    values = 2000 + 40 * waves(xy, seed)
    values[0] *= 3.28
    far = CELLS[np.hypot(*(CELLS - xy[0]).T) > 2000]
    kriging = Kriging(Samples(xy, values), progress=log.progress)
    estimate = kriging.at(np.vstack([xy[0], far]), progress=QUIET).estimate
    assert estimate[0] == pytest.approx(values[0])
    # A map that is only the wells' mean is off by 70.
    assert rms(estimate[1:] - 2000 - 40 * waves(far, seed)) < 45
    assert all(part.range < 2.5 * (part.minor or part.range) for part in kriging.model.structures)
    assert log.warned("outliers", "sample 0 (")


def test_slips_among_thousands_do_not_sink_the_rest_of_the_map_to_its_mean():
    xy = scattered(8000, 0)
    values = 2000 + 40 * waves(xy, 0)
    values[:10] *= 3.28
    model = fit_model(Samples(xy, values), progress=QUIET)
    # The wells are 110 m apart, and each slip is judged within some 700 m of it.
    assert max(part.range for part in model.structures) > 3000


def test_folds_too_short_for_the_lines_do_not_pass_for_an_anisotropy():
    random = np.random.default_rng(104)
    count = random.choice([3, 4, 6, 12])
    lengths = np.exp(random.uniform(np.log(1800), np.log(12_000), count))
    angles, phases = random.uniform(0, 7, (2, count))
    heights = 30 * (lengths / 5000) ** random.choice([0, 1])

    def depth(xy):
        return np.cos(xy @ [np.cos(angles), np.sin(angles)] * 2 * np.pi / lengths + phases) @ heights

    xy = lines(125)
    _, covered = errors(Samples(xy, depth(xy) + random.normal(0, 0.5, len(xy))), CELLS, depth(CELLS))
    # The likeliest model is an oblique Gaussian, whose intervals hold 64%.
    assert covered > 0.85


@pytest.mark.parametrize("count", [60, 200])
def test_a_variable_that_is_nearly_all_zeros_has_no_ridges(count):
    model = fit_model(Samples(scattered(count, 0), np.r_[5, 12, np.zeros(count - 2)]), progress=QUIET)
    assert all(part.minor is None and part.shape in ("nug", "sph", "exp") for part in model.structures)


def test_repeats_leave_the_nugget_as_it_was():
    xy = scattered(60, 0)
    values = 40 * waves(xy, 0) + np.random.default_rng(0).normal(0, 6, 60)
    once = fit_model(Samples(xy, values), progress=QUIET)
    twice = fit_model(Samples(np.vstack([xy, xy + 0.01]), np.r_[values, values]), progress=QUIET)
    assert twice.nugget == pytest.approx(once.nugget, rel=0.01)
    assert 12 < once.nugget < 100


def test_an_exact_surface_stays_solvable_and_says_so(log):
    xy = lines(60)
    error, _ = errors(Samples(xy, (xy**2).sum(axis=1) / 1e6), CELLS, (CELLS**2).sum(axis=1) / 1e6, log.progress)
    assert rms(error) < 0.1
    assert log.noted("keeps the kriging system solvable")


def test_the_sill_for_few_wells_on_a_dome_is_not_far_below_their_variance():
    wells = json.loads((Path(stratakrig.__file__).parent / "plugin/sample/wells.geojson").read_text())["features"]
    tops = [[*one["geometry"]["coordinates"][:2], one["properties"]["top_upper"]] for one in wells]
    tops = np.array([one for one in tops if one[2] is not None])
    assert fit_model(Samples(tops[:, :2], tops[:, 2]), progress=QUIET).sill > 0.75 * tops[:, 2].var()


@pytest.mark.parametrize("count", [30, 300])
def test_an_extreme_value_changes_the_map_only_as_far_as_the_nearest_well(count):
    xy = scattered(count, 1)
    values = 20 + 3 * waves(xy, 1)
    sound = Kriging(Samples(xy[1:], values[1:]), progress=QUIET)
    values[0] += 100
    kriging = Kriging(Samples(xy, values), progress=QUIET)
    radius = np.hypot(*(xy[1:] - xy[0]).T).min()
    points = np.vstack([xy[0], xy[0] + (radius / 2, 0), CELLS[np.hypot(*(CELLS - xy[0]).T) > radius]])
    found, without = kriging.at(points, progress=QUIET), sound.at(points, progress=QUIET)
    np.testing.assert_allclose(found.estimate[2:], without.estimate[2:], atol=0.05)
    assert (found.estimate[0], found.variance[0]) == pytest.approx((values[0], 0))
    # Half way out, a spherical covariance is 5/16.
    assert found.estimate[1] - without.estimate[1] == pytest.approx(
        5 / 16 * (values[0] - without.estimate[0]), rel=0.01
    )
    assert kriging.explain(*points[1]).used.estimate == pytest.approx(found.estimate[1])
    assert kriging.cross_validate().zscore[0] < -10
    assert kriging.validate_map().rmse == pytest.approx(sound.validate_map().rmse, rel=0.4)
