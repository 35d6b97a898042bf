"""What the Layers panel holds after a run."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsLayerTreeModel,
    QgsPalLayerSettings,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsRasterLayer,
)

from stratakrig.algorithms.framework.contents import Content
from stratakrig.algorithms.outputs import contours
from stratakrig.algorithms.outputs.display import attachments
from stratakrig.algorithms.outputs.display.bands import BandMap
from stratakrig.algorithms.outputs.display.legends import ramp_for
from stratakrig.algorithms.outputs.display.plain_style import PlainStyle
from stratakrig.algorithms.outputs.styles import Ramp, RasterStyle
from stratakrig.core.data.quantities import Quantity
from stratakrig.core.field.ensemble import percentile_name
from support.lab import Feedback, read_bands

PLACE = (0, 20, 0, 1000, 0, -20)


def load(lab, name, *outputs, **parameters):
    """As Processing does after a dialog."""
    for output in outputs:
        sink = parameters.get(output, QgsProcessing.TEMPORARY_OUTPUT)
        parameters[output] = QgsProcessingOutputLayerDefinition(sink, lab.project)
    result, feedback = lab.run(name, **parameters), Feedback()
    for source, details in result.context.layersToLoadOnCompletion().items():
        layer = QgsProcessingUtils.mapLayerFromString(source, result.context)
        layer.setName(details.name)
        lab.project.addMapLayer(result.context.temporaryLayerStore().takeMapLayer(layer) or layer)
        details.postProcessor().postProcessLayer(layer, result.context, feedback)
    assert not feedback.log.warnings
    return result


def visible(lab):
    return [layer.name() for layer in lab.project.layerTreeRoot().checkedLayers()]


def named(lab, name):
    (layer,) = lab.project.mapLayersByName(name)
    return layer


def legend(lab, name):
    model = QgsLayerTreeModel(lab.project.layerTreeRoot())
    return model.layerLegendNodes(lab.project.layerTreeRoot().findLayer(named(lab, name)))[0].data(0)


@pytest.fixture
def job(lab):
    """A plane that dips north, with a throw of 100 m along x = 503."""
    xy = np.random.default_rng(0).uniform(0, 1000, (80, 2))
    wells = lab.points([(x, y, 2000 + y / 10 + 100 * (x > 503)) for x, y in xy], ["depth_m"])
    fault = lab.layer("LineString", [("LINESTRING(503 -100, 503 1100)",)], name="faults")
    return {"INPUT": wells, "FIELD": "depth_m", "FAULTS": fault, "TEMPLATE": lab.raster(np.ones((50, 50)), PLACE)}


def test_a_map_loads_under_its_wells_and_faults_with_contours_that_stop_at_the_fault(lab, job):
    seismic = lab.project.addMapLayer(QgsRasterLayer(job["TEMPLATE"], "seismic"), False)
    lab.project.layerTreeRoot().insertLayer(0, seismic)
    load(lab, "kriging", "OUTPUT", "OUTPUT_VARIANCE", **job)
    title = "depth_m, ordinary kriging"
    assert sorted(visible(lab)[:2]) == ["faults", "wells"]
    assert visible(lab)[2:] == ["Contours every 10 m", title, "seismic"]
    assert [group.name() for group in lab.project.layerTreeRoot().findGroups()] == [title]
    assert (legend(lab, title), legend(lab, f"{title} variance")) == ("Depth (m)", "Variance (m²)")
    crest, *_, deep = named(lab, title).renderer().shader().rasterShaderFunction().colorRampItemList()
    assert crest.color.red() > crest.color.blue()
    assert deep.color.red() < deep.color.blue()

    lines = named(lab, "Contours every 10 m")
    assert lines.labelsEnabled()
    assert lines.featureCount() >= 18
    for line in lines.getFeatures():
        x, y = np.array([(point.x(), point.y()) for point in line.geometry().vertices()]).T
        assert x.max() < 503.001 or x.min() > 502.999
        np.testing.assert_allclose(2000 + y / 10 + 100 * (x.mean() > 503), line["level"], atol=4)


def test_a_new_map_hides_the_old_ones_contours_and_a_rewritten_file_loses_them(lab, job):
    path = lab.path(".tif")
    load(lab, "kriging", "OUTPUT", OUTPUT=path, **job)
    lab.project.layerTreeRoot().findGroups()[0].insertLayer(0, lab.points([(0, 0, 0)], name="dropped in"))
    lab.project.layerTreeRoot().removeLayer(named(lab, "dropped in"))
    load(lab, "inversedistance", "OUTPUT", **job)
    assert "dropped in" in visible(lab)[:3]
    assert len([name for name in visible(lab) if name.startswith("Contours")]) == 1
    before = lab.project.count()
    lab.run("inversedistance", OUTPUT=path, **job)
    assert lab.project.count() == before - 1


@pytest.mark.parametrize("is_large", [False, True])
def test_each_surface_is_a_layer_that_holds_its_band_alone(lab, is_large, monkeypatch):
    monkeypatch.setattr(attachments, "MOST_CELLS_COPIED", 0 if is_large else 7500)
    top = lab.surface(lambda x, y: 1500 + x / 10, PLACE, (50, 50))
    layers = [lab.surface(lambda x, y, k=k: k + y / 100, PLACE, (50, 50)) for k in (10, 30)]
    result = load(lab, "stacklayers", "OUTPUT", SURFACE=top, THICKNESSES=layers)
    stack = gdal.Open(result["OUTPUT"])
    names = [f"{stack.GetRasterBand(band).GetDescription()} – Stacked surfaces" for band in (1, 2, 3)]
    for name, cells in zip(names, result.bands()):
        np.testing.assert_array_equal(read_bands(named(lab, name).source()), [cells])
        assert named(lab, name).renderer().classificationMin() == pytest.approx(cells.min())
        assert Content.read(gdal.Open(named(lab, name).source()), 1).quantity is Quantity.DEPTH
    assert visible(lab)[1:] == names[:1]
    assert named(lab, "Stacked surfaces").bandCount() == 3
    if is_large:
        lab.refuses("is an input", "fillgaps", INPUT=named(lab, names[1]), OUTPUT=result["OUTPUT"])


def test_percentiles_of_a_models_nameless_raster_are_named_after_what_it_holds(lab, job):
    del job["FAULTS"]
    stack = lab.run(
        "sgs", OUTPUT=str(lab.folder / "OUTPUT.tif"), REALISATIONS=5, SEED=1, MODEL="900 gau(900)+1 nug", **job
    )
    load(lab, "summarise", "OUTPUT", "OUTPUT_PERCENTILES", INPUT=stack["OUTPUT"])
    assert visible(lab)[-1] == "depth_m, mean"
    cases = [one for one in lab.project.mapLayers().values() if one.name().endswith("– depth_m, percentiles")]
    assert len(cases) == 3
    assert len({one.renderer().classificationMax() for one in cases}) == 1


def test_a_percentiles_layer_keeps_the_oil_industrys_name_in_sight():
    band = BandMap(percentile_name(10), Content(), "", RasterStyle(Ramp.VALUE, 0, 1))
    assert band.title == "percentile 10 (oil industry P90)"


def test_a_group_of_wells_stays_ticked_when_qgis_first_puts_the_new_map_in_it(lab, job):
    heads = lab.points([(500, 500, "A", 30.0)], ["well:string", "kb"])
    tops = lab.layer("None", [(None, "A", "Sand", 2030.0)], ["well:string", "surface:string", "md"])
    load(lab, "locatetops", "OUTPUT", "OUTPUT_TOPS", INPUT=tops, HEADS=heads)
    bridge = lab.project.layerTreeRegistryBridge()
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(lab.project.layerTreeRoot().findGroups()[0], 0))
    load(lab, "inversedistance", "OUTPUT", **job)
    assert "Located tops" in visible(lab)


def test_an_empty_band_gets_no_layer(lab):
    path = lab.folder / "horizon.csv"
    rows = [f"{x},{y},{1500 + x / 10},-999.25" for x in range(0, 100, 20) for y in range(0, 100, 20)]
    path.write_text("\n".join(["x,y,time,depth", *rows]))
    assert load(lab, "importgrid", "OUTPUT", INPUT=str(path)).noted("no layer of their own: depth")
    assert not lab.project.mapLayersByName("depth – horizon")
    assert visible(lab)[-1] == "time – horizon"


@pytest.mark.parametrize("epsg", [32631, 4326])
def test_an_imported_horizons_contours_stop_at_the_faults_that_it_is_given(lab, epsg):
    west, south, step = (500_000, 6_000_000, 20) if epsg == 32631 else (3, 54, 2.0**-12)
    path, nodes = lab.folder / "horizon.xyz", [(i, j) for i in range(40) for j in range(40)]
    path.write_text("\n".join(f"{west + step * i} {south + step * j} {2000 + 2 * j + 60 * (i > 20)}" for i, j in nodes))
    at = west + 20.4 * step
    fault = lab.layer("LineString", [(f"LINESTRING({at} {south - 5 * step}, {at} {south + 45 * step})",)], epsg=epsg)
    load(lab, "importgrid", "OUTPUT", INPUT=str(path), CRS=f"EPSG:{epsg}", FAULTS=fault)
    (lines,) = (one for one in lab.project.mapLayers().values() if one.name().startswith("Contours"))
    boxes = [one.geometry().boundingBox() for one in lines.getFeatures()]
    assert len(boxes) >= 20
    for box in boxes:
        assert box.height() < 0.01 * step
        assert min(abs(box.xMinimum() - at), abs(box.xMaximum() - at)) < 0.01 * step


def test_imported_faults_show_their_names(lab):
    path = lab.folder / "faults.csv"
    path.write_text("fault,x,y\nWest,1000,0\nWest,1000,900\nEast,2000,0\nEast,2100,900")
    load(lab, "importlines", "OUTPUT", INPUT=str(path))
    assert named(lab, "faults").labeling().settings().fieldName == "name"


def test_the_two_columns_have_names_that_tell_them_apart(lab):
    top = lab.surface(lambda x, y: 2000 + np.hypot(x - 500, y - 500) / 10, PLACE, (50, 50))
    load(lab, "volumetrics", "OUTPUT", TOP=top, CONTACT="2030", POROSITY="0.2", WATER_SATURATION="0.3")
    assert visible(lab)[-1] == "Rock above the contact – Hydrocarbon column"
    assert named(lab, "Hydrocarbon alone – Hydrocarbon column").bandCount() == 1


@pytest.mark.parametrize(("count", "field", "size"), [(5, "Well Number", 2), (1100, None, 0.9)])
def test_heads_are_not_named_by_their_lease_and_a_crowd_is_drawn_small(lab, count, field, size):
    heads = lab.points([(at, 0, "NPR-3", f"W{at}") for at in range(count)], ["Well Name:string", "Well Number:string"])
    PlainStyle().apply(heads)
    assert (heads.labeling() and heads.labeling().settings().fieldName) == field
    assert heads.renderer().symbol().size() == size


def test_a_well_is_named_at_its_first_pick_and_then_at_that_of_the_map_on_show(lab):
    def named_at():
        labels = picks.labeling().settings()
        show = labels.dataDefinedProperties().property(QgsPalLayerSettings.Property.Show)
        return {one["surface"] for one in picks.getFeatures(show.expressionString())}

    places = [(100, 100), (800, 200), (300, 800), (700, 700)]
    rows = [
        (x + depth / 100, y, f"W{x}", surface, depth + x / 10, depth + x / 10)
        for x, y in places
        for surface, depth in (("Sand", 2000), ("Chalk", 1000), ("Base", 3000))
    ]
    picks = lab.points(rows, ["well:string", "surface:string", "depth", "Sand"])
    PlainStyle().apply(picks)
    assert named_at() == {"Chalk"}
    load(lab, "inversedistance", "OUTPUT", INPUT=picks, FIELD="Sand", TEMPLATE=lab.raster(np.ones((50, 50)), PLACE))
    assert named_at() == {"Sand"}


def test_a_run_that_loads_nothing_traces_nothing_and_loading_changes_no_file(lab, job, monkeypatch):
    shown = load(lab, "kriging", "OUTPUT", **job)
    monkeypatch.delattr(contours, "trace")
    with open(shown["OUTPUT"], "rb") as one, open(lab.run("kriging", "OUTPUT", **job)["OUTPUT"], "rb") as other:
        assert one.read() == other.read()


@pytest.mark.parametrize(
    ("content", "name", "limits", "ramp"),
    [
        (Content(Quantity.DEPTH), "F2WC", (-2400, -1200), Ramp.DEPTH),
        (Content(Quantity.ELEVATION), "depth", (100, 300), Ramp.ELEVATION),
        (Content(Quantity.THICKNESS), "TopSand", (300, 400), Ramp.VALUE),
        (Content(), "time_TopVolantis", (1600, 1900), Ramp.DEPTH),
        (Content(), "CrowMountain_3DHorizons", (0.7, 0.9), Ramp.DEPTH),
        (Content(), "grid7", (-1900, -1600), Ramp.ELEVATION),
        (Content(), "impedance", (7000, 9000), Ramp.VALUE),
        (Content(Quantity.PROPERTY, "m/s", "TopSand"), "TopSand", (3000, 3400), Ramp.VALUE),
    ],
)
def test_which_maps_get_the_colours_of_a_structure(content, name, limits, ramp):
    assert ramp_for(content, name, *limits) is ramp
