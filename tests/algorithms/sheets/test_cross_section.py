"""Sections through planes, whose depths along any line have a closed form."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from osgeo import gdal

from stratakrig.algorithms.framework.contents import Content, Role
from stratakrig.core.data.quantities import Quantity
from support.lab import UTM, centres, transform

EAST, NORTH = 500_000, 6_000_000
GEO = (EAST - 1000, 50, 0, NORTH + 4000, 0, -50)
X, Y = np.moveaxis(centres(GEO, (100, 120)) - (EAST, NORTH), -1, 0)
# Its legs are 2,500 and 1,500 m long.
BENT = [(0, 0), (1500, 2000), (3000, 2000)]
PICKS = ["well:string", "surface:string", "depth"]


def top(x, y):
    return 2000 + 0.04 * x + 0.01 * y


def on_bent(along):
    return (np.interp(along, [0, 2500, 4000], axis) for axis in np.transpose(BENT))


def stack(lab, maps, contents):
    path = lab.raster(maps, GEO)
    dataset = gdal.Open(path, gdal.GA_Update)
    for number, content in enumerate(contents, 1):
        content.write(dataset.GetRasterBand(number))
    return path


def surfaces(lab, quantity=Quantity.DEPTH, unit="m", by=1.0, shift=0.0):
    """The base comes first."""
    maps = [by * (top(X, Y) + shift + below) for below in (50, 0)]
    return stack(lab, maps, [Content(quantity, unit, name) for name in ("Base", "Top")])


def lines(lab, *paths, epsg=UTM, names=None):
    rows, kind = [], "LineStringZ" if len(paths[0][0]) > 2 else "LineString"
    for path, name in zip(paths, names or "F" * len(paths)):
        path = np.array(path, dtype=float)
        path[:, :2] = transform(path[:, :2] + (EAST, NORTH), UTM, epsg)
        rows.append((f"{kind}({', '.join(' '.join(map(repr, point)) for point in path.tolist())})", name))
    return lab.layer(kind, rows, ["name:string"], epsg=epsg, name="lines")


def wells(lab, rows, fields=PICKS, epsg=UTM):
    xy = transform([(EAST + x, NORTH + y) for x, y, *_ in rows], UTM, epsg)
    return lab.points([(*place, *row[2:]) for place, row in zip(xy, rows)], fields, epsg=epsg)


class Picture:
    def __init__(self, figure, result):
        self.figure, self.result, self.axes = figure, result, figure.axes[0]
        self.texts = [one.get_text().strip() for one in (*figure.texts, *figure.legends[0].texts)]
        self.names = [one.get_text() for one in self.parts("name")]

    def parts(self, kind):
        return [one for one in self.axes.get_children() if one.get_gid() == kind]

    def lines(self, kind):
        return [one.get_xydata()[np.isfinite(one.get_xydata()).all(axis=1)] for one in self.parts(kind)]

    def tops(self):
        return np.vstack([one.get_offsets() for one in self.parts("tops")])

    def band(self, along):
        """The shallow and the deep side of the first band."""
        points = self.parts("band")[0].get_paths()[0].vertices
        depths = points[np.isclose(points[:, 0], along), 1]
        return depths.min(), depths.max()

    def ticks(self):
        """The numbers on the vertical axis, from the top of the page down."""
        labels = sorted(self.axes.get_yticklabels(), key=lambda one: -one.get_window_extent().y0)
        return np.array([float(one.get_text().replace("−", "-")) for one in labels])


@pytest.fixture
def draw(lab, monkeypatch):
    saved, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda *given, **how: (saved.append(given[0]), save(*given, **how)))

    def run(*outputs, **job):
        result = lab.run("crosssection", *outputs, **{"OUTPUT": lab.path(".png"), "DPI": 50} | job)
        return Picture(saved.pop(), result)

    return run


def test_a_bent_line_with_every_layer_in_another_crs(lab, draw):
    # 30 m left of the first leg, 40 m north of the second, outside the corridor, and beyond the end.
    places = {"P": (600 - 24, 800 + 18), "Q": (2500, 2040), "far": (2500, 2200), "past": (3050, 2000)}
    rows = [(*xy, name, "TOP", top(*xy)) for name, xy in places.items()] + [(*places["P"], "P", "Seal", 2010.0)]
    rows += [(*places["P"], "P", "Base", 2080.0)]
    picture = draw(
        INPUT=[surfaces(lab)],
        LINE=lines(lab, BENT, epsg=4326),
        WELLS=wells(lab, rows, epsg=32632),
        FAULTS=lines(lab, [(2200, 500), (2200, 3500)], [(-500, 400), (900, 400)], epsg=3857),
        CONTACT=2100,
        CORRIDOR=100,
    )
    for (along, depth), below in zip(map(np.transpose, picture.lines("surface")), (0, 50)):
        assert (along[0], along[-1]) == pytest.approx((0, 4000), abs=0.01)
        np.testing.assert_allclose(depth, top(*on_bent(along)) + below, atol=0.01)
    expected = [(1000, top(*places["P"])), (1000, 2080), (3500, top(*places["Q"]))]
    np.testing.assert_allclose(picture.tops(), expected, atol=0.01)
    assert picture.names == ["P\n(30 m NW)", "Q\n(40 m N)"]
    assert [one[0, 0] for one in picture.lines("fault") + picture.lines("bend")] == pytest.approx(
        [500, 3200, 2500], 1e-3
    )
    assert set(picture.lines("contact")[0][:, 1]) == {2100}
    assert {"SW", "NE", "Depth (m)", "Contact, 2100 m"} <= set(picture.texts)
    assert not picture.result.log.warnings


@pytest.mark.parametrize(
    ("quantity", "unit", "by", "shift", "title", "asked"),
    [
        (Quantity.DEPTH, "ft", 1 / 0.3048, -3000, "Depth (ft), negative above sea level", None),
        (Quantity.ELEVATION, "m", -1, 0, "Elevation (m)", 40),
        (Quantity.ELEVATION, "ft", -1 / 0.3048, -3000, "Elevation (ft)", 1),
    ],
)
def test_down_is_down_and_the_exaggeration_is_true(lab, draw, quantity, unit, by, shift, title, asked):
    depth = top(600, 800) + shift
    picture = draw(
        INPUT=[surfaces(lab, quantity, unit, by, shift)],
        LINE=lines(lab, BENT),
        WELLS=wells(lab, [(600, 800, "W", "Top", depth)], [*PICKS[:2], "depth (m)"]),
        CONTACT=by * depth,
        EXAGGERATION=asked,
    )
    np.testing.assert_allclose(picture.tops(), [(1000, abs(by) * depth)])
    assert picture.lines("contact")[0][0, 1] == pytest.approx(abs(by) * depth)
    assert title in picture.texts
    assert (np.sign(np.diff(picture.ticks())) == np.sign(by)).all()
    assert picture.ticks().min() < by * depth < picture.ticks().max()
    # A metre along and a metre down, on the page.
    across, up = np.diff(picture.axes.transData.transform([(0, 0), (1, abs(by))]), axis=0)[0]
    assert -up / across == pytest.approx(asked or picture.result["EXAGGERATION_USED"])
    assert not picture.result.log.warnings


def test_located_tops_show_that_a_negative_map_is_of_depths(lab, draw):
    tops = wells(
        lab,
        [(600, 800, "W", top(600, 800) - 3000, "depth", "m")],
        ["well:string", "Top", "value_kind:string", "unit:string"],
    )
    job = {"INPUT": [lab.raster(top(X, Y) - 3000, GEO)], "LINE": lines(lab, BENT)}
    assert "Depth (m), negative above sea level" in draw(WELLS=tops, **job).texts
    alone = draw(**job)
    assert "Elevation (m)" in alone.texts
    assert alone.result.warned("taken for elevations")


def test_bands_from_a_variance_a_range_and_realisations(lab, draw):
    plane, line = top(X, Y), lines(lab, BENT)
    in_feet = stack(lab, [plane / 0.3048], [Content(Quantity.DEPTH, "ft", "Top")])
    base = stack(lab, [plane + 50], [Content(Quantity.DEPTH, "m", "Base")])
    variance = stack(lab, [0 * plane + 100], [Content(layer="Top", role=Role.UNCERTAINTY)])
    found = draw(INPUT=[variance, base, in_feet], LINE=line).band(0)
    assert found == pytest.approx(2000 + 3.048 * 1.28155 * np.array([-1, 1]), abs=1e-3)
    ends = [Content(Quantity.DEPTH, "m", f"Base interval {end}") for end in ("lower", "upper")]
    picture = draw(INPUT=[base, stack(lab, [plane + 45, plane + 70], ends)], LINE=line)
    assert (picture.band(0), "90% range" in picture.texts) == (pytest.approx((2045, 2070)), True)
    draws = [Content(Quantity.ELEVATION, "m", "Top", number + 1, Role.REALISATION) for number in range(11)]
    picture = draw(INPUT=[stack(lab, [-plane - step**2 for step in range(11)], draws)], LINE=line)
    assert (*picture.band(0), picture.lines("surface")[0][0, 1]) == pytest.approx((2001, 2081, 2025))
    lab.refuses("surface that is not in", "crosssection", INPUT=[base, variance])


def test_from_well_to_well_along_a_horizontal_one(lab, draw):
    rows = [(0, 0, "A-1", "Top", 2000.0), (1500, 2000, "H $2$", "Top", 2080.0), (2500, 0, "_C", "Top", 2100.0)]
    path = [(1500, 2000, 0), (1500, 2000, -2080), (2500, 2000, -2130)]
    picture = draw(
        "OUTPUT_LINE",
        INPUT=[surfaces(lab)],
        WELLS=wells(lab, [*rows, (750, 1000, "unnamed", "Top", 2040.0)]),
        PATHS=lines(lab, path, names=["H $2$"], epsg=4326),
        WELL_NAMES="a1; H $2$; _C",
        TITLE=r"$\nonsense{$",
    )
    run_out = 0.15 * 5500
    corners = [tuple(one) for one in next(picture.result.layer("OUTPUT_LINE").getFeatures()).geometry().asPolyline()]
    expected = [(-0.6 * run_out, -0.8 * run_out), (0, 0), (1500, 2000), (2500, 2000), (2500, 0), (2500, -run_out)]
    np.testing.assert_allclose(np.subtract(corners, (EAST, NORTH)), expected, atol=0.01)
    np.testing.assert_allclose(picture.tops()[:, 0] - run_out, [0, 2500, 5500], atol=0.01)
    np.testing.assert_allclose(picture.lines("well")[1][-1], (run_out + 3500, 2130), atol=0.01)
    assert picture.names == ["A-1", r"H \$2\$", "_C"]


def test_wells_that_the_tops_know_by_number_go_by_their_names(lab, draw):
    rows = [(x, 0, f"490251{x:04}00", "Top", top(x, 0), name) for x, name in ((0, "1-A"), (1000, "2-B"))]
    path = lines(lab, [(1000, 0, 0), (1000, 0, -2070)], names=["49-025-11000"])
    job = {"INPUT": [surfaces(lab)], "WELLS": wells(lab, rows, [*PICKS, "well_name:string"]), "PATHS": path}
    picture = draw(WELL_NAMES="2-B; 4902510000", **job)
    assert (picture.names, [one[-1, 1] for one in picture.lines("well")]) == (["2-B", "1-A"], [2070, 2000])


def test_a_well_stays_in_one_piece_where_the_line_folds_back(lab, draw):
    line = lines(lab, [(0, 0), (3000, 0), (3000, 200), (0, 200)])
    path = lines(lab, [(500, 0, 0), (500, 0, -2020), (700, 150, -2060)])
    (along, _) = draw(INPUT=[surfaces(lab)], LINE=line, PATHS=path, CORRIDOR=300).lines("well")[0].T
    assert (along.min(), along.max()) == pytest.approx((500, 700))


def test_crowded_names_never_overlap_and_the_rest_are_counted(lab, draw):
    xy = np.random.default_rng(1).uniform((0, 900), (4000, 1100), (600, 2))
    rows = [(x, y, f"Well 49-025-{at}", "Top", top(x, y)) for at, (x, y) in enumerate(xy)]
    picture = draw(INPUT=[surfaces(lab)], LINE=lines(lab, [(0, 1000), (4000, 1000)]), WELLS=wells(lab, rows), DPI=130)
    boxes, near = [one.get_window_extent() for one in picture.parts("name")], (np.abs(xy[:, 1] - 1000) <= 80).sum()
    assert 20 < len(boxes) == picture.result["WELLS_SHOWN"]
    assert all(left.x1 < right.x0 for left, right in zip(boxes, boxes[1:]))
    assert picture.result.noted(
        f"within 80 m of the line, at these depths: {near}.", f"lack of room: {near - len(boxes)}."
    )


def test_with_only_a_surface_the_line_goes_through_the_crest(lab, draw):
    dome = stack(lab, [1500 + np.hypot(X - 1025, Y - 2025) / 10], [Content(Quantity.TIME, "ms", "Top")])
    picture = draw(INPUT=[dome], OUTPUT=lab.path(".pdf"))
    (along, time), result = picture.lines("surface")[0].T, picture.result
    assert (time.min(), along[-1] > 5000) == (pytest.approx(1500, abs=3), True)
    assert ("Time (ms)" in picture.texts, result["EXAGGERATION_USED"]) == (True, None)
    assert Path(result["OUTPUT"]).read_bytes().startswith(b"%PDF")


def test_bad_input_gets_a_cause_and_a_remedy(lab):
    job, some = {"INPUT": [surfaces(lab)]}, wells(lab, [(0, 0, "A", "Top", 2000.0), (900, 0, "B", "Top", 2036.0)])
    thickness, time = (
        stack(lab, [top(X, Y)], [Content(*one)]) for one in ((Quantity.THICKNESS, "m"), (Quantity.TIME, "ms"))
    )
    for message, bad in (
        ("ends in .pdf or .png", {"OUTPUT": lab.path(".svg")}),
        ("must be above 0", {"EXAGGERATION": 0}),
        ("can be at most", {"EXAGGERATION": 5000}),
        ("not both", {"LINE": lines(lab, BENT), "WELLS": some, "WELL_NAMES": "A; B"}),
        ("“X” is not the name.*: A, B", {"WELLS": some, "WELL_NAMES": "A; X"}),
        ("has no length", {"WELLS": some, "WELL_NAMES": "A"}),
        ("misses the surfaces", {"LINE": lines(lab, [(9000, 0), (9900, 0)])}),
        ("Simplify it", {"LINE": lines(lab, [(step, 0) for step in range(2001)])}),
        ("has no depths", {"PATHS": lines(lab, BENT)}),
        ("map of thickness", {"INPUT": [thickness]}),
        ("is in time, and other", {"INPUT": [*job["INPUT"], time]}),
        ("no cell with a value", {"INPUT": [lab.raster(np.nan * X, GEO)]}),
    ):
        lab.refuses(message, "crosssection", **job | bad)


def test_stacked_depths_above_sea_level_are_not_called_upside_down(lab):
    job = {"THICKNESSES": [stack(lab, [0 * X + 20], [Content(Quantity.THICKNESS, "m")])]}
    known = stack(lab, [top(X, Y) - 3000], [Content(Quantity.DEPTH, "m")])
    result = lab.run("stacklayers", "OUTPUT_REPORT", SURFACE=known, SECTION=lines(lab, BENT), **job)
    assert ("Cross-section" in result.report(), result.log.warnings) == (True, [])
    assert lab.run("stacklayers", SURFACE=lab.raster(top(X, Y) - 3000, GEO), **job).warned("upside down")
