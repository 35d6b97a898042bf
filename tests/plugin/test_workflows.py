"""The shipped models, and the tutorial that chains them, through qgis_process."""

import csv
import os
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
import sample_field
from checkout import ROOT
from qgis.core import QgsProcessingModelAlgorithm
from qgis_profile import Profile

from support.lab import read_bands

SAMPLE = ROOT / "plugin" / "sample"
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where the tutorial's commands have been run, as they are printed."""
    home = tmp_path_factory.mktemp("tutorial")
    (home / "sample").symlink_to(SAMPLE)
    profile = Profile(home / "qgis")
    commands = re.findall(r"^qgis_process (.*)", TUTORIAL.replace("\\\n", ""), re.MULTILINE)
    assert len(commands) == 4
    for command in commands:
        profile.call(*shlex.split(command), folder=home)
    return home


def rmse(path, truth):
    return np.sqrt(np.mean((read_bands(path)[0] - truth) ** 2))


def test_depth(folder):
    truth = sample_field.truth()["top_upper"]
    assert rmse(folder / "depth.tif", truth) < 0.15 * truth.std()
    assert rmse(folder / "depth.tif", read_bands(folder / "first.tif")[0]) < 0.01


def test_layers_and_volumes(folder):
    truth, surfaces = sample_field.truth(), read_bands(folder / "surfaces.tif")
    assert len(surfaces) == 4
    assert (np.diff(surfaces, axis=0) >= 0).all()
    rows = list(csv.DictReader((folder / "volumes.csv").read_text().splitlines()))
    column = np.clip(np.minimum(truth["base"], 2080) - truth["top_upper"], 0, None)
    assert float(rows[-1]["volume"]) == pytest.approx(column.sum() * 8000 * 6000 / column.size, rel=0.1)


def test_porosity_percentiles(folder):
    truth, (low, middle, high) = sample_field.truth()["porosity"], read_bands(folder / "percentiles.tif")
    assert ((low <= middle) & (middle <= high)).all()
    assert np.sqrt(np.mean((middle - truth) ** 2)) < 0.6 * truth.std()
    assert 0.55 < np.mean((low <= truth) & (truth <= high)) < 0.95


def test_a_model_file_runs_as_it_is(folder):
    inputs = {"INPUT": SAMPLE / "wells.geojson", "SURFACE": "top_upper", "TIME": SAMPLE / "time.tif"}
    outputs = {
        f"externaldrift:{name}": folder / path
        for name, path in [("Depth", "wide.tif"), ("Variance", "v.tif"), ("Report", "r.html")]
    }
    model = ROOT / "plugin" / "models" / "depthmap.model3"
    Profile(folder / "other").run(str(model), FIELDS="top_upper;base", **inputs, **outputs)
    assert rmse(folder / "wide.tif", read_bands(folder / "depth.tif")[0]) < 0.01


def test_batch_mode(lab):
    wells, fields = str(SAMPLE / "wells.geojson"), ("upper", "lower")
    command = [sys.executable, ROOT / "tests" / "support" / "batch.py", wells, lab.folder, *fields]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT / "scripts")}, check=True, timeout=300)
    for field in fields:
        alone = lab.run("kriging", "OUTPUT", INPUT=wells, FIELD=field).bands()
        np.testing.assert_array_equal(read_bands(lab.folder / f"{field}.tif"), alone)


@pytest.mark.parametrize("path", sorted((ROOT / "plugin" / "models").iterdir()), ids=lambda path: path.stem)
def test_qgis_finds_a_model_valid_though_its_steps_leave_out_what_has_a_default(plugin, path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path))
    assert model.validate() == (True, [])
