"""The nine estimators, and fits through them."""

import numpy as np
import pytest

import oracle
from stratakrig.core import Samples, VariogramEstimator, experimental_variogram, parse_model
from stratakrig.core.inference.least_squares import expected_curve, fit_curve
from support import QUIET, gaussian_field

KINDS = list(VariogramEstimator)
RANDOM = np.random.default_rng(0)
XY, VALUES = RANDOM.uniform(0, (900, 300), (260, 2)), RANDOM.gamma(2, 1, 260)
LINE = np.c_[np.arange(500) / 500, np.zeros(500)]


def gamma_by(kind, xy, values, **options):
    return experimental_variogram(Samples(xy, values), estimator=kind, progress=QUIET, **options).gamma


def test_pair_estimators_equal_their_equations():
    found = [gamma_by(kind, XY, VALUES, lag=30, lags=8) for kind in KINDS[1:5]]
    np.testing.assert_allclose(found, oracle.pair_estimators(XY, VALUES, 30, 8))


@pytest.mark.parametrize("layout", ["map", "line", "corridors"])
def test_window_estimators_equal_their_equations(layout):
    xy, options = np.c_[XY[:, 0], 2 * XY[:, 0]] / 5**0.5 if layout == "line" else XY, {}
    east, north = (xy[:, None] - xy).T
    distance = np.hypot(east, north)
    if layout == "corridors":
        options, (sine, cosine) = {"azimuth": 60, "bandwidth": 25}, (3**0.5 / 2, 0.5)
        distance = np.where(np.abs(east * cosine - north * sine) <= 25, np.abs(east * sine + north * cosine), np.inf)
    expected = oracle.window_estimators(distance, VALUES, 30, 16, 2 if layout == "map" else 1)[:, :12]
    for kind, row in zip(KINDS[5:], expected):
        if not (layout == "map" and kind is VariogramEstimator.SLV):
            found = gamma_by(kind, xy, VALUES, lag=30, lags=12, **options)
            np.testing.assert_allclose(found[np.isfinite(row)], row[np.isfinite(row)])
            assert np.isfinite(found).all()


def test_eq_27():
    curve = experimental_variogram(
        Samples(np.c_[np.arange(4000) / 4000, np.zeros(4000)], RANDOM.normal(size=4000)),
        lag=0.02,
        lags=10,
        estimator=VariogramEstimator.LV,
    )
    ratio = 0.05 / curve.distance
    formula = (1 - ratio) ** 2 + 2 * ratio**2 * (0.5 - np.exp(-1 / ratio))
    line = np.c_[np.arange(4000) / 4000, np.zeros(4000)]
    np.testing.assert_allclose(
        expected_curve(parse_model("1 exp(scale=0.05)"), curve, line, QUIET), formula, rtol=0.035
    )


@pytest.fixture(scope="module")
def series():
    factor = np.linalg.cholesky(np.exp(-np.abs(LINE[:, :1] - LINE[:, 0]) / 0.05))
    return (factor @ np.random.default_rng(1).normal(size=(500, 150))).T


def test_lv_and_mw1_are_steadier_and_slv_and_mw2_are_variograms(series):
    curves = {
        kind: np.array([gamma_by(kind, LINE, one, lag=0.02, lags=20) for one in series])
        for kind in (KINDS[0], *KINDS[5:])
    }
    scatter = {kind.value: (one.std(axis=0) / one.mean(axis=0))[3:] for kind, one in curves.items()}
    assert (scatter["LV"] < scatter["MW1"]).all()
    assert (scatter["MW1"] < scatter["Classical"]).all()
    for kind in (VariogramEstimator.SLV, VariogramEstimator.MW2):
        np.testing.assert_allclose(curves[kind].mean(axis=0)[4:], 1 - np.exp(-0.4 * np.arange(5, 21)), rtol=0.09)


@pytest.mark.parametrize("kind", [VariogramEstimator.LV, VariogramEstimator.MW1, VariogramEstimator.CLASSICAL])
def test_a_fit_through_the_mean_curve_recovers_the_model(kind):
    gamma = oracle.nested(oracle.structure("nug", 0.2), oracle.structure("sph", 0.8, 120))
    curves = [
        experimental_variogram(Samples(XY, gaussian_field(gamma, XY, seed)), lag=20, lags=14, estimator=kind)
        for seed in range(60)
    ]
    curves[0].gamma[:] = np.mean([curve.gamma for curve in curves], axis=0)
    nugget, spherical = fit_curve(curves[0], XY, QUIET, ["sph"]).structures
    assert (nugget.sill, spherical.sill, spherical.range / 120) == pytest.approx((0.2, 0.8, 1), abs=0.07)
