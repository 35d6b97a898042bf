"""Units, zones and hemispheres that a file states, wherever it states them."""

import numpy as np
import pytest
from osgeo import gdal

from support.lab import Failed, transform

PETREL = "# Unit in X and Y direction: m\n# Unit in depth: ft\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\nEND HEADER\n"
GOCAD = """GOCAD TSurf 1
HEADER {name: Alder}
GOCAD_ORIGINAL_COORDINATE_SYSTEM
AXIS_UNIT "m" "m" "ft"
ZPOSITIVE Elevation
END_ORIGINAL_COORDINATE_SYSTEM
PROPERTIES phi
NO_DATA_VALUES -99999
PVRTX 1 500100 6200100 -50 0.2 CNXYZ
PVRTX 2 500200 6200100 -60 -99999
PVRTX 3 500200 6200300 -70 0.1
TRGL 1 2 3
END
"""


def imported(lab, text, epsg=32631, algorithm="importpoints"):
    path = lab.folder / "table.txt"
    path.write_text(text, encoding="utf-8")
    return lab.run(algorithm, "OUTPUT", INPUT=str(path), CRS=epsg and f"EPSG:{epsg}")


def places(result):
    firsts = [one.geometry().vertexAt(0) for one in result.layer("OUTPUT").getFeatures()]
    return np.array([(one.x(), one.y()) for one in firsts])


def first_row(result):
    return {name: result.values("OUTPUT", name)[0] for name in result.layer("OUTPUT").fields().names()[1:]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "well,MD,twt,phi,k\n,ft,ms,%,mD\nA,9,8,7,6\n",
            {"MD": 9, "twt (ms)": 8, "phi (%)": 7, "k": 6, "depth_unit": "ft"},
        ),
        ("well,MD,TVD\n,ftKB,m MSL\nA,9,8\n", {"MD": 9, "TVD (m MSL)": 8, "depth_unit": "ft"}),
        ("well,MD,x\n,[fathom],m\nA,9,8\n", {"MD (fathom)": 9}),
        ("All depths are in feet\nwell,Alder,Birch\nA,9,8\n", {"Alder": 9, "depth_unit": "ft"}),
        ("Depth unit: ft\nwell,MD (m),TVD\nA,9,8\n", {"MD (m)": 9, "TVD": 8, "depth_unit": "ft"}),
        ("well,MD,code\nA,900 ft,12F\nB,910ft,13F\n", {"MD": 900, "code": "12F", "depth_unit": "ft"}),
        ("well;MD (m)\nA;1000,0 ft\nB;20,5\n", {"MD (m)": 304.8}),
        (PETREL + "500100 6200100 -9\n", {"Z": -9, "depth_unit": "ft"}),
        (GOCAD, {"elevation": -50, "phi": 0.2, "depth_unit": "ft"}),
    ],
    ids=range(9),
)
def test_a_unit_travels_with_the_table(lab, text, expected):
    row = first_row(imported(lab, text))
    assert {name: row.get(name) for name in expected} == pytest.approx(expected)


def test_gocad_vertices(lab):
    result = imported(lab, GOCAD)
    assert places(result).tolist() == [[500100, 6200100], [500200, 6200100], [500200, 6200300]]
    np.testing.assert_equal(result.column("OUTPUT", "phi"), [0.2, np.nan, 0.1])


def test_a_field_is_still_found_by_its_name_without_the_unit(lab):
    rows = "".join(f"{500_000 + x},{6_200_000 + x * x},{1600 + x}\n" for x in range(0, 50, 10))
    points = imported(lab, "x,y,twt\nm,m,ms\n" + rows)["OUTPUT"]
    mapped = lab.run("kriging", "OUTPUT", INPUT=points, FIELD="twt", MODEL="1 exp(900)", CELL_SIZE=400)
    assert 1600 <= np.nanmean(mapped.map()) <= 1640


@pytest.mark.parametrize(
    "header", ["x_km,y_km,z", "Easting [km],Northing [km],z", "x,y,z\nkm,km,m", "# XY units: km\nx,y,z"]
)
def test_kilometres_in_every_importer(lab, header):
    text = header + "\n" + "".join(f"{500 + i / 2},{6200 + j / 2},{i + j}\n" for j in range(3) for i in range(3))
    for algorithm in ("importpoints", "importlines"):
        result = imported(lab, text, algorithm=algorithm)
        assert places(result)[0].tolist() == [500_000, 6_200_000]
        assert result.warned("given in km")
    assert gdal.Open(imported(lab, text, algorithm="importgrid")["OUTPUT"]).GetGeoTransform()[:2] == (499_750, 500)


def test_coordinates_follow_the_unit_of_the_crs(lab):
    assert places(imported(lab, "X (m),Y (m)\n1200,2400\n", 32056))[0] == pytest.approx((3937, 7874))
    assert places(imported(lab, "X (ft),Y (ED50)\n1200,2400\n", 32056))[0].tolist() == [1200, 2400]
    with pytest.raises(Failed, match="“furlongs”, which is not known"):
        imported(lab, "X (furlongs),Y (furlongs)\n1200,2400\n")


@pytest.mark.parametrize(
    ("fields", "cells", "northing", "epsg", "own"),
    [
        ("UTM zone", ("31", "32"), 6_700_000, 23031, 23032),
        ("zone", ("31V", "32 V"), 6_700_000, 32631, 32632),
        ("Fuso", ("24L", "23K"), 7_700_000, 31984, 31983),
        ("utm_zone", ("32N", "32S"), 9_950_000, 32632, 32732),
        ("utm_zone", ("31S", "32S"), 4_000_000, 32631, 32632),
        ("zone,hemisphere", ("32,North", "33,South"), 9_950_000, 32632, 32733),
        ("hemisphere", ("N", "S"), 9_950_000, 32632, 32732),
        ("UTM zone,Geodetic datum", ("31,ED50", "32,ED50"), 6_700_000, None, 23032),
        ("zone", ("1", "2"), 6_700_000, 32631, 32631),
    ],
)
def test_each_row_is_in_its_own_utm_zone(lab, fields, cells, northing, epsg, own):
    text = f"well,x,y,{fields}\nA,600000,{northing},{cells[0]}\nB,350000,{northing},{cells[1]}\n"
    result = imported(lab, text, epsg)
    assert result.layer("OUTPUT").crs().authid() == f"EPSG:{epsg or 23031}"
    expected = [(600_000, northing), transform((350_000, northing), own, epsg or 23031)]
    np.testing.assert_allclose(places(result), expected, rtol=0, atol=0.01)
    assert len(result.log.warnings) == (own != epsg)


@pytest.mark.parametrize("text", ["lat,ns,lon,ew\n22.5,S,40.25,W\n", "Latitude (°S),Longitude W\n22.5,40.25\n"])
def test_the_hemisphere_of_degrees(lab, text):
    assert places(imported(lab, text, 4326)).tolist() == [[-40.25, -22.5]]


def test_degrees_show_a_wrong_crs(lab):
    x, y = transform((2.5, 58.0), 4326, 32631)
    text = f"well,x,y,lon,lat\nA-1,{x},{y},2.5,58\n"
    assert not imported(lab, text).log.warnings
    assert imported(lab, text, 32632).warned("km from the longitude", "A-1")


@pytest.mark.parametrize("end", ["#End_of_Horizon_ASCII_Header_", "# rows follow"])
def test_free_text_in_a_header_of_remarks(lab, end):
    rows = "".join(f" {500_000 + 25 * i:.6e} {6_200_000 + 25 * j:.7e} {i + j}\n" for j in range(3) for i in range(4))
    text = f"@File_Version: 4\n#Horizon_remark_size_-> 40\nTracked by Ana on 12 May 2019, pass 2\n{end}\n{rows}"
    result = imported(lab, text, algorithm="importgrid")
    assert (result.map()[-1].tolist(), result.log.warnings) == ([0, 1, 2, 3], [])


@pytest.mark.parametrize(
    ("header", "field"),
    [
        (PETREL, "Z"),
        ("x y z\nm m ft\n", "z"),
        ("# Z units: feet\n", "column 3"),
        ("x y z\uff08ft\uff09\n", "z\uff08ft\uff09"),
    ],
)
def test_a_stated_unit_reaches_the_map(lab, header, field):
    rows = "".join(f"{500_000 + x} {6_200_000 + x * x} {30 + x}\n" for x in range(0, 50, 10))
    points = imported(lab, header + rows)["OUTPUT"]
    mapped = gdal.Open(
        lab.run("kriging", "OUTPUT", INPUT=points, FIELD=field, MODEL="1 exp(900)", CELL_SIZE=400)["OUTPUT"]
    )
    assert mapped.GetRasterBand(1).GetUnitType() == "ft"
