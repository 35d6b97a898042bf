"""`locatetops` on synthetic wells whose paths have a closed form."""

import csv

import numpy as np
import pytest
from osgeo import osr
from qgis.core import QgsProcessingFeatureSourceDefinition

from stratakrig.algorithms.framework.snapshots import VectorSnapshot
from stratakrig.algorithms.wells import tables
from support.lab import spatial_reference, transform

HEAD, RADIUS, NAN = (400_000.0, 6_500_000.0), 2000 / np.pi, np.nan
# Down to 500, a quarter circle to the east, and then level.
BUILD = [(0, 0, 0), (500, 0, 0), (1500, 90, 90), (2000, 90, 90)]
END = np.array([RADIUS + 500, 0, 500 + RADIUS])


def table(lab, fields, rows, name="table"):
    kinds = [any(isinstance(row[at], str) for row in rows) for at in range(len(fields))]
    typed = [f"{field}:string" if is_text else field for field, is_text in zip(fields, kinds)]
    return lab.layer("None", [(None, *row) for row in rows], typed, name=name)


def job(
    lab,
    tops=(("A-1", "Top", 2000),),
    survey=BUILD,
    md="md",
    survey_fields=("md", "inc", "azi"),
    epsg=32631,
    at=HEAD,
    datum="kb_m",
):
    return {
        "INPUT": table(lab, ["well", "surface", md, "qualifier"][: len(tops[0])], tops, "tops"),
        "HEADS": lab.points([(*at, "A-1", 25)], ["well:string", datum], epsg=epsg, name="heads"),
        "SURVEYS": table(lab, ["well", *survey_fields], [("A-1", *row) for row in survey], "surveys"),
    }


def positions(result):
    shapes = [one.geometry() for one in result.layer("OUTPUT").getFeatures()]
    xy = [(NAN, NAN) if one.isEmpty() else tuple(one.asPoint()) for one in shapes]
    return np.c_[xy, result.column("OUTPUT", "depth")]


def offsets(result, head=HEAD, datum=25):
    return positions(result) - (*head, -datum)


def test_every_output(lab):
    tops = [
        ("a 1", "Base", 2000, "Not reached"),
        ("A-1", "Top", 1000, ""),
        ("B<b>", "Top", 9, ""),
        ("A-1", "Top", 1900, ""),
    ]
    names = "OUTPUT", "OUTPUT_TOPS", "OUTPUT_PATHS", "OUTPUT_WELLS", "OUTPUT_REPORT"
    result = lab.run("locatetops", *names, **job(lab, [*tops, ("A-1", "Mid", None, "FO")], BUILD[::-1]))
    half = RADIUS * (1 - 0.5**0.5), 0, 500 + RADIUS * 0.5**0.5
    np.testing.assert_allclose(offsets(result), [END, half, [NAN] * 3, END - (100, 0, 0), [NAN] * 3], atol=1e-6)
    assert result.values("OUTPUT", "well") == ["A-1", "A-1", "B<b>", "A-1", "A-1"]
    assert result.values("OUTPUT", "qualifier")[::4] == ["not reached", "faulted"]
    np.testing.assert_equal(result.column("OUTPUT", "pass"), [NAN, 1, 1, 2, NAN])
    end = [result.column("OUTPUT", f"td_{name}")[0] for name in ("md", "x", "y", "depth")]
    np.testing.assert_allclose(end, [2000, *(END + np.r_[HEAD, -25])])
    np.testing.assert_allclose(result.column("OUTPUT_TOPS", "Top"), [half[2] - 25, END[2] - 25])
    assert "Base" not in result.layer("OUTPUT_TOPS").fields().names()
    line = next(result.layer("OUTPUT_PATHS").getFeatures()).geometry()
    first, *_, last = line.vertices()
    assert (first.z(), last.z(), last.m()) == pytest.approx((25, 25 - END[2], 2000))
    assert result.warned("differs from the head's", "a 1 = A-1")
    assert result.warned("well head", "B<b>")
    assert "more than once" in result.values("OUTPUT_WELLS", "remarks")[0]
    assert "B&lt;b&gt;" in result.report()


def test_datums(lab):
    heads = [
        ("kb", 1010, "KB", 1004, 900),
        ("ground", 1010, "GL", 1004, None),
        ("none", None, "KB", 1004, None),
        ("zero", 0, "KB", 1004, None),
        ("height", 6, "KB", 1004, None),
        ("slip", 101, "KB", 1004, None),
        ("nothing", None, "", None, None),
        ("twice", 1010, "KB", 1004, None),
        ("twice", 1012, "KB", 1004, None),
    ]
    fields = ["name:string", "KB", "Datum type:string", "Ground", "TD"]
    inputs = {
        "INPUT": table(lab, ["Well", "Formation", "Top"], [(row[0], "A", 1000) for row in heads[:-1]]),
        "HEADS": lab.points([(*HEAD, *row) for row in heads], fields),
    }
    result = lab.run("locatetops", "OUTPUT", **inputs)
    np.testing.assert_equal(result.column("OUTPUT", "depth"), [-10, -4, -4, -4, -10, 899, NAN, NAN])
    assert (result["LOCATED_PICKS"], result["VERTICAL_WELLS"]) == (6, 7)
    for words in (
        ("ground is used", "about 6", "2 wells: none, zero"),
        ("below the ground", "slip (-903)"),
        ("no depth below sea level", "nothing"),
        ("several heads", "twice"),
        ("total depth", "kb (A)"),
        ("vertical", "7 wells"),
    ):
        assert result.warned(*words), words
    assert lab.run("locatetops", "OUTPUT", DATUM=1001, **inputs).values("OUTPUT", "depth")[6] == -1


def test_a_datum_in_the_points_z_or_nowhere(lab):
    tops = table(lab, ["api", "surface", "md"], [(4902510397.0, "A", 100)])
    heads = lab.layer("PointZ", [("POINT Z(1 2 30)", "49-025-10397-00-00")], ["uwi:string"])
    assert lab.run("locatetops", "OUTPUT", INPUT=tops, HEADS=heads).values("OUTPUT", "depth") == [70]
    lab.refuses("has no datum.*DATUM_FIELD", "locatetops", INPUT=tops, HEADS=lab.points([(1, 2, 4902510397)], ["api"]))
    lab.refuses("“4902510397”, matches.*“A-1”", "locatetops", INPUT=tops, HEADS=job(lab)["HEADS"])


@pytest.mark.parametrize(
    ("inputs", "options", "factors"),
    [
        ({"md": "MD (ft)"}, {}, (0.3048, 1, 1)),
        ({}, {"DEPTH_UNIT": 2}, (0.3048, 1, 1)),
        ({"epsg": 32056, "at": (800_000.0, 960_000.0)}, {}, (1, 1, 1)),
        ({"epsg": 32056, "at": (800_000.0, 960_000.0), "md": "md_m"}, {}, (1 / 0.3048, 1, 1)),
        ({"md": "md_m", "survey": [(md / 0.3048, *rest) for md, *rest in BUILD]}, {"SURVEY_UNIT": 2}, (1, 1, 1)),
    ],
)
def test_feet_and_metres(lab, inputs, options, factors):
    result = lab.run("locatetops", "OUTPUT", **job(lab, datum="kb", **inputs), **options)
    np.testing.assert_allclose(offsets(result, inputs.get("at", HEAD)), [END * factors], atol=0.01)


@pytest.mark.parametrize("epsg", [32631, 4326, 3857])
def test_true_north_against_an_azimuthal_projection(lab, epsg):
    longitude, latitude = transform(HEAD, 32631, 4326)
    local = osr.SpatialReference()
    local.ImportFromProj4(f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84")
    true = osr.CoordinateTransformation(local, spatial_reference(32631)).TransformPoint(END[0], 0)[:2]
    inputs = job(lab, epsg=epsg, at=transform(HEAD, 32631, epsg))
    result = lab.run("locatetops", "OUTPUT", NORTH=0 if epsg == 4326 else 2, **inputs)
    found = transform(positions(result)[0, :2], result.layer("OUTPUT").crs().postgisSrid(), 32631)
    assert np.hypot(*(found - true)) < (2.5 if epsg == 3857 else 0.5)
    assert result.noted("from true north")


def test_how_the_north_is_told(lab):
    true = positions(lab.run("locatetops", "OUTPUT", NORTH=2, **job(lab)))
    assert lab.run("locatetops", **job(lab)).warned("north", "up to 29 m")
    placed = [(*row, *HEAD) for row in BUILD[:2]] + [(*BUILD[2], None, None), (*BUILD[3], *true[0, :2])]
    magnetic = job(lab, survey=[(md, inc, azi + 3) for md, inc, azi in BUILD], survey_fields=("md", "inc", "azim_mn"))
    lab.refuses("magnetic.*DECLINATION", "locatetops", **magnetic)
    for inputs in (
        job(lab, survey_fields=("md", "inc", "AZIM_TN")),
        job(lab, survey=[(*row, "True") for row in BUILD], survey_fields=("md", "inc", "azi", "north_reference")),
        job(lab, survey=placed, survey_fields=("md", "inc", "azi", "x", "y")),
        magnetic | {"DECLINATION": -3},
    ):
        result = lab.run("locatetops", "OUTPUT", **inputs)
        np.testing.assert_allclose(positions(result), true, rtol=0, atol=1e-6)
        assert not result.log.warnings


@pytest.mark.parametrize(
    ("survey", "expected", "warning"),
    [
        (BUILD[:3], END, "(500 m)"),
        (BUILD[1:], END, ""),
        ([(1000, 90, 90), (2000, 90, 90)], (RADIUS + 1000, 0, RADIUS), "bend evenly"),
        ([(1500, 90, 90, END[2], RADIUS, 0), (2000, 90, 90, None, None, None)], END, "tied in"),
        ([*BUILD, (700, -999.25, 0), (800, 270, 0), (500, 0, None)], END, "left out"),
        ([(md, inc, None) for md, inc, _ in BUILD], END * (0, 0, 1), "no azimuths"),
        ([(*row, row[0], None, None) for row in BUILD], END, "vertical depths listed"),
        ([*BUILD, (2030, 90, 190)], END, "very sharply"),
        ([*BUILD, (2000, 90, 92)], None, "at one depth differ"),
    ],
)
def test_surveys_with_gaps_and_slips(lab, survey, expected, warning):
    fields = ("md", "inc", "azi", "tvd", "dx", "dy")[: len(survey[0])]
    result = lab.run("locatetops", "OUTPUT", NORTH=1, **job(lab, survey=survey, survey_fields=fields))
    if expected is not None:
        np.testing.assert_allclose(offsets(result), [expected], atol=1e-6)
    assert result.warned(warning, "A-1") if warning else not result.log.warnings


def test_a_useless_survey_does_not_make_a_well_vertical(lab):
    lab.refuses("from the vertical", "locatetops", **job(lab, survey=[(0, 90, 0), (2000, 60, 0)]))
    lab.refuses("INCLINATION_FIELD", "locatetops", **job(lab, survey_fields=("md", "a", "azi")))


def test_the_order_of_the_rows_does_not_matter(lab):
    random = np.random.default_rng(3)
    heads = [(HEAD[0] + 90 * n, HEAD[1], f"W-{n}", 20 + n) for n in range(6)]
    tops = [(f"w{n}", top, "Sand F", md + n) for n in range(7) for top, md in (("A", 700), ("B", 900), ("A", 705))]
    stations = [(f"W {n}", md, md / 20, random.uniform(0, 40)) for n in range(4) for md in (0, 300, 600, 600)]
    outcomes = []
    for _ in range(2):
        result = lab.run(
            "locatetops",
            "OUTPUT",
            INPUT=table(lab, ["well", "surface", "unit", "md"], tops),
            HEADS=lab.points(heads, ["well:string", "kb"]),
            SURVEYS=table(lab, ["well", "md", "inc", "azi"], stations),
        )
        rows = np.c_[positions(result), result.column("OUTPUT", "pass")].tolist()
        outcomes.append([sorted(zip(tops, rows)), result.log.warnings, result.log.notes])
        for rows in (heads, tops, stations):
            random.shuffle(rows)
    np.testing.assert_equal(*outcomes)
    assert result.warned("taken in m")


def test_a_wide_table(lab):
    inputs = job(lab) | {"INPUT": table(lab, ["well", "Sand F", "Sand G", "Base"], [("A-1", 400, None, 2000)])}
    result = lab.run("locatetops", "OUTPUT", FIELDS=["Sand F", "Sand G", "Base"], **inputs)
    assert result.values("OUTPUT", "surface") == ["Sand F", "Base"]
    np.testing.assert_allclose(offsets(result), [(0, 0, 400), END], atol=1e-6)


def test_a_table_past_its_limit_is_refused_unread(lab, monkeypatch):
    monkeypatch.setattr(tables, "MOST_ROWS", 3)
    inputs = job(lab)
    inputs["SURVEYS"].selectByIds([1, 2, 3])
    few = QgsProcessingFeatureSourceDefinition(inputs["SURVEYS"].id(), selectedFeaturesOnly=True)
    assert lab.run("locatetops", **inputs | {"SURVEYS": few})["LOCATED_PICKS"] == 1
    inputs["SURVEYS"].selectAll()
    lab.refuses("surveys has more than 3 rows", "locatetops", **inputs | {"SURVEYS": few})
    monkeypatch.delattr(VectorSnapshot, "load")
    lab.refuses("surveys has more than 3 rows", "locatetops", **inputs)


def test_a_surface_named_like_a_formula_stays_text_in_a_header(lab):
    path = lab.path(".csv")
    lab.run("locatetops", OUTPUT_TOPS=path, **job(lab, [("A-1", "=1+1", 100), ("A-1", "@Base", 200)]))
    with open(path, encoding="utf-8-sig") as file:
        assert next(csv.reader(file))[-2:] == ["'=1+1", "'@Base"]
