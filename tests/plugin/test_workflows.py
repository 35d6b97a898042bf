"""The shipped models, through qgis_process."""

import csv
import os
import re
import shlex
import subprocess
import sys
from html import escape
from pathlib import Path

import numpy as np
import pytest
import sample_field
from checkout import ROOT
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm
from qgis_profile import Profile

from support.lab import read_bands

SAMPLE = ROOT / "plugin" / "sample"
COMMANDS = (
    "externaldrift -- INPUT=sample/wells.geojson FIELD=top_upper SECONDARY=sample/time.tif OUTPUT=first.tif",
    "depthmap -- INPUT=sample/tops.csv TABLE_CRS=EPSG:31984 SURFACE=top_upper TIME=sample/time.tif "
    "externaldrift:Depth=depth.tif externaldrift:Variance=variance.tif externaldrift:Report=depth.html",
    "layervolumes -- INPUT=sample/tops.csv TABLE_CRS=EPSG:31984 SURFACE=depth.tif CONTACT=2080 "
    "layerthickness:Thicknesses=layers.tif layerthickness:Report=layers.html stacklayers:Surfaces=surfaces.tif "
    "stacklayers:Volumes=volumes.csv",
    "porosityrange -- INPUT=sample/wells.geojson FIELD=porosity SECONDARY=sample/impedance.tif SEED=1 "
    "sgs:Realisations=stack.tif sgs:Report=porosity.html summarise:Mean=mean.tif summarise:Spread=spread.tif "
    "summarise:Percentiles=percentiles.tif",
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where the workflows have been run on the sample field, one after another."""
    home = tmp_path_factory.mktemp("tutorial")
    (home / "sample").symlink_to(SAMPLE)
    profile = Profile(home / "qgis")
    for command in COMMANDS:
        profile.call(*shlex.split(f"run stratakrig:{command}"), folder=home)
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


TOPS = {"INPUT": str(SAMPLE / "tops.csv"), "TABLE_CRS": "EPSG:31984"}


def test_a_depth_map_from_every_well_warns_of_none_left_out(lab):
    result = lab.run("depthmap", "externaldrift:Depth", SURFACE="top_upper", TIME=str(SAMPLE / "time.tif"), **TOPS)
    assert result.noted("Read 35 samples")
    assert not result.warned("Left out")


def test_the_layers_report_opens_with_the_volume_above_the_contact(folder):
    page = (folder / "layers.html").read_text(encoding="utf-8")
    volume = float(list(csv.DictReader((folder / "volumes.csv").read_text().splitlines()))[-1]["volume"])
    assert page.index(f"above the contact at 2080 is {volume / 1e6:.3g} million m³") < page.index("<table>")
    assert page.index("Above the contact") < page.index("Cross-section") < page.index("Leave-one-out RMSE")
    assert page.count("<body>") == page.count("</body>") == 1


def test_picks_and_a_time_horizon_to_volumes_with_one_report(lab):
    picks = lab.csv_points(SAMPLE / "tops.csv", 31984)
    job = {"INPUT": picks, "TIMES": [str(SAMPLE / "time.tif")], "TIME_SURFACES": "top_upper", "CELL_SIZE": 200}
    job |= {"CONTACT": "2080", "POROSITY": "20", "WATER_SATURATION": "0.25", "VOLUME_FACTOR": "1.5", "COUNT": 1}
    # The realisations are not asked for, though the second step needs them.
    result = lab.run("fieldvolumes", "volumetrics:Report", "volumetrics:Volumes", REALISATIONS=30, SEED=1, **job)
    truth = sample_field.truth()
    rock = np.clip(np.minimum(truth["base"], 2080) - truth["top_upper"], 0, None).mean() * 8000 * 6000
    assert 0.8 * rock < result["GRV_LOW"] < result["GRV_MIDDLE"] < result["GRV_HIGH"] < 1.2 * rock
    assert result["IN_PLACE_MIDDLE"] == pytest.approx(0.1 * result["GRV_MIDDLE"])
    assert result.values("volumetrics:Volumes", "zone")[:3] == ["total", "top_upper", "top_middle"]
    page = Path(result["volumetrics:Report"]).read_text(encoding="utf-8")
    assert result.warned("in percent")
    assert [page.count(escape(warning)) for warning in result.log.warnings] == [1] * len(result.log.warnings)
    parts = "Oil in place is", "in percent", "Range of volumes", "Maps", "Cross-section", "<h1>Depth conversion"
    assert [page.index(part) for part in parts] == sorted(page.index(part) for part in parts)
    assert "They are filled, less the rock that faults cut out" in page
    assert "OUTPUT" not in re.sub(r'src="[^"]*"', "", page)
    lab.refuses("Cannot read “high”", "fieldvolumes", **job | {"POROSITY": "high"})
    assert sorted(path.suffix for path in lab.folder.iterdir()) == [".gpkg", ".html"]


@pytest.mark.parametrize("name", ["depthmap", "fieldvolumes", "layervolumes", "porosityrange"])
def test_the_window_may_run_a_workflow_in_the_background(plugin, name):
    workflow = QgsApplication.processingRegistry().algorithmById(f"stratakrig:{name}")
    assert not workflow.flags() & workflow.Flag.FlagNoThreading


def test_no_report_calls_a_step_s_result_output(folder):
    for name in ("depth", "layers", "porosity"):
        text = re.sub(r'src="[^"]*"', "", (folder / f"{name}.html").read_text(encoding="utf-8"))
        assert "OUTPUT" not in text


def test_a_workflow_that_fails_keeps_the_old_report(lab):
    report, job = lab.folder / "old.html", {"SURFACE": str(SAMPLE / "time.tif"), "FIELDS": ["no", "such"]} | TOPS
    report.write_text("old")
    lab.refuses("no field", "layervolumes", **job, **{"layerthickness:Report": str(report)})
    assert report.read_text() == "old"


def test_the_depth_map_needs_no_order_of_the_other_surfaces(lab):
    table = lab.folder / "tops.csv"
    rows = (SAMPLE / "tops.csv").read_text().splitlines()
    strangers = [row.replace("top_upper", f"Marker {place}") for place, row in enumerate(rows) if "top_upper" in row]
    table.write_text("\n".join([*(row for row in rows if "top_" not in row or "top_upper" in row), *strangers[:2]]))
    job = {"INPUT": str(table), "TABLE_CRS": "EPSG:31984", "SURFACE": "top_upper", "TIME": str(SAMPLE / "time.tif")}
    lab.refuses("do not settle the order", "topstothickness", INPUT=str(table), TABLE_CRS="EPSG:31984")
    assert lab.run("depthmap", "externaldrift:Depth", **job).noted("Read 35 samples")
