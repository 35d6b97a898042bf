"""The map's error, against the truth of synthetic fields and against solving again without the samples left out."""

import numpy as np
import pytest

import oracle
from oracle import nested, structure
from stratakrig.core import (
    Cokriging,
    CollocatedCokriging,
    CollocatedMethod,
    Drift,
    Grid,
    InputError,
    InverseDistance,
    Kriging,
    Neighbourhood,
    Raster,
    Samples,
)
from stratakrig.core.methods.checks.map_validation import review_map
from stratakrig.core.methods.cokriging.compare import compare_methods
from stratakrig.core.methods.kriging import KrigingWithUncertainty
from stratakrig.core.models.transforms import Transform
from support import QUIET

GRID = Grid(0, 10_000, 500, 500, 20, 20)
CELLS = GRID.centres()
SMOOTH = "1e-6 nug + 1 mat(5000 nu=1.5)"


def field(seed):
    """Its model is SMOOTH."""
    random = np.random.default_rng(seed)
    waves = random.normal(size=(300, 2)) * 4.749 / 5000 / np.sqrt(random.chisquare(3, (300, 1)))
    phases = random.uniform(0, 2 * np.pi, 300)
    return lambda xy: (2 / 300) ** 0.5 * np.cos(xy @ waves.T + phases).sum(axis=1)


def layout(kind, seed=0):
    """Places, and their groups."""
    random = np.random.default_rng(seed)
    if kind == "lines":
        xy = [(x, y) for y in range(1000, 10_000, 2000) for x in np.linspace(0, 10_000, 60)]
        return np.array(xy), np.arange(300) // 60
    if kind == "pads":
        return np.repeat(random.uniform(0, 10_000, (25, 2)), 8, 0) + random.normal(0, 40, (200, 2)), np.arange(200) // 8
    return random.uniform(*{"wells": (0, 10_000), "middle": (3000, 7000)}[kind], (100, 2)), None


def true_rmse(estimator, truth):
    return np.sqrt(np.mean((estimator.at(CELLS, progress=QUIET).estimate - truth(CELLS)) ** 2))


@pytest.mark.parametrize("kind", ["wells", "middle", "lines", "pads"])
@pytest.mark.parametrize("by_distance", [False, True])
def test_it_is_near_the_true_error(kind, by_distance):
    ratios = []
    for seed in range(5):
        (xy, groups), truth = layout(kind, seed), field(seed)
        samples = Samples(xy, truth(xy))
        estimator = InverseDistance(samples) if by_distance else Kriging(samples, SMOOTH, progress=QUIET)
        found = [estimator.validate_map(CELLS, groups=one).rmse for one in (None, groups)]
        ratios.append(np.array(found) / true_rmse(estimator, truth))
    assert (np.abs(np.log(np.median(ratios, axis=0))) < np.log(1.5)).all()


def test_on_scattered_wells_it_is_near_leave_one_out():
    xy, _ = layout("wells")
    kriging = Kriging(Samples(xy, field(0)(xy)), SMOOTH, progress=QUIET)
    assert kriging.validate_map().rmse == pytest.approx(kriging.cross_validate().rmse, rel=0.25)


def test_a_contour_is_not_estimated_from_itself():
    angles = np.linspace(0, 2 * np.pi, 80, endpoint=False)
    xy = np.vstack([radius * np.c_[np.cos(angles), np.sin(angles)] for radius in (500, 1000, 1500, 2000)])
    result = InverseDistance(Samples(xy, np.repeat([1, 2, 3, 4], 80))).validate_map()
    assert result.left_out.min() >= 80
    assert result.distance.min() > 499


@pytest.mark.parametrize("most", [0, 12])
def test_groups_are_left_out_whole(most):
    (xy, groups), gamma = layout("pads"), nested(structure("nug", 0.1), structure("exp", 1, 4000))
    samples = Samples(xy, field(0)(xy), error=0.1)
    kriging = Kriging(
        samples, "0.1 nug + 1 exp(4000)", drift=Drift(1), neighbourhood=Neighbourhood(most), progress=QUIET
    )
    result = kriging.validate_map(groups=[f"pad {one}" for one in groups])
    assert result.by_groups
    assert (result.left_out == 8).all()
    for index in range(0, 200, 29):
        rest = samples.take(groups != groups[index])
        assert result.distance[index] == pytest.approx(np.hypot(*(rest.xy - xy[index]).T).min())
        rest = rest.take(oracle.neighbours(rest.xy, xy[index], most))
        expected = oracle.krige(rest.xy, rest.values, gamma, xy[index], oracle.polynomial(1), error=rest.error)
        np.testing.assert_allclose([result.validation.estimate[index], result.validation.variance[index]], expected)


def test_large_groups_are_left_out_of_a_thinned_system():
    xy = np.array([(x, y) for y in (2000, 3000, 4000) for x in np.linspace(0, 10_000, 400)])
    samples, groups = Samples(xy, field(0)(xy)), np.arange(1200) // 400
    tried = Kriging(samples, "1 exp(4000)", progress=QUIET).validate_map(groups=groups).validation
    tried, rest = tried.take(groups[tried.samples.rows] == 1), samples.take(groups != 1)
    estimate, variance = oracle.krige_all(rest.xy, rest.values, structure("exp", 1, 4000), tried.samples.xy)
    np.testing.assert_allclose([tried.estimate, tried.variance], [estimate, variance], atol=0.01)


@pytest.mark.parametrize("method", [None, *CollocatedMethod])
def test_cokriging_leaves_out_wells_and_keeps_the_seismic(method):
    xy, groups = (one[:64] for one in layout("pads"))
    grid, model = Grid(-500, 10_500, 250, 250, 44, 44), "1: 1 exp(4000); 2: 1 exp(4000); 1x2: 0.7 exp(4000)"
    seismic = Raster(field(1)(grid.centres()).reshape(grid.shape), grid.geotransform)
    wells = Samples(xy, field(0)(xy) + seismic.sample(xy))

    def build(known):
        if method is None:
            return Cokriging(known, seismic, model, mean=0, at_wells=False, progress=QUIET)
        return CollocatedCokriging(known, seismic, model, method=method, mean=0, progress=QUIET)

    tried = build(wells).validate_map(groups=groups).validation.take(groups == 3)
    again = build(wells.take(groups != 3)).at(xy[groups == 3], progress=QUIET)
    np.testing.assert_allclose([tried.estimate, tried.variance], [again.estimate, again.variance], atol=1e-8)


@pytest.mark.parametrize("transform", [Transform.LOGARITHM, Transform.NORMAL_SCORES])
def test_a_transform_leaves_it_in_the_values_units(transform):
    ratios = []
    for seed in range(5):
        xy, _ = layout("lines")

        def truth(points, seed=seed):
            return 500 * np.exp(0.5 * field(seed)(points))

        kriging = KrigingWithUncertainty(Samples(xy, truth(xy)), SMOOTH, transform=transform, progress=QUIET)
        ratios.append(kriging.validate_map(CELLS).rmse / true_rmse(kriging, truth))
    assert 1 / 1.5 < np.median(ratios) < 1.5


def test_the_order_of_the_rows_does_not_matter():
    xy, groups = layout("lines")
    values, order = field(0)(xy), np.random.default_rng(0).permutation(len(xy))
    one, other = (Kriging(Samples(xy[rows], values[rows]), SMOOTH, progress=QUIET) for rows in (slice(None), order))
    assert one.validate_map().rmse == other.validate_map().rmse
    assert one.validate_map(groups=groups).rmse == other.validate_map(groups=groups[order]).rmse


@pytest.mark.parametrize(("model", "too_small"), [(SMOOTH, False), ("0.03 exp(5000)", True)])
def test_warnings(model, too_small, log):
    xy, _ = layout("lines")
    kriging = Kriging(Samples(xy, field(0)(xy)), model, progress=QUIET)
    review_map(kriging.validate_map(CELLS), kriging.cross_validate(), "m", log.progress)
    assert log.noted("Error to expect on the map")
    assert log.warned("far too hopeful")
    assert log.warned("too small away from the samples") == too_small
    assert not log.warned("Multiplying every sill")


def test_one_wrong_value_is_not_blamed_on_the_sill(log):
    xy, _ = layout("wells")
    kriging = Kriging(Samples(xy, field(0)(xy) + 15 * (np.arange(100) == 7)), "1 exp(6000)", progress=QUIET)
    review_map(kriging.validate_map(), kriging.cross_validate(), "m", log.progress)
    assert log.warned("sample 7")
    assert not log.warned("variance is too")


def test_a_slip_counts_by_what_it_does_to_the_map(log):
    ratios = []
    for seed in range(7):
        (xy, _), truth = layout("wells", seed), field(seed)
        kriging = Kriging(Samples(xy, truth(xy) + 50 * (np.arange(100) < 3)), "1 exp(6000)", progress=QUIET)
        result = kriging.validate_map(CELLS)
        assert set(kriging.samples.rows) - set(result.validation.samples.rows) == {0, 1, 2}
        ratios.append(result.rmse / true_rmse(kriging, truth))
    assert 1 / 1.3 < np.median(ratios) < 1.3
    review_map(result, kriging.cross_validate(), "m", log.progress)
    assert log.noted("If they are real, the error is larger")


def test_too_little_to_validate():
    kriging = Kriging(Samples([(0, 0), (9, 0), (0, 9)], [1, 2, 3]), "1 sph(30)")
    assert np.isnan(kriging.validate_map(np.empty((0, 2))).rmse)
    assert np.isnan(Kriging(Samples([(0, 0)], [1]), "1 sph(30)").validate_map().rmse)
    assert (kriging.validate_map(groups=[None, np.nan, ""]).left_out == 1).all()
    with pytest.raises(InputError, match="one group"):
        kriging.validate_map(groups=["a", "a", "a"])
    with pytest.raises(InputError, match="one label for each"):
        kriging.validate_map(groups=[1, 2])


def test_methods_are_ranked_by_the_maps_error_on_the_same_samples():
    (xy, groups), truth = layout("pads"), field(0)
    ranking = compare_methods(Samples(xy, truth(xy)), targets=CELLS, groups=groups, progress=QUIET)
    assert ranking[0].name == "Ordinary kriging"
    assert [one.map_validation.rmse for one in ranking] == sorted(one.map_validation.rmse for one in ranking)
    assert ranking[0].map_validation.rmse > 3 * ranking[0].validation.rmse
    for one in ranking:
        assert (one.map_validation.left_out == 8).all()
        assert (one.map_validation.validation.samples.rows == np.arange(200)).all()
