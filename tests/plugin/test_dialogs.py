"""What the window adds to Processing's real dialogs, and the manual that their Help opens."""

import re
import sys
import zipfile
from html.parser import HTMLParser
from posixpath import dirname, join, normpath

import build_zip
import manual as markdown
import pytest
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsProcessingToolboxProxyModel
from qgis.PyQt.QtCore import Qt

from stratakrig.algorithms.framework import manual
from stratakrig.plugin.dialogs.chooser import Chooser
from stratakrig.plugin.dialogs.suggestions import value_field
from stratakrig.plugin.processing_gui import ProcessingGui
from stratakrig.plugin.provider import ALGORITHMS
from support import SET_B


@pytest.fixture
def open_dialog(plugin, qgis_processing, monkeypatch):
    for name, module in list(sys.modules.items()):
        if name.startswith("processing.gui.") and hasattr(module, "iface"):
            monkeypatch.setattr(module, "iface", None)
    extras, opened = ProcessingGui(QgsApplication.processingRegistry().providerById("stratakrig"), ALGORITHMS), []

    def open_it(name, **parameters):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"stratakrig:{name}")
        opened.append(algorithm.createCustomParametersWidget(None))
        opened[-1].setParameters(parameters)
        return opened[-1], opened[-1].mainWidget().wrappers

    yield open_it
    extras.remove()
    QgsProject.instance().clear()


def in_project(layer):
    return QgsProject.instance().addMapLayer(layer.clone()).id()


def test_rare_outputs_are_under_advanced_and_still_count(open_dialog, lab):
    interval = str(lab.folder / "interval.tif")
    dialog, boxes = open_dialog("kriging", INPUT=in_project(lab.points(SET_B)), OUTPUT_INTERVAL=interval)
    advanced = boxes["DUPLICATES"].wrappedWidget().parentWidget()
    outputs = [one.name() for one in dialog.algorithm().destinationParameterDefinitions()]
    shown = [name for name in outputs if not advanced.isAncestorOf(boxes[name].wrappedWidget())]
    assert shown == ["OUTPUT", "OUTPUT_VARIANCE", "OUTPUT_REPORT"]
    assert dialog.createProcessingParameters()["OUTPUT_INTERVAL"].sink.staticValue() == interval


def test_the_value_is_the_first_number_that_could_be_one(open_dialog, lab):
    fields = ["well:string", "fid", "API", "X_UTM", "Northing (m)", "porosity", "top"]
    wells = in_project(lab.points([(0, 0, "W", 1, 2, 3, 4, 5, 6)], fields))
    assert open_dialog("kriging", INPUT=wells)[1]["FIELD"].parameterValue() == "porosity"
    assert open_dialog("statistics", INPUT=wells)[1]["FIELD"].parameterValue() == "porosity"
    assert open_dialog("kriging", INPUT=wells, FIELD="top")[1]["FIELD"].parameterValue() == "top"
    assert value_field(lab.layer("LineStringZ", [("LineStringZ(0 0 5, 1 1 5)", 7)], ["code"])) == ""
    assert not open_dialog("mapsheet", WELLS=wells)[1]["FIELD"].parameterValue()


def choose(box):
    box.wrappedWidget().actions()[-1].trigger()
    chooser = box.wrappedWidget().findChildren(Chooser)[-1]
    return chooser, [chooser.list.item(row) for row in range(chooser.list.count())]


@pytest.mark.parametrize(("written", "field"), [(float, "z"), (lambda z: -z, "z"), ("{},5".format, "z:string")])
def test_surfaces_are_offered_from_the_top_down(open_dialog, lab, written, field):
    # The deepest surface is drilled only on the crest, so its mean depth is the least.
    picks = [("1", "A", 130), ("1", "Z", 100), ("1", "M", 110), ("2", "M", 510), ("2", "Z", 500)]
    rows = [(0, 0, well, surface, written(depth)) for well, surface, depth in picks]
    _, boxes = open_dialog(
        "topstothickness", INPUT=in_project(lab.points(rows, ["well:string", "surface:string", field]))
    )
    chooser, items = choose(boxes["SURFACES"])
    assert [item.text() for item in items] == ["Z", "M", "A"]
    for item in items[::2]:
        item.setCheckState(Qt.CheckState.Checked)
    chooser.accept()
    assert boxes["SURFACES"].parameterValue() == "Z; A"


def test_a_rasters_surfaces_are_offered(open_dialog, lab):
    wells = lab.points([(x, y, z, 2 * z) for x, y, z in SET_B], ["upper", "lower"])
    job = {"INPUT": wells, "FIELDS": ["upper", "lower"], "MODEL": "1 sph(900)", "CELL_SIZE": 100}
    _, boxes = open_dialog("volumetrics", TOP=lab.run("layerthickness", "OUTPUT", **job)["OUTPUT"])
    chooser, items = choose(boxes["BASE_SURFACE"])
    items[1].setSelected(True)
    chooser.accept()
    assert boxes["BASE_SURFACE"].parameterValue() == "lower"


def test_faults_are_offered_by_name_and_a_property_shows_that_it_takes_a_range(open_dialog, lab):
    rows = [("LINESTRING(0 0, 1 1)", name) for name in ("West", "West", None)]
    _, boxes = open_dialog("fieldvolumes", FAULTS=in_project(lab.layer("LineString", rows, ["fault:string"])))
    assert [item.text() for item in choose(boxes["OPEN_FAULTS"])[1]] == ["West", "3"]
    assert "normal(" in boxes["POROSITY"].wrappedWidget().placeholderText()


def test_with_no_layer_the_typed_surfaces_stay(open_dialog):
    _, boxes = open_dialog("locatetops", SURFACES="A; B")
    choose(boxes["SURFACES"])[0].accept()
    assert boxes["SURFACES"].parameterValue() == "A; B"


def test_the_toolbox_lists_algorithms_in_the_order_of_the_work(open_dialog):
    model = QgsProcessingToolboxProxyModel()

    def ids(parent):
        for index in (model.index(row, 0, parent) for row in range(model.rowCount(parent))):
            algorithm = model.toolboxModel().algorithmForIndex(model.mapToSource(index))
            yield from [algorithm.id()] if algorithm else ids(index)

    wanted = [f"stratakrig:{one.ID}" for one in ALGORITHMS]
    assert [one for one in ids(model.index(-1, -1)) if one in wanted] == wanted


class Links(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.targets, self.anchors = [], set()
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.targets += [value for key, value in attributes if key in ("href", "src") and "://" not in value]
        self.anchors |= {value for key, value in attributes if key == "id"}


def test_help_opens_a_web_page_of_the_installed_manual(plugin, tmp_path, monkeypatch):
    build_zip.build(tmp_path / "plugin.zip")
    zipfile.ZipFile(tmp_path / "plugin.zip").extractall(tmp_path)
    monkeypatch.setattr(manual, "FOLDER", tmp_path / "stratakrig" / "docs")
    urls = {one.ID: one().helpUrl() for one in ALGORITHMS}
    assert urls["externaldrift"] == (manual.FOLDER / "seismic.html").as_uri()
    assert all(url.startswith("file:") and url.endswith(".html") for url in urls.values())


def test_the_manuals_links_lead_somewhere():
    files = build_zip.contents()
    pages = {name: Links(content.decode()) for name, content in files.items() if name.endswith(".html")}
    broken = []
    for name, page in pages.items():
        for path, _, anchor in (target.partition("#") for target in page.targets):
            target = normpath(join(dirname(name), path)) if path else name
            if target not in files or (anchor and anchor not in pages[target].anchors):
                broken.append((name, path, anchor))
    assert broken == []


def test_markdown_becomes_html():
    text = "# A `b`\n\nSee *it*, **[x](y.md#z)**:\n- a < b\n  c\n- `*`\n\n"
    text += "| p | q |\n|---|---|\n| \\|d\\| | 2 |\n\n```\n# <\n\nk\n```\n"
    assert re.sub(r"\s*\n\s*", " ", markdown.page(text, "home.html").split("</nav>")[1]).strip() == (
        '<h1 id="a-b">A <code>b</code></h1> <p>See <em>it</em>, <strong><a href="y.html#z">x</a></strong>: </p> '
        "<ul><li>a &lt; b c </li><li><code>*</code></li></ul> "
        "<table><tr><th>p</th><th>q</th></tr> <tr><td>|d|</td><td>2</td></tr> </table> "
        "<pre># &lt; k</pre> </body></html>"
    )
