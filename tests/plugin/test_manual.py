"""The titles and names that the manual quotes are the product's own."""

import re
import shlex

import pytest
from checkout import ROOT
from qgis.core import QgsApplication

PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").glob("*.md")) - {ROOT / "docs" / "reference.md"})]
# Capitals in code that are no parameter: a raster's metadata, environment variables, and users' own names.
OTHER_NAMES = {
    "UNIT_GUESSED",
    "LAYER",
    "ROLE",
    "CI",
    "STRATAKRIG_LIBRARY",
    "STRATAKRIG_THREADS",
    "TD",
    "AZIM_TN",
    "POCO_7",
    "POLY_ID",
}


@pytest.fixture
def algorithms(plugin):
    return {one.name(): one for one in QgsApplication.processingRegistry().providerById("stratakrig").algorithms()}


def definitions(algorithm):
    return [*algorithm.parameterDefinitions(), *algorithm.outputDefinitions()]


def found(pattern):
    texts = {page.name: " ".join(page.read_text(encoding="utf-8").split()) for page in PAGES}
    matches = [(page, match) for page, text in texts.items() for match in re.findall(pattern, text)]
    assert matches
    return matches


def test_every_name_in_capitals_is_a_parameter_or_a_result(algorithms):
    names = {one.name() for algorithm in algorithms.values() for one in definitions(algorithm)} | OTHER_NAMES
    assert [one for one in found(r"`([A-Z][A-Z0-9_]+)`") if one[1] not in names] == []


def test_a_title_before_a_name_is_its_title(algorithms):
    titles = {(one.displayName(), name) for name, one in algorithms.items()}
    titles |= {(one.description(), one.name()) for algorithm in algorithms.values() for one in definitions(algorithm)}
    quoted = found(r"\*([^*]+)\*(?:\]\([^)]*\))? \(`(\w+)`\)")
    assert [one for one in quoted if one[1] not in titles] == []


def test_commands_name_real_parameters(algorithms):
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES).replace("\\\n", " ")
    commands = re.findall(r"^qgis_process run stratakrig:(\w+) -- (.*)", text, re.MULTILINE)
    given = [(name, word.partition("=")[0]) for name, words in commands for word in shlex.split(words)]
    assert given
    assert [(name, one) for name, one in given if not algorithms[name].parameterDefinition(one)] == []
