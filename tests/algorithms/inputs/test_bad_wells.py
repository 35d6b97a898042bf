"""Point layers as users really have them."""

import numpy as np
import pytest
from qgis.core import QgsProcessingFeatureSourceDefinition

import oracle
from support import SET_B
from support.lab import UTM, transform

AREA = {"EXTENT": "-50,1050,-50,1050", "CELL_SIZE": 100, "MODEL": "1 sph(1500)"}


def krige(lab, layer, *outputs, **parameters):
    return lab.run("kriging", "OUTPUT", *outputs, **{"INPUT": layer, "FIELD": "z", **AREA, **parameters})


def assert_map_of(result, rows):
    rows, gamma = np.array(rows, dtype=float), oracle.structure("sph", 1, 1500)
    expected = [oracle.krige(rows[:, :2], rows[:, 2], gamma, xy)[0] for xy in result.centres()]
    np.testing.assert_allclose(result.map().ravel(), expected, rtol=1e-6)


def test_duplicates(lab):
    wells = lab.points([*SET_B, (400, 600, 27)])
    result = krige(lab, wells)
    assert_map_of(result, [*SET_B[:4], (400, 600, 26)])
    assert result.warned("feature 5, feature 6", "to 26")
    assert_map_of(krige(lab, wells, DUPLICATES=3), [*SET_B[:4], (400, 600, 27)])
    lab.refuses("feature 5, feature 6", "kriging", INPUT=wells, FIELD="z", DUPLICATES=4)


def test_a_close_pair_under_a_smooth_model(lab):
    wells = lab.points([*SET_B, (401, 600, 27)])
    assert krige(lab, wells, MODEL="1 gau(1500)").warned("feature 5 and feature 6", "add a nugget")
    assert not krige(lab, wells).warned("overshoot")


def test_missing_values_are_left_out_and_counted(lab):
    rows = [(f"POINT({x} {y})", z) for x, y, z in SET_B]
    rows += [(f"POINT({100 * n} 5)", z) for n, z in enumerate([None, np.nan, -999.25, 1e30, np.inf], 1)] + [(None, 3.0)]
    result = krige(lab, lab.layer("Point", rows, ["z"]))
    assert_map_of(result, SET_B)
    assert result.warned("6 of 11", "1 with no geometry", "3 with no value", "code -999.25: feature 8", "1e+30")


def test_a_depth_of_minus_999_is_kept_unless_declared(lab):
    rows = [(x, y, -1024 + z) for x, y, z in SET_B]
    result = krige(lab, lab.points(rows))
    assert_map_of(result, rows)
    assert result.warned("Kept -999", "feature 5")
    assert_map_of(krige(lab, lab.points(rows), NO_DATA="-999"), rows[:4])
    rows = [*SET_B[:4], (400, 600, -999.25)]
    assert_map_of(krige(lab, lab.points(rows), NO_DATA="none"), rows)


def test_numbers_as_text(lab):
    rows = [(0, 0, "25,5"), (1000, 0, " 25.5 "), (0, 1000, "n/a"), (900, 900, "40")]
    result = krige(lab, lab.points(rows, ["z:string"]))
    assert_map_of(result, [(0, 0, 25.5), (1000, 0, 25.5), (900, 900, 40)])
    assert result.warned("not a number: feature 3")
    wells = lab.points([(0, 0, "1,200"), (500, 0, "900")], ["z:string"])
    lab.refuses("feature 1 could be", "kriging", INPUT=wells, FIELD="z")
    assert_map_of(krige(lab, wells, DECIMAL_MARK=1), [(0, 0, 1200), (500, 0, 900)])


def test_multipoints_with_z(lab):
    rows = [("MULTIPOINTZ((0 0 7), (1000 0 7))", 10.0), ("MULTIPOINTZ((400 600 9))", 25.0)]
    result = krige(lab, lab.layer("MultiPointZ", rows, ["z"]), "OUTPUT_VALIDATION")
    assert_map_of(result, [(0, 0, 10), (1000, 0, 10), (400, 600, 25)])
    points = [
        feature.geometry().asWkt().replace(" Z", "Z") for feature in result.layer("OUTPUT_VALIDATION").getFeatures()
    ]
    assert points == ["PointZ (0 0 7)", "PointZ (1000 0 7)", "PointZ (400 600 9)"]


def test_selection_and_filter(lab):
    wells = lab.points(SET_B)
    wells.selectByIds([1, 2, 5])
    assert_map_of(krige(lab, QgsProcessingFeatureSourceDefinition(wells.id(), True)), [*SET_B[:2], SET_B[4]])
    wells.setSubsetString("z > 15")
    assert_map_of(krige(lab, wells), SET_B[1:])
    wells.setSubsetString("z > 100")
    lab.refuses("no points", "kriging", INPUT=wells, FIELD="z")


def test_degrees_run_in_a_metric_crs(lab):
    rows = np.array(SET_B, dtype=float) + np.array([480_000, 6_500_000, 0])
    wells = lab.points(np.c_[transform(rows[:, :2], UTM, 4326), rows[:, 2]], epsg=4326)
    result = krige(lab, wells, EXTENT=None)
    assert result.noted("EPSG:32631")
    assert_map_of(result, rows)
    (west, south), (east, north) = transform(rows[[0, 3], :2], UTM, 4326)
    assert krige(lab, wells, EXTENT=f"{west},{east},{south},{north}").geotransform()[0] == pytest.approx(
        480_000, abs=20
    )


def test_degrees_across_the_antimeridian(lab):
    result = krige(lab, lab.points([(179.99, -17, 1), (-179.99, -17, 2), (179.995, -17.01, 3)], epsg=4326), EXTENT=None)
    assert max(result.map().shape) < 30


def test_crs_mistakes(lab):
    lab.refuses("true CRS", "kriging", INPUT=lab.points(SET_B, epsg=4326), FIELD="z")
    north_sea = [(x + 300_000, y + 8_000_000, z) for x, y, z in SET_B]
    assert krige(lab, lab.points(north_sea, epsg=3857), EXTENT=None).warned("1.89", "on the ground")
    result = krige(lab, lab.points(SET_B, epsg=None))
    assert_map_of(result, SET_B)
    assert result.warned("No layer has a CRS")
    assert krige(lab, lab.points([*north_sea, (0, 0, 5)]), EXTENT=None, CELL_SIZE=1e5).warned("very far", "feature 6")


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_very_few_wells(lab, count):
    wells = lab.points(SET_B[:count])
    assert_map_of(krige(lab, wells, "OUTPUT_REPORT", "OUTPUT_VALIDATION"), SET_B[:count])
    assert np.isfinite(krige(lab, wells, EXTENT=None, CELL_SIZE=None).map()).all()
    if count < 4:
        lab.refuses("Type a model", "kriging", "OUTPUT", INPUT=wells, FIELD="z")
    else:
        assert krige(lab, wells, MODEL=None).warned("5 samples", "rough guide")


@pytest.mark.parametrize("value", [0.0, 0.1, 2500.0])
def test_constant_values(lab, value):
    result = krige(
        lab, lab.points([(x, y, value) for x, y, _ in SET_B]), "OUTPUT_REPORT", "OUTPUT_VARIANCE", MODEL=None
    )
    assert (result.map() == np.float32(value)).all()
    assert result.warned("same value", "fallback")


def test_a_range_far_below_the_spacing(lab):
    assert krige(lab, lab.points(SET_B), MODEL="1 sph(10)").warned("far below the well spacing")


def test_wells_on_cell_centres(lab):
    result = krige(lab, lab.points(SET_B), "OUTPUT_VARIANCE", MODEL="0.3 nug + 1 sph(1500)")
    assert (result.map()[4, 4], result.map("OUTPUT_VARIANCE")[4, 4]) == (25, 0)
    assert (result.map("OUTPUT_VARIANCE") >= 0).all()


def test_a_short_radius(lab):
    wells = lab.points(SET_B)
    result = krige(lab, wells, RADIUS=100)
    assert np.isfinite(result.map()).sum() == 4 * 3 + 5
    assert result.warned("No-data at 104 cells")
    lab.refuses("No cell has a value", "kriging", "OUTPUT", INPUT=wells, FIELD="z", RADIUS=100, METHOD=2, **AREA)
    line = lab.points([(n, 2 * n, n % 3) for n in range(9)])
    lab.refuses("collinear", "kriging", "OUTPUT", INPUT=line, FIELD="z", METHOD=2, **AREA)


def test_a_horizon_of_120_000_points(lab):
    def depth(xy):
        return 2000 + 30 * np.sin(xy[:, 0] / 900) * np.cos(xy[:, 1] / 700)

    xy = np.indices((400, 300)).reshape(2, -1).T * 25.0
    result = lab.run(
        "kriging",
        "OUTPUT",
        INPUT=lab.points(np.c_[xy, depth(xy)]),
        FIELD="z",
        EXTENT="100,900,100,700",
        CELL_SIZE=11,
    )
    assert result.noted("blended patches")
    np.testing.assert_allclose(result.map().ravel(), depth(result.centres()), atol=0.02)


def test_measurement_error_from_a_field(lab):
    rows, errors = np.array(SET_B, dtype=float), [0, None, 0, 0.5, 2.0]
    result = krige(lab, lab.points([(*row, error) for row, error in zip(rows, errors)], ["z", "sd"]), ERROR_FIELD="sd")
    gamma = oracle.structure("sph", 1, 1500)
    expected = [oracle.krige(rows[:, :2], rows[:, 2], gamma, xy, error=[0, 0, 0, 0.5, 2])[0] for xy in result.centres()]
    np.testing.assert_allclose(result.map().ravel(), expected, rtol=1e-6)
    assert result.warned("taken as exact", "feature 2")


def test_wrong_layers_and_fields(lab):
    lab.refuses("no field “depth”.*: z", "kriging", INPUT=lab.points(SET_B), FIELD="depth")
    lab.refuses("no usable value", "kriging", INPUT=lab.points([(0, 0, "sand")], ["z:string"]), FIELD="z")
    lab.refuses(
        "not a point layer",
        "kriging",
        INPUT=lab.layer("Polygon", [("POLYGON((0 0, 1 1, 1 0, 0 0))", 1.0)], ["z"]),
        FIELD="z",
    )


def test_picks_of_several_surfaces_are_not_mixed_in_silence(lab):
    picks = [(x, y, z + more, f"W{z}", surface) for x, y, z in SET_B for surface, more in (("Top", 0), ("Base", 9))]
    for rows, is_mixed in ((picks, True), (picks[::2], False)):
        layer = lab.points(rows, ["z", "well:string", "surface:string"])
        assert bool(krige(lab, layer).warned("mixed into one result: Base, Top")) == is_mixed
