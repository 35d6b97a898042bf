"""What the realisations draw: the mean, the sill, the model, the histogram and the correlation."""

import numpy as np
import pytest
from scipy import stats

import oracle
from oracle import nested, structure
from stratakrig.core import Grid, Inequalities, Raster, Samples, SeismicUse, Simulation, parse_model
from stratakrig.core.inference.draws import draw_excesses
from stratakrig.core.inference.evidence import Hypotheses, grams
from stratakrig.core.inference.histograms import Histogram
from stratakrig.core.inference.likelihood import Observations
from stratakrig.core.inference.priors import UnitModel
from stratakrig.core.models.transforms import Warp
from support import QUIET, gaussian_field

GRID, FINE = Grid(0, 100, 10, 10, 10, 10), Grid(0, 100, 1, 1, 100, 100)
GAMMA = structure("sph", 1, 45)


def scattered(count, seed=0, gamma=GAMMA):
    """Places off the cells' centres, a field's values there, and its values on the grid."""
    xy = np.random.default_rng(seed).uniform(0, 100, (count, 2))
    values = gaussian_field(gamma, np.vstack([xy, GRID.centres()]), seed)
    return xy, values[:count], values[count:].reshape(GRID.shape)


def simulate(wells, count, model=None, grid=GRID, progress=QUIET, **options):
    return Simulation(wells, grid, model, seed=1, progress=progress, **options).draw(count, progress=progress)


def seismic_at(xy):
    return np.sin(xy[:, 0] / 9) + np.cos(xy[:, 1] / 7 + xy[:, 0] / 31)


SEISMIC = Raster(seismic_at(GRID.centres()).reshape(GRID.shape), GRID.geotransform, "seismic")


@pytest.mark.parametrize("model", ["1 sph(45)", "0.0001 nug + 1 gau(25)"])
def test_wells_off_the_centres_give_the_ordinary_kriging_map(model):
    gamma = GAMMA if "sph" in model else nested(structure("nug", 1e-4), structure("gau", 1, 25))
    xy, values, _ = scattered(60, gamma=gamma)
    stack = simulate(Samples(xy, 50 + values), 320, model, FINE, transform=False).reshape(320, -1)
    some = np.r_[np.arange(0, 10_000, 97), (100 - xy[:, 1]).astype(int) * 100 + xy[:, 0].astype(int)]
    mean, variance = np.transpose([oracle.krige(xy, 50 + values, gamma, place) for place in FINE.centres()[some]])
    # Chance alone gives 0.056 and 0.04.
    assert np.sqrt(np.mean((stack[:, some].mean(axis=0) - mean) ** 2 / variance)) < 0.12
    assert np.sqrt(np.mean(np.log(stack[:, some].std(axis=0) / variance**0.5) ** 2)) < 0.09


def test_measurement_errors_on_a_large_grid():
    xy, values, _ = scattered(40)
    xy[:20], error = xy[:20].round() + 0.5, np.tile([0.6, 0.0], 20)
    stack = simulate(Samples(xy, values, error=error), 320, "1 sph(45)", FINE, transform=False, mean=0)
    cells = (100 - xy[:, 1]).astype(int) * 100 + xy[:, 0].astype(int)
    across = 1 - GAMMA(FINE.centres()[cells, None] - xy)
    weights = across @ np.linalg.inv(1 - GAMMA(xy[:, None] - xy) + np.diag(error**2))
    found = stack.reshape(320, -1)[:, cells]
    np.testing.assert_allclose(found.mean(axis=0), weights @ values, atol=0.11)
    np.testing.assert_allclose(found.var(axis=0), 1 - (weights * across).sum(axis=1), rtol=0.35, atol=1e-6)


def test_an_unknown_mean_and_sill_give_students_t():
    xy, values, _ = scattered(8)
    far, time = Grid(500, 0, 10, 10, 1, 1), 3 * xy[:, 0] / 100
    raster = Raster(3 * (np.arange(600)[None] + 0.5) / 100, (0, 1, 0, 200, 0, -400))
    wells = Samples(xy, 4 * time + values - 20)
    drawn = simulate(wells, 6000, "1 sph(45)", far, secondary=raster, use=SeismicUse.DRIFT)[:, 0, 0]
    mean, variance = oracle.krige(xy, wells.values, GAMMA, far.centres()[0], lambda at: np.c_[at[:, 0] ** 0, at[:, 0]])
    whitened = np.linalg.solve(np.linalg.cholesky(1 - GAMMA(xy[:, None] - xy)), np.c_[time**0, time, wells.values])
    sill = np.linalg.lstsq(whitened[:, :2], whitened[:, 2], rcond=None)[1][0] / 6
    assert stats.kstest(drawn, stats.t(6, mean, np.sqrt(variance * sill)).cdf).statistic < 0.03
    assert np.mean(np.abs(drawn - mean) > 2.447 * np.sqrt(variance * sill)) == pytest.approx(0.05, abs=0.012)


def test_ranges_hold_the_truth_and_shrink_with_more_wells():
    widths = []
    for count in (6, 30):
        inside, spans = [], []
        for seed in range(16):
            xy, values, truth = scattered(count, seed)
            stack = simulate(Samples(xy, 10 * np.exp(values / 2)), 100)
            low, high = np.percentile(stack, [10, 90], axis=0)
            inside.append(np.mean((low < 10 * np.exp(truth / 2)) & (10 * np.exp(truth / 2) < high)))
            spans.append(np.ptp(np.percentile(stack.mean(axis=(1, 2)), [10, 90])))
        assert np.mean(inside) == pytest.approx(0.8, abs=0.1)
        widths.append(np.median(spans))
    assert widths[1] < 0.5 * widths[0]


def test_wells_in_one_patch_do_not_speak_for_the_map(log):
    inside = []
    for seed in range(12):
        xy = np.random.default_rng(seed).uniform(40, 46, (10, 2))
        field = 20 + 3 * gaussian_field(GAMMA, np.vstack([xy, GRID.centres()]), seed)
        low, high = np.percentile(simulate(Samples(xy, field[:10]), 64, progress=log.progress), [10, 90], axis=0)
        inside.append(np.mean((low.ravel() < field[10:]) & (field[10:] < high.ravel())))
    assert np.mean(inside) == pytest.approx(0.8, abs=0.13)
    assert log.warned("of the map's width")


@pytest.mark.parametrize("whole", [1, 100])
def test_wells_that_stop_at_a_whole_bound_the_realisations(whole, log):
    xy, values, _ = scattered(20)
    stack = simulate(
        Samples(xy, whole * np.clip(0.8 + (values - np.median(values)) / 4, 0, 1)), 32, progress=log.progress
    )
    assert stack.max() == whole
    assert 0.1 < np.mean(stack == whole) < 0.4
    assert log.noted(f"The value is {whole} at")


def test_tails_pass_the_wells_and_respect_the_bounds(log):
    xy, values, _ = scattered(12)
    wells = Samples(xy, 0.5 + 0.4 * values / np.abs(values).max())
    free, bounded = simulate(wells, 200, progress=log.progress), simulate(wells, 200, bounds=(0.05, 1))
    assert 0 < free.min() < 0.01
    assert free.max() > 1
    assert log.noted("raised to 0")
    assert 0.05 <= bounded.min() < wells.values.min() < wells.values.max() < bounded.max() <= 1
    assert np.mean((bounded == 0.05) | (bounded == 1)) < 0.002
    assert simulate(wells, 200, bounds=(-5, None)).min() < 0


@pytest.mark.parametrize("upper", [False, True])
def test_a_spike_on_a_bound_stays_a_spike_in_its_place(upper):
    xy, values, truth = scattered(70, 3)
    level = np.quantile(truth, 0.4)
    wells, bound = Samples(xy, np.maximum(values - level, 0)), 0
    if upper:
        wells, bound = wells.with_values(9 - wells.values), 9
    absent = simulate(wells, 128, bounds=(None, bound or None)) == bound
    assert absent.mean() == pytest.approx(0.4, abs=0.1)
    assert absent[:, truth < level].mean() > absent[:, truth > level].mean() + 0.3


def test_scores_beyond_a_bound_are_those_of_a_truncated_gaussian():
    """Against rejection sampling, for a known mean and sill."""
    xy, side = np.c_[[0, 8, 15, 20, 32.0], np.zeros(5)], np.array([0, -1, -1, -1, -1])
    histogram, none = Histogram(Warp.straight(0, 1), np.array([0.7, 0, 0, 0, 0])), np.zeros(1)
    wells = Hypotheses(
        Observations.at(xy, np.ones((5, 1)), np.zeros(5)),
        [histogram],
        side,
        none[None],
        np.ones((1, 1)),
        none,
        none,
        1.0,
    )
    found = [grams(wells, wells.beyond, QUIET)(UnitModel(parse_model("1 gau(30)")))]
    depths = draw_excesses(wells, found, 4000, 12, np.inf, QUIET)[0]
    full = 1 - structure("gau", 1, 30)(xy[:, None] - xy)
    free = np.random.default_rng(0).multivariate_normal(
        0.7 * full[0, 1:], full[1:, 1:] - np.outer(*full[[0, 0], 1:]), 200_000
    )
    kept = -free[(free < 0).all(axis=1)]
    np.testing.assert_allclose(
        [depths.mean(axis=1), depths.std(axis=1)], [kept.mean(axis=0), kept.std(axis=0)], rtol=0.08
    )


def test_the_correlation_varies_unless_it_is_given():
    xy, values, _ = scattered(12, gamma=structure("sph", 1, 15))
    wells, spreads = Samples(xy, 0.7 * SEISMIC.sample(xy) + 0.7 * values), []
    for correlation in (None, 0.7):
        stack = simulate(wells, 200, "1 sph(15)", secondary=SEISMIC, correlation=correlation, conditional=False)
        found = [np.corrcoef(one.ravel(), SEISMIC.cells.ravel())[0, 1] for one in stack]
        spreads.append(np.std(found))
    assert np.mean(found) == pytest.approx(0.7, abs=0.06)
    assert spreads[0] > 1.5 * spreads[1]


@pytest.mark.parametrize("count", [15, 600])
def test_a_dipping_surface_keeps_dipping_beyond_the_wells(count, log):
    xy, values, _ = scattered(count)
    wells, beyond = Samples(xy, 2000 + 3 * xy[:, 0] + 5 * values), Grid(140, 60, 10, 10, 2, 2)
    assert simulate(wells, 64, grid=beyond, progress=log.progress).mean() == pytest.approx(2450, abs=30)
    assert log.noted("dipping plane")
    assert not log.warned("A plane explains")
    simulate(wells, 1, "1 sph(90)", textbook=True, progress=log.progress)
    assert log.warned("A plane explains")


@pytest.mark.parametrize("noise", [0, 1])
def test_a_structure_is_continuous_unless_its_wells_are_noisy(noise):
    xy, values, _ = scattered(150 if noise else 8, gamma=structure("gau", 1, 60))
    wells = Samples(xy, 2000 + 30 * values + 10 * noise * np.random.default_rng(1).normal(size=len(xy)))
    nuggets = [model.nugget for model in Simulation(wells, GRID, seed=1, progress=QUIET).models]
    assert np.median(nuggets) > 0.02 if noise else np.sort(nuggets)[-2] < 0.01


def test_a_dome_rises_above_its_many_wells():
    def dome(xy):
        return 2000 + ((xy - 55) ** 2).sum(axis=1) / 20

    xy = np.random.default_rng(0).uniform(0, 100, (700, 2))
    xy = xy[dome(xy) > 2010]
    assert simulate(Samples(xy, dome(xy)), 8)[:, 4, 5].mean() == pytest.approx(2000, abs=3)


def test_time_acts_as_a_drift_for_depth(log):
    xy, values, truth = scattered(40)
    low = SEISMIC.sample(xy) < 0.3
    wells = Samples(xy, 2000 + 80 * SEISMIC.sample(xy) + 3 * values).take(low)
    stack = simulate(wells, 64, secondary=SEISMIC, progress=log.progress)
    assert np.sqrt(np.mean((stack.mean(axis=0) - 2000 - 80 * SEISMIC.cells - 3 * truth) ** 2)) < 8
    assert log.noted("acts as a drift")
    simulate(wells, 1, secondary=SEISMIC, textbook=True, progress=log.progress)
    assert log.warned("Use it as a drift")


@pytest.mark.parametrize("options", [{}, {"transform": False}, {"textbook": True}])
def test_wells_that_contradict_a_typed_model_are_noticed(options, log):
    wells = Samples(*scattered(60)[:2])
    Simulation(wells, GRID, "1 sph(45)", seed=1, progress=log.progress, **options)
    assert not log.warnings
    Simulation(wells, GRID, "1 gau(45)", seed=1, progress=log.progress, **options)
    assert log.warned("The variance is too small")
    assert log.warned("contradict the model")


def test_a_fitted_model_that_the_wells_contradict_gets_no_advice_on_sills(log):
    xy = scattered(150)[0]
    Simulation(Samples(xy, 5 + np.sin(xy[:, 0] / 19) * np.cos(xy[:, 1] / 23)), GRID, seed=1, progress=log.progress)
    assert log.warned("the range of the realisations is too wide")
    assert not log.warned("every sill")


def test_the_sources_of_the_range_end_at_the_realisations_own():
    xy, values, _ = scattered(9)
    wells, grid = Samples(xy, 20 + 3 * values), Grid(0, 100, 2.5, 2.5, 40, 40)
    simulation = Simulation(wells, grid, seed=0, progress=QUIET)
    widths, means = simulation.range_sources(), simulation.draw(1000).mean(axis=(1, 2))
    assert list(widths) == ["gaps", "mean", "sill", "model", "histogram"]
    assert widths["histogram"] == pytest.approx(np.ptp(np.percentile(means, [10, 90])), rel=0.2)
    assert widths["gaps"] < 0.8 * widths["histogram"]
    assert list(Simulation(wells, grid, seed=0, textbook=True, progress=QUIET).range_sources()) == ["gaps"]


def test_infill_wells_on_walker_lake_leave_the_middle_case_right(shared, log):
    """A regular campaign, then two more around its high values. The true mean of V is 278."""
    table = np.genfromtxt(shared / "data/walker/samples.csv", delimiter=",", names=True)
    wells, grid = Samples(np.c_[table["x"], table["y"]], table["V"]), Grid(0.5, 300.5, 13, 15, 20, 20)
    low, middle, high = np.percentile(
        simulate(wells, 128, grid=grid, progress=log.progress).mean(axis=(1, 2)), [10, 50, 90]
    )
    assert low < 265 < 285 < high
    assert middle == pytest.approx(278, abs=18)
    assert log.warned("The wells crowd where the value is high")


@pytest.mark.parametrize("options", [{}, {"textbook": True}, {"transform": False}, {"secondary": SEISMIC}])
def test_bounds_at_wells_hold_in_every_realisation(options, log):
    xy, values, _ = scattered(15)
    wells, at = Samples(xy, np.exp(0.4 * values)), GRID.centres()[[5, 42, 77]]
    top = wells.values.max()
    bounds = Inequalities(at, [1.1 * top, np.nan, 1.0], [np.nan, 0.7, 1.2])
    stack = simulate(wells, 64, inequalities=bounds, progress=log.progress, **options).reshape(64, -1)
    assert stack[:, 5].min() >= 1.1 * top
    assert stack[:, 42].max() <= 0.7
    assert 1 <= stack[:, 77].min() < stack[:, 77].max() <= 1.2
    # They are drawn within their bounds, and not merely cut off at them.
    assert not np.isin(stack[:, [5, 42, 77]], [1.1 * top, 0.7, 1.0, 1.2]).any()
    assert log.noted("respect the bounds at 3 points")


def test_bounds_with_much_room_change_nothing():
    xy, values, _ = scattered(10)
    wells, shallow = Samples(xy, 2000 + 10 * values), Inequalities(GRID.centres()[::3] + 0.3, lower=500)
    spreads = [simulate(wells, 256, inequalities=one).std(axis=0).mean() for one in (None, shallow)]
    assert spreads[1] == pytest.approx(spreads[0], rel=0.15)


@pytest.mark.parametrize("level", [30, 100, 2000])
def test_the_unit_changes_no_realisation(level):
    xy, values, _ = scattered(8)
    metres, feet = (simulate(Samples(xy, (level + 9 * values) / unit), 16) * unit for unit in (1, 0.3048))
    np.testing.assert_allclose(feet, metres, rtol=1e-5)
