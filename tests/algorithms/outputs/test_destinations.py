"""No output destroys an input, none shows stale content, and each is written as it was asked for."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsRasterLayer,
    QgsRemappingSinkDefinition,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from stratakrig.algorithms.outputs import raster_output
from support import SET_B
from support.lab import UTM, Failed, Feedback

NAMES = ["São João", "Ñ-2", "c", "d", "e"]


@pytest.fixture
def job(lab):
    wells = lab.points([(*row, name) for row, name in zip(SET_B, NAMES)], ["z", "well:string"])
    return {"INPUT": wells, "FIELD": "z", "MODEL": "1 sph(1500)", "CELL_SIZE": 50}


def refused_at_once(lab, message, name="kriging", **parameters):
    feedback, files = Feedback(), {path: path.read_bytes() for path in lab.folder.iterdir() if path.is_file()}
    with pytest.raises(Failed, match=message):
        lab.run(name, feedback=feedback, **parameters)
    assert not feedback.log.notes
    # Opening a GeoPackage rewrites a few bytes of its header.
    assert all(path.read_bytes()[100:] == old[100:] for path, old in files.items() if "gpkg-" not in path.name)


@pytest.mark.parametrize("source", ["{}|layername=wells", "{}", "{}|layerid=0"])
@pytest.mark.parametrize("output", ["ogr:dbname='{}' table=\"wells\" (geom)", "{}|layername=WELLS", "{}"])
def test_a_table_of_a_geopackage_is_safe(lab, job, source, output):
    path = lab.path(".gpkg")
    lab.saved(job["INPUT"], path, "wells")
    refused_at_once(lab, "is an input", **job | {"INPUT": source.format(path)}, OUTPUT_VALIDATION=output.format(path))
    assert QgsVectorLayer(path).fields().names() == ["fid", "z", "well"]


@pytest.mark.parametrize("output", ["ogr:dbname='{}' table=\"checked\" (geom)", "{}|layername=checked"])
def test_another_table_of_the_same_geopackage_may_be_written(lab, job, output):
    path = lab.path(".gpkg")
    job["INPUT"] = lab.saved(job["INPUT"], path, "wells")
    for _ in range(2):
        result = lab.run("kriging", **job, OUTPUT_VALIDATION=output.format(path))
        assert result.values("OUTPUT_VALIDATION", "well") == NAMES
    assert QgsVectorLayer(job["INPUT"]).fields().names() == ["fid", "z", "well"]
    refused_at_once(
        lab,
        "Two outputs",
        **job | {"INPUT": lab.points(SET_B)},
        OUTPUT_VALIDATION=output.format(path),
        OUTPUT_POINTS=path,
    )


def test_inputs_are_safe_under_any_name(lab, job):
    raster, package, text = lab.raster(np.ones((3, 3)), (0, 400, 0, 1100, 0, -400)), lab.path(".gpkg"), lab.path(".csv")
    gdal.Translate(package, raster, outputType=gdal.GDT_Float32, creationOptions=["RASTER_TABLE=imp"])
    packed = lab.project.addMapLayer(QgsRasterLayer(f"GPKG:{package}:imp", "imp"))
    refused_at_once(lab, "is an input", **job, TEMPLATE=packed.id(), OUTPUT_VALIDATION=package)
    virtual = lab.path(".vrt")
    gdal.BuildVRT(virtual, [raster])
    refused_at_once(lab, "is an input", **job, TEMPLATE=virtual, OUTPUT=raster)
    link = lab.path(".tif")
    os.symlink(raster, link)
    refused_at_once(lab, "is an input", **job, TEMPLATE=raster, OUTPUT=link)

    Path(text).write_text("x,y,z\n" + "\n".join(",".join(map(str, row)) for row in SET_B))
    delimited = QgsVectorLayer(f"{Path(text).as_uri()}?xField=x&yField=y&crs=EPSG:{UTM}", "wells", "delimitedtext")
    lab.project.addMapLayer(delimited)
    for output in ("OUTPUT_VALIDATION", "OUTPUT_REPORT"):
        refused_at_once(lab, "is an input", **job | {"INPUT": delimited.id(), output: text})
    shapes = lab.saved(job["INPUT"], lab.path(".shp"))
    refused_at_once(lab, "is an input", **job | {"INPUT": shapes}, OUTPUT_REPORT=shapes.replace(".shp", ".dbf"))
    model = lab.path(".txt")
    Path(model).write_text(job["MODEL"])
    refused_at_once(lab, "is an input", "variogram", INPUT=job["INPUT"], FIELD="z", MODEL=model, OUTPUT_MODEL=model)


def test_a_numbered_export_does_not_replace_its_input(lab):
    stack = shutil.move(lab.raster(np.ones((2, 3, 3)), (0, 1, 0, 3, 0, -1)), lab.folder / "map_2.tif")
    lab.refuses("is an input", "exportgrid", INPUT=str(stack), OUTPUT=str(lab.folder / "map.tif"))


def test_a_workflows_output_does_not_replace_the_input_of_another_step(lab):
    tops = lab.path(".csv")
    Path(tops).write_text("well,surface,x,y,depth\na,top,0,0,1\n")
    surface = lab.raster(np.ones((3, 3)), (0, 1, 0, 3, 0, -1))
    refused_at_once(lab, "is an input", "layervolumes", INPUT=tops, SURFACE=surface, **{"stacklayers:Volumes": tops})


def test_every_format_on_offer_is_written_and_the_others_are_refused(lab, job):
    offered = QgsApplication.processingRegistry().providerById("stratakrig").supportedOutputVectorLayerExtensions()
    assert {"gpkg", "shp", "csv", "xlsx"} <= set(offered)
    assert "dxf" not in offered
    for ending in QgsVectorFileWriter.supportedFormatExtensions():
        path = lab.path(f".{ending}")
        if ending in offered:
            lab.run("kriging", **job, OUTPUT_VALIDATION=path)
            assert Path(path).stat().st_size
        else:
            refused_at_once(lab, "Use .gpkg", **job, OUTPUT_VALIDATION=path)


def test_a_locked_or_read_only_file_is_found_before_the_work(lab, job, monkeypatch):
    path = lab.run("kriging", "OUTPUT", **job)["OUTPUT"]
    os.chmod(path, 0o444)
    refused_at_once(lab, "read-only", **job, OUTPUT=path)
    os.chmod(path, 0o644)

    def as_on_windows(source, target):
        raise PermissionError(13, "The file is being used by another process")

    monkeypatch.setattr(os, "replace", as_on_windows)
    refused_at_once(lab, "Cannot replace.*another process", **job, OUTPUT=path)


def test_results_are_staged_in_a_folder_with_the_usual_rights(lab, job):
    modes, feedback, usual = set(), Feedback(), lab.folder / "usual"
    usual.mkdir()
    feedback.progressChanged.connect(lambda _: modes.update(one.stat().st_mode for one in lab.folder.glob(".strata*")))
    lab.run("kriging", "OUTPUT", feedback=feedback, **job)
    assert modes == {usual.stat().st_mode}


def test_loaded_layers_show_the_new_results(lab, job):
    first = lab.run("kriging", "OUTPUT", "OUTPUT_VALIDATION", **job)
    raster = lab.project.addMapLayer(QgsRasterLayer(first["OUTPUT"], "map"))
    table = lab.project.addMapLayer(QgsVectorLayer(first["OUTPUT_VALIDATION"], "validation"))
    assert raster.dataProvider().bandStatistics(1).maximumValue < 41
    assert len(list(table.getFeatures())) == 5
    outputs = {name: first[name] for name in ("OUTPUT", "OUTPUT_VALIDATION")}
    job |= {"INPUT": lab.points([(x, y, 100 * z) for x, y, z in SET_B[:4]]), "CELL_SIZE": 100}
    second = lab.finish(lab.start("kriging", **job, **outputs))
    provider, cells = raster.dataProvider(), second.map()
    assert (raster.height(), raster.width()) == cells.shape
    assert provider.block(1, raster.extent(), raster.width(), raster.height()).value(2, 3) == cells[2, 3]
    assert provider.bandStatistics(1).maximumValue == pytest.approx(cells.max())
    assert [feature["observed"] for feature in table.getFeatures()] == [1000, 2000, 3000, 4000]
    table.startEditing()
    refused_at_once(lab, "being edited", **job, **outputs)
    table.rollBack()


def test_band_names_that_gdal_keeps_beside_the_file_outlive_a_rerun(lab, job, monkeypatch):
    # This profile makes any GDAL do what 3.3 does with a large stack.
    monkeypatch.setattr(raster_output, "OPTIONS", (*raster_output.OPTIONS, "PROFILE=GeoTIFF"))
    path = lab.run("sgs", "OUTPUT", REALISATIONS=2, **job)["OUTPUT"]
    assert "<Description>" in Path(f"{path}.aux.xml").read_text()
    layers = [lab.project.addMapLayer(QgsRasterLayer(path, name)) for name in ("one", "other")]
    assert all(layer.dataProvider().bandStatistics(1).maximumValue < 1000 for layer in layers)
    job["INPUT"] = lab.points([(x, y, 100 * z) for x, y, z in SET_B])
    lab.finish(lab.start("sgs", OUTPUT=path, REALISATIONS=3, **job))
    stack = gdal.Open(path)
    assert stack.GetRasterBand(3).GetDescription().endswith("3")
    assert all(layer.dataProvider().bandStatistics(1).maximumValue > 1000 for layer in layers)


def test_a_band_as_the_history_names_it_is_read_alone_and_its_stack_is_protected(lab, job):
    ramp = np.add.outer(np.arange(12.0), np.arange(12.0))
    stack = lab.raster([-ramp, ramp], (-100, 100, 0, 1100, 0, -100))
    band = f"{stack}|option:@BAND=2"
    sheet = lab.run("mapsheet", "OUTPUT", "OUTPUT_CONTOURS", INPUT=band, INTERVAL=10, DPI=50, KEEP_LAYOUT=False)
    assert {10, 20} <= set(sheet.values("OUTPUT_CONTOURS", "level"))
    lab.refuses("is an input", "externaldrift", OUTPUT=stack, SECONDARY=band, INPUT=job["INPUT"], FIELD="z")


def test_erdas_pyramids_go_with_their_map_alone(lab, job):
    path = lab.run("kriging", "OUTPUT", **job)["OUTPUT"]
    gdal.SetConfigOption("USE_RRD", "YES")
    gdal.Open(path).BuildOverviews("NEAREST", [2])
    gdal.SetConfigOption("USE_RRD", None)
    lab.run("kriging", OUTPUT=f"{path}f", **job)
    assert Path(path).with_suffix(".aux").exists()
    lab.run("kriging", OUTPUT=path, **job)
    assert not Path(path).with_suffix(".aux").exists()


def encoded(path, encoding):
    definition = QgsProcessingOutputLayerDefinition(path)
    definition.createOptions = {"fileEncoding": encoding}
    return definition


def test_the_chosen_encoding(lab, job):
    for chosen, encoding in [("windows-1252", "cp1252"), ("System", "utf-8")]:
        result = lab.run("kriging", **job, OUTPUT_VALIDATION=encoded(lab.path(".csv"), chosen))
        assert NAMES[0].encode(encoding) in Path(result["OUTPUT_VALIDATION"]).read_bytes()
    lab.refuses("São João.*Choose UTF-8", "kriging", **job, OUTPUT_VALIDATION=encoded(lab.path(".csv"), "KOI8-R"))


@pytest.mark.parametrize("ending", [".gpkg", ".csv", ".shp"])
def test_appending(lab, job, ending):
    path, remapping = lab.path(ending), QgsRemappingSinkDefinition()
    appended = QgsProcessingOutputLayerDefinition(path)
    appended.setRemappingDefinition(remapping)
    for _ in range(2):
        result = lab.run("kriging", **job, OUTPUT_VALIDATION=appended)
    assert result.values("OUTPUT_VALIDATION", "well") == 2 * NAMES
    assert not result.warned("left out")
    remapping.addMappedField("well", QgsProperty.fromExpression("upper(well)"))
    appended.setRemappingDefinition(remapping)
    result = lab.run("kriging", **job, OUTPUT_VALIDATION=appended)
    assert result.values("OUTPUT_VALIDATION", "well")[10:] == [name.upper() for name in NAMES]


@pytest.mark.parametrize("output", ["memory:", ".gpkg"])
def test_a_table_with_no_crs_gets_none(lab, output):
    wells = lab.points([(x + 5e5, y + 6e6, z) for x, y, z in SET_B], epsg=None)
    wells.setCrs(type(wells.crs())())
    scores = lab.run("normalscores", INPUT=wells, FIELD="z", OUTPUT=output if ":" in output else lab.path(output))
    template = lab.raster(np.ones((3, 3)), (5e5, 400, 0, 6e6 + 1100, 0, -400))
    result = lab.run("kriging", "OUTPUT", INPUT=scores.layer("OUTPUT"), FIELD="z", TEMPLATE=template)
    assert result.warned("has no CRS", str(UTM))
