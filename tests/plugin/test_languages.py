"""Portuguese and Spanish change what people read, and nothing that a program reads."""

import ast
import csv
import json
import string

import numpy as np
import pytest
from checkout import ROOT
from osgeo import gdal
from qgis.core import QgsApplication
from qgis_profile import Profile

from stratakrig.core.runtime.language import tr, use_catalogue
from stratakrig.core.runtime.wording import counted
from support.lab import read_bands

CATALOGUES = {path.stem: json.loads(path.read_text("utf-8")) for path in (ROOT / "plugin" / "translations").iterdir()}
NODES = [
    node
    for layer in ("core", "algorithms", "plugin", "scripts")
    for path in (ROOT / layer).rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text("utf-8")))
]
SAME_EVERYWHERE = {"x", "y", "ZMAP+", "CPS-3", "GSLIB", "m³", "m", "ft", "Cressie-Hawkins", "LV", "SLV", "MW1", "MW2"}


def blanks(text):
    return [(name, spec) for _, name, spec, _ in string.Formatter().parse(text) if name is not None]


@pytest.mark.parametrize("language", ["pt_BR", "es"])
def test_every_message_is_translated_with_the_same_blanks(language):
    catalogue = CATALOGUES[language]
    calls = [node for node in NODES if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr"]
    messages = [(call.args[0].value, len(call.args) - 1) for call in calls if isinstance(call.args[0], ast.Constant)]
    assert [text for text, values in messages if text not in catalogue or len(blanks(text)) != values] == []
    assert [text for text, translated in catalogue.items() if blanks(text) != blanks(translated)] == []


@pytest.mark.parametrize("language", ["pt_BR", "es"])
def test_a_title_may_be_translated_twice(language):
    catalogue = CATALOGUES[language]
    assert [text for text in catalogue.values() if catalogue.get(text, text) != text] == []


def test_thousands_cannot_pass_for_a_decimal_comma():
    use_catalogue(CATALOGUES["pt_BR"])
    try:
        assert counted(1200, "well") + tr(" and {:,} more", 3500) == "1\xa0200 poços e mais 3\xa0500"
    finally:
        use_catalogue({})


def test_the_catalogues_hold_nothing_stale(plugin):
    literals = {node.value for node in NODES if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    derived = {form for text in literals for form in (text + "s", text.replace("_", " "))}
    assert CATALOGUES["es"].keys() == CATALOGUES["pt_BR"].keys()
    assert [text for text in CATALOGUES["es"] if text not in literals | derived] == []


def test_every_title_and_option_is_translated(plugin):
    texts = set()
    for algorithm in QgsApplication.processingRegistry().providerById("stratakrig").algorithms():
        texts |= {algorithm.displayName(), algorithm.shortHelpString()}
        for definition in algorithm.parameterDefinitions():
            texts |= {definition.description(), *(definition.options() if definition.type() == "enum" else ())}
    known = {text.lower() for text in (*CATALOGUES["es"], *SAME_EVERYWHERE)}
    assert sorted(text for text in texts if text.lower() not in known) == []


def test_the_users_words_and_the_results_do_not_change(tmp_path):
    wells = tmp_path / "wells.geojson"
    # A field named like a word of the interface.
    wells.write_text((ROOT / "plugin" / "sample" / "wells.geojson").read_text().replace('"porosity"', '"Depth"'))
    profile, seen = Profile(tmp_path / "home"), []
    for language, words in [
        ("en", "Depth, ordinary kriging"),
        ("pt_BR", "Depth, krigagem ordinária"),
        ("es", "Qué se hizo"),
    ]:
        profile.environment["STRATAKRIG_LANGUAGE"] = language
        kinds = {"OUTPUT": "tif", "OUTPUT_INTERVAL": "tif", "OUTPUT_VALIDATION": "csv", "OUTPUT_REPORT": "html"}
        paths = {name: tmp_path / f"{language}{name}.{kind}" for name, kind in kinds.items()}
        results = profile.run("stratakrig:kriging", INPUT=wells, FIELD="Depth", CELL_SIZE=200, **paths)
        assert words in paths["OUTPUT_REPORT"].read_text("utf-8")
        interval = gdal.Open(str(paths["OUTPUT_INTERVAL"]))
        table = list(csv.reader(paths["OUTPUT_VALIDATION"].read_text().splitlines()))
        bands = [interval.GetRasterBand(band).GetDescription() for band in (1, 2)]
        seen.append((results["MODEL_USED"], table, bands, np.nan_to_num(read_bands(paths["OUTPUT"])).tolist()))
    assert seen[0] == seen[1] == seen[2]
    with pytest.raises(RuntimeError, match="meseta"):
        profile.run("stratakrig:kriging", INPUT=wells, FIELD="Depth", MODEL="-1 sph(100)")
