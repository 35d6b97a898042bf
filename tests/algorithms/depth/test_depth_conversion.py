"""stratakrig:depthconversion"""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer

from stratakrig.algorithms.framework.contents import Content, Role
from stratakrig.core import Raster
from stratakrig.core.data.quantities import Quantity
from support.lab import centres, transform
from support.stacks import synthetic_stack

MADE, ORIGIN = synthetic_stack(2, cells=20), np.array([500_000, 6_000_000])
GEOTRANSFORM = (500_000, 500, 0, 6_010_000, 0, -500)
XY, DEPTH = MADE.picks.xy + ORIGIN, MADE.picks.depth
ROWS = list(zip(*XY.T, MADE.picks.well, MADE.picks.surface, DEPTH))
FIELDS = ["well:string", "surface:string", "depth"]
MAPS = ("OUTPUT", "OUTPUT_VARIANCE", "OUTPUT_THICKNESS", "OUTPUT_VELOCITY", "OUTPUT_REALISATIONS")


def job(lab, rows=ROWS, fields=FIELDS):
    times = [lab.raster(one, GEOTRANSFORM) for one in MADE.times]
    return {"INPUT": lab.points(rows, fields), "TIMES": times, "TIME_SURFACES": "H1; h2;H3"}


def test_a_stack_gives_every_output(lab):
    planned = lab.points([(505_250, 6_005_250, "<b>new$", None), (502_250, 6_005_250, "slant", "H2")], FIELDS[:2])
    tables = ("OUTPUT_MISTIES", "OUTPUT_PROGNOSIS", "OUTPUT_REPORT")
    result = lab.run(
        "depthconversion",
        *MAPS,
        *tables,
        **job(lab, fields=[*FIELDS[:2], "depth_m"]),
        TARGETS=planned,
        REALISATIONS=4,
        SEED=3,
    )
    depth, variance, thickness, velocity, drawn = map(result.bands, MAPS)
    assert result.log.warnings == []
    assert np.sqrt(np.mean((depth - MADE.truth) ** 2, axis=(1, 2))).max() < 30
    np.testing.assert_allclose(thickness, np.diff(depth, axis=0), atol=1e-3)
    np.testing.assert_allclose(
        np.cumsum(velocity * np.diff(MADE.times, axis=0, prepend=0), axis=0) / 2000, depth, rtol=1e-6
    )
    assert np.abs((drawn.reshape(3, 4, 20, 20) - depth[:, None]) / np.sqrt(variance[:, None])).mean() < 1.5
    assert Content.read(gdal.Open(result["OUTPUT"]), 3) == Content(Quantity.DEPTH, "m", "H3")
    assert Content.read(gdal.Open(result[MAPS[-1]]), 6) == Content(Quantity.DEPTH, "m", "H2", 2, Role.REALISATION)

    assert result.values("OUTPUT_MISTIES", "well") == list(MADE.picks.well)
    errors = result.column("OUTPUT_MISTIES", "estimate") - DEPTH
    assert result["RMSE"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert result.values("OUTPUT_PROGNOSIS", "surface") == ["H1", "H2", "H3", "H2"]
    cells = [0, 1, 2, 1], 9, [10, 10, 10, 4]
    for name, side in (("low", -1), ("middle", 0), ("high", 1)):
        expected = depth[cells] + side * 1.28155 * np.sqrt(variance[cells])
        np.testing.assert_allclose(result.column("OUTPUT_PROGNOSIS", name), expected, atol=1e-2)
    assert "&lt;b&gt;new$" in result.report()
    assert result.report().count("<img") == 8
    assert "H1 lies between" in result.report()
    again = lab.run("depthconversion", "OUTPUT", **job(lab), VELOCITIES=result["VELOCITIES_USED"])
    assert np.abs(again.bands() - depth).mean() < 8


@pytest.mark.parametrize(("field", "sign"), [("top", 1), ("z", -1)])
def test_one_horizon_and_five_bare_wells_need_nothing_else(lab, field, sign):
    cells = np.array([43, 57, 210, 342, 378])
    xy, depth = centres(GEOTRANSFORM, (20, 20)).reshape(-1, 2)[cells], MADE.truth[0].flat[cells]
    wells = lab.points(np.c_[transform(xy, 32631, 4326), sign * depth], [field], epsg=4326)
    result = lab.run("depthconversion", "OUTPUT", INPUT=wells, TIMES=[lab.raster(MADE.times[0], GEOTRANSFORM)])
    np.testing.assert_allclose(result.map().flat[cells], depth, atol=0.01)
    assert np.sqrt(np.mean((result.map() - MADE.truth[0]) ** 2)) < 20


def test_horizons_are_matched_by_name_in_a_long_or_a_wide_table(lab):
    names = ("twt_h3", "H1 time")
    times = [QgsRasterLayer(lab.raster(one, GEOTRANSFORM), name) for one, name in zip(MADE.times[::-2], names)]
    result = lab.run("depthconversion", "OUTPUT", INPUT=lab.points(ROWS, FIELDS), TIMES=times)
    assert result.noted("twt_h3 → H3")
    assert result.noted("from the top down: H1, H2, H3")
    wide = [
        (x, y, well, *(z if surface == one else None for one in ("H1", "H2", "H3"))) for x, y, well, surface, z in ROWS
    ]
    wide = lab.points(wide, ["well:string", "H1", "H2", "H3"])
    other = lab.run("depthconversion", "OUTPUT", INPUT=wide, TIMES=times, SURFACES="H1;H2;H3")
    np.testing.assert_array_equal(other.bands(), result.bands())


def test_well_ends_paths_and_qualifiers_are_bounds_and_not_picks(lab):
    plain = lab.run("depthconversion", "OUTPUT", **job(lab)).bands()
    end, inside, short = plain[2, 9, 10] + 10, plain[1, 3, 4] - 10, plain[2, 15, 15] + 10
    rows = [(*row, None) for row in ROWS]
    rows += [
        (505_250, 6_005_250, next(one for one in MADE.picks.well if MADE.picks.well.count(one) == 2), "TD", end, None),
        (507_750, 6_002_250, "X", "H3", short, "not reached"),
    ]
    rows += [(501_250, 6_001_250, "X", "H1", 5.0, "faulted")]
    line = f"LineStringZ(502250 6008250 {-inside}, 502260 6008250 {-inside})"
    path = lab.layer("LineStringZ", [(line, "lateral", "H2")], ["well:string", "zone:string"])
    given = job(lab, rows, [*FIELDS, "qualifier:string"])
    result = lab.run("depthconversion", "OUTPUT", "OUTPUT_MISTIES", **given, PATHS=path)
    depth = result.bands()
    assert (depth[2, 9, 10] > end, depth[1, 3, 4] < inside, depth[2, 15, 15] > short) == (True, True, True)
    assert len(result.values("OUTPUT_MISTIES", "well")) == len(ROWS)
    assert result.noted("faulted", "X")
    np.testing.assert_array_equal(lab.run("depthconversion", "OUTPUT", **given, USE_WELL_ENDS=False).bands(), plain)


def test_errors_of_picks_and_horizons_as_numbers_fields_and_maps(lab):
    def deviation(**more):
        rows = [(*row, 30.0 if row[2] == "W11" else None) for row in ROWS]
        at_well = lab.points([XY[-1]], [])
        result = lab.run(
            "depthconversion", "OUTPUT_PROGNOSIS", **job(lab, rows, [*FIELDS, "sd"]), TARGETS=at_well, **more
        )
        return result.column("OUTPUT_PROGNOSIS", "deviation")[2]

    assert deviation() < 0.01
    assert 1.5 < deviation(PICK_ERROR=2) < 2 < 5 < deviation(ERROR_FIELD="sd") < 30
    maps = [lab.raster(np.full((20, 20), 20.0), GEOTRANSFORM) for _ in range(3)]
    by_number, by_map = (
        lab.run("depthconversion", "OUTPUT_VARIANCE", **job(lab), **one).bands("OUTPUT_VARIANCE")
        for one in ({"TIME_ERRORS": "20"}, {"TIME_ERROR_MAPS": maps})
    )
    np.testing.assert_allclose(by_map, by_number, rtol=1e-5)
    # In a corner with no wells, 100 ms of two-way time are about 100 m at 2,000 m/s.
    poor = np.ones((20, 20))
    poor[0, 0] = 100
    maps[0] = lab.raster(poor, GEOTRANSFORM)
    result = lab.run("depthconversion", "OUTPUT_VARIANCE", **job(lab), TIME_ERROR_MAPS=maps)
    assert 60 < np.sqrt(result.map("OUTPUT_VARIANCE")[0, 0]) < 120


def test_a_given_throw_is_the_step_of_the_map_unless_it_parts_independent_blocks(lab):
    time, drilled = 1000.0 + 4 * np.arange(50)[:, None] + 10 * (np.arange(50) >= 25), range(5, 45, 8)
    rows = [(501_100, 6_009_900 - 200 * row, f"W{row}", "H1", 1.2 * time[row, 5]) for row in drilled]
    fault = lab.layer("LineString", [("LineString(505000 5999000, 505000 6011000)", 30, "E")], ["throw", "down:string"])
    given = {"INPUT": lab.points(rows, [*FIELDS[:2], "depth_m"]), "TIME_SURFACES": "H1", "FAULTS": fault}
    given |= {"TIMES": [lab.raster(time, (500_000, 200, 0, 6_010_000, 0, -200))]}
    given |= {"THROW_FIELD": "throw", "DOWNTHROWN_FIELD": "down"}
    result = lab.run("depthconversion", "OUTPUT", **given)
    assert np.diff(result.map()[25])[24] == pytest.approx(30, abs=1.5)
    assert result.log.warnings == []
    blocks = lab.run("depthconversion", "OUTPUT", **given, FAULT_BLOCKS=1)
    assert np.diff(blocks.map()[25])[24] == pytest.approx(12, abs=1)
    assert blocks.warned("independent blocks")


def test_no_wells_in_feet_with_a_datum_a_fault_and_a_grid_in_another_crs(lab):
    west, north = transform([(502_000, 6_008_000)], 32631, 4326)[0]
    template = lab.raster(np.zeros((5, 6)), (west, 0.01, 0, north, 0, -0.01), epsg=4326)
    given = {"TIMES": [lab.raster(MADE.times[0] / 2000, GEOTRANSFORM)], "VELOCITIES": "V0 = 8000 ± 400", "DATUM": 500}
    fault = lab.layer("LineString", [("LineString(504000 6000000, 504500 6010000)",)])
    given |= {"CRS": "EPSG:32631", "TEMPLATE": template, "FAULTS": fault, "DEPTH_UNIT": 2, "TIME_KIND": 2}
    result = lab.run("depthconversion", *MAPS, "OUTPUT_REPORT", **given, REALISATIONS=128, SEED=1)
    time = Raster(MADE.times[0] / 2000, GEOTRANSFORM).sample(transform(result.centres(), 4326, 32631))
    np.testing.assert_allclose(result.map().ravel(), 8000 * time - 500, rtol=1e-6)
    low, high = np.percentile(result.bands(MAPS[-1]), [10, 90], axis=0)
    assert 0.9 < np.mean(high - low) / (2 * 1.28155 * 400 * time.mean()) < 1.6
    assert Content.read(gdal.Open(result["OUTPUT"]), 1).unit == "ft"
    assert result["SEED_USED"] == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"TIME_SURFACES": None}, "do not tell which surface"),
        ({"TIME_SURFACES": "H1;H2"}, "2 names for 3 horizons"),
        ({"TIME_SURFACES": "H3;H2;H1"}, "Check the horizons' names"),
        ({"INPUT": None}, "Give the picks"),
        ({"TIME_ERRORS": "1;2"}, "one for each horizon"),
        ({"LAW": 4}, "no seismic velocity map"),
        ({"REALISATIONS": 30_000}, "fewer realisations"),
    ],
)
def test_bad_input_is_explained(lab, change, message):
    lab.refuses(message, "depthconversion", "OUTPUT_REALISATIONS", **job(lab) | change)


def test_drogons_four_surfaces_come_from_one_run(lab, shared):
    folder, crs = shared / "data/drogon", "EPSG:32637"
    files = (folder / f"time_{name}.poi" for name in ("TopVolantis", "BaseVolantis"))
    times = [
        lab.run("importgrid", OUTPUT=str(lab.folder / f"{one.stem}.tif"), INPUT=str(one), CRS=crs) for one in files
    ]
    picks = lab.csv_points(folder / "tops.csv", 32637)
    result = lab.run("depthconversion", "OUTPUT", "OUTPUT_MISTIES", INPUT=picks, TIMES=[one["OUTPUT"] for one in times])
    assert result.values("OUTPUT_MISTIES", "well").count("55_33-A-4") == 1
    assert result.warned("no value there", "TopVolon in 55_33-A-4")
    for name, cells in zip(("TopVolantis", "TopTherys", "TopVolon", "BaseVolantis"), result.bands()):
        truth = np.loadtxt(folder / f"true_depth_{name}.poi")
        assert np.sqrt(np.nanmean((Raster(cells, result.geotransform()).sample(truth[:, :2]) - truth[:, 2]) ** 2)) < 6


def test_wells_that_the_tops_know_by_number_are_named(lab):
    rows = [(x, y, f"49025{10_000 + int(well[1:])}", *rest, f"{well}-X") for x, y, well, *rest in ROWS]
    rows[0] = (*rows[0][:4], None, rows[0][5])
    rows.append((400_000, 6_000_000, "4902519999", "H1", 1000.0, "Far-1"))
    result = lab.run("depthconversion", "OUTPUT_MISTIES", **job(lab, rows, [*FIELDS, "well_name:string"]))
    assert result.warned("no depth", "H1 in W0-X")
    assert result.warned("horizon has no value", "H1 in Far-1")
    assert not result.warned("49025")


@pytest.mark.parametrize(
    ("parameter", "limit"),
    [("INPUT", "conversion.MOST_PICKS"), ("PATHS", "picks.MOST_STATIONS"), ("TARGETS", "outputs.MOST_TARGETS")],
)
def test_too_many_rows_are_refused_before_the_fit(lab, monkeypatch, parameter, limit):
    monkeypatch.setattr(f"stratakrig.algorithms.depth.{limit}", 5)
    monkeypatch.delattr("stratakrig.algorithms.depth.conversion.DepthConversion")
    lab.refuses("more than 5 rows", "depthconversion", **job(lab) | {parameter: lab.points(ROWS, FIELDS)})
