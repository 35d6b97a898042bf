"""The reports of this group, of the variograms and of a simulation lead with their answer."""

import re

import numpy as np
import pytest

from stratakrig.algorithms.reports.rounding import in_step
from support import SET_B, fractional_motion

PLACE = 0, 100, 0, 1000, 0, -100


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    """They take most of the time, and other tests draw them."""
    monkeypatch.setattr("stratakrig.algorithms.reports.page.Report.figure", lambda *_: None)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("1 nug + 3 sph(400)", "the model given, z is correlated over about 400 m. Noise .* make up 25% of"),
        ("1 sph(100) + 3 exp(600 x 200 @ 35)", "about 600 m along azimuth 35°, and over 200 m across it.$"),
        ("1 sph(50000)", "50,000 m. The data span only"),
        ("1 nug", "not correlated"),
        ("1 pow(theta=1.5)", "has no range"),
    ],
)
def test_a_variogram_says_how_far_the_value_is_correlated(lab, model, words):
    result = lab.run("variogram", "OUTPUT_REPORT", INPUT=lab.points(SET_B), FIELD="z", MODEL=model, LAG=200)
    assert re.search(words, result.answer())


def test_statistics_give_the_mean_the_spread_and_the_middle_values(lab):
    wells = lab.points([(at, 0, 2000.0 + at) for at in range(11)])
    found = lab.run("statistics", "OUTPUT_REPORT", INPUT=wells, FIELD="z").answer()
    assert re.findall(r"[\d,]+\.\d+", found) == ["2,005.00", "3.16", "2,001.00", "2,009.00"]


def test_a_calibration_names_the_best_attribute_and_warns_once_of_the_weak_ones(lab):
    xy = np.random.default_rng(0).uniform(60, 940, (20, 2))
    wells = lab.points(np.c_[xy, xy[:, 0]])
    weak = [lab.surface(lambda x, y, k=k: np.cos(y / k), PLACE, (10, 10)) for k in (70, 200)]
    best = lab.surface(lambda x, y: -x, PLACE, (10, 10))
    result = lab.run(
        "calibration", "OUTPUT_REPORT", INPUT=wells, FIELD="z", SECONDARY=weak[0], MORE_SECONDARY=[weak[1], best]
    )
    assert re.search(f"is {result['BEST']}\\. .* is -1.00, from 20 wells. That is more than chance", result.answer())
    (warning,) = result.log.warnings
    assert re.search(r"file\d \(.*\), file\d \(.*\) may be chance", warning)


def test_logs_with_repeated_depths_are_named_in_one_warning(lab):
    values = fractional_motion(0.5, 256, 1)
    rows = [(0, 0, well, min(at, 254), z) for well in "AB" for at, z in enumerate(values)]
    logs = lab.points(rows, ["well:string", "md", "z"])
    result = lab.run("hurst", "OUTPUT_REPORT", INPUT=logs, FIELD="z", DEPTH_FIELD="md")
    assert [one[:24] for one in result.log.warnings if "Repeated" in one] == ["Repeated depths in A, B "]
    assert f"is about {result['HURST']:.2f}" in result.answer()


def test_a_simulation_around_a_local_mean_gives_the_range_of_the_maps_mean(lab):
    trend = lab.surface(lambda x, y: 20 + x / 100, PLACE, (10, 10))
    given = {"MODEL": "1 sph(400)", "SECONDARY": trend, "SECONDARY_USE": 2, "REALISATIONS": 20, "SEED": 1}
    result = lab.run("sgs", "OUTPUT", "OUTPUT_REPORT", INPUT=lab.points(SET_B), FIELD="z", **given)
    stated = [float(one) for one in re.findall(r"\d+\.?\d*", result.answer())[:3]]
    assert stated == pytest.approx(np.percentile(result.bands().mean(axis=(1, 2)), [50, 10, 90]), abs=0.06)


def test_numbers_in_one_sentence_keep_the_digits_that_tell_them_apart():
    assert in_step(0.3, 2043.21, 2046.0) == ["2,043.2", "2,046.0"]
    assert in_step(2e4, 1_234_567, -1) == ["1,230,000", "0"]
    assert in_step(0, 0.0) == ["0"]
