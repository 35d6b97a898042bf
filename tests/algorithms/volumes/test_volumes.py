"""`traps` and `volumetrics` through QGIS, against closed forms and Drogon's known volumes."""

import numpy as np
import pytest
from osgeo import gdal
from scipy.interpolate import griddata

from stratakrig.algorithms.framework.contents import Content, Role
from stratakrig.core.data.quantities import Quantity
from support.flooding import two_domes, under_paraboloid
from support.lab import centres, transform

EAST, NORTH, SHAPE = 500_000, 6_650_000, (151, 201)
GEO = (EAST - 2010, 20, 0, NORTH + 1510, 0, -20)
X, Y = np.moveaxis(centres(GEO, SHAPE) - (EAST, NORTH), -1, 0)
DOME, ROCK = 2000 + (X**2 + Y**2) / 1e4, under_paraboloid(100, 30)


def cases(result, prefix):
    return [result[f"{prefix}_{case}"] for case in ("LOW", "MIDDLE", "HIGH")]


def stack(lab, maps, names=(), contents=(), **metadata):
    path = lab.raster(np.array(maps), GEO)
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.SetMetadata(metadata)
    for number, name in enumerate(names, 1):
        dataset.GetRasterBand(number).SetDescription(name)
    for number, content in enumerate(contents, 1):
        content.write(dataset.GetRasterBand(number))
    return path


def box(west, east):
    corners = [(west, -1600), (east, -1600), (east, 1600), (west, 1600), (west, -1600)]
    return f"POLYGON(({', '.join(f'{EAST + x} {NORTH + y}' for x, y in corners)}))"


def test_closures_are_polygons_with_their_figures(lab):
    holed = np.where((abs(X + 800) < 50) & (abs(Y - 500) < 50), np.nan, two_domes(X, Y))
    result = lab.run("traps", "OUTPUT", "OUTPUT_REPORT", INPUT=lab.raster(holed, GEO))
    assert (result["COUNT"], result["CREST"], result["SPILL"]) == (3, 2000, 2144)
    assert result.values("OUTPUT", "parent") == [0, 1, 1]
    assert result.values("OUTPUT", "spill_kind") == ["edge", "saddle", "saddle"]
    assert result.values("OUTPUT", "crest_x") == [EAST - 800, EAST - 800, EAST + 800]
    assert result.column("OUTPUT", "volume")[2] == pytest.approx(under_paraboloid(54), rel=0.005)
    shapes = [feature.geometry() for feature in result.layer("OUTPUT").getFeatures()]
    areas = result.column("OUTPUT", "area_km2") + result.column("OUTPUT", "gap_km2")
    np.testing.assert_allclose([one.area() / 1e6 for one in shapes], areas)
    assert shapes[0].contains(shapes[2])
    assert result.warned("0.01 km²", "fillgaps")
    assert "The map has 3 closures" in result.report()
    none = lab.run("traps", "OUTPUT", "OUTPUT_REPORT", INPUT=lab.raster(2000 + X / 20, GEO))
    assert (none.layer("OUTPUT").featureCount(), none["SPILL"]) == (0, None)


def test_traps_of_realisations_as_elevations(lab):
    shifts = np.linspace(-10, 10, 11)
    maps = [-(DOME + one) for one in shifts[:-1]] + [-(2000 + X / 20)]
    result = lab.run("traps", "OUTPUT", "OUTPUT_PROBABILITY", INPUT=stack(lab, maps))
    assert result.warned("taken for elevations")
    assert result.map("OUTPUT_PROBABILITY")[75, 100] == pytest.approx(10 / 11)
    assert result.column("OUTPUT", "chance") == pytest.approx([10 / 11])
    assert [result.column("OUTPUT", f"spill_{case}")[0] for case in ("low", "mid", "high")] == [2215, 2223, 2231]


def test_every_output_of_a_drawn_contact(lab):
    job = {
        "TOP": lab.raster(DOME, GEO),
        "BASE": lab.raster(DOME + 30, GEO),
        "CONTACT": "uniform(2060; 2100)",
        "SEED": 3,
    }
    job |= {
        "NET_TO_GROSS": "0.8",
        "POROSITY": "25",
        "WATER_SATURATION": "0,3",
        "VOLUME_FACTOR": "1.4",
        "RECOVERY": "0.4",
    }
    outputs = "OUTPUT", "OUTPUT_PROBABILITY", "OUTPUT_RANGE", "OUTPUT_VOLUMES", "OUTPUT_CONTACT", "OUTPUT_REPORT"
    result, columns = lab.run("volumetrics", *outputs, **job), np.array([64, 80, 96])
    rock = under_paraboloid(columns, 30)
    for prefix, share in {"GRV": 1, "PORE_VOLUME": 0.2, "IN_PLACE": 0.1, "RECOVERABLE": 0.04}.items():
        np.testing.assert_allclose(cases(result, prefix), rock * share, rtol=0.002)
    assert (result["SPILL"], result["LACKING_AREA"], result["GAS_CAP_LOW"]) == (2225, 0, None)
    np.testing.assert_allclose(result.column("OUTPUT_RANGE", "low") / rock[0], [1, 0.8, 0.2, 0.14, 0.1, 0.04], 0.002)
    drawn = under_paraboloid(result.column("OUTPUT_VOLUMES", "contact") - 2000, 30)
    np.testing.assert_allclose(result.column("OUTPUT_VOLUMES", "rock"), drawn, rtol=0.002)
    np.testing.assert_allclose(result.bands()[:, 75, 100], [30, 30 * 0.14], rtol=1e-6)
    np.testing.assert_allclose(result.map("OUTPUT_PROBABILITY"), np.clip((2100 - DOME) / 40, 0, 1), atol=0.001)
    outlines = [feature.geometry().area() for feature in result.layer("OUTPUT_CONTACT").getFeatures()]
    np.testing.assert_allclose(outlines, np.pi * 1e4 * columns[::-1], rtol=0.01)
    page = result.report()
    assert (
        page.index("Oil in place is 6.13 million m³ in the middle case") < page.index("in percent") < page.index("<img")
    )
    assert page.count("<img") == 5


@pytest.mark.parametrize("kind", ["ours", "twice", "released", "named", "thicknesses"])
def test_zones_and_realisations_however_they_are_stored(lab, kind):
    shifts, names = (-10, 0, 10), ("seal", "upper", "lower", "base")
    depths = [DOME + shift + down for down in (-300, 0, 10, 30) for shift in shifts]
    bands = [f"{name} {k}" for name in names for k in (1, 2, 3)]
    contents = [Content(Quantity.DEPTH, "m", name, k, Role.REALISATION) for name in names for k in (1, 2, 3)]
    job = {"TOP": stack(lab, depths, bands, contents * (kind == "ours")), "TOP_SURFACE": "Upper"}
    if kind == "twice":
        job |= {"BASE": job["TOP"], "BASE_SURFACE": "base"}
    if kind in ("released", "thicknesses"):
        layers = [np.full(SHAPE, one) for one in (10, 20)]
        old = {"ALGORITHM": "stratakrig:simulatelayers"}
        given = (
            stack(lab, np.repeat(layers, 3, 0), bands[3:9], **old)
            if kind == "released"
            else stack(lab, layers, names[1:3])
        )
        job = {"TOP": stack(lab, depths[3:6]), "THICKNESSES": [given]}
    result = lab.run("volumetrics", "OUTPUT_RANGE", CONTACT="2100", POROSITY="lower: 0.1; upper: 0.3", **job)
    assert result.values("OUTPUT_RANGE", "zone")[:3] == ["total", "upper", "lower"]
    upper, whole = (np.percentile(under_paraboloid(100 - np.array(shifts), one), [10, 50, 90]) for one in (10, 30))
    np.testing.assert_allclose(cases(result, "GRV"), whole, rtol=0.002)
    np.testing.assert_allclose(cases(result, "PORE_VOLUME"), 0.3 * upper + 0.1 * (whole - upper), rtol=0.002)


def test_property_maps_and_grids_that_differ(lab):
    coarse = (EAST - 2500, 50, 0, NORTH - 2500, 0, 50)
    base = lab.surface(lambda x, y: -2030 - ((x - EAST) ** 2 + (y - NORTH) ** 2) / 1e4, coarse, (100, 100))
    porosity = stack(lab, [one + X / 1000 for one in (15, 20, 25)])
    result = lab.run("volumetrics", TOP=lab.raster(DOME, GEO), BASE=base, CONTACT="2100", POROSITY_MAPS=[porosity])
    np.testing.assert_allclose(cases(result, "PORE_VOLUME"), ROCK * np.array([0.16, 0.2, 0.24]), rtol=0.005)
    assert result.noted("another grid")
    assert result.warned("taken for elevations")
    assert result.warned("percent")


def test_blocks_with_their_own_contacts_and_a_gas_cap(lab):
    rows = [(box(60, 2100), "<east>", "2060", None), (box(-2100, 60), "west $1$", "uniform(2050; 2060)", 2020.0)]
    blocks = lab.layer("Polygon", rows, ["name:string", "owc:string", "goc"])
    job = {
        "BLOCKS": blocks,
        "CONTACT_FIELD": "owc",
        "GAS_CONTACT_FIELD": "goc",
        "TOP": lab.raster(two_domes(X, Y), GEO),
    }
    job |= {"POROSITY": "0.2", "WATER_SATURATION": "0.5", "VOLUME_FACTOR": "1", "GAS_VOLUME_FACTOR": "0.005"}
    result = lab.run("volumetrics", "OUTPUT_RANGE", "OUTPUT_REPORT", DRAWS=500, OIL_UNIT=5, GAS_UNIT=6, SEED=1, **job)
    assert result.values("OUTPUT_RANGE", "block")[:4] == ["total", "<east>", "west $1$", "total"]
    east, west, gas = under_paraboloid(np.array([40, 55, 20]))
    np.testing.assert_allclose(result.column("OUTPUT_RANGE", "middle")[:3], [east + west, east, west], rtol=0.003)
    assert result["IN_PLACE_MIDDLE"] == pytest.approx(6.28981 * 0.1 * (east + west - gas), rel=0.003)
    assert result["GAS_CAP_MIDDLE"] == pytest.approx(35.3147 * 20 * gas, rel=0.003)
    assert "<east>" not in result.report()


def test_the_trap_is_chosen_by_a_point_in_any_crs(lab):
    longitude, latitude = transform([EAST + 1100, NORTH + 200], 32631, 4326)
    for point in (f"{longitude},{latitude} [EPSG:4326]", f"{EAST + 1100},{NORTH + 200}"):
        result = lab.run("volumetrics", TOP=lab.raster(two_domes(X, Y), GEO), CONTACT="2060", TRAP_AT=point)
        assert result["GRV_MIDDLE"] == pytest.approx(under_paraboloid(40), rel=0.002)
        assert result["IN_PLACE_MIDDLE"] is None


@pytest.mark.parametrize("epsg", [4326, 3857, 2263])
def test_volumes_are_true_in_any_crs(lab, epsg):
    zone, middle = (32618, np.array([600_000, 4_510_000])) if epsg == 2263 else (32631, np.array([EAST, NORTH]))
    (west, south), (east, north) = transform(middle + np.array([(-1500, -1500), (1500, 1500)]), zone, epsg)
    geo = (west, (east - west) / 120, 0, north, 0, (south - north) / 120)
    depth = 2000 + ((transform(centres(geo, (120, 120)), epsg, zone) - middle) ** 2).sum(axis=-1) / 1e4
    scale = 1 / 0.3048 if epsg == 2263 else 1
    top, base = (lab.raster(scale * one, geo, epsg) for one in (depth, depth + 30))
    result = lab.run("volumetrics", TOP=top, BASE=base, CONTACT=str(2100 * scale), VOLUME_UNIT=2)
    assert result["GRV_MIDDLE"] == pytest.approx(ROCK / 1233.48, rel=0.003)


def faults(lab, *traces):
    lines = (", ".join(f"{EAST + x} {NORTH + y}" for x, y in trace) for trace in traces)
    return lab.layer("LineString", [(f"LINESTRING({one})", f"F{n}") for n, one in enumerate(lines, 1)], ["name:string"])


@pytest.mark.parametrize("beyond", ["mapped", "blank"])
def test_a_tilted_block_against_a_sealing_fault(lab, beyond):
    """It dips east at 1 in 10, from a fault at x = −1,016. The contact is 1,000 m down the dip."""
    top = np.where((X < -1016) & (beyond == "blank"), np.nan, 2000 + (X + 1016) / 10)
    job = {
        "TOP": lab.raster(top, GEO),
        "BASE": lab.raster(top + 30, GEO),
        "TRAP_AT": f"{EAST},{NORTH}",
        "CONTACT": "2100",
    }
    result = lab.run("volumetrics", FAULTS=faults(lab, [(-1016, -1600), (-1016, 1600)]), **job)
    assert result["GRV_MIDDLE"] == pytest.approx(3020 * 10 * (100**2 - 70**2) / 2, rel=0.001)
    assert result.warned("no closure")
    assert result.warned("only the mapped rock")


def test_two_faults_close_a_corner_unless_one_is_open(lab):
    """The trap is a pyramid, 100 m high on a right triangle. It spills round the faults' tips."""
    top, job = 2000 + (X + 1003) / 10, {"FAULTS": faults(lab, [(-1003, 4), (197, 1204)], [(-1003, 4), (197, -1196)])}
    result = lab.run("volumetrics", TOP=lab.raster(top, GEO), CONTACT="2100", **job)
    assert result["GRV_MIDDLE"] == pytest.approx(1e6 * 100 / 3, rel=0.005)
    assert result["SPILL"] == pytest.approx(2120, abs=2)
    assert result.warned("sealing: 2 faults")
    assert lab.run("traps", "OUTPUT", INPUT=lab.raster(top, GEO), **job).values("OUTPUT", "spill_kind") == ["saddle"]
    for opened in ("f2", "all"):
        assert lab.run("traps", INPUT=lab.raster(top, GEO), OPEN_FAULTS=opened, **job)["COUNT"] == 0
    lab.refuses("F1, F2", "traps", INPUT=lab.raster(top, GEO), OPEN_FAULTS="F3", **job)
    ring = faults(lab, [(-510, -510), (510, -510), (510, 510), (-510, 510), (-510, -510)])
    sealed = lab.run("volumetrics", TOP=lab.raster(top, GEO), FAULTS=ring, CONTACT="2200")
    assert sealed["GRV_MIDDLE"] == pytest.approx(1020**2 * 99.7)


def test_an_aquifer_is_the_pore_volume_of_the_whole_zone(lab):
    job = {"TOP": lab.raster(900 + X / 20, GEO), "THICKNESSES": [lab.raster(40 + Y / 100, GEO)], "POROSITY": "0.25"}
    result = lab.run("volumetrics", "OUTPUT_REPORT", COUNT=1, THICKNESS_UNIT=1, **job)
    assert result["PORE_VOLUME_MIDDLE"] == pytest.approx(10 * 4020 * 3020)
    assert "Pore volume is 121 million m³, with no range" in result.report()
    assert result.log.warnings == []


def test_rasters_that_are_not_what_is_asked_for(lab):
    top, three, two = lab.raster(DOME, GEO), stack(lab, [DOME] * 3), stack(lab, [DOME / 100] * 2)
    lab.refuses("numbers differ", "volumetrics", "OUTPUT", TOP=three, THICKNESSES=[two])
    lab.refuses("not swapped", "volumetrics", TOP=top, BASE=lab.raster(DOME - 30, GEO))
    lab.refuses("Cannot read “deep”", "volumetrics", TOP=top, CONTACT="deep")
    lab.refuses("overlap", "volumetrics", TOP=top, BASE=lab.raster(DOME + 30, (0, *GEO[1:])))
    lab.refuses("no surface “x”", "volumetrics", TOP=top, BASE_SURFACE="x")
    lab.refuses("Leave one empty", "volumetrics", TOP=top, POROSITY="0.2", POROSITY_MAPS=[lab.raster(DOME / 1e4, GEO)])
    lab.refuses("map of thickness", "traps", INPUT=stack(lab, [DOME], contents=[Content(Quantity.THICKNESS)]))
    percentiles = lab.run("summarise", "OUTPUT_PERCENTILES", INPUT=three)["OUTPUT_PERCENTILES"]
    lab.refuses("percentile maps", "volumetrics", TOP=percentiles)
    seeded = [stack(lab, [one] * 3, SEED="1") for one in (DOME, DOME / 100)]
    assert lab.run("volumetrics", TOP=seeded[0], THICKNESSES=seeded[1:]).warned("same seed")


def test_drogons_true_surfaces(lab, shared):
    picks = [np.loadtxt(shared / f"data/drogon/true_depth_{name}Volantis.poi") for name in ("Top", "Base")]
    (west, south), (east, north) = picks[0][:, :2].min(axis=0), picks[0][:, :2].max(axis=0)
    geo, shape = (west, 25, 0, north, 0, -25), (int((north - south) / 25) + 1, int((east - west) / 25) + 1)
    top, base = (lab.raster(griddata(one[:, :2], one[:, 2], centres(geo, shape)), geo, 32637) for one in picks)
    traps = lab.run("traps", "OUTPUT", INPUT=top)
    assert (traps["CREST"], traps["SPILL"]) == pytest.approx((1562.3, 1682.9), abs=1)
    assert traps.values("OUTPUT", "spill_kind")[0] == "edge"
    joined, every = (lab.run("volumetrics", TOP=top, BASE=base, CONTACT="1677", COUNT=one) for one in (0, 1))
    assert (joined["GRV_MIDDLE"], every["GRV_MIDDLE"]) == pytest.approx((477e6, 485e6), rel=0.01)


def test_the_wells_that_reach_the_top_show_what_the_field_is(lab):
    rows = [(-800, "W", "top", None), (800, "shallow", "seal", None), (800, "short", "top", "not reached")]
    job = {"TOP": stack(lab, [two_domes(X, Y)], contents=[Content(Quantity.DEPTH, "m", "Top")]), "CONTACT": "2050"}
    fields, (west, east) = ["well:string", "surface:string", "qualifier:string"], under_paraboloid(np.array([50, 30]))
    one, both = (
        lab.points([(EAST + x, NORTH, *rest) for x, *rest in own], fields)
        for own in (rows, [*rows, (800, "E", "Top", None)])
    )
    assert lab.run("volumetrics", WELLS=one, **job)["GRV_MIDDLE"] == pytest.approx(west, rel=0.005)
    assert lab.run("volumetrics", WELLS=both, **job)["GRV_MIDDLE"] == pytest.approx(west + east, rel=0.005)
    assert lab.run("volumetrics", WELLS=both, COUNT=0, **job).warned("above the contact there: E.")


def test_drogon_from_its_raw_files_with_its_faults(lab, shared):
    data, job = shared / "data/drogon", {"CRS": "EPSG:32637"}
    times = [
        lab.run("importgrid", INPUT=str(data / f"{name}.poi"), OUTPUT=str(lab.folder / f"{name}.tif"), **job)["OUTPUT"]
        for name in ("time_TopVolantis", "time_BaseVolantis")
    ]
    picks = lab.run("importpoints", "OUTPUT", INPUT=str(data / "tops.csv"), **job)["OUTPUT"]
    lines = lab.run("importlines", "OUTPUT", INPUT=str(data / "fault_polygons_TopVolantis.pol"), **job)["OUTPUT"]
    result = lab.run("fieldvolumes", INPUT=picks, TIMES=times, FAULTS=lines, CONTACT="1677", REALISATIONS=30, SEED=1)
    assert cases(result, "GRV") == pytest.approx([477e6] * 3, rel=0.1)
    assert result["GRV_LOW"] < 477e6 < result["GRV_HIGH"]
    assert result.warned("One contact", "55_33-A-3")
    assert not result.warned("wells stand above the contact")


def test_too_many_blocks_or_vertices_are_refused(lab, monkeypatch):
    job = {"TOP": lab.raster(DOME, GEO), "CONTACT": "2100"}
    strips = lab.layer("Polygon", [(box(x, x + 10), f"B{x}") for x in range(0, 2010, 10)], ["name:string"])
    lab.refuses("over 200 blocks", "volumetrics", BLOCKS=strips, **job)
    monkeypatch.setattr("stratakrig.algorithms.volumes.blocks.MOST_VERTICES", 1000)
    lab.refuses("over 1,000 vertices", "volumetrics", VOLUME_AREA=strips, **job)


def test_the_answer_names_the_properties_that_its_range_takes_as_exact(lab):
    job = {"TOP": lab.raster(DOME, GEO), "CONTACT": "uniform(2060; 2100)", "SEED": 3, "DRAWS": 100}
    result = lab.run("volumetrics", "OUTPUT_REPORT", POROSITY="0.2", WATER_SATURATION="uniform(0.2; 0.3)", **job)
    assert result.answer().endswith("given as exact numbers: porosity.")
    unsaturated = lab.run("volumetrics", "OUTPUT_REPORT", POROSITY="0.2", VOLUME_FACTOR="1.3", **job)
    assert "no water saturation was given" in unsaturated.answer()
    assert result.report().index("outline in blue") < result.report().index("space between the curves")
