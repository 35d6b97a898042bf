"""The tutorial's field. test_window.py follows the tutorial itself."""

import re

import numpy as np
import raw_field
import tutorial
from qgis.core import QgsApplication

RAW = tutorial.SAMPLE / "raw"


def test_the_bundled_files_are_what_their_script_makes(tmp_path):
    raw_field.write(tmp_path)
    made = sorted(path.relative_to(tmp_path) for path in tmp_path.rglob("*.*"))
    assert made == sorted(path.relative_to(RAW) for path in RAW.rglob("*.*"))
    for name in made:
        new, old = (re.split(r"(-?\d+\.\d+)", (folder / name).read_text()) for folder in (tmp_path, RAW))
        assert new[::2] == old[::2]
        # Another processor may round the last digit the other way.
        last_digit = np.array([10.0 ** -len(one.partition(".")[2]) for one in old[1::2]])
        assert (np.abs(np.array(new[1::2], float) - np.array(old[1::2], float)) < 1.5 * last_digit).all()


def test_the_located_tops_lie_on_the_true_surfaces(lab):
    heads = lab.run("importpoints", "OUTPUT", INPUT=str(RAW / "heads.csv"), CRS=raw_field.CRS)["OUTPUT"]
    tops = lab.run(
        "locatetops", "OUTPUT", INPUT=str(RAW / "well_tops.csv"), HEADS=heads, SURVEYS=str(RAW / "surveys.csv")
    )
    xy = np.array([tuple(one.geometry().asPoint()) for one in tops.layer("OUTPUT").getFeatures()]) - raw_field.MIDDLE
    surface = [raw_field.SURFACES.index(name) for name in tops.values("OUTPUT", "surface")]
    np.testing.assert_allclose(tops.column("OUTPUT", "depth"), raw_field.depths(*xy.T)[surface, range(36)], atol=0.15)


def test_the_tutorial_calls_each_dialog_by_its_title(plugin):
    text = " ".join(tutorial.PAGE.read_text(encoding="utf-8").split())
    titles = [
        QgsApplication.processingRegistry().algorithmById(one.algorithm).displayName() for one in tutorial.steps()
    ]
    assert len(titles) == 9
    assert [title for title in titles if f"*{title}*" not in text] == []
