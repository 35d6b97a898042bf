"""What must hold for any data."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

from stratakrig.core import Cancelled, Drift, Grid, InputError, Kriging, Method, Neighbourhood, Progress, Samples
from stratakrig.core.solvers.neighbourhood import nearest_sets
from support import QUIET, SET_B

GRID = Grid.covering((0, 0, 200, 150), 5)
MODEL = "0.2 nug + 1 sph(90)"
B = np.array(SET_B, dtype=float)
WELLS_B = Samples(B[:, :2], B[:, 2])


def on_a_lattice(seed):
    """Cell centres, so that many neighbours tie."""
    random = np.random.default_rng(seed)
    cells = random.choice(GRID.rows * GRID.columns, 80, replace=False)
    return cells, Samples(GRID.centres()[cells], np.maximum(random.normal(1, 1, 80), 0))


def mapped(samples, most, model=MODEL, grid=GRID, **options):
    return Kriging(samples, model, neighbourhood=Neighbourhood(most), progress=QUIET, **options).on_grid(
        grid, progress=QUIET
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("most", [0, 9])
class TestInvariance:
    def test_wells_are_honoured_exactly(self, seed, most):
        cells, samples = on_a_lattice(seed)
        result = mapped(samples, most)
        assert (result.estimate.ravel()[cells] == samples.values).all()
        assert (result.variance.ravel()[cells] == 0).all()
        assert (np.delete(result.variance, cells) > 0.2).all()

    def test_row_order_does_not_matter(self, seed, most):
        samples = on_a_lattice(seed)[1]
        order = np.random.default_rng(seed).permutation(len(samples))
        shuffled = Samples(samples.xy[order], samples.values[order])
        assert (mapped(samples, most).estimate == mapped(shuffled, most).estimate).all()

    def test_tiles_and_threads_do_not_matter(self, seed, most):
        kriging = Kriging(on_a_lattice(seed)[1], MODEL, neighbourhood=Neighbourhood(most), progress=QUIET)
        whole = kriging.on_grid(GRID, threads=1, progress=QUIET)
        for window, tile in kriging.in_tiles(GRID, tile_size=7, threads=3, progress=QUIET):
            np.testing.assert_allclose(tile.estimate, whole.estimate[window], atol=1e-12)
            np.testing.assert_allclose(tile.variance, whole.variance[window], atol=1e-12)

    @pytest.mark.parametrize(("factor", "shift"), [(1e-15, 0), (1e12, 0), (1, 1e6)])
    def test_units_do_not_matter(self, seed, most, factor, shift):
        samples = on_a_lattice(seed)[1]
        plain = mapped(samples, most, drift=Drift(1))
        model = f"{0.2 * factor**2} nug + {factor**2} sph(90)"
        other = mapped(samples.with_values(samples.values * factor + shift), most, model, drift=Drift(1))
        np.testing.assert_allclose((other.estimate - shift) / factor, plain.estimate, atol=1e-8)
        np.testing.assert_allclose(other.variance / factor**2, plain.variance, atol=1e-9)


@pytest.mark.parametrize("most", [0, 20])
def test_a_quadratic_surface_is_reproduced_at_utm_coordinates(most):
    def surface(xy):
        x, y = (xy - (560_000, 8_640_000)).T
        return 2000 + 0.01 * x - 2e-5 * x * y + 1e-5 * y * y

    xy = np.random.default_rng(0).uniform(0, 3000, (60, 2)) + np.array([560_000, 8_640_000])
    grid = Grid.around(xy, 200)
    result = mapped(Samples(xy, surface(xy)), most, "4 exp(800)", grid, drift=Drift(2))
    np.testing.assert_allclose(result.estimate.ravel(), surface(grid.centres()), atol=1e-7)


def test_a_noisy_well_is_not_honoured():
    # One datum of error variance 1 on a known mean of 0 and sill 3: the weight is 3/4.
    kriging = Kriging(Samples([(0, 0)], [8], error=1), "3 sph(10)", method=Method.SIMPLE, mean=0)
    result = kriging.at([(0, 0)], progress=QUIET)
    assert (result.estimate[0], result.variance[0]) == pytest.approx((6, 0.75))


def test_the_linear_model_interpolates_linearly_on_a_line():
    samples = Samples([(0, 0), (10, 0), (30, 0)], [1, 5, 3])
    result = Kriging(samples, "1 lin").at([(2.5, 0), (20, 0), (50, 0)])
    np.testing.assert_allclose(result.estimate, [2, 4, 3])
    np.testing.assert_allclose(result.variance, [2 * 2.5 * 7.5 / 10, 10, 40])


def test_the_bounded_linear_model_stays_on_its_line(log):
    samples = Samples([(0, 0), (3, 4), (9, 12)], [1, 5, 3])
    result = Kriging(samples, "1 blin(100)").at([(1.5, 2), (5, 0)], progress=log.progress)
    np.testing.assert_allclose(result.estimate, [3, np.nan])
    assert log.warned("1 point", "line")
    with pytest.raises(InputError, match="one straight line"):
        Kriging(WELLS_B, "1 blin(100)")


def test_bounds_are_applied_and_counted(log):
    samples, grid = Samples([(0, 0), (100, 0), (200, 0)], [0, 0, 20]), Grid(-5, 5, 10, 10, 21, 1)
    free = Kriging(samples, "1 gau(400)").on_grid(grid, progress=log.progress).estimate
    assert log.warned("negative at 9 cells")
    bounded = Kriging(samples, "1 gau(400)", bounds=(0, None)).on_grid(grid, progress=log.progress).estimate
    np.testing.assert_allclose(bounded, np.maximum(free, 0))
    assert log.warned("set to the minimum or the maximum value at 9 cells")


def test_neighbours_in_a_line_cannot_fix_a_drift(log):
    xy = [(0, 0), (10, 0), (20, 0), (30, 0), (500, 500), (510, 500), (500, 510)]
    kriging = Kriging(
        Samples(xy, range(7)), "1 sph(50)", drift=Drift(1), neighbourhood=Neighbourhood(radius=100), progress=QUIET
    )
    result = kriging.at([(15, 5), (503, 503), (250, 250)], progress=log.progress)
    assert np.isnan(result.estimate).tolist() == np.isnan(result.variance).tolist() == [True, False, True]
    assert log.warned("1 point", "collinear")
    assert log.warned("1 point", "too few samples")


def test_a_minimum_of_neighbours():
    kriging = Kriging(WELLS_B, "1 sph(1500)", neighbourhood=Neighbourhood(minimum=2, radius=500))
    assert np.isnan(kriging.at([(0, 500), (1000, 10)], progress=QUIET).estimate).tolist() == [False, True]


def test_a_singular_system_is_refused_not_regularised(log):
    samples = Samples(np.random.default_rng(0).uniform(0, 100, (150, 2)), np.arange(150))
    with pytest.raises(InputError, match=r"singular.*sample \d+ and sample \d+.*nug"):
        Kriging(samples, "1 gau(5000)", progress=QUIET)
    with pytest.raises(InputError, match=r"No cell has a value.*singular"):
        mapped(samples, 40, "1 gau(5000)")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "1 lin", "method": Method.SIMPLE}, "no sill"),
        ({"model": "1 pow(theta=1)", "method": Method.LOCAL_MEAN}, "no sill"),
        ({"drift": Drift(2)}, "6 terms"),
        ({"drift": Drift(1), "neighbourhood": Neighbourhood(2)}, "3 terms"),
        ({"drift": Drift(1), "method": Method.SIMPLE}, "constant mean"),
        ({"neighbourhood": Neighbourhood(minimum=6)}, "Lower the minimum"),
        ({"bounds": (5, 1)}, "not below"),
    ],
)
def test_impossible_requests(options, message):
    with pytest.raises(InputError, match=message):
        Kriging(WELLS_B, **{"model": "1 sph(1500)", **options}, progress=QUIET)


def test_all_of_too_many_samples_is_refused():
    xy = np.random.default_rng(0).uniform(0, 1, (6000, 2))
    with pytest.raises(InputError, match="limit is 5,000"):
        Kriging(Samples(xy, xy[:, 0]), "1 sph(1)", neighbourhood=Neighbourhood(0))


@pytest.mark.parametrize("most", [0, 9])
def test_cancel_stops_a_map(most):
    done = []
    progress = Progress(done=done.append, cancelled=lambda: bool(done))
    kriging = Kriging(on_a_lattice(0)[1], MODEL, neighbourhood=Neighbourhood(most), progress=QUIET)
    with pytest.raises(Cancelled):
        kriging.on_grid(Grid.covering((0, 0, 200, 150), 0.2), progress=progress)
    assert len(done) == 1


@pytest.mark.parametrize("count", [1, 5, 24, 70])
@pytest.mark.parametrize("layout", ["uniform", "lattice", "clustered"])
def test_the_shared_search_finds_the_trees_sets(count, layout):
    random = np.random.default_rng(count)
    samples = {
        "uniform": random.uniform(0, 200, (150, 2)),
        "lattice": Grid.covering((0, 0, 200, 150), 15).centres(),
        "clustered": random.standard_t(2, (150, 2)) * 10 + 80,
    }[layout]
    tree, cells = cKDTree(samples), Grid.covering((0, 0, 200, 150), 1).centres()
    expected = tree.query(cells, count)[1].reshape(-1, count)
    assert (np.sort(nearest_sets(tree, cells, count)) == np.sort(expected)).all()
