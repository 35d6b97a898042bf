import numpy as np
import pytest

import oracle
from oracle import nested, structure
from stratakrig.core import Cancelled, Drift, Grid, InputError, Kriging, Progress, Samples, fit_model, parse_model
from stratakrig.core.inference.likelihood import Likelihood, Observations
from stratakrig.core.inference.priors import UnitModel
from support import QUIET, SET_B, gaussian_field

TRUTH = nested(structure("nug", 0.1), structure("sph", 0.9, 300))


def field(gamma, count, seed):
    xy = np.random.default_rng(seed + 100).uniform(0, 1000, (count, 2))
    return Samples(xy, gaussian_field(gamma, xy, seed))


@pytest.mark.parametrize("noise", [0.0, 0.2])
def test_the_likelihood_is_the_textbook_one(noise):
    samples = field(TRUTH, 40, 0)
    drift, values = oracle.polynomial(1)(samples.xy), samples.values
    likelihood = Likelihood(Observations.at(samples.xy, drift, np.full(40, noise)), values, QUIET)
    score = likelihood(UnitModel(parse_model("0.1 nug + 0.9 sph(300)")))
    covariance = score.sill * (1 - TRUTH(samples.xy[:, None] - samples.xy)) + noise * np.eye(40)
    inverse = np.linalg.inv(covariance)
    information = drift.T @ inverse @ drift
    residual = values - drift @ np.linalg.solve(information, drift.T @ inverse @ values)
    squares = residual @ inverse @ residual
    assert squares == pytest.approx(37, rel=3e-3)
    assert score.deviance + 37 == pytest.approx(
        np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1] + squares
    )


@pytest.mark.parametrize("count", [300, 2500])
def test_the_true_variogram_is_recovered(count):
    model = fit_model(field(TRUTH, count, 1), progress=QUIET)
    distance = np.array([15, 40, 100])
    np.testing.assert_allclose(model.gamma(distance), TRUTH(np.c_[distance, 0 * distance]), rtol=0.25)


def test_anisotropy_is_taken_when_it_is_there():
    part = fit_model(field(structure("exp", 1, 800, 200, 60), 150, 2), progress=QUIET).structures[-1]
    assert part.azimuth == pytest.approx(60, abs=10)
    assert 2.5 < part.range / part.minor < 6


def test_few_isotropic_wells_give_honest_intervals_and_seldom_anisotropy():
    covered, anisotropic = [], 0
    for seed in range(25):
        samples = field(TRUTH, 125, seed)
        wells, unseen = samples.take(np.arange(25)), samples.take(np.arange(25, 125))
        kriging = Kriging(wells, progress=QUIET)
        result = kriging.at(unseen.xy, progress=QUIET)
        covered += list(np.abs(result.estimate - unseen.values) <= 1.645 * np.sqrt(result.variance))
        anisotropic += "@" in str(kriging.model)
    assert np.mean(covered) == pytest.approx(0.9, abs=0.04)
    assert anisotropic <= 2


def test_two_scales_give_two_structures():
    truth = nested(structure("gau", 0.3, 60), structure("sph", 0.69, 900), structure("nug", 0.01))
    ranges = [part.range for part in fit_model(field(truth, 450, 3), progress=QUIET).structures if part.shape != "nug"]
    assert len(ranges) == 2
    assert ranges[0] < 150 < 300 < ranges[1]


def test_the_fit_is_of_the_residual():
    samples = field(TRUTH, 60, 4)
    dipping = samples.with_values(samples.values + samples.xy @ [0.3, -0.1])
    assert fit_model(dipping, drift=Drift(1), progress=QUIET) == fit_model(samples, drift=Drift(1), progress=QUIET)


def test_known_measurement_error_is_not_counted_as_nugget():
    samples = field(structure("sph", 1, 400), 150, 5)
    noisy = samples.values + np.random.default_rng(6).normal(0, 0.7, 150)
    assert fit_model(samples.with_values(noisy), progress=QUIET).nugget > 0.3
    assert fit_model(samples.with_values(noisy, 0.7), progress=QUIET).nugget < 0.15


def test_units_and_row_order_do_not_matter():
    samples = field(TRUTH, 30, 7)
    plain = fit_model(samples, progress=QUIET)
    other = fit_model(Samples(samples.xy[::-1] * 1000 + 5e6, samples.values[::-1] * 1e-15), progress=QUIET)
    np.testing.assert_allclose(other.gamma([5e4, 3e5]) * 1e30, plain.gamma([50, 300]), rtol=1e-6)
    assert parse_model(str(plain)) == plain


def test_a_close_pair_never_makes_a_fitted_map_overshoot():
    rows = np.array([*SET_B, (401, 600, 27)], dtype=float)
    result = Kriging(Samples(rows[:, :2], rows[:, 2]), progress=QUIET).on_grid(Grid.covering((0, 0, 1000, 1000), 20))
    assert 8 < result.estimate.min() < result.estimate.max() < 42


def test_nor_does_one_bad_pick_in_a_large_smooth_set():
    xy = np.random.default_rng(0).uniform(0, 1000, (20_000, 2))
    xy[1] = xy[0] + 0.01
    values = 10 * np.sin(xy[:, 0] / 150) * np.cos(xy[:, 1] / 200)
    values[1] += 3
    around = Grid.covering((*(xy[0] - 20), *(xy[0] + 20)), 1)
    result = Kriging(Samples(xy, values), progress=QUIET).on_grid(around, progress=QUIET)
    assert np.abs(result.estimate - values[0]).max() < 6


def test_too_few_samples_ask_for_a_model():
    with pytest.raises(InputError, match="Type a model"):
        fit_model(field(TRUTH, 3, 0))


def test_cancel_stops_a_fit():
    with pytest.raises(Cancelled):
        fit_model(field(TRUTH, 50, 0), progress=Progress(cancelled=iter([False] * 20 + [True]).__next__))
