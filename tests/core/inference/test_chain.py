"""The search with given derivatives, and the Metropolis chain, against closed forms."""

import numpy as np
import pytest

from stratakrig.core.inference.sampling import metropolis_chain
from stratakrig.core.inference.scoring import Minimum, fisher_scoring
from support import QUIET


def test_scoring_finds_the_least_of_a_quadratic_within_its_bounds():
    curvature, centre = np.array([[80.0, 40], [40, 60]]), np.array([7.0, -3])
    problem = lambda x: (x - centre) @ curvature @ (x - centre) / 2, lambda x: (curvature @ (x - centre), curvature)
    np.testing.assert_allclose(fisher_scoring(*problem, [0, 0], [(-9, 9)] * 2).x, centre, atol=0.01)
    np.testing.assert_allclose(fisher_scoring(*problem, [0, 0], [(-9, 4), (-9, 9)]).x, [4, -1], atol=0.01)


def test_the_chain_draws_a_skewed_posterior_from_a_poor_gaussian():
    # A standard normal that is cut off below 0.
    mode = Minimum(np.array([0.2, 0.0]), 0.04, np.diag([3.0, 1.0]))
    points = metropolis_chain(lambda x: 0.0 if x[0] > 0 else -np.inf, mode, 4000, 4, QUIET)
    assert points[:, 0].min() > 0
    assert points.mean(axis=0) == pytest.approx([np.sqrt(2 / np.pi), 0], abs=0.08)
    assert points.var(axis=0) == pytest.approx([1 - 2 / np.pi, 1], rel=0.2)
