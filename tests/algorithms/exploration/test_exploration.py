"""Statistics, anisotropy, logs and the library."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from scipy.ndimage import gaussian_filter, rotate

import oracle
from stratakrig.core import parse_model
from stratakrig.core.formats.library import read_entries, save_entry
from support import QUIET, SET_B, fractional_motion, gaussian_field
from support.lab import centres

GSTAT = {1: [0.103579852, 0.173844726, 0.245252149], 3: [0.291842519, 0.282592791, 0.16872039]}


def table(values, fields=("z",)):
    return [(None, *row) for row in np.reshape(values, (len(values), -1)).tolist()], fields


def measures(result):
    return dict(zip(result.values("OUTPUT", "statistic"), result.column("OUTPUT", "value")))


@pytest.mark.parametrize("source", ["field", "raster"])
def test_statistics(lab, source):
    z = np.r_[np.random.default_rng(0).lognormal(1, 0.3, 199), 40]
    job = (
        {"INPUT": lab.layer("None", *table(z)), "FIELD": "z"}
        if source == "field"
        else {"RASTER": lab.raster(z.reshape(10, 20), (0, 1, 0, 9, 0, -1))}
    )
    result = lab.run("statistics", "OUTPUT", "OUTPUT_OUTLIERS", "OUTPUT_REPORT", **job)
    p10, q1, q3, p90 = np.percentile(z, [10, 25, 75, 90])
    expected = {
        "median": np.median(z),
        "variance": z.var(),
        "skewness": stats.skew(z),
        "kurtosis": stats.kurtosis(z, fisher=False),
        "percentile kurtosis": (q3 - q1) / 2 / (p90 - p10),
        "coefficient of variation": stats.variation(z),
        "geometric mean": stats.gmean(z),
        "geometric standard deviation": stats.gstd(z, ddof=0),
        "normal gap": stats.kstest(z, "norm", (z.mean(), z.std()))[0],
    }
    assert {key: measures(result)[key] for key in expected} == pytest.approx(expected)
    assert result.values("OUTPUT_OUTLIERS", "sample")[0] == (
        "feature 200" if source == "field" else "row 10, column 20"
    )


def test_weighted_counts(lab):
    layer = lab.layer("None", *table(np.array([(0, 1), (1, 3), (2, 3), (3, 1)], float), ("z", "w")))
    found = measures(
        lab.run("statistics", "OUTPUT", "OUTPUT_REPORT", INPUT=layer, FIELD="z", WEIGHT_FIELD="w", TRIALS=3)
    )
    assert [
        found[key] for key in ("mean", "variance", "binomial p", "binomial gap", "Poisson lambda")
    ] == pytest.approx([1.5, 0.75, 0.5, 0, 1.5])
    assert np.isnan(found["geometric mean"])
    assert (
        measures(lab.run("statistics", "OUTPUT", "OUTPUT_REPORT", INPUT=lab.points([(0, 0, 0.1)] * 3), FIELD="z"))[
            "variance"
        ]
        == 0
    )


def columns(result):
    return [result.column("OUTPUT", name) for name in ("distance", "gamma", "pairs")]


@pytest.mark.parametrize("estimator", [0, 1, 3, 4, 7])
@pytest.mark.parametrize("geotransform", [(0, 20, 0, 500, 0, -10), (0, 20, 0, 0, 0, 10), (0, 16, 6, 0, 12, -8)])
def test_a_raster_and_its_cells_as_points_agree(lab, geotransform, estimator):
    cells = np.random.default_rng(0).normal(9, 1, (18, 23)).cumsum(axis=1)
    cells[4:8, 5:9] = np.nan
    job = {"AZIMUTH": 30, "LAG": 27, "LAGS": 8, "BANDWIDTH": 41, "ESTIMATOR": estimator, "MODEL": "1 lin"}
    points = lab.points(np.c_[centres(geotransform, cells.shape).reshape(-1, 2), cells.ravel()])
    from_raster = lab.run("variogram", "OUTPUT", RASTER=lab.raster(cells, geotransform), **job)
    np.testing.assert_allclose(
        columns(from_raster), columns(lab.run("variogram", "OUTPUT", INPUT=points, FIELD="z", **job))
    )


def test_estimators_equal_gstats(lab, shared):
    """gstat 2.1: variogram(logzinc ~ 1, width = 100, cutoff = 300), with cressie or covariogram."""
    job = {
        "INPUT": lab.csv_points(shared / "data/meuse/samples.csv", 28992),
        "FIELD": "logzinc",
        "LAG": 100,
        "LAGS": 3,
        "MODEL": "1 sph(900)",
    }
    for estimator, expected in GSTAT.items():
        result = lab.run("variogram", "OUTPUT", "OUTPUT_REPORT", ESTIMATOR=estimator, COMPARE=True, **job)
        np.testing.assert_allclose(result.column("OUTPUT", "gamma"), expected, rtol=1e-6)


def test_the_anisotropy_of_a_raster(lab):
    stretched = gaussian_filter(np.random.default_rng(0).normal(size=(420, 420)), (9, 3))
    raster = lab.raster(rotate(stretched, -30, reshape=False)[60:-60, 60:-60], (0, 10, 0, 3000, 0, -10))
    result = lab.run(
        "anisotropy", "OUTPUT", "OUTPUT_ROSE", "OUTPUT_MAP", "OUTPUT_REPORT", RASTER=raster, LAG=20, LAGS=20
    )
    assert (result["MAJOR_AZIMUTH"], 10 * result["RATIO"]) == pytest.approx((30, 30), abs=4)
    assert result.column("OUTPUT_ROSE", "azimuth")[result.column("OUTPUT_ROSE", "distance").argmax()] == 30
    assert result["NUGGET_CLASS"] == "small"
    gamma = result.map("OUTPUT_MAP")
    assert gamma[20 - 5, 20 + 3] == gamma[20 + 5, 20 - 3] < 0.5 * gamma[20 - 5, 20 - 3]


def test_directions_and_held_parameters(lab):
    xy = np.random.default_rng(0).uniform(0, 1000, (150, 2))
    values = gaussian_field(oracle.structure("exp", 1, 700, 200, 120), xy, 1)
    job = {"INPUT": lab.points(np.c_[xy, values]), "FIELD": "z", "LAG": 60, "LAGS": 5}
    result = lab.run(
        "anisotropy", "OUTPUT", "OUTPUT_REPORT", DIRECTIONS="10; 100", MODEL="0.01 nug + ? exp(700 x ? @ ?)", **job
    )
    np.testing.assert_allclose(np.array(columns(result))[:, 5:], oracle.variogram(xy, values, 60, 5, 100, 22.5))
    nugget, part = parse_model(result["MODEL_USED"]).structures
    assert (nugget.sill, part.range) == (0.01, 700)
    assert (part.sill, part.minor / 200, part.azimuth / 120) == pytest.approx((1, 1, 1), abs=0.3)
    lab.refuses("can be fitted only by", "kriging", INPUT=job["INPUT"], FIELD="z", MODEL="? sph(9)")
    lab.refuses("▶spj", "variogram", MODEL="? spj(?)", **job)


def logs(lab, wells):
    rows = [
        (f"POINT({x} 0)", name, depth, value, depths[0] + 2)
        for name, (x, depths, values) in wells.items()
        for depth, value in zip(depths, values)
    ]
    return {
        "INPUT": lab.layer("Point", rows[::-1], ["well:string", "md", "z", "top"]),
        "FIELD": "z",
        "DEPTH_FIELD": "md",
    }


@pytest.mark.parametrize(("estimator", "row"), [(0, None), (5, 0), (7, 2)])
def test_down_the_wells_pairs_stay_in_their_well(lab, estimator, row):
    random = np.random.default_rng(0)
    depths, values = 1500 + random.uniform(0, 30, (2, 60)), random.normal(size=(2, 60)) + np.array([[0], [50]])
    job = logs(lab, {"A": (0, depths[0], values[0]), "B": (9, depths[1], values[1])})
    result = lab.run("variogram", "OUTPUT", "OUTPUT_REPORT", LAG=2, LAGS=6, ESTIMATOR=estimator, FIT=1, **job)
    apart = np.c_[(depths + np.array([[0], [1e4]])).ravel(), np.zeros(120)]
    expected = (
        oracle.variogram(apart, values.ravel(), 2, 6)[1]
        if row is None
        else oracle.window_estimators(np.abs(apart[:, :1] - apart[:, 0]), values.ravel(), 2, 6, 1)[row]
    )
    np.testing.assert_allclose(result.column("OUTPUT", "gamma"), expected)
    assert 0.7 < parse_model(result["MODEL_USED"]).gamma(5) < 1.4


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
@pytest.mark.parametrize("series", [0, 1])
def test_the_hurst_exponent_is_recovered(lab, hurst, series):
    wells = {
        str(seed): (0, 0.25 * np.arange(2047), np.diff(fractional_motion(hurst, 2048, seed), series)[:2047])
        for seed in range(4)
    }
    result = lab.run("hurst", "OUTPUT", "OUTPUT_REPORT", SERIES=series, **logs(lab, wells))
    rescaled_range, *variograms = result.column("OUTPUT", "hurst")
    assert variograms == pytest.approx([hurst] * 2, abs=0.04)
    assert rescaled_range == pytest.approx(hurst, abs=0.11)
    if not series:
        assert parse_model(result["MODEL_USED"]).gamma(1.0) == pytest.approx(4 ** (2 * hurst) / 2, rel=0.1)


def test_a_horizontal_range_from_three_wells(lab):
    depth, places = np.arange(900.0), [0, 100, 250]
    xy = np.array([(x, z) for x in places for z in depth])
    values = gaussian_field(oracle.structure("exp", 1, 800, 6, 90), xy, 0).reshape(3, -1)
    job = logs(lab, {f"W{x}": (x, 1000 + x / 7 + depth, row) for x, row in zip(places, values)})
    result = lab.run("horizontalrange", "OUTPUT", "OUTPUT_REPORT", MODEL="1 exp(6)", DATUM_FIELD="top", **job)
    assert result.column("OUTPUT", "gamma")[0] == pytest.approx(np.mean((values[0] - values[1]) ** 2) / 2)
    assert parse_model(result["MODEL_USED"]).structures[0].range == pytest.approx(800, rel=0.15)
    assert lab.run("horizontalrange", **job)["RATIO"] > 20
    lab.refuses("under their spacing, 100", "horizontalrange", MODEL="0.2 exp(6)", **job)


@pytest.fixture
def library(tmp_path, monkeypatch):
    monkeypatch.setenv("STRATAKRIG_LIBRARY", str(tmp_path / "team" / "library.json"))
    return tmp_path / "team" / "library.json"


def test_a_saved_name_works_in_any_model(lab, library):
    assert lab.run("listmodels", "OUTPUT").values("OUTPUT", "name") == []
    lab.run("savemodel", NAME="Canal Marlim 2", MODEL="1 sph(1500)", TAGS="Turbidite; channel", UNIT=1)
    lab.run("savemodel", NAME="3rd lobe", MODEL="2 exp(900)", TAGS="turbidite")
    job = {"INPUT": lab.points(SET_B), "FIELD": "z"}
    result = lab.run("kriging", MODEL="canal  marlim 2", **job)
    assert (result["MODEL_USED"], lab.run("variogram", MODEL="3rd lobe", **job)["MODEL_USED"]) == (
        "1 sph(1500)",
        "2 exp(900)",
    )
    assert result.warned("in ft", "not converted")
    assert lab.run("listmodels", "OUTPUT", TAGS="turbidite, CHANNEL").values("OUTPUT", "name") == ["Canal Marlim 2"]
    lab.refuses("already has", "savemodel", NAME="3RD LOBE", MODEL="1 nug")
    lab.refuses("neither a model nor a name", "kriging", MODEL="Marlim", **job)


def test_format_1_opens_and_nothing_in_it_is_lost(lab, library):
    library.parent.mkdir()
    stored = {
        "format": 1,
        "owner": "team",
        "models": [{"name": "Lobe", "model": "1 sph(9)", "tags": ["a"], "note": "", "unit": "m", "later": 1}],
    }
    library.write_text(json.dumps(stored))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: save_entry(library, {"name": f"model {n}", "model": "1 nug"}, False, QUIET), range(12)))
    assert (len(read_entries(library)), read_entries(library)[0]) == (13, stored["models"][0])
    assert json.loads(library.read_text())["owner"] == "team"
    for content, message in [
        ('{"format": 2}', "newer"),
        ('{"format": 1,\n"models": [', "damaged at line 2"),
        ("[]", "not a variogram library"),
    ]:
        library.write_text(content)
        lab.refuses(message, "savemodel", NAME="x", MODEL="1 nug")
        assert (library.read_text(), list(library.parent.iterdir())) == (content, [library])


def test_walker_lake_is_most_continuous_to_the_north_north_west(lab, shared):
    """Isaaks and Srivastava (1989) give N14°W."""
    result = lab.run("anisotropy", RASTER=str(shared / "data" / "walker" / "true_V.tif"))
    assert result["MAJOR_AZIMUTH"] == pytest.approx(166, abs=10)
    assert result["RATIO"] > 1.3


def test_a_library_in_a_code_page_is_left_as_it_is(lab, library):
    content = '{"format": 1, "models": [{"name": "São João", "model": "1 nug"}]}'.encode("cp1252")
    library.parent.mkdir()
    library.write_bytes(content)
    lab.refuses("not in UTF-8", "savemodel", NAME="Other", MODEL="1 nug")
    assert library.read_bytes() == content
