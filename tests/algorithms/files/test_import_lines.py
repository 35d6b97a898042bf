"""Faults and outlines through QGIS."""

import numpy as np
import pytest

RING = "500000 6200000 10\n500100 6200000 11\n500100 6200100 12\n500000 6200000 10\n999 999 999\n"
BEND = "501000 6200000 20\n501100 6200000 21\n501100 6200200 22\n999 999 999\n"


def imported(lab, path, **options):
    result = lab.run("importlines", "OUTPUT", INPUT=str(path), CRS="EPSG:32637", **options)
    return result, [feature.geometry() for feature in result.layer("OUTPUT").getFeatures()]


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("drogon/fault_polygons_TopVolantis.pol", 6),
        ("drogon/fault_polygons_BaseVolantis.pol", 6),
        ("drogon/outline.pol", 1),
        ("formats/reek_fault_polygons.zmap", 7),
    ],
)
def test_real_exports_are_polygons_with_every_vertex(lab, shared, name, count):
    path = shared / "data" / name
    result, shapes = imported(lab, path)
    rows = np.loadtxt(path, skiprows=16 if name.endswith("zmap") else 0)[:, :3]
    assert [shape.asWkt()[:7] for shape in shapes] == ["Polygon"] * count
    vertices = [(one.x(), one.y(), one.z()) for shape in shapes for one in shape.vertices()]
    np.testing.assert_array_equal(vertices, rows[rows[:, 0] != 999])
    assert result.log.warnings == []


@pytest.mark.parametrize(
    ("choice", "names", "areas", "warning"),
    [
        (0, ["1", "2"], [0, 0], "both closed and open"),
        (1, ["1", "2"], [0, 0], None),
        (2, ["1", "2"], [5000, 10000], "Closed with a straight side"),
        (3, ["1"], [5000], None),
        (4, ["2"], [0], None),
    ],
)
def test_a_file_of_closed_and_open_lines(lab, choice, names, areas, warning):
    (lab.folder / "faults").write_text(RING + BEND)
    result, shapes = imported(lab, lab.folder / "faults", GEOMETRY=choice)
    assert (result.values("OUTPUT", "name"), [max(shape.area(), 0) for shape in shapes]) == (names, areas)
    assert result.warned(warning) if warning else not result.log.warnings


def test_attributes_holes_and_refusals(lab):
    path = lab.folder / "faults.csv"
    path.write_text("fault,x,y,throw\n007,1000,0,25\n007,1000,500,25\n=B,2000,0,\n=B,2100,400,\n")
    result, shapes = imported(lab, path)
    assert (result.values("OUTPUT", "name"), shapes[0].length()) == (["007", "=B"], 500)
    np.testing.assert_array_equal(result.column("OUTPUT", "throw"), [25, np.nan])
    lab.refuses("No line of the file", "importlines", INPUT=str(path), GEOMETRY=3)
    lab.refuses("is in degrees", "importlines", INPUT=str(path), CRS="EPSG:4326")
    path.write_text("10,0\n0,0\n900,0\n900,900\n0,900\n0,0\n100,100\n200,100\n200,200\n100,100\n0,0\n")
    assert imported(lab, path)[1][0].area() == 810_000 - 5000
