import numpy as np
import pytest
from scipy.special import gamma, kv

from stratakrig.core import Model, Structure
from stratakrig.core.models.shapes import SHAPES, Tabulated


@pytest.mark.parametrize("nu", [0.06, 0.3, 1, 1.2, 7, 19])
def test_the_tabulated_matern_is_bessels_formula_at_every_scale(nu):
    x = np.geomspace(1e-11, 150, 40_000)
    model = Model((Structure("mat", 1, SHAPES["mat"].range_per_scale(nu), parameter=nu),))
    np.testing.assert_allclose(model.gamma(x), 1 - 2 ** (1 - nu) / gamma(nu) * x**nu * kv(nu, x), rtol=0, atol=2e-12)
    assert model.gamma(np.array([0, 1e9])).tolist() == [0, 1]


def test_a_table_keeps_the_shape_and_leaves_its_argument_alone():
    table, distance = Tabulated(np.sqrt), np.array([[0, 2, np.nan], [9, 0.25, np.inf]]).T
    np.testing.assert_allclose(table(distance), [[0, 3], [2**0.5, 0.5], [np.nan, 16]], atol=1e-13)
    assert distance[1, 0] == 2
