"""stratakrig:mapsurfaces"""

import numpy as np
import pytest
from osgeo import gdal

from stratakrig.algorithms.framework.contents import Content
from stratakrig.core.data.quantities import Quantity
from support.stacks import synthetic_tops

PICKS, _, TRUTH = synthetic_tops(1, 12, surfaces=3, cells=20)
GEOTRANSFORM, XY = (500_000, 500, 0, 6_010_000, 0, -500), PICKS.xy + np.array([500_000, 6_000_000])
CELLS = (
    [int(one[1]) - 1 for one in PICKS.surface],
    (19.5 - PICKS.xy[:, 1] / 500).astype(int),
    (PICKS.xy[:, 0] / 500).astype(int),
)
FIELDS = ["well:string", "surface:string"]


def tops(lab, field="depth_m", factor=1):
    return lab.points(list(zip(*XY.T, PICKS.well, PICKS.surface, factor * PICKS.depth)), [*FIELDS, field])


def test_tops_give_every_output_and_go_into_volumes(lab):
    maps = ("OUTPUT", "OUTPUT_VARIANCE", "OUTPUT_THICKNESS", "OUTPUT_REALISATIONS")
    planned, template = lab.points([(505_250, 6_005_250, "new")], FIELDS[:1]), lab.raster(TRUTH[0], GEOTRANSFORM)
    tables = ("OUTPUT_MISTIES", "OUTPUT_PROGNOSIS", "OUTPUT_REPORT")
    result = lab.run(
        "mapsurfaces", *maps, *tables, INPUT=tops(lab), TEMPLATE=template, TARGETS=planned, REALISATIONS=5, SEED=3
    )
    depth, _, thickness, drawn = map(result.bands, maps)
    assert result.log.warnings == []
    np.testing.assert_allclose(depth[CELLS], PICKS.depth, atol=0.01)
    np.testing.assert_allclose(thickness, np.diff(depth, axis=0), atol=1e-3)
    np.testing.assert_allclose(result.column("OUTPUT_PROGNOSIS", "middle"), depth[:, 9, 10], atol=0.01)
    assert result.values("OUTPUT_MISTIES", "well") == list(PICKS.well)
    assert "S1 lies between" in result.report()
    assert "elocit" not in result.report().split("<img")[0]

    volumes = lab.run("volumetrics", TOP=result[maps[-1]], BASE_SURFACE="S3", CONTACT="3000", COUNT=1, BELOW_SPILL=2)
    assert volumes["GRV_MIDDLE"] == pytest.approx(
        np.median((drawn[10:] - drawn[:5]).sum(axis=(1, 2))) * 500**2, rel=0.02
    )


def test_elevations_in_feet_and_a_horizon_in_metres_give_depths_in_feet(lab):
    horizon = lab.described(-TRUTH[2], GEOTRANSFORM, "base", "m")
    job = {"INPUT": tops(lab, "elevation_ft", -1 / 0.3048), "HORIZONS": [horizon], "HORIZON_SURFACES": "s3"}
    result = lab.run("mapsurfaces", "OUTPUT", **job)
    assert Content.read(gdal.Open(result["OUTPUT"]), 3) == Content(Quantity.DEPTH, "ft", "S3")
    np.testing.assert_allclose(0.3048 * result.bands()[2], TRUTH[2], atol=1)
    np.testing.assert_allclose(0.3048 * result.bands()[CELLS], PICKS.depth, atol=0.01)


def test_a_horizon_in_another_unit_is_refused(lab):
    job = {"INPUT": tops(lab), "HORIZONS": [lab.raster(TRUTH[0] / 1000, GEOTRANSFORM)], "HORIZON_SURFACES": "S1"}
    lab.refuses("in time or in another unit", "mapsurfaces", "OUTPUT", **job)


def test_one_surface_has_no_thickness_and_a_mask_blanks_it(lab):
    result = lab.run(
        "mapsurfaces", "OUTPUT", "OUTPUT_THICKNESS", INPUT=tops(lab), SURFACES="S2", CELL_SIZE=500, BLANK_BEYOND=1000
    )
    assert np.nanmean(result.bands()) == pytest.approx(TRUTH[1].mean(), abs=50)
    assert 0.2 < np.isnan(result.bands()).mean() < 0.9
    assert not result.get("OUTPUT_THICKNESS")


def test_a_horizon_is_known_by_the_surface_that_it_states_or_else_refused(lab):
    picks, bare = tops(lab), lab.raster(TRUTH[1], GEOTRANSFORM)
    lab.refuses("do not tell which surface", "mapsurfaces", "OUTPUT", INPUT=picks, HORIZONS=[bare])
    ours = lab.run("mapsurfaces", "OUTPUT", INPUT=picks, SURFACES="S2", TEMPLATE=bare)["OUTPUT"]
    assert "→ S2" in " ".join(lab.run("mapsurfaces", "OUTPUT", INPUT=picks, HORIZONS=[ours]).log.notes)
