"""Simulation, its summaries, and kriging's own uncertainty."""

from pathlib import Path

import numpy as np
import pytest
from checkout import ROOT
from osgeo import gdal
from scipy import stats

import oracle
from support import SET_B, gaussian_field
from support.lab import read_bands

SAMPLE = ROOT / "plugin" / "sample"
FIELD = {"INPUT": str(SAMPLE / "wells.geojson"), "FIELD": "porosity"}
B = np.array(SET_B, dtype=float)
AREA = {"EXTENT": "-50,1050,-50,1050", "CELL_SIZE": 100}


@pytest.mark.parametrize("use", [None, 0, 1, 2])
def test_a_well_moved_to_its_cell_gives_it_its_value(lab, use):
    wells = lab.points([*((x + 13, y - 21, z) for x, y, z in SET_B), (420, 590, 27), (3000, 0, 12)])
    seismic = lab.surface(lambda x, y: 10 + x / 100 + y / 60, (-50, 100, 0, 1050, 0, -100), (11, 11))
    options = AREA if use is None else {"SECONDARY": seismic, "SECONDARY_USE": use}
    mask = lab.polygon([(-99, -99), (1099, -99), (1099, 690), (-99, 690)])
    result = lab.run(
        "sgs",
        "OUTPUT",
        "OUTPUT_REPORT",
        INPUT=wells,
        FIELD="z",
        MODEL="2 sph(900)",
        REALISATIONS=5,
        MASK=mask,
        SNAP=True,
        **options,
    )
    stack = result.bands()
    assert (stack[:, [10, 10, 4], [0, 10, 4]] == [10, 20, 26]).all()
    assert np.isnan(stack[:, :4]).all()
    assert stack[:, 7, 7].std() > 0
    assert result.warned("share a cell", "feature 5")
    assert result.warned("scaled to that")
    assert result["MODEL_USED"] == "1 sph(900)"


def test_an_unset_seed_is_reported_and_repeats(lab):
    job = FIELD | {"SECONDARY": str(SAMPLE / "impedance.tif")}
    first = lab.run("sgs", "OUTPUT", REALISATIONS=3, **job)
    assert first.noted(f"Using {first['SEED_USED']}")
    assert gdal.Open(first["OUTPUT"]).GetMetadata()["SEED"] == str(first["SEED_USED"])
    again = lab.run("sgs", "OUTPUT", REALISATIONS=2, SEED=first["SEED_USED"], **job)
    assert (again.bands() == first.bands()[:2]).all()


def test_a_textbook_run_repeats_from_its_model_and_stays_within_the_wells(lab):
    job = FIELD | {"SECONDARY": str(SAMPLE / "impedance.tif"), "TEXTBOOK": True, "SEED": 1, "REALISATIONS": 3}
    first = lab.run("sgs", "OUTPUT", **job)
    np.testing.assert_allclose(lab.run("sgs", "OUTPUT", MODEL=first["MODEL_USED"], **job).bands(), first.bands(), 1e-5)
    wells = lab.run("declustering", "OUTPUT", **FIELD).column("OUTPUT", "porosity")
    assert wells.min() - 1e-5 <= first.bands().min() < first.bands().max() <= wells.max() + 1e-5


def test_the_report_has_the_sources_of_the_range_and_the_validation(lab):
    result = lab.run("sgs", "OUTPUT_REPORT", REALISATIONS=3, SEED=1, CELL_SIZE=300, **FIELD)
    page = Path(result["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    for text in ("What the range is due to", "and the sill", "(100%)", "Leave-one-out validation"):
        assert text in page
    assert not result.log.warnings


def test_a_well_with_a_measurement_error_is_passed_near(lab):
    wells = lab.points([(x, y, z, 3.0 * (x == y == 0)) for x, y, z in SET_B], fields=("z", "error"))
    job = {"INPUT": wells, "FIELD": "z", "ERROR_FIELD": "error", "MODEL": "90 sph(1500)", **AREA}
    stack = lab.run("sgs", "OUTPUT", TRANSFORM=False, SEED=1, REALISATIONS=600, **job).bands()
    kriged = lab.run("kriging", "OUTPUT", "OUTPUT_VARIANCE", **job)
    assert stack[:, 10, 0].mean() == pytest.approx(kriged.map()[10, 0], abs=0.5)
    assert stack[:, 10, 0].var() == pytest.approx(kriged.bands("OUTPUT_VARIANCE")[0, 10, 0], rel=0.25)
    assert (stack[:, 10, 10] == 20).all()


def test_unconditional(lab):
    result = lab.run(
        "sgs",
        "OUTPUT",
        "OUTPUT_REPORT",
        MODEL="4 exp(50)",
        MEAN=10,
        EXTENT="0,1000,0,500 [EPSG:32631]",
        CELL_SIZE=10,
        REALISATIONS=20,
        SEED=0,
    )
    assert result.bands().shape == (20, 50, 100)
    assert (result.bands().mean(), result.bands().var()) == pytest.approx((10, 4), rel=0.03)
    assert not result.log.warnings
    lab.refuses("Give an extent", "sgs", MODEL="1 sph(9)")


def test_scores_and_back(lab):
    weighted = lab.run("declustering", "OUTPUT", "OUTPUT_SCAN", "OUTPUT_REPORT", **FIELD)
    scored = lab.run(
        "normalscores", "OUTPUT", "OUTPUT_TABLE", INPUT=weighted["OUTPUT"], FIELD="porosity", WEIGHT_FIELD="weight"
    )
    scores, weights, porosity = (scored.column("OUTPUT", name) for name in ("score", "weight", "porosity"))
    assert np.average(porosity, weights=weights) == pytest.approx(weighted["MEAN"])
    assert np.average(scores, weights=weights) == pytest.approx(0, abs=0.01)
    raster = lab.raster(np.array([scores, scores[::-1]])[:, None], (0, 1, 0, 1, 0, -1))
    back = lab.run(
        "backtransform", "OUTPUT", "OUTPUT_POINTS", TABLE=scored["OUTPUT_TABLE"], INPUT=raster, POINTS=scored["OUTPUT"]
    )
    np.testing.assert_allclose(back.bands()[:, 0], [porosity, porosity[::-1]], rtol=1e-6)
    np.testing.assert_allclose(back.column("OUTPUT_POINTS", "value"), porosity)


def test_polygons_in_a_boundary(lab):
    boundary = lab.polygon([(0, 0), (0, 10), (100, 10), (100, 0)])
    result = lab.run(
        "declustering",
        "OUTPUT",
        INPUT=lab.points([(10, 5, 1), (30, 5, 6)]),
        FIELD="z",
        DECLUSTERING=3,
        BOUNDARY=boundary,
    )
    assert (*result.column("OUTPUT", "weight"), result["MEAN"]) == pytest.approx((0.4, 1.6, 5))


@pytest.mark.parametrize("surface", [0, 1])
def test_summaries(lab, surface):
    stack = np.random.default_rng(0).gamma(3, 2, (40, 140, 9))
    stack[3, 0, 0] = np.nan
    names = "OUTPUT", "OUTPUT_STD", "OUTPUT_PERCENTILES", "OUTPUT_PROBABILITY"
    options = {
        "THRESHOLD": 5,
        "SIDE": surface,
        "QUANTITY": surface,
        "PERCENTILES": "10; 97,5",
        "VOLUME_AREA": lab.polygon([(0, 0), (50, 0), (50, 1400), (0, 1400)]),
    }
    result = lab.run(
        "summarise",
        *names,
        "OUTPUT_VOLUMES",
        "OUTPUT_RANGE",
        "OUTPUT_REPORT",
        INPUT=lab.raster(stack, (0, 10, 0, 1400, 0, -10)),
        **options,
    )
    passing = (stack < 5 if surface else stack > 5) + 0 * stack.sum(axis=0)
    expected = (
        stack.mean(axis=0),
        stack.std(axis=0, ddof=1),
        *np.percentile(stack, [10, 97.5], axis=0),
        passing.mean(axis=0),
    )
    np.testing.assert_allclose(np.concatenate([result.bands(name) for name in names]), expected, rtol=1e-6)
    volumes = 100 * np.nansum((passing * (5 - stack if surface else stack))[:, :, :5], axis=(1, 2))
    np.testing.assert_allclose(result.column("OUTPUT_VOLUMES", "volume"), volumes)
    np.testing.assert_allclose(
        result.column("OUTPUT_VOLUMES", "area_km2"), np.nansum(passing[:, :, :5], axis=(1, 2)) / 1e4
    )
    assert result["VOLUME_LOW"] == pytest.approx(np.percentile(volumes, 10)) == result.column("OUTPUT_RANGE", "low")[0]
    dataset = gdal.Open(result["OUTPUT_PERCENTILES"])
    meaning = "90% chance of deeper" if surface else "90% chance of more; oil industry P90"
    assert dataset.GetRasterBand(1).GetDescription() == f"percentile 10 ({meaning})"


@pytest.mark.parametrize("weighting", [0, 2])
def test_simulated_layers_add_up(lab, weighting):
    job = {
        "INPUT": FIELD["INPUT"],
        "FIELDS": ["upper", "middle", "lower"],
        "TEMPLATE": str(SAMPLE / "time.tif"),
        "SEED": 3,
        "MODEL": "1 sph(2500)",
    }
    result = lab.run(
        "simulatelayers",
        "OUTPUT",
        "OUTPUT_TOTAL",
        "OUTPUT_RANGE",
        "OUTPUT_VOLUMES",
        "OUTPUT_REPORT",
        REALISATIONS=12,
        WEIGHTING=weighting,
        **job,
    )
    layers = result.bands().reshape(3, 12, 120, 160)
    assert layers.min() == 0
    np.testing.assert_allclose(layers.sum(axis=0), result.bands("OUTPUT_TOTAL"), rtol=1e-6)
    assert (layers.std(axis=1) < 1e-5).all(axis=0).sum() == 35
    # The total ties the layers together somewhat; one random stream for both would do so entirely.
    assert abs(np.corrcoef(*(layers[1:] - layers[1:].mean(axis=1, keepdims=True)).reshape(2, -1))[0, 1]) < 0.8
    volumes = layers.sum(axis=(2, 3)) * 2500
    np.testing.assert_allclose(result.column("OUTPUT_RANGE", "high")[:3], np.percentile(volumes, 90, axis=1), rtol=1e-6)
    assert lab.run("summarise", INPUT=result["OUTPUT"], VARIABLE="middle")["VOLUME_MIDDLE"] == pytest.approx(
        np.median(volumes[1])
    )
    lab.refuses("holds several layers: upper, middle, lower", "summarise", INPUT=result["OUTPUT"])
    given = lab.run(
        "simulatelayers", "OUTPUT", REALISATIONS=2, TOTAL=result["OUTPUT_TOTAL"], WEIGHTING=weighting, **job
    )
    np.testing.assert_allclose(given.bands().reshape(3, 2, 120, 160), layers[:, :2], atol=1e-4)


@pytest.mark.parametrize("most", [0, 4])
def test_intervals_exceedance_and_yamamoto(lab, most):
    names = "OUTPUT", "OUTPUT_VARIANCE", "OUTPUT_INTERVAL", "OUTPUT_EXCEEDANCE", "OUTPUT_INTERPOLATION_VARIANCE"
    job = {"INPUT": lab.points(SET_B), "FIELD": "z", "MODEL": "90 sph(1500)", "MAX_NEIGHBOURS": most, **AREA}
    result = lab.run("kriging", *names, "OUTPUT_REPORT", CONFIDENCE=80, THRESHOLD=25, **job)
    (estimate,), (variance,), interval, (chance,), (yamamoto,) = map(result.bands, names)
    away = variance > 0
    normal = stats.norm(estimate[away], variance[away] ** 0.5)
    np.testing.assert_allclose([*interval[:, away], chance[away]], [*normal.interval(0.8), normal.sf(25)], atol=1e-5)
    assert chance[~away].tolist() == [1, 1, 0, 0, 0]
    assert yamamoto[~away] == pytest.approx(0)
    for cell in (13, 58, 95):
        near = B[oracle.neighbours(B[:, :2], result.centres()[cell], most)]
        weights = np.maximum(
            [
                oracle.krige(near[:, :2], unit, oracle.structure("sph", 1, 1500), result.centres()[cell])[0]
                for unit in np.eye(len(near))
            ],
            0,
        )
        assert yamamoto.flat[cell] == pytest.approx(
            np.average((near[:, 2] - estimate.flat[cell]) ** 2, weights=weights), rel=1e-5
        )


def test_ordinary_lognormal_kriging_has_the_textbook_correction(lab):
    gamma, target = oracle.structure("sph", 0.8, 1500), np.array([700.0, 200])
    result = lab.run(
        "kriging",
        "OUTPUT_POINTS",
        "OUTPUT_REPORT",
        INPUT=lab.points(SET_B),
        FIELD="z",
        MODEL="0.8 sph(1500)",
        TRANSFORM=1,
        TARGETS=lab.points([(*target, 0), (0, 0, 0)]),
    )
    weights, (lagrange,) = oracle.bordered_solve(
        gamma(B[:, None, :2] - B[:, :2]), np.ones((5, 1)), gamma(B[:, :2] - target), [1]
    )
    variance = weights @ gamma(B[:, :2] - target) + lagrange
    assert result.column("OUTPUT_POINTS", "estimate") == pytest.approx(
        [np.exp(weights @ np.log(B[:, 2]) + variance / 2 - lagrange), 10]
    )
    lab.refuses(
        "feature 1. Use normal scores", "kriging", INPUT=lab.points([(0, 0, 0), *SET_B[1:]]), FIELD="z", TRANSFORM=1
    )


@pytest.mark.parametrize("transform", [1, 2])
def test_the_back_transform_is_unbiased(lab, transform):
    xy = np.random.default_rng(0).uniform(0, 1000, (400, 2))
    values = np.exp(gaussian_field(oracle.structure("sph", 1, 40), xy, 0))
    result = lab.run(
        "kriging",
        "OUTPUT",
        INPUT=lab.points(np.c_[xy, values]),
        FIELD="z",
        MODEL="1 sph(40)",
        TRANSFORM=transform,
        EXTENT="0,1000,0,1000",
        CELL_SIZE=10,
    )
    # The plain back-transform would give about 0.7 of it.
    assert result.map().mean() == pytest.approx(values.mean(), rel=0.07)


def test_declustering_on_public_data(lab, shared):
    cluster = lab.points(np.loadtxt(shared / "data/formats/geoeas_cluster.dat", skiprows=7)[:, :3])
    walker = {"INPUT": lab.csv_points(shared / "data/walker/samples.csv", 32611), "FIELD": "V"}
    truth = read_bands(shared / "data/walker/true_V.tif").mean()
    assert lab.run("declustering", INPUT=cluster, FIELD="z")["MEAN"] == pytest.approx(2.5, abs=0.1)
    for method in (0, 3):
        assert lab.run("declustering", DECLUSTERING=method, **walker)["MEAN"] == pytest.approx(truth, rel=0.06)


def test_simulated_porosity_brackets_the_truth(lab, shared):
    folder = shared / "data/porosity"
    job = {
        "INPUT": lab.csv_points(folder / "wells_30.csv", 32631),
        "FIELD": "porosity",
        "SECONDARY": str(folder / "impedance.tif"),
    }
    low, high = np.percentile(lab.run("sgs", "OUTPUT", SEED=1, **job).bands(), [10, 90], axis=0)
    truth = read_bands(folder / "true_porosity.tif")[0]
    assert np.mean((low <= truth) & (truth <= high)) == pytest.approx(0.8, abs=0.08)
