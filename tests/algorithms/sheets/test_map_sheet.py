"""The map sheet: its contours, what it posts, its layout and its file."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsLayoutItemLabel
from qgis.PyQt.QtGui import QImage

from stratakrig.algorithms.framework.contents import Content
from stratakrig.core.data.quantities import Quantity
from support.lab import transform

X, Y = 500_000, 6_000_000
PLACE = (X - 1000, 20, 0, Y + 1000, 0, -20)
MARKUP = "[% 1+1 %] $CURRENT_DATE <b>'%]"


def cone(x, y):
    return 2000 + np.hypot(x - X, y - Y) / 10


@pytest.fixture
def depth(lab):
    path = lab.surface(cone, PLACE, (100, 100))
    dataset = gdal.Open(path, gdal.GA_Update)
    Content(Quantity.DEPTH, "m", "Sand").write(dataset.GetRasterBand(1))
    return path


def lines_of(result):
    for line in result.layer("OUTPUT_CONTOURS").getFeatures():
        yield line["level"], *np.array([(point.x(), point.y()) for point in line.geometry().vertices()]).T


def layout_of(lab):
    return lab.project.layoutManager().layouts()[-1]


def posted(lab):
    wells = layout_of(lab).referenceMap().layers()[0]
    return wells.name(), sorted(one["label"] for one in wells.getFeatures())


def test_the_raster_alone_gives_a_whole_sheet(lab, depth):
    result = lab.run("mapsheet", "OUTPUT_CONTOURS", INPUT=depth, OUTPUT=lab.path(".png"), DPI=60)
    assert (result["INTERVAL_USED"], result.log.warnings) == (5, [])
    assert set(result.values("OUTPUT_CONTOURS", "level")) == set(range(2005, 2141, 5))
    layout, image = layout_of(lab), QImage(result["OUTPUT"])
    assert (layout.name(), layout.itemById("quantity").text()) == ("Sand", "Depth (m)")
    assert all(layout.itemById(id) for id in ("legend", "scale bar", "north", "facts"))
    frame = layout.referenceMap()
    assert frame.grid().enabled()
    assert layout.itemById("scale").text() == f"Scale 1:{frame.scale():,.0f} on A4"
    assert (image.width(), image.height()) == pytest.approx((297 / 25.4 * 60, 210 / 25.4 * 60), abs=1)
    middle = frame.sceneBoundingRect().center() * 60 / 25.4
    crest = image.pixelColor(round(middle.x()) + 2, round(middle.y()) + 2)
    assert crest.red() > 1.5 * crest.blue()


@pytest.mark.parametrize("place", [PLACE, (X - 1000, 20, 0, Y - 1000, 0, 20), (X - 1400, 16, 12, Y + 200, 12, -16)])
def test_contours_lie_on_their_level_however_the_raster_is_turned(lab, place):
    result = lab.run("mapsheet", "OUTPUT_CONTOURS", INPUT=lab.surface(cone, place, (100, 100)), INTERVAL=20)
    errors = np.concatenate([cone(x, y) - level for level, x, y in lines_of(result) if level < 2099])
    assert len(errors) > 500
    assert np.abs(errors).max() < 0.05


def test_a_map_in_degrees_is_drawn_in_metres(lab):
    def in_degrees(longitude, latitude):
        return cone(*np.moveaxis(transform(np.stack([longitude, latitude], -1), 4326, 32631), -1, 0))

    raster = lab.surface(in_degrees, (2.98, 4e-4, 0, 54.158, 0, -2e-4), (100, 100), epsg=4326)
    result = lab.run("mapsheet", "OUTPUT_CONTOURS", INPUT=raster, INTERVAL=50)
    assert layout_of(lab).referenceMap().crs().authid() == "EPSG:32631"
    level, x, y = next(lines_of(result))
    np.testing.assert_allclose(cone(x, y), level, atol=0.1)


@pytest.mark.parametrize("half_width", [0, 35])
def test_contours_and_the_contact_stop_at_a_fault(lab, half_width):
    def across(x, y):
        return x - X - 3 - 0.3 * (y - Y)

    def faulted(x, y):
        return 2000 + (y - Y) / 10 + 35 * np.clip(across(x, y) / (half_width or 1e-9), -1, 1)

    corners = [
        (X + 3 + 0.3 * up + side * half_width, Y + up) for side, up in ((1, -1200), (1, 1200), (-1, 1200), (-1, -1200))
    ]
    trace = "LINESTRING({} {}, {} {})".format(*corners[0], *corners[1])
    fault = lab.polygon(corners) if half_width else lab.layer("LineString", [(trace,)])
    job = {"INPUT": lab.surface(faulted, PLACE, (100, 100)), "FAULTS": fault, "INTERVAL": 10, "CONTACT": 2003}
    lines = list(lines_of(lab.run("mapsheet", "OUTPUT_CONTOURS", **job)))
    assert len(lines) == 40
    for level, x, y in lines:
        side = np.sign(across(x, y).mean())
        assert (side * across(x, y)).min() == pytest.approx(half_width, abs=1e-3)
        np.testing.assert_allclose(2000 + (y - Y) / 10 + 35 * side, level, atol=1e-3)
    contact = layout_of(lab).referenceMap().layers()[1]
    assert (contact.name(), contact.featureCount()) == ("Contact at 2003", 2)


def test_wells_are_posted_with_the_picks_of_the_maps_own_surface(lab, depth):
    rows = [(X, Y, "A", "Chalk", 900.0), (X, Y, "A", "sand", 2001.26), (X + 500, Y, "B", "Sand", None)]
    picks = lab.points([*rows, (X + 9000, Y, "C", "Sand", 1.0)], ["well:string", "surface:string", "depth"])
    assert lab.run("mapsheet", INPUT=depth, WELLS=picks).noted("Off the sheet", "1 point")
    assert posted(lab) == ("Well, with its own value", ["A\n2001.3", "B"])

    nameless = lab.surface(cone, PLACE, (100, 100))
    lab.run("mapsheet", INPUT=nameless, WELLS=picks)
    assert posted(lab) == ("Well, with the map's value", ["A\n2001.4", "B\n2050.0"])
    lab.refuses("several surfaces", "mapsheet", INPUT=nameless, WELLS=picks, FIELD="depth")


def test_a_table_with_a_field_for_each_surface_posts_the_maps_field(lab, depth):
    wells = lab.points([(X, Y, "A", 900.0, None), (X + 100, Y, "A", None, 2010.0)], ["well:string", "Chalk", "Sand"])
    assert lab.run("mapsheet", INPUT=depth, WELLS=wells).noted("no value of Sand", "1 point")
    assert posted(lab) == ("Well, with its own value", ["A\n2010.0"])


def test_tops_by_surface_post_only_the_rows_of_a_chosen_field(lab, depth):
    rows = [(X, Y, "A", "depth", 900.0, None, None), (X + 100, Y, "B", "depth", None, 2010.0, None)]
    wells = lab.points(rows, ["well:string", "value_kind:string", "Chalk", "Sand", "Salt"])
    for field, expected in (("Sand", "B\n2010.0"), ("Chalk", "A\n900.0")):
        lab.run("mapsheet", INPUT=depth, WELLS=wells, FIELD=field)
        assert posted(lab)[1] == [expected]
    lab.refuses("has no value", "mapsheet", INPUT=depth, WELLS=wells, FIELD="Salt")


def test_a_repeated_pick_is_left_out_but_a_second_crossing_and_an_eroded_top_stay(lab, depth):
    rows = [
        (X, Y, "A", "Sand", 2110.0, 2080.0, None),
        (X, Y, "A", "Sand", 2030.0, 2000.0, None),
        (X + 100, Y, "H [490251038000]", "Sand", 2100.0, 2010.0, None),
        (X + 500, Y, "H [490251038000]", "Sand", 2503.0, 2050.0, None),
        (X, Y + 300, "E", "Sand", 2070.0, 2040.0, "eroded"),
    ]
    picks = lab.points(rows, ["well:string", "surface:string", "md", "depth", "qualifier:string"])
    assert lab.run("mapsheet", INPUT=depth, WELLS=picks).noted("only the first pick is posted, in: A.")
    assert posted(lab)[1] == ["A\n2000.0", "E\n2040.0 (eroded)", "H\n2010.0", "H\n2050.0"]


def test_wells_are_not_named_by_their_lease_and_the_legend_names_a_chosen_field(lab, depth):
    rows = [(X + 100 * at, Y, "NPR-3", name, td) for at, (name, td) in enumerate(zip("ABCCD", (7, 8, None, 9, None)))]
    heads = lab.points([*rows, rows[-1]], ["Well Name:string", "Well Number:string", "TD"])
    lab.run("mapsheet", INPUT=depth, WELLS=heads)
    assert [label[:2] for label in posted(lab)[1]] == ["A\n", "B\n", "C\n", "D\n"]
    lab.run("mapsheet", INPUT=depth, WELLS=heads, FIELD="TD")
    assert posted(lab) == ("Well, with “TD”", ["A\n7.0", "B\n8.0", "C\n9.0", "D"])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_contact_of_the_wrong_sign_is_turned(lab, sign):
    raster = lab.surface(lambda x, y: sign * cone(x, y), PLACE, (100, 100))
    assert lab.run("mapsheet", INPUT=raster, CONTACT=-sign * 2050).warned("opposite sign")
    assert layout_of(lab).referenceMap().layers()[0].name() == f"Contact at {sign * 2050}"


def test_a_contact_is_not_turned_on_a_map_near_sea_level(lab):
    result = lab.run("mapsheet", INPUT=lab.surface(lambda x, y: cone(x, y) - 2010, PLACE, (100, 100)), CONTACT=-30)
    assert result.warned("contact at -30 is not drawn")


@pytest.mark.parametrize(("interval", "step"), [(5, 20), (8, 16), (25, 25), (30, 30), (50, 50), (100, 50), (3, 12)])
def test_the_legend_steps_with_the_contours(lab, depth, interval, step):
    lab.run("mapsheet", INPUT=depth, INTERVAL=interval)
    colours = layout_of(lab).referenceMap().layers()[-1].renderer().shader().rasterShaderFunction()
    assert set(np.diff([one.value for one in colours.colorRampItemList()])) == {step}


def test_a_nameless_raster_from_another_provider_is_not_called_output(lab):
    path = Path(lab.surface(cone, PLACE, (100, 100))).rename(lab.folder / "OUTPUT.tif")
    lab.run("mapsheet", INPUT=str(path))
    assert (layout_of(lab).name(), layout_of(lab).itemById("quantity").text()) == ("Map", "Map")


def test_a_title_of_one_long_word_is_not_cut_off(lab, depth):
    result = lab.run("mapsheet", INPUT=depth, TITLE="time_TopVolantis_final_HHHHH", OUTPUT=lab.path(".png"), DPI=100)
    image, box = QImage(result["OUTPUT"]), layout_of(lab).itemById("title").sceneBoundingRect()
    left, top, right, bottom = (round(side * 100 / 25.4) for side in box.getCoords())
    inked = [x for x in range(left, right) if any(image.pixelColor(x, y).red() < 200 for y in range(top, bottom))]
    assert right - 20 < inked[-1] < right - 3


def test_users_text_stays_text(lab, depth):
    wells = lab.points([(X, Y, MARKUP, 7.0)], ["well:string", "1+1"])
    lab.run("mapsheet", INPUT=depth, WELLS=wells, FIELD="1+1", TITLE=MARKUP, SUBTITLE=MARKUP, VALUE_UNIT=MARKUP)
    labels = {one.id(): one.currentText() for one in layout_of(lab).items() if isinstance(one, QgsLayoutItemLabel)}
    assert (labels["title"], labels["subtitle"], labels["quantity"]) == (MARKUP, MARKUP, f"Depth ({MARKUP})")
    assert posted(lab)[1] == [f"{MARKUP}\n7.0"]
    assert not [one for one in layout_of(lab).referenceMap().layers()[:-1] if "[%" in one.name()]


def test_from_a_background_task_and_an_earlier_sheet_stays(lab, depth):
    for _ in range(2):
        result = lab.finish(lab.start("mapsheet", INPUT=depth, OUTPUT=lab.path(".pdf"), DPI=50))
    assert Path(result["OUTPUT"]).read_bytes().startswith(b"%PDF")
    assert [one.name() for one in lab.project.layoutManager().layouts()] == ["Sand", "Sand (2)"]
    assert not lab.project.layerTreeRoot().checkedLayers()


def test_odd_maps_still_print(lab):
    flat = lab.run("mapsheet", "OUTPUT", "OUTPUT_CONTOURS", INPUT=lab.raster(np.ones((1, 3)), PLACE, epsg=None), DPI=50)
    assert flat.warned("no contour")
    assert flat.layer("OUTPUT_CONTOURS").featureCount() == 0
    tiny = lab.surface(lambda x, y: 1e-12 * (x - X), PLACE, (20, 20))
    result = lab.run("mapsheet", "OUTPUT_CONTOURS", INPUT=tiny, CONTACT=5, INTERVAL=1e-10, KEEP_LAYOUT=False)
    assert result.warned("contact at 5 is not drawn")
    assert [x.mean() - X for _, x, _ in lines_of(result)] == pytest.approx([-900, -800, -700])
    assert len(lab.project.layoutManager().layouts()) == 1


def test_bad_requests_leave_nothing_behind(lab, depth):
    lab.refuses(r"\.pdf or \.png", "mapsheet", INPUT=depth, OUTPUT=lab.path(".docx"))
    lab.refuses("above 0", "mapsheet", "OUTPUT", INPUT=depth, INTERVAL=0)
    lab.refuses("over 500 contours", "mapsheet", "OUTPUT", INPUT=depth, INTERVAL=1e-6)
    noise = lab.raster(np.random.default_rng(0).random((100, 100)), PLACE)
    lab.refuses("too rough", "mapsheet", "OUTPUT", INPUT=noise, INTERVAL=0.0025)
    lab.refuses("at most 311", "mapsheet", "OUTPUT", INPUT=depth, PAPER=4, DPI=600)
    lab.refuses("no band 2", "mapsheet", "OUTPUT", INPUT=depth, BAND=2)
    lab.refuses("no cell with a value", "mapsheet", "OUTPUT", INPUT=lab.raster(np.full((3, 3), np.nan), PLACE))
    assert not lab.project.layoutManager().layouts()


def test_the_scale_is_that_of_the_ground_and_not_of_web_mercator(lab):
    at_sixty_north = lab.raster(np.arange(2500.0).reshape(50, 50), (0, 200, 0, 8_404_738, 0, -200), epsg=3857)
    lab.run("mapsheet", INPUT=at_sixty_north)
    layout = layout_of(lab)
    frame, bar = layout.referenceMap(), layout.itemById("scale bar")
    printed = float(layout.itemById("scale").text().split()[1][2:].replace(",", ""))
    assert printed == pytest.approx(0.5 * 1000 * frame.extent().width() / frame.rect().width(), rel=0.005)
    assert bar.mapUnitsPerScaleBarUnit() == pytest.approx(2000 if bar.unitLabel() == "km" else 2, rel=0.005)


def test_picks_are_posted_in_the_maps_unit(lab, depth):
    wells = lab.points(
        [(X, Y, "A", "SAND", 2000 / 0.3048, "ft")], ["well:string", "surface:string", "depth", "unit:string"]
    )
    lab.run("mapsheet", INPUT=depth, WELLS=wells)
    assert posted(lab)[1] == ["A\n2000.0"]
