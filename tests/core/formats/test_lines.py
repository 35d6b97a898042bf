"""Two faults in the layouts that programs and people write."""

import numpy as np
import pytest

from stratakrig.core import InputError, TableOptions
from stratakrig.core.formats.lines.reader import parse_lines
from support import Log

A = [(500100.5, 6200100, 1500), (500300, 6200150.25, 1510), (500450, 6200400, 1525), (500500, 6200700, 1531)]
B = [(501000, 6201000, 1600), (501200, 6200900, 1605.5), (501500, 6200950, 1612)]
ZMAP = (
    "! faults\n@faults HEADER, FALT, 80, 1\nX (EASTING), 1, 1, 1, 1, 15, 7, 0.1E+31, , 15, 7, 0\n"
    "Y (NORTHING), 2, 2, 1, 16, 30, 7, 0.1E+31, , 15, 7, 0\nSEG I.D., 3, 35, 1, 31, 45, 7, 0.1E+31, , 15, 7, 0\n@\n"
)
# The text before all, before each line, of each vertex and after each line; the names; whether z is there.
LAYOUTS = {
    "irap": ("", "", "{x} {y} {z}\n", "999.000 999.000 999.000\n", "12", 3),
    "irap in two columns": ("", "", "{x} {y}\n", "-999 -999\n", "12", 2),
    "a marker with the line's number": ("", "", "{x} {y} {z} {id}\n", "999 999 999 {id}\n", "12", 3),
    "an attribute beside markers": ("", "", "{x} {y} {z} {half}\n", "999 999 999 999\n", "12", 3),
    "nan": ("x,y\n", "", "{x},{y}\n", "NaN,NaN\n", "12", 2),
    "blank lines": ("", "", "{x} {y} {z}\n", "\n", "12", 3),
    "remarks": ("", "# {name}\n", "{x}\t{y}\n", "", "AB", 2),
    "headings": ("", "{name}\n", "{x} {y} {z}\n", "", "AB", 3),
    "headings under a header": ("X Y Z\n", "{name}\n", "{x} {y} {z}\n", "\n", "AB", 3),
    "generate": ("", "{id}\n", "{x},{y}\n", "END\n", "12", 2),
    "number last": ("", "", "{x} {y} {z} {id}\n", "", "12", 3),
    "number for z": ("", "", "{x} {y} {id}\n", "", "12", 2),
    "number first": ("", "", "{id},{x},{y},{z}\n", "", "12", 3),
    "name first": ("", "", '"{name}" {x} {y} {z} {id} {vertex}\n', "", "AB", 3),
    "vertices counted": ("", "", "{vertex} {x} {y} {z}\n", "", "12", 3),
    "pen": ("", "", "{x} {y} {z} {pen}\n", "", "12", 3),
    "rms": ("X_UTME,Y_UTMN,Z_TVDSS,POLY_ID,NAME\n", "", "{x},{y},{z},{id},{name}\n", "", "AB", 3),
    "petrel spreadsheet": ("Poly\tVert\tX\tY\tZ\n", "", "{id}\t{vertex}\t{x}\t{y}\t{z}\n", "", "12", 3),
    "portuguese": ("Falha;Leste;Norte\n", "", "{name};{x};{y}\n", "", "AB", 2),
    "numbered vertices": ("id,x,y,structure\n", "", "{row},{x},{y},{name}\n", "", "AB", 2),
    "petrel": ("VERSION 1\nBEGIN HEADER\nX\nY\nZ\nINT,Poly\nEND HEADER\n", "", "{x} {y} {z} {id}\n", "", "12", 3),
    "zmap": (ZMAP, "", "{x:15.3f}{y:15.3f}{id:15}\n", "", "12", 2),
    "cps3": ('FFASCI 0 1 "LINES" 0 1e+10\nFFATTR 0 1\n', "->{name}\n", "{x} {y} {z}\n", "", "AB", 3),
    "cps3 with no z": ('FFASCI 0 1 "LINES" 0 1e+10\nFFATTR 0 1\n', "->{id}\n", "{x} {y} 1e+10\n", "", "12", 2),
    "gmt": ("# faults\n", '> -W1p -L"{name}"\n', "{x} {y}\n", "", "AB", 2),
    "charisma": ("", "", "INLINE- 2147483647 2147483647 {x} {y} {z} F_{id} 1\n", "", ["F_1", "F_2"], 3),
    "bln": ("", '{count},1,"{name}"\n', "{x},{y}\n", "", "AB", 2),
    "bare bln": ("", "{count} 0\n", "{x} {y} {z}\n", "", "12", 3),
    "bna": ("", '"{name}","fault",-{count}\n', "{x},{y}\n", "", "AB", 2),
    "gocad": (
        "",
        "GOCAD PLine 1\nHEADER {{\nname:{name}\n}}\nILINE\n",
        "VRTX {vertex} {x} {y} {z}\n",
        "END\n",
        "AB",
        3,
    ),
}


def written(layout):
    text, before, row, after, *_ = LAYOUTS[layout]
    for number, (name, line) in enumerate((("Fault A", A), ("Fault B", B)), 1):
        own = {"id": number, "name": name, "count": len(line)}
        text += before.format(**own)
        for at, (x, y, z) in enumerate(line, 1):
            pen = 6 if at == 1 else 8 if at == len(line) else 7
            text += row.format(x=x, y=y, z=z, vertex=at, pen=pen, half=int(at > 2), row=4 * number + at, **own)
        text += after.format(**own)
    return text


def read(text, column="", log=None, encoding="utf-8"):
    return parse_lines(text.encode(encoding), TableOptions(), column, (log or Log()).progress)


@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_two_faults_in_every_layout(layout, newline, encoding):
    *_, names, width = LAYOUTS[layout]
    lines = read(written(layout).replace("\n", newline), encoding=encoding)
    assert [line.vertices.tolist() for line in lines] == [np.array(one)[:, :width].tolist() for one in (A, B)]
    assert [line.name for line in lines] == (["Fault A", "Fault B"] if names == "AB" else list(names))


def test_decimal_commas():
    lines = read(written("irap").replace(".", ",").replace(" ", ";"))
    assert [line.vertices.tolist() for line in lines] == [np.array(one).tolist() for one in (A, B)]


def test_numbered_vertices_may_be_in_any_order():
    header, *rows = written("petrel spreadsheet").splitlines()
    lines = read("\n".join([header, *np.random.default_rng(0).permutation(rows)]))
    assert {line.name: line.vertices.tolist() for line in lines} == {
        "1": np.array(A).tolist(),
        "2": np.array(B).tolist(),
    }


def test_gocad_segments_give_the_order():
    text = "GOCAD PLine 1\nILINE\nVRTX 1 0 0 5\nVRTX 2 9 9 7\nVRTX 3 4 1 6\nSEG 1 3\nSEG 3 2\nEND\n"
    assert read(text)[0].vertices[:, 2].tolist() == [5, 6, 7]


def square(x, y, side):
    return "".join(f"{x + i * side} {y + j * side}\n" for i, j in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0)))


def test_rings_with_nothing_between_them():
    lines = read(square(0, 0, 10) + square(20, 0, 5) + square(40, 0, 3))
    assert [(line.vertices[0, 0], len(line.vertices), line.is_closed) for line in lines] == [
        (x, 5, True) for x in (0, 20, 40)
    ]


def test_a_compound_polygon_has_holes_and_islands():
    text = "17,1\n" + square(0, 0, 10) + square(2, 2, 3) + "0 0\n" + square(20, 0, 5) + "0 0\n"
    assert [(line.vertices[0, 0], [hole[0, 0] for hole in line.holes]) for line in read(text)] == [(0, [2]), (20, [])]


def test_contours_part_at_their_levels():
    lines = read("".join(f"{x} {y} {level}\n" for line, level in ((A, 1500), (B, 1520)) for x, y, _ in line))
    assert [line.vertices[:, 2].tolist() for line in lines] == [[1500] * 4, [1520] * 3]


def test_attributes_and_a_chosen_column():
    text, log = "x,y,block,throw,dip\n0,0,7,20,60\n9,0,7,20,65\n0,5,3,35,50\n9,6,3,35,55\n", Log()
    lines = read(text, "block", log)
    assert [(line.name, line.attributes) for line in lines] == [("7", {"throw": 20}), ("3", {"throw": 35})]
    assert log.warned("change along a line, and are left out: dip")


def test_doubts_are_told():
    log = Log()
    read("".join(f"{x} {x % 7}\n" for x in (*range(10, 90, 9), *range(900, 990, 9))), log=log)
    assert len(read("1 2 3\n999 999 999\n" + written("irap"), log=log)) == 2
    read(written("charisma"), log=log)
    for message in ("one line, which has a jump", "single vertex, and are left out: 1", "fault sticks"):
        assert log.warned(message)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (written("bln").rsplit("\n", 2)[0], "given in line 6 .* truncated"),
        (written("irap").replace("500300", "5oo300"), "Line 2"),
        (written("rms").replace("6200400", ""), "Line 4 has no number"),
        (written("gocad")[:-4], "truncated"),
        ("a,b,c\n1,2,3\n4,5,6\n", "Set the x and y"),
        ("DSAA\n2 2\n0 1\n0 1\n0 1\n1 2\n3 4\n", "holds a grid"),
        ("999 999 999\n", "not recognised"),
    ],
)
def test_broken_files_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
