"""LOWER_FIELD and UPPER_FIELD of the krigings and cokrigings."""

import numpy as np
import pytest

from support import SET_B

GEOTRANSFORM = (-50, 100, 0, 1050, 0, -100)
FIELDS = ["z", "deeper", "shallower"]
WELLS = [(*row, None, None) for row in SET_B]
MODELS = dict.fromkeys(["kriging", "externaldrift", "collocatedcokriging"], "60 sph(1200)")
MODELS["cokriging"] = "1: 60 sph(1200); 2: 900000 sph(1200); 1x2: 5000 sph(1200); secondary: rescaled"


@pytest.mark.parametrize(("name", "has_fault"), [*((name, False) for name in MODELS), ("kriging", True)])
@pytest.mark.parametrize("side", [1, -1])
def test_a_bound_at_the_estimate_gives_half_a_normal(lab, name, has_fault, side):
    seismic = lab.surface(lambda x, y: x + 2 * y + x * y / 900, GEOTRANSFORM, (11, 11))
    job = {"FIELD": "z", "MODEL": MODELS[name], "TEMPLATE" if name == "kriging" else "SECONDARY": seismic}
    if name == "collocatedcokriging":
        job["CORRELATION"] = 0.7
    if has_fault:
        job["FAULTS"] = lab.layer("LineString", [("LineString(550 -100, 550 1100)",)])
    outputs = "OUTPUT", "OUTPUT_VARIANCE"
    plain = lab.run(name, *outputs, INPUT=lab.points(WELLS, FIELDS), **job)
    mean, variance = (float(plain.map(one)[7, 7]) for one in outputs)
    wells = lab.points([*WELLS, (700, 300, None, *(mean, None)[::side])], FIELDS)
    result = lab.run(name, *outputs, INPUT=wells, LOWER_FIELD="deeper", UPPER_FIELD="shallower", **job)
    # Among faults, the bound also has a say in how large throws are.
    within = 0.1 if has_fault else 1e-4
    assert result.map()[7, 7] - mean == pytest.approx(side * np.sqrt(2 / np.pi * variance), rel=within)
    assert result.map("OUTPUT_VARIANCE")[7, 7] == pytest.approx((1 - 2 / np.pi) * variance, rel=within)
    assert (result.log.warnings, result["RMSE"]) == (plain.log.warnings, plain["RMSE"])


def test_bounds_that_do_nothing_are_pointed_out(lab):
    wells = lab.points([(0, 0, 10, 12, None), *WELLS[1:], (5, 5, None, None, None)], FIELDS)
    result = lab.run("kriging", "OUTPUT_REPORT", INPUT=wells, FIELD="z", MODEL="1 exp(900)", LOWER_FIELD="deeper")
    assert result.warned("outside their own bounds", "feature 1")
    assert result.warned("No bound is used")
    assert result.warned("Left out 1 of 6")
