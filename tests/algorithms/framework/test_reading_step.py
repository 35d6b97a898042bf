"""A run takes all that it needs from QGIS first. What the user then does to the project changes nothing."""

import ast
import shutil
from urllib.parse import quote

import numpy as np
import pytest
from checkout import ROOT
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)

from stratakrig.algorithms.framework.algorithm import Algorithm
from stratakrig.plugin.provider import ALGORITHMS
from support.lab import Feedback, read_bands

SAMPLE = ROOT / "plugin" / "sample"
# The reading step, and the two that hand the results to QGIS.
MAY_ASK_QGIS = {"algorithm", "parameters", "destinations", "snapshots", "storage", "table_sinks", "loading", "styles"}
# These make layers of their own for the window, on its thread.
MAY_ASK_QGIS |= {"tree", "attachments", "symbols", "plain_style", "printing", "project_layers"}
# This one writes the History's record, also on that thread, before the run starts.
MAY_ASK_QGIS |= {"history"}
LIVE = {"QgsProject", "QgsProcessingContext", "QgsMapLayer", "QgsVectorLayer", "QgsRasterLayer", "iface"}


def questions_to_qgis(source):
    for node in ast.walk(ast.parse(source)):
        name = getattr(node, "attr", None) or (node.name if isinstance(node, ast.alias) else "")
        if name in LIVE or name.startswith(("parameterAs", "mapLayer", "getMapLayer", "getFeatures")):
            yield name


def test_only_the_reading_step_can_reach_a_layer_or_a_parameter():
    paths = list((ROOT / "algorithms").rglob("*.py"))
    folders = [ROOT / "algorithms" / name for name in ("framework", "outputs", "sheets")]
    allowed = [path for path in paths if path.stem in MAY_ASK_QGIS and any(map(path.is_relative_to, folders))]
    assert len(allowed) == len(MAY_ASK_QGIS)
    found = {path.name: list(questions_to_qgis(path.read_text("utf-8"))) for path in paths if path not in allowed}
    assert {name: asked for name, asked in found.items() if asked} == {}
    assert list(questions_to_qgis("from qgis.core import QgsProject\nself.parameterAsInt(a, b, c)")) != []
    for step in ("prepareAlgorithm", "processAlgorithm", "postProcessAlgorithm", "checkParameterValues"):
        assert [kind.ID for kind in ALGORITHMS if getattr(kind, step) is not getattr(Algorithm, step)] == []


@pytest.fixture
def field(lab):
    def load():
        vectors = [QgsVectorLayer(str(SAMPLE / name), name.split(".")[0]) for name in ("wells.geojson", "tops.csv")]
        layers = [*vectors, QgsRasterLayer(str(SAMPLE / "time.tif"), "time")]
        return [lab.project.addMapLayer(layer).id() for layer in layers]

    return load


def job_for(name, lab, wells, tops, time):
    """Inputs that are all layers of the project."""
    random = np.random.default_rng(0)
    corners = QgsRasterLayer(str(SAMPLE / "time.tif")).extent()
    west, south, east, north = corners.xMinimum(), corners.yMinimum(), corners.xMaximum(), corners.yMaximum()
    mask = lab.polygon([(west, south), (east, south), (east, north)], epsg=31984).id()
    fault = lab.layer("LineString", [(f"LINESTRING({west} {south}, {east} {north})",)], epsg=31984).id()
    logs = [(x, 0, depth, value) for x in (0, 300) for depth, value in enumerate(random.normal(size=200).cumsum())]
    logs = {"INPUT": lab.points(logs, ["depth", "z"]).id(), "FIELD": "z", "DEPTH_FIELD": "depth"}
    picks = lab.layer(
        "None", [(None, "W", "A", 10.0), (None, "W", "B", 90.0)], ["well:string", "surface:string", "md"]
    ).id()
    scores = lab.layer("None", [(None, -3.0, 0.0), (None, 3.0, 1.0)], ["score", "value"]).id()
    stack = lab.project.addMapLayer(QgsRasterLayer(lab.raster(random.random((3, 5, 5)), (0, 1, 0, 5, 0, -1)), "s")).id()
    dome = 2000 + np.hypot(*(np.indices((9, 9)) - 4))
    depth = lab.project.addMapLayer(QgsRasterLayer(lab.raster(dome[None], (0, 50, 0, 450, 0, -50)), "d")).id()
    points, typed = {"INPUT": wells, "FIELD": "top_upper"}, {"MODEL": "900 sph(3000)"}
    grid, seismic = {"EXTENT": time, "CELL_SIZE": 500, "MASK": mask}, {"SECONDARY": time}
    mapped, layers = points | grid | {"TARGETS": wells}, {"INPUT": wells, "FIELDS": ["upper", "lower"]} | grid
    return {
        "importpoints": {"INPUT": str(SAMPLE / "tops.csv"), "CRS": wells},
        "importgrid": {"INPUT": str(SAMPLE / "time.tif"), "CRS": wells},
        "importlines": {"INPUT": str(SAMPLE / "tops.csv"), "CRS": wells},
        "fillgaps": {"INPUT": time, "FAULTS": fault},
        "depthconversion": {"INPUT": wells, "DEPTH_FIELD": "top_upper", "TIMES": [time], "TARGETS": wells} | grid,
        "mapsurfaces": {"INPUT": wells, "DEPTH_FIELD": "top_upper", "TARGETS": wells} | grid,
        "traps": {"INPUT": depth},
        "volumetrics": {"TOP": depth, "POROSITY": "uniform(0.1; 0.2)", "SEED": 1},
        "locatetops": {"INPUT": picks, "HEADS": lab.points([(0, 0, "W", 25)], ["well:string", "kb"]).id()},
        "zoneaverages": {
            "INPUT": lab.points([(0, 0, "W", md, 1) for md in range(100)], ["well:string", "md", "gr"]).id(),
            "TOPS": picks,
        },
        "mapsheet": {"INPUT": time, "WELLS": wells, "FAULTS": fault, "DPI": 50, "OUTPUT": lab.path(".png")},
        "crosssection": {"INPUT": [time], "WELLS": wells, "FAULTS": fault, "DPI": 50, "OUTPUT": lab.path(".png")},
        "exportgrid": {"INPUT": time},
        "calibration": points | seismic,
        "crossvariogram": points | seismic | {"MODEL": "1: 1 sph(900); 2: 1 sph(900); 1x2: 0.5 sph(900)"},
        "variogram": points | typed,
        "anisotropy": points | typed,
        "hurst": logs,
        "horizontalrange": logs | {"MODEL": "900 exp(4)"},
        "savemodel": typed | {"NAME": "mine", "REPLACE": True},
        "listmodels": {},
        "kriging": mapped | typed | {"FAULTS": fault},
        "factorialkriging": mapped | typed,
        "externaldrift": mapped | seismic | typed,
        "cokriging": mapped | seismic | {"MODEL": "1: 1 sph(900); 2: 1 sph(900); 1x2: 0.5 sph(900)"},
        "collocatedcokriging": mapped | seismic | typed,
        "inversedistance": mapped,
        "polygonal": mapped,
        "filterraster": {"INPUT": stack, "MODEL": "1 nug + 1 sph(3)", "WINDOW": 3},
        "topstothickness": {"INPUT": tops, "TABLE_CRS": wells},
        "layerthickness": layers | typed | {"VOLUME_AREA": mask},
        "correctlayers": {"THICKNESSES": [depth, depth], "TOTAL": depth},
        "stacklayers": {"SURFACE": time, "THICKNESSES": [time], "WELLS": wells},
        "backtransform": {"TABLE": scores, "INPUT": stack},
        "sgs": points | grid | typed | {"SEED": 1, "REALISATIONS": 2},
        "simulatelayers": layers | typed | {"SEED": 1, "REALISATIONS": 2},
        "summarise": {"INPUT": stack},
    }.get(name, points)


@pytest.mark.parametrize("name", [kind.ID for kind in ALGORITHMS])
def test_every_algorithm_runs_with_its_layers_and_parameters_gone(lab, field, name, monkeypatch):
    monkeypatch.setenv("STRATAKRIG_LIBRARY", lab.path(".json"))
    job = job_for(name, lab, *field())
    algorithm, feedback = QgsApplication.processingRegistry().createAlgorithmById(f"stratakrig:{name}"), Feedback()
    output = algorithm.parameterDefinition("OUTPUT")
    if output is not None:
        job.setdefault("OUTPUT", lab.path(".csv" if output.type() == "sink" else ".tif"))
    context = QgsProcessingContext()
    context.setProject(lab.project)
    assert algorithm.prepare(job, context, feedback)
    expected = lab.run(name, **job)
    lab.project.clear()
    monkeypatch.setenv("STRATAKRIG_LIBRARY", lab.path(".json"))
    if output is not None:
        before = shutil.move(job["OUTPUT"], lab.path(".old"))

    results = algorithm.runPrepared({}, QgsProcessingContext(), feedback)
    assert results | {"LIBRARY": ""} == expected | {"LIBRARY": ""}
    assert feedback.log.warnings == expected.log.warnings
    if output is not None:
        with open(before, "rb") as old, open(job["OUTPUT"], "rb") as new:
            assert old.read() == new.read()


def edit(wells):
    wells.startEditing()
    wells.deleteFeatures(wells.allFeatureIds()[:20])


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("change", ["remove", "filter", "edit"])
def test_a_background_run_ends_as_if_nothing_had_changed(lab, field, change, late):
    wells, _, time = field()
    job = {"INPUT": wells, "FIELD": "top_upper", "SECONDARY": time, "MODEL": "50 sph(3000)"}
    expected = lab.run("externaldrift", "OUTPUT", "OUTPUT_VALIDATION", **job)
    outputs = {"OUTPUT": lab.path(".tif"), "OUTPUT_VALIDATION": "memory:", "OUTPUT_REPORT": lab.path(".html")}
    started, layer = lab.start("externaldrift", **job, **outputs), lab.project.mapLayer(wells)
    changes = {
        "remove": lab.project.clear,
        "filter": lambda: layer.setSubsetString("porosity > 18"),
        "edit": lambda: edit(layer),
    }
    waiting = [changes[change]]

    def interfere():
        if waiting and (not late or started[2].progress() > 0):
            waiting.pop()()

    interfere()
    result = lab.finish(started, interfere)
    assert not waiting
    np.testing.assert_array_equal(result.bands(), expected.bands())
    assert result.values("OUTPUT_VALIDATION", "well") == expected.values("OUTPUT_VALIDATION", "well")
    assert result.layer("OUTPUT_VALIDATION").featureCount() == 35


def test_a_workflows_later_steps_do_not_need_the_layers(lab, field):
    _, tops, time = field()
    job = {"INPUT": tops, "SURFACE": "top_upper", "TIME": time, "TABLE_CRS": "EPSG:31984"}
    paths = [lab.path(".tif") for _ in range(2)]
    lab.run("depthmap", **job, **{"externaldrift:Depth": paths[0]})
    started = lab.start("depthmap", **job, **{"externaldrift:Depth": paths[1]})
    lab.project.clear()
    lab.finish(started)
    np.testing.assert_array_equal(*map(read_bands, paths))


def test_selection_limit_and_unsaved_edits_are_what_is_read(lab):
    wells = lab.points([(x, x * x, x) for x in range(8)])
    wells.selectByIds([2, 3, 5, 8])
    wells.startEditing()
    wells.changeAttributeValue(3, 0, 100.0)

    def values(**choice):
        given = QgsProcessingFeatureSourceDefinition(wells.id(), **choice)
        return lab.run("normalscores", INPUT=given, FIELD="z", OUTPUT="memory:").values("OUTPUT", "z")

    assert values(selectedFeaturesOnly=True) == [1, 100, 4, 7]
    assert values(featureLimit=4) == [0, 1, 100, 3]
    wells.removeSelection()
    lab.refuses("no points", "normalscores", INPUT=QgsProcessingFeatureSourceDefinition(wells.id(), True), FIELD="z")


@pytest.mark.parametrize("kind", ["geopackage", "delimited", "memory", "joined", "virtual"])
def test_any_kind_of_layer_may_be_removed_at_once(lab, kind):
    wells = lab.points([(x, x * x, x, 2 * x) for x in range(8)], ["key", "z"], name="base")
    if kind == "geopackage":
        wells = QgsVectorLayer(lab.saved(wells, lab.path(".gpkg")))
    elif kind == "delimited":
        (lab.folder / "w.csv").write_text("x,y,z\n" + "".join(f"{x},{x * x},{2 * x}\n" for x in range(8)))
        wells = QgsVectorLayer(
            f"{(lab.folder / 'w.csv').as_uri()}?xField=x&yField=y&crs=EPSG:32631", "w", "delimitedtext"
        )
    elif kind == "virtual":
        wells = QgsVectorLayer(f"?layer=ogr:{quote(lab.saved(wells, lab.path('.gpkg')), safe='')}:w", "w", "virtual")
    elif kind == "joined":
        join, values, wells = QgsVectorLayerJoinInfo(), wells, lab.points([(x, x * x, x) for x in range(8)], ["key"])
        join.setJoinLayer(values)
        join.setJoinFieldName("key")
        join.setTargetFieldName("key")
        join.setPrefix("")
        wells.addJoin(join)
    lab.project.addMapLayer(wells)
    started = lab.start("statistics", INPUT=wells.id(), FIELD="z")
    lab.project.clear()
    assert lab.finish(started)["MEAN"] == 7
