"""Our rasters say what they hold, and the next algorithm does the right thing or refuses."""

import numpy as np
import pytest
from osgeo import gdal

from stratakrig.core.data.quantities import Quantity, measure_of, quantity_of
from support import SET_B

GRID = {"EXTENT": "0,1000,0,1000", "CELL_SIZE": 100}
GEOTRANSFORM, CELL = (0, 100, 0, 1000, 0, -100), 100 * 100


def mapped(lab, algorithm, field, shift, *outputs, scale=1, **more):
    wells = lab.points([(x, y, scale * z + shift) for x, y, z in SET_B], [field])
    more |= {"SEED": 1, "REALISATIONS": 30} if algorithm == "sgs" else {}
    return lab.run(algorithm, "OUTPUT", *outputs, INPUT=wells, FIELD=field, MODEL="1 sph(900)", **GRID, **more)


@pytest.mark.parametrize(
    ("name", "size", "expected"),
    [
        ("TVDSS", 30, Quantity.DEPTH),
        ("Top Permian", 2000, Quantity.DEPTH),
        ("top_upper", 12, None),
        ("Z", -2000, Quantity.ELEVATION),
        ("base_thickness_ft", 900, Quantity.THICKNESS),
        ("TopPorosity", 20, Quantity.FRACTION),
        ("top_time", 1500, Quantity.TIME),
        ("zinc", 800, None),
    ],
)
def test_names_and_values_tell_the_quantity(name, size, expected):
    assert quantity_of(name, size * np.array([1.0, 1.1])) is expected
    assert measure_of(name).symbol == ("ft" if name.endswith("_ft") else "")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_surface_gives_the_volume_above_its_contact(lab, sign):
    stack = mapped(lab, "sgs", "depth", sign * 2000, scale=sign)
    volumes = np.maximum(2025 - sign * stack.bands(), 0).sum(axis=(1, 2)) * CELL
    result = lab.run("summarise", "OUTPUT_PERCENTILES", INPUT=stack["OUTPUT"], THRESHOLD=sign * 2025)
    found = [result[f"VOLUME_{case}"] for case in ("LOW", "MIDDLE", "HIGH")]
    assert found == pytest.approx(np.percentile(volumes, [10, 50, 90]))
    percentiles = gdal.Open(result["OUTPUT_PERCENTILES"])
    assert ("chance of deeper" in percentiles.GetRasterBand(1).GetDescription()) == (sign == 1)
    lab.refuses("cannot be added up", "summarise", INPUT=stack["OUTPUT"], THRESHOLD=2025, QUANTITY=0)
    assert lab.run("summarise", "OUTPUT", INPUT=stack["OUTPUT"])["VOLUME_LOW"] is None


def test_another_programs_depths_are_recognised_with_a_warning(lab):
    stack = lab.raster(2000 + np.arange(4.0)[:, None, None] * np.ones((10, 10)), GEOTRANSFORM)
    result = lab.run("summarise", INPUT=stack, THRESHOLD=2010)
    assert result["VOLUME_MIDDLE"] == pytest.approx(8.5 * 100 * CELL)
    assert result.warned("taken for a surface")
    assert lab.run("summarise", INPUT=stack, QUANTITY=0).warned("added up as thicknesses")


def test_realisations_are_not_layers(lab):
    top, wells = mapped(lab, "kriging", "depth", 2000)["OUTPUT"], lab.points([(*row, 5) for row in SET_B], ["a", "b"])
    job = {"INPUT": wells, "FIELDS": ["a", "b"], "MODEL": "1 sph(900)", **GRID}
    drawn = lab.run("simulatelayers", "OUTPUT", SEED=1, REALISATIONS=3, **job)
    lab.refuses("3 realisations, which are alternatives", "stacklayers", SURFACE=top, THICKNESSES=[drawn["OUTPUT"]])
    second = lab.run("stacklayers", "OUTPUT", SURFACE=top, THICKNESSES=[drawn["OUTPUT"]], REALISATION=2)
    np.testing.assert_allclose(np.diff(second.bands(), axis=0), drawn.bands()[[1, 4]], atol=1e-3)
    foreign = lab.raster(np.ones((300, 10, 10)), GEOTRANSFORM)
    lab.refuses("300 realisations", "stacklayers", SURFACE=top, THICKNESSES=[foreign])
    lab.refuses("different maps", "summarise", INPUT=lab.run("layerthickness", "OUTPUT", **job)["OUTPUT"])


def test_a_stack_with_no_band_metadata_is_known_by_its_algorithm(lab):
    path = lab.raster(np.full((2, 10, 10), 50.0), GEOTRANSFORM)
    stack = gdal.Open(path, gdal.GA_Update)
    stack.SetMetadata({"ALGORITHM": "stratakrig:sgs", "FIELD": "depth"})
    for number in (1, 2):
        stack.GetRasterBand(number).SetDescription(f"depth {number}")
    stack = None
    assert lab.run("summarise", INPUT=path, THRESHOLD=60)["VOLUME_MIDDLE"] == pytest.approx(10 * 100 * CELL)


def test_maps_of_the_wrong_kind_or_unit(lab):
    top, thickness = (
        mapped(lab, "kriging", "depth_ft", 6000),
        mapped(lab, "kriging", "thickness_ft", 0, "OUTPUT_VARIANCE"),
    )
    result = lab.run("stacklayers", SURFACE=top["OUTPUT"], THICKNESSES=[thickness["OUTPUT"]])
    assert result["VOLUME"] == pytest.approx(thickness.map().sum() * CELL * 0.3048)
    lab.refuses("map of thickness", "stacklayers", SURFACE=thickness["OUTPUT"], THICKNESSES=[thickness["OUTPUT"]])
    lab.refuses("map of depth", "stacklayers", SURFACE=top["OUTPUT"], THICKNESSES=[top["OUTPUT"]])
    lab.refuses("map of uncertainty", "stacklayers", SURFACE=top["OUTPUT"], THICKNESSES=[thickness["OUTPUT_VARIANCE"]])
    metres = mapped(lab, "kriging", "depth", 0, VALUE_KIND=3, VALUE_UNIT="Metres")
    mixed = lab.run("stacklayers", SURFACE=top["OUTPUT"], THICKNESSES=[metres["OUTPUT"]])
    assert mixed["VOLUME"] == pytest.approx(metres.map().sum() * CELL)


def test_a_total_that_is_no_total_thickness_is_refused(lab):
    job = {"INPUT": lab.points([(*row, 5) for row in SET_B], ["a", "b"]), "FIELDS": ["a", "b"], **GRID}
    job |= {"MODEL": "1 sph(900)", "REALISATIONS": 3}
    lab.refuses("map of depth", "simulatelayers", TOTAL=mapped(lab, "kriging", "depth", 2000)["OUTPUT"], **job)
    lab.refuses("several layers", "simulatelayers", TOTAL=lab.run("simulatelayers", "OUTPUT", **job)["OUTPUT"], **job)


def test_a_fraction_that_passes_one_is_noticed(lab):
    job = {"shift": 0, "scale": 0.98 / max(z for _, _, z in SET_B)}
    assert mapped(lab, "sgs", "ntg", **job).warned("No sample is above 1")
    assert not mapped(lab, "sgs", "thickness", **job).warned("No sample is above")
    assert mapped(lab, "sgs", "ntg", MAXIMUM=1, **job).bands().max() <= 1
