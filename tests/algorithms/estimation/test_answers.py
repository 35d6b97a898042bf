"""The reports that have no map of wells to lead with still begin with their answer."""

import re

import numpy as np
import pytest

PLACE = 0, 100, 0, 2000, 0, -100


def test_gap_filling_counts_its_cells(lab):
    cells = np.add.outer(np.arange(20.0), np.arange(20.0))
    whole = lab.run("fillgaps", "OUTPUT_REPORT", INPUT=lab.raster(cells, PLACE))
    cells[5:7, 8:11] = np.nan
    holed = lab.run("fillgaps", "OUTPUT_REPORT", INPUT=lab.raster(cells, PLACE))
    assert "has no gap to fill" in whole.answer()
    assert "filled in at 6 cells" in holed.answer()


def test_the_filter_says_how_much_it_removed(lab):
    cells = np.random.default_rng(0).normal(size=(20, 20)) + np.arange(20) / 3
    model = "1 nug + 4 sph(2000)"
    result = lab.run("filterraster", "OUTPUT_REMOVED", "OUTPUT_REPORT", INPUT=lab.raster(cells, PLACE), MODEL=model)
    stated = [float(one) for one in re.findall(r"(?:of|is) (\d+\.\d+)", result.answer())]
    assert stated == pytest.approx([result.map("OUTPUT_REMOVED").std(), cells.std()], rel=0.01)


def test_the_comparison_names_its_best_method(lab):
    xy = np.random.default_rng(0).uniform(0, 2000, (25, 2))
    result = lab.run("comparemethods", "OUTPUT_REPORT", INPUT=lab.points(np.c_[xy, np.sin(xy[:, 0] / 400)]), FIELD="z")
    assert f"“{result['BEST']}”" in result.answer()
