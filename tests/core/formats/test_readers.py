"""Grids and tables in the forms that programs and people write, sound and broken."""

import io
import random
import struct

import numpy as np
import pytest

from stratakrig.core import Grid, InputError
from stratakrig.core.formats.columns.reader import TableOptions
from stratakrig.core.formats.grids.lattice import steps_of
from stratakrig.core.formats.grids.programs import irap
from stratakrig.core.formats.grids.reader import GridOptions, parse_grid
from stratakrig.core.formats.grids.resampling import north_up
from stratakrig.core.formats.tables.reader import parse_table
from support import QUIET

NAN = np.nan
# Nodes at x = 100, 110, 120 and y = 505, 500, with the first row north.
NODES = [[1.5, 2, 3], [4, NAN, 6]]
GRIDS = {
    "zmap": b"! remark\n@name HEADER, GRID, 5\n8, -999.0, , 3, 1\n2, 3, 100, 120, 500, 505\n0, 0, 0\n@\n"
    b"+ Grid data starts after this line\n   1.500   4.000\n   2.000-999.000\n   3.000   6.000\n",
    "cps3": b'FSASCI 0 1 "Computed" 0 1E30\nFSATTR 0 0\nFSLIMI 100 120 500 505 1 6\nFSNROW 2 3\nFSXINC 10 5\n'
    b"->MSMODL: top\n1.5 4\n2 0.1E+31\n3 6\n",
    "irap": b"-996 2 10 5\n100 120 500 505\n3 0 100 500\n0 0 0 0 0 0 0\n4 9999900.0 6 1.5\n2 3\n",
    "irap turned": b"-996 3 5 10\n120 125 500 520\n2 90 120 500\n0 0 0 0 0 0 0\n6 3 9999900 2 4 1.5\n",
    "gslib": b"title\n1 3 2 1 100 500 0 10 5 1\ndepth\n4\n-999\n6\n1.5\n2\n3\n",
    "xyz": b"110 505 2\n100 500 4\n120 500 6\n120 505 3\n100 505 1.5\n",
    "xyz titled": b"Top Reservoir\nz;Norte (m);Leste (m)\n"
    b"2;505;110\n4;500;100\n;500;110\n6;500;120\n3;505;120\n1,5;505;100\nEOF\n",
    "lines": b"1 1 100 500 4\n1 3 110 500 1e30\n1 5 120 500 6\n2 1 100 505 1.5\n2 3 110 505 2\n2 5 120 505 3\n",
    "charisma": b"".join(
        b"INLINE : %d XLINE : %d %d %d %.1f\n" % (j, i, 100 + 10 * i, 505 - 5 * j, z)
        for (j, i), z in np.ndenumerate(NODES)
        if z == z
    ),
}
TABLES = {
    "csv": "well,x,y,z\n007,1200.5,20,1.25\n1-2,30,40,\nPoço,50,60,-3\n",
    "semicolons": "Campo Azul;;;\n\nPoço;Leste;Norte;z\n;m;m;m\n007;1.200,5;20;1,25\n"
    ";;;\n1-2;30;40;n/a\nPoço;50;60;(3)\nTotal;1.280,5;120;-1,75\nFonte: sintética\n",
    "tabs": "Pozo\tCoordenada X (m)\tUTM_N\tz\n007\t1 200,5\t20\t1,25\n1-2\t30\t40\t\nPoço\t50\t60\t−3\n",
    "quoted": 'sep=,\n"Well Name",Easting,Northing,z\n"007","1,200.5",20,1.25\n1-2,30,40,NULL\nPoço,50,60,-3',
    "spaces": '# tops\nwell  X (m)  Y (m)  z\n007  1200.5  20  1.25\n"1-2"  30  40  NaN\nPoço  50  60  -3\n',
    "petrel": "# Petrel well tops\nVERSION 2\nBEGIN HEADER\nWell\nX\nY\nFLOAT,z\nEND HEADER\n"
    '"007" 1200.5 20 1.25\n"1-2" 30 40 -999\n"Poço" 50 60 -3\n',
}
LAS = (
    "~Version\nVERS. 2.0 : x\nWRAP. YES :\n~Well\nSTRT.M 10.0 :\nSTOP.M 11.0 :\nNULL. -999.25 :\nWELL. 007 : NAME\n"
    "X.M 500 :\nY.M 600 :\n~Curve\nDEPT.M : depth\nGR  .API : gamma\nPHI.V/V :\n~A DEPT GR\n10.0\n50 0.2\n# "
    "gap\n10.5\n-999.25 0.1\n11.0\n70 0.3\n"
)


def imported(content, **options):
    grid, tiles = north_up(parse_grid(content, GridOptions(**options), QUIET), None, QUIET)
    cells = np.empty(grid.shape)
    for window, values in tiles:
        cells[window] = values[0]
    return grid, cells


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("name", GRIDS)
def test_one_grid_in_every_format(name, newline, encoding):
    grid, cells = imported(GRIDS[name].decode().replace("\n", newline).encode(encoding))
    assert grid == Grid(95, 507.5, 10, 5, 3, 2)
    np.testing.assert_array_equal(cells, NODES)


def test_overrides():
    grid, cells = imported(GRIDS["irap"], spacing=(20, None), origin=(0, 0), no_data=[6], flip_sign=True)
    assert grid == Grid(-10, 7.5, 20, 5, 3, 2)
    np.testing.assert_array_equal(cells, [[-1.5, -2, -3], [-4, NAN, NAN]])
    np.testing.assert_array_equal(imported(GRIDS["lines"], x="3", y="4", value="2")[1], [[1, 3, 5]] * 2)
    bare = GRIDS["gslib"].replace(b" 3 2 1 100 500 0 10 5 1", b"")
    np.testing.assert_array_equal(imported(bare, shape=(3, 2), origin=(100, 500), spacing=(10, 5))[1], NODES)
    with pytest.raises(InputError, match="does not hold its geometry"):
        imported(bare)


@pytest.mark.parametrize("seed", range(12))
def test_a_rotated_horizon_in_any_order_with_holes(seed):
    chance = np.random.default_rng(seed)
    steps = steps_of(12.5, chance.choice([12.5, 25, 100]), chance.uniform(0, 360))
    index = np.indices((chance.integers(40, 260), chance.integers(40, 120))).reshape(2, -1).T
    hole = np.hypot(*(index - 20).T) < 6
    kept = chance.permutation(index[~hole & (chance.random(len(index)) < 0.97)])
    xy = (kept @ steps).round(chance.integers(0, 3))
    columns = [kept * (2, 4) + 100] * (seed % 2) + [xy + np.array([450_000, 6e6]), kept @ steps @ [[0.03], [0.01]]]
    text = io.BytesIO()
    np.savetxt(text, np.hstack(columns), "%.4f")
    grid, cells = imported(text.getvalue())
    offsets, cells = grid.centres() - (450_000, 6e6), cells.ravel()
    error = np.abs(cells - np.clip(offsets @ [0.03, 0.01], columns[-1].min(), columns[-1].max()))
    assert np.nanquantile(error, 0.99) < 0.005
    # A node with a hole on both sides has no slope to carry on.
    assert np.nanmax(error) <= np.abs(steps @ [0.03, 0.01]).sum() / 2 + 0.005
    assert np.isfinite(cells).sum() * grid.cell_width**2 == pytest.approx(
        len(kept) * abs(np.linalg.det(steps)), rel=0.01
    )
    assert np.isnan(cells[np.hypot(*(offsets @ np.linalg.inv(steps) - 20).T) < 5]).all()


def binary_irap():
    file = io.BytesIO()
    irap.write_binary(file, np.array(NODES), Grid(95, 507.5, 10, 5, 3, 2), "", QUIET)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GRIDS["zmap"][:-17], "promises 6 values"),
        (GRIDS["zmap"].replace(b"2, 3,", b"2000000, 3000000,"), "more than the file can hold"),
        (GRIDS["cps3"].replace(b"3 6", b"3 x"), "Line 9"),
        (binary_irap()[:-8], "truncated"),
        (binary_irap()[:8] + struct.pack(">i", 2**30) + binary_irap()[12:], "more than the file can hold"),
        (GRIDS["lines"][:-6], "Line 6 .* truncated"),
        (b"".join(b"%f %f 1\n" % tuple(xy) for xy in np.random.default_rng(0).random((99, 2))), "regular grid"),
        (GRIDS["lines"].replace(b"1 1 100", b"x1 1 100"), "Line 1"),
        (b"", "not recognised"),
    ],
)
def test_broken_grids_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        imported(content)


def table_of(text, encoding="utf-8", **options):
    return parse_table(text.encode(encoding), "file", TableOptions(**options), QUIET)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("name", TABLES)
def test_one_table_in_every_form(name, encoding):
    table = table_of(
        (TABLES[name].replace("−", "-") if encoding == "cp1252" else TABLES[name]).replace("\n", "\r\n"), encoding
    )
    assert table.columns[0] == ["007", "1-2", "Poço"]
    np.testing.assert_array_equal(np.c_[table.xy, table.columns[3]], [(1200.5, 20, 1.25), (30, 40, NAN), (50, 60, -3)])


def test_a_wrapped_log():
    table = table_of(LAS)
    assert (table.names, table.columns[0], table.xy[0].tolist()) == (
        ["well", "DEPT", "GR", "PHI", "x", "y", "depth_unit"],
        ["007"] * 3,
        [500, 600],
    )
    np.testing.assert_array_equal(table.columns[1:4], [(10, 10.5, 11), (50, NAN, 70), (0.2, 0.1, 0.3)])


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        ("x;y;z\n1;2;3\n4;5;1.200\n", "line 3, column “z”.*decimal mark", {"decimal_mark": ","}),
        ("x,y,z\n1,2,3\n4,5,6,5\n", "Line 3 has 4 values", None),
        ("x,y,z\n1,2,3\n4,5", "truncated", None),
        ('x,y,z\n1,2,"3\n4,5,6\n', "opened in line 2", None),
        (LAS[:-5], "whole rows", None),
    ],
)
def test_doubtful_tables_name_the_line_and_the_remedy(text, message, remedy):
    with pytest.raises(InputError, match=message):
        table_of(text)
    if remedy:
        assert table_of(text, **remedy).xy.tolist() == [[1, 2], [4, 5]]


def test_columns_of_unknown_names_are_no_coordinates_until_they_are_chosen():
    assert table_of("a,b,z\n1,2,3\n4,5,6\n").xy is None
    assert table_of("a,b,z\n1,2,3\n4,5,6\n", x="a", y="2").xy.tolist() == [[1, 2], [4, 5]]


def test_a_comma_for_thousands_is_no_delimiter():
    grid, cells = imported(b"1,100.5\t7\t4\n1,110.5\t7\t5\n1,100.5\t17\t6\n1,110.5\t17\t8\n")
    assert (grid, cells.tolist()) == (Grid(1095.5, 22, 10, 10, 2, 2), [[6, 8], [4, 5]])


def mutations(content, seed):
    chance = random.Random(seed)
    pieces = [
        b"",
        b" ",
        b"\n",
        b"\r",
        b",",
        b";",
        b'"',
        b"-",
        b".",
        b"0",
        b"e",
        b"#",
        b"@",
        b"\0",
        b"\xff",
        b"nan",
        b"inf",
        b"1e308",
        b"1e-320",
        b"9" * 12,
    ]
    for _ in range(400):
        changed = content
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(changed) + 1)
            ending = changed[at + chance.choice([0, 1, 1, 4, 30]) :] if chance.random() < 0.9 else b""
            changed = changed[:at] + chance.choice(pieces) + ending
        yield changed


@pytest.mark.parametrize("name", [*GRIDS, "binary", *TABLES, "las"])
def test_mutated_files_give_a_result_or_our_error(name):
    content = {
        **GRIDS,
        "binary": binary_irap(),
        **{key: text.encode() for key, text in TABLES.items()},
        "las": LAS.encode(),
    }[name]
    read = 0
    for changed in mutations(content, name):
        for reader in (imported, lambda data: parse_table(data, "file", TableOptions(), QUIET)):
            try:
                reader(changed)
                read += 1
            except InputError:
                pass
    assert 0 < read < 800


@pytest.mark.parametrize("null", ["-999.0, ", ", -999.0"])
def test_the_decimals_in_a_zmap_header_are_not_its_null(null):
    fields = [
        f"{name}, {at}, {at}, 1, {10 * at - 9}, {10 * at}, 7, {null}, 10, 7, 0\n" for at, name in enumerate("XYZ", 1)
    ]
    rows = [f"{100.0:10}{y:10}{z:10}\n" for y, z in [(7.0, 7.0), (8.0, -999.0), (9.0, 5.0)]]
    text = "".join(["@points HEADER, DATA, 80, 1\n", *fields, "@\n", *rows])
    table = parse_table(text.encode(), "file", TableOptions(), QUIET)
    np.testing.assert_array_equal(table.columns[-1], [7, NAN, 5])
