"""Seismic rasters, templates and masks in every layout."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRasterRange

from support.lab import UTM, centres, transform

ORIGIN = np.array([480_000.0, 6_500_000.0])
NORTH_UP = (ORIGIN[0], 50, 0, ORIGIN[1] + 1000, 0, -40), (25, 40)
XY = ORIGIN + np.random.default_rng(0).uniform(100, (1900, 900), (12, 2))
VALUES = np.random.default_rng(1).normal(size=12)


def seismic(x, y):
    """Bilinear, so any aligned grid samples it exactly; and no flip leaves it the same."""
    return 100 + (x - ORIGIN[0]) * (y - ORIGIN[1] + 300) / 1e4


def plane(x, y):
    return 100 + (x - ORIGIN[0]) / 10 - (y - ORIGIN[1]) / 25


def drift_map(lab, raster, *outputs, function=seismic, **parameters):
    wells = lab.points(np.c_[XY, 2 * function(*XY.T) + 5])
    return lab.run("externaldrift", "OUTPUT", *outputs, INPUT=wells, FIELD="z", SECONDARY=raster, **parameters)


def assert_follows(result, function=seismic):
    np.testing.assert_allclose(result.map().ravel(), 2 * function(*result.centres().T) + 5, rtol=1e-6)


@pytest.mark.parametrize("model", [None, "1 sph(500)"])
@pytest.mark.parametrize(
    "geotransform", [NORTH_UP[0], (ORIGIN[0], 50, 0, ORIGIN[1], 0, 40), (ORIGIN[0] + 2000, -50, 0, ORIGIN[1], 0, 40)]
)
def test_an_exact_drift_in_any_orientation(lab, geotransform, model):
    result = drift_map(lab, lab.surface(seismic, geotransform, NORTH_UP[1]), "OUTPUT_REPORT", MODEL=model)
    assert (result.geotransform(), result.map().shape) == NORTH_UP
    assert_follows(result)


def test_a_rotated_raster(lab):
    cosine, sine = 50 * np.cos(0.5), 50 * np.sin(0.5)
    raster = lab.surface(plane, (ORIGIN[0] - 1800, cosine, sine, ORIGIN[1] + 1200, sine, -cosine), (70, 70))
    assert_follows(drift_map(lab, raster, function=plane, TEMPLATE=lab.surface(plane, *NORTH_UP)), plane)
    result = drift_map(lab, raster, function=plane)
    assert result.noted("is rotated")
    assert result.geotransform()[1:3] == (50, 0)
    assert np.isfinite(result.map()).sum() == pytest.approx(70 * 70, rel=0.01)


def test_a_scaled_integer_raster_beside_a_second_drift(lab):
    xy = centres(*NORTH_UP)
    packed = (plane(xy[..., 0], xy[..., 1]) - 90) * 10
    raster = lab.raster([0 * packed, packed.round()], NORTH_UP[0], kind=gdal.GDT_Int16, scale=0.1, offset=90)

    def both(x, y):
        return plane(x, y) - 3 * seismic(x, y)

    result = drift_map(lab, raster, function=both, SECONDARY_BAND=2, MORE_SECONDARY=[lab.surface(seismic, *NORTH_UP)])
    np.testing.assert_allclose(result.map().ravel(), 2 * both(*result.centres().T) + 5, atol=1e-3)


def test_other_grids_than_the_seismic(lab):
    raster = lab.surface(seismic, *NORTH_UP)
    extent = f"{ORIGIN[0] + 110},{ORIGIN[0] + 1010},{ORIGIN[1] + 110},{ORIGIN[1] + 710}"
    resampled = drift_map(lab, raster, EXTENT=extent, CELL_SIZE=30)
    assert resampled.map().shape == (20, 30)
    assert_follows(resampled)
    cropped = drift_map(lab, raster, EXTENT=extent)
    assert cropped.geotransform() == (ORIGIN[0] + 100, 50, 0, ORIGIN[1] + 720, 0, -40)
    assert drift_map(lab, raster, CELL_SIZE=100).map().shape == (10, 20)


def test_three_crss_give_the_map_of_one(lab):
    corners = ORIGIN + np.array([(210, 110), (1710, 190), (1010, 930)])
    common = {"FIELD": "z", "SECONDARY": lab.surface(seismic, *NORTH_UP), "MODEL": "1 sph(900 x 300 @ 40)"}
    one = lab.run("externaldrift", "OUTPUT", INPUT=lab.points(np.c_[XY, VALUES]), MASK=lab.polygon(corners), **common)
    assert np.isfinite(one.map()).sum() == pytest.approx(583_000 / 2000, rel=0.03)
    for wells_crs, mask_crs in [(4326, 3857), (32632, 4326)]:
        wells = lab.points(np.c_[transform(XY, UTM, wells_crs), VALUES], epsg=wells_crs)
        mask = lab.polygon(transform(corners, UTM, mask_crs), epsg=mask_crs)
        np.testing.assert_allclose(
            lab.run("externaldrift", "OUTPUT", INPUT=wells, MASK=mask, **common).map(), one.map(), atol=1e-5
        )


def test_seismic_in_degrees_keeps_its_grid(lab):
    west, north = transform(ORIGIN + np.array([-200, 1200]), UTM, 4326)
    geotransform = (west, 0.001, 0, north, 0, -0.0005)
    in_metres = transform(centres(geotransform, (28, 44)), 4326, UTM)
    values = plane(in_metres[..., 0], in_metres[..., 1])
    result = drift_map(
        lab, lab.raster(values, geotransform, epsg=4326), "OUTPUT_REPORT", function=plane, MODEL="1 sph(500)"
    )
    assert result.geotransform() == pytest.approx(geotransform)
    assert result.noted("measured in EPSG:32631")
    np.testing.assert_allclose(result.map(), 2 * values + 5, atol=1e-3)


@pytest.mark.parametrize("hole", ["declared", "undeclared", "huge", "nan", "by the user"])
def test_wells_off_the_seismic_are_named(lab, hole):
    xy = centres(*NORTH_UP)
    values = seismic(xy[..., 0], xy[..., 1])
    values[:2, :2] = {"declared": 7, "undeclared": -999.25, "huge": 1e30, "nan": np.nan, "by the user": 7}[hole]
    raster = QgsRasterLayer(lab.raster(values, NORTH_UP[0], nodata=7 if hole == "declared" else None), "time")
    if hole == "by the user":
        raster.dataProvider().setUserNoDataValue(1, [QgsRasterRange(7, 7)])
    rows = [(*point, 2 * seismic(*point) + 5, "good") for point in XY]
    rows += [(ORIGIN[0] + 30, ORIGIN[1] + 980, 1, "in the hole"), (ORIGIN[0] - 30, ORIGIN[1], 1, "outside")]
    wells = lab.points(rows, ["z", "well:string"])
    result = lab.run("externaldrift", "OUTPUT", INPUT=wells, FIELD="z", SECONDARY=raster, MODEL="1 sph(500)")
    assert result.warned("2 samples outside time", "in the hole", "outside")
    expected = 2 * values + 5
    expected[:2, :2] = np.nan
    np.testing.assert_allclose(result.map(), expected, rtol=1e-6)


def test_a_zmap_file_is_read_at_its_nodes(lab):
    path = lab.folder / "time.zmap"
    columns = [
        " ".join(f"{plane(ORIGIN[0] + x, ORIGIN[1] + y):14.4f}" for y in (1000, 500, 0)) for x in (0, 1000, 2000)
    ]
    limits = f"{ORIGIN[0]}, {ORIGIN[0] + 2000}, {ORIGIN[1]}, {ORIGIN[1] + 1000}"
    header = f"! Synthetic\n@time, GRID, 3\n15, 1e30, , 4, 1\n3, 3, {limits}\n0.0, 0.0, 0.0\n@\n"
    path.write_text(header + "".join(f" {column}\n" for column in columns))
    result = drift_map(lab, str(path), function=plane, MODEL="1 sph(500)")
    assert result.geotransform() == (ORIGIN[0] - 500, 1000, 0, ORIGIN[1] + 1250, 0, -500)
    assert_follows(result, plane)


def test_rasters_that_cannot_serve(lab):
    common = {"INPUT": lab.points(np.c_[XY, VALUES]), "FIELD": "z"}
    good, flat = lab.surface(seismic, *NORTH_UP), lab.surface(lambda x, y: 0 * x + 0.1, *NORTH_UP)
    elsewhere = lab.surface(seismic, (0, 50, 0, 0, 0, -50), (5, 5))
    lab.refuses("at every sample", "externaldrift", "OUTPUT", SECONDARY=flat, **common)
    lab.refuses("No sample lies on", "externaldrift", "OUTPUT", SECONDARY=elsewhere, **common)
    lab.refuses("cannot be told apart", "externaldrift", "OUTPUT", SECONDARY=good, MORE_SECONDARY=[good], **common)
    lab.refuses("no band 3", "externaldrift", "OUTPUT", SECONDARY=good, SECONDARY_BAND=3, **common)
    lab.refuses("outside the mask", "kriging", "OUTPUT", MASK=lab.polygon([(0, 0), (9, 0), (0, 9)]), **common)
    with open(good, "r+b") as file:
        file.truncate(3000)
    lab.refuses("damaged", "externaldrift", "OUTPUT", SECONDARY=good, **common)


def test_an_alpha_band_says_where_the_seismic_is(lab):
    whole = lab.surface(seismic, *NORTH_UP, kind=gdal.GDT_Float32)
    wider = {"outputBounds": (ORIGIN[0] - 500, ORIGIN[1], ORIGIN[0] + 2000, ORIGIN[1] + 1000), "xRes": 50, "yRes": 40}
    alpha, holed = lab.path(".tif"), lab.path(".tif")
    gdal.Warp(alpha, whole, dstAlpha=True, **wider)
    gdal.Warp(holed, whole, dstNodata=-9999, **wider)
    expected = drift_map(lab, holed).map()
    assert np.isnan(expected[:, :10]).all()
    np.testing.assert_array_equal(drift_map(lab, alpha).map(), expected)
    stacked = lab.run("stacklayers", "OUTPUT", SURFACE=alpha, THICKNESSES=[alpha]).bands()
    imported = lab.run("importgrid", "OUTPUT", INPUT=alpha).bands()
    assert (len(stacked), len(imported)) == (2, 1)
    np.testing.assert_array_equal(np.isnan(imported[0]), np.isnan(expected))


def test_a_layer_is_read_as_qgis_shows_it(lab):
    cells = np.array([[0.0, 2], [4, 6]])
    path = lab.raster(cells, NORTH_UP[0], nodata=0)
    layer = lab.project.addMapLayer(QgsRasterLayer(f"{path}|option:GEOREF_SOURCES=INTERNAL", "cells"))
    assert lab.run("statistics", RASTER=layer.id())["MEAN"] == 4
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert lab.run("statistics", RASTER=layer.id())["MEAN"] == 3
