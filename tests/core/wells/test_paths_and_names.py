"""Paths against wellpathpy and closed forms; and which names are of one well."""

import json
from pathlib import Path

import numpy as np
import pytest

from stratakrig.core import InputError
from stratakrig.core.wells.matching import look_alikes, match_wells
from stratakrig.core.wells.paths import WellPath

SURVEYS = json.loads(Path(__file__).with_name("wellpathpy_answers.json").read_text())


@pytest.mark.parametrize("survey", SURVEYS)
def test_random_surveys_agree_with_wellpathpy_in_any_order(survey):
    stations = np.array([survey[name] for name in ("md", "inclination", "azimuth")])
    path = WellPath(*stations[:, np.random.default_rng(0).permutation(stations.shape[1])])
    np.testing.assert_allclose(path.at(survey["at"]), survey["positions"], atol=1e-5)
    line = path.line(survey["md"][-1])
    assert np.linalg.norm(np.diff(line[:, :3], axis=0), axis=1).sum() == pytest.approx(survey["md"][-1], rel=1e-4)


def test_a_quarter_circle_and_the_tangent_beyond_it():
    radius, path = 2000 / np.pi, WellPath([0, 1000], [0, 90], [0, 0], head=(5, 7), datum=30, north=90, scale=2)
    turns = np.radians([0, 27, 90])
    expected = np.c_[5 + 2 * radius * (1 - np.cos(turns)), np.full(3, 7), radius * np.sin(turns) - 30]
    np.testing.assert_allclose(path.at([0, 300, 1000, 1100]), [*expected, expected[-1] + (200, 0, 0)], atol=1e-9)
    np.testing.assert_allclose(path.angles([300]), [[27, 90]])


@pytest.mark.parametrize("stations", [([0, 9], [0, 180], [0, 0]), ([0, 9], [0, -5], [0, 0]), ([0, 9], [0], [0, 0])])
def test_impossible_surveys(stations):
    with pytest.raises(InputError):
        WellPath(*stations)


@pytest.mark.parametrize(
    ("name", "known", "match"),
    [
        ("a 1", ["A-1", "A-11", "A-1 ST2"], ["A-1"]),
        ("Poço 7", ["POCO_7"], ["POCO_7"]),
        ("A-01", ["A-1"], ["A-1"]),
        ("A1", ["A-1", "A 1"], ["A 1", "A-1"]),
        ("A-1", ["A-1", "A 1"], ["A-1"]),
        ("A-1", ["A-1 ST2", "A-10", "BA-1"], []),
        ("1-12", ["11-2"], []),
        ("F-11", ["F-1-1"], []),
        ("NO 15/9-F-11 B", ["15_9-F11B", "15/9-F-11"], ["15_9-F11B"]),
        ("F-12_ACTUAL", ["15/9-F-12", "15/9-F-12 pilot"], ["15/9-F-12"]),
        ("F-12", ["15/9-F-12", "16/1-F-12"], ["15/9-F-12", "16/1-F-12"]),
        ("15/9-F-12", ["16/1-F-12"], []),
        ("11", ["15/9-11"], []),
        ("49025103970000", ["490251039700", "490251039701"], ["490251039700"]),
        ("4902510397", ["490251039701"], []),
        ("512345678.0", ["05-123-45678"], ["05-123-45678"]),
        ("", [""], []),
    ],
)
def test_names(name, known, match):
    assert match_wells([name], known) == {name: match}


def test_a_loose_match_never_takes_another_names_well():
    assert match_wells(["A-01", "A-1"], ["A-1"]) == {"A-01": [], "A-1": ["A-1"]}
    assert look_alikes(["A-1 ST2", "B-1"], ["A-1", "C-1"]) == {"A-1 ST2": ["A-1"], "B-1": []}
