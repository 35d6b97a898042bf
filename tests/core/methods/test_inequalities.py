"""Bounds against rejection sampling."""

import numpy as np
import pytest
from scipy.stats import truncnorm

import oracle
from stratakrig.core import Drift, InputError, Method, Samples, Transform
from stratakrig.core.inference.intervals import Inequalities, TruncatedGaussian, truncated_moments
from stratakrig.core.methods.kriging import KrigingWithInequalities
from support import QUIET, SET_B, Log

B, INF = np.array(SET_B, dtype=float), np.inf
WELLS = Samples(B[:, :2], B[:, 2])


@pytest.mark.parametrize("ends", [(-1, 2), (3, INF), (-INF, -25), (20, 21), (-INF, 9), (0.5, 0.52), (-INF, INF)])
def test_the_moments_are_scipys(ends):
    assert truncated_moments(*ends) == pytest.approx(np.array(truncnorm.stats(*ends)), rel=1e-5, abs=1e-12)


def accepted(mean, covariance, lower, upper):
    """Draws whose first values lie within the bounds."""
    draws = np.random.default_rng(0).multivariate_normal(mean, covariance, 300_000)
    own = draws[:, : len(lower)]
    return draws[((own >= lower) & (own <= upper)).all(axis=1)]


@pytest.mark.parametrize("reach", [1, 10, 100])
def test_gibbs_draws_are_those_of_rejection_sampling(reach):
    along = np.arange(6.0)
    covariance, mean = 4 * np.exp(-np.abs(along[:, None] - along) / reach), 100 + 0.1 * along
    lower, upper = np.array([100, 100.5, -INF, 99, 101, -INF]), np.array([INF, INF, 103, 102, INF, 110])
    expected = accepted(mean, covariance, lower, upper)
    drawn = TruncatedGaussian(mean, covariance, lower, upper, QUIET).draw(3000, np.random.default_rng(1), QUIET).T
    assert ((drawn >= lower - 1e-9) & (drawn <= upper + 1e-9)).all()
    for share in (10, 50, 90):
        gaps = np.percentile(drawn, share, axis=0) - np.percentile(expected, share, axis=0)
        assert np.abs(gaps / expected.std(axis=0)).max() < 0.16
    np.testing.assert_allclose(np.corrcoef(drawn.T), np.corrcoef(expected.T), atol=0.07)


@pytest.mark.parametrize(
    ("options", "columns"),
    [({}, oracle.constant), ({"drift": Drift(1)}, oracle.polynomial(1)), ({"method": Method.SIMPLE, "mean": 22}, None)],
)
def test_kriging_with_bounds_is_rejection_sampling(options, columns):
    bounded, targets = (
        np.array([(700.0, 300), (800, 350), (200, 200), (500, 900)]),
        [(750, 300), (300, 300), (600, 700)],
    )
    lower, upper = np.array([28, 26, -INF, 30]), np.array([INF, INF, 15, 38])
    xy = np.vstack([B[:, :2], bounded, targets])
    covariance = 60 - oracle.structure("sph", 60, 1200)(xy[:, None] - xy)
    covariance += 0 if columns is None else 1e7 * columns(xy) @ columns(xy).T
    weights = np.linalg.solve(covariance[:5, :5], covariance[:5, 5:])
    errors = covariance[5:, 5:] - weights.T @ covariance[:5, 5:]
    expected = accepted(22 + weights.T @ (B[:, 2] - 22), (errors + errors.T) / 2, lower, upper)
    kriging = KrigingWithInequalities(
        WELLS, Inequalities(bounded, lower, upper), "60 sph(1200)", progress=QUIET, **options
    )
    found = kriging.at(xy[5:], progress=QUIET)
    assert np.abs((found.estimate - expected.mean(axis=0)) / expected.std(axis=0)).max() < 0.05
    np.testing.assert_allclose(np.sqrt(found.variance), expected.std(axis=0), rtol=0.06)
    np.testing.assert_allclose(kriging.at(B[:, :2]).estimate, B[:, 2])
    assert len(kriging.cross_validate(progress=QUIET).estimate) == 5


@pytest.mark.parametrize("model", ["60 gau(1200)", "5 nug + 0.05 lin"])
def test_a_dense_path_of_bounds_is_obeyed(model):
    path = np.c_[np.linspace(500, 900, 150), np.full(150, 300)]
    kriging = KrigingWithInequalities(WELLS, Inequalities(path, 27, 29), model, progress=QUIET)
    found = kriging.at(path, progress=QUIET).estimate
    assert 27 < found.min() < found.max() < 29


def test_idle_and_contradicted_bounds_change_nothing():
    log, bounds = Log(), Inequalities([(0, 0), (500, 500)], [12, -900], labels=["twin", "shallow"])
    kriging = KrigingWithInequalities(WELLS, bounds, "60 sph(1200)", progress=log.progress)
    expected = oracle.krige(B[:, :2], B[:, 2], oracle.structure("sph", 60, 1200), (100, 100))[0]
    assert kriging.at([(100, 100)]).estimate[0] == pytest.approx(expected)
    assert log.warned("breaks them: twin")


def test_bounds_that_cannot_be_used_are_refused():
    with pytest.raises(InputError, match="lower bound is above the upper at W"):
        KrigingWithInequalities(WELLS, Inequalities([(5, 5)], 3, 2, ["W"]), "1 sph(900)", progress=QUIET)
    with pytest.raises(InputError, match="values above 0, which these wells lack: W"):
        KrigingWithInequalities(WELLS, Inequalities([(5, 5)], upper=0, labels=["W"]), transform=Transform.LOGARITHM)
    many = Inequalities(np.random.default_rng(0).uniform(0, 1000, (1001, 2)), 50)
    with pytest.raises(InputError, match="the limit is 1,000"):
        KrigingWithInequalities(WELLS, many, "1 sph(900)", progress=QUIET)
