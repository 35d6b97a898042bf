"""The plugin as users meet it: installed from its ZIP, in the real QGIS window. The scenes are in support/window.py.

A window plays its scenes in order, and stops at the first that fails. Run with -s to see its traceback.
"""

import json
import subprocess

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
    "a_field_in_feet",
    "every_workflow_and_sheets_of_their_bands",
    "unloading_with_dialogs_open",
)
# The same profile, after a restart, with a decimal comma.
IN_SPANISH = ("qgis_speaks_spanish", "the_history_repeats", "a_field_in_feet", "the_tutorial")
IN_LATER_VERSIONS = ("loading_in_qgis_4_2", "loading_in_qgis_4_4", "loading_with_no_name_that_we_know")


def play(folder, language, scenes, variables=()):
    if not (folder / "stratakrig.zip").exists():
        build_zip.build(folder / "stratakrig.zip")
    (folder / language).mkdir()
    # The plugin is to take its language from QGIS.
    own = {"WINDOW_FOLDER": str(folder / language), "WINDOW_SCENES": " ".join(scenes), "STRATAKRIG_LANGUAGE": ""}
    run_in_window(ROOT / "tests" / "support" / "window.py", own | dict(variables), "--lang", language, profiles=folder)
    return folder / language


@pytest.fixture(scope="module")
def english(tmp_path_factory):
    return play(tmp_path_factory.mktemp("window"), "en_US", SCENES)


@pytest.fixture(scope="module")
def spanish(english):
    subprocess.run(["localedef", "-i", "es_ES", "-f", "UTF-8", english.parent / "es_ES.UTF-8"], check=True)
    return play(english.parent, "es", IN_SPANISH, {"LOCPATH": str(english.parent), "LC_ALL": "es_ES.UTF-8"})


@pytest.fixture(scope="module")
def later(tmp_path_factory):
    return play(tmp_path_factory.mktemp("later"), "en_US", IN_LATER_VERSIONS)


def numbers(folder, scene):
    return json.loads((folder / scene).read_text())


@pytest.mark.parametrize("scene", SCENES)
def test_scene(english, scene):
    assert (english / scene).exists()


@pytest.mark.parametrize("scene", IN_SPANISH)
def test_scene_in_spanish(spanish, scene):
    assert (spanish / scene).exists()


@pytest.mark.parametrize("scene", IN_LATER_VERSIONS)
def test_scene_with_the_old_names_removed(later, scene):
    assert (later / scene).exists()


@pytest.mark.parametrize(
    ("in_english", "in_spanish"),
    [
        ("a_field_in_feet", "a_field_in_feet"),
        ("the_tutorial_with_the_dialogs_defaults", "the_tutorial"),
        ("every_workflow_and_sheets_of_their_bands", "the_history_repeats"),
    ],
)
def test_a_restart_in_spanish_gives_the_same_numbers(english, spanish, in_english, in_spanish):
    expected = numbers(english, in_english)
    assert len(expected) > 10
    assert numbers(spanish, in_spanish) == pytest.approx(expected, rel=1e-6)
