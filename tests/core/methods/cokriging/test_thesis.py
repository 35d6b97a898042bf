"""The worked figures and the conclusions of Corá (1996)."""

import numpy as np
import pytest

from stratakrig.core import Cokriging, CokrigingMethod, Grid, Kriging, Neighbourhood, Samples
from support import QUIET

SEISMIC = Samples([(5, 0), (9, 0), (13, 0), (17, 0)], [0, 1, 1, 0])
WELL = Samples([(9, 0)], [0.85])
LATTICE = Samples(np.indices((6, 6)).reshape(2, -1).T, np.random.default_rng(0).normal(size=36))
THREE_WELLS = Samples([(1, 1), (3, 1), (4, 3)], [1, 2, 0.5])
CELLS = Grid.covering((0, 0, 5, 5), 1)


def cokriging(method, first, second, cross, reach=2, wells=WELL, seismic=SEISMIC, **options):
    model = f"1: {first} sph({reach}); 2: {second} sph({reach}); 1x2: {cross} sph({reach})"
    options = {"mean": 0.425, "secondary_means": [0.5], "progress": QUIET, **options}
    return Cokriging(wells, seismic, model, method=CokrigingMethod(method), **options)


@pytest.mark.parametrize(
    ("method", "sills", "at_well", "seismic_at_well", "elsewhere", "estimate"),
    [
        ("ordinary", (1.8, 1.1, 0.55), 1, -0.3750, 0.1250, 0.6000),
        ("ordinary", (1.8, 1.1, 1.4), 1, -0.9545, 0.3182, 0.2136),
        ("ordinary", (1.1, 1.8, 1.4), 1, -0.5833, 0.1944, 0.4611),
        ("ordinary", (1.1, 1.8, 0.55), 1, -0.2292, 0.0764, 0.6972),
        ("standardised", (1.8, 1.1, 0.55), 0.0863, 0.1961, 0.2392, 0.4401),
        ("standardised", (1.8, 1.1, 1.4), -1.9412, 2.5882, 0.1176, 0.8353),
        ("standardised", (1.1, 1.8, 1.4), 3.0000, -2.2500, 0.0833, 0.5333),
        ("standardised", (1.1, 1.8, 0.55), 0.2720, 0.1197, 0.2028, 0.4990),
    ],
)
@pytest.mark.parametrize("max_secondary", [0, 4])
def test_table_6_3(method, sills, at_well, seismic_at_well, elsewhere, estimate, max_secondary):
    estimator = cokriging(method, *sills, max_secondary=max_secondary)
    expected = [at_well, elsewhere, seismic_at_well, elsewhere, elsewhere]
    assert estimator.explain(11, 0).used.weights == pytest.approx(expected, abs=6e-5)
    assert estimator.at([(11, 0)], progress=QUIET).estimate[0] == pytest.approx(estimate, abs=6e-5)


def test_simple_cokriging_on_the_line():
    result = cokriging("simple", 1.8, 1.1, 1.4).at([(5, 0), (13, 0), (9, 0)], progress=QUIET)
    assert result.estimate == pytest.approx([-0.2114, 1.0614, 0.85], abs=6e-5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("most", [0, 6])
def test_the_identities_of_chapter_4(seed, most):
    random = np.random.default_rng(seed)
    samples = Samples(random.uniform(0, 100, (15, 2)), random.normal(size=15))
    kriging = Kriging(samples, "0.1 nug + 1 sph(40)", neighbourhood=Neighbourhood(most), weights=True, progress=QUIET)
    found = kriging.explain(50, 50)
    simple, mean, ordinary = (found.compared[name] for name in ("simple", "mean", "ordinary"))
    share = found.mean_weight
    assert share == pytest.approx(1 - simple.weights.sum())
    assert ordinary.weights == pytest.approx(simple.weights + share * mean.weights)
    assert ordinary.variance == pytest.approx(simple.variance + share**2 * mean.variance)
    assert ordinary.lagrange == pytest.approx(share * mean.lagrange)
    mapped = kriging.at([(50, 50)])
    assert (mapped.estimate[0], mapped.extras["mean_weight"][0]) == pytest.approx((found.used.estimate, share))


def on_the_lattice(*sills, method="simple", **options):
    return cokriging(method, *sills, wells=THREE_WELLS, seismic=LATTICE, weights=True, **options).on_grid(
        CELLS, progress=QUIET
    )


@pytest.mark.parametrize("cross", [0.55, 1.4])
def test_a_smaller_secondary_variance_gives_it_more_weight(cross):
    smaller, larger = (on_the_lattice(*sills, cross).extras["secondary_weight"] for sills in ((1.8, 1.1), (1.1, 1.8)))
    assert smaller.mean() > larger.mean() > 0


def test_range_and_correlation_take_weight_from_the_mean_and_variance_from_the_map():
    base, longer, stronger = (on_the_lattice(1.1, 1.8, *rest).extras for rest in ((0.55, 2), (0.55, 3), (1.4, 2)))
    assert longer["mean_weight"].mean() < base["mean_weight"].mean()
    assert (stronger["mean_weight"] < base["mean_weight"]).all()
    assert (stronger["variance_ratio"] < base["variance_ratio"]).all()
    assert (base["variance_ratio"] < 1).all()


@pytest.mark.parametrize("max_secondary", [None, 0, 12])
@pytest.mark.parametrize("method", ["ordinary", "standardised", "simple"])
def test_only_ordinary_cokriging_needs_a_well_in_reach(method, max_secondary):
    options = {"neighbourhood": Neighbourhood(radius=2), "max_secondary": max_secondary}
    result = on_the_lattice(1.8, 1.1, 0.55, method=method, **options)
    far = np.hypot(*(CELLS.centres()[:, None] - THREE_WELLS.xy).T).min(axis=0) > 2
    assert far.any()
    assert (np.isnan(result.estimate).ravel() == (far & (method == "ordinary"))).all()
    if method != "ordinary":
        found = cokriging(method, 1.8, 1.1, 0.55, wells=THREE_WELLS, seismic=LATTICE, **options).explain(0.5, 4.5)
        assert found.used.estimate == pytest.approx(result.estimate[0, 0])
        assert found.variable.all()


def test_dubrules_dome_flattens_under_the_linear_model():
    between = [(10, 0), (11, 0), (12, 0)]
    assert (Kriging(SEISMIC, "1 sph(18)").at(between).estimate > 1).all()
    assert Kriging(SEISMIC, "1 blin(16)").at(between).estimate == pytest.approx(1)
