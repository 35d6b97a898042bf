import numpy as np
import pytest
from scipy.optimize import minimize

from stratakrig.core import Grid, Samples, Weighting, correct_layers, parse_model, stack_layers
from stratakrig.core.layers.thickness import Layer, LayerKriging
from support import QUIET

GRID = Grid.covering((0, 0, 1000, 600), 50)


@pytest.mark.parametrize(
    ("weighting", "shares"),
    [
        (Weighting.THICKNESS, (0.25, 0.75)),
        (Weighting.STANDARD_DEVIATION, (1 / 3, 2 / 3)),
        (Weighting.VARIANCE, (0.2, 0.8)),
    ],
)
def test_the_papers_figure_2(weighting, shares):
    result = correct_layers([3, 9], 10, weighting, [1, 4])
    assert result.weights == pytest.approx(shares)
    assert result.layers == pytest.approx([3, 9] - 2 * np.array(shares))
    assert (result.difference, result.bounded) == (-2, False)


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_gives_the_closest_answer(seed):
    random = np.random.default_rng(seed)
    layers, variances, total = random.normal(1, 3, 6), random.uniform(0.1, 4, 6), random.uniform(0, 8)
    best = minimize(
        lambda x: ((x - layers) ** 2 / variances).sum(),
        np.full(6, total / 6),
        bounds=[(0, None)] * 6,
        constraints={"type": "eq", "fun": lambda x: x.sum() - total},
        tol=1e-12,
    )
    assert correct_layers(layers, total, Weighting.VARIANCE, variances).layers == pytest.approx(best.x, abs=1e-5)


@pytest.mark.parametrize("weighting", Weighting)
def test_corner_cases(weighting):
    layers = np.transpose([(0, 0), (-1, -2), (1, 2), (1, 2), (1, np.nan)])
    result = correct_layers(layers, [0, 4, -1, 9, 3], weighting, np.transpose([(0, 0), (1, 1), (1, 1), (0, 0), (1, 1)]))
    np.testing.assert_allclose(result.layers.T, [(0, 0), (2.5, 1.5), (0, 0), (1, 2), (np.nan, np.nan)], atol=1e-12)
    np.testing.assert_allclose(result.total, [0, 4, 0, 3, np.nan])
    assert result.weights[:, :4].sum(axis=0) == pytest.approx(1)


@pytest.mark.parametrize("count", [1, 2, 3, 7, 30])
@pytest.mark.parametrize("seed", range(3))
def test_the_sum_the_bound_and_the_wells(count, seed):
    random = np.random.default_rng([count, seed])
    cells = random.choice(GRID.rows * GRID.columns, 25, replace=False)
    xy, measured = GRID.centres()[cells], np.maximum(random.normal(1, 4, (count, 25)), 0)
    measured[1:, :8][random.random((count - 1, 8)) < 0.3] = np.nan
    models = ["1 sph(400)", "3 sph(400)", "0.01 nug + 2 gau(300)", "1 exp(900 x 300 @ 20)"]

    def layer(values):
        known = np.isfinite(values)
        return Layer("layer", Samples(xy[known], values[known]), parse_model(random.choice(models)))

    layers = [layer(values) for values in measured]
    kriging = LayerKriging(layers, layer(measured.sum(axis=0)), QUIET)
    kriged, complete = kriging.at(GRID.centres(), QUIET), np.isfinite(measured).all(axis=0)
    for one, estimate, variance in zip(kriging.krigings, kriged.layers, kriged.variances):
        alone = one.at(GRID.centres(), progress=QUIET)
        np.testing.assert_allclose([estimate, variance], [alone.estimate, alone.variance], atol=1e-9)
    for weighting in Weighting:
        result = kriged.corrected(weighting)
        assert (result.layers >= 0).all()
        np.testing.assert_allclose(result.layers.sum(axis=0), result.total, atol=1e-8)
        np.testing.assert_allclose(result.total[cells[complete]], measured.sum(axis=0)[complete], atol=1e-8)
        known = np.isfinite(measured)
        np.testing.assert_allclose(result.layers[:, cells][known], measured[known], atol=1e-8)


@pytest.mark.parametrize(
    ("from_base", "elevation", "surfaces"),
    [
        (False, False, [50, 53, 53, 60]),
        (True, False, [40, 43, 43, 50]),
        (False, True, [50, 47, 47, 40]),
        (True, True, [60, 57, 57, 50]),
    ],
)
def test_stacking(from_base, elevation, surfaces):
    assert stack_layers(50, [3, -2, 7], from_base=from_base, elevation=elevation).tolist() == surfaces
