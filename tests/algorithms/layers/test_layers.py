"""From tops to surfaces and volumes."""

import numpy as np
import pytest
from checkout import ROOT
from osgeo import gdal

from support.lab import UTM, transform

SAMPLE = ROOT / "plugin" / "sample"
LAYERS = ["upper", "middle", "lower"]
FIELD = {"INPUT": str(SAMPLE / "wells.geojson"), "FIELDS": LAYERS, "TEMPLATE": str(SAMPLE / "time.tif")}
MODELS = "upper: 9 sph(4000); middle: 12 exp(2500); lower: 6 sph(2000); total: 30 sph(3000)"
NAN = np.nan
PICKS = {
    "007": (100, 110, 125, 130),
    "no B": (100, None, 120, 128),
    "short": (90, 104, None, None),
    "swapped": (100, 120, 115, 140),
}
GRID = (0, 100, 0, 1000, 0, -100), (10, 10)


def long_table(lab, sign=1):
    rows = [
        (None, well, top, 50.0 * n, 7.0, sign * float(z))
        for n, (well, zs) in enumerate(PICKS.items())
        for top, z in zip("ABCD", zs)
        if z
    ]
    rows += [
        (None, "lateral", top, x, 0.0, sign * z)
        for top, x, z in [("A", 0.0, 100.0), ("B", 20.0, 108.0), ("C", 620.0, 109.0)]
    ]
    return lab.layer("None", rows[::-1], ["Well:string", "Surface:string", "X", "Y", "Depth"])


def thickness_rows(result):
    columns = np.transpose([result.column("OUTPUT", name) for name in ("A", "B", "C", "total")])
    return dict(zip(result.values("OUTPUT", "well"), columns))


@pytest.mark.parametrize("vertical", [0, 1])
def test_absent_is_not_unknown(lab, vertical):
    result = lab.run(
        "topstothickness",
        "OUTPUT",
        "OUTPUT_TOPS",
        INPUT=long_table(lab, 1 - 2 * vertical),
        VERTICAL=vertical,
        MISSING=0,
        TABLE_CRS="EPSG:32631",
    )
    expected = {
        "007": (10, 15, 5, 30),
        "no B": (20, 0, 8, 28),
        "short": (14, NAN, NAN, NAN),
        "swapped": (NAN, NAN, NAN, 40),
        "lateral": (8, 1, NAN, NAN),
    }
    np.testing.assert_equal(thickness_rows(result), {well: np.array(row, float) for well, row in expected.items()})
    assert result["LAYER_FIELDS"] == "A;B;C"
    assert result.warned("absent", "no B (B)")
    assert result.warned("out of order", "swapped (B, C)")
    assert result.warned("600 apart", "lateral (B)")
    assert np.nansum(result.column("OUTPUT_TOPS", "D")) == (1 - 2 * vertical) * 398
    assert result.layer("OUTPUT").crs().authid() == "EPSG:32631"


def test_the_other_readings_of_doubtful_tops(lab):
    rows = thickness_rows(lab.run("topstothickness", "OUTPUT", INPUT=long_table(lab), MISSING=1, DROP_DEVIATED=True))
    np.testing.assert_equal([rows["no B"], rows["lateral"]], [(NAN, NAN, 8, 28), (8, NAN, NAN, NAN)])
    lab.refuses("run upwards", "topstothickness", INPUT=long_table(lab), SURFACES="D;C;B;A")
    lab.refuses("No pick is of E", "topstothickness", INPUT=long_table(lab), SURFACES="A;E")


def test_the_tops_keep_their_unit(lab):
    rows = [(100 * n, 0, f"W{n}", top, depth + n, "ft") for n in range(3) for top, depth in (("A", 500), ("B", 560))]
    tops = lab.points(rows, ["well:string", "surface:string", "depth", "unit:string"])
    assert lab.run("topstothickness", "OUTPUT_TOPS", INPUT=tops).values("OUTPUT_TOPS", "unit") == ["ft"] * 6


def test_long_and_wide_tables_agree(lab):
    tops = ["top_upper", "top_middle", "top_lower", "base"]
    long = lab.run("topstothickness", "OUTPUT", INPUT=str(SAMPLE / "tops.csv"), TABLE_CRS="EPSG:31984")
    wide = lab.run("topstothickness", "OUTPUT", INPUT=FIELD["INPUT"], FIELDS=tops)
    typed = lab.run("kriging", "OUTPUT_VALIDATION", INPUT=FIELD["INPUT"], FIELD="upper", MODEL="1 lin")
    for top, layer in zip(tops, LAYERS):
        assert long.values("OUTPUT", top) == wide.values("OUTPUT", top) == typed.values("OUTPUT_VALIDATION", layer)
    chained = lab.run(
        "layerthickness", "OUTPUT", INPUT=long["OUTPUT"], FIELDS=long["LAYER_FIELDS"], MODEL="1 lin", CELL_SIZE=500
    )
    assert len(chained.bands()) == 3


def test_every_output_is_consistent(lab):
    names = ["OUTPUT", *(f"OUTPUT_{end}" for end in ("VARIANCE", "UNCORRECTED", "TOTAL", "DIFFERENCE", "WEIGHTS"))]
    west = lab.polygon(
        [(560_000, 8_640_000), (564_000, 8_640_000), (564_000, 8_646_000), (560_000, 8_646_000)], epsg=31984
    )
    options = {
        "MODEL": MODELS,
        "WEIGHTING": 2,
        "NEIGHBOURHOODS": "Middle: max=8",
        "VOLUME_AREA": west,
        "VOLUME_UNIT": 1,
    }
    result = lab.run("layerthickness", *names, "OUTPUT_VOLUMES", "OUTPUT_REPORT", **FIELD, **options)
    layers, variances, raw, total, difference, weights = map(result.bands, names)
    np.testing.assert_allclose(layers.sum(axis=0), total[0], rtol=1e-6)
    np.testing.assert_allclose(raw.sum(axis=0) + difference[0], total[0], rtol=1e-5)
    free = (layers > 0).all(axis=0)
    np.testing.assert_allclose((raw + weights * difference)[:, free], layers[:, free], atol=1e-4)
    assert 0 < result["BOUNDED_CELLS"] <= (~free).sum()
    assert result["MODEL_USED"] == MODELS
    dataset = gdal.Open(result["OUTPUT_VARIANCE"])
    assert [dataset.GetRasterBand(band).GetDescription() for band in range(1, 5)] == [*LAYERS, "total"]
    alone = lab.run(
        "kriging",
        "OUTPUT",
        "OUTPUT_VARIANCE",
        INPUT=FIELD["INPUT"],
        FIELD="middle",
        MODEL=MODELS,
        MAX_NEIGHBOURS=8,
        TEMPLATE=FIELD["TEMPLATE"],
    )
    np.testing.assert_allclose([raw[1], variances[1]], [alone.map(), alone.map("OUTPUT_VARIANCE")], atol=1e-5)

    volumes = {
        name: result.column("OUTPUT_VOLUMES", name)
        for name in ("uncorrected", "by_thickness", "by_std", "by_variance", "by_variance_pct")
    }
    np.testing.assert_allclose(volumes["by_variance"][:3], layers[:, :, :80].sum(axis=(1, 2)) * 2500 / 1e6, rtol=1e-6)
    assert volumes["by_thickness"][3] == pytest.approx(volumes["by_std"][3]) == pytest.approx(volumes["by_variance"][3])
    assert volumes["by_variance_pct"] == pytest.approx(100 * (volumes["by_variance"] / volumes["uncorrected"] - 1))

    again = lab.run(
        "correctlayers",
        "OUTPUT",
        "OUTPUT_REPORT",
        THICKNESSES=[result[names[2]]],
        VARIANCES=[result[names[1]]],
        TOTAL=result[names[3]],
        WEIGHTING=2,
    )
    np.testing.assert_allclose(again.bands(), layers, atol=1e-4)


@pytest.mark.parametrize("weighting", range(3))
def test_a_pinch_out_under_a_gaussian_model(lab, weighting):
    wells = lab.points([(0, 0, 0, 5), (100, 0, 0, 5), (200, 0, 20, 5)], ["a", "b"])
    result = lab.run(
        "layerthickness",
        "OUTPUT",
        "OUTPUT_TOTAL",
        INPUT=wells,
        FIELDS=["a", "b"],
        MODEL="1 gau(400)",
        WEIGHTING=weighting,
    )
    assert result.bands().min() == 0
    np.testing.assert_allclose(result.bands().sum(axis=0), result.map("OUTPUT_TOTAL"), atol=1e-5)
    assert result.warned("held at zero")


def partial_wells(lab):
    """On the centres of GRID's cells. “gap” lacks B, “short” and “thick” stop at B, and “late” begins at C."""
    wells = {
        "a": (50, 50, 100, 110, 130, 136),
        "b": (950, 50, 100, 114, 131, 135),
        "c": (450, 550, 100, 112, 130, 138),
        "d": (50, 550, 100, 109, 131, 136),
        "gap": (750, 450, 100, None, 138, 141),
        "short": (450, 950, 100, 103, None, None),
        "thick": (950, 950, 100, 150, None, None),
        "late": (350, 250, None, None, 127, 134),
    }
    return lab.points([(x, y, name, *tops) for name, (x, y, *tops) in wells.items()], ["well:string", *"ABCD"])


@pytest.mark.parametrize("weighting", range(3))
@pytest.mark.parametrize("algorithm", ["layerthickness", "simulatelayers"])
def test_partial_wells_keep_what_they_found(lab, algorithm, weighting):
    table = lab.run("topstothickness", "OUTPUT", INPUT=partial_wells(lab), FIELDS=list("ABCD"))
    assert "A + B = 38" in table.values("OUTPUT", "sums")
    job = {"INPUT": table["OUTPUT"], "FIELDS": list("ABC"), "WEIGHTING": weighting}
    job |= {"MODEL": "A: 1 sph(600); B: 1 sph(600); C: 1 sph(600); total: 9 sph(600)"}
    job |= {"TEMPLATE": lab.raster(np.ones(GRID[1]), GRID[0])}
    job |= {"REALISATIONS": 4, "SEED": 1} if algorithm == "simulatelayers" else {}
    result = lab.run(algorithm, "OUTPUT", "OUTPUT_TOTAL", **job)
    a, b, c = layers = result.bands().reshape(3, -1, 10, 10)
    found = [a[:, 0, 4], a[:, 0, 9], (a + b)[:, 5, 7], c[:, 5, 7], c[:, 7, 3], *layers[:, :, 9, 0]]
    np.testing.assert_allclose(np.transpose(found), [[3, 50, 38, 3, 7, 10, 20, 6]] * len(a), rtol=1e-5)
    np.testing.assert_allclose(layers.sum(axis=0), result.bands("OUTPUT_TOTAL"), rtol=1e-5)
    # Neither the missing top nor the thick well leaves a hole, and the tie is no spike.
    assert min(b[:, 5, 7].min(), b[:, 0, 9].min()) > 2
    assert algorithm == "simulatelayers" or a[0, 1, 9] > 25


def test_partial_wells_under_a_raster_of_the_total(lab):
    table = lab.run("topstothickness", "OUTPUT", INPUT=partial_wells(lab), FIELDS=list("ABCD"))["OUTPUT"]
    job = {"INPUT": table, "MODEL": "1 sph(600)", "TOTAL": lab.raster(np.full(GRID[1], 36.0), GRID[0])}
    result = lab.run("layerthickness", "OUTPUT", FIELDS=list("ABC"), **job)
    layers = result.bands()
    assert layers[0, 0, [4, 9]] == pytest.approx([3, 50])
    np.testing.assert_allclose(layers.sum(axis=0)[:4, :9], 36, rtol=1e-6)
    assert result.warned("total differs", "thick by -14")
    assert lab.run("layerthickness", FIELDS=list("BC"), **job).warned("not used", "A + B = 38 in gap")


def test_the_workflow_ties_every_pick_and_a_wrong_top_is_named(lab):
    wells, top = partial_wells(lab), lab.raster(np.full(GRID[1], 100.0), GRID[0])
    layers, misties = "layerthickness:Thicknesses", "stacklayers:Misties"
    result = lab.run("layervolumes", layers, misties, INPUT=wells, FIELDS=list("ABCD"), SURFACE=top)
    np.testing.assert_allclose(result.column(misties, "mistie"), np.zeros(25), atol=1e-3)
    job = {"SURFACE": lab.raster(np.full(GRID[1], 105.0), GRID[0]), "THICKNESSES": [result[layers]]}
    tops = lab.run("topstothickness", "OUTPUT_TOPS", INPUT=wells, FIELDS=list("ABCD"))["OUTPUT_TOPS"]
    assert lab.run("stacklayers", "OUTPUT_REPORT", TOPS=tops, **job).warned("miss 25 of 25 picks", " by 5")
    lab.refuses("no tops that are named like", "stacklayers", TOPS=lab.points([(50, 50, 1)]), **job)


def test_a_fitted_nugget_does_not_keep_the_map_from_its_wells(lab):
    random = np.random.default_rng(0)
    xy, values = np.mgrid[55:1000:200, 53:1000:200].reshape(2, -1).T, random.normal(20, 3, (25, 2))
    job = {"INPUT": lab.points(np.c_[xy, values].tolist(), ["a", "b"]), "FIELDS": ["a", "b"]}
    cells = lab.run("layerthickness", "OUTPUT", TEMPLATE=lab.raster(np.ones(GRID[1]), GRID[0]), **job).bands()
    np.testing.assert_allclose(cells[:, 9 - xy[:, 1] // 100, xy[:, 0] // 100].T, values, atol=0.7)


def test_the_total_from_a_raster(lab):
    wells = lab.points([(50, 50, 4, 6), (950, 50, 6, 5), (420, 930, 3, 9)], ["a", "b"])
    isochore = lab.surface(lambda x, y: np.where(x < 800, 10 + (y - 50) / 440, np.where(y < 500, 10, np.nan)), *GRID)
    result = lab.run(
        "layerthickness",
        "OUTPUT",
        "OUTPUT_VARIANCE",
        INPUT=wells,
        FIELDS=["a", "b"],
        MODEL="1 sph(900)",
        TOTAL=isochore,
    )
    expected = gdal.Open(isochore).ReadAsArray()
    expected[9, 9] = 11
    np.testing.assert_allclose(result.bands().sum(axis=0), expected, rtol=1e-6)
    assert result.warned("feature 2 by -1", "tie it")
    assert len(result.bands("OUTPUT_VARIANCE")) == 2


@pytest.mark.parametrize("weighting", [0, 1])
def test_zero_edges(lab, weighting):
    job = {
        "INPUT": lab.points([(150, 250, 8, 6), (250, 750, 9, 5), (450, 450, 7, 7)], ["a", "b"]),
        "FIELDS": ["a", "b"],
        "WEIGHTING": weighting,
    }
    job |= {"MODEL": "1 sph(900)", "EXTENT": "0,1000,0,1000", "CELL_SIZE": 20, "ZERO_FIELD": "layer"}
    east = lab.layer(
        "Polygon", [("POLYGON((700 -900, 2000 -900, 2000 2000, 700 2000, 700 -900))", "A")], ["layer:string"]
    )
    result = lab.run("layerthickness", "OUTPUT", "OUTPUT_TOTAL", ZERO_EDGES=east, **job)
    a, b = result.bands()
    assert (a[:, 35:] == 0).all()
    assert (np.diff(a[:, 25:36]) < 0).all()
    assert np.abs(np.diff(a[:, 34])).max() < 0.1
    assert a[37, 7] == 8
    np.testing.assert_allclose(a + b, result.map("OUTPUT_TOTAL"), rtol=1e-6)
    assert lab.run("layerthickness", ZERO_EDGES=east, ZERO_SIDE=1, **job).warned(
        "where a well found it: a in", "feature 3"
    )
    line = lab.layer("LineString", [("LINESTRING(710 0, 710 1000)", None)], ["layer:string"])
    assert lab.run("layerthickness", "OUTPUT", ZERO_EDGES=line, **job).bands()[:, :, 35].max() < 0.2


def test_layer_mistakes(lab):
    lab.refuses("model for “uper”", "layerthickness", MODEL="uper: 1 sph(9)", **FIELD)
    lab.refuses("Cannot read “upper: most=3”", "layerthickness", NEIGHBOURHOODS="upper: most=3", **FIELD)
    lab.refuses(
        "a: The thickness is negative at feature 2",
        "layerthickness",
        INPUT=lab.points([(0, 0, 1), (9, 9, -2)], ["a"]),
        FIELDS=["a"],
    )
    one = lab.raster(np.ones(GRID[1]), GRID[0])
    lab.refuses("needs each layer's variance", "correctlayers", THICKNESSES=[one], TOTAL=one, WEIGHTING=1)


@pytest.mark.parametrize(("vertical", "reference"), [(0, 0), (1, 0), (0, 1)])
def test_the_volume_of_a_paraboloid_above_a_contact(lab, vertical, reference):
    sign, grid = 1 - 2 * vertical, ((-1000, 10, 0, 1000, 0, -10), (200, 200))
    surface = lab.surface(lambda x, y: sign * (2000 + 50 * reference + (x * x + y * y) / 1e4), *grid)
    thicknesses = [
        lab.surface(lambda x, y, t=t: t + 0 * x, (-1000, 500, 0, 1000, 0, -500), (4, 4)) for t in (20, -1, 30)
    ]
    job = {
        "SURFACE": surface,
        "THICKNESSES": thicknesses,
        "CONTACT": sign * 2060,
        "VERTICAL": vertical,
        "REFERENCE": reference,
    }
    result = lab.run(
        "stacklayers",
        "OUTPUT",
        "OUTPUT_VOLUMES",
        "OUTPUT_REPORT",
        WELLS=lab.points([(0, 0, sign * 2000), (300, 90, 1)]),
        WELL_TOPS=["z"],
        **job,
    )
    # A cap of height h holds πh²/2 × 10⁴.
    caps = np.pi / 2 * 1e4 * np.array([60, 40, 40, 10]) ** 2
    assert result.column("OUTPUT_VOLUMES", "volume") == pytest.approx([*-np.diff(caps), caps[0] - caps[3]], rel=1e-3)
    assert (sign * np.diff(result.bands(), axis=0) >= 0).all()
    assert result.warned("negative at 40,000 cells")


@pytest.mark.parametrize("epsg", [4326, 3857, 2263])
def test_volumes_are_true_in_any_crs(lab, epsg):
    """A square kilometre on the ground, 10 feet thick."""
    zone, corner = (32618, (590_000, 4_510_000)) if epsg == 2263 else (UTM, (499_500, 6_500_000))
    square = np.add([(0, 0), (1000, 0), (1000, 1000), (0, 1000)], corner)
    (west, south), (east, north) = np.sort(transform(np.add(corner, [(-300, -300), (1300, 1300)]), zone, epsg), axis=0)
    ten = lab.raster(
        np.full((400, 400), 10.0), (west, (east - west) / 400, 0, north, 0, (south - north) / 400), epsg=epsg
    )
    result = lab.run(
        "stacklayers", SURFACE=ten, THICKNESSES=[ten], VOLUME_AREA=lab.polygon(square, epsg=zone), THICKNESS_UNIT=2
    )
    assert result["VOLUME"] == pytest.approx(3.048e6, rel=0.01)


def test_a_warning_is_said_once_for_all_its_layers_and_names_the_wells(lab):
    rows = [(100 * at, 70 * (at % 3), name, at + 1, 2 * at + 2) for at, name in enumerate("ABCDE")]
    rows += [(50, 50, name, None, None) for name in ("Dry", "A", "17", None)]
    wells = lab.points(rows, ["well:string", "upper", "lower"])
    result = lab.run("layerthickness", "OUTPUT", INPUT=wells, FIELDS=["upper", "lower"], CELL_SIZE=50)
    assert result.warned("“upper”, “lower”", ": Dry, A (feature 7), well 17, feature 9.")
    assert result.warned("upper, lower, total: ")
