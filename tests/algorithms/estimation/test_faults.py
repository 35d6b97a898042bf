import numpy as np
import pytest

from support.faulted import ACROSS, SQUARE, east_of, scattered, smooth, stepped
from support.lab import UTM, Failed, transform

ORIGIN = np.array([500_000, 6_000_000])
GRID = {"EXTENT": "500000,501000,6000000,6001000", "CELL_SIZE": 25}
GEOTRANSFORM = (500_000, 25, 0, 6_001_000, 0, -25)
TRUTH = stepped(SQUARE.centres()).reshape(SQUARE.shape)
POLYGON = np.vstack([ACROSS, ACROSS[::-1], ACROSS[:1]]) + np.outer([-1, -1, -1, 1, 1, 1, -1], [15, 0])
MODEL = "0.01 nug + 200 mat(1500 nu=1.5)"


def text(line, epsg=UTM):
    return ", ".join(f"{x!r} {y!r}" for x, y in transform(line + ORIGIN, UTM, epsg).tolist())


def traces(lab, *more, fields=(), epsg=UTM):
    return lab.layer("LineString", [(f"LINESTRING({text(ACROSS, epsg)})", *more)], fields, epsg=epsg, name="faults")


def wells(lab, xy=None, sign=1):
    xy = scattered(60) if xy is None else xy
    return {"INPUT": lab.points(np.c_[xy + ORIGIN, sign * stepped(xy)], ["depth"]), "FIELD": "depth"}


def rmse(cells):
    return np.sqrt(np.nanmean((cells - TRUTH) ** 2))


def test_kriging_with_faults_in_another_crs_gives_throws_and_a_report(lab):
    faults = traces(lab, "<b>Main</b> $x", fields=["name:string"], epsg=4326)
    outputs = {"OUTPUT_THROWS": lab.path(".gpkg"), "OUTPUT_REPORT": lab.path(".html")}
    out = lab.run("kriging", "OUTPUT", **wells(lab), **GRID, FAULTS=faults, **outputs)
    assert rmse(out.map()) < 0.5
    assert not out.warned("outliers")
    assert out["MAP_RMSE"] < 1
    np.testing.assert_allclose(out.column("OUTPUT_THROWS", "throw"), 40, atol=1.5)
    np.testing.assert_allclose(out.column("OUTPUT_THROWS", "greater_to"), 90, atol=6)
    assert set(out.values("OUTPUT_THROWS", "fault")) == {"<b>Main</b> $x"}
    assert "Without them" in out.report()
    assert "<b>Main" not in out.report()
    assert (
        rmse(
            lab.run("kriging", "OUTPUT", **wells(lab), **GRID, FAULTS=faults, MODEL=out["MODEL_USED"]).map()
            + TRUTH
            - out.map()
        )
        < 1e-3
    )


@pytest.mark.parametrize("name", ["externaldrift", "cokriging", "collocatedcokriging", "inversedistance", "polygonal"])
def test_every_estimator_takes_faults(lab, name):
    seismic = smooth(SQUARE.centres()) + np.sin(SQUARE.centres() @ [0.013, 0.009])
    more = (
        {"SECONDARY": lab.raster(seismic.reshape(SQUARE.shape), GEOTRANSFORM)}
        if "ing" in name or "drift" in name
        else GRID
    )
    out = lab.run(name, "OUTPUT", **wells(lab), **more, FAULTS=traces(lab))
    assert rmse(out.map()) < (1.5 if "SECONDARY" in more else 4.5)


def test_a_polygon_is_a_ramp_or_blank(lab):
    faults = lab.layer("MultiPolygon", [(f"MULTIPOLYGON((({text(POLYGON)})))",)])
    job = {**wells(lab), **GRID, "FAULTS": faults, "MODEL": MODEL}
    ramp, blank = lab.run("kriging", "OUTPUT", **job).map(), lab.run("kriging", "OUTPUT", **job, FAULT_POLYGONS=1).map()
    x, y = SQUARE.centres().T
    across = ((x - np.interp(y, ACROSS[:, 1], ACROSS[:, 0])) / 15).reshape(SQUARE.shape)
    np.testing.assert_array_equal(np.isnan(blank), np.abs(across) < 1)
    expected = smooth(SQUARE.centres()).reshape(SQUARE.shape) + 20 * np.clip(across + 1, 0, 2)
    assert np.abs(ramp - expected)[3:-3, 10:30].max() < 3


@pytest.mark.parametrize(("side", "sign"), [("E", 1), ("right", 1), ("95", 1), ("South-East", -1), ("Derecha", -1)])
def test_a_given_throw_and_side_for_depths_and_elevations(lab, side, sign):
    west = scattered(60)[~east_of(scattered(60))]
    faults = traces(lab, "40,0", side, fields=["throw:string", "down:string"])
    fields = {"THROW_FIELD": "throw", "DOWNTHROWN_FIELD": "down"}
    cells = lab.run("kriging", "OUTPUT", **wells(lab, west, sign), **GRID, FAULTS=faults, MODEL=MODEL, **fields).map()
    assert sign * (cells[20, 21] - cells[20, 20]) == pytest.approx(40, abs=3)


@pytest.mark.parametrize(("throw", "side", "words"), [("big", "E", "throw of F1 is “big”"), ("4", "up", "F1 is “up”")])
def test_a_throw_or_side_that_cannot_be_read(lab, throw, side, words):
    faults = traces(lab, "F1", throw, side, fields=["fault:string", "throw:string", "down:string"])
    with pytest.raises(Failed, match=words):
        lab.run("kriging", "OUTPUT", **wells(lab), **GRID, FAULTS=faults, THROW_FIELD="throw", DOWNTHROWN_FIELD="down")


def test_independent_blocks_and_faults_off_the_map(lab):
    east = scattered(60)[east_of(scattered(60))]
    job = {**GRID, "MODEL": MODEL}
    blocks = lab.run("kriging", "OUTPUT", **wells(lab), **job, FAULTS=traces(lab), FAULT_BLOCKS=1).map()
    far = lab.layer("LineString", [(f"LINESTRING({text(ACROSS + 9000)})",)])
    alone = lab.run("kriging", "OUTPUT", **wells(lab, east), **job, FAULTS=far)
    np.testing.assert_allclose(blocks[:, 22:], alone.map()[:, 22:], rtol=1e-6)
    assert alone.warned("No fault crosses the map")


def test_layers_the_comparison_and_the_variogram(lab):
    xy, faults = scattered(30), traces(lab)
    layer = lab.points(np.c_[xy + ORIGIN, stepped(xy) - 1970, smooth(xy) - 1970], ["upper", "lower"])
    out = lab.run(
        "layerthickness",
        "OUTPUT",
        INPUT=layer,
        FIELDS=["upper", "lower"],
        **GRID,
        FAULTS=faults,
        OUTPUT_THROWS=lab.path(".gpkg"),
    )
    assert rmse(out.bands()[0] + 1970) < 2
    assert set(out.values("OUTPUT_THROWS", "value")) == {"upper", "lower", "total"}
    points = {"INPUT": layer, "FIELD": "upper"}
    assert (
        lab.run("comparemethods", **points, FAULTS=faults)["MAP_RMSE"]
        < 0.3 * lab.run("comparemethods", **points)["MAP_RMSE"]
    )
    apart, across = (
        lab.run("variogram", "OUTPUT", **points, **more).column("OUTPUT", "gamma") for more in ({"FAULTS": faults}, {})
    )
    assert apart.max() < 0.4 * across.max()


@pytest.mark.parametrize("geotransform", [GEOTRANSFORM, (500_000, 20, 15, 6_001_000, 15, -20)])
def test_gaps_are_filled_on_the_inputs_own_grid(lab, geotransform):
    row, column = np.indices(SQUARE.shape)
    whole = np.where(row + column > 8, [1500 + row + 2.0 * column, 900.0 - row], np.nan)
    cells = np.where((np.abs(column - 20) < 2) & (row > 15), np.nan, whole)
    out = lab.run("fillgaps", "OUTPUT", INPUT=lab.raster(cells, geotransform), OUTPUT_REPORT=lab.path(".html"))
    np.testing.assert_allclose(out.bands(), whole, atol=0.6)
    assert out.geotransform() == pytest.approx(geotransform)
    assert out["FILLED_CELLS"] == 2 * 3 * 24


def test_a_volume_names_its_gaps_and_the_remedy(lab):
    gap = np.abs(np.indices(SQUARE.shape)[1] - 20) < 2
    top, layer = lab.raster(np.where(gap, np.nan, TRUTH), GEOTRANSFORM), lab.raster(0 * TRUTH + 10, GEOTRANSFORM)
    assert lab.run("stacklayers", "OUTPUT", SURFACE=top, THICKNESSES=[layer]).warned(
        "lack 0.075 km², or 7.5% of the area"
    )
    filled = lab.run("fillgaps", "OUTPUT", INPUT=top, FAULTS=traces(lab))
    assert rmse(filled.map()) < 0.5
    assert not lab.run("stacklayers", "OUTPUT", SURFACE=filled["OUTPUT"], THICKNESSES=[layer]).warned("lack")


def test_a_pool_that_sealing_faults_cut_short_says_so(lab):
    dome = 2000 + np.hypot(*(SQUARE.centres() - 500).T).reshape(SQUARE.shape) / 5
    job = {"TOP": lab.raster(dome, GEOTRANSFORM), "CONTACT": "2060", "FAULTS": traces(lab)}
    sealed, whole = lab.run("volumetrics", **job), lab.run("volumetrics", **job, OPEN_FAULTS="all")
    assert whole["GRV_MIDDLE"] == pytest.approx(np.pi * 300**2 * 60 / 3, rel=0.01)
    assert sealed["GRV_MIDDLE"] < 0.7 * whole["GRV_MIDDLE"]
    assert sealed.warned("sealing faults or saddles part it")
    assert not whole.warned("not counted")


@pytest.mark.parametrize("name", ["externaldrift", "cokriging", "collocatedcokriging"])
def test_a_given_throw_goes_with_a_seismic_that_has_half_of_it_and_with_a_transform(lab, name):
    centres, xy = SQUARE.centres(), scattered(60)
    seismic = stepped(centres, 20) + np.sin(centres @ [0.013, 0.009])
    job = {"FAULTS": traces(lab, 40, "E", fields=["throw", "down:string"]), "TRANSFORM": 1, "THRESHOLD": 2020}
    job |= {"THROW_FIELD": "throw", "DOWNTHROWN_FIELD": "down", "OUTPUT_THROWS": lab.path(".gpkg")}
    job["SECONDARY"] = lab.raster(seismic.reshape(SQUARE.shape), GEOTRANSFORM)
    outputs = "OUTPUT", "OUTPUT_INTERVAL", "OUTPUT_EXCEEDANCE", "OUTPUT_REPORT"
    out = lab.run(name, *outputs, **wells(lab, xy[~east_of(xy)]), **job)
    west, east = (out.map() - TRUTH)[20, [18, 22]]
    assert abs(east - west) < 3
    lower, upper = out.bands("OUTPUT_INTERVAL")
    assert ((lower < out.map()) & (out.map() < upper)).all()
    assert (out.map("OUTPUT_EXCEEDANCE")[lower > 2020] > 0.95).all()
    assert set(out.values("OUTPUT_THROWS", "value")) == {"depth (logarithm)"}
    assert "the step in depth (logarithm)" in out.report()
