"""What the layer of faults says of its throws, as people type it."""

import numpy as np
import pytest

from support.faulted import scattered, smooth
from support.lab import Failed

# No well lies east of the fault, so only its given throw moves the map there.
XY = scattered(12) * (0.45, 1)
MAP = {"FIELD": "z", "MODEL": "100 sph(600)", "EXTENT": "0,1000,0,1000", "CELL_SIZE": 50}


def step_to_the_east(lab, throw, side, **more):
    rows = [("LINESTRING(500 -100, 500 1100)", "F1", throw, side)]
    faults = lab.layer("LineString", rows, ["fault:string", "throw:string", "side:string"], name="faults")
    given = {"FAULTS": faults, "THROW_FIELD": "throw", "DOWNTHROWN_FIELD": "side", **MAP, **more}
    cells = lab.run("kriging", "OUTPUT", INPUT=lab.points(np.c_[XY, smooth(XY)]), **given).map()
    return cells[10, 10] - cells[10, 9]


@pytest.mark.parametrize(
    ("side", "sign"),
    [("oeste", -1), ("Noroeste", -1), ("suroeste", -1), ("SO", -1), ("nordeste", 1), ("sudeste", 1), ("north-east", 1)],
)
def test_compass_points_in_three_languages(lab, side, sign):
    assert step_to_the_east(lab, "40,5", side) == pytest.approx(sign * 40.5, abs=6)


def test_a_throw_that_could_be_thousands_is_not_guessed(lab):
    with pytest.raises(Failed, match="“1,200” in F1 could be 1\\.2 or 1200"):
        step_to_the_east(lab, "1,200", "E")
    assert step_to_the_east(lab, "1,200", "E", DECIMAL_MARK=1) > 1000


def test_a_mended_end_is_reported_with_its_length_and_unit(lab):
    rows = [("LINESTRING(500 -100, 500 1100)",), ("LINESTRING(100 500, 493 500)",)]
    faults, wells = lab.layer("LineString", rows, name="faults"), lab.points(np.c_[XY, smooth(XY)])
    assert lab.run("kriging", "OUTPUT", INPUT=wells, FAULTS=faults, **MAP).noted("Mended 1 fault end", "up to 7 m.")
