"""Tables, logs and surveys in the layouts of other programs."""

import numpy as np
import pytest

from stratakrig.core import InputError, TableOptions, read_table
from stratakrig.core.formats.columns import splitting
from stratakrig.core.formats.tables import reader
from stratakrig.core.formats.tables.table import degrees_of
from support import QUIET, Log

PLACES = [[500100, 6200100], [500200, 6200300]]
PETREL_PATH = """# WELL TRACE FROM PETREL
# WELL NAME:              A 1
# WELL DATUM (KB, Kelly bushing, from MSL): 23.00000000 (m)
# DEPTH (Z, tvd_z) GIVEN IN m-UNITS
#=====================================================
      MD        X         Y       Z   AZIM_TN  INCL  AZIM_GN
#=====================================================
   0.0  500100.0  6200100.0   23.0  10.0  0.0  11.0
 300.0  500200.0  6200300.0 -177.0  12.0 40.0  13.0
"""
REPORT = """WELL NAME: 1/2-F-3
WELLBORE NAME: 1/2-F-3 A
North Reference: True
KB-WH: 145.90m

MD        Inc       Azim      UTM E/W         UTM N/S
ft RKB    deg       deg       m               m
145.90    0.00      0.00      500100.000      6200100.000
974.00    0.12      166.21    500200.000      6200300.000
"""
# The text, some of its columns, and whether it has places.
TABLES = {
    "spaces after commas": ("well, x, y\nA, 500100, 6200100\nB, 500200, 6200300\n", {"well": ["A", "B"]}, True),
    "dashes for units": ("x,y,z\n-,-,-\n500100,6200100,inf\n500200,6200300,1\n", {"z": [None, 1]}, True),
    "stars and a word in the first row": (
        "Well,Surface,MD,Qualifier\n**Poço 1**,Top A,12,\n#1 Smith,Top B,13,ER\nPoço 2,Top A,14,\n",
        {"Well": ["**Poço 1**", "#1 Smith", "Poço 2"]},
        False,
    ),
    "a stray word in the first row": (
        "Well,Surface,MD,Qualifier\nPoço 1,Top A,about 1200.5,\nPoço 1,Top B,1300,ER\nPoço 2,Top A,1210,\n"
        "Poço 2,Top B,1310.5,\n",
        {"Surface": ["Top A", "Top B"] * 2},
        False,
    ),
    "a well called #1": ("well,x,y\n#1,500100,6200100\nB,500200,6200300\n", {"well": ["#1", "B"]}, True),
    "an error in the first cell": ("phi,x,y\n#N/A,500100,6200100\n0.2,500200,6200300\n", {"phi": [None, 0.2]}, True),
    "accents apart": ("well,x,y\nPoc\u0327o,500100,6200100\nB,500200,6200300\n", {"well": ["Poço", "B"]}, True),
    "a number before x and y": ("7 500100 6200100 5\n9 500200 6200300 6\n", {"column 1": [7, 9]}, True),
    "names in a remark": ("% well x y\nA 500100 6200100\nB 500200 6200300\n", {"well": ["A", "B"]}, True),
    "unknown names in a remark": ("# Poro Perm Sw\n0.2 100 0.3\n0.1 20 0.5\n", {"Perm": [100, 20]}, False),
    "a sentence in a remark": ("# made by me\n500100 6200100 1\n500200 6200300 2\n", {"column 3": [1, 2]}, True),
    "numbered names": (
        "# Column 1: MD\n# Column 2: TVD\n# Column 3: TWT\n15 14 9\n25 24 19\n",
        {"TWT": [9, 19]},
        False,
    ),
    "three depths": ("1530 1529 1500\n1570 1569 1540\n1650 1648 1619\n", {"column 1": [1530, 1570, 1650]}, False),
    "names with blanks": (
        "500100 6200100 5 Top Alder Fm\n500200 6200300 6 Birch\n",
        {"column 4": ["Top Alder Fm", "Birch"]},
        True,
    ),
    "fixed widths with no rule": (
        "WELL        MD      X          Y\nSmith 1     1530.0  500100.0   6200100.0\n"
        "Jones 12 A          500200.0   6200300.0\n",
        {"WELL": ["Smith 1", "Jones 12 A"], "MD": [1530, None]},
        True,
    ),
    "old petrel": (
        "VERSION 1\nBEGIN HEADER\nREAL X\nREAL Y\nSTRING Well Name\nEND HEADER\n"
        '500100 6200100 "A 1"\n500200 6200300 B\n',
        {"Well Name": ["A 1", "B"]},
        True,
    ),
    "charisma": (
        "INLINE : 1 XLINE : 5 500100 6200100 9\nINLINE : 2 XLINE : 6 500200 6200300 8\n",
        {"crossline": [5, 6], "z": [9, 8]},
        True,
    ),
    "petrel path": (
        PETREL_PATH,
        {"well": ["A 1"] * 2, "datum_elevation": [23] * 2, "north_reference": ["grid"] * 2, "depth_unit": ["m"] * 2},
        True,
    ),
    "survey report": (
        REPORT,
        {"well": ["1/2-F-3 A"] * 2, "datum_elevation": None, "north_reference": ["true"] * 2, "depth_unit": ["ft"] * 2},
        True,
    ),
}


def read(text, log=None):
    table = reader.parse_table(text.encode(), "file", TableOptions(), (log or Log()).progress)
    columns = {name: [None if one != one else one for one in cells] for name, cells in zip(table.names, table.columns)}
    return columns, None if table.xy is None else table.xy.tolist()


@pytest.mark.parametrize("name", TABLES)
def test_layouts(name):
    text, expected, is_placed = TABLES[name]
    columns, xy = read(text)
    assert ({key: columns.get(key) for key in expected}, xy) == (expected, PLACES if is_placed else None)


@pytest.mark.parametrize(
    "names",
    ["X_UTME Y_UTMN", "lng lat", "SurfaceHoleLongitude SurfaceHoleLatitude", "Long83 Lat83", "UTM_E UTM_N", "Xm Ym"],
)
def test_usual_names_of_coordinates(names):
    x, y = names.split()
    assert read(f"{y},z,{x}\n2,0,1\n4,0,3\n")[1] == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "text", ["-2.25", "2°15'W", "W 002 15 00.0", "2:15:00 West", "2d 15m 00s W", "2 deg 15' 0\" O"]
)
def test_degrees(text):
    assert degrees_of(text) == -2.25


def test_an_unknown_place_is_no_place_unless_it_is_among_the_others():
    log = Log()
    xy = read("x,y\n0,0\n500100,6200100\n500200,6200300\n-999,-999\n", log)[1]
    assert np.isnan(xy).any(axis=1).tolist() == [True, False, False, True]
    assert log.warned("no geometry: line 2, 5")
    assert read("x,y\n0,0\n10,30\n50,20\n")[1][0] == [0, 0]


def test_a_slip_in_an_unnamed_coordinate_does_not_shift_the_columns():
    with pytest.raises(InputError, match="Line 2 has “5oo200”"):
        read("500100 6200100 1 7\n5oo200 6200300 2 8\n500300 6200300 2 9\n")


def log_of(rows, wrap="NO"):
    return f"~V\nVERS. 2.0 :\nWRAP. {wrap} :\n~W\nNULL. -999.25 :\n~C\nDEPT.M :\nA. :\nB. :\n~A\n{rows}"


@pytest.mark.parametrize(
    ("rows", "wrap"),
    [
        ("1 123,420 -999.25\n2 5.5 -7.5\n", "NO"),
        ("1 123.42 -1.#IND00\n2 5.5 -7.5\n", "NO"),
        ("1\t123.42\t(null)\n2\t5.5\t-7.5\n", "NO"),
        ("1 123.42-999.25\n2 5.5-7.5\n", "NO"),
        ("1,123.42,\n2,5.5,-7.5\n", "NO"),
        ("1\n123.42\n-999.25\n2\n5.5 -7.5\n", "YES"),
    ],
)
def test_rows_of_a_log(rows, wrap):
    columns = read(log_of(rows, wrap))[0]
    assert (columns["DEPT"], columns["A"], columns["B"]) == ([1, 2], [123.42, 5.5], [None, -7.5])


@pytest.mark.parametrize("rows", ["1 2\n3 4\n5 6\n", "1 2 3 4\n5 6 7 8\n9 10 11 12\n"])
def test_rows_that_do_not_fit_the_curves_are_not_reshaped(rows):
    with pytest.raises(InputError, match="the header names 3 curves"):
        read(log_of(rows))


def test_a_folder_has_a_limit(tmp_path, monkeypatch):
    for name in "abc":
        (tmp_path / name).write_text(log_of("1 2 3\n"))
    assert read_table(tmp_path, progress=QUIET).columns[0] == ["a", "b", "c"]
    monkeypatch.setattr(reader, "MOST_FILES", 2)
    with pytest.raises(InputError, match="in parts"):
        read_table(tmp_path, progress=QUIET)


@pytest.mark.parametrize("seed", range(12))
def test_a_long_table_comes_back_whatever_falls_at_the_ends_of_its_blocks(seed, monkeypatch):
    chance = np.random.default_rng(seed)
    monkeypatch.setattr(splitting, "BLOCK", int(chance.integers(50, 3000)))
    delimiter, mark = [(",", "."), (";", ","), ("\t", "."), (" ", ".")][seed % 4]
    wells = np.repeat(chance.choice(["A-1", "Poço 2", "007", "B, north", "#4"], 30), 20).tolist()
    numbers = chance.uniform((4e5, 6e6, -50), (5e5, 7e6, 50), (600, 3)).round(2)
    numbers[chance.random(600) < seed / 200, 2] = np.nan
    lines = [delimiter.join(["x", "well", "y", "z"])]
    for well, row in zip(wells, numbers):
        x, y, z = (f"{one:.2f}".replace(".", mark).replace("nan", "NA" if seed % 2 else "") for one in row)
        cells = [f'"{cell}"' if delimiter in cell or seed in (4, 5, 6) else cell for cell in (x, well, y, z)]
        lines.append(delimiter.join([x, f'"{well}"', y, z] if seed > 7 else cells))
        lines += [str(chance.choice(["", "# a remark", lines[0]]))] * (chance.random() < 0.01)
    table = reader.parse_table("\n".join(lines).encode(), "file", TableOptions(), QUIET)
    assert table.columns[1] == wells
    np.testing.assert_array_equal(np.c_[table.xy, table.columns[3]], numbers)


def test_a_vertical_depth_follows_its_measured_depth_from_feet_to_metres(tmp_path, log):
    (tmp_path / "a.csv").write_text("MD (m),INC,AZI\n0,0,0\n100,0,0\n")
    (tmp_path / "b.csv").write_text("MD (ft),INC,AZI,TVD (ft)\n0,0,0,0\n1000,0,0,1000\n")
    table = read_table(tmp_path, progress=log.progress)
    columns = dict(zip(table.names, table.columns))
    assert (columns["md"][3], columns["TVD"][3]) == pytest.approx((304.8, 304.8))


def test_a_folder_says_each_thing_once_for_all_its_files(tmp_path, log):
    for name in "abc":
        (tmp_path / f"{name}.csv").write_bytes("# Poço\nMD,INC,AZI\n0,0,0\n100,0,0\n".encode("cp1252"))
        (tmp_path / f"{name}.sgy").write_bytes(bytes(100))
    read_table(tmp_path, progress=log.progress)
    assert [one[:22] for one in log.warnings] == ["a.csv, b.csv, c.csv: T", "a.sgy, b.sgy, c.sgy ar"]
