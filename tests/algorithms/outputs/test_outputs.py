"""What a run leaves behind, and what a failed one does not."""

import resource
import signal
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessing, QgsProcessingOutputLayerDefinition, QgsRasterLayer

import oracle
from support import SET_B
from support.lab import UTM, Feedback, transform

B, GAMMA = np.array(SET_B, dtype=float), oracle.structure("sph", 1, 1500)
MARKUP = "<b>=1+1</b> $^$"


@pytest.fixture
def job(lab):
    return {"INPUT": lab.points(SET_B), "FIELD": "z", "MODEL": "1 sph(1500)", "CELL_SIZE": 50}


def test_rasters_describe_themselves(lab, job):
    result = lab.run("kriging", "OUTPUT", "OUTPUT_VARIANCE", **job)
    for name, description in [("OUTPUT", "z"), ("OUTPUT_VARIANCE", "z variance")]:
        raster = gdal.Open(result[name])
        band = raster.GetRasterBand(1)
        assert (band.DataType, band.GetDescription()) == (gdal.GDT_Float32, description)
        assert band.GetNoDataValue() < -1e38
        assert raster.GetSpatialRef().GetAuthorityCode(None) == str(UTM)
        assert raster.GetMetadata().items() >= {"MODEL_USED": "1 sph(1500)", "METHOD": "Ordinary", "FIELD": "z"}.items()


@pytest.mark.parametrize("ending", [".gpkg", ".shp", ".geojson", None])
def test_targets_keep_their_order_fields_and_crs(lab, job, ending):
    xy = np.array([(900.0, 100.0), (400, 600), (100, 800)])
    rows = [(f"POINT({x!r} {y!r})", fid, 1.0) for (x, y), fid in zip(transform(xy, UTM, 4326).tolist(), (7, 3, 3))]
    targets = lab.layer("Point", [*rows, (None, 1, 1.0)], ["fid:integer", "estimate"], epsg=4326)
    result = lab.run(
        "kriging", TARGETS=targets, OUTPUT_POINTS=lab.path(ending) if ending else QgsProcessing.TEMPORARY_OUTPUT, **job
    )
    expected = [*(oracle.krige(B[:, :2], B[:, 2], GAMMA, point) for point in xy), (np.nan, np.nan)]
    found = [result.column("OUTPUT_POINTS", name) for name in ("estimate", "variance")]
    np.testing.assert_allclose(np.transpose(found), expected, atol=1e-7)
    assert result.values("OUTPUT_POINTS", "fid_1") == [7, 3, 3, 1]
    assert result.values("OUTPUT_POINTS", "estimate_1") == [1.0] * 4
    assert result.layer("OUTPUT_POINTS").crs().isGeographic()
    assert "OUTPUT" not in result
    assert not result.noted("The grid has")


def test_validation(lab, job):
    result = lab.run("kriging", "OUTPUT_VALIDATION", **job)
    others = [np.delete(B, index, axis=0) for index in range(5)]
    estimate, variance = np.transpose(
        [oracle.krige(rest[:, :2], rest[:, 2], GAMMA, row[:2]) for rest, row in zip(others, B)]
    )
    error = estimate - B[:, 2]
    for name, values in {
        "estimate": estimate,
        "variance": variance,
        "error": error,
        "zscore": error / variance**0.5,
    }.items():
        np.testing.assert_allclose(result.column("OUTPUT_VALIDATION", name), values)
    assert result["RMSE"] == pytest.approx(np.sqrt(np.mean(error**2)))
    assert result.warned("variance is too small")


def test_bounds(lab, job):
    result = lab.run("kriging", "OUTPUT", MINIMUM=15, MAXIMUM=35, **job)
    np.testing.assert_allclose(result.map(), np.clip(lab.run("kriging", "OUTPUT", **job).map(), 15, 35))
    assert result.warned("cannot tie 2 samples")


def test_every_output_off(lab, job):
    assert lab.run("kriging", **job)["MODEL_USED"] == "1 sph(1500)"
    assert lab.run("variogram", INPUT=job["INPUT"], FIELD="z")["MODEL_USED"]
    assert not list(lab.folder.iterdir())


def test_users_text_stays_text(lab):
    rows = [(*row, name) for row, name in zip(SET_B, [MARKUP, "=1+1", "007", "-5", "@x"])] + [(5, 5, None, MARKUP)]
    wells = lab.points(rows, ["z", "well:string"], name=MARKUP)
    wells.dataProvider().renameAttributes({0: MARKUP})
    wells.updateFields()
    result = lab.run(
        "kriging", "OUTPUT", "OUTPUT_REPORT", INPUT=wells, FIELD=MARKUP, OUTPUT_VALIDATION=lab.path(".csv")
    )
    page = result.report()
    assert "<b>" not in page
    assert "&lt;b&gt;=1+1&lt;/b&gt; $^$" in page
    assert page.count("data:image/png") == 4
    assert "://" not in page
    assert result.values("OUTPUT_VALIDATION", "well") == [MARKUP, "'=1+1", "007", "-5", "'@x"]


def test_layers_load_named_and_styled(lab, job):
    names = ("OUTPUT", "OUTPUT_VARIANCE", "OUTPUT_VALIDATION")
    loaded = {name: QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, lab.project) for name in names}
    result = lab.run("kriging", **job, **loaded)
    for name, ending in zip(names, ("", " variance", " validation")):
        details, layer = result.context.layerToLoadOnCompletionDetails(result[name]), result.layer(name)
        assert details.name == f"z, ordinary kriging{ending}"
        details.postProcessor().postProcessLayer(layer, result.context, Feedback())
        if isinstance(layer, QgsRasterLayer):
            limits = layer.renderer().classificationMin(), layer.renderer().classificationMax()
            assert limits == pytest.approx((result.map(name).min(), result.map(name).max()))
        else:
            assert layer.renderer().type() == "graduatedSymbol"

    feedback, broken = Feedback(), QgsRasterLayer("nowhere.tif")
    details.postProcessor().postProcessLayer(broken, result.context, feedback)
    assert feedback.log.warned("default style")


def test_requests_refused_before_any_work(lab, job):
    lab.refuses("cell size of 2 or more", "kriging", "OUTPUT", **job | {"EXTENT": "0,10000,0,10000", "CELL_SIZE": 0.1})
    lab.refuses("cell size is 0", "kriging", "OUTPUT", **job | {"CELL_SIZE": 0})
    lab.refuses("▶sp", "kriging", "OUTPUT", **job | {"MODEL": "1 sp(5)"})
    lab.refuses("no model file", "kriging", "OUTPUT", **job | {"MODEL": "/nowhere/model.txt"})
    same = lab.path(".tif")
    lab.refuses("Two outputs", "kriging", OUTPUT=same, OUTPUT_VARIANCE=same, **job)
    lab.refuses("ends in .tif", "kriging", OUTPUT=lab.path(".png"), **job)
    template = lab.raster(np.ones((3, 3)), (0, 300, 0, 900, 0, -300))
    lab.refuses("is an input", "kriging", TEMPLATE=template, OUTPUT=template, **job)
    lab.refuses("Cannot write", "kriging", OUTPUT=f"{template}/map.tif", **job)
    lab.refuses("too large for a Float32", "kriging", "OUTPUT_VARIANCE", **job | {"MODEL": "1e40 sph(900)"})
    lab.refuses("too small for a Float32", "kriging", "OUTPUT_VARIANCE", **job | {"MODEL": "1e-50 sph(900)"})


@pytest.fixture
def old_files(lab):
    paths = {"OUTPUT": lab.path(".tif"), "OUTPUT_VALIDATION": lab.path(".gpkg"), "OUTPUT_REPORT": lab.path(".html")}
    for path in paths.values():
        Path(path).write_text("old")
    yield paths
    assert [Path(path).read_text() for path in paths.values()] == ["old"] * 3


@pytest.mark.parametrize("percent", [1, 40, 99])
def test_cancel_leaves_the_old_files(lab, job, old_files, percent):
    feedback = Feedback()
    feedback.progressChanged.connect(lambda done: done > percent - 8 and feedback.cancel())
    lab.refuses("Cancelled", "kriging", feedback=feedback, **job | {"CELL_SIZE": 3}, **old_files)


# With exceptions on, GDAL 3.6 repeats the error from the dataset's destructor.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(("cell_size", "limit"), [(2, 500_000), (50, 10_000), (50, 80_000)])
def test_a_full_disk_leaves_the_old_files(lab, job, old_files, cell_size, limit):
    before, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, before[1]))
    try:
        lab.refuses("Cannot write.*free space", "kriging", **job | {"CELL_SIZE": cell_size}, **old_files)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_replaced_map_loses_its_old_overviews(lab, job):
    path = lab.run("kriging", "OUTPUT", **job)["OUTPUT"]
    gdal.Open(path).BuildOverviews("NEAREST", [2])
    lab.run("kriging", OUTPUT=path, **job)
    assert list(lab.folder.iterdir()) == [Path(path)]
