"""Which way is down, and vertical thickness in deviated wells, from `locatetops` onwards."""

import numpy as np
import pytest

HEAD, GRID = (400_000, 6_500_000), ((399_000, 50, 0, 6_501_000, 0, -50), (40, 120))
# Beds deepen eastwards by 1 in 5, and the well falls at 60° from the vertical, to the east.
DIP, ACROSS, DOWN = 0.2, 0.75**0.5, 0.5
MD = np.array([1000, 1040, 1100]) / (DOWN - DIP * ACROSS)


@pytest.fixture
def located(lab):
    return lab.run(
        "locatetops",
        "OUTPUT",
        "OUTPUT_PATHS",
        INPUT=lab.layer("None", [(None, "W", *row) for row in zip("ABC", MD)], ["well:string", "surface:string", "md"]),
        HEADS=lab.points([(*HEAD, "W", 0)], ["well:string", "kb"]),
        SURVEYS=lab.layer("None", [(None, "W", md, 60, 90) for md in (0, 4000)], ["well:string", "md", "inc", "azi"]),
    )


def logs(lab, name="w", field="DEPT", factor=1.0):
    md = np.arange(3000.0, 3400)
    rows = [(None, name, at * factor, 0.1 if at < MD[1] else 0.3) for at in md]
    return lab.layer("None", rows, ["well:string", field, "PHIT"])


@pytest.mark.parametrize("sign", [1, -1])
def test_the_dip_gives_the_vertical_thickness(lab, located, sign):
    surface = lab.surface(lambda x, y: sign * (900 + DIP * (x - HEAD[0])), *GRID)
    layers = lab.run("topstothickness", "OUTPUT", INPUT=located["OUTPUT"], DIP_SURFACE=surface)
    assert [layers.values("OUTPUT", name)[0] for name in ("A", "B", "total")] == pytest.approx([40, 60, 100])
    zones = lab.run("zoneaverages", "OUTPUT", INPUT=logs(lab), TOPS=located["OUTPUT"], DIP_SURFACE=surface)
    assert zones.values("OUTPUT", "gross_thickness") == pytest.approx([40, 60])
    assert not (layers.warned("apart") or zones.warned("apart"))


def test_without_a_dip_the_offset_is_named(lab, located):
    layers = lab.run("topstothickness", "OUTPUT", INPUT=located["OUTPUT"])
    inputs = {"INPUT": logs(lab, field="MD_ft", factor=1 / 0.3048), "TOPS": located["OUTPUT"]}
    zones = lab.run("zoneaverages", "OUTPUT", PATHS=located["OUTPUT_PATHS"], **inputs)
    assert zones.values("OUTPUT", "gross_thickness") == pytest.approx(DOWN * np.diff(MD))
    assert zones.values("OUTPUT", "PHIT") == pytest.approx([0.1, 0.3], abs=0.002)
    assert layers.warned("apart", "W (A, B, total)")
    assert zones.warned("not corrected for dip", "W (A, B)")
    far = lab.surface(lambda x, y: x, (0, 1, 0, 9, 0, -1), (3, 3))
    lab.refuses("No pick lies on", "topstothickness", INPUT=located["OUTPUT"], DIP_SURFACE=far)
    lab.refuses("No well of.*“V”", "zoneaverages", INPUT=logs(lab, "V"), TOPS=located["OUTPUT"])


def test_a_horizon_in_time_is_no_dip_surface(lab):
    rows = [
        (x, HEAD[1], f"W{x}", top, z + DIP * (x - HEAD[0]))
        for x in range(400_000, 403_000, 500)
        for top, z in (("A", 1000), ("B", 1040))
    ]
    tops = lab.points(rows, ["well:string", "surface:string", "depth"])
    seconds = lab.surface(lambda x, y: 1 + DIP * (x - HEAD[0]) / 1000, *GRID)
    lab.refuses("1000 times the relief", "topstothickness", INPUT=tops, DIP_SURFACE=seconds)


def test_tops_in_measured_depth_alone_make_a_vertical_well(lab):
    tops = lab.layer("None", [(None, "W", "A", 10), (None, "W", "B", 30)], ["well:string", "surface:string", "md"])
    rows = [(*HEAD, "W", md, md, 25) for md in np.arange(0.5, 40)]
    result = lab.run(
        "zoneaverages", "OUTPUT", INPUT=lab.points(rows, ["well:string", "DEPT", "GR", "datum_elevation"]), TOPS=tops
    )
    assert [result.values("OUTPUT", name) for name in ("GR", "gross_thickness", "top_depth")] == [[20], [20], [-15]]
    assert tuple(next(result.layer("OUTPUT").getFeatures()).geometry().asPoint()) == HEAD
    assert result.warned("taken as vertical", "W")
    subsea = lab.layer("None", [(None, "W", "A", 10), (None, "W", "B", 30)], ["well:string", "surface:string", "tvdss"])
    lab.refuses("no kind of depth in common", "zoneaverages", INPUT=logs(lab), TOPS=subsea)


def test_logs_with_a_path_and_no_measured_depth(lab):
    rows = [(f"POINT Z({HEAD[0] + 0.75 * z} {HEAD[1]} {-z})", "W", z) for z in np.arange(1000.5, 1050)]
    tops = lab.points(
        [(HEAD[0] + 0.75 * z, HEAD[1], "W", top, z) for top, z in (("A", 1010), ("B", 1030))],
        ["well:string", "surface:string", "depth"],
    )
    result = lab.run("zoneaverages", "OUTPUT", INPUT=lab.layer("PointZ", rows, ["well:string", "GR"]), TOPS=tops)
    assert result.values("OUTPUT", "GR") + result.values("OUTPUT", "gross_thickness") == pytest.approx([1020, 20])


def test_petrels_tops_are_not_upside_down(lab, shared):
    path = shared / "cases/files/petrel-tops-upside-down.txt"
    tops = lab.run("importpoints", "OUTPUT", INPUT=str(path), CRS="EPSG:32631")["OUTPUT"]
    result = lab.run("topstothickness", "OUTPUT", "OUTPUT_TOPS", INPUT=tops)
    assert [result.values("OUTPUT", name) for name in ("Upper", "Lower")] == [[10, 12, 8], [50, 55, 45]]
    assert result.noted("elevations", "measured depths")
    assert np.nanmax(result.column("OUTPUT_TOPS", "Upper")) == -1480
    lab.refuses("would be upside down", "topstothickness", INPUT=tops, VERTICAL=0)


def test_a_sign_that_cannot_be_told_stops_the_run(lab):
    tops = lab.points([(0, 0, "W", "A", 12), (0, 0, "W", "B", -30)], ["well:string", "surface:string", "z"])
    lab.refuses("cannot be told.*VERTICAL", "topstothickness", INPUT=tops)
    assert lab.run("topstothickness", "OUTPUT", INPUT=tops, VERTICAL=1).values("OUTPUT", "A") == [42]


def test_qualifiers_decide_between_absent_and_unknown(lab):
    middles = {"whole": (20, ""), "eroded": (None, "ER"), "faulted": (30, "faulted out"), "unlogged": (None, "NL")}
    rows = [
        (0, 0, well, top, *pick)
        for well, middle in middles.items()
        for top, pick in zip("ABCD", [(10, ""), middle, (30, ""), (90, "NR" if well == "eroded" else "")])
    ]
    tops = lab.points(rows, ["well:string", "surface:string", "depth", "qualifier:string"])
    result = lab.run("topstothickness", "OUTPUT", "OUTPUT_TOPS", INPUT=tops)
    layers = np.transpose([result.column("OUTPUT", name) for name in "ABC"])
    np.testing.assert_equal(layers, [(10, 10, 60), (20, 0, np.nan), (np.nan, np.nan, 60), (np.nan, np.nan, 60)])
    assert np.isfinite(result.column("OUTPUT_TOPS", "B")).sum() == 1
