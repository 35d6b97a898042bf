import numpy as np
import pytest

from support.faulted import ACROSS, SQUARE, scattered, stepped
from support.lab import UTM, transform

ORIGIN = np.array([500_000, 6_000_000])
GRID = {"EXTENT": "500000,501000,6000000,6001000", "CELL_SIZE": 25, "SEED": 1, "REALISATIONS": 8}
TRUTH = stepped(SQUARE.centres()).reshape(SQUARE.shape)
POLYGON = np.vstack([ACROSS, ACROSS[::-1]]) + np.outer([-1, -1, -1, 1, 1, 1], [20, 0]) + ORIGIN
XY = scattered(60)


def test_sgs_takes_faults_in_another_crs(lab):
    line = ", ".join(f"{x!r} {y!r}" for x, y in transform(ACROSS + ORIGIN, UTM, 4326).tolist())
    faults = lab.layer("LineString", [(f"LINESTRING({line})",)], epsg=4326, name="faults")
    wells = lab.points(np.c_[XY + ORIGIN, stepped(XY)], ["depth"])
    result = lab.run("sgs", "OUTPUT", "OUTPUT_REPORT", INPUT=wells, FIELD="depth", FAULTS=faults, **GRID)
    assert np.sqrt(np.mean((result.bands().mean(axis=0) - TRUTH) ** 2)) < 1.5
    assert "and the faults&#x27; throws" in result.report()


@pytest.mark.parametrize("blank", [0, 1])
def test_volumes_say_how_much_area_the_fault_polygons_take(lab, blank):
    job = {"INPUT": lab.points(np.c_[XY + ORIGIN, stepped(XY) - 1970], ["sand"]), "FIELDS": ["sand"], **GRID}
    result = lab.run("simulatelayers", "OUTPUT", FAULTS=lab.polygon(POLYGON), FAULT_POLYGONS=blank, **job)
    assert np.isnan(result.bands()).mean() == pytest.approx(0.04 * blank, abs=0.005)
    assert np.nanmedian(np.abs(result.bands() - TRUTH + 1970)) < 1
    for one in (result, lab.run("summarise", INPUT=result["OUTPUT"])):
        assert one.warned(f"The volumes lack {np.isnan(result.map()).mean():.3g} km²", "fillgaps") == bool(blank)
