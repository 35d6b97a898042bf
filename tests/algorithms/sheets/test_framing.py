"""Which ground a sheet shows."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsPointXY, QgsRectangle

from support.lab import transform

X, Y = 500_000, 6_000_000
PLACE, SHAPE = (X - 10_000, 100, 0, Y + 10_000, 0, -100), (200, 200)


def domes(x, y):
    """The contact at 2100 is a circle of 1,000 m around each crest."""
    return 2000 + np.minimum(np.hypot(x - X, y - Y), np.hypot(x - X - 8000, y - Y - 8000)) / 10


def shown(lab):
    return lab.project.layoutManager().layouts()[-1].referenceMap().extent()


def levels(result):
    return sorted(set(result.values("OUTPUT_CONTOURS", "level")))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_drilled_pool_and_every_well_fill_the_frame_and_the_contours_stay_whole(lab, sign):
    raster = lab.surface(lambda x, y: sign * domes(x, y), PLACE, SHAPE)
    wells = lab.points([(X, Y, "wet"), (X - 2500, Y, "dry"), (X + 90_000, Y, "far")], ["well:string"])
    result = lab.run("mapsheet", "OUTPUT_CONTOURS", INPUT=raster, WELLS=wells, CONTACT=sign * 2100)
    assert result.noted("shows the field and its wells")
    assert shown(lab).contains(QgsRectangle(X - 2700, Y - 1200, X + 1200, Y + 1200))
    assert shown(lab).width() < 5500
    assert max(map(abs, levels(result))) > 3300
    assert sum(abs(level) < 2350 for level in levels(result)) >= 8


def test_wells_alone_or_pools_with_no_well_leave_nothing_off(lab):
    raster, whole = lab.surface(domes, PLACE, SHAPE), QgsRectangle(X - 10_000, Y - 10_000, X + 10_000, Y + 10_000)
    result = lab.run("mapsheet", INPUT=raster, WELLS=lab.points([(X, Y, 1), (X + 500, Y + 500, 2)]))
    assert shown(lab).contains(whole)
    assert not result.noted("shows the field")
    lab.run("mapsheet", INPUT=raster, CONTACT=2100)
    assert shown(lab).contains(QgsRectangle(X - 1000, Y - 1000, X + 9000, Y + 9000))


def test_outlines_frame_the_sheet_but_a_tiny_one_does_not_shrink_it_to_a_cell(lab):
    tiny = lab.polygon([(X, Y), (X + 10, Y), (X, Y + 10)])
    lab.run("mapsheet", INPUT=lab.surface(domes, PLACE, SHAPE), OUTLINES=tiny)
    assert 2500 <= shown(lab).height() < 3500


@pytest.mark.parametrize("epsg", [32631, 4326])
@pytest.mark.parametrize("place", [PLACE, (X - 14_000, 80, 60, Y + 2000, 60, -80)])
def test_an_extent_in_any_crs_is_shown_and_contoured(lab, epsg, place):
    (west, south), (east, north) = transform([(X - 1000, Y - 500), (X + 2000, Y + 1500)], 32631, epsg)
    extent, wells = f"{west},{east},{south},{north} [EPSG:{epsg}]", lab.points([(X, Y, 1), (X - 5000, Y, 2)])
    result = lab.run("mapsheet", "OUTPUT_CONTOURS", INPUT=lab.surface(domes, place, SHAPE), EXTENT=extent, WELLS=wells)
    assert shown(lab).contains(QgsRectangle(X - 990, Y - 490, X + 1990, Y + 1490))
    assert shown(lab).width() < 3600
    assert result.noted("Off the sheet", "1 point")
    assert levels(result)[-1] < 2500
    errors = [
        domes(point.x(), point.y()) - line["level"]
        for line in result.layer("OUTPUT_CONTOURS").getFeatures()
        for point in line.geometry().vertices()
        if line["level"] > 2030 and shown(lab).contains(QgsPointXY(point))
    ]
    assert len(errors) > 500
    assert np.abs(errors).max() < 1


def test_a_small_extent_of_a_very_fine_map_keeps_every_cell(lab):
    raster = lab.surface(domes, (X - 3000, 1, 0, Y + 20, 0, -1), (40, 6000))
    assert lab.run("mapsheet", INPUT=raster).noted("one column in 3")
    assert not lab.run("mapsheet", INPUT=raster, EXTENT=f"{X},{X + 100},{Y - 20},{Y + 20}").noted("finer than paper")
    copy = lab.project.layoutManager().layouts()[-1].referenceMap().layers()[-1]
    assert gdal.Open(copy.source()).GetGeoTransform()[1] == 1


def test_an_extent_beside_the_map_is_refused(lab):
    lab.refuses("no value inside", "mapsheet", "OUTPUT", INPUT=lab.surface(domes, PLACE, SHAPE), EXTENT="0,1000,0,1000")


def test_a_pools_cases_are_told_apart_and_keep_their_area(lab):
    top = lab.surface(domes, PLACE, SHAPE)
    pool = lab.run("volumetrics", "OUTPUT_CONTACT", TOP=top, CONTACT="uniform(2080; 2120)", SEED=1, DRAWS=200)
    lab.run("mapsheet", INPUT=top, OUTLINES=pool["OUTPUT_CONTACT"])
    (middle,), (others,) = map(lab.project.mapLayersByName, ("Pool, middle case", "Pool, low and high cases"))
    (circle,) = (one.geometry() for one in middle.getFeatures())
    assert others.featureCount() == 2
    assert (circle.area(), circle.length()) == pytest.approx((np.pi * 1000**2, 2 * np.pi * 1000), rel=0.07)
