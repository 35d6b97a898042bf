"""Horizons, matrices and GXF grids in the layouts of other programs, and what their files say they hold."""

import numpy as np
import pytest
from osgeo import gdal

from stratakrig.core import Grid, GridOptions, InputError, read_grid
from stratakrig.core.data.quantities import Quantity
from stratakrig.core.formats.columns import splitting
from stratakrig.core.formats.grids.reader import parse_grid
from support import QUIET

SIDE = 12
CELLS = 1000.5 + np.add.outer(10 * np.arange(SIDE)[::-1], np.arange(SIDE))
GRID = Grid(499987.5, 6200287.5, 25, 25, SIDE, SIDE)
IESX = "{x} {y} 0 14 {z} {j}.00 {j}.00 {j} 1.0 I {i} XX\n"


def rows(form, deeper=0):
    return "".join(
        form.format(i=100 + i, j=300 + 2 * j, x=500000 + 25 * i, y=6200000 + 25 * j, z=1000.5 + i + 10 * j + deeper)
        for i in range(SIDE)
        for j in range(SIDE)
    )


def read(tmp_path, text, **options):
    (tmp_path / "file").write_text(text)
    return read_grid(tmp_path / "file", GridOptions(**options), progress=QUIET)


@pytest.mark.parametrize("block", [300, 1 << 16])
@pytest.mark.parametrize(
    ("text", "names"),
    [
        (rows('"Top A"\t{x}\t{y}\t{z}\n') + rows('"Top A2"\t{x}\t{y}\t{z}\n', 50), ["Top A", "Top A2"]),
        (rows("Top sand {x} {y} {z}\n") + rows("Top shale {x} {y} {z}\n", 50), ["Top sand", "Top shale"]),
        (rows("{i} {j} {x} {y} {z} Upper sand\n") + rows("{i} {j} {x} {y} {z} Base\n", 50), ["Upper sand", "Base"]),
        (rows("{x},{y},{z},1\n") + rows("{x},{y},{z},2\n", 50), ["horizon 1", "horizon 2"]),
        ("X,Y,Horizon,Z\n" + rows("{x},{y},e,{z}\n") + rows("{x},{y},f,{z}\n", 50), ["e", "f"]),
        (
            "".join(
                f"PROFILE {name} TYPE 1 4\nSNAPPING PARAMETERS 5 0 1\n{rows(IESX, deeper)}EOD\n"
                for name, deeper in (("Top A", 0), ("B", 50))
            ),
            ["Top A", "B"],
        ),
    ],
    ids=range(6),
)
def test_two_horizons_give_two_bands(tmp_path, monkeypatch, text, names, block):
    monkeypatch.setattr(splitting, "BLOCK", block)
    found = read(tmp_path, text)
    assert (found.grid, found.names) == (GRID, names)
    np.testing.assert_array_equal(found.values, [CELLS, CELLS + 50])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("IL XL TWT\n" + rows("{i} {j} {z}\n"), "no coordinates"),
        (rows("INLINE : {i} XLINE : {j} {z}\n"), "no coordinates"),
        (rows("{x} {y} {z}\n") + rows("{x} {y} {z}\n", 50), "several horizons"),
        (
            "".join(f"L{k} {s} {5e5 + 12 * s} {62e5 + 900 * k + 5 * s} 9\n" for k in range(3) for s in range(40)),
            "lines",
        ),
        ("1.5,2.5,3.1\n1.7,2.2,3.3\n1.9,2.0,3.7\n1.1,2.7,3.2\n", "If the file is a matrix"),
    ],
    ids=range(5),
)
def test_what_is_not_one_map_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def matrix(header=None, labels=None):
    table = CELLS if labels is None else np.c_[labels, CELLS]
    return "".join(",".join(map(str, row)) + "\n" for row in ([header] if header else []) + table.tolist())


@pytest.mark.parametrize(
    "text",
    [matrix(), matrix(["", *range(SIDE)], range(SIDE)), matrix(["", *(f"V{n}" for n in range(SIDE))], range(1, 13))],
    ids=["bare", "pandas", "R"],
)
def test_a_matrix_with_its_geometry(tmp_path, text):
    found = read(tmp_path, text, shape=(SIDE, SIDE), origin=(500000, 6200000), spacing=(25, None))
    assert (found.grid, found.values[0].tolist()) == (GRID, CELLS.tolist())


def test_an_empty_row_does_not_shift_a_matrix(tmp_path):
    for shape, message in (((SIDE, SIDE + 1), "12 rows of values. Check"), ((None, None), "Give its columns and rows")):
        with pytest.raises(InputError, match=message):
            read(tmp_path, matrix() + "," * 11 + "\n", shape=shape, origin=(0, 0), spacing=(25, 25))


def test_a_matrix_with_coordinates_in_its_margins(tmp_path):
    found = read(tmp_path, matrix(["", *range(500000, 500300, 25)], range(6200275, 6199999, -25)))
    assert (found.grid, found.values[0].tolist()) == (GRID, CELLS.tolist())


def test_a_shape_does_not_turn_rows_into_a_matrix(tmp_path):
    assert read(tmp_path, rows("{x} {y} {z}\n"), shape=(SIDE, SIDE)).grid == GRID


@pytest.mark.parametrize(
    ("keywords", "body"),
    [
        ("#TRANSFORM\n0.5 100\n#DUMMY\n-1\n", "2 4 6\n8 -1 12\n"),
        ("#TRANSFORM\n0.5 100\n#GTYPE\n2\n", '%&&(!!\n""%(%0\n'),
    ],
)
def test_gxf_agrees_with_gdal(tmp_path, keywords, body):
    header = "#POINTS\n3\n#ROWS\n2\n#PTSEPARATION\n10\n#RWSEPARATION\n5\n#XORIGIN\n100\n#YORIGIN\n500\n"
    found = read(tmp_path, f"{header}{keywords}#GRID\n{body}")
    dataset = gdal.Open(str((tmp_path / "file").rename(tmp_path / "file.gxf")))
    theirs, known = dataset.ReadAsArray(), np.isfinite(found.values[0])
    # GDAL scales only compressed values.
    expected = theirs if "GTYPE" in keywords else 0.5 * theirs + 100
    assert (found.grid.geotransform, known.sum()) == (dataset.GetGeoTransform(), 5)
    np.testing.assert_array_equal(found.values[0][known], expected[known])


def cps3(name, remark="", values="1 2 3 4"):
    return f"FSASCI 0 1 COMPUTED 0 1E30\nFSLIMI 0 10 0 10 1 4\nFSXINC 10 10\n{remark}->MSMODL: {name}\n{values}\n"


@pytest.mark.parametrize(
    ("text", "flip", "stated"),
    [
        (cps3("Top A depth", "! Z Unit: ft\n"), False, [(Quantity.DEPTH, "ft")]),
        (cps3("Top A depth", values="-1 -2 -3 1E30"), False, [(Quantity.ELEVATION, "")]),
        (cps3("Top A depth", values="-1 -2 -3 1E30"), True, [(Quantity.DEPTH, "")]),
        (cps3("Isochore (m)"), False, [(Quantity.THICKNESS, "m")]),
        (cps3("Top A", values="1600 1610 1620 1630"), False, [(None, "")]),
        (cps3("Elevation time", "! Z Unit: m\n"), False, [(Quantity.TIME, "")]),
        (cps3("Top A", "! Z Unit: msec\n"), True, [(Quantity.TIME, "ms")]),
        (cps3("Top A", "! Z Unit: fathom\n"), False, [(None, "fathom")]),
        ("# Z units: feet\n" + rows("{x} {y} {z}\n"), False, [(None, "ft")]),
        ("x,y,twt\nm,m,s\n" + rows("{x},{y},{z}\n"), False, [(Quantity.TIME, "s")]),
        (cps3("Depth error"), False, [(None, "")]),
        (cps3("thickness 12"), False, [(None, "")]),
        (
            "x,y,TVDSS (m),Porosity\n" + rows("{x},{y},{z},0.2\n"),
            True,
            [(Quantity.ELEVATION, "m"), (Quantity.FRACTION, "")],
        ),
    ],
    ids=range(13),
)
def test_what_the_file_says_it_holds(text, flip, stated):
    assert parse_grid(text.encode(), GridOptions(flip_sign=flip), QUIET).stated == stated
