"""Import and export through QGIS."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr
from scipy.ndimage import map_coordinates

from stratakrig.algorithms.framework.contents import Content
from stratakrig.core.data.quantities import Quantity
from support.lab import UTM, centres, read_bands, transform

GEOTRANSFORM, SHAPE = (1000, 25, 0, 2000, 0, -12.5), (7, 9)
XY = centres(GEOTRANSFORM, SHAPE)
CELLS = XY[..., 0] + 1000 * XY[..., 1]
CELLS[0, 0] = CELLS[3, 4] = np.nan


def imported(lab, path, **options):
    return lab.run("importgrid", "OUTPUT", INPUT=str(path), CRS="EPSG:32631", **options)


@pytest.mark.parametrize("kind", range(6))
def test_an_export_reads_back_node_for_node(lab, kind):
    path = lab.run("exportgrid", "OUTPUT", INPUT=lab.raster([CELLS, -CELLS / 7], GEOTRANSFORM), FORMAT=kind)["OUTPUT"]
    results = [imported(lab, one) for one in sorted(lab.folder.glob(f"{Path(path).stem}*"))]
    np.testing.assert_allclose(np.concatenate([one.bands() for one in results]), [CELLS, -CELLS / 7], rtol=1e-7)
    assert results[0].geotransform() == GEOTRANSFORM
    if kind == 0:
        np.testing.assert_array_equal(read_bands(path)[0], CELLS)


@pytest.mark.parametrize("driver", ["GSAG", "GSBG", "GS7BG", "ZMap"])
def test_grids_that_gdal_wrote(lab, driver):
    if gdal.GetDriverByName(driver) is None:
        pytest.skip(f"this GDAL cannot write {driver}")
    path, source = lab.path(".txt"), lab.raster(np.nan_to_num(CELLS, nan=-9999), GEOTRANSFORM, nodata=-9999)
    gdal.SetConfigOption("ZMAP_PIXEL_IS_POINT", "TRUE")
    gdal.Translate(path, source, format=driver)
    gdal.SetConfigOption("ZMAP_PIXEL_IS_POINT", None)
    result = imported(lab, path, FLIP_SIGN=True)
    np.testing.assert_array_equal(result.map(), -CELLS)
    assert result.geotransform() == pytest.approx(GEOTRANSFORM)
    Path(path).write_bytes(Path(path).read_bytes()[:-70])
    lab.refuses("truncated", "importgrid", "OUTPUT", INPUT=path)


def test_surfer_grids_need_no_driver(lab):
    path, drivers = lab.path(".grd"), list(filter(None, map(gdal.GetDriverByName, ("GSAG", "GSBG", "GS7BG"))))
    Path(path).write_text("DSAA\r\n3 2\r\n100 120\r\n50 55\r\n1 5\r\n1 2 3\r\n\r\n4 5\r\n1.70141e+038\r\n")
    for driver in drivers:
        driver.Deregister()
    try:
        results = [imported(lab, path, FORMAT=choice) for choice in (0, 7)]
    finally:
        for driver in drivers:
            driver.Register()
    for result in results:
        np.testing.assert_array_equal(result.map(), [[4, 5, np.nan], [1, 2, 3]])
        assert result.geotransform() == (95, 10, 0, 57.5, 0, -5)


def wells_on(lab, function):
    xy = np.random.default_rng(0).uniform((1040, 1925), (1180, 1985), (9, 2))
    return {"INPUT": lab.points(np.c_[xy, 2 * function(*xy.T) + 5]), "FIELD": "z", "MODEL": "1 sph(90)"}


def test_a_horizon_that_gdal_misreads_can_be_given_directly(lab):
    path, (row, column) = lab.path(".xyz"), np.indices(SHAPE)
    np.savetxt(
        path,
        np.c_[row.ravel() + 1, column.ravel() + 1, XY.reshape(-1, 2), (XY[..., 0] * XY[..., 1]).ravel()][
            :, [1, 0, 2, 3, 4]
        ],
        "%.10g",
    )
    assert gdal.Open(path).ReadAsArray().max() == XY[..., 0].max()
    result = lab.run("externaldrift", "OUTPUT", SECONDARY=path, **wells_on(lab, np.multiply))
    assert result.geotransform() == GEOTRANSFORM
    np.testing.assert_allclose(result.map(), 2 * XY.prod(axis=2) + 5, rtol=1e-7)


@pytest.mark.parametrize("epsg", [UTM, 3395])
@pytest.mark.parametrize("name", ["externaldrift", "collocatedcokriging", "sgs"])
def test_a_grid_of_points_serves_as_a_raster(lab, name, epsg):
    values = np.where(np.isnan(CELLS), np.nan, np.sin(XY[..., 0] / 70) + XY[..., 1] / 50)
    rows = np.c_[transform(XY, UTM, epsg).reshape(-1, 2), values.ravel()][::-1]
    job = (
        wells_on(lab, np.subtract)
        | {"TEMPLATE": lab.raster(values, GEOTRANSFORM)}
        | ({"SEED": 1, "REALISATIONS": 2} if name == "sgs" else {})
    )
    as_points = lab.run(name, "OUTPUT", SECONDARY_POINTS=lab.points(rows, epsg=epsg), SECONDARY_FIELD="z", **job)
    np.testing.assert_allclose(
        as_points.bands(), lab.run(name, "OUTPUT", SECONDARY=job["TEMPLATE"], **job).bands(), rtol=1e-4
    )
    lab.refuses("regular grid", name, SECONDARY_POINTS=job["INPUT"], SECONDARY_FIELD="z", **job)


def test_a_workbook(lab):
    path = lab.path(".xlsx")
    book = ogr.GetDriverByName("XLSX").CreateDataSource(path)
    sheets = {
        "notes": [["about"], ["nothing"]],
        "tops": [
            ["Field A", "b", "c", "d"],
            ["Poço", "Leste", "Norte", "z"],
            ["007", "1200.5", "20", "1.25"],
            ["=1+1", "30", "40", ""],
            ["lost", "", "", "2"],
        ],
    }
    for name, (header, *rows) in sheets.items():
        sheet = book.CreateLayer(name)
        for title in header:
            sheet.CreateField(ogr.FieldDefn(title))
        for row in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for place, cell in enumerate(row):
                feature.SetField(place, cell)
            sheet.CreateFeature(feature)
    del feature, sheet, book
    result = lab.run("importpoints", "OUTPUT", INPUT=path, CRS="EPSG:32631")
    assert result.values("OUTPUT", "Poço") == ["007", "=1+1", "lost"]
    np.testing.assert_array_equal(result.column("OUTPUT", "z"), [1.25, np.nan, 2])
    first, second, lost = (one.geometry() for one in result.layer("OUTPUT").getFeatures())
    assert (first.asWkt(), second.asWkt(), lost.isEmpty()) == ("Point (1200.5 20)", "Point (30 40)", True)
    assert result.warned("no geometry: line 5")
    lab.refuses("is in degrees", "importpoints", INPUT=path, CRS="EPSG:4326")
    Path(path).write_bytes(Path(path).read_bytes()[:900])
    lab.refuses("as a workbook", "importpoints", INPUT=path)


def test_every_real_export_imports(lab, shared):
    exports = [*(shared / "data/formats").iterdir(), *(shared / "data/drogon").glob("*.poi")]
    results = {path.name: imported(lab, path) for path in exports if "fault_polygons" not in path.name}
    assert len(results) == 14

    def at(name, xy, order=1):
        west, width, _, north, _, height = results[name].geotransform()
        return map_coordinates(
            results[name].map(),
            [(xy[:, 1] - north) / height - 0.5, (xy[:, 0] - west) / width - 0.5],
            order=order,
            cval=np.nan,
        )

    assert at("topreek.zmap", np.array([(460849.125, 5931239)]), 0) == pytest.approx(1682.13, abs=0.005)
    assert results["small.zmap"].geotransform()[1::4] == (500, -250)
    nodes = results["topreek.zmap"].centres()
    for name in ("topreek_rotated.fgr", "topreek_rotated.gri"):
        gap = at(name, nodes) - results["topreek.zmap"].map().ravel()
        assert np.isfinite(gap).sum() > 28_000
        # Read by xtgeo too, the files differ by 0.14 at the median, and by more along the faults.
        assert np.nanmedian(np.abs(gap)) < 0.2
        assert np.sqrt(np.nanmean(gap**2)) < 1.2
    picks = np.loadtxt(shared / "data/formats/opendtect_xy_ilxl.dat")
    assert np.nanmedian(np.abs(at("opendtect_xy_ilxl.dat", picks) - picks[:, 4])) < 0.2
    tops = lab.run("importpoints", "OUTPUT", INPUT=str(shared / "data/drogon/tops.csv"), CRS="EPSG:32637")
    assert tops.layer("OUTPUT").featureCount() == 33


def test_an_imported_grid_says_what_it_holds(lab):
    path = lab.folder / "top.txt"
    np.savetxt(path, np.c_[XY.reshape(-1, 2), -CELLS.ravel()], header="x y Depth(ft)")
    first = imported(lab, path)["OUTPUT"]
    again = imported(lab, first, FLIP_SIGN=True)["OUTPUT"]
    assert [Content.read(gdal.Open(one), 1) for one in (first, again)] == [
        Content(Quantity.ELEVATION, "ft"),
        Content(Quantity.DEPTH, "ft"),
    ]


@pytest.mark.parametrize("turn", [0, 0.5])
def test_gaps_are_filled_on_request(lab, turn):
    i, j = np.indices((40, 40)).reshape(2, -1)
    x, y = 25 * (i * np.cos(turn) - j * np.sin(turn)), 25 * (i * np.sin(turn) + j * np.cos(turn))
    path, picked = lab.path(".xyz"), (np.hypot(i - 12, j - 20) > 4) & (i != 28) & (i + j > 8)
    np.savetxt(path, np.c_[x, y, 1000 + 0.03 * x + 0.01 * y, np.full_like(x, np.nan)][picked])
    plain, filled = imported(lab, path), imported(lab, path, FILL_GAPS=True)
    xy, cells = filled.centres(), filled.map().ravel()
    i, j = (xy @ [[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]).T / 25
    inside = (np.minimum(i, j) > 2) & (np.maximum(i, j) < 37) & (i + j > 11)
    assert np.isnan(plain.map().ravel()[inside]).sum() > 70
    np.testing.assert_allclose(cells[inside], 1000 + xy[inside] @ [0.03, 0.01], atol=0.05)
    assert np.isnan(cells[i + j < 6]).all()
    assert np.isnan(filled.bands()[1]).all()
