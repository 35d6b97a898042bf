"""Every fast path gives what the plain solver gives."""

import numpy as np
import pytest

import oracle
from oracle import nested, structure
from stratakrig.core import Drift, Grid, Kriging, Method, Neighbourhood, Raster, Samples
from support import QUIET

MODELS = {
    "0.1 nug + 0.9 sph(600)": nested(structure("nug", 0.1), structure("sph", 0.9, 600)),
    "0.7 exp(900 x 300 @ 35) + 0.3 gau(200)": nested(structure("exp", 0.7, 900, 300, 35), structure("gau", 0.3, 200)),
    "0.8 sph(400) + 0.2 sph(inf x 300 @ 70)": nested(
        structure("sph", 0.8, 400), structure("sph", 0.2, np.inf, 300, 70)
    ),
    "0.01 nug + 1e-5 pow(theta=1.9)": nested(structure("nug", 0.01), structure("pow", 1e-5, theta=1.9)),
    "0.5 log(50) + 0.2 sph(100)": nested(structure("log", 0.5, 50), structure("sph", 0.2, 100)),
}
NEIGHBOURHOODS = [
    Neighbourhood(0),
    Neighbourhood(14),
    Neighbourhood(0, radius=900),
    Neighbourhood(20, radius=800),
    Neighbourhood(18, sectors=4),
    Neighbourhood(24, radius=900, sectors=8),
]
BLOCK = np.array([(x, y) for x in (-20, 0, 20) for y in (-10, 0, 10)], dtype=float)


def data(count=70, seed=0, noisy=False):
    random = np.random.default_rng(seed)
    error = random.choice([0, 0.3, 1.0], count) if noisy else 0.0
    return Samples(random.uniform(0, 1000, (count, 2)), random.normal(5, 1, count), error=error)


def targets(count=12):
    return np.random.default_rng(99).uniform(100, 900, (count, 2))


def expected(samples, text, points, neighbourhood, **options):
    axes = {"azimuth": 35, "ratio": 3} if "@ 35" in text else {}
    rule = neighbourhood.maximum, neighbourhood.radius or np.inf, neighbourhood.sectors
    answers = []
    for point in points:
        near = samples.take(oracle.neighbours(samples.xy, point, *rule, **axes))
        answers.append(oracle.krige(near.xy, near.values, MODELS[text], point, error=near.error, **options))
    return np.transpose(answers)


def assert_same(result, answers):
    np.testing.assert_allclose([result.estimate, result.variance], answers, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("neighbourhood", NEIGHBOURHOODS, ids=repr)
@pytest.mark.parametrize("text", MODELS)
@pytest.mark.parametrize("degree", [0, 1, 2])
def test_ordinary_and_universal(text, neighbourhood, degree):
    samples = data(noisy=degree == 1)
    kriging = Kriging(samples, text, drift=Drift(degree), neighbourhood=neighbourhood, progress=QUIET)
    answers = expected(samples, text, targets(), neighbourhood, drift=oracle.polynomial(degree))
    assert_same(kriging.at(targets(), progress=QUIET), answers)


@pytest.mark.parametrize("neighbourhood", NEIGHBOURHOODS[:4], ids=repr)
@pytest.mark.parametrize("text", list(MODELS)[:3])
@pytest.mark.parametrize(
    ("method", "mean", "options"), [(Method.SIMPLE, 4.0, {"mean": 4.0}), (Method.LOCAL_MEAN, None, {"of_mean": True})]
)
def test_simple_and_mean(text, neighbourhood, method, mean, options):
    kriging = Kriging(data(), text, method=method, mean=mean, neighbourhood=neighbourhood, progress=QUIET)
    assert_same(kriging.at(targets()), expected(data(), text, targets(), neighbourhood, sill=1.0, **options))


def test_an_unset_mean_is_the_kriged_one(log):
    text = next(iter(MODELS))
    kriging = Kriging(data(), text, method=Method.SIMPLE, progress=log.progress)
    mean, _ = oracle.krige(data().xy, data().values, MODELS[text], (0, 0), sill=1.0, of_mean=True)
    assert kriging.mean == pytest.approx(mean)
    assert log.noted("No mean was given", f"{mean:.5f}"[:5])


@pytest.mark.parametrize("neighbourhood", NEIGHBOURHOODS[:2], ids=repr)
@pytest.mark.parametrize(("text", "nugget"), [(list(MODELS)[0], 0.1), (list(MODELS)[3], 0.01)])  # noqa: RUF015
def test_blocks(text, nugget, neighbourhood):
    samples = data()
    # The last block has a point on a sample, whose nugget must not count.
    points = np.vstack([targets(), samples.xy[0]])
    kriging = Kriging(samples, text, drift=Drift(2), neighbourhood=neighbourhood, progress=QUIET)
    answers = expected(samples, text, points, neighbourhood, drift=oracle.polynomial(2), block=BLOCK, nugget=nugget)
    assert_same(kriging.at(points, block=3, block_size=(60, 30), progress=QUIET), answers)


@pytest.mark.parametrize("neighbourhood", NEIGHBOURHOODS[:2], ids=repr)
@pytest.mark.parametrize("block", [1, 3])
def test_two_drift_rasters(neighbourhood, block):
    grid, text = Grid.covering((-100, -100, 1100, 1100), 25), next(iter(MODELS))
    # Bilinear sampling reproduces these functions exactly.
    functions = [lambda xy: xy[:, 0] * xy[:, 1] / 1e6, lambda xy: 3 + xy[:, 0] / 1e3]
    rasters = [Raster(function(grid.centres()).reshape(grid.shape), grid.geotransform) for function in functions]
    kriging = Kriging(data(), text, drift=Drift(0, rasters), neighbourhood=neighbourhood, progress=QUIET)

    def drift(xy):
        return np.column_stack([np.ones(len(xy)), *(function(xy) for function in functions)])

    answers = expected(
        data(), text, targets(), neighbourhood, drift=drift, block=BLOCK if block > 1 else None, nugget=0.1
    )
    assert_same(kriging.at(targets(), block=block, block_size=(60, 30), progress=QUIET), answers)


@pytest.mark.parametrize("neighbourhood", NEIGHBOURHOODS, ids=repr)
@pytest.mark.parametrize("text", [list(MODELS)[1], list(MODELS)[3]])
def test_leave_one_out(text, neighbourhood):
    samples = data(noisy=True)
    validation = Kriging(samples, text, drift=Drift(1), neighbourhood=neighbourhood, progress=QUIET).cross_validate()
    others = [samples.take(np.arange(len(samples)) != index) for index in range(len(samples))]
    drift = oracle.polynomial(1)
    answers = np.hstack(
        [expected(rest, text, [xy], neighbourhood, drift=drift) for rest, xy in zip(others, samples.xy)]
    )
    assert_same(validation, answers)
    np.testing.assert_allclose(
        validation.zscore, (answers[0] - samples.values) / np.sqrt(answers[1] + samples.error**2), 1e-6
    )


@pytest.mark.parametrize(("count", "most"), [(60, 10), (3000, 12), (400, 200), (200, 0)])
def test_a_map_whose_cells_share_neighbours_or_do_not(count, most):
    samples, text = data(count), next(iter(MODELS))
    grid, neighbourhood = Grid.covering((-500, 0, 1000, 700), 5 if most < 100 else 100), Neighbourhood(most)
    result = Kriging(samples, text, neighbourhood=neighbourhood, progress=QUIET).on_grid(grid)
    cells = np.random.default_rng(1).integers(grid.rows * grid.columns, size=25)
    answers = expected(samples, text, grid.centres()[cells], neighbourhood)
    np.testing.assert_allclose([result.estimate.ravel()[cells], result.variance.ravel()[cells]], answers, 1e-8)
