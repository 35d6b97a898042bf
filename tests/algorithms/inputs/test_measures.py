"""A unit, a sign or a datum that an input states reaches the volume, and a guess is said aloud at every step."""

import math

import numpy as np
import pytest
from osgeo import gdal, osr

from stratakrig.algorithms.framework.contents import Content
from support.lab import centres

FT = 0.3048
GEO, SHAPE = (498_000, 80, 0, 6_202_000, 0, -80), (50, 50)
X, Y = np.moveaxis(centres(GEO, SHAPE) - (500_000, 6_200_000), -1, 0)
AREA, FLAT = 16e6, np.ones(SHAPE)
WELLS = np.array([(-1800, -1480), (1480, -1720), (40, 120), (-1400, 1640), (1720, 1400), (600, -520), (-680, 520)])
PLACES = np.add(WELLS, (500_000, 6_200_000))


def dome(x=X, y=Y):
    return 2000 + 5e-5 * (x * x + y * y)


def cap(height):
    """The rock in the dome, down to this height below its crest."""
    return pytest.approx(math.pi * height**2 / 1e-4, rel=0.005)


def rock(lab, top, contact="2100", **more):
    return lab.run("volumetrics", TOP=top, CONTACT=contact, **more)


def picks(lab, fields, values):
    rows = [(*xy, f"W{k}", "Top", *values(dome(*at), k)) for k, (xy, at) in enumerate(zip(PLACES, WELLS))]
    return lab.points(rows, ["well:string", "surface:string", *fields])


def to_depth(lab, wells, times=None, **more):
    times = times or lab.described(dome() / 1.25, GEO, "twt_Top")
    return lab.run("depthconversion", "OUTPUT", INPUT=wells, TIMES=[times], **more)


@pytest.mark.parametrize(
    ("name", "unit", "size"),
    [("top", "US survey foot", FT), ("top_ft", "", FT), ("top", "km", 1000), ("top 25 ft", "m", 1)],
)
def test_a_top_in_any_stated_unit_holds_the_same_rock(lab, name, unit, size):
    result = rock(lab, lab.described(dome() / size, GEO, name, unit), "2100 m")
    assert result["GRV_MIDDLE"] == cap(100)
    assert not result.warned("unit")


def test_surfaces_thicknesses_and_contacts_may_each_have_their_own_unit(lab):
    top, right = lab.described(dome(), GEO, "top", "m"), math.pi * (100**2 - 70**2) / 1e-4
    base, thickness = lab.described(-(dome() + 30) / FT, GEO, "base", "ft"), lab.described(3000 * FLAT, GEO, "z", "cm")
    block = lab.layer("Polygon", [("POLYGON((0 0, 1e6 0, 1e6 1e7, 0 1e7, 0 0))", 2100 / FT)], ["OWC_ft"])
    for job in (
        {"BASE": base},
        {"THICKNESSES": [thickness], "contact": f"uniform({2100 / FT} ft; {2100 / FT} ft)"},
        {"THICKNESSES": [lab.raster(30 / FT * FLAT, GEO)], "THICKNESS_UNIT": 2},
        {"BASE": base, "contact": "", "BLOCKS": block, "CONTACT_FIELD": "OWC_ft"},
    ):
        assert rock(lab, top, **job)["GRV_MIDDLE"] == pytest.approx(right, rel=0.005)
    assert rock(lab, top, "6890").warned("would fit them if it were in ft")
    lab.refuses("Cannot read", "volumetrics", TOP=top, CONTACT="2100 m MD")
    lab.refuses("none is stated", "volumetrics", TOP=top, THICKNESSES=[thickness, lab.raster(FLAT, GEO)])


@pytest.mark.parametrize(
    ("name", "unit", "words"), [("top", "ms", "is in time"), ("Top_TWT", "", "is in time"), ("top", "cubit", "cubit")]
)
def test_a_time_or_an_unknown_unit_has_no_volume_until_the_user_says_otherwise(lab, name, unit, words):
    top = lab.described(dome(), GEO, name, unit)
    lab.refuses(words, "volumetrics", TOP=top, CONTACT="2100")
    lab.refuses(words, "traps", INPUT=top)
    assert rock(lab, top, THICKNESS_UNIT=1)["GRV_MIDDLE"] == cap(100)


def test_a_raster_named_as_elevations_may_lie_above_sea_level(lab):
    result = rock(lab, lab.described(2600 - dome(), GEO, "top_elevation_m"), "500")
    assert result["GRV_MIDDLE"] == cap(100) and result.warned("by its name")


def test_a_field_for_each_surface_may_have_its_own_unit(lab):
    fields = ["top_a_m", "top_b_ft", "base_m"]
    tops = lab.points([(*xy, 1000.0, 1010 / FT, 1030.0) for xy in PLACES], fields)
    result = lab.run("topstothickness", "OUTPUT", INPUT=tops, FIELDS=fields)
    assert result["LAYER_FIELDS"] == "top_a_m;top_b"
    np.testing.assert_allclose(result.column("OUTPUT", "top_b"), 20)


def test_layers_stacked_in_time_stay_in_time(lab):
    job = {"SURFACE": lab.described(dome(), GEO, "top", "ms"), "THICKNESSES": [lab.raster(FLAT, GEO)]}
    stacked = lab.run("stacklayers", "OUTPUT", **job)
    assert stacked.warned("not those of rock")
    lab.refuses("is in time", "volumetrics", TOP=stacked["OUTPUT"])


def test_tops_with_no_unit_are_taken_to_be_like_their_surface(lab):
    tops, top = lab.points([(*xy, 100.0, 150.0) for xy in PLACES], ["a", "b"]), lab.described(dome(), GEO, "top", "ft")
    result = lab.run("layervolumes", INPUT=tops, FIELDS=["a", "b"], SURFACE=top, CONTACT=9000)
    assert result["VOLUME"] == pytest.approx(50 * FT * AREA) and result.warned("taken to be ft", "“top”")


def test_realisations_of_a_time_are_summarised_without_a_volume(lab):
    result = lab.run("summarise", "OUTPUT", INPUT=lab.described([dome(), dome() + 2], GEO, "a", "ms"), THRESHOLD=2100)
    assert result["VOLUME_MIDDLE"] is None and result.warned("are times")
    np.testing.assert_allclose(result.map(), dome() + 1, rtol=1e-6)


def test_a_guess_is_remembered_and_can_be_overridden(lab):
    depths = to_depth(lab, picks(lab, ["depth"], lambda depth, _: [depth / FT]))
    assert depths.warned("taken as feet", "Unit of thickness and depth")
    later = rock(lab, depths["OUTPUT"], "2100 m", OUTPUT_REPORT=lab.path(".html"))
    assert later["GRV_MIDDLE"] == cap(100)
    assert "earlier step only guessed" in later.log.warnings[0] and "THICKNESS_UNIT" in later.log.warnings[0]
    assert later.report().index("earlier step only guessed") < later.report().index("<img")
    assert not rock(lab, depths["OUTPUT"], "2100 m", THICKNESS_UNIT=2).warned("unit")


def test_slow_rock_in_feet_or_fast_rock_in_metres_is_asked_about(lab):
    wells, times = picks(lab, ["depth"], lambda depth, _: [depth]), lab.described(dome() / 2.6, GEO, "twt_Top")
    lab.refuses("in metres or in feet", "depthconversion", INPUT=wells, TIMES=[times])
    assert rock(lab, to_depth(lab, wells, times, DEPTH_UNIT=1)["OUTPUT"])["GRV_MIDDLE"] == cap(100)


@pytest.mark.parametrize(
    ("fields", "values", "field"),
    [
        (["depth", "unit:string"], lambda depth, k: [depth / FT, "feet"] if k % 3 == 0 else [depth, "m"], None),
        (["depth_km"], lambda depth, _: [depth / 1000], "depth_km"),
        (["TVDRKB_m", "KB_ft"], lambda depth, k: [depth + 30 * k, 30 * k / FT], "TVDRKB_m"),
        (["elevation_m"], lambda depth, _: [-depth], None),
    ],
)
def test_picks_in_any_stated_terms_give_the_same_depths(lab, fields, values, field):
    result = to_depth(lab, picks(lab, fields, values), DEPTH_FIELD=field)
    np.testing.assert_allclose(result.map(), dome(), atol=0.05)
    assert result.log.warnings == []


@pytest.mark.parametrize(("field", "words"), [("MD_m", "measured depth"), ("TVDKB_m", "height is not given")])
def test_picks_that_are_not_below_sea_level_are_named(lab, field, words):
    assert to_depth(lab, picks(lab, [field], lambda depth, _: [depth]), DEPTH_FIELD=field).warned(words)


@pytest.mark.parametrize(("scale", "unit"), [(0.008, "ms"), (0.008, ""), (0.8e-3, "s"), (800, "µs")])
def test_times_in_any_unit_give_the_rocks_velocity(lab, scale, unit):
    shrink = 0.01 if scale == 0.008 else 1
    wells = picks(lab, ["depth_m"], lambda depth, _: [depth * shrink])
    result = to_depth(lab, wells, lab.described(dome() * scale, GEO, "twt_Top", unit), OUTPUT_VELOCITY=lab.path(".tif"))
    np.testing.assert_allclose(result.map("OUTPUT_VELOCITY"), 2500, rtol=1e-3)
    assert result.warned("milliseconds") == (not unit)


def test_each_horizon_may_be_one_way_or_two_way(lab):
    rows = [
        (*xy, f"W{k}", name, dome(*at) + more)
        for k, (xy, at) in enumerate(zip(PLACES, WELLS))
        for name, more in (("A", 0), ("B", 300))
    ]
    times = [lab.described(dome() / 1.25, GEO, "A_twt"), lab.described(dome() / 2.5 + 100, GEO, "B_owt")]
    wells = lab.points(rows, ["well:string", "surface:string", "depth_m"])
    velocities = lab.run("depthconversion", "OUTPUT_VELOCITY", INPUT=wells, TIMES=times).bands("OUTPUT_VELOCITY")
    np.testing.assert_allclose(velocities.mean(axis=(1, 2)), [2500, 3000], rtol=1e-3)


def test_a_map_of_depths_is_no_horizon_and_a_spike_is_no_velocity(lab):
    wells, spiked = picks(lab, ["depth_m"], lambda depth, _: [depth]), np.where(X + Y > 3800, 6e5, 2500.0)
    lab.refuses("a length", "depthconversion", INPUT=wells, TIMES=[lab.described(dome(), GEO, "Top", "m")])
    assert to_depth(lab, wells, SEISMIC_VELOCITIES=[lab.raster(spiked, GEO)]).warned("Check it for spikes")


def test_with_no_wells_the_depths_take_the_unit_of_the_velocities(lab):
    result = to_depth(lab, None, SEISMIC_VELOCITIES=[lab.described(2500 / FT * FLAT, GEO, "v", "ft/s")])
    assert rock(lab, result["OUTPUT"], "2100 m")["GRV_MIDDLE"] == cap(100)


def test_zeros_are_no_data_in_a_surface_but_not_in_a_thickness(lab):
    hole = (abs(X - 600) < 100) & (abs(Y) < 100)
    top, thickness = lab.raster(np.where(hole, 0, dome()), GEO), lab.raster(np.where(hole, 0, 10), GEO)
    result = rock(lab, top, GAPS=1)
    assert result["GRV_MIDDLE"] == cap(100) and result.warned("holds 0")
    coast = lab.run("stacklayers", SURFACE=lab.raster(X.clip(0) / 50, GEO), THICKNESSES=[thickness])
    assert coast["VOLUME"] == pytest.approx(10 * AREA * (1 - hole.mean())) and not coast.warned("holds 0")


def test_zeros_are_blanked_before_a_rotated_horizon_is_resampled(lab):
    x, y = 0.8 * X - 0.6 * Y, 0.6 * X + 0.8 * Y
    times, path = np.where((abs(X - 600) < 200) & (abs(Y) < 200), 0, dome(x, y)), lab.path(".xyz")
    np.savetxt(path, np.c_[x.ravel() + 5e5, y.ravel() + 6.2e6, times.ravel()])
    result = lab.run("importgrid", "OUTPUT", INPUT=path, CRS="EPSG:32631")
    assert np.nanmin(result.map()) >= 2000 and result.warned("no-data")
    assert np.nanmin(lab.run("importgrid", "OUTPUT", INPUT=path, CRS="EPSG:32631", NO_DATA="none").map()) == 0


def test_layers_in_mixed_units_add_up(lab):
    wells = lab.points([(*xy, 10 / FT, 5.0) for xy in PLACES], ["sand_ft", "shale_m"])
    job = {"INPUT": wells, "FIELDS": ["sand_ft", "shale_m"], "TOTAL": lab.described(1500 * FLAT, GEO, "total", "cm")}
    mapped = lab.run("layerthickness", "OUTPUT", "OUTPUT_VOLUMES", MODEL="1 sph(900)", **job)
    np.testing.assert_allclose(mapped.column("OUTPUT_VOLUMES", "by_thickness"), np.array([10, 5, 15]) * AREA)
    corrected = lab.run(
        "correctlayers", "OUTPUT", THICKNESSES=[mapped["OUTPUT"]], TOTAL=lab.described(30 * FLAT, GEO, "t", "m")
    )
    stacked = lab.run("stacklayers", SURFACE=lab.described(dome(), GEO, "top", "m"), THICKNESSES=[corrected["OUTPUT"]])
    assert stacked["VOLUME"] == pytest.approx(30 * AREA, rel=1e-6) and not stacked.warned("unit")


def test_a_unit_survives_kriging_filtering_and_an_export(lab):
    wells = picks(lab, ["depth", "unit:string"], lambda depth, k: [depth, "m"] if k % 3 == 0 else [depth / FT, "ft"])
    kriged = lab.run("externaldrift", "OUTPUT", INPUT=wells, FIELD="depth", SECONDARY=lab.raster(dome(), GEO))["OUTPUT"]
    copies = [kriged, lab.run("filterraster", "OUTPUT", INPUT=kriged, MODEL="1e-6 nug + 9e4 sph(4000)")["OUTPUT"]]
    for kind in (0, 3, 5):
        file = lab.run("exportgrid", INPUT=kriged, FORMAT=kind, OUTPUT=lab.path(".dat"))["OUTPUT"]
        copies.append(lab.run("importgrid", "OUTPUT", INPUT=file, CRS="EPSG:32631")["OUTPUT"])
    for copy in copies:
        assert rock(lab, copy, "2100 m")["GRV_MIDDLE"] == cap(100)


def test_a_stated_percentage_is_converted_however_small(lab):
    top, porosity = lab.described(dome(), GEO, "Sand", "m"), lab.described(0.9 * FLAT, GEO, "Sand", "%")
    assert rock(lab, top, POROSITY_MAPS=[porosity])["PORE_VOLUME_MIDDLE"] / 0.009 == cap(100)


def test_percentages_among_fractions_are_named(lab):
    wells = picks(lab, ["porosity"], lambda _, k: [(0.2 + k / 100) * (100 if k in (1, 4, 5) else 1)])
    assert lab.run("kriging", "OUTPUT", INPUT=wells, FIELD="porosity").warned("percentages", "W1, W4, W5")


def test_the_unit_of_a_vertical_crs_is_that_of_depths_alone(lab):
    crs, paths = osr.SpatialReference(), [lab.described(dome() / FT, GEO, "top"), lab.described(FLAT / 5, GEO, "poro")]
    crs.SetFromUserInput("EPSG:32631+6360")
    for path in paths:
        gdal.Open(path, gdal.GA_Update).SetSpatialRef(crs)
    assert [Content.read(gdal.Open(path), 1, name).unit for path, name in zip(paths, ("top", "poro"))] == ["ft", ""]
    assert rock(lab, paths[0], "2100 m", POROSITY_MAPS=paths[1:])["PORE_VOLUME_MIDDLE"] * 5 == cap(100)


def test_maps_go_to_the_zones_that_they_are_named_after(lab):
    def flat(**maps):
        return [lab.described(value * FLAT, GEO, name) for name, value in maps.items()]

    zones, maps = flat(Upper_thickness=20, Lower_thickness=60), flat(phiLower=0.1, phiUpper=0.3)
    result = rock(lab, lab.raster(dome(), GEO), THICKNESSES=zones, POROSITY_MAPS=maps)
    right = math.pi * (0.3 * (100**2 - 80**2) + 0.1 * (80**2 - 20**2)) / 1e-4
    assert result["PORE_VOLUME_MIDDLE"] == pytest.approx(right, rel=0.005) and result.warned("by their names")


def test_many_bands_are_zones_if_the_user_says_so(lab):
    zones = lab.raster(np.full((40, *SHAPE), 2.5), GEO)
    assert rock(lab, lab.raster(dome(), GEO), THICKNESSES=[zones], BANDS=2)["GRV_MIDDLE"] == cap(100)


@pytest.mark.parametrize(
    ("factor", "words"), [("0.000864", "rb/scf, give 0.00485"), ("0.864", "rb/Mscf, give 0.00485")]
)
def test_a_gas_factor_in_barrels_is_named(lab, factor, words):
    assert rock(lab, lab.raster(dome(), GEO), FLUID=1, POROSITY="0.2", VOLUME_FACTOR=factor).warned(words)


def test_only_a_well_that_reaches_the_top_proves_a_trap(lab):
    top = lab.raster(2100 - sum(100 * np.exp(-((X - at) ** 2 + Y**2) / 2e5) for at in (-1000, 1000)), GEO)
    rows = [(499_000, 6.2e6, "A", "Sand", 1600.0), (499_000, 6.2e6, "A", "Lime", 6560.0)]

    def found(*more):
        wells = lab.points([*rows, *more], ["well:string", "surface:string", "depth_ft"])
        return rock(lab, top, "2060", WELLS=wells)["GRV_MIDDLE"]

    assert found((501_000, 6.2e6, "B", "Sand", 1600.0)) == pytest.approx(found())
    for surface, depth in (("Lime", 6550.0), ("Basement", 7000.0)):
        assert found((501_000, 6.2e6, "B", surface, depth)) == pytest.approx(2 * found())


def test_one_surface_in_two_spellings_and_a_contact_make_no_layers(lab):
    tops = [("A", "Sand", 100), ("A", "OWC", 105), ("A", "Shale", 110), ("A", "Lime", 130), ("B", "SAND", 200)]
    tops += [("B", "Shale", 212), ("B", "Lime", 230), ("C", "Shale", 300), ("C", "Lime", 325)]
    table = lab.points(
        [(*PLACES[ord(one[0]) % 7], *one) for one in tops], ["well:string", "surface:string", "depth_ft"]
    )
    result = lab.run("topstothickness", "OUTPUT", INPUT=table)
    assert result["LAYER_FIELDS"] == "Sand;Shale" and result.values("OUTPUT", "unit") == ["ft"] * 3
    np.testing.assert_array_equal(result.column("OUTPUT", "Sand"), [10, 12, np.nan])
    assert result.warned("spellings") and result.warned("fluid contacts") and result.warned("first pick", "C (Sand)")
