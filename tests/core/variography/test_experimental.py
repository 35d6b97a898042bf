import numpy as np
import pytest

import oracle
from stratakrig.core import Drift, Samples, experimental_variogram, parse_model
from stratakrig.core.variography.experimental import envelope, variogram_of
from stratakrig.core.variography.lags import Lags
from support import QUIET, gaussian_field


def rows(result):
    return [result.distance, result.gamma, result.pairs]


@pytest.mark.parametrize(("azimuth", "tolerance"), [(None, 22.5), (30, 20), (-60, 45), (179, 5)])
def test_equals_the_plain_loop(azimuth, tolerance):
    random = np.random.default_rng(0)
    xy, values = random.uniform(0, (3000, 500), (450, 2)), random.normal(size=450)
    result = experimental_variogram(Samples(xy, values), lag=40, lags=9, azimuth=azimuth, tolerance=tolerance)
    np.testing.assert_allclose(rows(result), oracle.variogram(xy, values, 40, 9, azimuth, tolerance))


def test_a_distance_of_exactly_k_lags_is_in_class_k():
    x = np.arange(11) * 0.1
    result = experimental_variogram(Samples(np.c_[x, 0 * x], x), lag=0.1, lags=4)
    np.testing.assert_allclose(rows(result), [[0.1, 0.2, 0.3, 0.4], [0.005, 0.02, 0.045, 0.08], [10, 9, 8, 7]])


def test_a_drift_is_removed():
    random = np.random.default_rng(0)
    xy, noise = random.uniform(0, 100, (200, 2)), random.normal(size=200)
    result = experimental_variogram(Samples(xy, noise + xy @ [3, -2]), drift=Drift(1))
    assert np.average(result.gamma, weights=result.pairs) == pytest.approx(noise.var(), rel=0.1)


def test_thinning_is_reported(log):
    random = np.random.default_rng(0)
    result = variogram_of(random.uniform(0, 1, (3000, 2)), random.normal(size=3000), Lags(0.2, 5), log.progress, 10**6)
    assert log.noted("of the 3,000 samples")
    assert result.pairs.sum() <= 10**6


def test_the_envelope_holds_nine_classes_in_ten():
    xy, inside = np.random.default_rng(0).uniform(0, 1000, (40, 2)), []
    for seed in range(60):
        samples = Samples(xy, gaussian_field(oracle.structure("exp", 1, 900), xy, seed))
        curve = experimental_variogram(samples, drift=Drift(1))
        low, high = envelope(samples, Drift(1), parse_model("1 exp(900)"), curve, QUIET)
        inside += list((low <= curve.gamma) & (curve.gamma <= high))
    assert np.mean(inside) == pytest.approx(0.9, abs=0.05)
