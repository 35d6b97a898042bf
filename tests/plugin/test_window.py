"""The plugin as users meet it: installed from its ZIP, in the real QGIS window. The scenes are in support/window.py."""

import build_zip
import pytest
from checkout import ROOT
from qgis_profile import run_in_window

SCENES = (
    "layers_removed_during_a_run",
    "a_rerun_to_a_loaded_file",
    "volumes_from_a_table_with_no_crs",
    "models_in_the_designer",
    "the_tutorial_with_the_dialogs_defaults",
    "a_saved_project_keeps_its_contours_and_its_sheet",
    "stepping_through_realisations",
    "unloading_with_dialogs_open",
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One window plays all the scenes, and stops at the first that fails."""
    path = tmp_path_factory.mktemp("window")
    build_zip.build(path / "stratakrig.zip")
    run_in_window(
        ROOT / "tests" / "support" / "window.py", {"WINDOW_FOLDER": str(path), "WINDOW_SCENES": " ".join(SCENES)}
    )
    return path


@pytest.mark.parametrize("scene", SCENES)
def test_scene(folder, scene):
    assert (folder / scene).exists(), "run with -s to see the window's traceback"
