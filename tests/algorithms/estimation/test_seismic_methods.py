"""The algorithms that relate wells to seismic, and those that explain or compare."""

import numpy as np
import pytest
from checkout import ROOT
from scipy import stats

import oracle
from support import SET_B, gaussian_field
from support.lab import UTM, centres, read_bands, transform

SAMPLE = ROOT / "plugin" / "sample"
FIELD = {"INPUT": str(SAMPLE / "wells.geojson"), "FIELD": "porosity", "SECONDARY": str(SAMPLE / "impedance.tif")}
B = np.array(SET_B, dtype=float)
NESTED = "0.2 nug + 0.5 sph(300) + 1 exp(2000)"
JOINT = "1: 1 nug + 12 sph(2000); 2: 6e5 sph(2000); 1x2: -2400 sph(2000); secondary: rescaled"


def test_calibration(lab):
    job = FIELD | {"SECONDARY": str(SAMPLE / "time.tif"), "MORE_SECONDARY": [FIELD["SECONDARY"]]}
    result = lab.run("calibration", "OUTPUT", "OUTPUT_POINTS", "OUTPUT_REPORT", **job)
    porosity, time, impedance = (result.column("OUTPUT_POINTS", name) for name in ("porosity", "seismic", "seismic_2"))
    assert result.values("OUTPUT", "attribute") == [result["BEST"], "time"] == ["impedance", "time"]
    line = stats.linregress(time, porosity)
    assert (result["CORRELATION"], result["SLOPE"], result["INTERCEPT"]) == pytest.approx(
        (line.rvalue, line.slope, line.intercept)
    )
    np.testing.assert_allclose(result.column("OUTPUT_POINTS", "misfit"), line.intercept + line.slope * time - porosity)
    best = {name: result.column("OUTPUT", name)[0] for name in ("pearson_low", "pearson_high", "spearman", "chance")}
    assert (best["pearson_low"], best["pearson_high"]) == pytest.approx(
        stats.pearsonr(impedance, porosity).confidence_interval()
    )
    assert best["spearman"] == pytest.approx(stats.spearmanr(impedance, porosity)[0])
    assert 2 * stats.beta(16.5, 16.5, -1, 2).sf(best["chance"]) == pytest.approx(1 - 0.95**0.5)


def test_calibration_warns_of_chance(lab):
    raster = lab.surface(lambda x, y: x, (-100, 100, 0, 1100, 0, -100), (12, 12))
    assert lab.run("calibration", INPUT=lab.points(SET_B), FIELD="z", SECONDARY=raster).warned("may be chance", "±0.88")


def test_cross_variograms_with_the_primary_at_some_sites(lab):
    xy = np.random.default_rng(0).uniform(0, 1000, (70, 2))
    second = gaussian_field(oracle.structure("sph", 1, 500), xy, 1)
    first = 0.8 * second + 0.5 * gaussian_field(oracle.structure("exp", 1, 300), xy, 2)
    layer = lab.points(
        [(*point, a if row < 30 else None, 100 * b) for row, (point, a, b) in enumerate(zip(xy, first, second))],
        ["a", "b"],
    )
    job = {"INPUT": layer, "FIELD": "a", "SECONDARY_POINTS": layer, "SECONDARY_FIELD": "b"}
    result = lab.run("crossvariogram", "OUTPUT", "OUTPUT_REPORT", "OUTPUT_MODEL", LAG=100, LAGS=5, **job)
    rows, gamma = np.array(result.values("OUTPUT", "variables")), result.column("OUTPUT", "gamma")
    np.testing.assert_allclose(gamma[rows == "2"], oracle.variogram(xy, 100 * second, 100, 5)[1])
    plus, minus = (oracle.variogram(xy[:30], (first + sign * 100 * second)[:30], 100, 5)[1] for sign in (1, -1))
    np.testing.assert_allclose(gamma[rows == "1x2"], (plus - minus) / 4)
    assert (np.abs(gamma) <= result.column("OUTPUT", "bound"))[rows == "1x2"].all()
    assert result["CORRELATION"] == pytest.approx(0.85, abs=0.1)
    assert "Markov" in result.report()
    fitted, typed = (
        lab.run("cokriging", "OUTPUT", MODEL=model, CELL_SIZE=50, **job) for model in (None, result["OUTPUT_MODEL"])
    )
    np.testing.assert_allclose(typed.map(), fitted.map(), atol=1e-6)
    assert fitted.noted("the same variance as the value")


@pytest.mark.parametrize("method", range(3))
def test_a_fitted_collocated_model_repeats_its_map(lab, method):
    fitted = lab.run("collocatedcokriging", "OUTPUT", "OUTPUT_REPORT", METHOD=method, **FIELD)
    again = lab.run("collocatedcokriging", "OUTPUT", METHOD=method, MODEL=fitted["MODEL_USED"], **FIELD)
    np.testing.assert_allclose(again.map(), fitted.map(), rtol=1e-5)


def test_a_raster_in_another_layout_or_as_points_gives_the_same_map(lab):
    origin, shape = np.array([480_000, 6_500_000]), (12, 14)
    north_up, south_up = (origin[0], 80, 0, origin[1] + 960, 0, -80), (origin[0], 80, 0, origin[1], 0, 80)
    cells = np.random.default_rng(0).normal(size=shape)
    job = {
        "INPUT": lab.points(np.c_[0.9 * B[:, :2] + origin + 7, B[:, 2]]),
        "FIELD": "z",
        "MAX_SECONDARY": 9,
        "MEAN": 25,
        "SECONDARY_MEAN": 0,
    }
    job |= {
        "MODEL": "1: 100 sph(900); 2: 0.3 nug + 1 sph(900); 1x2: 8 sph(900)",
        "TEMPLATE": lab.raster(cells, north_up),
    }
    plain = lab.run("cokriging", "OUTPUT", SECONDARY=job["TEMPLATE"], **job)
    assert plain.warned("depends on its unit and")
    np.testing.assert_allclose(
        lab.run("cokriging", "OUTPUT", SECONDARY=lab.raster(cells[::-1], south_up), **job).map(), plain.map(), 1e-6
    )
    points = lab.points(np.c_[transform(centres(north_up, shape), UTM, 4326).reshape(-1, 2), cells.ravel()], epsg=4326)
    as_points = lab.run("cokriging", "OUTPUT", SECONDARY_POINTS=points, SECONDARY_FIELD="z", **job)
    np.testing.assert_allclose(as_points.map()[1:-1, 1:-1], plain.map()[1:-1, 1:-1], 1e-6)


def test_cokriging_refusals(lab):
    wells = {"INPUT": FIELD["INPUT"], "FIELD": "porosity"}
    lab.refuses("no secondary", "cokriging", **wells)
    lab.refuses("at most 1", "cokriging", MODEL="1: 1 sph(9); 2: 1 sph(9); 1x2: 1.2 sph(9)", **FIELD)
    lab.refuses(
        "has 2 variables, but there are 3", "cokriging", MODEL=JOINT, MORE_SECONDARY=[str(SAMPLE / "time.tif")], **FIELD
    )
    lab.refuses("19,200 samples", "cokriging", MODEL=JOINT, MAX_SECONDARY=0, **FIELD)
    flat = lab.raster(np.ones((3, 3)), (0, 400, 0, 1100, 0, -400))
    for name in ("cokriging", "collocatedcokriging"):
        lab.refuses("one value everywhere", name, INPUT=lab.points(SET_B), FIELD="z", SECONDARY=flat)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("kriging", {"MODEL": NESTED, "SECONDARY": None}),
        ("kriging", {"MODEL": "1 lin", "METHOD": 2, "MAX_NEIGHBOURS": 9, "SECONDARY": None}),
        ("externaldrift", {"MODEL": NESTED}),
        ("cokriging", {"MODEL": JOINT}),
        ("collocatedcokriging", {"MODEL": JOINT, "METHOD": 1}),
        ("factorialkriging", {"MODEL": NESTED, "SECONDARY": None}),
        ("inversedistance", {"SECONDARY": None}),
        ("polygonal", {"SECONDARY": None}),
    ],
)
def test_the_weights_shown_make_the_estimate(lab, name, options):
    job = {key: value for key, value in (FIELD | options).items() if value is not None}
    targets = lab.points([(563_010, 8_643_520, 0)], epsg=31984)
    outputs = "OUTPUT_WEIGHTS", "OUTPUT_WEIGHT_SUMS", "OUTPUT_POINTS", "OUTPUT_REPORT"
    result = lab.run(name, *outputs, EXPLAIN_AT="563010,8643520 [EPSG:31984]", TARGETS=targets, **job)
    sums = dict(zip(result.values(outputs[1], "quantity"), result.column(outputs[1], "weight")))
    weights, values = (result.column(outputs[0], column) for column in ("weight", "value"))
    primary = np.array(result.values(outputs[0], "variable")) == "porosity"
    assert sums["estimate"] == pytest.approx(result.column("OUTPUT_POINTS", "estimate")[0])
    assert sums["sum of weights: porosity"] == pytest.approx(weights[primary].sum())
    assert all(
        label.startswith("SK-") for label in np.array(result.values(outputs[0], "sample"), dtype=object)[primary]
    )
    assert weights.sum() == pytest.approx(1 - sums["weight of the mean"] if name == "collocatedcokriging" else 1)
    if primary.all():
        assert weights @ values == pytest.approx(sums["estimate"])


def test_weight_rasters(lab):
    result = lab.run(
        "cokriging",
        "OUTPUT_MEAN_WEIGHT",
        "OUTPUT_SECONDARY_WEIGHT",
        "OUTPUT_VARIANCE_RATIO",
        "OUTPUT_REPORT",
        MODEL=JOINT,
        METHOD=1,
        **FIELD,
    )
    assert np.abs(result.map("OUTPUT_SECONDARY_WEIGHT")).max() < 1e-6
    assert 0 < result.map("OUTPUT_VARIANCE_RATIO").min() < result.map("OUTPUT_VARIANCE_RATIO").max() == 1
    alone = lab.run(
        "kriging",
        "OUTPUT_MEAN_WEIGHT",
        INPUT=lab.points(SET_B),
        FIELD="z",
        MODEL="1 sph(200)",
        EXTENT="-50,1050,-50,1050",
        CELL_SIZE=100,
    )
    # One well in range: 1 less the spherical correlation at 0, 100 and 200.
    assert alone.map("OUTPUT_MEAN_WEIGHT")[0, :3] == pytest.approx([0, 0.6875, 1], abs=1e-6)


@pytest.mark.parametrize("most", [0, 12])
def test_factorial_components_add_up(lab, most):
    job = {
        "INPUT": FIELD["INPUT"],
        "FIELD": "porosity",
        "MODEL": NESTED,
        "TEMPLATE": FIELD["SECONDARY"],
        "MAX_NEIGHBOURS": most,
    }
    local = lab.run(
        "factorialkriging", "OUTPUT", "OUTPUT_COMPONENTS", "OUTPUT_REPORT", STRUCTURES="2", WITH_MEAN=False, **job
    )
    mean, nugget, short, long = local.bands("OUTPUT_COMPONENTS")
    np.testing.assert_allclose(mean + nugget + short + long, lab.run("kriging", "OUTPUT", **job).map(), atol=1e-5)
    np.testing.assert_allclose(mean, lab.run("kriging", "OUTPUT", METHOD=4, **job).map(), atol=1e-5)
    np.testing.assert_allclose(local.map(), short, atol=1e-6)
    np.testing.assert_allclose(lab.run("factorialkriging", "OUTPUT", **job).map(), mean + short + long, atol=1e-5)
    assert np.count_nonzero(nugget) == 35
    lab.refuses("only 3 structures", "factorialkriging", STRUCTURES="4", **job)


def test_the_raster_filter_is_factorial_kriging_of_each_window(lab):
    geotransform, cells = (0, 20, 0, 3000, 0, -10), np.random.default_rng(0).normal(9, 1, (135, 12))
    cells[125:127, 4] = np.nan
    result = lab.run(
        "filterraster",
        "OUTPUT",
        "OUTPUT_REMOVED",
        INPUT=lab.raster(cells, geotransform),
        MODEL="0.4 nug + 1 sph(90 x 40 @ 30)",
        WINDOW=5,
    )
    np.testing.assert_allclose(result.map() + result.map("OUTPUT_REMOVED"), cells, rtol=1e-6)
    xy, gamma = centres(geotransform, cells.shape), oracle.structure("sph", 1, 90, 40, 30)
    for row, column in [(0, 0), (60, 6), (127, 5), (128, 4), (134, 11)]:
        window = np.s_[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3]
        known = np.isfinite(cells[window])
        # Filtering the nugget is kriging with it as measurement error.
        expected = oracle.krige(xy[window][known], cells[window][known], gamma, xy[row, column], error=0.4**0.5)[0]
        assert result.map()[row, column] == pytest.approx(expected, rel=1e-6)


def test_the_default_filter_removes_noise(lab):
    clean = read_bands(FIELD["SECONDARY"])[0]
    noisy = lab.raster(clean + np.random.default_rng(0).normal(0, 300, clean.shape), (0, 50, 0, 6000, 0, -50))
    assert (lab.run("filterraster", "OUTPUT", "OUTPUT_REPORT", INPUT=noisy).map() - clean).std() < 120


def test_inverse_distance_and_polygons(lab):
    job = {"INPUT": lab.points(SET_B), "FIELD": "z", "EXTENT": "-47,1053,-59,1041", "CELL_SIZE": 100}
    result = lab.run("inversedistance", "OUTPUT", "OUTPUT_VALIDATION", "OUTPUT_REPORT", POWER=3, **job)
    distance = np.hypot(*(result.centres()[:, None] - B[:, :2]).T)
    np.testing.assert_allclose(result.map().ravel(), B[:, 2] @ distance**-3 / (distance**-3).sum(axis=0), rtol=1e-6)
    polygons = lab.run("polygonal", "OUTPUT", "OUTPUT_VALIDATION", RADIUS=600, **job)
    np.testing.assert_array_equal(
        polygons.map().ravel(), np.where(distance.min(axis=0) <= 600, B[distance.argmin(axis=0), 2], np.nan)
    )
    np.testing.assert_array_equal(polygons.column("OUTPUT_VALIDATION", "estimate"), [np.nan, np.nan, 25, np.nan, 30])
    assert lab.run("inversedistance", "OUTPUT", **job | {"EXTENT": "-50,1050,-50,1050"}).map()[4, 4] == 25


def test_compare_methods(lab):
    result = lab.run("comparemethods", "OUTPUT", "OUTPUT_REPORT", **FIELD)
    rmse = dict(zip(result.values("OUTPUT", "method"), result.column("OUTPUT", "rmse")))
    verdict = dict(zip(rmse, result.values("OUTPUT", "verdict")))
    assert len(rmse) == 11
    assert result.values("OUTPUT", "map_rmse") == pytest.approx(sorted(result.values("OUTPUT", "map_rmse")))
    assert verdict["Inverse distance"] == verdict["Ordinary kriging"] == "worse"
    assert result.warned("too few to tell")
    assert rmse["External drift"] == pytest.approx(lab.run("externaldrift", **FIELD)["RMSE"])
    calibration = lab.run("calibration", "OUTPUT_POINTS", **FIELD)
    x, misfit = (calibration.column("OUTPUT_POINTS", name) for name in ("seismic", "misfit"))
    leverage = (1 + stats.zscore(x) ** 2) / len(x)
    assert rmse["Regression"] == pytest.approx(np.sqrt(np.mean((misfit / (1 - leverage)) ** 2)))
    lab.refuses("too few to compare", "comparemethods", INPUT=lab.points(SET_B[:4]), FIELD="z")
