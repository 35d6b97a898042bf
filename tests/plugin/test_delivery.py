"""The ways the product reaches a user, and the rules of its layout."""

import ast
import doctest
import importlib
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import build_zip
import numpy as np
import pytest
import reference
import sample_field
from checkout import ROOT
from qgis.core import QgsApplication
from qgis_profile import Profile

from support.lab import read_bands

SAMPLE = ROOT / "plugin" / "sample"
LAYERS = ["core", "algorithms", "plugin"]
CORE = re.findall(r"^  (\w+)/ ", (ROOT / "docs" / "development.md").read_text().split("\ncore/")[1], re.MULTILINE)[::-1]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.relative_to(ROOT).parts[: -node.level] if node.level else None
            yield node.module if package is None else ".".join(["", *package, node.module or ""])


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    names = {name for path in (ROOT / layer).rglob("*.py") for name in imports_of(path)}
    assert {name.split(".")[1] for name in names if name.startswith(".")} <= set(LAYERS[: LAYERS.index(layer) + 1])
    libraries = {name.split(".")[0] for name in names} - {"", *sys.stdlib_module_names}
    assert libraries <= ({"numpy"} if layer == "core" else {"numpy", "qgis", "osgeo", "matplotlib", "processing"})
    assert not {"multiprocessing", "matplotlib.pyplot"} & names


def test_cores_folders_import_in_one_order():
    assert {path.name for path in (ROOT / "core").iterdir()} - {"__pycache__"} == {"__init__.py", *CORE}
    for place, folder in enumerate(CORE):
        names = {name for path in (ROOT / "core" / folder).rglob("*.py") for name in imports_of(path)}
        assert {name.split(".")[2] for name in names if name.startswith(".")} <= set(CORE[: place + 1]), folder


def test_the_groups_of_algorithms_share_only_what_lies_below_them():
    shared = ["framework", "inputs", "options", "outputs", "reports"]
    for folder in (path.name for path in (ROOT / "algorithms").iterdir() if path.is_dir()):
        names = {name for path in (ROOT / "algorithms" / folder).rglob("*.py") for name in imports_of(path)}
        assert {name.split(".")[2] for name in names if name.startswith(".algorithms.")} <= {folder, *shared}, folder


def test_a_clone_with_any_name_maps_the_sample_field(tmp_path):
    profile, depth = Profile(tmp_path / "home", folder="stratakrig-main"), tmp_path / "depth.tif"
    inputs = {"INPUT": SAMPLE / "wells.geojson", "FIELD": "top_upper", "SECONDARY": SAMPLE / "time.tif"}
    profile.run("stratakrig:externaldrift", OUTPUT=depth, **inputs)
    truth = sample_field.truth()["top_upper"]
    assert np.sqrt(np.mean((read_bands(depth)[0] - truth) ** 2)) < 0.15 * truth.std()


def test_the_bundled_field_is_what_its_script_makes(tmp_path):
    sample_field.write(tmp_path)
    for path in tmp_path.iterdir():
        if path.suffix == ".tif":
            np.testing.assert_allclose(read_bands(path), read_bands(SAMPLE / path.name), rtol=2e-4)
        else:
            assert path.read_text() == (SAMPLE / path.name).read_text()


def test_the_zip_holds_the_plugin_alone(tmp_path):
    build_zip.build(tmp_path / "plugin.zip")
    names = zipfile.ZipFile(tmp_path / "plugin.zip").namelist()
    assert {name.split("/")[1] for name in names} == {
        "__init__.py",
        "metadata.txt",
        "README.md",
        "README.html",
        "LICENSE",
        "docs",
        *LAYERS,
    }


def python(code, *paths):
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([*map(str, paths), str(Path(pytest.__file__).parent.parent)])
    }
    done = subprocess.run([sys.executable, "-c", code], env=environment, cwd=paths[0], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_gives_the_core_without_qgis(tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--no-build-isolation", "--no-deps", "--no-index", "--target"]
    subprocess.run([*pip, tmp_path, ROOT], check=True, capture_output=True)
    assert {path.name for path in (tmp_path / "stratakrig").iterdir()} <= {"__init__.py", "__pycache__", "core"}
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "library.md").read_text(), re.DOTALL)
    assert examples
    python("\n".join(["import sys; sys.modules.update(qgis=None, osgeo=None, matplotlib=None)", *examples]), tmp_path)


@pytest.mark.parametrize(("library", "succeeds"), [("scipy", False), ("matplotlib", True)])
def test_a_missing_library_is_explained(tmp_path, library, succeeds):
    code = f"""
import os, pathlib, sys
sys.modules["{library}"] = None
import checkout, qgis.core
checkout.expose()
app = qgis.core.QgsApplication([], False, ".")
app.initQgis()
plugin = sys.modules["stratakrig"].classFactory(None)
plugin.initProcessing()
from support import SET_B, lab
bench = lab.Lab(pathlib.Path())
try:
    print("ran", bench.run("kriging", "OUTPUT", "OUTPUT_REPORT", INPUT=bench.points(SET_B), FIELD="z").report())
except lab.Failed as error:
    print(error)
sys.stdout.flush()
os._exit(0)
"""
    output = python(code, tmp_path, ROOT / "scripts", ROOT / "tests")
    assert f"Install python3-{library}" in output
    assert output.startswith("ran") == succeeds


def test_every_algorithm_and_parameter_has_help(plugin):
    for algorithm in QgsApplication.processingRegistry().providerById("stratakrig").algorithms():
        assert algorithm.shortHelpString()
        assert [one.name() for one in algorithm.parameterDefinitions() if not (one.help() or ":" in one.name())] == []


def test_the_parameter_reference_is_current(plugin):
    assert reference.PAGE.read_text(encoding="utf-8") == reference.text(), "run make reference"


def test_docstring_examples():
    paths = [path for path in (ROOT / "core").rglob("*.py") if ">>>" in path.read_text(encoding="utf-8")]
    names = [".".join(["stratakrig", *path.relative_to(ROOT).with_suffix("").parts]) for path in paths]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)
