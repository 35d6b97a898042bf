"""Synthetic files, each of a kind that other programs write and that is easily misread."""

import numpy as np
import pytest
from osgeo import gdal

NAN = np.nan
STEPS = np.add.outer([30, 20, 10, 0], [0, 1, 2, 3])
THREE = [(500100, 6200100), (500900, 6200300), (500400, 6200800)]


@pytest.fixture
def files(shared):
    return shared / "cases/files"


def grid(lab, path, **options):
    return lab.run("importgrid", "OUTPUT", INPUT=str(path), CRS="EPSG:32631", **options)


def table(lab, path, crs="EPSG:32631"):
    """The outcome, its columns by name, and its points."""
    result = lab.run("importpoints", "OUTPUT", INPUT=str(path), CRS=crs)
    layer = result.layer("OUTPUT")
    rows = list(layer.getFeatures())
    columns = {
        name: [row[name] if isinstance(row[name], (str, float)) else None for row in rows]
        for name in layer.fields().names()[1:]
    }
    return result, columns, [tuple(row.geometry().asPoint()) for row in rows] if layer.isSpatial() else None


def band_names(result):
    dataset = gdal.Open(result["OUTPUT"])
    return [dataset.GetRasterBand(band + 1).GetDescription() for band in range(dataset.RasterCount)]


@pytest.mark.parametrize(
    ("name", "cells", "geotransform"),
    [
        ("cps3-null-not-last.cps", [[0, 0, NAN], [0, 4, 5], [2.5, 6, 7.5]], (950, 100, 0, 5125, 0, -50)),
        (
            "cps3-limits-in-comments.grd",
            [[1500, 1530, NAN], [1510, 1540, 1560], [1520, 1550, 1570]],
            (950, 100, 0, 5125, 0, -50),
        ),
        ("horizon-name-with-space.dat", 1000 + STEPS, (499987.5, 25, 0, 6200087.5, 0, -25)),
        ("iesx-3d.dat", 1000 + STEPS, (499987.5, 25, 0, 6200087.5, 0, -25)),
    ],
)
def test_grids_node_for_node(lab, files, name, cells, geotransform):
    result = grid(lab, files / name)
    np.testing.assert_array_equal(result.bands(), [cells])
    assert result.geotransform() == geotransform


def test_gxf(lab, files):
    turned, quoted = grid(lab, files / "gxf-rotation-lost.gxf"), grid(lab, files / "gxf-quoted.gxf")
    nodes = turned.centres()
    assert (*nodes.min(axis=0), *nodes.max(axis=0)) == (499050, 6200000, 500000, 6200350)
    assert turned.map().ravel()[(nodes == (499900, 6200100)).all(axis=1)] == [1522.5]
    cells = quoted.map()
    assert (cells.shape, quoted.geotransform()) == ((4, 3), (499975, 50, 0, 6200175, 0, -50))
    assert (np.isfinite(cells).sum(), np.nanmin(cells), np.nanmax(cells)) == (11, 1500.5, 1522.5)


def test_what_is_no_grid_is_refused(lab, files):
    lab.refuses("2D seismic lines", "importgrid", INPUT=str(files / "two-2d-lines.txt"))
    assert len(table(lab, files / "two-2d-lines.txt")[2]) == 80
    lab.refuses("no coordinates", "importgrid", INPUT=str(files / "inline-crossline-only.dat"))


def test_resampling_stays_within_the_values(lab, files):
    cells = grid(lab, files / "rotated-overshoot.irap").map()
    assert (np.nanmin(cells), np.nanmax(cells)) == (0, 35)


def test_bands_are_named_as_in_the_file(lab, files, shared):
    result = grid(lab, files / "two-horizons.dat")
    assert band_names(result) == ["Upper", "Lower"]
    np.testing.assert_array_equal(result.bands(), [1000 + STEPS, 1400 + STEPS])
    teapot = grid(lab, shared / "data/teapot/CrowMountain_3DHorizons.xyz")
    assert band_names(teapot) == ["Time", "Velocity", "Depth", "Amplitude"]


def test_a_matrix_or_an_image_needs_its_geometry(lab, files):
    cells, image = np.loadtxt(files / "matrix.csv", delimiter=","), lab.path(".tif")
    gdal.GetDriverByName("GTiff").Create(image, 6, 6, 1, gdal.GDT_Float64).WriteRaster(0, 0, 6, 6, cells.tobytes())
    for path in (str(files / "matrix.csv"), image):
        lab.refuses("no geometry. Give its columns and rows", "importgrid", INPUT=path)
        result = grid(lab, path, COLUMNS=6, ROWS=6, ORIGIN_X=1000, ORIGIN_Y=2000, SPACING_X=10)
        np.testing.assert_allclose(result.map(), cells, rtol=1e-7)
        assert result.geotransform() == (995, 10, 0, 2055, 0, -10)


@pytest.mark.parametrize(
    ("name", "expected", "count", "first"),
    [
        ("no-extension", {"well": ["K-1", "K-2", "K-3"]}, 3, THREE),
        ("rms-points-999.poi", {"column 3": [1500, 1520, 1480, 1495, 1505]}, 5, THREE),
        ("rms-attributes.rmsattr", {"Well": ["K_1", "K_2", "K_3"], "Poro": [0.21, None, 0.18]}, 3, THREE),
        ("rms-well.w", {"well": ["K_1"] * 3, "Zone": [1, 1, 2], "Poro": [0.21, None, 0.18]}, 3, THREE[:1]),
        ("zmap-points.zmap", {"Z": [1500, 1520, 1480]}, 3, THREE),
        ("petrel-gslib.gslib", {"Poro": [0.21, 0.19, 0.18, 0.17]}, 4, THREE[:1]),
        ("opendtect-quoted-x.dat", {"X": [500000] * 4 + [500025] * 2}, 6, [(500000, 6200000)]),
        (
            "fixed-width-picks.dat",
            {
                "Well name": ["XX 1/2-3"] * 2 + ["XX 1/2-4 A"] * 2,
                "Surface name": ["Alder Fm. Top", "Birch Fm. Top"] * 2,
                "Qlf": [None, "ER", None, None],
                "TVDSS": [-1500, -1540, -1520, -1565],
            },
            4,
            THREE[:1],
        ),
    ],
)
def test_points(lab, files, name, expected, count, first):
    _, columns, points = table(lab, files / name)
    assert {key: columns[key] for key in expected} == expected
    assert (len(points), points[: len(first)]) == (count, first)


def test_petrel_tops_keep_both_depths(lab, files):
    columns = table(lab, files / "petrel-tops-upside-down.txt")[1]
    assert (columns["Z"][:3], columns["MD"][:3]) == ([-1500, -1510, -1560], [1530, 1540, 1590])


def test_tables_with_no_location(lab, files, shared):
    _, columns, points = table(lab, files / "tops-no-location.txt")
    assert (list(columns), columns["Name"], points) == (
        ["MD(m)", "TVD(m)", "TVDSS(m)", "Name"],
        ["Alder", "Birch", "Cedar"],
        None,
    )
    result, columns, points = table(lab, shared / "data/teapot/tops.csv")
    assert ([column[0] for column in columns.values()], points) == (["490252206600", "SHNNu", 902.35], None)
    assert (len(columns["MD"]), result.log.warnings) == (7285, [])


@pytest.mark.parametrize("name", ["zero-location", "dms", "commas", "3-plain", "stop"])
def test_logs(lab, files, name):
    result, columns, points = table(lab, files / f"las-{name}.las", "EPSG:4326")
    assert columns["GR"] == [45.5, 50.25, 61]
    assert points == ([(2.25, 58.5)] * 3 if name == "dms" else None)
    assert ["before its header's STOP" in text for text in result.log.warnings] == [True] * (name == "stop")


def test_dates_counted_from_1904(lab, files):
    columns = table(lab, files / "dates-1904.xlsx")[1]
    assert "2020/06/15" in [column[0] for column in columns.values()]


def test_gslib_rows_wider_than_their_names(lab):
    path = lab.folder / "wells.gslib"
    path.write_text("wells\n3\nx\ny\nz\n1 2 3 4\n5 6 7 8\n9 10 11 12\n")
    lab.refuses("Line 6 has 4 values", "importpoints", INPUT=str(path))
