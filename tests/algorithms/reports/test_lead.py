"""A report leads with its answer and one map."""

import re

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from stratakrig.algorithms.outputs.styles import Ramp

PLACE = (0, 20, 0, 1000, 0, -20)


@pytest.fixture
def figures(monkeypatch):
    drawn, draw = [], FigureCanvasAgg.draw
    monkeypatch.setattr(FigureCanvasAgg, "draw", lambda canvas: (drawn.append(canvas.figure), draw(canvas)))
    return drawn


@pytest.fixture
def job(lab):
    xy = [(x, y) for x in (110, 370, 630, 890) for y in (130, 490, 870)]
    rows = [(x, y, f"W${place}$", 2000 + x / 10 + (-1) ** place / 10) for place, (x, y) in enumerate(xy)]
    wells, time = lab.points(rows, ["well:string", "depth_m"]), lab.surface(lambda x, y: 1500 + x / 20, PLACE, (50, 50))
    return {"INPUT": wells, "FIELD": "depth_m", "SECONDARY": time, "MODEL": "0.01 sph(200)"}


def texts(axes):
    return {text.get_text().replace("\\", "") for text in axes.texts}


def test_the_answer_then_a_map_with_contours_and_names_and_a_cross_plot_with_its_line(lab, job, figures):
    page = lab.run("externaldrift", "OUTPUT", "OUTPUT_REPORT", **job).report()
    assert re.search(r'"answer">The map of depth_m runs from 2001 to 2099 m\. The error .* about 0\.\d+ m', page)
    assert page.index('"answer"') < page.index("<figure>") < page.index("<h2>")
    axes = figures[0].axes[0]
    assert axes.get_title() == "Depth (m)"
    assert to_hex(axes.images[0].cmap(0.0)) == Ramp.DEPTH.value[0]
    assert texts(axes) > {f"W${place}$" for place in range(12)}
    for label in (one for one in axes.texts if one.get_text().isdecimal()):
        assert float(label.get_text()) == pytest.approx(2000 + label.xy[0] / 10, abs=0.3)

    (cross,) = (one for figure in figures for one in figure.axes if one.get_title().startswith("Correlation"))
    x, y = cross.lines[0].get_data()
    np.testing.assert_allclose(y, 2000 + 2 * (x - 1500), atol=0.1)


def test_a_panel_is_drawn_again_to_lead_in_the_colours_of_its_layer(lab, job, figures):
    job = {"INPUT": job["INPUT"], "FIELD": "depth_m", "TEMPLATE": job["SECONDARY"], "MODEL": "1 gau(900) + 0.001 nug"}
    page = lab.run("sgs", "OUTPUT", "OUTPUT_REPORT", REALISATIONS=2, SEED=1, **job).report()
    assert page.index("<figure>") < page.index("<h2>")
    (lead,) = (figure.axes[0] for figure in figures if "W$0$" in texts(figure.axes[0]))
    assert to_hex(lead.images[0].cmap(0.0)) == Ramp.DEPTH.value[0]


def test_a_deviated_well_is_named_at_its_pick_of_the_top(lab, figures):
    top = lab.surface(lambda x, y: 2000 + np.hypot(x - 500, y - 500) / 10, PLACE, (50, 50))
    rows = [(500, 500, "A-4", "Middle", 2020), (200, 500, "A-4", "Top", 2000), (800, 500, "A-4", "Base", 2040)]
    picks = lab.points(rows, ["well:string", "surface:string", "depth"])
    lab.run("volumetrics", "OUTPUT_REPORT", TOP=top, CONTACT="2030", WELLS=picks)
    places = [text.xy for figure in figures for text in figure.axes[0].texts if text.get_text() == "A-4"]
    np.testing.assert_allclose(places, [(200, 500)])


def test_sealing_faults_are_named_on_the_map_of_the_pool(lab, figures):
    top = lab.surface(lambda x, y: 2000 + np.hypot(x - 500, y - 500) / 10, PLACE, (50, 50))
    traces = [("LINESTRING(303 -900, 303 1100)", "West"), ("LINESTRING(703 -100, 703 1100)", "East")]
    faults = lab.layer("LineString", traces, ["name:string"])
    lab.run("volumetrics", "OUTPUT_REPORT", TOP=top, CONTACT="2030", FAULTS=faults, OPEN_FAULTS="East")
    places = {text.get_text(): text.xy for figure in figures for text in figure.axes[0].texts}
    np.testing.assert_allclose(places["West"], (303, 500), atol=10)
    assert "East" not in places
