"""What a run says about its own map's errors."""

import re

import numpy as np
import pytest

import oracle
from support import SET_B, gaussian_field

BOX = {"EXTENT": "0,10000,0,10000", "CELL_SIZE": 250}


def surface(x, y):
    """A smooth random field, as a sum of many waves."""
    random = np.random.default_rng(0)
    waves, phases = random.normal(size=(2, 300)) / 900, random.uniform(0, 2 * np.pi, 300)
    return 2000 + 3 * np.cos(np.c_[x, y] @ waves + phases).sum(axis=1)


@pytest.fixture
def lines(lab):
    x, y = (one.ravel() for one in np.meshgrid(np.arange(0, 10001, 100.0), np.arange(625, 10000, 1250.0)))
    return lab.points([(*row, f"line {row[1]}") for row in zip(x, y, surface(x, y))], ["z", "line:string"])


@pytest.mark.parametrize("name", ["kriging", "inversedistance"])
def test_on_lines_the_maps_error_is_far_above_leave_one_outs(lab, lines, name):
    result = lab.run(name, "OUTPUT", "OUTPUT_REPORT", INPUT=lines, FIELD="z", **BOX)
    truth = np.sqrt(np.mean((result.map().ravel() - surface(*result.centres().T)) ** 2))
    assert truth / 3 < result["MAP_RMSE"] < truth * 3
    assert result["MAP_RMSE"] > 2 * result["RMSE"]
    assert re.search(r"<h2>(.*?)</h2>\n<p>Error to expect on the map", result.report())[1] == "How far to trust the map"
    assert lab.run(name, INPUT=lines, FIELD="z", **BOX)["MAP_RMSE"] == result["MAP_RMSE"]


def test_groups_are_left_out_whole(lab, lines):
    result = lab.run("kriging", INPUT=lines, FIELD="z", GROUP_FIELD="line", MODEL="600 exp(4000)", **BOX)
    assert result.noted("without its group, typically 1")


def test_methods_are_ranked_by_the_maps_error(lab, lines):
    result = lab.run("comparemethods", "OUTPUT", INPUT=lines, FIELD="z")
    errors = result.column("OUTPUT", "map_rmse")
    assert (np.diff(errors) >= -1e-6).all()
    assert result["MAP_RMSE"] == errors[0] > 2 * result.column("OUTPUT", "rmse")[0]


def test_the_report_gives_the_share_of_extrapolation(lab):
    job = {"INPUT": lab.points(SET_B), "FIELD": "z", "EXTENT": "-500,1500,-500,1500", "CELL_SIZE": 50}
    page = lab.run("kriging", "OUTPUT_REPORT", **job).report()
    assert "75% of the map is extrapolation" in page
    assert "With 5 wells, the variance is itself uncertain" in page
    page = lab.run("kriging", "OUTPUT_REPORT", BLANK_OUTSIDE_HULL=True, MODEL="90 sph(900)", **job).report()
    assert ">0% of the map is extrapolation" in page
    assert "itself uncertain" not in page


@pytest.mark.parametrize("seed", range(3))
def test_errors_that_follow_the_mean_are_named_with_their_remedy(lab, seed):
    xy = np.random.default_rng(seed).uniform(0, 10000, (250, 2))
    gaussian = gaussian_field(oracle.structure("sph", 1, 4000), xy, seed)
    even, skewed = ({"INPUT": lab.points(np.c_[xy, z]), "FIELD": "z"} for z in (gaussian, np.exp(gaussian)))
    assert not lab.run("kriging", **even).warned("errors are larger")
    assert lab.run("kriging", **skewed).warned("larger where the values are high", "set the transform")
    assert not lab.run("kriging", TRANSFORM=1, **skewed).warned("errors are larger")


def test_normal_scores_on_a_dipping_surface(lab):
    random = np.random.default_rng(0)
    xy, noise = random.uniform(2000, 8000, (30, 2)), random.normal(size=30)
    for dip in (0, 0.02):
        result = lab.run("kriging", INPUT=lab.points(np.c_[xy, 2000 + dip * xy[:, 0] + noise]), FIELD="z", TRANSFORM=2)
        assert result.warned("A trend explains", "use no transform") == bool(dip)
