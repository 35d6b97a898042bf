"""Velocity laws, their text, and the order of surfaces."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

from stratakrig.core import InputError
from stratakrig.core.depth.laws import Law, Velocity, parse_velocities, thickness
from stratakrig.core.depth.surfaces import uncrossed

SPEEDS = {
    Law.CONSTANT: lambda z, first, second: first,
    Law.LINEAR: lambda z, first, second: first + second * z,
    Law.FROM_TOP: lambda z, first, second: first + second * (z - 800),
    Law.SEISMIC: lambda z, first, second: first * 1.2 + second,
}


@pytest.mark.parametrize("law", list(Law))
@pytest.mark.parametrize("second", [0.6, -0.3, 0.0, 5e-5])
def test_a_thickness_is_the_integral_of_its_velocity(law, second):
    def ours(first=2000.0, second=second, top=800.0):
        return thickness(law, first, second, np.array([0.4]), np.array([top]), np.array([1.2]))

    path = solve_ivp(lambda _, z: SPEEDS[law](z, 2000, second), (0, 0.4), [800.0], rtol=1e-11, atol=1e-9)
    assert ours().value[0] == pytest.approx(path.y[0, -1] - 800, rel=1e-8)
    moved = ours(first=2000.001), ours(second=second + 1e-3 * 1e-3), ours(top=800.001)
    slopes = [(one.value - ours().value) / step for one, step in zip(moved, (1e-3, 1e-6, 1e-3))]
    np.testing.assert_allclose(ours()[1:], slopes, rtol=1e-4, atol=1e-6)


def test_the_text_of_velocities_comes_back():
    text = "constant, V0=1900+-100; ; deep: v₀ + k (z − z₀), k = 0.4"
    first, second, third = parse_velocities(text, ["A", "B", "Deep"])
    assert (first, second) == (Velocity(Law.CONSTANT, {"V0": (1900, 100)}), None)
    assert parse_velocities(str(third), ["A"]) == [Velocity(Law.FROM_TOP, {"k": (0.4, 0)})]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fast", "Cannot read"),
        ("V0+kz, k = 0,5", "decimal point"),
        ("constant, k = 1", "has no k"),
        ("k = 400", "k in 1/s"),
        ("V0 = 2000 ± -1", "0 or more"),
        ("constant; constant", "belongs to no horizon"),
        ("B: constant", "belongs to no horizon"),
    ],
)
def test_a_wrong_text_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        parse_velocities(text, ["A"])


@pytest.mark.parametrize("seed", range(5))
def test_uncrossed_surfaces_are_the_closest_in_order(seed):
    random = np.random.default_rng(seed)
    depths, variance = random.normal(np.arange(6.0), 3), random.uniform(0.2, 4, 6)
    rule = {"type": "ineq", "fun": np.diff}
    best = minimize(lambda z: ((z - depths) ** 2 / variance).sum(), np.sort(depths), constraints=rule, tol=1e-12).x
    np.testing.assert_allclose(uncrossed(depths, variance), best, atol=1e-4)
    variance[2], depths[5] = 0, np.nan
    held = uncrossed(depths, variance)
    assert held[2] == pytest.approx(depths[2], abs=1e-9)
    assert np.isnan(held).tolist() == [False] * 5 + [True]
