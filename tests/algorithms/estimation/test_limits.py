"""A thickness or a fraction stays possible unless the user says otherwise."""

import numpy as np
import pytest

# A plane through these wells runs from −0.5 to 1.5 on the map.
XY = np.array(
    [(400, 100), (500, 900), (600, 300), (300, 600), (700, 700), (350, 850), (650, 50), (480, 450)], dtype=float
)
SHARES = 0.5 + (XY[:, 0] - 500) / 450
JOB = {"METHOD": 2, "EXTENT": "0,1000,0,1000", "CELL_SIZE": 100}


@pytest.mark.parametrize(
    ("field", "scale", "given", "expected"),
    [
        ("thickness", 10, {}, (0, 15)),
        ("ntg", 1, {}, (0, 1)),
        ("porosity", 100, {}, (0, 100)),
        ("porosity", 1, {"VALUE_UNIT": "%"}, (0, 1.5)),
        ("ntg", 1, {"MINIMUM": -9}, (-0.5, 1)),
        ("ntg", 1, {"MINIMUM": -9, "MAXIMUM": 9}, (-0.5, 1.5)),
        ("ntg", 1, {"MODEL": "1 exp(900)"}, (-0.5, 1.5)),
        ("z", 1, {}, (-0.5, 1.5)),
        ("z", 1, {"VALUE_KIND": 3}, (0, 1.5)),
        ("thickness", -1, {}, (-1.5, 0.5)),
    ],
)
def test_default_limits(lab, field, scale, given, expected):
    out = lab.run(
        "kriging", "OUTPUT", INPUT=lab.points(np.c_[XY, scale * SHARES], [field]), FIELD=field, **JOB, **given
    )
    assert (out.map().min(), out.map().max()) == pytest.approx(expected, abs=1e-5)
    is_limited = expected[0] == 0 or expected[1] == 1
    assert sum("so it is kept" in note for note in out.log.notes) == is_limited
    assert "MINIMUM" in given or not out.warned("was set to the minimum")


def test_anomalies_of_a_thickness_may_be_negative(lab):
    wells = {"INPUT": lab.points(np.c_[XY, SHARES], ["thickness"]), "FIELD": "thickness"}
    assert lab.run("factorialkriging", "OUTPUT", **wells, WITH_MEAN=False).map().min() < -0.1
